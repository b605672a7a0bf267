//! The reference form of the component split.

use std::sync::Arc;

use glam::DMat3;
use graftal_core::arith::Float;
use graftal_core::fault::Cause;
use graftal_core::formulas::{FaceView, Linear, Vector};
use graftal_core::graph::{Comp, Component, Expr, Kind, Merge, Value};
use graftal_core::mesh::{Face, Faces, Geometry, Mesh, MeshId};
use graftal_geometry::{Element, FacePart, Placed, Solid, tidy};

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

/// Its scope becomes its pivot, and it has no trim planes yet.
fn component(this: &HostShape, index: u32, placed: Placed) -> HostShape {
    let mut part = this.remade(this.shape.face(index, placed.scope), placed);
    part.uv_trim = this.uv_trim.on_component(
        &this.shape.scope,
        this.kind(),
        (&part.shape.scope, part.kind()),
        false,
    );
    part
}

fn material(face: Face<'_>) -> &[(String, Value)] {
    face.surface.map_or(&[], |surface| &surface.material)
}

impl<S: Sink> Step<'_, S> {
    fn faces<'s>(&self, this: &'s HostShape, mesh: &Mesh) -> Vec<Part<'s>> {
        let scope = &this.shape.scope;
        let planes = if this.uv_trim.trims.is_empty() {
            Vec::new()
        } else {
            graftal_geometry::trim_planes(&Solid::new(scope, mesh))
        };
        let face = |(FacePart { placed, on_border, first_vertex }, index): (FacePart, u32)| {
            let mut face = component(this, index, placed);
            face.shape.pivot.origin = first_vertex;
            for (trim, plane) in
                face.uv_trim.trims.iter_mut().zip(planes.get(index as usize).into_iter().flatten())
            {
                trim.plane = plane.map_or_else(Linear::default, |[point, normal]| {
                    Linear::through(point.into(), Vector::from(normal).0)
                });
            }
            let normal = face.shape.scope.axes.0[2];
            (face, view(this, index, normal, on_border))
        };
        graftal_geometry::faces(scope, mesh).into_iter().zip(0..).map(face).collect()
    }

    fn parts_of<'s>(&self, comp: &Comp, this: &'s HostShape, mesh: &Mesh) -> Vec<Part<'s>> {
        let scope = &this.shape.scope;
        let kind = this.kind();
        match comp.component {
            Component::Faces if kind.is_cuboid() => {
                let face = |(face, view)| {
                    let mut face: HostShape =
                        this.descendant(face, Geometry::Shared(MeshId::RECT_XY));
                    face.uv_trim = this.uv_trim.on_component(
                        scope,
                        kind,
                        (&face.shape.scope, Kind::RectXY),
                        kind == Kind::Box,
                    );
                    (face, view)
                };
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
                        component(this, index, placed),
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
        let mut mesh = this.mesh(graph).clone();
        if comp.component == Component::Holes {
            let mut faces: Faces = mesh.faces.iter().flat_map(Face::holes).map(Face::new).collect();
            faces.flip_all();
            mesh = Arc::new(Mesh { positions: mesh.positions.clone(), faces });
        }
        let mut selected: Vec<Vec<(usize, HostShape)>> = vec![Vec::new(); comp.selectors.len()];
        for (part, view) in self.parts_of(comp, this, &mesh) {
            if let Some(port) = self.select(&comp.selectors, &part, &view)? {
                selected[port].push((view.index as usize, part));
            }
        }
        for (port, parts) in selected.into_iter().enumerate() {
            let shapes = match graph.merged_for(self.node, port, this.kind()) {
                Some((faces, id)) => {
                    let mut merged =
                        this.descendant(this.shape.merged_faces(faces, id), Geometry::Shared(id));
                    merged.uv_trim = this.uv_trim.on_component(
                        &this.shape.scope,
                        Kind::Box,
                        (&merged.shape.scope, Kind::Instance),
                        false,
                    );
                    vec![merged]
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

/// The shapes that the selected components make. Edges and vertices stay apart.
fn merge(
    comp: &Comp,
    port: usize,
    this: &HostShape,
    mesh: &Mesh,
    parts: Vec<(usize, HostShape)>,
) -> Vec<HostShape> {
    let by_material = comp.component == Component::Materials && comp.merge(port) == Merge::Each;
    let are_faces =
        matches!(comp.component, Component::Faces | Component::Materials | Component::Holes);
    if !are_faces
        || !by_material && !comp.keep_axes && (comp.merge(port) == Merge::Each || parts.len() < 2)
    {
        return parts.into_iter().map(|(_, part)| part).collect();
    }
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
        Some(component(this, *index as u32, placed))
    };
    groups.into_iter().filter_map(shape).collect()
}
