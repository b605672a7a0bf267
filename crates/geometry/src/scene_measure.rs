//! The figures of a scene that a report states.

use crate::{Bounds, count_triangulated};
use std::sync::OnceLock;

use glam::{DAffine3, DVec3, Vec3};
use graftal_core::mesh::Mesh;
use graftal_core::scene::{Scene, Terminal};
use rayon::prelude::*;

/// Something that is worked out once for each mesh of a scene.
struct PerMesh<'a, T> {
    scene: &'a Scene,
    compute: fn(&Mesh) -> T,
    /// Filled on first use, since a grammar may name meshes that a scene does not hold.
    shared: Vec<OnceLock<T>>,
    own: Vec<OnceLock<T>>,
}

impl<'a, T> PerMesh<'a, T> {
    fn new(scene: &'a Scene, compute: fn(&Mesh) -> T) -> Self {
        let unknown = |count: usize| (0..count).map(|_| OnceLock::new()).collect();
        Self {
            scene,
            compute,
            shared: unknown(scene.meshes.len()),
            own: unknown(scene.columns.meshes.len()),
        }
    }

    #[inline]
    fn of(&self, terminal: &Terminal) -> &T {
        let columns = &self.scene.columns;
        let own = columns
            .row_of(terminal)
            .and_then(|row| self.own.get(columns.mesh_indices[row] as usize));
        let known = own.unwrap_or_else(|| &self.shared[usize::from(terminal.mesh().0)]);
        known.get_or_init(|| (self.compute)(self.scene.mesh_of(terminal)))
    }
}

/// A small chunk is measured by the thread that has it in its cache.
fn blocks(scene: &Scene) -> impl IndexedParallelIterator<Item = &[Terminal]> {
    scene.blocks().into_par_iter().with_min_len(16)
}

/// The triangles that a file of plain meshes holds.
pub fn triangle_count(scene: &Scene) -> u64 {
    let counts = PerMesh::new(scene, |mesh| count_triangulated(mesh)[1] as u64);
    let of_block =
        |block: &[Terminal]| block.iter().map(|terminal| counts.of(terminal)).sum::<u64>();
    blocks(scene).map(of_block).sum()
}

pub fn segment_count(scene: &Scene) -> u64 {
    let of_block = |block: &[Terminal]| {
        block.iter().filter(|terminal| scene.is_segment(terminal)).count() as u64
    };
    if scene.strings.is_empty() { 0 } else { blocks(scene).map(of_block).sum() }
}

/// Where a segment starts and ends, in the scene's coordinates.
pub fn end_points(scene: &Scene, segment: &Terminal) -> [DVec3; 2] {
    let placement = scene.shape_of(segment).placement.transform();
    own_end_points(segment).map(|end| placement.transform_point3(end))
}

/// The sum is in f32, as the turtle's was, so that one segment ends where the next starts.
fn own_end_points(segment: &Terminal) -> [DVec3; 2] {
    let [step, start] = [1, 3].map(|column| Vec3::from(segment.rows.map(|row| row[column])));
    [start, start + step].map(Vec3::as_dvec3)
}

/// The smallest box around all vertices, in the scene's coordinates. A segment counts with its end
/// points.
pub fn bounds(scene: &Scene) -> Bounds {
    let boxes = PerMesh::new(scene, |mesh| Bounds::of(mesh.positions.iter().copied()));
    let placements: Vec<_> = scene.shapes.iter().map(|shape| shape.placement.transform()).collect();
    let grow = |known: Bounds, terminal: &Terminal| {
        let placement = &placements[terminal.shape() as usize];
        if scene.is_segment(terminal) {
            let ends = own_end_points(terminal).map(|end| placement.transform_point3(end));
            return known.union(Bounds::of(ends));
        }
        let unit = boxes.of(terminal);
        if is_well_within(terminal, unit, placement, &known) {
            return known;
        }
        let transform = *placement * terminal.transform();
        let loose = around(unit, &transform);
        if loose.min.cmpge(known.min).all() && loose.max.cmple(known.max).all() {
            return known;
        }
        let vertices = scene.mesh_of(terminal).positions.iter();
        known.union(Bounds::of(vertices.map(|&vertex| transform.transform_point3(vertex))))
    };
    blocks(scene)
        .fold(|| Bounds::EMPTY, |known, block| block.iter().fold(known, grow))
        .reduce(|| Bounds::EMPTY, Bounds::union)
}

/// A rough test, which spares most terminals the product of two matrices. A placement turns only about y.
fn is_well_within(
    terminal: &Terminal,
    unit: &Bounds,
    placement: &DAffine3,
    known: &Bounds,
) -> bool {
    let [x, y, z] = terminal.rows.map(|row| f64::from(row[0].abs() + row[1].abs() + row[2].abs()));
    let corner = placement.transform_point3(Vec3::from(terminal.rows.map(|row| row[3])).as_dvec3());
    let extent = unit.max.max(-unit.min).max_element();
    // The margins are wider than any rounding.
    let reach = DVec3::new(x + z, y, x + z) * (1.001 * extent) + 1e-9 * corner.abs().max_element();
    (corner - reach).cmpgt(known.min).all() && (corner + reach).cmplt(known.max).all()
}

/// The bounds of a transformed box. The sums run in the order of `transform_point3`, so rounding
/// puts no vertex outside them, and skipping a terminal never shows in the result.
fn around(unit: &Bounds, transform: &DAffine3) -> Bounds {
    let corner = |pick: fn(DVec3, DVec3) -> DVec3| {
        let along = |axis: usize| {
            let column = transform.matrix3.col(axis);
            pick(column * unit.min[axis], column * unit.max[axis])
        };
        along(0) + along(1) + along(2) + transform.translation
    };
    Bounds { min: corner(DVec3::min), max: corner(DVec3::max) }
}
