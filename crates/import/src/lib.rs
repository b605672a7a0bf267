//! Reads footprints, assets and text files.
//!
//! This crate is internal. Only the `graftal` crate is a stable interface.

pub mod assets;
pub mod attrs;
mod crs;
mod earth;
mod footprints;
pub mod geojson;
mod progress;
mod quantity;
pub mod text;
pub mod wavefront;

pub use crs::Origin;
pub use footprints::{Footprints, Variant};
pub use progress::OnProgress;
