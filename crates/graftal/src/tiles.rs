//! A scene that is larger than memory, generated and written a part at a time.
//!
//! The initial shapes are halved across their longer side until a part is expected to fit the budget. What a
//! shape takes is guessed from a sample, and then from the last tile. A part that turns out too large is
//! halved again. Only counts decide, so every backend cuts the same tiles.

use graftal_core::diagnostic::{Diagnostic, counted};
use graftal_core::graph::{Among, Graph};
use graftal_core::input::{Input, Limits};
use graftal_export::Staged;

use crate::{Error, Generator, Options, Output, Scene, Shapes};

/// A record, its place in the sort, and room for queues and buffers.
const RECORD_BYTES: u64 = 128;
/// A module with its parameters, in the last two strings.
const MODULE_BYTES: u64 = 32;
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
        self.scene.inner.shapes.len()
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

    fn of(scene: &Scene, graph: &Graph) -> Self {
        let least = Self::least(graph).of_terminal;
        let terminals = scene.len() as u64;
        let meshes = scene.inner.own_meshes.values();
        let meshes: u64 =
            meshes.map(|mesh| MESH_BYTES + VERTEX_BYTES * mesh.positions.len() as u64).sum();
        let bytes = least * terminals + meshes + MODULE_BYTES * scene.module_count();
        Self {
            of_shape: bytes as f64 / scene.inner.shapes.len().max(1) as f64,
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
    /// exactly the terminals of the whole, so no rule may ask about other initial shapes. The limits of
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
        let graph = self.grammar.graph.clone();
        refuse_neighbours(&graph).map_err(|error| Error::within(error, &self.grammar.sources))?;
        let (whole, mut warnings, _) = self.read(shapes, options)?;
        let part_of = |part: &[usize], weights: Weights| Input {
            limits: weights.limits(budget, whole.limits),
            ..whole.part(part)
        };

        let mut order: Vec<usize> = (0..shapes.len()).collect();
        sort_along_longer_side(&whole, &mut order);
        let sample: Vec<_> =
            order.iter().copied().step_by(order.len() / SAMPLED_SHAPES + 1).collect();
        let mut weights = Weights::least(&graph);
        if let Ok(scene) = self.generate_input(shapes, &part_of(&sample, weights), Vec::new()) {
            weights = Weights::of(&scene, &graph);
            self.recycle(scene);
        }

        let mut parts = vec![order.as_mut_slice()];
        let mut files = Vec::new();
        let mut tiles = 0;
        while let Some(part) = parts.pop() {
            if part.len() == 1 {
                // It is not to be refused for the meshes of another.
                weights.of_terminal = Weights::least(&graph).of_terminal;
            }
            let may_fit =
                part.len() < 2 || weights.of_shape * part.len() as f64 <= FILL * budget as f64;
            let generate =
                || self.generate_input(shapes, &part_of(part, weights), warnings.clone());
            match (may_fit.then(generate), &*part) {
                (Some(Ok(scene)), _) => {
                    tiles = tiles + 1;
                    weights = Weights::of(&scene, &graph);
                    warnings = Vec::new();
                    let outputs = outputs.iter().map(|output| output.tile(tiles)).collect();
                    let tile = Tile { scene, outputs };
                    files.extend(tile.scene.stage(&tile.outputs)?);
                    watch(&tile);
                    self.recycle(tile.scene);
                }
                (Some(Err(error)), []) => return Err(error),
                (Some(Err(error)), &[shape]) => {
                    let limits = weights.limits(budget, whole.limits);
                    return Err(with_shape(&error, &shapes.footprints.describe(shape), limits));
                }
                _ => {
                    sort_along_longer_side(&whole, part);
                    let (first, second) = part.split_at_mut(part.len() / 2);
                    parts.extend([second, first]);
                }
            }
        }
        Staged::commit(&files).map_err(Error::plain)
    }
}

fn refuse_neighbours(graph: &Graph) -> Result<(), Diagnostic> {
    let looks_around = |&node: &_| {
        let mut questions = graph.node(node).questions.iter();
        questions.any(|question| matches!(question.query.among, Among::All | Among::Inter))
    };
    graph.node_ids().find(looks_around).map_or(Ok(()), |node| {
        let rule = graph.rule_of(node);
        let message = format!(
            "the scene cannot be cut into tiles: rule `{}` asks about other initial shapes",
            rule.name
        );
        Err(Diagnostic::error(message)
            .at(rule.span)
            .hint("ask with `intra`, or generate it whole, without --memory"))
    })
}

/// In an order that does not depend on the input's.
fn sort_along_longer_side(input: &Input, part: &mut [usize]) {
    let origin = |&index: &usize| input.shapes[index].placement.origin;
    let size = graftal_geometry::Bounds::of(part.iter().map(origin));
    let [along, across] =
        if size.max.x - size.min.x >= size.max.z - size.min.z { [0, 2] } else { [2, 0] };
    part.sort_unstable_by(|a, b| {
        let by = |axis: usize| origin(a)[axis].total_cmp(&origin(b)[axis]);
        by(along).then(by(across)).then(input.shapes[*a].key.cmp(&input.shapes[*b].key))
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
