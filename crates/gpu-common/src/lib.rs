//! What the GPU backends share: shaders, kernel printing, and the schedulers' host logic, written once
//! over the small [`Device`] trait.
//!
//! This crate is internal. Only the `graftal` crate is a stable interface.

mod backend;
pub mod compile;
pub mod device;
mod growing;
pub mod layout;
mod pipelines;
mod schedule;
pub mod search;
pub mod strings;
mod traced;
mod tuning;
pub mod vertices;
pub mod wgsl;

pub use backend::Gpu;
pub use device::Device;
pub use schedule::Page;
pub use tuning::Tuning;
