//! Polygon meshes as data. The algorithms on them live in `graftal-geometry`.

mod faces;
mod library;
mod primitives;
mod surface;
mod uv;

use std::io::Write;
use std::sync::Arc;

use glam::DVec3;
use xxhash_rust::xxh3::xxh3_128;

pub use faces::{Face, FaceIter, Faces, reverse_ring};
pub use library::{Asset, Files, Library, Loaded, Y_UP, Z_UP, address, with_slashes};
pub use primitives::{MAX_DIVISIONS, Primitive};
pub use surface::{MAPS, Surface};

use crate::pooled::Pooled;
use crate::types::Kind;
pub use crate::types::{ASSET_WORDS, MeshId};

/// A few flat arrays, in memory that the thread reuses.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Mesh {
    pub positions: Pooled<DVec3>,
    pub faces: Faces,
}

impl Mesh {
    /// One face, which runs through the positions in order.
    pub fn polygon(positions: impl Into<Pooled<DVec3>>) -> Self {
        let positions = positions.into();
        let ring: Pooled<u32> = (0..positions.len() as u32).collect();
        Self { positions, faces: Face::new(&ring).into() }
    }

    /// Counted once for each face.
    #[inline]
    pub fn corners(&self) -> usize {
        self.faces.corners().len()
    }

    /// With every face turned over. Each ring's first edge stays first.
    pub fn reversed(&self) -> Self {
        let mut mesh = self.clone();
        mesh.faces.flip_all();
        mesh
    }

    /// A hash of everything in the mesh.
    pub fn content_hash(&self) -> u128 {
        // Hashing one run of bytes is several times as fast as feeding the hasher each number.
        let size = 8 + 24 * self.positions.len() + 12 * self.faces.len() + 4 * self.corners();
        let mut bytes = Pooled::<u8>::with_capacity(size);
        bytes.extend_from_slice(&(self.positions.len() as u64).to_le_bytes());
        for position in &self.positions {
            bytes.extend_from_slice(position.to_array().map(f64::to_le_bytes).as_flattened());
        }
        // Neighbours mostly share their material, whose text is then copied and not printed again.
        let mut printed = None;
        for face in &self.faces {
            let header = [face.hole_starts.len() as u32, u32::from(face.smooth)];
            bytes.extend_from_slice(bytemuck::cast_slice(&header));
            for ring in face.rings() {
                bytes.extend_from_slice(&(ring.len() as u32).to_le_bytes());
                bytes.extend_from_slice(bytemuck::cast_slice(ring));
            }
            let Some(surface) = face.surface else { continue };
            for function in surface.uv.iter().flatten() {
                bytes.extend_from_slice(function.to_array().map(f64::to_le_bytes).as_flattened());
            }
            let start = bytes.len();
            match printed.filter(|&(material, _, _)| Arc::ptr_eq(material, &surface.material)) {
                Some((_, from, to)) => bytes.extend_from_within(from..to),
                None => surface
                    .material
                    .iter()
                    .for_each(|(name, value)| _ = write!(bytes, "{name}={value}\0")),
            }
            printed = Some((&surface.material, start, bytes.len()));
        }
        xxh3_128(&bytes)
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
