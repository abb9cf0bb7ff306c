//! A column of 32-bit values that takes one or two bytes for the usual ones.
//!
//! The greatest [`PAGE`] codes stand for a slot in their page's list of exceptions, so any value is two loads away.

use bytemuck::Pod;

use super::file::{FileReader, FormatError};
use super::memory::{Buffer, Section};
use super::stored::{Sections, Stored};

/// The nodes of a page: as many as a mask has bits.
pub(crate) const PAGE: usize = 64;

pub(crate) trait Code: Pod + Into<u32> + Send + Sync {
    /// The first code that is not its own value.
    const ESCAPE: u32;
    fn truncate(value: u32) -> Self;
}

impl Code for u8 {
    const ESCAPE: u32 = (1 << 8) - PAGE as u32;
    fn truncate(value: u32) -> u8 {
        value as u8
    }
}

impl Code for u16 {
    const ESCAPE: u32 = (1 << 16) - PAGE as u32;
    fn truncate(value: u32) -> u16 {
        value as u16
    }
}

pub(crate) struct Narrow<C> {
    codes: Section<C>,
    /// Where each page's exceptions start, and where the last one's end. Empty if there are none.
    pages: Section<u32>,
    exceptions: Section<u32>,
}

impl<C: Code> Narrow<C> {
    pub fn len(&self) -> usize {
        self.codes.len()
    }

    /// 0 past the end.
    #[inline(always)]
    pub fn get(&self, index: u32) -> u32 {
        let code = self.codes.get(index as usize).map_or(0, |&code| code.into());
        if code < C::ESCAPE {
            return code;
        }
        let first = self.pages.get(index as usize / PAGE).map_or(0, |&first| first as usize);
        self.exceptions.get(first + (code - C::ESCAPE) as usize).copied().unwrap_or(0)
    }

    /// The values of a page, if it is full and each is its own code.
    #[inline(always)]
    pub fn plain_page(&self, page: usize) -> Option<&[C; PAGE]> {
        if self.pages.get(page) != self.pages.get(page + 1) {
            return None;
        }
        self.codes.as_chunks().0.get(page)
    }

    /// Fills `values` from the start of `page`, with 0 past the end.
    #[inline(always)]
    pub fn decode_page(&self, page: usize, values: &mut [u32; PAGE]) {
        if let Some(codes) = self.codes.as_chunks::<PAGE>().0.get(page) {
            *values = codes.map(Into::into);
            if self.plain_page(page).is_some() {
                return;
            }
        } else {
            values.fill(u32::MAX);
        }
        for (slot, value) in values.iter_mut().enumerate() {
            if *value >= C::ESCAPE {
                *value = self.get((page * PAGE + slot) as u32);
            }
        }
    }
}

impl<C: Code> Stored for Narrow<C> {
    fn store<'a>(&'a self, name: &str, sections: &mut Sections<'a>) {
        self.codes.store(&format!("{name}.codes"), sections);
        self.pages.store(&format!("{name}.pages"), sections);
        self.exceptions.store(&format!("{name}.exceptions"), sections);
    }

    fn restore(name: &str, file: &FileReader) -> Result<Self, FormatError> {
        Ok(Narrow {
            codes: Stored::restore(&format!("{name}.codes"), file)?,
            pages: Stored::restore(&format!("{name}.pages"), file)?,
            exceptions: Stored::restore(&format!("{name}.exceptions"), file)?,
        })
    }
}

#[derive(Default)]
pub(super) struct NarrowBuilder<C> {
    codes: Buffer<C>,
    /// Index and value, in any order.
    exceptions: Buffer<[u32; 2]>,
}

impl<C: Code> NarrowBuilder<C> {
    #[inline(always)]
    pub fn push(&mut self, value: u32) {
        if value >= C::ESCAPE {
            self.exceptions.push([self.codes.len() as u32, value]);
        }
        self.codes.push(C::truncate(value));
    }

    /// Replaces a 0 that was pushed before its value was known.
    #[inline(always)]
    pub fn set(&mut self, index: u32, value: u32) {
        if value >= C::ESCAPE {
            self.exceptions.push([index, value]);
        }
        self.codes[index as usize] = C::truncate(value);
    }

    pub fn finish(mut self) -> Narrow<C> {
        let page_count = if self.exceptions.is_empty() { 0 } else { self.codes.len().div_ceil(PAGE) + 1 };
        let mut pages = vec![0u32; page_count];
        for &[index, _] in self.exceptions.iter() {
            let count = &mut pages[index as usize / PAGE + 1];
            self.codes[index as usize] = C::truncate(C::ESCAPE + *count);
            *count += 1;
        }
        for page in 1..page_count {
            pages[page] += pages[page - 1];
        }
        let mut exceptions = Buffer::zeroed(self.exceptions.len());
        for &[index, value] in self.exceptions.iter() {
            let slot = self.codes[index as usize].into() - C::ESCAPE;
            exceptions[(pages[index as usize / PAGE] + slot) as usize] = value;
        }
        Narrow { codes: self.codes.into(), pages: pages.into(), exceptions: exceptions.into() }
    }
}
