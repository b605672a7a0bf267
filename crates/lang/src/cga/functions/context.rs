//! What a shape asks about others: occlusion, distance, and its neighbours in a split.

use graftal_core::diagnostic::Diagnostic;
use graftal_core::graph::{
    Among, BinaryOp, Expr, Query, Relation, ShapeProperty, Sibling, Type, Value,
};

use super::Function;
use crate::cga::compile::{Arguments, Typed};
use crate::cga::syntax::ast::ExpressionKind;

const FORMS: &[&str] = &["", "target", "target, label"];
const TARGETS: [(&str, Among); 3] =
    [("all", Among::All), ("intra", Among::Intra), ("inter", Among::Inter)];

pub const FUNCTIONS: &[Function] = &[
    Function::new("inside", FORMS, |given| query(given, Relation::Inside)),
    Function::new("overlaps", FORMS, |given| query(given, Relation::Overlaps)),
    Function::new("touches", FORMS, |given| query(given, Relation::Touches)),
    Function::new("minimumDistance", &["target, label"], |given| query(given, Relation::Distance)),
    Function::new("split.previous", &[""], |given| sibling(given, Sibling::PreviousName)),
    Function::new("split.next", &[""], |given| sibling(given, Sibling::NextName)),
    Function::new("split.previousSize", &[""], |given| sibling(given, Sibling::PreviousSize)),
    Function::new("split.nextSize", &[""], |given| sibling(given, Sibling::NextSize)),
    Function::new("split.isFirst", &[""], |_| has_index(0.0.into())),
    Function::new("split.isLast", &[""], |_| {
        has_index(Expr::binary(
            BinaryOp::Subtract,
            Expr::Shape(ShapeProperty::SplitTotal),
            1.0.into(),
        ))
    }),
];

/// `all`, `intra`, `inter`, or the name of a rule.
pub fn target(given: &mut Arguments) -> Among {
    let argument = given.take();
    let word = argument.word().unwrap_or_default();
    // Public rule files also write these in quotes.
    let quoted =
        if let ExpressionKind::Literal(Value::Text(text)) = &argument.kind { text } else { "" };
    if let Some((_, among)) = TARGETS.into_iter().find(|(known, _)| [word, quoted].contains(known))
    {
        return among;
    }
    if let Some(rule) = given.compiler.rule_named(word) {
        return Among::Within(rule.into());
    }
    let error =
        Diagnostic::error(format!("`{}` needs one of `all`, `intra`, `inter` here", given.name()));
    given.compiler.report(
        error.at(argument.span).hint("write one of these, or the name of a rule above this one"),
    );
    Among::All
}

fn query(given: &mut Arguments, relation: Relation) -> Typed {
    let among = if given.rest().is_empty() { Among::All } else { target(given) };
    let label = if given.rest().is_empty() { "".into() } else { given.of(Type::Text) };
    if label != "".into() || !relation.is_occlusion() {
        given.compiler.labels.ask(&label, given.span);
    }
    Typed::new(Expr::Query(Query { relation, among }, Box::new(label)), relation.result())
}

fn sibling(given: &mut Arguments, sibling: Sibling) -> Typed {
    Typed::new(Expr::Var(given.compiler.sibling(sibling)), sibling.ty())
}

fn has_index(index: Expr) -> Typed {
    Typed::bool(Expr::binary(BinaryOp::Equal, Expr::Shape(ShapeProperty::SplitIndex), index))
}
