//! The backends that this machine has.

use graftal_core::backend::Backend;
use graftal_cpu_rayon::{Reference, Vector};

/// What a run must leave behind.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Form {
    #[default]
    Terminals,
    Instances,
    Vertices,
}

/// A backend that may also make buffers to draw from.
pub trait Producer: Backend {
    /// Only devices make anything but terminals.
    fn set_form(&mut self, form: Form) {
        assert_eq!(form, Form::Terminals, "{} makes terminals only", self.name());
    }

    /// The bytes of the buffers that a renderer would read, after a run that made any.
    fn drawn_bytes(&self) -> u64 {
        0
    }
}

impl Producer for Reference {}
impl Producer for Vector {}

pub struct Runner {
    /// Heads columns, so for a software device it says that.
    pub label: String,
    pub hardware: String,
    pub is_software_device: bool,
    pub backend: Box<dyn Producer>,
}

/// Places among [`runners`]. Devices follow.
pub const REFERENCE: usize = 0;
pub const ONE_CORE: usize = 1;
pub const ALL_CORES: usize = 2;

impl Runner {
    pub fn on_cpu(label: &str, backend: impl Producer + 'static) -> Self {
        let hardware = format!("{} ({})", processor(), backend.device());
        Self {
            label: label.into(),
            hardware,
            is_software_device: false,
            backend: Box::new(backend),
        }
    }
}

fn processor() -> String {
    let info = std::fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let model = info.lines().find_map(|line| line.strip_prefix("model name")?.split_once(':'));
    let model = model.map(|(_, name)| name.trim().to_owned());
    let brand = || {
        let sysctl =
            std::process::Command::new("sysctl").args(["-n", "machdep.cpu.brand_string"]).output();
        Some(String::from_utf8(sysctl.ok()?.stdout).ok()?.trim().to_owned())
            .filter(|name| !name.is_empty())
    };
    (model.or_else(|| std::env::var("PROCESSOR_IDENTIFIER").ok()).or_else(brand))
        .unwrap_or_else(|| std::env::consts::ARCH.into())
}

/// Says on standard error which devices are left out, and why.
pub fn runners() -> Vec<Runner> {
    let cpu = [
        Runner::on_cpu("reference", Reference::new(0)),
        Runner::on_cpu("one core", Vector::new(1)),
        Runner::on_cpu("all cores", Vector::new(0)),
    ];
    let report = |error| eprintln!("left out: {error}");
    cpu.into_iter()
        .chain(devices().into_iter().filter_map(|device| device.map_err(report).ok()))
        .collect()
}

#[cfg(not(feature = "gpu"))]
fn devices() -> Vec<Result<Runner, String>> {
    vec![Err("wgpu and cuda, since this build lacks the feature `gpu`".into())]
}

#[cfg(feature = "gpu")]
fn devices() -> Vec<Result<Runner, String>> {
    use graftal_gpu_common::Device;
    use graftal_gpu_wgpu::{Adapters, wgpu::DeviceType};

    fn runner<D: Device>(device: D, is_software_device: bool) -> Runner {
        let label = if is_software_device { "software device" } else { D::BACKEND }.into();
        let hardware = format!("{} on {}", D::BACKEND, device.describe());
        let backend = Box::new(super::assembled::Assembled::new(device));
        Runner { label, hardware, is_software_device, backend }
    }

    let wgpu = match graftal_gpu_wgpu::open(Adapters::Any) {
        Ok(device) => {
            let is_software = device.device.adapter_info().device_type == DeviceType::Cpu;
            Ok(runner(device, is_software))
        }
        Err(error) => Err(format!("wgpu, since {}", error.message)),
    };
    let cuda = match graftal_gpu_cuda::CudaDevice::open() {
        Ok(device) if device.describe().contains("emulation") => {
            Err("cuda, since its driver is the emulation, whose times mean nothing".into())
        }
        Ok(device) => Ok(runner(device, false)),
        Err(error) => Err(format!("cuda, since {}", error.message)),
    };
    vec![wgpu, cuda]
}
