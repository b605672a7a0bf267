//! What an expression can ask about the current shape, a face, or the neighbours in a split.

use super::{Axis, Frame, Type};

/// A float that describes the current shape.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum ShapeProperty {
    Size(Axis),
    /// Of the scope, relative to the pivot.
    Translation(Axis),
    /// Of the scope, relative to the pivot, as Euler angles.
    Rotation(Axis),
    /// The height of the scope's origin in the scene.
    Elevation,
    Area,
    SplitIndex,
    SplitTotal,
    CompIndex,
    CompTotal,
    /// Where the initial shape's scope starts, in the scene.
    InitialOrigin(Axis),
    /// Red, green, blue or opacity, from 0 to 1.
    Color(u8),
}

/// Which way a normal mostly points.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Side {
    Front,
    Back,
    Left,
    Right,
    Top,
    Bottom,
}

/// A class of angles between a normal and the xz-plane.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Slope {
    Horizontal,
    Aslant,
    Vertical,
    Nutant,
}

/// A question about the face that a selector is looking at. Frames are those of the shape that is
/// being split. `Index` is a float; the others are bools.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum FaceTest {
    Side(Frame, Side),
    Slope(Frame, Slope),
    /// It has an edge that no other face has.
    Border,
    Roof(RoofEdge),
    Index,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum RoofEdge {
    Eave,
    Hip,
    Valley,
    Ridge,
}

/// What a split tells each part about itself and its neighbours, in a variable.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Sibling {
    /// The [names](super::Split::names) of the parts before and after; empty at an end.
    PreviousName,
    NextName,
    /// Never negative; 0 at an end.
    PreviousSize,
    NextSize,
    /// These have the sign of the scope's size.
    Start,
    Size,
    NextStart,
}

impl Sibling {
    /// All that a [`Cut`](crate::graph::Cut) needs.
    pub const SPAN: [Self; 5] =
        [Self::Start, Self::Size, Self::NextStart, Self::PreviousSize, Self::NextSize];

    pub fn ty(self) -> Type {
        if matches!(self, Self::PreviousName | Self::NextName) { Type::Text } else { Type::Float }
    }
}
