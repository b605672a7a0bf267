//! Lists terminals by mesh and mirroring. The device does it for the pages that kernels filled, by a
//! counting sort. The host does it for its own terminals, since it alone knows their own meshes.

use std::ops::Range;
use std::sync::Arc;

use graftal_core::backend::Stats;
use graftal_core::diagnostic::Diagnostic;
use graftal_core::mesh::Mesh;
use graftal_core::scene::{Scene, TERMINAL_WORDS, Terminal};

use super::table::{Table, Tables};
use super::{Assembler, Batch, Grouped, Instances, LANES, Triangles};
use crate::device::Access::{Read, ReadWrite};
use crate::device::{Command, Groups, Shader, arguments};
use crate::{Device, Page, device_struct, wgsl};

/// Two for each mesh, the mirrored terminals in the second.
const BINS: usize = 2 << u8::BITS;

/// The terminals of one lane.
const TURNS: u32 = 16;

device_struct! {
    struct Arguments {
        zero,
        terminals,
        /// 0 in the launch that only counts.
        placing,
    }
}

pub(super) fn shader() -> Shader {
    let declarations =
        wgsl::constants(&[("BINS", BINS as u32), ("TURNS", TURNS)]) + Arguments::WGSL;
    super::shader(&declarations, include_str!("group.wgsl"), &[Read, ReadWrite, ReadWrite])
}

/// Terminals of one page with one mesh.
struct Bin<'a> {
    page: usize,
    instances: Range<u32>,
    is_mirrored: bool,
    mesh: &'a Arc<Mesh>,
}

impl<D: Device> Assembler<D> {
    /// `host` holds the meshes and the host stage's terminals, and `pages` the others.
    pub fn instances(
        &mut self,
        device: &mut D,
        host: &Scene,
        pages: &[Page<D::Buffer>],
        stats: &mut Stats,
    ) -> Result<Instances<D::Buffer>, Diagnostic> {
        let mut bins = Vec::new();
        let mut grouped = self.group_on_device(device, host, pages, &mut bins, stats)?;
        let terminals: Vec<&Terminal> = host.terminals().collect();
        for page in terminals.chunks(self.limits.buffer_words / TERMINAL_WORDS) {
            let order = group_on_host(host, page, grouped.len(), &mut bins);
            let records: Vec<Terminal> = page.iter().map(|&&terminal| terminal).collect();
            let [terminals, order] =
                self.upload(device, [bytemuck::cast_slice(&records), &order], stats)?;
            grouped.push(Grouped { terminals, order });
        }

        let mut meshes = Tables::new(self.limits.buffer_words);
        let mut batches = Vec::new();
        for Bin { page, instances, is_mirrored, mesh } in bins {
            let batch = |mesh| Batch { page, instances: instances.clone(), is_mirrored, mesh };
            batches.extend(meshes.pieces(mesh).iter().cloned().map(batch));
        }
        let upload = |Table { vertices, indices }: &Table| {
            let vertex_count = vertices.len() as u32;
            let index_count = indices.len() as u32;
            let [vertices, indices] =
                self.upload(device, [bytemuck::cast_slice(vertices), indices], stats)?;
            Ok(Triangles { vertices, vertex_count, indices, index_count })
        };
        let tables = meshes.tables.iter().map(upload).collect::<Result<_, Diagnostic>>()?;
        Ok(Instances { pages: grouped, tables, batches })
    }

    fn upload(
        &mut self,
        device: &mut D,
        contents: [&[u32]; 2],
        stats: &mut Stats,
    ) -> Result<[D::Buffer; 2], Diagnostic> {
        let [first, second] =
            contents.map(|words| self.pool.take(device, self.limits, words.len()));
        let buffers = [first?, second?];
        device.execute(&[0, 1].map(|which| Command::Upload {
            to: &buffers[which],
            offset: 0,
            words: contents[which],
        }))?;
        stats.readbacks += 1;
        Ok(buffers)
    }

    fn group_on_device<'a>(
        &mut self,
        device: &mut D,
        host: &'a Scene,
        pages: &[Page<D::Buffer>],
        bins: &mut Vec<Bin<'a>>,
        stats: &mut Stats,
    ) -> Result<Vec<Grouped<D::Buffer>>, Diagnostic> {
        let mut grouped = Vec::new();
        let mut cursors = Vec::new();
        if pages.is_empty() {
            return Ok(grouped);
        }
        for page in pages {
            let order = self.pool.take(device, self.limits, page.terminals as usize)?;
            grouped.push(Grouped { terminals: page.buffer.clone(), order });
            cursors.push(self.pool.take(device, self.limits, BINS)?);
        }
        let bound: Vec<_> = grouped
            .iter()
            .zip(&cursors)
            .map(|(page, cursors)| [&page.terminals, cursors, &page.order])
            .collect();
        let launch = |page: usize, placing: u32| Command::Dispatch {
            pipeline: &self.grouping,
            arguments: arguments(Arguments { zero: 0, terminals: pages[page].terminals, placing }),
            buffers: &bound[page],
            groups: Groups::Exactly(pages[page].terminals.div_ceil(LANES * TURNS)),
        };
        let count = |(page, buffer)| {
            [
                Command::Clear { buffer, range: 0..BINS },
                launch(page, 0),
                Command::Download { from: buffer, range: 0..BINS },
            ]
        };
        let mut starts = crate::traced::execute(
            device,
            &cursors.iter().enumerate().flat_map(count).collect::<Vec<_>>(),
            |_| "count instances".into(),
        )?;

        for (page, counts) in starts.iter_mut().enumerate() {
            let mut end = 0;
            for (bin, count) in counts.iter_mut().enumerate().filter(|(_, count)| **count > 0) {
                let instances = end..end + *count;
                *count = instances.start;
                end = instances.end;
                bins.push(Bin {
                    page,
                    instances,
                    is_mirrored: bin % 2 == 1,
                    mesh: &host.meshes[bin / 2],
                });
            }
        }
        let place = |(page, to): (usize, _)| {
            [Command::Upload { to, offset: 0, words: &starts[page][..] }, launch(page, 1)]
        };
        crate::traced::execute(
            device,
            &cursors.iter().enumerate().flat_map(place).collect::<Vec<_>>(),
            |_| "group instances".into(),
        )?;
        stats.launches += 2 * pages.len() as u64;
        stats.readbacks += 2;
        Ok(grouped)
    }
}

/// Adds the bins of a page, and returns its order.
fn group_on_host<'a>(
    host: &'a Scene,
    terminals: &[&Terminal],
    page: usize,
    bins: &mut Vec<Bin<'a>>,
) -> Vec<u32> {
    let entry = |(terminal, index): (&Terminal, u32)| {
        (Arc::as_ptr(host.mesh_of(terminal)), terminal.is_mirrored(), index)
    };
    let mut entries: Vec<_> = terminals.iter().copied().zip(0..).map(entry).collect();
    entries.sort_unstable();
    let mut start = 0;
    for run in entries.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)) {
        let (_, is_mirrored, first) = run[0];
        let end = start + run.len() as u32;
        bins.push(Bin {
            page,
            instances: start..end,
            is_mirrored,
            mesh: host.mesh_of(terminals[first as usize]),
        });
        start = end;
    }
    entries.into_iter().map(|(.., index)| index).collect()
}
