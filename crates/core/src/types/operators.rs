//! The operators whose formulas depend on how they are set up.
//!
//! `E` is the type of an argument. The graph puts its expressions there; formulas take the arguments' values apart
//! from the operator, and never look at an `E`.

use super::{Axis, Frame, Mode, Value};

/// Changes of the scope. The geometry follows it.
#[derive(Clone, Debug, PartialEq)]
pub enum ScopeOp<E> {
    Translate {
        mode: Mode,
        frame: Frame,
        by: [E; 3],
    },
    /// About x, then y, then z, through the scope's origin or its centre.
    Rotate {
        mode: Mode,
        frame: Frame,
        about_center: bool,
        degrees: [E; 3],
    },
    Resize([E; 3]),
    /// Remembers the scope's centre for `Center`.
    Anchor,
    /// Moves along the marked axes of the scope until its centre is level with the anchor.
    Center([bool; 3]),
}

impl<E> ScopeOp<E> {
    pub fn arguments(&self) -> Option<&[E; 3]> {
        match self {
            Self::Translate { by: values, .. }
            | Self::Rotate { degrees: values, .. }
            | Self::Resize(values) => Some(values),
            Self::Anchor | Self::Center(_) => None,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Sizing {
    Absolute,
    /// A fraction of the scope.
    Relative,
    /// Stretches or shrinks to fill what the others leave.
    Floating,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Part<E> {
    pub sizing: Sizing,
    pub size: E,
}

/// Consecutive parts that are laid once, or over and over.
#[derive(Clone, Debug, PartialEq)]
pub struct Run<E> {
    pub parts: Vec<Part<E>>,
    pub repeats: bool,
}

/// A split pattern in normal form. Nested groups are flattened: a repeat inside a repeat runs once
/// for each turn of the outer one, which already fills the length.
#[derive(Clone, Debug, PartialEq)]
pub struct Split<E> {
    pub axis: Axis,
    pub runs: Vec<Run<E>>,
    /// Whether the scope of a part shrinks to its geometry.
    pub adjust: bool,
    /// What each part is called, for its [siblings](super::Sibling). Those past the end have no name.
    pub names: Vec<Value>,
    /// Whether parts leave with the whole shape, for a [`Cut`](crate::graph::Cut) to finish.
    pub snaps: bool,
}

impl<E> Split<E> {
    pub fn new(axis: Axis, parts: impl IntoIterator<Item = Part<E>>, repeats: bool) -> Self {
        Self::of_runs(axis, vec![Run { parts: parts.into_iter().collect(), repeats }], true)
    }

    pub fn of_runs(axis: Axis, runs: Vec<Run<E>>, adjust: bool) -> Self {
        Self { axis, runs, adjust, names: Vec::new(), snaps: false }
    }

    pub fn parts(&self) -> impl Iterator<Item = &Part<E>> {
        self.runs.iter().flat_map(|run| &run.parts)
    }
}

/// A change of one set of texture coordinates.
#[derive(Clone, Debug, PartialEq)]
pub enum UvOp<E> {
    /// Stores a projection along two axes of the scope or the world. `skew` lets u follow the third axis.
    Setup {
        frame: Frame,
        axes: [Axis; 2],
        tile: [Part<E>; 2],
        offset: Box<[E; 2]>,
        skew: E,
    },
    /// Takes the coordinates from the stored projection.
    Project,
    /// A row for the new u and one for the new v: the factor of u, that of v, and what is added.
    Transform(Box<[[E; 3]; 2]>),
    /// Stretches the marked ones of u and v to run from 0 to 1; with `uniform`, both by the same factor.
    Normalize {
        marked: [bool; 2],
        uniform: bool,
    },
    Tile([Part<E>; 2]),
    CopyFrom(u8),
}

impl<E> UvOp<E> {
    /// In the order in which [`Shape::map_uv`](crate::formulas::Shape::map_uv) takes their values.
    pub fn arguments(&self) -> Vec<&E> {
        match self {
            Self::Setup { tile, offset, skew, .. } => {
                tile.iter().map(|part| &part.size).chain(&**offset).chain([skew]).collect()
            }
            Self::Transform(rows) => rows.iter().flatten().collect(),
            Self::Tile(tile) => tile.iter().map(|part| &part.size).collect(),
            Self::Project | Self::Normalize { .. } | Self::CopyFrom(_) => Vec::new(),
        }
    }
}
