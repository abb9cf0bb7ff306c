//! What the reader hands to the next stage.

/// The namespace that the prefix `xml` is always bound to.
/// What the prefix `xml` is bound to.
pub const XML_NAMESPACE: &str = "http://www.w3.org/XML/1998/namespace";

/// An index into [`Vocabulary::names`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct NameId(pub u32);

impl NameId {
    /// The empty name in no namespace: what nodes without a name have, and what `xmlns=""` declares.
    pub const NONE: NameId = NameId(0);
    /// The binding of the prefix `xml` to [`XML_NAMESPACE`].
    pub const XML_BINDING: NameId = NameId(1);
    /// Ids stay below this, which leaves three bits for a node's kind.
    pub const LIMIT: u32 = 1 << 29;
}

/// An index into [`Vocabulary::uris`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct UriId(pub u32);

impl UriId {
    /// No namespace: the empty string.
    pub const NONE: UriId = UriId(0);
    /// [`XML_NAMESPACE`].
    pub const XML: UriId = UriId(1);
}

/// The distinct names and namespaces of one document. Both lists open with the constants of their id type.
#[derive(Debug)]
pub(crate) struct Vocabulary {
    /// Each name as written, prefix included, with its namespace.
    pub names: Vec<(Box<str>, UriId)>,
    pub uris: Vec<Box<str>>,
}

/// Takes the nodes of a well-formed document in document order, with references expanded and line ends and
/// attribute values normalized.
pub(crate) trait Sink {
    /// Why the sink gave up.
    type Error;

    /// Opens an element. Its namespace declarations follow, then its attributes, then its content.
    fn start_element(&mut self, name: NameId);
    /// Declares a namespace on the element just opened. `binding` names the prefix (empty for the default
    /// namespace) in the namespace that it is bound to. Declarations of `xml` are not passed on.
    fn namespace(&mut self, binding: NameId);
    /// `is_id` is set for `xml:id` and for attributes that the DTD declares as ID.
    fn attribute(&mut self, name: NameId, value: &str, is_id: bool);
    fn end_element(&mut self);
    /// Never empty. Adjacent calls are pieces of one text node.
    fn text(&mut self, text: &str);
    fn comment(&mut self, text: &str);
    fn instruction(&mut self, target: NameId, data: &str);
    /// Called after about every megabyte of content, expanded entities included, and at the end. The calls above
    /// cannot fail, which keeps them small; a sink does its I/O and checks its limits here.
    fn checkpoint(&mut self) -> Result<(), Self::Error>;
}
