//! Operations that divide a face: setbacks, inner rectangles and scatters.

use graftal_core::diagnostic::Diagnostic;
use graftal_core::graph::{
    Axis, BinaryOp, Domain, Expr, Merge, Modeling, Operator, Setback, ShapeProperty, Side, Sizing,
    Target, Type,
};

use super::Operation;
use super::comp::{arms, case, merge};
use crate::cga::compile::{Arguments, Step};
use crate::cga::syntax::ast::ExpressionKind;

pub const OPERATIONS: &[Operation] = &[
    Operation::new("setback", &["distance", "distance, set"], setback).with_block(),
    Operation::new("shapeL", &["front, left"], |given| frame(given, &[0, 3])).with_block(),
    Operation::new("shapeU", &["front, right, left"], |given| frame(given, &[0, 1, 3]))
        .with_block(),
    Operation::new("shapeO", &["front, right, back, left"], |given| frame(given, &[0, 1, 2, 3]))
        .with_block(),
    Operation::new("innerRectangle", &["alignment"], |given| {
        let along_edge = given.word(&[("scope", false), ("edge", true)], &[]);
        let (targets, merges) = shape_and_remainder(given);
        emit(
            given,
            Operator::Model(Modeling::InnerRectangle { along_edge, merges }, Vec::new()),
            targets.into(),
        )
    })
    .with_block(),
    Operation::new("innerRect", &[""], |_| {
        Step::Change(Operator::Model(Modeling::InnerRectangles, Vec::new()))
    }),
    Operation::new(
        "scatter",
        &[
            "domain, count, distribution",
            "domain, count, gaussian, mean",
            "domain, count, gaussian, mean, deviation",
        ],
        scatter,
    )
    .with_block(),
];

fn emit(given: &mut Arguments, operator: Operator, targets: Vec<Target>) -> Step {
    Step::Emit(vec![given.compiler.node(operator, targets, given.span)])
}

fn setback(given: &mut Arguments) -> Step {
    let span = given.rest()[0].span;
    let distance = given.any();
    if distance.ty != Some(Type::Floats) {
        given.compiler.require(&distance, Type::Float, span);
    }
    given.optional_float();
    let mut selectors = Vec::new();
    let mut targets = Vec::new();
    let mut merges = Vec::new();
    let mut remainder = None;
    for arm in arms(given) {
        if arm.heads[0].word() == Some("remainder") {
            let target = given.compiler.body(&arm.content, arm.heads[0].span);
            remainder = remainder.or(Some((target, merge(arm))));
        } else {
            let (selector, target) = case(given.compiler, arm);
            selectors.push(selector);
            targets.push(target);
            merges.push(merge(arm));
        }
    }
    let (target, merge) = remainder
        .unwrap_or_else(|| (given.compiler.node(Operator::Discard, [], given.span), Merge::Each));
    targets.push(target);
    merges.push(merge);
    emit(given, Operator::Setback(Setback { distance: distance.expr, selectors, merges }), targets)
}

/// What is not listed is dropped.
fn shape_and_remainder(given: &mut Arguments) -> ([Target; 2], [Merge; 2]) {
    let mut targets = [None; 2];
    let mut merges = [Merge::Each; 2];
    for arm in arms(given) {
        let head = &arm.heads[0];
        let target = given.compiler.body(&arm.content, arm.heads[0].span);
        match ["shape", "remainder"].into_iter().position(|word| head.word() == Some(word)) {
            Some(port) if targets[port].is_none() => {
                (targets[port], merges[port]) = (Some(target), merge(arm))
            }
            _ => given.compiler.report(
                Diagnostic::error("the selectors here are `shape` and `remainder`, each once")
                    .at(head.span)
                    .hint("write `{ shape : A | remainder : B }`"),
            ),
        }
    }
    (
        targets.map(|target| {
            target.unwrap_or_else(|| given.compiler.node(Operator::Discard, [], given.span))
        }),
        merges,
    )
}

/// `sides` count from the front through right and back to left.
fn frame(given: &mut Arguments, sides: &[usize]) -> Step {
    let widths =
        (0..4).map(|side| if sides.contains(&side) { given.float() } else { 0.0.into() }).collect();
    let (targets, _) = shape_and_remainder(given);
    emit(given, Operator::Model(Modeling::Frame, widths), targets.into())
}

fn scatter(given: &mut Arguments) -> Step {
    const MEANS: &[(&str, Option<Side>)] = &[
        ("center", None),
        ("front", Some(Side::Front)),
        ("back", Some(Side::Back)),
        ("left", Some(Side::Left)),
        ("right", Some(Side::Right)),
        ("top", Some(Side::Top)),
        ("bottom", Some(Side::Bottom)),
    ];
    let domain = given.word(
        &[("surface", Domain::Surface), ("volume", Domain::Volume), ("scope", Domain::Scope)],
        &[],
    );
    let count = given.float();
    let is_gaussian = given.word(&[("uniform", false), ("gaussian", true)], &[]);
    let mean = if given.rest().is_empty() { None } else { given.word(MEANS, &[]) };
    let (is_relative, deviation) = match given.rest().first().map(|argument| &argument.kind) {
        None => (true, 0.16.into()),
        Some(ExpressionKind::Sized(Sizing::Relative, fraction)) => {
            (true, given.compiler.expression_of(Type::Float, fraction))
        }
        Some(_) => (false, given.float()),
    };
    let along = |axis| {
        if is_relative {
            Expr::binary(
                BinaryOp::Multiply,
                deviation.clone(),
                Expr::Shape(ShapeProperty::Size(axis)),
            )
        } else {
            deviation.clone()
        }
    };
    let arguments = [count].into_iter().chain(Axis::ALL.map(along)).collect();
    let [arm] = arms(given)[..] else {
        given.compiler.report(
            Diagnostic::error("`scatter` takes one sequence of operations")
                .at(given.blocks[0].span)
                .hint("write `{ Tree }`"),
        );
        return Step::Failed;
    };
    let target = given.compiler.body(&arm.content, given.span);
    emit(
        given,
        Operator::Model(
            Modeling::Scatter { domain, gaussian: is_gaussian.then_some(mean) },
            arguments,
        ),
        vec![target],
    )
}
