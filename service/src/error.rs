//! Why a server cannot start or run.

use std::fmt::Display;
use std::io;
use std::net::SocketAddr;
use std::path::{Path, PathBuf};

use crate::config::Bucket;

/// Why a server cannot start or run. The failure of a single call is its status instead.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The address is not loopback, and there are no tokens.
    #[error("{0} is open to other machines: give --token-file or --read-token-file, or --insecure to admit anyone")]
    Unprotected(SocketAddr),
    /// The address is taken, or is not one of this machine.
    #[error("cannot listen on {address}: {cause}; choose another address, or port 0 for any free one")]
    #[non_exhaustive]
    Listen {
        /// The address.
        address: SocketAddr,
        /// What the system said.
        cause: io::Error,
    },
    /// The data folder, a token file or a PEM file cannot be used.
    #[error("{}: {cause}", path.display())]
    #[non_exhaustive]
    File {
        /// The file or folder.
        path: PathBuf,
        /// What is wrong with it.
        cause: io::Error,
    },
    /// The bucket cannot be used.
    #[error("{0}")]
    Bucket(String),
    /// The certificate or key is not valid, or TLS is not built in.
    #[error("cannot set up TLS: {0}")]
    Tls(String),
    /// A document was not stored.
    #[error("{0}")]
    Put(String),
    /// The system refused a resource, or the transport failed.
    #[error("cannot serve: {0}")]
    Serve(String),
}

impl Error {
    pub(crate) fn bucket<E: Display>(bucket: &Bucket) -> impl FnOnce(E) -> Error {
        move |cause| Error::Bucket(format!("{}: {cause}", bucket.url))
    }

    pub(crate) fn file(path: &Path) -> impl FnOnce(io::Error) -> Error {
        move |cause| Error::File { path: path.to_owned(), cause }
    }
}
