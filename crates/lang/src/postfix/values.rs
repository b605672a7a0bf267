//! The words that compute, and that rearrange the stack.

use graftal_core::graph::{Axis, BinaryOp, Expr, ShapeProperty, Type, UnaryOp};
use graftal_core::id::Site;

use super::machine::{Item, Machine, Outcome, Word};

pub const WORDS: &[Word] = &[
    ("dup", |machine| shuffle(machine, 1, &[0, 0])),
    ("pop", |machine| shuffle(machine, 1, &[])),
    ("exch", |machine| shuffle(machine, 2, &[1, 0])),
    ("over", |machine| shuffle(machine, 2, &[0, 1, 0])),
    ("rot", |machine| shuffle(machine, 3, &[1, 2, 0])),
    ("add", |machine| binary(machine, BinaryOp::Add)),
    ("sub", |machine| binary(machine, BinaryOp::Subtract)),
    ("mul", |machine| binary(machine, BinaryOp::Multiply)),
    ("div", |machine| binary(machine, BinaryOp::Divide)),
    ("mod", |machine| binary(machine, BinaryOp::Remainder)),
    ("min", |machine| binary(machine, BinaryOp::Min)),
    ("max", |machine| binary(machine, BinaryOp::Max)),
    ("pow", |machine| binary(machine, BinaryOp::Pow)),
    ("lt", |machine| binary(machine, BinaryOp::Less)),
    ("le", |machine| binary(machine, BinaryOp::LessEqual)),
    ("gt", |machine| shuffle(machine, 2, &[1, 0]).and_then(|()| binary(machine, BinaryOp::Less))),
    ("ge", |machine| {
        shuffle(machine, 2, &[1, 0]).and_then(|()| binary(machine, BinaryOp::LessEqual))
    }),
    ("eq", |machine| binary(machine, BinaryOp::Equal)),
    ("ne", |machine| binary(machine, BinaryOp::Equal).and_then(|()| unary(machine, UnaryOp::Not))),
    ("and", |machine| binary(machine, BinaryOp::And)),
    ("or", |machine| binary(machine, BinaryOp::Or)),
    ("not", |machine| unary(machine, UnaryOp::Not)),
    ("neg", |machine| unary(machine, UnaryOp::Negate)),
    ("abs", |machine| unary(machine, UnaryOp::Abs)),
    ("floor", |machine| unary(machine, UnaryOp::Floor)),
    ("ceil", |machine| unary(machine, UnaryOp::Ceil)),
    ("sqrt", |machine| unary(machine, UnaryOp::Sqrt)),
    ("sin", |machine| unary(machine, UnaryOp::Sin)),
    ("cos", |machine| unary(machine, UnaryOp::Cos)),
    ("true", |machine| machine.push(true.into(), Type::Bool)),
    ("false", |machine| machine.push(false.into(), Type::Bool)),
    ("sx", |machine| read(machine, ShapeProperty::Size(Axis::X))),
    ("sy", |machine| read(machine, ShapeProperty::Size(Axis::Y))),
    ("sz", |machine| read(machine, ShapeProperty::Size(Axis::Z))),
    ("index", |machine| read(machine, ShapeProperty::SplitIndex)),
    ("total", |machine| read(machine, ShapeProperty::SplitTotal)),
    ("rand", |machine| {
        machine.draws += 1;
        machine.push(Expr::Random(Site::new("rand", machine.draws)), Type::Float)
    }),
];

/// Takes `count` items, and pushes those with these places among them.
fn shuffle(machine: &mut Machine, count: usize, order: &[usize]) -> Outcome {
    let mut taken: Vec<Item> =
        (0..count).map(|_| machine.pop("another item", Some)).collect::<Result<_, _>>()?;
    taken.reverse();
    machine.stack.extend(order.iter().map(|&place| taken[place].clone()));
    Ok(())
}

fn read(machine: &mut Machine, property: ShapeProperty) -> Outcome {
    machine.push(Expr::Shape(property), Type::Float)
}

fn unary(machine: &mut Machine, op: UnaryOp) -> Outcome {
    let ty = if op == UnaryOp::Not { Type::Bool } else { Type::Float };
    let operand = machine.pop_of(ty)?;
    machine.push(Expr::unary(op, operand), ty)
}

fn binary(machine: &mut Machine, op: BinaryOp) -> Outcome {
    let ty = match (op, machine.stack.last()) {
        (BinaryOp::Equal, Some(Item::Value(_, ty))) => *ty,
        (BinaryOp::And | BinaryOp::Or, _) => Type::Bool,
        _ => Type::Float,
    };
    let second = machine.pop_of(ty)?;
    let first = machine.pop_of(ty)?;
    machine.push(Expr::binary(op, first, second), op.result(ty).unwrap_or(ty))
}
