//! `GetPathSummary` and `Explain`.

use xpaccel_index::{ExtractOptions, NodeId, Table, XPath};
use xpaccel_proto::v1::{ExplainRequest, ExplainResponse, GetPathSummaryRequest, GetPathSummaryResponse, PathInfo};

use super::packer::{Packer, pieces};
use super::{Reading, convert};
use crate::fault::Result;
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
        packer.reserve(PATH_BYTES + info.path.len() + info.namespace_uri.len())?.paths.push(PathInfo {
            path: info.path,
            kind: convert::wire_kind(info.kind),
            namespace_uri: info.namespace_uri,
            count: info.count,
            min_fanout: info.min_fanout,
            max_fanout: info.max_fanout,
        });
    }
    Ok(packer.message)
}

pub(super) fn explain(
    Reading { document, revision, mut options }: Reading,
    request: ExplainRequest,
    emit: Emit<ExplainResponse>,
) -> Result<ExplainResponse> {
    let xpath = XPath::parse(&request.xpath)?;
    options.bindings = convert::bindings(request.bindings, &document)?;
    options.strategy = convert::strategy(request.strategy)?;
    options.context = NodeId::new(request.context_node);
    let plan = if request.columns.is_empty() {
        document.explain(&xpath, &options, request.analyze)?
    } else {
        let columns = request.columns.iter().map(super::table::column).collect::<Result<_>>()?;
        let mut extract = ExtractOptions::default();
        extract.query = options.clone();
        Table::new(xpath.clone(), columns, None)?.explain(&document, &extract, request.analyze)?
    };

    let mut packer = Packer::new(ExplainResponse { revision, ..Default::default() }, emit);
    packer.message.hints = convert::hints(document.hints(&xpath, &options.bindings));
    for (piece, _) in pieces(&plan) {
        packer.reserve(piece.len())?.plan.push_str(piece);
    }
    if request.svg {
        for (piece, _) in pieces(&document.explain_svg(&xpath, &options)?) {
            packer.reserve(piece.len())?.svg.push_str(piece);
        }
    }
    Ok(packer.message)
}
