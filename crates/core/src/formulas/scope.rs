//! The oriented box that a shape lives in.

use std::array::from_fn;

use glam::{DAffine3, DMat3, DVec3};

use super::{Axes, MAX_MAGNITUDE, Pose, Vector};
use crate::arith::{Float, Truth, Word};
use crate::types::Kind;

/// In the coordinates of the initial shape. A negative size mirrors the geometry.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Scope<W = u32> {
    pub origin: Vector<W>,
    pub axes: Axes<W>,
    pub size: Vector<W>,
}

impl Scope {
    /// From unit coordinates to those of the initial shape.
    pub fn unit_transform(&self) -> DAffine3 {
        DAffine3::from_mat3_translation(
            DMat3::from(self.axes) * DMat3::from_diagonal(self.size.into()),
            self.origin.into(),
        )
    }

    /// The other way. Along an axis without size, everything goes to 0.
    pub fn to_unit(&self) -> DAffine3 {
        let size = DVec3::from(self.size);
        let matrix =
            DMat3::from_diagonal(DVec3::select(size.cmpeq(DVec3::ZERO), size, size.recip()))
                * DMat3::from(self.axes).transpose();
        DAffine3::from_mat3_translation(matrix, -(matrix * DVec3::from(self.origin)))
    }
}

impl<W: Word> Scope<W> {
    /// A `width` by `depth` lot at the origin.
    pub fn lot(width: f32, depth: f32) -> Self {
        let size = Vector::constant([width, 0.0, depth]);
        Self { origin: Vector::constant([0.0; 3]), axes: Axes::identity(), size }
    }

    pub fn pose(&self) -> Pose<W> {
        Pose { origin: self.origin, axes: self.axes }
    }

    /// Moves along one of its own axes.
    pub fn slide(&mut self, axis: usize, distance: Float<W>) {
        self.origin = self.origin + self.axes.0[axis].scaled(distance);
    }

    pub(super) fn half_diagonal(&self) -> Vector<W> {
        self.axes.to_outer(self.size.scaled(0.5.into()))
    }

    pub fn center(&self) -> Vector<W> {
        self.origin + self.half_diagonal()
    }

    /// The same rectangle or box, with no negative size.
    pub fn unmirrored(mut self, kind: Kind) -> Self {
        for axis in (0..3).filter(|&axis| Some(axis) != kind.flat_axis()) {
            self.slide(axis, self.size.0[axis].min(0.0));
            self.size.0[axis] = self.size.0[axis].abs();
        }
        self
    }

    /// The box over a rectangle: y along its normal, x as it was.
    pub fn extruded(mut self, rectangle: Kind, distance: Float<W>) -> Self {
        if rectangle == Kind::RectXY {
            let [x, y, z] = self.axes.0;
            let [width, height, _] = self.size.0;
            self.slide(1, height);
            self.axes = Axes([x, z, -y]);
            self.size = Vector([width, distance, height]);
        }
        self.size.0[1] = distance;
        self
    }

    /// A scope that is flat along z alone or x alone, as a facade is, turned so that it spans its
    /// own xz-plane and y is its normal. Any other stays as it is.
    pub fn laid_in_its_plane(self) -> Self {
        let [x, y, z] = self.axes.0;
        let [width, height, depth] = self.size.0;
        let [no_x, no_y, no_z] = self.size.0.map(|size| size.equals(0.0));
        let faces_x = no_x & !no_y & !no_z;
        let faces_z = no_z & !no_y & !no_x;
        let turns = faces_x | faces_z;
        Self {
            origin: Vector::select(turns, self.origin + y.scaled(height), self.origin),
            axes: Axes([
                Vector::select(faces_x, -y, x),
                Vector::select(faces_x, x, Vector::select(faces_z, z, y)),
                Vector::select(faces_z, -y, z),
            ]),
            size: Vector([
                faces_x.select(height, width),
                turns.select(0.0, height),
                faces_z.select(height, depth),
            ]),
        }
    }

    /// The scope once a mesh of size `natural` has been fitted into it. An axis of size zero takes
    /// the mean scale of the others.
    pub fn fitted(mut self, natural: [f32; 3]) -> Self {
        let size = self.size.0;
        let spanned = || (0..3).filter(|&axis| natural[axis] != 0.0);
        let given: [Truth<W>; 3] = from_fn(|axis| size[axis].abs().gt(0.0));
        let zero = Float::from(0.0);
        let count = spanned().fold(zero, |sum, axis| sum + given[axis].to_float());
        let total = spanned().fold(zero, |sum, axis| sum + size[axis].abs() / natural[axis]);
        let mean = count.equals(0.0).select(1.0, total * count.equals(2.0).select(0.5, 1.0));
        self.size = Vector(from_fn(|axis| match natural[axis] {
            0.0 => zero,
            extent => given[axis].select(size[axis], mean * extent),
        }));
        self
    }

    /// [`fitted`](Self::fitted) for an asset with this bounding box. In a scope without any size it keeps
    /// its own place too.
    pub fn around_asset(mut self, corner: Vector<W>, natural: Vector<W>) -> Self {
        let size = self.size.0;
        let natural = natural.0;
        let zero = Float::from(0.0);
        let given: [Truth<W>; 3] = from_fn(|axis| size[axis].abs().gt(0.0) & natural[axis].gt(0.0));
        let count = (0..3).fold(zero, |sum, axis| sum + given[axis].to_float());
        let total = (0..3).fold(zero, |sum, axis| {
            sum + given[axis].select(size[axis].abs() / natural[axis], 0.0)
        });
        let mean = count.equals(0.0).select(1.0, total / count).min(MAX_MAGNITUDE);
        let is_point = size[0].equals(0.0) & size[1].equals(0.0) & size[2].equals(0.0);
        self.origin =
            Vector::select(is_point, self.origin + self.axes.to_outer(corner), self.origin);
        self.size = Vector(from_fn(|axis| {
            given[axis].select(size[axis], (mean * natural[axis]).min(MAX_MAGNITUDE))
        }));
        self
    }

    /// A scope of `size` that stands on the middle of this one's floor.
    pub fn standing(mut self, size: Vector<W>) -> Self {
        for axis in [0, 2] {
            self.slide(axis, (self.size.0[axis] - size.0[axis]) * 0.5);
        }
        Self { size, ..self }
    }

    /// The surface area of a rectangle or a box.
    pub fn area(&self, kind: Kind) -> Option<Float<W>> {
        let [x, y, z] = self.size.0.map(Float::abs);
        match kind {
            Kind::RectXY => Some(x * y),
            Kind::RectXZ => Some(x * z),
            Kind::Box => Some((x * y + y * z + z * x) * 2.0),
            _ => None,
        }
    }
}
