//! The checks that let backends trust a graph: ports, types, and an order for the attrs.

use super::{AttrId, Expr, FaceTest, Graph, HostCall, Node, Operator, Relation, Type, UvSplit};
use crate::diagnostic::{Diagnostic, Span};

/// A part's port takes the high 8 bits of its place among the children, its turn the low 24.
pub const MAX_SPLIT_PARTS: usize = 255;

/// Evaluating and lowering an expression recurse this deep at most.
pub const MAX_EXPRESSION_DEPTH: usize = 1000;

pub(super) fn check(graph: &Graph) -> Result<(), Diagnostic> {
    let fail = |what: &str, name: &str, span: Option<Span>, cause: String| {
        Diagnostic::error(format!("in {what} `{name}`: {cause}")).at(span)
    };
    for attr in graph.attrs() {
        Checker::new(graph, &[])
            .expect(&attr.default, attr.ty)
            .map_err(|cause| fail("attr", &attr.name, attr.span, cause))?;
    }
    for function in graph.functions() {
        Checker::new(graph, &function.parameters)
            .expect(&function.body, function.result)
            .map_err(|cause| fail("function", &function.name, function.span, cause))?;
    }
    for id in graph.node_ids() {
        let node = graph.node(id);
        check_node(graph, node)
            .map_err(|cause| fail("rule", &graph.rule_of(id).name, node.span, cause))?;
    }
    Ok(())
}

/// Needs the kinds of the graph.
pub(super) fn check_strings(graph: &Graph) -> Result<(), Diagnostic> {
    graph.node_ids().try_for_each(|node| {
        super::validate_strings::check_node(graph, node)
            .map_err(|cause| Diagnostic::error(cause).at(graph.node(node).span))
    })
}

fn check_node(graph: &Graph, node: &Node) -> Result<(), String> {
    let operator = &node.operator;
    let ports = node.operator.ports();
    if node.targets.len() != ports {
        return Err(format!(
            "`{}` needs {ports} successors, not {}",
            operator.name(),
            node.targets.len()
        ));
    }
    let mut checker = Checker::new(graph, &[]);
    match operator {
        Operator::Split(split) | Operator::SplitUv(UvSplit { split, .. })
            if ports == 0 || split.runs.iter().any(|run| run.parts.is_empty()) =>
        {
            return Err("a split pattern is empty".into());
        }
        Operator::Split(_) | Operator::SplitUv(_) if ports > MAX_SPLIT_PARTS => {
            return Err(format!(
                "a split has {ports} parts, and at most {MAX_SPLIT_PARTS} are allowed"
            ));
        }
        Operator::Set(assignments) => {
            for (variable, value) in assignments {
                let ty = checker.infer(&Expr::Var(*variable))?;
                checker.expect(value, ty)?;
            }
        }
        Operator::Comp(_) => checker.in_selector = true,
        Operator::Setback(setback) => {
            if checker.infer(&setback.distance)?.item() != Type::Float
                || setback.merges.len() != ports
            {
                return Err(
                    "a setback needs a number or an array of them, and a merge for each port"
                        .into(),
                );
            }
            checker.in_selector = true;
        }
        Operator::Model(modeling, arguments) if arguments.len() != modeling.signature().1 => {
            return Err(format!(
                "`{}` takes {} arguments",
                operator.name(),
                modeling.signature().1
            ));
        }
        Operator::Report([_, value]) | Operator::Print(value) => _ = checker.infer(value)?,
        _ => {}
    }
    let mut typed = operator.parameters().into_iter().filter_map(|(expr, ty)| Some((expr, ty?)));
    typed.try_for_each(|(expr, ty)| checker.expect(expr, ty))
}

pub(super) struct Checker<'a> {
    graph: &'a Graph,
    locals: Vec<Type>,
    in_selector: bool,
    depth: usize,
}

impl<'a> Checker<'a> {
    pub fn new(graph: &'a Graph, locals: &[Type]) -> Self {
        Self { graph, locals: locals.to_vec(), in_selector: false, depth: 0 }
    }

    pub fn expect(&mut self, expr: &Expr, expected: Type) -> Result<(), String> {
        let found = self.infer(expr)?;
        if found == expected {
            Ok(())
        } else {
            Err(format!("expected a {expected}, found a {found}"))
        }
    }

    fn infer(&mut self, expr: &Expr) -> Result<Type, String> {
        if self.depth == MAX_EXPRESSION_DEPTH {
            return Err(format!("an expression is nested more than {MAX_EXPRESSION_DEPTH} deep"));
        }
        self.depth += 1;
        let ty = self.infer_nested(expr);
        self.depth -= 1;
        ty
    }

    fn infer_nested(&mut self, expr: &Expr) -> Result<Type, String> {
        let graph = self.graph;
        Ok(match expr {
            Expr::Const(value) => value.ty(),
            Expr::Attr(attr) => graph.attrs().get(attr.index()).ok_or("an attr is unknown")?.ty,
            Expr::Var(var) => graph.variables().get(var.index()).ok_or("a variable is unknown")?.ty,
            Expr::Local(local) => *self.locals.get(*local as usize).ok_or("a local is unknown")?,
            Expr::Shape(_) | Expr::Random(_) => Type::Float,
            Expr::Face(_) if !self.in_selector => {
                return Err("only a selector can ask about a face".into());
            }
            Expr::Face(FaceTest::Index) => Type::Float,
            Expr::Face(_) => Type::Bool,
            Expr::Unary(op, operand) => {
                let ty = self.infer(operand)?;
                op.result(ty).ok_or_else(|| format!("{op:?} does not take a {ty}"))?
            }
            Expr::Binary(op, operands) => {
                let ty = self.infer(&operands[0])?;
                self.expect(&operands[1], ty)?;
                op.result(ty).ok_or_else(|| format!("{op:?} does not take a {ty}"))?
            }
            Expr::Select(operands) => {
                self.expect(&operands[0], Type::Bool)?;
                let ty = self.infer(&operands[1])?;
                self.expect(&operands[2], ty)?;
                ty
            }
            Expr::Let(operands) => {
                let bound = self.infer(&operands[0])?;
                self.locals.push(bound);
                let ty = self.infer(&operands[1]);
                self.locals.pop();
                ty?
            }
            Expr::Query(query, _) if query.relation == Relation::Line => {
                return Err("only a split can ask for snap lines".into());
            }
            Expr::Query(query, label) => {
                self.expect(label, Type::Text)?;
                query.relation.result()
            }
            Expr::Host(HostCall(function), arguments) => {
                if arguments.len() != function.parameters().len() {
                    return Err(format!(
                        "`{}` takes {} arguments",
                        function.name(),
                        function.parameters().len()
                    ));
                }
                arguments
                    .iter()
                    .zip(function.parameters())
                    .try_for_each(|(argument, &ty)| self.expect(argument, ty))?;
                function.result()
            }
            Expr::Call(function, _, arguments) => {
                let function =
                    graph.functions().get(function.index()).ok_or("a function is unknown")?;
                if arguments.len() != function.parameters.len() {
                    return Err(format!(
                        "`{}` takes {} arguments",
                        function.name,
                        function.parameters.len()
                    ));
                }
                arguments
                    .iter()
                    .zip(&function.parameters)
                    .try_for_each(|(argument, &ty)| self.expect(argument, ty))?;
                function.result
            }
        })
    }
}

/// Orders the attrs so that each comes after those it reads, also through functions.
pub(super) fn attr_order(graph: &Graph) -> Result<Vec<AttrId>, Diagnostic> {
    let attrs = graph.attrs();
    let mut reads: Vec<Vec<AttrId>> =
        attrs.iter().map(|attr| attrs_read(graph, &attr.default)).collect();
    let mut entered = vec![false; attrs.len()];
    let mut placed = vec![false; attrs.len()];
    let mut order = Vec::new();
    for first in 0..attrs.len() {
        let mut path = vec![first];
        while let Some(&attr) = path.last() {
            entered[attr] = true;
            match reads[attr].pop().map(AttrId::index) {
                Some(read) if placed[read] => {}
                Some(read) if entered[read] => {
                    return Err(Diagnostic::error(format!(
                        "`{}` is defined in terms of itself",
                        attrs[read].name
                    ))
                    .at(attrs[read].span)
                    .hint(format!("the circle closes at `{}`", attrs[attr].name)));
                }
                Some(read) => path.push(read),
                None => {
                    if !std::mem::replace(&mut placed[attr], true) {
                        order.push(AttrId::new(attr));
                    }
                    path.pop();
                }
            }
        }
    }
    Ok(order)
}

fn attrs_read(graph: &Graph, expr: &Expr) -> Vec<AttrId> {
    let mut read = Vec::new();
    graph.walk_through_calls(expr, |expr| {
        if let Expr::Attr(attr) = expr {
            read.push(*attr);
        }
    });
    read
}

impl Graph {
    /// Whether `expr`, or a function that it calls, tells the descendants of one initial shape apart.
    pub fn reads_shape(&self, expr: &Expr) -> bool {
        let mut reads = false;
        self.walk_through_calls(expr, |expr| reads |= expr.reads_shape());
        reads
    }

    /// The type of one of this graph's expressions.
    pub fn type_of(&self, expr: &Expr, locals: &[Type]) -> Type {
        let mut checker = Checker { in_selector: true, ..Checker::new(self, locals) };
        checker.infer(expr).expect("the graph has been validated")
    }

    /// Visits all of `expr` and, once each, the bodies of the functions that it can call.
    pub fn walk_through_calls(&self, expr: &Expr, mut visit: impl FnMut(&Expr)) {
        let mut called = rustc_hash::FxHashSet::default();
        let mut bodies = vec![expr];
        while let Some(body) = bodies.pop() {
            body.walk(&mut |expr| {
                visit(expr);
                if let Expr::Call(function, ..) = expr
                    && called.insert(*function)
                {
                    bodies.push(&self.functions[function.index()].body);
                }
            });
        }
    }
}
