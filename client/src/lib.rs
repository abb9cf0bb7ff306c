//! The Rust client of the xpaccel service.
//!
//! A [`Client`] has a method for each call, and takes the messages in [`proto`]. A [`Builder`] adds a token, TLS (the
//! feature `tls`) and compression.
//!
//! ```
//! # #[tokio::main] async fn main() -> Result<(), Box<dyn std::error::Error>> {
//! # let mut config = xpaccel_service::Config::default();
//! # config.listen.set_port(0);
//! # let server = xpaccel_service::Server::bind(config).await?;
//! # let address = server.address().to_string();
//! # tokio::spawn(server.run(std::future::pending()));
//! use xpaccel_client::proto::{Axis, LocationStep, NodeSequence, StepRequest};
//! use xpaccel_client::{Client, PutOptions};
//!
//! let client = Client::connect(&address).await?; // such as "127.0.0.1:50051"
//! client.put("shop", "<shop><book/><book/></shop>".as_bytes(), PutOptions::default()).await?;
//! let request = StepRequest {
//!     document: Some("shop".into()),
//!     contexts: vec![NodeSequence::from_iter([0])],
//!     steps: vec![LocationStep::new(Axis::Descendant, "book")],
//!     ..Default::default()
//! };
//! assert_eq!(client.step(request).await?.results[0].nodes, [2, 3]);
//! # Ok(()) }
//! ```
//!
//! A call such as [`Client::step`] joins the server's messages into one. Its twin, [`Client::step_stream`], hands
//! them over as they come.

mod builder;
mod client;
mod error;
mod put;
mod responses;

pub use builder::Builder;
pub use client::Client;
pub use error::Error;
pub use put::PutOptions;
pub use responses::Responses;
pub use tonic::Code;
pub use xpaccel_proto::v1 as proto;
