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

/// A latitude's distance from the axis, and its height over the equator's plane.
fn parallel(latitude: f64) -> (f64, f64) {
    let (sin, cos) = sin_cos(latitude);
    let normal_length = EQUATORIAL_RADIUS / (1.0 - ECCENTRICITY_SQUARED * sin * sin).sqrt();
    (normal_length * cos, normal_length * (1.0 - ECCENTRICITY_SQUARED) * sin)
}

/// Maps (longitude, latitude) to (x, z) in the plane that touches the ellipsoid at `anchor`.
pub fn tangent_plane(anchor: DVec2) -> impl Fn(DVec2) -> DVec2 {
    let (anchor_radius, anchor_height) = parallel(anchor.y);
    let (sin_latitude, cos_latitude) = sin_cos(anchor.y);
    move |point| {
        let (radius, height) = parallel(point.y);
        let (sin, cos) = sin_cos(point.x - anchor.x);
        let outward = radius * cos - anchor_radius;
        let up = height - anchor_height;
        dvec2(radius * sin, outward * sin_latitude - up * cos_latitude)
    }
}

/// The sine and cosine of the latitude on the sphere that is conformal to the ellipsoid.
fn conformal(latitude: f64) -> (f64, f64) {
    let (sin, cos) = sin_cos(latitude);
    let eccentricity = ECCENTRICITY_SQUARED.sqrt();
    let isometric = libm::asinh(sin / cos) - eccentricity * libm::atanh(eccentricity * sin);
    (libm::tanh(isometric), 1.0 / libm::cosh(isometric))
}

/// Where the tangent plane at `anchor` lies in a scene about `origin`; `None` near its antipode.
pub fn placement(origin: DVec2, anchor: DVec2) -> Option<Placement> {
    let (sin_0, cos_0) = conformal(origin.y);
    let (sin, cos) = conformal(anchor.y);
    let (sin_east, cos_east) = sin_cos(anchor.x - origin.x);
    let nearness = 1.0 + sin_0 * sin + cos_0 * cos * cos_east;
    let scale = 2.0 * parallel(origin.y).0 / (cos_0 * nearness);
    let south = sin_0 * cos * cos_east - cos_0 * sin;
    let east = dvec2(cos * cos_0 + (1.0 + sin * sin_0) * cos_east, -(sin + sin_0) * sin_east);
    (nearness > 1e-4).then(|| Placement {
        origin: dvec3(cos * sin_east, 0.0, south) * scale + DVec3::ZERO,
        east: east.normalize_or(DVec2::X),
    })
}

/// The longitude and latitude of a point in Web Mercator, whose units are metres only at the equator.
pub fn from_web_mercator(point: DVec2) -> DVec2 {
    let DVec2 { x, y } = point / EQUATORIAL_RADIUS;
    dvec2(x.to_degrees(), libm::atan(libm::sinh(y)).to_degrees())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_degree_has_its_tabulated_length() {
        // At 60° a degree is 55,800 m of longitude and 111,412 m of latitude.
        let anchor = dvec2(25.0, 60.0);
        let step = dvec2(1e-5, 1e-5);
        let placed = placement(anchor, anchor + step).unwrap().origin;
        for metres in [tangent_plane(anchor)(anchor + step), dvec2(placed.x, placed.z)] {
            assert!((metres * 1e5).abs_diff_eq(dvec2(55_800.0, -111_412.0), 0.5), "{metres}");
        }
    }

    #[test]
    fn neighbours_far_from_the_origin_still_meet() {
        for origin in [dvec2(25.0, 60.0), dvec2(179.5, -17.0), dvec2(0.0, 89.0)] {
            let anchor = origin + dvec2(1.5, 0.5);
            let neighbour = anchor + dvec2(5e-4, 3e-4);
            let DVec2 { x, y: z } = tangent_plane(anchor)(neighbour);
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
