//! Writes a node back as XML.

use std::io::{self, Write};

use foldhash::HashSet;

use super::label::Label;
use super::tree::Tree;
use crate::model::NodeKind;
use crate::xml::NameId;

/// Writes the node with this label at rank `top`. An element also declares the inherited namespaces that it needs.
pub(crate) fn write_xml(tree: &Tree, top: u32, label: Label, out: &mut impl Write) -> io::Result<()> {
    match label.kind() {
        NodeKind::Namespace => return write_declaration(tree, label.name(), out),
        NodeKind::Attribute => return write_attribute(tree, top, out),
        _ => {}
    }
    let mut open: Vec<(u32, NameId)> = Vec::new();
    let (mut pre, last) = (top, tree.end(top));
    while pre <= last {
        let label = tree.label(pre);
        let name = tree.names.qualified(label.name());
        match label.kind() {
            NodeKind::Element => {
                let end = tree.end(pre);
                pre = write_start_tag(tree, pre, pre == top, out)?;
                if pre < end {
                    open.push((end, label.name()));
                }
                out.write_all(if pre < end { b">" } else { b"/>" })?;
            }
            NodeKind::Text => write_escaped(tree.string_value(pre), &TEXT_SPECIALS, out)?,
            NodeKind::Comment => write_all(&[b"<!--", tree.string_value(pre), b"-->"], out)?,
            NodeKind::ProcessingInstruction => match tree.string_value(pre) {
                [] => write_all(&[b"<?", name, b"?>"], out)?,
                data => write_all(&[b"<?", name, b" ", data, b"?>"], out)?,
            },
            NodeKind::Document | NodeKind::Attribute | NodeKind::Namespace => {}
        }
        while let Some((_, name)) = open.pop_if(|(end, _)| *end <= pre) {
            write_all(&[b"</", tree.names.qualified(name), b">"], out)?;
        }
        pre += 1;
    }
    Ok(())
}

/// Leaves the tag open, and returns the last rank that it wrote.
fn write_start_tag(tree: &Tree, element: u32, is_top: bool, out: &mut impl Write) -> io::Result<u32> {
    write_all(&[b"<", tree.names.qualified(tree.label(element).name())], out)?;
    let mut declare = |binding| out.write_all(b" ").and_then(|()| write_declaration(tree, binding, out));
    if is_top {
        needed_bindings(tree, element).into_iter().try_for_each(&mut declare)?;
    } else {
        tree.declarations(element).try_for_each(&mut declare)?;
    }
    let mut last = element;
    while tree.is_attribute(last + 1) {
        last += 1;
        out.write_all(b" ")?;
        write_attribute(tree, last, out)?;
    }
    Ok(last)
}

/// An element's own declarations, and those around it whose prefix occurs in it. A prefix counts in values and text
/// too, where it may be part of a name: `xsi:type="p:name"`.
fn needed_bindings(tree: &Tree, element: u32) -> Vec<NameId> {
    let (names, in_scope) = (&tree.names, tree.namespaces(element));
    if in_scope.len() <= 1 {
        return Vec::new();
    }
    let mut prefixes: HashSet<&[u8]> = tree.scopes.declared(element).map(|binding| names.qualified(binding)).collect();
    let mut labels = HashSet::default();
    for pre in element..=tree.end(element) {
        let label = tree.label(pre);
        if label.is_named() && labels.insert(label) && !names.uri(label.name()).is_empty() {
            prefixes.extend(prefixes_in(names.qualified(label.name())).next().or(Some(&[])));
        }
        if label.is(NodeKind::Attribute) || label.is(NodeKind::Text) {
            prefixes.extend(prefixes_in(tree.string_value(pre)).filter(|prefix| !prefix.is_empty()));
        }
    }
    let bindings = if prefixes.is_empty() { &[] } else { &in_scope[1..] };
    bindings.iter().copied().filter(|&binding| prefixes.contains(names.qualified(binding))).collect()
}

/// The word before each colon.
fn prefixes_in(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    let is_outside_names = |byte: &u8| byte.is_ascii() && !byte.is_ascii_alphanumeric() && !b"_-.".contains(byte);
    memchr::memchr_iter(b':', text).filter_map(move |colon| text[..colon].rsplit(is_outside_names).next())
}

fn write_attribute(tree: &Tree, pre: u32, out: &mut impl Write) -> io::Result<()> {
    out.write_all(tree.names.qualified(tree.label(pre).name()))?;
    write_value(tree.string_value(pre), out)
}

fn write_declaration(tree: &Tree, binding: NameId, out: &mut impl Write) -> io::Result<()> {
    match tree.names.qualified(binding) {
        [] => out.write_all(b"xmlns")?,
        prefix => write_all(&[b"xmlns:", prefix], out)?,
    }
    write_value(tree.names.uri(binding), out)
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
