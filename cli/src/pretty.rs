//! Indents and colours XML as the engine serializes it: with `<` and `>` only as markup outside comments and
//! instructions, and `"` around every value.

use std::io::{self, Write};
use std::iter;

use crate::style::{ATTRIBUTE, COMMENT, Palette, TAG, VALUE};

/// Deeper elements are indented no further, so that the output stays in proportion to the input.
const MAX_INDENT: usize = 100;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Token {
    Start,
    End,
    Empty,
    /// Or an instruction.
    Comment,
    Text,
}

fn tokens(mut xml: &str) -> impl Iterator<Item = (Token, &str)> {
    iter::from_fn(move || {
        let through = |end: &str| xml.find(end).map_or(xml.len(), |at| at + end.len());
        let (token, length) = match xml.as_bytes() {
            [] => return None,
            [b'<', b'!', b'-', b'-', ..] => (Token::Comment, xml[4..].find("-->").map_or(xml.len(), |at| at + 7)),
            [b'<', b'?', ..] => (Token::Comment, through("?>")),
            [b'<', b'/', ..] => (Token::End, through(">")),
            [b'<', ..] => {
                let length = through(">");
                (if xml[..length].ends_with("/>") { Token::Empty } else { Token::Start }, length)
            }
            _ => (Token::Text, xml.find('<').unwrap_or(xml.len())),
        };
        let (text, rest) = xml.split_at(length);
        xml = rest;
        Some((token, text))
    })
}

/// For the top and then each start tag in turn: whether its content is markup alone, laid out in lines or not at
/// all, so that new indentation changes no meaning.
fn indentable(xml: &str) -> Vec<bool> {
    let (mut verdicts, mut open, mut previous) = (vec![true], vec![0], [Token::Text; 2]);
    for (token, text) in tokens(xml) {
        let parent = open.last().copied().unwrap_or(0);
        match token {
            Token::Start => {
                open.push(verdicts.len());
                verdicts.push(verdicts[parent] && !text.contains(r#" xml:space="preserve""#));
            }
            Token::End => {
                verdicts[parent] &= previous != [Token::Start, Token::Text];
                open.pop();
            }
            Token::Text => verdicts[parent] &= text.contains('\n') && text.trim_ascii().is_empty(),
            Token::Empty | Token::Comment => {}
        }
        previous = [previous[1], token];
    }
    verdicts
}

pub fn write(xml: &str, indents: bool, palette: Palette, out: &mut impl Write) -> io::Result<()> {
    let mut verdicts = if indents { indentable(xml) } else { Vec::new() }.into_iter();
    // Whether the content of the top and of each open element is indented.
    let mut open = vec![verdicts.next().unwrap_or(false)];
    for (index, (token, text)) in tokens(xml).enumerate() {
        let is_indented = open.last().copied().unwrap_or(false);
        if token == Token::End {
            open.pop();
        }
        if is_indented && token == Token::Text && open.len() > 1 {
            continue;
        }
        if is_indented && index > 0 {
            write!(out, "\n{:1$}", "", 2 * open.len().saturating_sub(1).min(MAX_INDENT))?;
        }
        match token {
            Token::Text => out.write_all(text.as_bytes())?,
            Token::Comment => out.write_all(palette.paint(COMMENT, text).as_bytes())?,
            Token::Start | Token::End | Token::Empty => write_tag(text, palette, out)?,
        }
        if token == Token::Start {
            open.push(verdicts.next().unwrap_or(false) && is_indented);
        }
    }
    Ok(())
}

fn write_tag(tag: &str, palette: Palette, out: &mut impl Write) -> io::Result<()> {
    let mut put = |style, text: &str| write!(out, "{0}{text}{0:#}", palette.pick(style));
    let (name, mut rest) = tag.split_at(tag.find(' ').unwrap_or(tag.len()));
    put(TAG, name)?;
    while let Some((attribute, after)) = rest.split_once('"')
        && let Some((value, after)) = after.split_once('"')
    {
        put(ATTRIBUTE, attribute)?;
        put(VALUE, &rest[attribute.len()..][..value.len() + 2])?;
        rest = after;
    }
    if rest.is_empty() { Ok(()) } else { put(TAG, rest) }
}
