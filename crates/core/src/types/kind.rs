//! The kinds of shape, and the numbers of the meshes that shapes share.

/// A mesh that many terminals share: an index into [`Graph::meshes`](crate::graph::Graph::meshes).
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct MeshId(pub u8);

impl MeshId {
    pub const BOX: Self = Self(0);
    /// The unit square at z = 0, facing +z.
    pub const RECT_XY: Self = Self(1);
    /// The unit square at y = 0, facing +y.
    pub const RECT_XZ: Self = Self(2);
    /// These three are the turtle's, in graphs that have one. A segment is a tube of diameter 1 from the
    /// origin to y = 1, so that its matrix holds its end points exactly.
    pub const SEGMENT: Self = Self(3);
    pub const SPHERE: Self = Self(4);
    pub const DISC: Self = Self(5);
    /// Ids below this are shared meshes, and with [`REVERSED`](Self::REVERSED) set, the same turned over.
    pub const SHARED: u8 = 127;
    pub const REVERSED: u8 = 0x80;
    /// Not a terminal, but an attribute record that belongs to one.
    pub const ATTRIBUTES: Self = Self(127);
    /// Not shared: the scene keeps this terminal's mesh under the terminal's identity.
    pub const OWN: Self = Self(255);

    pub fn reversed(self) -> Self {
        Self(self.0 ^ Self::REVERSED)
    }
}

/// The words that stand for an asset in kernels: its [`MeshId`] in the high byte, its corner, its size, and
/// the least and greatest u and v of its mesh.
pub const ASSET_WORDS: usize = 11;

/// The type of a shape. The first four fit a fixed-size record.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Kind {
    Box,
    /// A rectangle that faces along the scope's z, as a facade does.
    RectXY,
    /// A rectangle that faces along the scope's y, as a lot does.
    RectXZ,
    /// Any other shared mesh.
    Instance,
    PolygonXY,
    PolygonXZ,
    Mesh,
    /// Not a shape, but an L-system's string.
    Modules,
}

impl Kind {
    pub const ALL: [Self; 8] = [
        Self::Box,
        Self::RectXY,
        Self::RectXZ,
        Self::Instance,
        Self::PolygonXY,
        Self::PolygonXZ,
        Self::Mesh,
        Self::Modules,
    ];

    pub const FIXED_SIZE: [Self; 4] = [Self::Box, Self::RectXY, Self::RectXZ, Self::Instance];

    pub fn of_shared(mesh: MeshId) -> Self {
        match mesh {
            MeshId::BOX => Self::Box,
            MeshId::RECT_XY => Self::RectXY,
            MeshId::RECT_XZ => Self::RectXZ,
            _ => Self::Instance,
        }
    }

    /// The mesh of a rectangle or a box.
    pub fn mesh(self) -> Option<MeshId> {
        [MeshId::BOX, MeshId::RECT_XY, MeshId::RECT_XZ]
            .into_iter()
            .find(|&mesh| Self::of_shared(mesh) == self)
    }

    pub fn is_fixed_size(self) -> bool {
        self <= Self::Instance
    }

    /// Whether the geometry is the scope itself, or one side of it.
    pub fn is_cuboid(self) -> bool {
        self < Self::Instance
    }

    /// The index of the axis along which the geometry has no extent.
    pub fn flat_axis(self) -> Option<usize> {
        match self {
            Self::RectXY | Self::PolygonXY => Some(2),
            Self::RectXZ | Self::PolygonXZ => Some(1),
            Self::Box | Self::Instance | Self::Mesh | Self::Modules => None,
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct KindSet(u8);

impl KindSet {
    /// What an initial shape can be.
    pub const INITIAL: Self = Self::of(&[Kind::RectXZ, Kind::PolygonXZ, Kind::Mesh]);

    /// What an operator that remakes geometry can give.
    pub(crate) const REMADE: Self = Self::of(&[
        Kind::Box,
        Kind::RectXY,
        Kind::RectXZ,
        Kind::PolygonXY,
        Kind::PolygonXZ,
        Kind::Mesh,
    ]);

    pub const fn of(kinds: &[Kind]) -> Self {
        match kinds {
            [] => Self(0),
            [first, rest @ ..] => Self(1 << *first as u8 | Self::of(rest).0),
        }
    }

    pub fn contains(self, kind: Kind) -> bool {
        self.0 & 1 << kind as u8 != 0
    }

    pub fn union(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    pub fn intersection(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }

    pub fn iter(self) -> impl Iterator<Item = Kind> {
        Kind::ALL.into_iter().filter(move |&kind| self.contains(kind))
    }
}
