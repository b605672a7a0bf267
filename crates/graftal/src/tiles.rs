//! A scene that is larger than memory, generated and written a part at a time.
//!
//! The initial shapes are halved across their longer side until a part is expected to fit the budget. What a
//! shape takes is guessed from a sample, and then from the last tile. A part that turns out too large is
//! halved again. Only counts decide, so every backend cuts the same tiles.

use std::sync::Arc;

use graftal_core::diagnostic::{Diagnostic, counted};
use graftal_core::graph::Graph;
use graftal_core::input::Limits;
use graftal_core::scene::{self, Chunk};
use graftal_export::Staged;
use graftal_host::neighbourhood::asks_about_others;
use graftal_import::Footprints;
use graftal_import::assets::StandIns;

use crate::job::{Job, MODULE_BYTES};
use crate::pipeline::{Deriver, survey};
use crate::progress::{Progress, Stage};
use crate::provenance::Provenance;
use crate::report::Ran;
use crate::{Error, Generator, Options, Output, Scene, Shapes};

/// A record, its place in the sort, and room for queues and buffers.
const RECORD_BYTES: u64 = 128;

/// A mesh of a terminal's own, with its triangles.
const MESH_BYTES: u64 = 512;
const VERTEX_BYTES: u64 = 128;

const SAMPLED_SHAPES: usize = 16;
/// The share of the budget that a part may be expected to take.
const FILL: f64 = 0.8;

/// One part of a scene that [`Generator::write_tiles`] writes.
#[derive(Debug)]
pub struct Tile {
    scene: Scene,
    outputs: Vec<Output>,
}

impl Tile {
    /// Its terminals. It has the whole scene's origin, but counts its initial shapes from 0.
    pub fn scene(&self) -> &Scene {
        &self.scene
    }

    /// The number of its initial shapes.
    pub fn initial_shape_count(&self) -> usize {
        self.scene.parts().map(|part| part.shapes.len()).sum()
    }

    /// Its files, which appear once all tiles are whole.
    pub fn outputs(&self) -> &[Output] {
        &self.outputs
    }
}

/// Bytes, as measured on a scene.
#[derive(Clone, Copy)]
struct Weights {
    of_shape: f64,
    of_terminal: u64,
}

impl Weights {
    fn least(graph: &Graph) -> Self {
        let of_terminal = RECORD_BYTES * (1 + graph.attribute_records_per_terminal() as u64);
        Self { of_shape: f64::INFINITY, of_terminal }
    }

    fn of(scene: &scene::Scene, graph: &Graph) -> Self {
        let least = Self::least(graph).of_terminal;
        let terminals = scene.len() as u64;
        // Counted for each terminal, since only some backends let terminals share a trimmed mesh.
        let rows = 0..scene.columns.terminals.len();
        let meshes = rows.filter_map(|row| Some(&scene.columns.mesh(row)?.mesh));
        let meshes: u64 =
            meshes.map(|mesh| MESH_BYTES + VERTEX_BYTES * mesh.positions.len() as u64).sum();
        let bytes = least * terminals + meshes + MODULE_BYTES * scene.modules() as u64;
        Self {
            of_shape: bytes as f64 / scene.shapes.len().max(1) as f64,
            of_terminal: least + meshes / terminals.max(1),
        }
    }

    fn limits(self, budget: u64, given: Limits) -> Limits {
        Limits {
            max_terminals: given.max_terminals.min(budget / self.of_terminal),
            max_modules: given.max_modules.min(budget / MODULE_BYTES),
            ..given
        }
    }
}

impl Generator {
    /// Generates and writes a scene in tiles of neighbouring initial shapes, each within about `budget`
    /// bytes of memory. `city.glb` becomes `city.0001.glb`, `city.0002.glb` and so on. Together they hold
    /// exactly the terminals of the whole, since queries see across tiles. The limits of
    /// `options` apply to each tile.
    ///
    /// `watch` sees each tile. Existing files are replaced only when all tiles are whole.
    ///
    /// ```
    /// # use graftal::{Generator, Grammar, Options, Output, Shapes};
    /// # let folder = tempfile::tempdir().unwrap();
    /// let grammar = Grammar::parse("Lot --> extrude(100) split(y) { ~1 : Floor. }*")?;
    /// let lots = Shapes::grid([20.0, 10.0], [20, 20])?;
    /// let mut floors = 0;
    /// let outputs = [Output::new(folder.path().join("city.glb"))?];
    /// Generator::new(&grammar)?.write_tiles(&lots, &Options::new(), 1 << 20, &outputs, |tile| {
    ///     floors += tile.scene().len();
    /// })?;
    /// assert_eq!(floors, 20 * 20 * 100);
    /// assert!(outputs[0].tile(2).path().exists());
    /// # Ok::<(), graftal::Error>(())
    /// ```
    pub fn write_tiles(
        &mut self,
        shapes: &Shapes,
        options: &Options,
        budget: u64,
        outputs: &[Output],
        mut watch: impl FnMut(&Tile),
    ) -> Result<(), Error> {
        let job = self.job(shapes, options)?;
        let graph = &*job.graph;
        let sources = self.grammar.sources.clone();
        let failed = |error| Error::within(error, &sources);
        let as_scene = self.tile_to_scene(&job);
        let mut deriver = self.deriver_for_parts(&job).map_err(failed)?;
        let progress = Progress::new(&options.watcher, asks_about_others(graph), false);
        let neighbourhood =
            survey(std::slice::from_mut(&mut deriver), &job, &progress).map_err(failed)?;
        let generate = |deriver: &mut Deriver, part: &[usize], weights: Weights| {
            deriver.generate(&job, part, weights.limits(budget, job.limits), neighbourhood.as_ref())
        };

        let mut order: Vec<usize> = shapes.order().iter().map(|&index| index as usize).collect();
        sort_along_longer_side(&shapes.footprints, &mut order);
        let sample: Vec<_> =
            order.iter().copied().step_by(order.len() / SAMPLED_SHAPES + 1).collect();
        let mut weights = Weights::least(graph);
        if let Ok((_, scene)) = generate(&mut deriver, &sample, weights) {
            weights = Weights::of(&scene, graph);
            deriver.take_back(Arc::new(Chunk::whole(scene)));
        }

        let mut parts = vec![order.as_mut_slice()];
        let mut files = Vec::new();
        let mut tiles = 0;
        while let Some(part) = parts.pop() {
            if part.len() == 1 {
                // It is not to be refused for the meshes of another.
                weights.of_terminal = Weights::least(graph).of_terminal;
            }
            let may_fit =
                part.len() < 2 || weights.of_shape * part.len() as f64 <= FILL * budget as f64;
            match (may_fit.then(|| generate(&mut deriver, part, weights)), &*part) {
                (Some(Ok((ran, scene))), _) => {
                    tiles += 1;
                    weights = Weights::of(&scene, graph);
                    let outputs = outputs.iter().map(|output| output.tile(tiles)).collect();
                    let tile = Tile { scene: as_scene(scene, ran, tiles == 1), outputs };
                    files.extend(tile.scene.stage(&tile.outputs)?);
                    watch(&tile);
                    progress.add(Stage::Generate, part.len() as f64 / shapes.len().max(1) as f64);
                    tile.scene.chunks.into_iter().for_each(|chunk| deriver.take_back(chunk));
                }
                (Some(Err(error)), []) => return Err(failed(error)),
                (Some(Err(error)), &[shape]) => {
                    let limits = weights.limits(budget, job.limits);
                    return Err(with_shape(
                        &failed(error),
                        &shapes.footprints.describe(shape),
                        limits,
                    ));
                }
                _ => {
                    sort_along_longer_side(&shapes.footprints, part);
                    let (first, second) = part.split_at_mut(part.len() / 2);
                    parts.extend([second, first]);
                }
            }
        }
        Staged::commit(&files).map_err(Error::plain)
    }

    /// Gives a tile its report. The warnings about properties go with the first.
    fn tile_to_scene<'a>(
        &self,
        job: &'a Job,
    ) -> impl Fn(scene::Scene, Ran, bool) -> Scene + use<'a> {
        let provenance = Provenance::new(&self.grammar, job.shapes);
        let reporter = self.reporter();
        let reads_files = job.reads_files();
        let warnings = &job.warnings;
        move |scene, mut ran, is_first| {
            if reads_files {
                ran.outcome
                    .warnings
                    .extend(StandIns::of(&scene, true).warnings(&*provenance.files));
            }
            let warnings = if is_first { warnings.clone() } else { Vec::new() };
            Scene::whole(scene, provenance.clone(), reporter(ran, warnings))
        }
    }
}

/// Shapes that lie at one place keep their order.
fn sort_along_longer_side(footprints: &Footprints, part: &mut [usize]) {
    let origin = |&index: &usize| footprints.placement(index).origin;
    let size = graftal_geometry::Bounds::of(part.iter().map(origin));
    let [along, across] =
        if size.max.x - size.min.x >= size.max.z - size.min.z { [0, 2] } else { [2, 0] };
    part.sort_by(|a, b| {
        let by = |axis: usize| origin(a)[axis].total_cmp(&origin(b)[axis]);
        by(along).then(by(across))
    });
}

fn with_shape(error: &Error, shape: &str, limits: Limits) -> Error {
    let note = Diagnostic::error(format!("{shape} fails even in a tile of its own")).hint(format!(
        "if it is too large: --memory and the limits let a tile hold {} and {}",
        counted(limits.max_terminals, "terminal"),
        counted(limits.max_modules, "module")
    ));
    Error::new([error.diagnostics(), &[crate::Diagnostic::plain(note)]].concat())
}
