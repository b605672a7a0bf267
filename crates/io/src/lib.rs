//! Footprints and assets in, scenes out.
//!
//! This crate is internal. Only the `graftal` crate is a stable interface.

pub mod assets;
pub mod attrs;
mod earth;
mod footprints;
pub mod geojson;
mod measure;
mod per_mesh;
mod quantity;
pub mod reports;
pub mod text;
mod variants;
pub mod wavefront;
pub mod write;

pub use footprints::{Footprints, Origin, Variant};
pub use measure::{bounds, end_points, segment_count, triangle_count};
