//! What a rule does with a shape. Each step means what the CGA operation in its description does.

use graftal_core::graph::{
    self, Comp, Expr, Extrusion, FaceTest, Frame, Insert, Mode, Operator, Paint, Part, ScopeOp,
    Side, Sizing, Slope, Split, UnaryOp,
};
use graftal_core::mesh;

use super::{Condition, Number};

/// An axis of a shape's scope. There will never be a fourth, so a `match` needs no other arm.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[expect(missing_docs, reason = "the names say it all")]
pub enum Axis {
    X,
    Y,
    Z,
}

impl Axis {
    pub(super) fn to_core(self) -> graph::Axis {
        graph::Axis::ALL[self as usize]
    }
}

/// Faces, by their normal in the shape's scope. The front faces +z, and the right +x.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[expect(missing_docs, reason = "the names say it all")]
pub enum Faces {
    Front,
    Back,
    Left,
    Right,
    Top,
    Bottom,
    /// All that are not horizontal: CGA's `side`.
    Sides,
    All,
}

impl Faces {
    fn selector(self) -> Expr {
        let side = |side| Expr::Face(FaceTest::Side(Frame::Scope, side));
        let horizontal = Expr::Face(FaceTest::Slope(Frame::Scope, Slope::Horizontal));
        match self {
            Self::Front => side(Side::Front),
            Self::Back => side(Side::Back),
            Self::Left => side(Side::Left),
            Self::Right => side(Side::Right),
            Self::Top => side(Side::Top),
            Self::Bottom => side(Side::Bottom),
            Self::Sides => Expr::unary(UnaryOp::Not, horizontal),
            Self::All => true.into(),
        }
    }
}

/// A built-in mesh. Round ones have 16 sides.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[expect(missing_docs, reason = "the names say it all")]
pub enum Primitive {
    Cube,
    Quad,
    Disk,
    Cylinder,
    Cone,
    Sphere,
}

/// The size of one part of a split.
#[derive(Clone, Debug)]
pub struct Size(Part);

impl Size {
    /// Exactly this long.
    pub fn absolute(metres: impl Into<Number>) -> Self {
        Self(Part { sizing: Sizing::Absolute, size: metres.into().0 })
    }

    /// This share of the scope: `'share`.
    pub fn relative(share: impl Into<Number>) -> Self {
        Self(Part { sizing: Sizing::Relative, size: share.into().0 })
    }

    /// About this long, stretched to fill what the others leave: `~metres`.
    pub fn floating(metres: impl Into<Number>) -> Self {
        Self(Part { sizing: Sizing::Floating, size: metres.into().0 })
    }
}

/// Steps with an end.
#[derive(Clone, Debug)]
#[must_use]
pub struct Body {
    pub(super) steps: Vec<Operator>,
    pub(super) end: End,
}

#[derive(Clone, Debug)]
pub(super) enum End {
    Rule(String),
    /// With a body for each port.
    Operator(Box<Operator>, Vec<Body>),
}

/// Changes to a shape, in order. The methods that return a [`Body`] end them.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Steps(Vec<Operator>);

fn triple(x: impl Into<Number>, y: impl Into<Number>, z: impl Into<Number>) -> [Expr; 3] {
    [x.into().0, y.into().0, z.into().0]
}

impl Steps {
    /// No change yet.
    pub fn new() -> Self {
        Self::default()
    }

    fn then(mut self, step: Operator) -> Self {
        self.0.push(step);
        self
    }

    fn end(self, operator: Operator, bodies: Vec<Body>) -> Body {
        Body { steps: self.0, end: End::Operator(Box::new(operator), bodies) }
    }

    /// Moves along the scope's axes: `t(x, y, z)`.
    pub fn translate(
        self,
        x: impl Into<Number>,
        y: impl Into<Number>,
        z: impl Into<Number>,
    ) -> Self {
        let mode = Mode::Relative;
        let frame = Frame::Scope;
        self.then(Operator::Scope(ScopeOp::Translate { mode, frame, by: triple(x, y, z) }))
    }

    /// Turns about the scope's axes, in degrees: `rotate(rel, scope, x, y, z)`.
    pub fn rotate(self, x: impl Into<Number>, y: impl Into<Number>, z: impl Into<Number>) -> Self {
        let mode = Mode::Relative;
        let frame = Frame::Scope;
        let degrees = triple(x, y, z);
        self.then(Operator::Scope(ScopeOp::Rotate { mode, frame, about_center: false, degrees }))
    }

    /// Sets the scope's size: `s(x, y, z)`.
    pub fn resize(self, x: impl Into<Number>, y: impl Into<Number>, z: impl Into<Number>) -> Self {
        self.then(Operator::Scope(ScopeOp::Resize(triple(x, y, z))))
    }

    /// Raises a prism over each face: `extrude(distance)`.
    pub fn extrude(self, distance: impl Into<Number>) -> Self {
        self.then(Operator::Extrude(Extrusion::FaceNormal, distance.into().0))
    }

    /// Sets the colour in sRGB, from 0 to 1: `color(red, green, blue)`.
    pub fn color(
        self,
        red: impl Into<Number>,
        green: impl Into<Number>,
        blue: impl Into<Number>,
    ) -> Self {
        let [red, green, blue] = triple(red, green, blue).map(Some);
        self.then(Operator::Paint(Paint::Channels([red, green, blue, None])))
    }

    /// Replaces the geometry by one that fills the scope: `primitiveCube()` and the other primitives.
    pub fn primitive(self, primitive: Primitive) -> Self {
        self.then(Operator::Insert(Insert::new(match primitive {
            Primitive::Cube => mesh::Primitive::Cube,
            Primitive::Quad => mesh::Primitive::Quad,
            Primitive::Disk => mesh::Primitive::Disk,
            Primitive::Cylinder => mesh::Primitive::Cylinder,
            Primitive::Cone => mesh::Primitive::Cone,
            Primitive::Sphere => mesh::Primitive::Sphere,
        })))
    }

    /// Adds the shape to the scene.
    pub fn leaf(self) -> Body {
        self.end(Operator::Terminal, Vec::new())
    }

    /// Drops the shape: `NIL`.
    pub fn discard(self) -> Body {
        self.end(Operator::Discard, Vec::new())
    }

    /// Hands the shape to a rule.
    pub fn rule(self, name: impl Into<String>) -> Body {
        Body { steps: self.0, end: End::Rule(name.into()) }
    }

    /// Hands a copy to each body: `[ … ] [ … ]`.
    pub fn each(self, bodies: impl IntoIterator<Item = Body>) -> Body {
        match bodies.into_iter().collect::<Vec<_>>() {
            bodies if bodies.is_empty() => self.discard(),
            bodies => self.end(Operator::Fork(bodies.len() as u32), bodies),
        }
    }

    /// Hands the shape to one of two bodies: `case … else`.
    pub fn case(self, condition: Condition, then: Body, otherwise: Body) -> Body {
        self.end(Operator::Case(vec![condition.0]), vec![then, otherwise])
    }

    /// Cuts the shape into parts: `split(axis) { … }`.
    ///
    /// ```
    /// # use graftal::{Generator, Options, Shapes};
    /// # use graftal::rules::{Axis, Rules, Size, Steps};
    /// let yard = (Size::relative(0.25), Steps::new().discard());
    /// let house = (Size::floating(1.0), Steps::new().extrude(6.0).leaf());
    /// let mut rules = Rules::new();
    /// rules.define("Lot", Steps::new().split(Axis::X, [yard, house]));
    ///
    /// let lot = Shapes::grid([20.0, 10.0], [1, 1])?;
    /// let scene = Generator::new(&rules.build("Lot")?)?.generate(&lot, &Options::new())?;
    /// assert_eq!(scene.bounds(), Some([[5.0, 0.0, 0.0], [20.0, 6.0, 10.0]]));
    /// # Ok::<(), graftal::Error>(())
    /// ```
    pub fn split(self, axis: Axis, parts: impl IntoIterator<Item = (Size, Body)>) -> Body {
        self.cut(axis, parts, false)
    }

    /// Cuts it into these parts over and over: `split(axis) { … }*`.
    pub fn repeat(self, axis: Axis, parts: impl IntoIterator<Item = (Size, Body)>) -> Body {
        self.cut(axis, parts, true)
    }

    fn cut(self, axis: Axis, parts: impl IntoIterator<Item = (Size, Body)>, repeats: bool) -> Body {
        let (sizes, bodies): (Vec<_>, _) =
            parts.into_iter().map(|(size, body)| (size.0, body)).unzip();
        self.end(Operator::Split(Split::new(axis.to_core(), sizes, repeats)), bodies)
    }

    /// Hands each face to the first body that selects it: `comp(f) { … }`.
    pub fn faces(self, choices: impl IntoIterator<Item = (Faces, Body)>) -> Body {
        let (selectors, bodies) =
            choices.into_iter().map(|(faces, body)| (faces.selector(), body)).unzip();
        self.end(Operator::Comp(Comp::faces(selectors)), bodies)
    }
}
