//! The emulation does what CUDA's manual says, and its checks fire.

use std::collections::HashSet;
use std::ptr::null_mut;

use cudarc::driver::sys::{self, CUresult::*};
use graftal_gpu_common::Device;
use graftal_gpu_common::device::{Command, Groups};
use graftal_gpu_cuda::source::Source;

use crate::support::{THREADS, assert_fails, emulation, run, small_kernel};

#[test]
fn warp_operations_give_the_values_of_other_lanes() {
    let Some(emulation) = emulation() else { return };
    let body = "words[t] = __shfl_sync(~0u, t, 5); words[64 + t] = __shfl_up_sync(~0u, t, 3);
                words[128 + t] = __shfl_down_sync(~0u, t, 2); words[192 + t] = __ballot_sync(~0u, t % 31 == 0);";
    let words = run(&mut emulation.open().unwrap(), &small_kernel(body, false), 1).unwrap();
    let of_thread = |thread: usize| [0, 64, 128, 192].map(|row| words[row + thread]);
    assert_eq!(of_thread(2), [5, 2, 4, 0x8000_0001]);
    assert_eq!(of_thread(62), [37, 59, 62, 0x4000_0000]);
}

#[test]
fn memory_starts_as_garbage_and_threads_run_in_varied_orders() {
    let Some(emulation) = emulation() else { return };
    let mut device = emulation.open().unwrap();
    let distinct = |words: &[u32]| words.iter().collect::<HashSet<_>>().len();
    let from = &device.allocate(64).unwrap();
    assert_eq!(
        distinct(&device.execute(&[Command::Download { from, range: 0..64 }]).unwrap()[0]),
        64
    );
    let source =
        small_kernel("words[t] = s.words[t]; words[64 + t] = atomicAdd(&words[255], 1);", false);
    let [first, second] = [(); 2].map(|()| run(&mut device, &source, 1).unwrap());
    assert_eq!(distinct(&first[..64]), 64);
    assert_ne!(first[64..128], second[64..128]);
}

#[test]
fn a_resident_grid_runs_at_once_and_any_other_that_waits_is_a_deadlock() {
    let Some(emulation) = emulation() else { return };
    let body = "if (t == 0) { atomicAdd(words, 1); while (load_relaxed(words) < gridDim.x) __nanosleep(9); }";
    let mut device = emulation.open().unwrap();
    assert_eq!(run(&mut device, &small_kernel(body, true), 100).unwrap()[0], 4);
    assert_eq!(emulation.counts().cooperative_launches, 1);
    assert_fails(run(&mut device, &small_kernel(body, false), 5), "a deadlock");
}

#[test]
fn divergent_barriers_are_reported() {
    let Some(emulation) = emulation() else { return };
    for (body, words) in [
        ("if (t != 9) __syncthreads();", "some threads never come"),
        ("if (t % 2) __syncthreads();\n else __syncthreads();", "divergent barriers at lines"),
        ("if (t < 40) __syncwarp();", "some threads never come"),
        ("if (t < 4) __ballot_sync(15, 1);", "a partial mask"),
    ] {
        assert_fails(run(&mut emulation.open().unwrap(), &small_kernel(body, false), 2), words);
    }
}

#[test]
fn wrong_launches_are_refused() {
    let Some(emulation) = emulation() else { return };
    let mut device = emulation.open().unwrap();
    let mut other = emulation.open().unwrap();
    let own = &device.allocate(64).unwrap();
    let foreign = &other.allocate(64).unwrap();
    let source = small_kernel("words[t] = 1;", true);
    let narrow = Source { text: source.text.replace("words[8]", "words[7]"), ..source.clone() };
    let mut launch = |source, buffers: &[&_], multiprocessors| {
        emulation.change_machine(|machine| machine.multiprocessors = multiprocessors);
        let pipeline = &device.compile_source(source, buffers.len())?;
        let groups = Groups::Exactly(4);
        device.execute(&[Command::Dispatch { pipeline, arguments: [0; 8], buffers, groups }])
    };
    assert_fails(launch(&source, &[own, own], 2), "the wrong number of parameters");
    assert_fails(launch(&source, &[foreign], 2), "a parameter is not a buffer");
    assert_fails(launch(&narrow, &[own], 2), "a parameter of the wrong size");
    assert_fails(launch(&source, &[own], 1), "a resident grid does not fit");
    assert_eq!(emulation.counts().misuses, 4);
    let wide = Source { block_threads: 2 * THREADS, ..source.clone() };
    assert_fails(launch(&wide, &[own], 2), "more than this GPU has for one block");
}

#[test]
fn wrong_handles_contexts_and_bounds_are_refused() {
    let Some(emulation) = emulation() else { return };
    let _started = emulation.open().unwrap();
    let mut context = null_mut();
    let mut stream = null_mut();
    let mut address = 0;
    // SAFETY: The double checks every handle and range before it uses one.
    let results = unsafe {
        [
            (sys::cuDevicePrimaryCtxRetain(&mut context, 1), CUDA_ERROR_INVALID_DEVICE),
            (sys::cuDevicePrimaryCtxRetain(&mut context, 0), CUDA_SUCCESS),
            (sys::cuMemAlloc_v2(&mut address, 16), CUDA_ERROR_INVALID_CONTEXT),
            (sys::cuCtxPushCurrent_v2(context), CUDA_SUCCESS),
            (sys::cuMemAlloc_v2(&mut address, 0), CUDA_ERROR_INVALID_VALUE),
            (sys::cuMemAlloc_v2(&mut address, 16), CUDA_SUCCESS),
            (sys::cuMemsetD32Async(address, 0, 4, context.cast()), CUDA_ERROR_INVALID_HANDLE),
            (sys::cuStreamCreate(&mut stream, 1), CUDA_SUCCESS),
            (sys::cuMemsetD32Async(address + 4, 0, 4, stream), CUDA_ERROR_INVALID_VALUE),
            (sys::cuMemcpyDtoDAsync_v2(address, address + 4, 8, stream), CUDA_ERROR_INVALID_VALUE),
            (sys::cuMemsetD32Async(address, 0, 4, stream), CUDA_SUCCESS),
            (sys::cuMemFree_v2(address), CUDA_ERROR_INVALID_VALUE),
            (sys::cuStreamSynchronize(stream), CUDA_SUCCESS),
            (sys::cuMemFree_v2(address), CUDA_SUCCESS),
            (sys::cuMemFree_v2(address), CUDA_ERROR_INVALID_VALUE),
            (sys::cuModuleUnload(stream.cast()), CUDA_ERROR_INVALID_HANDLE),
        ]
    };
    for (call, (result, expected)) in results.into_iter().enumerate() {
        assert_eq!(result, expected, "call {call}");
    }
}
