//! The triangles of a mark's mesh.

use std::sync::{Arc, OnceLock};

use graftal_core::arith::Float;
use graftal_core::mesh::Mesh;
use graftal_core::plain::{Trial, Triangle, Vector, is_above};
use graftal_geometry::{is_closed, triangulate};

/// Triangles are passed over this many at a time.
const GROUP: usize = 8;

pub struct Solid {
    pub(super) mesh: Arc<Mesh>,
    /// Most solids are never asked about.
    surface: OnceLock<Surface>,
}

struct Surface {
    triangles: Vec<Triangle>,
    bounds: Vec<Bounds>,
    groups: Vec<Bounds>,
}

#[derive(Clone, Copy)]
struct Bounds([[f32; 3]; 2]);

impl Bounds {
    fn of<'a>(corners: impl IntoIterator<Item = &'a Vector>) -> Self {
        let [mut low, mut high] = [[f32::INFINITY; 3], [f32::NEG_INFINITY; 3]];
        for (axis, level) in
            corners.into_iter().flat_map(|corner| corner.0.map(Float::get).into_iter().enumerate())
        {
            (low[axis], high[axis]) = (low[axis].min(level), high[axis].max(level));
        }
        Self([low, high])
    }

    fn meets_along(&self, other: &Self, axis: usize) -> bool {
        (self.0[0][axis] <= other.0[1][axis]) & (other.0[0][axis] <= self.0[1][axis])
    }

    fn meets_in_plan(&self, other: &Self) -> bool {
        self.meets_along(other, 0) & self.meets_along(other, 2)
    }
}

impl Solid {
    pub(super) fn new(mesh: Arc<Mesh>) -> Self {
        Self { mesh, surface: OnceLock::new() }
    }

    fn surface(&self) -> &Surface {
        self.surface.get_or_init(|| {
            let made =
                if is_closed(&self.mesh) { triangulate(&self.mesh) } else { Default::default() };
            let corners =
                |indices: &[u32; 3]| indices.map(|index| made.positions[index as usize].into());
            let triangles: Vec<Triangle> = made.indices.iter().map(corners).collect();
            let groups =
                triangles.chunks(GROUP).map(|group| Bounds::of(group.as_flattened())).collect();
            Surface { bounds: triangles.iter().map(Bounds::of).collect(), triangles, groups }
        })
    }

    /// None if the mesh is not closed.
    pub fn triangles(&self) -> &[Triangle] {
        &self.surface().triangles
    }

    /// Whether the trial meets the solid, and whether it lies in it.
    pub(super) fn meets(&self, trial: &Trial) -> [bool; 2] {
        let (Surface { triangles, bounds, groups }, [center, low, high]) =
            (self.surface(), trial.in_unit());
        let (reach, mut is_within) =
            (Bounds([low, high].map(|corner| corner.0.map(Float::get))), false);
        let near = (0..groups.len()).filter(|&group| groups[group].meets_in_plan(&reach));
        for group in near {
            for (triangle, bounds) in triangles.iter().zip(bounds).skip(group * GROUP).take(GROUP) {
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
