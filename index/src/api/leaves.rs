//! Finds, in the path summary, the values that lie below the rows of a table.

use foldhash::{HashMap, HashSet};

use super::node::text;
use super::{Document, XPath};
use crate::document::Label;
use crate::error::{Error, Limit};
use crate::model::NodeKind;
use crate::options::{DefaultNamespace, QueryOptions};
use crate::partitions::PathId;
use crate::step::sorted;
use crate::value::Value;
use crate::xml::XML_NAMESPACE;
use crate::xpath::{XPathError, strings};

/// Of the expressions of all leaves together. In a deep document they grow with the square of the depth.
const MAX_TEXT: usize = 1 << 20;

/// An attribute or an element with text, at some path from the rows.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Leaf {
    /// The path as the document writes it: `profile/@income`. For the row's own text, the row's name.
    pub name: String,
    /// An expression for it, under the bindings that it was found with.
    pub xpath: String,
    /// Whether one row can have several.
    pub repeats: bool,
}

impl Document {
    /// Every attribute below the rows, and every element that has text or has no elements in it, in the order of
    /// their first nodes under their parents.
    #[doc(hidden)]
    pub fn leaves(&self, rows: &XPath, options: &QueryOptions) -> Result<Vec<Leaf>, Error> {
        let Value::Nodes(nodes) = self.query(rows, &QueryOptions { limit: None, ..options.clone() })? else {
            return Err(
                XPathError::new(rows.as_str(), 0, "the rows of a table are a node-set: write a path here").into()
            );
        };
        let (tree, summary) = (&self.0.tree, self.0.summary());
        let ranks: Vec<u32> = nodes.iter().filter(|id| id.ordinal() == 0).map(|id| id.pre()).collect();
        let labels: HashSet<Label> = nodes.iter().filter_map(|id| tree.find(id)).collect();
        let has_rows = |&path: &PathId| match summary.path(path).label {
            label if !labels.contains(&label) => false,
            label if label.is(NodeKind::Element) => !sorted::intersection(summary.sequence(path), &ranks).is_empty(),
            label => label.is(NodeKind::Document),
        };
        let mut leaves = Vec::new();
        if labels.iter().any(|label| !matches!(label.kind(), NodeKind::Element | NodeKind::Document)) {
            leaves.push(Leaf { name: "value".to_owned(), xpath: ".".to_owned(), repeats: false });
        }
        let step = |label: Label| {
            let (local, uri) = (text(tree.names.local(label.name())), text(tree.names.uri(label.name())));
            let at = if label.is(NodeKind::Attribute) { "@" } else { "" };
            // The root element's prefixes would mean something else, or nothing, in the next document of a collection.
            let given = options.bindings.namespaces.iter().filter(|(prefix, bound)| **bound == uri && *prefix != "xml");
            match (uri == XML_NAMESPACE).then_some("xml").or(given.map(|(prefix, _)| prefix.as_str()).min()) {
                _ if uri.is_empty()
                    && (!at.is_empty() || options.bindings.default_namespace == DefaultNamespace::None) =>
                {
                    format!("{at}{local}")
                }
                Some(prefix) => format!("{at}{prefix}:{local}"),
                None if uri.contains(|c: char| matches!(c, '{' | '}') || c.is_whitespace()) => {
                    format!("{at}*[local-name() = '{local}' and namespace-uri() = {}]", literal(&uri))
                }
                None => format!("{at}Q{{{uri}}}{local}"),
            }
        };
        // By expression: its place in `leaves`, and the last row path that had it.
        let mut known: HashMap<String, (usize, Option<PathId>)> =
            leaves.iter().map(|leaf| (leaf.xpath.clone(), (0, None))).collect();
        let mut room = MAX_TEXT;
        for row in (0..summary.len()).filter(has_rows) {
            for leaf in self.leaves_below(row, &step, &mut room, options)? {
                let (place, last_row) = known.entry(leaf.xpath.clone()).or_insert((leaves.len(), None));
                // Two prefixes of one namespace make two paths that one expression reaches.
                let is_twice = last_row.replace(row) == Some(row);
                match leaves.get_mut(*place) {
                    Some(same) => same.repeats |= leaf.repeats || is_twice,
                    None => leaves.push(leaf),
                }
            }
        }
        Ok(leaves)
    }

    fn leaves_below(
        &self,
        row: PathId,
        step: &dyn Fn(Label) -> String,
        room: &mut usize,
        options: &QueryOptions,
    ) -> Result<Vec<Leaf>, Error> {
        let (names, summary) = (&self.0.tree.names, self.0.summary());
        let mut leaves = Vec::new();
        if self.holds_values(row) {
            leaves.push(Leaf { name: names.step(summary.path(row).label), xpath: ".".to_owned(), repeats: false });
        }
        // The path so far, and for each of its steps, its id, the lengths of both texts and whether it repeats.
        let (mut name, mut xpath, mut open) =
            (String::new(), String::new(), Vec::<(PathId, usize, usize, bool)>::new());
        for id in (row + 1..=summary.path(row).end).filter(|&id| summary.path(id).label.is_named()) {
            if options.cancel.is_cancelled() {
                return Err(Error::Cancelled);
            }
            let path = summary.path(id);
            while open.pop_if(|above| above.0 != path.parent).is_some() {}
            let (_, name_len, xpath_len, repeats) = open.last().copied().unwrap_or_default();
            for (text, len, last) in
                [(&mut name, name_len, names.step(path.label)), (&mut xpath, xpath_len, step(path.label))]
            {
                text.truncate(len);
                text.extend([if len > 0 { "/" } else { "" }, &last]);
            }
            let repeats = repeats || path.max_fanout > 1;
            open.push((id, name.len(), xpath.len(), repeats));
            if self.holds_values(id) {
                *room = room.checked_sub(xpath.len()).ok_or(Limit::Leaves(MAX_TEXT))?;
                leaves.push(Leaf { name: name.clone(), xpath: xpath.clone(), repeats });
            }
        }
        Ok(leaves)
    }

    /// Whether nodes of this path say something that their attributes and child elements do not.
    fn holds_values(&self, path: PathId) -> bool {
        let (tree, summary) = (&self.0.tree, self.0.summary());
        let has = |kind| summary.members(path).any(|member| summary.path(member).label.is(kind));
        let is_words = |pre| tree.label(pre).is(NodeKind::Text) && !strings::trim(tree.string_value(pre)).is_empty();
        match (has(NodeKind::Element), has(NodeKind::Attribute), has(NodeKind::Text)) {
            (false, false, _) => true,
            (.., false) => false,
            _ => summary.sequence(path).iter().any(|&element| tree.members(element).any(is_words)),
        }
    }
}

/// An expression for any text. XPath's literals have no escapes.
fn literal(text: &str) -> String {
    if text.contains('\'') { format!("concat('{}')", text.replace('\'', "', \"'\", '")) } else { format!("'{text}'") }
}
