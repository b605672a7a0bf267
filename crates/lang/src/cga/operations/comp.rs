//! `comp` and its selectors.

use graftal_core::diagnostic::Diagnostic;
use graftal_core::graph::{
    BinaryOp, Comp, Component, Expr, FaceTest, Frame, Merge, Operator, RoofEdge, Side, Slope,
    Target, Type, UnaryOp,
};

use super::Operation;
use crate::cga::compile::{Arguments, Compiler, Step, Typed};
use crate::cga::syntax::ast::{Arm, Body, Entry, Grouping, Name};

pub const OPERATIONS: &[Operation] =
    &[Operation::new("comp", &["component", "component, alignment"], comp).with_block()];

#[derive(Clone, Copy)]
enum Selector {
    All,
    Is(FaceTest),
    IsNot(FaceTest),
    /// In one of the four quadrants around the frame's y axis.
    Around(Frame),
    /// To its left or its right.
    Beside(Frame),
}

const fn facing(frame: Frame, side: Side) -> Selector {
    Selector::Is(FaceTest::Side(frame, side))
}

const fn sloped(slope: Slope) -> Selector {
    Selector::Is(FaceTest::Slope(Frame::Scope, slope))
}

/// Initial shapes have no street data, and without it `street.*` means `object.*`.
const SELECTORS: &[(&str, Selector)] = &[
    ("all", Selector::All),
    ("front", facing(Frame::Scope, Side::Front)),
    ("back", facing(Frame::Scope, Side::Back)),
    ("left", facing(Frame::Scope, Side::Left)),
    ("right", facing(Frame::Scope, Side::Right)),
    ("top", facing(Frame::Scope, Side::Top)),
    ("bottom", facing(Frame::Scope, Side::Bottom)),
    ("side", Selector::IsNot(FaceTest::Slope(Frame::Scope, Slope::Horizontal))),
    ("horizontal", sloped(Slope::Horizontal)),
    ("aslant", sloped(Slope::Aslant)),
    ("vertical", sloped(Slope::Vertical)),
    ("nutant", sloped(Slope::Nutant)),
    ("border", Selector::Is(FaceTest::Border)),
    ("inside", Selector::IsNot(FaceTest::Border)),
    ("object.front", facing(Frame::Object, Side::Front)),
    ("object.back", facing(Frame::Object, Side::Back)),
    ("object.left", facing(Frame::Object, Side::Left)),
    ("object.right", facing(Frame::Object, Side::Right)),
    ("object.top", facing(Frame::Object, Side::Top)),
    ("object.bottom", facing(Frame::Object, Side::Bottom)),
    ("object.side", Selector::Around(Frame::Object)),
    ("street.front", facing(Frame::Object, Side::Front)),
    ("street.back", facing(Frame::Object, Side::Back)),
    ("street.left", facing(Frame::Object, Side::Left)),
    ("street.right", facing(Frame::Object, Side::Right)),
    ("world.south", facing(Frame::World, Side::Front)),
    ("world.north", facing(Frame::World, Side::Back)),
    ("world.west", facing(Frame::World, Side::Left)),
    ("world.east", facing(Frame::World, Side::Right)),
    ("world.up", facing(Frame::World, Side::Top)),
    ("world.down", facing(Frame::World, Side::Bottom)),
    ("world.side", Selector::Around(Frame::World)),
    ("street.side", Selector::Beside(Frame::Object)),
    ("streetSide", facing(Frame::Object, Side::Front)),
    ("noStreetSide", Selector::IsNot(FaceTest::Side(Frame::Object, Side::Front))),
    ("eave", Selector::Is(FaceTest::Roof(RoofEdge::Eave))),
    ("hip", Selector::Is(FaceTest::Roof(RoofEdge::Hip))),
    ("ridge", Selector::Is(FaceTest::Roof(RoofEdge::Ridge))),
    ("valley", Selector::Is(FaceTest::Roof(RoofEdge::Valley))),
];

pub fn selectors() -> impl Iterator<Item = &'static str> {
    SELECTORS.iter().map(|(name, _)| *name)
}

/// The condition that `name` stands for, if it is a selector.
pub fn selector(name: &Name) -> Option<Typed> {
    let (_, selector) = SELECTORS.iter().find(|(known, _)| *known == name.text)?;
    let not = |condition| Expr::unary(UnaryOp::Not, condition);
    Some(Typed::bool(match *selector {
        Selector::All => true.into(),
        Selector::Is(test) => Expr::Face(test),
        Selector::IsNot(test) => not(Expr::Face(test)),
        Selector::Around(frame) => {
            let facing = |side| Expr::Face(FaceTest::Side(frame, side));
            not(Expr::binary(BinaryOp::Or, facing(Side::Top), facing(Side::Bottom)))
        }
        Selector::Beside(frame) => {
            let facing = |side| Expr::Face(FaceTest::Side(frame, side));
            Expr::binary(BinaryOp::Or, facing(Side::Left), facing(Side::Right))
        }
    }))
}

fn comp(given: &mut Arguments) -> Step {
    const COMPONENTS: &[(&str, Component)] = &[
        ("f", Component::Faces),
        ("e", Component::Edges),
        ("fe", Component::FaceEdges),
        ("v", Component::Vertices),
        ("fv", Component::FaceVertices),
        ("m", Component::Materials),
        ("g", Component::Materials),
        ("h", Component::Holes),
    ];
    let component = given.word(COMPONENTS, &[]);
    let keep_axes =
        !given.rest().is_empty() && given.word(&[("zUp", false), ("noAlign", true)], &[]);
    let arms = arms(given);
    let (selectors, targets): (_, Vec<Target>) =
        arms.iter().map(|arm| case(given.compiler, arm)).unzip();
    let comp =
        Comp { selectors, component, merges: arms.into_iter().map(merge).collect(), keep_axes };
    Step::Emit(vec![given.compiler.node(Operator::Comp(comp), targets, given.span)])
}

/// The cases of an operation's block.
pub(super) fn arms<'a>(given: &mut Arguments<'_, 'a>) -> Vec<&'a Arm<Body>> {
    let block = &given.blocks[0];
    let mut arms = Vec::new();
    let pattern = |span| {
        Diagnostic::error("only the parts of a `split` nest or repeat")
            .at(span)
            .hint("list these cases as `{ selector : A | selector : B }`")
    };
    if block.repeats {
        given.compiler.report(pattern(block.span));
    }
    for entry in &block.entries {
        match entry {
            Entry::Arm(arm) => arms.push(arm),
            Entry::Nested(inner) => given.compiler.report(pattern(inner.span)),
        }
    }
    arms
}

pub(super) fn merge(arm: &Arm<Body>) -> Merge {
    match arm.grouping {
        Grouping::Each => Merge::Each,
        Grouping::All => Merge::All,
        Grouping::Connected => Merge::Connected,
    }
}

pub(super) fn case<'a>(compiler: &mut Compiler<'a>, arm: &'a Arm<Body>) -> (Expr, Target) {
    let head = &arm.heads[0];
    let value = compiler.selector_expression(head);
    if value.ty == Some(Type::Text) {
        let error = Diagnostic::error("a selector cannot be a string").at(head.span);
        compiler.report(error.hint("write a word such as `top`, a condition or an index"));
    }
    let selector = match value.ty {
        Some(Type::Float) => Expr::binary(BinaryOp::Equal, Expr::Face(FaceTest::Index), value.expr),
        _ => value.expr,
    };
    let mut target = compiler.body(&arm.content, head.span);
    if let Some(variable) = compiler.selector_if_read() {
        let name = head.word().filter(|word| selectors().any(|known| known == *word));
        let note = Operator::Set(vec![(variable, name.unwrap_or_default().into())]);
        target = compiler.node(note, [target], head.span);
    }
    (selector, target)
}
