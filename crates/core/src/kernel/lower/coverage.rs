//! Which nodes kernels can run: those from which everything has a kernel form.

use crate::graph::{
    BinaryOp, ContextOp, Expr, Extrusion, FunctionId, Graph, Kind, KindSet, MAX_QUESTIONS, NodeId,
    Operator, Question, Route, ShapeProperty, Type, UnaryOp, Value,
};
use crate::kernel::Entry;
use crate::mesh::MeshId;

/// The most operations in one expression once its functions are inlined. Recursion has no bound, so
/// it always passes this.
const MAX_INLINED: u32 = 500;

pub(super) struct Coverage<'g> {
    graph: &'g Graph,
    /// Whether each function reads more than attrs and its arguments.
    function_varies: Vec<bool>,
    /// Whether every asset that a constant names has a shared mesh.
    assets_are_shared: bool,
    /// By node and fixed-size kind.
    covered: Vec<[bool; Kind::FIXED_SIZE.len()]>,
}

impl<'g> Coverage<'g> {
    pub fn new(graph: &'g Graph) -> Self {
        let function_varies =
            graph.functions().iter().map(|function| graph.reads_shape(&function.body)).collect();
        let mut coverage = Self {
            graph,
            function_varies,
            assets_are_shared: share_assets(graph),
            covered: Vec::new(),
        };
        coverage.covered = graph
            .node_ids()
            .map(|node| Kind::FIXED_SIZE.map(|kind| coverage.has_form(node, kind)))
            .collect();
        while coverage.drop_those_leading_out() {}
        coverage
    }

    fn covers(&self, node: NodeId, kind: Kind) -> bool {
        kind.is_fixed_size() && self.covered[node.index()][kind as usize]
    }

    fn drop_those_leading_out(&mut self) -> bool {
        let mut dropped = false;
        for node in self.graph.node_ids().rev() {
            for kind in Kind::FIXED_SIZE {
                if self.covers(node, kind)
                    && !self
                        .successors(node, kind)
                        .chain(self.rederived(node))
                        .all(|(node, kind)| self.covers(node, kind))
                {
                    self.covered[node.index()][kind as usize] = false;
                    dropped = true;
                }
            }
        }
        dropped
    }

    /// Where the node's bilateral queries start from.
    fn rederived(&self, node: NodeId) -> impl Iterator<Item = (NodeId, Kind)> {
        let graph = self.graph;
        graph.node(node).questions.iter().filter_map(|question| match question.route {
            Route::Again(index) => {
                Some((graph.ancestors()[index].again, graph.ancestors()[index].kind))
            }
            Route::Occluders => None,
        })
    }

    fn successors(&self, node: NodeId, kind: Kind) -> impl Iterator<Item = (NodeId, Kind)> {
        let graph = self.graph;
        let reached = move |port: usize| match &graph.node(node).operator {
            Operator::Comp(comp) => comp.faces_at(port, kind).is_none_or(|(_, most)| most > 0),
            Operator::Context(ContextOp::Remember(_)) => port == 0,
            _ => true,
        };
        let targets =
            graph.node(node).targets.iter().enumerate().filter(move |&(port, _)| reached(port));
        targets.flat_map(move |(port, &target)| {
            graph.kinds_after(node, port, kind).iter().map(move |kind| (target, kind))
        })
    }

    /// The first covered places on the host stage's ways down from the initial shapes, other than
    /// those that it `keeps`.
    pub fn handovers(&self, initial: KindSet, keeps: impl Fn(NodeId) -> bool) -> Vec<Entry> {
        let mut seen = vec![KindSet::default(); self.covered.len()];
        let mut open: Vec<(NodeId, Kind)> =
            initial.iter().map(|kind| (Graph::START, kind)).collect();
        let mut entries = Vec::new();
        while let Some((node, kind)) = open.pop() {
            let seen = &mut seen[node.index()];
            if std::mem::replace(seen, seen.union(KindSet::of(&[kind]))).contains(kind) {
                continue;
            }
            if self.covers(node, kind) && !keeps(node) {
                entries.push(Entry { node, kind, window: None });
            } else {
                open.extend(self.successors(node, kind));
            }
        }
        entries
    }

    /// Whether the node itself has a kernel form for this kind of shape.
    fn has_form(&self, node: NodeId, kind: Kind) -> bool {
        self.takes_kind(node, kind) && self.host_parameter(node, kind).is_none()
    }

    fn takes_kind(&self, node: NodeId, kind: Kind) -> bool {
        let graph = self.graph;
        let questions = &graph.node(node).questions;
        let can_ask = |question: &Question| {
            (kind.is_cuboid() || !question.query.relation.is_occlusion())
                && graph.ancestor_keys().is_some()
        };
        if questions.len() > MAX_QUESTIONS || !questions.iter().all(can_ask) {
            return false;
        }
        match &graph.node(node).operator {
            // A selector asks for each face.
            Operator::Comp(_) if !questions.is_empty() => false,
            Operator::Context(ContextOp::Cut(_)) => kind.is_cuboid(),
            Operator::Context(_) => graph.ancestor_keys().is_some(),
            Operator::Extrude(how, _) => {
                *how == Extrusion::FaceNormal && kind.flat_axis().is_some()
            }
            Operator::Split(_) => kind.is_cuboid(),
            Operator::Comp(comp) => {
                kind.is_cuboid()
                    && (0..comp.selectors.len()).all(|port| {
                        comp.is_fixed_size(port, kind)
                            || graph.merged_for(node, port, kind).is_some()
                    })
            }
            Operator::Strings(_)
            | Operator::Model(..)
            | Operator::Setback(_)
            | Operator::SplitUv(_)
            | Operator::Report(_)
            | Operator::Print(_) => false,
            Operator::Insert(insert) => graph.shared_mesh(insert).is_some(),
            Operator::Asset(_) => self.assets_are_shared,
            Operator::Terminal
            | Operator::Discard
            | Operator::Fork(_)
            | Operator::Case(_)
            | Operator::Choose(..)
            | Operator::Set(_)
            | Operator::Scope(_)
            | Operator::Paint(_)
            | Operator::Uv(..)
            | Operator::Trim(_)
            | Operator::ReverseNormals
            | Operator::Label(_) => true,
        }
    }

    /// The first of the node's expressions that a kernel cannot evaluate.
    fn host_parameter(&self, node: NodeId, kind: Kind) -> Option<&'g Expr> {
        let mut parameters =
            self.graph.node(node).operator.parameters().into_iter().map(|(expr, _)| expr);
        parameters.find(|expr| {
            self.kernel_type(expr, kind, &mut Vec::new(), &mut { MAX_INLINED }).is_none()
        })
    }

    /// Whether the host can work `expr` out once for each initial shape.
    pub fn is_invariant(&self, expr: &Expr, has_locals: bool) -> bool {
        let mut invariant = !matches!(expr, Expr::Const(_));
        expr.walk(&mut |expr| {
            invariant &= match expr {
                Expr::Local(_) => !has_locals,
                Expr::Call(FunctionId(function), ..) => !self.function_varies[*function as usize],
                _ => !expr.reads_shape(),
            }
        });
        invariant
    }

    /// The type of `expr`, if a kernel can evaluate it.
    fn kernel_type(
        &self,
        expr: &Expr,
        kind: Kind,
        locals: &mut Vec<Type>,
        budget: &mut u32,
    ) -> Option<Type> {
        *budget = budget.checked_sub(1)?;
        if self.is_invariant(expr, !locals.is_empty())
            || expr.operands().is_empty() && !matches!(expr, Expr::Call(..) | Expr::Host(..))
        {
            let needs_mesh = *expr == Expr::Shape(ShapeProperty::Area) && !kind.is_cuboid();
            return (!needs_mesh).then(|| self.graph.type_of(expr, locals));
        }
        if let Expr::Query(query, label) = expr {
            // Its query is made outside the expression.
            let mut stands_alone = true;
            label.walk(&mut |part| {
                stands_alone &= !matches!(
                    part,
                    Expr::Local(_) | Expr::Random(_) | Expr::Query(..) | Expr::Call(..)
                )
            });
            stands_alone.then(|| self.kernel_type(label, kind, &mut Vec::new(), budget))??;
            return Some(query.relation.result());
        }
        if let Expr::Let(operands) = expr {
            let bound = self.kernel_type(&operands[0], kind, locals, budget)?;
            locals.push(bound);
            let ty = self.kernel_type(&operands[1], kind, locals, budget);
            locals.pop();
            return ty;
        }
        let operands =
            expr.operands().iter().map(|operand| self.kernel_type(operand, kind, locals, budget));
        let mut types: Vec<Type> = operands.collect::<Option<_>>()?;
        match *expr {
            Expr::Unary(op, _) => has_word_form(op, types[0]).then(|| op.result(types[0]))?,
            Expr::Binary(op, _) => {
                (types[0] != Type::Text || op == BinaryOp::Equal).then(|| op.result(types[0]))?
            }
            Expr::Call(function, ..) => self.kernel_type(
                &self.graph.functions()[function.index()].body,
                kind,
                &mut types,
                budget,
            ),
            Expr::Host(..) => None,
            _ => types.pop(),
        }
    }
}

/// Loads the assets that constants name, and returns whether all have a shared mesh.
fn share_assets(graph: &Graph) -> bool {
    let mut shared = true;
    for (expr, _) in graph
        .nodes()
        .iter()
        .filter(|_| graph.has_assets())
        .flat_map(|node| node.operator.parameters())
    {
        graph.walk_through_calls(expr, |expr| {
            if let Expr::Const(Value::Text(text)) = expr {
                shared &= graph.library().asset(text).id != MeshId::OWN;
            }
        });
    }
    shared
}

/// Why a node runs in the host stage, and with it all nodes above it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Obstacle {
    /// No fixed-size shape arrives here.
    Shape,
    /// The operator has no kernel form, at least for these kinds of shape that arrive.
    Operator(KindSet),
    /// An argument needs the host: for the function with this name, or else for its text, its recursion or
    /// its length.
    Argument(Option<String>),
    /// It leads to this node, which has an obstacle of its own.
    Below(NodeId),
}

/// For each node, what keeps it out of kernels for some or all of the plain shapes that can arrive:
/// from a rectangular lot, if that leads there.
pub fn obstacles(graph: &Graph) -> Vec<Option<Obstacle>> {
    let coverage = Coverage::new(graph);
    // A piece of any mesh may turn out a box, so all that can arrive is a poor guide to what does.
    let mut from_lots = rustc_hash::FxHashSet::default();
    let mut open = vec![(Graph::START, Kind::RectXZ)];
    while let Some((node, kind)) = open.pop() {
        if from_lots.insert((node, kind)) {
            open.extend(coverage.successors(node, kind));
        }
    }
    let obstacle =
        |node: NodeId| {
            let mut plain: Vec<Kind> =
                graph.kinds_at(node).iter().filter(|kind| kind.is_fixed_size()).collect();
            if plain.iter().any(|&kind| from_lots.contains(&(node, kind))) {
                plain.retain(|&kind| from_lots.contains(&(node, kind)));
            }
            let Some(&kind) = plain.iter().find(|&&kind| !coverage.covers(node, kind)) else {
                return plain.is_empty().then_some(Obstacle::Shape);
            };
            let refused: Vec<Kind> =
                plain.into_iter().filter(|&kind| !coverage.takes_kind(node, kind)).collect();
            if !refused.is_empty() {
                return Some(Obstacle::Operator(KindSet::of(&refused)));
            }
            if let Some(expr) = coverage.host_parameter(node, kind) {
                let mut name = None;
                graph.walk_through_calls(expr, |expr| match expr {
                    Expr::Host(function, _) if !coverage.is_invariant(expr, true) => {
                        _ = name.get_or_insert_with(|| function.0.name().to_owned())
                    }
                    _ => {}
                });
                return Some(Obstacle::Argument(name));
            }
            let mut open = vec![(node, kind)];
            let mut seen = rustc_hash::FxHashSet::default();
            while let Some((below, kind)) = open.pop() {
                if !kind.is_fixed_size() || !coverage.has_form(below, kind) {
                    return Some(Obstacle::Below(below));
                }
                open.extend(coverage.successors(below, kind).filter(|&(next, kind)| {
                    !coverage.covers(next, kind) && seen.insert((next, kind))
                }));
            }
            None
        };
    graph.node_ids().map(obstacle).collect()
}

fn has_word_form(op: UnaryOp, operand: Type) -> bool {
    op.on_word(operand, 0_u32).is_some()
}
