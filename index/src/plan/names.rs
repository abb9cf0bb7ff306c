//! Resolves prefixes, node tests and variables against a document and its bindings.

use std::cell::OnceCell;

use foldhash::HashMap;

use crate::document::{Kinds, NameTest, Test, Tree};
use crate::model::{Axis, NodeKind};
use crate::options::{Bindings, DefaultNamespace};
use crate::value::Value;
use crate::xml::XML_NAMESPACE;
use crate::xpath::Unbound;
use crate::xpath::ast::{NodeTest, Qualifier};

/// Errors are messages, for the caller to place in the expression.
pub(crate) struct Resolver<'d> {
    tree: &'d Tree,
    bindings: &'d Bindings,
    root_prefixes: OnceCell<HashMap<&'d [u8], &'d str>>,
    root_namespace: OnceCell<&'d str>,
}

impl<'d> Resolver<'d> {
    pub fn new(tree: &'d Tree, bindings: &'d Bindings) -> Self {
        Resolver { tree, bindings, root_prefixes: OnceCell::new(), root_namespace: OnceCell::new() }
    }

    fn root_prefixes(&self) -> &HashMap<&'d [u8], &'d str> {
        self.root_prefixes.get_or_init(|| {
            let names = &self.tree.names;
            let bindings = self.tree.namespaces(self.tree.root_element().unwrap_or(0));
            bindings
                .iter()
                .map(|&name| (names.qualified(name), str::from_utf8(names.uri(name)).unwrap_or("")))
                .collect()
        })
    }

    fn uri(&self, prefix: &str) -> Result<&'d str, Unbound> {
        let bound = || self.bindings.namespaces.get(prefix).map(String::as_str);
        let uri = (prefix == "xml").then_some(XML_NAMESPACE).or_else(bound);
        uri.or_else(|| self.root_prefixes().get(prefix.as_bytes()).copied())
            .ok_or_else(|| Unbound::Prefix(prefix.to_owned()))
    }

    /// A bound prefix that stands for `uri`.
    pub fn prefix_of(&self, uri: &str) -> Option<&'d str> {
        let of_root = self.root_prefixes().keys().filter_map(|prefix| str::from_utf8(prefix).ok());
        let prefixes = self.bindings.namespaces.keys().map(String::as_str).chain(of_root);
        prefixes.filter(|prefix| !prefix.is_empty() && self.uri(prefix) == Ok(uri)).min()
    }

    fn default_namespace(&self) -> &'d str {
        match &self.bindings.default_namespace {
            DefaultNamespace::None => "",
            DefaultNamespace::Uri(uri) => uri,
            DefaultNamespace::FromRoot => self.root_namespace.get_or_init(|| {
                let root = self.tree.label(self.tree.root_element().unwrap_or(0));
                str::from_utf8(self.tree.names.uri(root.name())).unwrap_or("")
            }),
        }
    }

    /// The test for an axis, without the kinds that the axis cannot reach.
    pub fn test(&self, axis: Axis, test: &NodeTest) -> Result<Test, Unbound> {
        let test = match test {
            NodeTest::Node => Test::of(Kinds::ALL),
            NodeTest::Text => Test::of(Kinds::only(NodeKind::Text)),
            NodeTest::Comment => Test::of(Kinds::only(NodeKind::Comment)),
            NodeTest::Instruction(None) => Test::of(Kinds::only(NodeKind::ProcessingInstruction)),
            NodeTest::Instruction(Some(target)) => {
                self.name(NodeKind::ProcessingInstruction, &Qualifier::None, Some(target))?
            }
            NodeTest::Name(qualifier, local) => self.name(axis.principal_kind(), qualifier, local.as_deref())?,
        };
        Ok(test.restricted(match axis {
            Axis::Attribute | Axis::Namespace => Kinds::only(axis.principal_kind()),
            _ if axis.includes_self() => Kinds::ALL,
            _ => Kinds::CONTENT,
        }))
    }

    /// The test for a name of nodes of one kind.
    pub fn name(&self, kind: NodeKind, qualifier: &Qualifier, local: Option<&str>) -> Result<Test, Unbound> {
        let names = &self.tree.names;
        let uri = match qualifier {
            Qualifier::Any => None,
            Qualifier::None if kind == NodeKind::Element => Some(self.default_namespace()),
            Qualifier::None => Some(""),
            Qualifier::Prefix(prefix) => Some(self.uri(prefix)?),
            Qualifier::Uri(uri) => Some(uri.as_str()),
        };
        let uri_id = match uri {
            // A namespace node's name is its prefix, in no namespace, whichever its binding has.
            Some("") if kind == NodeKind::Namespace => None,
            Some(uri) => match names.find_uri(uri).filter(|_| kind != NodeKind::Namespace) {
                None => return Ok(Test::of(Kinds::NONE)),
                found => found,
            },
            None => None,
        };
        let name = match (local, uri_id) {
            (None, None) => NameTest::Any,
            (None, Some(uri)) => NameTest::Within(uri),
            (Some(local), _) => {
                let is_wanted = |&name: &_| uri_id.is_none_or(|uri| names.uri_id(name) == uri);
                NameTest::Among(names.find_local(local).filter(is_wanted).collect())
            }
        };
        Ok(Test { kinds: Kinds::only(kind), name })
    }

    pub fn variable(&self, qualifier: &Qualifier, local: &str) -> Result<&'d Value, Unbound> {
        let variables = &self.bindings.variables;
        let (uri, written) = match qualifier {
            Qualifier::None | Qualifier::Any => ("", local.to_owned()),
            Qualifier::Prefix(prefix) => (self.uri(prefix)?, format!("{prefix}:{local}")),
            Qualifier::Uri(uri) => (uri.as_str(), format!("Q{{{uri}}}{local}")),
        };
        let is_same_name = |key: &str| match key.strip_prefix("Q{").and_then(|rest| rest.rsplit_once('}')) {
            Some(expanded) => expanded == (uri, local),
            None => match key.split_once(':') {
                Some((prefix, name)) => name == local && self.uri(prefix) == Ok(uri),
                None => key == local && uri.is_empty(),
            },
        };
        let by_meaning = || variables.iter().filter(|(key, _)| is_same_name(key)).min_by_key(|(key, _)| *key);
        let value = variables.get(&written).or_else(|| by_meaning().map(|(_, value)| value));
        value.ok_or(Unbound::Variable(written))
    }
}
