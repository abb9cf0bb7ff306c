//! XPath as the Recommendation words it: one node at a time, with no index and no rewriting.

use std::cell::Cell;

use super::walk::Plain;
use crate::xpath::ast::{Arithmetic, Comparison, Expr, ExprKind, Function, Start, Step};
use crate::xpath::{number, strings};
use crate::{Axis, Value};

#[derive(Clone)]
pub enum Item {
    Nodes(Vec<usize>),
    String(String),
    Number(f64),
    Boolean(bool),
}

pub struct Reference<'a> {
    pub plain: &'a Plain,
    /// How many more nodes it will visit. At 0, its answer is worthless.
    pub fuel: Cell<usize>,
}

/// The node, its position and the size.
type Context = (usize, usize, usize);

impl Reference<'_> {
    pub fn value(&self, expr: &Expr, node: usize) -> Value {
        match self.eval(expr, (node, 1, 1)) {
            Item::Nodes(nodes) => Value::Nodes(self.plain.ids(&nodes).into_iter().collect()),
            Item::String(text) => Value::String(text),
            Item::Number(value) => Value::Number(value),
            Item::Boolean(value) => Value::Boolean(value),
        }
    }

    fn burn(&self, fuel: usize) -> bool {
        self.fuel.set(self.fuel.get().saturating_sub(fuel + 1));
        self.fuel.get() > 0
    }

    fn string(&self, item: &Item) -> String {
        match item {
            Item::Nodes(nodes) => nodes.first().map_or(String::new(), |&node| self.plain.string_value(node)),
            Item::String(text) => text.clone(),
            Item::Number(value) => Value::Number(*value).to_string(),
            Item::Boolean(value) => value.to_string(),
        }
    }

    fn number(&self, item: &Item) -> f64 {
        match item {
            Item::Number(value) => *value,
            Item::Boolean(value) => f64::from(*value),
            _ => number::parse(self.string(item).as_bytes()),
        }
    }

    fn truth(&self, item: &Item) -> bool {
        match item {
            Item::Nodes(nodes) => !nodes.is_empty(),
            Item::String(text) => !text.is_empty(),
            Item::Number(value) => *value != 0.0 && !value.is_nan(),
            Item::Boolean(value) => *value,
        }
    }

    fn nodes(&self, expr: &Expr, context: Context) -> Vec<usize> {
        let Item::Nodes(nodes) = self.eval(expr, context) else { panic!("not a node-set: {expr:?}") };
        nodes
    }

    fn atoms(&self, item: &Item) -> Vec<Item> {
        match item {
            Item::Nodes(nodes) => nodes.iter().map(|&node| Item::String(self.plain.string_value(node))).collect(),
            scalar => vec![scalar.clone()],
        }
    }

    fn filter(&self, mut nodes: Vec<usize>, predicates: &[Expr]) -> Vec<usize> {
        for predicate in predicates {
            let passes = |&(position, node): &(usize, usize)| match self.eval(predicate, (node, position, nodes.len()))
            {
                Item::Number(value) => value == position as f64,
                other => self.truth(&other),
            };
            nodes = (1..).zip(nodes.iter().copied()).filter(passes).map(|(_, node)| node).collect();
        }
        nodes
    }

    pub fn step(&self, contexts: &[usize], step: &Step) -> Vec<usize> {
        as_set(contexts.iter().take_while(|_| self.burn(0)).flat_map(|&context| {
            let mut nodes = self.plain.axis(context, step.axis);
            self.burn(nodes.len());
            nodes.retain(|&node| self.plain.passes(node, step.axis, &step.test));
            self.filter(nodes, &step.predicates)
        }))
    }

    fn eval(&self, expr: &Expr, context: Context) -> Item {
        let eval = |expr: &Expr| self.eval(expr, context);
        match &expr.kind {
            ExprKind::Or(terms) => Item::Boolean(terms.iter().any(|term| self.truth(&eval(term)))),
            ExprKind::And(terms) => Item::Boolean(terms.iter().all(|term| self.truth(&eval(term)))),
            ExprKind::Compare(first, rest) => rest.iter().fold(eval(first), |left, (comparison, right)| {
                Item::Boolean(self.compare(&left, *comparison, &eval(right)))
            }),
            ExprKind::Arithmetic(first, rest) => {
                Item::Number(rest.iter().fold(self.number(&eval(first)), |a, (operator, right)| {
                    let b = self.number(&eval(right));
                    match operator {
                        Arithmetic::Add => a + b,
                        Arithmetic::Subtract => a - b,
                        Arithmetic::Multiply => a * b,
                        Arithmetic::Divide => a / b,
                        Arithmetic::Modulo => a % b,
                    }
                }))
            }
            ExprKind::Negate(operand) => Item::Number(-self.number(&eval(operand))),
            ExprKind::Union(terms) => Item::Nodes(as_set(terms.iter().flat_map(|term| self.nodes(term, context)))),
            ExprKind::Path(start, steps) => {
                let start = match start {
                    Start::Root => vec![0],
                    Start::Context => vec![context.0],
                    Start::Expr(expr) => self.nodes(expr, context),
                };
                Item::Nodes(steps.iter().fold(start, |nodes, step| self.step(&nodes, step)))
            }
            ExprKind::Filter(base, predicates) => Item::Nodes(self.filter(self.nodes(base, context), predicates)),
            ExprKind::Literal(text) => Item::String(text.clone()),
            ExprKind::Number(value) => Item::Number(*value),
            ExprKind::Variable(..) => Item::Number(2.0),
            ExprKind::Call(function, args) if args.is_empty() => {
                self.call(*function, &[Item::Nodes(vec![context.0])], context)
            }
            ExprKind::Call(function, args) => self.call(*function, &args.iter().map(eval).collect::<Vec<_>>(), context),
        }
    }

    fn compare(&self, left: &Item, comparison: Comparison, right: &Item) -> bool {
        match (left, right) {
            (Item::Nodes(_), Item::Boolean(_)) | (Item::Boolean(_), Item::Nodes(_)) => {
                self.compare(&Item::Boolean(self.truth(left)), comparison, &Item::Boolean(self.truth(right)))
            }
            (Item::Nodes(_), _) | (_, Item::Nodes(_)) => {
                let (left, right) = (self.atoms(left), self.atoms(right));
                self.burn(left.len() * right.len() + 8 * (left.len() + right.len()))
                    && left.iter().any(|a| right.iter().any(|b| self.compare(a, comparison, b)))
            }
            _ => {
                let (a, b) = (self.number(left), self.number(right));
                let equal = match (left, right) {
                    (Item::Boolean(_), _) | (_, Item::Boolean(_)) => self.truth(left) == self.truth(right),
                    (Item::Number(_), _) | (_, Item::Number(_)) => a == b,
                    _ => self.string(left) == self.string(right),
                };
                match comparison {
                    Comparison::Equal => equal,
                    Comparison::NotEqual => !equal,
                    Comparison::Less => a < b,
                    Comparison::LessOrEqual => a <= b,
                    Comparison::Greater => a > b,
                    Comparison::GreaterOrEqual => a >= b,
                }
            }
        }
    }

    fn call(&self, function: Function, args: &[Item], (node, position, size): Context) -> Item {
        let plain = self.plain;
        let text = |index: usize| self.string(&args[index]);
        let nodes = if let Item::Nodes(nodes) = &args[0] { &nodes[..] } else { &[] };
        let texts = || self.atoms(&args[0]).iter().map(|atom| self.string(atom)).collect::<Vec<_>>();
        let numbers = || texts().into_iter().map(|text| number::parse(text.as_bytes()));
        let extreme = |pick: fn(f64, f64) -> f64| {
            numbers().reduce(pick).filter(|_| !numbers().any(f64::is_nan)).unwrap_or(f64::NAN)
        };
        let of_first =
            |part: &dyn Fn(usize) -> String| Item::String(nodes.first().map_or(String::new(), |&node| part(node)));
        let named = |element: usize, name: &str| {
            plain.nodes[element].attributes.iter().map(|&node| &plain.nodes[node]).find(|node| node.name == name)
        };
        match function {
            Function::Last => Item::Number(size as f64),
            Function::Position => Item::Number(position as f64),
            Function::Count => Item::Number(nodes.len() as f64),
            Function::Sum => Item::Number(numbers().fold(0.0, |a, b| a + b)),
            Function::Avg => Item::Number(numbers().fold(0.0, |a, b| a + b) / nodes.len() as f64),
            Function::Min => Item::Number(extreme(f64::min)),
            Function::Max => Item::Number(extreme(f64::max)),
            Function::Number => Item::Number(self.number(&args[0])),
            Function::Floor => Item::Number(self.number(&args[0]).floor()),
            Function::StringLength => Item::Number(text(0).chars().count() as f64),
            Function::Boolean | Function::Exists => Item::Boolean(self.truth(&args[0])),
            Function::Not | Function::Empty => Item::Boolean(!self.truth(&args[0])),
            Function::True | Function::False => Item::Boolean(function == Function::True),
            Function::Contains => Item::Boolean(text(0).contains(&text(1))),
            Function::StartsWith => Item::Boolean(text(0).starts_with(&text(1))),
            Function::String => Item::String(text(0)),
            Function::Concat => Item::String(text(0) + &text(1)),
            Function::StringJoin => Item::String(texts().join(&text(1))),
            Function::SubstringBefore => {
                Item::String(text(0).split_once(&text(1)).map_or("", |parts| parts.0).to_owned())
            }
            Function::SubstringAfter => {
                Item::String(text(0).split_once(&text(1)).map_or("", |parts| parts.1).to_owned())
            }
            Function::NormalizeSpace => Item::String(text(0).split_whitespace().collect::<Vec<_>>().join(" ")),
            Function::Name => of_first(&|node| plain.nodes[node].name.clone()),
            Function::LocalName => of_first(&|node| plain.local_name(node).to_owned()),
            Function::NamespaceUri => of_first(&|node| plain.nodes[node].uri.to_owned()),
            Function::Lang => {
                let declared =
                    plain.axis(node, Axis::AncestorOrSelf).into_iter().find_map(|node| named(node, "xml:lang"));
                Item::Boolean(
                    declared.is_some_and(|node| strings::is_language(node.value.as_bytes(), text(0).as_bytes())),
                )
            }
            Function::Id => {
                self.burn(plain.nodes.len());
                let first = |id: &str| {
                    (0..plain.nodes.len()).find(|&node| named(node, "xml:id").is_some_and(|node| node.value == id))
                };
                let ids = texts().join(" ");
                Item::Nodes(as_set(ids.split_whitespace().filter(|id| ["x", "y", "en"].contains(id)).filter_map(first)))
            }
            _ => panic!("the generator does not use {function:?}"),
        }
    }
}

pub fn as_set(nodes: impl IntoIterator<Item = usize>) -> Vec<usize> {
    let mut nodes: Vec<usize> = nodes.into_iter().collect();
    nodes.sort_unstable();
    nodes.dedup();
    nodes
}
