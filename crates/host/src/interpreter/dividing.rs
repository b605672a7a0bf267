//! The operators that divide a general shape into several: setbacks, inner rectangles, scatters, and splits
//! along texture coordinates.

use std::sync::Arc;

use glam::{DMat3, DVec2, DVec3, DVec4, dvec2};
use graftal_core::arith::{Float, Int};
use graftal_core::fault::{Cause, MAX_PIECES};
use graftal_core::formulas::{FaceView, Layout, Scope, Vector, in_range};
use graftal_core::graph::{Axis, Domain, Merge, Setback, Side, UvSplit, Value};
use graftal_core::mesh::{Face, Geometry, Mesh};
use graftal_geometry::offset::{self, Strips};
use graftal_geometry::{
    Bounds, Outline, Placed, Scatter, Solid, TooManyCorners, clip, inner_rectangle, join,
};

use super::modeling::side_of;
use super::{Sink, Step};
use crate::shape::HostShape;

/// The face between two opposite corners in the outline's plane, and all its corners.
pub(super) fn rectangle(outline: &Outline, [low, high]: [DVec2; 2]) -> (Mesh, [DVec2; 4]) {
    let corners = [low, dvec2(high.x, low.y), high, dvec2(low.x, high.y)];
    (
        outline.mesh(&corners.map(|corner| corner.extend(0.0)), Face::new(&[0, 1, 2, 3]).into()),
        corners,
    )
}

impl<S: Sink> Step<'_, S> {
    /// `pieces` are in the coordinates of `solid`, and keep its axes.
    fn send_pieces(
        &mut self,
        (port, merge): (usize, Merge),
        this: &HostShape,
        solid: &Solid,
        pieces: Vec<Mesh>,
    ) {
        let pieces = if merge == Merge::Each { pieces } else { vec![join(pieces)] };
        let placed = pieces
            .into_iter()
            .filter(|piece| !piece.faces.is_empty())
            .filter_map(|piece| solid.with(piece).refit());
        let shapes = placed.zip(0_u32..).map(|(placed, index)| {
            this.remade(this.shape.child(index | (port as u32) << 24), placed)
        });
        self.send_counted(port, shapes.collect());
    }

    pub(super) fn setback(&mut self, setback: &Setback, this: &HostShape) -> Result<(), Cause> {
        this.check_growth(self.evaluator.graph)?;
        let solid = this.solid(self.evaluator.graph);
        let given = self.value(&setback.distance, this)?;
        let distances: Vec<Float> = given.items().iter().map(Value::to_float).collect();
        if !distances.iter().all(|&distance| in_range(distance).get()) {
            return Err(Cause::OutOfRange);
        }
        let distance = |edge: usize| {
            distances
                .get(if given.ty().is_array() { edge } else { 0 })
                .map_or(0.0, |distance| f64::from(distance.get()).max(0.0))
        };
        let remainder = setback.selectors.len();
        let mut first = 0;
        if !solid.has_area() {
            self.send(remainder, this.clone());
            return Ok(());
        }
        let mut pieces: Vec<Vec<Mesh>> = vec![Vec::new(); remainder + 1];
        for outline in solid.outlines() {
            let port_of = |(outward, index): (DVec3, usize)| {
                let parent = &this.shape;
                let scope_normal = Vector::from(outward);
                let normal = parent.scope.axes.to_outer(scope_normal);
                self.select(
                    &setback.selectors,
                    this,
                    &FaceView {
                        parent,
                        index: index as u32,
                        on_border: true,
                        normal,
                        scope_normal,
                        edge: None,
                    },
                )
            };
            let ports: Vec<Option<usize>> = outline
                .outward()
                .into_iter()
                .zip(first..)
                .map(port_of)
                .collect::<Result<_, _>>()?;
            let Ok(swept) = Strips::inward(&outline, |edge| {
                ports[edge].map_or(0.0, |_| distance(first + edge))
            }) else {
                self.sink.warn(self.node, Cause::TooManyCorners);
                self.send(remainder, this.clone());
                return Ok(());
            };
            let strips = swept.edges.iter().zip(&swept.strips);
            let strips = strips.filter_map(|(&edge, face)| Some((ports[edge as usize]?, face)));
            for (port, face) in strips.chain(swept.rest.iter().map(|face| (remainder, face))) {
                pieces[port].push(outline.mesh(&swept.points, face.into()));
            }
            first += ports.len();
        }
        for (port, pieces) in pieces.into_iter().enumerate() {
            self.send_pieces((port, setback.merges[port]), this, &solid, pieces);
        }
        Ok(())
    }

    /// `widths` are those at the front, right, back and left.
    pub(super) fn frame(
        &mut self,
        this: &HostShape,
        solid: &Solid,
        widths: &[f64],
    ) -> Result<(), TooManyCorners> {
        let mut pieces: [Vec<Mesh>; 2] = Default::default();
        for outline in solid.outlines() {
            let sides: Vec<usize> = outline.outward().into_iter().map(side_of).collect();
            let swept =
                Strips::inward(&outline, |edge| widths[[0, 2, 1, 3][sides[edge]]].max(0.0))?;
            for (pieces, faces) in pieces.iter_mut().zip([swept.merged(), swept.rest.clone()]) {
                pieces.extend(faces.iter().map(|face| outline.mesh(&swept.points, face.into())));
            }
        }
        pieces
            .into_iter()
            .enumerate()
            .for_each(|(port, pieces)| self.send_pieces((port, Merge::Each), this, solid, pieces));
        Ok(())
    }

    pub(super) fn inner_rectangles(
        &mut self,
        this: &HostShape,
        solid: &Solid,
        along_edge: bool,
        merges: [Merge; 2],
    ) -> Result<(), TooManyCorners> {
        /// Trying more directions than this takes long, and short edges seldom win.
        const DIRECTIONS: usize = 16;
        let mut pieces: [Vec<Mesh>; 2] = Default::default();
        for face in &solid.mesh.faces {
            let mut directions: Vec<DVec3> = vec![DVec3::X];
            if along_edge {
                directions = graftal_geometry::ring::edges(face.outer())
                    .map(|(a, b)| solid.point(b) - solid.point(a))
                    .collect();
                directions.sort_by(|a, b| b.length_squared().total_cmp(&a.length_squared()));
            }
            let outlines = directions
                .into_iter()
                .take(DIRECTIONS)
                .filter_map(|x| solid.outline(face, x.normalize_or(DVec3::X)));
            let area = |[low, high]: [DVec2; 2]| (high - low).element_product();
            let found = outlines
                .filter_map(|outline| inner_rectangle(&outline).map(|corners| (outline, corners)));
            let Some((outline, [low, high])) =
                found.reduce(
                    |best, next| {
                        if area(next.1) > area(best.1) * (1.0 + 1e-6) { next } else { best }
                    },
                )
            else {
                pieces[1].push(solid.part(face.into()).mesh);
                continue;
            };
            let (mesh, corners) = rectangle(&outline, [low, high]);
            pieces[0].push(mesh);
            let rest = solid.with(offset::without(&outline, &corners)?);
            pieces[1].extend(rest.mesh.faces.iter().map(|face| rest.part(face.into()).mesh));
        }
        let [mut rectangles, rest] = pieces;
        if along_edge && merges[0] == Merge::Each {
            let turned = |(rectangle, index): (Mesh, u32)| {
                let rectangle = solid.with(rectangle);
                let x = (rectangle.point(1) - rectangle.point(0)).try_normalize()?;
                let normal = rectangle.normal(rectangle.mesh.faces.at(0));
                let up = if normal.z.abs() > 0.999 { Axis::Z } else { Axis::Y };
                Some(this.remade(
                    this.shape.child(index),
                    rectangle.fit(graftal_geometry::align::upright(x, normal, up))?,
                ))
            };
            self.send_counted(0, rectangles.drain(..).zip(0..).filter_map(turned).collect());
        }
        self.send_pieces((0, merges[0]), this, solid, rectangles);
        self.send_pieces((1, merges[1]), this, solid, rest);
        Ok(())
    }

    /// `values` are the count and the three deviations.
    pub(super) fn scatter(
        &mut self,
        this: &HostShape,
        solid: &Solid,
        (domain, gaussian): (Domain, Option<Option<Side>>),
        values: &[f64],
    ) -> Result<(), Cause> {
        if values[0] > f64::from(MAX_PIECES) {
            return Err(Cause::TooManyPieces);
        }
        let scope = this.shape.scope;
        let mean = |side: Option<Side>| match side {
            None => DVec3::splat(0.5),
            Some(Side::Left) => DVec3::new(0.0, 0.5, 0.5),
            Some(Side::Right) => DVec3::new(1.0, 0.5, 0.5),
            Some(Side::Bottom) => DVec3::new(0.5, 0.0, 0.5),
            Some(Side::Top) => DVec3::new(0.5, 1.0, 0.5),
            Some(Side::Back) => DVec3::new(0.5, 0.5, 0.0),
            Some(Side::Front) => DVec3::new(0.5, 0.5, 1.0),
        };
        let scatter = Scatter::new(
            solid,
            domain,
            gaussian.map(|side| {
                [mean(side) * DVec3::from(scope.size), DVec3::from_slice(&values[1..])]
            }),
        );
        let geometry =
            Geometry::Mesh(Arc::new(Mesh { positions: [DVec3::ZERO].into(), ..Mesh::default() }));
        let point = |index: u32| {
            let child = this.shape.child(index);
            let mut sites = 0..;
            let (point, frame) = scatter
                .point(|| f64::from(child.id.draw(Int(sites.next().unwrap_or_default())).get()));
            let axes = (DMat3::from(scope.axes) * frame).into();
            this.remade(
                child,
                Placed::new(
                    Scope { origin: solid.to_outer(point).into(), axes, size: DVec3::ZERO.into() },
                    geometry.clone(),
                ),
            )
        };
        self.send_counted(0, (0..values[0] as u32).map(point).collect());
        Ok(())
    }

    pub(super) fn split_uv(
        &mut self,
        UvSplit { set, in_metres, split }: &UvSplit,
        this: &HostShape,
    ) -> Result<(), Cause> {
        let graph = self.evaluator.graph;
        let scope = this.shape.scope;
        let which = split.axis.index().min(1);
        let mesh = this.mesh(graph);
        let size = DVec3::from(scope.size);
        let mapped = graph.uv_slot(*set).map(|slot| {
            DVec3::from(Vector(this.uv_trim.sets[slot].coordinates[which].linear.gradient))
        });
        let spanned =
            || DVec3::AXES[(0..3).filter(|&axis| size[axis] != 0.0).nth(which).unwrap_or(which)];
        let mut gradient = mapped
            .filter(|gradient| gradient.is_finite() && *gradient != DVec3::ZERO)
            .unwrap_or_else(spanned);
        if *in_metres {
            gradient /= DVec3::select(size.cmpeq(DVec3::ZERO), size, gradient / size)
                .length()
                .max(f64::MIN_POSITIVE);
        }
        let levels =
            Bounds::of(mesh.positions.iter().map(|position| DVec3::splat(gradient.dot(*position))));
        let extent = Float::from(if levels.is_empty() { 0.0 } else { levels.size().x as f32 });
        if !in_range(extent).get() {
            return Err(Cause::OutOfRange);
        }
        let sizes = self.all_arguments(split.parts().map(|part| &part.size), this)?;
        let layout = Layout::new(split, &sizes, extent);
        if !layout.turns.le(MAX_PIECES as f32).get() {
            return Err(Cause::TooManyPieces);
        }
        for port in 0..sizes.len() {
            for turn in 0..if layout.repeats(port) { layout.turns.to_int().0 } else { 1 } {
                let piece = layout.piece(port, Int(turn));
                let child = layout.child(&this.shape, this.kind(), &piece).0;
                let start = levels.min.x + f64::from(piece.start.get());
                let bounds: [DVec4; 2] = [
                    (-gradient).extend(start),
                    gradient.extend(-start - f64::from(piece.size.get())),
                ];
                let part = piece
                    .exists
                    .get()
                    .then(|| bounds.into_iter().fold(Mesh::clone(mesh), clip))
                    .filter(|part| !part.faces.is_empty());
                if let Some(placed) = part.and_then(|part| Solid::new(&scope, &part).refit()) {
                    let mut part = this.remade(child, placed);
                    self.tell_siblings(&mut part.variables, (split, &layout), port, turn);
                    self.send(port, part);
                }
            }
        }
        Ok(())
    }
}
