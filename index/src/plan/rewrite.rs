//! The planner's rewrites, each with the case in which it would be wrong.

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Rewrite {
    /// `//x` is `descendant::x`. Wrong across a positional predicate, which counts under each parent.
    Descendants,
    /// `//x[1]` starts from the parents of `descendant::x`, not from every node. Wrong for any axis but child.
    Parents,
    /// `*[local-name() = 'x']` is `*:x`. Wrong after another predicate, or in one that looks at positions.
    Named,
    /// A step that no path of the summary passes is empty. Wrong if the context's paths are not all known.
    Empty,
    /// A path exists if each of its steps has a least fan-out of 1. Wrong if a step has a predicate.
    Certain,
    /// Steps from all nodes of some paths give all nodes of other paths. Wrong after a predicate, and upwards
    /// unless every node of the path above has such a child.
    Sequences,
    /// A run of downward steps is one descendant step into path sequences. Wrong if one of the context's paths
    /// extends another, or if a step inside the run has a predicate.
    Run,
    /// A predicate that the summary decides for each path selects paths. Wrong after a positional predicate.
    Decided,
    /// An equality with a string looks its candidates up by value. Wrong after a positional predicate, and for
    /// a number, which many strings equal.
    Lookup,
    /// Conditions run in the order of their cost and selectivity. Wrong across a positional predicate.
    Order,
}

impl Rewrite {
    #[cfg(test)]
    pub const ALL: [Rewrite; 10] = {
        use Rewrite::*;
        [Descendants, Parents, Named, Empty, Certain, Sequences, Run, Decided, Lookup, Order]
    };

    pub fn describe(self) -> &'static str {
        match self {
            Rewrite::Descendants => "// is one descendant step",
            Rewrite::Parents => "// starts from the parents of its matches",
            Rewrite::Named => "a condition on local-name() is a name test",
            Rewrite::Empty => "the summary proves a path empty",
            Rewrite::Certain => "the summary proves that a path exists",
            Rewrite::Sequences => "steps are resolved on the summary",
            Rewrite::Run => "downward steps are one join with path sequences",
            Rewrite::Decided => "a predicate selects whole paths",
            Rewrite::Lookup => "an equality is looked up by value",
            Rewrite::Order => "conditions are reordered",
        }
    }
}
