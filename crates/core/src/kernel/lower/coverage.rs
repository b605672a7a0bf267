//! Which nodes have a kernel form, for which kinds of shape.

use crate::graph::{
    BinaryOp, ContextOp, Expr, Extrusion, FunctionId, Graph, Kind, MAX_QUESTIONS, NodeId, Operator,
    Question, Route, ShapeProperty, Type, UnaryOp, Value,
};
use crate::mesh::MeshId;

/// The most operations in one expression once its functions are inlined. Recursion has no bound, so
/// it always passes this.
const MAX_INLINED: u32 = 500;

pub(super) struct Coverage<'g> {
    pub graph: &'g Graph,
    /// Whether each function reads more than attrs and its arguments.
    function_varies: Vec<bool>,
    /// Whether every asset that a constant names has a shared mesh.
    assets_are_shared: bool,
    /// By node and fixed-size kind.
    forms: Vec<[bool; Kind::FIXED_SIZE.len()]>,
}

impl<'g> Coverage<'g> {
    pub fn new(graph: &'g Graph) -> Self {
        let function_varies =
            graph.functions().iter().map(|function| graph.reads_shape(&function.body)).collect();
        let mut coverage = Self {
            graph,
            function_varies,
            assets_are_shared: share_assets(graph),
            forms: Vec::new(),
        };
        let has_form = |node, kind| {
            coverage.takes_kind(node, kind) && coverage.host_parameter(node, kind).is_none()
        };
        coverage.forms = graph
            .node_ids()
            .map(|node| Kind::FIXED_SIZE.map(|kind| has_form(node, kind)))
            .collect();
        coverage
    }

    /// Where the node's bilateral queries start from.
    pub fn rederived(&self, node: NodeId) -> impl Iterator<Item = (NodeId, Kind)> {
        let graph = self.graph;
        graph.node(node).questions.iter().filter_map(|question| match question.route {
            Route::Again(index) => {
                Some((graph.ancestors()[index].again, graph.ancestors()[index].kind))
            }
            Route::Occluders => None,
        })
    }

    /// Where a shape of this kind can go from `node`: each port, its target, and a kind that can arrive there.
    pub fn successors(
        &self,
        node: NodeId,
        kind: Kind,
    ) -> impl Iterator<Item = (usize, NodeId, Kind)> {
        let graph = self.graph;
        let reached = move |port: usize| match &graph.node(node).operator {
            Operator::Comp(comp) => comp.faces_at(port, kind).is_none_or(|(_, most)| most > 0),
            Operator::Context(ContextOp::Remember(_)) => port == 0,
            _ => true,
        };
        let targets =
            graph.node(node).targets.iter().enumerate().filter(move |&(port, _)| reached(port));
        targets.flat_map(move |(port, &target)| {
            graph.kinds_after(node, port, kind).iter().map(move |kind| (port, target, kind))
        })
    }

    /// Whether the node itself has a kernel form for this kind of shape.
    pub fn has_form(&self, node: NodeId, kind: Kind) -> bool {
        kind.is_fixed_size() && self.forms[node.index()][kind as usize]
    }

    pub fn takes_kind(&self, node: NodeId, kind: Kind) -> bool {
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
            | Operator::SplitUv(_) => false,
            Operator::Report([_, value]) | Operator::Print(value) => {
                !graph.type_of(value, &[]).is_array()
            }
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
    pub fn host_parameter(&self, node: NodeId, kind: Kind) -> Option<&'g Expr> {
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

fn has_word_form(op: UnaryOp, operand: Type) -> bool {
    op.on_word(operand, 0_u32).is_some()
}
