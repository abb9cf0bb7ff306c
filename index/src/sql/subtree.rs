//! Rows of a database as nodes again, for the engine's serializer. Part of the seam to `xpaccel-sql`.

use foldhash::HashSet;

use crate::NodeKind;
use crate::document::{Binding, Markup, write_xml};

/// A row of the table of namespace declarations.
pub struct Declaration {
    /// Its element's rank.
    pub pre: u32,
    /// The last rank that it reaches.
    pub end: u32,
    /// Empty for the default namespace.
    pub prefix: String,
    /// Empty where the default namespace is undeclared.
    pub uri: String,
}

struct Row {
    kind: NodeKind,
    has_namespace: bool,
    size: u32,
    /// In the text of all rows: where its name starts, where its value does, and where that ends.
    text: [usize; 3],
}

/// Gathers the subtrees of a result, one after the other in document order.
pub struct Subtree<'d> {
    /// In document order.
    declarations: &'d [Declaration],
    /// Those that reach the top node, and how many were looked at for it.
    reaching: Vec<&'d Declaration>,
    passed: usize,
    top: u32,
    rows: Vec<Row>,
    text: Vec<u8>,
}

impl<'d> Subtree<'d> {
    /// `declarations` has at least those above and below the subtrees.
    pub fn new(declarations: &'d [Declaration]) -> Self {
        Subtree { declarations, reaching: Vec::new(), passed: 0, top: 0, rows: Vec::new(), text: Vec::new() }
    }

    /// Starts over at this rank.
    pub fn start(&mut self, top: u32) {
        let until = self.declarations.partition_point(|it| it.pre <= top).max(self.passed);
        self.reaching.extend(&self.declarations[self.passed..until]);
        self.reaching.retain(|it| it.end >= top);
        (self.passed, self.top) = (until, top);
        self.rows.clear();
        self.text.clear();
    }

    /// Adds the next node.
    pub fn push(&mut self, kind: NodeKind, size: u32, name: &str, has_namespace: bool, value: &str) {
        let start = self.text.len();
        self.text.extend_from_slice(name.as_bytes());
        if kind != NodeKind::Element {
            self.text.extend_from_slice(value.as_bytes());
        }
        self.rows.push(Row { kind, has_namespace, size, text: [start, start + name.len(), self.text.len()] });
    }

    /// The top node as XML, once all nodes below it are there.
    pub fn xml(&self) -> Option<String> {
        let mut xml = Vec::new();
        (self.rows.len() == self.rows.first()?.size as usize + 1).then(|| write_xml(self, 0, &mut xml).ok())??;
        String::from_utf8(xml).ok()
    }
}

/// Ranks count from the top node.
impl Markup for Subtree<'_> {
    fn kind(&self, pre: u32) -> NodeKind {
        self.rows.get(pre as usize).map_or(NodeKind::Document, |row| row.kind)
    }

    fn name(&self, pre: u32) -> &[u8] {
        let [start, end, _] = self.rows[pre as usize].text;
        &self.text[start..end]
    }

    fn has_namespace(&self, pre: u32) -> bool {
        self.rows[pre as usize].has_namespace
    }

    fn end(&self, pre: u32) -> u32 {
        pre.saturating_add(self.rows[pre as usize].size).min(self.rows.len() as u32 - 1)
    }

    fn value(&self, pre: u32) -> &[u8] {
        let [_, start, end] = self.rows[pre as usize].text;
        &self.text[start..end]
    }

    fn declared(&self, element: u32) -> impl Iterator<Item = Binding<'_>> {
        let pre = self.top.saturating_add(element);
        let rest = &self.declarations[self.declarations.partition_point(|it| it.pre < pre)..];
        rest.iter().take_while(move |it| it.pre == pre).map(binding)
    }

    /// The serializer asks for the top element's alone.
    fn in_scope(&self, _: u32) -> Vec<Binding<'_>> {
        let mut prefixes = HashSet::from_iter(["xml"]);
        let innermost = self.reaching.iter().rev().filter(|it| prefixes.insert(&it.prefix) && !it.uri.is_empty());
        let mut scope: Vec<_> = innermost.map(|&it| binding(it)).collect();
        scope.reverse();
        scope
    }
}

fn binding(declaration: &Declaration) -> Binding<'_> {
    (declaration.prefix.as_bytes(), declaration.uri.as_bytes())
}
