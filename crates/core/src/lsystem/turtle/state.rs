//! The turtle's state, which is also the transform that a piece of string makes.

use std::ops::{Add, Mul, Sub};

use glam::Vec3A;

use crate::arith::{Float, NOT_TINY};
use crate::formulas::Vector;

/// A vector in one SIMD register. Each operation gives what [`Float`]'s gives for each component.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Triple(pub Vec3A);

impl Triple {
    pub const ZERO: Self = Self(Vec3A::ZERO);
    pub const X: Self = Self(Vec3A::X);
    pub const Y: Self = Self(Vec3A::Y);
    pub const Z: Self = Self(Vec3A::Z);

    #[inline(always)]
    fn flushed(vector: Vec3A) -> Self {
        const SMALLEST: f32 = f32::from_bits(1 << NOT_TINY.trailing_zeros());
        Self(Vec3A::select(vector.abs().cmplt(Vec3A::splat(SMALLEST)), Vec3A::ZERO, vector))
    }

    #[inline(always)]
    pub fn new([x, y, z]: [Float; 3]) -> Self {
        Self(Vec3A::new(x.get(), y.get(), z.get()))
    }

    #[inline(always)]
    pub fn components(self) -> [Float; 3] {
        let [x, y, z] = self.0.to_array();
        [Float(x.to_bits()), Float(y.to_bits()), Float(z.to_bits())]
    }

    #[inline(always)]
    pub fn negated(self) -> Self {
        Self(Vec3A::ZERO - self.0)
    }

    #[inline]
    pub fn dot(self, other: Self) -> Float {
        let [x, y, z] = Self::flushed(self.0 * other.0).components();
        x + y + z
    }

    #[inline]
    pub fn cross(self, other: Self) -> Self {
        use glam::Vec3Swizzles;
        Self::flushed(self.0.yzx() * other.0.zxy()) - Self::flushed(self.0.zxy() * other.0.yzx())
    }

    /// The direction and the length, unless the length is at most `least`.
    #[inline]
    pub fn direction(self, least: f32) -> Option<(Self, Float)> {
        let length = self.dot(self).sqrt();
        length.gt(least).get().then(|| (Self::flushed(self.0 / Vec3A::splat(length.get())), length))
    }

    /// One Newton step toward length 1, which leaves a lattice vector as it is.
    fn nearly_unit(self) -> Self {
        self * (Float::from(1.5) - self.dot(self) * 0.5)
    }
}

impl Add for Triple {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self::flushed(self.0 + other.0)
    }
}

impl Sub for Triple {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self::flushed(self.0 - other.0)
    }
}

impl Mul<Float> for Triple {
    type Output = Self;

    #[inline(always)]
    fn mul(self, factor: Float) -> Self {
        Self::flushed(self.0 * factor.get())
    }
}

impl From<Vector> for Triple {
    fn from(vector: Vector) -> Self {
        Self::new(vector.0)
    }
}

/// A true state, or one relative to the state at which a spine starts.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct State {
    pub position: Triple,
    /// Heading × left = up.
    pub heading: Triple,
    pub left: Triple,
    pub up: Triple,
    /// The cosine and sine of the second heading, in x and y.
    pub aside: Triple,
    pub scale: Float,
    pub elasticity: Float,
    /// The width is `width` plus `width_kept` times the one at the start.
    pub width: Float,
    pub width_kept: Float,
    /// The colour's index is `color` plus the one at the start, if `color_kept`.
    pub color: u8,
    pub color_kept: bool,
    /// A relative state's position is `anchor` plus `position` once a point has placed it.
    pub placed: bool,
    pub anchor: Triple,
}

impl State {
    /// What an empty piece of string does. Its axes make relative coordinates heading, left and up.
    pub const IDENTITY: Self = {
        let zero = Float(0);
        let one = Float(1.0_f32.to_bits());
        Self {
            position: Triple::ZERO,
            heading: Triple::X,
            left: Triple::Y,
            up: Triple::Z,
            aside: Triple::X,
            scale: one,
            elasticity: zero,
            width: zero,
            width_kept: one,
            color: 0,
            color_kept: true,
            placed: false,
            anchor: Triple::ZERO,
        }
    };

    fn to_outer(self, local: Triple) -> Triple {
        let [heading, left, up] = local.components();
        self.heading * heading + self.left * left + self.up * up
    }

    /// The true state after a piece of string, which did `relative`, has started from this one.
    pub fn then(&self, relative: &Self) -> Self {
        let from = if relative.placed { relative.anchor } else { self.position };
        Self {
            position: from + self.to_outer(relative.position) * self.scale,
            heading: self.to_outer(relative.heading),
            left: self.to_outer(relative.left),
            scale: self.scale * relative.scale,
            width: self.width * relative.width_kept + relative.width,
            color: relative.color.wrapping_add(if relative.color_kept { self.color } else { 0 }),
            placed: self.placed || relative.placed,
            ..*self
        }
        .orthonormal()
    }

    /// Keeps the heading's direction, and works out the up axis afresh.
    pub fn orthonormal(self) -> Self {
        // Gram-Schmidt. The axes have drifted only by rounding, so one Newton step replaces a root and a division.
        let heading = self.heading.nearly_unit();
        let left = (self.left - heading * heading.dot(self.left)).nearly_unit();
        Self { heading, left, up: heading.cross(left), aside: self.aside.nearly_unit(), ..self }
    }
}
