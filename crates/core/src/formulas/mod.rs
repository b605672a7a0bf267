//! The formulas of the operators on the fixed-size part of a shape.
//!
//! Each is generic in its [`Word`](crate::arith::Word): the reference evaluator computes with it and
//! lowering records it, so both round alike by construction.
//!
//! A scope's numbers are always finite. Every argument that would enter one is first checked with
//! [`in_range`], and that is what lets kernels drop terms that are multiplied by zero.

mod attributes;
mod contact;
mod faces;
mod linear;
mod occluder;
mod paint;
mod projection;
mod scope;
mod shape;
mod siblings;
mod split;
mod uv_trim;
mod vector;

pub use attributes::{ATTRIBUTE_WORDS, FIRST_CLIP_RECORD};
pub use contact::{BODY_WORDS, Body, CONTACT, MAX_TRIALS, Trial, Triangle, is_above};
pub use faces::{CuboidFace, FaceView, faces_of};
pub use linear::Linear;
pub use occluder::{
    ANCESTOR_KEYS, Label, NOTHING, OCCLUDER_WORDS, OPEN, Occluder, PLACE_WORDS, Place,
    QueriedShape, QueryRecord,
};
pub use paint::HexColor;
pub use scope::Scope;
pub use shape::{Shape, Surroundings};
pub use siblings::{NO_PART, Neighbour, Neighbourhood, Span};
pub use split::{Layout, MAX_REPEATS, Piece};
pub use uv_trim::{STEEP, TRIM_TOLERANCE, UvTrimPart, UvTrimState};
pub use vector::{Axes, Pose, Vector};

use crate::arith::{Float, Truth, Word};

/// The largest size, distance or angle that an operator takes.
pub const MAX_MAGNITUDE: f32 = 1e12;

/// Whether an argument may enter a scope. NaN may not.
pub fn in_range<W: Word>(argument: Float<W>) -> Truth<W> {
    argument.abs().le(MAX_MAGNITUDE)
}
