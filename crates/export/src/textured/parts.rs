//! A mesh as triangles with texture coordinates, parted by material.

use std::borrow::Cow;

use glam::{DVec2, DVec3};
use graftal_core::mesh::{Face, Mesh, Surface};
use graftal_geometry::{ring, triangulate};
use rustc_hash::FxHashMap;

use graftal_import::assets::model::Attributes;

#[derive(Clone, Copy)]
pub struct Vertex {
    pub position: DVec3,
    pub normal: DVec3,
    /// The mesh's own.
    pub uv: DVec2,
}

#[derive(Default)]
pub struct Part {
    pub material: Attributes,
    pub vertices: Vec<Vertex>,
    pub indices: Vec<[u32; 3]>,
}

/// Whether any face has a material of its own.
pub fn has_materials(mesh: &Mesh) -> bool {
    let surfaces = mesh.faces.surfaces();
    surfaces.flat_map(|surface| surface.material.iter()).any(|(name, _)| name != Surface::PROBLEM)
}

/// No part is empty.
pub fn parts(mesh: &Mesh) -> Vec<Part> {
    let is_bare = mesh.faces.iter().all(|face| face.surface.is_none() && face.outer().len() >= 3);
    let mesh =
        if is_bare { Cow::Owned(mesh.clone().with_default_uvs()) } else { Cow::Borrowed(mesh) };
    let mut smooth = vec![DVec3::ZERO; mesh.positions.len()];
    for face in mesh.faces.iter().filter(|face| face.smooth) {
        let normal = ring::face_area_vector(&mesh.positions, face);
        face.rings().flatten().for_each(|&vertex| smooth[vertex as usize] += normal);
    }
    let mut parts = Vec::<Part>::new();
    let bare = Surface::default();
    let mut part_numbers = FxHashMap::default();
    let mut vertex_numbers = FxHashMap::default();
    for face in &mesh.faces {
        let triangles = triangulate(&alone(&mesh, face));
        let Some(&flat) = triangles.normals.first() else { continue };
        let surface = face.surface.map_or(&bare, |surface| surface);
        let number = *part_numbers.entry(&*surface.material).or_insert_with(|| {
            parts.push(Part { material: surface.material.clone(), ..Part::default() });
            parts.len() - 1
        });
        let part = &mut parts[number];
        let add = |&vertex: &u32| {
            let position = mesh.positions[vertex as usize];
            let normal =
                if face.smooth { smooth[vertex as usize].normalize_or(flat) } else { flat };
            let uv = surface.uv_at(position).unwrap_or_default();
            let key = [normal.x, normal.y, normal.z, uv.x, uv.y].map(|n| (n * 1e6).round() as i64);
            *vertex_numbers.entry((number, vertex, key)).or_insert_with(|| {
                part.vertices.push(Vertex { position, normal, uv });
                part.vertices.len() as u32 - 1
            })
        };
        let corners: Vec<u32> = face.rings().flatten().map(add).collect();
        part.indices
            .extend(triangles.indices.iter().map(|three| three.map(|at| corners[at as usize])));
    }
    parts
}

/// A mesh of one flat face, whose vertices count along its rings.
fn alone(mesh: &Mesh, face: Face) -> Mesh {
    let corners = Vec::from_iter(0..face.corners.len() as u32);
    Mesh {
        positions: face.corners.iter().map(|&vertex| mesh.positions[vertex as usize]).collect(),
        faces: Face { hole_starts: face.hole_starts, ..Face::new(&corners) }.into(),
    }
}
