//! What the window needs of grammars and scenes.

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use graftal_core::diagnostic::Diagnostic;
use graftal_core::input::Cancel;
use graftal_gpu_wgpu::WgpuDevice;

use super::Control;
use crate::{Camera, Drawing, Loader, Model, Picked};

/// What a window is opened for. Tests and benchmarks give it to a [`Worker`](super::Worker) without one.
pub trait Subject {
    /// Those to start with.
    fn settings(&self) -> Settings;

    fn into_project(self, device: WgpuDevice) -> impl Project;
}

/// A grammar's files and its initial shapes.
pub trait Project: Send + 'static {
    /// The files that were read or looked for.
    fn files(&self) -> Vec<PathBuf>;

    /// These of them have changed.
    fn saved(&mut self, files: &[PathBuf]);

    /// Compiles and loads what has changed.
    fn read(&mut self) -> Result<(), Vec<Message>>;

    fn generate(
        &mut self,
        settings: &Settings,
        cancel: &Cancel,
    ) -> Result<Arc<dyn Generated>, Vec<Message>>;

    /// Those of the last grammar that compiled.
    fn controls(&self, settings: &Settings) -> Vec<Control>;
}

/// A scene. Its buffers may be filled again once the window has let go of it.
pub trait Generated: Send + Sync {
    fn model(&self, loader: &mut Loader, drawing: Drawing) -> Result<Model, Diagnostic>;

    /// Counts and times.
    fn facts(&self) -> Facts;

    fn warnings(&self) -> Vec<Message>;

    /// A terminal's rule and building.
    fn inspect(&self, terminal: Picked, cancel: &Cancel) -> Result<Facts, Vec<Message>>;

    /// A picture is taken with `camera`.
    fn export(&self, path: &Path, camera: Camera) -> Result<(), Vec<Message>>;
}

/// Names with their values, for people to read.
pub type Facts = Vec<(String, String)>;

/// All that the window's controls decide.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Settings {
    pub seed: u64,
    /// The attrs that are set, as `--set` takes them.
    pub attrs: BTreeMap<String, String>,
    /// The choice of each [`Switch`].
    pub switches: BTreeMap<&'static str, &'static str>,
    pub drawing: Drawing,
}

/// A choice of how to run, such as the backend.
pub struct Switch {
    pub name: &'static str,
    pub choices: Vec<&'static str>,
}

/// A diagnostic, with its place resolved.
#[derive(Clone, Debug, PartialEq)]
pub struct Message {
    pub is_error: bool,
    pub text: String,
    pub excerpt: Option<Excerpt>,
    pub hint: Option<String>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Excerpt {
    /// The file, line and column.
    pub place: String,
    pub line: String,
    /// In bytes of the line.
    pub marked: Range<usize>,
}

impl From<Diagnostic> for Message {
    fn from(diagnostic: Diagnostic) -> Self {
        let is_error = diagnostic.is_error();
        Self { is_error, text: diagnostic.message, excerpt: None, hint: diagnostic.hint }
    }
}
