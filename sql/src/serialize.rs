//! Writes rows back as XML, byte for byte as the engine writes the same nodes.

use std::collections::HashSet;

use xpaccel_index::NodeKind;

pub struct Row<'a> {
    pub pre: u64,
    /// The last rank below it.
    pub end: u64,
    pub kind: NodeKind,
    pub name: String,
    pub has_namespace: bool,
    pub value: &'a str,
}

pub struct Declaration {
    pub pre: u64,
    pub end: u64,
    pub prefix: String,
    pub uri: String,
}

impl Declaration {
    fn write(&self, out: &mut String) {
        out.extend([" xmlns", if self.prefix.is_empty() { "" } else { ":" }]);
        write_attribute(&self.prefix, &self.uri, out);
    }
}

/// Takes the subtrees of a result in document order.
pub struct Serializer<'d> {
    declarations: &'d [Declaration],
    /// Those that reach the latest top node, and how many were looked at for it.
    in_scope: Vec<&'d Declaration>,
    passed: usize,
    open: Vec<(u64, String)>,
    is_in_tag: bool,
    /// The top element's rank, where its declarations go in the output, and the prefixes that occur in it.
    top: Option<(u64, usize)>,
    used: HashSet<String>,
}

impl<'d> Serializer<'d> {
    pub fn new(declarations: &'d [Declaration]) -> Self {
        Serializer {
            declarations,
            in_scope: Vec::new(),
            passed: 0,
            open: Vec::new(),
            is_in_tag: false,
            top: None,
            used: HashSet::new(),
        }
    }

    pub fn write(&mut self, row: Row<'_>, is_top: bool, out: &mut String) {
        if self.is_in_tag && row.kind != NodeKind::Attribute {
            out.push('>');
            self.is_in_tag = false;
        }
        if is_top {
            self.used.clear();
        }
        self.note_prefixes(&row);
        match row.kind {
            NodeKind::Element => {
                out.extend(["<", &row.name]);
                let declared = self.declared(row.pre);
                if is_top {
                    self.top = Some((row.pre, out.len()));
                    self.used.extend(declared.iter().map(|it| it.prefix.clone()));
                } else {
                    declared.iter().for_each(|it| it.write(out));
                }
                self.open.push((row.end, row.name));
                self.is_in_tag = true;
            }
            NodeKind::Attribute => {
                out.extend((!is_top).then_some(' '));
                write_attribute(&row.name, row.value, out);
            }
            NodeKind::Text => escape(row.value, false, out),
            NodeKind::Comment => out.extend(["<!--", row.value, "-->"]),
            NodeKind::ProcessingInstruction => {
                out.extend(["<?", &row.name, if row.value.is_empty() { "" } else { " " }, row.value, "?>"]);
            }
            _ => {}
        }
        while let Some((_, name)) = self.open.pop_if(|(end, _)| *end <= row.pre) {
            out.extend(if self.is_in_tag { ["/>", "", ""] } else { ["</", &name, ">"] });
            self.is_in_tag = false;
        }
        if let Some((top, place)) = self.top.take_if(|_| self.open.is_empty()) {
            let mut text = String::new();
            self.scope(top).iter().filter(|it| self.used.contains(&it.prefix)).for_each(|it| it.write(&mut text));
            out.insert_str(place, &text);
        }
    }

    /// A prefix counts in values and text too, where it may be part of a name: `xsi:type="p:name"`.
    fn note_prefixes(&mut self, row: &Row<'_>) {
        if row.has_namespace {
            self.used.insert(row.name.split_once(':').map_or("", |(prefix, _)| prefix).to_owned());
        }
        if matches!(row.kind, NodeKind::Attribute | NodeKind::Text) {
            let is_outside_names = |c: char| c.is_ascii() && !c.is_ascii_alphanumeric() && !"_-.".contains(c);
            let colons = row.value.match_indices(':');
            let words = colons.filter_map(|(colon, _)| row.value[..colon].rsplit(is_outside_names).next());
            self.used.extend(words.filter(|word| !word.is_empty()).map(str::to_owned));
        }
    }

    fn declared(&self, pre: u64) -> Vec<&'d Declaration> {
        let rest = &self.declarations[self.declarations.partition_point(|it| it.pre < pre)..];
        rest.iter().take_while(|it| it.pre == pre).collect()
    }

    fn scope(&mut self, pre: u64) -> Vec<&'d Declaration> {
        let until = self.declarations.partition_point(|it| it.pre <= pre).max(self.passed);
        self.in_scope.extend(&self.declarations[self.passed..until]);
        self.in_scope.retain(|it| it.end >= pre);
        self.passed = until;
        let mut prefixes = HashSet::from(["xml"]);
        let innermost = self.in_scope.iter().rev().filter(|it| prefixes.insert(&it.prefix) && !it.uri.is_empty());
        let mut scope: Vec<_> = innermost.copied().collect();
        scope.reverse();
        scope
    }
}

fn write_attribute(name: &str, value: &str, out: &mut String) {
    out.extend([name, "=\""]);
    escape(value, true, out);
    out.push('"');
}

fn escape(text: &str, is_value: bool, out: &mut String) {
    for c in text.chars() {
        match c {
            '&' => *out += "&amp;",
            '<' => *out += "&lt;",
            '>' => *out += "&gt;",
            '\r' => *out += "&#13;",
            '"' if is_value => *out += "&quot;",
            '\t' if is_value => *out += "&#9;",
            '\n' if is_value => *out += "&#10;",
            _ => out.push(c),
        }
    }
}
