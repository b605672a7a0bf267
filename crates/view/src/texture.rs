//! What the textures of models and of frames have in common.

use wgpu::{TextureFormat, TextureUsages};

/// The longest side of a texture within WebGPU's default limits.
pub const MAX_SIDE: u32 = 8192;

/// Of a texture to draw to, sample and copy from.
pub(crate) fn descriptor(
    format: TextureFormat,
    [width, height]: [u32; 2],
) -> wgpu::TextureDescriptor<'static> {
    wgpu::TextureDescriptor {
        label: None,
        size: wgpu::Extent3d { width, height, depth_or_array_layers: 1 },
        mip_level_count: 1,
        sample_count: 1,
        dimension: wgpu::TextureDimension::D2,
        format,
        usage: TextureUsages::RENDER_ATTACHMENT
            | TextureUsages::TEXTURE_BINDING
            | TextureUsages::COPY_SRC,
        view_formats: &[],
    }
}
