//! A document as rows. This is the seam to `xpaccel-sql`, and no public interface.

use std::borrow::Cow;

use foldhash::HashMap;

use crate::document::Markup;
use crate::xpath::number;
use crate::{Document, Node, NodeId, NodeKind};

/// An element's string value is stored up to this many bytes, and any value is indexed up to this many characters.
pub const SHORT_VALUE: usize = 128;

/// A path's text is stored up to this many bytes, or else a deep document's would take quadratic space.
pub(super) const SHORT_PATH: usize = 1000;

/// The `kind` column, which has the numbers of the DOM.
pub const fn kind_code(kind: NodeKind) -> i64 {
    match kind {
        NodeKind::Element => 1,
        NodeKind::Attribute => 2,
        NodeKind::Text => 3,
        NodeKind::ProcessingInstruction => 7,
        NodeKind::Comment => 8,
        NodeKind::Document => 9,
        NodeKind::Namespace => 13,
    }
}

/// One step of a path's text.
pub(super) fn path_step(kind: NodeKind, namespace: &str, name: &str) -> String {
    let mark = match kind {
        NodeKind::Element => "",
        NodeKind::Attribute => "@",
        NodeKind::ProcessingInstruction => return format!("/processing-instruction({name})"),
        _ => return format!("/{}()", kind.name()),
    };
    match namespace {
        "" => format!("/{mark}{name}"),
        _ => format!("/{mark}Q{{{}}}{name}", namespace.replace('%', "%25").replace('}', "%7D")),
    }
}

/// One value of a row.
#[derive(Clone, Copy)]
pub enum Cell<'a> {
    /// A whole number.
    Integer(Option<i64>),
    /// A double that is not NaN.
    Real(Option<f64>),
    /// Text.
    Text(Option<&'a str>),
}

fn integer(value: impl TryInto<i64>) -> Cell<'static> {
    Cell::Integer(value.try_into().ok())
}

/// Takes the rows of one table.
pub type Sink<'s, E> = &'s mut dyn FnMut(&[Cell<'_>]) -> Result<(), E>;

/// Makes the rows of each table, with the columns in the order of the schema.
pub struct Rows<'d> {
    document: &'d Document,
    /// By id: the parent's id and the text.
    paths: Vec<(Option<usize>, Option<String>)>,
}

impl<'d> Rows<'d> {
    /// The rows of this document.
    pub fn new(document: &'d Document) -> Self {
        Rows { document, paths: vec![(None, Some(String::new()))] }
    }

    fn all(&self) -> impl Iterator<Item = Node<'d>> + use<'d> {
        let document = self.document;
        (0..document.node_count()).filter_map(|pre| document.node(NodeId::new(pre)).ok())
    }

    /// The nodes, in document order.
    pub fn nodes<E>(&mut self, sink: Sink<'_, E>) -> Result<(), E> {
        let tree = &self.document.store().tree;
        let mut ids: HashMap<(usize, NodeKind, Cow<'d, str>, String), usize> = HashMap::default();
        // The path of the latest node at each level.
        let mut open: Vec<usize> = Vec::new();
        for node in self.all() {
            let (kind, qualified, namespace) = (node.kind(), node.name(), node.namespace_uri());
            let (prefix, name) = match kind {
                NodeKind::Element | NodeKind::Attribute => qualified.split_once(':').unwrap_or(("", &qualified)),
                _ => ("", &*qualified),
            };
            open.truncate(node.level() as usize);
            let path = open.last().map_or(0, |&parent| {
                *ids.entry((parent, kind, namespace.clone(), name.to_owned())).or_insert_with(|| {
                    let text = self.paths[parent].1.clone().map(|text| text + &path_step(kind, &namespace, name));
                    self.paths.push((Some(parent), text.filter(|text| text.len() <= SHORT_PATH)));
                    self.paths.len() - 1
                })
            });
            open.push(path);
            let bytes = tree.string_value(node.id().pre());
            let is_stored = bytes.len() <= SHORT_VALUE || !matches!(kind, NodeKind::Element | NodeKind::Document);
            let value = is_stored.then(|| node.string_value());
            sink(&[
                integer(node.id().get()),
                integer(node.size()),
                integer(node.level()),
                integer(kind_code(kind)),
                Cell::Integer(node.parent().map(|parent| parent.pre().into())),
                integer(path),
                Cell::Real(Some(number::parse(bytes)).filter(|number| !number.is_nan())),
                Cell::Text(Some(name)),
                Cell::Text(Some(prefix)),
                Cell::Text(Some(&namespace)),
                Cell::Text(value.as_deref()),
            ])?;
        }
        Ok(())
    }

    /// The paths that [`Rows::nodes`] has met.
    pub fn paths<E>(&self, sink: Sink<'_, E>) -> Result<(), E> {
        self.paths.iter().enumerate().try_for_each(|(id, (parent, text))| {
            sink(&[integer(id), parent.map_or(Cell::Integer(None), integer), Cell::Text(text.as_deref())])
        })
    }

    /// The namespace declarations, as they are written.
    pub fn declarations<E>(&self, sink: Sink<'_, E>) -> Result<(), E> {
        let tree = &self.document.store().tree;
        for element in self.all().filter(|node| node.kind() == NodeKind::Element) {
            let pre = element.id().pre();
            for (ordinal, (prefix, uri)) in tree.declared(pre).enumerate() {
                let [prefix, uri] = [prefix, uri].map(String::from_utf8_lossy);
                sink(&[integer(pre), integer(ordinal), Cell::Text(Some(&prefix)), Cell::Text(Some(&uri))])?;
            }
        }
        Ok(())
    }
}
