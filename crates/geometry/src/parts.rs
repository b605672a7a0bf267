//! The members of batches as triangles with texture coordinates. Each mesh is triangulated once.

use std::borrow::Cow;
use std::sync::{Arc, Mutex, PoisonError};

use glam::{DVec2, DVec3};
use graftal_core::mesh::Mesh;
use graftal_core::scene::{Batches, Member, MeshPart, UvMapping, WHOLE_OWN_MESH};
use rustc_hash::FxHashMap;

use crate::{for_each_triangulated_face, ring};

/// In the unit coordinates of its mesh.
#[derive(Clone, Copy)]
pub struct Vertex {
    pub position: DVec3,
    pub normal: DVec3,
    /// The mesh's own, if they were asked for.
    pub uv: DVec2,
}

/// The faces of a mesh that have one material.
#[derive(Default)]
pub struct TriangulatedPart {
    pub vertices: Vec<Vertex>,
    /// Counter-clockwise from outside.
    pub indices: Vec<[u32; 3]>,
}

/// A [`UvMapping`] in the precision of vertices: what each of its terms adds to u and v.
pub struct WideMapping([DVec2; 6]);

impl WideMapping {
    #[inline]
    pub fn new([u, v]: &UvMapping) -> Self {
        Self(std::array::from_fn(|term| DVec2::new(u[term].into(), v[term].into())))
    }

    /// The vertex's texture coordinates, which stay finite as f32.
    #[inline]
    pub fn apply(&self, &Vertex { position, uv, .. }: &Vertex) -> DVec2 {
        let [x, y, z, offset, of_u, of_v] = self.0;
        let sum =
            x * position.x + y * position.y + z * position.z + offset + of_u * uv.x + of_v * uv.y;
        sum.clamp(DVec2::splat(-1e30), DVec2::splat(1e30))
    }
}

/// Whether any of these mappings reads the texture coordinates of the mesh itself.
#[inline]
pub fn reads_mesh_uvs(mappings: &[UvMapping]) -> bool {
    mappings.as_flattened().iter().any(|factors| factors[4..] != [0.0; 2])
}

/// Keeps its buffers from one mesh to the next.
#[derive(Default)]
struct Splitter {
    /// By a vertex of the mesh, its part, and its rounded normal and coordinates.
    welded: FxHashMap<(u32, usize, [i64; 5]), u32>,
    smooth_normals: Vec<DVec3>,
    corners: Vec<u32>,
}

impl Splitter {
    /// Adds each face's triangles to the first of `triangulated` whose entry in `parts` has the face, or to the only
    /// one if `parts` is empty.
    fn split(
        &mut self,
        mesh: &Mesh,
        parts: &[MeshPart],
        with_uvs: bool,
        triangulated: &mut [TriangulatedPart],
    ) {
        let lacks_uvs =
            || mesh.faces.iter().all(|face| face.surface.is_none() && face.outer().len() >= 3);
        let mesh = match with_uvs && lacks_uvs() {
            true => Cow::Owned(mesh.clone().with_default_uvs()),
            false => Cow::Borrowed(mesh),
        };

        // Smooth faces that share a vertex share its normal: the sum of theirs, weighted by their areas.
        self.smooth_normals.clear();
        for face in mesh.faces.iter().filter(|face| face.smooth) {
            self.smooth_normals.resize(mesh.positions.len(), DVec3::ZERO);
            let normal = ring::face_area_vector(&mesh.positions, face);
            face.corners.iter().for_each(|&vertex| self.smooth_normals[vertex as usize] += normal);
        }

        self.welded.clear();
        for_each_triangulated_face(&mesh, |face, vertices, area_vector, triangles| {
            let surface = face.surface;
            let number = parts.iter().position(|part| part.has_face(surface)).unwrap_or(0);
            let part = &mut triangulated[number];
            let flat = area_vector.normalize_or(DVec3::Y);
            let make = |vertex: u32, normal: DVec3| {
                let position = mesh.positions[vertex as usize];
                let uv = surface.filter(|_| with_uvs).and_then(|surface| surface.uv_at(position));
                Vertex { position, normal, uv: uv.unwrap_or_default() }
            };

            // Assets mostly come as triangles, which share vertices with their neighbours in the same plane. Any
            // other flat face seldom does, and gets vertices of its own.
            if !face.smooth && (surface.is_none() || vertices.len() > 3) {
                let first = part.vertices.len() as u32;
                part.vertices.extend(vertices.iter().map(|&vertex| make(vertex, flat)));
                part.indices.extend(triangles.iter().map(|three| three.map(|at| first + at)));
                return;
            }
            self.corners.clear();
            for &vertex in vertices {
                let normal = match face.smooth {
                    true => self.smooth_normals[vertex as usize].normalize_or(flat),
                    false => flat,
                };
                let made = make(vertex, normal);
                let key = [normal.x, normal.y, normal.z, made.uv.x, made.uv.y];
                let key = key.map(|number| (number * 1e6).round() as i64);
                self.corners.push(*self.welded.entry((vertex, number, key)).or_insert_with(|| {
                    part.vertices.push(made);
                    part.vertices.len() as u32 - 1
                }));
            }
            let corner = |at: u32| self.corners[at as usize];
            part.indices.extend(triangles.iter().map(|three| three.map(corner)));
        });
    }

    fn all_parts(&mut self, part: &MeshPart, with_uvs: bool) -> Parts {
        let parts = match part.material {
            Some(_) => MeshPart::of(&part.mesh, None, false),
            None => Vec::new(),
        };
        let mut triangulated = Vec::new();
        triangulated.resize_with(parts.len().max(1), TriangulatedPart::default);
        self.split(&part.mesh, &parts, with_uvs, &mut triangulated);
        triangulated.into_iter().map(Arc::new).collect()
    }
}

/// All parts of one mesh, by their numbers.
type Parts = Arc<[Arc<TriangulatedPart>]>;

/// By the content hash of the mesh, and whether it has texture coordinates.
type PartsByMesh = FxHashMap<(u128, bool), Parts>;

/// The triangles of the primitives and assets that a file or a picture has met so far.
#[derive(Default)]
pub struct SharedTriangles(Mutex<PartsByMesh>);

/// Gives the triangles of one section's members.
pub struct Triangulator<'a> {
    batches: &'a Batches<'a>,
    shared: &'a SharedTriangles,
    splitter: Splitter,
    /// For each of the section's parts, without and with texture coordinates.
    known: Vec<[Option<Arc<TriangulatedPart>>; 2]>,
    /// The section's other meshes. One without a content hash stands under its address.
    own: PartsByMesh,
    /// The last mesh that only one terminal has.
    scratch: TriangulatedPart,
}

impl<'a> Triangulator<'a> {
    pub fn new(batches: &'a Batches<'a>, shared: &'a SharedTriangles) -> Self {
        Self {
            batches,
            shared,
            splitter: Splitter::default(),
            known: vec![Default::default(); batches.parts.len()],
            own: PartsByMesh::default(),
            scratch: TriangulatedPart::default(),
        }
    }

    /// One of the section's parts.
    #[inline]
    pub fn part(&mut self, index: u32, with_uvs: bool) -> &Arc<TriangulatedPart> {
        self.known[index as usize][usize::from(with_uvs)].get_or_insert_with(|| {
            let part = &self.batches.parts[index as usize];
            let address = graftal_core::mesh::address(&part.mesh) as u128;
            let key = (part.hash.unwrap_or(address), with_uvs);
            let mut find = |known: &mut PartsByMesh| {
                let parts =
                    known.entry(key).or_insert_with(|| self.splitter.all_parts(part, with_uvs));
                parts[part.number as usize].clone()
            };
            match part.is_shared {
                true => find(&mut self.shared.0.lock().unwrap_or_else(PoisonError::into_inner)),
                false => find(&mut self.own),
            }
        })
    }

    #[inline]
    pub fn member(&mut self, member: &Member, with_uvs: bool) -> &TriangulatedPart {
        if member.part != WHOLE_OWN_MESH {
            return self.part(member.part, with_uvs);
        }
        self.scratch.vertices.clear();
        self.scratch.indices.clear();
        let mesh = self.batches.building_of(member).scene.mesh_of(member.terminal);
        self.splitter.split(mesh, &[], with_uvs, std::slice::from_mut(&mut self.scratch));
        &self.scratch
    }
}
