//! Operations on texture coordinates.

use graftal_core::diagnostic::Diagnostic;
use graftal_core::graph::{
    Axis, BinaryOp, Expr, Frame, Operator, Part, ShapeProperty, Sizing, Type, UnaryOp, UvOp,
};

use super::Operation;
use crate::cga::compile::{Arguments, Step};
use crate::cga::syntax::ast::ExpressionKind;
use crate::cga::unsupported;

pub const OPERATIONS: &[Operation] = &[
    Operation::new(
        "setupProjection",
        &[
            "set, axes, width, height",
            "set, axes, width, height, skew",
            "set, axes, width, height, du, dv",
            "set, axes, width, height, du, dv, skew",
        ],
        |given| {
            on_set(given, |given| {
                let (frame, axes) = given.word(PLANES, &[]);
                projection(given, frame, axes)
            })
        },
    ),
    Operation::new(
        "setupUV",
        &[
            "set, width, height",
            "set, width, height, skew",
            "set, width, height, du, dv",
            "set, width, height, du, dv, skew",
        ],
        |given| on_set(given, |given| projection(given, Frame::Scope, [Axis::X, Axis::Y])),
    ),
    Operation::new("projectUV", &["set"], |given| on_set(given, |_| UvOp::Project)),
    Operation::new("bakeUV", &["set"], |given| on_set(given, |_| UvOp::Project)),
    Operation::new("translateUV", &["set, du, dv"], translate),
    Operation::new("offsetUV", &["set, du, dv"], translate),
    Operation::new("scaleUV", &["set, u, v"], |given| {
        on_set(given, |given| {
            transform([
                [given.float(), 0.0.into(), 0.0.into()],
                [0.0.into(), given.float(), 0.0.into()],
            ])
        })
    }),
    Operation::new("rotateUV", &["set, angle"], |given| {
        on_set(given, |given| {
            let angle = given.float();
            let [sin, cos] = [UnaryOp::Sin, UnaryOp::Cos].map(|op| Expr::unary(op, angle.clone()));
            transform([
                [cos.clone(), Expr::unary(UnaryOp::Negate, sin.clone()), 0.0.into()],
                [sin, cos, 0.0.into()],
            ])
        })
    }),
    Operation::new("deleteUV", &["set"], |given| {
        on_set(given, |_| transform([(); 2].map(|()| [0.0; 3].map(Expr::from))))
    }),
    Operation::new("tileUV", &["set, width, height"], |given| {
        on_set(given, |given| UvOp::Tile(tile(given)))
    }),
    Operation::new("normalizeUV", &["set, mode, faces"], |given| {
        on_set(given, |given| {
            let (marked, uniform) = given.word(
                &[
                    ("uv", ([true; 2], false)),
                    ("uvUniform", ([true; 2], true)),
                    ("u", ([true, false], false)),
                    ("v", ([false, true], false)),
                ],
                &[],
            );
            given.word(&[("collectiveAllFaces", ()), ("separatePerFace", ())], &[]);
            UvOp::Normalize { marked, uniform }
        })
    }),
    Operation::new("copyUV", &["from, to"], |given| {
        let source = uv_set(given);
        on_set(given, |_| UvOp::CopyFrom(source))
    }),
];

const PLANES: &[(&str, (Frame, [Axis; 2]))] = &[
    ("scope.xy", (Frame::Scope, [Axis::X, Axis::Y])),
    ("scope.xz", (Frame::Scope, [Axis::X, Axis::Z])),
    ("scope.yx", (Frame::Scope, [Axis::Y, Axis::X])),
    ("scope.yz", (Frame::Scope, [Axis::Y, Axis::Z])),
    ("scope.zx", (Frame::Scope, [Axis::Z, Axis::X])),
    ("scope.zy", (Frame::Scope, [Axis::Z, Axis::Y])),
    ("world.xy", (Frame::World, [Axis::X, Axis::Y])),
    ("world.xz", (Frame::World, [Axis::X, Axis::Z])),
    ("world.yx", (Frame::World, [Axis::Y, Axis::X])),
    ("world.yz", (Frame::World, [Axis::Y, Axis::Z])),
    ("world.zx", (Frame::World, [Axis::Z, Axis::X])),
    ("world.zy", (Frame::World, [Axis::Z, Axis::Y])),
];

/// The number of a set, which decides what a shape carries and so must be known ahead.
pub fn uv_set(given: &mut Arguments) -> u8 {
    let span = given.rest()[0].span;
    let Some(number) = given.float().constant_float() else {
        given.compiler.report(unsupported::error("a computed set of texture coordinates", span));
        return 0;
    };
    let number = Some(number).filter(|number| (0.0..10.0).contains(number));
    if number.is_none() {
        given.compiler.report(
            Diagnostic::error("a set of texture coordinates must be a number from 0 to 9")
                .at(span)
                .hint("0 is the colour map's"),
        );
    }
    number.unwrap_or_default() as u8
}

fn on_set(given: &mut Arguments, op: impl FnOnce(&mut Arguments) -> UvOp) -> Step {
    let set = uv_set(given);
    Step::Change(Operator::Uv(set, op(given)))
}

fn transform(rows: [[Expr; 3]; 2]) -> UvOp {
    UvOp::Transform(Box::new(rows))
}

fn translate(given: &mut Arguments) -> Step {
    on_set(given, |given| {
        transform([
            [1.0.into(), 0.0.into(), given.float()],
            [0.0.into(), 1.0.into(), given.float()],
        ])
    })
}

fn tile(given: &mut Arguments) -> [Part; 2] {
    [(); 2].map(|()| {
        let argument = given.take();
        let (sizing, size) = if let ExpressionKind::Sized(sizing, size) = &argument.kind {
            (*sizing, size.as_ref())
        } else {
            (Sizing::Absolute, argument)
        };
        Part { sizing, size: given.compiler.expression_of(Type::Float, size) }
    })
}

fn projection(given: &mut Arguments, frame: Frame, axes: [Axis; 2]) -> UvOp {
    let tile = tile(given);
    let has_offset = given.rest().len() > 1;
    let offset = axes.map(|axis| match given.rest().first().map(|offset| &offset.kind) {
        _ if !has_offset => 0.0.into(),
        Some(ExpressionKind::Sized(Sizing::Relative, share)) => {
            given.take();
            let share = given.compiler.expression_of(Type::Float, share);
            Expr::binary(BinaryOp::Multiply, share, Expr::Shape(ShapeProperty::Size(axis)))
        }
        _ => given.float(),
    });
    UvOp::Setup {
        frame,
        axes,
        tile,
        offset: Box::new(offset),
        skew: given.optional_float().unwrap_or(0.0.into()),
    }
}
