//! The passes that draw a model's triangles.

use glam::{DMat4, DVec3};
use graftal_gpu_common::vertices::Vertex;
use rustc_hash::FxHashMap;
use wgpu::{BindingResource, CompareFunction, TextureFormat, TextureView};

use super::{bind, uniform};
use crate::model::{Call, Drawing, Model, TEXTURED_LAYOUT};

pub const DEPTH: TextureFormat = TextureFormat::Depth32Float;

const LAYOUT: wgpu::VertexBufferLayout = wgpu::VertexBufferLayout {
    array_stride: size_of::<Vertex>() as u64,
    attributes: TEXTURED_LAYOUT.attributes.split_at(4).0,
    ..TEXTURED_LAYOUT
};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Pass {
    /// Depth from the sun.
    Shadow,
    /// Depth, colour and normal of what is opaque.
    Solid,
    /// The sum of what is translucent, in front of that.
    Glass,
    /// Initial shape and identity.
    Pick,
}

impl Pass {
    pub fn formats(self) -> &'static [TextureFormat] {
        match self {
            Self::Shadow => &[],
            Self::Solid => &[TextureFormat::Rgba8Unorm, TextureFormat::Rgb10a2Unorm],
            Self::Glass => &[TextureFormat::Rgba16Float],
            Self::Pick => &[TextureFormat::Rgba32Uint],
        }
    }

    /// The least and the greatest opacity that it draws.
    fn opacities(self) -> [f32; 2] {
        match self {
            Self::Shadow => [128.0, 255.0],
            Self::Solid => [255.0, 255.0],
            Self::Glass => [1.0, 254.0],
            Self::Pick => [1.0, 255.0],
        }
    }

    fn fragment_entry(self, is_textured: bool) -> Option<&'static str> {
        let entries = match self {
            Self::Shadow => [None, Some("shadow_textured")],
            Self::Solid => [Some("solid"), Some("solid_textured")],
            Self::Glass => [Some("glass"), Some("glass_textured")],
            Self::Pick => [Some("pick"), Some("pick_textured")],
        };
        entries[usize::from(is_textured)]
    }
}

/// A pass, and where it looks from and draws to.
pub struct Job<'a> {
    pub pass: Pass,
    pub to_clip: DMat4,
    pub sun: DVec3,
    pub colors: &'a [TextureView],
    pub depth: &'a TextureView,
}

pub struct Surfaces {
    device: wgpu::Device,
    module: wgpu::ShaderModule,
    sampler: wgpu::Sampler,
    /// Compiled on first use. Without a way of drawing, it is for textured terminals.
    pipelines: FxHashMap<(Pass, Option<Drawing>), wgpu::RenderPipeline>,
}

impl Surfaces {
    pub fn new(device: &wgpu::Device) -> Self {
        let sampler = device.create_sampler(&wgpu::SamplerDescriptor {
            address_mode_u: wgpu::AddressMode::Repeat,
            address_mode_v: wgpu::AddressMode::Repeat,
            mag_filter: wgpu::FilterMode::Linear,
            min_filter: wgpu::FilterMode::Linear,
            mipmap_filter: wgpu::MipmapFilterMode::Linear,
            ..Default::default()
        });
        let module = super::module(device, include_str!("../../shaders/surfaces.wgsl"));
        Self { device: device.clone(), module, sampler, pipelines: FxHashMap::default() }
    }

    pub fn pipeline_count(&self) -> usize {
        self.pipelines.len()
    }

    pub fn record(&mut self, encoder: &mut wgpu::CommandEncoder, model: &Model, job: Job) {
        let colors: Vec<_> = job.colors.iter().map(super::cleared).collect();
        let load = match job.pass {
            Pass::Shadow => wgpu::LoadOp::Clear(1.0),
            Pass::Glass => wgpu::LoadOp::Load,
            Pass::Solid | Pass::Pick => wgpu::LoadOp::Clear(0.0),
        };
        let mut pass = encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
            color_attachments: &colors,
            depth_stencil_attachment: Some(wgpu::RenderPassDepthStencilAttachment {
                view: job.depth,
                depth_ops: Some(wgpu::Operations { load, store: wgpu::StoreOp::Store }),
                stencil_ops: None,
            }),
            ..Default::default()
        });
        let device = self.device.clone();
        let [least, most] = job.pass.opacities();
        let view = uniform(
            &device,
            job.to_clip,
            &[job.sun.as_vec3().extend(0.0).into(), [least, most, 0.0, 0.0]],
        );
        let start = |pass: &mut wgpu::RenderPass, pipeline: &wgpu::RenderPipeline| {
            let buffers = [view.as_entire_binding(), model.placements.as_entire_binding()];
            pass.set_pipeline(pipeline);
            pass.set_bind_group(0, &bind(&device, pipeline, 0, 0, buffers), &[]);
        };

        // Generated vertices do not know their terminals.
        let instanced = (job.pass == Pass::Pick).then(|| model.instanced_calls());
        let (drawing, calls) = match &instanced {
            Some(calls) => (Drawing::HardwareInstancing, calls),
            None => (model.drawing(), &model.calls),
        };
        let pipeline = self.pipeline(job.pass, Some(drawing));
        start(&mut pass, &pipeline);
        for calls in calls.chunk_by(|a, b| a.page == b.page) {
            if let Some(page) = calls[0].page.map(|page| &model.instances.pages[page]) {
                let buffers = [page.terminals.as_entire_binding(), page.order.as_entire_binding()];
                pass.set_bind_group(1, &bind(&device, &pipeline, 1, 0, buffers), &[]);
            }
            draw(&mut pass, calls);
        }
        for texture_batch in &model.texture_batches {
            let pipeline = self.pipeline(job.pass, None);
            let texture = [
                BindingResource::TextureView(&texture_batch.texture),
                BindingResource::Sampler(&self.sampler),
            ];
            start(&mut pass, &pipeline);
            pass.set_bind_group(1, &bind(&device, &pipeline, 1, 2, texture), &[]);
            draw(&mut pass, &texture_batch.calls);
        }
    }

    fn pipeline(&mut self, pass: Pass, drawing: Option<Drawing>) -> wgpu::RenderPipeline {
        let Self { device, module, pipelines, .. } = self;
        let compile = || compile(device, module, pass, drawing);
        pipelines.entry((pass, drawing)).or_insert_with(compile).clone()
    }
}

fn draw(pass: &mut wgpu::RenderPass, calls: &[Call]) {
    for calls in calls.chunk_by(|a, b| a.triangles.vertices == b.triangles.vertices) {
        pass.set_vertex_buffer(0, calls[0].triangles.vertices.slice(..));
        pass.set_index_buffer(calls[0].triangles.indices.slice(..), wgpu::IndexFormat::Uint32);
        for call in calls {
            pass.draw_indexed(call.indices.clone(), 0, call.instances.clone());
        }
    }
}

fn compile(
    device: &wgpu::Device,
    module: &wgpu::ShaderModule,
    pass: Pass,
    drawing: Option<Drawing>,
) -> wgpu::RenderPipeline {
    let (entry, layout) = match drawing {
        Some(Drawing::Vertices) => ("generated", LAYOUT),
        Some(Drawing::HardwareInstancing) => ("hardware", LAYOUT),
        Some(Drawing::SoftwareInstancing) => ("software", LAYOUT),
        None => ("textured", TEXTURED_LAYOUT),
    };
    let sum = wgpu::BlendComponent {
        dst_factor: wgpu::BlendFactor::One,
        ..wgpu::BlendComponent::REPLACE
    };
    let blend = (pass == Pass::Glass).then_some(wgpu::BlendState { color: sum, alpha: sum });
    let target = |&format: &TextureFormat| Some(wgpu::ColorTargetState { blend, ..format.into() });
    let targets: Vec<_> = pass.formats().iter().map(target).collect();
    device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
        label: Some(entry),
        layout: None,
        vertex: wgpu::VertexState {
            module,
            entry_point: Some(entry),
            compilation_options: Default::default(),
            buffers: &[Some(layout)],
        },
        primitive: Default::default(),
        depth_stencil: Some(wgpu::DepthStencilState {
            format: DEPTH,
            depth_write_enabled: Some(pass != Pass::Glass),
            // The camera's depth falls with distance, which spreads a float's precision evenly.
            depth_compare: Some(if pass == Pass::Shadow {
                CompareFunction::Less
            } else {
                CompareFunction::Greater
            }),
            stencil: Default::default(),
            bias: Default::default(),
        }),
        multisample: Default::default(),
        fragment: pass.fragment_entry(drawing.is_none()).map(|entry| wgpu::FragmentState {
            module,
            entry_point: Some(entry),
            compilation_options: Default::default(),
            targets: &targets,
        }),
        multiview_mask: None,
        cache: None,
    })
}
