use std::path::{Path, PathBuf};
use std::sync::Arc;

use graftal_conformance::Subject;
use graftal_conformance::graphs::lots;
use graftal_core::diagnostic::Diagnostic;
use graftal_core::graph::{AttrId, Graph};
use graftal_core::input::{Input, Override};
use graftal_core::scene::Scene;
use graftal_core::schedule::Strategy;
use graftal_cpu_rayon::Vector;
use graftal_import::assets::Folders;
use graftal_lang::Sources;
use graftal_lang::lsystem::{self, Request};
use sha2::{Digest, Sha256};

pub type Point = [f64; 3];

pub struct Built {
    pub graph: Option<Arc<Graph>>,
    /// Each as `line:column severity: message`.
    pub messages: Vec<String>,
}

pub fn build(name: &str, text: &str, request: &Request) -> Built {
    let mut sources = Sources::default();
    let file = sources.add(name, text);
    let compiled = lsystem::compile(&mut sources, file, lsystem::detect(name, text), request);
    let describe = |found: &Diagnostic| {
        let place = found.span.map(|span| sources.location(span));
        let place = place.map_or(String::new(), |at| format!("{}:{} ", at.line, at.column));
        format!("{place}{}: {found}", if found.is_error() { "error" } else { "warning" })
    };
    assert_eq!(compiled.graph.is_none(), compiled.diagnostics.iter().any(Diagnostic::is_error));
    Built {
        graph: compiled.graph.map(Arc::new),
        messages: compiled.diagnostics.iter().map(describe).collect(),
    }
}

pub fn book(text: &str) -> Built {
    build("test.lsys", text, &Request::default())
}

pub fn load(path: &Path, entry: Option<&str>) -> Built {
    let text = String::from_utf8_lossy(&std::fs::read(path).unwrap()).into_owned();
    let files = Folders::new(path, &[]).unwrap();
    build(path.to_str().unwrap(), &text, &Request { entry, files: Some(&files) })
}

pub fn grammar(name: &str) -> Built {
    let built =
        load(&Path::new(env!("CARGO_MANIFEST_DIR")).join("../../grammars").join(name), None);
    assert_eq!(built.messages, [""; 0], "{name}");
    built
}

/// The folder of published results, if it is there.
pub fn data() -> Option<PathBuf> {
    graftal_conformance::public_files("lsystems")
}

/// A new folder with these files.
pub fn folder_with(name: &str, files: &[(&str, &str)]) -> PathBuf {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
    _ = std::fs::remove_dir_all(&folder);
    for (name, text) in files {
        std::fs::create_dir_all(folder.join(name).parent().unwrap()).unwrap();
        std::fs::write(folder.join(name), text).unwrap();
    }
    folder
}

impl Built {
    fn graph(&self) -> &Arc<Graph> {
        self.graph.as_ref().unwrap_or_else(|| panic!("{:#?}", self.messages))
    }

    pub fn settable(&self) -> Vec<&str> {
        self.graph()
            .attrs()
            .iter()
            .filter(|attr| attr.settable)
            .map(|attr| attr.name.as_str())
            .collect()
    }

    pub fn input(&self, values: &[(&str, f32)]) -> Input {
        let set = |&(name, value): &(&str, f32)| {
            let attr = self.graph().attrs().iter().position(|attr| attr.name == name).unwrap();
            (AttrId::new(attr), Override::All(value.into()))
        };
        Input { overrides: values.iter().map(set).collect(), ..lots(1, 1.0, 1.0) }
    }

    pub fn on_cpu(&self, input: &Input) -> Result<Scene, Diagnostic> {
        let schedule = Strategy::Auto.schedule(self.graph());
        Ok(Subject::new(Vector::new(2)).run(self.graph(), &schedule, input)?.1)
    }

    /// What both backends make.
    pub fn grow_from(&self, input: &Input) -> Scene {
        let scene = self.on_cpu(input).unwrap();
        let (_, expected) = Subject::expected(self.graph(), input).unwrap();
        assert_eq!(scene.digest(), expected.digest());
        scene
    }

    pub fn grow(&self, values: &[(&str, f32)]) -> Scene {
        self.grow_from(&self.input(values))
    }

    pub fn string(&self) -> String {
        text(&self.grow(&[]))
    }

    pub fn failure(&self, values: &[(&str, f32)]) -> String {
        let input = self.input(values);
        let error = self.on_cpu(&input).err().unwrap();
        assert_eq!(Subject::expected(self.graph(), &input).err(), Some(error.clone()));
        error.message
    }

    #[track_caller]
    pub fn says(&self, start: &str) {
        assert!(
            self.messages.iter().any(|message| message.starts_with(start)),
            "no `{start}` in {:#?}",
            self.messages
        );
    }
}

pub fn text(scene: &Scene) -> String {
    let mut text = String::new();
    let Ok(()) = scene.strings[0].write_text::<std::convert::Infallible>(|piece| {
        text.push_str(piece);
        Ok(())
    });
    text.trim_end().into()
}

/// The string without its parameters.
pub fn symbols(scene: &Scene) -> String {
    let derived = &scene.strings[0];
    let name = |&symbol: &u8| derived.alphabet.letters()[usize::from(symbol)].name.as_str();
    derived.strings.symbols.iter().map(name).collect()
}

pub fn sha256(text: &str) -> String {
    Sha256::digest(text).iter().map(|byte| format!("{byte:02x}")).collect()
}

/// The two ends of each.
pub fn segments(scene: &Scene) -> impl Iterator<Item = [Point; 2]> {
    scene.terminals().filter(|terminal| scene.is_segment(terminal)).map(|terminal| {
        [0.0, 1.0]
            .map(|along| terminal.rows.map(|row| f64::from(row[3]) + along * f64::from(row[1])))
    })
}

pub fn bounds(scene: &Scene) -> [Point; 2] {
    segments(scene).flatten().fold([[f64::MAX; 3], [f64::MIN; 3]], |[low, high], point| {
        [
            [0, 1, 2].map(|axis| low[axis].min(point[axis])),
            [0, 1, 2].map(|axis| high[axis].max(point[axis])),
        ]
    })
}

pub fn distance(a: Point, b: Point) -> f64 {
    (0..3).map(|axis| (a[axis] - b[axis]).powi(2)).sum::<f64>().sqrt()
}

#[track_caller]
pub fn assert_bounds(scene: &Scene, expected: [Point; 2]) {
    let found = bounds(scene);
    assert!((0..2).all(|end| distance(found[end], expected[end]) < 1e-5), "{found:?}");
}
