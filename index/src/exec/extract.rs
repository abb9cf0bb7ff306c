//! Evaluates the columns of a table, each for a chunk of rows at a time.

use std::ops::{ControlFlow, Range};

use super::Executor;
use super::chunks::in_parts;
use super::focus::Focus;
use super::sets::ALL;
use super::shared::SharedSteps;
use crate::model::NodeId;
use crate::plan::{Expr, Group, Type};
use crate::step::{Relation, Stop};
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
        let root = Focus::only(&context);
        let is_far = group.columns.iter().any(|column| column.uses.far);
        let at_once = if is_far { FAR_ROWS_AT_ONCE } else { ROWS_AT_ONCE };
        // `position()` and `last()` count the rows of the whole table.
        let needs_size = group.columns.iter().any(|column| column.uses.size);
        let (mut before, mut flow) = (0, ControlFlow::Continue(()));
        let mut take = |rows: &[u32]| {
            let places = wanted.start.saturating_sub(before)..wanted.end.saturating_sub(before).min(rows.len());
            for first in places.clone().step_by(at_once) {
                in_parts(first..places.end.min(first + at_once), |part| {
                    if flow.is_continue() {
                        let positions: Vec<u32> = part.clone().map(|place| (before + place + 1) as u32).collect();
                        let sizes = if needs_size { vec![rows.len() as u32; positions.len()] } else { Vec::new() };
                        flow = each(self.rows(group, Focus::new(&rows[part], &positions, &sizes))?);
                    }
                    Ok(())
                })?;
            }
            before += rows.len();
            Ok(if before >= wanted.end { ControlFlow::Break(()) } else { flow })
        };
        if needs_size || is_far {
            let all = self.compute_set(&group.rows, &root, if needs_size { ALL } else { wanted.end })?;
            return take(&self.stepper.in_document_order(all)).map(drop);
        }
        self.set_in_pieces(&group.rows, &root, wanted.end, take)
    }

    fn rows(&self, group: &Group<'_>, focus: Focus<'_>) -> Result<Rows, Stop> {
        let shared = SharedSteps::new(&group.shares);
        let focus = &Focus { shared: Some(&shared), ..focus };
        let cells = |column: &Expr<'_>| match column.ty {
            Type::Nodes => self.cells(&self.chain(column, focus)?.flatten(&self.stepper)?),
            Type::Boolean => Ok(Cells::Booleans(self.truths(column, focus)?)),
            Type::Number => Ok(Cells::Numbers(self.numbers(column, focus)?)),
            Type::String => {
                let texts = self.strings(column, focus)?;
                self.stepper.budget.hold_rows(texts.len(), texts.iter().map(|text| text.len()).sum())?;
                Ok(Cells::Strings(texts.iter().map(|text| String::from_utf8_lossy(text).into_owned()).collect()))
            }
        };
        let mut bytes = 0;
        let held = |cells: Result<Cells, Stop>| {
            let cells = cells?;
            bytes += match &cells {
                Cells::Nodes(batch) => batch.node_count() * size_of::<NodeId>(),
                Cells::Strings(texts) => texts.iter().map(String::len).sum(),
                Cells::Numbers(_) | Cells::Booleans(_) => 0,
            } + focus.rows() * size_of::<usize>();
            self.stepper.budget.hold_rows(focus.rows(), bytes).map(|()| cells)
        };
        let columns = group.columns.iter().map(cells).map(held).collect::<Result<_, _>>()?;
        Ok(Rows { nodes: focus.nodes.iter().map(|&node| self.stepper.id(node)).collect(), columns })
    }

    fn cells(&self, relation: &Relation<'_>) -> Result<Cells, Stop> {
        if let Some(ends) = relation.consecutive_ends() {
            let nodes = relation.targets.iter().map(|&node| self.stepper.id(node)).collect();
            return Ok(Cells::Nodes(Batch::from_flat(nodes, ends)));
        }
        self.stepper.budget.hold_rows(relation.rows(), relation.pairs() * size_of::<NodeId>())?;
        let row = |row| relation.nodes(row).map(|node| self.stepper.id(node));
        Ok(Cells::Nodes((0..relation.rows()).map(row).collect::<Batch>()))
    }
}
