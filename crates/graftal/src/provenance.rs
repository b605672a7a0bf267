//! What a scene keeps of its inputs, in order to be written and drawn.

use std::path::Path;
use std::sync::Arc;

use graftal_core::diagnostic::Diagnostic;
use graftal_import::Origin;
use graftal_import::assets::Folders;
use graftal_lang::Sources;

use crate::{Grammar, Shapes};

#[derive(Clone)]
pub(crate) struct Provenance {
    pub origin: Option<Origin>,
    /// Where its textures are.
    pub files: Arc<Folders>,
    sources: Arc<Sources>,
    shapes_file: Option<Arc<Path>>,
}

impl Provenance {
    pub(crate) fn new(grammar: &Grammar, shapes: &Shapes) -> Self {
        Self {
            origin: shapes.footprints.origin.clone(),
            files: grammar.files.clone(),
            sources: grammar.sources.clone(),
            shapes_file: shapes.file.clone(),
        }
    }

    /// Refuses to replace a file that the scene was made from.
    pub(crate) fn protect<'a>(
        &self,
        targets: impl Iterator<Item = &'a Path>,
    ) -> Result<(), Diagnostic> {
        let existing: Vec<_> = targets.flat_map(Path::canonicalize).collect();
        if existing.is_empty() {
            return Ok(());
        }
        let assets = self.files.wanted();
        let read = self.sources.paths().chain(assets.iter().map(AsRef::as_ref));
        let shapes = self.shapes_file.as_deref().map(|file| (file, "it is an input"));
        for (file, cause) in shapes.into_iter().chain(read.map(|it| (it, "the rules read it"))) {
            if file.canonicalize().is_ok_and(|real| existing.contains(&real)) {
                let message = format!("cannot write {}: {cause}", file.display());
                return Err(Diagnostic::error(message).hint("choose another name for the output"));
            }
        }
        Ok(())
    }
}
