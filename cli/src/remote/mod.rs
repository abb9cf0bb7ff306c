//! Working with a server's documents.

mod names;
mod query;

use std::fmt::{self, Display, Write};
use std::fs;
use std::mem::ManuallyDrop;
use std::path::PathBuf;

use anyhow::{Context, Result, anyhow};
use clap::Args;
use tokio::runtime::Runtime;
use xpaccel_client::proto::Document;
use xpaccel_client::{Client, Code, Error};

pub use names::{check_prefix, name_inputs, stored_name};
pub use query::{RemoteQuery, advise, bindings, context_xpath, strategy, wire_column};

use crate::report::{self, Status};

pub const DEFAULT_ADDRESS: &str = "127.0.0.1:50051";

/// For the commands that always call a server.
#[derive(Args)]
#[command(next_help_heading = "Server")]
pub struct ServerArgs {
    /// HOST:PORT, or https://HOST:PORT for TLS
    #[arg(long, env = "XPACCEL_SERVER", value_name = "URL", default_value = DEFAULT_ADDRESS)]
    server: String,
    #[command(flatten)]
    credentials: Credentials,
}

/// For the commands that read files unless told otherwise. No variable can change what their INPUT means.
#[derive(Args)]
#[command(next_help_heading = "Server")]
pub struct OptionalServerArgs {
    /// Take INPUT as the name of a document on this server: HOST:PORT, or https://HOST:PORT for TLS
    #[arg(long, value_name = "URL", conflicts_with = "LoadArgs")]
    server: Option<String>,
    #[command(flatten)]
    credentials: Credentials,
}

#[derive(Args)]
struct Credentials {
    /// Send the token on the first line of this file
    #[arg(long, env = "XPACCEL_CLIENT_TOKEN_FILE", value_name = "FILE")]
    token_file: Option<PathBuf>,
    /// Use TLS, and trust these PEM certificates instead of the system's
    #[arg(long, env = "XPACCEL_TLS_CA", value_name = "FILE")]
    tls_ca: Option<PathBuf>,
}

pub struct Remote {
    /// Dropping it would wait for a pending read of standard input.
    pub runtime: ManuallyDrop<Runtime>,
    pub client: Client,
}

impl ServerArgs {
    pub fn connect(&self) -> Result<Remote> {
        self.credentials.connect(&self.server)
    }
}

impl OptionalServerArgs {
    pub fn connect(&self) -> Result<Option<Remote>> {
        self.server.as_deref().map(|url| self.credentials.connect(url)).transpose()
    }
}

impl Credentials {
    fn connect(&self, url: &str) -> Result<Remote> {
        let mut builder = Client::builder(url);
        if let Some(path) = &self.token_file {
            let text = fs::read_to_string(path).with_context(|| format!("--token-file {}", path.display()))?;
            let token = text.trim_start_matches('\u{feff}').lines().map(str::trim).find(|line| !line.is_empty());
            builder = builder.token(token.with_context(|| format!("--token-file {} is empty", path.display()))?);
        }
        if let Some(path) = &self.tls_ca {
            builder = builder.tls_ca(fs::read(path).with_context(|| format!("--tls-ca {}", path.display()))?);
        }
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        let client = runtime.block_on(builder.connect()).map_err(|error| match error {
            // What rustls makes of an answer in the clear.
            Error::Connect { .. } if error.to_string().contains("InvalidContentType") => {
                anyhow!("{error}\nhint: this server has no TLS; leave out https:// and --tls-ca")
            }
            Error::Connect { .. } => {
                anyhow!("{error}\nhint: `xpaccel serve` starts one; --server and --tls-ca say how to reach it")
            }
            error => error.into(),
        })?;
        Ok(Remote { runtime: ManuallyDrop::new(runtime), client })
    }
}

/// Whether the next document would fail in the same way.
pub fn is_about_the_server(error: &Error) -> bool {
    matches!(error.code(), Code::Unavailable | Code::Unauthenticated | Code::PermissionDenied)
}

/// Reports the failure of one document among many, unless it is a reason to give up on the rest.
pub fn report_or_stop(error: anyhow::Error) -> Result<Status> {
    if error.downcast_ref().is_some_and(is_about_the_server) || error.is::<std::io::Error>() {
        return Err(error);
    }
    report::error(&error);
    Ok(Status::Failure)
}

pub const COLUMNS: &str = "Prints a line a document, with tabs between its name, revision, nodes and bytes of index.";

/// A document as [`COLUMNS`] says. Control characters and backslashes in the name are escaped, so it stays one field.
pub struct Row<'a>(pub &'a Document);

impl Display for Row<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Document { name, revision, node_count, index_bytes, .. } = self.0;
        for c in name.chars() {
            if c.is_control() || c == '\\' { c.escape_default().fmt(f) } else { f.write_char(c) }?;
        }
        write!(f, "\t{revision}\t{node_count}\t{index_bytes}")
    }
}
