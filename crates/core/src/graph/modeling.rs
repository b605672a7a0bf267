//! The operators that remake geometry, and those that map textures onto it.

use super::{Axis, Expr, Frame, Side, Split};

/// How the components that one selector takes become shapes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Merge {
    #[default]
    Each,
    All,
    /// A shape for each set of faces that share edges.
    Connected,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Component {
    #[default]
    Faces,
    Edges,
    FaceEdges,
    Vertices,
    FaceVertices,
    /// The faces of each material.
    Materials,
    /// Each hole as a face.
    Holes,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Keep {
    All,
    Inside,
    Border,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Roof {
    Gable,
    Hip,
    Pyramid,
    Shed,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FacePick {
    Index,
    Largest,
    Lowest,
    /// The one whose picked edge is best.
    Any,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum EdgePick {
    Index,
    Longest,
    Lowest,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Domain {
    Surface,
    Volume,
    Scope,
}

/// Operators that run only in the host stage. Each lists its arguments, which are floats; a switch is 0
/// or 1. They have one port unless said otherwise. Where nothing is left, no shape goes on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Modeling {
    /// Distance; negative is inward.
    Offset(Keep),
    /// Angle or height; overhang at the eaves and at the gables; edge, or −1 for none.
    Roof {
        roof: Roof,
        by_height: bool,
    },
    /// Height.
    Taper,
    /// Greatest height; then base height and angle for the front, back, right and left.
    Envelope,
    /// The longest line of division.
    Convexify,
    /// Tolerance.
    Cleanup {
        merge_faces: bool,
    },
    /// The share of vertices to remove.
    Reduce,
    DeleteHoles,
    /// Whether neighbouring faces share their normals.
    Smooth(bool),
    /// A switch for each axis. The geometry is mirrored in the scope, or the scope over the geometry.
    Mirror,
    MirrorScope,
    /// Degrees about the pivot's axes.
    RotateScope,
    /// All axes, or one.
    AlignToAxes(Frame, Option<Axis>),
    /// Face index and edge index, which count only where they pick.
    AlignToGeometry {
        up: Axis,
        face: FacePick,
        edge: EdgePick,
    },
    /// Corner. The axes are renamed in a circle this many times.
    SetPivot(u8),
    /// Two ports: the rectangles, and the remainder.
    InnerRectangle {
        along_edge: bool,
        merges: [Merge; 2],
    },
    /// Each face becomes its rectangle.
    InnerRectangles,
    /// Widths at the front, right, back and left, 0 for none. Two ports: that frame, and the remainder.
    Frame,
    /// Count; then the standard deviation along each axis. A normal distribution has its mean at a side of
    /// the scope, or at its centre.
    Scatter {
        domain: Domain,
        gaussian: Option<Option<Side>>,
    },
}

impl Modeling {
    /// The operator's name, and the number of its arguments.
    pub fn signature(self) -> (&'static str, usize) {
        match self {
            Self::Offset(_) => ("offset", 1),
            Self::Roof { roof: Roof::Gable, .. } => ("roofGable", 4),
            Self::Roof { roof: Roof::Hip, .. } => ("roofHip", 4),
            Self::Roof { roof: Roof::Pyramid, .. } => ("roofPyramid", 4),
            Self::Roof { roof: Roof::Shed, .. } => ("roofShed", 4),
            Self::Taper => ("taper", 1),
            Self::Envelope => ("envelope", 9),
            Self::Convexify => ("convexify", 1),
            Self::Cleanup { .. } => ("cleanupGeometry", 1),
            Self::Reduce => ("reduceGeometry", 1),
            Self::InnerRectangles => ("innerRect", 0),
            Self::DeleteHoles => ("deleteHoles", 0),
            Self::Smooth(_) => ("setNormals", 0),
            Self::Mirror => ("mirror", 3),
            Self::MirrorScope => ("mirrorScope", 3),
            Self::RotateScope => ("rotateScope", 3),
            Self::AlignToAxes(..) => ("alignScopeToAxes", 0),
            Self::AlignToGeometry { .. } => ("alignScopeToGeometry", 2),
            Self::SetPivot(_) => ("setPivot", 1),
            Self::InnerRectangle { .. } => ("innerRectangle", 0),
            Self::Frame => ("shapeL, U or O", 4),
            Self::Scatter { .. } => ("scatter", 4),
        }
    }

    /// Whether it works on faces. An edge, a point or a face without area then goes on as it is, by the last port.
    pub fn needs_area(self) -> bool {
        !matches!(
            self,
            Self::Mirror
                | Self::MirrorScope
                | Self::RotateScope
                | Self::AlignToAxes(..)
                | Self::AlignToGeometry { .. }
                | Self::SetPivot(_)
                | Self::Scatter { .. }
        )
    }

    pub fn multiplies_faces(self) -> bool {
        matches!(
            self,
            Self::Offset(_) | Self::Roof { .. } | Self::Taper | Self::Envelope | Self::Frame
        )
    }

    pub fn ports(self) -> usize {
        if matches!(self, Self::InnerRectangle { .. } | Self::Frame) { 2 } else { 1 }
    }
}

/// Moves edges inward. Each goes to the port of the first selector that holds for it, with the strip that
/// it has passed over; the last port takes the remainder.
#[derive(Clone, Debug, PartialEq)]
pub struct Setback {
    /// A float, or an array with one for each edge.
    pub distance: Expr,
    /// They see an edge as a face whose normal points outward in the plane of the shape.
    pub selectors: Vec<Expr>,
    /// One for each port.
    pub merges: Vec<Merge>,
}

/// Cuts along lines of constant u (the split's axis is x) or v (y). A shape without texture coordinates
/// has u and v along the first two axes that it spans.
#[derive(Clone, Debug, PartialEq)]
pub struct UvSplit {
    pub set: u8,
    /// Whether sizes are metres on the surface, not texture coordinates.
    pub in_metres: bool,
    pub split: Split,
}
