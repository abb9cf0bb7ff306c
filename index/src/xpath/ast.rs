//! The syntax tree. Chains of operators and steps are flat lists, so only brackets make the tree deep.

use crate::model::Axis;

#[derive(Debug)]
pub(crate) struct Expr {
    pub kind: ExprKind,
    /// The byte offset in the expression's text that an error about this part points at.
    pub at: usize,
}

impl Expr {
    /// The parts that are evaluated in this expression's own context: all but predicates.
    pub fn operands(&self) -> Vec<&Expr> {
        match &self.kind {
            ExprKind::Or(terms) | ExprKind::And(terms) | ExprKind::Union(terms) | ExprKind::Call(_, terms) => {
                terms.iter().collect()
            }
            ExprKind::Compare(first, rest) => {
                std::iter::once(&**first).chain(rest.iter().map(|(_, expr)| expr)).collect()
            }
            ExprKind::Arithmetic(first, rest) => {
                std::iter::once(&**first).chain(rest.iter().map(|(_, expr)| expr)).collect()
            }
            ExprKind::Negate(inner) | ExprKind::Filter(inner, _) | ExprKind::Path(Start::Expr(inner), _) => vec![inner],
            ExprKind::Path(..) | ExprKind::Literal(_) | ExprKind::Number(_) | ExprKind::Variable(..) => Vec::new(),
        }
    }

    /// Every step, those in predicates too, in the order of the text.
    pub fn steps(&self) -> Vec<&Step> {
        let (mut parts, mut all) = (vec![self], Vec::new());
        while let Some(part) = parts.pop() {
            parts.extend(part.operands());
            match &part.kind {
                ExprKind::Filter(_, predicates) => parts.extend(predicates),
                ExprKind::Path(_, steps) => {
                    parts.extend(steps.iter().flat_map(|step| &step.predicates));
                    all.extend(steps);
                }
                _ => {}
            }
        }
        all.sort_by_key(|step| step.at);
        all
    }
}

/// Parts are equal wherever they stand in their texts.
impl PartialEq for Expr {
    fn eq(&self, other: &Expr) -> bool {
        super::with_stack(|| self.kind == other.kind)
    }
}

impl PartialEq for Step {
    fn eq(&self, other: &Step) -> bool {
        (self.axis, &self.test, &self.predicates) == (other.axis, &other.test, &other.predicates)
    }
}

impl Clone for Expr {
    fn clone(&self) -> Expr {
        super::with_stack(|| Expr { kind: self.kind.clone(), at: self.at })
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum ExprKind {
    Or(Vec<Expr>),
    And(Vec<Expr>),
    /// Comparisons of one precedence level, applied from left to right.
    Compare(Box<Expr>, Vec<(Comparison, Expr)>),
    /// Operators of one precedence level, applied from left to right.
    Arithmetic(Box<Expr>, Vec<(Arithmetic, Expr)>),
    /// An odd run of minus signs. An even one is a call of `number`.
    Negate(Box<Expr>),
    Union(Vec<Expr>),
    /// Abbreviations are written out: `//` is a `descendant-or-self::node()` step. `/` alone has no steps.
    Path(Start, Vec<Step>),
    /// A primary expression with at least one predicate.
    Filter(Box<Expr>, Vec<Expr>),
    Literal(String),
    Number(f64),
    Variable(Qualifier, String),
    /// The number of arguments is one that the function takes.
    Call(Function, Vec<Expr>),
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Start {
    Root,
    Context,
    Expr(Box<Expr>),
}

#[derive(Clone, Debug)]
pub(crate) struct Step {
    pub axis: Axis,
    pub test: NodeTest,
    pub predicates: Vec<Expr>,
    /// The byte offset of the node test.
    pub at: usize,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum NodeTest {
    Node,
    Text,
    Comment,
    Instruction(Option<String>),
    /// Without a local name, any matches. `*` is `Name(Qualifier::Any, None)`.
    Name(Qualifier, Option<String>),
}

/// What stands before a local name.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Qualifier {
    None,
    /// `*:`
    Any,
    /// `prefix:`
    Prefix(String),
    /// `Q{uri}`
    Uri(String),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Comparison {
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
}

impl Comparison {
    /// The comparison that says the same with its operands swapped.
    pub fn mirrored(self) -> Comparison {
        match self {
            Comparison::Equal | Comparison::NotEqual => self,
            Comparison::Less => Comparison::Greater,
            Comparison::LessOrEqual => Comparison::GreaterOrEqual,
            Comparison::Greater => Comparison::Less,
            Comparison::GreaterOrEqual => Comparison::LessOrEqual,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Arithmetic {
    Add,
    Subtract,
    Multiply,
    Divide,
    Modulo,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Function {
    Last,
    Position,
    Count,
    Id,
    LocalName,
    NamespaceUri,
    Name,
    String,
    Concat,
    StartsWith,
    Contains,
    SubstringBefore,
    SubstringAfter,
    Substring,
    StringLength,
    NormalizeSpace,
    Translate,
    Boolean,
    Not,
    True,
    False,
    Lang,
    Number,
    Sum,
    Floor,
    Ceiling,
    Round,
    // From later versions of XPath.
    EndsWith,
    LowerCase,
    UpperCase,
    Matches,
    Replace,
    StringJoin,
    Abs,
    Min,
    Max,
    Avg,
    Exists,
    Empty,
}
