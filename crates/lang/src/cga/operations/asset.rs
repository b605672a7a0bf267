//! `i`, and the trimming that goes with it.

use graftal_core::graph::{
    Axis, BinaryOp, Expr, Frame, Insert, Mode, Operator, ScopeOp, ShapeProperty, Type, Value,
};
use graftal_core::mesh::{Primitive, Y_UP, Z_UP};

use super::Operation;
use crate::cga::compile::{Arguments, Compiler, Step};
use crate::cga::functions::Disk;

pub const OPERATIONS: &[Operation] = &[
    Operation::new("i", &["path", "path, up", "path, up, mode", "path, up, mode, cleanup"], insert),
    Operation::new("trim", &[""], |given| Step::Change(trim(given.compiler))),
];

#[derive(Clone, Copy)]
enum Fit {
    Scope,
    AsItIs,
    Standing,
}

pub fn trim(compiler: &mut Compiler) -> Operator {
    Operator::Trim(match compiler.mentions_trim() {
        true => compiler.trim_variables().map(Expr::Var),
        false => [true.into(), false.into()],
    })
}

fn shift(fractions: [f32; 3]) -> Operator {
    let by = Axis::ALL.map(|axis| {
        Expr::binary(
            BinaryOp::Multiply,
            Expr::Shape(ShapeProperty::Size(axis)),
            fractions[axis.index()].into(),
        )
    });
    Operator::Scope(ScopeOp::Translate { mode: Mode::Relative, frame: Frame::Scope, by })
}

/// Marks what may not look like an asset's name, so that the warning can name it. A text that differs from shape to
/// shape stays as it is, since no kernel joins texts.
fn marked(path: Expr, disk: &Disk) -> Expr {
    match path {
        Expr::Select(operands) => {
            let [condition, then, otherwise] = *operands;
            Expr::select(condition, marked(then, disk), marked(otherwise, disk))
        }
        Expr::Const(Value::Text(ref name)) if disk.is_asset_name(name) => path,
        Expr::Const(_) | Expr::Attr(_) => Expr::binary(BinaryOp::Concat, Y_UP.into(), path),
        _ => path,
    }
}

fn insert(given: &mut Arguments) -> Step {
    const FITS: &[(&str, Fit)] = &[
        ("alignSizeAndPosition", Fit::Scope),
        ("keepSizeAndPosition", Fit::AsItIs),
        ("keepSizeAlignPosition", Fit::Standing),
    ];
    let path = given.of(Type::Text);
    let z_up = !given.rest().is_empty() && given.word(&[("yUp", false), ("zUp", true)], &[]);
    let fit = if given.rest().is_empty() { Fit::Scope } else { given.word(FITS, &[]) };
    if !given.rest().is_empty() {
        given.word(&[("numericalCleanup", ()), ("noCleanup", ())], &[]);
    }
    let mesh = match &path {
        Expr::Const(Value::Text(name))
            if matches!(&**name, "builtin:cube" | "builtin:cube:notex") =>
        {
            Operator::Insert(Insert::new(Primitive::Cube))
        }
        _ if z_up => Operator::Asset(Expr::binary(BinaryOp::Concat, Z_UP.into(), path)),
        _ => Operator::Asset(marked(path, &given.compiler.setting.disk)),
    };
    let no_size = Operator::Scope(ScopeOp::Resize([0.0; 3].map(Expr::from)));
    let mut operators = match fit {
        Fit::Scope => vec![mesh],
        Fit::AsItIs => vec![no_size, mesh],
        Fit::Standing => vec![
            shift([0.5, 0.0, 0.5]),
            no_size,
            Operator::Scope(ScopeOp::Anchor),
            mesh,
            Operator::Scope(ScopeOp::Center([true; 3])),
            shift([0.0, 0.5, 0.0]),
        ],
    };
    operators.push(trim(given.compiler));
    Step::Several(operators)
}
