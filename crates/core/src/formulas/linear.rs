//! Linear functions of a position, and how they look from different scopes.

use std::array::from_fn;

use super::{Scope, Vector};
use crate::arith::{Float, Word};
use crate::types::Kind;

/// Its numbers need not be finite.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Linear<W = u32> {
    pub gradient: [Float<W>; 3],
    pub offset: Float<W>,
}

pub(super) fn dot<W: Word>(a: [Float<W>; 3], b: Vector<W>) -> Float<W> {
    a[0] * b.0[0] + a[1] * b.0[1] + a[2] * b.0[2]
}

pub(super) fn over<W: Word>(a: Float<W>, b: Float<W>) -> Float<W> {
    b.equals(0.0).select(0.0, a / b)
}

impl<W: Word> Linear<W> {
    pub(super) fn zero() -> Self {
        Self { gradient: [0.0.into(); 3], offset: 0.0.into() }
    }

    /// 0 at `point`, and growing along `direction`.
    pub fn through(point: Vector<W>, direction: [Float<W>; 3]) -> Self {
        Self { gradient: direction, offset: -dot(direction, point) }
    }

    /// Such a function is zero in any finite scope, so it need not be carried from one to the next.
    #[inline]
    pub(super) fn is_known_zero(&self) -> bool {
        self.words().into_iter().fold(true, |all, word| all & word.0.is_known_zero())
    }

    pub(super) fn map(self, change: impl Fn(Float<W>) -> Float<W>) -> Self {
        Self { gradient: self.gradient.map(&change), offset: change(self.offset) }
    }

    /// From the coordinates of the initial shape to the unit coordinates of `scope`.
    pub fn within(self, scope: &Scope<W>) -> Self {
        let gradient = from_fn(|axis| dot(self.gradient, scope.axes.0[axis]) * scope.size.0[axis]);
        Self { gradient, offset: dot(self.gradient, scope.origin) + self.offset }
    }

    /// The other way. It does not change across a flat shape.
    pub fn outside(self, scope: &Scope<W>, kind: Kind) -> Self {
        let rates: [Float<W>; 3] = from_fn(|axis| {
            if kind.flat_axis() == Some(axis) {
                0.0.into()
            } else {
                over(self.gradient[axis], scope.size.0[axis])
            }
        });
        let gradient =
            from_fn(|outer| dot(rates, Vector(from_fn(|axis| scope.axes.0[axis].0[outer]))));
        Self { gradient, offset: self.offset - dot(gradient, scope.origin) }
    }

    /// The least and the greatest value over the shape's scope.
    pub(super) fn range(self, kind: Kind) -> [Float<W>; 2] {
        let spanned =
            (0..3).filter(|&axis| kind.flat_axis() != Some(axis)).map(|axis| self.gradient[axis]);
        spanned
            .fold([self.offset; 2], |[low, high], rise| [low + rise.min(0.0), high + rise.max(0.0)])
    }

    pub fn words(self) -> [Float<W>; 4] {
        let [x, y, z] = self.gradient;
        [x, y, z, self.offset]
    }

    pub(super) fn visit(&mut self, visit: &mut impl FnMut(&mut Float<W>)) {
        self.gradient.iter_mut().chain([&mut self.offset]).for_each(visit);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn zero_stays_zero_to_the_bit_in_any_scope() {
        let flat = Scope::lot(3.0, -2.0);
        let huge = Scope {
            origin: Vector::constant([-1e12; 3]),
            size: Vector::constant([1e-30, -1e12, 7.0]),
            ..flat
        };
        for [from, to] in [[flat, huge], [huge, flat]] {
            for kind in Kind::FIXED_SIZE {
                assert_eq!(Linear::zero().outside(&from, kind).within(&to), Linear::<u32>::zero());
            }
        }
    }
}
