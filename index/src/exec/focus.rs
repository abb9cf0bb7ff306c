//! The contexts that an expression is evaluated for, one in each row.

use super::shared::SharedSteps;
use crate::step::sorted;

#[derive(Clone, Copy)]
pub(super) struct Focus<'a> {
    pub nodes: &'a [u32],
    /// These two may be empty where the expression does not use them.
    pub positions: &'a [u32],
    pub sizes: &'a [u32],
    /// Whether `nodes` ascend.
    pub is_set: bool,
    /// For the rows of a table: what its columns have found from exactly these nodes.
    pub shared: Option<&'a SharedSteps<'a>>,
}

impl<'a> Focus<'a> {
    /// For what does not depend on its context.
    pub const ANY: Focus<'static> = Focus::of(&[0]);

    pub const fn of(set: &'a [u32]) -> Focus<'a> {
        Focus { nodes: set, positions: &[], sizes: &[], is_set: true, shared: None }
    }

    /// Nodes in any order.
    pub fn new(nodes: &'a [u32], positions: &'a [u32], sizes: &'a [u32]) -> Focus<'a> {
        Focus { nodes, positions, sizes, is_set: sorted::is_set(nodes), shared: None }
    }

    /// The context of a whole expression.
    pub const fn only(node: &'a [u32; 1]) -> Focus<'a> {
        Focus { positions: &[1], sizes: &[1], ..Focus::of(node) }
    }

    pub fn rows(&self) -> usize {
        self.nodes.len()
    }
}
