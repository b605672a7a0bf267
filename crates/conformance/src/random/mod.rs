//! Random trials: a graph with recursion, conditions and randomness, its axioms and a schedule.

pub mod context;
mod exprs;
pub mod l_systems;
mod operators;
mod texturing;

use std::sync::Arc;

use glam::{DMat3, DVec2, dvec2, dvec3};
use graftal_core::graph::{
    Attr, AttrId, BinaryOp, Expr, Function, Graph, GraphBuilder, NodeId, Operator, RuleId, Target,
    Type,
};
use graftal_core::input::{Feature, InitialShape, Input, Limits, Override, Placement};
use graftal_core::schedule::Schedule;
use proptest::collection::vec;
use proptest::prelude::*;

use crate::graphs::finish;
use exprs::{FUEL, Names, TYPES};
use operators::Tree;

#[derive(Clone, Debug)]
struct Axiom {
    size: [f64; 2],
    degrees: f64,
    /// A concave footprint with a courtyard, not a rectangle.
    concave: bool,
    attr: Option<f32>,
}

#[derive(Clone, Debug)]
pub struct Trial {
    rules: Vec<Tree>,
    /// These take turns at standing before each node. Most trials have none.
    texturing: Vec<Operator>,
    /// A default for an attr of each type.
    attrs: [Expr; 3],
    /// The body of a function of one float.
    function: Expr,
    axioms: Vec<Axiom>,
    /// Each axiom stands this often, so that batches fill up.
    copies: usize,
    seed: u64,
    /// A node is asked to be a root if its share of these is below `dynamic`.
    roots: Vec<u8>,
    dynamic: u8,
}

pub fn trial() -> impl Strategy<Value = Trial> {
    let axiom = (
        [1.0..12.0, 1.0..12.0],
        prop_oneof![Just(0.0), 0.0..360.0],
        prop::bool::weighted(0.15),
        prop::option::of(0.5_f32..3.0),
    );
    let axiom =
        axiom.prop_map(|(size, degrees, concave, attr)| Axiom { size, degrees, concave, attr });
    let attrs = TYPES.map(|ty| exprs::of_type(ty, 1, Names::Attr));
    let function = exprs::of_type(Type::Float, 2, Names::Function);
    let schedule = (vec(0_u8..4, 32), 0_u8..=4);
    (
        (
            vec(operators::rule(), 2..=5),
            prop_oneof![3 => Just(Vec::new()), 1 => vec(texturing::operator(), 1..6)],
        ),
        attrs,
        function,
        vec(axiom, 1..4),
        prop_oneof![3 => Just(1), 1 => 2_usize..70],
        any::<u64>(),
        schedule,
    )
        .prop_map(
            |((rules, texturing), attrs, function, axioms, copies, seed, (roots, dynamic))| Trial {
                rules,
                texturing,
                attrs,
                function,
                axioms,
                copies,
                seed,
                roots,
                dynamic,
            },
        )
}

impl Trial {
    pub fn build(&self) -> (Arc<Graph>, Schedule, Input) {
        let graph = self.graph();
        let schedule = Schedule::with_roots(&graph, |node: NodeId| {
            self.roots[node.index() % self.roots.len()] < self.dynamic
        });
        assert_eq!(Schedule::from_groups(&graph, &schedule.groups()).as_ref(), Ok(&schedule));

        // A textured terminal is several records, and wide ones.
        let max_terminals = if self.texturing.is_empty() { 40_000 } else { 3_000 };
        let axioms = || self.axioms.iter().cycle().take(self.axioms.len() * self.copies);
        let mut input =
            Input::new(axioms().zip(0..).map(|(axiom, key)| axiom.shape(key)).collect::<Vec<_>>());
        input.overrides.push((
            AttrId(0),
            Override::PerShape(axioms().map(|axiom| axiom.attr.map(Into::into)).collect()),
        ));
        (
            graph,
            schedule,
            Input {
                seed: self.seed,
                limits: Limits { max_terminals, ..Limits::default() },
                ..input
            },
        )
    }

    fn graph(&self) -> Arc<Graph> {
        let mut builder = GraphBuilder::default();
        for (ty, default) in TYPES.into_iter().zip(self.attrs.clone()) {
            builder.attr(Attr {
                name: format!("{ty}Attr"),
                ty,
                default,
                settable: true,
                annotations: Vec::new(),
                span: None,
            });
            builder.variable(format!("{ty}Variable"), ty);
        }
        assert_eq!(builder.variable("fuel", Type::Float), FUEL);
        for ty in TYPES {
            builder.material(&format!("{ty}map"), ty.zero());
        }
        builder.set_files(Arc::new(texturing::Cones));
        let mut texturing = self.texturing.iter().cycle();
        let parameters = vec![Type::Float];
        let body = self.function.clone();
        builder.function(Function {
            name: "f".into(),
            parameters,
            result: Type::Float,
            body,
            span: None,
        });

        let rules: Vec<RuleId> =
            (0..self.rules.len()).map(|index| builder.rule(format!("R{index}"), None)).collect();
        for (&rule, tree) in rules.iter().zip(&self.rules) {
            let mut body = add_tree(&mut builder, &rules, rule, tree, &mut texturing);
            if self.seed >> rule.0 & 1 == 1 {
                // The usual form of a recursive rule: it starts by asking whether to stop.
                let leaf = builder.node(rule, Operator::Terminal, [], None);
                let done = Expr::binary(BinaryOp::Less, 1.5.into(), Expr::Var(FUEL));
                body = builder.node(rule, Operator::Case(vec![done]), [leaf, body], None);
            }
            builder.define(rule, body);
        }
        finish(builder, rules[0])
    }
}

fn add_tree<'a>(
    builder: &mut GraphBuilder,
    rules: &[RuleId],
    rule: RuleId,
    tree: &Tree,
    texturing: &mut impl Iterator<Item = &'a Operator>,
) -> Target {
    match tree {
        Tree::Node(operator, children) => {
            let targets: Vec<Target> = children
                .iter()
                .map(|child| add_tree(builder, rules, rule, child, texturing))
                .collect();
            let node = builder.node(rule, operator.clone(), targets, None);
            texturing.next().map_or(node, |before| builder.node(rule, before.clone(), [node], None))
        }
        Tree::Call(callee) => match rules[callee % rules.len()] {
            later if later > rule => Target::Rule(later),
            // A call that may close a cycle burns fuel, so that the recursion ends.
            earlier => {
                let burnt = Expr::binary(BinaryOp::Add, Expr::Var(FUEL), 1.0.into());
                let call = builder.node(
                    rule,
                    Operator::Set(vec![(FUEL, burnt)]),
                    [Target::Rule(earlier)],
                    None,
                );
                let leaf = builder.node(rule, Operator::Terminal, [], None);
                let left = Expr::binary(BinaryOp::Less, Expr::Var(FUEL), 1.5.into());
                builder.node(rule, Operator::Case(vec![left]), [call, leaf], None)
            }
        },
    }
}

impl Axiom {
    fn shape(&self, key: u64) -> InitialShape {
        let rings: &[&[[f64; 2]]] = if self.concave {
            &[
                &[[0.0, 1.0], [1.0, 1.0], [1.0, 0.5], [0.6, 0.5], [0.5, 0.0], [0.0, 0.0]],
                &[[0.1, 0.6], [0.4, 0.6], [0.3, 0.9]],
            ]
        } else {
            &[&[[0.0, 1.0], [1.0, 1.0], [1.0, 0.0], [0.0, 0.0]]]
        };
        let turn = DMat3::from_rotation_y(self.degrees.to_radians());
        let point = |&[x, z]: &[f64; 2]| {
            let turned = turn * dvec3(x * self.size[0], 0.0, z * self.size[1]);
            dvec2(turned.x, turned.z)
        };
        let rings: Vec<Vec<DVec2>> =
            rings.iter().map(|ring| ring.iter().map(point).collect()).collect();
        let placed = graftal_geometry::initial_scope(&rings).expect("the footprint has an area");
        let placement = Placement::at(dvec3(20.0 * key as f64, self.size[0], -3.0));
        InitialShape {
            variant: None,
            key,
            feature: Feature::default(),
            placement,
            scope: placed.scope,
            geometry: placed.geometry,
        }
    }
}
