//! Writing a scene to files.

use std::io::Write;
use std::path::{Path, PathBuf};

use std::sync::{Arc, Mutex};

use graftal_core::diagnostic::Diagnostic;
use graftal_core::input::InitialShape;
use graftal_core::scene::Chunk;
use graftal_export::{Export, Listed, Listing, Staged, Target};

use crate::provenance::Provenance;
use crate::{Error, Picture, Scene};

/// A file for [`Scene::write_all`].
///
/// ```
/// # use graftal::{Generator, Grammar, Options, Output, Shapes};
/// # let folder = tempfile::tempdir().unwrap();
/// # let folder = folder.path();
/// # let grammar = Grammar::parse("Lot --> extrude(9) split(y) { ~3 : Floor. }*")?;
/// # let lots = Shapes::grid([20.0, 10.0], [1, 1])?;
/// # let scene = Generator::new(&grammar)?.generate(&lots, &Options::new())?;
/// let glb = Output::new(folder.join("tower.glb"))?.flat(true);
/// scene.write_all(&[glb, Output::new(folder.join("tower.obj"))?])?;
/// assert!(["glb", "obj", "mtl"].iter().all(|ending| folder.join("tower").with_extension(ending).exists()));
/// assert!(Output::new("tower.doc").is_err());
/// # Ok::<(), graftal::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Output(Kind);

#[derive(Clone, Debug)]
enum Kind {
    Data(Target),
    Picture(PathBuf, Picture),
}

impl Output {
    /// The ending names the format: `.glb`, `.usda`, or `.obj`, which brings an `.mtl` and its textures beside
    /// it. A `.csv` holds what rules have reported, with a row for each initial shape. An L-system
    /// can also give an `.svg` of its drawing and a `.txt` of its string.
    ///
    /// A `.png` is a [`Picture`], which needs the feature `view` and an adapter.
    pub fn new(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        if path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("png")) {
            return Ok(Self(Kind::Picture(path.to_owned(), Picture::new())));
        }
        Target::new(path).map(Kind::Data).map(Self).map_err(Error::plain)
    }

    /// Makes a GLB hold plain meshes, for viewers that lack `EXT_mesh_gpu_instancing`.
    pub fn flat(self, flat: bool) -> Self {
        match self.0 {
            Kind::Data(target) => Self(Kind::Data(target.flat(flat))),
            Kind::Picture(..) => self,
        }
    }

    /// Sets the size and the camera of a PNG.
    pub fn picture(self, picture: Picture) -> Self {
        match self.0 {
            Kind::Picture(path, _) => Self(Kind::Picture(path, picture)),
            Kind::Data(_) => self,
        }
    }

    /// Where the file goes.
    pub fn path(&self) -> &Path {
        match &self.0 {
            Kind::Data(target) => target.path(),
            Kind::Picture(path, _) => path,
        }
    }

    /// The file that [`Generator::write_tiles`](crate::Generator::write_tiles) writes for the tile of
    /// this number, counted from 1.
    ///
    /// ```
    /// # use graftal::Output;
    /// assert_eq!(Output::new("city.glb")?.tile(1).path(), "city.0001.glb");
    /// # Ok::<(), graftal::Error>(())
    /// ```
    pub fn tile(&self, number: usize) -> Self {
        let ending = self.path().extension().unwrap_or_default().to_string_lossy();
        let path = self.path().with_extension(format!("{number:04}.{ending}"));
        Self(match &self.0 {
            Kind::Data(target) => Kind::Data(target.at(path)),
            Kind::Picture(_, picture) => Kind::Picture(path, picture.clone()),
        })
    }

    /// Finds out whether a file can be made there, so that a long run need not end in vain.
    pub fn probe(&self) -> Result<(), Error> {
        graftal_export::probe(self.path()).map_err(Error::plain)?;
        match &self.0 {
            Kind::Data(_) => Ok(()),
            Kind::Picture(_, picture) => picture.probe(),
        }
    }
}

impl Scene {
    /// Writes a file in a format of [`Output::new`]. One scene always gives the same bytes, and a failure
    /// leaves an existing file as it was.
    pub fn write(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        self.write_all(&[Output::new(path)?])
    }

    /// Writes several files, and replaces existing ones only when all are whole. It never replaces a
    /// file that the scene was made from.
    pub fn write_all(&self, outputs: &[Output]) -> Result<(), Error> {
        Staged::commit(&self.stage(outputs)?).map_err(Error::plain)
    }

    pub(crate) fn stage(&self, outputs: &[Output]) -> Result<Vec<Staged>, Error> {
        let (targets, pictures) = divide(outputs);
        let mut staged = stage_pictures(self, &pictures)?;
        staged.extend(self.stage_targets(&targets).map_err(Error::plain)?);
        // Only now are the files known that an output brings beside it.
        self.provenance.protect(staged.iter().map(Staged::target)).map_err(Error::plain)?;
        Ok(staged)
    }

    fn stage_targets(&self, targets: &[Target]) -> Result<Vec<Staged>, Diagnostic> {
        if targets.is_empty() {
            return Ok(Vec::new());
        }
        let listing = ShapesOfChunks::new(&self.chunks);
        let Provenance { files, origin, .. } = &self.provenance;
        let export = Export::open(targets, &listing, origin.as_ref(), &**files, &|_| {})?;
        // Each thread takes the next chunk, so that few wait for their turn.
        let chunks = Mutex::new(self.chunks.iter());
        let next = || chunks.lock().ok()?.next();
        let work = || std::iter::from_fn(next).try_for_each(|chunk| export.add(chunk));
        let helpers = if self.chunks.len() > 1 { rayon::current_num_threads() - 1 } else { 0 };
        std::thread::scope(|scope| {
            for _ in 0..helpers {
                // A file that has failed fails on this thread too, or else when it is finished.
                _ = std::thread::Builder::new().spawn_scoped(scope, work);
            }
            work()
        })?;
        Ok(export.finish(&self.reports())?.files)
    }
}

/// The files of data, and the pictures.
pub(crate) fn divide(outputs: &[Output]) -> (Vec<Target>, Vec<(&Path, &Picture)>) {
    let mut targets = Vec::new();
    let mut pictures = Vec::new();
    for output in outputs {
        match &output.0 {
            Kind::Data(target) => targets.push(target.clone()),
            Kind::Picture(path, picture) => pictures.push((path.as_path(), picture)),
        }
    }
    (targets, pictures)
}

pub(crate) fn stage_pictures(
    scene: &Scene,
    pictures: &[(&Path, &Picture)],
) -> Result<Vec<Staged>, Error> {
    let stage = |&(path, picture): &(&Path, &Picture)| {
        let bytes = picture.to_png(scene)?;
        Staged::with(path, |mut file| file.write_all(&bytes)).map_err(Error::plain)
    };
    pictures.iter().map(stage).collect()
}

/// The initial shapes of a scene in their order, each with its index in the input.
struct ShapesOfChunks<'a> {
    shapes: Vec<(u32, &'a InitialShape)>,
    first_rank: u32,
    has_details: bool,
}

impl<'a> ShapesOfChunks<'a> {
    fn new(chunks: &'a [Arc<Chunk>]) -> Self {
        let of_chunk = |chunk: &'a Arc<Chunk>| {
            let places = chunk.shape_order().into_iter().map(|place| place as usize);
            places.map(|place| (chunk.indices[place], &chunk.scene.shapes[place]))
        };
        let shapes: Vec<_> = chunks.iter().flat_map(of_chunk).collect();
        let has_details =
            shapes.iter().any(|(_, shape)| shape.variant.is_some() || !shape.feature.is_empty());
        Self { shapes, first_rank: chunks.first().map_or(0, |chunk| chunk.first_rank), has_details }
    }
}

impl Listing for ShapesOfChunks<'_> {
    fn count(&self) -> usize {
        self.shapes.len()
    }

    fn first_rank(&self) -> u32 {
        self.first_rank
    }

    fn has_details(&self) -> bool {
        self.has_details
    }

    fn at_rank(&self, rank: usize) -> Listed {
        let (index, shape) = self.shapes[rank];
        Listed { index: index as usize, feature: shape.feature.clone(), variant: shape.variant }
    }
}

/// For a process that is about to end, as on Ctrl-C: removes the temporary files of all writes in
/// progress. Their targets stay as they were.
///
/// Exit next: from then on every write of this process waits for ever, and so does a second call. It
/// takes a lock, so call it from a thread and not from within a signal handler.
pub fn discard_unfinished_files() {
    graftal_export::discard_unfinished();
}
