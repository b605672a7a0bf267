//! The bounds of terminals that stay on the device. They enclose each mesh's box, so those of a
//! turned mesh that does not fill its box are a little loose.

use glam::{DVec3, Vec3};
use graftal_core::diagnostic::Diagnostic;
use graftal_core::mesh::MeshId;
use graftal_core::scene::Scene;
use graftal_geometry::Bounds;
use graftal_gpu_common::device::Access::{Read, ReadWrite};
use graftal_gpu_common::device::{Command, Groups, Shader, arguments};
use graftal_gpu_common::{Device, Page};
use graftal_gpu_wgpu::WgpuDevice;
use wgpu::Buffer;

use super::{Space, upload};

/// As the shader has it.
const TERMINALS_PER_WORKGROUP: u32 = 64 * 64;

pub struct Measurer(<WgpuDevice as Device>::Pipeline);

impl Measurer {
    pub fn new(gpu: &mut WgpuDevice) -> Result<Self, Diagnostic> {
        let source =
            [include_str!("../../shaders/scene.wgsl"), include_str!("../../shaders/measure.wgsl")];
        let shader = Shader { source: source.concat(), buffers: &[Read, Read, Read, ReadWrite] };
        gpu.compile(&shader).map(Self)
    }

    /// Also tells whether any terminal is translucent.
    pub fn run(
        &self,
        gpu: &mut WgpuDevice,
        host: &Scene,
        pages: &[Page<Buffer>],
    ) -> Result<(Bounds, bool), Diagnostic> {
        if pages.iter().all(|page| page.terminals == 0) {
            return Ok((Bounds::EMPTY, false));
        }
        let space = Space { centre: host.shapes[0].placement.origin, radius: 1.0 };
        let boxes = host.meshes.iter().enumerate().map(|(number, mesh)| {
            let is_segment = !host.strings.is_empty() && number == usize::from(MeshId::SEGMENT.0);
            let Bounds { min, max } = if is_segment || mesh.positions.is_empty() {
                Bounds::of([DVec3::ZERO, DVec3::Y])
            } else {
                Bounds::of(mesh.positions.iter().copied())
            };
            [min, max].map(|corner| corner.as_vec3().extend(1.0).to_array())
        });
        let boxes = upload(gpu, &boxes.collect::<Vec<_>>())?;
        let placements = upload(
            gpu,
            &space.placements(&Vec::from_iter(host.shapes.iter().map(|shape| shape.placement))),
        )?;
        let found = upload(gpu, &[0u32; 7])?;
        let bound: Vec<_> =
            pages.iter().map(|page| [&page.buffer, &placements, &boxes, &found]).collect();
        let launches = pages.iter().zip(&bound).map(|(page, buffers)| Command::Dispatch {
            pipeline: &self.0,
            arguments: arguments(page.terminals),
            buffers,
            groups: Groups::Exactly(page.terminals.div_ceil(TERMINALS_PER_WORKGROUP)),
        });
        let commands: Vec<_> =
            launches.chain([Command::Download { from: &found, range: 0..7 }]).collect();
        let found = gpu.execute(&commands)?.swap_remove(0);
        let float = |key: u32| f32::from_bits(if key >> 31 == 1 { key ^ 1 << 31 } else { !key });
        let corner =
            |at: usize| Vec3::from([0, 1, 2].map(|axis| float(found[at + axis]))).as_dvec3();
        let bounds = Bounds { min: space.centre - corner(0), max: space.centre + corner(3) };
        Ok((bounds, found[6] != 0))
    }
}
