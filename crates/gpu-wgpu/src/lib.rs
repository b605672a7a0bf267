//! The wgpu device: Vulkan, Metal or Direct3D 12.
//!
//! This crate is internal. Only the `graftal` crate is a stable interface.

mod adapter;
mod device;

pub use adapter::{Adapters, find_adapter, open};
pub use device::WgpuDevice;
pub use wgpu;

/// The wgpu backend.
pub type Wgpu = graftal_gpu_common::Gpu<WgpuDevice>;
