//! The path summary: each distinct path from the root once, with statistics and the nodes that have it.

use std::collections::hash_map::Entry;

use bytemuck::{Pod, Zeroable};
use foldhash::HashMap;

use super::by_name::for_each_named;
use super::{group, sizes_to_starts};
use crate::document::{Buffer, Label, PAGE, Section, Tree, stored};

/// A path's rank in the summary's own preorder. The document node's path is 0.
pub(crate) type PathId = u32;

#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Path {
    pub label: Label,
    pub parent: PathId,
    /// The last path that extends this one, or this one.
    pub end: PathId,
    pub count: u32,
    /// The fewest and the most nodes of this path under one node of the parent path.
    pub min_fanout: u32,
    pub max_fanout: u32,
}

stored! {
    pub(crate) struct Summary {
        paths: Section<Path>,
        /// The sequences of the paths of elements and attributes. The others' would be large and seldom useful.
        nodes: Section<u32>,
        starts: Section<u32>,
    }
}

impl Summary {
    pub fn len(&self) -> u32 {
        self.paths.len() as u32
    }

    #[inline]
    pub fn path(&self, id: PathId) -> Path {
        let path = self.paths.get(id as usize).copied().unwrap_or_default();
        Path { parent: path.parent.min(id.saturating_sub(1)), end: path.end.min(self.len()).max(id), ..path }
    }

    /// The paths that extend `id` by one step.
    pub fn members(&self, id: PathId) -> impl Iterator<Item = PathId> {
        let end = self.path(id).end;
        let after = move |id: PathId| id.checked_add(1).filter(|&next| next <= end);
        std::iter::successors(after(id), move |&member| after(self.path(member).end))
    }

    /// The nodes of an element's or an attribute's path.
    pub fn sequence(&self, id: PathId) -> &[u32] {
        group(&self.nodes, &self.starts, id as usize)
    }

    pub fn build(tree: &Tree) -> Summary {
        let (found, named) = find_paths(tree);
        let (paths, ids) = in_preorder(&found);
        let mut starts: Vec<u32> =
            paths.iter().map(|path| if path.label.is_named() { path.count } else { 0 }).collect();
        starts.push(0);
        let mut nodes = Buffer::zeroed(sizes_to_starts(&mut starts, 0) as usize);
        let mut next: Vec<u32> = ids.iter().map(|&id| starts[id as usize]).collect();
        let mut named = named.iter();
        for_each_named(tree, |pre, _| {
            if let Some(&path) = named.next().filter(|_| pre > 0) {
                nodes[next[path as usize] as usize] = pre;
                next[path as usize] += 1;
            }
        });
        Summary { paths: paths.into(), nodes: nodes.into(), starts: starts.into() }
    }
}

/// A path while the document is read, known by the order of its first node.
#[derive(Default)]
struct Found {
    path: Path,
    /// The parent of its last node, and how many nodes of this path that one has so far.
    last_parent: u32,
    fanout: u32,
    parents: u32,
}

impl Found {
    #[inline(always)]
    fn close_family(&mut self) {
        self.path.count += self.fanout;
        self.path.min_fanout = self.path.min_fanout.min(self.fanout);
        self.path.max_fanout = self.path.max_fanout.max(self.fanout);
        self.parents += 1;
        self.fanout = 0;
    }
}

/// Returns the paths, and the path of each element and attribute.
fn find_paths(tree: &Tree) -> (Vec<Found>, Buffer<u32>) {
    let first = |label, parent, last_parent| Found {
        path: Path { label, parent, min_fanout: u32::MAX, ..Path::default() },
        last_parent,
        ..Found::default()
    };
    let mut found = vec![Found { fanout: 1, ..first(Label::default(), 0, 0) }];
    let mut by_step: HashMap<u64, u32> = HashMap::default();
    let mut named = Buffer::default();
    // The last node of each level, with its path.
    let mut open = vec![(0u32, 0u32)];
    let [mut labels, mut levels] = [[0; PAGE]; 2];
    for (page, start) in (0..tree.len()).step_by(PAGE).enumerate() {
        tree.labels.decode_page(page, &mut labels);
        tree.levels.decode_page(page, &mut levels);
        let (mut named_here, mut named_count) = ([0; PAGE], 0);
        for slot in usize::from(page == 0)..PAGE.min((tree.len() - start) as usize) {
            let (label, level) = (Label(labels[slot]), (levels[slot] as usize).clamp(1, open.len()));
            let (parent, parent_path) = open[level - 1];
            let id = match by_step.entry(u64::from(parent_path) << 32 | u64::from(label.0)) {
                Entry::Occupied(known) => *known.get(),
                Entry::Vacant(new) => {
                    found.push(first(label, parent_path, parent));
                    *new.insert(found.len() as u32 - 1)
                }
            };
            let path = &mut found[id as usize];
            if path.last_parent != parent {
                path.close_family();
                path.last_parent = parent;
            }
            path.fanout += 1;
            match open.get_mut(level) {
                Some(last) => *last = (start + slot as u32, id),
                None => open.push((start + slot as u32, id)),
            }
            named_here[named_count % PAGE] = id;
            named_count += usize::from(label.is_named());
        }
        named.extend_from_slice(&named_here[..named_count]);
    }
    found.iter_mut().for_each(Found::close_family);
    (found, named)
}

/// Returns the finished paths, and the id of each found one.
fn in_preorder(found: &[Found]) -> (Vec<Path>, Vec<PathId>) {
    let mut sizes = vec![1u32; found.len()];
    for index in (1..found.len()).rev() {
        sizes[found[index].path.parent as usize] += sizes[index];
    }
    let mut ids = vec![0; found.len()];
    let mut next_member = vec![1; found.len()];
    let mut paths = vec![Path::default(); found.len()];
    for (index, Found { path, parents, .. }) in found.iter().enumerate() {
        let parent = path.parent as usize;
        if index > 0 {
            ids[index] = next_member[parent];
            next_member[parent] += sizes[index];
            next_member[index] = ids[index] + 1;
        }
        let min_fanout = if *parents < found[parent].path.count { 0 } else { path.min_fanout };
        paths[ids[index] as usize] =
            Path { parent: ids[parent], end: ids[index] + sizes[index] - 1, min_fanout, ..*path };
    }
    (paths, ids)
}
