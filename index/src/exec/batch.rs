//! Steps from a batch of context sequences, each with a result of its own.

use std::ops::{ControlFlow, Range};

use super::Executor;
use super::chain::Chain;
use super::chunks::in_parts;
use super::sets::ALL;
use crate::model::NodeId;
use crate::plan::Step;
use crate::step::{Lists, Relation, Stop};
use crate::value::Batch;

/// A part of the results ends after the sequence that takes it past this many nodes.
const NODES_PER_PART: usize = 1 << 17;

impl Executor<'_> {
    /// Hands over the results in order, in parts of bounded size.
    pub fn step(
        &self,
        contexts: &Batch,
        steps: &[Step<'_>],
        each: &mut dyn FnMut(Batch) -> ControlFlow<()>,
    ) -> Result<(), Stop> {
        // A wrong id is an error before any result is handed over.
        contexts.iter().flatten().try_for_each(|&id| self.number(id).map(drop))?;
        let mut flow = ControlFlow::Continue(());
        in_parts(0..contexts.len(), |rows| {
            if flow.is_break() {
                return Ok(());
            }
            let results = self.chain_from(contexts, rows, steps)?.flatten(&self.stepper)?;
            let (mut part, mut len) =
                (Batch::with_capacity(results.rows(), results.targets.len().min(NODES_PER_PART)), 0);
            for row in 0..results.rows() {
                part.push(results.nodes(row).map(|node| self.stepper.id(node)));
                len += results.len(row);
                if len >= NODES_PER_PART || row + 1 == results.rows() {
                    self.stepper.budget.poll()?;
                    (flow, len) = (each(std::mem::take(&mut part)), 0);
                    if flow.is_break() {
                        break;
                    }
                }
            }
            Ok(())
        })
    }

    pub fn step_counts(&self, contexts: &Batch, steps: &[Step<'_>]) -> Result<Vec<u64>, Stop> {
        let mut counts = Vec::with_capacity(contexts.len());
        in_parts(0..contexts.len(), |rows| {
            counts.extend(
                self.distinct(self.chain_from(contexts, rows, steps)?)?.counts().into_iter().map(|count| count as u64),
            );
            Ok(())
        })?;
        Ok(counts)
    }

    fn chain_from<'a>(
        &'a self,
        contexts: &Batch,
        rows: Range<usize>,
        steps: &'a [Step<'a>],
    ) -> Result<Chain<'a>, Stop> {
        let mut lists = Lists::default();
        for row in rows.clone() {
            contexts
                .sequence(row)
                .iter()
                .try_for_each(|&id: &NodeId| self.number(id).map(|node| lists.items.push(node)))?;
            lists.end_row_as_set();
        }
        if rows.len() == 1 {
            let nodes = self.follow(lists.items.into(), steps, ALL)?;
            return Ok(Relation::repeated(nodes, 1).in_document_order(&self.stepper).into());
        }
        self.lengthen(Relation::from_lists(lists).in_document_order(&self.stepper).into(), steps)
    }
}
