//! What an operator can set.

use std::net::{Ipv4Addr, SocketAddr};
use std::path::PathBuf;
use std::time::Duration;

use xpaccel_index::LoadOptions;

/// How a [`Server`](crate::Server) listens, whom it admits and where it keeps documents.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Config {
    /// The address for gRPC. One that is not loopback needs a token file or `insecure`.
    pub listen: SocketAddr,
    /// The address for Prometheus metrics, under the same rule.
    pub metrics_listen: Option<SocketAddr>,
    /// Where documents are kept.
    pub data: Storage,
    /// Serves TLS only. Needs the feature `tls`.
    pub tls: Option<Tls>,
    /// Tokens that may make any call, one a line.
    pub token_file: Option<PathBuf>,
    /// Tokens that may only read, one a line.
    pub read_token_file: Option<PathBuf>,
    /// Allows an address that is not loopback although there are no tokens.
    pub insecure: bool,
    /// The bounds on calls.
    pub limits: Limits,
}

impl Default for Config {
    fn default() -> Config {
        Config {
            listen: (Ipv4Addr::LOCALHOST, 50051).into(),
            metrics_listen: None,
            data: Storage::Temporary,
            tls: None,
            token_file: None,
            read_token_file: None,
            insecure: false,
            limits: Limits::default(),
        }
    }
}

/// Where documents are kept.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Storage {
    /// In a temporary folder, as long as the server lives.
    Temporary,
    /// In a local folder, which one server uses at a time.
    Folder(PathBuf),
    /// In a bucket, which any number of servers share. Needs the feature `s3`.
    Bucket(Bucket),
}

/// A place in an S3 bucket. The endpoint, the region and the keys come from the `AWS_*` environment variables.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Bucket {
    /// `s3://BUCKET/PREFIX`.
    pub url: String,
    /// The folder for local copies of indexes, which one server uses at a time. Without it, a temporary one.
    pub cache: Option<PathBuf>,
    /// The size of those copies together.
    pub max_cache_bytes: u64,
    /// How long another server's put or delete may go unseen by a call that names no revision.
    pub max_staleness: Duration,
    /// The time for one request to the bucket, with its retries.
    pub timeout: Duration,
    /// Without keys, asks a cloud machine's own services for its credentials.
    pub machine_credentials: bool,
}

impl Bucket {
    /// The default settings for a place.
    pub fn new(url: impl Into<String>) -> Bucket {
        Bucket {
            url: url.into(),
            cache: None,
            max_cache_bytes: 32 << 30,
            max_staleness: Duration::from_secs(1),
            timeout: Duration::from_secs(20),
            machine_credentials: false,
        }
    }
}

/// The server's identity, as two PEM files.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Tls {
    /// The certificate chain, the server's own first.
    pub certificate: PathBuf,
    /// The private key.
    pub key: PathBuf,
}

impl Tls {
    /// Names the two files.
    pub fn new(certificate: impl Into<PathBuf>, key: impl Into<PathBuf>) -> Tls {
        Tls { certificate: certificate.into(), key: key.into() }
    }
}

/// The bounds on calls. A call that passes one fails with a message that names it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Limits {
    /// The bytes of one request message.
    pub max_request_bytes: usize,
    /// The bytes of one upload, after decompression.
    pub max_upload_bytes: u64,
    /// The depth of elements in an upload.
    pub max_depth: u32,
    /// The bytes that entities and defaulted attributes may add to an upload, beyond the share that grows with it.
    pub max_expansion: u64,
    /// The bytes of one tag, comment, instruction or DOCTYPE in an upload, which is held in memory whole.
    pub max_markup: u64,
    /// The time that one call evaluates. Waiting for its reader or for storage does not count.
    pub max_query_time: Duration,
    /// The working memory of one call.
    pub max_query_memory: u64,
    /// The calls in progress.
    pub max_calls: usize,
    /// The calls that have evaluated for more than a second. It keeps room in `max_calls` for short ones.
    pub max_long_calls: usize,
    /// The uploads in progress.
    pub max_uploads: usize,
    /// The documents that stay mapped while no call reads them.
    pub max_open_documents: usize,
    /// How long a call waits for a client that sends or reads nothing.
    pub stall_timeout: Duration,
    /// How long a stopping server waits for calls in progress.
    pub drain_timeout: Duration,
}

impl Default for Limits {
    fn default() -> Limits {
        let load = LoadOptions::default();
        Limits {
            max_request_bytes: 64 << 20,
            max_upload_bytes: 16 << 30,
            max_depth: load.max_depth,
            max_expansion: load.max_expansion,
            max_markup: 256 << 20,
            max_query_time: Duration::from_secs(60),
            max_query_memory: 1 << 30,
            max_calls: 256,
            max_long_calls: 16,
            max_uploads: 32,
            max_open_documents: 1024,
            stall_timeout: Duration::from_secs(300),
            drain_timeout: Duration::from_secs(30),
        }
    }
}

impl Limits {
    pub(crate) fn load_options(&self) -> LoadOptions {
        let mut options = LoadOptions::default();
        options.max_bytes = Some(self.max_upload_bytes);
        options.max_markup = Some(self.max_markup);
        options.max_depth = self.max_depth;
        options.max_expansion = self.max_expansion;
        options
    }
}
