//! Syntax tree to plan: names resolved, types checked, steps rewritten and given their way to the nodes.

mod access;
mod compile;
mod cost;
mod group;
mod names;
mod path;
mod predicates;
mod reach;
mod rewrite;

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::sync::Arc;

pub(crate) use group::{Group, Share};
pub(crate) use names::Resolver;
use reach::Place;
pub(crate) use rewrite::Rewrite;

use crate::options::{Bindings, Strategy};
use crate::partitions::{PathId, Summary};
use crate::step::Operator;
use crate::store::Store;
use crate::value::NodeSet;
use crate::xpath::XPathError;
use crate::xpath::ast::{self, Arithmetic, Comparison, Function};
use crate::xpath::regex::Pattern;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Type {
    Nodes,
    Boolean,
    Number,
    String,
}

/// What an expression depends on.
#[derive(Clone, Copy, Default)]
pub(crate) struct Uses {
    pub node: bool,
    pub position: bool,
    pub size: bool,
    /// Looks far from its context, so that chunks of contexts would each repeat much of the work.
    pub far: bool,
}

impl Uses {
    pub fn is_positional(self) -> bool {
        self.position || self.size
    }

    pub fn is_invariant(self) -> bool {
        !self.node && !self.is_positional()
    }
}

pub(crate) struct Expr<'d> {
    pub op: Op<'d>,
    pub ty: Type,
    pub uses: Uses,
    /// Estimated nanoseconds for one context.
    pub cost: f64,
    /// For one context: how many nodes a node-set has, or how likely any other value is to be true.
    pub estimate: f64,
    /// Where an invariant's value is kept once it is known.
    pub slot: Option<usize>,
}

/// Operands are converted to the type that their operator wants, as XPath's functions convert.
pub(crate) enum Op<'d> {
    Boolean(bool),
    Number(f64),
    String(&'d [u8]),
    Or(Vec<Expr<'d>>),
    And(Vec<Expr<'d>>),
    Compare(Box<Expr<'d>>, Vec<(Comparison, Expr<'d>)>),
    Arithmetic(Box<Expr<'d>>, Vec<(Arithmetic, Expr<'d>)>),
    Negate(Box<Expr<'d>>),
    Call(Call<'d>),
    Context,
    Root,
    Given(Cow<'d, NodeSet>),
    Path(Box<Expr<'d>>, Vec<Step<'d>>),
    Union(Vec<Expr<'d>>),
    /// Its first predicate is positional; earlier ones are a `self` step.
    Filter(Box<Expr<'d>>, Vec<Predicate<'d>>),
}

pub(crate) struct Call<'d> {
    pub function: Function,
    /// The context node is written out where it is the default. `lang` gets its `xml:lang` attribute last.
    pub args: Vec<Expr<'d>>,
    /// The regular expression, if it is a constant.
    pub pattern: Option<Box<Pattern>>,
    /// The text and the offset that an error points at.
    pub source: (&'d str, usize),
}

pub(crate) struct Step<'d> {
    /// Its place among the plan's steps.
    pub id: usize,
    pub operator: Operator<'d>,
    /// The predicates before the first positional one. They apply to the step's whole set of nodes.
    pub filters: Vec<Expr<'d>>,
    /// The rest, which apply to each context's own sequence.
    pub positional: Vec<Predicate<'d>>,
    pub written: &'d ast::NodeTest,
    /// Its predicates as they are written.
    pub conditions: Vec<&'d ast::Expr>,
    pub via: Via,
    /// The paths that its nodes can have, if they are known. All that follows the step was planned for those.
    pub paths: Option<Arc<[PathId]>>,
    /// The nodes that it gives for all contexts together.
    pub estimate: f64,
}

/// Where a step finds its nodes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Via {
    RTree,
    Columns,
    Partition,
    Sequences,
    Values,
}

pub(crate) enum Predicate<'d> {
    /// Looks at the node alone.
    Test(Expr<'d>),
    /// Compares `position()` with numbers that depend on `last()` at most, joined by `and` and `or`. So it keeps a few
    /// ranges of each sequence.
    Ranges(Expr<'d>),
    /// Is evaluated for each node in each sequence.
    General(Expr<'d>),
}

/// Plans expressions for one document and one evaluation.
pub(crate) struct Planner<'d> {
    store: &'d Store,
    resolver: Resolver<'d>,
    strategy: Strategy,
    summary: Option<&'d Summary>,
    /// The text of the expression that is being planned.
    text: &'d str,
    /// How many more paths may be looked at. After that, steps are planned without the summary.
    effort: usize,
    /// How many more nodes may be copied into lists.
    list_space: usize,
    /// Set while a predicate is planned only to see whether the summary decides it.
    is_probing: bool,
    /// Whether a regular expression so far is not a constant, so that evaluating it can fail.
    pub has_open_patterns: bool,
    pub slots: usize,
    pub steps: usize,
    pub rewrites: BTreeSet<Rewrite>,
}

impl<'d> Planner<'d> {
    pub fn new(store: &'d Store, bindings: &'d Bindings, strategy: Strategy) -> Self {
        Planner {
            store,
            resolver: Resolver::new(&store.tree, bindings),
            strategy,
            summary: store.summary.get().filter(|_| strategy == Strategy::Auto),
            text: "",
            // Looking at a path costs what joining several nodes does.
            effort: (store.tree.len() as usize / 64).clamp(5_000, 100_000),
            list_space: store.tree.len() as usize,
            is_probing: false,
            has_open_patterns: false,
            slots: 0,
            steps: 0,
            rewrites: BTreeSet::new(),
        }
    }

    /// Plans an expression for one context node.
    pub fn query(&mut self, text: &'d str, expr: &'d ast::Expr, is_at_root: bool) -> Result<Expr<'d>, XPathError> {
        self.text = text;
        self.compile(expr, &self.start(is_at_root))
    }

    fn start(&self, is_at_root: bool) -> Place {
        if is_at_root { self.root() } else { Place::anywhere(1.0) }
    }

    fn error(&self, at: usize, message: impl Into<String>) -> XPathError {
        XPathError::new(self.text, at, message)
    }

    fn may_rewrite(&self) -> bool {
        self.strategy == Strategy::Auto
    }

    fn note(&mut self, rewrite: Rewrite) {
        if !self.is_probing {
            self.rewrites.insert(rewrite);
        }
    }
}
