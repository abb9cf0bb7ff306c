//! The gRPC messages and stubs of xpaccel, generated from `xpaccel/v1/xpaccel.proto`.
//!
//! [`v1`] has a type for each message, and tonic's client and server. Most programs want `xpaccel-client`, which wraps
//! that client and exports these types too. They are tonic's and prost's, so a new major version of either is one here.
//!
//! ```
//! use xpaccel_proto::v1::{Axis, LocationStep, NodeSequence, StepRequest};
//!
//! let request = StepRequest {
//!     document: Some("shop".into()),
//!     contexts: vec![NodeSequence::from_iter([1])],
//!     steps: vec![LocationStep::new(Axis::Child, "book").predicate("price < 20")],
//!     ..Default::default()
//! };
//! assert_eq!(request.steps[0].axis(), Axis::Child);
//! ```

/// Version 1 of the wire API.
///
/// Messages gain fields over time, so end their literals with `..Default::default()`.
#[allow(missing_docs)]
pub mod v1 {
    tonic::include_proto!("xpaccel.v1");

    /// The API as an encoded `FileDescriptorSet`, for reflection.
    pub const FILE_DESCRIPTOR_SET: &[u8] = tonic::include_file_descriptor_set!("descriptors");

    /// The current revision of the document with this name.
    impl From<&str> for DocumentRef {
        fn from(name: &str) -> DocumentRef {
            DocumentRef { name: name.to_owned(), revision: 0 }
        }
    }

    /// Exactly this revision.
    impl From<&Document> for DocumentRef {
        fn from(document: &Document) -> DocumentRef {
            DocumentRef { name: document.name.clone(), revision: document.revision }
        }
    }

    impl FromIterator<u64> for NodeSequence {
        fn from_iter<I: IntoIterator<Item = u64>>(nodes: I) -> NodeSequence {
            NodeSequence { nodes: nodes.into_iter().collect() }
        }
    }

    impl LocationStep {
        /// A step without predicates.
        pub fn new(axis: Axis, node_test: impl Into<String>) -> LocationStep {
            LocationStep { axis: axis.into(), node_test: node_test.into(), predicates: Vec::new() }
        }

        /// Adds a predicate, written without its brackets.
        #[must_use]
        pub fn predicate(mut self, xpath: impl Into<String>) -> LocationStep {
            self.predicates.push(xpath.into());
            self
        }
    }
}

/// The trailer that holds the machine-readable reason of a failed call.
pub const REASON_TRAILER: &str = "xpaccel-reason";
