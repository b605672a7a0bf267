//! Reads and parses the files that a rule file imports, each once.

use std::path::{Path, PathBuf};

use graftal_core::diagnostic::Diagnostic;
use graftal_core::mesh::{Files, with_slashes};

use super::syntax::{self, ast};
use crate::Sources;

const MAX_IMPORT_DEPTH: usize = 64;

/// A parsed file.
#[derive(Default)]
pub struct Unit {
    pub tree: ast::File,
    /// The unit of each of the tree's imports, unless an error has been reported for it.
    pub imports: Vec<Option<usize>>,
    /// As `Files` knows it. Empty for the main file.
    path: String,
}

struct Loader<'a> {
    sources: &'a mut Sources,
    files: Option<&'a dyn Files>,
    /// That of the main file, for messages.
    folder: PathBuf,
    units: Vec<Unit>,
    /// The units that are being read, one inside another.
    open: Vec<usize>,
    diagnostics: Vec<Diagnostic>,
}

/// The first unit is `file` itself.
pub fn load(
    sources: &mut Sources,
    file: u32,
    files: Option<&dyn Files>,
) -> (Vec<Unit>, Vec<Diagnostic>) {
    let folder = sources.file(file).path().parent().unwrap_or(Path::new("")).to_owned();
    let (units, open, diagnostics) = Default::default();
    let mut loader = Loader { sources, files, folder, units, open, diagnostics };
    loader.parse(file, String::new());
    (loader.units, loader.diagnostics)
}

impl Loader<'_> {
    fn parse(&mut self, file: u32, path: String) -> usize {
        let (tree, diagnostics) = syntax::parse(self.sources.file(file).text(), file);
        self.diagnostics.extend(diagnostics);
        let unit = self.units.len();
        self.units.push(Unit { path: path.clone(), ..Unit::default() });
        self.open.push(unit);
        let mut imports = Vec::new();
        for import in &tree.imports {
            let found = self.import(&path, &import.path);
            imports.push(
                found.map_err(|error| self.diagnostics.push(error.at(import.prefix.span))).ok(),
            );
        }
        self.open.pop();
        self.units[unit] = Unit { tree, imports, path };
        unit
    }

    fn import(&mut self, importer: &str, written: &str) -> Result<usize, Diagnostic> {
        let folder = &importer[..importer.rfind('/').map_or(0, |slash| slash + 1)];
        let beside = (!written.starts_with('/')).then(|| format!("{folder}{written}"));
        for path in beside.as_deref().into_iter().chain([written]).map(normalize) {
            if let Some(unit) = self.units.iter().skip(1).position(|unit| unit.path == path) {
                if self.open.contains(&(unit + 1)) {
                    return Err(Diagnostic::error(format!("{written:?} ends up importing itself"))
                        .hint("move what the files share into a file of its own"));
                }
                return Ok(unit + 1);
            }
            let Some(files) = self.files.filter(|files| files.exists(&path)) else { continue };
            let text = files.text(&path).ok_or_else(|| {
                Diagnostic::error(format!("cannot read {written:?} as text"))
                    .hint("save it as UTF-8")
            })?;
            if self.open.len() == MAX_IMPORT_DEPTH {
                let message = format!("imports are nested more than {MAX_IMPORT_DEPTH} deep");
                return Err(Diagnostic::error(message).hint("import the inner files directly"));
            }
            let file = self.sources.add(self.folder.join(path.trim_start_matches('/')), text);
            return Ok(self.parse(file, path));
        }
        Err(Diagnostic::error(format!("cannot find the imported file {written:?}"))
            .hint("put it beside the rule file, or name the folder that holds it with `--assets`"))
    }
}

/// With forward slashes, and without the steps that cancel.
fn normalize(path: &str) -> String {
    let path = with_slashes(path);
    let mut steps = Vec::<&str>::new();
    for step in path.split('/') {
        match (step, steps.last().copied()) {
            (".", _) | ("", Some(_)) => {}
            ("..", Some(last)) if !matches!(last, ".." | "") => _ = steps.pop(),
            _ => steps.push(step),
        }
    }
    steps.join("/")
}
