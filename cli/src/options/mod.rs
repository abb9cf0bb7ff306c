//! Groups of options that several commands share.

mod load;
mod storage;
mod time;
mod xpath;

pub use load::LoadArgs;
pub use storage::BucketArgs;
pub use time::{seconds, time};
pub use xpath::{StrategyName, XPathArgs, advise, advise_on, parse_xpath};
#[cfg(feature = "sql")]
pub use xpath::{namespace, variable};
