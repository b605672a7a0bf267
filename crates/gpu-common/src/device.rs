//! What a GPU must do. Work is recorded as data, and then executed in one go.
//!
//! Sizes and offsets count 32-bit words.

use std::ops::Range;

use graftal_core::diagnostic::Diagnostic;

/// The most words of a dispatch's arguments.
pub const MAX_ARGUMENTS: usize = 8;

/// The most workgroups of one dispatch on any device.
pub(crate) const MAX_WORKGROUPS: u32 = 65_535;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Limits {
    /// The largest buffer that a shader can bind.
    pub buffer_words: usize,
    pub workgroup_memory_words: usize,
    /// On a software device it is ordinary memory, and stacks are better off in their slabs alone.
    pub workgroup_memory_is_fast: bool,
    /// Enough small workgroups to keep the device busy.
    pub workgroups: u32,
    /// Whether the device keeps all workgroups of a launch running at once, so that they may wait for each
    /// other, and has a *resident* megakernel for that. It may launch that with fewer workgroups than it
    /// is asked for, but always with the same number for one shader.
    pub resident_workgroups: bool,
    /// Whether the system ends a launch that takes seconds, as it does on a GPU with a display.
    pub has_watchdog: bool,
    /// The most values that a compiled kernel should keep in registers. It computes others again.
    pub live_values: Option<u32>,
    /// The words that the kernels of one shader may load and store, counted in its text, before it
    /// takes too long to compile. Lavapipe's time grows with the cube of this.
    pub shader_accesses: u32,
}

impl Limits {
    /// WebGPU's defaults: bindings of 128 MiB, and 16 KiB of workgroup memory.
    pub const WEBGPU: Self = Self {
        buffer_words: 1 << 25,
        workgroup_memory_words: 1 << 12,
        workgroup_memory_is_fast: true,
        workgroups: 256,
        resident_workgroups: false,
        has_watchdog: true,
        live_values: None,
        shader_accesses: 40_000,
    };
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Access {
    Read,
    ReadWrite,
}

/// WGSL with the compute entry point `main`. In group 0, binding 0 is a uniform of at most
/// [`MAX_ARGUMENTS`] words, and storage buffers follow. Workgroup memory does not start as zeros.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Shader {
    pub source: String,
    pub buffers: &'static [Access],
}

pub enum Groups<'a, B> {
    Exactly(u32),
    /// As many as the buffer's first three words say. A device may instead always launch `at_most`.
    Indirect {
        size: &'a B,
        at_most: u32,
    },
}

pub enum Command<'a, D: Device> {
    Upload {
        to: &'a D::Buffer,
        offset: usize,
        words: &'a [u32],
    },
    Clear {
        buffer: &'a D::Buffer,
        range: Range<usize>,
    },
    Copy {
        from: &'a D::Buffer,
        range: Range<usize>,
        to: &'a D::Buffer,
        offset: usize,
    },
    Dispatch {
        pipeline: &'a D::Pipeline,
        arguments: [u32; MAX_ARGUMENTS],
        buffers: &'a [&'a D::Buffer],
        groups: Groups<'a, D::Buffer>,
    },
    Download {
        from: &'a D::Buffer,
        range: Range<usize>,
    },
}

/// Running out of memory and losing the device are errors, never panics.
pub trait Device: Send + Sized + 'static {
    /// Handles; what they refer to lives as long as any clone.
    type Buffer: Clone + Send;
    type Pipeline: Clone + Send;

    /// The name that `--backend` takes.
    const BACKEND: &'static str;

    fn describe(&self) -> String;

    fn limits(&self) -> Limits;

    /// Its contents are undefined.
    fn allocate(&mut self, words: usize) -> Result<Self::Buffer, Diagnostic>;

    fn compile(&mut self, shader: &Shader) -> Result<Self::Pipeline, Diagnostic>;

    /// Runs the commands in order, each seeing all that the earlier ones wrote. Waits for the end,
    /// and returns the words of each download.
    fn execute(&mut self, commands: &[Command<'_, Self>]) -> Result<Vec<Vec<u32>>, Diagnostic>;
}

/// A struct as a dispatch's arguments.
pub fn arguments<T: bytemuck::Pod>(value: T) -> [u32; MAX_ARGUMENTS] {
    let given = [value];
    let mut words = [0; MAX_ARGUMENTS];
    words[..size_of::<T>() / 4].copy_from_slice(bytemuck::cast_slice(&given));
    words
}

pub fn out_of_memory() -> Diagnostic {
    Diagnostic::error("the GPU is out of memory")
        .hint("generate less, or use `--backend cpu`, which gives the same scene")
}
