//! A scene in a device's buffers.

use std::fmt;
use std::ops::Range;

use glam::DMat4;
use graftal_gpu_common::vertices;
use graftal_gpu_wgpu::Wgpu;
use wgpu::Buffer;

use super::Buffers;
use crate::provenance::Provenance;
use crate::{Error, Report, Scene};

/// A scene that stays on the device. Its buffers are complete, and keep their contents until it is
/// given to [`Generator::recycle_on_device`](crate::Generator::recycle_on_device).
///
/// ```no_run
/// # use graftal::{Backend, Generator, Grammar, Options, Shapes};
/// # use graftal::gpu::Geometry;
/// # let grammar = Grammar::parse("Lot --> extrude(9) split(y) { ~3 : Floor. }*")?;
/// # let lots = Shapes::grid([20.0, 10.0], [1, 1])?;
/// let mut generator = Generator::builder().backend(Backend::Wgpu).build(&grammar)?;
/// let scene = generator.generate_on_device(&lots, &Options::new(), Geometry::Instances)?;
/// let instances: usize = scene.batches().map(|batch| batch.instances().len()).sum();
/// assert_eq!(instances, scene.len());
/// generator.recycle_on_device(scene);
/// # Ok::<(), graftal::Error>(())
/// ```
pub struct DeviceScene {
    pub(crate) buffers: Buffers,
    pub(crate) provenance: Provenance,
    pub(crate) report: Report,
}

impl DeviceScene {
    /// The number of terminals.
    pub fn len(&self) -> usize {
        self.report.ran.outcome.terminals as usize
    }

    /// Whether there is no terminal.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// How the scene was generated. Its duration includes making the buffers.
    pub fn report(&self) -> &Report {
        &self.report
    }

    /// For each initial shape, the columns of the matrix from its coordinates to the scene's. Each is
    /// a turn about y and a shift.
    pub fn placements(&self) -> impl ExactSizeIterator<Item = [[f64; 4]; 4]> {
        let shapes = self.buffers.host.shapes.iter();
        shapes.map(|shape| DMat4::from(shape.placement.transform()).to_cols_array_2d())
    }

    /// The whole scene as instanced draws. Batches with the same terminals come one after another.
    pub fn batches(&self) -> impl ExactSizeIterator<Item = Batch<'_>> {
        let instances = &self.buffers.instances;
        instances.batches.iter().map(|batch| Batch {
            batch,
            page: &instances.pages[batch.page],
            table: &instances.tables[batch.mesh.table],
        })
    }

    /// The whole scene as plain draws, if it was generated as [`Vertices`](super::Geometry::Vertices);
    /// else nothing. Mirror images are already wound to face outward.
    pub fn triangles(&self) -> impl ExactSizeIterator<Item = Triangles<'_>> {
        self.buffers
            .triangles
            .iter()
            .map(|buffers| Triangles { buffers, range: (0, buffers.index_count) })
    }

    /// Copies the terminals to the host, to read or write them.
    pub fn download(&self) -> Result<Scene, Error> {
        let Buffers { device, host, pages, .. } = &self.buffers;
        let mut inner = host.clone();
        inner.pages.extend(Wgpu::download(&mut device.clone(), pages).map_err(Error::plain)?);
        Ok(Scene::whole(inner, self.provenance.clone(), self.report.clone()))
    }
}

impl fmt::Debug for DeviceScene {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("DeviceScene").field("terminals", &self.len()).finish_non_exhaustive()
    }
}

/// What one indexed draw takes. Its base vertex is 0.
#[derive(Clone, Copy, Debug)]
pub struct Triangles<'a> {
    buffers: &'a vertices::Triangles<Buffer>,
    range: (u32, u32),
}

impl<'a> Triangles<'a> {
    /// In the layout of [`VERTEX_LAYOUT`](super::VERTEX_LAYOUT).
    pub fn vertices(&self) -> &'a Buffer {
        &self.buffers.vertices
    }

    /// In the format `Uint32`.
    pub fn indices(&self) -> &'a Buffer {
        &self.buffers.indices
    }

    /// The indices to draw.
    pub fn range(&self) -> Range<u32> {
        self.range.0..self.range.1
    }
}

/// Terminals that place the same mesh: one instanced draw.
#[derive(Clone, Copy, Debug)]
pub struct Batch<'a> {
    batch: &'a vertices::Batch,
    page: &'a vertices::Grouped<Buffer>,
    table: &'a vertices::Triangles<Buffer>,
}

impl<'a> Batch<'a> {
    /// A page of terminals, to bind as storage. Other batches share it.
    pub fn terminals(&self) -> &'a Buffer {
        &self.page.terminals
    }

    /// For each instance, a `Uint32`: the index of its terminal in the page.
    pub fn order(&self) -> &'a Buffer {
        &self.page.order
    }

    /// The instances to draw, as places in [`order`](Self::order).
    pub fn instances(&self) -> Range<u32> {
        self.batch.instances.clone()
    }

    /// The mesh, within the cube from 0 to 1. Its vertices' colour and initial shape mean nothing.
    pub fn mesh(&self) -> Triangles<'a> {
        let Range { start, end } = self.batch.mesh.indices;
        Triangles { buffers: self.table, range: (start, end) }
    }

    /// Whether the terminals are mirror images, whose triangles run clockwise from outside.
    pub fn is_mirrored(&self) -> bool {
        self.batch.is_mirrored
    }
}
