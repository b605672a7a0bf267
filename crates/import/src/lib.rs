//! Reads footprints, assets and text files.
//!
//! This crate is internal. Only the `graftal` crate is a stable interface.

pub mod assets;
pub mod attrs;
mod earth;
mod footprints;
pub mod geojson;
mod quantity;
pub mod text;
mod variants;
pub mod wavefront;

pub use footprints::{Footprints, Origin, Variant};
