//! The driver's handles, owned, over cudarc's bindings.
//!
//! Each call pushes the context and pops it again. So a handle works on any thread, and a program that
//! uses CUDA itself finds its own context as it left it.

use std::ffi::{CStr, c_int, c_void};
use std::ops::Range;
use std::ptr::{null, null_mut};
use std::sync::Arc;

use cudarc::driver::sys::{self, CUdevice_attribute as Attribute, CUresult};
use graftal_core::diagnostic::Diagnostic;
use graftal_gpu_common::device::{MAX_ARGUMENTS, out_of_memory};

const WORD: usize = size_of::<u32>();

/// The oldest CUDA whose driver and NVRTC will do.
pub(crate) const LEAST_MAJOR: u32 = 12;

const GET_DRIVER: &str =
    "install NVIDIA's driver, version 525 or later, from https://www.nvidia.com/drivers";

/// Calls the driver. Must stand in an `unsafe` block.
macro_rules! call {
    ($function:ident($($argument:expr),*)) => {
        checked(stringify!($function), sys::$function($($argument),*))
    };
}

fn checked(function: &str, result: CUresult) -> Result<(), Diagnostic> {
    if result == CUresult::CUDA_SUCCESS {
        return Ok(());
    }
    let mut text = null();
    // SAFETY: The driver stores null, or a pointer to a static string.
    let cause = unsafe {
        sys::cuGetErrorString(result, &mut text);
        if text.is_null() { "unknown error".into() } else { CStr::from_ptr(text).to_string_lossy() }
    };
    let cause = format!("{cause} (error {} from {function})", result as u32);
    let (message, hint) = match result {
        CUresult::CUDA_ERROR_NO_DEVICE => return Err(no_device()),
        CUresult::CUDA_ERROR_OUT_OF_MEMORY => return Err(out_of_memory()),
        CUresult::CUDA_ERROR_STUB_LIBRARY => (
            "the CUDA library that was found is the toolkit's stub, not a driver".into(),
            "take the `stubs` folder off the library path, and install NVIDIA's driver",
        ),
        CUresult::CUDA_ERROR_SYSTEM_DRIVER_MISMATCH => (
            format!("NVIDIA's driver does not match its kernel module: {cause}"),
            "restart the machine after updating the driver",
        ),
        // After these, the driver fails every call of the process.
        CUresult::CUDA_ERROR_ILLEGAL_ADDRESS
        | CUresult::CUDA_ERROR_LAUNCH_TIMEOUT
        | CUresult::CUDA_ERROR_LAUNCH_FAILED
        | CUresult::CUDA_ERROR_ASSERT
        | CUresult::CUDA_ERROR_HARDWARE_STACK_ERROR
        | CUresult::CUDA_ERROR_ILLEGAL_INSTRUCTION
        | CUresult::CUDA_ERROR_MISALIGNED_ADDRESS
        | CUresult::CUDA_ERROR_INVALID_ADDRESS_SPACE
        | CUresult::CUDA_ERROR_INVALID_PC
        | CUresult::CUDA_ERROR_ECC_UNCORRECTABLE => (
            format!("the CUDA device was lost: {cause}"),
            "CUDA stays unusable until this program starts again; `--backend cpu` gives the same scene",
        ),
        _ => (
            format!("NVIDIA's driver refused the work: {cause}"),
            "`nvidia-smi` shows the GPU's state; `--backend cpu` gives the same scene",
        ),
    };
    Err(Diagnostic::error(message).hint(hint))
}

fn no_device() -> Diagnostic {
    Diagnostic::error("NVIDIA's driver finds no GPU")
        .hint("check `nvidia-smi` and CUDA_VISIBLE_DEVICES; a container needs `--gpus all`")
}

/// Loads and starts the driver, and returns the major version of the newest CUDA that it runs.
fn start() -> Result<u32, Diagnostic> {
    // SAFETY: Loading NVIDIA's library has no precondition. cudarc panics on a missing library or
    // function, so both are looked for first; a driver that is new enough has all other functions.
    let is_present = unsafe {
        sys::is_culib_present() && sys::culib().get::<*const c_void>("cuDriverGetVersion").is_ok()
    };
    if !is_present {
        return Err(Diagnostic::error("NVIDIA's driver was not found").hint(GET_DRIVER));
    }
    let mut version = 0;
    // SAFETY: It writes one integer, and may come before `cuInit`.
    unsafe { call!(cuDriverGetVersion(&mut version)) }?;
    let major = version as u32 / 1000;
    let minor = version as u32 % 1000 / 10;
    if major < LEAST_MAJOR {
        let message =
            format!("NVIDIA's driver runs CUDA {major}.{minor}, and {LEAST_MAJOR}.0 is needed");
        return Err(Diagnostic::error(message).hint(GET_DRIVER));
    }
    // SAFETY: The flags must be zero.
    unsafe { call!(cuInit(0)) }?;
    Ok(major)
}

/// A GPU, before it is opened.
#[derive(Clone, Debug)]
pub(crate) struct Hardware {
    device: sys::CUdevice,
    pub driver_major: u32,
    pub name: String,
    /// The compute capability: 86 for 8.6.
    pub architecture: u32,
    pub memory_bytes: usize,
    pub multiprocessors: u32,
    pub multiprocessor_threads: u32,
    pub block_shared_bytes: u32,
    launches_cooperatively: bool,
    pub has_watchdog: bool,
}

impl Hardware {
    /// The first GPU, which the driver takes to be the fastest.
    pub fn find() -> Result<Self, Diagnostic> {
        let driver_major = start()?;
        let mut count = 0;
        let mut device = 0;
        let mut memory_bytes = 0;
        let mut name = [0_u8; 256];
        // SAFETY: Each call writes one value, or a string of at most the given length.
        unsafe {
            call!(cuDeviceGetCount(&mut count))?;
            if count == 0 {
                return Err(no_device());
            }
            call!(cuDeviceGet(&mut device, 0))?;
            call!(cuDeviceGetName(name.as_mut_ptr().cast(), name.len() as c_int - 1, device))?;
            call!(cuDeviceTotalMem_v2(&mut memory_bytes, device))?;
        }
        let get = |attribute| {
            let mut value = 0;
            // SAFETY: It writes one integer.
            unsafe { call!(cuDeviceGetAttribute(&mut value, attribute, device)) }
                .map(|()| value as u32)
        };
        Ok(Self {
            device,
            driver_major,
            name: CStr::from_bytes_until_nul(&name).unwrap_or_default().to_string_lossy().into(),
            architecture: 10 * get(Attribute::CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MAJOR)?
                + get(Attribute::CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MINOR)?,
            memory_bytes,
            multiprocessors: get(Attribute::CU_DEVICE_ATTRIBUTE_MULTIPROCESSOR_COUNT)?,
            multiprocessor_threads: get(
                Attribute::CU_DEVICE_ATTRIBUTE_MAX_THREADS_PER_MULTIPROCESSOR,
            )?,
            block_shared_bytes: get(Attribute::CU_DEVICE_ATTRIBUTE_MAX_SHARED_MEMORY_PER_BLOCK)?,
            has_watchdog: get(Attribute::CU_DEVICE_ATTRIBUTE_KERNEL_EXEC_TIMEOUT)? != 0,
            launches_cooperatively: get(Attribute::CU_DEVICE_ATTRIBUTE_COOPERATIVE_LAUNCH)? != 0,
        })
    }
}

/// A driver's handle, which any thread may use.
#[derive(Debug)]
struct Handle<T>(*mut T);

// SAFETY: The driver is thread-safe, and its handles belong to no thread.
unsafe impl<T> Send for Handle<T> {}
// SAFETY: As above.
unsafe impl<T> Sync for Handle<T> {}

/// A GPU's primary context, and one stream in it.
#[derive(Debug)]
pub(crate) struct Context {
    pub hardware: Hardware,
    context: Handle<sys::CUctx_st>,
    stream: Handle<sys::CUstream_st>,
}

impl Context {
    pub fn new(hardware: Hardware) -> Result<Arc<Self>, Diagnostic> {
        let mut context = null_mut();
        let mut stream = null_mut();
        // SAFETY: It writes one handle, which `drop` releases.
        unsafe { call!(cuDevicePrimaryCtxRetain(&mut context, hardware.device)) }?;
        let mut this = Self { hardware, context: Handle(context), stream: Handle(stream) };
        let flags = sys::CUstream_flags::CU_STREAM_NON_BLOCKING as u32;
        // SAFETY: It writes one handle, which `drop` destroys.
        this.bound(|| unsafe { call!(cuStreamCreate(&mut stream, flags)) })?;
        this.stream = Handle(stream);
        Ok(Arc::new(this))
    }

    fn bound<T>(&self, work: impl FnOnce() -> Result<T, Diagnostic>) -> Result<T, Diagnostic> {
        // SAFETY: The context is retained.
        unsafe { call!(cuCtxPushCurrent_v2(self.context.0)) }?;
        let result = work();
        let mut popped = null_mut();
        // SAFETY: It writes one handle.
        let restored = unsafe { call!(cuCtxPopCurrent_v2(&mut popped)) };
        result.and_then(|value| restored.map(|()| value))
    }

    /// Lets `work` fill the stream, and waits for all of it, even after a failure. So what the stream
    /// borrows outlives its use.
    pub fn run<'a>(
        &'a self,
        work: impl FnOnce(&mut Stream<'a>) -> Result<(), Diagnostic>,
    ) -> Result<Vec<Vec<u32>>, Diagnostic> {
        self.bound(|| {
            let mut stream = Stream { context: self, downloads: Vec::new() };
            let queued = work(&mut stream);
            // SAFETY: The stream exists, and its context is current.
            let finished = unsafe { call!(cuStreamSynchronize(self.stream.0)) };
            finished.and(queued).map(|()| stream.downloads)
        })
    }
}

impl Drop for Context {
    fn drop(&mut self) {
        if !self.stream.0.is_null() {
            // SAFETY: Nothing else has the stream.
            _ = self.bound(|| unsafe { call!(cuStreamDestroy_v2(self.stream.0)) });
        }
        // SAFETY: It was retained once, and all that was made in it holds an `Arc` of this.
        _ = unsafe { call!(cuDevicePrimaryCtxRelease_v2(self.hardware.device)) };
    }
}

/// Words of a device's global memory.
#[derive(Debug)]
pub struct Memory {
    context: Arc<Context>,
    address: sys::CUdeviceptr,
    words: usize,
}

impl Memory {
    pub(crate) fn new(context: &Arc<Context>, words: usize) -> Result<Self, Diagnostic> {
        // The driver refuses a size of zero.
        let bytes = words.max(1).checked_mul(WORD).ok_or_else(out_of_memory)?;
        let mut address = 0;
        // SAFETY: It writes one address, which `drop` frees.
        context.bound(|| unsafe { call!(cuMemAlloc_v2(&mut address, bytes)) })?;
        Ok(Self { context: context.clone(), address, words })
    }

    pub fn words(&self) -> usize {
        self.words
    }

    /// The address of these words, unless there are none.
    fn locate(&self, range: Range<usize>) -> Result<Option<sys::CUdeviceptr>, Diagnostic> {
        if range.start > range.end || range.end > self.words {
            return Err(misuse(format!("words {range:?} are not in a buffer of {}", self.words)));
        }
        Ok((!range.is_empty()).then(|| self.address + (range.start * WORD) as u64))
    }
}

impl Drop for Memory {
    fn drop(&mut self) {
        // SAFETY: No stream is using it, since each waits for its end while it borrows this.
        _ = self.context.bound(|| unsafe { call!(cuMemFree_v2(self.address)) });
    }
}

fn misuse(cause: String) -> Diagnostic {
    Diagnostic::error(format!("a wrong command was given to the CUDA device: {cause}"))
        .hint("`--backend cpu` gives the same scene; please report this")
}

/// How a kernel is launched.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Signature {
    pub block_threads: u32,
    pub buffers: usize,
    /// Whether its blocks wait for each other, and so must all be on the device at once.
    pub resident: bool,
}

/// A module with its one entry point.
#[derive(Debug)]
pub struct Kernel {
    context: Arc<Context>,
    module: Handle<sys::CUmod_st>,
    function: Handle<sys::CUfunc_st>,
    signature: Signature,
    most_blocks: u32,
}

impl Kernel {
    /// `image` is what NVRTC made: a CUBIN, or PTX with its final zero.
    pub(crate) fn load(
        context: &Arc<Context>,
        image: &[u8],
        signature: Signature,
    ) -> Result<Self, Diagnostic> {
        // An ELF file is read in place, so it gets the alignment of its widest fields.
        let mut aligned = vec![0_u64; image.len() / 8 + 1];
        bytemuck::cast_slice_mut(&mut aligned)[..image.len()].copy_from_slice(image);
        let mut module = null_mut();
        let mut function = null_mut();
        let mut fitting = 0;
        let image = aligned.as_ptr().cast();
        // SAFETY: The image is whole and ends in a zero. It writes one handle, which `drop` unloads.
        context.bound(|| unsafe { call!(cuModuleLoadData(&mut module, image)) })?;
        let mut kernel = Self {
            context: context.clone(),
            module: Handle(module),
            function: Handle(function),
            signature,
            most_blocks: i32::MAX as u32,
        };
        let threads = signature.block_threads as c_int;
        // SAFETY: The module is loaded, and each call writes one value.
        context.bound(|| unsafe {
            call!(cuModuleGetFunction(&mut function, module, c"graftal_main".as_ptr()))?;
            call!(cuOccupancyMaxActiveBlocksPerMultiprocessor(&mut fitting, function, threads, 0))
        })?;
        if fitting <= 0 {
            return Err(Diagnostic::error("a kernel needs more than this GPU has for one block")
                .hint("try `--rules interpreted`, or `--backend cpu`; both give the same scene"));
        }
        kernel.function = Handle(function);
        if signature.resident {
            kernel.most_blocks = fitting as u32 * context.hardware.multiprocessors;
        }
        Ok(kernel)
    }
}

impl Drop for Kernel {
    fn drop(&mut self) {
        // SAFETY: No stream is using it, since each waits for its end while it borrows this.
        _ = self.context.bound(|| unsafe { call!(cuModuleUnload(self.module.0)) });
    }
}

/// Work that runs in order. The context is current, and all is borrowed until the work has ended.
pub(crate) struct Stream<'a> {
    context: &'a Context,
    downloads: Vec<Vec<u32>>,
}

impl<'a> Stream<'a> {
    fn handle(&self) -> sys::CUstream {
        self.context.stream.0
    }

    pub fn upload(
        &mut self,
        to: &'a Memory,
        offset: usize,
        words: &'a [u32],
    ) -> Result<(), Diagnostic> {
        let Some(to) = to.locate(offset..offset + words.len())? else { return Ok(()) };
        let from = words.as_ptr().cast();
        let bytes = size_of_val(words);
        // SAFETY: Both ranges are in bounds.
        unsafe { call!(cuMemcpyHtoDAsync_v2(to, from, bytes, self.handle())) }
    }

    pub fn clear(&mut self, memory: &'a Memory, range: Range<usize>) -> Result<(), Diagnostic> {
        let Some(to) = memory.locate(range.clone())? else { return Ok(()) };
        // SAFETY: The range is in bounds. This call counts words, not bytes.
        unsafe { call!(cuMemsetD32Async(to, 0, range.len(), self.handle())) }
    }

    pub fn copy(
        &mut self,
        from: &'a Memory,
        range: Range<usize>,
        to: &'a Memory,
        offset: usize,
    ) -> Result<(), Diagnostic> {
        let words = range.len();
        let ends = from.locate(range)?.zip(to.locate(offset..offset + words)?);
        let Some((from, to)) = ends else { return Ok(()) };
        // SAFETY: Both ranges are in bounds.
        unsafe { call!(cuMemcpyDtoDAsync_v2(to, from, words * WORD, self.handle())) }
    }

    pub fn download(&mut self, from: &'a Memory, range: Range<usize>) -> Result<(), Diagnostic> {
        let from = from.locate(range.clone())?;
        let to = self.downloads.push_mut(vec![0; range.len()]).as_mut_ptr().cast();
        let Some(from) = from else { return Ok(()) };
        // SAFETY: Both ranges are in bounds, and nothing touches the vector before the stream's end.
        unsafe { call!(cuMemcpyDtoHAsync_v2(to, from, range.len() * WORD, self.handle())) }
    }

    /// A resident kernel gets no more blocks than fit on the device at once.
    pub fn launch(
        &mut self,
        kernel: &'a Kernel,
        blocks: u32,
        mut arguments: [u32; MAX_ARGUMENTS],
        buffers: impl Iterator<Item = &'a Memory>,
    ) -> Result<(), Diagnostic> {
        let Signature { block_threads: threads, buffers: wanted, resident } = kernel.signature;
        let mut addresses: Vec<_> = buffers.map(|memory| memory.address).collect();
        if addresses.len() != wanted {
            return Err(misuse(format!("{} buffers for a kernel of {wanted}", addresses.len())));
        }
        let blocks = blocks.min(kernel.most_blocks);
        if blocks == 0 {
            return Ok(());
        }
        let mut parameters: Vec<*mut c_void> = vec![arguments.as_mut_ptr().cast()];
        parameters.extend(addresses.iter_mut().map(|address| (&raw mut *address).cast()));
        // The driver is not told how many there are. If it wanted more, it would meet this.
        parameters.push(null_mut());
        let function = kernel.function.0;
        let stream = self.handle();
        let list = parameters.as_mut_ptr();
        // SAFETY: The parameters are the kernel's, and the driver copies them before it returns.
        unsafe {
            if resident && self.context.hardware.launches_cooperatively {
                // With this the driver itself promises that all blocks run at once.
                call!(cuLaunchCooperativeKernel(
                    function, blocks, 1, 1, threads, 1, 1, 0, stream, list
                ))
            } else {
                call!(cuLaunchKernel(
                    function,
                    blocks,
                    1,
                    1,
                    threads,
                    1,
                    1,
                    0,
                    stream,
                    list,
                    null_mut()
                ))
            }
        }
    }
}
