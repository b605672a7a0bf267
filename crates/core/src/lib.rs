//! What Graftal generates and how it may be run: the operator graph, its schedules, the kernel IR,
//! exact arithmetic, the scene and the [`Backend`](backend::Backend) trait.
//!
//! This crate is internal. Only the `graftal` crate is a stable interface.

// Each block of modules uses only those above it. `cargo xtask layers` checks that no imports form a cycle.
pub mod arith;
pub mod diagnostic;
pub mod feature;
mod handle;
pub mod pooled;

pub mod id;
mod types;

pub mod formulas;

pub mod mesh;
pub mod neighbours;
mod strings;

pub mod input;

pub mod graph;

pub mod fault;
pub mod scene;
pub mod schedule;
pub mod trace;

pub mod kernel;

pub mod backend;
pub mod lsystem;

pub mod search;
