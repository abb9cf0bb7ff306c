//! `Step`.

use std::ops::ControlFlow;

use xpaccel_index::{Batch, NodeId};
use xpaccel_proto::v1::{StepRequest, StepResponse, StepResult};

use super::packer::Packer;
use super::{Reading, convert};
use crate::fault::Result;
use crate::workers::Emit;

/// The tags, lengths, index and count of one result.
const RESULT_BYTES: usize = 32;

pub(super) fn step(reading: Reading, request: StepRequest, emit: Emit<StepResponse>) -> Result<StepResponse> {
    let Reading { document, revision, mut options } = reading;
    let steps = convert::steps(&request.steps)?;
    options.bindings = convert::bindings(request.bindings, &document)?;
    options.strategy = convert::strategy(request.strategy)?;
    let mut contexts = Batch::new();
    for context in request.contexts {
        contexts.push(context.nodes.into_iter().map(NodeId::new));
    }
    let mut packer = Packer::new(StepResponse { revision, results: Vec::new() }, emit);
    if request.count_only {
        for (context_index, count) in (0..).zip(document.step_counts(&contexts, &steps, &options)?) {
            packer.reserve(RESULT_BYTES)?.results.push(StepResult { context_index, nodes: Vec::new(), count });
        }
        return Ok(packer.message);
    }
    let (mut context_index, mut sent) = (0, Ok(()));
    document.step_chunks(&contexts, &steps, &options, |results| {
        sent = results.iter().try_for_each(|nodes| {
            packer.ids(nodes.iter().map(|id| id.get()), RESULT_BYTES, |message, nodes| {
                message.results.push(StepResult { context_index, count: nodes.len() as u64, nodes });
            })?;
            context_index += 1;
            Ok(())
        });
        if sent.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    })?;
    sent.map(|()| packer.message)
}
