//! The reference form of each operator.

use std::ops::Range;
use std::sync::Arc;

use glam::DVec3;
use graftal_core::arith::{Float, Int};
use graftal_core::fault::Cause;
use graftal_core::formulas::{HexColor, Layout, MAX_REPEATS, Occluder, Shape, Vector, in_range};
use graftal_core::graph::{
    AttrId, Expr, Extrusion, Insert, Kind, NodeId, Operator, Paint, Split, Value,
};
use graftal_core::lsystem::{AxiomItem, AxiomShape, StringOp, Strings};
use graftal_core::mesh::{Geometry, MeshId};
use graftal_core::scene::Note;
use graftal_geometry::Placed;

use super::Evaluator;
use crate::occluders::Attachments;
use crate::shape::HostShape;

/// A longer repeat is halved, so that it neither fills memory nor stays on one thread.
const TURNS_AT_ONCE: usize = 256;

/// A shape that waits at a node.
pub struct Pending {
    pub node: NodeId,
    pub shape: HostShape,
    /// If the shape has entered a split already, the turns that are still to be made.
    pub turns: Option<Range<u32>>,
}

/// Takes what an operator makes.
pub trait Sink {
    fn send(&mut self, pending: Pending);
    fn emit(&mut self, shape: HostShape);
    fn note(&mut self, note: Note);
    /// Takes the occluder that `complete` gives. It adds to the attachments only if `attaches` says so.
    fn occluder(&mut self, complete: impl FnOnce(&mut Attachments) -> Occluder, attaches: bool);
    fn warn(&mut self, node: NodeId, cause: Cause);
    /// Takes a shape that has reached the start of an L-system, with its axiom unless it is derived in order.
    fn start_lsystem(&mut self, node: NodeId, axiom_shape: AxiomShape, axiom: Strings);
}

/// The value for a note. Processors differ in the sign and the payload of a NaN, which must not show in a scene.
pub fn with_one_nan(value: Value) -> Value {
    match value {
        Value::Float(number) if number.get().is_nan() => f32::NAN.into(),
        _ => value,
    }
}

/// One invocation of one node.
pub struct Step<'a, S> {
    pub evaluator: Evaluator<'a>,
    pub node: NodeId,
    pub max_depth: u32,
    pub sink: &'a mut S,
}

impl<S: Sink> Step<'_, S> {
    pub fn run(&mut self, mut this: HostShape, turns: Option<Range<u32>>) -> Result<(), Cause> {
        let node = self.evaluator.graph.node(self.node);
        if node.is_entry && turns.is_none() {
            if this.shape.depth.0 >= self.max_depth {
                return Err(Cause::TooDeep);
            }
            this.shape.enter_rule();
        }
        let mut port = 0;
        match &node.operator {
            Operator::Terminal if this.is_faceless() => {
                self.sink.warn(self.node, Cause::NoFaces);
                return Ok(());
            }
            Operator::Terminal => {
                self.sink.emit(this);
                return Ok(());
            }
            Operator::Discard => return Ok(()),
            Operator::Label(_) => {}
            Operator::Context(op) => return self.context(op, this),
            Operator::Strings(op) => return self.start_lsystem(op, &this),
            Operator::Fork(copies) => {
                for port in 0..*copies {
                    self.send(
                        port as usize,
                        this.descendant(this.shape.child(port), this.geometry.clone()),
                    );
                }
                return Ok(());
            }
            Operator::Split(split) => return self.split(split, &this, turns),
            Operator::Comp(comp) => return self.comp(comp, &this),
            Operator::Setback(setback) => return self.setback(setback, &this),
            Operator::SplitUv(by_uv) => return self.split_uv(by_uv, &this),
            Operator::Model(modeling, arguments) => {
                return self.model(*modeling, &self.all_arguments(arguments, &this)?, this);
            }
            Operator::Uv(set, op) => {
                let values = self.all_arguments(op.arguments(), &this)?;
                let kind = this.kind();
                this.shape.map_uv(
                    &mut this.uv_trim,
                    (self.evaluator.graph.uv_sets(), kind),
                    (*set, op),
                    &values,
                    || self.evaluator.surroundings(),
                );
            }
            Operator::Trim([sides, ends]) => {
                let enabled = [self.value(sides, &this)?, self.value(ends, &this)?]
                    .map(|enabled| enabled.to_bool().into());
                this.uv_trim.trim(&this.shape.scope, enabled);
            }
            Operator::Asset(path) => {
                let loaded =
                    self.evaluator.graph.library().asset(&self.value(path, &this)?.to_string());
                this.shape.insert_asset(&mut this.uv_trim, loaded.words);
                this.geometry = if loaded.id == MeshId::OWN {
                    Geometry::Mesh(loaded.asset.mesh.clone())
                } else {
                    Geometry::Shared(loaded.id)
                };
            }
            Operator::ReverseNormals => {
                this.geometry =
                    match (self.evaluator.graph.reversed_mesh(this.kind()), &this.geometry) {
                        (Some(mesh), _) => Geometry::Shared(mesh),
                        (None, Geometry::Shared(mesh)) => Geometry::Shared(mesh.reversed()),
                        (None, own) => {
                            Geometry::Mesh(self.evaluator.graph.library().reverse_of(own.mesh(&[])))
                        }
                    }
            }
            Operator::Report([key, value]) => {
                self.note(Some(self.value(key, &this)?.to_string().into()), value, &this)?
            }
            Operator::Print(value) => self.note(None, value, &this)?,
            Operator::Case(conditions) => {
                while port < conditions.len() && !self.value(&conditions[port], &this)?.to_bool() {
                    port += 1;
                }
            }
            Operator::Choose(site, percentages) => {
                let drawn = this.shape.id.percentile(Int(site.0));
                let mut bound = Float::from(0.0);
                for percentage in percentages {
                    bound = bound + self.float(percentage, &this)?;
                    if drawn.lt(bound).get() {
                        break;
                    }
                    port += 1;
                }
            }
            Operator::Set(assignments) => {
                let mut variables = Arc::<[Value]>::from(&*this.variables);
                for (variable, value) in assignments {
                    Arc::make_mut(&mut variables)[variable.index()] = self.value(value, &this)?;
                }
                this.variables = variables;
            }
            Operator::Scope(op) => {
                let arguments =
                    op.arguments().map(|exprs| self.arguments(exprs, &this)).transpose()?;
                this.shape
                    .transform(op, arguments.unwrap_or_default(), || self.evaluator.surroundings());
            }
            Operator::Paint(paint) => self.paint(paint, &mut this)?,
            Operator::Insert(insert) => self.insert(insert, &mut this)?,
            Operator::Extrude(how, distance) => {
                this.check_growth(self.evaluator.graph)?;
                self.extrude(*how, self.argument(distance, &this)?, &mut this)
            }
        }
        self.send(port, this);
        Ok(())
    }

    pub(super) fn send(&mut self, port: usize, shape: HostShape) {
        let node = self.evaluator.graph.node(self.node).targets[port];
        self.sink.send(Pending { node, shape, turns: None });
    }

    pub(super) fn value(&self, expr: &Expr, this: &HostShape) -> Result<Value, Cause> {
        self.evaluator.evaluate(expr, this)
    }

    fn float(&self, expr: &Expr, this: &HostShape) -> Result<Float, Cause> {
        Ok(self.value(expr, this)?.to_float())
    }

    /// A number that is to enter a scope.
    pub(super) fn argument(&self, expr: &Expr, this: &HostShape) -> Result<Float, Cause> {
        let value = self.float(expr, this)?;
        if in_range(value).get() { Ok(value) } else { Err(Cause::OutOfRange) }
    }

    fn arguments(&self, [x, y, z]: &[Expr; 3], this: &HostShape) -> Result<Vector, Cause> {
        Ok(Vector([self.argument(x, this)?, self.argument(y, this)?, self.argument(z, this)?]))
    }

    fn all_arguments<'e>(
        &self,
        exprs: impl IntoIterator<Item = &'e Expr>,
        this: &HostShape,
    ) -> Result<Vec<Float>, Cause> {
        exprs.into_iter().map(|expr| self.argument(expr, this)).collect()
    }

    fn note(&mut self, key: Option<Arc<str>>, value: &Expr, this: &HostShape) -> Result<(), Cause> {
        let Shape { initial, depth, .. } = this.shape;
        let order = (depth.0, this.id(), self.node.0);
        let value = with_one_nan(self.value(value, this)?);
        self.sink.note(Note { initial: initial.0, order, key, value });
        Ok(())
    }

    fn paint(&mut self, paint: &Paint, this: &mut HostShape) -> Result<(), Cause> {
        match paint {
            Paint::Hex(text) => {
                let color = HexColor::parse(&self.value(text, this)?.to_string());
                if !color.is_valid() {
                    self.sink.warn(self.node, Cause::NotAColor);
                }
                this.shape.paint(color);
            }
            Paint::Channels(levels) => {
                for (channel, level) in levels.iter().enumerate() {
                    if let Some(level) = level {
                        this.shape.paint_channel(channel, self.float(level, this)?);
                    }
                }
            }
        }
        Ok(())
    }

    fn insert(&self, insert: &Insert, this: &mut HostShape) -> Result<(), Cause> {
        let size = insert.size.as_ref().map(|size| self.arguments(size, this)).transpose()?;
        this.geometry = match self.evaluator.graph.shared_mesh(insert) {
            Some(mesh) => Geometry::Shared(mesh),
            None => {
                let sides = self.float(&insert.divisions[0], this)?;
                let rings = self.float(&insert.divisions[1], this)?;
                let mesh =
                    insert.primitive.mesh(insert.primitive.divisions(sides.get(), rings.get()));
                Geometry::Mesh(Arc::new(if self.evaluator.graph.is_textured() {
                    mesh.with_default_uvs()
                } else {
                    mesh
                }))
            }
        };
        this.shape.fit(insert.primitive.is_flat(), size);
        this.uv_trim.insert_primitive(this.geometry.kind());
        Ok(())
    }

    fn start_lsystem(&mut self, op: &StringOp, this: &HostShape) -> Result<(), Cause> {
        let mut axiom = Strings::default();
        let scope = this.shape.scope;
        for item in if let StringOp::Axiom(items) = op { items.as_slice() } else { &[] } {
            let (AxiomItem::Module(module) | AxiomItem::Outline(module)) = item;
            let own: Vec<Float> = module
                .parameters
                .iter()
                .map(|expr| self.float(expr, this))
                .collect::<Result<_, _>>()?;
            if let AxiomItem::Module(_) = item {
                axiom.push(module.symbol, own);
                continue;
            }
            let mesh = this.mesh(self.evaluator.graph);
            for &corner in mesh.faces.iter().take(1).flat_map(|face| face.outer()) {
                let point = scope.origin
                    + scope.axes.to_outer(
                        (mesh.positions[corner as usize] * DVec3::from(scope.size)).into(),
                    );
                axiom.push(module.symbol, point.0.into_iter().chain(own.iter().copied()));
            }
        }
        axiom.end_string();
        let attr =
            |attr: usize| Ok(self.value(&Expr::Attr(AttrId::new(attr)), this)?.word().unwrap_or(0));
        let attrs =
            (0..self.evaluator.graph.attrs().len()).map(attr).collect::<Result<_, Cause>>()?;
        self.sink.start_lsystem(
            self.node,
            AxiomShape {
                initial: this.shape.initial.0,
                id: this.shape.id,
                pose: scope.pose(),
                attrs,
            },
            axiom,
        );
        Ok(())
    }

    fn extrude(&self, how: Extrusion, distance: Float, this: &mut HostShape) {
        let scope = this.shape.scope;
        let kind = this.geometry.kind();
        let placed = match (how, kind) {
            _ if this.is_faceless() => return,
            (Extrusion::FaceNormal, Kind::RectXY | Kind::RectXZ) => Placed {
                scope: scope.extruded(kind, distance),
                geometry: Geometry::Shared(MeshId::BOX),
            },
            _ => graftal_geometry::extrude(
                &scope,
                this.mesh(self.evaluator.graph),
                how,
                distance.get(),
            ),
        };
        *this = this.remade(this.shape, placed);
    }

    fn split(
        &mut self,
        split: &Split,
        this: &HostShape,
        turns: Option<Range<u32>>,
    ) -> Result<(), Cause> {
        let sizes: Vec<Float> =
            split.parts().map(|part| self.argument(&part.size, this)).collect::<Result<_, _>>()?;
        let layout = Layout::new(split, &sizes, this.shape.scope.size.0[split.axis.index()]);
        if !layout.turns.le(MAX_REPEATS as f32).get() {
            return Err(Cause::TooManyTurns);
        }
        if turns.is_none() {
            self.parts(split, &layout, this, None);
        }
        let mut turns = turns.unwrap_or(0..layout.turns.to_int().0);
        while turns.len() > TURNS_AT_ONCE {
            let middle = turns.start.midpoint(turns.end);
            self.sink.send(Pending {
                node: self.node,
                shape: this.clone(),
                turns: Some(middle..turns.end),
            });
            turns.end = middle;
        }
        turns.for_each(|turn| self.parts(split, &layout, this, Some(turn)));
        Ok(())
    }

    /// Makes the parts of one turn, or with `None` those outside the repeats.
    fn parts(&mut self, split: &Split, layout: &Layout, this: &HostShape, turn: Option<u32>) {
        let graph = self.evaluator.graph;
        let kind = this.geometry.kind();
        for port in (0..graph.node(self.node).targets.len())
            .filter(|&port| layout.repeats(port) == turn.is_some())
        {
            let piece = layout.piece(port, Int(turn.unwrap_or(0)));
            let (child, exists) = layout.child(&this.shape, kind, &piece);
            if !exists.get() {
                continue;
            }
            let part = match split.snaps {
                true => Some(this.with_scope_of(child)),
                false => self.cut_out(
                    this,
                    child,
                    (split.axis.index(), split.adjust),
                    [piece.start, piece.size],
                ),
            };
            if let Some(mut part) = part {
                self.tell_siblings(&mut part.variables, (split, layout), port, turn.unwrap_or(0));
                self.send(port, part);
            }
        }
    }

    /// The geometry of `this` in the scope of `child`, which has this start and size along an axis.
    pub(super) fn cut_out(
        &self,
        this: &HostShape,
        child: Shape,
        (axis, adjust): (usize, bool),
        [start, size]: [Float; 2],
    ) -> Option<HostShape> {
        let kind = this.kind();
        if kind.is_cuboid() || kind.flat_axis() == Some(axis) || this.is_faceless() {
            return Some(this.with_scope_of(child));
        }
        let whole = if kind.is_fixed_size() {
            Geometry::Mesh(this.mesh(self.evaluator.graph).clone())
        } else {
            this.geometry.clone()
        };
        let placed = graftal_geometry::slice(
            &this.shape.scope,
            &whole,
            &[],
            axis,
            start.get(),
            size.get(),
            adjust,
        )?;
        Some(this.remade(child, placed))
    }
}
