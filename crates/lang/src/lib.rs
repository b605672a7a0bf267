//! The front ends: text to operator graph, with source spans.
//!
//! This crate is internal. Only the `graftal` crate is a stable interface.

pub mod cga;
pub mod lsystem;
pub mod postfix;
mod sources;
mod stack;

pub use sources::{Location, Source, Sources};
