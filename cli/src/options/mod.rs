//! Groups of options that several commands share.

mod bindings;
mod load;
mod storage;
mod time;
mod xpath;

pub use bindings::BindingArgs;
pub use load::LoadArgs;
pub use storage::BucketArgs;
pub use time::{seconds, time};
pub use xpath::{StrategyName, XPathArgs, advise, advise_on, parse_xpath};
