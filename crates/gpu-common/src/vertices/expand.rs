//! Plans the expansion of instances as jobs, one for each workgroup, and runs them a page at a time.

use graftal_core::backend::Stats;
use graftal_core::diagnostic::Diagnostic;

use super::{Assembler, Batch, Instances, LANES, Triangles, VERTEX_WORDS};
use crate::compile::LOOP_BUDGET;
use crate::device::Access::{Read, ReadWrite};
use crate::device::{Command, Groups, MAX_WORKGROUPS, Shader, arguments};
use crate::{Device, device_struct, wgsl};

/// A job takes at most this many of a mesh's vertices and indices, so that even one lane alone stays
/// within the budget. A closed mesh has about six indices for each vertex.
const WINDOW_VERTICES: u32 = 4096;
const WINDOW_INDICES: u32 = 6 * WINDOW_VERTICES;
const _: () = assert!(WINDOW_VERTICES + WINDOW_INDICES < LOOP_BUDGET);

/// Small meshes are gathered into jobs of about this many loop turns.
const JOB_TURNS: u32 = 256;

/// A driver that promises memory which it lacks would let a larger scene bring the system down.
const MAX_GIBIBYTES: u64 = 64;

const JOB_WORDS: usize = size_of::<Job>() / size_of::<u32>();

device_struct! {
    struct Arguments {
        zero,
    }
}

device_struct! {
    /// One window of a mesh, for some terminals of a batch.
    struct Job {
        /// In the page's order.
        first_instance,
        instances,
        is_mirrored,
        /// The lanes that share a terminal.
        lanes,
        window,
        /// The mesh in its table.
        mesh_vertex,
        vertex_count,
        mesh_index,
        index_count,
        /// Where the first terminal goes in the output.
        first_vertex,
        first_index,
    }
}

pub(super) fn shader() -> Shader {
    let constants = wgsl::constants(&[
        ("WINDOW_VERTICES", WINDOW_VERTICES),
        ("WINDOW_INDICES", WINDOW_INDICES),
    ]);
    let declarations = constants + Arguments::WGSL + Job::WGSL;
    super::shader(
        &declarations,
        include_str!("expand.wgsl"),
        &[Read, Read, Read, Read, Read, ReadWrite, ReadWrite],
    )
}

/// The thread-count variant of a mesh: the most lanes that leave at most an eighth of them idle.
fn lanes_for(vertices: u32) -> u32 {
    let variants = (0..=LANES.ilog2()).map(|bits| 1 << bits);
    variants
        .filter(|&lanes| vertices.next_multiple_of(lanes) - vertices <= vertices / 7)
        .fold(1, u32::max)
}

/// An output page that is being planned.
#[derive(Default)]
struct Draft {
    vertices: u32,
    indices: u32,
    /// Each with the page of terminals and the table that it reads.
    jobs: Vec<([usize; 2], Job)>,
}

impl Draft {
    /// Adds as many of the batch's terminals from `first` on as fit, and returns how many.
    fn add(&mut self, batch: &Batch, first: u32, words: u32, spread: bool) -> u32 {
        let Batch { page, mesh, .. } = batch;
        let vertex_count = mesh.vertices.len() as u32;
        let index_count = mesh.indices.len() as u32;
        let room = ((words / VERTEX_WORDS as u32 - self.vertices) / vertex_count)
            .min((words - self.indices) / index_count);
        let taken = room.min(batch.instances.end - first);

        let lanes = if spread { lanes_for(vertex_count) } else { 1 };
        let turns = vertex_count.div_ceil(lanes) + index_count.div_ceil(lanes);
        let per_job = LANES / lanes * (JOB_TURNS / turns).max(1);
        let windows =
            vertex_count.div_ceil(WINDOW_VERTICES).max(index_count.div_ceil(WINDOW_INDICES));
        for done in (0..taken).step_by(per_job as usize) {
            let job = |window| Job {
                first_instance: first + done,
                instances: per_job.min(taken - done),
                is_mirrored: batch.is_mirrored.into(),
                lanes,
                window,
                mesh_vertex: mesh.vertices.start,
                vertex_count,
                mesh_index: mesh.indices.start,
                index_count,
                first_vertex: self.vertices + done * vertex_count,
                first_index: self.indices + done * index_count,
            };
            self.jobs.extend((0..windows).map(|window| ([*page, mesh.table], job(window))));
        }
        self.vertices += taken * vertex_count;
        self.indices += taken * index_count;
        taken
    }
}

impl<D: Device> Assembler<D> {
    /// Writes out the triangles of every instance.
    pub fn vertices(
        &mut self,
        device: &mut D,
        instances: &Instances<D::Buffer>,
        stats: &mut Stats,
    ) -> Result<Vec<Triangles<D::Buffer>>, Diagnostic> {
        let bytes = |Batch { instances, mesh, .. }: &Batch| {
            instances.len() as u64
                * ((mesh.vertices.len() * VERTEX_WORDS + mesh.indices.len()) * size_of::<u32>())
                    as u64
        };
        let gibibytes =
            instances.batches.iter().map(bytes).fold(0, u64::saturating_add).div_ceil(1 << 30);
        if gibibytes > MAX_GIBIBYTES {
            return Err(Diagnostic::error(format!("the scene's vertices would take {gibibytes} GiB, and at most {MAX_GIBIBYTES} are allowed"))
                .hint("draw it as instances, or generate less"));
        }

        let mut pages = Vec::new();
        let mut draft = Draft::default();
        for batch in &instances.batches {
            let mut first = batch.instances.start;
            loop {
                first += draft.add(batch, first, self.limits.buffer_words as u32, self.spread);
                if first == batch.instances.end {
                    break;
                }
                // Every piece fits an empty page, since it fits a table.
                pages.push(self.fill(device, instances, std::mem::take(&mut draft), stats)?);
            }
        }
        if !draft.jobs.is_empty() {
            pages.push(self.fill(device, instances, draft, stats)?);
        }
        Ok(pages)
    }

    fn fill(
        &mut self,
        device: &mut D,
        instances: &Instances<D::Buffer>,
        mut draft: Draft,
        stats: &mut Stats,
    ) -> Result<Triangles<D::Buffer>, Diagnostic> {
        let limits = self.limits;
        let vertices = self.pool.take(device, limits, draft.vertices as usize * VERTEX_WORDS)?;
        let indices = self.pool.take(device, limits, draft.indices as usize)?;

        draft.jobs.sort_by_key(|(sources, _)| *sources);
        let most = (MAX_WORKGROUPS as usize).min(limits.buffer_words / JOB_WORDS);
        let mut launches = Vec::new();
        for run in draft.jobs.chunk_by(|a, b| a.0 == b.0).flat_map(|run| run.chunks(most)) {
            let jobs: Vec<Job> = run.iter().map(|(_, job)| *job).collect();
            launches.push((
                run[0].0,
                self.pool.take(device, limits, jobs.len() * JOB_WORDS)?,
                jobs,
            ));
        }
        let bound: Vec<_> = launches
            .iter()
            .map(|&([page, table], ref jobs, _)| {
                let page = &instances.pages[page];
                let table = &instances.tables[table];
                [
                    &page.terminals,
                    &page.order,
                    jobs,
                    &table.vertices,
                    &table.indices,
                    &vertices,
                    &indices,
                ]
            })
            .collect();
        let uploads = launches.iter().map(|(_, to, jobs)| Command::Upload {
            to,
            offset: 0,
            words: bytemuck::cast_slice(jobs),
        });
        let dispatches =
            launches.iter().zip(&bound).map(|((.., jobs), buffers)| Command::Dispatch {
                pipeline: &self.expansion,
                arguments: arguments(Arguments::default()),
                buffers,
                groups: Groups::Exactly(jobs.len() as u32),
            });
        crate::traced::execute(device, &uploads.chain(dispatches).collect::<Vec<_>>(), |_| {
            "write vertices".into()
        })?;
        stats.launches += launches.len() as u64;
        stats.readbacks += 1;
        Ok(Triangles {
            vertices,
            vertex_count: draft.vertices,
            indices,
            index_count: draft.indices,
        })
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_mesh_gets_the_most_lanes_that_it_keeps_busy() {
        assert_eq!([3, 4, 24, 30, 1_000_001].map(super::lanes_for), [1, 4, 8, 32, 64]);
    }
}
