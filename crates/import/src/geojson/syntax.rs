//! GeoJSON's structure, read in the general way: this takes every spelling, and words every error.
//!
//! Each feature is parsed alone, so that a bad one does not stop the others.

use std::borrow::Cow;

use glam::DVec2;
use graftal_core::diagnostic::Diagnostic;
use graftal_core::input::Property;
use serde::{Deserialize, Deserializer, de};
use serde_json::value::RawValue;
use serde_json::{Map, Value};

use crate::footprints::PolygonBlockBuilder;
use crate::text::split_outside_quotes;

/// An outline, then its holes.
type Polygon = Vec<Vec<DVec2>>;

const GEOMETRY_TYPES: [&str; 7] = [
    "Point",
    "MultiPoint",
    "LineString",
    "MultiLineString",
    "Polygon",
    "MultiPolygon",
    "GeometryCollection",
];

/// A file, taken apart as far as its features.
#[derive(Default)]
pub struct Document<'a> {
    pub features: Vec<&'a str>,
    /// The name of the coordinate system.
    pub crs: Option<String>,
}

#[derive(Deserialize)]
#[serde(expecting = "a GeoJSON object")]
struct TopLevel<'a> {
    #[serde(rename = "type")]
    kind: Option<String>,
    #[serde(borrow)]
    features: Option<Vec<&'a RawValue>>,
    #[serde(default)]
    crs: Value,
}

/// Text that has passed through a web page or a word processor has no-break spaces. Those in strings stay.
pub fn with_plain_spaces(text: &str) -> Cow<'_, str> {
    if !text.contains('\u{a0}') {
        return text.into();
    }
    split_outside_quotes(text, '\u{a0}').collect::<Vec<_>>().join(" ").into()
}

/// Takes a collection, a feature, a bare geometry, or any number of these one after another.
pub fn document<'a>(file: &str, text: &'a str) -> Result<Document<'a>, Diagnostic> {
    let fault = |offset: usize, cause: &str| {
        let before = &text[..text.floor_char_boundary(offset)];
        let line_start = before.rfind(['\n', '\r']).map_or(0, |end| end + 1);
        let line = before.replace("\r\n", "\n").matches(['\n', '\r']).count() + 1;
        let column = before[line_start..].chars().count() + 1;
        Diagnostic::error(format!("{file}:{line}:{column}: {cause}"))
    };
    let not_geojson = |offset: usize, cause: &str| {
        fault(offset, &format!("this is not GeoJSON: {cause}")).hint(
            "expected a FeatureCollection of polygons; `ogr2ogr -f GeoJSON` converts other formats",
        )
    };
    // RFC 8142 puts a record separator before each feature.
    let skip_space = |offset: usize| {
        let is_space = |c: char| c.is_whitespace() || matches!(c, '\u{1e}' | '\u{feff}');
        text.len() - text[offset..].trim_start_matches(is_space).len()
    };
    let mut document = Document::default();
    let mut start = skip_space(0);
    if start == text.len() {
        return Err(not_geojson(0, "the file is empty"));
    }
    while start < text.len() {
        let rest = &text[start..];
        if !rest.starts_with('{') && rest.lines().any(|line| line.starts_with("v ")) {
            return Err(not_geojson(start, "it looks like an OBJ mesh"));
        }
        if rest.starts_with(['/', '#']) {
            return Err(fault(start, "JSON has no comments").hint("remove this line"));
        }
        if !rest.starts_with('{') {
            return Err(not_geojson(start, "expected `{`"));
        }
        let mut stream = serde_json::Deserializer::from_str(rest).into_iter::<TopLevel>();
        let object = match stream.next() {
            Some(Ok(object)) => object,
            Some(Err(error)) => {
                let offset = start + offset_of(rest, &error);
                return Err(
                    fault(offset, &cause_of(&error)).hint(syntax_hint(text, offset, &error))
                );
            }
            None => break,
        };
        match (object.kind.as_deref(), object.features) {
            (Some("FeatureCollection"), Some(features)) => {
                document.features.extend(features.into_iter().map(RawValue::get));
            }
            (Some(kind), _) if kind == "Feature" || GEOMETRY_TYPES.contains(&kind) => {
                document.features.push(&rest[..stream.byte_offset()]);
            }
            (Some("FeatureCollection"), None) => return Err(not_geojson(start, "no \"features\"")),
            (Some(kind), _) => return Err(not_geojson(start, &format!("its type is {kind:?}"))),
            (None, _) => return Err(not_geojson(start, "the object has no \"type\"")),
        }
        match (crs_name(&object.crs), &document.crs) {
            (Some(name), Some(earlier)) if name != *earlier => {
                return Err(fault(start, &format!("{name:?} follows features in {earlier:?}"))
                    .hint("bring all features into one coordinate system"));
            }
            (name, _) => document.crs = document.crs.or(name),
        }
        start = skip_space(start + stream.byte_offset());
    }
    Ok(document)
}

pub fn offset_of(text: &str, error: &serde_json::Error) -> usize {
    let lines = text.split_inclusive('\n').take(error.line().saturating_sub(1));
    lines.map(str::len).sum::<usize>() + error.column().saturating_sub(1)
}

/// The error without its place, which counts from the start of a fragment.
fn cause_of(error: &serde_json::Error) -> String {
    let text = error.to_string();
    text.rsplit_once(" at line ").map_or(text.as_str(), |(cause, _)| cause).to_owned()
}

fn syntax_hint(text: &str, offset: usize, error: &serde_json::Error) -> &'static str {
    match text[text.floor_char_boundary(offset)..].chars().next() {
        _ if error.is_eof() => "the file ends too early; was it cut off?",
        Some('“' | '”' | '„' | '‘' | '’' | '\'') => {
            "JSON takes only straight double quotes"
        }
        Some('/' | '#') => "JSON has no comments",
        Some('N' | 'I') => "JSON has no NaN or Infinity; write null",
        _ => "GeoJSON is JSON: check the commas, quotes and brackets here",
    }
}

fn crs_name(crs: &Value) -> Option<String> {
    let properties = &crs["properties"];
    let name = crs.as_str().or(properties["name"].as_str()).map(str::to_owned);
    name.or_else(|| Some(format!("EPSG:{}", properties["code"].as_u64()?)))
}

/// A feature or a geometry.
#[derive(Deserialize)]
#[serde(expecting = "a GeoJSON object")]
struct Object<'a> {
    #[serde(rename = "type", default)]
    kind: String,
    #[serde(default)]
    id: Value,
    #[serde(default)]
    properties: Value,
    #[serde(borrow)]
    geometry: Option<Box<Object<'a>>>,
    #[serde(default)]
    geometries: Vec<Object<'a>>,
    coordinates: Option<&'a RawValue>,
}

/// Adds a feature to the block: each of its polygons, or why a part of it is none.
pub fn feature(text: &str, block: &mut PolygonBlockBuilder) {
    let mut parts = Vec::new();
    let (id, properties) = match serde_json::from_str::<Object>(text) {
        Ok(object) => {
            collect_polygons(&object, &mut parts);
            (object.id, object.properties)
        }
        Err(error) => {
            parts.push(Err(cause_of(&error)));
            let members = serde_json::from_str::<Map<_, _>>(text).ok();
            (members.and_then(|mut members| members.remove("id")).unwrap_or_default(), Value::Null)
        }
    };
    if parts.is_empty() {
        parts.push(Err("its geometry is empty".into()));
    }
    for part in parts {
        match part {
            Ok(rings) => block.add_polygon(&rings),
            Err(cause) => block.add_fault(cause),
        }
    }
    let mut properties: Vec<(String, Scalar)> = match properties {
        Value::Object(members) => {
            members.into_iter().map(|(name, value)| (name, value.into())).collect()
        }
        _ => Vec::new(),
    };
    properties.sort_by(|a, b| a.0.cmp(&b.0));
    let properties =
        properties.iter().filter_map(|(name, value)| Some((name.as_str(), value.property()?)));
    block.end_feature(id_text(id).as_deref(), properties);
}

pub fn id_text(id: Value) -> Option<String> {
    match id {
        Value::String(id) => Some(id),
        Value::Number(id) => Some(id.to_string().trim_end_matches(".0").into()),
        _ => None,
    }
}

/// The value of a property. An array or an object is kept as its JSON text.
pub enum Scalar<'a> {
    Null,
    Number(f64),
    Bool(bool),
    Text(Cow<'a, str>),
}

impl Scalar<'_> {
    #[inline]
    pub fn property(&self) -> Option<Property<'_>> {
        match self {
            Self::Null => None,
            Self::Number(number) => Some(Property::Number(*number)),
            Self::Bool(truth) => Some(Property::Bool(*truth)),
            Self::Text(text) => Some(Property::Text(text)),
        }
    }
}

impl From<Value> for Scalar<'_> {
    fn from(value: Value) -> Self {
        match value {
            Value::Null => Self::Null,
            Value::Bool(truth) => Self::Bool(truth),
            // A 64-bit key would lose its last digits.
            Value::Number(key)
                if key.as_i128().is_some_and(|key| key.abs() > 1 << f64::MANTISSA_DIGITS) =>
            {
                Self::Text(key.to_string().into())
            }
            Value::Number(number) => number.as_f64().map_or(Self::Null, Self::Number),
            Value::String(text) => Self::Text(text.into()),
            nested => Self::Text(nested.to_string().into()),
        }
    }
}

fn collect_polygons(object: &Object, parts: &mut Vec<Result<Polygon, String>>) {
    let coordinates = object.coordinates.map_or("[]", RawValue::get);
    let malformed = |error| format!("its coordinates are malformed: {}", cause_of(&error));
    match (object.kind.as_str(), &object.geometry) {
        (_, Some(geometry)) => collect_polygons(geometry, parts),
        ("Polygon", _) => {
            parts.push(serde_json::from_str(coordinates).map_err(malformed).and_then(polygon));
        }
        ("MultiPolygon", _) => match serde_json::from_str::<Vec<_>>(coordinates) {
            Ok(polygons) => parts.extend(polygons.into_iter().map(polygon)),
            Err(error) => parts.push(Err(malformed(error))),
        },
        ("GeometryCollection", _) => {
            object.geometries.iter().for_each(|member| collect_polygons(member, parts));
        }
        ("Feature" | "", _) => parts.push(Err("it has no geometry".into())),
        (other, _) => parts.push(Err(format!("it is a {}, not a polygon", other.escape_debug()))),
    }
}

/// A number, which exports of tables often put in quotes.
#[derive(Clone, Copy)]
struct Coordinate(f64);

impl<'de> Deserialize<'de> for Coordinate {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let value = Value::deserialize(deserializer)?;
        let quoted =
            || value.as_str()?.trim().parse().ok().filter(|number: &f64| number.is_finite());
        let number = value.as_f64().or_else(quoted).map(Self);
        number.ok_or_else(|| {
            de::Error::custom(format_args!("{:.40} is not a number", value.to_string()))
        })
    }
}

fn polygon(rings: Vec<Vec<Vec<Coordinate>>>) -> Result<Polygon, String> {
    let point = |position: &Vec<Coordinate>| match position[..] {
        [x, y, ..] => Ok(DVec2::new(x.0, y.0) + 0.0),
        _ => Err("one of its positions has fewer than two numbers".to_owned()),
    };
    if rings.first().is_none_or(Vec::is_empty) {
        return Err("its geometry is empty".into());
    }
    rings.iter().map(|ring| ring.iter().map(point).collect()).collect()
}
