//! Vectors, rotations and poses in exact arithmetic. All their numbers are finite.

use std::array::from_fn;
use std::ops::{Add, Neg, Sub};

use glam::{DMat3, DVec3};

use crate::arith::{Float, Truth, Word};

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Vector<W = u32>(pub [Float<W>; 3]);

/// The three axes of a right-handed frame.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Axes<W = u32>(pub [Vector<W>; 3]);

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Pose<W = u32> {
    pub origin: Vector<W>,
    pub axes: Axes<W>,
}

impl<W: Word> Vector<W> {
    pub fn constant(components: [f32; 3]) -> Self {
        Self(components.map(Float::from))
    }

    #[inline(always)]
    pub fn from_words(first: usize, word: &impl Fn(usize) -> W) -> Self {
        Self([Float(word(first)), Float(word(first + 1)), Float(word(first + 2))])
    }

    pub fn scaled(self, factor: Float<W>) -> Self {
        Self(from_fn(|i| self.0[i].times(factor)))
    }

    pub fn abs(self) -> Self {
        Self(from_fn(|i| self.0[i].abs()))
    }

    pub fn dot(self, other: Self) -> Float<W> {
        let [a, b, c] = self.0;
        let [x, y, z] = other.0;
        a.times(x) + b.times(y) + c.times(z)
    }

    pub fn select(condition: Truth<W>, then: Self, otherwise: Self) -> Self {
        Self(from_fn(|i| condition.select(then.0[i], otherwise.0[i])))
    }
}

impl<W: Word> Add for Vector<W> {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self(from_fn(|i| self.0[i] + other.0[i]))
    }
}

impl<W: Word> Sub for Vector<W> {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self(from_fn(|i| self.0[i] - other.0[i]))
    }
}

impl<W: Word> Neg for Vector<W> {
    type Output = Self;

    fn neg(self) -> Self {
        Self(from_fn(|i| -self.0[i]))
    }
}

impl<W: Word> Axes<W> {
    pub fn identity() -> Self {
        Self([[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]].map(Vector::constant))
    }

    /// A turn about x, then about y, then about z, all fixed in space.
    pub fn from_euler(degrees: Vector<W>) -> Self {
        let about = |axis: usize| {
            let (sin, cos) = degrees.0[axis].sin_cos();
            let first = (axis + 1) % 3;
            let second = (axis + 2) % 3;
            let mut turn = Self::identity();
            (turn.0[first].0[first], turn.0[first].0[second]) = (cos, sin);
            (turn.0[second].0[first], turn.0[second].0[second]) = (-sin, cos);
            turn
        };
        about(2).then_local(about(1)).then_local(about(0))
    }

    /// The angles that [`from_euler`](Self::from_euler) takes to give these axes.
    pub fn to_euler(self) -> Vector<W> {
        let [x, y, z] = self.0.map(|axis| axis.0);
        let cos_y = (x[0] * x[0] + x[1] * x[1]).sqrt();
        // With x along z only the sum of the other two turns is known; give it all to x.
        let locked = cos_y.lt(1e-6);
        Vector([
            locked.select((-z[1]).atan2(y[1]), y[2].atan2(z[2])),
            (-x[2]).atan2(cos_y),
            locked.select(0.0, x[1].atan2(x[0])),
        ])
    }

    /// From coordinates along these axes to those that the axes are given in.
    pub fn to_outer(self, local: Vector<W>) -> Vector<W> {
        let [x, y, z] = self.0;
        let [a, b, c] = local.0;
        x.scaled(a) + y.scaled(b) + z.scaled(c)
    }

    /// For how far a box along these axes reaches.
    pub fn abs(self) -> Self {
        Self([self.0[0].abs(), self.0[1].abs(), self.0[2].abs()])
    }

    pub fn to_local(self, outer: Vector<W>) -> Vector<W> {
        Vector(from_fn(|i| self.0[i].dot(outer)))
    }

    /// The frame that is `local` as seen from this one.
    pub fn then_local(self, local: Self) -> Self {
        Self(from_fn(|i| self.to_outer(local.0[i])))
    }

    /// How `outer` looks from this frame.
    pub fn relative(self, outer: Self) -> Self {
        Self(from_fn(|i| self.to_local(outer.0[i])))
    }
}

impl From<Vector> for DVec3 {
    #[inline]
    fn from(vector: Vector) -> Self {
        vector.0.map(|component| f64::from(component.get())).into()
    }
}

impl From<DVec3> for Vector {
    #[inline]
    fn from(vector: DVec3) -> Self {
        Self::constant(vector.as_vec3().to_array())
    }
}

impl From<Axes> for DMat3 {
    #[inline]
    fn from(Axes([x, y, z]): Axes) -> Self {
        Self::from_cols(x.into(), y.into(), z.into())
    }
}

impl From<DMat3> for Axes {
    #[inline]
    fn from(matrix: DMat3) -> Self {
        Self([matrix.x_axis, matrix.y_axis, matrix.z_axis].map(Vector::from))
    }
}
