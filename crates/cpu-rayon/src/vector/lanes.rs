//! The primitives on sixteen lanes at a time. `apply` in `graftal_core::arith` defines them.

use fearless_simd::prelude::*;
use fearless_simd::{f32x16, i32x16, mask32x16, u32x16};
use graftal_core::arith::{Binary, EXACT_INTEGERS, MIX_FACTORS, MIX_SHIFTS, NOT_TINY, Unary};

#[inline(always)]
fn float<S: Simd>(words: u32x16<S>) -> f32x16<S> {
    words.bitcast()
}

#[inline(always)]
fn flush<S: Simd>(floats: f32x16<S>) -> u32x16<S> {
    let words: u32x16<S> = floats.bitcast();
    (words & NOT_TINY).simd_eq(0).select(u32x16::splat(words.simd, 0), words)
}

#[inline(always)]
fn truth<S: Simd>(mask: mask32x16<S>) -> u32x16<S> {
    mask.to_vector().bitcast()
}

/// A bit for each lane whose truth holds.
#[inline(always)]
pub(super) fn holds<S: Simd>(truths: u32x16<S>) -> u64 {
    mask32x16::from_vector(truths.bitcast()).to_bitmask()
}

#[inline(always)]
pub(super) fn select<S: Simd>(
    truths: u32x16<S>,
    then: u32x16<S>,
    otherwise: u32x16<S>,
) -> u32x16<S> {
    otherwise ^ (truths & (then ^ otherwise))
}

#[inline(always)]
pub(super) fn unary<S: Simd>(op: Unary, a: u32x16<S>) -> u32x16<S> {
    let x = float(a);
    match op {
        Unary::Floor => x.floor().bitcast(),
        Unary::Sqrt => x.sqrt().bitcast(),
        Unary::ToInt => {
            let limit = EXACT_INTEGERS as f32;
            let number = x.simd_eq(x).select(x, f32x16::splat(a.simd, 0.0));
            number.max(-limit).min(limit).to_int::<i32x16<S>>().bitcast()
        }
        Unary::ToFloat => {
            let signed: i32x16<S> = a.bitcast();
            signed.max(-EXACT_INTEGERS).min(EXACT_INTEGERS).to_float::<f32x16<S>>().bitcast()
        }
        Unary::Mix => {
            let a = (a ^ (a >> MIX_SHIFTS[0])) * MIX_FACTORS[0];
            let a = (a ^ (a >> MIX_SHIFTS[1])) * MIX_FACTORS[1];
            a ^ (a >> MIX_SHIFTS[2])
        }
    }
}

#[inline(always)]
pub(super) fn binary<S: Simd>(op: Binary, a: u32x16<S>, b: u32x16<S>) -> u32x16<S> {
    let x = float(a);
    let y = float(b);
    match op {
        Binary::Add => flush(x + y),
        Binary::Sub => flush(x - y),
        Binary::Mul => flush(x * y),
        Binary::Div => flush(x / y),
        Binary::Min => x.simd_lt(y).select(x, y).bitcast(),
        Binary::Max => x.simd_gt(y).select(x, y).bitcast(),
        Binary::Less => truth(x.simd_lt(y)),
        Binary::LessEqual => truth(x.simd_le(y)),
        Binary::Equal => truth(x.simd_eq(y)),
        Binary::IntAdd => a + b,
        Binary::IntSub => a - b,
        Binary::IntMul => a * b,
        Binary::IntLess => truth(a.simd_lt(b)),
        Binary::IntEqual => truth(a.simd_eq(b)),
        Binary::And => a & b,
        Binary::Or => a | b,
        Binary::Xor => a ^ b,
        Binary::ShiftLeft => a << (b & 31),
        Binary::ShiftRight => a >> (b & 31),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::InstructionSet;
    use graftal_conformance::arithmetic;

    #[test]
    fn every_primitive_equals_its_definition_at_every_instruction_set() {
        for set in InstructionSet::available() {
            arithmetic::check(set.name(), 1 << 16, |op, a, b| {
                let lines = a.as_chunks::<16>().0.iter().zip(b.as_chunks::<16>().0);
                let results = lines.flat_map(|(a, b)| {
                    fearless_simd::dispatch!(set.level, simd => {
                        let a = u32x16::load_array(simd, *a);
                        let b = u32x16::load_array(simd, *b);
                        match op {
                            arithmetic::Primitive::Unary(op) => unary(op, a).to_array(),
                            arithmetic::Primitive::Binary(op) => binary(op, a, b).to_array(),
                        }
                    })
                });
                results.collect()
            });
        }
    }
}
