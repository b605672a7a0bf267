//! From longitude and latitude on the WGS84 ellipsoid to metres, with x east and z south.
//!
//! A footprint is measured in the plane that touches the ellipsoid at its own first corner, so its
//! shape is true and owes nothing to the rest of the file. That plane is then put in its place, and
//! turned, by an oblique stereographic projection about the scene's origin. The projection is
//! conformal, so neighbours keep their angles; 100 km out it spreads them by 6 parts in 100,000.
//!
//! The functions are libm's, which give the same bits on every platform.

use glam::{DVec2, DVec3, dvec2, dvec3};
use graftal_core::input::Placement;

const EQUATORIAL_RADIUS: f64 = 6_378_137.0;
const FLATTENING: f64 = 1.0 / 298.257_223_563;
const ECCENTRICITY_SQUARED: f64 = FLATTENING * (2.0 - FLATTENING);

fn sin_cos(degrees: f64) -> (f64, f64) {
    libm::sincos(degrees.to_radians())
}

/// From a latitude's sine and cosine, its distance from the axis and its height over the equator's plane.
fn parallel((sin, cos): (f64, f64)) -> (f64, f64) {
    let normal_length = EQUATORIAL_RADIUS / (1.0 - ECCENTRICITY_SQUARED * sin * sin).sqrt();
    (normal_length * cos, normal_length * (1.0 - ECCENTRICITY_SQUARED) * sin)
}

/// The plane that touches the ellipsoid at a point, its anchor.
pub struct TangentPlane {
    anchor: DVec2,
    /// The sine and cosine of the anchor's latitude.
    latitude: (f64, f64),
    parallel: (f64, f64),
}

impl TangentPlane {
    pub fn at(anchor: DVec2) -> Self {
        let latitude = sin_cos(anchor.y);
        Self { anchor, latitude, parallel: parallel(latitude) }
    }

    /// From (longitude, latitude) to (x, z).
    #[inline]
    pub fn project(&self, point: DVec2) -> DVec2 {
        let (anchor_radius, anchor_height) = self.parallel;
        let (sin_latitude, cos_latitude) = self.latitude;
        // A closed ring starts and ends at the anchor.
        let (radius, height) =
            if point.y == self.anchor.y { self.parallel } else { parallel(sin_cos(point.y)) };
        let (sin, cos) = sin_cos(point.x - self.anchor.x);
        let outward = radius * cos - anchor_radius;
        let up = height - anchor_height;
        dvec2(radius * sin, outward * sin_latitude - up * cos_latitude)
    }

    /// The sine and cosine of the anchor's latitude on the sphere that is conformal to the ellipsoid.
    fn conformal_latitude(&self) -> (f64, f64) {
        let (sin, cos) = self.latitude;
        let eccentricity = ECCENTRICITY_SQUARED.sqrt();
        let isometric = libm::asinh(sin / cos) - eccentricity * libm::atanh(eccentricity * sin);
        (libm::tanh(isometric), 1.0 / libm::cosh(isometric))
    }
}

/// The projection about a scene's origin.
pub struct Stereographic {
    origin: TangentPlane,
    conformal_latitude: (f64, f64),
}

impl Stereographic {
    pub fn about(origin: DVec2) -> Self {
        let origin = TangentPlane::at(origin);
        Self { conformal_latitude: origin.conformal_latitude(), origin }
    }

    /// Where the plane lies in the scene; `None` near the origin's antipode.
    pub fn placement(&self, plane: &TangentPlane) -> Option<Placement> {
        let (sin_0, cos_0) = self.conformal_latitude;
        let (sin, cos) = plane.conformal_latitude();
        let (sin_east, cos_east) = sin_cos(plane.anchor.x - self.origin.anchor.x);
        let nearness = 1.0 + sin_0 * sin + cos_0 * cos * cos_east;
        let scale = 2.0 * self.origin.parallel.0 / (cos_0 * nearness);
        let south = sin_0 * cos * cos_east - cos_0 * sin;
        let east = dvec2(cos * cos_0 + (1.0 + sin * sin_0) * cos_east, -(sin + sin_0) * sin_east);
        (nearness > 1e-4).then(|| Placement {
            origin: dvec3(cos * sin_east, 0.0, south) * scale + DVec3::ZERO,
            east: east.normalize_or(DVec2::X),
        })
    }
}

/// The longitude and latitude of a point in Web Mercator, whose units are metres only at the equator.
pub fn from_web_mercator(point: DVec2) -> DVec2 {
    let DVec2 { x, y } = point / EQUATORIAL_RADIUS;
    dvec2(x.to_degrees(), libm::atan(libm::sinh(y)).to_degrees())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn placement(origin: DVec2, anchor: DVec2) -> Option<Placement> {
        Stereographic::about(origin).placement(&TangentPlane::at(anchor))
    }

    #[test]
    fn a_degree_has_its_tabulated_length() {
        // At 60° a degree is 55,800 m of longitude and 111,412 m of latitude.
        let anchor = dvec2(25.0, 60.0);
        let step = dvec2(1e-5, 1e-5);
        let placed = placement(anchor, anchor + step).unwrap().origin;
        for metres in [TangentPlane::at(anchor).project(anchor + step), dvec2(placed.x, placed.z)] {
            assert!((metres * 1e5).abs_diff_eq(dvec2(55_800.0, -111_412.0), 0.5), "{metres}");
        }
    }

    #[test]
    fn neighbours_far_from_the_origin_still_meet() {
        for origin in [dvec2(25.0, 60.0), dvec2(179.5, -17.0), dvec2(0.0, 89.0)] {
            let anchor = origin + dvec2(1.5, 0.5);
            let neighbour = anchor + dvec2(5e-4, 3e-4);
            let DVec2 { x, y: z } = TangentPlane::at(anchor).project(neighbour);
            let through = placement(origin, anchor).unwrap().transform();
            let direct = placement(origin, neighbour).unwrap().origin;
            assert!(through.transform_point3(dvec3(x, 0.0, z)).distance(direct) < 0.02);
        }
    }

    #[test]
    fn web_mercator_ends_at_its_known_corner() {
        let corner = from_web_mercator(DVec2::splat(20_037_508.342_789_244));
        assert!(corner.abs_diff_eq(dvec2(180.0, 85.051_128_78), 1e-8));
    }
}
