//! Plans the columns of a table together, so that a step that several of them start with is taken once.
//!
//! Each column is planned at its least cost first. Where the summary turns its whole path into one join with a
//! path sequence, that join costs no more than its last step would after a shared prefix, so it stays alone.

use foldhash::HashMap;

use super::predicates::Source;
use super::reach::Place;
use super::{Expr, Op, Planner, Step};
use crate::xpath::XPathError;

/// The rows, and a tree of steps from them.
pub(crate) struct Group<'d> {
    pub rows: Expr<'d>,
    pub columns: Vec<Expr<'d>>,
    /// Each comes after the one that it continues.
    pub branches: Vec<Branch>,
    /// For each column that is a path from the row, the branch of its last step.
    pub ends: Vec<Option<usize>>,
}

#[derive(Clone, Copy)]
pub(crate) struct Branch {
    pub after: Option<usize>,
    /// The first column that has the step, and its place there.
    column: usize,
    place: usize,
}

fn steps_from_row<'a, 'd>(column: &'a Expr<'d>) -> &'a [Step<'d>] {
    match &column.op {
        Op::Path(start, steps) if matches!(start.op, Op::Context) => steps,
        _ => &[],
    }
}

impl<'d> Group<'d> {
    pub fn step(&self, branch: Branch) -> &Step<'d> {
        &steps_from_row(&self.columns[branch.column])[branch.place]
    }
}

impl Step<'_> {
    /// Whether both give the same nodes from the same contexts.
    fn is_same(&self, other: &Self) -> bool {
        (self.operator.axis, &self.operator.test, &self.paths, &self.conditions)
            == (other.operator.axis, &other.operator.test, &other.paths, &other.conditions)
    }
}

impl<'d> Planner<'d> {
    pub fn group(
        &mut self,
        (text, rows): Source<'d>,
        columns: &[Source<'d>],
        is_at_root: bool,
    ) -> Result<Group<'d>, XPathError> {
        self.text = text;
        let (rows, place) = self.located(rows, &self.start(is_at_root), "the rows of a table are a node-set")?;
        let row = Place { is_whole: false, ..place };
        let plan = |&(text, column): &Source<'d>| {
            self.text = text;
            self.compile(column, &row)
        };
        let columns = columns.iter().map(plan).collect::<Result<_, _>>()?;
        let mut group = Group { rows, columns, branches: Vec::new(), ends: Vec::new() };
        let mut alike: HashMap<_, Vec<usize>> = HashMap::default();
        for (column, expr) in group.columns.iter().enumerate() {
            let mut after = None;
            for (place, step) in steps_from_row(expr).iter().enumerate() {
                let known = alike.entry((after, step.operator.test.label())).or_default();
                let same = known.iter().copied().find(|&branch| group.step(group.branches[branch]).is_same(step));
                if same.is_none() {
                    known.push(group.branches.len());
                    group.branches.push(Branch { after, column, place });
                }
                after = same.or(known.last().copied());
            }
            group.ends.push(after);
        }
        Ok(group)
    }
}
