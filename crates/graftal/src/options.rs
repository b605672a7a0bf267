//! What may change from one run to the next.

use std::sync::Arc;

use graftal_core::input::{Cancel, Limits, Watcher};
use graftal_import::attrs::AttrSettings;

/// The seed, values of attrs, and limits. Changing them compiles nothing.
///
/// ```
/// # use graftal::{Generator, Grammar, Options, Shapes};
/// let grammar = Grammar::parse("attr height = 9  Lot --> extrude(height) split(y) { 3 : Floor. }*")?;
/// # let lots = Shapes::grid([20.0, 10.0], [1, 1])?;
/// let mut generator = Generator::new(&grammar)?;
/// let tall = Options::new().set("height", "30 m");
/// assert_eq!(generator.generate(&lots, &tall)?.len(), 10);
/// assert!(generator.generate(&lots, &tall.max_terminals(9)).is_err());
/// # Ok::<(), graftal::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Options {
    pub(crate) seed: u64,
    pub(crate) attr_settings: AttrSettings,
    pub(crate) limits: Limits,
    pub(crate) cancel: Cancel,
    pub(crate) watcher: Watcher,
}

impl Options {
    /// Seed 0, and attrs that are fed by the properties of the same name.
    pub fn new() -> Self {
        Self::default()
    }

    /// Every random choice follows from the seed and from the shape that makes it.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Sets an attr on all initial shapes, whatever their properties say. The value is read as a
    /// property is, so a length may be `30`, `"30 m"` or `"98 ft"`. An L-system's attrs are
    /// `steps`, `angle` and its numeric `#define`s.
    pub fn set(mut self, attr: impl Into<String>, value: impl ToString) -> Self {
        self.attr_settings.set.push((attr.into(), value.to_string()));
        self
    }

    /// Feeds an attr from a property of another name, as in the example of
    /// [`Shapes::parse_geojson`](crate::Shapes::parse_geojson).
    pub fn map(mut self, attr: impl Into<String>, property: impl Into<String>) -> Self {
        self.attr_settings.map.push((attr.into(), property.into()));
        self
    }

    /// Past this many terminals a run stops with an error. The default is 100 million.
    pub fn max_terminals(mut self, terminals: u64) -> Self {
        self.limits.max_terminals = terminals;
        self
    }

    /// Past about this many bytes of terminals, meshes, occluders and strings, a run stops with an error. The initial
    /// shapes, and the buffers from which files are written, come on top. There is no default.
    ///
    /// For [`Generator::generate`](crate::Generator::generate) the whole scene must fit. A scene that is taken a chunk
    /// at a time keeps its chunks within the budget, so there only each building must.
    ///
    /// ```
    /// # use graftal::{Generator, Grammar, Options, Shapes};
    /// let grammar = Grammar::parse("Lot --> extrude(100) split(y) { ~1 : Floor. }*")?;
    /// let lots = Shapes::grid([20.0, 10.0], [40, 40])?;
    /// let mut generator = Generator::new(&grammar)?;
    /// let options = Options::new().max_memory(1 << 20);
    /// assert!(generator.generate(&lots, &options).is_err());
    /// assert_eq!(generator.write(&lots, &options, &[], |_| {})?.terminal_count(), 160_000);
    /// # Ok::<(), graftal::Error>(())
    /// ```
    pub fn max_memory(mut self, bytes: u64) -> Self {
        self.limits.max_bytes = bytes;
        self
    }

    /// Past this many modules or parameters in an L-system's strings a run stops with an error. The
    /// default is 1,000 million.
    pub fn max_modules(mut self, modules: u64) -> Self {
        self.limits.max_modules = modules;
        self
    }

    /// Past this many nested rules, or steps of an L-system, a run stops with an error. The default is
    /// 10,000.
    pub fn max_depth(mut self, rules: u32) -> Self {
        self.limits.max_depth = rules;
        self
    }

    /// Has a [`Generator`](crate::Generator) call `watch` with a guess at the share that is generated, or generated
    /// and written, which grows from 0 to 1. The calls come from any thread, and the run waits for them. Where there is no telling,
    /// as with one initial shape or on a GPU, there may be none.
    ///
    /// ```
    /// # use graftal::{Generator, Grammar, Options, Shapes};
    /// let grammar = Grammar::parse("Lot --> extrude(9) roofHip(30) House.")?;
    /// let (sender, receiver) = std::sync::mpsc::channel();
    /// let options = Options::new().on_progress(move |share| _ = sender.send(share));
    /// Generator::new(&grammar)?.generate(&Shapes::grid([20.0, 10.0], [50, 50])?, &options)?;
    /// let shares: Vec<f32> = receiver.try_iter().collect();
    /// assert!(shares.is_sorted() && shares.iter().any(|share| (0.1..0.9).contains(share)));
    /// # Ok::<(), graftal::Error>(())
    /// ```
    pub fn on_progress(self, watch: impl Fn(f32) + Send + Sync + 'static) -> Self {
        Self { watcher: Watcher(Some(Arc::new(watch))), ..self }
    }
}
