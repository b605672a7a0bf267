//! What a file's coordinates mean, and where the scene's origin lies among them.

use glam::{DVec2, dvec2, dvec3};
use graftal_core::diagnostic::Diagnostic;
use graftal_geometry::Bounds;
use serde_json::json;

use crate::earth;

/// Few footprints are wider than this in degrees, or narrower in metres.
const DEGREES_OR_METRES: f64 = 0.5;

const MAX_METRES: f64 = 1e9;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum System {
    Degrees,
    WebMercator,
    Metres,
}

/// Whether an outline is of a size that suggests degrees.
pub fn is_small(outline: &[DVec2]) -> bool {
    outline.iter().all(|point| point.distance_squared(outline[0]) < DEGREES_OR_METRES.powi(2))
}

/// The bounding box of the footprints' first points. Its third axis is the longitude counted from 0
/// to 360, along which a town on the date line is narrow.
pub fn extent(anchors: impl Iterator<Item = DVec2>) -> Bounds {
    Bounds::of(anchors.map(|point| dvec3(point.x, point.y, point.x.rem_euclid(360.0))))
}

impl System {
    /// From the `crs` member, else from the size of most polygons, which a stray one cannot sway.
    /// `small` of the file's `polygons` pass [`is_small`].
    pub fn detect(
        file: &str,
        crs: Option<&str>,
        small: usize,
        polygons: usize,
        warnings: &mut Vec<Diagnostic>,
    ) -> Result<Self, Diagnostic> {
        let look_like_degrees = 2 * small >= polygons;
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
            _ if look_like_degrees && polygons > 0 => {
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
    #[inline]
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

    /// The middle of an [`extent`], rounded to a number that is easy to pass on.
    pub fn middle(self, extent: Bounds) -> DVec2 {
        let span = |axis: usize| match extent.is_empty() {
            true => (0.0, 0.0),
            false => (extent.min[axis].midpoint(extent.max[axis]), extent.size()[axis]),
        };
        let (x, width) = span(0);
        let (y, _) = span(1);
        if self == Self::Metres {
            return dvec2(x, y).round() + 0.0;
        }
        let (around_date_line, its_width) = span(2);
        let x = if its_width + 1.0 < width { around_date_line } else { x };
        (dvec2(if x > 180.0 { x - 360.0 } else { x }, y) * 1e4).round() / 1e4 + 0.0
    }

    pub fn origin(self, point: DVec2, crs: Option<String>) -> Origin {
        match self {
            Self::Metres => Origin::Projected { easting: point.x, northing: point.y, crs },
            _ => Origin::Geographic { longitude: point.x, latitude: point.y },
        }
    }
}

/// The point of the map that lies at the scene's x = 0, z = 0.
#[derive(Clone, Debug, PartialEq)]
pub enum Origin {
    /// In degrees on WGS84.
    Geographic { longitude: f64, latitude: f64 },
    /// In metres, in the named system if the file names one.
    Projected { easting: f64, northing: f64, crs: Option<String> },
}

impl Origin {
    /// As reports and files state it.
    pub fn to_json(&self) -> serde_json::Value {
        match self {
            Self::Geographic { longitude, latitude } => json!({
                "longitude": longitude,
                "latitude": latitude,
                "proj": format!("+proj=stere +lon_0={longitude} +lat_0={latitude} +datum=WGS84"),
            }),
            Self::Projected { easting, northing, crs } => {
                json!({ "easting": easting, "northing": northing, "crs": crs })
            }
        }
    }
}
