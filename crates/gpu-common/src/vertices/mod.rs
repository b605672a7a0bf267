//! From terminals to buffers that a renderer draws (Dokter, section 6.1; Steinberger, section 3.3).
//!
//! There are two steps. *Grouping* lists each page's terminals by mesh and by whether they are mirrored,
//! which is what hardware instancing needs. Its counts come back to the host, which then knows where
//! every vertex will go. So *expansion*, which writes vertices, normals and indices, needs no atomic,
//! and its pages are as large as their contents.
//!
//! The papers expand a terminal in the launch that makes it. Here that is a launch of its own, so that
//! one set of kernels serves both kinds of output.
//!
//! Vertices are relative to their initial shape, as terminals are. They are the same bits on every
//! device; only the order of the terminals differs from run to run.

mod expand;
mod group;
mod pool;
mod table;

use std::ops::Range;

use bytemuck::{Pod, Zeroable};
use graftal_core::backend::Stats;
use graftal_core::diagnostic::Diagnostic;

use crate::device::{Access, Limits, Shader};
use crate::{Device, Gpu, wgsl};
pub use pool::Loan;
use pool::Pool;
pub use table::{Piece, Tables};

pub const VERTEX_WORDS: usize = size_of::<Vertex>() / size_of::<u32>();

const LANES: u32 = 64;

#[derive(Clone, Copy, Debug, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub struct Vertex {
    pub position: [f32; 3],
    pub color: [u8; 4],
    pub normal: [f32; 3],
    /// The index of the initial shape.
    pub shape: u32,
}

/// [`Vertex`] records, and indices of them: three to a triangle, counter-clockwise from outside.
#[derive(Clone, Debug)]
pub struct Triangles<B> {
    pub vertices: B,
    pub vertex_count: u32,
    pub indices: B,
    pub index_count: u32,
}

/// A page of terminals, and their indices with those of each batch side by side.
#[derive(Clone, Debug)]
pub struct Grouped<B> {
    pub terminals: B,
    pub order: B,
}

/// Terminals of one page that place one mesh, or one piece of a mesh that no buffer holds whole.
#[derive(Clone, Debug)]
pub struct Batch {
    pub page: usize,
    /// In the page's `order`.
    pub instances: Range<u32>,
    pub is_mirrored: bool,
    pub mesh: Piece,
}

/// A scene as instances of meshes in unit coordinates.
#[derive(Clone, Debug)]
pub struct Instances<B> {
    pub pages: Vec<Grouped<B>>,
    pub tables: Vec<Triangles<B>>,
    pub batches: Vec<Batch>,
}

/// Keeps the two pipelines, and buffers from run to run.
pub struct Assembler<D: Device> {
    limits: Limits,
    /// Whether several lanes share a terminal.
    spread: bool,
    grouping: D::Pipeline,
    expansion: D::Pipeline,
    pool: Pool<D>,
}

impl<D: Device> Assembler<D> {
    /// `limits` are at most the device's own. Without `spread`, a terminal gets one lane.
    pub fn new(gpu: &mut Gpu<D>, limits: Limits, spread: bool) -> Result<Self, Diagnostic> {
        let grouping = gpu.pipeline(&group::shader())?;
        let expansion = gpu.pipeline(&expand::shader())?;
        Ok(Self { limits, spread, grouping, expansion, pool: Pool::default() })
    }

    /// For a device that runs no grammar.
    pub fn alone(device: &mut D) -> Result<Self, Diagnostic> {
        let [grouping, expansion] = shaders().map(|shader| device.compile(&shader));
        let limits = device.limits();
        let pool = Pool::default();
        Ok(Self { limits, spread: true, grouping: grouping?, expansion: expansion?, pool })
    }

    /// Ends a run: counts its memory, and frees the spare buffers that it did not need.
    pub fn finish(&mut self, stats: &mut Stats) -> Loan<D> {
        let loan = self.pool.finish();
        stats.peak_bytes += loan.bytes();
        loan
    }

    /// Lets the next run fill the buffers of an earlier one.
    pub fn recycle(&mut self, loan: Loan<D>) {
        self.pool.give_back(loan);
    }
}

/// Both shaders, for checking them without a device.
pub fn shaders() -> [Shader; 2] {
    [group::shader(), expand::shader()]
}

/// `declarations` define `Arguments`, with a field `zero`.
fn shader(declarations: &str, body: &str, buffers: &'static [Access]) -> Shader {
    let parts = [
        &wgsl::constants(&[("LANES", LANES)]),
        declarations,
        &wgsl::arithmetic(),
        wgsl::ESTIMATES,
        include_str!("frame.wgsl"),
        body,
    ];
    Shader { source: parts.join("\n"), buffers }
}
