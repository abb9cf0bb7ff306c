//! The xpaccel engine: indexes an XML document once, then answers XPath 1.0 from the index.
//!
//! [`Document::index`] writes an index file, [`Document::open`] maps one, and [`Document::load`] takes XML or an index.
//! [`Document::query`] evaluates an [`XPath`], and [`Document::step`] takes a [`Step`] from a whole [`Batch`] of
//! contexts at once. Results are [`NodeId`]s, which [`Document::node`] describes.
//!
//! ```
//! use xpaccel_index::{Axis, Batch, Document, LoadOptions, QueryOptions, Step, Value};
//!
//! let document = Document::load("examples/shop.xml", &LoadOptions::default())?;
//! let options = QueryOptions::default();
//! let Value::Nodes(books) = document.query(&"//book".parse()?, &options)? else { unreachable!() };
//!
//! let contexts: Batch = books.iter().map(|book| [book]).collect();
//! let titles = document.step(&contexts, &[Step::new(Axis::Child, "title")?], &options)?;
//! assert_eq!(document.node(titles.get(1).unwrap()[0])?.string_value(), "Ulysses");
//! # Ok::<(), xpaccel_index::Error>(())
//! ```
//!
//! A [`Table`] turns records into typed rows, and [`sql`] turns XPath into SQL. The features `arrow` and `parquet` add
//! those formats of tables, and `zstd` that compression of input. Where a message names an option such as `--dtd`,
//! [`LoadOptions`] has it under that name.

#[cfg(feature = "ablation")]
#[doc(hidden)]
pub mod ablation;
mod api;
mod cancel;
mod document;
mod draft;
mod error;
mod exec;
mod explain;
mod model;
mod options;
mod partitions;
mod plan;
mod rtree;
mod setting;
pub mod sql;
mod step;
mod store;
mod table;
#[cfg(test)]
mod tests;
mod value;
mod xml;
mod xpath;

pub use api::{Document, NamespaceHint, Node, PathInfo, Step, Window, XPath};
pub use cancel::Cancel;
pub use document::FormatError;
pub use error::{Error, LimitError, TableError};
pub use model::{Axis, NodeId, NodeKind};
pub use options::{Bindings, DefaultNamespace, ExtractOptions, LoadOptions, QueryOptions, Strategy};
pub use setting::Setting;
pub use table::{Cell, Column, ColumnType, RowBatch, Table, TableFormat, TableWriter};
pub use value::{Batch, NodeSet, Value};
pub use xml::XmlError;
pub use xpath::XPathError;
// For the other crates of xpaccel, which take exactly this version. No hidden item is supported for anyone else.
#[doc(hidden)]
pub use {
    api::Leaf,
    draft::Draft,
    table::Inference,
    value::{Cells, Rows},
    xml::XML_NAMESPACE,
};
