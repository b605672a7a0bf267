//! Random rule bodies.

use graftal_core::graph::{
    Axis, BinaryOp, Comp, Expr, Extrusion, FaceTest, Frame, Insert, Merge, Mode, Modeling,
    Operator, Paint, Part, Run, ScopeOp, Side, Sizing, Slope, Split, Type, UnaryOp, VarId,
};
use graftal_core::mesh::Primitive;
use proptest::collection::vec;
use proptest::option;
use proptest::prelude::*;
use proptest::sample::select;

use super::exprs::{TYPES, between, in_rule, site};

#[derive(Clone, Debug)]
#[expect(clippy::large_enum_variant, reason = "nearly all are nodes")]
pub enum Tree {
    Node(Operator, Vec<Tree>),
    /// The rule with this index, modulo their number.
    Call(usize),
}

pub fn rule() -> impl Strategy<Value = Tree> {
    tree(3)
}

/// `depth` counts the operators that branch.
fn tree(depth: u32) -> BoxedStrategy<Tree> {
    let with_children = move |operator: Operator| {
        vec(tree(depth - 1), operator.ports())
            .prop_map(move |children| Tree::Node(operator.clone(), children))
    };
    let leaf = prop_oneof![
        6 => Just(Tree::Node(Operator::Terminal, Vec::new())),
        1 => Just(Tree::Node(Operator::Discard, Vec::new())),
        2 => (0_usize..60).prop_map(Tree::Call),
    ];
    let end = match depth {
        0 => leaf.boxed(),
        1 | 2 => prop_oneof![3 => leaf, 2 => branching().prop_flat_map(with_children)].boxed(),
        _ => branching().prop_flat_map(with_children).boxed(),
    };
    // Round primitives come last, as in real rules: cutting them is for the host alone.
    let ending = (
        end,
        option::weighted(
            0.3,
            insert(&[Primitive::Cylinder, Primitive::Cone, Primitive::Sphere, Primitive::Disk]),
        ),
    );
    (vec(single(), 0..3), ending)
        .prop_map(|(chain, (end, round))| {
            let round = round.filter(|_| matches!(end, Tree::Node(Operator::Terminal, _)));
            chain
                .into_iter()
                .chain(round)
                .rev()
                .fold(end, |rest, operator| Tree::Node(operator, vec![rest]))
        })
        .boxed()
}

fn three(low: f32, high: f32) -> impl Strategy<Value = [Expr; 3]> {
    [(); 3].map(|()| between(low, high))
}

fn frame() -> impl Strategy<Value = Frame> {
    select(&[Frame::Scope, Frame::Scope, Frame::Pivot, Frame::Object, Frame::World][..])
}

fn insert(primitives: &'static [Primitive]) -> impl Strategy<Value = Operator> {
    (select(primitives), option::weighted(0.3, three(-1.0, 4.0)), 3.0_f32..7.0).prop_map(
        |(primitive, size, sides)| {
            Operator::Insert(Insert { primitive, divisions: [sides.into(), 3.0.into()], size })
        },
    )
}

/// An operator with one port.
fn single() -> BoxedStrategy<Operator> {
    let mode = || select(&[Mode::Relative, Mode::Relative, Mode::Absolute][..]);
    let angle = || {
        prop_oneof![
            select(&[0.0_f32, 0.0, 90.0, 180.0, 45.0][..]).prop_map(Expr::from),
            between(-400.0, 400.0)
        ]
    };
    let scope = prop_oneof![
        (mode(), frame(), three(-3.0, 3.0)).prop_map(|(mode, frame, by)| ScopeOp::Translate {
            mode,
            frame,
            by
        }),
        (mode(), frame(), any::<bool>(), [angle(), angle(), angle()]).prop_map(
            |(mode, frame, about_center, degrees)| ScopeOp::Rotate {
                mode,
                frame,
                about_center,
                degrees
            }
        ),
        three(-2.0, 7.0).prop_map(ScopeOp::Resize),
        prop_oneof![Just(ScopeOp::Anchor), any::<[bool; 3]>().prop_map(ScopeOp::Center)],
    ];
    let assignment = select(&TYPES[..]).prop_flat_map(|ty| (Just(VarId(ty as u32)), in_rule(ty)));
    let channels = [(); 4].map(|()| option::of(in_rule(Type::Float))).prop_map(Paint::Channels);
    let any_value = || select(&TYPES[..]).prop_flat_map(in_rule);
    let extrusion = prop_oneof![9 => Just(Extrusion::FaceNormal), 1 => Just(Extrusion::WorldUp)];
    prop_oneof![
        20 => scope.prop_map(Operator::Scope),
        8 => vec(assignment, 1..3).prop_map(Operator::Set),
        6 => prop_oneof![in_rule(Type::Text).prop_map(Paint::Hex), channels].prop_map(Operator::Paint),
        6 => insert(&[Primitive::Cube, Primitive::Cube, Primitive::Quad]),
        2 => (extrusion, between(-2.0, 6.0)).prop_map(|(how, distance)| Operator::Extrude(how, distance)),
        3 => (in_rule(Type::Text), any_value()).prop_map(|(key, value)| Operator::Report([key, value])),
        1 => any_value().prop_map(Operator::Print),
        // Only the host stage has this one. Its shapes keep their kind, so they can go on to kernels again.
        2 => three(0.0, 1.0).prop_map(|switches| Operator::Model(Modeling::Mirror, switches.into())),
    ]
    .boxed()
}

fn split() -> impl Strategy<Value = Split> {
    let part = |least: f32| {
        let sized = |sizing: Sizing, low: f32, high: f32| {
            between(low, high).prop_map(move |size| Part { sizing, size })
        };
        prop_oneof![
            sized(Sizing::Absolute, least, 4.0),
            sized(Sizing::Floating, least, 4.0),
            sized(Sizing::Relative, least / 4.0, 0.7)
        ]
    };
    let run = prop_oneof![
        12 => vec(part(-0.5), 1..3).prop_map(|parts| Run { parts, repeats: false }),
        7 => vec(part(0.8), 1..3).prop_map(|parts| Run { parts, repeats: true }),
        1 => (0.05_f32..0.3).prop_map(|size| Run { parts: vec![Part { sizing: Sizing::Absolute, size: size.into() }], repeats: true }),
    ];
    (select(&[Axis::X, Axis::X, Axis::Y, Axis::Z][..]), vec(run, 1..3), any::<bool>())
        .prop_map(|(axis, runs, adjust)| Split::of_runs(axis, runs, adjust))
}

fn selector() -> impl Strategy<Value = Expr> {
    let side =
        select(&[Side::Front, Side::Back, Side::Left, Side::Right, Side::Top, Side::Bottom][..]);
    let slope = select(&[Slope::Horizontal, Slope::Aslant, Slope::Vertical, Slope::Nutant][..]);
    let test = prop_oneof![
        3 => (frame(), side).prop_map(|(frame, side)| Expr::Face(FaceTest::Side(frame, side))),
        2 => (frame(), slope).prop_map(|(frame, slope)| Expr::Face(FaceTest::Slope(frame, slope))),
        1 => Just(Expr::Face(FaceTest::Border)),
        1 => (0_u8..6).prop_map(|index| Expr::binary(BinaryOp::Equal, Expr::Face(FaceTest::Index), f32::from(index).into())),
        1 => in_rule(Type::Bool),
    ];
    (test, any::<bool>())
        .prop_map(|(test, negated)| if negated { Expr::unary(UnaryOp::Not, test) } else { test })
}

fn branching() -> BoxedStrategy<Operator> {
    prop_oneof![
        2 => (2_u32..4).prop_map(Operator::Fork),
        2 => vec(in_rule(Type::Bool), 1..3).prop_map(Operator::Case),
        1 => (site(), vec(between(0.0, 60.0), 1..3)).prop_map(|(site, percentages)| Operator::Choose(site, percentages)),
        4 => split().prop_map(Operator::Split),
        2 => (vec(selector(), 1..4), select(&[Merge::Each, Merge::Each, Merge::Each, Merge::Each, Merge::All][..])).prop_map(|(selectors, merge)| Operator::Comp(Comp { merges: vec![merge], ..Comp::faces(selectors) })),
    ]
    .boxed()
}
