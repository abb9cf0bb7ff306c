//! Wire values to the engine's and back.

use std::ops::RangeInclusive;

use xpaccel_index::{
    Axis, Bindings, DefaultNamespace, Document, NamespaceHint, NodeId, NodeKind, QueryOptions, Step, Strategy, Value,
    XML_NAMESPACE, XPath,
};
use xpaccel_proto::v1 as wire;

use crate::fault::{Fault, Reason, Result, shorten};
use crate::store::Entry;

const MAX_WARNINGS: usize = 100;

const KINDS: [(NodeKind, wire::NodeKind); 7] = [
    (NodeKind::Element, wire::NodeKind::Element),
    (NodeKind::Text, wire::NodeKind::Text),
    (NodeKind::Attribute, wire::NodeKind::Attribute),
    (NodeKind::Comment, wire::NodeKind::Comment),
    (NodeKind::ProcessingInstruction, wire::NodeKind::ProcessingInstruction),
    (NodeKind::Namespace, wire::NodeKind::Namespace),
    (NodeKind::Document, wire::NodeKind::Document),
];

/// The name and revision. A missing reference has the empty name, which the catalog refuses.
pub fn target(document: &Option<wire::DocumentRef>) -> (&str, u64) {
    document.as_ref().map_or(("", 0), |document| (&document.name, document.revision))
}

pub fn failure(document: String, fault: Fault) -> wire::DocumentFailure {
    wire::DocumentFailure { document, reason: fault.reason.name().to_owned(), message: fault.message }
}

pub fn document(Entry { name, revision, shape }: Entry) -> wire::Document {
    let (node_count, height, index_bytes) = (shape.node_count, shape.height, shape.index_bytes);
    wire::Document { name, revision, node_count, height, index_bytes }
}

/// Few and short enough to fit beside any answer.
pub fn warnings(all: impl IntoIterator<Item = impl ToString>) -> Vec<String> {
    all.into_iter().take(MAX_WARNINGS).map(|warning| shorten(warning.to_string())).collect()
}

pub fn hints(all: Vec<NamespaceHint>) -> Vec<wire::NamespaceHint> {
    let convert = |hint: NamespaceHint| wire::NamespaceHint {
        message: shorten(hint.to_string()),
        name: shorten(hint.name),
        namespace_uri: shorten(hint.namespace_uri),
        prefix: hint.prefix.map(shorten),
    };
    all.into_iter().take(MAX_WARNINGS).map(convert).collect()
}

pub fn enumerated<T: TryFrom<i32>>(field: &str, number: i32) -> Result<T> {
    let unknown =
        |_| Fault::new(Reason::INVALID_FIELD, format!("{field} is {number}, which this server does not know"));
    T::try_from(number).map_err(unknown)
}

pub fn strategy(number: i32) -> Result<Strategy> {
    Ok(match enumerated("strategy", number)? {
        wire::Strategy::Rtree => Strategy::RTree,
        wire::Strategy::Staircase => Strategy::Staircase,
        _ => Strategy::Auto,
    })
}

pub fn kind(number: i32) -> Result<Option<NodeKind>> {
    let wanted: wire::NodeKind = enumerated("kind", number)?;
    Ok(KINDS.into_iter().find(|&(_, kind)| kind == wanted).map(|(kind, _)| kind))
}

pub fn wire_kind(wanted: NodeKind) -> i32 {
    KINDS.into_iter().find(|&(kind, _)| kind == wanted).map_or(0, |(_, kind)| kind.into())
}

pub fn range(range: wire::Range) -> Option<RangeInclusive<u64>> {
    (range.min.is_some() || range.max.is_some()).then(|| range.min.unwrap_or(0)..=range.max.unwrap_or(u64::MAX))
}

pub fn steps(steps: &[wire::LocationStep]) -> Result<Vec<Step>> {
    if steps.is_empty() {
        return Err(Fault::new(Reason::INVALID_FIELD, "steps is empty; give at least one"));
    }
    let convert = |(index, step): (usize, &wire::LocationStep)| {
        let axis = axis(step.axis()).ok_or_else(|| {
            Fault::new(Reason::INVALID_AXIS, format!("steps[{index}] has no known axis; set one, such as AXIS_CHILD"))
        })?;
        let bare = Step::new(axis, &step.node_test)?;
        Ok(step.predicates.iter().try_fold(bare, |step, predicate| step.predicate(predicate))?)
    };
    steps.iter().enumerate().map(convert).collect()
}

fn axis(axis: wire::Axis) -> Option<Axis> {
    Some(match axis {
        wire::Axis::Unspecified => return None,
        wire::Axis::Child => Axis::Child,
        wire::Axis::Descendant => Axis::Descendant,
        wire::Axis::DescendantOrSelf => Axis::DescendantOrSelf,
        wire::Axis::Parent => Axis::Parent,
        wire::Axis::Ancestor => Axis::Ancestor,
        wire::Axis::AncestorOrSelf => Axis::AncestorOrSelf,
        wire::Axis::Following => Axis::Following,
        wire::Axis::Preceding => Axis::Preceding,
        wire::Axis::FollowingSibling => Axis::FollowingSibling,
        wire::Axis::PrecedingSibling => Axis::PrecedingSibling,
        wire::Axis::Attribute => Axis::Attribute,
        wire::Axis::Self_ => Axis::Itself,
        wire::Axis::Namespace => Axis::Namespace,
    })
}

pub fn bindings(given: Option<wire::Bindings>, document: &Document) -> Result<Bindings> {
    use wire::bindings::DefaultNamespace::{DefaultNamespaceFromRoot, DefaultNamespaceUri};

    let mut bindings = Bindings::default();
    let Some(given) = given else { return Ok(bindings) };
    if given.namespaces.get("xml").is_some_and(|uri| uri != XML_NAMESPACE) {
        return Err(Fault::new(Reason::INVALID_FIELD, "the prefix xml is bound for good; choose another"));
    }
    bindings.namespaces = given.namespaces;
    bindings.default_namespace = match given.default_namespace {
        Some(DefaultNamespaceUri(uri)) => DefaultNamespace::Uri(uri),
        Some(DefaultNamespaceFromRoot(true)) => DefaultNamespace::FromRoot,
        _ => DefaultNamespace::None,
    };
    for (name, value) in given.variables {
        let value = match value.kind {
            Some(wire::value::Kind::StringValue(text)) => Value::String(text),
            Some(wire::value::Kind::NumberValue(number)) => Value::Number(number),
            Some(wire::value::Kind::BooleanValue(truth)) => Value::Boolean(truth),
            Some(wire::value::Kind::Nodes(sequence)) => {
                check_nodes(document, &sequence.nodes)?;
                Value::Nodes(sequence.nodes.into_iter().map(NodeId::new).collect())
            }
            _ => return Err(Fault::new(Reason::INVALID_FIELD, format!("${name} has no value; give it one"))),
        };
        bindings.variables.insert(name, value);
    }
    Ok(bindings)
}

pub fn context_xpath(text: &str) -> Result<Option<XPath>> {
    Ok((!text.is_empty()).then(|| XPath::parse(text)).transpose()?)
}

/// Adds the hints that are new. Documents that earn more than a few have one cause for them all.
pub fn gather(hints: &mut Vec<NamespaceHint>, more: Vec<NamespaceHint>) {
    for hint in more {
        if hints.len() < 8 && !hints.contains(&hint) {
            hints.push(hint);
        }
    }
}

/// Moves the context of `options` to the first node that `context` selects.
pub fn start_from(context: Option<&XPath>, document: &Document, options: &mut QueryOptions) -> Result<()> {
    let Some(context) = context else { return Ok(()) };
    let limit = options.limit.replace(1);
    let found = document.query(context, options)?;
    let refuse = |why: &str| Fault::new(Reason::INVALID_XPATH, format!("the context `{}` {why}", context.as_str()));
    let Value::Nodes(nodes) = found else { return Err(refuse("must select nodes, and does not")) };
    let Some(first) = nodes.get(0) else {
        let hints = document.hints(context, &options.bindings);
        let hints: String = hints.iter().map(|hint| format!("; {hint}")).collect();
        return Err(refuse(&format!("selects no node to start from{hints}")));
    };
    (options.context, options.limit) = (first, limit);
    Ok(())
}

pub fn check_nodes(document: &Document, ids: &[u64]) -> Result<()> {
    Ok(ids.iter().try_for_each(|&id| document.node(NodeId::new(id)).map(drop))?)
}
