//! Shows the path summary.

use super::node::text;
use super::{Document, XPath};
use crate::model::NodeKind;
use crate::options::Bindings;
use crate::partitions::PathId;
use crate::plan::Planner;

/// One distinct path from the root of a document.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct PathInfo {
    /// In XPath syntax, with names as the document writes them: `/site/people/person/@id`.
    pub path: String,
    /// The kind of its nodes.
    pub kind: NodeKind,
    /// The namespace of their name, or the empty string.
    pub namespace_uri: String,
    /// How many nodes have it.
    pub count: u64,
    /// The fewest of them under one node of the parent path.
    pub min_fanout: u64,
    /// The most of them under one node of the parent path.
    pub max_fanout: u64,
}

impl Document {
    /// False if the path summary shows that the expression gives an empty node-set from the document node.
    #[doc(hidden)]
    pub fn may_match(&self, xpath: &XPath, bindings: &Bindings) -> bool {
        let mut planner = Planner::new(self.store(), bindings, Default::default());
        !planner.query(xpath.as_str(), xpath.ast(), true).is_ok_and(|plan| plan.is_empty_set())
    }

    /// Every distinct path, each after its parent, and siblings in the order of their first nodes.
    pub fn paths(&self) -> impl Iterator<Item = PathInfo> + '_ {
        let summary = self.0.summary();
        // The paths above the next one, each with the length of its text.
        let (mut open, mut path_text) = (Vec::<(PathId, usize)>::new(), String::new());
        (1..summary.len()).map(move |id| {
            let path = summary.path(id);
            while open.pop_if(|(above, _)| *above != path.parent).is_some() {}
            path_text.truncate(open.last().map_or(0, |&(_, len)| len));
            path_text.extend(["/", &self.0.tree.names.step(path.label)]);
            open.push((id, path_text.len()));
            PathInfo {
                path: path_text.clone(),
                kind: path.label.kind(),
                namespace_uri: text(self.0.tree.names.uri(path.label.name())).into_owned(),
                count: path.count.into(),
                min_fanout: path.min_fanout.into(),
                max_fanout: path.max_fanout.into(),
            }
        })
    }
}
