//! Runs CGA text and measures its leaves.

#![allow(dead_code, reason = "each test file uses some of these")]

use std::sync::Arc;

use glam::{DAffine3, DVec2, DVec3};
use graftal_core::backend::{Backend, Outcome, Plan};
use graftal_core::diagnostic::Diagnostic;
use graftal_core::formulas::Scope;
use graftal_core::graph::Graph;
use graftal_core::input::{InitialShape, Input};
use graftal_core::scene::{Scene, Terminal};
use graftal_core::schedule::Strategy;
use graftal_cpu_rayon::{Reference, Vector};
use graftal_geometry::{Bounds, area, grid_of_lots, initial_scope, volume};
use graftal_lang::Sources;
use graftal_lang::cga::{self, Options};

/// Far above rounding and far below any size in the tests.
const TOLERANCE: f64 = 1e-4;

/// The graph, and the lots that the text asks for: one of 10 by 6 unless it says otherwise.
pub fn compile(text: &str) -> (Arc<Graph>, Input) {
    let mut sources = Sources::default();
    let file = sources.add("test.cga", text);
    let compiled = cga::compile(&mut sources, file, &Options::default());
    let graph = compiled.graph.unwrap_or_else(|| panic!("{:?} in {text}", compiled.diagnostics));
    let [width, depth] = compiled.lot.unwrap_or([10.0, 6.0]);
    let [columns, rows] = compiled.grid.unwrap_or([1, 1]);
    (Arc::new(graph), Input::new(grid_of_lots(width, depth, columns, rows)))
}

pub fn backends() -> [Box<dyn Backend>; 2] {
    [Box::new(Reference::new(0)), Box::new(Vector::new(0))]
}

pub fn generate(
    backend: &mut dyn Backend,
    graph: &Arc<Graph>,
    input: &Input,
) -> Result<(Outcome, Scene), Diagnostic> {
    backend.compile(graph, &Plan::new(Strategy::PerRule.schedule(graph)))?;
    Ok((backend.generate(input)?, backend.take_scene()?))
}

/// What the vector evaluator makes, which must be what the reference evaluator makes.
pub fn run(graph: &Arc<Graph>, input: &Input) -> (Outcome, Scene) {
    let [expected, vector] =
        backends().map(|mut backend| generate(&mut *backend, graph, input).unwrap());
    assert_eq!(vector.1.digest(), expected.1.digest());
    vector
}

/// A terminal, in the scene's coordinates.
#[derive(Clone, Debug)]
pub struct Leaf {
    pub transform: DAffine3,
    pub bounds: Bounds,
    pub area: f64,
    pub volume: f64,
    pub faces: usize,
    pub color: [u8; 4],
}

impl Leaf {
    fn of(scene: &Scene, terminal: &Terminal) -> Self {
        let transform = scene.shape_of(terminal).placement.transform() * terminal.transform();
        let mesh = scene.mesh_of(terminal);
        let size = DVec3::from([0, 1, 2].map(|axis| transform.matrix3.col(axis).length()));
        let scope = Scope { size: size.into(), ..Scope::lot(0.0, 0.0) };
        Self {
            transform,
            bounds: Bounds::of(mesh.positions.iter().map(|&at| transform.transform_point3(at))),
            area: area(&scope, mesh).into(),
            volume: volume(&scope, mesh).into(),
            faces: mesh.faces.len(),
            color: terminal.color,
        }
    }

    /// The lowest corner, then the highest.
    pub fn corners(&self) -> [f64; 6] {
        let Bounds { min, max } = self.bounds;
        [min.x, min.y, min.z, max.x, max.y, max.z]
    }

    /// The direction of one of the scope's axes.
    pub fn axis(&self, axis: usize) -> [f64; 3] {
        self.transform.matrix3.col(axis).normalize().into()
    }
}

/// Sorted by their corners.
pub fn leaves_of(scene: &Scene) -> Vec<Leaf> {
    let mut leaves: Vec<Leaf> =
        scene.terminals().map(|terminal| Leaf::of(scene, terminal)).collect();
    leaves.sort_by_key(|leaf| leaf.corners().map(|value| (value * 1000.0).round() as i64));
    leaves
}

pub fn leaves(text: &str) -> Vec<Leaf> {
    let (graph, input) = compile(text);
    leaves_of(&run(&graph, &input).1)
}

/// The leaves on a footprint: an outline and its holes, as (x, z).
pub fn leaves_on(rings: &[&[[f64; 2]]], text: &str) -> Vec<Leaf> {
    let (graph, lots) = compile(text);
    let rings: Vec<Vec<DVec2>> =
        rings.iter().map(|ring| ring.iter().map(|&at| at.into()).collect()).collect();
    let placed = initial_scope(&rings).unwrap();
    let shape =
        InitialShape { scope: placed.scope, geometry: placed.geometry, ..lots.shapes[0].clone() };
    leaves_of(&run(&graph, &Input::new([shape])).1)
}

/// The only leaf that `operations` make of the lot.
pub fn leaf(operations: &str) -> Leaf {
    let [only] = leaves(&format!("Lot --> {operations}")).try_into().expect(operations);
    only
}

/// Every value that the grammar passes to its undefined rule `Show`, from the lowest.
pub fn shown(text: &str) -> Vec<f64> {
    let text = format!("{text}\nShow(value) --> translate(abs, world, value, 0, 0) X.");
    let mut values: Vec<f64> =
        leaves(&text).iter().map(|leaf| leaf.transform.translation.x).collect();
    values.sort_by(f64::total_cmp);
    values
}

#[track_caller]
pub fn assert_near(found: impl AsRef<[f64]>, expected: impl AsRef<[f64]>) {
    let found = found.as_ref();
    let expected = expected.as_ref();
    let near = |(a, b): (&f64, &f64)| (a - b).abs() <= TOLERANCE * b.abs().max(1.0);
    let same = found.len() == expected.len() && found.iter().zip(expected).all(near);
    assert!(same, "found {found:?}, expected {expected:?}");
}

/// Checks the box around the only leaf that `operations` make of the lot.
#[track_caller]
pub fn assert_box(operations: &str, min: [f64; 3], max: [f64; 3]) {
    assert_near(leaf(operations).corners(), [min, max].concat());
}
