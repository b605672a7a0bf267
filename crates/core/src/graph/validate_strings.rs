//! The checks on the operators of L-systems.

use super::lsystem::{
    AxiomItem, MAX_FORMALS, MAX_PRODUCTIONS, Module, Pattern, Production, StringOp,
};
use super::validate::Checker;
use super::{Expr, Graph, Kind, NodeId, Operator, Type};
use crate::strings::{Alphabet, Symbol};

/// Needs the kinds of the graph.
pub(super) fn check_node(graph: &Graph, node: NodeId) -> Result<(), String> {
    let operator = &graph.node(node).operator;
    let takes_strings = matches!(operator, Operator::Strings(op) if !op.starts_strings());
    if graph.kinds_at(node).iter().any(|kind| (kind == Kind::Modules) != takes_strings) {
        return Err(format!(
            "`{}` takes only {}",
            operator.name(),
            if takes_strings { "strings" } else { "shapes" }
        ));
    }
    match operator {
        Operator::Strings(StringOp::Axiom(items)) => items.iter().try_for_each(|item| match item {
            AxiomItem::Module(module) => check_module(graph, module, 0),
            AxiomItem::Outline(module) => check_module(graph, module, 3),
        }),
        Operator::Strings(StringOp::Rewrite(rewrite))
            if rewrite.productions.len() > MAX_PRODUCTIONS =>
        {
            Err(format!("there are more than {MAX_PRODUCTIONS} productions"))
        }
        Operator::Strings(StringOp::Rewrite(rewrite)) => rewrite
            .productions
            .iter()
            .try_for_each(|production| check_production(graph, production)),
        Operator::Strings(op) => op
            .parameters()
            .into_iter()
            .try_for_each(|expr| check_formula(graph, expr, Type::Float, 0)),
        _ => Ok(()),
    }
}

fn arity(graph: &Graph, symbol: Symbol) -> Result<usize, String> {
    Ok(graph
        .alphabet()
        .letters()
        .get(usize::from(symbol))
        .ok_or("a letter is unknown")?
        .parameters
        .into())
}

fn check_module(graph: &Graph, module: &Module, given: usize) -> Result<(), String> {
    let fits = arity(graph, module.symbol)? == given + module.parameters.len();
    if fits {
        Ok(())
    } else {
        Err("a module has the wrong number of parameters for its letter".into())
    }
}

fn check_production(graph: &Graph, production: &Production) -> Result<(), String> {
    let Production { left, predecessor, right, condition, weight, successor, .. } = production;
    if predecessor.is_empty() || predecessor.len() > MAX_FORMALS {
        return Err(format!("a predecessor must have 1 to {MAX_FORMALS} modules"));
    }
    if left.iter().any(|&symbol| symbol <= Alphabet::CLOSE) {
        return Err("a left context cannot hold a bracket".into());
    }
    let right = right.iter().filter_map(|element| {
        if let Pattern::Symbol(symbol) = element { Some(symbol) } else { None }
    });
    let formals = left
        .iter()
        .chain(predecessor)
        .chain(right)
        .map(|&symbol| arity(graph, symbol))
        .sum::<Result<usize, _>>()?;
    if formals > MAX_FORMALS {
        return Err(format!(
            "a production names {formals} parameters, and at most {MAX_FORMALS} are allowed"
        ));
    }
    successor.iter().try_for_each(|module| check_module(graph, module, 0))?;
    let floats = weight
        .iter()
        .chain(successor.iter().flat_map(|module| &module.parameters))
        .map(|expr| (expr, Type::Float));
    floats
        .chain(condition.iter().map(|expr| (expr, Type::Bool)))
        .try_for_each(|(expr, ty)| check_formula(graph, expr, ty, formals))
}

fn check_formula(graph: &Graph, expr: &Expr, ty: Type, formals: usize) -> Result<(), String> {
    let locals = vec![Type::Float; formals];
    Checker::new(graph, &locals).expect(expr, ty)?;
    let mut plain = true;
    expr.walk(&mut |expr| {
        plain &= match expr {
            Expr::Const(value) => value.ty() != Type::Text,
            Expr::Attr(attr) => graph.attrs()[attr.index()].ty == Type::Float,
            Expr::Unary(op, _) => *op != super::UnaryOp::Convert(Type::Text),
            _ => matches!(
                expr,
                Expr::Local(_) | Expr::Random(_) | Expr::Binary(..) | Expr::Select(_)
            ),
        }
    });
    if plain {
        Ok(())
    } else {
        Err("an L-system's expressions may use only numbers, float attrs, draws and parameters"
            .into())
    }
}
