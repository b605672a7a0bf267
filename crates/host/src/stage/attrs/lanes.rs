//! A word for each of a block of initial shapes.

use std::array::from_fn;

use graftal_core::arith::{Binary, Unary, Word};

pub(in crate::stage) const LANES: usize = 64;

#[derive(Clone, Copy)]
pub(in crate::stage) struct Lanes(pub [u32; LANES]);

/// An arm for each primitive, so that its loop has no choice left in it and becomes vector instructions.
macro_rules! each_lane {
    ($op:ident, $type:ident [$($name:ident)*], |$known:ident, $lane:ident| $word:expr) => {
        match $op {
            $($type::$name => Self(from_fn(|$lane| { let $known = $type::$name; $word })),)*
        }
    };
}

impl Word for Lanes {
    fn constant(bits: u32) -> Self {
        Self([bits; LANES])
    }

    #[inline(never)]
    fn unary(op: Unary, a: Self) -> Self {
        each_lane!(op, Unary [Floor Sqrt ToInt ToFloat Mix], |op, lane| op.apply(a.0[lane]))
    }

    #[inline(never)]
    fn binary(op: Binary, a: Self, b: Self) -> Self {
        each_lane!(
            op,
            Binary [Add Sub Mul Div Min Max Less LessEqual Equal IntAdd IntSub IntMul IntLess IntEqual And Or Xor ShiftLeft ShiftRight],
            |op, lane| op.apply(a.0[lane], b.0[lane])
        )
    }

    #[inline(never)]
    fn select(condition: Self, then: Self, otherwise: Self) -> Self {
        Self(from_fn(|lane| u32::select(condition.0[lane], then.0[lane], otherwise.0[lane])))
    }
}
