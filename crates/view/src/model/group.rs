//! Uploads a host scene's pages as they are, each with a list of its terminals by mesh.

use std::sync::Arc;

use glam::Vec3;
use graftal_core::diagnostic::Diagnostic;
use graftal_core::mesh::{Mesh, MeshId};
use graftal_core::scene::{Scene, TERMINAL_WORDS, Terminal};
use graftal_export::dressed::Wardrobe;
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

/// Leaves out the terminals that the wardrobe dresses. Also tells whether any is translucent.
pub fn upload(
    gpu: &WgpuDevice,
    scene: &Scene,
    wardrobe: Option<&Wardrobe>,
) -> Result<(Instances<Buffer>, bool), Diagnostic> {
    let words = gpu.limits().buffer_words;
    let pages: Vec<_> =
        scene.pages.iter().flat_map(|page| page.chunks(words / TERMINAL_WORDS)).collect();
    let load = |page: &&[Terminal]| {
        let (bins, has_glass) = bins(scene, page, wardrobe);
        let order = bins.iter().map(|bin| &bin.members[..]).collect::<Vec<_>>().concat();
        let (terminals, order) = (super::upload(gpu, page)?, super::upload(gpu, &order)?);
        Ok((Grouped { terminals, order }, bins, has_glass))
    };
    let loaded = pages.par_iter().map(load).collect::<Result<Vec<_>, Diagnostic>>()?;

    let (mut meshes, mut pages, mut batches) = (Tables::new(words), Vec::new(), Vec::new());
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

fn bins<'a>(
    scene: &'a Scene,
    page: &[Terminal],
    wardrobe: Option<&Wardrobe>,
) -> (Vec<Bin<'a>>, bool) {
    let (mut bins, mut opacity) = (Vec::new(), u8::MAX);
    let (mut shared, mut own) = ([[None; 2]; 1 << u8::BITS], FxHashMap::default());
    for (terminal, index) in page.iter().zip(0..) {
        if wardrobe.is_some_and(|wardrobe| wardrobe.dresses(terminal)) {
            continue;
        }
        let [a, b, c] = terminal.rows.map(|row| Vec3::from_slice(&row));
        let is_mirrored = a.cross(b).dot(c) < 0.0;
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
