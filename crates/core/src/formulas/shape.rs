//! The fixed-size part of a shape, and the operators that need nothing else.

use std::array::from_fn;

use super::{Axes, Pose, Scope, UvTrimState, Vector};
use crate::arith::{Float, Int, Word};
use crate::id::ShapeId;
use crate::types::{
    ASSET_WORDS, Frame, Kind, MeshId, Mode, ScopeOp, ShapeProperty, TERMINAL_WORDS,
};

/// The extent of a terminal's mesh along an axis where it has none. A disk would otherwise not know which of its sides
/// is up once it is mirrored.
const HAIR: f32 = 1e-12;

/// Everything about a shape but its variables and, unless it is of fixed size, its mesh.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Shape<W = u32> {
    pub scope: Scope<W>,
    pub pivot: Pose<W>,
    /// The point that `center` centres on.
    pub anchor: Vector<W>,
    pub id: ShapeId<W>,
    /// The index of the initial shape.
    pub initial: Int<W>,
    /// The [`MeshId`], shifted to the high byte.
    pub mesh: Int<W>,
    pub color: Int<W>,
    /// How many rules have been entered on the way here.
    pub depth: Int<W>,
    /// Index and total of the last split.
    pub split: [Float<W>; 2],
    /// Index and total of the last component split.
    pub comp: [Float<W>; 2],
}

/// What all descendants of one initial shape have in common.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Surroundings<W = u32> {
    /// The scope that the initial shape started with.
    pub object: Pose<W>,
    /// Where the initial shape's coordinates start, in the scene.
    pub placement: Vector<W>,
    /// Which way their x axis points there.
    pub east: Vector<W>,
}

/// Lists a struct's words and builds it from them, in one order.
macro_rules! words {
    ($type:ident, $count:expr, |$this:ident| $list:expr, |$next:ident| $build:expr) => {
        impl<W: Word> $type<W> {
            pub const WORDS: usize = $count;

            #[inline]
            pub fn to_words(&self) -> [W; $count] {
                let $this = self;
                let (vectors, rest) = $list;
                let mut words = [W::constant(0); $count];
                let (front, back) = words.split_at_mut(3 * vectors.len());
                for (words, Vector(components)) in front.chunks_exact_mut(3).zip(vectors) {
                    words.copy_from_slice(&components.map(|component| component.0));
                }
                back.copy_from_slice(&rest);
                words
            }

            pub fn from_words(mut word: impl FnMut(usize) -> W) -> Self {
                let mut index = 0;
                let $next = &mut || {
                    index += 1;
                    word(index - 1)
                };
                $build
            }
        }
    };
}

fn vector<W>(next: &mut impl FnMut() -> W) -> Vector<W> {
    Vector(from_fn(|_| Float(next())))
}

fn pose<W>(next: &mut impl FnMut() -> W) -> Pose<W> {
    Pose { origin: vector(next), axes: Axes(from_fn(|_| vector(next))) }
}

words!(
    Surroundings,
    18,
    |this| {
        let [x, y, z] = this.object.axes.0;
        ([this.object.origin, x, y, z, this.placement, this.east], [])
    },
    |next| Self { object: pose(next), placement: vector(next), east: vector(next) }
);

words!(
    Shape,
    40,
    |this| {
        let [x, y, z] = this.scope.axes.0;
        let [px, py, pz] = this.pivot.axes.0;
        let Self { id, initial, mesh, color, depth, split, comp, .. } = this;
        (
            [
                this.scope.origin,
                x,
                y,
                z,
                this.scope.size,
                this.pivot.origin,
                px,
                py,
                pz,
                this.anchor,
            ],
            [
                id.low.0, id.high.0, initial.0, mesh.0, color.0, depth.0, split[0].0, split[1].0,
                comp[0].0, comp[1].0,
            ],
        )
    },
    |next| {
        let Pose { origin, axes } = pose(next);
        Self {
            scope: Scope { origin, axes, size: vector(next) },
            pivot: pose(next),
            anchor: vector(next),
            id: ShapeId { low: Int(next()), high: Int(next()) },
            initial: Int(next()),
            mesh: Int(next()),
            color: Int(next()),
            depth: Int(next()),
            split: from_fn(|_| Float(next())),
            comp: from_fn(|_| Float(next())),
        }
    }
);

impl<W: Word> Shape<W> {
    pub fn enter_rule(&mut self) {
        self.id = self.id.called();
        self.depth = self.depth + 1;
    }

    /// A copy that is the child at `place`.
    pub fn child(&self, place: impl Into<Int<W>>) -> Self {
        Self { id: self.id.child(place.into()), ..*self }
    }

    /// The child for the face at `index`. Its scope becomes its pivot too.
    pub fn face(&self, index: u32, scope: Scope<W>) -> Self {
        Self { scope, pivot: scope.pose(), ..self.child(index) }
    }

    pub fn set_mesh(&mut self, mesh: MeshId) {
        self.mesh = (u32::from(mesh.0) << 24).into();
    }

    /// Gives the scope that a primitive is to fill: this one, or one of `size`.
    pub fn fit(&mut self, is_flat: bool, size: Option<Vector<W>>) {
        if is_flat {
            self.scope = self.scope.laid_in_its_plane();
        }
        self.scope = match size {
            Some(size) => self.scope.standing(size),
            None => self.scope.fitted([1.0, f32::from(!is_flat), 1.0]),
        };
    }

    /// Takes the asset that has these [words](crate::mesh::ASSET_WORDS).
    pub fn insert_asset(&mut self, uv_trim: &mut UvTrimState<W>, words: [W; ASSET_WORDS]) {
        let vector = |first: usize| Vector(from_fn(|axis| Float(words[first + axis])));
        (self.mesh, self.scope) = (Int(words[0]), self.scope.around_asset(vector(1), vector(4)));
        uv_trim.insert(
            Kind::Instance,
            from_fn(|which| from_fn(|end| Float(words[7 + 2 * which + end]))),
        );
    }

    /// `around` is called only for the frames that need it.
    pub fn frame(&self, frame: Frame, around: impl FnOnce() -> Surroundings<W>) -> Pose<W> {
        match frame {
            Frame::Scope => self.scope.pose(),
            Frame::Pivot => self.pivot,
            Frame::Object => around().object,
            Frame::World => Pose { origin: -around().placement, axes: Axes::identity() },
        }
    }

    /// Applies `op`, whose expressions have given `arguments`.
    pub fn transform<E>(
        &mut self,
        op: &ScopeOp<E>,
        arguments: Vector<W>,
        around: impl FnOnce() -> Surroundings<W>,
    ) {
        match *op {
            ScopeOp::Translate { mode, frame, .. } => {
                let frame = self.frame(frame, around);
                let from = if mode == Mode::Absolute { frame.origin } else { self.scope.origin };
                self.scope.origin = from + frame.axes.to_outer(arguments);
            }
            ScopeOp::Rotate { mode, frame, about_center, .. } => {
                let before = self.scope;
                let axes = self.frame(frame, around).axes;
                let turned = axes.then_local(Axes::from_euler(arguments));
                self.scope.axes = match (mode, frame) {
                    (Mode::Absolute, _) | (_, Frame::Scope) => turned,
                    (Mode::Relative, _) => turned.then_local(axes.relative(before.axes)),
                };
                if about_center {
                    self.scope.origin = before.center() - self.scope.half_diagonal();
                }
            }
            ScopeOp::Resize(_) => self.scope.size = arguments,
            ScopeOp::Anchor => self.anchor = self.scope.center(),
            ScopeOp::Center(marked) => {
                let anchor = self.scope.axes.to_local(self.anchor - self.scope.origin);
                for axis in (0..3).filter(|&axis| marked[axis]) {
                    self.scope.slide(axis, anchor.0[axis] - self.scope.size.0[axis] * 0.5);
                }
            }
        }
    }

    /// `None` where the answer needs the shape's mesh.
    pub fn property(
        &self,
        property: ShapeProperty,
        kind: Kind,
        around: impl FnOnce() -> Surroundings<W>,
    ) -> Option<Float<W>> {
        let Self { scope, pivot, .. } = self;
        Some(match property {
            ShapeProperty::Size(axis) => scope.size.0[axis.index()],
            ShapeProperty::Translation(axis) => {
                pivot.axes.0[axis.index()].dot(scope.origin - pivot.origin)
            }
            ShapeProperty::Rotation(axis) => {
                pivot.axes.relative(scope.axes).to_euler().0[axis.index()]
            }
            ShapeProperty::Elevation => scope.origin.0[1] + around().placement.0[1],
            ShapeProperty::Area => scope.area(kind)?,
            ShapeProperty::Color(channel) => {
                ((self.color >> (8 * u32::from(channel % 4))) & 0xff).to_float() / 255.0
            }
            ShapeProperty::SplitIndex => self.split[0],
            ShapeProperty::SplitTotal => self.split[1],
            ShapeProperty::CompIndex => self.comp[0],
            ShapeProperty::CompTotal => self.comp[1],
            ShapeProperty::InitialOrigin(axis) => {
                let around = around();
                (around.placement + around.object.origin).0[axis.index()]
            }
        })
    }

    /// The words of this shape's [`Terminal`](crate::scene::Terminal).
    pub fn terminal(&self, kind: Kind) -> [W; TERMINAL_WORDS] {
        let Scope { origin, axes, size } = self.scope;
        let columns: [Vector<W>; 4] = from_fn(|axis| match axis {
            3 => origin,
            _ if Some(axis) == kind.flat_axis() => axes.0[axis],
            _ if matches!(kind, Kind::Instance | Kind::Mesh) => {
                axes.0[axis].scaled(size.0[axis].equals(0.0).select(HAIR, size.0[axis]))
            }
            _ => axes.0[axis].scaled(size.0[axis]),
        });
        let rest = [self.id.low, self.id.high, self.initial | self.mesh, self.color];
        from_fn(|word| if word < 12 { columns[word % 4].0[word / 4].0 } else { rest[word - 12].0 })
    }
}
