//! Turns a list of commands into one submission.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::mpsc;

use graftal_core::diagnostic::Diagnostic;
use graftal_gpu_common::device::{Command, Groups, MAX_ARGUMENTS};
use wgpu::BufferUsages;

use super::{WORD, WgpuDevice, lost};

/// Commands that are on their way.
pub(super) struct Submitted {
    index: wgpu::SubmissionIndex,
    answers: wgpu::Buffer,
    /// The words of each download in `answers`.
    downloads: Vec<Range<usize>>,
    mapped: mpsc::Receiver<Result<(), wgpu::BufferAsyncError>>,
}

fn bytes(words: usize) -> u64 {
    words as u64 * WORD
}

/// Never empty, so that it can always be bound and mapped.
fn buffer(gpu: &WgpuDevice, words: usize, usage: BufferUsages) -> wgpu::Buffer {
    let size = bytes(words.max(MAX_ARGUMENTS));
    let usage = usage | BufferUsages::COPY_DST;
    gpu.device.create_buffer(&wgpu::BufferDescriptor {
        label: Some("graftal"),
        size,
        usage,
        mapped_at_creation: false,
    })
}

pub(super) fn submit(gpu: &WgpuDevice, commands: &[Command<'_, WgpuDevice>]) -> Submitted {
    // Each dispatch finds its arguments at its own offset in one buffer.
    let stride = gpu.device.limits().min_uniform_buffer_offset_alignment as usize / WORD as usize;
    let mut all_arguments: Vec<u32> = Default::default();
    let mut downloads: Vec<Range<usize>> = Default::default();
    for command in commands {
        match command {
            Command::Dispatch { arguments, .. } => {
                all_arguments.extend(arguments);
                all_arguments.resize(all_arguments.len().next_multiple_of(stride), 0);
            }
            Command::Download { range, .. } => {
                let start = downloads.last().map_or(0, |last| last.end);
                downloads.push(start..start + range.len());
            }
            _ => {}
        }
    }
    let arguments = buffer(gpu, all_arguments.len(), BufferUsages::UNIFORM);
    gpu.queue.write_buffer(&arguments, 0, bytemuck::cast_slice(&all_arguments));
    let answers = buffer(gpu, downloads.last().map_or(0, |last| last.end), BufferUsages::MAP_READ);

    let mut encoder = Encoder {
        gpu,
        arguments,
        stride,
        dispatches: 0,
        groups: HashMap::new(),
        encoder: gpu.device.create_command_encoder(&Default::default()),
    };
    let is_dispatch =
        |command: &Command<'_, WgpuDevice>| matches!(command, Command::Dispatch { .. });
    let mut places = downloads.iter();
    let mut only_uploads = true;
    for run in commands.chunk_by(|a, b| is_dispatch(a) && is_dispatch(b)) {
        only_uploads &= matches!(run[0], Command::Upload { .. });
        match &run[0] {
            Command::Dispatch { .. } => encoder.dispatch(run),
            // The queue's writes come before everything in the submission.
            Command::Upload { to, offset, words } if only_uploads => {
                gpu.queue.write_buffer(to, bytes(*offset), bytemuck::cast_slice(words))
            }
            Command::Upload { to, offset, words } => {
                let staged = buffer(gpu, words.len(), BufferUsages::COPY_SRC);
                gpu.queue.write_buffer(&staged, 0, bytemuck::cast_slice(words));
                encoder.copy(&staged, &(0..words.len()), to, *offset);
            }
            Command::Clear { buffer, range } => {
                encoder.encoder.clear_buffer(buffer, bytes(range.start), Some(bytes(range.len())))
            }
            Command::Copy { from, range, to, offset } => encoder.copy(from, range, to, *offset),
            Command::Download { from, range } => {
                encoder.copy(from, range, &answers, places.next().map_or(0, |place| place.start))
            }
        }
    }
    let index = gpu.queue.submit([encoder.encoder.finish()]);
    let (sender, mapped) = mpsc::channel();
    answers.map_async(wgpu::MapMode::Read, .., move |result| _ = sender.send(result));
    Submitted { index, answers, downloads, mapped }
}

struct Encoder<'a> {
    gpu: &'a WgpuDevice,
    encoder: wgpu::CommandEncoder,
    arguments: wgpu::Buffer,
    stride: usize,
    dispatches: usize,
    groups: HashMap<(wgpu::BindGroupLayout, Vec<wgpu::Buffer>), wgpu::BindGroup>,
}

impl Encoder<'_> {
    fn copy(
        &mut self,
        from: &wgpu::Buffer,
        range: &Range<usize>,
        to: &wgpu::Buffer,
        offset: usize,
    ) {
        if !range.is_empty() {
            self.encoder.copy_buffer_to_buffer(
                from,
                bytes(range.start),
                to,
                bytes(offset),
                bytes(range.len()),
            );
        }
    }

    fn dispatch(&mut self, dispatches: &[Command<'_, WgpuDevice>]) {
        let mut pass = self.encoder.begin_compute_pass(&Default::default());
        for command in dispatches {
            let Command::Dispatch { pipeline, buffers, groups, .. } = command else { continue };
            let key =
                (pipeline.layout.clone(), buffers.iter().map(|&buffer| buffer.clone()).collect());
            let group = self.groups.entry(key).or_insert_with(|| {
                let arguments = wgpu::BufferBinding {
                    buffer: &self.arguments,
                    offset: 0,
                    size: wgpu::BufferSize::new(bytes(MAX_ARGUMENTS)),
                };
                let resources = std::iter::once(wgpu::BindingResource::Buffer(arguments))
                    .chain(buffers.iter().map(|buffer| buffer.as_entire_binding()));
                let entries: Vec<_> = resources
                    .zip(0..)
                    .map(|(resource, binding)| wgpu::BindGroupEntry { binding, resource })
                    .collect();
                self.gpu.device.create_bind_group(&wgpu::BindGroupDescriptor {
                    label: None,
                    layout: &pipeline.layout,
                    entries: &entries,
                })
            });
            pass.set_pipeline(&pipeline.pipeline);
            pass.set_bind_group(0, &*group, &[bytes(self.dispatches * self.stride) as u32]);
            self.dispatches += 1;
            match groups {
                Groups::Exactly(count) => pass.dispatch_workgroups(*count, 1, 1),
                Groups::Indirect { size, .. } => pass.dispatch_workgroups_indirect(size, 0),
            }
        }
    }
}

impl Submitted {
    pub fn wait(self, gpu: &WgpuDevice) -> Result<Vec<Vec<u32>>, Diagnostic> {
        gpu.device
            .poll(wgpu::PollType::Wait { submission_index: Some(self.index), timeout: None })
            .map_err(lost)?;
        self.mapped.recv().map_err(lost)?.map_err(lost)?;
        let view = self.answers.get_mapped_range(..).map_err(lost)?;
        let words: &[u32] = bytemuck::cast_slice(&view);
        Ok(self.downloads.into_iter().map(|range| words[range].to_vec()).collect())
    }
}
