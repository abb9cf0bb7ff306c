//! Cutting an answer into messages of bounded size.

use std::mem;

use crate::fault::Result;
use crate::workers::Emit;

pub const MESSAGE_BYTES: usize = 1 << 20;
/// The longest varint.
const ID_BYTES: usize = 10;

/// Fills one message after another, by upper bounds of their encoded size.
pub struct Packer<'a, T> {
    pub message: T,
    blank: T,
    used: usize,
    emit: Emit<'a, T>,
}

impl<'a, T: Clone> Packer<'a, T> {
    /// Every message starts as a copy of `blank`.
    pub fn new(blank: T, emit: Emit<'a, T>) -> Packer<'a, T> {
        Packer { message: blank.clone(), blank, used: 0, emit }
    }

    /// Changes the present message and all later ones.
    pub fn set(&mut self, change: impl Fn(&mut T)) {
        change(&mut self.message);
        change(&mut self.blank);
    }

    /// The message to add `bytes` to: the present one, or the next if they do not fit.
    pub fn reserve(&mut self, bytes: usize) -> Result<&mut T> {
        if self.used > 0 && self.used + bytes > MESSAGE_BYTES {
            (self.emit)(mem::replace(&mut self.message, self.blank.clone()))?;
            self.used = 0;
        }
        self.used += bytes;
        Ok(&mut self.message)
    }

    /// Hands `ids` to `add` in runs that fit a message, each with `overhead` bytes. No ids are one empty run.
    /// Two runs of one call never share a message.
    pub fn ids(
        &mut self,
        mut ids: impl ExactSizeIterator<Item = u64>,
        overhead: usize,
        mut add: impl FnMut(&mut T, Vec<u64>),
    ) -> Result<()> {
        loop {
            let run: Vec<u64> = ids.by_ref().take((MESSAGE_BYTES - overhead) / ID_BYTES).collect();
            add(self.reserve(overhead + run.len() * ID_BYTES)?, run);
            if ids.len() == 0 {
                return Ok(());
            }
        }
    }
}

/// Cuts text between characters into pieces that fit a message, and says of each whether another follows.
/// Empty text is one empty piece.
pub fn pieces(text: &str) -> impl Iterator<Item = (&str, bool)> {
    let mut rest = Some(text);
    std::iter::from_fn(move || {
        let text = rest?;
        let (piece, tail) = text.split_at(text.floor_char_boundary(MESSAGE_BYTES));
        rest = (!tail.is_empty()).then_some(tail);
        Some((piece, rest.is_some()))
    })
}
