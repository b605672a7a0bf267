//! The last step of a run whose terminals come with lines: parting the two, and trimming.

use std::sync::Arc;

use glam::DVec4;
use graftal_core::backend::Outcome;
use graftal_core::formulas::TRIM_TOLERANCE;
use graftal_core::mesh::{Mesh, MeshId};
use graftal_core::scene::{ATTRIBUTE_WORDS, FIRST_CLIP_RECORD, OwnMeshes, Scene, Terminal};
use graftal_geometry::clip;
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::{Host, Run};

/// The planes of one line, in the unit coordinates of its terminal.
fn planes(line: &Terminal) -> [DVec4; ATTRIBUTE_WORDS / 4] {
    line.rows.map(|row| row.map(f64::from).into())
}

/// `None` if no plane touches the mesh.
fn trimmed(mesh: &Mesh, planes: impl Iterator<Item = DVec4>) -> Option<Mesh> {
    let cuts = |plane: &DVec4| {
        mesh.positions
            .iter()
            .any(|position| plane.dot(position.extend(1.0)) > f64::from(TRIM_TOLERANCE))
    };
    let mut planes = planes.filter(cuts).peekable();
    planes.peek()?;
    Some(planes.fold(mesh.clone(), clip))
}

/// The page's terminals, and the meshes of those that have been cut. A terminal's lines may be on any page.
fn terminals_of(
    page: &[Terminal],
    clips: &FxHashMap<(u32, u64), [[DVec4; 3]; 2]>,
    scene: &Scene,
) -> (Vec<Terminal>, OwnMeshes) {
    let mut terminals = page.to_vec();
    let mut meshes = OwnMeshes::default();
    terminals.retain_mut(|terminal| {
        let key = (terminal.shape(), terminal.id());
        let Some(mesh) = clips
            .get(&key)
            .and_then(|planes| trimmed(scene.mesh_of(terminal), planes.iter().flatten().copied()))
        else {
            return true;
        };
        terminal.shape_and_mesh |= u32::from(MeshId::OWN.0) << 24;
        let is_left = !mesh.faces.is_empty();
        meshes.extend(is_left.then(|| (key, Arc::new(mesh))));
        is_left
    });
    (terminals, meshes)
}

impl Host {
    fn map_pages<T: Send>(
        &self,
        pages: &[Vec<Terminal>],
        work: impl Fn(&Vec<Terminal>) -> T + Send + Sync,
    ) -> Vec<T> {
        match (pages.len() > 1).then(|| self.pool()).flatten() {
            Some(pool) => pool.install(|| pages.par_iter().map(work).collect()),
            None => pages.iter().map(work).collect(),
        }
    }

    /// Adds `records` to `scene`, and returns how many terminals they were.
    pub(super) fn apply_trims(
        &self,
        run: &Run,
        scene: &mut Scene,
        records: Vec<Vec<Terminal>>,
    ) -> u64 {
        let parted: Vec<[Vec<Terminal>; 2]> = self.map_pages(&records, |page| {
            let mut parted = [
                Vec::with_capacity(page.len() / run.graph.attribute_records_per_terminal().max(2)),
                Vec::new(),
            ];
            for record in page {
                match record.record_number() {
                    None => parted[0].push(*record),
                    Some(FIRST_CLIP_RECORD..) => parted[1].push(*record),
                    Some(_) => {}
                }
            }
            parted
        });
        let mut clips: FxHashMap<(u32, u64), [[DVec4; 3]; 2]> = FxHashMap::default();
        for line in parted.iter().flat_map(|[_, lines]| lines) {
            let number = line.record_number().map_or(0, |number| number - FIRST_CLIP_RECORD);
            clips.entry((line.shape(), line.id())).or_default()[number as usize] = planes(line);
        }
        let mut pages: Vec<Vec<Terminal>> =
            parted.into_iter().map(|[terminals, _]| terminals).collect();
        if !clips.is_empty() {
            let meshes: Vec<OwnMeshes>;
            (pages, meshes) = self
                .map_pages(&pages, |page| terminals_of(page, &clips, scene))
                .into_iter()
                .unzip();
            scene.own_meshes.extend(meshes.into_iter().flatten());
        }
        let count = pages.iter().map(Vec::len).sum::<usize>() as u64;
        scene.pages.extend(pages.into_iter().filter(|page| !page.is_empty()));
        scene.columns.pages.extend(records);
        scene.columns.texts = run.words.texts();
        count
    }

    /// Adds the records that a device has made of the last run to its scene. Only for graphs whose
    /// terminals have lines.
    pub fn absorb(&mut self, run: &Run, records: Vec<Vec<Terminal>>, outcome: &mut Outcome) {
        let mut scene = self.take_scene();
        let terminals = self.apply_trims(run, &mut scene, records);
        (outcome.terminals, outcome.kernel_terminals) =
            (outcome.terminals + terminals, outcome.kernel_terminals + terminals);
        self.scene = scene;
    }
}
