//! Answers a trial against an upright prism in two dimensions, as a question about a party wall mostly is.
//!
//! The answer must be the one that the solid's triangles give, rounding included. So every comparison here
//! has a margin well beyond the rounding of either way, and what falls within it is left to the triangles.

use glam::{Vec2, Vec3};
use graftal_core::arith::Float;
use graftal_core::formulas::{Trial, Vector};
use graftal_core::mesh::Mesh;
use graftal_geometry::plan_of_prism;

/// The margin, as a share of the lengths that a trial involves. It is about 30 times their rounding.
const MARGIN: f32 = 2e-6;

const LANES: usize = 4;

/// The walls as seen from above, in the mesh's unit coordinates.
pub(super) struct Prism(Vec<Walls>);

/// The x and z of the ends of some walls, side by side, so that the compiler can use vector instructions.
/// A lane without a wall holds NaN, which fails every test.
struct Walls {
    from: [[f32; LANES]; 2],
    to: [[f32; LANES]; 2],
}

fn to_vec3(vector: Vector) -> Vec3 {
    vector.0.map(Float::get).into()
}

impl Prism {
    pub fn of(mesh: &Mesh) -> Option<Self> {
        let walls = |walls: &[[glam::DVec2; 2]]| {
            let lanes = |end: usize, axis: usize| {
                std::array::from_fn(|lane| {
                    walls.get(lane).map_or(f32::NAN, |wall| wall[end][axis] as f32)
                })
            };
            Walls { from: [lanes(0, 0), lanes(0, 1)], to: [lanes(1, 0), lanes(1, 1)] }
        };
        Some(Self(plan_of_prism(mesh)?.chunks(LANES).map(walls).collect()))
    }

    /// Whether the trial meets the prism, and whether it lies in it. `None` if that is in doubt.
    pub fn meets(&self, trial: &Trial) -> Option<[bool; 2]> {
        // In the trial's frame, where the trial is a box about the origin: the prism's centre, and the
        // vectors from there to its sides.
        let half = to_vec3(trial.half);
        let center = to_vec3(trial.other.center);
        let other_half = to_vec3(trial.other.half);
        let [x, y, z] = [0, 1, 2].map(|axis| to_vec3(trial.other.axes.0[axis]) * other_half[axis]);
        let margin = MARGIN * (center.abs() + other_half.abs() + half).element_sum();

        // One of the trial's axes must run along the prism's.
        let up = y.abs().max_position();
        let level = |vector: Vec3| Vec2::new(vector[(up + 1) % 3], vector[(up + 2) % 3]);
        let tilt = level(y).abs().element_sum() + x[up].abs() + z[up].abs();
        (tilt < margin / 4.0 && other_half.abs().min_element() > margin).then_some(())?;

        // How far the two overlap in height, and how far the trial keeps from both caps.
        let overlap = y[up].abs() + half[up] - center[up].abs();
        let headroom = y[up].abs() - half[up] - center[up].abs();
        if overlap <= margin {
            return (overlap < -margin).then_some([false; 2]);
        }

        let plan = Plan { corner: level(center - x - z), x: level(x) * 2.0, z: level(z) * 2.0 };
        let Findings { crosses, is_near, is_within } = self.test_walls(&plan, level(half), margin);
        match (crosses, is_near, is_within) {
            // A trial without height could slip between a wall's two triangles.
            (true, _, _) => (half[up] > margin).then_some([true, false]),
            (false, true, _) => None,
            (false, false, false) => Some([false; 2]),
            (false, false, true) if headroom > margin => Some([true; 2]),
            // It is within the walls, and passes through a cap.
            (false, false, true) => {
                (headroom < -margin && half.min_element() > margin).then_some([true, false])
            }
        }
    }

    /// Tests each wall against the rectangle from `-half` to `half`.
    fn test_walls(&self, plan: &Plan, half: Vec2, margin: f32) -> Findings {
        let mut crosses = [0_u32; LANES];
        let mut is_near = [0_u32; LANES];
        let mut passes = [0_u32; LANES];
        for Walls { from, to } in &self.0 {
            for lane in 0..LANES {
                let a = plan.corner + plan.x * from[0][lane] + plan.z * from[1][lane];
                let b = plan.corner + plan.x * to[0][lane] + plan.z * to[1][lane];
                // A segment and a rectangle are apart if one of three axes separates them: the
                // rectangle's two, and the segment's normal. The gap along that is scaled by its length.
                let span = b - a;
                let gap = (a + b).abs() * 0.5 - span.abs() * 0.5 - half;
                let side = a.perp_dot(span);
                let gap_across = side.abs() - half.x * span.y.abs() - half.y * span.x.abs();
                let length = span.abs().element_sum();
                let is_nearer_than = |distance: f32| {
                    (gap.x <= distance) & (gap.y <= distance) & (gap_across <= distance * length)
                };
                crosses[lane] |= u32::from(is_nearer_than(-margin) & (length > margin));
                is_near[lane] |= u32::from(is_nearer_than(margin));
                // Whether it crosses the ray from the origin along the first axis.
                passes[lane] ^=
                    u32::from(((a.y > 0.0) != (b.y > 0.0)) & ((side > 0.0) == (b.y > 0.0)));
            }
        }
        Findings {
            crosses: crosses != [0; LANES],
            is_near: is_near != [0; LANES],
            is_within: passes.iter().sum::<u32>() % 2 == 1,
        }
    }
}

/// From the prism's unit x and z to the trial's two level axes.
struct Plan {
    corner: Vec2,
    x: Vec2,
    z: Vec2,
}

struct Findings {
    /// Some wall passes through the rectangle, by more than the margin.
    crosses: bool,
    /// Some wall comes within the margin of it.
    is_near: bool,
    /// The walls enclose its centre.
    is_within: bool,
}
