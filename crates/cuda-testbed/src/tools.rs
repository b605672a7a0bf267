//! NVIDIA's own compilers, from the wheels that `cargo xtask test` installs.

use std::fs;
use std::path::PathBuf;
use std::process::Command;
use std::sync::atomic::{AtomicU32, Ordering};

use graftal_gpu_cuda::{Cache, Code, Nvrtc};

use crate::{output_of, target_folder};

/// The architecture whose [`Usage`] is that of optimised code.
pub const MEASURED: u32 = 86;

pub struct Tools {
    pub nvrtc: Nvrtc,
    ptxas: PathBuf,
    ptxas_version: String,
    folder: PathBuf,
}

/// What `ptxas -v` says of a kernel.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Usage {
    pub registers: u32,
    /// Stores and loads together.
    pub spill_bytes: u32,
    pub stack_bytes: u32,
}

impl Usage {
    /// The report has lines such as `8 bytes stack frame, 4 bytes spill stores` for each function.
    fn parse(report: &str) -> Option<Self> {
        let before = |words: &'static str| {
            let number = |(at, _)| report[..at].rsplit(' ').next()?.parse::<u32>().ok();
            report.match_indices(words).filter_map(number)
        };
        Some(Self {
            registers: before(" registers").max()?,
            spill_bytes: before(" bytes spill").reduce(|a, b| a + b)?,
            stack_bytes: before(" bytes stack frame").max()?,
        })
    }
}

impl Tools {
    pub fn find() -> Result<Self, String> {
        let wheels = target_folder().join("test-tools/python");
        let nvrtc = Nvrtc::in_folder(&wheels, 12)
            .map_err(|error| format!("{error}; `cargo xtask test` installs it"))?;
        let ptxas = wheels.join("nvidia/cuda_nvcc/bin/ptxas");
        let ptxas_version = output_of(Command::new(&ptxas).arg("--version"))?;
        Ok(Self { nvrtc, ptxas, ptxas_version, folder: target_folder().join("cuda-testbed") })
    }

    fn cached(
        &self,
        recipe: &str,
        make: impl FnOnce() -> Result<Vec<u8>, String>,
    ) -> Result<String, String> {
        let bytes = Cache::new(Some(self.folder.join("tools"))).get_or_make(recipe, make)?;
        Ok(String::from_utf8_lossy(&bytes).trim_end_matches('\0').into())
    }

    /// With the options that the device uses.
    pub fn ptx(&self, source: &str, architecture: u32) -> Result<String, String> {
        let code = Code::Ptx(architecture);
        let compile = || self.nvrtc.compile(source, code).map_err(|error| error.message);
        self.cached(&self.nvrtc.recipe(source, code), compile)
    }

    pub fn assemble(&self, ptx: &str, architecture: u32) -> Result<Usage, String> {
        static FILES: AtomicU32 = AtomicU32::new(0);
        // Optimising doubles the time, which for a whole city is half a minute.
        let is_optimised = architecture == MEASURED && ptx.len() <= 1 << 20;
        let level = if is_optimised { "--opt-level=3" } else { "--opt-level=0" };
        let options =
            ["--verbose", "--fmad=false", level, &format!("--gpu-name=sm_{architecture}")];
        let report = self.cached(&format!("{}{options:?}{ptx}", self.ptxas_version), || {
            let name =
                format!("{}-{}.ptx", std::process::id(), FILES.fetch_add(1, Ordering::Relaxed));
            let path = self.folder.join(name);
            fs::create_dir_all(&self.folder)
                .and_then(|()| fs::write(&path, ptx))
                .map_err(|cause| format!("cannot write {}: {cause}", path.display()))?;
            let cubin = path.with_extension("cubin");
            let report =
                output_of(Command::new(&self.ptxas).args(options).arg(&path).arg("-o").arg(&cubin));
            _ = [path, cubin].map(fs::remove_file);
            report.map(String::into_bytes)
        })?;
        Usage::parse(&report).ok_or(format!("ptxas did not give a kernel's usage: {report}"))
    }
}
