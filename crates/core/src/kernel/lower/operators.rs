//! The kernel form of each operator.

use std::cell::RefCell;
use std::rc::Rc;

use super::Lowering;
use super::context::{Carried, Target};
use super::expr::Words;
use super::matching::{Binding, Literal, Literals};
use super::records::ROW_FIELD;
use crate::arith::{Float, Int, Truth};
use crate::fault::Cause;
use crate::formulas::{ANCESTOR_KEYS, Shape, UvTrimState, Vector, in_range};
use crate::graph::{Expr, Kind, MAX_QUESTIONS, NodeId, Operator, Paint, VarId};
use crate::kernel::builder::{Builder, Traced};
use crate::kernel::{Def, Entry};
use crate::mesh::MeshId;

/// A shape on its way through a kernel.
#[derive(Clone)]
pub(super) struct State<'b> {
    pub shape: Shape<Traced<'b>>,
    pub kind: Kind,
    /// Branches share these until one assigns to them.
    pub variables: Rc<Vec<Words<'b>>>,
    pub uv_trim: UvTrimState<Traced<'b>>,
    pub ancestor_keys: [Int<Traced<'b>>; ANCESTOR_KEYS],
    /// The last node that it has entered, and the answers to that node's questions.
    pub node: NodeId,
    pub answers: [Int<Traced<'b>>; MAX_QUESTIONS],
    pub ancestors: Vec<Carried<'b>>,
}

impl<'b> State<'b> {
    pub fn with_shape(&self, shape: Shape<Traced<'b>>) -> Self {
        Self { shape, ..self.clone() }
    }

    /// For a part that stays where it is.
    pub fn part(&self, shape: Shape<Traced<'b>>) -> Self {
        Self {
            uv_trim: self.uv_trim.carried(&self.shape.scope, self.kind, &shape.scope),
            ..self.with_shape(shape)
        }
    }

    pub fn assign(&mut self, variable: VarId, value: Words<'b>) {
        Rc::make_mut(&mut self.variables)[variable.index()] = value;
    }

    fn set_mesh(&mut self, mesh: MeshId) {
        self.shape.set_mesh(mesh);
        self.kind = Kind::of_shared(mesh);
    }
}

/// The first turn of a window, and one past its last.
pub(super) type Window<'b> = [Int<Traced<'b>>; 2];

pub(super) struct Recorder<'a, 'b> {
    pub lowering: &'a Lowering<'a>,
    pub builder: &'b Builder,
    pub literals: &'a Literals<'a>,
    /// While targets are derived again, those so far.
    pub targets: RefCell<Option<Vec<Target<'b>>>>,
}

impl<'b> Recorder<'_, 'b> {
    /// Records the kernel for `entry`.
    pub fn record(&self, entry: Entry) {
        let (mut state, window) = self.read_record(entry);
        if let Some(mesh) = entry.kind.mesh() {
            state.set_mesh(mesh);
        }
        match &self.lowering.graph.node(entry.node).operator {
            Operator::Split(split) if entry.window().is_some() => {
                self.window(entry, split, &state, window)
            }
            Operator::Comp(comp) if self.lanes(entry) > 1 => {
                self.spread_comp(entry.node, comp, &self.enter(entry.node, state))
            }
            _ => self.run(entry.node, state),
        }
    }

    pub fn literal(&self, literal: Literal, word: u32) -> Traced<'b> {
        match self.literals.bind(literal, word) {
            Binding::Constant(word) => Traced::Known(word),
            Binding::Parameter(offset) => {
                let row = self.builder.define(Def::Input(ROW_FIELD));
                self.builder.define(Def::Parameter(offset, self.builder.id(row)))
            }
        }
    }

    pub fn enqueue(&self, entry: Entry, state: &State<'b>, window: Window<'b>) {
        let [class, row] =
            [Literal::Class(entry), Literal::Row(entry)].map(|literal| self.literal(literal, 0));
        let words = self.write_record(entry, row, state, window);
        for (number, recorded) in self.literals.successors(entry) {
            let enqueue =
                || self.builder.enqueue(self.lowering.kernel_for(recorded), words.iter().copied());
            self.builder.when(Int(class).equals(number), enqueue);
        }
    }

    /// Sends a shape along the edge at `port`.
    pub fn send(&self, source: NodeId, port: usize, state: State<'b>) {
        let node = self.lowering.graph.node(source).targets[port];
        if !self.is_rederiving() && !self.lowering.routes.stays_in_kernel(node, state.kind) {
            return self.hand_back(node, &state);
        }
        if !self.lowering.cuts.is_cut(node) || self.is_rederiving() {
            return self.run(node, state);
        }
        let exits = self.lowering.cuts.exits(source, node);
        let mut stays = Truth::from(true);
        if let Operator::Case(conditions) = &self.lowering.graph.node(node).operator
            && !exits.is_empty()
        {
            let entered = self.enter(node, state.clone());
            let taken = self.case(conditions, &entered);
            for &port in exits {
                self.builder.when(taken[port], || self.send(node, port, entered.clone()));
                stays = stays & !taken[port];
            }
        }
        self.builder
            .when(stays, || self.enqueue(Entry::group(node, state.kind), &state, [0.into(); 2]));
    }

    pub fn check(&self, ok: Truth<Traced<'b>>, cause: Cause, node: NodeId) {
        let fault = cause.at(node);
        self.builder.check(
            ok,
            Int(self.literal(Literal::Fault(fault), fault.code())),
            cause.is_fatal(),
        );
    }

    /// A number that is to enter a scope.
    pub fn argument(&self, expr: &Expr, state: &State<'b>, node: NodeId) -> Float<Traced<'b>> {
        let value = self.evaluate(expr, state).float();
        self.check(in_range(value), Cause::OutOfRange, node);
        value
    }

    fn arguments(&self, exprs: &[Expr; 3], state: &State<'b>, node: NodeId) -> Vector<Traced<'b>> {
        Vector(exprs.each_ref().map(|expr| self.argument(expr, state, node)))
    }

    fn enter(&self, node: NodeId, mut state: State<'b>) -> State<'b> {
        state.node = node;
        if self.lowering.graph.node(node).is_entry {
            self.check(
                state.shape.depth.lt(Int(self.builder.define(Def::MaxDepth))),
                Cause::TooDeep,
                node,
            );
            state.shape.enter_rule();
        }
        state
    }

    pub fn run(&self, node: NodeId, state: State<'b>) {
        let graph = self.lowering.graph;
        let mut state = self.enter(node, state);
        self.answer_bilaterally(node, &mut state);
        match &graph.node(node).operator {
            Operator::Terminal => return self.emit(&state),
            Operator::Discard => return,
            // Where anything asks for a label, an occluder has taken its place.
            Operator::Label(_) => {}
            Operator::Context(op) => return self.context(node, op, state),
            Operator::Strings(_)
            | Operator::Model(..)
            | Operator::Setback(_)
            | Operator::SplitUv(_) => unreachable!("coverage admits only what has a kernel form"),
            Operator::Report([key, value]) => self.note(node, Some(key), value, &state),
            Operator::Print(value) => self.note(node, None, value, &state),
            Operator::Uv(set, op) => {
                let values: Vec<_> = op
                    .arguments()
                    .into_iter()
                    .map(|expr| self.argument(expr, &state, node))
                    .collect();
                let mut uv_trim = state.uv_trim.clone();
                state.shape.map_uv(
                    &mut uv_trim,
                    (graph.uv_sets(), state.kind),
                    (*set, op),
                    &values,
                    || self.surroundings(&state),
                );
                state.uv_trim = uv_trim;
            }
            Operator::Trim(enabled) => {
                let enabled = enabled.each_ref().map(|expr| self.evaluate(expr, &state).truth());
                state.uv_trim.trim(&state.shape.scope, enabled);
            }
            Operator::Asset(path) => {
                let words = self.evaluate(path, &state).asset();
                state.shape.insert_asset(&mut state.uv_trim, words);
                state.kind = Kind::Instance;
            }
            Operator::ReverseNormals => match graph.reversed_mesh(state.kind) {
                Some(mesh) => state.set_mesh(mesh),
                None => state.shape.mesh = state.shape.mesh ^ u32::from(MeshId::REVERSED) << 24,
            },
            Operator::Fork(copies) => {
                return (0..*copies).for_each(|port| {
                    self.send(node, port as usize, state.with_shape(state.shape.child(port)))
                });
            }
            Operator::Case(conditions) => {
                return self.branch(node, self.case(conditions, &state), &state);
            }
            Operator::Choose(site, percentages) => {
                let drawn = state.shape.id.percentile(self.site(site));
                let mut bound = Float::from(0.0);
                let conditions = percentages.iter().map(|percentage| {
                    bound = bound + self.evaluate(percentage, &state).float();
                    drawn.lt(bound)
                });
                return self.branch(node, first_that_holds(conditions), &state);
            }
            Operator::Split(split) => return self.split(node, split, &state),
            Operator::Comp(comp) => return self.comp(node, comp, &state),
            Operator::Set(assignments) => {
                let values: Vec<Words<'b>> =
                    assignments.iter().map(|(_, value)| self.evaluate(value, &state)).collect();
                for ((variable, _), value) in assignments.iter().zip(values) {
                    state.assign(*variable, value);
                }
            }
            Operator::Scope(op) => {
                let arguments = op.arguments().map_or(Vector::constant([0.0; 3]), |exprs| {
                    self.arguments(exprs, &state, node)
                });
                let mut shape = state.shape;
                shape.transform(op, arguments, || self.surroundings(&state));
                state.shape = shape;
            }
            Operator::Paint(Paint::Hex(text)) => {
                let color = self.evaluate(text, &state).color();
                self.check(!color.given.equals(0), Cause::NotAColor, node);
                state.shape.paint(color);
            }
            Operator::Paint(Paint::Channels(levels)) => {
                for (channel, level) in levels.iter().enumerate() {
                    if let Some(level) = level {
                        state.shape.paint_channel(channel, self.evaluate(level, &state).float());
                    }
                }
            }
            Operator::Insert(insert) => {
                let size = insert.size.as_ref().map(|size| self.arguments(size, &state, node));
                state.shape.fit(insert.primitive.is_flat(), size);
                state.set_mesh(
                    graph.shared_mesh(insert).expect("coverage admits only shared meshes"),
                );
                state.uv_trim.insert_primitive(state.kind);
            }
            Operator::Extrude(_, distance) => {
                let scope =
                    state.shape.scope.extruded(state.kind, self.argument(distance, &state, node));
                state = state.part(Shape { scope, ..state.shape });
                state.set_mesh(MeshId::BOX);
            }
        }
        self.send(node, 0, state);
    }

    fn emit(&self, State { shape, kind, variables, uv_trim, .. }: &State<'b>) {
        self.builder.emit(shape.terminal(*kind));
        let materials =
            self.lowering.graph.materials().iter().map(|(_, variable)| variables[variable.index()]);
        let materials = materials.map(|value| (value.ty, value.facets[0]));
        let emit = |record| self.builder.emit(record);
        shape.attribute_records(materials, uv_trim, emit);
        self.builder.when(uv_trim.is_clipped(*kind), || shape.clip_records(uv_trim, emit));
    }

    fn case(&self, conditions: &[Expr], state: &State<'b>) -> Vec<Truth<Traced<'b>>> {
        first_that_holds(conditions.iter().map(|condition| self.evaluate(condition, state).truth()))
    }

    fn branch(&self, node: NodeId, taken: Vec<Truth<Traced<'b>>>, state: &State<'b>) {
        for (port, taken) in taken.into_iter().enumerate() {
            self.builder.when(taken, || self.send(node, port, state.clone()));
        }
    }
}

/// For each condition, whether it is the first that holds; then whether none does.
pub(super) fn first_that_holds<'b>(
    conditions: impl Iterator<Item = Truth<Traced<'b>>>,
) -> Vec<Truth<Traced<'b>>> {
    let mut open = Truth::from(true);
    let is_first = |condition: Truth<Traced<'b>>| {
        let was_open = open;
        open = open & !condition;
        was_open & condition
    };
    conditions.chain([true.into()]).map(is_first).collect()
}
