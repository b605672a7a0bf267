//! Whatever goes wrong with a device is an error that says so.

use graftal_core::backend::{Backend, Scheduler};
use graftal_core::diagnostic::Diagnostic;
use graftal_gpu_common::device::{Command, Limits, Shader};
use graftal_gpu_common::{Device, Gpu};
use graftal_gpu_wgpu::{Adapters, WgpuDevice, open};

use crate::support::{Case, SCHEDULERS, device, gpu};

/// More words than any device has.
const OVERSIZED: usize = usize::MAX / 8;

#[derive(Clone, Copy, PartialEq)]
enum Failure {
    /// Counts allocations.
    Memory,
    /// Counts all calls.
    Loss,
}

/// A real device that fails once, after some calls.
struct Failing {
    inner: WgpuDevice,
    failure: Failure,
    calls_left: Option<u32>,
}

impl Failing {
    fn is_due(&mut self, failure: Failure) -> bool {
        let due = self.failure == failure && self.calls_left == Some(0);
        if self.failure == failure {
            self.calls_left = self.calls_left.and_then(|calls| calls.checked_sub(1));
        }
        due
    }

    fn device(&mut self) -> &mut WgpuDevice {
        if self.is_due(Failure::Loss) {
            self.inner.device.destroy();
        }
        &mut self.inner
    }
}

impl Device for Failing {
    type Buffer = <WgpuDevice as Device>::Buffer;
    type Pipeline = <WgpuDevice as Device>::Pipeline;

    const BACKEND: &'static str = WgpuDevice::BACKEND;

    fn describe(&self) -> String {
        self.inner.describe()
    }

    fn limits(&self) -> Limits {
        self.inner.limits()
    }

    fn allocate(&mut self, words: usize) -> Result<Self::Buffer, Diagnostic> {
        let words = if self.is_due(Failure::Memory) { OVERSIZED } else { words };
        self.device().allocate(words)
    }

    fn compile(&mut self, shader: &Shader) -> Result<Self::Pipeline, Diagnostic> {
        self.device().compile(shader)
    }

    fn execute(&mut self, commands: &[Command<'_, Self>]) -> Result<Vec<Vec<u32>>, Diagnostic> {
        self.device().execute(&commands.iter().map(forwarded).collect::<Vec<_>>())
    }
}

fn forwarded<'a>(command: &Command<'a, Failing>) -> Command<'a, WgpuDevice> {
    use graftal_gpu_common::device::Groups::{Exactly, Indirect};
    match *command {
        Command::Upload { to, offset, words } => Command::Upload { to, offset, words },
        Command::Clear { buffer, ref range } => Command::Clear { buffer, range: range.clone() },
        Command::Copy { from, ref range, to, offset } => {
            Command::Copy { from, range: range.clone(), to, offset }
        }
        Command::Dispatch { pipeline, arguments, buffers, ref groups } => {
            let groups = match *groups {
                Exactly(count) => Exactly(count),
                Indirect { size, at_most } => Indirect { size, at_most },
            };
            Command::Dispatch { pipeline, arguments, buffers, groups }
        }
        Command::Download { from, ref range } => Command::Download { from, range: range.clone() },
    }
}

fn assert_says(error: &Diagnostic, words: &str) {
    assert!(error.message.contains(words) && error.hint.is_some(), "{error:?}");
}

/// Small, but with more terminals than the first page holds.
fn two_pages() -> Case {
    Case::new("lawns", "Lot --> Lawn.").on_lots(40_000)
}

#[test]
fn any_allocation_may_fail_and_the_next_run_is_whole() {
    let Some(inner) = device() else { return };
    let case = two_pages();
    let plan = case.fused(Scheduler::Multipass);
    let expected = case.expected();
    for calls in 0.. {
        let inner = inner.clone();
        let failure = Failure::Memory;
        let mut gpu = Gpu::new(Failing { inner, failure, calls_left: Some(calls) }, 1);
        let Err(error) = case.run(&mut gpu, &plan) else {
            return assert!(calls > 2 && gpu.device_mut().calls_left.is_some());
        };
        assert_says(&error, "out of memory");
        assert!(gpu.take_scene().unwrap().is_empty(), "a failed run leaves no part of a scene");
        case.assert_gives(&mut gpu, &plan, &expected);
    }
}

#[test]
fn an_oversized_buffer_is_refused() {
    let Some(mut device) = device() else { return };
    let just_too_large = device.device.limits().max_buffer_size as usize / 4 + 1;
    for words in [just_too_large, OVERSIZED, usize::MAX] {
        assert_says(&device.allocate(words).unwrap_err(), "out of memory");
    }
}

#[test]
fn the_device_may_be_lost_at_any_call() {
    let case = two_pages();
    let plan = case.fused(Scheduler::Multipass);
    for calls in 0.. {
        let Some(inner) = device() else { return };
        let mut gpu =
            Gpu::new(Failing { inner, failure: Failure::Loss, calls_left: Some(calls) }, 1);
        let Err(error) = case.run(&mut gpu, &plan) else {
            return assert!(calls > 2 && gpu.device_mut().calls_left.is_some());
        };
        assert_says(&error, "device was lost");
        assert_says(&case.run(&mut gpu, &plan).unwrap_err(), "device was lost");
    }
}

/// The environment belongs to the whole process, so this test runs itself again in another.
#[test]
fn having_no_adapter_is_an_error() {
    const NAME: &str = "no such adapter";
    if std::env::var("WGPU_ADAPTER_NAME").is_ok_and(|name| name == NAME) {
        return assert_says(&open(Adapters::Any).unwrap_err(), "adapter was found");
    }
    let no_driver =
        ["VK_ICD_FILENAMES", "VK_DRIVER_FILES"].map(|name| (name, "no-such-driver.json"));
    for variables in [&[][..], &no_driver] {
        let output = std::process::Command::new(std::env::current_exe().unwrap())
            .args(["--exact", "failures::having_no_adapter_is_an_error"])
            .env("WGPU_ADAPTER_NAME", NAME)
            .envs(variables.iter().copied())
            .output()
            .unwrap();
        let report = String::from_utf8_lossy(&output.stdout);
        assert!(output.status.success() && report.contains("1 passed"), "{report}");
    }
}

#[test]
fn doubling_without_end_is_stopped_at_the_default_limits() {
    let Some(mut gpu) = gpu() else { return };
    let case = Case::new("doubling", "A --> A A");
    for scheduler in SCHEDULERS {
        assert_says(&case.run(&mut gpu, &case.fused(scheduler)).unwrap_err(), "rule `A`");
    }
}
