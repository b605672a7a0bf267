//! GeoJSON polygons as initial shapes.
//!
//! There is a general way to read (`syntax`), which takes every spelling and words every error, and
//! a fast way for what is well-formed. That splits the file among threads without parsing it first
//! (`split`), and scans each feature straight into columns (`scan`). The fast way reports nothing:
//! where it meets anything unusual, it hands the feature, or the whole file, to the general way.

mod cursor;
mod scan;
mod source;
mod split;
mod syntax;
#[cfg(test)]
mod tests;

use std::path::Path;

use graftal_core::diagnostic::Diagnostic;
use rayon::prelude::*;

use crate::footprints::{PolygonBlock, PolygonBlockBuilder, project};
use crate::progress::Progress;
use crate::{Footprints, OnProgress, text};
use scan::FeatureScanner;
use source::Source;

const MAX_MEBIBYTES: u64 = 2048;

/// A thread takes this much of a file at a time, which stays in its cache together with the columns.
const BLOCK_BYTES: usize = 256 << 10;

/// The size of a block where the features have been found in the general way.
const BLOCK_FEATURES: usize = 1024;

/// A file's features, and the name of its coordinate system.
struct Contents {
    blocks: Vec<PolygonBlock>,
    crs: Option<String>,
}

/// Reads a file as [`parse`] reads text.
pub fn read(
    path: &Path,
    origin: Option<[f64; 2]>,
    on_progress: OnProgress,
) -> Result<Footprints, Diagnostic> {
    let file = path.display().to_string();
    let progress = Progress::new(on_progress);
    // A well-formed file in UTF-8 is read a block at a time, and is never in memory as a whole.
    let source = Source::open(path, MAX_MEBIBYTES);
    let (contents, warning) =
        match source.and_then(|source| split::read(&source, BLOCK_BYTES, &progress)) {
            Some(contents) => (contents, None),
            None => {
                let text = text::read(path, MAX_MEBIBYTES)?;
                (contents_of(&file, &text.content, &progress)?, text.warning)
            }
        };
    let mut footprints = project(&file, contents.blocks, contents.crs, origin, &progress)?;
    footprints.warnings.splice(..0, warning);
    Ok(footprints)
}

/// Makes an initial shape of each polygon. One that is not usable gives a warning, unless none is.
///
/// `file` is the name for messages. `origin` is a longitude and a latitude, or an easting and a
/// northing if the text is in metres; without it the origin lies in the middle of the footprints.
pub fn parse(file: &str, text: &str, origin: Option<[f64; 2]>) -> Result<Footprints, Diagnostic> {
    let progress = Progress::new(None);
    let contents = contents_of(file, text, &progress)?;
    project(file, contents.blocks, contents.crs, origin, &progress)
}

fn contents_of(file: &str, text: &str, progress: &Progress) -> Result<Contents, Diagnostic> {
    let text = syntax::with_plain_spaces(text);
    if let Some(contents) = split::read(&Source::Text(&text), BLOCK_BYTES, progress) {
        return Ok(contents);
    }
    let document = syntax::document(file, &text)?;
    let runs = document.features.par_chunks(BLOCK_FEATURES);
    let step = progress.stage(Progress::PARSING, runs.len());
    let blocks = runs.map_init(PolygonBlockBuilder::default, |block, features| {
        let mut scanner = FeatureScanner::default();
        for feature in features {
            if scanner.scan(feature, block).is_none() {
                syntax::feature(feature, block);
            }
        }
        step();
        block.finish()
    });
    Ok(Contents { blocks: blocks.collect(), crs: document.crs })
}
