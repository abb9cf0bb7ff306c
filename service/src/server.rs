//! Putting the parts together, listening and stopping.

use std::io::Read;
use std::net::SocketAddr;
use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use tokio::net::TcpListener;
use tokio::sync::oneshot;
use tokio::time::{sleep, timeout};
use tonic::codec::CompressionEncoding;
use tonic::service::Routes;
use tonic::transport::server::TcpIncoming;
use tonic_health::ServingStatus;
use xpaccel_proto::v1::FILE_DESCRIPTOR_SET;
use xpaccel_proto::v1::accelerator_service_server::{AcceleratorServiceServer, SERVICE_NAME};

use crate::calls::Accelerator;
use crate::catalog::Catalog;
use crate::config::{Config, Tls};
use crate::error::Error;
use crate::fault::Fault;
use crate::gate::{Access, Gate};
use crate::metrics::{Endpoint, Metrics};
use crate::workers::Workers;

type Transport = tonic::transport::Server;

/// The connection's window is many times a stream's, so an upload that waits for the indexer holds back no other call.
const STREAM_WINDOW: u32 = 1 << 20;
const CONNECTION_WINDOW: u32 = 64 << 20;
/// How often a silent client is pinged, so that the calls of one that has vanished end.
const KEEPALIVE: Duration = Duration::from_secs(60);
/// How long stopped calls get to send their status and remove their files.
const LAST_WORDS: Duration = Duration::from_secs(1);

/// A server that has its documents and its ports, and answers once it is [run](Server::run).
pub struct Server {
    listener: (TcpListener, SocketAddr),
    metrics_listener: Option<(TcpListener, SocketAddr)>,
    transport: Transport,
    access: Arc<Access>,
    accelerator: Arc<Accelerator>,
}

/// What [`Server::put`] has stored.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Stored {
    /// The document's new revision.
    pub revision: u64,
    /// What was harmless but not standard in its XML.
    pub warnings: Vec<String>,
}

impl Server {
    /// Checks the configuration, opens the folder or the bucket, and binds the addresses.
    pub async fn bind(config: Config) -> Result<Server, Error> {
        let access = Arc::new(Access::new(&config)?);
        let mut transport = Transport::builder()
            .initial_stream_window_size(STREAM_WINDOW)
            .initial_connection_window_size(CONNECTION_WINDOW)
            .http2_keepalive_interval(Some(KEEPALIVE))
            .http2_keepalive_timeout(Some(config.limits.stall_timeout));
        if let Some(tls) = &config.tls {
            transport = secure(transport, tls)?;
        }
        let accelerator = Arc::new(Accelerator {
            catalog: Arc::new(Catalog::new(config.data.open()?, config.limits.max_open_documents)),
            workers: Workers::new(config.limits.clone()).map_err(cannot_serve)?,
            limits: config.limits,
        });
        let metrics_listener = match config.metrics_listen {
            Some(address) => Some(listen(address).await?),
            None => None,
        };
        Ok(Server { listener: listen(config.listen).await?, metrics_listener, transport, access, accelerator })
    }

    /// The gRPC address, with the real port if 0 was asked for.
    pub fn address(&self) -> SocketAddr {
        self.listener.1
    }

    /// The address of the metrics, likewise.
    pub fn metrics_address(&self) -> Option<SocketAddr> {
        self.metrics_listener.as_ref().map(|(_, address)| *address)
    }

    /// Stores a document as `PutDocument` does. It blocks.
    pub fn put(&self, name: &str, input: impl Read + Send) -> Result<Stored, Error> {
        let Accelerator { catalog, limits, .. } = &*self.accelerator;
        let refused = |fault: Fault| Error::Put(fault.message);
        let staged = catalog.stage(name, input, &limits.load_options()).map_err(refused)?;
        let revision = catalog.commit(&staged).map_err(refused)?.revision;
        Ok(Stored { revision, warnings: staged.document.warnings().to_vec() })
    }

    /// Serves until `shutdown` ends, then lets calls in progress finish within the drain timeout.
    pub async fn run(self, shutdown: impl Future<Output = ()>) -> Result<(), Error> {
        let Server { listener: (listener, _), metrics_listener, transport, access, accelerator } = self;
        let Accelerator { workers, limits, .. } = &*accelerator;
        let (mut health, health_service) = tonic_health::server::health_reporter();
        health.set_service_status(SERVICE_NAME, ServingStatus::Serving).await;
        let reflection = || {
            tonic_reflection::server::Builder::configure()
                .register_encoded_file_descriptor_set(FILE_DESCRIPTOR_SET)
                .register_encoded_file_descriptor_set(tonic_health::pb::FILE_DESCRIPTOR_SET)
        };
        let service = AcceleratorServiceServer::from_arc(accelerator.clone())
            .max_decoding_message_size(limits.max_request_bytes)
            .accept_compressed(CompressionEncoding::Gzip)
            .send_compressed(CompressionEncoding::Gzip);
        let routes = Routes::new(service)
            .add_service(health_service.accept_compressed(CompressionEncoding::Gzip))
            .add_service(reflection().build_v1().map_err(cannot_serve)?)
            .add_service(reflection().build_v1alpha().map_err(cannot_serve)?);
        let metrics = Metrics::new();
        let gate = Gate::new(routes, access.clone(), metrics.clone(), limits.clone());

        let (drain, draining) = oneshot::channel::<()>();
        let incoming = TcpIncoming::from(listener).with_nodelay(Some(true));
        let mut serving = pin!(transport.serve_with_incoming_shutdown(gate, incoming, async {
            let _ = draining.await;
        }));
        let endpoint = Endpoint { metrics, access, accelerator: accelerator.clone() };
        let scraping = async { Some(endpoint.serve(metrics_listener?.0).await) };
        tokio::select! {
            ended = &mut serving => return ended.map_err(cannot_serve),
            Some(never) = scraping => match never {},
            () = shutdown => tracing::info!("draining"),
        }
        for name in ["", SERVICE_NAME] {
            health.set_service_status(name, ServingStatus::NotServing).await;
            // This ends the streams that watch it, which would hold up the drain.
            health.clear_service_status(name).await;
        }
        drop(drain);
        let drained = timeout(limits.drain_timeout, &mut serving).await;
        workers.close();
        let _ = timeout(LAST_WORDS, async {
            if drained.is_err() {
                tracing::warn!("the drain timeout has passed; stopping the remaining calls");
                let _ = serving.await;
            }
            while workers.running() > 0 {
                sleep(Duration::from_millis(1)).await;
            }
        })
        .await;
        drained.unwrap_or(Ok(())).map_err(cannot_serve)
    }
}

async fn listen(address: SocketAddr) -> Result<(TcpListener, SocketAddr), Error> {
    let bound = TcpListener::bind(address).await.and_then(|listener| listener.local_addr().map(|at| (listener, at)));
    bound.map_err(|cause| Error::Listen { address, cause })
}

fn cannot_serve(error: impl std::error::Error) -> Error {
    Error::Serve(error.to_string())
}

#[cfg(feature = "tls")]
fn secure(transport: Transport, Tls { certificate, key }: &Tls) -> Result<Transport, Error> {
    use std::error::Error as _;
    use tonic::transport::{Identity, ServerTlsConfig};

    let read = |path| std::fs::read(path).map_err(Error::file(path));
    let identity = Identity::from_pem(read(certificate)?, read(key)?);
    transport.tls_config(ServerTlsConfig::new().identity(identity).timeout(KEEPALIVE)).map_err(|error| {
        let cause = error.source().unwrap_or(&error);
        let (certificate, key) = (certificate.display(), key.display());
        Error::Tls(format!("{cause}; {certificate} must be a PEM certificate chain, and {key} its PEM key"))
    })
}

#[cfg(not(feature = "tls"))]
fn secure(_: Transport, _: &Tls) -> Result<Transport, Error> {
    Err(Error::Tls("this build lacks the feature `tls`".to_owned()))
}
