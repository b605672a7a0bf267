//! The faces of rectangles and boxes, and how selectors classify a normal.

use super::{Axes, Scope, Shape, Surroundings, Vector};
use crate::arith::{Float, Truth, Word};
use crate::types::{FaceTest, Frame, Kind, MeshId, RoofEdge, Side, Slope};

/// One of a scope's axes, and whether it is reversed.
type Direction = (usize, bool);

const X: Direction = (0, false);
const Y: Direction = (1, false);
const Z: Direction = (2, false);
const MINUS_X: Direction = (0, true);
const MINUS_Y: Direction = (1, true);
const MINUS_Z: Direction = (2, true);

/// A face's frame in terms of its parent's: x along its first edge, z along its normal.
#[derive(Clone, Copy, Debug)]
pub struct CuboidFace {
    /// Along which axes its first vertex lies at the far end of the parent.
    corner: &'static [usize],
    axes: [Direction; 3],
}

/// The faces of a box or a rectangle, in the order of its mesh.
pub fn faces_of(kind: Kind) -> Option<&'static [CuboidFace]> {
    match kind {
        Kind::RectXY => Some(&[CuboidFace { corner: &[], axes: [X, Y, Z] }]),
        Kind::RectXZ => Some(&[CuboidFace { corner: &[2], axes: [X, MINUS_Z, Y] }]),
        Kind::Box => Some(&[
            CuboidFace { corner: &[], axes: [X, Z, MINUS_Y] },
            CuboidFace { corner: &[1, 2], axes: [X, MINUS_Z, Y] },
            CuboidFace { corner: &[2], axes: [X, Y, Z] },
            CuboidFace { corner: &[0, 2], axes: [MINUS_Z, Y, X] },
            CuboidFace { corner: &[0], axes: [MINUS_X, Y, MINUS_Z] },
            CuboidFace { corner: &[], axes: [Z, Y, MINUS_X] },
        ]),
        _ => None,
    }
}

impl CuboidFace {
    fn direction<W: Word>(parent: Axes<W>, (axis, reversed): Direction) -> Vector<W> {
        if reversed { -parent.0[axis] } else { parent.0[axis] }
    }

    /// In the parent's frame.
    pub fn normal<W: Word>(&self) -> Vector<W> {
        Self::direction(Axes::identity(), self.axes[2])
    }

    /// The face's scope, for a parent that is [unmirrored](Scope::unmirrored).
    fn scope<W: Word>(&self, mut parent: Scope<W>) -> Scope<W> {
        let size = parent.size.0;
        self.corner.iter().for_each(|&axis| parent.slide(axis, size[axis]));
        Scope {
            origin: parent.origin,
            axes: Axes(self.axes.map(|direction| Self::direction(parent.axes, direction))),
            size: Vector([size[self.axes[0].0], size[self.axes[1].0], 0.0.into()]),
        }
    }

    /// The whole of an unmirrored box, along this face's axes.
    pub fn whole_scope<W: Word>(&self, parent: Scope<W>) -> Scope<W> {
        let mut scope = self.scope(parent);
        let depth = parent.size.0[self.axes[2].0];
        scope.slide(2, -depth);
        scope.size.0[2] = depth;
        scope
    }
}

impl<W: Word> Shape<W> {
    /// The faces of a rectangle or a box, each as a shape and as selectors see it.
    pub fn cuboid_faces(&self, kind: Kind) -> impl Iterator<Item = (Self, FaceView<'_, W>)> {
        let whole = self.scope.unmirrored(kind);
        faces_of(kind).into_iter().flatten().zip(0..).map(move |(face, index)| {
            let mut child = self.face(index, face.scope(whole));
            child.set_mesh(MeshId::RECT_XY);
            let normal = child.scope.axes.0[2];
            let on_border = kind != Kind::Box;
            (
                child,
                FaceView {
                    parent: self,
                    index,
                    on_border,
                    normal,
                    scope_normal: face.normal(),
                    edge: None,
                },
            )
        })
    }

    /// One shape for the faces of a box that have a bit in `faces`, and whose shared mesh is `mesh`.
    pub fn merged_faces(&self, faces: u8, mesh: MeshId) -> Self {
        let first = faces.trailing_zeros();
        let scope = faces_of(Kind::Box).unwrap_or_default()[first as usize]
            .whole_scope(self.scope.unmirrored(Kind::Box));
        let mut merged = Self { comp: [0.0.into(), 1.0.into()], ..self.face(first, scope) };
        merged.set_mesh(mesh);
        merged
    }
}

/// A face as a selector sees it.
#[derive(Clone, Copy)]
pub struct FaceView<'a, W = u32> {
    pub parent: &'a Shape<W>,
    pub index: u32,
    pub on_border: bool,
    /// In the coordinates of the initial shape, and in those of the parent's scope.
    pub normal: Vector<W>,
    pub scope_normal: Vector<W>,
    /// For an edge: the normal that gives its slope, in the coordinates of the initial shape, and its part in a roof.
    pub edge: Option<(Vector<W>, Option<RoofEdge>)>,
}

impl<W: Word> FaceView<'_, W> {
    /// The word of the answer.
    pub fn test(&self, test: FaceTest, around: impl FnOnce() -> Surroundings<W>) -> W {
        let normal_in = |frame: Frame| match (self.edge, frame) {
            (Some((normal, _)), _) if matches!(test, FaceTest::Slope(..)) => {
                self.parent.frame(frame, around).axes.to_local(normal)
            }
            (_, Frame::Scope) => self.scope_normal,
            _ => self.parent.frame(frame, around).axes.to_local(self.normal),
        };
        match test {
            FaceTest::Side(frame, side) => normal_in(frame).points_to(side).0,
            FaceTest::Slope(frame, slope) => normal_in(frame).has_slope(slope).0,
            FaceTest::Roof(part) => {
                Truth::from(self.edge.is_some_and(|(_, own)| own == Some(part))).0
            }
            FaceTest::Border => Truth::from(self.on_border).0,
            FaceTest::Index => Float::from(self.index as f32).0,
        }
    }
}

/// Rounding must not decide on which side a face at exactly 45° falls.
const TIE: f32 = 1e-5;
const SIN_11_25: f32 = 0.195_090_32;
const SIN_78_75: f32 = 0.980_785_25;

impl<W: Word> Vector<W> {
    /// Whether a unit normal mostly points to `side`. A tie goes to y, then to z.
    pub fn points_to(self, side: Side) -> Truth<W> {
        let [x, y, z] = self.0;
        let along_y = (y.abs() + TIE).ge(x.abs().max(z.abs()));
        let along_z = !along_y & (z.abs() + TIE).ge(x.abs());
        let along_x = !along_y & !along_z;
        match side {
            Side::Top => along_y & y.gt(0.0),
            Side::Bottom => along_y & y.le(0.0),
            Side::Front => along_z & z.gt(0.0),
            Side::Back => along_z & z.le(0.0),
            Side::Right => along_x & x.gt(0.0),
            Side::Left => along_x & x.le(0.0),
        }
    }

    /// Whether a face with this unit normal has `slope`.
    pub fn has_slope(self, slope: Slope) -> Truth<W> {
        let between = |low: f32, high: f32| self.0[1].gt(low) & self.0[1].le(high);
        match slope {
            Slope::Horizontal => !between(-SIN_78_75, SIN_78_75),
            Slope::Aslant => between(SIN_11_25, SIN_78_75),
            Slope::Vertical => between(-SIN_11_25, SIN_11_25),
            Slope::Nutant => between(-SIN_78_75, -SIN_11_25),
        }
    }
}
