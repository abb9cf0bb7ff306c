//! The xpaccel gRPC server.
//!
//! A [`Config`] says where a [`Server`] listens, whom it admits, and in which [`Storage`] it keeps documents. The
//! features are `tls`, `s3` for buckets, and `arrow` and `parquet` for those formats of the `Table` call.
//!
//! ```
//! # #[tokio::main] async fn main() -> Result<(), xpaccel_service::Error> {
//! use xpaccel_service::{Config, Server};
//!
//! let mut config = Config::default();
//! config.listen.set_port(0);
//! let server = Server::bind(config).await?;
//! server.put("greeting", "<hello/>".as_bytes())?;
//! println!("listening on {}", server.address());
//! server.run(async { /* until this future ends */ }).await
//! # }
//! ```

// A call passes the `gate` (tokens, admission, deadline, metrics), is turned into work by `calls`, runs on one of the
// `workers`, and finds its document in the `catalog`, which keeps documents in a `store`.
mod calls;
mod catalog;
mod config;
mod error;
mod fault;
mod gate;
mod metrics;
mod server;
mod store;
mod workers;

pub use config::{Bucket, Config, Limits, Storage, Tls};
pub use error::Error;
pub use server::{Server, Stored};
pub use store::Collected;
