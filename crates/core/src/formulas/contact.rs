//! Whether a query's box or rectangle is inside, overlaps or touches an occluder, measured in the query's frame.
//!
//! Contact needs a tolerance, and gets it from *trials*: boxes that are [`CONTACT`] smaller or larger than the
//! query. Each trial either *meets* a solid or not, and *lies in* it or not, which separating axes decide exactly.
//!
//! | query | inside | overlaps | touches |
//! |---|---|---|---|
//! | box | Shrunk, it lies in the solid | Shrunk, it meets it | Grown along one axis and shrunk along the others, it meets it |
//! | rectangle | Moved forwards or back, it lies in it | Moved either way, it meets it | Thickened, it meets it |
//!
//! A rectangle's outline is always shrunk, so shapes that share only an edge do not touch. Against a mesh, a trial
//! meets the solid if a triangle crosses it or its centre is within, and lies in it if only the latter holds.

use std::array::from_fn;

use super::{Axes, NOTHING, QueryRecord, Scope, Vector};
use crate::arith::{Float, Int, Truth, Word};
use crate::types::Relation;

/// Surfaces nearer than this many metres are in contact.
pub const CONTACT: f32 = 1e-3;

pub const BODY_WORDS: usize = 15;
pub const MAX_TRIALS: u32 = 3;

/// Keeps rounding from separating boxes whose edges are parallel.
const PARALLEL: f32 = 4e-6;

/// The cosine of the largest angle between a cut and a snap line, about 1°.
const ALIGNED: f32 = 0.9998;

/// An oriented box. A negative half size mirrors its mesh.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Body<W = u32> {
    pub center: Vector<W>,
    pub axes: Axes<W>,
    pub half: Vector<W>,
}

/// Corners in the unit coordinates of a mesh.
pub type Triangle<W = u32> = [Vector<W>; 3];

/// A box at the origin of the query's frame, and the occluder's body as seen from there.
#[derive(Clone, Copy, Debug)]
pub struct Trial<W = u32> {
    pub half: Vector<W>,
    pub other: Body<W>,
}

fn any<W: Word>(truths: impl IntoIterator<Item = Truth<W>>) -> Truth<W> {
    truths.into_iter().fold(false.into(), |any, truth| any | truth)
}

/// The cross product of the unit vector along `axis` with `vector`.
fn across<W: Word>(axis: usize, vector: Vector<W>) -> Vector<W> {
    let next = (axis + 1) % 3;
    let last = (axis + 2) % 3;
    let mut product = Vector::constant([0.0; 3]);
    (product.0[next], product.0[last]) = (-vector.0[last], vector.0[next]);
    product
}

impl<W: Word> Body<W> {
    pub fn of(scope: &Scope<W>) -> Self {
        Self { center: scope.center(), axes: scope.axes, half: scope.size.scaled(0.5.into()) }
    }

    #[inline(always)]
    pub fn to_words(&self) -> [W; BODY_WORDS] {
        let vectors = [self.center, self.axes.0[0], self.axes.0[1], self.axes.0[2], self.half];
        let mut words = [self.half.0[0].0; _];
        (0..BODY_WORDS).for_each(|word| words[word] = vectors[word / 3].0[word % 3].0);
        words
    }

    #[inline(always)]
    pub fn from_words(word: impl Fn(usize) -> W) -> Self {
        let vector = |index: usize| Vector::from_words(3 * index, &word);
        Self { center: vector(0), axes: Axes([vector(1), vector(2), vector(3)]), half: vector(4) }
    }

    /// The same box with its axes in another cyclic order, so that `axis` is z.
    pub(super) fn with_last_axis(self, axis: usize) -> Self {
        let order: [usize; 3] = from_fn(|place| (axis + 1 + place) % 3);
        Self {
            axes: Axes(order.map(|old| self.axes.0[old])),
            half: Vector(order.map(|old| self.half.0[old])),
            ..self
        }
    }

    pub(super) fn thinnest_last(self) -> Self {
        (0..2).fold(self, |best, axis| {
            let other = self.with_last_axis(axis);
            let thinner = other.half.0[2].abs().lt(best.half.0[2].abs());
            let other = other.to_words();
            let best = best.to_words();
            Self::from_words(|word| W::select(thinner.0, other[word], best[word]))
        })
    }

    /// How `other` looks from this body's centre and axes.
    pub fn sees(&self, other: &Self) -> Self {
        Self {
            center: self.axes.to_local(other.center - self.center),
            axes: self.axes.relative(other.axes),
            half: other.half,
        }
    }

    /// Half of its extent along a direction.
    fn radius(&self, direction: Vector<W>) -> Float<W> {
        self.axes.to_local(direction).abs().dot(self.half.abs())
    }

    fn corner(&self, index: usize) -> Vector<W> {
        let side = |axis: usize| {
            if index >> axis & 1 == 1 { self.half.0[axis] } else { -self.half.0[axis] }
        };
        self.center + self.axes.to_outer(Vector(from_fn(side)))
    }

    /// The vector from a point to the nearest point of this box.
    fn reach_from(&self, point: Vector<W>) -> Vector<W> {
        let local = self.axes.to_local(self.center - point);
        let half = self.half.abs();
        let excess = |axis: usize| local.0[axis] - local.0[axis].clamp(-half.0[axis], half.0[axis]);
        self.axes.to_outer(Vector(from_fn(excess)))
    }
}

/// `other` is always an occluder's body, as seen from the query's.
impl<W: Word> QueryRecord<W> {
    fn is_flat(&self) -> Truth<W> {
        self.body.half.0[2].le(CONTACT)
    }

    /// How many trials decide about occlusion. `touches` takes three for a box and one for a rectangle; the other
    /// relations take one for a box and two for a rectangle.
    pub fn trials(&self) -> Int<W> {
        let flat = self.is_flat();
        self.asks(Relation::Touches)
            .select_int(flat.select_int(1, MAX_TRIALS), flat.select_int(2, 1))
    }

    pub fn trial(&self, index: Int<W>, other: &Body<W>) -> Trial<W> {
        let touches = self.asks(Relation::Touches);
        let flat = self.is_flat();
        // 1. Shrink the query on every axis, except that `touches` grows one. Trial 0 grows z, so a rectangle's only
        // trial thickens it.
        let half = Vector(from_fn(|axis| {
            let own = self.body.half.0[axis];
            let grows = touches & index.equals(2 - axis as u32);
            grows.select(own + CONTACT, (own - CONTACT).max(0.0))
        }));
        // 2. Otherwise a rectangle moves along its normal, back in trial 0 and forwards in trial 1. A trial stays at
        // the origin, so the occluder moves the opposite way instead.
        let mut other = *other;
        let shift = (flat & !touches).select(index.equals(0).select(CONTACT, -CONTACT), 0.0);
        other.center.0[2] = other.center.0[2] + shift;
        Trial { half, other }
    }

    /// Whether a trial with these findings decides the matter. For `overlaps` that means no, since it needs
    /// all its trials; for the others yes.
    pub fn is_decided_by(&self, meets: Truth<W>, lies_in: Truth<W>) -> Truth<W> {
        self.asks(Relation::Inside) & lies_in
            | self.asks(Relation::Touches) & meets
            | self.asks(Relation::Overlaps) & !meets
    }

    /// The answer, once it is known whether any trial decided it.
    pub fn verdict(&self, decided: Truth<W>) -> Int<W> {
        (decided ^ self.asks(Relation::Overlaps)).select_int(0, NOTHING)
    }

    pub fn is_decided_by_box(&self, index: Int<W>, other: &Body<W>) -> Truth<W> {
        let trial = self.trial(index, other);
        // Two boxes meet unless one of 15 axes separates them: 6 normals of faces, and 9 of pairs of edges.
        self.is_decided_by(!trial.faces_separate() & !trial.edges_separate(), trial.lies_in_box())
    }

    /// All trials against a box, without a branch.
    pub fn occlusion_by_box(&self, other: &Body<W>) -> Int<W> {
        let decides =
            |index: Int<W>| index.lt(self.trials()) & self.is_decided_by_box(index, other);
        self.verdict(any((0..MAX_TRIALS).map(Int::from).map(decides)))
    }

    /// The distance of two convex bodies is their widest separation along any direction. That direction is
    /// normal to a face or to two edges, or it is the shortest way from a corner to the other box.
    pub fn distance(&self, other: &Body<W>) -> Float<W> {
        let own = Body {
            center: Vector::constant([0.0; 3]),
            axes: Axes::identity(),
            half: self.body.half,
        };
        // 1. Find the shortest vector from any of the 16 corners to the box that it does not belong to.
        let from_corners = (0..8).flat_map(|index| {
            [other.reach_from(own.corner(index)), own.reach_from(other.corner(index))]
        });
        let shortest = from_corners
            .reduce(|best, way| Vector::select(way.dot(way).lt(best.dot(best)), way, best));
        // 2. The nine directions that are normal to an edge of each box.
        let edges = (0..9).map(|pair| across(pair / 3, other.axes.0[pair % 3]));
        // 3. The gap between the boxes' projections on a direction. Parallel edges give a zero direction, which the
        // bound on the divisor turns into a gap of 0.
        let separation = |direction: Vector<W>| {
            let apart =
                other.center.dot(direction).abs() - own.radius(direction) - other.radius(direction);
            apart / direction.dot(direction).sqrt().max(1e-9)
        };
        // 4. No gap exceeds the distance, so needless directions do no harm. Boxes that overlap give 0.
        let directions = own.axes.0.into_iter().chain(other.axes.0).chain(edges).chain(shortest);
        directions.fold(0.0.into(), |widest, direction| separation(direction).max(widest))
    }

    /// The nearer a snap line, the less its answer. Of two as near, the one behind the cut wins.
    pub fn line_answer(&self, line: &Body<W>) -> Int<W> {
        // 1. Find how far along its z axis the cut must move to reach the snap line's plane. A plane that is not
        // parallel to the cut is rejected below, and must not divide by 0 here.
        let [behind, ahead, _] = self.body.half.0;
        let normal = line.axes.0[2];
        let is_parallel = normal.0[2].abs().ge(ALIGNED);
        let along = line.center.dot(normal) / is_parallel.select(normal.0[2], 1.0);
        // 2. That point, measured from the snap line's centre, must lie within its rectangle.
        let mut hit = -line.center;
        hit.0[2] = hit.0[2] + along;
        let misses = any(
            (0..2).map(|side| line.axes.0[side].dot(hit).abs().gt(line.half.0[side] + CONTACT))
        );
        // 3. The bits of floats without a sign sort as integers do. The side goes into the lowest bit, where it only
        // breaks ties.
        let answer = Int(along.abs().0) << 1 | along.gt(0.0).select_int(1, 0);
        (is_parallel & !misses & along.ge(-behind) & along.le(ahead)).select_int(answer, NOTHING)
    }
}

impl<W: Word> Trial<W> {
    /// Whether the normal of a face of either box is a separating axis.
    pub fn faces_separate(&self) -> Truth<W> {
        let Self { half, other } = self;
        let spread = other.axes.abs();
        let by_own = other.center.abs() - spread.to_outer(other.half.abs());
        let by_other = other.axes.to_local(other.center).abs() - spread.to_local(*half);
        any((0..3).map(|axis| {
            by_own.0[axis].gt(half.0[axis]) | by_other.0[axis].gt(other.half.0[axis].abs())
        }))
    }

    /// Whether the cross product of an edge of each box is a separating axis.
    pub fn edges_separate(&self) -> Truth<W> {
        let center = self.other.center.0;
        let axes = self.other.axes.0.map(|axis| axis.0);
        let own = self.half.0;
        let others = self.other.half.abs().0;
        let spread = axes.map(|axis| axis.map(|cosine| cosine.abs() + PARALLEL));
        any((0..9).map(|pair| {
            // The axis is the trial's axis i crossed with the other's axis l. It separates the boxes if their centres
            // are further apart along it than the sum of their radii.
            let [[i, j, k], [l, m, n]] =
                [pair / 3, pair % 3].map(|first| from_fn(|step| (first + step) % 3));
            let radii = own[j].times(spread[l][k])
                + own[k].times(spread[l][j])
                + others[m].times(spread[n][i])
                + others[n].times(spread[m][i]);
            (center[k].times(axes[l][j]) - center[j].times(axes[l][k])).abs().gt(radii)
        }))
    }

    pub fn lies_in_box(&self) -> Truth<W> {
        let Self { half, other } = self;
        // Along each of the other's axes, the trial's far side must not pass the other's face.
        let reach = other.axes.to_local(other.center).abs() + other.axes.abs().to_local(*half);
        !any((0..3).map(|axis| reach.0[axis].gt(other.half.0[axis].abs())))
    }

    /// Its centre in the unit coordinates of the other's mesh, then the corners of its bounds there. A triangle
    /// is tested only if its own bounds meet those: in all three axes for [`crosses`](Self::crosses), in x and z for
    /// [`is_above`].
    pub fn in_unit(&self) -> [Vector<W>; 3] {
        let Self { half, other } = self;
        // From metres to unit coordinates. The sign is kept, for a mirrored mesh, and a flat box must not divide by
        // 0.
        let scale =
            other.half.0.map(|half| Float::from(0.5) / half.abs().lt(1e-9).select(1e-9, half));
        let offset = other.axes.to_local(other.center);
        let extent = other.axes.abs().to_local(*half);
        let center = Vector(from_fn(|axis| Float::from(0.5) - offset.0[axis] * scale[axis]));
        let reach = Vector(from_fn(|axis| extent.0[axis] * scale[axis].abs() + 1e-5));
        [center, center - reach, center + reach]
    }

    /// The triangle's corners in the query's frame.
    #[inline(always)]
    fn corners(&self, [a, b, c]: &Triangle<W>) -> Triangle<W> {
        let other = &self.other;
        let placed = |unit: &Vector<W>| {
            other.center
                + other.axes.to_outer(Vector(from_fn(|axis| {
                    (unit.0[axis] * 2.0 - 1.0) * other.half.0[axis]
                })))
        };
        [placed(a), placed(b), placed(c)]
    }

    /// The cheap part of [`crosses`](Self::crosses): whether the whole triangle lies beyond one face of the trial.
    pub fn clears(&self, triangle: &Triangle<W>) -> Truth<W> {
        let [a, b, c] = self.corners(triangle);
        any((0..3).map(|axis| is_beyond([a.0[axis], b.0[axis], c.0[axis]], self.half.0[axis])))
    }

    pub fn crosses(&self, triangle: &Triangle<W>) -> Truth<W> {
        let [a, b, c] = self.corners(triangle);
        // A triangle meets a box unless one of 13 axes separates them: the box's 3, the triangle's normal, and the 9
        // cross products of an edge of each.
        let separates = |along: Vector<W>| {
            is_beyond([a.dot(along), b.dot(along), c.dot(along)], self.half.dot(along.abs()))
        };
        let edges = [b - a, c - b, a - c];
        let normal = Vector(from_fn(|axis| across(axis, edges[0]).dot(edges[1])));
        let by_edges = any((0..9).map(|pair| separates(across(pair / 3, edges[pair % 3]))));
        !(self.clears(triangle) | separates(normal) | by_edges)
    }
}

#[inline(always)]
fn is_beyond<W: Word>([a, b, c]: [Float<W>; 3], radius: Float<W>) -> Truth<W> {
    a.min(b).min(c).gt(radius) | a.max(b).max(c).lt(-radius)
}

/// Whether a ray from `point` along y passes through the triangle. The point is within a closed mesh if that
/// holds for an odd number. A ray along an edge is taken as a hair further in x, then in z.
pub fn is_above<W: Word>(triangle: &Triangle<W>, point: Vector<W>) -> Truth<W> {
    // 1. Move the point to the origin, so that the ray is the positive y axis.
    let corners = [(triangle[0] - point).0, (triangle[1] - point).0, (triangle[2] - point).0];
    let mut left = Truth::from(true);
    let mut right = Truth::from(true);
    let mut height = Float::from(0.0);
    for corner in 0..3 {
        let [ax, _, az] = corners[(corner + 1) % 3];
        let [bx, _, bz] = corners[(corner + 2) % 3];
        // 2. In the xz plane, twice the signed area between the origin and the edge opposite this corner. The ray's
        // line passes through the triangle if all three areas have one sign.
        let area = ax * bz - az * bx;
        // On the edge itself, take the sign that the area would have with the point moved a little. Two triangles
        // that share the edge then agree on which side the point is.
        let turn = area.equals(0.0).select(az.equals(bz).select(bx - ax, az - bz), area);
        left = left & turn.gt(0.0);
        right = right & turn.lt(0.0);
        // 3. The areas are barycentric weights, so this sums to the height of the hit times their total.
        height = height + area * corners[corner][1];
    }
    // The hit is above the point if that sum has the sign of the areas.
    left & height.gt(0.0) | right & height.lt(0.0)
}
