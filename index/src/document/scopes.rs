//! Namespace declarations, from which namespace nodes are made on demand.
//!
//! A binding is a name: the prefix, in the namespace that it is bound to.

use std::sync::Arc;

use bytemuck::{Pod, Zeroable};
use foldhash::{HashMap, HashSet};
use parking_lot::Mutex;

use super::file::{FileReader, FormatError};
use super::memory::{Buffer, Section};
use super::names::Names;
use super::stored::{Sections, Stored, stored};
use crate::xml::NameId;

/// The scope outside every declaration. The others count from 1.
const OUTERMOST: u32 = 0;
/// The most bindings that the memo holds.
const MEMO_CAPACITY: usize = 1 << 22;

/// An element that declares namespaces.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Scope {
    element: u32,
    outer: u32,
    /// Its bindings run from the end of the scope before it to here.
    bindings_end: u64,
}

/// From `first` to the next run, nodes lie in `scope`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Run {
    first: u32,
    scope: u32,
}

/// What is in scope where it has been asked, so that nested scopes need not each walk out to the root.
#[derive(Default)]
struct Memo(Mutex<Known>);

#[derive(Default)]
struct Known {
    memo: HashMap<u32, Arc<[NameId]>>,
    memo_len: usize,
}

impl Stored for Memo {
    fn store<'a>(&'a self, _: &str, _: &mut Sections<'a>) {}

    fn restore(_: &str, _: &FileReader) -> Result<Self, FormatError> {
        Ok(Memo::default())
    }
}

stored! {
    pub(super) struct Scopes {
        scopes: Section<Scope>,
        bindings: Section<u32>,
        runs: Section<Run>,
        memo: Memo,
    }
}

impl Scopes {
    fn at(&self, pre: u32) -> u32 {
        self.runs[..self.runs.partition_point(|run| run.first <= pre)].last().map_or(OUTERMOST, |run| run.scope)
    }

    fn get(&self, scope: u32) -> Option<&Scope> {
        self.scopes.get(scope.checked_sub(1)? as usize)
    }

    fn bindings(&self, scope: u32) -> impl DoubleEndedIterator<Item = NameId> {
        let end = |scope| self.get(scope).map_or(0, |scope| scope.bindings_end as usize);
        self.bindings.get(end(scope.saturating_sub(1))..end(scope)).unwrap_or_default().iter().map(|&id| NameId(id))
    }

    /// The declarations written on an element, `xmlns=""` included.
    pub fn declared(&self, element: u32) -> impl Iterator<Item = NameId> {
        let scope = self.at(element);
        self.bindings(if self.get(scope).is_some_and(|scope| scope.element == element) { scope } else { OUTERMOST })
    }

    /// An element's namespace nodes: `xml`, then the rest in the order of their declarations.
    pub fn in_scope(&self, element: u32, names: &Names) -> Arc<[NameId]> {
        let asked = self.at(element);
        let Known { memo, memo_len } = &mut *self.memo.0.lock();
        if let Some(known) = memo.get(&asked) {
            return Arc::clone(known);
        }
        let mut inside_out = Vec::new();
        let mut scope = asked;
        loop {
            match (memo.get(&scope), self.get(scope)) {
                (Some(known), _) => break inside_out.extend(known.iter().rev()),
                (None, None) => break inside_out.push(NameId::XML_BINDING),
                (None, Some(record)) => {
                    inside_out.extend(self.bindings(scope).rev());
                    scope = record.outer.min(scope - 1);
                }
            }
        }
        let mut prefixes = HashSet::default();
        inside_out.retain(|&binding| prefixes.insert(names.qualified(binding)) && !names.uri(binding).is_empty());
        let bindings: Arc<[NameId]> = inside_out.into_iter().rev().collect();
        *memo_len += bindings.len();
        if *memo_len > MEMO_CAPACITY {
            (*memo, *memo_len) = (HashMap::default(), bindings.len());
        }
        memo.insert(asked, Arc::clone(&bindings));
        bindings
    }
}

#[derive(Default)]
pub(super) struct ScopesBuilder {
    scopes: Buffer<Scope>,
    bindings: Buffer<u32>,
    runs: Buffer<Run>,
    current: u32,
    /// The element of the current scope, or the document node.
    element: u32,
}

impl ScopesBuilder {
    pub fn declare(&mut self, element: u32, binding: NameId) {
        if element != self.element {
            self.scopes.push(Scope { element, outer: self.current, bindings_end: 0 });
            self.enter(self.scopes.len() as u32, element);
        }
        self.bindings.push(binding.0);
        if let Some(scope) = self.scopes.last_mut() {
            scope.bindings_end = self.bindings.len() as u64;
        }
    }

    #[inline(always)]
    pub fn close(&mut self, element: u32, next: u32) {
        if element == self.element && self.current != OUTERMOST {
            self.enter(self.scopes[self.current as usize - 1].outer, next);
        }
    }

    fn enter(&mut self, scope: u32, first: u32) {
        self.current = scope;
        self.element = scope.checked_sub(1).map_or(0, |index| self.scopes[index as usize].element);
        self.runs.push(Run { first, scope });
    }

    pub fn finish(self) -> Scopes {
        let (scopes, bindings, runs) = (self.scopes.into(), self.bindings.into(), self.runs.into());
        Scopes { scopes, bindings, runs, memo: Memo::default() }
    }
}
