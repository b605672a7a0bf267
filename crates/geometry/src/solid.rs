//! A mesh in metres along the axes of a scope, with its faces wound outward: what the modelling
//! operations work on. Their results are fitted into scopes again.

use std::sync::Arc;

use glam::{DMat3, DVec2, DVec3};
use graftal_core::formulas::Scope;
use graftal_core::mesh::{Face, Faces, Mesh, Surface};
use graftal_core::pooled::Pooled;

use crate::measure::Bounds;
use crate::placed::{self, Placed, ROUNDING};
use crate::ring;
use crate::rings::Rings;
use crate::stretch::{Stretched, across};

#[derive(Clone, Debug)]
pub struct Solid {
    pub scope: Scope,
    pub mesh: Mesh,
}

/// One face in its own plane. Its rings have no repeated points.
pub struct Outline {
    pub rings: Rings<DVec2>,
    /// x as near as possible to the scope's, and z along the normal.
    pub frame: DMat3,
    origin: DVec3,
    /// Faces that are made from it inherit this.
    surface: Option<Arc<Surface>>,
}

impl Solid {
    pub fn new(scope: &Scope, mesh: &Mesh) -> Self {
        let Stretched { positions, faces, .. } = Stretched::new(scope, mesh);
        Self { scope: *scope, mesh: Mesh { positions, faces: faces.into_owned() } }
    }

    /// Other geometry in the same coordinates.
    pub fn with(&self, mesh: Mesh) -> Self {
        Self { scope: self.scope, mesh }
    }

    /// Some of its faces.
    pub fn part(&self, faces: Faces) -> Self {
        self.with(placed::compact(&self.mesh.positions, faces))
    }

    pub fn area_vector(&self, face: Face) -> DVec3 {
        ring::face_area_vector(&self.mesh.positions, face)
    }

    pub fn normal(&self, face: Face) -> DVec3 {
        self.area_vector(face).normalize_or(DVec3::Z)
    }

    pub fn point(&self, vertex: u32) -> DVec3 {
        self.mesh.positions[vertex as usize]
    }

    /// To the coordinates of the initial shape.
    pub fn to_outer(&self, point: DVec3) -> DVec3 {
        DVec3::from(self.scope.origin) + DMat3::from(self.scope.axes) * point
    }

    /// A direction of the initial shape's coordinates, in these.
    pub fn direction(&self, outer: DVec3) -> DVec3 {
        (DMat3::from(self.scope.axes).transpose() * outer).normalize_or(DVec3::Y)
    }

    pub fn has_area(&self) -> bool {
        self.mesh.faces.iter().any(|face| self.outline(face, DVec3::X).is_some())
    }

    /// The faces that have an area.
    pub fn outlines(&self) -> Vec<Outline> {
        self.mesh.faces.iter().filter_map(|face| self.outline(face, DVec3::X)).collect()
    }

    /// With x as near as possible to `x`.
    pub fn outline(&self, face: Face, x: DVec3) -> Option<Outline> {
        let normal = self.area_vector(face).try_normalize()?;
        let origin = self.point(face.corners[0]);
        let x = across(normal, x);
        let frame = DMat3::from_cols(x, normal.cross(x), normal);
        let near =
            Bounds::of(face.outer().iter().map(|&vertex| self.point(vertex))).size().max_element()
                * 1e-6;
        let to_frame = frame.transpose();
        let mut rings = Rings::with_capacity(face.corners.len());
        for ring in face.rings() {
            let flatten = |&vertex: &u32| (to_frame * (self.point(vertex) - origin)).truncate();
            let mut points: Pooled<DVec2> = ring.iter().map(flatten).collect();
            points.dedup_by(|a, b| a.distance(*b) <= near);
            if points.len() > 1 && points[0].distance(points[points.len() - 1]) <= near {
                points.pop();
            }
            // A hole that has collapsed is dropped; without its outer ring the face has no area.
            if points.len() >= 3 {
                rings.push(&points);
            } else if rings.is_empty() {
                return None;
            }
        }
        Some(Outline { rings, frame, origin, surface: face.surface.cloned() })
    }

    /// In its bounding box along the axes `frame`. `None` if there is nothing.
    pub fn fit(&self, frame: DMat3) -> Option<Placed> {
        let mut mesh = self.mesh.clone();
        mesh.positions.iter_mut().for_each(|position| *position = frame.transpose() * *position);
        let mut bounds =
            Some(Bounds::of(mesh.positions.iter().copied())).filter(|bounds| !bounds.is_empty())?;
        let is_flat = bounds.size().cmple(DVec3::splat(ROUNDING * bounds.size().max_element()));
        bounds.max = DVec3::select(is_flat, bounds.min, bounds.max);
        placed::normalize(&mut mesh.positions, bounds);
        let faces_along = |axis: usize| {
            is_flat.test(axis)
                && !mesh.faces.is_empty()
                && mesh
                    .faces
                    .iter()
                    .any(|face| ring::face_area_vector(&mesh.positions, face)[axis] > 0.0)
        };
        let geometry = match [2, 1].into_iter().find(|&axis| faces_along(axis)) {
            Some(axis) => placed::polygon(mesh, axis),
            None => placed::solid(mesh),
        };
        Some(Placed::within(&self.scope, frame, bounds.min, bounds.size(), geometry))
    }

    /// Along the axes that it has.
    pub fn refit(&self) -> Option<Placed> {
        self.fit(DMat3::IDENTITY)
    }

    /// With y along `up`, and x as near as possible to the old x.
    pub fn fit_upright(&self, up: DVec3) -> Option<Placed> {
        let x = across(up, DVec3::X);
        self.fit(DMat3::from_cols(x, up, x.cross(up)))
    }
}

impl Outline {
    /// Other rings in the same plane.
    pub fn with_rings(&self, rings: Rings<DVec2>) -> Self {
        Self { rings, surface: self.surface.clone(), ..*self }
    }

    pub fn normal(&self) -> DVec3 {
        self.frame.z_axis
    }

    /// A point of the plane, and a height above it, in the solid's coordinates.
    pub fn lift(&self, point: DVec3) -> DVec3 {
        self.origin + self.frame * point
    }

    pub fn edges(&self) -> impl Iterator<Item = (DVec2, DVec2)> + Clone {
        self.rings.iter().flat_map(ring::edges)
    }

    /// Each edge's outward normal, in the solid's coordinates.
    pub fn outward(&self) -> Vec<DVec3> {
        self.edges().map(|(a, b)| self.frame * -(b - a).normalize().perp().extend(0.0)).collect()
    }

    /// The face itself, alone, with its corners numbered in order.
    pub fn face(&self) -> Faces {
        let corners: Pooled<u32> = (0..self.rings.items().len() as u32).collect();
        Face { hole_starts: self.rings.later_starts(), ..Face::new(&corners) }.into()
    }

    /// Faces over `points`, which are given as for [`lift`](Self::lift).
    pub fn mesh(&self, points: &[DVec3], mut faces: Faces) -> Mesh {
        faces.set_surface(self.surface.as_ref());
        let mut mesh = placed::compact(points, faces);
        mesh.positions.iter_mut().for_each(|point| *point = self.lift(*point));
        mesh
    }
}

/// The meshes side by side.
pub fn join(meshes: impl IntoIterator<Item = Mesh>) -> Mesh {
    let mut meshes = meshes.into_iter();
    let mut all = meshes.next().unwrap_or_default();
    for mut mesh in meshes {
        let first = all.positions.len() as u32;
        mesh.faces.corners_mut().iter_mut().for_each(|vertex| *vertex += first);
        all.positions.extend_from_slice(&mesh.positions);
        all.faces.extend(&mesh.faces);
    }
    all
}

/// A face has more corners than a sweep can take.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TooManyCorners;
