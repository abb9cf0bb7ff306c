//! Typed arrays over owned or mapped bytes. All of the crate's `unsafe` is here.
#![allow(unsafe_code)]

use std::alloc::{Layout, handle_alloc_error};
use std::fs::File;
use std::io;
use std::ops::{Deref, DerefMut};
use std::ptr::NonNull;
use std::sync::Arc;

use bytemuck::Pod;
use memmap2::{Mmap, MmapMut};

/// A buffer this large gets a mapping of its own, whose huge pages take far fewer faults to fill.
const MAPPED_FROM: usize = 2 << 20;
/// A buffer larger than this moves to a temporary file, which bounds the memory that loading needs.
const SPILLED_ABOVE: usize = 128 << 20;

/// An immutable array that keeps its memory alive. Reading it costs what reading a slice does.
#[derive(Clone)]
pub(crate) struct Section<T> {
    items: NonNull<[T]>,
    owner: Arc<dyn Send + Sync>,
}

// SAFETY: a section only ever hands out `&[T]`, and its owner is `Send + Sync`.
unsafe impl<T: Sync> Send for Section<T> {}
// SAFETY: as above.
unsafe impl<T: Sync> Sync for Section<T> {}

impl<T> Deref for Section<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        // SAFETY: `items` was borrowed from `owner`, which neither moves, changes nor frees them while it lives.
        unsafe { self.items.as_ref() }
    }
}

impl<T: Send + Sync + 'static> From<Vec<T>> for Section<T> {
    fn from(items: Vec<T>) -> Self {
        let owner = Arc::new(items);
        Section { items: NonNull::from(owner.as_slice()), owner }
    }
}

impl<T: Pod + Send + Sync> From<Buffer<T>> for Section<T> {
    fn from(mut buffer: Buffer<T>) -> Self {
        // The mapping outlives the descriptor, of which a process has few.
        buffer.spill = None;
        let owner = Arc::new(buffer);
        Section { items: NonNull::from(&owner[..]), owner }
    }
}

impl Section<u8> {
    pub fn map(file: &File) -> io::Result<Section<u8>> {
        // SAFETY: an index file is replaced by renaming and never changed in place. A process that overwrites
        // or truncates one while it is open breaks that contract, as the documentation of `Document::open` says.
        let owner = Arc::new(unsafe { Mmap::map(file)? });
        Ok(Section { items: NonNull::from(&owner[..]), owner })
    }

    /// `len` bytes from `start` as items, if they are there and aligned.
    pub fn cast<T: Pod>(&self, start: u64, len: u64) -> Option<Section<T>> {
        let bytes = self.get(usize::try_from(start).ok()?..)?.get(..usize::try_from(len).ok()?)?;
        let items: &[T] = bytemuck::try_cast_slice(bytes).ok()?;
        Some(Section { items: NonNull::from(items), owner: Arc::clone(&self.owner) })
    }
}

/// A vector for arrays that grow with the document: on the heap, then in a mapping, then in a temporary file.
pub(crate) struct Buffer<T> {
    /// Points into `memory`, which holds `capacity` initialized items.
    start: NonNull<T>,
    len: usize,
    capacity: usize,
    memory: Memory,
    spill: Option<File>,
}

enum Memory {
    /// Words, so that every type in a file is aligned.
    Heap(Vec<u64>),
    Mapped(MmapMut),
}

// SAFETY: a buffer owns its memory as a `Vec<T>` does.
unsafe impl<T: Send> Send for Buffer<T> {}
// SAFETY: as above.
unsafe impl<T: Sync> Sync for Buffer<T> {}

impl<T> Default for Buffer<T> {
    fn default() -> Self {
        Buffer { start: NonNull::dangling(), len: 0, capacity: 0, memory: Memory::Heap(Vec::new()), spill: None }
    }
}

impl<T: Pod> Buffer<T> {
    pub fn zeroed(len: usize) -> Self {
        let mut buffer = Buffer::default();
        buffer.grow(len);
        buffer.len = len;
        buffer
    }

    #[inline(always)]
    pub fn push(&mut self, item: T) {
        if self.len == self.capacity {
            self.grow(1);
        }
        // SAFETY: `len < capacity`.
        unsafe { self.start.add(self.len).write(item) };
        self.len += 1;
    }

    #[inline(always)]
    pub fn extend_from_slice(&mut self, items: &[T]) {
        if self.capacity - self.len < items.len() {
            self.grow(items.len());
        }
        // SAFETY: there is room for `items`, which cannot overlap memory that `self` borrows exclusively.
        unsafe { self.start.add(self.len).as_ptr().copy_from_nonoverlapping(items.as_ptr(), items.len()) };
        self.len += items.len();
    }

    pub fn clear(&mut self) {
        self.len = 0;
    }

    #[cold]
    fn grow(&mut self, more: usize) {
        const { assert!(align_of::<T>() <= align_of::<u64>()) };
        let items = self.len.saturating_add(more).max(2 * self.capacity);
        let bytes = items.checked_mul(size_of::<T>()).expect("capacity overflow").max(256);
        if let (Memory::Heap(words), true) = (&mut self.memory, bytes < MAPPED_FROM) {
            words.resize(bytes.div_ceil(size_of::<u64>()), 0);
        } else {
            let bytes = bytes.next_multiple_of(MAPPED_FROM);
            // Without room for a temporary file, memory may still do.
            let spilled = bytes > SPILLED_ABOVE && self.grow_file(bytes).is_ok();
            if !spilled && self.grow_mapping(bytes).is_err() {
                handle_alloc_error(Layout::array::<u8>(bytes).unwrap_or(Layout::new::<T>()));
            }
        }
        let memory: &mut [u8] = match &mut self.memory {
            Memory::Heap(words) => bytemuck::cast_slice_mut(words),
            Memory::Mapped(mapping) => mapping,
        };
        self.capacity = memory.len() / size_of::<T>();
        self.start = NonNull::from(memory).cast();
    }

    fn grow_mapping(&mut self, bytes: usize) -> io::Result<()> {
        #[cfg(target_os = "linux")]
        if let (Memory::Mapped(mapping), None) = (&mut self.memory, &self.spill) {
            // SAFETY: the mapping is anonymous, so no file's end can fall inside it.
            return unsafe { mapping.remap(bytes, memmap2::RemapOptions::new().may_move(true)) };
        }
        let mapping = MmapMut::map_anon(bytes)?;
        #[cfg(target_os = "linux")]
        let _ = mapping.advise(memmap2::Advice::HugePage);
        self.move_to(mapping);
        self.spill = None;
        Ok(())
    }

    fn grow_file(&mut self, bytes: usize) -> io::Result<()> {
        let in_file = self.spill.is_some();
        let file = self.spill.take().map_or_else(tempfile::tempfile, Ok)?;
        // Blocks are taken now: on a full disk, a write to a hole in a mapped file would end the process.
        #[cfg(target_os = "linux")]
        let reserved = rustix::fs::fallocate(&file, rustix::fs::FallocateFlags::empty(), 0, bytes as u64);
        #[cfg(not(target_os = "linux"))]
        let reserved = file.set_len(bytes as u64);
        // SAFETY: the file has no name, so nothing else can change it.
        let mapping = reserved.map_err(io::Error::from).and_then(|()| unsafe { MmapMut::map_mut(&file) });
        if in_file || mapping.is_ok() {
            self.spill = Some(file);
        }
        if in_file {
            self.memory = Memory::Mapped(mapping?);
        } else {
            self.move_to(mapping?);
        }
        Ok(())
    }

    /// Leaves `start` dangling, for `grow` to set.
    fn move_to(&mut self, mut mapping: MmapMut) {
        let used: &[u8] = bytemuck::cast_slice(self);
        mapping[..used.len()].copy_from_slice(used);
        self.memory = Memory::Mapped(mapping);
    }
}

impl<T> Deref for Buffer<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        // SAFETY: `start` is aligned and points at `len` or more initialized items.
        unsafe { std::slice::from_raw_parts(self.start.as_ptr(), self.len) }
    }
}

impl<T> DerefMut for Buffer<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        // SAFETY: as in `deref`, and `self` is borrowed exclusively.
        unsafe { std::slice::from_raw_parts_mut(self.start.as_ptr(), self.len) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_buffer_keeps_its_items_through_every_kind_of_memory() {
        let block: Vec<u64> = (0..1000).collect();
        let mut buffer = Buffer::default();
        while buffer.len() * 8 <= 2 * SPILLED_ABOVE {
            buffer.extend_from_slice(&block);
            buffer.push(buffer.len() as u64);
        }
        assert!(buffer.spill.is_some());
        let section = Section::from(buffer);
        for (index, chunk) in section.chunks(1001).enumerate() {
            assert_eq!((&chunk[..1000], chunk[1000]), (&block[..], index as u64 * 1001 + 1000));
        }
    }
}
