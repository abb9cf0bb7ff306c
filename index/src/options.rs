//! How to load and how to evaluate. Start from `default()` and set the fields that you need.

use std::collections::HashMap;

use crate::cancel::Cancel;
use crate::model::NodeId;
use crate::value::Value;
use crate::xml::ReadOptions;

/// How to read XML.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct LoadOptions {
    /// The external subset of the DTD. Nothing that a document names is ever opened.
    pub dtd: Option<Vec<u8>>,
    /// The encoding of the document, whatever it declares.
    pub encoding: Option<String>,
    /// How deep elements may nest: 100,000 by default.
    pub max_depth: u32,
    /// How many bytes entities and defaulted attributes may add, beyond 20 times the input read so far: 16 MiB
    /// by default.
    pub max_expansion: u64,
    /// How long the input may be after decompression.
    pub max_bytes: Option<u64>,
    /// How long one tag, comment, instruction or DOCTYPE may be, give or take 256 KiB. It is held in memory whole.
    pub max_markup: Option<u64>,
    /// Builds no index that a query does not ask for, which is faster for a few queries and slower for many.
    /// An index file always has them all.
    pub lazy: bool,
}

impl Default for LoadOptions {
    fn default() -> Self {
        LoadOptions {
            dtd: None,
            encoding: None,
            max_depth: 100_000,
            max_expansion: 16 << 20,
            max_bytes: None,
            max_markup: None,
            lazy: false,
        }
    }
}

impl LoadOptions {
    pub(crate) fn for_reader(&self) -> ReadOptions<'_> {
        ReadOptions {
            dtd: self.dtd.as_deref(),
            encoding: self.encoding.as_deref(),
            max_depth: self.max_depth,
            max_expansion: self.max_expansion,
            max_bytes: self.max_bytes,
            max_markup: self.max_markup,
        }
    }
}

/// How to evaluate a query or steps.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct QueryOptions {
    /// What prefixes and variables mean.
    pub bindings: Bindings,
    /// How steps are taken.
    pub strategy: Strategy,
    /// The context node of a query: the document node by default.
    pub context: NodeId,
    /// Gives only this many first nodes of a query's result, and stops early where it can.
    pub limit: Option<u64>,
    /// The working memory that the evaluation may use, in bytes.
    pub max_memory: Option<u64>,
    /// Stops the evaluation from another thread.
    pub cancel: Cancel,
}

/// How to evaluate the rows and columns of a table.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ExtractOptions {
    /// Its context is that of the rows' expression, and its limit counts rows.
    pub query: QueryOptions,
    /// How many first rows to pass over.
    pub offset: u64,
}

/// How steps are taken. Every strategy gives the same answer.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Strategy {
    /// The planner rewrites the query and chooses among all indexes.
    #[default]
    Auto,
    /// Each step as written, as windows of the R-tree.
    RTree,
    /// Each step as written, by the staircase join.
    Staircase,
}

/// What an expression's prefixes and variables mean.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Bindings {
    /// Prefix to URI. `xml` and the prefixes on the root element are bound already.
    pub namespaces: HashMap<String, String>,
    /// By `name`, `prefix:name` or `Q{uri}name`, without the `$`.
    pub variables: HashMap<String, Value>,
    /// The namespace of unprefixed element names.
    pub default_namespace: DefaultNamespace,
}

/// The namespace of unprefixed element names in an expression.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum DefaultNamespace {
    /// No namespace, as in XPath 1.0.
    #[default]
    None,
    /// This one.
    Uri(String),
    /// That of the root element.
    FromRoot,
}
