//! Prisms over the faces of a mesh.

use glam::{DMat3, DVec3, I64Vec3, dvec3};
use graftal_core::formulas::Scope;
use graftal_core::graph::Extrusion;
use graftal_core::mesh::{Face, Mesh};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::measure::Bounds;
use crate::placed::{self, Placed};
use crate::ring;
use crate::stretch::{Stretched, across};

/// Raises a prism over each face. Neighbours that rise together get no wall between them.
///
/// The new scope has y along the extrusion, x as near as possible to the old x, and a height with
/// the sign of `distance`. The faces are the bottoms, the tops, and then the sides from the first
/// edge on, each starting with its bottom edge.
pub fn extrude(scope: &Scope, mesh: &Mesh, how: Extrusion, distance: f32) -> Placed {
    let mut stretched = Stretched::new(scope, mesh);
    let length = if distance == 0.0 { stretched.hair() } else { f64::from(distance) };
    let world_up = (DMat3::from(scope.axes).transpose() * DVec3::Y).normalize_or(DVec3::Y);
    let directed = |face| match (stretched.face(face), how) {
        ((face, normal), Extrusion::FaceNormal | Extrusion::VertexNormal) => (face, normal),
        ((face, _), Extrusion::WorldUp | Extrusion::FlatTop) => (face, world_up),
    };
    let bases: Vec<(Face, DVec3)> = mesh.faces.iter().map(directed).collect();

    let y = bases.first().map_or(DVec3::Y, |&(_, direction)| direction);
    let x = across(y, DVec3::X);
    let frame = DMat3::from_cols(x, y, x.cross(y));
    // A negative distance builds the same solid, in a scope that mirrors it.
    let mirror = dvec3(1.0, length.signum(), 1.0);
    let to_frame = DMat3::from_diagonal(mirror) * frame.transpose();

    let positions: Vec<DVec3> = stretched.positions.iter().map(|&point| to_frame * point).collect();
    let mut normals = vec![DVec3::ZERO; positions.len()];
    for (face, direction) in &bases {
        face.rings().flatten().for_each(|&vertex| normals[vertex as usize] += *direction);
    }
    let mut prisms = Prisms::default();
    for (face, direction) in bases {
        let along = |vertex: u32| {
            if how == Extrusion::VertexNormal {
                normals[vertex as usize].normalize_or(direction)
            } else {
                direction
            }
        };
        prisms.add_base(&positions, face, |vertex| to_frame * along(vertex), length);
    }
    if how == Extrusion::FlatTop {
        let levels = Bounds::of(positions.iter().copied());
        let top = levels.max.y.max(levels.min.y + length.abs());
        prisms.positions.iter_mut().skip(1).step_by(2).for_each(|position| position.y = top);
    }
    let mut solid = prisms.finish();
    let bounds = Bounds::of(solid.positions.iter().copied());
    placed::normalize(&mut solid, bounds);
    let size = stretched.without_padding(bounds.size()) * mirror;
    Placed {
        scope: placed::scope_within(scope, frame, bounds.min * mirror, size),
        geometry: placed::solid(solid),
    }
}

#[derive(Default)]
struct Prisms {
    /// Pairs of a bottom vertex and the one over it.
    positions: Vec<DVec3>,
    /// The bottom vertex for a base's vertex, its rounded direction, and whether it was flipped.
    bottoms: FxHashMap<(u32, I64Vec3, bool), u32>,
    /// In bottom vertices, each facing its top.
    bases: Vec<Face>,
}

impl Prisms {
    fn add_base(
        &mut self,
        positions: &[DVec3],
        mut face: Face,
        direction: impl Fn(u32) -> DVec3,
        length: f64,
    ) {
        let rise = direction(face.outer[0]) * length;
        let faces_away = ring::face_area_vector(positions, &face).dot(rise) < 0.0;
        if faces_away {
            face.flip();
        }
        for vertex in face.outer.iter_mut().chain(face.holes.iter_mut().flatten()) {
            let position = positions[*vertex as usize];
            let direction = direction(*vertex);
            let rise = direction * length;
            let rounded = (direction * 1e6).round().as_i64vec3();
            *vertex = *self.bottoms.entry((*vertex, rounded, faces_away)).or_insert_with(|| {
                self.positions.extend([position, position + rise]);
                self.positions.len() as u32 - 2
            });
        }
        self.bases.push(Face { smooth: false, ..face });
    }

    fn finish(self) -> Mesh {
        let edges = || self.bases.iter().flat_map(Face::rings).flat_map(ring::edges);
        let all_edges: FxHashSet<(u32, u32)> =
            if self.bases.len() > 1 { edges().collect() } else { FxHashSet::default() };
        let mut faces = self.bases.clone();
        faces.iter_mut().for_each(Face::flip);
        let raise = |ring: &Vec<u32>| ring.iter().map(|bottom| bottom + 1).collect();
        faces.extend(self.bases.iter().map(|base| Face {
            outer: raise(&base.outer),
            holes: base.holes.iter().map(raise).collect(),
            ..base.clone()
        }));
        let outline = edges().filter(|&(a, b)| !all_edges.contains(&(b, a)));
        faces.extend(outline.map(|(a, b)| Face::new([a, b, b + 1, a + 1])));
        Mesh { positions: self.positions, faces }
    }
}
