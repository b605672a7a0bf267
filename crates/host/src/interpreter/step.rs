//! The reference form of each operator.

use std::ops::Range;
use std::sync::Arc;

use glam::DVec3;
use graftal_core::arith::{Float, Int};
use graftal_core::fault::Cause;
use graftal_core::formulas::{HexColor, Occluder, Shape, Vector, in_range};
use graftal_core::graph::{AttrId, Expr, Extrusion, Insert, Kind, NodeId, Operator, Paint, Value};
use graftal_core::lsystem::{AxiomItem, AxiomShape, StringOp, Strings};
use graftal_core::mesh::{Geometry, Loaded, Mesh, MeshId};
use graftal_core::scene::Note;
use graftal_geometry::Placed;
use smallvec::SmallVec;

use super::Evaluator;
use super::geometry_cache::Made;
use crate::occluders::Attachments;
use crate::shape::HostShape;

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
    /// Whether a shape that is to enter `node` may do so at once, instead of being sent.
    fn lets_go_on(&mut self, _node: NodeId, _: &HostShape) -> bool {
        false
    }
    fn emit(&mut self, shape: &HostShape);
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

/// Takes one shape through a node.
pub struct Step<'a, S> {
    pub evaluator: Evaluator<'a>,
    pub node: NodeId,
    pub max_depth: u32,
    pub sink: &'a mut S,
}

impl<S: Sink> Step<'_, S> {
    /// Runs the node, and goes on with the next ones while the sink lets it. After an error, `node` is the one that failed.
    pub fn run(&mut self, mut this: HostShape, mut turns: Option<Range<u32>>) -> Result<(), Cause> {
        loop {
            let Some(port) = self.apply(&mut this, turns.take())? else { return Ok(()) };
            let next = self.evaluator.graph.node(self.node).targets[port];
            if !self.sink.lets_go_on(next, &this) {
                self.sink.send(Pending { node: next, shape: this, turns: None });
                return Ok(());
            }
            self.node = next;
            self.evaluator.asker.iter_mut().for_each(|asker| asker.node = next);
        }
    }

    /// Returns the port by which `this` itself leaves, if it does. Any other shapes have been sent.
    fn apply(
        &mut self,
        this: &mut HostShape,
        turns: Option<Range<u32>>,
    ) -> Result<Option<usize>, Cause> {
        let graph = self.evaluator.graph;
        let node = graph.node(self.node);
        if node.is_entry && turns.is_none() {
            if this.shape.depth.0 >= self.max_depth {
                return Err(Cause::TooDeep);
            }
            this.shape.enter_rule();
        }
        let mut port = 0;
        match &node.operator {
            Operator::Terminal if this.is_faceless() => self.sink.warn(self.node, Cause::NoFaces),
            Operator::Terminal => self.sink.emit(this),
            Operator::Discard | Operator::Label(_) | Operator::Fork(0) => {}
            Operator::Context(op) => return self.context(op, this),
            Operator::Strings(op) => return self.start_lsystem(op, this).map(|()| None),
            Operator::Split(split) => return self.split(split, this, turns).map(|()| None),
            Operator::Comp(comp) => return self.comp(comp, this).map(|()| None),
            Operator::Setback(setback) => return self.setback(setback, this).map(|()| None),
            Operator::SplitUv(by_uv) => return self.split_uv(by_uv, this).map(|()| None),
            Operator::Model(modeling, arguments) => {
                return self.model(*modeling, &self.all_arguments(arguments, this)?, this);
            }
            Operator::Fork(copies) => {
                let last = copies - 1;
                for port in 0..last {
                    let copy = this.descendant(
                        this.shape.child(port),
                        this.geometry.clone(),
                        this.uv_trim.clone(),
                    );
                    self.send(port as usize, copy);
                }
                this.shape.id = this.shape.child(last).id;
                port = last as usize;
            }
            Operator::Uv(set, op) => {
                let values = self.all_arguments(op.arguments(), this)?;
                let kind = this.kind();
                let around = || self.evaluator.surroundings();
                this.uv_trim.edit(|state| {
                    this.shape.map_uv(state, (graph.uv_sets(), kind), (*set, op), &values, around)
                });
            }
            Operator::Trim([sides, ends]) => {
                let enabled = [self.value(sides, this)?, self.value(ends, this)?]
                    .map(|enabled| enabled.to_bool().into());
                this.uv_trim.edit(|state| state.trim(&this.shape.scope, enabled));
            }
            Operator::Asset(path) => self.insert_asset(&self.text(path, this)?, this),
            Operator::ReverseNormals => {
                this.geometry = match (graph.reversed_mesh(this.kind()), &this.geometry) {
                    (Some(mesh), _) => Geometry::Shared(mesh),
                    (None, Geometry::Shared(mesh)) => Geometry::Shared(mesh.reversed()),
                    (None, own) => Geometry::Mesh(graph.library().reverse_of(own.mesh(&[]))),
                }
            }
            Operator::Report([key, value]) => {
                self.note(Some(self.text(key, this)?), value, this)?
            }
            Operator::Print(value) => self.note(None, value, this)?,
            Operator::Case(conditions) => {
                while port < conditions.len() && !self.value(&conditions[port], this)?.to_bool() {
                    port += 1;
                }
            }
            Operator::Choose(site, percentages) => {
                let drawn = this.shape.id.percentile(Int(site.0));
                let mut bound = Float::from(0.0);
                for percentage in percentages {
                    bound = bound + self.float(percentage, this)?;
                    if drawn.lt(bound).get() {
                        break;
                    }
                    port += 1;
                }
            }
            Operator::Set(assignments) => {
                let mut values = SmallVec::<[Value; 8]>::new();
                for (_, value) in assignments {
                    values.push(self.value(value, this)?);
                }
                for ((variable, _), value) in assignments.iter().zip(values) {
                    this.variables.set(*variable, value);
                }
            }
            Operator::Scope(op) => {
                let arguments =
                    op.arguments().map(|exprs| self.arguments(exprs, this)).transpose()?;
                this.shape
                    .transform(op, arguments.unwrap_or_default(), || self.evaluator.surroundings());
            }
            Operator::Paint(paint) => self.paint(paint, this)?,
            Operator::Insert(insert) => self.insert(insert, this)?,
            Operator::Extrude(how, distance) => {
                this.check_growth(graph)?;
                self.extrude(*how, self.argument(distance, this)?, this)
            }
        }
        Ok((!node.targets.is_empty()).then_some(port))
    }

    /// What `make` gives for the mesh of `this`. It must depend on nothing but the node, that mesh, the `arguments`,
    /// the scope's size, and which way is up.
    pub(super) fn recall(
        &self,
        this: &HostShape,
        arguments: &[u32],
        make: impl FnOnce(&Arc<Mesh>) -> Made,
    ) -> Made {
        let mesh = this.mesh(self.evaluator.graph);
        match self.evaluator.caches {
            Some(caches) => caches.geometry.borrow_mut().recall(
                self.node,
                mesh,
                &this.shape.scope,
                arguments,
                || make(mesh),
            ),
            None => make(mesh),
        }
    }

    pub(super) fn send(&mut self, port: usize, shape: HostShape) {
        let node = self.evaluator.graph.node(self.node).targets[port];
        self.sink.send(Pending { node, shape, turns: None });
    }

    pub(super) fn value(&self, expr: &Expr, this: &HostShape) -> Result<Value, Cause> {
        self.evaluator.evaluate(expr, this)
    }

    fn float(&self, expr: &Expr, this: &HostShape) -> Result<Float, Cause> {
        self.evaluator.float(expr, this)
    }

    fn text(&self, expr: &Expr, this: &HostShape) -> Result<Arc<str>, Cause> {
        Ok(match self.value(expr, this)? {
            Value::Text(text) => text,
            other => other.to_string().into(),
        })
    }

    /// A number that is to enter a scope.
    pub(super) fn argument(&self, expr: &Expr, this: &HostShape) -> Result<Float, Cause> {
        let value = self.float(expr, this)?;
        if in_range(value).get() { Ok(value) } else { Err(Cause::OutOfRange) }
    }

    fn arguments(&self, [x, y, z]: &[Expr; 3], this: &HostShape) -> Result<Vector, Cause> {
        Ok(Vector([self.argument(x, this)?, self.argument(y, this)?, self.argument(z, this)?]))
    }

    pub(super) fn all_arguments<'e>(
        &self,
        exprs: impl IntoIterator<Item = &'e Expr>,
        this: &HostShape,
    ) -> Result<SmallVec<[Float; 12]>, Cause> {
        let mut values = SmallVec::new();
        for expr in exprs {
            values.push(self.argument(expr, this)?);
        }
        Ok(values)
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
                let color = HexColor::parse(&self.text(text, this)?);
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
        this.uv_trim.edit(|state| state.insert_primitive(this.geometry.kind()));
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

    fn insert_asset(&self, path: &Arc<str>, this: &mut HostShape) {
        let graph = self.evaluator.graph;
        let mut insert = |loaded: &Loaded| {
            this.uv_trim.edit(|state| this.shape.insert_asset(state, loaded.words));
            this.geometry = match loaded.id {
                MeshId::OWN => Geometry::Mesh(loaded.asset.mesh.clone()),
                shared => Geometry::Shared(shared),
            };
        };
        match self.evaluator.caches {
            Some(caches) => caches.with_asset(graph, path, insert),
            None => insert(&graph.library().asset(path)),
        }
    }

    fn extrude(&self, how: Extrusion, distance: Float, this: &mut HostShape) {
        let scope = this.shape.scope;
        let kind = this.kind();
        let made = match (how, kind) {
            _ if this.is_faceless() => Made::Unchanged,
            (Extrusion::FaceNormal, Kind::RectXY | Kind::RectXZ) => Made::Shape(Placed::new(
                scope.extruded(kind, distance),
                Geometry::Shared(MeshId::BOX),
            )),
            _ => self.recall(this, &[distance.0], |mesh| {
                Made::Shape(graftal_geometry::extrude(&scope, mesh, how, distance.get()))
            }),
        };
        if let Made::Shape(placed) = made {
            this.remake(placed);
        }
    }
}
