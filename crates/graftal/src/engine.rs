//! An open backend, with kernels for the kinds of initial shape that it has met.

use std::sync::Arc;
use std::time::Instant;

use graftal_core::backend::{self, Plan};
use graftal_core::diagnostic::Diagnostic;
use graftal_core::graph::{Graph, KindSet};
use graftal_core::input::Input;
use graftal_core::scene::Scene;

use crate::Schedule;
#[cfg(feature = "wgpu")]
use crate::gpu::{Buffers, Geometry, Resident};
use crate::report::Ran;

/// A graph, and how to run it.
pub(crate) struct Work {
    pub graph: Arc<Graph>,
    /// Without the groups, which `schedule` gives for each backend.
    pub plan: Plan,
    pub schedule: Schedule,
}

enum Open {
    Host(Box<dyn backend::Backend>),
    #[cfg(feature = "wgpu")]
    Wgpu(Box<Resident>),
    #[cfg(feature = "cuda")]
    Cuda(Box<graftal_gpu_cuda::Cuda>),
}

pub(crate) struct Engine {
    open: Open,
    compiled_for: Option<KindSet>,
}

impl Engine {
    pub(crate) fn on_host(backend: impl backend::Backend + 'static) -> Self {
        Self { open: Open::Host(Box::new(backend)), compiled_for: None }
    }

    #[cfg(feature = "wgpu")]
    pub(crate) fn on_wgpu(device: graftal_gpu_wgpu::WgpuDevice, threads: usize) -> Self {
        Self { open: Open::Wgpu(Box::new(Resident::new(device, threads))), compiled_for: None }
    }

    #[cfg(feature = "cuda")]
    pub(crate) fn on_cuda(device: graftal_gpu_cuda::CudaDevice, threads: usize) -> Self {
        let backend = graftal_gpu_cuda::Cuda::new(device, threads);
        Self { open: Open::Cuda(Box::new(backend)), compiled_for: None }
    }

    pub(crate) fn backend(&mut self) -> &mut dyn backend::Backend {
        match &mut self.open {
            Open::Host(backend) => &mut **backend,
            #[cfg(feature = "wgpu")]
            Open::Wgpu(resident) => &mut resident.backend,
            #[cfg(feature = "cuda")]
            Open::Cuda(backend) => &mut **backend,
        }
    }

    /// An engine for each thread of a backend on the CPU, with the kernels that this one has.
    pub(crate) fn split(&mut self) -> Vec<Self> {
        let compiled_for = self.compiled_for;
        self.backend()
            .split()
            .into_iter()
            .map(|it| Self { open: Open::Host(it), compiled_for })
            .collect()
    }

    /// For someone who compiles plans of their own.
    pub(crate) fn lend(&mut self) -> &mut dyn backend::Backend {
        self.compiled_for = None;
        self.backend()
    }

    fn shaders_compiled(&self) -> u64 {
        match &self.open {
            Open::Host(_) => 0,
            #[cfg(feature = "wgpu")]
            Open::Wgpu(resident) => resident.backend.shaders_compiled(),
            #[cfg(feature = "cuda")]
            Open::Cuda(backend) => backend.shaders_compiled(),
        }
    }

    /// Compiles, unless there are kernels for these kinds already. Earlier kinds are kept, so that
    /// taking turns between lots and footprints does not compile each time.
    pub(crate) fn prepare(&mut self, work: &Work, kinds: KindSet) -> Result<(), Diagnostic> {
        let initial = kinds.union(self.compiled_for.unwrap_or_default());
        if self.compiled_for != Some(initial) {
            let backend = self.lend();
            let Work { graph, plan, schedule } = work;
            let plan = schedule.complete(plan, graph, backend.name(), backend.choices().processor);
            backend.compile(graph, &Plan { initial, ..plan })?;
            self.compiled_for = Some(initial);
        }
        Ok(())
    }

    /// Leaves the terminals in the backend's memory.
    pub(crate) fn derive(&mut self, work: &Work, input: &Input) -> Result<Ran, Diagnostic> {
        let started = Instant::now();
        self.prepare(work, input.kinds())?;
        let preparation = started.elapsed();
        let engine = self.backend();
        let outcome = engine.generate(input)?;
        let duration = started.elapsed() - preparation;
        let backend = engine.name();
        let device = engine.device();
        // Fixed shaders are compiled when a run first needs them.
        let shaders_compiled = self.shaders_compiled();
        Ok(Ran { backend, device, outcome, duration, shaders_compiled, preparation })
    }

    /// Brings the terminals to the host.
    pub(crate) fn generate(
        &mut self,
        work: &Work,
        input: &Input,
    ) -> Result<(Ran, Scene), Diagnostic> {
        Ok((self.derive(work, input)?, self.backend().take_scene()?))
    }
}

#[cfg(feature = "wgpu")]
impl Engine {
    pub(crate) fn resident(&mut self) -> Result<&mut Resident, Diagnostic> {
        match &mut self.open {
            Open::Wgpu(resident) => Ok(resident),
            _ => Err(Diagnostic::error("only the wgpu backend leaves geometry on a device")
                .hint("give `--backend wgpu`; in Rust, give the builder a device")),
        }
    }

    /// Leaves the terminals on the device, and makes the buffers to draw them from.
    pub(crate) fn generate_on_device(
        &mut self,
        work: &Work,
        input: &Input,
        geometry: Geometry,
    ) -> Result<(Ran, Buffers), Diagnostic> {
        let started = Instant::now();
        self.resident()?.assembler(&work.plan)?;
        let compiling = started.elapsed();
        let mut ran = self.derive(work, input)?;
        let buffers = self.resident()?.assemble(&work.plan, geometry, &mut ran.outcome.stats)?;
        ran.preparation += compiling;
        ran.duration = started.elapsed() - ran.preparation;
        Ok((ran, buffers))
    }
}
