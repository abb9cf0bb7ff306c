use std::io::{self, Read};
use std::net::{SocketAddr, ToSocketAddrs};
use std::num::NonZero;
use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, Result, bail};
use bytesize::ByteSize;
use clap::Args;
use clap::builder::BoolishValueParser;
use tokio::sync::watch;
use tracing_subscriber::filter::LevelFilter;
use xpaccel_service::{Bucket, Config, Limits, Server, Storage, Tls};

use crate::options::{BucketArgs, seconds, size, time};
use crate::remote::{DEFAULT_ADDRESS, name_inputs};
use crate::report::{self, Status};

const EXAMPLES: &str = "Examples:
  xpaccel serve books.xml
  xpaccel serve --data s3://my-bucket/xpaccel --cache /var/cache/xpaccel
  xpaccel serve --data /var/lib/xpaccel --listen 0.0.0.0:50051 --token-file tokens --tls-cert cert.pem --tls-key key.pem";

/// Serve documents over gRPC
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Serve {
    /// Documents to store first, named by their file's name or their path below a folder
    #[arg(value_name = "FILE")]
    files: Vec<PathBuf>,
    /// The address to listen on; port 0 takes any free one
    #[arg(long, env = "XPACCEL_LISTEN", value_name = "ADDRESS", default_value = DEFAULT_ADDRESS, value_parser = address)]
    listen: SocketAddr,
    /// Keep documents in this folder, or in a bucket that servers share. Without it they last as long as the server
    #[arg(long, env = "XPACCEL_DATA", value_name = "DIR|s3://BUCKET/PREFIX")]
    data: Option<String>,
    /// Serve Prometheus metrics at http://ADDRESS/metrics
    #[arg(long, env = "XPACCEL_METRICS_LISTEN", value_name = "ADDRESS", value_parser = address)]
    metrics_listen: Option<SocketAddr>,
    /// off, error, warn, info (adds writes and failed calls) or debug (adds every call)
    #[arg(long, env = "XPACCEL_LOG_LEVEL", value_name = "LEVEL", default_value = "warn")]
    log_level: LevelFilter,
    #[command(flatten)]
    access: AccessArgs,
    #[command(flatten)]
    limits: LimitArgs,
    #[command(flatten)]
    cache: CacheArgs,
    #[command(flatten)]
    bucket: BucketArgs,
}

#[derive(Args)]
#[command(next_help_heading = "Bucket")]
struct CacheArgs {
    /// Keep local copies of the bucket's indexes in this folder, not in a temporary one
    #[arg(long, env = "XPACCEL_CACHE", value_name = "DIR")]
    cache: Option<PathBuf>,
    /// The size of those copies together
    #[arg(long, env = "XPACCEL_MAX_CACHE_BYTES", value_name = "SIZE", value_parser = size)]
    #[arg(default_value_t = ByteSize(Bucket::new("").max_cache_bytes))]
    max_cache_bytes: ByteSize,
    /// How long another server's put or delete may go unseen
    #[arg(long, env = "XPACCEL_MAX_STALENESS", value_name = "TIME", value_parser = time)]
    #[arg(default_value = seconds(Bucket::new("").max_staleness))]
    max_staleness: Duration,
}

#[derive(Args)]
#[command(next_help_heading = "Access")]
struct AccessArgs {
    /// Serve TLS with this PEM certificate chain
    #[arg(long, env = "XPACCEL_TLS_CERT", value_name = "FILE", requires = "tls_key")]
    tls_cert: Option<PathBuf>,
    /// The PEM key of that certificate
    #[arg(long, env = "XPACCEL_TLS_KEY", value_name = "FILE", requires = "tls_cert")]
    tls_key: Option<PathBuf>,
    /// Tokens with full access, one a line
    #[arg(long, env = "XPACCEL_TOKEN_FILE", value_name = "FILE")]
    token_file: Option<PathBuf>,
    /// Tokens that may only read, one a line
    #[arg(long, env = "XPACCEL_READ_TOKEN_FILE", value_name = "FILE")]
    read_token_file: Option<PathBuf>,
    /// Listen beyond loopback although there are no tokens
    #[arg(long, env = "XPACCEL_INSECURE", value_parser = BoolishValueParser::new())]
    insecure: bool,
}

#[derive(Args)]
#[command(next_help_heading = "Limits")]
struct LimitArgs {
    /// The size of one request message
    #[arg(long, env = "XPACCEL_MAX_REQUEST_BYTES", value_name = "SIZE", value_parser = size)]
    #[arg(default_value_t = ByteSize(Limits::default().max_request_bytes as u64))]
    max_request_bytes: ByteSize,
    /// The size of one upload, after decompression
    #[arg(long, env = "XPACCEL_MAX_UPLOAD_BYTES", value_name = "SIZE", value_parser = size)]
    #[arg(default_value_t = ByteSize(Limits::default().max_upload_bytes))]
    max_upload_bytes: ByteSize,
    /// The depth of elements in an upload
    #[arg(long, env = "XPACCEL_MAX_DEPTH", value_name = "N", default_value_t = Limits::default().max_depth)]
    max_depth: u32,
    /// The text that entities and attribute defaults may add to an upload, beyond 20 times its size
    #[arg(long, env = "XPACCEL_MAX_EXPANSION", value_name = "SIZE", value_parser = size)]
    #[arg(default_value_t = ByteSize(Limits::default().max_expansion))]
    max_expansion: ByteSize,
    /// The size of one tag, comment, instruction or DOCTYPE in an upload
    #[arg(long, env = "XPACCEL_MAX_MARKUP", value_name = "SIZE", value_parser = size)]
    #[arg(default_value_t = ByteSize(Limits::default().max_markup))]
    max_markup: ByteSize,
    /// The time that one call evaluates
    #[arg(long, env = "XPACCEL_MAX_QUERY_TIME", value_name = "TIME", value_parser = time)]
    #[arg(default_value = seconds(Limits::default().max_query_time))]
    max_query_time: Duration,
    /// The working memory of one call
    #[arg(long, env = "XPACCEL_MAX_QUERY_MEMORY", value_name = "SIZE", value_parser = size)]
    #[arg(default_value_t = ByteSize(Limits::default().max_query_memory))]
    max_query_memory: ByteSize,
    /// The calls in progress
    #[arg(long, env = "XPACCEL_MAX_CALLS", value_name = "N", default_value = Limits::default().max_calls.to_string())]
    max_calls: NonZero<usize>,
    /// The calls that have evaluated for more than a second
    #[arg(long, env = "XPACCEL_MAX_LONG_CALLS", value_name = "N", default_value_t = Limits::default().max_long_calls)]
    max_long_calls: usize,
    /// The uploads in progress
    #[arg(long, env = "XPACCEL_MAX_UPLOADS", value_name = "N", default_value_t = Limits::default().max_uploads)]
    max_uploads: usize,
    /// The documents that stay mapped while no call reads them
    #[arg(long, env = "XPACCEL_MAX_OPEN_DOCUMENTS", value_name = "N")]
    #[arg(default_value = Limits::default().max_open_documents.to_string())]
    max_open_documents: NonZero<usize>,
    /// How long a call waits for a client that sends or reads nothing
    #[arg(long, env = "XPACCEL_STALL_TIMEOUT", value_name = "TIME", value_parser = time)]
    #[arg(default_value = seconds(Limits::default().stall_timeout))]
    stall_timeout: Duration,
    /// How long a stopping server waits for calls in progress
    #[arg(long, env = "XPACCEL_DRAIN_TIMEOUT", value_name = "TIME", value_parser = time)]
    #[arg(default_value = seconds(Limits::default().drain_timeout))]
    drain_timeout: Duration,
}

impl Serve {
    pub fn run(self) -> Result<Status> {
        start_logging(self.log_level);
        let files = if self.files.is_empty() { Vec::new() } else { name_inputs(&self.files, "")? };
        let runtime = tokio::runtime::Runtime::new().context("cannot start the server's threads")?;
        let signals = runtime.block_on(async { count_stop_signals() }).context("cannot handle signals")?;
        let server = runtime.block_on(Server::bind(self.config()?))?;
        for file in files {
            let (name, input) = file?;
            let stored = server.put(&name, UntilSignal(input.open()?, &signals));
            if *signals.borrow() > 0 {
                return Ok(Status::Success);
            }
            stored?.warnings.iter().for_each(|warning| report::warning(format_args!("{input}: {warning}")));
        }

        if let Some(address) = server.metrics_address() {
            report::line(format_args!("metrics at http://{address}/metrics"));
        }
        report::line(format_args!("listening on {}", server.address()));
        if self.data.is_none() {
            report::hint("documents last only as long as this server; --data DIR keeps them");
        }
        let signalled = async |times| drop(signals.clone().wait_for(|&count| count >= times).await);
        runtime.block_on(async {
            // A second signal cuts the drain short.
            tokio::select! {
                ended = server.run(signalled(1)) => ended?,
                () = signalled(2) => {}
            }
            Ok(Status::Success)
        })
    }

    fn storage(&self) -> Result<Storage> {
        let mut storage = self.data.as_ref().map_or(Ok(Storage::Temporary), |data| self.bucket.storage(data))?;
        let CacheArgs { cache, max_cache_bytes, max_staleness } = &self.cache;
        if let Storage::Bucket(bucket) = &mut storage {
            (bucket.cache, bucket.max_cache_bytes) = (cache.clone(), max_cache_bytes.0);
            bucket.max_staleness = *max_staleness;
        } else if cache.is_some() {
            bail!("--cache is for a bucket: add --data s3://BUCKET/PREFIX, or leave it out");
        }
        Ok(storage)
    }

    fn config(&self) -> Result<Config> {
        let Serve { access, limits: given, .. } = self;
        let mut config = Config::default();
        config.listen = self.listen;
        config.metrics_listen = self.metrics_listen;
        config.data = self.storage()?;
        config.tls = access.tls_cert.as_ref().zip(access.tls_key.as_ref()).map(|(cert, key)| Tls::new(cert, key));
        config.token_file = access.token_file.clone();
        config.read_token_file = access.read_token_file.clone();
        config.insecure = access.insecure;
        let limits = &mut config.limits;
        limits.max_request_bytes = given.max_request_bytes.0.try_into().unwrap_or(usize::MAX);
        limits.max_upload_bytes = given.max_upload_bytes.0;
        limits.max_depth = given.max_depth;
        limits.max_expansion = given.max_expansion.0;
        limits.max_markup = given.max_markup.0;
        limits.max_query_time = given.max_query_time;
        limits.max_query_memory = given.max_query_memory.0;
        limits.max_calls = given.max_calls.get();
        limits.max_long_calls = given.max_long_calls;
        limits.max_uploads = given.max_uploads;
        limits.max_open_documents = given.max_open_documents.get();
        limits.stall_timeout = given.stall_timeout;
        limits.drain_timeout = given.drain_timeout;
        Ok(config)
    }
}

fn start_logging(level: LevelFilter) {
    use tracing_subscriber::prelude::*;

    // Below `warn` the transport's libraries log what they carry, which may hold a token.
    let targets = tracing_subscriber::filter::Targets::new()
        .with_default(level.min(LevelFilter::WARN))
        .with_target("xpaccel_service", level);
    let lines = tracing_subscriber::fmt::layer().with_writer(io::stderr).with_target(false).log_internal_errors(false);
    tracing_subscriber::registry().with(lines).with(targets).init();
}

/// Counts SIGTERM and SIGINT from now on.
#[cfg(unix)]
fn count_stop_signals() -> io::Result<watch::Receiver<u32>> {
    use tokio::signal::unix::{SignalKind, signal};

    // Handled, a write past the process's file size limit fails instead of killing the server.
    let _ = signal(SignalKind::from_raw(libc::SIGXFSZ))?;
    let (count, counted) = watch::channel(0);
    for kind in [SignalKind::terminate(), SignalKind::interrupt()] {
        let (mut signals, count) = (signal(kind)?, count.clone());
        tokio::spawn(async move {
            while signals.recv().await.is_some() {
                count.send_modify(|count| *count += 1);
            }
        });
    }
    Ok(counted)
}

#[cfg(not(unix))]
fn count_stop_signals() -> io::Result<watch::Receiver<u32>> {
    let (count, counted) = watch::channel(0);
    tokio::spawn(async move {
        while tokio::signal::ctrl_c().await.is_ok() {
            count.send_modify(|count| *count += 1);
        }
    });
    Ok(counted)
}

/// Lets a signal end the indexing of a large file at start, with its files removed.
struct UntilSignal<'a, R>(R, &'a watch::Receiver<u32>);

impl<R: Read> Read for UntilSignal<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if *self.1.borrow() > 0 { Err(io::Error::other("stopped")) } else { self.0.read(buffer) }
    }
}

fn address(word: &str) -> Result<SocketAddr, String> {
    let found = word.to_socket_addrs().ok().and_then(|all| all.min_by_key(SocketAddr::is_ipv6));
    found.ok_or_else(|| format!("expected a host and a port, as in {DEFAULT_ADDRESS}"))
}
