//! The primitives on 32-bit words. Every backend implements exactly these.

/// A float with none of these exponent bits is below 2⁻¹¹¹ and counts as +0.
pub const NOT_TINY: u32 = 0x7800_0000;

/// Up to here every integer is a float.
pub const EXACT_INTEGERS: i32 = 1 << 24;

/// [`Unary::Mix`] is xor-shift, multiply, xor-shift, multiply, xor-shift, with the constants of
/// Wellons's low-bias 32-bit hash.
pub const MIX_SHIFTS: [u32; 3] = [16, 15, 16];
pub const MIX_FACTORS: [u32; 2] = [0x7feb_352d, 0x846c_a68b];

/// The bits that stand for `value`.
#[inline(always)]
pub fn flush(value: f32) -> u32 {
    let bits = value.to_bits();
    if bits & NOT_TINY == 0 { 0 } else { bits }
}

#[inline(always)]
fn truth(condition: bool) -> u32 {
    u32::from(condition).wrapping_neg()
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Unary {
    Floor,
    Sqrt,
    /// Float to signed integer.
    ToInt,
    /// Signed integer to float.
    ToFloat,
    /// A bijective hash.
    Mix,
}

impl Unary {
    pub const ALL: [Self; 5] = [Self::Floor, Self::Sqrt, Self::ToInt, Self::ToFloat, Self::Mix];

    #[inline(always)]
    pub fn apply(self, a: u32) -> u32 {
        let x = f32::from_bits(a);
        match self {
            Self::Floor => x.floor().to_bits(),
            Self::Sqrt => x.sqrt().to_bits(),
            Self::ToInt => (x as i32).clamp(-EXACT_INTEGERS, EXACT_INTEGERS) as u32,
            Self::ToFloat => ((a as i32).clamp(-EXACT_INTEGERS, EXACT_INTEGERS) as f32).to_bits(),
            Self::Mix => {
                let a = (a ^ (a >> MIX_SHIFTS[0])).wrapping_mul(MIX_FACTORS[0]);
                let a = (a ^ (a >> MIX_SHIFTS[1])).wrapping_mul(MIX_FACTORS[1]);
                a ^ (a >> MIX_SHIFTS[2])
            }
        }
    }
}

/// Comparisons give all ones or all zeros. Integers wrap, and compare and shift as unsigned.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Binary {
    Add,
    Sub,
    Mul,
    Div,
    Min,
    Max,
    Less,
    LessEqual,
    Equal,
    IntAdd,
    IntSub,
    IntMul,
    IntLess,
    IntEqual,
    And,
    Or,
    Xor,
    /// Shifts take their count modulo 32.
    ShiftLeft,
    ShiftRight,
}

impl Binary {
    #[rustfmt::skip]
    pub const ALL: [Self; 19] = [
        Self::Add, Self::Sub, Self::Mul, Self::Div, Self::Min, Self::Max,
        Self::Less, Self::LessEqual, Self::Equal,
        Self::IntAdd, Self::IntSub, Self::IntMul, Self::IntLess, Self::IntEqual,
        Self::And, Self::Or, Self::Xor, Self::ShiftLeft, Self::ShiftRight,
    ];

    #[inline(always)]
    pub fn apply(self, a: u32, b: u32) -> u32 {
        let x = f32::from_bits(a);
        let y = f32::from_bits(b);
        match self {
            Self::Add => flush(x + y),
            Self::Sub => flush(x - y),
            Self::Mul => flush(x * y),
            Self::Div => flush(x / y),
            Self::Min => u32::select(truth(x < y), a, b),
            Self::Max => u32::select(truth(x > y), a, b),
            Self::Less => truth(x < y),
            Self::LessEqual => truth(x <= y),
            Self::Equal => truth(x == y),
            Self::IntAdd => a.wrapping_add(b),
            Self::IntSub => a.wrapping_sub(b),
            Self::IntMul => a.wrapping_mul(b),
            Self::IntLess => truth(a < b),
            Self::IntEqual => truth(a == b),
            Self::And => a & b,
            Self::Or => a | b,
            Self::Xor => a ^ b,
            Self::ShiftLeft => a.wrapping_shl(b),
            Self::ShiftRight => a.wrapping_shr(b),
        }
    }

    pub fn commutes(self) -> bool {
        use Binary::*;
        matches!(self, Add | Mul | Equal | IntAdd | IntMul | IntEqual | And | Or | Xor)
    }
}

/// Thirty-two bits that are known now (`u32`) or will be when a kernel runs.
pub trait Word: Copy {
    fn constant(bits: u32) -> Self;
    fn unary(op: Unary, a: Self) -> Self;
    fn binary(op: Binary, a: Self, b: Self) -> Self;
    fn select(condition: Self, then: Self, otherwise: Self) -> Self;

    /// Whether all its bits are known now to be zero.
    #[inline(always)]
    fn is_known_zero(self) -> bool {
        false
    }

    /// The product of two finite floats, which unlike any product is zero if either is.
    #[inline(always)]
    fn finite_product(a: Self, b: Self) -> Self {
        Self::binary(Binary::Mul, a, b)
    }
}

impl Word for u32 {
    #[inline(always)]
    fn is_known_zero(self) -> bool {
        self == 0
    }

    #[inline(always)]
    fn constant(bits: u32) -> Self {
        bits
    }

    #[inline(always)]
    fn unary(op: Unary, a: Self) -> Self {
        op.apply(a)
    }

    #[inline(always)]
    fn binary(op: Binary, a: Self, b: Self) -> Self {
        op.apply(a, b)
    }

    #[inline(always)]
    fn select(condition: Self, then: Self, otherwise: Self) -> Self {
        if condition != 0 { then } else { otherwise }
    }
}
