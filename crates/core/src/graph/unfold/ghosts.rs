//! Where a ghost's way differs from its shape's.

use crate::formulas::MAX_MAGNITUDE;
use crate::graph::{BinaryOp, Expr, Node, Operator, Relation, Type, UnaryOp, Value};

/// The value of a condition when no query finds anything, if that alone decides it.
fn unasked(condition: &Expr) -> Option<bool> {
    let is_distance =
        |expr: &Expr| matches!(expr, Expr::Query(query, _) if query.relation == Relation::Distance);
    match condition {
        Expr::Const(Value::Bool(truth)) => Some(*truth),
        Expr::Query(..) => Some(false),
        Expr::Unary(UnaryOp::Not, operand) => unasked(operand).map(|truth| !truth),
        Expr::Unary(UnaryOp::IsInfinite, operand) => is_distance(operand).then_some(true),
        Expr::Binary(op, both) => match (op, both.each_ref().map(is_distance)) {
            // A distance to nothing is infinite, so the comparison holds if the distance is on its right.
            (BinaryOp::Less | BinaryOp::LessEqual, [first, second]) if first != second => {
                Some(second)
            }
            (BinaryOp::And | BinaryOp::Or, _) => {
                // One true operand decides an `or`, and one false operand an `and`, even if the other is unknown.
                let [first, second] = both.each_ref().map(unasked);
                let decisive = Some(*op == BinaryOp::Or);
                if first == decisive || second == decisive { decisive } else { first.and(second) }
            }
            _ => None,
        },
        _ => None,
    }
}

/// Whether only a shape whose query has found something can take `port`.
pub(super) fn parts_ways(node: &Node, port: usize) -> bool {
    let Operator::Case(conditions) = &node.operator else { return false };
    // A ghost misses the port if its condition is false for ghosts, or an earlier one is true for them.
    node.has_query()
        && (conditions.get(port).and_then(unasked) == Some(false)
            || conditions[..port].iter().any(|condition| unasked(condition) == Some(true)))
}

/// Holds unless the operator would fail on an argument, as it does on the infinite distances that ghosts see.
pub(super) fn can_run(operator: &Operator) -> Option<Expr> {
    if matches!(operator, Operator::Choose(..) | Operator::Paint(_) | Operator::Context(_)) {
        return None;
    }
    let numbers = operator
        .parameters()
        .into_iter()
        .filter(|(expr, ty)| *ty == Some(Type::Float) && !matches!(expr, Expr::Const(_)));
    let in_range = |(expr, _): (&Expr, _)| {
        Expr::binary(
            BinaryOp::LessEqual,
            Expr::unary(UnaryOp::Abs, expr.clone()),
            MAX_MAGNITUDE.into(),
        )
    };
    numbers.map(in_range).reduce(|all, next| Expr::binary(BinaryOp::And, all, next))
}
