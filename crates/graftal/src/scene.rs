//! The result of a run.

use std::fmt;
use std::sync::Arc;

use glam::{DMat4, DVec3};
use graftal_core::mesh::MeshId;
use graftal_core::scene::{self, Chunk};
use graftal_export::reports::Reports;
use graftal_geometry::{Bounds, scene_measure};

use rayon::prelude::*;

use crate::Report;
use crate::provenance::Provenance;

/// A set of terminals: the leaves of the derivation.
///
/// ```
/// # use graftal::{Generator, Grammar, Options, Shapes};
/// let grammar = Grammar::parse("Lot --> extrude(9) split(y) { ~3 : Floor. }*")?;
/// let lot = Shapes::grid([20.0, 10.0], [1, 1])?;
/// let scene = Generator::new(&grammar)?.generate(&lot, &Options::new())?;
/// assert_eq!((scene.len(), scene.triangle_count()), (3, 3 * 12));
/// assert_eq!(scene.bounds(), Some([[0.0, 0.0, 0.0], [20.0, 9.0, 10.0]]));
/// # Ok::<(), graftal::Error>(())
/// ```
#[derive(Clone)]
pub struct Scene {
    /// In their order.
    pub(crate) chunks: Vec<Arc<Chunk>>,
    pub(crate) provenance: Provenance,
    pub(crate) report: Report,
}

impl Scene {
    pub(crate) fn new(mut chunks: Vec<Arc<Chunk>>, provenance: Provenance, report: Report) -> Self {
        chunks.sort_by_key(|chunk| chunk.first_rank);
        Self { chunks, provenance, report }
    }

    /// A scene of one chunk.
    pub(crate) fn whole(scene: scene::Scene, provenance: Provenance, report: Report) -> Self {
        Self::new(vec![Arc::new(Chunk::whole(scene))], provenance, report)
    }

    pub(crate) fn parts(&self) -> impl Iterator<Item = &scene::Scene> {
        self.chunks.iter().map(|chunk| &chunk.scene)
    }

    /// Measures the chunks on all threads. A single one is measured without them.
    fn measure<T: Send>(
        &self,
        measure: impl Fn(&scene::Scene) -> T + Sync,
    ) -> std::vec::IntoIter<T> {
        match &self.chunks[..] {
            [chunk] => vec![measure(&chunk.scene)].into_iter(),
            chunks => {
                chunks.par_iter().map(|chunk| measure(&chunk.scene)).collect::<Vec<_>>().into_iter()
            }
        }
    }

    pub(crate) fn reports(&self) -> Reports {
        let mut reports = Reports::default();
        self.chunks.iter().for_each(|chunk| reports.append(Reports::of(chunk)));
        reports
    }

    /// The number of terminals.
    pub fn len(&self) -> usize {
        self.parts().map(scene::Scene::len).sum()
    }

    /// Whether there is no terminal.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The terminals, in an order that differs from run to run.
    pub fn terminals(&self) -> impl Iterator<Item = Terminal<'_>> {
        self.chunks.iter().flat_map(|chunk| {
            let Chunk { scene, indices, .. } = &**chunk;
            scene.terminals().map(move |record| Terminal { scene, indices, record })
        })
    }

    /// Hashes every terminal.
    pub fn digest(&self) -> Digest {
        Digest(
            self.measure(scene::Scene::digest)
                .fold(scene::Digest::default(), |sum, part| sum + part),
        )
    }

    /// Counts the triangles, with instances expanded.
    pub fn triangle_count(&self) -> u64 {
        self.measure(scene_measure::triangle_count).sum()
    }

    /// Counts the segments that a turtle has drawn.
    pub fn segment_count(&self) -> u64 {
        self.parts().map(scene_measure::segment_count).sum()
    }

    /// The length of an L-system's derived string, summed over the initial shapes.
    pub fn module_count(&self) -> u64 {
        self.parts().map(|part| part.modules() as u64).sum()
    }

    /// Measures the least and the greatest x, y and z of all vertices; `None` if there is none. A
    /// turtle's segment counts with its end points.
    #[doc(alias = "bbox")]
    pub fn bounds(&self) -> Option<[[f64; 3]; 2]> {
        let bounds = self.measure(scene_measure::bounds).fold(Bounds::EMPTY, Bounds::union);
        (!bounds.is_empty()).then(|| [bounds.min.into(), bounds.max.into()])
    }

    /// What rules have said with `report`, as a JSON object: for each key its `count`, the `sum`,
    /// `mean`, `min` and `max` of its numbers, and under `values` how often each string came.
    ///
    /// ```
    /// # use graftal::{Generator, Grammar, Options, Shapes};
    /// let grammar = Grammar::parse(r#"Lot --> report("area", geometry.area) Lawn."#)?;
    /// let lots = Shapes::grid([20.0, 10.0], [3, 1])?;
    /// let scene = Generator::new(&grammar)?.generate(&lots, &Options::new())?;
    /// let reports: serde_json::Value = scene.reports_to_json().parse().unwrap();
    /// assert_eq!(reports["area"]["sum"].as_f64(), Some(600.0));
    /// # Ok::<(), graftal::Error>(())
    /// ```
    pub fn reports_to_json(&self) -> String {
        self.reports().to_json().to_string()
    }

    /// What rules have said with `print`, by initial shape, in an order that is the same in every run.
    pub fn printed(&self) -> impl Iterator<Item = String> {
        self.reports().printed().into_iter()
    }

    /// How the scene was generated.
    pub fn report(&self) -> &Report {
        &self.report
    }
}

impl fmt::Debug for Scene {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Scene").field("terminals", &self.len()).finish_non_exhaustive()
    }
}

/// A scene's fingerprint: equal exactly when the scenes are. It displays as hex.
///
/// The digests of a scene's parts add up to that of the whole:
///
/// ```
/// # use graftal::{Generator, Grammar, Options, Shapes};
/// let grammar = Grammar::parse("Lot --> extrude(100) split(y) { ~1 : Floor. }*")?;
/// let mut generator = Generator::new(&grammar)?;
/// let lots = Shapes::grid([20.0, 10.0], [10, 10])?;
/// let options = Options::new();
/// let mut parts = Vec::new();
/// generator.write_tiles(&lots, &options, 1 << 20, &[], |tile| parts.push(tile.scene().digest()))?;
/// assert!(parts.len() > 1);
/// let whole = generator.generate(&lots, &options)?.digest();
/// assert_eq!(parts.into_iter().reduce(|sum, part| sum + part), Some(whole));
/// # Ok::<(), graftal::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Digest(pub(crate) scene::Digest);

impl std::ops::Add for Digest {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self(self.0 + other.0)
    }
}

impl fmt::Display for Digest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// One leaf: a mesh, placed and coloured.
///
/// ```
/// # use graftal::{Generator, Grammar, Options, Shapes};
/// let grammar = Grammar::parse("Lot --> extrude(9) color(1, 0, 0) Mass.")?;
/// let lot = Shapes::grid([20.0, 10.0], [1, 1])?;
/// let scene = Generator::new(&grammar)?.generate(&lot, &Options::new())?;
/// let mass = scene.terminals().next().unwrap();
/// assert_eq!((mass.color(), mass.mesh().triangles.len()), ([255, 0, 0, 255], 12));
///
/// // The heights of its vertices in the scene.
/// let [x, y, z, origin] = mass.matrix();
/// let height = |[a, b, c]: [f64; 3]| a * x[1] + b * y[1] + c * z[1] + origin[1];
/// for position in mass.mesh().positions {
///     assert!([0.0, 9.0].contains(&height(position.map(f64::from))));
/// }
/// # Ok::<(), graftal::Error>(())
/// ```
#[derive(Clone, Copy)]
pub struct Terminal<'a> {
    scene: &'a scene::Scene,
    /// From the chunk's initial shapes to the scene's.
    indices: &'a [u32],
    record: &'a scene::Terminal,
}

impl<'a> Terminal<'a> {
    /// A hash of its path through the derivation, which is the same in every run.
    pub fn id(&self) -> u64 {
        self.record.id()
    }

    /// The index among the [`Shapes`](crate::Shapes) of the one that it descends from.
    pub fn initial_shape(&self) -> usize {
        self.indices[self.record.shape() as usize] as usize
    }

    /// The place of its [`Variant`](crate::Variant) in their list, if the shapes have any.
    pub fn variant(&self) -> Option<usize> {
        self.scene.shape_of(self.record).variant.map(|variant| variant.index as usize)
    }

    /// The id of that shape's feature.
    pub fn feature_id(&self) -> Option<&'a str> {
        self.scene.shape_of(self.record).feature.id()
    }

    /// The columns of the matrix from the mesh's coordinates to the scene's. A negative determinant
    /// means a mirror image, whose triangles must be reversed to face outward.
    pub fn matrix(&self) -> [[f64; 4]; 4] {
        let placement = self.scene.shape_of(self.record).placement.transform();
        DMat4::from(placement * self.record.transform()).to_cols_array_2d()
    }

    /// Where it starts and ends in the scene, if it is a segment that a turtle has drawn.
    pub fn end_points(&self) -> Option<[[f64; 3]; 2]> {
        let is_segment = self.scene.is_segment(self.record);
        is_segment.then(|| scene_measure::end_points(self.scene, self.record).map(Into::into))
    }

    /// sRGB red, green and blue, then opacity.
    pub fn color(&self) -> [u8; 4] {
        self.record.color
    }

    /// A number that all terminals with this mesh have in common; `None` if the mesh is its own.
    pub fn shared_mesh(&self) -> Option<usize> {
        Some(self.record.mesh()).filter(|&mesh| mesh != MeshId::OWN).map(|mesh| mesh.0.into())
    }

    /// Triangulates its mesh.
    pub fn mesh(&self) -> Mesh {
        let triangles = graftal_geometry::triangulate(self.scene.mesh_of(self.record));
        let narrow =
            |vectors: &[DVec3]| vectors.iter().map(|vector| vector.as_vec3().into()).collect();
        Mesh {
            positions: narrow(&triangles.positions),
            normals: narrow(&triangles.normals),
            triangles: triangles.indices,
        }
    }
}

impl fmt::Debug for Terminal<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.record.fmt(f)
    }
}

/// Triangles within the cube from 0 to 1. A segment's tube is centred on the y axis instead.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Mesh {
    /// The vertices.
    pub positions: Vec<[f32; 3]>,
    /// A unit normal for each vertex.
    pub normals: Vec<[f32; 3]>,
    /// Indices of vertices, counter-clockwise from outside.
    pub triangles: Vec<[u32; 3]>,
}
