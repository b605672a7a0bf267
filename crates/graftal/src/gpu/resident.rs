//! The wgpu backend, with what turns its terminals into buffers to draw from.

use std::sync::Arc;

use graftal_core::backend::{Backend, Plan, Stats};
use graftal_core::diagnostic::Diagnostic;
use graftal_core::scene::Scene;
use graftal_gpu_common::vertices::{Assembler, Instances, Loan, Triangles};
use graftal_gpu_common::{Device, Page};
use graftal_gpu_wgpu::{Wgpu, WgpuDevice};
use wgpu::Buffer;

use super::Geometry;

pub(crate) struct Resident {
    pub backend: Wgpu,
    /// Made on first use, since a scene that goes to the host needs none of its shaders.
    assembler: Option<Assembler<WgpuDevice>>,
    /// Its address tells this backend's buffers from those of another, which may be on another device.
    owner: Arc<()>,
}

/// One run's results on the device.
pub(crate) struct Buffers {
    pub device: WgpuDevice,
    /// The meshes, the initial shapes and the host stage's terminals.
    pub host: Scene,
    pub pages: Vec<Page<Buffer>>,
    pub instances: Instances<Buffer>,
    pub triangles: Vec<Triangles<Buffer>>,
    loan: Loan<WgpuDevice>,
    owner: Arc<()>,
}

impl Resident {
    pub(crate) fn new(device: WgpuDevice, threads: usize) -> Self {
        Self { backend: Wgpu::new(device, threads), assembler: None, owner: Arc::default() }
    }

    /// Compiles the assembler's shaders, the first time.
    pub(crate) fn assembler(
        &mut self,
        plan: &Plan,
    ) -> Result<&mut Assembler<WgpuDevice>, Diagnostic> {
        let limits = self.backend.device_mut().limits();
        let assembler = match self.assembler.take() {
            Some(assembler) => assembler,
            None => Assembler::new(&mut self.backend, limits, plan.operator_parallelism)?,
        };
        Ok(self.assembler.insert(assembler))
    }

    /// Takes the terminals of the last run.
    pub(crate) fn assemble(
        &mut self,
        plan: &Plan,
        geometry: Geometry,
        stats: &mut Stats,
    ) -> Result<Buffers, Diagnostic> {
        let (host, pages) = self.backend.take_pages();
        let mut device = self.backend.device_mut().clone();
        let assembler = self.assembler(plan)?;
        let made = assembler.instances(&mut device, &host, &pages, stats).and_then(|instances| {
            match geometry {
                Geometry::Instances => Ok((Vec::new(), instances)),
                Geometry::Vertices => {
                    Ok((assembler.vertices(&mut device, &instances, stats)?, instances))
                }
            }
        });
        // After a failure, dropping this frees what the run took.
        let loan = assembler.finish(stats);
        let (triangles, instances) = made?;
        Ok(Buffers { device, host, pages, instances, triangles, loan, owner: self.owner.clone() })
    }

    pub(crate) fn recycle(&mut self, Buffers { host, pages, loan, owner, .. }: Buffers) {
        if !Arc::ptr_eq(&owner, &self.owner) {
            return;
        }
        self.backend.recycle(host);
        self.backend.recycle_pages(pages);
        if let Some(assembler) = &mut self.assembler {
            assembler.recycle(loan);
        }
    }
}
