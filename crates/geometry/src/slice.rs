//! One part of a split.

use std::borrow::Cow;
use std::sync::Arc;

use glam::{DMat3, DVec3};
use graftal_core::formulas::Scope;
use graftal_core::mesh::{Geometry, Mesh};

use crate::cut::{Plane, cut};
use crate::measure::{Bounds, is_closed};
use crate::placed::{self, Placed, ROUNDING};
use crate::prism::is_prism;

/// The part between two planes across `axis`, or `None` if nothing is there. Closed solids are
/// capped.
///
/// `start` and `size` are measured from the scope's origin and have the sign of its size. With
/// `adjust` the part's scope shrinks to its geometry. `shared` is the graph's table of meshes.
pub fn slice(
    scope: &Scope,
    geometry: &Geometry,
    shared: &[Arc<Mesh>],
    axis: usize,
    start: f32,
    size: f32,
    adjust: bool,
) -> Option<Placed> {
    let mut span = Span::new(scope, axis, start, size)?;
    let mesh = geometry.mesh(shared);
    let tolerance = ROUNDING.min((span.high - span.low) / 4.0);
    [span.low, span.high] = [span.low, span.high].map(|level| snap(mesh, axis, level, tolerance));
    let part = between(mesh, axis, [span.low, span.high], tolerance)?;
    Some(Slab::new(part, geometry, axis, [span.low, span.high], adjust).within(scope, span))
}

/// Cuts the floors of a prism once. It remembers the last mesh, since a split asks for its parts in a row.
#[derive(Default)]
pub struct PrismSlicer {
    /// The geometry, the axis and `adjust`, and the slab if it is a prism.
    last: Option<((Geometry, usize, bool), Option<Slab>)>,
}

impl PrismSlicer {
    /// What [`slice`] gives, to the bit, if the geometry is a prism along the axis and the part lies between
    /// its ends. All such parts share one mesh. The geometry must have a mesh of its own.
    pub fn slice(
        &mut self,
        scope: &Scope,
        geometry: &Geometry,
        (axis, adjust): (usize, bool),
        [start, size]: [f32; 2],
    ) -> Option<Placed> {
        let span =
            Span::new(scope, axis, start, size).filter(|span| span.is_clear_of_the_ends())?;
        self.last.take_if(|((known, known_axis, known_adjust), _)| {
            !Arc::ptr_eq(known.mesh(&[]), geometry.mesh(&[]))
                || known.kind() != geometry.kind()
                || *known_axis != axis
                || *known_adjust != adjust
        });
        let cut = || ((geometry.clone(), axis, adjust), Slab::of_prism(geometry, axis, adjust));
        let (_, slab) = self.last.get_or_insert_with(cut);
        Some(slab.clone()?.moved_to(span).within(scope, span))
    }
}

/// The place of a part along an axis of a scope.
#[derive(Clone, Copy)]
struct Span {
    axis: usize,
    /// In metres.
    start: f64,
    size: f64,
    /// In unit coordinates.
    low: f64,
    high: f64,
}

impl Span {
    /// `None` if it is empty.
    fn new(scope: &Scope, axis: usize, start: f32, size: f32) -> Option<Self> {
        let whole = DVec3::from(scope.size)[axis];
        let start = f64::from(start);
        let size = f64::from(size);
        let low = start / whole;
        let high = (start + size) / whole;
        (low < high && high.is_finite()).then_some(Self { axis, start, size, low, high })
    }

    /// Whether its two planes are too far from the scope's ends, and from each other, to be taken for them.
    fn is_clear_of_the_ends(self) -> bool {
        self.low.min(self.high - self.low).min(1.0 - self.high) > ROUNDING
    }
}

fn between(mesh: &Mesh, axis: usize, [low, high]: [f64; 2], tolerance: f64) -> Option<Mesh> {
    let is_closed = is_closed(mesh);
    let mut part = Cow::Borrowed(mesh);
    for (level, keep, is_inside) in [(low, 1.0, low > 0.0), (high, -1.0, high < 1.0)] {
        let plane = Plane { axis, level, keep, tolerance };
        if is_inside && let Some(rest) = cut(&part.positions, &part.faces, plane, is_closed) {
            part = Cow::Owned(rest);
        }
    }
    (!part.faces.is_empty()).then(|| part.into_owned())
}

/// A part's geometry, and its box in the unit coordinates of the whole.
#[derive(Clone)]
struct Slab {
    bounds: Bounds,
    geometry: Geometry,
}

impl Slab {
    fn new(
        mut part: Mesh,
        whole: &Geometry,
        axis: usize,
        [low, high]: [f64; 2],
        adjust: bool,
    ) -> Self {
        let mut bounds = Bounds::UNIT;
        bounds.min[axis] = low;
        bounds.max[axis] = high;
        let flat_axis = whole.kind().flat_axis();
        if adjust {
            let tight = Bounds::of(part.positions.iter().copied());
            for spanned in (0..3).filter(|&other| Some(other) != flat_axis) {
                bounds.min[spanned] = tight.min[spanned];
                bounds.max[spanned] = tight.max[spanned];
            }
        }
        placed::normalize(&mut part.positions, bounds);
        let geometry = match flat_axis {
            Some(flat_axis) => placed::polygon(part, flat_axis),
            None => placed::solid(part),
        };
        Self { bounds, geometry }
    }

    /// The one slab that all spans [clear of the ends](Span::is_clear_of_the_ends) cut from a prism.
    ///
    /// Their planes cross only edges that run straight along the axis, so the other two coordinates of each
    /// crossing are exact, and the levels become 0 and 1. That fails where a cut welds two vertices, since
    /// their walls then lean. For such a prism, and for any other mesh, this gives `None`.
    fn of_prism(geometry: &Geometry, axis: usize, adjust: bool) -> Option<Self> {
        let mesh = Some(geometry.mesh(&[])).filter(|mesh| is_prism(mesh, axis))?;
        let levels = [0.25, 0.5];
        let part = between(mesh, axis, levels, ROUNDING)?;
        (part.positions.len() == mesh.positions.len())
            .then(|| Self::new(part, geometry, axis, levels, adjust))
    }

    fn moved_to(mut self, span: Span) -> Self {
        self.bounds.min[span.axis] = span.low;
        self.bounds.max[span.axis] = span.high;
        self
    }

    fn within(self, scope: &Scope, span: Span) -> Placed {
        let Self { bounds, geometry } = self;
        let whole = DVec3::from(scope.size);
        let mut corner = bounds.min * whole;
        let mut extent = bounds.size() * whole;
        // A part that reaches both planes keeps its nominal size, so equal parts are equal to the bit.
        if bounds.min[span.axis] == span.low && bounds.max[span.axis] == span.high {
            corner[span.axis] = span.start;
            extent[span.axis] = span.size;
        }
        Placed::within(scope, DMat3::IDENTITY, corner, extent, geometry)
    }
}

/// The nearest level of a vertex or of the scope's ends, if there is one within the tolerance.
fn snap(mesh: &Mesh, axis: usize, level: f64, tolerance: f64) -> f64 {
    let distance = |other: &f64| (other - level).abs();
    let near = |other: &f64| distance(other) <= tolerance;
    let vertices = mesh.positions.iter().map(|position| position[axis]).filter(near);
    let nearest = || vertices.min_by(|a, b| distance(a).total_cmp(&distance(b)));
    [0.0, 1.0].into_iter().find(near).or_else(nearest).unwrap_or(level)
}
