//! Queries the R-tree directly.

use std::ops::RangeInclusive;

use super::Document;
use crate::document::{Kinds, Test, Vectors};
use crate::error::Error;
use crate::model::NodeKind;
use crate::options::Bindings;
use crate::plan::Resolver;
use crate::rtree::{self, Interval};
use crate::step::{Set, sorted};
use crate::value::NodeSet;
use crate::xpath::ast::{NodeTest, Qualifier};
use crate::xpath::{self, XPathError};

/// A box in the five dimensions. A field that is `None` matches every node.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Window {
    /// The node's id.
    pub pre: Option<RangeInclusive<u64>>,
    /// Its rank in postorder.
    pub post: Option<RangeInclusive<u64>>,
    /// Its parent's id. The document node has none, so it matches no range.
    pub parent: Option<RangeInclusive<u64>>,
    /// Its kind. Namespace nodes lie in no window.
    pub kind: Option<NodeKind>,
    /// Its name, in the syntax of a name test.
    pub name: Option<String>,
}

fn interval(range: Option<&RangeInclusive<u64>>) -> Interval {
    let Some(range) = range else { return Interval::ALL };
    let max = u32::try_from(*range.end()).unwrap_or(u32::MAX);
    u32::try_from(*range.start()).map_or(Interval::EMPTY, |min| Interval::new(min, max))
}

impl Document {
    /// The nodes whose points lie inside a window.
    pub fn window(&self, window: &Window, bindings: &Bindings) -> Result<NodeSet, Error> {
        let kinds = window.kind.map_or(Kinds::ALL, Kinds::only);
        let tests = match &window.name {
            None => vec![Test::of(kinds)],
            Some(name) => self.name_tests(name, bindings)?.iter().map(|test| test.restricted(kinds)).collect(),
        };
        let [mut pre, post, parent] = [&window.pre, &window.post, &window.parent].map(|range| interval(range.as_ref()));
        pre.min = pre.min.max(window.parent.is_some().into());
        let windows = [rtree::Window { pre, post, parent }];
        let is_empty = [pre, post, parent].iter().any(|interval| interval.min > interval.max);
        let sweep = |test: &Test| {
            let mut nodes = Vec::new();
            self.0.rtree().sweep(&self.0.tree, &windows, test, Vectors::best(), &mut nodes);
            Set::from(nodes)
        };
        let parts = tests.iter().filter(|test| !is_empty && !test.is_never()).map(sweep).collect();
        Ok(NodeSet::from_ranks(sorted::union_all(parts).into_owned()))
    }

    /// A test for each kind that has names, since the default namespace applies to elements alone.
    fn name_tests(&self, name: &str, bindings: &Bindings) -> Result<Vec<Test>, XPathError> {
        let NodeTest::Name(qualifier, local) = xpath::parse_node_test(name)? else {
            return Err(XPathError::new(name, 0, "a window takes a name here: give the kind of node in its own field"));
        };
        let resolver = Resolver::new(&self.0.tree, bindings);
        let may_be_target = qualifier == Qualifier::None || qualifier == Qualifier::Any;
        let kinds = [NodeKind::Element, NodeKind::Attribute]
            .into_iter()
            .chain(may_be_target.then_some(NodeKind::ProcessingInstruction));
        kinds
            .map(|kind| resolver.name(kind, &qualifier, local.as_deref()).map_err(|prefix| prefix.at(name, 0)))
            .collect()
    }
}
