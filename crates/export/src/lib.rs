//! Scenes as files. One scene always gives the same bytes, however it was generated.
//!
//! This crate is internal. Only the `graftal` crate is a stable interface.

mod features;
mod glb;
mod instances;
mod mesh_ranks;
mod numbers;
mod obj;
mod palette;
mod pose;
pub mod reports;
mod runs;
pub mod sorted;
mod staged;
mod svg;
pub mod textured;
mod trace;
mod usd;

use std::cell::LazyCell;
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};

use graftal_core::diagnostic::Diagnostic;
use graftal_core::mesh::Files;
use graftal_core::scene::Scene;

use graftal_import::Origin;
use sorted::Sorted;
use staged::cannot_write;
pub use staged::{Staged, discard_unfinished};
use textured::{MaterialTable, Textured};
pub use trace::write_trace;

const GENERATOR: &str = "Graftal";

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

/// Finds out, before any work is done, whether a file can be made there.
pub fn probe(path: &Path) -> Result<(), Diagnostic> {
    Staged::with(path, |_| Ok(())).map(drop)
}

/// Writes a text beside its place, and renames it when it is whole.
pub fn text(path: &Path, text: &str) -> Result<(), Diagnostic> {
    Staged::commit(&[Staged::with(path, |mut file| file.write_all(text.as_bytes()))?])
}

/// Writes every target beside its place.
pub fn stage(
    scene: &Scene,
    textures: &dyn Files,
    origin: Option<&Origin>,
    targets: &[Target],
) -> Result<Vec<Staged>, Diagnostic> {
    let material_table = LazyCell::new(|| MaterialTable::of(scene, textures));
    let sorted = LazyCell::new(|| Sorted::new(scene, material_table.as_ref()));
    let textured = LazyCell::new(|| {
        material_table.as_ref().map(|material_table| Textured::new(&sorted, material_table))
    });
    let mut files = Vec::new();
    for Target { path, format, flat } in targets {
        match format {
            Format::Glb => files.push(glb::write(&sorted, textured.as_ref(), origin, path, *flat)?),
            Format::Obj => files.extend(obj::write(&sorted, textured.as_ref(), origin, path)?),
            Format::Usd => files.extend(usd::write(&sorted, textured.as_ref(), origin, path)?),
            Format::Csv => files.push(Staged::with(path, |mut file| {
                file.write_all(crate::reports::to_csv(scene).as_bytes())
            })?),
            Format::Svg | Format::Text if scene.strings.is_empty() => {
                return Err(cannot_write(
                    path,
                    "this format is for L-systems, and the scene has none",
                )
                .hint("end the name in .glb, .usda or .obj"));
            }
            Format::Svg => files.push(Staged::with(path, |file| svg::write(file, scene))?),
            Format::Text => files.push(Staged::with(path, |file| {
                let mut file = BufWriter::new(file);
                for derived in &scene.strings {
                    derived.write_text(|piece| file.write_all(piece.as_bytes()))?;
                }
                file.flush()
            })?),
        }
    }
    Ok(files)
}
