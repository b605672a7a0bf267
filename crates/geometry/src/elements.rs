//! The component splits into edges and vertices. Those shapes have a scope and points, and no faces.

use std::sync::Arc;

use glam::{DMat3, DVec3};
use graftal_core::graph::{Axis, Component, RoofEdge};
use graftal_core::mesh::{Geometry, Mesh};

use crate::placed::Placed;
use crate::solid::Solid;
use crate::stretch::across;
use crate::{align, ring};

/// Below this sine of its slope, an edge is level.
const LEVEL: f64 = 1e-3;

pub struct Element {
    pub placed: Placed,
    pub on_border: bool,
    /// What selectors classify, in the coordinates of the solid: a normal for sides, and one for slopes.
    pub normal: DVec3,
    pub slope_normal: DVec3,
    pub roof_edge: Option<RoofEdge>,
}

fn element(solid: &Solid, from: DVec3, span: DVec3, normal: DVec3, on_border: bool) -> Element {
    let x = span.try_normalize().unwrap_or_else(|| across(normal, DVec3::X));
    let frame: DMat3 = align::upright(x, across(x, normal), Axis::Z);
    let positions = [DVec3::ZERO, DVec3::X][..if span == DVec3::ZERO { 1 } else { 2 }].into();
    // An edge is vertical if it runs upward, as a face is whose normal is level.
    let slope_normal =
        if span == DVec3::ZERO { normal } else { DVec3::Y * (1.0 - x.y * x.y).max(0.0).sqrt() };
    let geometry = Geometry::Mesh(Arc::new(Mesh { positions, ..Mesh::default() }));
    Element {
        placed: Placed::within(
            &solid.scope,
            frame,
            frame.transpose() * from,
            DVec3::X * span.length(),
            geometry,
        ),
        on_border,
        normal: frame.z_axis,
        slope_normal,
        roof_edge: None,
    }
}

/// In the order in which the faces meet them.
pub fn elements(solid: &Solid, component: Component) -> Vec<Element> {
    let normals: Vec<DVec3> = solid.mesh.faces.iter().map(|face| solid.normal(face)).collect();
    let sides = || {
        solid
            .mesh
            .faces
            .iter()
            .enumerate()
            .flat_map(|(face, own)| ring::face_edges(own).map(move |edge| (edge, face)))
    };
    let owners = ring::edge_owners(&solid.mesh.faces, ring::face_edges);
    let neighbor = |(a, b): (u32, u32)| owners.get(&(b, a)).copied();
    let span = |(a, b): (u32, u32)| solid.point(b) - solid.point(a);
    let up = solid.direction(DVec3::Y);
    let faces_down = |face: usize| normals[face].dot(up) < -1.0 + LEVEL;
    let is_eave = |(edge, face): ((u32, u32), usize)| {
        span(edge).normalize_or_zero().dot(up).abs() < LEVEL
            && (faces_down(face) || neighbor(edge).is_none_or(faces_down))
    };

    let mut at_eave = vec![false; solid.mesh.positions.len()];
    let mut on_border = vec![false; solid.mesh.positions.len()];
    let mut sums = vec![DVec3::ZERO; solid.mesh.positions.len()];
    for (edge, face) in sides() {
        sums[edge.0 as usize] += normals[face];
        for vertex in [edge.0 as usize, edge.1 as usize] {
            at_eave[vertex] |= is_eave((edge, face));
            on_border[vertex] |= neighbor(edge).is_none();
        }
    }
    let edge = |(edge, face): ((u32, u32), usize)| {
        let other = neighbor(edge);
        let is_valley = other.is_some_and(|other| {
            normals[face].cross(normals[other]).dot(span(edge).normalize_or_zero()) < -LEVEL
        });
        let roof_edge = match other {
            _ if is_eave((edge, face)) => Some(RoofEdge::Eave),
            None => None,
            Some(_) if is_valley => Some(RoofEdge::Valley),
            Some(_) => Some(if at_eave[edge.0 as usize] || at_eave[edge.1 as usize] {
                RoofEdge::Hip
            } else {
                RoofEdge::Ridge
            }),
        };
        // Edges run upward, and eaves counter-clockwise.
        let backward =
            span(edge).normalize_or_zero().dot(up) < -LEVEL || other.is_some() && faces_down(face);
        let edge = if backward { (edge.1, edge.0) } else { edge };
        let normal = other.map_or(normals[face], |other| {
            (normals[face] + normals[other]).normalize_or(normals[face])
        });
        Element {
            roof_edge,
            ..element(solid, solid.point(edge.0), span(edge), normal, other.is_none())
        }
    };
    let vertex = |vertex: usize| {
        element(
            solid,
            solid.mesh.positions[vertex],
            DVec3::ZERO,
            sums[vertex].normalize_or(DVec3::Z),
            on_border[vertex],
        )
    };
    let outward =
        |edge: (u32, u32), face: usize| span(edge).cross(normals[face]).normalize_or(DVec3::Z);
    match component {
        Component::Edges => sides()
            .filter(|&(edge, face)| neighbor(edge).is_none_or(|other| other >= face))
            .map(edge)
            .collect(),
        Component::FaceEdges => sides()
            .map(|(edge, face)| {
                element(
                    solid,
                    solid.point(edge.0),
                    span(edge),
                    outward(edge, face),
                    neighbor(edge).is_none(),
                )
            })
            .collect(),
        Component::FaceVertices => sides()
            .map(|(edge, face)| {
                element(
                    solid,
                    solid.point(edge.0),
                    DVec3::ZERO,
                    outward(edge, face),
                    on_border[edge.0 as usize],
                )
            })
            .collect(),
        _ => (0..solid.mesh.positions.len()).map(vertex).collect(),
    }
}
