//! The strings of some of the nodes, end to end in document order.
//!
//! The strings of any run of nodes are one slice, found in constant time from about two bytes a string.

use bytemuck::{Pod, Zeroable};

use super::memory::{Buffer, Section};
use super::narrow::PAGE;
use super::stored::stored;

#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
struct Page {
    /// Which of the page's nodes have a string.
    owners: u64,
    /// Where the first of them starts.
    base: u64,
    /// Where their ends, counted from `base`, start in `short_ends` or `long_ends`.
    first_end: u32,
    is_long: u32,
}

stored! {
    pub(super) struct Heap {
        bytes: Section<u8>,
        pages: Section<Page>,
        short_ends: Section<u16>,
        long_ends: Section<u64>,
    }
}

impl Heap {
    /// The strings of the nodes `first..=last`.
    #[inline(always)]
    pub fn of(&self, first: u32, last: u32) -> &[u8] {
        self.bytes.get(self.offset(first as usize)..self.offset(last as usize + 1)).unwrap_or_default()
    }

    /// The length of the strings of the nodes before `pre`.
    #[inline(always)]
    fn offset(&self, pre: usize) -> usize {
        let Some(page) = self.pages.get(pre / PAGE) else { return self.bytes.len() };
        let before = (page.owners & !(u64::MAX << (pre % PAGE))).count_ones() as usize;
        let index = page.first_end as usize + before;
        let end = match (before, page.is_long) {
            (0, _) => None,
            (_, 0) => self.short_ends.get(index - 1).map(|&end| u64::from(end)),
            _ => self.long_ends.get(index - 1).copied(),
        };
        page.base.wrapping_add(end.unwrap_or(0)) as usize
    }

    pub fn replace_bytes(&mut self, bytes: Section<u8>) {
        self.bytes = bytes;
    }
}

pub(super) struct HeapBuilder {
    /// May be written out and cleared at any time.
    pub bytes: Buffer<u8>,
    pages: Buffer<Page>,
    short_ends: Buffer<u16>,
    long_ends: Buffer<u64>,
    /// The page after the last of `pages`.
    open: Page,
    open_ends: [u64; PAGE],
    open_count: usize,
    open_len: u64,
}

impl HeapBuilder {
    pub fn new() -> Self {
        HeapBuilder {
            bytes: Buffer::default(),
            pages: Buffer::default(),
            short_ends: Buffer::default(),
            long_ends: Buffer::default(),
            open: Page::default(),
            open_ends: [0; PAGE],
            open_count: 0,
            open_len: 0,
        }
    }

    /// Starts the string of a node after all that have one.
    #[inline(always)]
    pub fn start(&mut self, pre: u32) {
        while self.pages.len() < pre as usize / PAGE {
            self.close_page();
        }
        self.open.owners |= 1 << (pre as usize % PAGE);
        self.open_count += 1;
    }

    /// Adds to the last string. Each `start` is followed by at least one call.
    #[inline(always)]
    pub fn append(&mut self, text: &str) {
        self.bytes.extend_from_slice(text.as_bytes());
        self.open_len += text.len() as u64;
        self.open_ends[self.open_count.wrapping_sub(1) % PAGE] = self.open_len;
    }

    #[inline(never)]
    fn close_page(&mut self) {
        let count = self.open_count.min(PAGE);
        if self.open_len <= u64::from(u16::MAX) {
            self.open.first_end = self.short_ends.len() as u32;
            self.short_ends.extend_from_slice(&self.open_ends.map(|end| end as u16)[..count]);
        } else {
            (self.open.first_end, self.open.is_long) = (self.long_ends.len() as u32, 1);
            self.long_ends.extend_from_slice(&self.open_ends[..count]);
        }
        self.pages.push(self.open);
        self.open = Page { base: self.open.base + self.open_len, ..Page::default() };
        (self.open_count, self.open_len) = (0, 0);
    }

    pub fn finish(mut self) -> Heap {
        self.close_page();
        Heap {
            bytes: self.bytes.into(),
            pages: self.pages.into(),
            short_ends: self.short_ends.into(),
            long_ends: self.long_ends.into(),
        }
    }
}
