//! A scene in the buffers that it is drawn from, in one of Dokter's three ways (chapter 6).

mod copies;
mod group;
mod measure;
mod textured;

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use bytemuck::Pod;
use glam::DVec3;
use graftal_core::backend::Stats;
use graftal_core::diagnostic::Diagnostic;
use graftal_core::input::Placement;
use graftal_core::mesh::Files;
use graftal_core::scene::{Chunk, Scene};
use graftal_geometry::scene_measure;

use graftal_geometry::Bounds;
use graftal_gpu_common::vertices::{Assembler, Batch, Instances, Triangles};
use graftal_gpu_common::{Device, Page};
use graftal_gpu_wgpu::{Wgpu, WgpuDevice};
use wgpu::Buffer;

use measure::Measurer;
pub(crate) use textured::{TEXTURED_LAYOUT, TextureBatch};

/// How terminals become triangles. All ways give the same picture.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Drawing {
    /// Every terminal's triangles are written out beforehand.
    Vertices,
    /// One instanced draw for each mesh.
    #[default]
    HardwareInstancing,
    /// Plain draws of many copies of a mesh, whose vertices each look up their terminal.
    SoftwareInstancing,
}

impl Drawing {
    pub const ALL: &[Self] = &[Self::Vertices, Self::HardwareInstancing, Self::SoftwareInstancing];

    pub fn name(&self) -> &'static str {
        match self {
            Self::Vertices => "vertices",
            Self::HardwareInstancing => "hardware-instancing",
            Self::SoftwareInstancing => "software-instancing",
        }
    }
}

/// What a run has left on the device.
#[derive(Clone, Copy)]
pub struct Resident<'a> {
    /// The meshes, the initial shapes and the host stage's terminals.
    pub host: &'a Scene,
    pub pages: &'a [Page<Buffer>],
    pub instances: &'a Instances<Buffer>,
    /// Empty unless the run has generated vertices.
    pub triangles: &'a [Triangles<Buffer>],
}

/// One indexed draw.
pub(crate) struct Call {
    /// The page of terminals that it reads, if any.
    pub page: Option<usize>,
    pub triangles: Triangles<Buffer>,
    pub indices: Range<u32>,
    pub instances: Range<u32>,
}

pub struct Model {
    /// Tells a renderer whether its shadow map is of this model.
    pub(crate) serial: u64,
    bounds: Bounds,
    drawing: Drawing,
    pub(crate) placements: Buffer,
    pub(crate) instances: Instances<Buffer>,
    pub(crate) calls: Vec<Call>,
    pub(crate) texture_batches: Vec<TextureBatch>,
    pub(crate) has_glass: bool,
    bytes: u64,
}

impl Model {
    pub fn bounds(&self) -> Bounds {
        self.bounds
    }

    pub fn drawing(&self) -> Drawing {
        self.drawing
    }

    /// The size of its buffers and textures.
    pub fn bytes(&self) -> u64 {
        self.bytes
    }

    pub(crate) fn space(&self) -> Space {
        Space::around(self.bounds)
    }

    /// The draws of hardware instancing, which every model can make.
    pub(crate) fn instanced_calls(&self) -> Vec<Call> {
        instanced_calls(&self.instances)
    }
}

/// The coordinates that shaders work in. The scene fits the unit sphere there, so that 32 bits are
/// enough wherever it is, and light looks the same at any scale.
#[derive(Clone, Copy)]
pub(crate) struct Space {
    centre: DVec3,
    pub radius: f64,
}

impl Space {
    fn around(bounds: Bounds) -> Self {
        if bounds.is_empty() {
            return Self { centre: DVec3::ZERO, radius: 1.0 };
        }
        let radius = bounds.min.distance(bounds.max) / 2.0;
        let radius = if radius > 0.0 { radius } else { 1.0 };
        Self { centre: (bounds.min + bounds.max) / 2.0, radius }
    }

    pub fn of(&self, point: DVec3) -> DVec3 {
        (point - self.centre) / self.radius
    }

    pub fn to_scene(self, point: DVec3) -> DVec3 {
        point * self.radius + self.centre
    }

    /// For each initial shape: its origin and the scale, then the cosine and sine of its turn.
    fn placements(&self, placements: &[Placement]) -> Vec<[f32; 8]> {
        let placements = placements.iter().map(|&Placement { origin, east }| {
            let DVec3 { x, y, z } = self.of(origin);
            [x, y, z, 1.0 / self.radius, east.x, east.y, 0.0, 0.0].map(|number| number as f32)
        });
        placements.collect()
    }
}

/// A scene's terminals on the device, before a way to draw them is chosen.
struct Loaded {
    instances: Instances<Buffer>,
    triangles: Vec<Triangles<Buffer>>,
    texture_batches: Vec<TextureBatch>,
    bounds: Bounds,
    has_glass: bool,
}

/// Makes models. It compiles each of its shaders once, when a scene first needs it.
pub struct Loader {
    gpu: WgpuDevice,
    assembler: Option<Assembler<WgpuDevice>>,
    measurer: Option<Measurer>,
}

impl Loader {
    pub fn new(gpu: WgpuDevice) -> Self {
        Self { gpu, assembler: None, measurer: None }
    }

    /// Uploads a scene.
    pub fn host(
        &mut self,
        chunks: &[Arc<Chunk>],
        files: &dyn Files,
        drawing: Drawing,
    ) -> Result<Model, Diagnostic> {
        let (instances, has_glass) = group::upload(&self.gpu, chunks)?;
        let texture_batches = textured::upload(&self.gpu, chunks, files)?;
        let has_glass =
            has_glass || texture_batches.iter().any(|texture_batch| texture_batch.has_glass);
        let bounds = chunks.iter().map(|chunk| scene_measure::bounds(&chunk.scene));
        let bounds = bounds.fold(Bounds::EMPTY, Bounds::union);
        let loaded =
            Loaded { instances, triangles: Vec::new(), texture_batches, bounds, has_glass };
        // By the index in the input, which a click on a terminal then tells.
        let last = chunks.iter().flat_map(|chunk| &chunk.indices).max();
        let mut placements =
            vec![Placement::at(DVec3::ZERO); last.map_or(0, |&last| last as usize + 1)];
        for (shape, &index) in chunks.iter().flat_map(|it| it.scene.shapes.iter().zip(&it.indices))
        {
            placements[index as usize] = shape.placement;
        }
        self.finish(&placements, loaded, drawing)
    }

    /// Shares the scene's buffers, so they must not be recycled while the model is drawn. Only a scene
    /// with materials passes through the host, which alone can join them to their terminals.
    pub fn resident(
        &mut self,
        Resident { host, pages, instances, triangles }: Resident,
        files: &dyn Files,
        drawing: Drawing,
    ) -> Result<Model, Diagnostic> {
        if textured::has_textures(host) {
            let mut scene = host.clone();
            scene.pages.extend(Wgpu::download(&mut self.gpu, pages)?);
            return self.host(&[Arc::new(Chunk::whole(scene))], files, drawing);
        }
        let measurer = match self.measurer.take() {
            Some(measurer) => measurer,
            None => Measurer::new(&mut self.gpu)?,
        };
        let (bounds, has_glass) = self.measurer.insert(measurer).run(&mut self.gpu, host, pages)?;
        let loaded = Loaded {
            instances: instances.clone(),
            triangles: triangles.to_vec(),
            texture_batches: Vec::new(),
            bounds: bounds.union(scene_measure::bounds(host)),
            has_glass: has_glass || host.terminals().any(|terminal| terminal.color[3] < u8::MAX),
        };
        self.finish(
            &Vec::from_iter(host.shapes.iter().map(|shape| shape.placement)),
            loaded,
            drawing,
        )
    }

    fn finish(
        &mut self,
        placements: &[Placement],
        Loaded { instances, triangles, texture_batches, bounds, has_glass }: Loaded,
        drawing: Drawing,
    ) -> Result<Model, Diagnostic> {
        static SERIAL: AtomicU64 = AtomicU64::new(0);
        let calls = match drawing {
            Drawing::Vertices if triangles.is_empty() => plain_calls(self.expand(&instances)?),
            Drawing::Vertices => plain_calls(triangles),
            Drawing::HardwareInstancing => instanced_calls(&instances),
            Drawing::SoftwareInstancing => copies::calls(&mut self.gpu, &instances)?,
        };
        let placements = upload(&self.gpu, &Space::around(bounds).placements(placements))?;

        let meshes = instances.tables.iter().chain(calls.iter().map(|call| &call.triangles));
        let mut buffers: Vec<_> = (meshes.flat_map(|mesh| [&mesh.vertices, &mesh.indices]))
            .chain(instances.pages.iter().flat_map(|page| [&page.terminals, &page.order]))
            .chain([&placements])
            .collect();
        buffers.sort_unstable();
        buffers.dedup();
        let bytes = buffers.into_iter().map(Buffer::size);
        let bytes =
            bytes.chain(texture_batches.iter().map(|texture_batch| texture_batch.bytes)).sum();
        let serial = SERIAL.fetch_add(1, Ordering::Relaxed);
        Ok(Model {
            serial,
            bounds,
            drawing,
            placements,
            instances,
            calls,
            texture_batches,
            has_glass,
            bytes,
        })
    }

    fn expand(
        &mut self,
        instances: &Instances<Buffer>,
    ) -> Result<Vec<Triangles<Buffer>>, Diagnostic> {
        let assembler = match self.assembler.take() {
            Some(assembler) => assembler,
            None => Assembler::alone(&mut self.gpu)?,
        };
        let assembler = self.assembler.insert(assembler);
        let mut stats = Stats::default();
        let triangles = assembler.vertices(&mut self.gpu, instances, &mut stats);
        assembler.finish(&mut stats);
        triangles
    }
}

fn plain_calls(pages: Vec<Triangles<Buffer>>) -> Vec<Call> {
    let call = |triangles: Triangles<Buffer>| Call {
        page: None,
        indices: 0..triangles.index_count,
        instances: 0..1,
        triangles,
    };
    pages.into_iter().map(call).collect()
}

fn instanced_calls(instances: &Instances<Buffer>) -> Vec<Call> {
    instances.batches.iter().map(|batch| instanced_call(instances, batch)).collect()
}

fn instanced_call(instances: &Instances<Buffer>, batch: &Batch) -> Call {
    Call {
        page: Some(batch.page),
        triangles: instances.tables[batch.mesh.table].clone(),
        indices: batch.mesh.indices.clone(),
        instances: batch.instances.clone(),
    }
}

/// Never empty, since nothing empty can be bound.
pub(crate) fn upload<T: Pod>(gpu: &WgpuDevice, items: &[T]) -> Result<Buffer, Diagnostic> {
    let bytes: &[u8] = bytemuck::cast_slice(items);
    let buffer = gpu.clone().allocate(bytes.len().max(64) / size_of::<u32>())?;
    gpu.guarded(|| gpu.queue.write_buffer(&buffer, 0, bytes))?;
    Ok(buffer)
}

fn upload_triangles<V: Pod>(
    gpu: &WgpuDevice,
    vertices: &[V],
    indices: &[u32],
) -> Result<Triangles<Buffer>, Diagnostic> {
    Ok(Triangles {
        vertices: upload(gpu, vertices)?,
        vertex_count: vertices.len() as u32,
        indices: upload(gpu, indices)?,
        index_count: indices.len() as u32,
    })
}
