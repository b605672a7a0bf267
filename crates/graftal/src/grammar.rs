//! Grammars, and compiling them from text.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use graftal_core::diagnostic;
use graftal_core::graph::Graph;
use graftal_import::assets::Folders;
use graftal_lang::lsystem::{self, Dialect, Request};
use graftal_lang::{Sources, cga, postfix};

use crate::{Diagnostic, Error};

const MAX_MEBIBYTES: u64 = 64;

/// A compiled grammar. Cloning it is cheap.
///
/// ```
/// # use graftal::Grammar;
/// let grammar = Grammar::parse(
///     "attr height = 9
///      @StartRule @Lot(30, 20)
///      Lot --> extrude(height) Mass.",
/// )?;
/// assert!(grammar.attrs().eq(["height"]));
/// assert_eq!((grammar.lot(), grammar.grid()), ([30.0, 20.0], [1, 1]));
/// # Ok::<(), graftal::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Grammar {
    pub(crate) graph: Arc<Graph>,
    pub(crate) sources: Arc<Sources>,
    pub(crate) files: Arc<Folders>,
    warnings: Arc<[Diagnostic]>,
    lot: Option<[f32; 2]>,
    grid: Option<[u32; 2]>,
}

impl Grammar {
    /// Compiles a file: an L-system if it ends in `.lsys` or `.l`, a postfix program for `.stack`, else
    /// CGA. [`Compiler`] has more choices.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Error> {
        Compiler::new().load(path)
    }

    /// Compiles CGA text, as if it were a file in the current folder.
    pub fn parse(text: &str) -> Result<Self, Error> {
        Compiler::new().parse("grammar.cga", text)
    }

    pub(crate) fn from_graph(graph: Graph) -> Self {
        let (sources, files, warnings) = Default::default();
        Self { graph: Arc::new(graph), sources, files, warnings, lot: None, grid: None }
    }

    /// What the compiler found odd but could go on with.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }

    /// The names of the attrs that [`Options`](crate::Options) can set.
    pub fn attrs(&self) -> impl Iterator<Item = &str> {
        self.graph.attrs().iter().filter(|attr| attr.settable).map(|attr| attr.name.as_str())
    }

    /// The width and depth that `@Lot` gives, else 20 by 10.
    pub fn lot(&self) -> [f32; 2] {
        self.lot.unwrap_or([20.0, 10.0])
    }

    /// The columns and rows that `@Grid` gives, else 1 by 1.
    pub fn grid(&self) -> [u32; 2] {
        self.grid.unwrap_or([1, 1])
    }
}

/// Turns text into a [`Grammar`].
///
/// ```
/// # use graftal::{Compiler, Generator, Options, Shapes};
/// let text = "Lot --> extrude(9) Mass.  Shed --> extrude(2) comp(f) { all : Board. }";
/// let shed = Compiler::new().start("Shed").parse("farm.cga", text)?;
/// let lots = Shapes::grid(shed.lot(), shed.grid())?;
/// assert_eq!(Generator::new(&shed)?.generate(&lots, &Options::new())?.len(), 6);
/// # Ok::<(), graftal::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Compiler {
    options: cga::Options,
    assets: Vec<PathBuf>,
    entry: Option<String>,
}

impl Compiler {
    /// A compiler that starts at the marked start rule, else at `Lot`, else at the first.
    pub fn new() -> Self {
        Self::default()
    }

    /// Starts at the rule of this name.
    pub fn start(mut self, rule: impl Into<String>) -> Self {
        self.options.start = Some(rule.into());
        self
    }

    /// Takes the L-system of this name from a Fractint file. Without it, a file of several is an
    /// error that lists them.
    pub fn entry(mut self, name: impl Into<String>) -> Self {
        self.entry = Some(name.into());
        self
    }

    /// Uses the style of this name in place of `Default`.
    pub fn style(mut self, name: impl Into<String>) -> Self {
        self.options.style = Some(name.into());
        self
    }

    /// Whether a query may derive its targets again from a near ancestor, in place of waiting for a
    /// phase. It is on by default, and can be switched off to measure it. The scene stays the same.
    pub fn bilateral_queries(mut self, on: bool) -> Self {
        self.options.phases_only = !on;
        self
    }

    /// Adds a folder to look for assets, textures and imports in. Rules can read these folders, their
    /// own and their project's, and nothing else.
    pub fn assets(mut self, folder: impl Into<PathBuf>) -> Self {
        self.assets.push(folder.into());
        self
    }

    /// Compiles a file, in UTF-8, UTF-16 or a legacy code page.
    pub fn load(&self, path: impl AsRef<Path>) -> Result<Grammar, Error> {
        self.compile(&mut Opened::read(path.as_ref())?)
    }

    /// As [`load`](Self::load). Whether it fails or not, `wanted` becomes the files that it read or looked for.
    #[cfg(feature = "view")]
    pub(crate) fn load_noting(
        &self,
        path: &Path,
        wanted: &mut Vec<PathBuf>,
    ) -> Result<Grammar, Error> {
        let mut opened = Opened::read(path)?;
        let grammar = self.compile(&mut opened);
        *wanted = [opened.read, opened.files.wanted()].concat();
        grammar
    }

    /// Finds out whether the file can be read, and may be a grammar.
    #[cfg(feature = "view")]
    pub(crate) fn probe(path: &Path) -> Result<(), Error> {
        Opened::read(path).map(drop)
    }

    /// Compiles text as if it were the file at `path`, whose ending names the language.
    pub fn parse(&self, path: impl AsRef<Path>, text: &str) -> Result<Grammar, Error> {
        self.compile(&mut Opened::new(path.as_ref(), text, None)?)
    }

    /// Compiles a file, and returns only the warnings. Of a Fractint file it compiles every entry,
    /// unless one is named.
    pub fn check(&self, path: impl AsRef<Path>) -> Result<Vec<Diagnostic>, Error> {
        self.check_opened(Opened::read(path.as_ref())?)
    }

    /// As [`check`](Self::check), but CGA is only parsed.
    ///
    /// ```
    /// # use graftal::Compiler;
    /// # let folder = tempfile::tempdir().unwrap();
    /// # let folder = folder.path();
    /// let path = folder.join("draft.cga");
    /// std::fs::write(&path, "Lot --> extrude(undefined)").unwrap();
    /// assert!(Compiler::new().check_syntax(&path).is_ok());
    /// assert!(Compiler::new().check(&path).is_err());
    /// ```
    pub fn check_syntax(&self, path: impl AsRef<Path>) -> Result<Vec<Diagnostic>, Error> {
        let opened = Opened::read(path.as_ref())?;
        if !matches!(opened.language, Language::Cga) {
            return self.check_opened(opened);
        }
        let found = cga::check_syntax(&opened.sources, opened.file);
        opened.verdict(found)
    }

    fn check_opened(&self, mut opened: Opened) -> Result<Vec<Diagnostic>, Error> {
        let names = self.choices(&opened);
        if names.is_empty() {
            return Ok(self.compile(&mut opened)?.warnings.to_vec());
        }
        let mut found = Vec::new();
        for name in names {
            for diagnostic in self.clone().entry(name).front_end(&mut opened)?.diagnostics {
                found.extend((!found.contains(&diagnostic)).then_some(diagnostic));
            }
        }
        opened.verdict(found)
    }

    /// The names of the file's entries, if one is yet to be chosen.
    fn choices(&self, opened: &Opened) -> Vec<String> {
        let entries = match (opened.language, &self.entry) {
            (Language::LSystem(Dialect::Fractint), None) => {
                lsystem::entries(opened.sources.file(opened.file).text())
            }
            _ => Vec::new(),
        };
        let is_choice = entries.len() > 1;
        entries.into_iter().filter(|_| is_choice).map(|entry| entry.name).collect()
    }

    fn front_end(&self, opened: &mut Opened) -> Result<cga::Compiled, Error> {
        let Opened { sources, file, language, files, .. } = opened;
        let path = sources.file(*file).path().to_owned();
        if self.entry.is_some() && !matches!(language, Language::LSystem(Dialect::Fractint)) {
            return refuse(&path, "has no entries, as it is no Fractint file", "leave out --entry");
        }
        *files = Arc::new(Folders::new(&path, &self.assets).map_err(Error::plain)?);
        if let Language::Cga = language {
            let options = cga::Options { files: Some(files.clone()), ..self.options.clone() };
            return Ok(cga::compile(sources, *file, &options));
        }
        let (what, first) = match language {
            Language::Postfix => ("a postfix program", "first word"),
            _ => ("an L-system", "axiom"),
        };
        if self.options.style.is_some() {
            return refuse(&path, &format!("is {what}, which has no styles"), "leave out --style");
        }
        if self.options.start.is_some() {
            return refuse(
                &path,
                &format!("is {what}, which starts at its {first}"),
                "leave out --start",
            );
        }
        let Language::LSystem(dialect) = *language else {
            return Ok(postfix::compile(sources, *file));
        };
        let request = Request { entry: self.entry.as_deref(), files: Some(&**files) };
        Ok(lsystem::compile(sources, *file, dialect, &request))
    }

    fn compile(&self, opened: &mut Opened) -> Result<Grammar, Error> {
        if let names @ [first, ..] = self.choices(opened).as_slice() {
            let cause = format!("holds {} L-systems: {}", names.len(), names.join(", "));
            let path = opened.sources.file(opened.file).path();
            return refuse(path, &cause, &format!("choose one, as in --entry {first}"));
        }
        let compiled = self.front_end(opened)?;
        opened.read = opened.sources.paths().map(PathBuf::from).collect();
        let sources = Arc::new(std::mem::take(&mut opened.sources));
        let diagnostics =
            resolve(opened.warning.take().into_iter().chain(compiled.diagnostics), &sources);
        let Some(graph) = compiled.graph else { return Err(Error::new(diagnostics)) };
        let lot = compiled.lot;
        let grid = compiled.grid;
        let files = opened.files.clone();
        let warnings = diagnostics.into();
        Ok(Grammar { graph: Arc::new(graph), sources, files, warnings, lot, grid })
    }
}

fn refuse<T>(path: &Path, cause: &str, hint: &str) -> Result<T, Error> {
    let message = format!("{} {cause}", path.display());
    Err(Error::plain(diagnostic::Diagnostic::error(message).hint(hint)))
}

fn resolve(
    found: impl Iterator<Item = diagnostic::Diagnostic>,
    sources: &Arc<Sources>,
) -> Vec<Diagnostic> {
    found.map(|diagnostic| Diagnostic::within(diagnostic, sources)).collect()
}

#[derive(Clone, Copy)]
enum Language {
    Cga,
    Postfix,
    LSystem(Dialect),
}

/// The first file of a grammar.
struct Opened {
    sources: Sources,
    file: u32,
    language: Language,
    /// What it may read, once it has been compiled.
    files: Arc<Folders>,
    /// The paths of the sources, which the grammar takes.
    #[cfg_attr(not(feature = "view"), allow(dead_code))]
    read: Vec<PathBuf>,
    /// About its encoding.
    warning: Option<diagnostic::Diagnostic>,
}

impl Opened {
    fn read(path: &Path) -> Result<Self, Error> {
        let text = graftal_import::text::read(path, MAX_MEBIBYTES).map_err(Error::plain)?;
        Self::new(path, &text.content, text.warning)
    }

    fn new(
        path: &Path,
        text: &str,
        warning: Option<diagnostic::Diagnostic>,
    ) -> Result<Self, Error> {
        if text.len() as u64 > MAX_MEBIBYTES << 20 {
            let cause = format!("is larger than {MAX_MEBIBYTES} MiB");
            return refuse(path, &cause, "move data into the footprints");
        }
        let mut sources = Sources::default();
        let file = sources.add(path, text);
        let language = match path.extension().unwrap_or_default().to_ascii_lowercase().to_str() {
            Some("l" | "lsys") => {
                let name = path.file_name().unwrap_or_default().to_string_lossy();
                Language::LSystem(lsystem::detect(&name, sources.file(file).text()))
            }
            Some("stack") => Language::Postfix,
            Some("geojson" | "json") => {
                let hint = "give a .cga, .lsys, .l or .stack file, and footprints after --shapes";
                return refuse(path, "is no grammar", hint);
            }
            _ => Language::Cga,
        };
        Ok(Self { sources, file, language, files: Arc::default(), read: Vec::new(), warning })
    }

    /// The warnings, unless there is an error among what was `found`.
    fn verdict(self, found: Vec<diagnostic::Diagnostic>) -> Result<Vec<Diagnostic>, Error> {
        let diagnostics = resolve(self.warning.into_iter().chain(found), &Arc::new(self.sources));
        match diagnostics.iter().any(Diagnostic::is_error) {
            true => Err(Error::new(diagnostics)),
            false => Ok(diagnostics),
        }
    }
}
