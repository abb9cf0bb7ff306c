//! The public face of the engine: a [`Document`] and what it takes and gives.

mod explain;
mod expression;
mod extract;
mod hints;
mod leaves;
mod load;
mod node;
mod paths;
mod query;
mod window;

use std::fmt;
use std::sync::Arc;

pub use expression::{Step, XPath};
pub use hints::NamespaceHint;
pub use leaves::Leaf;
pub use node::Node;
pub use paths::PathInfo;
pub use window::Window;

use crate::error::Error;
use crate::store::Store;

/// An indexed XML document. It never changes, any number of threads can query it, and clones share it.
#[derive(Clone)]
pub struct Document(pub(crate) Arc<Store>);

impl Document {
    pub(crate) fn store(&self) -> &Store {
        &self.0
    }

    /// Checks every byte of the index file against its checksums.
    pub fn verify(&self) -> Result<(), Error> {
        self.verify_with_progress(|_| ())
    }

    /// Like [`verify`](Document::verify), and tells `checked` how many more bytes it has read, every few MiB.
    pub fn verify_with_progress(&self, mut checked: impl FnMut(u64)) -> Result<(), Error> {
        Ok(self.0.verify(&mut checked)?)
    }

    /// What was harmless but not standard in the XML that this was read from. An index file keeps none.
    pub fn warnings(&self) -> &[String] {
        &self.0.warnings
    }

    /// The number of nodes, without namespace nodes. Their ids are the numbers below it.
    pub fn node_count(&self) -> u64 {
        self.0.tree.len().into()
    }

    /// The greatest level of a node. The document node's is 0.
    pub fn height(&self) -> u32 {
        self.0.tree.height()
    }

    /// The size of the index, in its file or in memory.
    pub fn index_bytes(&self) -> u64 {
        self.0.byte_len()
    }
}

impl fmt::Debug for Document {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Document").field("node_count", &self.node_count()).finish_non_exhaustive()
    }
}
