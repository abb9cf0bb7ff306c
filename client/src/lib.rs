//! The Rust client of the xpaccel service.
//!
//! ```no_run
//! # async fn example() -> Result<(), xpaccel_client::Error> {
//! use xpaccel_client::proto::{Axis, LocationStep, NodeSequence, StepRequest};
//! use xpaccel_client::{Client, PutOptions};
//!
//! let client = Client::connect("127.0.0.1:50051").await?;
//! client.put_file("auction", "auction.xml", PutOptions::default()).await?;
//! let request = StepRequest {
//!     document: Some("auction".into()),
//!     contexts: vec![NodeSequence::from_iter([0])],
//!     steps: vec![LocationStep::new(Axis::Descendant, "bidder")],
//!     ..Default::default()
//! };
//! println!("{:?}", client.step(request).await?.results[0].nodes);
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
