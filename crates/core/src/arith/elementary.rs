//! Elementary functions built from the primitives, so that no platform's maths library shows.
//!
//! Angles are in degrees. The polynomials are Taylor series, on ranges short enough that the first
//! term left out is below half an ulp.

use std::f32::consts::{LN_2, LOG2_E, LOG10_E, PI, SQRT_2};

use super::{Float, Int, Word};

/// ln 2 in two parts; the first has so few bits that its product with an exponent is exact.
const LN_2_HIGH: f32 = 45_426.0 / 65_536.0;
const LN_2_LOW: f32 = (std::f64::consts::LN_2 - LN_2_HIGH as f64) as f32;

impl<W: Word> Float<W> {
    /// `coefficients[0] + self * (coefficients[1] + …)`
    fn polynomial<const N: usize>(self, coefficients: [f32; N]) -> Self {
        let highest = Self::from(coefficients[N - 1]);
        coefficients[..N - 1].iter().rev().fold(highest, |sum, &next| sum * self + next)
    }

    fn with_sign_of(self, other: Self) -> Self {
        other.lt(0.0).select(-self, self)
    }

    pub fn ceil(self) -> Self {
        -(-self).floor()
    }

    /// The nearest integer; ties go to the even one.
    pub fn rint(self) -> Self {
        const NO_FRACTION: f32 = 8_388_608.0;
        let size = self.abs();
        // Floats from 2²³ on have no fraction. So adding 2²³ rounds to an integer, and subtracting it is exact.
        size.lt(NO_FRACTION).select(size + NO_FRACTION - NO_FRACTION, size).with_sign_of(self)
    }

    /// What is left after dividing, with the sign of `self`. Exact for integers up to 2²⁴.
    pub fn remainder(self, divisor: Self) -> Self {
        let size = self.abs();
        let step = divisor.abs();
        let rest = size - (size / step).floor() * step;
        // The quotient may have been rounded up to a whole number, which takes one step too many.
        let rest = rest.lt(0.0).select(rest + step, rest);
        size.lt(step).select(size, rest).with_sign_of(self)
    }

    /// Exact at multiples of 90°.
    pub fn sin_cos(self) -> (Self, Self) {
        // 1. Take out the nearest multiple of 90°, which leaves at most 45°. In degrees a right angle leaves exactly
        // 0.
        let quarters = (self * (1.0 / 90.0)).rint();
        // The bounds matter only for angles too large to have a meaning; they let NaN through.
        let rest = Self::from(46.0).min(Self::from(-46.0).max(self - quarters * 90.0));
        // 2. Sum both series for the rest, in radians.
        let x = rest * (PI / 180.0);
        let square = x * x;
        let odd = [-1.0 / 6.0, 1.0 / 120.0, -1.0 / 5040.0, 1.0 / 362_880.0];
        let even = [-0.5, 1.0 / 24.0, -1.0 / 720.0, 1.0 / 40_320.0, -1.0 / 3_628_800.0];
        let sin = x + x * square * square.polynomial(odd);
        let cos = square * square.polynomial(even) + 1.0;

        // 3. Put the quarter turns back: one takes (sin, cos) to (cos, −sin), and two negate both.
        let quarter = quarters.to_int();
        let swapped = (quarter & 1).equals(1);
        let (sin, cos) = (swapped.select(cos, sin), swapped.select(-sin, cos));
        let opposite = (quarter & 2).equals(2);
        (opposite.select(-sin, sin), opposite.select(-cos, cos))
    }

    pub fn tan(self) -> Self {
        let (sin, cos) = self.sin_cos();
        sin / cos
    }

    /// The angle of the point (`x`, `self`), in (−180°, 180°].
    pub fn atan2(self, x: Self) -> Self {
        // 1. Mirror the point into the first octant, where the ratio is at most 1. Equal sides are set apart, since
        // 0/0 and ∞/∞ are NaN.
        let rise = self.abs();
        let run = x.abs();
        let steep = rise.gt(run);
        let ratio = steep.select(run, rise) / steep.select(rise, run);
        let ratio = rise.equals(run).select(rise.gt(0.0).to_float(), ratio);
        // 2. Past tan 22.5°, measure from the diagonal, so that the series converges fast: atan r = 45° + atan((r −
        // 1) / (r + 1)).
        let diagonal = ratio.gt(SQRT_2 - 1.0);
        let t = diagonal.select((ratio - 1.0) / (ratio + 1.0), ratio);
        let series: [f32; 9] = std::array::from_fn(|k| [1.0, -1.0][k % 2] / (2 * k + 1) as f32);
        let angle = t * (t * t).polynomial(series) * (180.0 / PI) + diagonal.select(45.0, 0.0);
        // 3. Undo the mirrorings: at the diagonal, at the y axis, and at the x axis.
        let angle = steep.select(-angle + 90.0, angle);
        x.lt(0.0).select(-angle + 180.0, angle).with_sign_of(self)
    }

    pub fn atan(self) -> Self {
        self.atan2(1.0.into())
    }

    /// √(1 − x²)
    fn other_leg(self) -> Self {
        ((-self + 1.0) * (self + 1.0)).sqrt()
    }

    pub fn asin(self) -> Self {
        self.atan2(self.other_leg())
    }

    pub fn acos(self) -> Self {
        self.other_leg().atan2(self)
    }

    pub fn exp(self) -> Self {
        // With x = n ln 2 + rest, eˣ is 2ⁿ times a short series in the rest. The bounds keep each half of n within a
        // float's exponent, into which `two_to` writes it.
        let x = Self::from(90.0).min(Self::from(-80.0).max(self));
        let doublings = (x * LOG2_E).rint();
        let rest = x - doublings * LN_2_HIGH - doublings * LN_2_LOW;
        let series = [1.0, 0.5, 1.0 / 6.0, 1.0 / 24.0, 1.0 / 120.0, 1.0 / 720.0, 1.0 / 5040.0];
        // In two steps, because 2¹²⁸ is no float although results just below it are.
        let half = (doublings * 0.5).floor();
        let two_to = |n: Self| Self(((n.to_int() + 127) << 23).0);
        (rest * rest.polynomial(series) + 1.0) * two_to(half) * two_to(doublings - half)
    }

    pub fn ln(self) -> Self {
        // 1. Split the float into 2ⁿ times a mantissa m between √½ and √2. A number near 1 then has n = 0, so that
        // the two terms below do not cancel.
        let bits = Int(self.0);
        let mantissa = Self(((bits & 0x007f_ffff) | 1.0_f32.to_bits()).0);
        let high = mantissa.gt(SQRT_2);
        let exponent = ((bits >> 23) - 127).to_float() + high.to_float();
        let mantissa = high.select(mantissa * 0.5, mantissa);
        // 2. ln m = 2 (t + t³/3 + t⁵/5 + …), where |t| is below 0.172.
        let t = (mantissa - 1.0) / (mantissa + 1.0);
        let series = [2.0, 2.0 / 3.0, 2.0 / 5.0, 2.0 / 7.0, 2.0 / 9.0];
        let ln = t * (t * t).polynomial(series) + exponent * LN_2;
        // 3. The bits of infinity, zero, NaN and negative numbers gave nonsense above.
        let ln = self.lt(f32::INFINITY).select(ln, self);
        self.gt(0.0).select(ln, self.equals(0.0).select(f32::NEG_INFINITY, f32::NAN))
    }

    /// Exact for powers of ten.
    pub fn log10(self) -> Self {
        let log = self.ln() * LOG10_E;
        let whole = log.rint();
        Self::from(10.0).small_power(whole).equals(self).select(whole, log)
    }

    /// By repeated squaring, for a whole exponent below 64 in magnitude.
    fn small_power(self, exponent: Self) -> Self {
        let bits = exponent.abs().to_int();
        let mut power = Self::from(1.0);
        let mut square = self;
        for bit in 0..6 {
            power = power * (bits & (1 << bit)).equals(0).select(1.0, square);
            square = square * square;
        }
        exponent.lt(0.0).select(Self::from(1.0) / power, power)
    }

    /// Exact where a small whole exponent has an exact result, as in `pow(3, 4)`.
    pub fn pow(self, exponent: Self) -> Self {
        // There are no branches, so every case is computed, and the most exact one that applies is selected: repeated
        // squaring, then the square root, then exp(y ln |x|). A negative base needs a whole exponent.
        let whole = exponent.floor().equals(exponent);
        let odd = (exponent * 0.5).floor().lt(exponent * 0.5);
        let size = (self.abs().ln() * exponent).exp();
        let of_negative = whole.select(odd.select(-size, size), f32::NAN);
        let general = self.lt(0.0).select(of_negative, size);
        let general = exponent.equals(0.5).select(self.sqrt(), general);
        (whole & exponent.abs().lt(64.0)).select(self.small_power(exponent), general)
    }
}
