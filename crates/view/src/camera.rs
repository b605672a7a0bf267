//! A camera that circles a point.

use glam::{DMat3, DVec3, dvec3};
use graftal_geometry::Bounds;

/// The tangent of half the vertical field of view. A long lens keeps buildings upright.
pub(crate) const HALF_HEIGHT: f64 = 0.25;

/// The share of the picture that a framed scene may fill.
const FILL: f64 = 0.88;

/// A scene counts as flat if one side is below this share of the longest.
const FLAT: f64 = 0.02;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Camera {
    pub target: DVec3,
    pub distance: f64,
    /// Degrees from the z axis towards the x axis.
    pub azimuth: f64,
    /// Degrees above the horizon.
    pub elevation: f64,
}

impl Default for Camera {
    fn default() -> Self {
        Self { target: DVec3::ZERO, distance: 10.0, azimuth: 32.0, elevation: 26.0 }
    }
}

impl Camera {
    /// Shows all of `bounds` from a side that suits its proportions. `aspect` is width over height.
    pub fn framing(bounds: Bounds, aspect: f64) -> Self {
        let mut camera = Self::default();
        let size = bounds.max - bounds.min;
        let flat = size.cmplt(DVec3::splat(FLAT * size.max_element()));
        if flat.z && !flat.y {
            camera.azimuth = 0.0;
            camera.elevation = 6.0;
        } else if flat.x && !flat.y {
            camera.azimuth = 90.0;
            camera.elevation = 6.0;
        } else if size.y < 0.2 * size.max_element() {
            camera.elevation = 38.0;
        } else if size.y == size.max_element() {
            camera.elevation = 18.0;
        }
        camera.frame(bounds, aspect);
        camera
    }

    /// Moves, without turning, to where all of `bounds` is in the middle of the picture.
    pub fn frame(&mut self, bounds: Bounds, aspect: f64) {
        if !bounds.is_empty() {
            self.frame_points(&corners(bounds), aspect);
        }
    }

    pub(crate) fn frame_points(&mut self, points: &[DVec3], aspect: f64) {
        let (Some(&centre), axes) = (points.first(), self.axes()) else { return };
        let seen: Vec<_> = points.iter().map(|point| axes.transpose() * (point - centre)).collect();
        // Two opposite sides of the frustum, each pushed against the points, meet at the eye.
        let fit = |axis: usize, slope: f64| {
            let reach = |sign: f64| {
                seen.iter().map(|at| sign * at[axis] + slope * at.z).fold(f64::MIN, f64::max)
            };
            ((reach(1.0) - reach(-1.0)) / 2.0, (reach(1.0) + reach(-1.0)) / (2.0 * slope))
        };
        let (x, for_width) = fit(0, FILL * HALF_HEIGHT * aspect);
        let (y, for_height) = fit(1, FILL * HALF_HEIGHT);
        let depth = seen.iter().map(|at| at.z).sum::<f64>() / seen.len() as f64;
        let distance = for_width.max(for_height) - depth;
        self.target = centre + axes * dvec3(x, y, depth);
        self.distance = if distance > 0.0 { distance } else { 1.0 };
    }

    /// Adds degrees to the azimuth and the elevation.
    pub fn orbit(&mut self, azimuth: f64, elevation: f64) {
        self.azimuth = (self.azimuth + azimuth) % 360.0;
        self.elevation = (self.elevation + elevation).clamp(-90.0, 90.0);
    }

    /// Drags the scene to the right and up, in heights of the picture.
    pub fn pan(&mut self, right: f64, up: f64) {
        self.target -= self.axes() * dvec3(right, up, 0.0) * 2.0 * HALF_HEIGHT * self.distance;
    }

    /// A factor above 1 moves closer.
    pub fn zoom(&mut self, factor: f64) {
        self.distance = (self.distance / factor).clamp(1e-20, 1e20);
    }

    /// Right, up and backward.
    pub(crate) fn axes(&self) -> DMat3 {
        facing(self.azimuth, self.elevation)
    }

    pub fn eye(&self) -> DVec3 {
        self.target + self.axes().z_axis * self.distance
    }
}

/// The axes of one who looks at the origin from this direction.
pub(crate) fn facing(azimuth: f64, elevation: f64) -> DMat3 {
    DMat3::from_rotation_y(azimuth.to_radians()) * DMat3::from_rotation_x(-elevation.to_radians())
}

pub(crate) fn corners(Bounds { min, max }: Bounds) -> [DVec3; 8] {
    std::array::from_fn(|bits| {
        DVec3::from([0, 1, 2].map(|axis| if bits >> axis & 1 == 0 { min[axis] } else { max[axis] }))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_framed_box_fills_the_picture_and_stays_inside() {
        let min = dvec3(4e5, 0.0, -6e6);
        for (size, aspect) in [(dvec3(900.0, 0.0, 300.0), 0.5), (dvec3(1.0, 9.0, 2.0), 2.0)] {
            let bounds = Bounds { min, max: min + size };
            let camera = Camera::framing(bounds, aspect);
            let reach = corners(bounds).map(|corner| {
                let seen = camera.axes().transpose() * (corner - camera.eye());
                (seen.x.abs() / aspect).max(seen.y.abs()) / (-seen.z * HALF_HEIGHT)
            });
            assert!((reach.into_iter().fold(0.0, f64::max) - FILL).abs() < 1e-6);
        }
    }
}
