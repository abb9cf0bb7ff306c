//! A random document as a tree of objects, with each axis as the standard words it.

use rand::prelude::*;

use crate::xpath::ast::{NodeTest, Qualifier};
use crate::{Axis, NodeId, NodeKind};

pub struct PlainNode {
    pub id: NodeId,
    pub kind: NodeKind,
    pub name: String,
    pub uri: &'static str,
    pub value: String,
    pub parent: Option<usize>,
    pub children: Vec<usize>,
    pub attributes: Vec<usize>,
    pub namespaces: Vec<usize>,
}

/// Nodes are known by their place in document order, namespace nodes included.
pub struct Plain {
    pub nodes: Vec<PlainNode>,
    pub xml: String,
    ranks: u64,
}

pub const VALUES: [&str; 9] = ["1", "2", "3", "2.5", "-1", "x", "x y", "en", " 2 "];

impl Plain {
    /// About `size` nodes. The seed also picks how deep and how regular the document is.
    pub fn random(seed: u64, size: usize) -> Plain {
        let rng = &mut StdRng::seed_from_u64(seed);
        let mut plain = Plain { nodes: Vec::new(), xml: String::new(), ranks: 0 };
        plain.add(NodeKind::Document, "", "", "", None);
        let (max_depth, closing) = *[(3, 0.3), (4, 0.2), (6, 0.25), (300, 0.2), (40, 0.3)].choose(rng).unwrap();
        let is_regular = rng.random_bool(0.5);
        plain.leaf(rng, 0, true);
        let mut open = vec![plain.start(rng, 0, "r", is_regular)];
        while let Some(&parent) = open.last() {
            if plain.ranks as usize >= size || (open.len() > 1 && rng.random_bool(closing)) {
                plain.xml += &format!("</{}>", plain.nodes[parent].name);
                open.pop();
            } else if open.len() < max_depth && rng.random_bool(0.5) {
                let names = ["a", "b", "c", "d", "p:a", "q:a"];
                let name = if is_regular {
                    names[(open.len() - 1 + rng.random_range(0..2)) % 4]
                } else {
                    names.choose(rng).unwrap()
                };
                open.push(plain.start(rng, parent, name, is_regular));
            } else {
                plain.leaf(rng, parent, false);
            }
        }
        plain.leaf(rng, 0, true);
        plain
    }

    fn add(&mut self, kind: NodeKind, name: &str, uri: &'static str, value: &str, parent: Option<usize>) -> usize {
        let (index, mut id) = (self.nodes.len(), self.ranks);
        if let Some(parent) = parent.map(|parent| &mut self.nodes[parent]) {
            match kind {
                NodeKind::Attribute => parent.attributes.push(index),
                NodeKind::Namespace => {
                    parent.namespaces.push(index);
                    id = (parent.namespaces.len() as u64) << 32 | parent.id.get();
                }
                _ => parent.children.push(index),
            }
        }
        self.ranks += u64::from(kind != NodeKind::Namespace);
        let (id, name, value) = (NodeId::new(id), name.to_owned(), value.to_owned());
        let [children, attributes, namespaces] = <[Vec<usize>; 3]>::default();
        self.nodes.push(PlainNode { id, kind, name, uri, value, parent, children, attributes, namespaces });
        index
    }

    /// `p` and `q` are bound to one namespace, and `s` to another on some elements.
    fn start(&mut self, rng: &mut StdRng, parent: usize, name: &str, is_regular: bool) -> usize {
        let element =
            self.add(NodeKind::Element, name, if name.contains(':') { "urn:p" } else { "" }, "", Some(parent));
        self.xml += &format!("<{name}");
        let inherited = self.nodes[parent].namespaces.iter().map(|&node| &self.nodes[node]);
        let mut bindings: Vec<_> = inherited.map(|node| (node.name.clone(), node.value.clone())).collect();
        if parent == 0 {
            self.xml += " xmlns:p='urn:p' xmlns:q='urn:p'";
            let all = [("xml", crate::xml::XML_NAMESPACE), ("p", "urn:p"), ("q", "urn:p")];
            bindings = all.map(|(prefix, uri)| (prefix.to_owned(), uri.to_owned())).into();
        } else if rng.random_bool(0.05) {
            let uri = format!("urn:s{}", rng.random_range(0..2));
            self.xml += &format!(" xmlns:s='{uri}'");
            bindings.retain(|(prefix, _)| prefix != "s");
            bindings.push(("s".to_owned(), uri));
        }
        for (prefix, uri) in bindings {
            self.add(NodeKind::Namespace, &prefix, "", &uri, Some(element));
        }
        let xml = crate::xml::XML_NAMESPACE;
        for (name, uri, chance) in
            [("x", "", 0.4), ("a", "", 0.2), ("p:x", "urn:p", 0.05), ("xml:lang", xml, 0.05), ("xml:id", xml, 0.05)]
        {
            if (is_regular && name == "x") || rng.random_bool(chance) {
                let value = if name == "xml:id" { ["x", "y", "en"].choose(rng) } else { VALUES.choose(rng) }.unwrap();
                self.add(NodeKind::Attribute, name, uri, value, Some(element));
                self.xml += &format!(" {name}='{value}'");
            }
        }
        self.xml += ">";
        if is_regular && name == "a" {
            self.start(rng, element, "d", true);
            self.leaf(rng, self.nodes[element].children[0], false);
            self.xml += "</d>";
        }
        element
    }

    fn leaf(&mut self, rng: &mut StdRng, parent: usize, is_outside: bool) {
        let value = VALUES.choose(rng).unwrap();
        let follows_text =
            self.nodes[parent].children.last().is_some_and(|&last| self.nodes[last].kind == NodeKind::Text);
        match rng.random_range(0..12) {
            0 => {
                self.add(NodeKind::Comment, "", "", value, Some(parent));
                self.xml += &format!("<!--{value}-->");
            }
            1 => {
                self.add(NodeKind::ProcessingInstruction, "a", "", value.trim_start(), Some(parent));
                self.xml += &format!("<?a {value}?>");
            }
            _ if is_outside || follows_text => {}
            _ => {
                self.add(NodeKind::Text, "", "", value, Some(parent));
                self.xml += value;
            }
        }
    }

    pub fn ancestors(&self, node: usize) -> Vec<usize> {
        std::iter::successors(self.nodes[node].parent, |&node| self.nodes[node].parent).collect()
    }

    fn descendants(&self, node: usize, out: &mut Vec<usize>) {
        for &child in &self.nodes[node].children {
            out.push(child);
            self.descendants(child, out);
        }
    }

    /// In the order of the axis.
    pub fn axis(&self, node: usize, axis: Axis) -> Vec<usize> {
        let this = &self.nodes[node];
        let is_content = |&node: &usize| !matches!(self.nodes[node].kind, NodeKind::Attribute | NodeKind::Namespace);
        let siblings = this.parent.filter(|_| is_content(&node)).map_or(&[][..], |parent| &self.nodes[parent].children);
        let mut below = Vec::new();
        if matches!(axis, Axis::Descendant | Axis::DescendantOrSelf | Axis::Following) {
            self.descendants(node, &mut below);
        }
        match axis {
            Axis::Itself => vec![node],
            Axis::Child => this.children.clone(),
            Axis::Attribute => this.attributes.clone(),
            Axis::Namespace => this.namespaces.clone(),
            Axis::Parent => this.parent.into_iter().collect(),
            Axis::Descendant => below,
            Axis::DescendantOrSelf => [vec![node], below].concat(),
            Axis::Ancestor => self.ancestors(node),
            Axis::AncestorOrSelf => [vec![node], self.ancestors(node)].concat(),
            Axis::FollowingSibling => siblings.iter().copied().filter(|&other| other > node).collect(),
            Axis::PrecedingSibling => siblings.iter().rev().copied().filter(|&other| other < node).collect(),
            Axis::Following => (below.last().unwrap_or(&node) + 1..self.nodes.len()).filter(is_content).collect(),
            Axis::Preceding => {
                let ancestors = self.ancestors(node);
                (0..node)
                    .rev()
                    .filter(is_content)
                    .filter(|other| ancestors.binary_search_by(|above| other.cmp(above)).is_err())
                    .collect()
            }
        }
    }

    pub fn local_name(&self, node: usize) -> &str {
        self.nodes[node].name.rsplit(':').next().unwrap()
    }

    pub fn passes(&self, node: usize, axis: Axis, test: &NodeTest) -> bool {
        let this = &self.nodes[node];
        match test {
            NodeTest::Node => true,
            NodeTest::Text => this.kind == NodeKind::Text,
            NodeTest::Comment => this.kind == NodeKind::Comment,
            NodeTest::Instruction(target) => {
                this.kind == NodeKind::ProcessingInstruction
                    && target.as_ref().is_none_or(|target| *target == this.name)
            }
            NodeTest::Name(qualifier, local) => {
                this.kind == axis.principal_kind()
                    && local.as_ref().is_none_or(|local| local == self.local_name(node))
                    && match qualifier {
                        Qualifier::Any => true,
                        Qualifier::None => this.uri.is_empty(),
                        Qualifier::Prefix(_) => this.uri == "urn:p",
                        Qualifier::Uri(uri) => this.uri == uri,
                    }
            }
        }
    }

    pub fn string_value(&self, node: usize) -> String {
        let texts =
            self.axis(node, Axis::Descendant).into_iter().filter(|&node| self.nodes[node].kind == NodeKind::Text);
        texts.fold(self.nodes[node].value.clone(), |value, node| value + &self.nodes[node].value)
    }

    pub fn ids(&self, nodes: &[usize]) -> Vec<NodeId> {
        nodes.iter().map(|&node| self.nodes[node].id).collect()
    }
}
