//! Uploads a host scene's pages as they are, each with a list of its terminals by mesh.

use std::borrow::Cow;
use std::sync::Arc;

use graftal_core::diagnostic::Diagnostic;
use graftal_core::mesh::{Mesh, MeshId};
use graftal_core::scene::{Chunk, MeshPart, Scene, TERMINAL_WORDS, Terminal};

use graftal_gpu_common::Device;
use graftal_gpu_common::vertices::{Batch, Grouped, Instances, Tables};
use graftal_gpu_wgpu::WgpuDevice;
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use wgpu::Buffer;

/// Terminals of one page with one mesh.
struct Bin<'a> {
    mesh: &'a Arc<Mesh>,
    is_mirrored: bool,
    members: Vec<u32>,
}

/// The terminals with the indices that their initial shapes have in the whole scene.
fn renumbered<'a>(page: &'a [Terminal], indices: &[u32], is_whole: bool) -> Cow<'a, [Terminal]> {
    if is_whole {
        return page.into();
    }
    let renumber = |terminal: &Terminal| {
        let shape_and_mesh =
            u32::from(terminal.mesh().0) << 24 | indices[terminal.shape() as usize];
        Terminal { shape_and_mesh, ..*terminal }
    };
    page.iter().map(renumber).collect()
}

/// Leaves out the terminals that have more than a colour. Also tells whether any is translucent.
pub fn upload<'a>(
    gpu: &WgpuDevice,
    chunks: &'a [Arc<Chunk>],
) -> Result<(Instances<Buffer>, bool), Diagnostic> {
    let words = gpu.limits().buffer_words;
    let mut pages = Vec::new();
    for chunk in chunks {
        let is_whole = chunk.indices.iter().zip(0..).all(|(&index, place)| index == place);
        let own = chunk.scene.slices().flat_map(|slice| slice.chunks(words / TERMINAL_WORDS));
        pages.extend(own.map(|page| (&**chunk, is_whole, page)));
    }
    let load = |&(chunk, is_whole, page): &(&'a Chunk, bool, &'a [Terminal])| {
        let Chunk { scene, indices, .. } = chunk;
        let (bins, has_glass) = bins(scene, page);
        let page = &*renumbered(if bins.is_empty() { &[] } else { page }, indices, is_whole);
        let order = bins.iter().map(|bin| &bin.members[..]).collect::<Vec<_>>().concat();
        let terminals = super::upload(gpu, page)?;
        let order = super::upload(gpu, &order)?;
        Ok((Grouped { terminals, order }, bins, has_glass))
    };
    let loaded = pages.par_iter().map(load).collect::<Result<Vec<_>, Diagnostic>>()?;

    let mut meshes = Tables::new(words);
    let mut pages = Vec::new();
    let mut batches = Vec::new();
    let has_glass = loaded.iter().any(|(.., has_glass)| *has_glass);
    for (page, (grouped, bins, _)) in loaded.into_iter().enumerate() {
        let mut end = 0;
        for Bin { mesh, is_mirrored, members } in bins {
            let instances = end..end + members.len() as u32;
            end = instances.end;
            let batch = |mesh| Batch { page, instances: instances.clone(), is_mirrored, mesh };
            batches.extend(meshes.pieces(mesh).iter().cloned().map(batch));
        }
        pages.push(grouped);
    }
    let tables = (meshes.tables.iter())
        .map(|table| super::upload_triangles(gpu, &table.vertices, &table.indices))
        .collect::<Result<_, _>>()?;
    Ok((Instances { pages, tables, batches }, has_glass))
}

fn bins<'a>(scene: &'a Scene, page: &[Terminal]) -> (Vec<Bin<'a>>, bool) {
    let mut has_materials = [None; 1 << u8::BITS];
    let mut bins = Vec::new();
    let mut opacity = u8::MAX;
    let mut shared = [[None; 2]; 1 << u8::BITS];
    let mut own = FxHashMap::default();
    for (terminal, index) in page.iter().zip(0..) {
        let ask = || MeshPart::has_materials(scene.mesh_of(terminal));
        let has_materials = match terminal.mesh() {
            MeshId::OWN => ask(),
            mesh => *has_materials[usize::from(mesh.0)].get_or_insert_with(ask),
        };
        if scene.is_textured(terminal, has_materials) {
            continue;
        }
        let is_mirrored = terminal.is_mirrored();
        let places = match terminal.mesh() {
            MeshId::OWN => own.entry(Arc::as_ptr(scene.mesh_of(terminal))).or_default(),
            mesh => &mut shared[usize::from(mesh.0)],
        };
        let place = *places[usize::from(is_mirrored)].get_or_insert_with(|| {
            bins.push(Bin { mesh: scene.mesh_of(terminal), is_mirrored, members: Vec::new() });
            bins.len() - 1
        });
        bins[place].members.push(index);
        opacity &= terminal.color[3];
    }
    (bins, opacity < u8::MAX)
}
