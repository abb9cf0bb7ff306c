//! The xpaccel engine.

mod model;
mod xml;
mod xpath;

pub use model::{Axis, NodeId, NodeKind};
