//! What grammars compute, on a lot of 20 by 10.

mod context;
mod functions;
mod modules;
mod postfix;
mod samples;
mod shapes;

use std::sync::Arc;

use glam::DVec3;
use graftal_conformance::Subject;
use graftal_core::backend::{Backend, Outcome, Plan};
use graftal_core::graph::Graph;
use graftal_core::input::Input;
use graftal_core::mesh::{Asset, Files, built_in_meshes};
use graftal_core::scene::Scene;
use graftal_core::schedule::Strategy;
use graftal_cpu_rayon::Vector;
use graftal_geometry::grid_of_lots;
use graftal_lang::Sources;
use graftal_lang::cga::{self, Compiled, Options};

/// Paths and texts. The text of an asset or an image is its size.
#[derive(Debug)]
struct Memory(Vec<(String, String)>);

impl Memory {
    fn numbers(&self, path: &str) -> Option<Vec<f64>> {
        self.text(path)?.split(' ').map(|number| number.parse().ok()).collect()
    }
}

impl Files for Memory {
    fn asset(&self, path: &str) -> Asset {
        let size = self.numbers(path).map_or(DVec3::ONE, |size| DVec3::from_slice(&size));
        Asset { mesh: built_in_meshes().remove(0), corner: -size / 2.0, size }
    }

    fn is_asset_name(&self, path: &str) -> bool {
        path.ends_with(".obj")
    }

    fn search(&self, pattern: &str) -> Vec<String> {
        let paths = self.0.iter().map(|(path, _)| path.clone());
        paths.filter(|path| path.ends_with(pattern.trim_start_matches('*'))).collect()
    }

    fn exists(&self, path: &str) -> bool {
        self.text(path).is_some()
    }

    fn image_size(&self, path: &str) -> Option<[u32; 2]> {
        self.numbers(path).map(|size| [size[0] as u32, size[1] as u32])
    }

    fn text(&self, path: &str) -> Option<String> {
        self.0.iter().find(|(known, _)| known == path).map(|(_, text)| text.clone())
    }

    fn bytes(&self, _: &str) -> Result<Arc<[u8]>, String> {
        Err("there are no textures here".into())
    }
}

fn with_files(files: &[(&str, &str)]) -> Options {
    let files = files.iter().map(|&(path, text)| (path.into(), text.into())).collect();
    Options { files: Some(Arc::new(Memory(files))), ..Options::default() }
}

fn compile(text: &str, options: &Options) -> Compiled {
    let mut sources = Sources::default();
    let file = sources.add("main.cga", text);
    cga::compile(&mut sources, file, options)
}

fn errors(text: &str, options: &Options) -> Vec<String> {
    let errors = compile(text, options).diagnostics.into_iter().filter(|found| found.is_error());
    errors.map(|error| error.message).collect()
}

/// What the vector evaluator makes, which must be what the reference evaluator makes.
fn run(graph: Graph) -> (Outcome, Scene) {
    let graph = Arc::new(graph);
    let input = Input::new(grid_of_lots(20.0, 10.0, 1, 1));
    let expected = Subject::expected(&graph, &input).unwrap().1;
    let mut vector = Vector::new(1);
    vector.compile(&graph, &Plan::new(Strategy::PerRule.schedule(&graph))).unwrap();
    let outcome = vector.generate(&input).unwrap();
    let scene = vector.take_scene().unwrap();
    assert_eq!(scene.digest(), expected.digest());
    (outcome, scene)
}

fn scene(text: &str, options: &Options) -> Scene {
    let Compiled { graph, diagnostics, .. } = compile(text, options);
    run(graph.unwrap_or_else(|| panic!("{diagnostics:?} in {text}"))).1
}

/// Sorted.
fn printed(text: &str, options: &Options) -> Vec<String> {
    let notes = scene(text, options).notes;
    let mut lines: Vec<String> = notes.iter().map(|note| note.value.to_string()).collect();
    lines.sort();
    lines
}

/// Each line is `expression => value`, with `operations @` before it if the shape matters.
#[track_caller]
fn check(options: &Options, table: &str) {
    let mut wrong = Vec::new();
    for line in table.lines().map(str::trim).filter(|line| !line.is_empty()) {
        let (question, expected) = line.split_once(" =>").unwrap();
        let (operations, expression) = question.split_once(" @ ").unwrap_or(("", question));
        let closers = "}".repeat(operations.matches('{').count() - operations.matches('}').count());
        let text = format!("attr two = 2 Lot --> {operations} print({expression}) X. {closers}");
        let found = printed(&text, options).join(" ");
        let expected = expected.trim();
        let numbers = found.parse::<f32>().ok().zip(expected.parse::<f32>().ok());
        if !numbers.map_or(found == expected, |(a, b)| (a - b).abs() < 1e-3) {
            wrong.push(format!("{line}, but it gives {found}"));
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}
