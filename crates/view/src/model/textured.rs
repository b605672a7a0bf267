//! Terminals with materials. Each has texture coordinates of its own, so they are written out as
//! vertices in every way of drawing, gathered by texture.

use std::collections::BTreeMap;
use std::sync::Arc;

use bytemuck::{Pod, Zeroable};
use glam::{DMat3, DVec3};
use graftal_core::diagnostic::Diagnostic;
use graftal_core::mesh::Files;
use graftal_core::scene::{
    Appearance, Batches, Catalog, Chunk, Layer, Layout, Material, Member, MeshPart, Scene,
    SectionCutter, SortedChunk, Stretches,
};
use graftal_geometry::parts::{SharedTriangles, Triangulator, WideMapping, reads_mesh_uvs};
use graftal_gpu_common::Device;
use graftal_gpu_common::vertices::Triangles;
use graftal_gpu_wgpu::WgpuDevice;
use graftal_import::assets::image::Image;
use graftal_import::assets::textures::{Blend, Textures};
use wgpu::util::DeviceExt;

use super::{Call, plain_calls, upload_triangles};

/// Larger textures are halved until they fit.
const MAX_SIDE: usize = 4096;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Vertex {
    position: [f32; 3],
    color: [u8; 4],
    normal: [f32; 3],
    shape: u32,
    uv: [f32; 2],
    /// The texture cuts out what is less opaque than this.
    cutoff: f32,
    id: [u32; 2],
}

pub const TEXTURED_LAYOUT: wgpu::VertexBufferLayout = wgpu::VertexBufferLayout {
    array_stride: size_of::<Vertex>() as u64,
    step_mode: wgpu::VertexStepMode::Vertex,
    attributes: &wgpu::vertex_attr_array![
        0 => Float32x3, 1 => Unorm8x4, 2 => Float32x3, 3 => Uint32, 4 => Float32x3, 5 => Uint32x2
    ],
};

/// All that has one texture.
pub struct TextureBatch {
    pub texture: wgpu::TextureView,
    pub calls: Vec<Call>,
    pub has_glass: bool,
    pub bytes: u64,
}

/// The triangles of one texture.
#[derive(Default)]
struct Gathered {
    pages: Vec<Triangles<wgpu::Buffer>>,
    /// Those that are not uploaded yet.
    vertices: Vec<Vertex>,
    indices: Vec<u32>,
    has_glass: bool,
}

/// Whether any terminal can have more than a colour.
pub fn has_textures(scene: &Scene) -> bool {
    let own = scene.columns.meshes.iter().map(|own| &own.mesh);
    !scene.columns.materials.is_empty()
        || scene.meshes.iter().chain(own).any(|mesh| MeshPart::has_materials(mesh))
}

/// Takes the batches that a flat file would have, and uploads those with more than a colour.
pub fn upload(
    gpu: &WgpuDevice,
    chunks: &[Arc<Chunk>],
    files: &dyn Files,
) -> Result<Vec<TextureBatch>, Diagnostic> {
    let catalog = Catalog::default();
    let shared = SharedTriangles::default();
    let mut textures = Textures::new(files);
    let mut by_image = BTreeMap::<Option<usize>, Gathered>::new();
    for chunk in chunks.iter().filter(|chunk| has_textures(&chunk.scene)) {
        let mut cutter = SectionCutter::new(Layout::Flat);
        let sorted = Arc::new(SortedChunk::new(chunk.clone(), 0));
        for section in
            cutter.add(Stretches::new(sorted, Layout::Flat)).into_iter().chain(cutter.finish())
        {
            let batches = Batches::new(&section, &catalog);
            let mut triangulator = Triangulator::new(&batches, &shared);
            for batch in &batches.batches {
                let Appearance::Material(material) = &batch.appearance else { continue };
                let maps = [Layer::Color, Layer::Opacity].map(|layer| material.map(layer));
                let gathered =
                    by_image.entry(textures.blended(Blend::ColorAndOpacity, maps)).or_default();
                gathered.has_glass |= material.opacity < 1.0;
                for member in &batch.members {
                    gathered.add(gpu, (&batches, member), material, &mut triangulator)?;
                }
            }
        }
    }

    let finish = |(image, mut gathered): (Option<usize>, Gathered)| {
        gathered.upload(gpu)?;
        let Gathered { pages, has_glass, .. } = gathered;
        // An image whose damage shows only when it is decoded is drawn white.
        let image = image.and_then(|image| Image::decode(&textures.images[image]).ok());
        let (texture, bytes) =
            texture(gpu, image.unwrap_or_else(|| Image::from_fn([1; 2], |_| [u8::MAX; 4])))?;
        let buffers: u64 =
            pages.iter().map(|page| page.vertices.size() + page.indices.size()).sum();
        Ok(TextureBatch { texture, calls: plain_calls(pages), has_glass, bytes: bytes + buffers })
    };
    by_image.into_iter().map(finish).collect()
}

impl Gathered {
    fn upload(&mut self, gpu: &WgpuDevice) -> Result<(), Diagnostic> {
        if !self.indices.is_empty() {
            self.pages.push(upload_triangles(gpu, &self.vertices, &self.indices)?);
        }
        self.vertices.clear();
        self.indices.clear();
        Ok(())
    }

    fn add(
        &mut self,
        gpu: &WgpuDevice,
        (batches, member): (&Batches, &Member),
        material: &Material,
        triangulator: &mut Triangulator,
    ) -> Result<(), Diagnostic> {
        let terminal = member.terminal;
        let building = batches.building_of(member);
        let map = material.map(Layer::Color).or(material.map(Layer::Opacity));
        let mapping =
            map.map(|map| building.scene.uv_mapping(terminal, &map.channel)).unwrap_or_default();
        let part = triangulator.member(member, reads_mesh_uvs(&[mapping]));
        let bytes = (self.vertices.len() + part.vertices.len()) * size_of::<Vertex>();
        if bytes > gpu.limits().buffer_words * size_of::<u32>() {
            self.upload(gpu)?;
        }

        let transform = terminal.transform();
        let DMat3 { x_axis: x, y_axis: y, z_axis: z } = transform.matrix3;
        // A mirror turns these inward, as it does the triangles, and the shader shows the side that it sees.
        let normals = DMat3::from_cols(y.cross(z), z.cross(x), x.cross(y));
        let [red, green, blue] = material.color;
        let color = [red, green, blue, material.opacity].map(|level| (level * 255.0).round() as u8);
        let cutoff = if material.mode == "opaque" { 0.0 } else { material.cutoff };
        let first = self.vertices.len() as u32;
        let mapping = WideMapping::new(&mapping);
        self.vertices.extend(part.vertices.iter().map(|vertex| {
            let uv = mapping.apply(vertex);
            Vertex {
                position: transform.transform_point3(vertex.position).as_vec3().into(),
                color,
                normal: (normals * vertex.normal).normalize_or(DVec3::Y).as_vec3().into(),
                shape: building.index,
                uv: [uv.x as f32, (1.0 - uv.y) as f32],
                cutoff,
                id: terminal.id,
            }
        }));
        self.indices.extend(part.indices.as_flattened().iter().map(|index| first + index));
        Ok(())
    }
}

/// With all its levels of detail, and their bytes.
fn texture(gpu: &WgpuDevice, image: Image) -> Result<(wgpu::TextureView, u64), Diagnostic> {
    let levels =
        std::iter::successors(Some(image), |last| (last.size != [1; 2]).then(|| halved(last)));
    let levels: Vec<_> =
        levels.filter(|level| level.size.iter().all(|&side| side <= MAX_SIDE)).collect();
    let bytes: Vec<u8> =
        levels.iter().flat_map(|level| level.pixels.as_flattened()).copied().collect();
    let descriptor = wgpu::TextureDescriptor {
        mip_level_count: levels.len() as u32,
        usage: wgpu::TextureUsages::TEXTURE_BINDING,
        ..crate::texture::descriptor(
            wgpu::TextureFormat::Rgba8UnormSrgb,
            levels[0].size.map(|side| side as u32),
        )
    };
    gpu.guarded(|| {
        let texture = gpu.device.create_texture_with_data(
            &gpu.queue,
            &descriptor,
            Default::default(),
            &bytes,
        );
        (texture.create_view(&Default::default()), bytes.len() as u64)
    })
}

/// Colours count by their opacity, so that what is cut out leaves no fringe.
fn halved(image: &Image) -> Image {
    let [width, height] = image.size;
    Image::from_fn(image.size.map(|side| (side / 2).max(1)), |[x, y]| {
        let four = [(0, 0), (1, 0), (0, 1), (1, 1)].map(|(right, down)| {
            let at = (2 * y + down).min(height - 1) * width + (2 * x + right).min(width - 1);
            image.pixels[at].map(u32::from)
        });
        let weight: u32 = four.iter().map(|pixel| pixel[3] + 1).sum();
        let mean = |channel: usize| {
            four.iter().map(|pixel| pixel[channel] * (pixel[3] + 1)).sum::<u32>() / weight
        };
        [mean(0), mean(1), mean(2), weight / 4 - 1].map(|level| level as u8)
    })
}
