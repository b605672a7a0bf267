//! What the tests of the library, the command and the files have in common.

#![allow(dead_code, reason = "each test file uses some of these")]

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::Command;

use graftal::{Generator, Grammar, Options, Scene, Shapes};
use serde_json::{Value, json};

pub fn in_repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..").join(path)
}

pub fn helsinki() -> Value {
    serde_json::from_slice(&std::fs::read(in_repository("examples/helsinki.geojson")).unwrap())
        .unwrap()
}

pub fn generate(grammar: &str, shapes: &Shapes, options: &Options) -> Scene {
    Generator::new(&Grammar::parse(grammar).unwrap()).unwrap().generate(shapes, options).unwrap()
}

/// On one lot of 20 by 10.
pub fn on_a_lot(grammar: &str) -> Scene {
    generate(grammar, &Shapes::grid([20.0, 10.0], [1, 1]).unwrap(), &Options::new())
}

pub fn shapes(geojson: &Value) -> Shapes {
    Shapes::parse_geojson(&geojson.to_string(), None).unwrap()
}

/// A collection in the metres of Finland's national grid.
pub fn in_metres(features: impl IntoIterator<Item = Value>) -> Value {
    json!({
        "type": "FeatureCollection",
        "crs": { "type": "name", "properties": { "name": "urn:ogc:def:crs:EPSG::3067" } },
        "features": features.into_iter().collect::<Value>(),
    })
}

/// A closed ring, counter-clockwise on the map.
pub fn rectangle([x, y]: [f64; 2], [width, height]: [f64; 2]) -> Value {
    json!([[x, y], [x + width, y], [x + width, y + height], [x, y + height], [x, y]])
}

pub fn feature(id: &str, properties: Value, rings: impl IntoIterator<Item = Value>) -> Value {
    let geometry =
        json!({ "type": "Polygon", "coordinates": rings.into_iter().collect::<Value>() });
    json!({ "type": "Feature", "id": id, "properties": properties, "geometry": geometry })
}

#[track_caller]
pub fn assert_near(actual: f64, expected: f64, tolerance: f64) {
    assert!((actual - expected).abs() <= tolerance, "{actual} is not {expected} ± {tolerance}");
}

/// A program from outside that judges files. `cargo xtask test` installs them.
pub struct Judge {
    interpreter: &'static str,
    script: &'static str,
    /// The variable by which the interpreter finds packages, and its value.
    search_path: (&'static str, PathBuf),
}

impl Judge {
    /// Khronos's glTF validator.
    pub fn validator() -> Option<Self> {
        Self::find("gltf-validator", "node", "validate.cjs", ("NODE_PATH", "node_modules"))
    }

    pub fn trimesh() -> Option<Self> {
        Self::find("trimesh", "python3", "measure.py", ("PYTHONPATH", "python"))
    }

    /// Pixar's USD.
    pub fn usd() -> Option<Self> {
        Self::find("pxr", "python3", "read_usd.py", ("PYTHONPATH", "python"))
    }

    fn find(
        package: &str,
        interpreter: &'static str,
        script: &'static str,
        (variable, folder): (&'static str, &str),
    ) -> Option<Self> {
        let folder = in_repository("target/test-tools").join(folder);
        if folder.join(package).is_dir() {
            return Some(Self { interpreter, script, search_path: (variable, folder) });
        }
        assert!(std::env::var_os("GRAFTAL_REQUIRE_TOOLS").is_none(), "{package} is not installed");
        // The test harness would swallow `eprintln!`.
        let test = std::thread::current().name().unwrap_or_default().to_owned();
        let notice =
            format!("skipped {test}: it needs {package}, which `cargo xtask test` installs\n");
        std::io::stderr().write_all(notice.as_bytes()).unwrap();
        None
    }

    pub fn examine(&self, file: &Path) -> Value {
        let output = Command::new(self.interpreter)
            .arg(in_repository("crates/graftal/tests/support").join(self.script))
            .arg(file)
            .env(self.search_path.0, &self.search_path.1)
            .output()
            .unwrap();
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        serde_json::from_slice(&output.stdout).unwrap()
    }
}
