//! Polygon and mesh algorithms, for the shapes that do not fit a fixed-size record.
//!
//! Everything here is f64 with `+ - * /` and `sqrt` only, and no hash map is ever iterated, so
//! results are the same on every platform.
//!
//! A mesh comes in the unit coordinates of a scope. Sizes may be zero, and negative sizes mirror
//! the mesh while its faces still point outward.
//!
//! This crate is internal. Only the `graftal` crate is a stable interface.

pub mod align;
mod chain;
mod clip;
mod contact;
mod cut;
mod ear_clipping;
mod elements;
mod extrude;
mod faces;
mod initial;
mod inner_rectangle;
mod measure;
pub mod offset;
pub mod parts;
mod placed;
mod prism;
pub mod ring;
mod rings;
pub mod roof;
mod scatter;
pub mod scene_measure;
#[cfg(test)]
mod shortcut_tests;
mod skeleton;
mod slice;
mod solid;
mod stretch;
pub mod tidy;
mod triangulate;
mod trim;

pub use chain::chain;
pub use clip::clip;
pub use contact::Body;
pub use elements::{Element, elements};
pub use extrude::extrude;
pub use faces::{FacePart, faces};
pub use initial::{Footprint, FootprintChecker, Unusable, grid_of_lots, initial_scope};
pub use inner_rectangle::inner_rectangle;
pub use measure::{Bounds, area, is_closed, volume};
pub use placed::Placed;
pub use prism::plan_of_prism;
pub use rings::Rings;
pub use scatter::Scatter;
pub use slice::{PrismSlicer, slice};
pub use solid::{Outline, Solid, TooManyCorners, join};
pub use triangulate::{
    Triangles, count_triangulated, for_each_triangulated_face, triangle_corners, triangulate,
};
pub use trim::{TrimPlane, trim_planes};
