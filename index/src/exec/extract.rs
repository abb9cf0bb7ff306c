//! Evaluates the columns of a table, each for a chunk of rows at a time.

use std::ops::{ControlFlow, Range};

use super::Executor;
use super::chunks::in_parts;
use super::focus::Focus;
use super::positions::Demand;
use crate::model::NodeId;
use crate::plan::{Expr, Group, Type};
use crate::step::{Relation, Stop, sorted};
use crate::value::{Batch, Cells, Rows};

/// Few enough that all columns find the rows' part of the document in the cache.
const ROWS_AT_ONCE: usize = 2048;
/// For columns that look all over the document, once for each chunk.
const FAR_ROWS_AT_ONCE: usize = 1 << 18;

impl Executor<'_> {
    /// `wanted` are places among the rows, from 0.
    pub fn extract(
        &self,
        group: &Group<'_>,
        context: NodeId,
        wanted: Range<usize>,
        each: &mut dyn FnMut(Rows) -> ControlFlow<()>,
    ) -> Result<(), Stop> {
        let context = [self.number(context)?];
        let all = self.stepper.in_document_order(self.compute_set(&group.rows, &Focus::only(&context), wanted.end)?);
        let is_far = group.columns.iter().any(|column| column.uses.far);
        let (end, at_once) = (wanted.end.min(all.len()), if is_far { FAR_ROWS_AT_ONCE } else { ROWS_AT_ONCE });
        // `position()` and `last()` count the rows of the whole table.
        let size = match group.columns.iter().any(|column| column.uses.size) {
            true => self.compute_set(&group.rows, &Focus::only(&context), usize::MAX)?.len(),
            false => 0,
        };
        let mut flow = ControlFlow::Continue(());
        for first in (wanted.start..end).step_by(at_once) {
            in_parts(first..end.min(first + at_once), |part| {
                if flow.is_continue() {
                    let positions: Vec<u32> = (part.start as u32 + 1..=part.end as u32).collect();
                    let (nodes, sizes) = (&all[part], &vec![size as u32; positions.len()]);
                    flow =
                        each(self.rows(
                            group,
                            &Focus { nodes, positions: &positions, sizes, is_set: sorted::is_set(nodes) },
                        )?);
                }
                Ok(())
            })?;
            if flow.is_break() {
                break;
            }
        }
        Ok(())
    }

    fn rows(&self, group: &Group<'_>, focus: &Focus<'_>) -> Result<Rows, Stop> {
        let mut reached: Vec<Relation<'_>> = Vec::new();
        // One row is evaluated as sets, which take less memory than relations can.
        for &branch in group.branches.iter().filter(|_| focus.is_set && focus.rows() > 1) {
            let step = group.step(branch);
            reached.push(match branch.after.map(|after| &reached[after]) {
                None => self.hop(step, focus.nodes, Demand::Rows)?,
                Some(before) => before.then(self.hop(step, &before.targets, Demand::Rows)?, &self.stepper)?,
            });
        }
        let cells = |(column, end): (&Expr<'_>, &Option<usize>)| match (end.and_then(|end| reached.get(end)), column.ty)
        {
            (Some(relation), _) => self.cells(relation),
            (_, Type::Nodes) => self.cells(&self.chain(column, focus)?.flatten(&self.stepper)?),
            (_, Type::Boolean) => Ok(Cells::Booleans(self.truths(column, focus)?)),
            (_, Type::Number) => Ok(Cells::Numbers(self.numbers(column, focus)?)),
            (_, Type::String) => {
                let texts = self.strings(column, focus)?;
                self.stepper.budget.hold_rows(texts.len(), texts.iter().map(|text| text.len()).sum())?;
                Ok(Cells::Strings(texts.iter().map(|text| String::from_utf8_lossy(text).into_owned()).collect()))
            }
        };
        let mut bytes = 0;
        let held = |cells: Result<Cells, Stop>| {
            let cells = cells?;
            bytes += match &cells {
                Cells::Nodes(batch) => batch.iter().map(size_of_val).sum(),
                Cells::Strings(texts) => texts.iter().map(String::len).sum(),
                Cells::Numbers(_) | Cells::Booleans(_) => 0,
            } + focus.rows() * size_of::<usize>();
            self.stepper.budget.hold_rows(focus.rows(), bytes).map(|()| cells)
        };
        let columns = group.columns.iter().zip(&group.ends).map(cells).map(held).collect::<Result<_, _>>()?;
        Ok(Rows { nodes: focus.nodes.iter().map(|&node| self.stepper.id(node)).collect(), columns })
    }

    fn cells(&self, relation: &Relation<'_>) -> Result<Cells, Stop> {
        self.stepper.budget.hold_rows(relation.rows(), relation.pairs() * size_of::<NodeId>())?;
        let row = |row| relation.nodes(row).map(|node| self.stepper.id(node));
        Ok(Cells::Nodes((0..relation.rows()).map(row).collect::<Batch>()))
    }
}
