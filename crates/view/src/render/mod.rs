//! Deferred shading. Triangles leave only depth, colour and normal, at several samples a pixel. One more
//! pass then finds shadows and occlusion for each sample, so light costs the same in any scene.

mod light;
mod surfaces;

use glam::{DMat4, DVec3, dvec3};
use graftal_core::diagnostic::Diagnostic;
use graftal_gpu_common::Device;
use graftal_gpu_common::device::Command;
use graftal_gpu_wgpu::WgpuDevice;
use graftal_import::assets::image::Image;
use wgpu::util::DeviceExt;
use wgpu::{TextureFormat, TextureView};

use crate::{Camera, MAX_SIDE, Model, texture};
use light::{Lighting, Stage};
use surfaces::{DEPTH, Job, Pass, Surfaces};

/// Of a target. It gets sRGB values.
pub const FORMAT: TextureFormat = TextureFormat::Rgba8Unorm;

/// A frame with more samples than this takes fewer for each pixel.
const MAX_SAMPLES: u32 = 36 << 20;

const SHADOW_SIZE: [u32; 2] = [4096; 2];

/// The longer side of the picture from which a model's outline is found.
const SURVEY_SIDE: u32 = 1536;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Frame {
    pub camera: Camera,
    /// Width and height in pixels.
    pub size: [u32; 2],
    /// Along each side of a pixel, as far as the size allows.
    pub samples: u32,
}

impl Frame {
    /// With as many samples as fit.
    pub fn checked(&self) -> Result<Self, Diagnostic> {
        let [width, height] = self.size;
        if !self.size.iter().all(|side| (1..=MAX_SIDE).contains(side)) {
            return Err(Diagnostic::error(format!("cannot draw {width}x{height} pixels"))
                .hint(format!("each side must have from 1 to {MAX_SIDE} pixels")));
        }
        let most = (MAX_SIDE / width.max(height)).min((MAX_SAMPLES / (width * height)).isqrt());
        Ok(Self { samples: self.samples.min(most).max(1), ..*self })
    }
}

/// A terminal under a pixel.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Picked {
    /// The index of its initial shape.
    pub shape: u32,
    pub id: u64,
}

/// What the passes of one frame hand to each other.
struct Layers {
    size: [u32; 2],
    has_glass: bool,
    depth: TextureView,
    solid: [TextureView; 2],
    glass: [TextureView; 1],
}

/// The sun does not move, so this is drawn once for a model.
struct Shadows {
    serial: u64,
    map: TextureView,
}

pub struct Renderer {
    gpu: WgpuDevice,
    surfaces: Surfaces,
    lighting: Lighting,
    layers: Option<Layers>,
    shadows: Option<Shadows>,
}

impl Renderer {
    pub fn new(gpu: WgpuDevice) -> Result<Self, Diagnostic> {
        let (surfaces, lighting) =
            gpu.guarded(|| (Surfaces::new(&gpu.device), Lighting::new(&gpu.device)))?;
        Ok(Self { gpu, surfaces, lighting, layers: None, shadows: None })
    }

    /// How many pipelines it has compiled. No scene needs one of its own.
    pub fn pipeline_count(&self) -> usize {
        self.surfaces.pipeline_count() + 1
    }

    /// Submits a frame, and does not wait for it. `target` has the frame's size and [`FORMAT`].
    pub fn draw(
        &mut self,
        model: &Model,
        frame: &Frame,
        target: &TextureView,
    ) -> Result<(), Diagnostic> {
        let frame = frame.checked()?;
        let gpu = self.gpu.clone();
        let drawn = gpu.guarded(|| {
            let mut encoder = gpu.device.create_command_encoder(&Default::default());
            self.record(&mut encoder, model, &frame, target);
            gpu.queue.submit([encoder.finish()]);
        });
        drawn.inspect_err(|_| (self.layers, self.shadows) = (None, None))
    }

    /// Draws a frame, and waits for its pixels.
    pub fn pixels(&mut self, model: &Model, frame: &Frame) -> Result<Image, Diagnostic> {
        let size = frame.checked()?.size;
        let target = self.gpu.guarded(|| attachment(&self.gpu.device, FORMAT, size))?;
        self.draw(model, frame, &target)?;
        let pixels = self.read(target.texture())?.into_iter().map(u32::to_ne_bytes).collect();
        Ok(Image { size: size.map(|side| side as usize), pixels })
    }

    /// The nearest terminal at the middle of a pixel, counted from the top left.
    pub fn pick(
        &mut self,
        model: &Model,
        frame: &Frame,
        pixel: [u32; 2],
    ) -> Result<Option<Picked>, Diagnostic> {
        let stage = Stage::new(model, &frame.checked()?);
        let [width, height] = frame.size.map(f64::from);
        let [x, y] = pixel.map(f64::from);
        // Enlarges the pixel to the whole target.
        let to_clip =
            DMat4::from_translation(dvec3(width - 2.0 * x - 1.0, 2.0 * y + 1.0 - height, 0.0))
                * DMat4::from_scale(dvec3(width, height, 1.0))
                * stage.to_clip;
        let [names, _] = self.survey(model, to_clip, [1; 2])?;
        let name = self.read(names.texture())?;
        let id = u64::from(name[2]) << 32 | u64::from(name[1]);
        Ok((name[3] != 0).then_some(Picked { shape: name[0], id }))
    }

    /// Moves a camera that sees the whole model until the model itself fills the picture, which the
    /// corners of its bounds seldom do.
    pub fn close_in(&mut self, model: &Model, frame: &Frame) -> Result<Camera, Diagnostic> {
        let Frame { mut camera, size, .. } = frame.checked()?;
        let longest = size[0].max(size[1]);
        let grid = size.map(|side| (side * SURVEY_SIDE / longest).max(1));
        let to_clip = Stage::new(model, frame).to_clip;
        let [_, depths] = self.survey(model, to_clip, grid)?;
        let from_clip = to_clip.inverse();
        let space = model.space();
        let point = |(depth, at): (u32, u32)| {
            let across = |place: u32, side: u32| f64::from(2 * place + 1) / f64::from(side) - 1.0;
            let x = across(at % grid[0], grid[0]);
            let y = -across(at / grid[0], grid[1]);
            space.to_scene(from_clip.project_point3(dvec3(x, y, f32::from_bits(depth).into())))
        };
        let depths = self.read(depths.texture())?.into_iter().zip(0..);
        let points: Vec<_> = depths.filter(|(depth, _)| *depth != 0).map(point).collect();
        let far = camera;
        let aspect = f64::from(size[0]) / f64::from(size[1]);
        camera.frame_points(&points, aspect);
        // Then most of the model was too thin for the survey to see.
        Ok(if camera.distance < 0.4 * far.distance { far } else { camera })
    }

    /// The names and depths of all that is visible.
    fn survey(
        &mut self,
        model: &Model,
        to_clip: DMat4,
        size: [u32; 2],
    ) -> Result<[TextureView; 2], Diagnostic> {
        let Self { gpu, surfaces, .. } = self;
        gpu.guarded(|| {
            let views = [Pass::Pick.formats()[0], DEPTH]
                .map(|format| attachment(&gpu.device, format, size));
            let mut encoder = gpu.device.create_command_encoder(&Default::default());
            let job = Job {
                pass: Pass::Pick,
                to_clip,
                sun: DVec3::Y,
                colors: &views[..1],
                depth: &views[1],
            };
            surfaces.record(&mut encoder, model, job);
            gpu.queue.submit([encoder.finish()]);
            views
        })
    }

    fn record(
        &mut self,
        encoder: &mut wgpu::CommandEncoder,
        model: &Model,
        frame: &Frame,
        target: &TextureView,
    ) {
        let device = &self.gpu.device;
        let stage = Stage::new(model, frame);
        let Stage { to_clip, to_sun, sun, .. } = stage;
        let map = match self.shadows.take() {
            Some(Shadows { serial, map }) if serial == model.serial => map,
            stale => {
                let map =
                    stale.map_or_else(|| attachment(device, DEPTH, SHADOW_SIZE), |old| old.map);
                let job =
                    Job { pass: Pass::Shadow, to_clip: to_sun, sun, colors: &[], depth: &map };
                self.surfaces.record(encoder, model, job);
                map
            }
        };

        let size = frame.size.map(|side| side * frame.samples);
        let has_glass = model.has_glass;
        self.layers.take_if(|layers| (layers.size, layers.has_glass) != (size, has_glass));
        let Layers { depth, solid, glass, .. } = &*self.layers.get_or_insert_with(|| Layers {
            size,
            has_glass,
            depth: attachment(device, DEPTH, size),
            solid: [0, 1].map(|which| attachment(device, Pass::Solid.formats()[which], size)),
            glass: [attachment(
                device,
                Pass::Glass.formats()[0],
                if has_glass { size } else { [1; 2] },
            )],
        });
        self.surfaces.record(
            encoder,
            model,
            Job { pass: Pass::Solid, to_clip, sun, colors: solid, depth },
        );
        if has_glass {
            self.surfaces.record(
                encoder,
                model,
                Job { pass: Pass::Glass, to_clip, sun, colors: glass, depth },
            );
        }
        let sources = [depth, &solid[0], &solid[1], &glass[0], &map];
        self.lighting.record(device, encoder, &stage, sources, target);
        self.shadows = Some(Shadows { serial: model.serial, map });
    }

    /// A texture's words, row by row from the top.
    fn read(&mut self, texture: &wgpu::Texture) -> Result<Vec<u32>, Diagnostic> {
        let row = texture.width() * texture.format().block_copy_size(None).unwrap_or(4);
        let padded = row.next_multiple_of(wgpu::COPY_BYTES_PER_ROW_ALIGNMENT);
        let words = padded as usize / 4 * texture.height() as usize;
        let buffer = &self.gpu.allocate(words)?;
        self.gpu.guarded(|| {
            let mut encoder = self.gpu.device.create_command_encoder(&Default::default());
            let layout =
                wgpu::TexelCopyBufferLayout { bytes_per_row: Some(padded), ..Default::default() };
            let to = wgpu::TexelCopyBufferInfo { buffer, layout };
            encoder.copy_texture_to_buffer(texture.as_image_copy(), to, texture.size());
            self.gpu.queue.submit([encoder.finish()]);
        })?;
        let read = self.gpu.execute(&[Command::Download { from: buffer, range: 0..words }])?;
        Ok(read[0]
            .chunks(padded as usize / 4)
            .flat_map(|words| &words[..row as usize / 4])
            .copied()
            .collect())
    }
}

fn attachment(device: &wgpu::Device, format: TextureFormat, size: [u32; 2]) -> TextureView {
    device.create_texture(&texture::descriptor(format, size)).create_view(&Default::default())
}

fn cleared(view: &TextureView) -> Option<wgpu::RenderPassColorAttachment<'_>> {
    let ops = Default::default();
    Some(wgpu::RenderPassColorAttachment { view, depth_slice: None, resolve_target: None, ops })
}

fn module(device: &wgpu::Device, body: &str) -> wgpu::ShaderModule {
    let parts = [
        include_str!("../../shaders/scene.wgsl"),
        include_str!("../../shaders/daylight.wgsl"),
        body,
    ];
    let source = wgpu::ShaderSource::Wgsl(parts.concat().into());
    device.create_shader_module(wgpu::ShaderModuleDescriptor { label: None, source })
}

fn uniform(device: &wgpu::Device, matrix: DMat4, rest: &[[f32; 4]]) -> wgpu::Buffer {
    device.create_buffer_init(&wgpu::util::BufferInitDescriptor {
        label: None,
        contents: bytemuck::cast_slice(&[&matrix.as_mat4().to_cols_array_2d(), rest].concat()),
        usage: wgpu::BufferUsages::UNIFORM,
    })
}

/// Binds resources to a group's bindings from `first` on.
fn bind<'a>(
    device: &wgpu::Device,
    pipeline: &wgpu::RenderPipeline,
    group: u32,
    first: u32,
    resources: impl IntoIterator<Item = wgpu::BindingResource<'a>>,
) -> wgpu::BindGroup {
    let entry = |(resource, binding)| wgpu::BindGroupEntry { binding, resource };
    let entries: Vec<_> = resources.into_iter().zip(first..).map(entry).collect();
    let layout = &pipeline.get_bind_group_layout(group);
    device.create_bind_group(&wgpu::BindGroupDescriptor { label: None, layout, entries: &entries })
}
