//! The triangles of an occluder's mesh.

use std::sync::{Arc, OnceLock};

use glam::Vec3;
use graftal_core::arith::Float;
use graftal_core::formulas::{Trial, Triangle, Vector, is_above};
use graftal_core::mesh::Mesh;
use graftal_geometry::{is_closed, triangle_corners};

use super::prism::Prism;

/// Triangles are passed over this many at a time.
const GROUP: usize = 16;

pub struct Solid {
    pub(super) mesh: Arc<Mesh>,
    /// Most solids are never asked about.
    surface: OnceLock<Surface>,
    prism: OnceLock<Option<Prism>>,
}

#[derive(Default)]
struct Surface {
    points: Vec<Vector>,
    triangles: Vec<[u32; 3]>,
    /// For each group, its triangles' [`Bounds::cells`], side by side.
    cells: Vec<[[u8; GROUP]; 4]>,
}

#[derive(Clone, Copy)]
struct Bounds([[f32; 3]; 2]);

impl Bounds {
    fn of(triangle: &Triangle) -> Self {
        let [a, b, c] = triangle.map(|corner| Vec3::from(corner.0.map(Float::get)));
        Self([a.min(b).min(c).into(), a.max(b).max(c).into()])
    }

    /// The least x and z on a coarse grid over the unit square, and then the greatest.
    fn cells(&self) -> [u8; 4] {
        let [low, high] = self.0;
        [low[0], low[2], high[0], high[2]].map(|level| (level * 256.0) as u8)
    }

    fn meets_along(&self, other: &Self, axis: usize) -> bool {
        (self.0[0][axis] <= other.0[1][axis]) & (other.0[0][axis] <= self.0[1][axis])
    }

    fn meets_in_plan(&self, other: &Self) -> bool {
        self.meets_along(other, 0) & self.meets_along(other, 2)
    }
}

impl Surface {
    fn of(mesh: &Mesh) -> Self {
        let points = mesh.positions.iter().map(|&point| point.into()).collect();
        let mut surface = Self { points, triangles: triangle_corners(mesh), cells: Vec::new() };
        surface.cells = vec![[[0; GROUP]; 4]; surface.triangles.len().div_ceil(GROUP)];
        for index in 0..surface.triangles.len() {
            let cells = Bounds::of(&surface.triangle(index)).cells();
            (0..4).for_each(|end| surface.cells[index / GROUP][end][index % GROUP] = cells[end]);
        }
        surface
    }

    fn triangle(&self, index: usize) -> Triangle {
        self.triangles[index].map(|corner| self.points[corner as usize])
    }
}

impl Solid {
    pub(super) fn new(mesh: Arc<Mesh>) -> Self {
        Self { mesh, surface: OnceLock::new(), prism: OnceLock::new() }
    }

    fn surface(&self) -> &Surface {
        let made =
            || if is_closed(&self.mesh) { Surface::of(&self.mesh) } else { Surface::default() };
        self.surface.get_or_init(made)
    }

    /// None if the mesh is not closed.
    pub fn triangles(&self) -> impl Iterator<Item = Triangle> {
        let surface = self.surface();
        (0..surface.triangles.len()).map(|index| surface.triangle(index))
    }

    /// What [`meets`](Self::meets) gives, if the solid is a prism and its plan leaves no doubt.
    #[inline]
    pub(super) fn meets_in_plan(&self, trial: &Trial) -> Option<[bool; 2]> {
        self.prism.get_or_init(|| Prism::of(&self.mesh)).as_ref()?.meets(trial)
    }

    /// Whether the trial meets the solid, and whether it lies in it.
    pub(super) fn meets(&self, trial: &Trial) -> [bool; 2] {
        let surface = self.surface();
        let [center, low, high] = trial.in_unit();
        let reach = Bounds([low, high].map(|corner| corner.0.map(Float::get)));
        // If no triangle crosses the trial, all of it lies where its centre does: within the solid if an
        // odd number of triangles are above that.
        let mut is_within = false;
        let [left, back, right, front] = reach.cells();
        for (cells, first) in surface.cells.iter().zip((0..).step_by(GROUP)) {
            // A byte for each triangle, which becomes one comparison of vectors for each side.
            let is_near = |at: usize| {
                (cells[0][at] <= right)
                    & (cells[1][at] <= front)
                    & (cells[2][at] >= left)
                    & (cells[3][at] >= back)
            };
            let mut near = u128::from_le_bytes(std::array::from_fn(|at| is_near(at).into()));
            while near != 0 {
                let index = first + near.trailing_zeros() as usize / 8;
                near &= near - 1;
                if index >= surface.triangles.len() {
                    break;
                }
                let triangle = &surface.triangle(index);
                let bounds = Bounds::of(triangle);
                if !bounds.meets_in_plan(&reach) {
                    continue;
                }
                if bounds.meets_along(&reach, 1)
                    && !trial.clears(triangle).get()
                    && trial.crosses(triangle).get()
                {
                    return [true, false];
                }
                is_within ^= is_above(triangle, center).get();
            }
        }
        [is_within; 2]
    }
}
