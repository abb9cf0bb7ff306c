//! Bytes to checked events: a non-validating XML 1.0 and Namespaces processor.

mod sink;

pub(crate) use sink::{NameId, Sink, UriId, Vocabulary, XML_NAMESPACE};
