//! Software instancing (Dokter, section 6.3): a mesh is stored many times over, and each vertex knows
//! the number of its copy, so a plain draw places many terminals.
//!
//! The thesis stores a copy for every terminal, and names that memory as the method's fault. Here the
//! copies of a mesh are bounded, and a larger batch draws them several times.

use graftal_core::diagnostic::Diagnostic;
use graftal_gpu_common::Device;
use graftal_gpu_common::device::Command;
use graftal_gpu_common::vertices::{Instances, Piece, VERTEX_WORDS, Vertex};
use graftal_gpu_wgpu::WgpuDevice;
use rustc_hash::FxHashMap;
use wgpu::Buffer;

use super::{Call, instanced_call, upload_triangles};

/// The most vertices of the copies of one mesh.
const MAX_VERTICES: usize = 1 << 16;

/// Each call draws one instance, whose number is the place of its first terminal in the page's order.
pub fn calls(gpu: &mut WgpuDevice, instances: &Instances<Buffer>) -> Result<Vec<Call>, Diagnostic> {
    let key = |mesh: &Piece| (mesh.table, mesh.indices.start);
    let mut wanted = FxHashMap::<_, (&Piece, usize)>::default();
    for batch in &instances.batches {
        let copies = batch.instances.len().min(MAX_VERTICES / batch.mesh.vertices.len());
        if copies > 1 {
            let (_, most) = wanted.entry(key(&batch.mesh)).or_insert((&batch.mesh, 0));
            *most = copies.max(*most);
        }
    }

    let mut stock = FxHashMap::default();
    for (key, (mesh, copies)) in wanted {
        let table = &instances.tables[mesh.table];
        let first = mesh.vertices.start;
        let words = |from, range: &std::ops::Range<u32>, each: usize| Command::Download {
            from,
            range: range.start as usize * each..range.end as usize * each,
        };
        let read = gpu.execute(&[
            words(&table.vertices, &mesh.vertices, VERTEX_WORDS),
            words(&table.indices, &mesh.indices, 1),
        ])?;
        let original: &[Vertex] = bytemuck::cast_slice(&read[0]);
        let mut vertices = Vec::new();
        let mut indices = Vec::new();
        for copy in 0..copies as u32 {
            indices.extend(read[1].iter().map(|index| index - first + vertices.len() as u32));
            vertices.extend(original.iter().map(|&vertex| Vertex { shape: copy, ..vertex }));
        }
        stock.insert(key, (upload_triangles(gpu, &vertices, &indices)?, copies));
    }

    let mut calls = Vec::new();
    for batch in &instances.batches {
        let copied = stock.get(&key(&batch.mesh));
        let end = batch.instances.end;
        for first in batch.instances.clone().step_by(copied.map_or(1, |(_, copies)| *copies)) {
            // In its table, a mesh is its own copy number 0.
            let mut call = Call { instances: first..first + 1, ..instanced_call(instances, batch) };
            if let Some((triangles, copies)) = copied {
                call.triangles = triangles.clone();
                call.indices =
                    0..(end - first).min(*copies as u32) * batch.mesh.indices.len() as u32;
            }
            calls.push(call);
        }
    }
    Ok(calls)
}
