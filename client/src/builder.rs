//! Connecting.

use std::time::Duration;

use tonic::codec::CompressionEncoding;
use tonic::metadata::AsciiMetadataValue;
use tonic::transport::Endpoint;
use xpaccel_proto::v1::accelerator_service_client::AcceleratorServiceClient;

use crate::error::root_cause;
use crate::{Client, Error};

/// The connection's window is many times a stream's, so a stream that is not being read holds back no other.
const STREAM_WINDOW: u32 = 2 << 20;
const CONNECTION_WINDOW: u32 = 1 << 30;
const CONNECT_TIMEOUT: Duration = Duration::from_secs(20);

/// The settings of a connection, from [`Client::builder`].
#[derive(Clone)]
#[must_use]
pub struct Builder {
    url: String,
    token: Option<String>,
    tls_ca: Option<Vec<u8>>,
    gzip: bool,
}

impl Builder {
    pub(crate) fn new(url: &str) -> Builder {
        Builder { url: url.to_owned(), token: None, tls_ca: None, gzip: false }
    }

    /// Sends this bearer token with every call.
    pub fn token(mut self, token: impl Into<String>) -> Builder {
        self.token = Some(token.into());
        self
    }

    /// Uses TLS, and trusts these PEM certificates instead of the system's. Needs the feature `tls`.
    pub fn tls_ca(mut self, pem: impl Into<Vec<u8>>) -> Builder {
        self.tls_ca = Some(pem.into());
        self
    }

    /// Compresses messages both ways, which pays on a slow network only.
    pub fn gzip(mut self, gzip: bool) -> Builder {
        self.gzip = gzip;
        self
    }

    /// Connects. The client reconnects by itself from then on.
    pub async fn connect(self) -> Result<Client, Error> {
        let authorization = self.token.as_deref().map(authorization).transpose()?;
        let url = &self.url;
        let (tls, authority) = match (url.split_once("://"), self.tls_ca.is_some()) {
            (None, tls) => (tls, url.as_str()),
            (Some(("https", authority)), _) => (true, authority),
            (Some(("http", authority)), false) => (false, authority),
            (Some(("http", _)), true) => return Err(Error::Config(format!("{url} has no TLS; write https://"))),
            _ => return Err(bad_address(url)),
        };
        let scheme = if tls { "https" } else { "http" };
        let mut endpoint = Endpoint::from_shared(format!("{scheme}://{authority}"))
            .map_err(|_| bad_address(url))?
            .connect_timeout(CONNECT_TIMEOUT)
            .initial_stream_window_size(STREAM_WINDOW)
            .initial_connection_window_size(CONNECTION_WINDOW);
        // A port that is no number would be taken for none, and so for 80 or 443.
        let uri = endpoint.uri();
        if uri.port().is_none() && uri.authority().map(|it| it.as_str()) != uri.host() {
            return Err(bad_address(url));
        }
        if tls {
            endpoint = secure(endpoint, self.tls_ca)?;
        }
        let channel = endpoint.connect().await;
        let channel = channel.map_err(|error| Error::Connect { url: url.clone(), cause: root_cause(&error) })?;
        // Only a name or URI of several megabytes makes a message large, and it should still arrive.
        let mut stub = AcceleratorServiceClient::new(channel).max_decoding_message_size(usize::MAX);
        if self.gzip {
            stub = stub.send_compressed(CompressionEncoding::Gzip).accept_compressed(CompressionEncoding::Gzip);
        }
        Ok(Client { stub, authorization, timeout: None })
    }
}

fn bad_address(url: &str) -> Error {
    Error::Config(format!("{url:?} is not a server's address; write HOST:PORT, or https://HOST:PORT for TLS"))
}

fn authorization(token: &str) -> Result<AsciiMetadataValue, Error> {
    let value = format!("Bearer {token}").parse().ok();
    let value = value.filter(|_| !token.is_empty() && token.bytes().all(|byte| byte.is_ascii_graphic()));
    let mut value: AsciiMetadataValue =
        value.ok_or_else(|| Error::Config("a token must be printable ASCII without spaces".to_owned()))?;
    value.set_sensitive(true);
    Ok(value)
}

#[cfg(feature = "tls")]
fn secure(endpoint: Endpoint, ca: Option<Vec<u8>>) -> Result<Endpoint, Error> {
    use tonic::transport::{Certificate, ClientTlsConfig};

    let config = ClientTlsConfig::new().timeout(CONNECT_TIMEOUT);
    let config = match ca {
        Some(pem) => config.ca_certificate(Certificate::from_pem(pem)),
        None => config.with_native_roots(),
    };
    endpoint.tls_config(config).map_err(|error| Error::Config(format!("cannot set up TLS: {}", root_cause(&error))))
}

#[cfg(not(feature = "tls"))]
fn secure(_: Endpoint, _: Option<Vec<u8>>) -> Result<Endpoint, Error> {
    Err(Error::Config("cannot set up TLS: this build lacks the feature `tls`".to_owned()))
}
