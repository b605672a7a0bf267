//! Devices, and small kernels written by hand.

use graftal_conformance::or_skip;
use graftal_core::diagnostic::Diagnostic;
use graftal_cuda_testbed::emulation::Emulation;
use graftal_gpu_common::Device;
use graftal_gpu_common::device::{Command, Groups};
use graftal_gpu_cuda::CudaDevice;
use graftal_gpu_cuda::source::Source;

pub const THREADS: u32 = 64;

/// The size of a small kernel's buffer.
pub const WORDS: usize = 256;

pub fn device() -> Option<CudaDevice> {
    or_skip("a CUDA device", graftal_cuda_testbed::device())
}

pub fn emulation() -> Option<&'static Emulation> {
    or_skip("the CUDA emulation", Emulation::get())
}

/// `body` sees its thread as `t`, its block as `b`, the buffer `words`, and the array `s.words`.
pub fn small_kernel(body: &str, resident: bool) -> Source {
    let text = format!(
        "struct Arguments8 {{ unsigned words[8]; }};
         struct Shared {{ unsigned words[{THREADS}]; }};
         extern \"C\" __global__ void __launch_bounds__({THREADS}) graftal_main(Arguments8, void* buffer) {{
             GRAFTAL_SHARED(Shared, s);
             unsigned *words = (unsigned*)buffer, t = threadIdx.x, b = blockIdx.x;
             {body}
         }}"
    );
    Source { text, block_threads: THREADS, resident }
}

/// Runs it on a buffer of zeros, and returns that.
pub fn run(device: &mut CudaDevice, source: &Source, blocks: u32) -> Result<Vec<u32>, Diagnostic> {
    let pipeline = &device.compile_source(source, 1)?;
    let buffer = &device.allocate(WORDS)?;
    let groups = Groups::Exactly(blocks);
    let mut answers = device.execute(&[
        Command::Clear { buffer, range: 0..WORDS },
        Command::Dispatch { pipeline, arguments: [0; 8], buffers: &[buffer], groups },
        Command::Download { from: buffer, range: 0..WORDS },
    ])?;
    Ok(answers.remove(0))
}

#[track_caller]
pub fn assert_fails<T>(result: Result<T, Diagnostic>, words: &str) {
    let Err(error) = result else { panic!("no error said: {words}") };
    let text = format!("{error} ({})", error.hint.as_ref().expect("an error has a hint"));
    assert!(text.contains(words), "{text}");
}
