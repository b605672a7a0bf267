//! Which backends this build and this machine have, and opening them.

use graftal_core::diagnostic::Diagnostic;

use crate::Backend;
use crate::engine::Engine;

impl Backend {
    /// The backend, or why there is none. `Auto` starts on the CPU.
    fn try_open(self, threads: usize) -> Result<Engine, Diagnostic> {
        match self {
            Self::Auto => {
                Self::Cpu.try_open(threads).or_else(|_| Self::Reference.try_open(threads))
            }
            Self::Reference => Ok(Engine::on_host(graftal_cpu_rayon::Reference::new(threads))),
            #[cfg(feature = "cpu")]
            Self::Cpu => Ok(Engine::on_host(graftal_cpu_rayon::Vector::new(threads))),
            #[cfg(not(feature = "cpu"))]
            Self::Cpu => Err(Diagnostic::error("this build lacks the `cpu` feature")),
            #[cfg(feature = "wgpu")]
            Self::Wgpu => graftal_gpu_wgpu::open(graftal_gpu_wgpu::Adapters::Any)
                .map(|device| Engine::on_wgpu(device, threads)),
            #[cfg(not(feature = "wgpu"))]
            Self::Wgpu => Err(Diagnostic::error("this build lacks the `wgpu` feature")),
            #[cfg(feature = "cuda")]
            Self::Cuda => {
                graftal_gpu_cuda::CudaDevice::open().map(|device| Engine::on_cuda(device, threads))
            }
            #[cfg(not(feature = "cuda"))]
            Self::Cuda => Err(Diagnostic::error("this build lacks the `cuda` feature")),
        }
    }

    pub(crate) fn open(self, threads: usize) -> Result<Engine, Diagnostic> {
        self.try_open(threads).map_err(|Diagnostic { message, hint, .. }| {
            let otherwise = "`graftal devices` lists the backends; all give the same scene";
            Diagnostic::error(format!("the {} backend is not available: {message}", self.name()))
                .hint(hint.as_deref().unwrap_or(otherwise))
        })
    }
}

/// The GPU that `Auto` would use: the first that opens of CUDA's and a hardware adapter of wgpu's.
#[cfg(any(feature = "cuda", feature = "wgpu"))]
pub(crate) fn open_hardware(threads: usize) -> Option<Engine> {
    let found = Backend::Cuda.try_open(threads).ok();
    #[cfg(feature = "wgpu")]
    let found = found.or_else(|| {
        let device = graftal_gpu_wgpu::open(graftal_gpu_wgpu::Adapters::Hardware).ok()?;
        Some(Engine::on_wgpu(device, threads))
    });
    found
}

/// A backend and the hardware that it would run on.
#[derive(Clone, Debug)]
pub struct Device {
    backend: Backend,
    description: Result<String, String>,
}

impl Device {
    /// The backend.
    pub fn backend(&self) -> Backend {
        self.backend
    }

    /// The hardware in words, or why the backend is not available.
    pub fn description(&self) -> Result<&str, &str> {
        self.description.as_deref().map_err(String::as_str)
    }
}

/// Every backend but [`Auto`](Backend::Auto), available or not. It opens each to find out.
///
/// ```
/// let devices = graftal::devices();
/// let mut available = devices.iter().filter(|device| device.description().is_ok());
/// assert!(available.any(|device| device.backend() == graftal::Backend::Reference));
/// ```
pub fn devices() -> Vec<Device> {
    let device = |&backend: &Backend| Device {
        backend,
        description: match backend.try_open(0) {
            Ok(mut engine) => Ok(engine.backend().device()),
            Err(Diagnostic { message, hint: Some(hint), .. }) => Err(format!("{message} ({hint})")),
            Err(cause) => Err(cause.message),
        },
    };
    Backend::ALL.iter().filter(|&&backend| backend != Backend::Auto).map(device).collect()
}
