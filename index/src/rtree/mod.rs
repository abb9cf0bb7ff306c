//! The R-tree over the nodes' 5-D points (pre, post, parent, kind, name), packed in preorder.
//!
//! A leaf is a run of [`LEAF`] pre ranks whose points are the tree's own columns; only its box is stored. rstar
//! holds the directory above the leaves, which is built on first use.

mod bounds;
mod directory;
mod leaves;
mod sweep;

use std::sync::OnceLock;

pub(crate) use bounds::{Interval, Window};
use directory::Directory;
pub(crate) use leaves::{LEAF, Leaves};

pub(crate) struct RTree {
    pub leaves: Leaves,
    directory: OnceLock<Directory>,
}

impl From<Leaves> for RTree {
    fn from(leaves: Leaves) -> RTree {
        RTree { leaves, directory: OnceLock::new() }
    }
}

impl RTree {
    fn directory(&self) -> &Directory {
        self.directory.get_or_init(|| directory::pack(&self.leaves))
    }
}
