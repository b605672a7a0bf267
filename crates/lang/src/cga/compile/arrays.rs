//! The syntax of arrays: brackets, ranges, indices and element-wise operators.

use graftal_core::diagnostic::{Diagnostic, Span};
use graftal_core::graph::{BinaryOp, Type, UnaryOp, Value};

use super::{Compiler, Typed};
use crate::cga::functions::host::{number, pure};
use crate::cga::functions::table;
use crate::cga::syntax::ast::{Expression, Sign};

impl<'a> Compiler<'a> {
    pub(super) fn array(&mut self, rows: &'a [Vec<Expression>]) -> Typed {
        let sources = || rows.iter().flatten();
        let parts: Vec<Typed> = sources().map(|part| self.expression(part)).collect();
        let Some(item) = parts.iter().find_map(|part| part.ty).map(Type::item) else {
            return Typed::unknown();
        };
        for (part, source) in parts.iter().zip(sources()) {
            if part.ty.is_some_and(|ty| ty.item() != item) {
                self.require(part, item, source.span);
            }
        }
        let lengths: Vec<usize> = rows.iter().map(Vec::len).collect();
        pure("[…]", parts, item.array(), move |parts| table::assemble(item, parts, &lengths))
    }

    pub(super) fn range(&mut self, bounds: &'a [Expression]) -> Typed {
        let bounds =
            bounds.iter().map(|bound| Typed::float(self.expression_of(Type::Float, bound)));
        pure("[a : b]", bounds.collect(), Type::Floats, |bounds| {
            let first = number(&bounds[0]);
            let last = number(&bounds[bounds.len() - 1]);
            let step = if bounds.len() == 3 { number(&bounds[1]) } else { 1.0 };
            // Rounding must not lose the last item of `0 : 0.1 : 1`.
            let steps = if step == 0.0 { -1.0 } else { (last - first) / step + 1e-5 };
            let count = (steps + 1.0) as usize;
            table::list(Type::Float, (0..count).map(|turn| (first + turn as f32 * step).into()))
        })
    }

    pub(super) fn index(&mut self, array: &'a Expression, indices: &'a [Expression]) -> Typed {
        let mut parts = vec![self.expression(array)];
        if let Some(ty) = parts[0].ty.filter(|ty| !ty.is_array()) {
            self.require(&parts[0], ty.array(), array.span);
        }
        if let Some(third) = indices.get(2) {
            let error = Diagnostic::error("an array has at most two dimensions").at(third.span);
            return self.fail(error.hint("write `a[index]` or `a[row, column]`"));
        }
        for index in indices {
            let value = self.expression(index);
            let fits = matches!(value.ty, None | Some(Type::Floats | Type::Bools))
                || self.require(&value, Type::Float, index.span);
            parts.push(if fits { value } else { Typed::unknown() });
        }
        let Some(types) = parts.iter().map(|part| part.ty).collect::<Option<Vec<_>>>() else {
            return Typed::unknown();
        };
        let is_one = !types[1..].iter().any(|ty| ty.is_array());
        let result = if is_one { types[0].item() } else { types[0].array() };
        pure("a[…]", parts, result, move |parts| {
            let (places, columns) = table::places(&parts[0], &parts[1..]);
            let at = |place: Option<usize>| {
                place.map_or(result.item().zero(), |place| parts[0].items()[place].clone())
            };
            if is_one {
                at(places[0])
            } else {
                Value::array(result, places.into_iter().map(at).collect(), columns)
            }
        })
    }

    pub(super) fn each(&mut self, sign: Sign, operand: &'a Expression) -> Typed {
        let ty = if sign == Sign::Not { Type::Bools } else { Type::Floats };
        let op = match sign {
            Sign::Not => UnaryOp::Not,
            Sign::Minus => UnaryOp::Negate,
            _ => UnaryOp::Convert(Type::Float),
        };
        table::mapped(op, Typed::new(self.expression_of(ty, operand), ty), ty)
    }

    pub(super) fn pairwise(&mut self, sign: Sign, operands: [Typed; 2], span: Span) -> Typed {
        let [Some(left), Some(right)] = operands.each_ref().map(|operand| operand.ty) else {
            return Typed::unknown();
        };
        let a = left.item();
        let b = right.item();
        let joins = sign == Sign::Plus && [a, b].contains(&Type::Text);
        let op = if joins { BinaryOp::Concat } else { super::expression::operation(sign) };
        let result = if joins { Some(Type::Text) } else { op.result(a).filter(|_| a == b) };
        let Some(result) = result else {
            let message = format!("`.{}` does not take a {left} and a {right}", sign.spelling());
            let hint = "`floatArray`, `boolArray` and `stringArray` convert an array";
            return self.fail(Diagnostic::error(message).at(span).hint(hint));
        };
        pure("an element-wise operator", operands.into(), result.array(), move |operands| {
            table::zipped(result, &operands[0], &operands[1], |a, b| match sign {
                _ if joins => format!("{a}{b}").as_str().into(),
                Sign::Greater | Sign::GreaterEqual => op.apply(b, a),
                Sign::NotEqual => (!op.apply(a, b).to_bool()).into(),
                _ => op.apply(a, b),
            })
        })
    }
}

/// `==` and `!=` of two arrays.
pub(super) fn equality(operands: [Typed; 2], wanted: bool) -> Typed {
    pure("==", operands.into(), Type::Bool, move |operands| {
        let a = &operands[0];
        let b = &operands[1];
        let same = |(a, b): (&Value, &Value)| BinaryOp::Equal.apply(a, b).to_bool();
        let equal = table::dimensions(a) == table::dimensions(b)
            && a.items().iter().zip(b.items()).all(same);
        (equal == wanted).into()
    })
}
