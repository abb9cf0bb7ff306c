//! Tells why a name finds nothing when the document has it in another namespace.

use std::fmt;

use super::node::text;
use super::{Document, XPath};
use crate::document::{Scanner, Test, Vectors};
use crate::model::Axis;
use crate::options::Bindings;
use crate::plan::Resolver;
use crate::xml::NameId;
use crate::xpath::ast::{NodeTest, Qualifier};

/// An expression that has more such names has one cause for them all.
const MAX_HINTS: usize = 8;
/// How many names are looked for. Each can take a scan of the document.
const MAX_NAMES: usize = 64;

/// A name in an expression that no node has, though some node has it in another namespace.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct NamespaceHint {
    /// The local name.
    pub name: String,
    /// The namespace that the document has it in, or the empty string for none.
    pub namespace_uri: String,
    /// A prefix that is bound to that namespace.
    pub prefix: Option<String>,
}

impl fmt::Display for NamespaceHint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (name, namespace) = (&self.name, self.namespace_uri.escape_debug());
        write!(f, "`{name}` matches nothing as written, but the document has that name ")?;
        match &self.prefix {
            _ if self.namespace_uri.is_empty() => write!(f, "in no namespace: write `Q{{}}{name}` or `*:{name}`"),
            Some(prefix) => write!(f, "in the namespace {namespace}: write `{prefix}:{name}` or `*:{name}`"),
            None => write!(f, "in the namespace {namespace}: write `*:{name}` or `Q{{{namespace}}}{name}`"),
        }
    }
}

impl Document {
    /// Looks for the usual cause of an empty result: a name written without its namespace.
    pub fn hints(&self, xpath: &XPath, bindings: &Bindings) -> Vec<NamespaceHint> {
        let (names, resolver) = (&self.0.tree.names, Resolver::new(&self.0.tree, bindings));
        let (mut hints, mut seen) = (Vec::new(), Vec::new());
        for step in xpath.ast().steps().into_iter().filter(|step| step.axis != Axis::Namespace) {
            let (kind, NodeTest::Name(qualifier, Some(local))) = (step.axis.principal_kind(), &step.test) else {
                continue;
            };
            let tests = [qualifier, &Qualifier::Any].map(|qualifier| resolver.name(kind, qualifier, Some(local)));
            let [Ok(written), Ok(anywhere)] = tests else { continue };
            if written == anywhere || seen.len() == MAX_NAMES || seen.contains(&(kind, &step.test)) {
                continue;
            }
            seen.push((kind, &step.test));
            if self.first_name(&written).is_none()
                && let Some(name) = self.first_name(&anywhere)
            {
                let namespace = text(names.uri(name)).into_owned();
                let hint = NamespaceHint {
                    name: local.clone(),
                    prefix: resolver.prefix_of(&namespace).map(str::to_owned),
                    namespace_uri: namespace,
                };
                hints.extend(Some(hint).filter(|hint| hints.len() < MAX_HINTS && !hints.contains(hint)));
            }
        }
        hints
    }

    /// The name of the first node that passes a test.
    fn first_name(&self, test: &Test) -> Option<NameId> {
        const STRIDE: u32 = 1 << 14;
        let tree = &self.0.tree;
        let (mut scanner, mut found) = (Scanner::new(tree, test, Vectors::best()), Vec::new());
        (0..tree.len()).step_by(STRIDE as usize).filter(|_| !test.is_never()).find_map(|first| {
            scanner.scan(first, first.saturating_add(STRIDE - 1), &mut found, |_| true);
            found.first().map(|&pre| tree.label(pre).name())
        })
    }
}
