//! The distinct names and namespaces of a document, by id and by text.

use super::label::Label;
use super::memory::Section;
use super::stored::stored;
use crate::model::NodeKind;
use crate::xml::{NameId, Vocabulary};

stored! {
    /// Strings by id, with the ids sorted by some part of their string.
    struct Dictionary {
        bytes: Section<u8>,
        ends: Section<u64>,
        order: Section<u32>,
    }
}

impl Dictionary {
    fn new(strings: &[&[u8]], key: impl Fn(&[u8]) -> &[u8]) -> Dictionary {
        let ends = strings.iter().scan(0, |end, string| {
            *end += string.len() as u64;
            Some(*end)
        });
        let mut keyed: Vec<(&[u8], u32)> = strings.iter().map(|string| key(string)).zip(0..).collect();
        keyed.sort_unstable();
        let order: Vec<u32> = keyed.into_iter().map(|(_, id)| id).collect();
        Dictionary { bytes: strings.concat().into(), ends: ends.collect::<Vec<_>>().into(), order: order.into() }
    }

    #[inline]
    fn get(&self, id: u32) -> &[u8] {
        let end = |id: u32| self.ends.get(id as usize).map_or(0, |&end| end as usize);
        self.bytes.get(id.checked_sub(1).map_or(0, end)..end(id)).unwrap_or_default()
    }

    /// The ascending ids whose key is `wanted`.
    fn find(&self, wanted: &[u8], key: impl Fn(&[u8]) -> &[u8]) -> &[u32] {
        let from = &self.order[self.order.partition_point(|&id| key(self.get(id)) < wanted)..];
        &from[..from.iter().take_while(|&&id| key(self.get(id)) == wanted).count()]
    }
}

fn local_part(name: &[u8]) -> &[u8] {
    name.iter().position(|&byte| byte == b':').map_or(name, |colon| &name[colon + 1..])
}

stored! {
    pub(crate) struct Names {
        /// As written, sorted by local part.
        qualified: Dictionary,
        uris: Dictionary,
        uri_ids: Section<u32>,
    }
}

impl Names {
    pub fn new(vocabulary: &Vocabulary) -> Names {
        let names: Vec<&[u8]> = vocabulary.names.iter().map(|(name, _)| name.as_bytes()).collect();
        let uris: Vec<&[u8]> = vocabulary.uris.iter().map(|uri| uri.as_bytes()).collect();
        Names {
            qualified: Dictionary::new(&names, local_part),
            uris: Dictionary::new(&uris, |uri| uri),
            uri_ids: vocabulary.names.iter().map(|(_, uri)| uri.0).collect::<Vec<_>>().into(),
        }
    }

    pub fn len(&self) -> usize {
        self.uri_ids.len()
    }

    #[inline]
    pub fn qualified(&self, name: NameId) -> &[u8] {
        self.qualified.get(name.0)
    }

    pub fn local(&self, name: NameId) -> &[u8] {
        local_part(self.qualified(name))
    }

    pub fn uri(&self, name: NameId) -> &[u8] {
        self.uris.get(self.uri_id(name))
    }

    #[inline]
    pub fn uri_id(&self, name: NameId) -> u32 {
        self.uri_ids.get(name.0 as usize).copied().unwrap_or(0)
    }

    /// The step that selects nodes with this label from their parent.
    pub fn step(&self, label: Label) -> String {
        let name = String::from_utf8_lossy(self.qualified(label.name()));
        match label.kind() {
            NodeKind::Document => "/".to_owned(),
            NodeKind::Element => name.into_owned(),
            NodeKind::Attribute => format!("@{name}"),
            NodeKind::ProcessingInstruction => format!("processing-instruction('{name}')"),
            kind => format!("{}()", kind.name()),
        }
    }

    pub fn find_uri(&self, uri: &str) -> Option<u32> {
        self.uris.find(uri.as_bytes(), |uri| uri).first().copied()
    }

    /// The ascending ids of the names with this local part, in any namespace.
    pub fn find_local(&self, local: &str) -> impl Iterator<Item = NameId> {
        self.qualified.find(local.as_bytes(), local_part).iter().map(|&id| NameId(id))
    }
}
