//! Text to syntax tree. Nothing here knows a document.

pub(crate) mod ast;
