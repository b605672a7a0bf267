//! Initial shapes, and where they came from.

use std::sync::Arc;

use graftal_core::diagnostic::Diagnostic;
use graftal_core::input::InitialShape;
use serde_json::json;

#[derive(Clone, Debug, Default)]
pub struct Footprints {
    pub shapes: Arc<[InitialShape]>,
    /// `None` for shapes that lie on no map.
    pub origin: Option<Origin>,
    pub warnings: Vec<Diagnostic>,
    /// Those that the shapes belong to.
    pub(crate) variants: Vec<Variant>,
    /// The file's name, and for each shape the number of its feature, from 1.
    pub(crate) source: (String, Arc<[usize]>),
}

impl Footprints {
    /// Shapes that come from no file.
    pub fn new(shapes: Vec<InitialShape>) -> Self {
        Self { shapes: shapes.into(), ..Self::default() }
    }

    pub fn is_from_a_file(&self) -> bool {
        !self.source.0.is_empty()
    }

    /// Names the shape at `index` in a message.
    pub fn describe(&self, index: usize) -> String {
        let (file, numbers) = &self.source;
        if !self.is_from_a_file() {
            return format!("lot number {}", index + 1);
        }
        let number = numbers.get(index).copied().unwrap_or(index + 1);
        describe_feature(file, self.shapes[index].name.as_deref(), number)
    }
}

#[derive(Clone, Debug)]
pub struct Variant {
    pub seed: u64,
    /// Attrs and their values, as typed.
    pub set: Vec<(String, String)>,
}

pub(crate) fn describe_feature(file: &str, id: Option<&str>, number: usize) -> String {
    match id {
        Some(id) => format!("{file}: feature {id:?}"),
        None => format!("{file}: feature number {number}"),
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
