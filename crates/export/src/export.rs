//! The files of one scene, written while its chunks come in.

use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use graftal_core::diagnostic::Diagnostic;
use graftal_core::mesh::Files;
use graftal_core::scene::{Chunk, Layout, SortedChunk};
use graftal_import::Origin;

use crate::features::Listing;
use crate::glb::Glb;
use crate::obj::Obj;
use crate::reports::Reports;
use crate::staged::{Staged, cannot_write};
use crate::stream::{Context, Sink, Stream, lock};
use crate::svg;
use crate::usd::Usd;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Format {
    Glb,
    Obj,
    Usd,
    Csv,
    Svg,
    Text,
}

/// A place to write to, with an ending that names a format.
#[derive(Clone, Debug)]
pub struct Target {
    path: PathBuf,
    format: Format,
    flat: bool,
}

impl Target {
    pub fn new(path: &Path) -> Result<Self, Diagnostic> {
        let ending = path.extension().unwrap_or_default().to_ascii_lowercase();
        let format = match ending.to_str() {
            Some("glb") => Format::Glb,
            Some("obj") => Format::Obj,
            Some("usda") => Format::Usd,
            Some("csv") => Format::Csv,
            Some("svg") => Format::Svg,
            Some("txt") => Format::Text,
            _ => {
                let message =
                    format!("cannot write {}: its ending names no format", path.display());
                return Err(Diagnostic::error(message)
                    .hint("end the name in .glb, .usda or .obj, for a picture in .png, for reports in .csv, or for an L-system in .svg or .txt"));
            }
        };
        Ok(Self { path: path.to_owned(), format, flat: false })
    }

    /// Makes a GLB hold plain meshes in place of instances.
    pub fn flat(self, flat: bool) -> Self {
        Self { flat, ..self }
    }

    /// The same format, in another place.
    pub fn at(&self, path: PathBuf) -> Self {
        Self { path, ..*self }
    }

    pub fn path(&self) -> &Path {
        &self.path
    }
}

/// Files that are whole, and wait beside their targets.
pub struct Written {
    pub files: Vec<Staged>,
    /// With instances expanded; `None` if no file holds triangles.
    pub triangles: Option<u64>,
}

/// Dropping it removes what has been written, and leaves the targets as they were.
pub struct Export<'a> {
    context: Context<'a>,
    /// One for each file that holds meshes.
    streams: Vec<Box<dyn Sink>>,
    /// The other files, which are written whole.
    others: Vec<Target>,
    of_lsystem: Mutex<Vec<Staged>>,
}

impl<'a> Export<'a> {
    /// `listing` has all initial shapes of the scene, and `files` its textures. `on_written` is told each further
    /// share of the work that is done.
    pub fn open(
        targets: &[Target],
        listing: &'a dyn Listing,
        origin: Option<&'a Origin>,
        files: &'a dyn Files,
        on_written: &'a (dyn Fn(f64) + Sync),
    ) -> Result<Self, Diagnostic> {
        let has_meshes =
            |target: &&Target| matches!(target.format, Format::Glb | Format::Obj | Format::Usd);
        let streams = targets.iter().filter(has_meshes).count();
        let on_shapes_written =
            move |shapes: f64| on_written(shapes / (streams * listing.count()) as f64);
        let context = Context::new(listing, origin, files, Box::new(on_shapes_written));
        let mut streams: Vec<Box<dyn Sink>> = Vec::new();
        let mut others = Vec::new();
        for target @ Target { path, format, flat } in targets {
            match format {
                Format::Glb => {
                    let layout = if *flat { Layout::Flat } else { Layout::Instanced };
                    streams.push(Stream::boxed(Glb::open(path, layout, &context)?, layout));
                }
                Format::Obj => {
                    streams.push(Stream::boxed(Obj::open(path, &context)?, Layout::Flat))
                }
                Format::Usd => {
                    streams.push(Stream::boxed(Usd::open(path, &context)?, Layout::Instanced));
                }
                Format::Csv | Format::Svg | Format::Text => others.push(target.clone()),
            }
        }
        Ok(Self { context, streams, others, of_lsystem: Mutex::default() })
    }

    /// Takes a chunk, and encodes and writes all that has become possible with it. Any thread may call this, with
    /// the chunks in any order; one that comes early is kept until those before it have come.
    ///
    /// A scene with an L-system comes as one chunk.
    pub fn add(&self, chunk: &Arc<Chunk>) -> Result<(), Diagnostic> {
        let scene = &chunk.scene;
        for Target { path, format, .. } in self.others.iter().filter(|it| it.format != Format::Csv)
        {
            if scene.strings.is_empty() {
                return Err(cannot_write(
                    path,
                    "this format is for L-systems, and the scene has none",
                )
                .hint("end the name in .glb, .usda or .obj"));
            }
            let staged = Staged::with(path, |file| {
                if *format == Format::Svg {
                    return svg::write(file, scene);
                }
                let mut file = BufWriter::new(file);
                for derived in &scene.strings {
                    derived.write_text(|piece| file.write_all(piece.as_bytes()))?;
                }
                file.flush()
            });
            lock(&self.of_lsystem).push(staged?);
        }
        if self.streams.is_empty() {
            return Ok(());
        }
        let first_rank = chunk.first_rank - self.context.listing.first_rank();
        let sorted = Arc::new(SortedChunk::new(chunk.clone(), first_rank));
        self.streams.iter().try_for_each(|stream| stream.add(&sorted, &self.context))
    }

    /// Whether [`finish`](Self::finish) will tell the number of triangles.
    pub fn counts_triangles(&self) -> bool {
        !self.streams.is_empty()
    }

    /// Whether [`finish`](Self::finish) needs the reports of each initial shape, and not just their totals.
    pub fn lists_reports(&self) -> bool {
        self.others.iter().any(|target| target.format == Format::Csv)
    }

    /// To be called when all chunks have been added.
    pub fn finish(self, reports: &Reports) -> Result<Written, Diagnostic> {
        let mut files = std::mem::take(&mut *lock(&self.of_lsystem));
        let mut triangles = None;
        for stream in self.streams {
            let (staged, count) = stream.finish(&self.context)?;
            files.extend(staged);
            triangles = Some(count);
        }
        for target in self.others.iter().filter(|target| target.format == Format::Csv) {
            let write = |file: &_| reports.write_csv(BufWriter::new(file), self.context.listing);
            files.push(Staged::with(&target.path, write)?);
        }
        Ok(Written { files, triangles })
    }
}
