//! Where an expression starts, and how it is evaluated.

use std::fmt::Display;
use std::path::Path;

use anyhow::{Result, anyhow, bail};
use bytesize::ByteSize;
use clap::{Args, ValueEnum};
use xpaccel_index::{Document, Error, NamespaceHint, QueryOptions, Setting, Strategy, Value, XPath};

use super::{BindingArgs, size};
use crate::report;

#[derive(Args)]
#[command(next_help_heading = "Evaluation")]
pub struct XPathArgs {
    /// Start from the first node of this expression, not from the document node
    #[arg(long, value_name = "XPATH", value_parser = XPath::parse)]
    pub context: Option<XPath>,
    #[command(flatten)]
    pub names: BindingArgs,
    /// How steps are taken. Every strategy gives the same answer
    #[arg(long, value_enum, default_value_t = StrategyName::Auto)]
    pub strategy: StrategyName,
    /// Refuse a query that needs more working memory than this
    #[arg(long, value_name = "SIZE", value_parser = size)]
    max_memory: Option<ByteSize>,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum StrategyName {
    /// The planner chooses among all indexes
    Auto,
    /// Every step is a window query on the R-tree
    Rtree,
    /// Every step is a staircase join
    Staircase,
}

impl XPathArgs {
    /// Fails once for a mistake that every document would fail for. `plan` plans the command's own expressions.
    pub fn check(&self, plan: impl FnOnce(&Document, QueryOptions) -> Result<String, Error>) -> Result<()> {
        let (any, options) = (Document::read(&b"<any/>"[..], &Default::default())?, self.without_context());
        let context = self.context.as_ref().map(|context| (context, any.query(context, &options)));
        if let Some((context, Ok(Value::String(_) | Value::Number(_) | Value::Boolean(_)))) = context {
            return Err(selects_no_nodes(context));
        }
        match plan(&any, options) {
            // A real document's root element may bind the prefix.
            Err(error) if error.setting() != Some(Setting::Namespaces) => Err(anyhow!(report::advised(&error))),
            _ => Ok(()),
        }
    }

    fn without_context(&self) -> QueryOptions {
        let mut options = QueryOptions::default();
        options.bindings = self.names.bindings();
        options.strategy = match self.strategy {
            StrategyName::Auto => Strategy::Auto,
            StrategyName::Rtree => Strategy::RTree,
            StrategyName::Staircase => Strategy::Staircase,
        };
        options.max_memory = self.max_memory.map(|size| size.0);
        options
    }

    /// The options for a query on `document`, which errors call `name`.
    pub fn options(&self, document: &Document, name: impl Display) -> Result<QueryOptions> {
        let mut options = self.without_context();
        let Some(context) = &self.context else { return Ok(options) };

        options.limit = Some(1);
        let first = match document.query(context, &options).map_err(|error| report::about(&name, error))? {
            Value::Nodes(nodes) => nodes.get(0),
            _ => return Err(selects_no_nodes(context)),
        };
        let Some(first) = first else {
            let hints = document.hints(context, &options.bindings);
            let hints: String = hints.iter().map(|hint| format!("\nhint: {}", advise(hint))).collect();
            bail!("{name}: --context `{}` selects no node to start from{hints}", context.as_str());
        };
        (options.context, options.limit) = (first, None);
        Ok(options)
    }
}

fn selects_no_nodes(context: &XPath) -> anyhow::Error {
    anyhow!("--context must select nodes, and `{}` does not", context.as_str())
}

/// Parses the XPATH word of a command line, in whose place users often put the file.
pub fn parse_xpath(text: &str) -> Result<XPath> {
    match XPath::parse(text) {
        Ok(xpath) => Ok(xpath),
        Err(_) if Path::new(text).is_file() => bail!("`{text}` is a file, not an expression; the XPATH comes first"),
        Err(error) => bail!("{error}"),
    }
}

/// For an XPATH word that parses, but names a file.
pub fn swap_hint(word: &str) -> String {
    format!("`{word}` is a file; the XPATH comes first, and then the INPUT")
}

/// Says that a name exists only in another namespace, and how the command line reaches it.
pub fn advise(hint: &NamespaceHint) -> String {
    advise_on(hint, &hint.namespace_uri, hint.prefix.as_deref())
}

/// The same from a hint's parts, as a server sends them.
pub fn advise_on(hint: impl Display, namespace: &str, prefix: Option<&str>) -> String {
    if namespace.is_empty() || prefix.is_some() {
        return hint.to_string();
    }
    format!("{hint}, bind a prefix with -N, or pass --default-namespace '{}'", namespace.escape_debug())
}
