//! The CPU backends: the reference, which leaves everything to the host stage, and the vector evaluator.
//!
//! This crate is internal. Only the `graftal` crate is a stable interface.

mod reference;
#[cfg(feature = "vector")]
mod vector;

pub use reference::Reference;
#[cfg(feature = "vector")]
pub use vector::{InstructionSet, Vector};
