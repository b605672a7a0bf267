//! A window that shows a grammar's scene while the grammar is being written.

mod project;
mod shown;

use std::fmt;
use std::path::PathBuf;

use graftal_view::window::{self, Start, Subject};

use crate::{Compiler, Error, GeneratorBuilder, Grammar, Options, Output, Picture, Shapes};

type MakeShapes = Box<dyn Fn(&Grammar) -> Result<Shapes, Error> + Send>;

/// The window of `graftal view`. It generates again when a control is moved or a file is saved.
///
/// ```no_run
/// use graftal::{Options, Shapes, Viewer};
///
/// Viewer::new("city.cga")
///     .shapes(|_| Shapes::load("blocks.geojson"))
///     .watch("blocks.geojson")
///     .options(Options::new().seed(7))
///     .show()?;
/// # Ok::<(), graftal::Error>(())
/// ```
#[must_use]
pub struct Viewer {
    file: PathBuf,
    compiler: Compiler,
    shapes: MakeShapes,
    watched: Vec<PathBuf>,
    options: Options,
    generator: GeneratorBuilder,
    outputs: Vec<Output>,
    picture: Picture,
    flat: bool,
}

impl Viewer {
    /// For the grammar in this file, on the lots that it asks for.
    pub fn new(file: impl Into<PathBuf>) -> Self {
        let (compiler, watched, options, generator, outputs, picture, flat) = Default::default();
        let shapes = Box::new(|grammar: &Grammar| Shapes::grid(grammar.lot(), grammar.grid()));
        Self {
            file: file.into(),
            compiler,
            shapes,
            watched,
            options,
            generator,
            outputs,
            picture,
            flat,
        }
    }

    /// How the file is compiled.
    pub fn compiler(self, compiler: Compiler) -> Self {
        Self { compiler, ..self }
    }

    /// Makes the initial shapes. It is called again when a file given to [`watch`](Self::watch) is saved,
    /// or when the grammar asks for other lots.
    pub fn shapes(self, make: impl Fn(&Grammar) -> Result<Shapes, Error> + Send + 'static) -> Self {
        Self { shapes: Box::new(make), ..self }
    }

    /// Adds a file that the initial shapes come from. The grammar's own files are always watched.
    pub fn watch(mut self, file: impl Into<PathBuf>) -> Self {
        self.watched.push(file.into());
        self
    }

    /// The limits, and the seed and attrs to start with.
    pub fn options(self, options: Options) -> Self {
        Self { options, ..self }
    }

    /// How to run at first. The wgpu backend always runs on the window's device.
    pub fn generator(self, generator: GeneratorBuilder) -> Self {
        Self { generator, ..self }
    }

    /// The first camera and way to draw, and the size of the pictures that are written.
    pub fn picture(self, picture: Picture) -> Self {
        Self { picture, ..self }
    }

    /// Whether the GLB files that are written are [flat](Output::flat).
    pub fn flat(self, flat: bool) -> Self {
        Self { flat, ..self }
    }

    /// Adds a file that is written with each new scene.
    pub fn output(mut self, output: Output) -> Self {
        self.outputs.push(output);
        self
    }

    /// Returns when the window is closed. Call it on the main thread. What is wrong with the grammar is
    /// shown in the window; a file that cannot be read, or the lack of a display or an adapter, is an error.
    pub fn show(self) -> Result<(), Error> {
        Compiler::probe(&self.file)?;
        self.picture.probe()?;
        self.outputs.iter().try_for_each(Output::probe)?;
        let name = self.file.file_name().unwrap_or_default();
        let picture = self.picture.clone();
        let start = Start {
            framing: Box::new(move |bounds, size| picture.clone().size(size).first_camera(bounds)),
            title: format!("{} - Graftal", name.display()),
            settings: self.settings(),
            switches: project::switches(&self),
            export: PathBuf::from(name).with_extension("glb").display().to_string(),
        };
        window::show(start, |device| self.into_project(device)).map_err(Error::plain)
    }
}

impl fmt::Debug for Viewer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Viewer").field("file", &self.file).finish_non_exhaustive()
    }
}
