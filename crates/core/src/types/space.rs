//! Axes and coordinate systems.

use glam::{DAffine3, DMat3, DVec2, DVec3, dvec3};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Axis {
    X,
    Y,
    Z,
}

impl Axis {
    pub const ALL: [Self; 3] = [Self::X, Self::Y, Self::Z];

    pub fn index(self) -> usize {
        self as usize
    }
}

/// A coordinate system. `Object` is the scope that the initial shape started with.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Frame {
    Scope,
    Pivot,
    Object,
    World,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Mode {
    Absolute,
    Relative,
}

/// Where an initial shape's own coordinates lie in the scene. Terminals are relative to this, so a
/// building is the same alone or in a country-sized file.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Placement {
    pub origin: DVec3,
    /// The shape's x axis as a unit (x, z) in the scene. Far from a map's origin, local east is not
    /// the map's east.
    pub east: DVec2,
}

impl Placement {
    pub fn at(origin: DVec3) -> Self {
        Self { origin, east: DVec2::X }
    }

    /// From the shape's coordinates to the scene's.
    pub fn transform(&self) -> DAffine3 {
        let DVec2 { x, y: z } = self.east;
        let turn = DMat3::from_cols(dvec3(x, 0.0, z), DVec3::Y, dvec3(-z, 0.0, x));
        DAffine3::from_mat3_translation(turn, self.origin)
    }
}
