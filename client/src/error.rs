//! Why a call fails.

use std::io;

use tonic::{Code, Status};
use xpaccel_proto::REASON_TRAILER;

/// Why a call failed.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The address, token or certificate that was given is not usable.
    #[error("{0}")]
    Config(String),
    /// No connection was made.
    #[error("cannot reach the server at {url}: {cause}")]
    #[non_exhaustive]
    Connect {
        /// The address that was tried.
        url: String,
        /// What went wrong.
        cause: String,
    },
    /// The input of a put could not be read. Nothing was stored.
    #[error(transparent)]
    Input(io::Error),
    /// The server refused the call, or it broke off.
    #[error("{message}")]
    #[non_exhaustive]
    Call {
        /// The gRPC status code.
        code: Code,
        /// The machine-readable cause, such as `STALE_REVISION`. A failure of the transport has none.
        reason: Option<String>,
        /// The cause and the way out, for a person.
        message: String,
    },
}

impl Error {
    /// The gRPC status code, or the nearest one for a failure on this side.
    pub fn code(&self) -> Code {
        match self {
            Error::Config(_) | Error::Input(_) => Code::InvalidArgument,
            Error::Connect { .. } => Code::Unavailable,
            Error::Call { code, .. } => *code,
        }
    }

    /// The machine-readable cause, such as `STALE_REVISION`.
    pub fn reason(&self) -> Option<&str> {
        match self {
            Error::Call { reason, .. } => reason.as_deref(),
            _ => None,
        }
    }

    pub(crate) fn deadline() -> Error {
        let message = "the call's deadline passed; allow it more time or ask for less".to_owned();
        Error::Call { code: Code::DeadlineExceeded, reason: Some("DEADLINE".to_owned()), message }
    }

    pub(crate) fn of_status(status: Status) -> Error {
        let reason = status.metadata().get(REASON_TRAILER).and_then(|reason| reason.to_str().ok()).map(str::to_owned);
        match std::error::Error::source(&status) {
            // Only a status that was made on this side has a source.
            Some(source) => {
                let cause = root_cause(source);
                let message = format!("the connection to the server failed: {cause} (a TLS server needs https://)");
                Error::Call { code: Code::Unavailable, reason, message }
            }
            None => Error::Call { code: status.code(), reason, message: status.message().to_owned() },
        }
    }
}

/// The outer layers of a transport error only say "transport error".
pub(crate) fn root_cause(error: &(dyn std::error::Error + 'static)) -> String {
    std::iter::successors(Some(error), |error| error.source()).last().unwrap_or(error).to_string()
}
