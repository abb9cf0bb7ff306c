//! One step in the pre/post plane: the R-tree's leaves, the step's windows, its contexts and its result.
//!
//! In a large document all nodes lie close to the diagonal. So its picture has a second panel, which magnifies the
//! place of one result, and bands that show where along pre the contexts, windows and results are.

use super::outline::step_name;
use super::svg::Svg;
use crate::plan::Step;
use crate::rtree::{Interval, LEAF, Window};
use crate::step::{sorted, windows};
use crate::store::Store;

const SIDE: i32 = 400;
const LEFT: i32 = 70;
const TOP: i32 = 80;
const PADDING: i32 = 14;
/// A panel with at most this many nodes draws each, and one with at most `NAMED` names each.
const DRAWN: u32 = 120;
const NAMED: u32 = 40;

pub(crate) struct Picture<'a> {
    pub store: &'a Store,
    pub title: &'a str,
    pub step: Option<&'a Step<'a>>,
    /// Sets of ranked nodes.
    pub contexts: &'a [u32],
    pub result: &'a [u32],
}

/// A square part of the plane at a place in the picture.
#[derive(Clone, Copy)]
struct Panel {
    left: i32,
    pre: Interval,
    post: Interval,
}

impl Panel {
    fn scale(value: f64, range: Interval) -> i32 {
        let share = (value - f64::from(range.min)) / f64::from(range.max.saturating_sub(range.min).max(1));
        (f64::from(PADDING) + share * f64::from(SIDE - 2 * PADDING)).clamp(0.0, SIDE.into()).round() as i32
    }

    fn at(&self, pre: f64, post: f64) -> (i32, i32) {
        (self.left + Panel::scale(pre, self.pre), TOP + SIDE - Panel::scale(post, self.post))
    }

    fn area(&self, svg: &mut Svg, class: &'static str, pre: Interval, post: Interval) {
        if pre.meets(self.pre) && post.meets(self.post) {
            let top_left = self.at(f64::from(pre.min) - 0.5, f64::from(post.max) + 0.5);
            svg.rect(class, top_left, self.at(f64::from(pre.max) + 0.5, f64::from(post.min) - 0.5));
        }
    }
}

impl Picture<'_> {
    pub fn draw(&self) -> String {
        let tree = &self.store.tree;
        let windows = match self.step {
            Some(step) if !self.contexts.is_empty() => windows::of(tree, step.operator.axis, self.contexts),
            _ => Vec::new(),
        };
        let (all, is_large) = (Interval::new(0, tree.len() - 1), tree.len() > DRAWN);
        let width = if is_large { 2 * (LEFT + SIDE) + 70 } else { LEFT + SIDE + 170 };
        let mut svg = Svg::new(width, TOP + SIDE + if is_large { 90 } else { 44 });
        svg.text("title", (16, 24), self.title, width as usize / 9 - 4);
        self.legend(&mut svg, windows.len());
        let whole = Panel { left: LEFT, pre: all, post: all };
        self.panel(&mut svg, &whole, &windows);
        if is_large {
            self.bands(&mut svg, &whole, &windows);
            let first = self.focus().saturating_sub(DRAWN / 2).min(tree.len() - DRAWN);
            let pre = Interval::new(first, first + DRAWN - 1);
            // The posts of the few large subtrees that start here lie far above the rest.
            let post = Interval::new(self.post_range(pre).min, pre.max);
            self.panel(&mut svg, &Panel { left: 2 * LEFT + SIDE, pre, post }, &windows);
        }
        svg.finish()
    }

    /// The first result that has a context close enough to be magnified with it.
    fn focus(&self) -> u32 {
        let has_context = |&&node: &&u32| {
            !sorted::between(self.contexts, node.saturating_sub(DRAWN / 3), node.saturating_add(DRAWN / 3)).is_empty()
        };
        self.result.iter().find(has_context).or(self.result.first()).or(self.contexts.first()).copied().unwrap_or(0)
    }

    fn legend(&self, svg: &mut Svg, windows: usize) {
        let step = self.step.map_or("no step".to_owned(), |step| format!("step {}", step_name(step)));
        svg.text("", (16, 43), &step, 70);
        let entries = [
            ("leaf", "leaves", self.store.rtree().leaves.boxes.len()),
            ("window", "windows", windows),
            ("context", "contexts", self.contexts.len()),
            ("result", "results", self.result.len()),
        ];
        for (x, (class, name, count)) in (LEFT..).step_by(135).zip(entries) {
            match class {
                "leaf" | "window" => svg.rect(class, (x, 56), (x + 10, 66)),
                _ => svg.dot(class, (x + 5, 61), 4),
            }
            svg.text("", (x + 16, 65), &format!("{name}: {count}"), 30);
        }
    }

    fn panel(&self, svg: &mut Svg, panel: &Panel, windows: &[Window]) {
        let (tree, Panel { left, pre, post }) = (&self.store.tree, *panel);
        let (len, bottom) = (pre.max - pre.min + 1, TOP + SIDE);
        svg.rect("frame", (left, TOP), (left + SIDE, bottom));
        svg.text("small", (left, bottom + 13), &pre.min.to_string(), 12);
        svg.text("small end", (left + SIDE, bottom + 13), &pre.max.to_string(), 12);
        svg.text("small end", (left - 4, bottom), &post.min.to_string(), 12);
        svg.text("small end", (left - 4, TOP + 10), &post.max.to_string(), 12);
        svg.text("", (left + SIDE / 2 - 9, bottom + 15), "pre", 4);
        svg.text("end", (left - 6, TOP + SIDE / 2), "post", 4);
        for leaf in self.store.rtree().leaves.boxes.iter() {
            panel.area(svg, "leaf", leaf.pre, leaf.post);
        }
        for window in windows.iter().filter(|window| window.pre.meets(pre)) {
            let implied = self.post_range(window.pre);
            let bounds = Interval::new(window.post.min.max(implied.min), window.post.max.min(implied.max));
            panel.area(svg, "window", window.pre, if window.post == Interval::ALL { implied } else { bounds });
        }
        let place = |node: u32| panel.at(node.into(), tree.post(node).into());
        let visible = |nodes| {
            sorted::between(nodes, pre.min, pre.max).iter().copied().filter(|&node| post.holds(tree.post(node)))
        };
        let every: Vec<u32> = (pre.min..=pre.max).filter(|_| len <= DRAWN).take(DRAWN as usize).collect();
        let radius = if len <= NAMED { 4 } else { 2 + i32::from(len <= DRAWN) };
        visible(&every).for_each(|node| svg.dot("node", place(node), radius - 1));
        visible(self.contexts).for_each(|node| svg.dot("context", place(node), radius + 2));
        visible(self.result).for_each(|node| svg.dot("result", place(node), radius));
        let is_marked =
            |node: &u32| self.contexts.binary_search(node).is_ok() || self.result.binary_search(node).is_ok();
        let mut named: Vec<(i32, i32)> = Vec::new();
        for node in visible(&every).filter(|node| len <= NAMED || is_marked(node)) {
            let (x, y) = place(node);
            if named.iter().all(|other| (other.1 - y).abs() >= 9 || (other.0 - x).abs() > 90) {
                named.push((x, y));
                // Among many nodes there is room above the diagonal, which is to the left.
                let (class, x) = if len <= NAMED { ("small", x + 9) } else { ("small end", x - 9) };
                svg.text(class, (x, y + 4), &tree.names.step(tree.label(node)), 16);
            }
        }
    }

    fn bands(&self, svg: &mut Svg, panel: &Panel, windows: &[Window]) {
        let points = |nodes: &[u32]| nodes.iter().map(|&node| Interval::point(node)).collect();
        let bands: [(_, _, Vec<Interval>); 3] = [
            ("context", "contexts", points(self.contexts)),
            ("window", "windows", windows.iter().map(|window| window.pre).collect()),
            ("result", "results", points(self.result)),
        ];
        for (top, (class, name, ranges)) in (TOP + SIDE + 26..).step_by(18).zip(bands) {
            svg.text("small end", (panel.left - 4, top + 9), name, 10);
            let x = |pre: u32| panel.at(pre.into(), 0.0).0;
            ranges.iter().for_each(|range| svg.rect(class, (x(range.min), top), (x(range.max), top + 10)));
        }
    }

    /// The post ranks of the nodes in a range: exact for a short one, else by the leaves.
    fn post_range(&self, pre: Interval) -> Interval {
        if (pre.max - pre.min) as usize <= 4 * LEAF {
            return (pre.min..=pre.max)
                .map(|node| Interval::point(self.store.tree.post(node)))
                .fold(Interval::EMPTY, Interval::hull);
        }
        let leaves =
            self.store.rtree().leaves.boxes.iter().take(pre.max as usize / LEAF + 1).skip(pre.min as usize / LEAF);
        leaves.fold(Interval::EMPTY, |range, leaf| range.hull(leaf.post))
    }
}
