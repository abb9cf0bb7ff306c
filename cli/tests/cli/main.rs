//! Tests that run the real binary.

mod finish;
mod index;
mod inputs;
mod inspect;
mod limits;
mod query;
mod reported;
mod sandbox;
mod server;
mod table;
