//! `Window` and `GetNodes`, and the describing of nodes that `Query` shares.

use std::io::{self, Write};

use xpaccel_index::{Document, NodeId, Window};
use xpaccel_proto::v1::{self as wire, Content, GetNodesRequest, GetNodesResponse, WindowRequest, WindowResponse};

use super::packer::{MESSAGE_BYTES, Packer, pieces};
use super::{Reading, convert};
use crate::fault::{Fault, Reason, Result};
use crate::workers::Emit;

/// The tags, lengths and numbers of one node.
const NODE_BYTES: usize = 64;

pub(super) fn window(reading: Reading, request: WindowRequest, emit: Emit<WindowResponse>) -> Result<WindowResponse> {
    let Reading { document, revision, .. } = reading;
    let mut window = Window::default();
    window.pre = request.pre.and_then(convert::range);
    window.post = request.post.and_then(convert::range);
    window.parent = request.parent.and_then(convert::range);
    window.kind = convert::kind(request.kind)?;
    window.name = Some(request.name).filter(|name| !name.is_empty());
    let nodes = document.window(&window, &convert::bindings(request.bindings, &document)?)?;
    let mut packer = Packer::new(WindowResponse { revision, nodes: Vec::new() }, emit);
    packer.ids(nodes.iter().map(NodeId::get), 0, |message, run| message.nodes.extend(run))?;
    Ok(packer.message)
}

pub(super) fn get_nodes(
    reading: Reading,
    request: GetNodesRequest,
    emit: Emit<GetNodesResponse>,
) -> Result<GetNodesResponse> {
    let Reading { document, revision, .. } = reading;
    let content = convert::enumerated("content", request.content)?;
    convert::check_nodes(&document, &request.nodes)?;
    let mut packer = Packer::new(GetNodesResponse { revision, nodes: Vec::new() }, emit);
    for id in request.nodes {
        describe(&document, NodeId::new(id), content, &mut packer, |message| &mut message.nodes)?;
    }
    Ok(packer.message)
}

/// Adds a node to the list that `field` finds in a message, in several parts if its content is long.
pub fn describe<T: Clone>(
    document: &Document,
    id: NodeId,
    content: Content,
    packer: &mut Packer<T>,
    field: fn(&mut T) -> &mut Vec<wire::Node>,
) -> Result<()> {
    let node = document.node(id)?;
    let mut add = |content: &str, continued: bool| {
        let part = wire::Node {
            id: id.get(),
            post: node.post(),
            parent: node.parent().map(NodeId::get),
            kind: convert::wire_kind(node.kind()),
            name: node.name().into_owned(),
            namespace_uri: node.namespace_uri().into_owned(),
            level: node.level(),
            size: node.size(),
            content: content.to_owned(),
            continued,
        };
        field(packer.reserve(NODE_BYTES + part.name.len() + part.namespace_uri.len() + content.len())?).push(part);
        Ok(())
    };
    match content {
        Content::StringValue => pieces(&node.string_value()).try_for_each(|(piece, more)| add(piece, more)),
        Content::Xml => {
            let mut parts = Parts { pending: Vec::new(), add: &mut add, failure: None };
            match node.write_xml(&mut parts) {
                Ok(()) => (parts.add)(&String::from_utf8_lossy(&parts.pending), false),
                Err(error) => Err(parts.failure.unwrap_or_else(|| Fault::new(Reason::INTERNAL, error.to_string()))),
            }
        }
        _ => add("", false),
    }
}

/// Passes serialized XML on a message at a time, so that a node of any size needs little memory.
struct Parts<'a> {
    pending: Vec<u8>,
    add: &'a mut dyn FnMut(&str, bool) -> Result<()>,
    failure: Option<Fault>,
}

impl Write for Parts<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.pending.len() == MESSAGE_BYTES && !bytes.is_empty() {
            // The last character may be incomplete, so it waits for the next part.
            let cut = self.pending.iter().rposition(|byte| byte & 0xC0 != 0x80).filter(|&cut| cut > 0);
            let cut = cut.unwrap_or(MESSAGE_BYTES);
            if let Err(fault) = (self.add)(&String::from_utf8_lossy(&self.pending[..cut]), true) {
                self.failure = Some(fault);
                return Err(io::ErrorKind::BrokenPipe.into());
            }
            self.pending.drain(..cut);
        }
        let taken = bytes.len().min(MESSAGE_BYTES - self.pending.len());
        self.pending.extend_from_slice(&bytes[..taken]);
        Ok(taken)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
