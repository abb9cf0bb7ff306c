//! Groups of options that several commands share.

mod load;
mod xpath;

pub use load::LoadArgs;
pub use xpath::{XPathArgs, advise, parse_xpath};
