//! Where the camera, the sun and the ground are, and the pass that lights a frame.

use glam::{DMat4, DVec3, DVec4, dvec3};
use graftal_geometry::Bounds;
use wgpu::{BindingResource, BindingType, TextureView};

use super::{FORMAT, Frame, bind, uniform};
use crate::camera::{HALF_HEIGHT, corners, facing};
use crate::model::Model;

/// Azimuth and elevation. It stands to the left of the default camera, so shadows fall into view.
const SUN: [f64; 2] = [-28.0, 41.0];

/// The nearest that the camera sees, as a share of its distance from its target.
const NEAR: f64 = 1e-3;

/// A frame of a model, in the model's space.
pub struct Stage {
    pub to_clip: DMat4,
    pub to_sun: DMat4,
    pub sun: DVec3,
    /// What follows the matrix in the shader's `Light`.
    light: [[f32; 4]; 5],
}

impl Stage {
    pub fn new(model: &Model, Frame { camera, size, samples }: &Frame) -> Self {
        let space = model.space();
        let Bounds { min, max } = model.bounds();
        let bounds = if model.bounds().is_empty() {
            Bounds::of([DVec3::ZERO])
        } else {
            Bounds::of([min, max].map(|corner| space.of(corner)))
        };
        let axes = camera.axes();
        let eye = space.of(camera.eye());
        let near = NEAR * camera.distance / space.radius;
        let half_width = HALF_HEIGHT * f64::from(size[0]) / f64::from(size[1]);
        let lens = DMat4::from_cols(
            DVec4::X / half_width,
            DVec4::Y / HALF_HEIGHT,
            -DVec4::W,
            DVec4::Z * near,
        );
        let to_clip = lens * DMat4::from_mat3(axes.transpose()) * DMat4::from_translation(-eye);

        let sun = facing(SUN[0], SUN[1]);
        let seen = Bounds::of(corners(bounds).map(|corner| sun.transpose() * corner));
        // A cube, so that the shader has one unit, with a margin for the soft edges of shadows.
        let span = 1.1 * (seen.max - seen.min).max_element().max(1.0);
        let to_sun = DMat4::from_translation(DVec3::Z / 2.0)
            * DMat4::from_scale(dvec3(2.0, 2.0, -1.0) / span)
            * DMat4::from_mat3(sun.transpose());
        let light = [
            (axes.x_axis * half_width).extend(near),
            (axes.y_axis * HALF_HEIGHT).extend(bounds.min.y),
            (-axes.z_axis).extend((*samples).into()),
            eye.extend(span),
            sun.z_axis.extend(u8::from(model.has_glass).into()),
        ];
        Self { to_clip, to_sun, sun: sun.z_axis, light: light.map(|row| row.as_vec4().into()) }
    }
}

pub struct Lighting(wgpu::RenderPipeline);

impl Lighting {
    pub fn new(device: &wgpu::Device) -> Self {
        let light = BindingType::Buffer {
            ty: wgpu::BufferBindingType::Uniform,
            has_dynamic_offset: false,
            min_binding_size: None,
        };
        let texture = BindingType::Texture {
            sample_type: wgpu::TextureSampleType::Float { filterable: false },
            view_dimension: wgpu::TextureViewDimension::D2,
            multisampled: false,
        };
        let entries = [0, 1, 2, 3, 4, 5].map(|binding| wgpu::BindGroupLayoutEntry {
            binding,
            visibility: wgpu::ShaderStages::FRAGMENT,
            ty: if binding == 0 { light } else { texture },
            count: None,
        });
        let group = device.create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor {
            label: None,
            entries: &entries,
        });
        let layout = device.create_pipeline_layout(&wgpu::PipelineLayoutDescriptor {
            bind_group_layouts: &[Some(&group)],
            ..Default::default()
        });
        let module = &super::module(device, include_str!("../../shaders/light.wgsl"));
        Self(device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
            label: Some("light"),
            layout: Some(&layout),
            vertex: wgpu::VertexState {
                module,
                entry_point: None,
                compilation_options: Default::default(),
                buffers: &[],
            },
            fragment: Some(wgpu::FragmentState {
                module,
                entry_point: None,
                compilation_options: Default::default(),
                targets: &[Some(FORMAT.into())],
            }),
            primitive: Default::default(),
            depth_stencil: None,
            multisample: Default::default(),
            multiview_mask: None,
            cache: None,
        }))
    }

    /// `sources` are depths, colours, normals, glass and the shadow map.
    pub fn record(
        &self,
        device: &wgpu::Device,
        encoder: &mut wgpu::CommandEncoder,
        stage: &Stage,
        sources: [&TextureView; 5],
        target: &TextureView,
    ) {
        let to_texture = DMat4::from_translation(dvec3(0.5, 0.5, 0.0))
            * DMat4::from_scale(dvec3(0.5, -0.5, 1.0));
        let light = uniform(device, to_texture * stage.to_sun, &stage.light);
        let resources = [light.as_entire_binding()]
            .into_iter()
            .chain(sources.map(BindingResource::TextureView));
        let mut pass = encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
            color_attachments: &[super::cleared(target)],
            ..Default::default()
        });
        pass.set_pipeline(&self.0);
        pass.set_bind_group(0, &bind(device, &self.0, 0, 0, resources), &[]);
        pass.draw(0..3, 0..1);
    }
}
