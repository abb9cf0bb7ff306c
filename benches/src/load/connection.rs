//! Makes one call, and says how it ended.

use std::path::Path;
use std::time::Duration;

use anyhow::{Context, Result};
use tonic::transport::{Certificate, Channel, ClientTlsConfig, Endpoint};
use tonic_health::pb::HealthCheckRequest;
use tonic_health::pb::health_check_response::ServingStatus;
use tonic_health::pb::health_client::HealthClient;
use xpaccel_client::{Client, Error, PutOptions};

use super::oracle::{Answer, Oracle};
use super::server::Server;
use super::workload::{Call, Request};

pub enum Outcome {
    Right,
    Wrong,
    /// With the server's reason, or else the status code.
    Failed(String),
}

impl From<Error> for Outcome {
    fn from(error: Error) -> Outcome {
        Outcome::Failed(error.reason().map_or_else(|| format!("{:?}", error.code()), str::to_owned))
    }
}

#[derive(Clone)]
pub struct Connection {
    pub client: Client,
    health: HealthClient<Channel>,
    timeout: Duration,
}

impl Connection {
    pub async fn open(server: &Server, timeout: Duration) -> Result<Connection> {
        let mut builder = Client::builder(&server.url);
        if let Some(token) = &server.token {
            builder = builder.token(token);
        }
        let mut tls = server.url.starts_with("https://").then(|| ClientTlsConfig::new().with_native_roots());
        if let Some(pem) = &server.tls_ca {
            builder = builder.tls_ca(pem.clone());
            tls = Some(ClientTlsConfig::new().ca_certificate(Certificate::from_pem(pem)));
        }
        let client = builder.connect().await?.with_timeout(timeout);

        let authority = server.url.split_once("://").map_or(&*server.url, |(_, authority)| authority);
        let endpoint = match tls {
            Some(tls) => Endpoint::from_shared(format!("https://{authority}"))?.tls_config(tls)?,
            None => Endpoint::from_shared(format!("http://{authority}"))?,
        };
        let channel = endpoint.timeout(timeout).connect().await.context("cannot connect for health checks")?;
        Ok(Connection { client, health: HealthClient::new(channel), timeout })
    }

    pub async fn is_healthy(&self) -> Result<bool, tonic::Status> {
        let mut request = tonic::Request::new(HealthCheckRequest::default());
        request.set_timeout(self.timeout);
        Ok(self.health.clone().check(request).await?.into_inner().status() == ServingStatus::Serving)
    }

    /// Stores a file, and returns its revision and its number of nodes.
    pub async fn put(&self, name: &str, path: &Path) -> Result<(u64, u64), Error> {
        let document = self.client.put_file(name, path, PutOptions::default()).await?.document.unwrap_or_default();
        Ok((document.revision, document.node_count))
    }

    pub async fn call(&self, call: &Call, oracle: &Oracle) -> Outcome {
        match self.is_right(call, oracle).await {
            Ok(true) => Outcome::Right,
            Ok(false) => Outcome::Wrong,
            Err(failed) => failed,
        }
    }

    async fn is_right(&self, call: &Call, oracle: &Oracle) -> Result<bool, Outcome> {
        let (revision, answer) = match &call.request {
            Request::Health => {
                return self.is_healthy().await.map_err(|status| Outcome::Failed(format!("{:?}", status.code())));
            }
            Request::Step(request) => {
                let response = self.client.step(request.clone()).await?;
                (
                    response.revision,
                    Answer::of_sequences(response.results.iter().map(|result| result.nodes.iter().copied())),
                )
            }
            Request::Window(request) => {
                let response = self.client.window(request.clone()).await?;
                (response.revision, Answer::of_sequences([response.nodes]))
            }
            Request::Query(request) => {
                let response = self.client.query(request.clone()).await?;
                (response.revision, Answer::of_message(response.value.unwrap_or_default()))
            }
            Request::Replace => {
                let (number, version) = oracle.next_version();
                let (revision, nodes) = self.put(&oracle.name, &version.path).await?;
                return Ok(nodes == version.document.node_count() && oracle.admits(revision, 1 << number));
            }
            Request::Upload => {
                let original = oracle.original();
                return Ok(self.put(&oracle.other_name, &original.path).await?.1 == original.document.node_count());
            }
            Request::Slow(request) => return Ok(self.client.query(request.clone()).await.map(|_| true)?),
        };
        let fitting = call.expected.iter().enumerate().filter(|&(_, expected)| *expected == answer);
        Ok(oracle.admits(revision, fitting.map(|(number, _)| 1 << number).sum()))
    }
}
