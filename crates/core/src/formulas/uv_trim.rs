//! Texture coordinates and trim planes, as a few floats each. Only graphs that use them carry them.
//!
//! Both are linear functions of a shape's unit coordinates, so they follow it when its scope moves, and a
//! part of it needs no more than the same functions in its own coordinates. Trimming is therefore put off
//! until a shape is a terminal: kernels only ask whether a plane passes through it.

use std::array::from_fn;

use smallvec::{SmallVec, smallvec};

use super::linear::{dot, over};
use super::projection::{projected, tiles};
use super::{Linear, Pose, Scope, Shape, Surroundings, Vector};
use crate::arith::{Float, Truth, Word};
use crate::types::{Frame, Kind, UvOp};

/// A shape may reach this many metres past a trim plane without being cut.
pub const TRIM_TOLERANCE: f32 = 1e-3;

/// u or v: a linear function of the position, plus one of the mesh's own u and v.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Coordinate<W = u32> {
    pub linear: Linear<W>,
    pub of_mesh: [Float<W>; 2],
}

impl<W: Word> Coordinate<W> {
    fn of(linear: Linear<W>) -> Self {
        Self { linear, of_mesh: [0.0.into(); 2] }
    }

    fn scaled(self, factor: Float<W>, then_add: Float<W>) -> Self {
        let linear = self.linear.map(|word| word * factor);
        Self {
            linear: Linear { offset: linear.offset + then_add, ..linear },
            of_mesh: self.of_mesh.map(|word| word * factor),
        }
    }

    fn plus(self, other: Self) -> Self {
        let linear = Linear {
            gradient: from_fn(|axis| self.linear.gradient[axis] + other.linear.gradient[axis]),
            offset: self.linear.offset + other.linear.offset,
        };
        Self { linear, of_mesh: from_fn(|which| self.of_mesh[which] + other.of_mesh[which]) }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct UvSet<W = u32> {
    pub coordinates: [Coordinate<W>; 2],
    /// In the coordinates of the initial shape: it stays where it is.
    projection: [Linear<W>; 2],
}

/// A trim plane. Its functions are positive on the side that is cut away.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Trim<W = u32> {
    /// In the coordinates of the initial shape, and in metres.
    pub plane: Linear<W>,
    /// The plane that this shape has been trimmed by, in its unit coordinates.
    pub clip: Linear<W>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct UvTrimState<W = u32> {
    /// One for each of [`Graph::uv_sets`](crate::graph::Graph::uv_sets).
    pub sets: SmallVec<[UvSet<W>; 2]>,
    /// The least and the greatest u and v of the mesh itself.
    pub mesh_bounds: [[Float<W>; 2]; 2],
    /// None; or those at a face's left and right; or also those at its bottom and top.
    pub trims: SmallVec<[Trim<W>; 4]>,
}

/// The numbers of a [`UvTrimState`] that operators change together. A set is named by its index in `sets`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum UvTrimPart {
    Coordinates(usize),
    Projection(usize),
    MeshBounds,
    Planes,
    Clips,
}

impl UvTrimState {
    /// The part that each number belongs to, in the order of [`visit`](Self::visit).
    pub fn parts(&self) -> impl Iterator<Item = UvTrimPart> {
        use UvTrimPart::*;
        let of_set =
            |set| [[(Coordinates(set), 4), (Projection(set), 4), (Coordinates(set), 2)]; 2];
        let sets = (0..self.sets.len()).flat_map(of_set).flatten();
        let bounds = (!self.sets.is_empty()).then_some((MeshBounds, 4));
        let trims = self.trims.iter().flat_map(|_| [(Planes, 4), (Clips, 4)]);
        sets.chain(bounds).chain(trims).flat_map(|(part, count)| std::iter::repeat_n(part, count))
    }

    /// How many numbers [`visit`](Self::visit) finds with this many sets and trim planes.
    #[inline]
    pub fn word_count(sets: usize, trims: usize) -> usize {
        20 * sets + 4 * usize::from(sets > 0) + 8 * trims
    }
}

impl<W: Word> UvTrimState<W> {
    /// With no coordinates and no planes.
    pub fn blank(sets: usize, trims: usize) -> Self {
        let set = UvSet {
            coordinates: [Coordinate::of(Linear::zero()); 2],
            projection: [Linear::zero(); 2],
        };
        Self {
            sets: smallvec![set; sets],
            mesh_bounds: [[0.0.into(); 2]; 2],
            trims: smallvec![Trim { plane: Linear::zero(), clip: Linear::zero() }; trims],
        }
    }

    /// Visits every number, always in the same order.
    pub fn visit(&mut self, mut visit: impl FnMut(&mut Float<W>)) {
        for set in &mut self.sets {
            for (coordinate, projection) in set.coordinates.iter_mut().zip(&mut set.projection) {
                [&mut coordinate.linear, projection]
                    .into_iter()
                    .for_each(|linear| linear.visit(&mut visit));
                coordinate.of_mesh.iter_mut().for_each(&mut visit);
            }
        }
        self.mesh_bounds.iter_mut().flatten().take(4 * self.sets.len()).for_each(&mut visit);
        self.trims
            .iter_mut()
            .flat_map(|trim| [&mut trim.plane, &mut trim.clip])
            .for_each(|linear| linear.visit(&mut visit));
    }

    /// Appends every number, in the order of [`visit`](Self::visit).
    #[inline]
    pub fn append_words(&self, words: &mut Vec<W>) {
        let mut append = |numbers: &[Float<W>]| words.extend(numbers.iter().map(|number| number.0));
        for set in &self.sets {
            for (coordinate, projection) in set.coordinates.iter().zip(set.projection) {
                append([coordinate.linear.words(), projection.words()].as_flattened());
                append(&coordinate.of_mesh);
            }
        }
        if !self.sets.is_empty() {
            append(self.mesh_bounds.as_flattened());
        }
        for trim in &self.trims {
            append([trim.plane.words(), trim.clip.words()].as_flattened());
        }
    }

    pub fn to_words(&self) -> Vec<W> {
        let mut words =
            Vec::with_capacity(UvTrimState::word_count(self.sets.len(), self.trims.len()));
        self.append_words(&mut words);
        words
    }

    /// Whether [`carried`](Self::carried) gives the same state for any scopes.
    #[inline]
    pub fn is_same_in_any_scope(&self) -> bool {
        self.sets
            .iter()
            .flat_map(|set| &set.coordinates)
            .all(|coordinate| coordinate.linear.is_known_zero())
            && self.trims.iter().all(|trim| trim.clip.is_known_zero())
    }

    /// For geometry that has stayed in place while its scope has become `to`.
    pub fn carried(&self, from: &Scope<W>, kind: Kind, to: &Scope<W>) -> Self {
        let mut uv_trim = self.clone();
        let coordinates = uv_trim
            .sets
            .iter_mut()
            .flat_map(|set| &mut set.coordinates)
            .map(|coordinate| &mut coordinate.linear);
        for linear in coordinates.chain(uv_trim.trims.iter_mut().map(|trim| &mut trim.clip)) {
            if !linear.is_known_zero() {
                // Out of the old scope's unit coordinates into the initial shape's, and from there into the new
                // scope's.
                *linear = linear.outside(from, kind).within(to);
            }
        }
        uv_trim
    }

    /// For a new mesh: its own coordinates in every set, and no clip.
    pub fn insert(&mut self, kind: Kind, mesh_bounds: [[Float<W>; 2]; 2]) {
        let unit = |of_mesh: [f32; 2]| Coordinate {
            linear: Linear::zero(),
            of_mesh: of_mesh.map(Float::from),
        };
        self.sets.iter_mut().for_each(|set| set.coordinates = [unit([1.0, 0.0]), unit([0.0, 1.0])]);
        self.trims.iter_mut().for_each(|trim| trim.clip = Linear::zero());
        self.mesh_bounds = mesh_bounds;
        self.flatten(kind);
    }

    pub fn insert_primitive(&mut self, kind: Kind) {
        self.insert(kind, [[0.0.into(), 1.0.into()]; 2]);
    }

    /// A rectangle's own coordinates are linear, so they become part of the functions.
    fn flatten(&mut self, kind: Kind) {
        for coordinate in self.sets.iter_mut().flat_map(|set| &mut set.coordinates) {
            let [u, v] = coordinate.of_mesh;
            let zero = Float::from(0.0);
            // The mesh's own (u, v) is (x, y) on an upright rectangle, and (x, 1 − z) on a horizontal one.
            let own = match kind {
                Kind::RectXY => Linear { gradient: [u, v, zero], offset: zero },
                Kind::RectXZ => Linear { gradient: [u, zero, -v], offset: v },
                _ => continue,
            };
            *coordinate = Coordinate::of(coordinate.linear).plus(Coordinate::of(own));
        }
    }

    /// The least and the greatest u (0) or v (1), taken over the whole scope, and the metres between them.
    pub fn extent(&self, set: usize, which: usize, scope: &Scope<W>, kind: Kind) -> [Float<W>; 3] {
        let Coordinate { linear, of_mesh } = self.sets[set].coordinates[which];
        // The range of a sum lies within the sum of its terms' ranges. A negative factor swaps a term's ends.
        let [low, high] = (0..2).fold(linear.range(kind), |[low, high], own| {
            let [a, b] = self.mesh_bounds[own].map(|bound| bound * of_mesh[own]);
            [low + a.min(b), high + a.max(b)]
        });
        // The gradient's length is the change per metre. Without one, the scope's size stands in for the metres.
        let gradient = linear.outside(scope, kind).gradient;
        let rate = dot(gradient, Vector(gradient)).sqrt();
        [low, high, rate.gt(0.0).select((high - low) / rate, scope.size.0[which].abs())]
    }

    /// Applies `op` to one set. `values` are those of its arguments; `frame` is the one that it names, and
    /// `source` the set that it copies.
    fn map<E>(
        &mut self,
        [set, source]: [usize; 2],
        op: &UvOp<E>,
        values: &[Float<W>],
        (scope, kind): (&Scope<W>, Kind),
        frame: impl FnOnce() -> Pose<W>,
    ) {
        let UvSet { coordinates: old, projection } = self.sets[set];
        let extent = |which: usize| self.extent(set, which, scope, kind);
        // Moves a coordinate's least value to 0, then scales it.
        let stretched =
            |which: usize, factor: Float<W>| old[which].scaled(factor, -extent(which)[0] * factor);
        let span = |which: usize| extent(which)[1] - extent(which)[0];
        self.sets[set].coordinates = match op {
            UvOp::Setup { axes, tile, .. } => {
                // This only stores the projection. The coordinates change when `Project` applies it.
                self.sets[set].projection = projected(*axes, tile, values, scope, frame());
                return;
            }
            UvOp::Project => projection.map(|linear| Coordinate::of(linear.within(scope))),
            UvOp::Transform(_) => from_fn(|row| {
                old[0]
                    .scaled(values[3 * row], values[3 * row + 2])
                    .plus(old[1].scaled(values[3 * row + 1], 0.0.into()))
            }),
            UvOp::Normalize { marked, uniform } => from_fn(|which| {
                let span = if *uniform { span(0).max(span(1)) } else { span(which) };
                if marked[which] { stretched(which, over(1.0.into(), span)) } else { old[which] }
            }),
            UvOp::Tile(tile) => from_fn(|which| {
                stretched(
                    which,
                    over(tiles(tile[which].sizing, values[which], extent(which)[2]), span(which)),
                )
            }),
            UvOp::CopyFrom(_) => self.sets[source].coordinates,
        };
    }

    /// The planes that bisect the edges of a box at the face with this scope. Those at its left and right
    /// count only if these edges are steep.
    fn set_box_planes(&mut self, face: &Scope<W>) {
        let [x, y, z] = face.axes.0;
        let far = face.origin + face.axes.to_outer(face.size);
        let steep = y.0[1].abs().gt(STEEP);
        for (slot, (trim, (point, outward))) in self
            .trims
            .iter_mut()
            .zip([(face.origin, -x), (far, x), (face.origin, -y), (far, y)])
            .enumerate()
        {
            // The box's next face has the normal `outward`, and this one z. Their difference is normal to the plane
            // that mitres the two, and points to the next face's side of it.
            let plane = Linear::through(
                point,
                (outward - z).scaled(std::f32::consts::FRAC_1_SQRT_2.into()).0,
            );
            trim.plane = if slot < 2 { plane.map(|word| steep.select(word, 0.0)) } else { plane };
        }
    }

    /// For a component of a shape of this kind, in the scope `to`. `is_box_face` gives it the box's planes.
    pub fn on_component(
        &self,
        from: &Scope<W>,
        kind: Kind,
        (to, to_kind): (&Scope<W>, Kind),
        is_box_face: bool,
    ) -> Self {
        // Coordinates and clips stay on the geometry, but a component inherits no planes to be trimmed by later.
        let mut uv_trim = self.carried(from, kind, to);
        uv_trim.trims.iter_mut().for_each(|trim| trim.plane = Linear::zero());
        if is_box_face {
            uv_trim.set_box_planes(to);
        }
        uv_trim.flatten(to_kind);
        uv_trim
    }

    /// `enabled` is for the planes at the sides, and for those at the bottom and top.
    pub fn trim(&mut self, scope: &Scope<W>, enabled: [Truth<W>; 2]) {
        for (slot, trim) in self.trims.iter_mut().enumerate() {
            let is_enabled = enabled[slot / 2];
            // The plane is fixed in space; as a clip in unit coordinates it moves with the shape from here on. A zero
            // that is known ahead stays known, so that `carried` can skip it.
            trim.clip = match trim.plane.is_known_zero() || is_enabled.0.is_known_zero() {
                true => Linear::zero(),
                false => trim.plane.within(scope).map(|word| is_enabled.select(word, 0.0)),
            };
        }
    }

    /// Whether a clip passes through the shape's scope.
    pub fn is_clipped(&self, kind: Kind) -> Truth<W> {
        self.trims
            .iter()
            .fold(false.into(), |any, trim| any | trim.clip.range(kind)[1].gt(TRIM_TOLERANCE))
    }

    /// Twelve words for each set: for u and then v, the gradient, the offset and the factors of the mesh's own.
    pub fn uv_words(&self) -> impl Iterator<Item = Float<W>> {
        self.sets
            .iter()
            .flat_map(|set| set.coordinates)
            .flat_map(|coordinate| coordinate.linear.words().into_iter().chain(coordinate.of_mesh))
    }
}

impl<W: Word> Shape<W> {
    /// Applies `op` to the set with this number, which is one of `uv_sets`. `values` are those of its arguments.
    pub fn map_uv<E>(
        &self,
        uv_trim: &mut UvTrimState<W>,
        (uv_sets, kind): (&[u8], Kind),
        (set, op): (u8, &UvOp<E>),
        values: &[Float<W>],
        around: impl FnOnce() -> Surroundings<W>,
    ) {
        let (source, frame) = match *op {
            UvOp::CopyFrom(source) => (source, Frame::Scope),
            UvOp::Setup { frame, .. } => (set, frame),
            _ => (set, Frame::Scope),
        };
        let slots = [set, source]
            .map(|set| uv_sets.iter().position(|&known| known == set).unwrap_or_default());
        uv_trim.map(slots, op, values, (&self.scope, kind), || self.frame(frame, around));
    }
}

/// The sine of 40°: an edge that rises less is horizontal.
pub const STEEP: f32 = 0.642_787_6;
