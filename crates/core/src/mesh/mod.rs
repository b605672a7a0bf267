//! Polygon meshes as data. The algorithms on them live in `graftal-geometry`.

mod library;
mod primitives;
mod surface;

use std::sync::Arc;

use glam::DVec3;
use xxhash_rust::xxh3::Xxh3;

pub use library::{Asset, Files, Library, Loaded, Y_UP, Z_UP, address, with_slashes};
pub use primitives::{MAX_DIVISIONS, Primitive};
pub use surface::{MAPS, Surface};

use crate::types::Kind;
pub use crate::types::{ASSET_WORDS, MeshId};

/// A planar polygon. Seen from outside, `outer` runs counter-clockwise and holes clockwise.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Face {
    pub outer: Vec<u32>,
    pub holes: Vec<Vec<u32>>,
    /// Smooth faces that share a vertex share its normal.
    pub smooth: bool,
    pub surface: Option<Arc<Surface>>,
}

impl Face {
    pub fn new(outer: impl Into<Vec<u32>>) -> Self {
        Self { outer: outer.into(), ..Self::default() }
    }

    /// Turns it over. Each ring's first edge stays first.
    pub fn flip(&mut self) {
        for ring in std::iter::once(&mut self.outer).chain(&mut self.holes) {
            let first_edge = ring.len().min(2);
            ring[..first_edge].reverse();
            ring[first_edge..].reverse();
        }
    }

    /// The outer ring, then the holes.
    #[inline]
    pub fn rings(&self) -> impl Iterator<Item = &[u32]> {
        std::iter::once(&self.outer).chain(&self.holes).map(Vec::as_slice)
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Mesh {
    pub positions: Vec<DVec3>,
    pub faces: Vec<Face>,
}

impl Mesh {
    /// Counted once for each face.
    pub fn corners(&self) -> usize {
        self.faces.iter().flat_map(Face::rings).map(<[u32]>::len).sum()
    }

    /// A hash of everything in the mesh.
    pub fn content_hash(&self) -> u128 {
        let mut hasher = Xxh3::new();
        hasher.update(&(self.positions.len() as u64).to_le_bytes());
        for coordinate in self.positions.iter().flat_map(DVec3::to_array) {
            hasher.update(&coordinate.to_le_bytes());
        }
        for face in &self.faces {
            hasher.update(bytemuck::cast_slice(&[face.holes.len() as u32, u32::from(face.smooth)]));
            for ring in face.rings() {
                hasher.update(&(ring.len() as u32).to_le_bytes());
                hasher.update(bytemuck::cast_slice(ring));
            }
            if let Some(surface) = &face.surface {
                for word in surface.uv.iter().flatten().flat_map(|function| function.to_array()) {
                    hasher.update(&word.to_le_bytes());
                }
                for (name, value) in surface.material.iter() {
                    hasher.update(format!("{name}={value}\0").as_bytes());
                }
            }
        }
        hasher.digest128()
    }
}

/// A shape's geometry, in unit coordinates: its scope is the cube from 0 to 1. Moving, turning and
/// resizing the scope therefore never touches a vertex.
#[derive(Clone, Debug, PartialEq)]
pub enum Geometry {
    Shared(MeshId),
    /// Faces at z = 0.
    PolygonXY(Arc<Mesh>),
    /// Faces at y = 0.
    PolygonXZ(Arc<Mesh>),
    Mesh(Arc<Mesh>),
}

impl Geometry {
    #[inline]
    pub fn kind(&self) -> Kind {
        match *self {
            Self::Shared(mesh) => Kind::of_shared(mesh),
            Self::PolygonXY(_) => Kind::PolygonXY,
            Self::PolygonXZ(_) => Kind::PolygonXZ,
            Self::Mesh(_) => Kind::Mesh,
        }
    }

    #[inline]
    pub fn mesh_id(&self) -> MeshId {
        if let Self::Shared(mesh) = *self { mesh } else { MeshId::OWN }
    }

    /// The mesh, looked up in `shared` if it is one of those.
    pub fn mesh<'a>(&'a self, shared: &'a [Arc<Mesh>]) -> &'a Arc<Mesh> {
        match self {
            Self::Shared(mesh) => &shared[usize::from(mesh.0)],
            Self::PolygonXY(mesh) | Self::PolygonXZ(mesh) | Self::Mesh(mesh) => mesh,
        }
    }
}

/// The meshes of [`MeshId::BOX`], [`MeshId::RECT_XY`] and [`MeshId::RECT_XZ`], in that order.
pub fn built_in_meshes() -> Vec<Arc<Mesh>> {
    [primitives::unit_box(), primitives::rect_xy(), primitives::rect_xz()].map(Arc::new).into()
}

/// The meshes of [`MeshId::SEGMENT`], [`MeshId::SPHERE`] and [`MeshId::DISC`], in that order.
pub fn turtle_meshes() -> [Arc<Mesh>; 3] {
    let mut tube = Primitive::Cylinder.mesh([8, 0]);
    tube.positions.iter_mut().for_each(|position| *position -= DVec3::new(0.5, 0.0, 0.5));
    [tube, Primitive::Sphere.mesh([12, 8]), Primitive::Disk.mesh([16, 0])].map(Arc::new)
}
