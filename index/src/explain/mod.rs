//! Shows a plan to a person: as an outline, and as a picture of the pre/post plane.

mod outline;
mod picture;
mod svg;

pub(crate) use outline::{Outline, duration};
pub(crate) use picture::Picture;
