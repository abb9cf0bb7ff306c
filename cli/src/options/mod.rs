//! Groups of options that several commands share.

mod bindings;
mod load;
mod storage;
mod units;
mod xpath;

pub use bindings::BindingArgs;
pub use load::LoadArgs;
pub use storage::BucketArgs;
pub use units::{seconds, size, time};
pub use xpath::{StrategyName, XPathArgs, advise, advise_on, parse_xpath, swap_hint};
