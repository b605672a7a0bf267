//! Drawing a scene from the device that generated it, with no copy to the host.
//!
//! Give your device to [`GeneratorBuilder::device`](crate::GeneratorBuilder::device), and call
//! [`Generator::generate_on_device`](crate::Generator::generate_on_device). The example `draw` renders
//! both kinds of [`Geometry`]. The types are those of wgpu 30, which this module re-exports.
//!
//! # Layouts
//!
//! A **terminal** has 64 bytes:
//!
//! ```wgsl
//! struct Terminal {
//!     rows: array<vec4<f32>, 3>, // from the mesh's coordinates to the initial shape's
//!     id: vec2<u32>,             // the low half, then the high
//!     shape_and_mesh: u32,       // the index of the initial shape is in the low 24 bits
//!     color: u32,                // sRGB red in the low byte, then green, blue and opacity
//! }
//! ```
//!
//! Its first three columns are orthogonal up to rounding; those of a flattened solid may have no length.
//!
//! A **vertex** has 32 bytes, which [`VERTEX_LAYOUT`] describes:
//!
//! | location | offset | format | holds |
//! |---|---|---|---|
//! | 0 | 0 | `Float32x3` | The position |
//! | 1 | 12 | `Unorm8x4` | sRGB red, green and blue, then opacity |
//! | 2 | 16 | `Float32x3` | The unit normal |
//! | 3 | 28 | `Uint32` | The index of the initial shape |
//!
//! **Indices** are `Uint32`, three to a triangle, counter-clockwise from outside.
//!
//! Terminals and vertices are relative to their initial shape, so that 32 bits are enough anywhere on a
//! map. [`DeviceScene::placements`] takes them into the scene.
//!
//! Every buffer fits one storage binding, may be longer than its contents, and has the usages `STORAGE`,
//! `VERTEX`, `INDEX` and `COPY_SRC`. The order of the terminals differs from run to run.

mod resident;
mod scene;

pub(crate) use resident::{Buffers, Resident};
pub use scene::{Batch, DeviceScene, Triangles};
pub use wgpu;

/// A vertex buffer's layout, for a render pipeline.
pub const VERTEX_LAYOUT: wgpu::VertexBufferLayout<'static> = wgpu::VertexBufferLayout {
    array_stride: size_of::<graftal_gpu_common::vertices::Vertex>() as u64,
    step_mode: wgpu::VertexStepMode::Vertex,
    attributes: &wgpu::vertex_attr_array![0 => Float32x3, 1 => Unorm8x4, 2 => Float32x3, 3 => Uint32],
};

/// What a [`DeviceScene`] is drawn from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Geometry {
    /// Terminals, grouped by mesh: [`DeviceScene::batches`]. A terminal takes 68 bytes.
    Instances,
    /// Also the triangles of every terminal, written out: [`DeviceScene::triangles`]. A box takes 912
    /// bytes more.
    Vertices,
}

impl Geometry {
    /// Every choice.
    pub const ALL: &[Self] = &[Self::Instances, Self::Vertices];

    /// The name that `--geometry` takes.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Instances => "instances",
            Self::Vertices => "vertices",
        }
    }
}
