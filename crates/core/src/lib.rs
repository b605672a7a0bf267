//! What Graftal generates and how it may be run: the operator graph, its schedules, the kernel IR,
//! exact arithmetic, the scene and the [`Backend`](backend::Backend) trait.
//!
//! This crate is internal. Only the `graftal` crate is a stable interface.

pub mod arith;
pub mod backend;
pub mod diagnostic;
pub mod fault;
pub mod formulas;
pub mod graph;
mod handle;
pub mod id;
pub mod input;
pub mod kernel;
pub mod lsystem;
pub mod mesh;
pub mod scene;
pub mod schedule;
pub mod trace;
