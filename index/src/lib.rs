//! The xpaccel engine: indexes an XML document once, then answers XPath 1.0 from the index.
//!
//! Get a [`Document`] from XML or from an index file. [`Document::query`] evaluates an [`XPath`], and
//! [`Document::step`] takes a [`Step`] from a whole [`Batch`] of contexts at once. Results are [`NodeId`]s, which
//! [`Document::node`] describes.
//!
//! ```
//! use xpaccel_index::{Axis, Batch, Document, LoadOptions, QueryOptions, Step, Value, XPath};
//!
//! let xml = "<shop><book><title>Emma</title></book><book><title>Ulysses</title></book></shop>";
//! let document = Document::read(xml.as_bytes(), &LoadOptions::default())?; // or Document::open("shop.xpa")
//! let options = QueryOptions::default();
//! let Value::Nodes(books) = document.query(&XPath::parse("//book")?, &options)? else { unreachable!() };
//!
//! let contexts: Batch = books.iter().map(|book| [book]).collect();
//! let titles = document.step(&contexts, &[Step::new(Axis::Child, "title")?], &options)?;
//! assert_eq!(document.node(titles.get(1).unwrap()[0])?.string_value(), "Ulysses");
//! # Ok::<(), xpaccel_index::Error>(())
//! ```

#[cfg(feature = "ablation")]
#[doc(hidden)]
pub mod ablation;
mod api;
mod document;
mod error;
mod exec;
mod explain;
mod model;
mod options;
mod partitions;
mod plan;
mod rtree;
pub mod sql;
mod step;
mod store;
mod table;
#[cfg(test)]
mod tests;
mod value;
mod xml;
mod xpath;

pub use api::{Document, Hint, Leaf, Node, PathInfo, Step, Window, XPath};
pub use document::{Draft, FormatError};
pub use error::{Error, LimitError};
pub use model::{Axis, NodeId, NodeKind, Setting};
pub use options::{Bindings, DefaultNamespace, ExtractOptions, LoadOptions, QueryOptions, Strategy};
pub use step::Cancel;
pub use table::{Cell, Column, ColumnType, Inference, RowBatch, Table, TableError, TableFormat, TableWriter};
pub use value::{Batch, Cells, NodeSet, Rows, Value};
pub use xml::XmlError;
pub use xpath::XPathError;
