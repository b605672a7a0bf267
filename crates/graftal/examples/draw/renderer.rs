//! A small offscreen renderer. Of the scene, only the initial shapes' placements pass through the host.

use std::error::Error;

use glam::{DMat4, Mat4};
use graftal::gpu::wgpu::util::DeviceExt;
use graftal::gpu::wgpu::{self, BufferUsages, FrontFace, TextureFormat, TextureUsages};
use graftal::gpu::{DeviceScene, Geometry, Triangles, VERTEX_LAYOUT};

const COLOR: TextureFormat = TextureFormat::Rgba8Unorm;
const DEPTH: TextureFormat = TextureFormat::Depth32Float;

const ORDER_LAYOUT: wgpu::VertexBufferLayout = wgpu::VertexBufferLayout {
    array_stride: 4,
    step_mode: wgpu::VertexStepMode::Instance,
    attributes: &wgpu::vertex_attr_array![4 => Uint32],
};

/// The pixels of a square picture, row by row from the top. `size` is a multiple of 64.
pub fn render(
    device: &wgpu::Device,
    queue: &wgpu::Queue,
    scene: &DeviceScene,
    geometry: Geometry,
    camera: Mat4,
    size: u32,
) -> Result<Vec<[u8; 4]>, Box<dyn Error>> {
    let extent = wgpu::Extent3d { width: size, height: size, depth_or_array_layers: 1 };
    let [color, depth] = [COLOR, DEPTH].map(|format| {
        device.create_texture(&wgpu::TextureDescriptor {
            label: None,
            size: extent,
            mip_level_count: 1,
            sample_count: 1,
            dimension: wgpu::TextureDimension::D2,
            format,
            usage: TextureUsages::RENDER_ATTACHMENT | TextureUsages::COPY_SRC,
            view_formats: &[],
        })
    });
    let mut encoder = device.create_command_encoder(&Default::default());
    let mut pass = encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
        color_attachments: &[Some(wgpu::RenderPassColorAttachment {
            view: &color.create_view(&Default::default()),
            depth_slice: None,
            resolve_target: None,
            ops: cleared(wgpu::Color::WHITE),
        })],
        depth_stencil_attachment: Some(wgpu::RenderPassDepthStencilAttachment {
            view: &depth.create_view(&Default::default()),
            depth_ops: Some(cleared(1.0)),
            stencil_ops: None,
        }),
        ..Default::default()
    });
    draw_scene(device, &mut pass, scene, geometry, camera);
    drop(pass);

    let buffer = device.create_buffer(&wgpu::BufferDescriptor {
        label: None,
        size: u64::from(4 * size * size),
        usage: BufferUsages::COPY_DST | BufferUsages::MAP_READ,
        mapped_at_creation: false,
    });
    let layout =
        wgpu::TexelCopyBufferLayout { bytes_per_row: Some(4 * size), ..Default::default() };
    encoder.copy_texture_to_buffer(
        color.as_image_copy(),
        wgpu::TexelCopyBufferInfo { buffer: &buffer, layout },
        extent,
    );
    queue.submit([encoder.finish()]);
    // A failure shows when the range is asked for.
    buffer.map_async(wgpu::MapMode::Read, .., drop);
    device.poll(wgpu::PollType::wait_indefinitely())?;
    Ok(buffer.get_mapped_range(..)?.as_chunks().0.to_vec())
}

fn draw_scene(
    device: &wgpu::Device,
    pass: &mut wgpu::RenderPass,
    scene: &DeviceScene,
    geometry: Geometry,
    camera: Mat4,
) {
    let upload = |matrices: &[Mat4], usage| {
        let contents: Vec<u8> =
            matrices.iter().flat_map(Mat4::to_cols_array).flat_map(f32::to_le_bytes).collect();
        device.create_buffer_init(&wgpu::util::BufferInitDescriptor {
            label: None,
            contents: &contents,
            usage,
        })
    };
    // For a scene of many kilometres, subtract the eye's position before narrowing these.
    let placements: Vec<_> =
        scene.placements().map(|columns| DMat4::from_cols_array_2d(&columns).as_mat4()).collect();
    let camera = upload(&[camera], BufferUsages::UNIFORM);
    let placements = upload(&placements, BufferUsages::STORAGE);

    if geometry == Geometry::Vertices {
        let plain = pipeline(device, "plain", &[Some(VERTEX_LAYOUT)], FrontFace::Ccw);
        bind(device, pass, &plain, &[&camera, &placements]);
        scene.triangles().for_each(|triangles| draw(pass, triangles, 0..1));
        return;
    }
    let layouts = [Some(VERTEX_LAYOUT), Some(ORDER_LAYOUT)];
    let [upright, mirrored] =
        [FrontFace::Ccw, FrontFace::Cw].map(|front| pipeline(device, "instanced", &layouts, front));
    for batch in scene.batches() {
        let pipeline = if batch.is_mirrored() { &mirrored } else { &upright };
        bind(device, pass, pipeline, &[&camera, &placements, batch.terminals()]);
        pass.set_vertex_buffer(1, batch.order().slice(..));
        draw(pass, batch.mesh(), batch.instances());
    }
}

fn draw(pass: &mut wgpu::RenderPass, triangles: Triangles, instances: std::ops::Range<u32>) {
    pass.set_vertex_buffer(0, triangles.vertices().slice(..));
    pass.set_index_buffer(triangles.indices().slice(..), wgpu::IndexFormat::Uint32);
    pass.draw_indexed(triangles.range(), 0, instances);
}

fn bind(
    device: &wgpu::Device,
    pass: &mut wgpu::RenderPass,
    pipeline: &wgpu::RenderPipeline,
    buffers: &[&wgpu::Buffer],
) {
    let entries: Vec<_> = buffers
        .iter()
        .zip(0..)
        .map(|(buffer, binding)| wgpu::BindGroupEntry {
            binding,
            resource: buffer.as_entire_binding(),
        })
        .collect();
    let layout = &pipeline.get_bind_group_layout(0);
    pass.set_pipeline(pipeline);
    pass.set_bind_group(
        0,
        &device.create_bind_group(&wgpu::BindGroupDescriptor {
            label: None,
            layout,
            entries: &entries,
        }),
        &[],
    );
}

fn pipeline(
    device: &wgpu::Device,
    entry: &str,
    buffers: &[Option<wgpu::VertexBufferLayout>],
    front_face: FrontFace,
) -> wgpu::RenderPipeline {
    let module = &device.create_shader_module(wgpu::include_wgsl!("draw.wgsl"));
    device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
        label: None,
        layout: None,
        vertex: wgpu::VertexState {
            module,
            entry_point: Some(entry),
            compilation_options: Default::default(),
            buffers,
        },
        primitive: wgpu::PrimitiveState {
            front_face,
            cull_mode: Some(wgpu::Face::Back),
            ..Default::default()
        },
        depth_stencil: Some(wgpu::DepthStencilState {
            format: DEPTH,
            depth_write_enabled: Some(true),
            depth_compare: Some(wgpu::CompareFunction::Less),
            stencil: Default::default(),
            bias: Default::default(),
        }),
        multisample: Default::default(),
        fragment: Some(wgpu::FragmentState {
            module,
            entry_point: Some("shade"),
            compilation_options: Default::default(),
            targets: &[Some(COLOR.into())],
        }),
        multiview_mask: None,
        cache: None,
    })
}

fn cleared<T>(value: T) -> wgpu::Operations<T> {
    wgpu::Operations { load: wgpu::LoadOp::Clear(value), store: wgpu::StoreOp::Store }
}
