//! Columns of strings. A node's string value, and any part of it, is borrowed from the document.

use super::chain::NO_NODE;
use super::focus::Focus;
use super::search::Finders;
use super::{Executor, Text, once};
use crate::document::{Label, vectorized};
use crate::model::NodeKind;
use crate::plan::{Call, Expr, Op, Type};
use crate::step::Stop;
use crate::xml::NameId;
use crate::xpath::ast::Function;
use crate::xpath::strings::{self, Translation};
use crate::xpath::{number, with_stack};

/// How many values are found before any is read, so that their cache misses overlap.
const BLOCK: usize = 32;

impl<'d> Executor<'d> {
    /// The empty string for [`NO_NODE`].
    #[inline(always)]
    pub(super) fn string_value(&self, node: u32) -> &'d [u8] {
        let tree = self.stepper.tree;
        if node < tree.len() { tree.string_value(node) } else { self.unranked_value(node) }
    }

    #[inline(never)]
    fn unranked_value(&self, node: u32) -> &'d [u8] {
        if node == NO_NODE { &[] } else { self.stepper.tree.names.uri(self.label(node).name()) }
    }

    fn label(&self, node: u32) -> Label {
        let label = (node != NO_NODE).then(|| self.stepper.tree.find(self.stepper.id(node)));
        label.flatten().unwrap_or(Label::new(NodeKind::Document, NameId::NONE))
    }

    pub(super) fn map_values<T>(&self, nodes: &[u32], mut map: impl FnMut(&'d [u8]) -> T) -> Vec<T> {
        let mut results = Vec::with_capacity(nodes.len());
        for block in nodes.chunks(BLOCK) {
            let values = self.block_of_values(block);
            results.extend(values[..block.len()].iter().map(|value| map(value)));
        }
        results
    }

    fn block_of_values(&self, nodes: &[u32]) -> [&'d [u8]; BLOCK] {
        let mut values: [&[u8]; BLOCK] = [&[]; BLOCK];
        // For the instruction that counts bits.
        vectorized(
            #[inline(always)]
            || {
                for (value, &node) in values.iter_mut().zip(nodes) {
                    *value = self.string_value(node);
                }
            },
        );
        std::hint::black_box(values.iter().fold(0, |bytes, value| bytes | value.first().copied().unwrap_or(0)));
        values
    }

    /// Any expression as `string()` converts it.
    pub(super) fn strings<'a>(&'a self, expr: &'a Expr<'a>, focus: &Focus<'_>) -> Result<Vec<Text<'a>>, Stop> {
        self.stepper.budget.hold(focus.rows() * size_of::<Text<'_>>())?;
        let Some(slot) = expr.slot else { return with_stack(|| self.compute_strings(expr, focus)) };
        let compute = || Ok(with_stack(|| self.compute_strings(expr, &Focus::ANY))?.remove(0).into_owned());
        Ok(vec![Text::Borrowed(once(&self.slots[slot].string, compute)?); focus.rows()])
    }

    pub(super) fn map_strings<T>(
        &self,
        expr: &Expr<'_>,
        focus: &Focus<'_>,
        map: impl Fn(&[u8]) -> T,
    ) -> Result<Vec<T>, Stop> {
        self.strings(expr, focus)?.iter().map(|text| self.stepper.budget.poll().map(|()| map(text))).collect()
    }

    fn compute_strings<'a>(&'a self, expr: &'a Expr<'a>, focus: &Focus<'_>) -> Result<Vec<Text<'a>>, Stop> {
        match (&expr.op, expr.ty) {
            (Op::String(text), _) => Ok(vec![Text::Borrowed(text); focus.rows()]),
            (_, Type::Nodes) => {
                Ok(self.first_nodes(expr, focus)?.into_iter().map(|node| self.string_value(node).into()).collect())
            }
            (Op::Call(call), Type::String) => self.call_for_strings(call, focus),
            (_, Type::Boolean) => {
                let spell = |truth| Text::Borrowed(if truth { b"true" } else { b"false" });
                Ok(self.truths(expr, focus)?.into_iter().map(spell).collect())
            }
            _ => {
                let values = self.numbers(expr, focus)?;
                self.build(focus, |row, out| {
                    number::format(values[row], out);
                    Ok(())
                })
            }
        }
    }

    /// A column of new strings.
    pub(super) fn build<'a>(
        &self,
        focus: &Focus<'_>,
        mut write: impl FnMut(usize, &mut Vec<u8>) -> Result<(), Stop>,
    ) -> Result<Vec<Text<'a>>, Stop> {
        let mut bytes = 0;
        let text = |row| {
            let mut text = Vec::new();
            write(row, &mut text)?;
            bytes += text.capacity();
            self.stepper.budget.hold_rows(focus.rows(), bytes).map(|()| text.into())
        };
        (0..focus.rows()).map(text).collect()
    }

    pub(super) fn arguments<'a>(&'a self, call: &'a Call<'a>, focus: &Focus<'_>) -> Result<Vec<Vec<Text<'a>>>, Stop> {
        call.args.iter().map(|arg| self.strings(arg, focus)).collect()
    }

    fn call_for_strings<'a>(&'a self, call: &'a Call<'a>, focus: &Focus<'_>) -> Result<Vec<Text<'a>>, Stop> {
        let (args, names) = (&call.args, &self.stepper.tree.names);
        let rewrite = |function: fn(&[u8], &mut Vec<u8>)| {
            let texts = self.strings(&args[0], focus)?;
            self.build(focus, |row, out| {
                function(&texts[row], out);
                Ok(())
            })
        };
        match call.function {
            Function::LocalName | Function::NamespaceUri | Function::Name => {
                let name = |label: Label| match call.function {
                    Function::LocalName => names.local(label.name()),
                    Function::Name => names.qualified(label.name()),
                    _ if label.is(NodeKind::Namespace) => &[],
                    _ => names.uri(label.name()),
                };
                Ok(self.first_nodes(&args[0], focus)?.into_iter().map(|node| name(self.label(node)).into()).collect())
            }
            Function::NormalizeSpace => rewrite(strings::normalize_space),
            Function::LowerCase => rewrite(strings::lower_case),
            Function::UpperCase => rewrite(strings::upper_case),
            Function::Concat => self.concat(args, focus),
            Function::Substring => {
                let starts = self.numbers(&args[1], focus)?;
                let lengths = args.get(2).map(|arg| self.numbers(arg, focus)).transpose()?;
                self.cut(&args[0], focus, |row, text| {
                    strings::substring(text, starts[row], lengths.as_ref().map(|lengths| lengths[row]))
                })
            }
            Function::SubstringBefore | Function::SubstringAfter => {
                let needles = self.strings(&args[1], focus)?;
                let mut finders = Finders::new(&needles);
                self.cut(&args[0], focus, |row, text| match finders.find(row, text) {
                    None => &[],
                    Some(at) if call.function == Function::SubstringBefore => &text[..at],
                    Some(at) => &text[at + needles[row].len()..],
                })
            }
            Function::Translate => {
                let (args, mut translation) = (self.arguments(call, focus)?, Translation::new(b"", b""));
                self.build(focus, |row, out| {
                    if row == 0 || args[1..].iter().any(|column| column[row] != column[row - 1]) {
                        translation = Translation::new(&args[1][row], &args[2][row]);
                    }
                    translation.apply(&args[0][row], out);
                    Ok(())
                })
            }
            Function::Replace => self.replace(call, focus),
            Function::StringJoin if args[0].ty == Type::Nodes => {
                let nodes = self.chain(&args[0], focus)?.flatten(&self.stepper)?;
                let separators = args.get(1).map(|arg| self.strings(arg, focus)).transpose()?;
                self.build(focus, |row, out| {
                    let separator = separators.as_ref().map_or(&[][..], |separators| &separators[row]);
                    nodes.nodes(row).enumerate().try_for_each(|(place, node)| {
                        out.extend_from_slice(if place > 0 { separator } else { &[] });
                        out.extend_from_slice(self.string_value(node));
                        self.stepper.budget.hold(out.len())
                    })
                })
            }
            // `string`, or `string-join` of one scalar.
            _ => self.strings(&args[0], focus),
        }
    }

    fn concat<'a>(&'a self, args: &'a [Expr<'a>], focus: &Focus<'_>) -> Result<Vec<Text<'a>>, Stop> {
        let (mut texts, mut bytes) = (vec![Vec::new(); focus.rows()], 0);
        for arg in args {
            let parts = self.strings(arg, focus)?;
            bytes += parts.iter().map(|part| part.len()).sum::<usize>();
            self.stepper.budget.hold_rows(focus.rows(), bytes)?;
            texts.iter_mut().zip(parts).for_each(|(text, part)| text.extend_from_slice(&part));
        }
        Ok(texts.into_iter().map(Text::Owned).collect())
    }

    /// A part of each row's string.
    fn cut<'a>(
        &'a self,
        expr: &'a Expr<'a>,
        focus: &Focus<'_>,
        mut part: impl for<'t> FnMut(usize, &'t [u8]) -> &'t [u8],
    ) -> Result<Vec<Text<'a>>, Stop> {
        let texts = self.strings(expr, focus)?;
        let cut = |(row, text): (usize, &Text<'a>)| {
            self.stepper.budget.poll()?;
            Ok(match text {
                Text::Borrowed(text) => Text::Borrowed(part(row, text)),
                Text::Owned(text) => Text::Owned(part(row, text).to_vec()),
            })
        };
        texts.iter().enumerate().map(cut).collect()
    }
}
