//! [`Device`] on a `wgpu::Device`, which may be the caller's own.

mod encode;

use graftal_core::diagnostic::Diagnostic;
use graftal_gpu_common::Device;
use graftal_gpu_common::device::{Access, Command, Limits, MAX_ARGUMENTS, Shader, out_of_memory};
use wgpu::{BindingType, BufferBindingType, BufferUsages, DeviceType, ErrorFilter};

pub(crate) const WORD: u64 = size_of::<u32>() as u64;

/// Larger buffers would only waste more of a page, and addresses have 31 bits.
const MAX_BUFFER_BYTES: u64 = 1 << 30;

#[derive(Clone, Debug)]
pub struct WgpuDevice {
    pub device: wgpu::Device,
    pub queue: wgpu::Queue,
}

#[derive(Clone, Debug)]
pub struct Pipeline {
    pub(crate) pipeline: wgpu::ComputePipeline,
    pub(crate) layout: wgpu::BindGroupLayout,
}

pub(crate) fn lost(cause: impl std::fmt::Display) -> Diagnostic {
    Diagnostic::error(format!("the GPU device was lost: {cause}"))
        .hint("its driver may have been reset; run again, or use `--backend cpu`, which gives the same scene")
}

impl WgpuDevice {
    pub fn new(device: wgpu::Device, queue: wgpu::Queue) -> Self {
        Self { device, queue }
    }

    /// Turns what wgpu would panic on into an error.
    pub fn guarded<T>(&self, work: impl FnOnce() -> T) -> Result<T, Diagnostic> {
        self.scoped(work).map_err(|error| match error {
            wgpu::Error::OutOfMemory { .. } => out_of_memory(),
            _ if self.is_lost() => lost("it takes no more work"),
            _ => Diagnostic::error(format!("the GPU refused the work: {error}")).hint(
                "the device needs WebGPU's default limits; `--backend cpu` gives the same scene",
            ),
        })
    }

    /// Scopes leave a caller's own handlers alone.
    fn scoped<T>(&self, work: impl FnOnce() -> T) -> Result<T, wgpu::Error> {
        let scopes = [ErrorFilter::Internal, ErrorFilter::Validation, ErrorFilter::OutOfMemory]
            .map(|filter| self.device.push_error_scope(filter));
        let result = work();
        let errors: Vec<wgpu::Error> =
            scopes.into_iter().rev().filter_map(|scope| pollster::block_on(scope.pop())).collect();
        errors.into_iter().next().map_or(Ok(result), Err)
    }

    /// wgpu tells of a loss only through a callback, which may be the caller's. But all that a lost
    /// device makes is invalid.
    fn is_lost(&self) -> bool {
        let descriptor = wgpu::BufferDescriptor {
            label: None,
            size: WORD,
            usage: BufferUsages::COPY_DST,
            mapped_at_creation: false,
        };
        let probe = || self.queue.write_buffer(&self.device.create_buffer(&descriptor), 0, &[0; 4]);
        self.scoped(probe).is_err()
    }
}

impl Device for WgpuDevice {
    type Buffer = wgpu::Buffer;
    type Pipeline = Pipeline;

    const BACKEND: &'static str = "wgpu";

    fn describe(&self) -> String {
        let info = self.device.adapter_info();
        let software = if info.device_type == DeviceType::Cpu { ", a software device" } else { "" };
        format!("{}, {:?}{software}", info.name, info.backend)
    }

    fn limits(&self) -> Limits {
        let limits = self.device.limits();
        Limits {
            buffer_words: (limits
                .max_storage_buffer_binding_size
                .min(limits.max_buffer_size)
                .min(MAX_BUFFER_BYTES)
                / WORD) as usize,
            workgroup_memory_words: limits.max_compute_workgroup_storage_size as usize
                / WORD as usize,
            workgroup_memory_is_fast: self.device.adapter_info().device_type != DeviceType::Cpu,
            resident_workgroups: false,
            has_watchdog: true,
            live_values: None,
            // wgpu does not say how many multiprocessors there are.
            workgroups: match self.device.adapter_info().device_type {
                DeviceType::Cpu => 16,
                DeviceType::DiscreteGpu => 1024,
                _ => 256,
            },
            shader_accesses: if self.device.adapter_info().device_type == DeviceType::Cpu {
                400
            } else {
                40_000
            },
        }
    }

    fn allocate(&mut self, words: usize) -> Result<wgpu::Buffer, Diagnostic> {
        if words as u64 > self.device.limits().max_buffer_size / WORD {
            return Err(out_of_memory());
        }
        let copied = BufferUsages::COPY_SRC | BufferUsages::COPY_DST;
        let drawn = BufferUsages::VERTEX | BufferUsages::INDEX | BufferUsages::INDIRECT;
        let usage = BufferUsages::STORAGE | copied | drawn;
        let descriptor = wgpu::BufferDescriptor {
            label: Some("graftal"),
            size: words as u64 * WORD,
            usage,
            mapped_at_creation: false,
        };
        self.guarded(|| self.device.create_buffer(&descriptor))
    }

    fn compile(&mut self, shader: &Shader) -> Result<Pipeline, Diagnostic> {
        let arguments = BindingType::Buffer {
            ty: BufferBindingType::Uniform,
            has_dynamic_offset: true,
            min_binding_size: wgpu::BufferSize::new(MAX_ARGUMENTS as u64 * WORD),
        };
        let storage = shader.buffers.iter().map(|&access| BindingType::Buffer {
            ty: BufferBindingType::Storage { read_only: access == Access::Read },
            has_dynamic_offset: false,
            min_binding_size: None,
        });
        let entry = |(ty, binding)| wgpu::BindGroupLayoutEntry {
            binding,
            visibility: wgpu::ShaderStages::COMPUTE,
            ty,
            count: None,
        };
        let entries: Vec<_> =
            std::iter::once(arguments).chain(storage).zip(0..).map(entry).collect();
        let device = &self.device;
        let label = Some("graftal");
        self.guarded(|| {
            let layout = device.create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor {
                label,
                entries: &entries,
            });
            let layouts = wgpu::PipelineLayoutDescriptor {
                label,
                bind_group_layouts: &[Some(&layout)],
                immediate_size: 0,
            };
            let source = wgpu::ShaderSource::Wgsl(shader.source.as_str().into());
            let pipeline = device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
                label,
                layout: Some(&device.create_pipeline_layout(&layouts)),
                module: &device
                    .create_shader_module(wgpu::ShaderModuleDescriptor { label, source }),
                entry_point: Some("main"),
                compilation_options: wgpu::PipelineCompilationOptions {
                    zero_initialize_workgroup_memory: false,
                    ..Default::default()
                },
                cache: None,
            });
            Pipeline { pipeline, layout }
        })
    }

    fn execute(&mut self, commands: &[Command<'_, Self>]) -> Result<Vec<Vec<u32>>, Diagnostic> {
        self.guarded(|| encode::submit(self, commands))?.wait(self)
    }
}
