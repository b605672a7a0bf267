//! WGSL's operators, conversions and built-in functions, on one component.

use naga::ScalarKind::{self, Bool, Float, Sint, Uint};
use naga::{BinaryOperator, Literal, MathFunction, UnaryOperator};

use super::{Translated, unsupported};

pub(super) fn literal(literal: Literal) -> Translated {
    Ok(match literal {
        Literal::U32(word) if word > 0xffff => format!("{word:#x}u"),
        Literal::U32(word) => format!("{word}u"),
        Literal::I32(i32::MIN) => "(-2147483647 - 1)".into(),
        Literal::I32(number @ ..0) => format!("({number})"),
        Literal::I32(number) => number.to_string(),
        Literal::F32(number) if number.is_sign_negative() => format!("({number:?}f)"),
        Literal::F32(number) => format!("{number:?}f"),
        Literal::Bool(truth) => truth.to_string(),
        other => return unsupported(other),
    })
}

pub(super) fn unary(op: UnaryOperator, kind: ScalarKind, a: &str) -> String {
    match (op, kind) {
        (UnaryOperator::Negate, Sint) => format!("i32(0u - u32({a}))"),
        (UnaryOperator::Negate, _) => format!("(-{a})"),
        (UnaryOperator::LogicalNot, _) => format!("!{a}"),
        (UnaryOperator::BitwiseNot, _) => format!("~{a}"),
    }
}

/// `kind` is that of `a`.
pub(super) fn binary(op: BinaryOperator, kind: ScalarKind, a: &str, b: &str) -> String {
    use BinaryOperator::*;
    let sign = naga::back::binary_operation_str(op);
    match (op, kind) {
        (Add, Float) => format!("__fadd_rn({a}, {b})"),
        (Subtract, Float) => format!("__fsub_rn({a}, {b})"),
        (Multiply, Float) => format!("__fmul_rn({a}, {b})"),
        (Divide, Float) => format!("__fdiv_rn({a}, {b})"),
        (Modulo, Float) => {
            format!("__fsub_rn({a}, __fmul_rn({b}, toward_zero(__fdiv_rn({a}, {b}))))")
        }
        (Add | Subtract | Multiply, Sint) => format!("i32(u32({a}) {sign} u32({b}))"),
        (Divide, _) => format!("quotient_of({a}, {b})"),
        (Modulo, _) => format!("remainder_of({a}, {b})"),
        (ShiftLeft, Sint) => format!("i32(u32({a}) << ({b} & 31u))"),
        (ShiftLeft | ShiftRight, _) => format!("({a} {sign} ({b} & 31u))"),
        (And | InclusiveOr, Bool) => format!("bool({a} {sign} {b})"),
        _ => format!("({a} {sign} {b})"),
    }
}

pub(super) fn conversion(from: ScalarKind, to: ScalarKind, keeps_bits: bool, a: &str) -> String {
    match (from, to, keeps_bits) {
        _ if from == to => a.into(),
        (Float, Uint, true) => format!("__float_as_uint({a})"),
        (Float, Sint, true) => format!("i32(__float_as_uint({a}))"),
        (_, Float, true) => format!("__uint_as_float({a})"),
        (Float, Uint, false) => format!("saturated_u32({a})"),
        (Float, Sint, false) => format!("saturated_i32({a})"),
        (_, Uint, _) => format!("u32({a})"),
        (_, Sint, _) => format!("i32({a})"),
        (_, Float, _) => format!("f32({a})"),
        _ => format!("bool({a})"),
    }
}

/// Functions that WGSL does not define to the bit, such as the sine, are left out on purpose.
pub(super) fn math(function: MathFunction, kind: ScalarKind, operands: &[String]) -> Translated {
    use MathFunction::*;
    let a = &operands[0];
    let all = operands.join(", ");
    let integer = if kind == Sint { "i32" } else { "u32" };
    Ok(match (function, kind) {
        (Abs, Float) => format!("fabsf({a})"),
        (Abs, Sint) => format!("absolute({a})"),
        (Abs, _) => a.clone(),
        (Min, _) => format!("min({all})"),
        (Max, _) => format!("max({all})"),
        (Clamp, _) => format!("clamp({all})"),
        (Saturate, _) => format!("clamp({a}, 0.0f, 1.0f)"),
        (Sign, _) => format!("sign({a})"),
        (Floor, _) => format!("floorf({a})"),
        (Ceil, _) => format!("(-floorf(-{a}))"),
        (Round, _) => format!("rintf({a})"),
        (Trunc, _) => format!("toward_zero({a})"),
        (Fract, _) => format!("__fsub_rn({a}, floorf({a}))"),
        (Sqrt, _) => format!("__fsqrt_rn({a})"),
        (CountOneBits, _) => format!("{integer}(__popc({a}))"),
        (CountLeadingZeros, _) => format!("{integer}(__clz({a}))"),
        (CountTrailingZeros, _) => format!("{integer}(min(first_trailing_bit({a}), 32u))"),
        (FirstLeadingBit, _) => format!("first_leading_bit({a})"),
        (FirstTrailingBit, _) => format!("{integer}(first_trailing_bit({a}))"),
        (ReverseBits, _) => format!("{integer}(reverse_bits({a}))"),
        _ => return unsupported(function),
    })
}
