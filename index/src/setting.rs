//! The options that an error can point to.

/// An option whose value decides whether a call fails. A front end words it as its own flag or field.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Setting {
    /// [`Bindings::namespaces`](crate::Bindings::namespaces) lacks a prefix.
    Namespaces,
    /// [`Bindings::variables`](crate::Bindings::variables) lacks a name.
    Variables,
    /// [`LoadOptions::max_bytes`](crate::LoadOptions::max_bytes) is passed.
    MaxBytes,
    /// [`QueryOptions::max_memory`](crate::QueryOptions::max_memory) is passed.
    MaxMemory,
}
