//! The reference form of the component split.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::sync::Arc;

use glam::{DMat3, DVec3};
use graftal_core::arith::Float;
use graftal_core::fault::Cause;
use graftal_core::formulas::{FaceView, Linear, Shape, Vector};
use graftal_core::graph::{Comp, Component, Expr, Kind, Merge, Value};
use graftal_core::mesh::{Face, Faces, Geometry, Mesh, MeshId};
use graftal_geometry::{Element, FacePart, Placed, Solid, TrimPlane, tidy};
use smallvec::{SmallVec, smallvec};

use super::geometry_cache::{self, Made, to_outer};
use super::{Sink, Step};
use crate::shape::HostShape;

/// A component as a shape of its own, and as selectors see it.
type Part<'s> = (HostShape, FaceView<'s>);

fn view(this: &HostShape, index: u32, normal: Vector, on_border: bool) -> FaceView<'_> {
    let parent = &this.shape;
    FaceView {
        parent,
        index,
        on_border,
        normal,
        scope_normal: parent.scope.axes.to_local(normal),
        edge: None,
    }
}

/// Its scope becomes its pivot. It has no trim planes but the `planes` at its edges, which are in the axes of `this`.
fn component(
    this: &HostShape,
    index: u32,
    placed: Placed,
    planes: &[Option<TrimPlane>],
) -> HostShape {
    let scope = &this.shape.scope;
    let shape = this.shape.face(index, placed.scope);
    let geometry = this.geometry_of(placed);
    let uv_trim = this.uv_trim.map(|state| {
        let mut state =
            state.on_component(scope, this.kind(), (&shape.scope, geometry.kind()), false);
        for (trim, plane) in state.trims.iter_mut().zip(planes) {
            if let Some([point, normal]) = *plane {
                let normal = to_outer(scope, normal) - DVec3::from(scope.origin);
                trim.plane = Linear::through(to_outer(scope, point).into(), Vector::from(normal).0);
            }
        }
        state
    });
    this.descendant(shape, geometry, uv_trim)
}

/// A face of a box or a rectangle, or some faces of a box as one instance.
fn fixed_size_component(this: &HostShape, shape: Shape, mesh: MeshId) -> HostShape {
    let kind = Kind::of_shared(mesh);
    let is_box_face = this.kind() == Kind::Box && kind == Kind::RectXY;
    let uv_trim = this.uv_trim.map(|state| {
        state.on_component(&this.shape.scope, this.kind(), (&shape.scope, kind), is_box_face)
    });
    this.descendant(shape, Geometry::Shared(mesh), uv_trim)
}

fn material(face: Face<'_>) -> &[(String, Value)] {
    face.surface.map_or(&[], |surface| &surface.material)
}

impl<S: Sink> Step<'_, S> {
    /// `mesh` is that of `this`, or made from it alone.
    fn faces<'s>(&self, this: &'s HostShape, mesh: &Mesh) -> Vec<Part<'s>> {
        let scope = &this.shape.scope;
        let needs_planes = !this.uv_trim.trims.is_empty()
            && self
                .evaluator
                .caches
                .is_none_or(|caches| caches.facts.passes_on_planes[self.node.index()]);
        let mut is_placed = false;
        let made = self.recall(this, &[], |_| {
            is_placed = true;
            let planes =
                needs_planes.then(|| graftal_geometry::trim_planes(&Solid::new(scope, mesh)));
            let parts = graftal_geometry::faces(scope, mesh);
            Made::Faces(Arc::new(geometry_cache::Faces {
                parts,
                planes: planes.unwrap_or_default(),
            }))
        });
        let Made::Faces(faces) = made else { return Vec::new() };
        let face = |(part, index): (&FacePart, u32)| {
            let placed =
                if is_placed { part.placed.clone() } else { part.placed.again_within(scope) };
            let planes = faces.planes.get(index as usize).map_or(&[][..], |planes| planes);
            let mut face = component(this, index, placed, planes);
            face.shape.pivot.origin = to_outer(scope, part.first_vertex).into();
            let normal = face.shape.scope.axes.0[2];
            (face, view(this, index, normal, part.on_border))
        };
        faces.parts.iter().zip(0..).map(face).collect()
    }

    fn parts_of<'s>(&self, comp: &Comp, this: &'s HostShape, mesh: &Mesh) -> Vec<Part<'s>> {
        let scope = &this.shape.scope;
        let kind = this.kind();
        match comp.component {
            Component::Faces if kind.is_cuboid() => {
                let face = |(face, view)| (fixed_size_component(this, face, MeshId::RECT_XY), view);
                this.shape.cuboid_faces(kind).map(face).collect()
            }
            Component::Faces | Component::Materials | Component::Holes => self.faces(this, mesh),
            elements => {
                let outer = |direction| Vector::from(DMat3::from(scope.axes) * direction);
                let part = |(
                    Element { placed, on_border, normal, slope_normal, roof_edge },
                    index,
                ): (Element, u32)| {
                    let edge = Some((outer(slope_normal), roof_edge));
                    (
                        component(this, index, placed, &[]),
                        FaceView { edge, ..view(this, index, outer(normal), on_border) },
                    )
                };
                graftal_geometry::elements(&Solid::new(scope, mesh), elements)
                    .into_iter()
                    .zip(0..)
                    .map(part)
                    .collect()
            }
        }
    }

    /// The port of the first selector that holds.
    pub(super) fn select(
        &self,
        selectors: &[Expr],
        shape: &HostShape,
        view: &FaceView,
    ) -> Result<Option<usize>, Cause> {
        for (port, selector) in selectors.iter().enumerate() {
            if self.evaluator.evaluate_on(selector, shape, Some(view))?.to_bool() {
                return Ok(Some(port));
            }
        }
        Ok(None)
    }

    pub(super) fn comp(&mut self, comp: &Comp, this: &HostShape) -> Result<(), Cause> {
        let graph = self.evaluator.graph;
        let mut mesh = Cow::Borrowed(&**this.mesh(graph));
        if comp.component == Component::Holes {
            let mut faces: Faces = mesh.faces.iter().flat_map(Face::holes).map(Face::new).collect();
            faces.flip_all();
            mesh = Cow::Owned(Mesh { positions: mesh.positions.clone(), faces });
        }
        let parts = self.parts_of(comp, this, &mesh);
        let mut ports = SmallVec::<[Option<usize>; 16]>::new();
        let mut totals: SmallVec<[usize; 8]> = smallvec![0; comp.selectors.len()];
        for (part, view) in &parts {
            let port = self.select(&comp.selectors, part, view)?;
            port.into_iter().for_each(|port| totals[port] += 1);
            ports.push(port);
        }

        // Components that stay as they are go on at once. The others are collected for their port.
        let mut sent: SmallVec<[usize; 8]> = smallvec![0; totals.len()];
        let mut to_merge = BTreeMap::<usize, Vec<(usize, HostShape)>>::new();
        for ((mut part, view), port) in parts.into_iter().zip(ports) {
            let Some(port) = port.filter(|&port| !self.is_discarded(port)) else { continue };
            if stay_apart(comp, port, totals[port]) {
                part.shape.comp = [sent[port] as f32, totals[port] as f32].map(Float::from);
                sent[port] += 1;
                self.send(port, part);
            } else {
                to_merge.entry(port).or_default().push((view.index as usize, part));
            }
        }
        for (port, parts) in to_merge {
            let shapes = match graph.merged_for(self.node, port, this.kind()) {
                Some((faces, mesh)) => {
                    vec![fixed_size_component(this, this.shape.merged_faces(faces, mesh), mesh)]
                }
                None => merge(comp, port, this, &mesh, parts),
            };
            self.send_counted(port, shapes);
        }
        Ok(())
    }

    /// Tells each shape which of how many it is.
    pub(super) fn send_counted(&mut self, port: usize, shapes: Vec<HostShape>) {
        let total = shapes.len() as f32;
        for (index, mut shape) in shapes.into_iter().enumerate() {
            shape.shape.comp = [index as f32, total].map(Float::from);
            self.send(port, shape);
        }
    }
}

fn is_by_material(comp: &Comp, port: usize) -> bool {
    comp.component == Component::Materials && comp.merge(port) == Merge::Each
}

/// Whether each of the `count` components that `port` takes is a shape as it is. Edges and vertices always are.
fn stay_apart(comp: &Comp, port: usize, count: usize) -> bool {
    let are_faces =
        matches!(comp.component, Component::Faces | Component::Materials | Component::Holes);
    !are_faces
        || !is_by_material(comp, port)
            && !comp.keep_axes
            && (comp.merge(port) == Merge::Each || count < 2)
}

/// The shapes that the selected faces make together.
fn merge(
    comp: &Comp,
    port: usize,
    this: &HostShape,
    mesh: &Mesh,
    parts: Vec<(usize, HostShape)>,
) -> Vec<HostShape> {
    let by_material = is_by_material(comp, port);
    let whole = Solid::new(&this.shape.scope, mesh);
    let faces: Faces = parts.iter().map(|&(index, _)| whole.mesh.faces.at(index)).collect();
    let mut groups: Vec<Vec<usize>> = Vec::new();
    match comp.merge(port) {
        Merge::Each if by_material => (0..faces.len()).for_each(|face| {
            match groups
                .iter_mut()
                .find(|group| material(faces.at(group[0])) == material(faces.at(face)))
            {
                Some(group) => group.push(face),
                None => groups.push(vec![face]),
            }
        }),
        Merge::Each => groups.extend((0..faces.len()).map(|face| vec![face])),
        Merge::All => groups.push((0..faces.len()).collect()),
        Merge::Connected => groups = tidy::connected(&faces, |_, _| true),
    }
    let shape = |group: Vec<usize>| {
        let (index, first) = &parts[*group.first()?];
        let frame = if comp.keep_axes || by_material {
            DMat3::IDENTITY
        } else {
            this.shape.scope.axes.relative(first.shape.scope.axes).into()
        };
        let placed = whole.part(group.iter().map(|&face| faces.at(face)).collect()).fit(frame)?;
        Some(component(this, *index as u32, placed, &[]))
    };
    groups.into_iter().filter_map(shape).collect()
}
