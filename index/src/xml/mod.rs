//! Bytes to checked events: a non-validating XML 1.0 and Namespaces processor.

mod chars;
mod sink;

pub(crate) use chars::{is_name_char, is_name_start};
pub(crate) use sink::{NameId, Sink, UriId, Vocabulary, XML_NAMESPACE};
