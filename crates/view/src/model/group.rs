//! Uploads a host scene's pages as they are, each with a list of its terminals by mesh.

use std::sync::Arc;

use glam::Vec3;
use graftal_core::diagnostic::Diagnostic;
use graftal_core::mesh::{Mesh, MeshId};
use graftal_core::scene::{Scene, TERMINAL_WORDS, Terminal};
use graftal_export::textured::MaterialTable;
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

/// Leaves out the terminals that the material table is_textured. Also tells whether any is translucent.
pub fn upload(
    gpu: &WgpuDevice,
    scene: &Scene,
    material_table: Option<&MaterialTable>,
) -> Result<(Instances<Buffer>, bool), Diagnostic> {
    let words = gpu.limits().buffer_words;
    let pages: Vec<_> =
        scene.pages.iter().flat_map(|page| page.chunks(words / TERMINAL_WORDS)).collect();
    let load = |page: &&[Terminal]| {
        let (bins, has_glass) = bins(scene, page, material_table);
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

fn bins<'a>(
    scene: &'a Scene,
    page: &[Terminal],
    material_table: Option<&MaterialTable>,
) -> (Vec<Bin<'a>>, bool) {
    let mut bins = Vec::new();
    let mut opacity = u8::MAX;
    let mut shared = [[None; 2]; 1 << u8::BITS];
    let mut own = FxHashMap::default();
    for (terminal, index) in page.iter().zip(0..) {
        if material_table.is_some_and(|material_table| material_table.is_textured(terminal)) {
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
