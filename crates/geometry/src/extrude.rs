//! Prisms over the faces of a mesh.

use glam::{DMat3, DVec3, I64Vec3, dvec3};
use graftal_core::formulas::Scope;
use graftal_core::graph::Extrusion;
use graftal_core::mesh::{Face, Faces, Mesh};
use graftal_core::pooled::Pooled;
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
    let is_one_prism = mesh.faces.len() == 1 && how != Extrusion::VertexNormal;
    extrude_by(if is_one_prism { one_base } else { bases }, scope, mesh, how, distance)
}

/// The faces to raise, and how far and where to.
pub(crate) struct Plan<'a> {
    /// Its positions are in the old scope's axes, as the directions are.
    stretched: &'a Stretched<'a>,
    how: Extrusion,
    /// Given if all faces rise that way, and not along their normals.
    world_up: Option<DVec3>,
    /// The direction in which the first face rises.
    first_direction: DVec3,
    length: f64,
    /// To the new scope's axes.
    to_frame: DMat3,
    /// In the new scope's axes.
    positions: &'a [DVec3],
}

/// As [`extrude`]. `find_bases` gives the faces that the prisms stand on, each facing its top, over
/// positions that are pairs of a bottom vertex and the one over it.
pub(crate) fn extrude_by(
    find_bases: fn(&Plan) -> Mesh,
    scope: &Scope,
    mesh: &Mesh,
    how: Extrusion,
    distance: f32,
) -> Placed {
    let mut stretched = Stretched::new(scope, mesh);
    let length = if distance == 0.0 { stretched.hair() } else { f64::from(distance) };
    let world_up = match how {
        Extrusion::FaceNormal | Extrusion::VertexNormal => None,
        Extrusion::WorldUp | Extrusion::FlatTop => {
            Some((DMat3::from(scope.axes).transpose() * DVec3::Y).normalize_or(DVec3::Y))
        }
    };
    let y = stretched
        .faces
        .first()
        .map_or(DVec3::Y, |face| world_up.unwrap_or_else(|| stretched.normal(face)));
    let x = across(y, DVec3::X);
    let frame = DMat3::from_cols(x, y, x.cross(y));
    // A negative distance builds the same solid, in a scope that mirrors it.
    let mirror = dvec3(1.0, length.signum(), 1.0);
    let to_frame = DMat3::from_diagonal(mirror) * frame.transpose();

    let positions: Pooled<DVec3> =
        stretched.positions.iter().map(|&point| to_frame * point).collect();
    let mut solid = find_bases(&Plan {
        stretched: &stretched,
        how,
        world_up,
        first_direction: y,
        length,
        to_frame,
        positions: &positions,
    });
    if how == Extrusion::FlatTop {
        let levels = Bounds::of(positions.iter().copied());
        let top = levels.max.y.max(levels.min.y + length.abs());
        solid.positions.iter_mut().skip(1).step_by(2).for_each(|position| position.y = top);
    }
    solid.faces = prism_faces(&solid.faces);
    let bounds = Bounds::of(solid.positions.iter().copied());
    placed::normalize(&mut solid.positions, bounds);
    let size = stretched.without_padding(bounds.size()) * mirror;
    Placed::within(scope, frame, bounds.min * mirror, size, placed::solid(solid))
}

/// Adds the face, turned towards `rise`, and says whether it had to be turned.
fn push_facing(bases: &mut Faces, positions: &[DVec3], face: Face, rise: DVec3) -> bool {
    let faces_away = ring::face_area_vector(positions, face).dot(rise) < 0.0;
    bases.push(Face { smooth: false, ..face });
    if faces_away {
        bases.flip(bases.len() - 1);
    }
    faces_away
}

/// For any faces. They share a vertex only where they rise from it in the same direction.
pub(crate) fn bases(plan: &Plan) -> Mesh {
    let faces = &plan.stretched.faces;
    let direction = |face| plan.world_up.unwrap_or_else(|| plan.stretched.normal(face));
    let directions: Pooled<DVec3> = faces.iter().map(direction).collect();
    let mut vertex_normals = Pooled::filled(DVec3::ZERO, plan.positions.len());
    for (face, &direction) in faces.iter().zip(&directions) {
        face.corners.iter().for_each(|&vertex| vertex_normals[vertex as usize] += direction);
    }
    let mut bases = Mesh {
        positions: Pooled::with_capacity(2 * plan.positions.len()),
        faces: Faces::with_capacity(faces.len(), faces.corners().len()),
    };
    // The bottom vertex for a base's vertex, its rounded direction, and whether the base was turned.
    let mut bottoms: FxHashMap<(u32, I64Vec3, bool), u32> = FxHashMap::default();
    bottoms.reserve(plan.positions.len());
    for (face, &direction) in faces.iter().zip(&directions) {
        let direction_at = |vertex: u32| match plan.how {
            Extrusion::VertexNormal => {
                plan.to_frame * vertex_normals[vertex as usize].normalize_or(direction)
            }
            _ => plan.to_frame * direction,
        };
        let first_corner = bases.corners();
        let rise = direction_at(face.corners[0]) * plan.length;
        let is_turned = push_facing(&mut bases.faces, plan.positions, face, rise);
        for vertex in &mut bases.faces.corners_mut()[first_corner..] {
            let position = plan.positions[*vertex as usize];
            let direction = direction_at(*vertex);
            let rounded = (direction * 1e6).round().as_i64vec3();
            *vertex = *bottoms.entry((*vertex, rounded, is_turned)).or_insert_with(|| {
                bases.positions.extend([position, position + direction * plan.length]);
                bases.positions.len() as u32 - 2
            });
        }
    }
    bases
}

/// As [`bases`], for one face whose vertices all rise alike. That is how most buildings begin.
fn one_base(plan: &Plan) -> Mesh {
    let face = plan.stretched.faces.at(0);
    let rise = plan.to_frame * plan.first_direction * plan.length;
    let mut faces = Faces::with_capacity(1, face.corners.len());
    push_facing(&mut faces, plan.positions, face, rise);
    let mut positions = Pooled::with_capacity(2 * plan.positions.len());
    placed::renumber(faces.corners_mut(), plan.positions.len(), |vertex| {
        let position = plan.positions[vertex];
        positions.extend_from_slice(&[position, position + rise]);
        positions.len() as u32 - 2
    });
    Mesh { positions, faces }
}

/// The bottoms, tops and sides. The vertex over a bottom vertex has the next number.
fn prism_faces(bases: &Faces) -> Faces {
    let corners = bases.corners().len();
    let mut faces = Faces::with_capacity(2 * bases.len() + corners, 6 * corners);
    faces.extend(bases);
    faces.flip_all();
    faces.extend(bases);
    faces.corners_mut()[corners..].iter_mut().for_each(|vertex| *vertex += 1);

    // Two bases that run along one edge, in opposite directions, have no wall between them.
    let mut edges = FxHashSet::default();
    if bases.len() > 1 {
        edges.reserve(corners);
        edges.extend(bases.iter().flat_map(ring::face_edges));
    }
    for ring in bases.iter().flat_map(Face::rings) {
        let outline =
            ring::edges(ring).filter(|&(a, b)| edges.is_empty() || !edges.contains(&(b, a)));
        outline.for_each(|(a, b)| faces.push(Face::new(&[a, b, b + 1, a + 1])));
    }
    faces
}
