//! What the GPU backends share: shaders, kernel printing, and the schedulers' host logic, written once
//! over the small [`Device`] trait.
//!
//! This crate is internal. Only the `graftal` crate is a stable interface.

mod backend;
pub mod compile;
pub mod device;
pub mod layout;
mod pipelines;
mod schedule;
pub mod search;
pub mod strings;
mod traced;
pub mod vertices;
pub mod wgsl;

pub use backend::{Gpu, Page, Tuning};
pub use device::Device;
