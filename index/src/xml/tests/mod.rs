//! The reader's tests. Expected values follow the text of XML 1.0 and of Namespaces in XML.

mod chunks;
mod content;
mod dtd;
mod input;
mod limits;

use std::io::Read;

use super::sink::UriId;
use super::{NameId, ReadError, ReadOptions, Sink, XmlError, read};

const DEFAULTS: ReadOptions<'static> = ReadOptions {
    dtd: None,
    encoding: None,
    max_depth: 100_000,
    max_expansion: 16 << 20,
    max_bytes: None,
    max_markup: None,
};

/// Spells events as `(name @attribute=value text)`, with `#` after an ID's name and `{uri}` before a name in a
/// namespace. A declaration is `+{uri}prefix`, a comment `!text!`, and an instruction `?target data?`.
#[derive(Default)]
struct Recorder {
    spelled: String,
    /// Names are known only at the end: this tells where they go.
    names: Vec<(usize, NameId)>,
    /// How much had been spelled at each checkpoint.
    checkpoints: Vec<usize>,
}

impl Recorder {
    fn named(&mut self, before: &str, name: NameId, after: &[&str]) {
        self.spelled += before;
        self.names.push((self.spelled.len(), name));
        self.spelled.extend(after.iter().copied());
    }
}

impl Sink for Recorder {
    type Error = std::convert::Infallible;

    fn start_element(&mut self, name: NameId) {
        self.named("(", name, &[" "]);
    }

    fn namespace(&mut self, binding: NameId) {
        self.named("+", binding, &[" "]);
    }

    fn attribute(&mut self, name: NameId, value: &str, is_id: bool) {
        self.named("@", name, &[if is_id { "#=" } else { "=" }, value, " "]);
    }

    fn end_element(&mut self) {
        self.spelled += ")";
    }

    fn text(&mut self, text: &str) {
        assert!(!text.is_empty());
        self.spelled += text;
    }

    fn comment(&mut self, text: &str) {
        self.spelled.extend(["!", text, "!"]);
    }

    fn instruction(&mut self, target: NameId, data: &str) {
        self.named("?", target, &[" ", data, "?"]);
    }

    fn checkpoint(&mut self) -> Result<(), Self::Error> {
        self.checkpoints.push(self.spelled.len());
        Ok(())
    }
}

/// The events as [`Recorder`] spells them, and the warnings.
fn load(input: impl Read + Send, options: &ReadOptions<'_>) -> Result<(String, Vec<String>), XmlError> {
    let mut recorder = Recorder::default();
    let outcome = read(input, options, &mut recorder).map_err(|error| match error {
        ReadError::Xml(error) => error,
        ReadError::Io(error) => panic!("{error}"),
    })?;
    let (mut spelled, mut from) = (String::new(), 0);
    for (at, name) in recorder.names {
        spelled += &recorder.spelled[from..at];
        let (name, uri) = &outcome.vocabulary.names[name.0 as usize];
        if *uri != UriId::NONE {
            spelled.extend(["{", &outcome.vocabulary.uris[uri.0 as usize], "}"]);
        }
        spelled += name;
        from = at;
    }
    Ok((spelled + &recorder.spelled[from..], outcome.warnings))
}

#[track_caller]
fn events_with(input: impl AsRef<[u8]>, options: &ReadOptions<'_>) -> String {
    let (events, warnings) = load(input.as_ref(), options).unwrap();
    assert_eq!(warnings, [""; 0]);
    events
}

#[track_caller]
fn events(input: impl AsRef<[u8]>) -> String {
    events_with(input, &DEFAULTS)
}

/// Checks that the input is refused with a message that holds `expected`.
#[track_caller]
fn refused_with(input: impl AsRef<[u8]>, options: &ReadOptions<'_>, expected: &str) -> XmlError {
    let Err(error) = load(input.as_ref(), options) else { panic!("accepted; expected: {expected}") };
    assert!(error.to_string().contains(expected), "got: {error}\nexpected: {expected}");
    error
}

#[track_caller]
fn refused(input: impl AsRef<[u8]>, expected: &str) -> XmlError {
    refused_with(input, &DEFAULTS, expected)
}
