//! `Query`.

use xpaccel_index::{NodeId, Value, XPath};
use xpaccel_proto::v1::value::Kind;
use xpaccel_proto::v1::{self as wire, Content, NodeSequence, QueryRequest, QueryResponse};

use super::collection::{Collection, Members};
use super::packer::{MESSAGE_BYTES, Packer, pieces};
use super::{Reading, convert, nodes};
use crate::fault::{Fault, Reason, Result};
use crate::workers::Emit;

pub(super) fn query(reading: Reading, request: QueryRequest, emit: Emit<QueryResponse>) -> Result<QueryResponse> {
    let (xpath, context) = (XPath::parse(&request.xpath)?, convert::context_xpath(&request.context_xpath)?);
    answer(reading, &xpath, context.as_ref(), request, emit)
}

fn answer(
    reading: Reading,
    xpath: &XPath,
    context: Option<&XPath>,
    request: QueryRequest,
    emit: Emit<QueryResponse>,
) -> Result<QueryResponse> {
    let Reading { document, revision, mut options } = reading;
    let content = convert::enumerated("content", request.content)?;
    options.bindings = convert::bindings(request.bindings, &document)?;
    options.strategy = convert::strategy(request.strategy)?;
    options.context = NodeId::new(request.context_node);
    convert::start_from(context, &document, &mut options)?;
    options.limit = (request.limit > 0).then(|| request.limit.saturating_add(request.offset));
    let value = document.query(xpath, &options)?;

    let name = request.document.unwrap_or_default().name;
    let mut packer = Packer::new(QueryResponse { revision, document: name, ..Default::default() }, emit);
    let hints = document.hints(xpath, &options.bindings);
    packer.message.warnings = convert::warnings(&hints);
    packer.message.hints = convert::hints(hints);
    let wrap = |kind| Some(wire::Value { kind: Some(kind) });
    match value {
        Value::Nodes(nodes) => {
            let nodes = nodes.iter().skip(usize::try_from(request.offset).unwrap_or(usize::MAX));
            if request.count_only {
                packer.message.count = Some(nodes.len() as u64);
            } else if content == Content::Unspecified {
                packer.ids(nodes.map(NodeId::get), 0, |message, nodes| {
                    message.value = wrap(Kind::Nodes(NodeSequence { nodes }));
                })?;
            } else {
                for id in nodes {
                    nodes::describe(&document, id, content, &mut packer, |message| &mut message.nodes)?;
                }
            }
        }
        Value::String(text) => {
            for (piece, _) in pieces(&text) {
                packer.reserve(MESSAGE_BYTES)?.value = wrap(Kind::StringValue(piece.to_owned()));
            }
        }
        Value::Number(number) => packer.message.value = wrap(Kind::NumberValue(number)),
        Value::Boolean(truth) => packer.message.value = wrap(Kind::BooleanValue(truth)),
        _ => return Err(Fault::new(Reason::INTERNAL, "the result has a type that the wire API lacks")),
    }
    Ok(packer.message)
}

/// Answers for each document under `prefix`, but for those whose summary rules out a match.
pub(super) fn query_each(
    collection: &Collection,
    mut request: QueryRequest,
    emit: Emit<QueryResponse>,
) -> Result<QueryResponse> {
    if request.document.is_some() || request.context_node != 0 {
        return Err(Fault::new(Reason::INVALID_FIELD, "with prefix, leave document and context_node unset"));
    }
    let (xpath, members) = (XPath::parse(&request.xpath)?, Members::Prefix(request.prefix.take().unwrap_or_default()));
    let context = convert::context_xpath(&request.context_xpath)?;
    // The stream's last message is returned, so each is held until another follows.
    let (mut held, mut hints) = (None, Vec::new());
    let mut send = |message| held.replace(message).map_or(Ok(()), &mut *emit);
    let document_count = collection.for_each(&members, |name, opened| {
        let outcome = opened.and_then(|reading| {
            let bindings = convert::bindings(request.bindings.clone(), &reading.document)?;
            // The summary rules out only what starts from the document node.
            if context.is_none() && !reading.document.may_match(&xpath, &bindings) {
                convert::gather(&mut hints, reading.document.hints(&xpath, &bindings));
                return Ok(());
            }
            let request = QueryRequest { document: Some(name.into()), ..request.clone() };
            let last = answer(reading, &xpath, context.as_ref(), request, &mut send)?;
            send(last)
        });
        outcome.or_else(|fault| {
            let failure = Some(collection.excuse(name, fault, request.keep_going)?);
            send(QueryResponse { document: name.to_owned(), failure, ..Default::default() })
        })
    })?;
    let mut last = held.unwrap_or_default();
    hints.retain(|hint| last.hints.iter().all(|sent| sent.message != hint.to_string()));
    last.warnings.extend(convert::warnings(&hints));
    last.hints.extend(convert::hints(hints));
    Ok(QueryResponse { document_count: Some(document_count), ..last })
}
