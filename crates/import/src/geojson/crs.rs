//! What a file's coordinates mean, and where the scene's origin lies among them.

use glam::{DVec2, dvec2, dvec3};
use graftal_core::diagnostic::Diagnostic;
use graftal_core::input::Placement;

use super::syntax::Polygon;
use crate::{Origin, earth};

/// Few footprints are wider than this in degrees, or narrower in metres.
const DEGREES_OR_METRES: f64 = 0.5;

const MAX_METRES: f64 = 1e9;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum System {
    Degrees,
    WebMercator,
    Metres,
}

impl System {
    /// From the `crs` member, else from the size of most polygons, which a stray one cannot sway.
    pub fn detect(
        file: &str,
        crs: Option<&str>,
        polygons: &[&Polygon],
        warnings: &mut Vec<Diagnostic>,
    ) -> Result<Self, Diagnostic> {
        let is_small = |polygon: &&&Polygon| {
            polygon[0].iter().all(|point| point.distance(polygon[0][0]) < DEGREES_OR_METRES)
        };
        let look_like_degrees = 2 * polygons.iter().filter(is_small).count() >= polygons.len();
        let Some(name) = crs else {
            if !look_like_degrees {
                let message = "names no coordinate system, and its numbers are too large for \
                               degrees; they were read as metres";
                warnings.push(Diagnostic::warning(format!("{file} {message}")).hint(
                    r#"name the system: "crs": {"type": "name", "properties": {"name": "EPSG:3067"}}"#,
                ));
            }
            return Ok(if look_like_degrees { Self::Degrees } else { Self::Metres });
        };
        let code = name.trim().rsplit([':', '/']).next().unwrap_or_default().to_uppercase();
        Ok(match code.parse::<u32>() {
            _ if code.starts_with("CRS") || code == "WGS84" => Self::Degrees,
            Ok(4326 | 4979 | 4258 | 4269) => Self::Degrees,
            Ok(3857 | 3785 | 900_913 | 102_100) => Self::WebMercator,
            // The state planes of NAD83 that count in feet.
            Ok(2222..=2289) => {
                return Err(Diagnostic::error(format!(
                    "{file} is in {name:?}, which counts in feet"
                ))
                .hint("reproject it: `ogr2ogr -t_srs EPSG:4326 out.geojson in.geojson`"));
            }
            _ if look_like_degrees && !polygons.is_empty() => {
                warnings.push(Diagnostic::warning(format!(
                    "the footprints in {file} are too small for metres, so {name:?} was read as \
                     longitude and latitude"
                )));
                Self::Degrees
            }
            _ => Self::Metres,
        })
    }

    /// A point of the file as a point of the map: in degrees, or in true metres.
    pub fn to_map(self, point: DVec2) -> Result<DVec2, String> {
        let on_map =
            if self == Self::WebMercator { earth::from_web_mercator(point) } else { point };
        let DVec2 { x, y } = point;
        match self {
            Self::Metres if on_map.abs().cmple(DVec2::splat(MAX_METRES)).all() => Ok(on_map),
            Self::Metres => Err(format!("({x:e}, {y:e}) lies more than {MAX_METRES:e} m out")),
            _ if on_map.abs().cmple(dvec2(360.0, 90.0)).all() => Ok(on_map),
            _ => Err(format!("({x:?}, {y:?}) is not a longitude and a latitude, in that order")),
        }
    }

    /// The middle of the anchors' bounding box, rounded to a number that is easy to pass on.
    pub fn middle(self, anchors: &[DVec2]) -> DVec2 {
        let span = |coordinate: fn(&DVec2) -> f64| {
            let values = || anchors.iter().map(coordinate);
            let min = values().reduce(f64::min);
            let max = values().reduce(f64::max);
            min.zip(max).map_or((0.0, 0.0), |(min, max)| (min.midpoint(max), max - min))
        };
        let (x, width) = span(|point| point.x);
        let (y, _) = span(|point| point.y);
        if self == Self::Metres {
            return dvec2(x, y).round() + 0.0;
        }
        let (around_date_line, its_width) = span(|point| point.x.rem_euclid(360.0));
        let x = if its_width + 1.0 < width { around_date_line } else { x };
        (dvec2(if x > 180.0 { x - 360.0 } else { x }, y) * 1e4).round() / 1e4 + 0.0
    }

    pub fn origin(self, point: DVec2, crs: Option<String>) -> Origin {
        match self {
            Self::Metres => Origin::Projected { easting: point.x, northing: point.y, crs },
            _ => Origin::Geographic { longitude: point.x, latitude: point.y },
        }
    }

    /// A polygon of the map as (x, z) in metres from its first point, and where that point lies.
    pub fn localize(self, polygon: &Polygon, origin: DVec2) -> Option<(Polygon, Placement)> {
        let anchor = polygon[0][0];
        let convert = |to_local: &dyn Fn(DVec2) -> DVec2| {
            let ring = |ring: &Vec<DVec2>| ring.iter().copied().map(to_local).collect();
            polygon.iter().map(ring).collect()
        };
        Some(match self {
            Self::Metres => (
                convert(&|point| dvec2(point.x - anchor.x, anchor.y - point.y)),
                Placement::at(dvec3(anchor.x - origin.x, 0.0, origin.y - anchor.y)),
            ),
            _ => (convert(&earth::tangent_plane(anchor)), earth::placement(origin, anchor)?),
        })
    }
}
