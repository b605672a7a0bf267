//! Graphs and inputs with known results, built without text.

use std::sync::Arc;

use glam::dvec3;
use graftal_core::formulas::Scope;
use graftal_core::graph::{
    Axis, BinaryOp, Expr, Extrusion, Graph, GraphBuilder, Operator, Part, RuleId, ShapeProperty,
    Sizing, Split, Target,
};
use graftal_core::input::{Feature, InitialShape, Input, Placement};
use graftal_core::mesh::{Geometry, MeshId};

/// A row of equal lots.
pub fn lots(count: usize, width: f32, depth: f32) -> Input {
    let lot = |index: usize| InitialShape {
        variant: None,
        key: index as u64,
        feature: Feature::default(),
        placement: Placement::at(dvec3(1.5 * f64::from(width) * index as f64, 0.0, 0.0)),
        scope: Scope::lot(width, depth),
        geometry: Geometry::Shared(MeshId::RECT_XZ),
    };
    Input::new((0..count).map(lot).collect::<Vec<_>>())
}

pub fn finish(builder: GraphBuilder, start: RuleId) -> Arc<Graph> {
    Arc::new(builder.finish(start).expect("the graph is valid"))
}

/// A graph of one rule, whose body `build` makes.
pub fn single_rule(
    name: &str,
    build: impl FnOnce(&mut GraphBuilder, RuleId) -> Target,
) -> Arc<Graph> {
    let mut builder = GraphBuilder::default();
    let rule = builder.rule(name, None);
    let body = build(&mut builder, rule);
    builder.define(rule, body);
    finish(builder, rule)
}

/// Repeats a part of this size along x.
pub fn repeat(builder: &mut GraphBuilder, rule: RuleId, size: Expr, target: Target) -> Target {
    let split = Split::new(Axis::X, [Part { sizing: Sizing::Absolute, size }], true);
    builder.node(rule, Operator::Split(split), [target], None)
}

/// Adds the nine nodes of the Menger sponge (Boechat et al., figure 3), which stops at size 1.
pub fn add_menger(builder: &mut GraphBuilder) -> RuleId {
    let [sponge, x, y1, y2, z1, z2] =
        ["If", "X", "Y1", "Y2", "Z1", "Z2"].map(|name| builder.rule(name, None));
    for (rule, axis, outer, middle) in [
        (x, Axis::X, y1, Some(y2)),
        (y1, Axis::Y, z1, Some(z2)),
        (y2, Axis::Y, z2, None),
        (z1, Axis::Z, sponge, Some(sponge)),
        (z2, Axis::Z, sponge, None),
    ] {
        let middle =
            middle.map_or_else(|| builder.node(rule, Operator::Discard, [], None), Target::Rule);
        let thirds =
            Split::new(axis, vec![Part { sizing: Sizing::Floating, size: 1.0.into() }; 3], false);
        let body = builder.node(
            rule,
            Operator::Split(thirds),
            [Target::Rule(outer), middle, Target::Rule(outer)],
            None,
        );
        builder.define(rule, body);
    }
    let small = Expr::binary(BinaryOp::Less, Expr::Shape(ShapeProperty::Size(Axis::X)), 2.0.into());
    let generate = builder.node(sponge, Operator::Terminal, [], None);
    let body = builder.node(sponge, Operator::Case(vec![small]), [generate, Target::Rule(x)], None);
    builder.define(sponge, body);
    sponge
}

/// Raises a square lot to a cube and makes a Menger sponge of it.
pub fn menger_on_a_lot() -> Arc<Graph> {
    single_rule("Lot", |builder, lot| {
        let sponge = Target::Rule(add_menger(builder));
        let height = Expr::Shape(ShapeProperty::Size(Axis::X));
        builder.node(lot, Operator::Extrude(Extrusion::FaceNormal, height), [sponge], None)
    })
}
