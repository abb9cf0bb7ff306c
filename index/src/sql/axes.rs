//! Node tests, each axis as a window on the indexes, and the pruning of contexts.

use super::rows::{kind_code, path_step};
use super::select::Select;
use super::text::nested;
use super::translator::{Result, Translator};
use crate::xml::XML_NAMESPACE;
use crate::xpath::Unbound;
use crate::xpath::ast::{NodeTest, Qualifier, Step};
use crate::{Axis, DefaultNamespace, NodeKind};

/// A node test. What is absent is not tested.
#[derive(Default)]
pub(super) struct Test {
    pub kind: Option<NodeKind>,
    pub name: Option<String>,
    namespace: Option<String>,
}

impl Test {
    /// Its text in the table of paths, if it names one path below another.
    pub fn path_step(&self) -> Option<String> {
        let (kind, name) = (self.kind?, self.name.as_deref()?);
        let has_namespace = matches!(kind, NodeKind::Element | NodeKind::Attribute);
        // Only an instruction's target can be any string, and so read as several steps.
        let namespace = if has_namespace { self.namespace.as_deref()? } else { "" };
        (!name.contains('/')).then(|| path_step(kind, namespace, name))
    }
}

impl Translator<'_> {
    pub fn test(&self, step: &Step) -> Result<Test> {
        let of = |kind, name: Option<&str>| Test { kind: Some(kind), name: name.map(str::to_owned), namespace: None };
        let test = match &step.test {
            _ if step.axis == Axis::Namespace => return Err(self.refuse(step.at, "the namespace axis")),
            NodeTest::Node if step.axis == Axis::Attribute => of(NodeKind::Attribute, None),
            NodeTest::Node => Test::default(),
            // With their empty name, these are one run of the index on kind and name.
            NodeTest::Text => of(NodeKind::Text, Some("")),
            NodeTest::Comment => of(NodeKind::Comment, Some("")),
            NodeTest::Instruction(target) => of(NodeKind::ProcessingInstruction, target.as_deref()),
            NodeTest::Name(qualifier, name) => {
                let kind = step.axis.principal_kind();
                Test { namespace: self.namespace(qualifier, kind, step.at)?, ..of(kind, name.as_deref()) }
            }
        };
        for text in test.name.iter().chain(&test.namespace) {
            self.literal(text, step.at)?;
        }
        Ok(test)
    }

    fn namespace(&self, qualifier: &Qualifier, kind: NodeKind, at: usize) -> Result<Option<String>> {
        Ok(Some(match (qualifier, &self.bindings.default_namespace) {
            (Qualifier::Any, _) => return Ok(None),
            (Qualifier::Uri(uri), _) => uri.clone(),
            (Qualifier::Prefix(prefix), _) if prefix == "xml" => XML_NAMESPACE.to_owned(),
            (Qualifier::Prefix(prefix), _) => self
                .bindings
                .namespaces
                .get(prefix)
                .cloned()
                .ok_or_else(|| Unbound::Prefix(prefix.clone()).at(self.xpath, at))?,
            (Qualifier::None, _) if kind != NodeKind::Element => String::new(),
            (Qualifier::None, DefaultNamespace::None) => String::new(),
            (Qualifier::None, DefaultNamespace::Uri(uri)) => uri.clone(),
            (Qualifier::None, DefaultNamespace::FromRoot) => {
                return Err(self.error(at, "there is no document to take the default namespace from: give its URI"));
            }
        }))
    }

    /// The conditions of a test, with the kinds that the axis can reach.
    pub fn passes(&self, node: &str, axis: Axis, test: &Test) -> Vec<String> {
        let mut conditions = Vec::from_iter(test.kind.map(|kind| format!("{node}.kind = {}", kind_code(kind))));
        match axis {
            Axis::Attribute if test.kind != Some(NodeKind::Attribute) => conditions.push("FALSE".to_owned()),
            Axis::Itself | Axis::Parent | Axis::Ancestor | Axis::AncestorOrSelf | Axis::DescendantOrSelf => {}
            _ if test.kind.is_none() => conditions.push(format!("{node}.kind <> 2")),
            _ => {}
        }
        for (column, wanted) in [("name", &test.name), ("namespace", &test.namespace)] {
            conditions.extend(wanted.as_ref().map(|text| format!("{node}.{column} = {}", self.dialect.string(text))));
        }
        conditions
    }

    /// `pre` as the index on levels has it. PostgreSQL would take a plain one to the primary key, and read subtrees.
    fn rank_on_level(&self, node: &str) -> String {
        format!("{node}.pre{}", self.dialect.either("", " + 0"))
    }

    /// Whether the window that leads these conditions is a range of the index on levels.
    pub fn is_on_level(&self, node: &str, conditions: &[String]) -> bool {
        conditions.first().is_some_and(|window| window.starts_with(&format!("{node}.pre + 0")))
    }

    /// `pre` as the window that leads these conditions spells it, so that its index gives the order.
    pub fn sort_key(&self, node: &str, conditions: &[String]) -> String {
        match conditions.first() {
            _ if self.is_on_level(node, conditions) => self.rank_on_level(node),
            Some(window) if window.starts_with(&format!("{node}.path BETWEEN")) => format!("{node}.path, {node}.pre"),
            _ => format!("{node}.pre"),
        }
    }

    /// The conditions for `n` to lie on an axis of `c`. Sizes make each window exact.
    pub fn window(&mut self, c: &str, axis: Axis, test: &Test, n: &str) -> String {
        let table = self.nodes_table.clone();
        let below = format!("{n}.pre > {c}.pre AND {n}.pre <= {c}.pre + {c}.size");
        let rank = self.rank_on_level(n);
        // A name is likely to be rarer than siblings are, so its own index stays in reach.
        let sibling =
            if test.name.as_ref().is_some_and(|name| !name.is_empty()) { format!("{n}.pre") } else { rank.clone() };
        match axis {
            Axis::Child | Axis::Attribute => {
                format!("{rank} > {c}.pre AND {rank} <= {c}.pre + {c}.size AND {n}.level = {c}.level + 1")
            }
            Axis::Descendant => below,
            Axis::DescendantOrSelf => {
                let content = if test.kind.is_none() {
                    format!(" AND ({n}.kind <> 2 OR {n}.pre = {c}.pre)")
                } else {
                    String::new()
                };
                format!("{n}.pre >= {c}.pre AND {n}.pre <= {c}.pre + {c}.size{content}")
            }
            // Early-out: the parent is the nearest node before this one on the level above.
            Axis::Parent => {
                let p = self.alias("p");
                let rank = self.rank_on_level(&p);
                let nearest = format!(
                    "SELECT {p}.pre FROM {table} {p} WHERE {}\nORDER BY {p}.level DESC, {rank} DESC LIMIT 1",
                    self.dialect.either(
                        format!("{p}.level = {c}.level - 1 AND {p}.pre < {c}.pre"),
                        format!("({p}.level, {rank}) < ({c}.level - 1, {c}.pre)")
                    )
                );
                format!("{n}.pre = {}", nested(&nearest))
            }
            Axis::Ancestor | Axis::AncestorOrSelf => {
                let ranks = nested(&self.climb(&Select::context(c), axis));
                format!("{n}.pre {}", self.dialect.either(format!("IN {ranks}"), format!("= ANY (ARRAY{ranks})")))
            }
            Axis::Following => format!("{n}.pre > {c}.pre + {c}.size"),
            Axis::Preceding => format!("{n}.pre < {c}.pre AND {n}.pre + {n}.size < {c}.pre"),
            Axis::FollowingSibling => {
                let p = self.alias("p");
                let end =
                    format!("SELECT {p}.pre + {p}.size FROM {table} {p} WHERE {p}.pre = {c}.parent AND {c}.kind <> 2");
                format!("{sibling} > {c}.pre AND {sibling} <= ({end}) AND {n}.level = {c}.level")
            }
            Axis::PrecedingSibling => {
                format!("{sibling} > {c}.parent AND {sibling} < {c}.pre AND {n}.level = {c}.level")
            }
            Axis::Itself | Axis::Namespace => format!("{n}.pre = {c}.pre"),
        }
    }

    /// The ranks on an ancestor axis of any node of a set. `UNION` stops each climb where another has been.
    pub fn climb(&mut self, set: &Select, axis: Axis) -> String {
        let (up, p) = (self.alias("up"), self.alias("p"));
        let start = set.query(&format!("{}.{}", set.node, if axis == Axis::Ancestor { "parent" } else { "pre" }));
        let parent = format!("SELECT {p}.parent FROM {} {p} WHERE {p}.pre = {up}.pre", self.nodes_table);
        let ranks = nested(&format!("{start}\nUNION\nSELECT ({parent}) FROM {up} WHERE {up}.pre > 0"));
        format!("WITH RECURSIVE {up}(pre) AS {ranks}\nSELECT pre FROM {up}")
    }

    /// Contexts whose windows on the axis are disjoint and cover those of the whole set. They have the columns
    /// that [`Translator::window`] reads. Wrong before a positional predicate, which counts from each context.
    pub fn prune(&mut self, mut set: Select, axis: Axis) -> Select {
        let c = set.node.clone();
        let by_parent = |set: &Select, function: &str| {
            let columns = format!("{function}({c}.pre) AS pre, {c}.parent, {c}.level, min({c}.kind) AS kind");
            format!("{}\nGROUP BY {c}.parent, {c}.level", set.query(&columns))
        };
        let query = match axis {
            Axis::Following => set.query(&format!("min({c}.pre + {c}.size) AS pre, 0 AS size")),
            Axis::Preceding => set.query(&format!("max({c}.pre) AS pre")),
            Axis::Parent | Axis::PrecedingSibling => by_parent(&set, "max"),
            Axis::FollowingSibling => {
                set.conditions.push(format!("{c}.kind <> 2"));
                by_parent(&set, "min")
            }
            Axis::Descendant | Axis::DescendantOrSelf if !set.is_flat => {
                let earlier = format!("ORDER BY {c}.pre ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING");
                let columns = format!("{c}.pre, {c}.size, {c}.kind, max({c}.pre + {c}.size) OVER ({earlier}) AS reach");
                let mut set = self.restart(&set, &set.query(&columns));
                // A covered attribute is on no axis of its element but its own.
                set.conditions.push(format!("({0}.pre > coalesce({0}.reach, -1) OR {0}.kind = 2)", set.node));
                return set;
            }
            _ => return set,
        };
        self.restart(&set, &query)
    }
}
