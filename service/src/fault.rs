//! Why a call fails, and the status that says so.

use std::collections::HashMap;
use std::io::{self, ErrorKind};

use tonic::metadata::{MetadataMap, MetadataValue};
use tonic::{Code, Status};
use tonic_types::{ErrorDetails, StatusExt};
use xpaccel_index::{Error, Setting};
use xpaccel_proto::REASON_TRAILER;

/// A message travels twice in the trailers, once percent-encoded, and stock clients take 8 KiB of those.
const MAX_MESSAGE_BYTES: usize = 1400;

/// A machine-readable cause, with the status code that it always has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Reason(&'static str, Code);

macro_rules! reasons {
    ($($name:ident => $code:ident,)*) => {
        impl Reason {
            $(pub const $name: Reason = Reason(stringify!($name), Code::$code);)*
        }
    };
}

reasons! {
    INVALID_NAME => InvalidArgument,
    INVALID_AXIS => InvalidArgument,
    INVALID_FIELD => InvalidArgument,
    INVALID_XPATH => InvalidArgument,
    INVALID_COLUMN => InvalidArgument,
    INVALID_CELL => InvalidArgument,
    INVALID_XML => InvalidArgument,
    INVALID_INDEX => InvalidArgument,
    INVALID_UPLOAD => InvalidArgument,
    DOCUMENT_NOT_FOUND => NotFound,
    STALE_REVISION => FailedPrecondition,
    NODE_OUT_OF_RANGE => OutOfRange,
    DOCUMENT_DAMAGED => DataLoss,
    REQUEST_TOO_LARGE => ResourceExhausted,
    DOCUMENT_LIMIT => ResourceExhausted,
    QUERY_LIMIT => ResourceExhausted,
    OVERLOADED => ResourceExhausted,
    STORAGE_FULL => ResourceExhausted,
    DEADLINE => DeadlineExceeded,
    TIME_LIMIT => DeadlineExceeded,
    CLIENT_STALLED => DeadlineExceeded,
    CANCELLED => Cancelled,
    TOKEN_REQUIRED => Unauthenticated,
    READ_ONLY_TOKEN => PermissionDenied,
    STORAGE_FAILED => Unavailable,
    SHUTTING_DOWN => Unavailable,
    INTERNAL => Internal,
}

impl Reason {
    pub fn name(self) -> &'static str {
        self.0
    }
}

/// The failure of one call.
#[derive(Clone, Debug)]
pub struct Fault {
    pub reason: Reason,
    pub message: String,
}

pub type Result<T, E = Fault> = std::result::Result<T, E>;

impl Fault {
    pub fn new(reason: Reason, message: impl Into<String>) -> Fault {
        Fault { reason, message: shorten(message.into()) }
    }

    pub fn cancelled() -> Fault {
        Fault::new(Reason::CANCELLED, "the call was cancelled")
    }

    pub fn stalled(timeout: std::time::Duration) -> Fault {
        Fault::new(Reason::CLIENT_STALLED, format!("the client sent or read nothing for {timeout:?} (--stall-timeout)"))
    }

    pub fn deadline() -> Fault {
        Fault::new(Reason::DEADLINE, "the call's deadline passed; allow it more time or ask for less")
    }

    pub fn overloaded(what: &str, flag: &str) -> Fault {
        Fault::new(Reason::OVERLOADED, format!("the server has too many {what} in progress ({flag}); try again later"))
    }

    pub fn too_large(limit: usize) -> Fault {
        let message = format!("a request message is over {limit} bytes (--max-request-bytes); send it in parts");
        Fault::new(Reason::REQUEST_TOO_LARGE, message)
    }

    pub fn storage(error: io::Error) -> Fault {
        tracing::error!(error = ?error.to_string(), "storage failed");
        match error.kind() {
            ErrorKind::StorageFull | ErrorKind::QuotaExceeded | ErrorKind::FileTooLarge => {
                Fault::new(Reason::STORAGE_FULL, format!("the server has no room, so nothing was changed: {error}"))
            }
            _ => Fault::new(Reason::STORAGE_FAILED, format!("the server's storage failed: {error}")),
        }
    }

    /// An error from indexing the input of a put.
    pub fn of_input(name: &str, error: Error) -> Fault {
        let reason = match error {
            Error::Xml(ref xml) if xml.is_limit() => Reason::DOCUMENT_LIMIT,
            Error::Limit(_) => Reason::DOCUMENT_LIMIT,
            Error::Xml(_) => Reason::INVALID_XML,
            Error::Format(_) => Reason::INVALID_INDEX,
            // Decompressors report damaged input with these kinds; the system's own errors have others.
            Error::Io(ref io)
                if io.raw_os_error().is_none()
                    && matches!(
                        io.kind(),
                        ErrorKind::InvalidData | ErrorKind::InvalidInput | ErrorKind::UnexpectedEof | ErrorKind::Other
                    ) =>
            {
                Reason::INVALID_XML
            }
            other => return other.into(),
        };
        Fault::new(reason, format!("{name}: {error}"))
    }
}

impl From<Error> for Fault {
    fn from(error: Error) -> Fault {
        let reason = match error {
            Error::Io(error) => return Fault::storage(error),
            Error::NoSuchNode { .. } => Reason::NODE_OUT_OF_RANGE,
            Error::Table(ref table) if table.row().is_some() => Reason::INVALID_CELL,
            Error::Table(_) => Reason::INVALID_COLUMN,
            Error::XPath(_) => Reason::INVALID_XPATH,
            Error::Limit(_) if error.setting() == Some(Setting::MaxMemory) => {
                return Fault::new(Reason::QUERY_LIMIT, format!("{error} (--max-query-memory)"));
            }
            Error::Limit(_) => Reason::QUERY_LIMIT,
            Error::Format(_) => Reason::DOCUMENT_DAMAGED,
            Error::Cancelled => Reason::CANCELLED,
            _ => Reason::INTERNAL,
        };
        Fault::new(reason, error.to_string())
    }
}

impl From<Fault> for Status {
    fn from(Fault { reason: Reason(reason, code), message }: Fault) -> Status {
        let mut trailers = MetadataMap::new();
        trailers.insert(REASON_TRAILER, MetadataValue::from_static(reason));
        let details = ErrorDetails::with_error_info(reason, "xpaccel", HashMap::new());
        Status::with_error_details_and_metadata(code, message, details, trailers)
    }
}

/// Cuts the middle out of a long message: the cause is at its start and the way out at its end.
pub fn shorten(mut message: String) -> String {
    if message.len() > MAX_MESSAGE_BYTES {
        let start = message.floor_char_boundary(MAX_MESSAGE_BYTES / 2);
        let end = message.ceil_char_boundary(message.len() - MAX_MESSAGE_BYTES / 2);
        message.replace_range(start..end, " ... ");
    }
    message
}
