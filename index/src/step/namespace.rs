//! Namespace nodes. They have no rank, so an evaluation numbers those that it meets after the last one.

use std::sync::Arc;

use foldhash::HashMap;
use parking_lot::Mutex;

use super::{Lists, Stepper, Stop};
use crate::document::{Label, Test};
use crate::error::Limit;
use crate::model::{NodeId, NodeKind};

/// About what the table takes for a node.
const BYTES_PER_NODE: usize = 32;

pub(super) struct NamespaceNodes {
    first: u32,
    table: Mutex<(Vec<NodeId>, HashMap<NodeId, u32>)>,
}

impl NamespaceNodes {
    pub fn after(ranks: u32) -> Self {
        NamespaceNodes { first: ranks, table: Mutex::default() }
    }

    pub fn number(&self, id: NodeId) -> Result<u32, Stop> {
        let (ids, numbers) = &mut *self.table.lock();
        let next = self.first.checked_add(ids.len() as u32).filter(|&next| next < u32::MAX).ok_or(Limit::Results)?;
        Ok(*numbers.entry(id).or_insert_with(|| {
            ids.push(id);
            next
        }))
    }

    pub fn id(&self, number: u32) -> NodeId {
        self.table.lock().0.get((number - self.first) as usize).copied().unwrap_or(NodeId::DOCUMENT)
    }
}

impl Stepper<'_> {
    /// For each context, its namespace nodes that pass the test.
    pub(super) fn namespace_axis(&self, test: &Test, contexts: &[u32]) -> Result<Lists, Stop> {
        let mut lists = Lists::default();
        let (mut scope, mut ordinals) = (Arc::default(), Vec::new());
        for &context in contexts {
            if self.tree.label(context).is(NodeKind::Element) {
                let bindings = self.tree.namespaces(context);
                if !Arc::ptr_eq(&bindings, &scope) {
                    let passes = |name| test.passes(Label::new(NodeKind::Namespace, name), &self.tree.names);
                    ordinals =
                        (1u64..).zip(bindings.iter()).filter(|(_, name)| passes(**name)).map(|(n, _)| n).collect();
                    scope = bindings;
                }
                for ordinal in &ordinals {
                    lists.items.push(self.namespaces.number(NodeId::new(ordinal << 32 | u64::from(context)))?);
                }
                self.budget.hold(self.namespaces.table.lock().0.len() * BYTES_PER_NODE)?;
            }
            lists.end_row();
        }
        Ok(lists)
    }

    /// Sorts in document order.
    pub fn order_key(&self, node: u32) -> u64 {
        self.id(node).order_key()
    }

    /// A set as a sequence in document order, which it already is unless it has namespace nodes.
    pub fn in_document_order<'s>(&self, mut nodes: super::Set<'s>) -> super::Set<'s> {
        if self.has_namespace_nodes(&nodes) {
            nodes.to_mut().sort_by_cached_key(|&node| self.order_key(node));
        }
        nodes
    }
}
