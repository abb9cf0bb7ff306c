//! The document as columns by pre rank: how they are built, stored in a file and read.
//!
//! A file is used in place and opening does not check its content. So every reader here clamps what it reads:
//! a damaged file gives wrong answers, never a panic or an endless loop.

mod builder;
mod file;
mod heap;
mod label;
mod memory;
mod names;
mod narrow;
mod scan;
mod scopes;
mod serialize;
mod stored;
mod tree;

pub(crate) use builder::{BuildError, Builder};
pub use file::FormatError;
pub(crate) use file::{FileReader, FileWriter, MAGIC};
pub(crate) use label::{Kinds, Label, NameTest, Test};
pub(crate) use memory::{Buffer, Section};
pub(crate) use narrow::PAGE;
pub(crate) use scan::{Scanner, Vectors, vectorized};
pub(crate) use serialize::{Binding, Markup, write_declaration, write_xml};
pub(crate) use stored::{Sections, Stored, stored};
pub(crate) use tree::Tree;
