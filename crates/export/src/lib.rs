//! Scenes as files. One scene always gives the same bytes, however it was generated and divided into chunks.
//!
//! This crate is internal. Only the `graftal` crate is a stable interface.

// Each block of modules uses only those above it.
mod features;
mod numbers;
mod pose;
mod prefetch;
mod staged;

mod instances;
pub mod reports;

mod trace;
mod vertices;

mod stream;

mod glb;
mod obj;
mod svg;
mod usd;

mod export;

pub use export::{Export, Target, Written};
pub use features::{Listed, Listing};
pub use staged::{Staged, discard_unfinished, probe, text};
pub use trace::write_trace;
