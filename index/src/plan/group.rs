//! Plans the columns of a table together, so that steps that several of their paths start with are taken once.
//!
//! Each column is planned at its least cost first. Where the summary turns a whole path into one join with a path
//! sequence, that join costs no more than its last step would after a shared prefix. Of the prefixes that are left,
//! those are shared whose evaluation costs more than handing a copy of the result to each path.

use foldhash::HashMap;

use super::predicates::Source;
use super::reach::Place;
use super::{Expr, Op, Planner, Step};
use crate::xpath::XPathError;
use crate::xpath::ast::Function;

/// Nanoseconds to copy a context or a node of a step's result.
const COPY: f64 = 2.0;

pub(crate) struct Group<'d> {
    pub rows: Expr<'d>,
    pub columns: Vec<Expr<'d>>,
    /// By the id of each step whose result is shared.
    pub shares: HashMap<usize, Share>,
}

/// A step that several paths take from the same contexts.
#[derive(Clone, Copy)]
pub(crate) struct Share {
    /// The id that the step has in the first of them.
    pub first: usize,
    pub paths: usize,
}

/// A node in the tree of all paths from the row. It comes after the one that it continues.
struct Branch<'a, 'd> {
    after: Option<usize>,
    /// The step, in each path that has it.
    steps: Vec<&'a Step<'d>>,
    /// Of all steps from the row to here: the nanoseconds to take them, and to copy their results.
    cost: f64,
    copy: f64,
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
        let columns: Vec<_> = columns.iter().map(plan).collect::<Result<_, _>>()?;
        let shares = worth_sharing(&branches(&columns, row.count));
        Ok(Group { rows, columns, shares })
    }
}

/// The paths that are evaluated for every row. Those in a condition are left out: they run as semi-joins, and only
/// for the rows that the terms before them leave open.
fn paths_from_row<'a, 'd>(columns: &'a [Expr<'d>]) -> Vec<&'a [Step<'d>]> {
    let (mut open, mut paths) = (columns.iter().rev().collect::<Vec<_>>(), Vec::new());
    while let Some(expr) = open.pop() {
        match &expr.op {
            Op::Path(start, steps) if matches!(start.op, Op::Context) => paths.push(&steps[..]),
            Op::And(_) | Op::Or(_) => {}
            Op::Call(call) if matches!(call.function, Function::Boolean | Function::Not) => {}
            op => open.extend(op.operands().into_iter().rev()),
        }
    }
    paths
}

fn branches<'a, 'd>(columns: &'a [Expr<'d>], rows: f64) -> Vec<Branch<'a, 'd>> {
    let (mut branches, mut alike) = (Vec::<Branch>::new(), HashMap::<_, Vec<usize>>::default());
    for path in paths_from_row(columns) {
        let (mut after, mut contexts) = (None, rows.max(1.0));
        for step in path {
            let known = alike.entry((after, step.operator.test.label())).or_default();
            let branch = known.iter().copied().find(|&branch| branches[branch].steps[0].is_same(step));
            let branch = branch.unwrap_or_else(|| {
                let (cost, copy) =
                    after.map_or((0.0, 0.0), |after: usize| (branches[after].cost, branches[after].copy));
                let (cost, copy) = (cost + step.cost(contexts), copy + COPY * (contexts + step.estimate));
                known.push(branches.len());
                branches.push(Branch { after, steps: Vec::new(), cost, copy });
                branches.len() - 1
            });
            branches[branch].steps.push(step);
            (after, contexts) = (Some(branch), step.estimate);
        }
    }
    branches
}

fn worth_sharing(branches: &[Branch<'_, '_>]) -> HashMap<usize, Share> {
    let (mut shares, mut is_needed) = (HashMap::default(), vec![false; branches.len()]);
    for (index, branch) in branches.iter().enumerate().rev() {
        let paths = branch.steps.len();
        if is_needed[index] || (paths - 1) as f64 * branch.cost > paths as f64 * branch.copy {
            branch.after.inspect(|&after| is_needed[after] = true);
            shares.extend(branch.steps.iter().map(|step| (step.id, Share { first: branch.steps[0].id, paths })));
        }
    }
    shares
}

impl Step<'_> {
    /// Whether both give the same nodes from the same contexts.
    fn is_same(&self, other: &Self) -> bool {
        (self.operator.axis, &self.operator.test, &self.paths, &self.conditions)
            == (other.operator.axis, &other.operator.test, &other.paths, &other.conditions)
    }
}
