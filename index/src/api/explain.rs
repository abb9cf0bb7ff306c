//! Shows how a query is evaluated.

use std::time::Instant;

use super::query::limit;
use super::{Document, XPath};
use crate::error::Error;
use crate::explain::{Outline, Picture, duration};
use crate::options::{QueryOptions, Strategy};
use crate::plan::Op;
use crate::step::{Stop, sorted};
use crate::value::Value;

impl Document {
    /// The plan of a query with its estimates, for a person: its wording may change.
    ///
    /// With `analyze`, the query is run, and each step also shows its real counts, the nodes it touched and its time.
    pub fn explain(&self, xpath: &XPath, options: &QueryOptions, analyze: bool) -> Result<String, Error> {
        let start = Instant::now();
        let (planner, plan) = self.plan(xpath, options)?;
        let (planned, executor) = (start.elapsed(), self.executor(&planner, options).with_probes(&planner, analyze));
        let run = || executor.evaluate(&plan, options.context, limit(options)).map_err(Stop::into_error);
        let result = analyze.then(run).transpose()?.map(|value| (value, start.elapsed() - planned));
        let mut outline = Outline::new(self.store(), &executor.probes);
        outline.expr(&plan, 0);
        outline.rewrites(&planner);
        if let Some((value, time)) = result {
            let result = match value {
                Value::Nodes(nodes) => format!("{} nodes", nodes.len()),
                Value::String(text) => format!("a string of {} bytes", text.len()),
                scalar => scalar.to_string(),
            };
            outline
                .line(0, format_args!("result: {result}, planned in {}, run in {}", duration(planned), duration(time)));
        }
        Ok(outline.text)
    }

    /// An SVG picture of the query's last step in the pre/post plane: the R-tree's leaves, the step's windows, its
    /// contexts and its result. The query is run as it is written, on the R-tree, whatever the strategy in `options`.
    pub fn explain_svg(&self, xpath: &XPath, options: &QueryOptions) -> Result<String, Error> {
        let options = &QueryOptions { strategy: Strategy::RTree, ..options.clone() };
        let (planner, plan) = self.plan(xpath, options)?;
        let executor = self.executor(&planner, options).with_probes(&planner, true);
        let value = executor.evaluate(&plan, options.context, limit(options)).map_err(Stop::into_error)?;
        // The first path that the expression is made of: itself, or the argument of `count()`, say.
        let path = std::iter::successors(Some(&plan), |expr| expr.op.operands().first().copied());
        let step =
            path.into_iter().find_map(|expr| if let Op::Path(_, steps) = &expr.op { steps.last() } else { None });
        let ranked = |mut nodes: Vec<u32>| {
            nodes.retain(|&node| node < self.store().tree.len());
            sorted::from_any(nodes)
        };
        let contexts = ranked(step.map_or_else(Vec::new, |step| executor.probes[step.id].lock().context_nodes.clone()));
        let result = ranked(match (value, step) {
            (Value::Nodes(nodes), _) => nodes.iter().map(|id| id.pre()).collect(),
            (_, Some(step)) => executor.advance(step, &contexts).map_err(Stop::into_error)?.into_owned(),
            (_, None) => Vec::new(),
        });
        Ok(Picture { store: self.store(), title: xpath.as_str(), step, contexts: &contexts, result: &result }.draw())
    }
}
