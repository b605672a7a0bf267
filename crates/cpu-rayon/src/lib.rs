//! The CPU backends: the plain reference evaluator, the host stage that every other backend starts
//! with, and the vector evaluator.
//!
//! This crate is internal. Only the `graftal` crate is a stable interface.

pub mod host;
pub mod marks;
mod reference;
pub mod strings;
#[cfg(feature = "vector")]
mod vector;

pub use reference::Reference;
#[cfg(feature = "vector")]
pub use vector::{InstructionSet, Vector};
