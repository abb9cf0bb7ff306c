//! Writes a node back as XML.

use std::io::{self, Write};

use foldhash::HashSet;

use super::tree::Tree;
use crate::model::NodeKind;

/// A namespace declaration: the prefix, which may be empty, and the URI.
pub(crate) type Binding<'a> = (&'a [u8], &'a [u8]);

/// Nodes by rank, wherever they are kept.
pub(crate) trait Markup {
    /// Any kind but an attribute's past the last node.
    fn kind(&self, pre: u32) -> NodeKind;
    /// As written, with its prefix.
    fn name(&self, pre: u32) -> &[u8];
    fn has_namespace(&self, pre: u32) -> bool;
    /// The last rank of the subtree.
    fn end(&self, pre: u32) -> u32;
    /// Of a node that is neither an element nor the document.
    fn value(&self, pre: u32) -> &[u8];
    /// The declarations written on an element.
    fn declared(&self, element: u32) -> impl Iterator<Item = Binding<'_>>;
    /// The bindings that reach an element, in the order of their declarations, without `xml`.
    fn in_scope(&self, element: u32) -> Vec<Binding<'_>>;
}

impl Markup for Tree {
    #[inline(always)]
    fn kind(&self, pre: u32) -> NodeKind {
        self.label(pre).kind()
    }

    #[inline(always)]
    fn name(&self, pre: u32) -> &[u8] {
        self.names.qualified(self.label(pre).name())
    }

    #[inline(always)]
    fn has_namespace(&self, pre: u32) -> bool {
        self.label(pre).is_named() && !self.names.uri(self.label(pre).name()).is_empty()
    }

    #[inline(always)]
    fn end(&self, pre: u32) -> u32 {
        Tree::end(self, pre)
    }

    #[inline(always)]
    fn value(&self, pre: u32) -> &[u8] {
        self.string_value(pre)
    }

    fn declared(&self, element: u32) -> impl Iterator<Item = Binding<'_>> {
        self.scopes.declared(element).map(|binding| (self.names.qualified(binding), self.names.uri(binding)))
    }

    fn in_scope(&self, element: u32) -> Vec<Binding<'_>> {
        let bindings = self.namespaces(element);
        bindings.iter().skip(1).map(|&binding| (self.names.qualified(binding), self.names.uri(binding))).collect()
    }
}

/// Writes the node at rank `top`. An element also declares the inherited namespaces that it needs.
pub(crate) fn write_xml(nodes: &impl Markup, top: u32, out: &mut impl Write) -> io::Result<()> {
    if nodes.kind(top) == NodeKind::Attribute {
        return write_attribute(nodes, top, out);
    }
    let mut open: Vec<(u32, &[u8])> = Vec::new();
    let (mut pre, last) = (top, nodes.end(top));
    while pre <= last {
        match nodes.kind(pre) {
            NodeKind::Element => {
                let (end, name) = (nodes.end(pre), nodes.name(pre));
                write_all(&[b"<", name], out)?;
                pre = write_attributes(nodes, pre, pre == top, out)?;
                if pre < end {
                    open.push((end, name));
                }
                out.write_all(if pre < end { b">" } else { b"/>" })?;
            }
            NodeKind::Text => write_escaped(nodes.value(pre), &TEXT_SPECIALS, out)?,
            NodeKind::Comment => write_all(&[b"<!--", nodes.value(pre), b"-->"], out)?,
            NodeKind::ProcessingInstruction => match nodes.value(pre) {
                [] => write_all(&[b"<?", nodes.name(pre), b"?>"], out)?,
                data => write_all(&[b"<?", nodes.name(pre), b" ", data, b"?>"], out)?,
            },
            NodeKind::Document | NodeKind::Attribute | NodeKind::Namespace => {}
        }
        while let Some((_, name)) = open.pop_if(|(end, _)| *end <= pre) {
            write_all(&[b"</", name, b">"], out)?;
        }
        pre += 1;
    }
    Ok(())
}

/// With the declarations first. Returns the last rank that it wrote.
fn write_attributes(nodes: &impl Markup, element: u32, is_top: bool, out: &mut impl Write) -> io::Result<u32> {
    let mut declare = |binding| out.write_all(b" ").and_then(|()| write_declaration(binding, out));
    if is_top {
        needed_bindings(nodes, element).into_iter().try_for_each(&mut declare)?;
    } else {
        nodes.declared(element).try_for_each(&mut declare)?;
    }
    let mut last = element;
    while nodes.kind(last + 1) == NodeKind::Attribute {
        last += 1;
        out.write_all(b" ")?;
        write_attribute(nodes, last, out)?;
    }
    Ok(last)
}

/// An element's own declarations, and those around it whose prefix occurs in it. A prefix counts in values and text
/// too, where it may be part of a name: `xsi:type="p:name"`.
fn needed_bindings(nodes: &impl Markup, element: u32) -> Vec<Binding<'_>> {
    let mut bindings = nodes.in_scope(element);
    if bindings.is_empty() {
        return bindings;
    }
    let mut prefixes: HashSet<&[u8]> = nodes.declared(element).map(|(prefix, _)| prefix).collect();
    for pre in element..=nodes.end(element) {
        if nodes.has_namespace(pre) {
            prefixes.insert(prefixes_in(nodes.name(pre)).next().unwrap_or_default());
        }
        if matches!(nodes.kind(pre), NodeKind::Attribute | NodeKind::Text) {
            prefixes.extend(prefixes_in(nodes.value(pre)).filter(|prefix| !prefix.is_empty()));
        }
    }
    bindings.retain(|(prefix, _)| prefixes.contains(prefix));
    bindings
}

/// The word before each colon.
fn prefixes_in(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    let is_outside_names = |byte: &u8| byte.is_ascii() && !byte.is_ascii_alphanumeric() && !b"_-.".contains(byte);
    memchr::memchr_iter(b':', text).filter_map(move |colon| text[..colon].rsplit(is_outside_names).next())
}

fn write_attribute(nodes: &impl Markup, pre: u32, out: &mut impl Write) -> io::Result<()> {
    out.write_all(nodes.name(pre))?;
    write_value(nodes.value(pre), out)
}

pub(crate) fn write_declaration((prefix, uri): Binding<'_>, out: &mut impl Write) -> io::Result<()> {
    write_all(&[if prefix.is_empty() { b"xmlns" } else { b"xmlns:" }, prefix], out)?;
    write_value(uri, out)
}

fn write_value(value: &[u8], out: &mut impl Write) -> io::Result<()> {
    out.write_all(b"=\"")?;
    write_escaped(value, &VALUE_SPECIALS, out)?;
    out.write_all(b"\"")
}

#[inline]
fn write_all(parts: &[&[u8]], out: &mut impl Write) -> io::Result<()> {
    parts.iter().try_for_each(|part| out.write_all(part))
}

/// White space is among them where a reader would normalize it.
const TEXT_SPECIALS: [u8; 4] = *b"&<>\r";
const VALUE_SPECIALS: [u8; 7] = *b"&<>\r\"\t\n";

fn write_escaped<const N: usize>(text: &[u8], specials: &[u8; N], out: &mut impl Write) -> io::Result<()> {
    const BLOCK: usize = 32;
    // Without an early exit, the test of a block compiles to vector instructions.
    let is_special = |byte: u8| specials.iter().fold(false, |found, &special| found | (byte == special));
    let mut written = 0;
    for (index, block) in text.chunks(BLOCK).enumerate() {
        if block.len() == BLOCK && !block.iter().fold(false, |found, &byte| found | is_special(byte)) {
            continue;
        }
        for (at, &byte) in (index * BLOCK..).zip(block).filter(|&(_, &byte)| is_special(byte)) {
            let reference: &[u8] = match byte {
                b'&' => b"&amp;",
                b'<' => b"&lt;",
                b'>' => b"&gt;",
                b'"' => b"&quot;",
                b'\t' => b"&#9;",
                b'\n' => b"&#10;",
                _ => b"&#13;",
            };
            write_all(&[&text[written..at], reference], out)?;
            written = at + 1;
        }
    }
    out.write_all(&text[written..])
}
