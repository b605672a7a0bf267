//! The repository's grammars, ready to run.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use graftal_core::backend::{Backend, Outcome, Plan};
use graftal_core::graph::{AttrId, Graph};
use graftal_core::input::{Input, Override};
use graftal_core::schedule::Strategy;
use graftal_import::assets::Folders;
use graftal_lang::lsystem::{self, Dialect, Request};
use graftal_lang::{Sources, cga};

use crate::Workload;

/// A grammar with its initial shapes.
#[derive(Clone)]
pub struct Case {
    pub name: String,
    pub graph: Arc<Graph>,
    pub input: Input,
}

pub fn repository() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..")
}

fn text_of(path: &Path) -> String {
    graftal_import::text::read(path, 64).unwrap_or_else(|error| panic!("{error}")).content
}

impl Case {
    /// `name` is a path below `grammars/`, without its ending.
    pub fn load(name: &str) -> Self {
        Self::read(&repository().join(format!("grammars/{name}.cga")))
    }

    /// Every CGA file below `grammars/`.
    pub fn all() -> Vec<Self> {
        Self::below(&repository().join("grammars"))
    }

    fn below(folder: &Path) -> Vec<Self> {
        let entries = folder.read_dir().into_iter().flatten().flatten();
        let mut paths: Vec<_> = entries.map(|entry| entry.path()).collect();
        paths.sort();
        let cases = paths.iter().flat_map(|path| match path.extension() {
            Some(ending) if ending == "cga" => vec![Self::read(path)],
            _ => Self::below(path),
        });
        cases.collect()
    }

    /// Any CGA file.
    pub fn read(path: &Path) -> Self {
        Self::parse(path, &text_of(path))
    }

    /// CGA text, as if it were the file at `path`.
    pub fn parse(path: &Path, text: &str) -> Self {
        let files = Folders::new(path, &[]).unwrap_or_else(|error| panic!("{error}"));
        let options = cga::Options { files: Some(Arc::new(files)), ..Default::default() };
        Self::compile(path, text, |sources, file| cga::compile(sources, file, &options))
    }

    /// As [`load`](Self::load), for an L-system that is to take this many steps.
    pub fn l_system(name: &str, steps: u32) -> Self {
        let path = repository().join(format!("grammars/{name}.lsys"));
        let mut case = Self::compile(&path, &text_of(&path), |sources, file| {
            lsystem::compile(sources, file, Dialect::Book, &Request::default())
        });
        let attr = case.graph.attrs().iter().position(|attr| attr.name == "steps");
        let attr = AttrId::new(attr.expect("an L-system has steps"));
        case.input.overrides.push((attr, Override::All((steps as f32).into())));
        case
    }

    fn compile(
        path: &Path,
        text: &str,
        compile: impl Fn(&mut Sources, u32) -> cga::Compiled,
    ) -> Self {
        let name = path.file_stem().unwrap_or_default().to_string_lossy();
        let mut sources = Sources::default();
        let file = sources.add(path, text);
        let compiled = compile(&mut sources, file);
        let graph = compiled.graph.unwrap_or_else(|| panic!("{name}: {:?}", compiled.diagnostics));
        let [width, depth] = compiled.lot.unwrap_or([20.0, 10.0]);
        let [columns, rows] = compiled.grid.unwrap_or([1, 1]);
        let input = Input::new(graftal_geometry::grid_of_lots(width, depth, columns, rows));
        Self { name: name.into(), graph: Arc::new(graph), input }
    }

    /// With at most this many of its initial shapes.
    pub fn first(&self, shapes: usize) -> Self {
        let shapes = self.input.shapes.iter().take(shapes).cloned().collect();
        Self { input: Input { shapes, ..self.input.clone() }, ..self.clone() }
    }

    pub fn plan(&self, strategy: Strategy) -> Plan {
        Plan { initial: self.input.kinds(), ..Plan::new(strategy.schedule(&self.graph)) }
    }

    /// Compiles and generates once.
    pub fn run(&self, backend: &mut dyn Backend, plan: &Plan) -> Outcome {
        let outcome =
            backend.compile(&self.graph, plan).and_then(|()| backend.generate(&self.input));
        outcome.unwrap_or_else(|error| panic!("{} on {}: {error}", self.name, backend.name()))
    }

    /// Generating from scratch, with compiled kernels and grown buffers.
    pub fn workload(&self, mut backend: impl Backend + 'static, plan: &Plan) -> Workload {
        let terminals = self.run(&mut backend, plan).terminals;
        let input = self.input.clone();
        Workload::new(self.name.clone(), terminals, move || {
            assert_eq!(backend.generate(&input).map(|outcome| outcome.terminals), Ok(terminals));
        })
    }
}
