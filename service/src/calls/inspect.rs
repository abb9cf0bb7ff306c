//! `GetPathSummary` and `Explain`.

use xpaccel_proto::v1::{ExplainRequest, ExplainResponse, GetPathSummaryRequest, GetPathSummaryResponse, PathInfo};

use super::packer::Packer;
use super::{Reading, convert};
use crate::fault::{Fault, Reason, Result};
use crate::workers::Emit;

/// The tags, lengths and numbers of one path.
const PATH_BYTES: usize = 48;

pub(super) fn paths(
    Reading { document, revision, .. }: Reading,
    _: GetPathSummaryRequest,
    emit: Emit<GetPathSummaryResponse>,
) -> Result<GetPathSummaryResponse> {
    let mut packer = Packer::new(GetPathSummaryResponse { revision, paths: Vec::new() }, emit);
    for info in document.paths() {
        packer.reserve(PATH_BYTES + info.path.len())?.paths.push(PathInfo {
            path: info.path,
            kind: convert::wire_kind(info.kind),
            count: info.count,
            min_fanout: info.min_fanout,
            max_fanout: info.max_fanout,
        });
    }
    Ok(packer.message)
}

pub(super) fn explain(_: Reading, _: ExplainRequest, _: Emit<ExplainResponse>) -> Result<ExplainResponse> {
    Err(Fault::new(Reason::INTERNAL, "this build cannot explain a query"))
}
