//! Evaluates many expressions for each node of a set: the raw cells of a table.

use std::ops::ControlFlow;

use super::query::limit;
use super::{Document, XPath};
use crate::error::Error;
use crate::exec::Executor;
use crate::explain::Outline;
use crate::model::NodeId;
use crate::options::{ExtractOptions, QueryOptions};
use crate::plan::{Group, Planner};
use crate::step::Stop;
use crate::value::Rows;

impl Document {
    /// Evaluates `columns` with each node of `rows` as their context, as one grouped plan. `each` gets the rows in
    /// document order, in chunks of bounded size, until it breaks.
    #[doc(hidden)]
    pub fn extract(
        &self,
        rows: &XPath,
        columns: &[XPath],
        options: &ExtractOptions,
        mut each: impl FnMut(Rows) -> ControlFlow<()>,
    ) -> Result<(), Error> {
        let (planner, group) = self.group(rows, columns, &options.query)?;
        run(&self.executor(&planner, &options.query), &group, options, &mut each)
    }

    /// Like [`Document::explain`], for [`Document::extract`].
    pub(crate) fn explain_extract(
        &self,
        rows: &XPath,
        columns: &[XPath],
        options: &ExtractOptions,
        analyze: bool,
    ) -> Result<String, Error> {
        let (planner, group) = self.group(rows, columns, &options.query)?;
        let executor = self.executor(&planner, &options.query).with_probes(&planner, analyze);
        if analyze {
            run(&executor, &group, options, &mut |_| ControlFlow::Continue(()))?;
        }
        let mut outline = Outline::new(self.store(), &executor.probes);
        outline.group(&group, &columns.iter().map(XPath::as_str).collect::<Vec<_>>());
        outline.rewrites(&planner);
        Ok(outline.text)
    }

    fn group<'d>(
        &'d self,
        rows: &'d XPath,
        columns: &'d [XPath],
        options: &'d QueryOptions,
    ) -> Result<(Planner<'d>, Group<'d>), Error> {
        let mut planner = Planner::new(self.store(), &options.bindings, options.strategy);
        let columns: Vec<_> = columns.iter().map(|column| (column.as_str(), column.ast())).collect();
        let group = planner.group((rows.as_str(), rows.ast()), &columns, options.context == NodeId::DOCUMENT)?;
        Ok((planner, group))
    }
}

fn run(
    executor: &Executor<'_>,
    group: &Group<'_>,
    options: &ExtractOptions,
    each: &mut dyn FnMut(Rows) -> ControlFlow<()>,
) -> Result<(), Error> {
    let first = usize::try_from(options.offset).unwrap_or(usize::MAX);
    let wanted = first..first.saturating_add(limit(&options.query));
    executor.extract(group, options.query.context, wanted, each).map_err(Stop::into_error)
}
