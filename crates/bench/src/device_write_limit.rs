//! A device's write limit: how fast a shader can store 64-byte records and do nothing else.

use graftal_core::scene::TERMINAL_WORDS;
use graftal_gpu_common::device::{Access, Command, Groups, Shader, arguments};
use graftal_gpu_common::layout::QUAD;
use graftal_gpu_common::{Device, device_struct, wgsl};

use crate::Workload;

device_struct! {
    struct Fill {
        quads,
        /// Of the whole launch.
        lanes,
    }
}

const LANES: u32 = 64;

/// The largest launch that every device allows.
const MAX_WORKGROUPS: u32 = 65_535;

/// A lane stores a quad or a whole record at a time, in a few workgroups that loop or in many that
/// need not. The limit is the fastest of the four.
pub fn workloads<D: Device + Clone>(device: &mut D, records: u64) -> Vec<Workload> {
    let limits = device.limits();
    let words = records as usize * TERMINAL_WORDS;
    let pages: Vec<(D::Buffer, u32)> = (0..words)
        .step_by(limits.buffer_words)
        .map(|first| (words - first).min(limits.buffer_words))
        .map(|words| (device.allocate(words).expect("the records fit"), (words / QUAD) as u32))
        .collect();
    let forms =
        [1, 4].into_iter().flat_map(|run| [(run, limits.workgroups), (run, MAX_WORKGROUPS)]);
    let workload = |(run, most_workgroups): (u32, u32)| {
        let source = wgsl::constants(&[("LANES", LANES), ("RUN", run)])
            + Fill::WGSL
            + include_str!("../shaders/write_limit.wgsl");
        let shader = Shader { source, buffers: &[Access::ReadWrite] };
        let pipeline = device.compile(&shader).expect("the shader compiles");
        let mut device = device.clone();
        let pages = pages.clone();
        let name = format!("{run} quads a lane in at most {most_workgroups} workgroups");
        Workload::new(name, records, move || {
            let bindings: Vec<_> = pages.iter().map(|(buffer, _)| [buffer]).collect();
            let launches = pages.iter().zip(&bindings).map(|(&(_, quads), buffers)| {
                let workgroups = quads.div_ceil(run * LANES).min(most_workgroups);
                Command::Dispatch {
                    pipeline: &pipeline,
                    arguments: arguments(Fill { quads, lanes: workgroups * LANES }),
                    buffers,
                    groups: Groups::Exactly(workgroups),
                }
            });
            device.execute(&launches.collect::<Vec<_>>()).expect("the shader runs");
        })
    };
    forms.map(workload).collect()
}
