//! Cuts the terminals that a trim plane passes through.
//!
//! The planes are in a terminal's unit coordinates. The ledge at a corner has the same ones on every floor, so each
//! combination of a mesh and planes is cut once, and its terminals share the result.

use std::sync::Arc;

use glam::{DVec4, Vec4};
use graftal_core::formulas::TRIM_TOLERANCE;
use graftal_core::mesh::{Mesh, address};
use graftal_core::scene::{ATTRIBUTE_WORDS, OwnMesh};
use graftal_geometry::clip;
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::Host;

/// Fewer cuts than this are made before another thread has woken.
const PARALLEL_CUTS: usize = 256;

/// The words of a terminal's two clip records: four floats for each plane, which is positive where it cuts away.
pub(super) type ClipPlanes = [[u32; ATTRIBUTE_WORDS]; 2];

#[derive(Clone, Copy)]
pub(super) enum Trimmed {
    /// The planes pass through its scope, but miss its mesh.
    Whole,
    /// What is left, by its index among the columns' meshes.
    Cut(u32),
    Gone,
}

/// `None` if no plane touches the mesh.
fn cut(mesh: &Mesh, planes: &ClipPlanes) -> Option<Mesh> {
    let planes: &[[f32; 4]] = bytemuck::cast_slice(planes);
    let touches = |plane: &DVec4| {
        let height = |position: &glam::DVec3| plane.dot(position.extend(1.0));
        mesh.positions.iter().any(|position| height(position) > f64::from(TRIM_TOLERANCE))
    };
    let mut planes =
        planes.iter().map(|&plane| Vec4::from(plane).as_dvec4()).filter(touches).peekable();
    planes.peek()?;
    Some(planes.fold(mesh.clone(), clip))
}

/// Takes terminals as their rows, meshes and planes, and returns what becomes of each row. New meshes are added to
/// `meshes`. Without `cuts_once` no result is shared.
pub(super) fn trim_all<'a>(
    host: &Host,
    terminals: impl Iterator<Item = (usize, &'a Arc<Mesh>, &'a ClipPlanes)>,
    cuts_once: bool,
    meshes: &mut Vec<OwnMesh>,
) -> Vec<(usize, Trimmed)> {
    let mut cuts = Vec::new();
    let mut numbers = FxHashMap::default();
    let with_cut = |(row, mesh, planes): (usize, &'a Arc<Mesh>, &'a ClipPlanes)| {
        let mut add = || {
            cuts.push((mesh, planes));
            cuts.len() - 1
        };
        (
            row,
            if cuts_once {
                *numbers.entry((address(mesh), planes)).or_insert_with(add)
            } else {
                add()
            },
        )
    };
    let rows: Vec<(usize, usize)> = terminals.map(with_cut).collect();

    let make = |&(mesh, planes): &(&Arc<Mesh>, &ClipPlanes)| {
        let rest = cut(mesh, planes)?;
        Some(OwnMesh { trimmed_hash: Some(rest.content_hash()), mesh: Arc::new(rest) })
    };
    let results: Vec<Option<OwnMesh>> =
        match (cuts.len() >= PARALLEL_CUTS).then(|| host.pool()).flatten() {
            Some(pool) => pool.install(|| cuts.par_iter().map(make).collect()),
            None => cuts.iter().map(make).collect(),
        };
    let store = |result: Option<OwnMesh>| match result {
        None => Trimmed::Whole,
        Some(rest) if rest.mesh.faces.is_empty() => Trimmed::Gone,
        Some(rest) => {
            meshes.push(rest);
            Trimmed::Cut(meshes.len() as u32 - 1)
        }
    };
    let outcomes: Vec<Trimmed> = results.into_iter().map(store).collect();
    rows.into_iter().map(|(row, number)| (row, outcomes[number])).collect()
}
