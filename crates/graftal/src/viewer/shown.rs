//! A scene in the viewer, with what it was generated from.

use std::path::Path;
use std::time::Duration;

use graftal_core::diagnostic;
use graftal_core::input::{Cancel, Input};
use graftal_host::stage::Host;
use graftal_view::window::{Excerpt, Facts, Generated, Message};
use graftal_view::{Camera, Drawing, Loader, Model, Picked, Resident};

use crate::gpu::{Buffers, DeviceScene};
use crate::job::Job;
use crate::{Diagnostic, Error, Grammar, Options, Output, Picture, Place, Report, Scene, Shapes};

/// How much of a very long line is shown on either side of a diagnostic's start, in bytes.
const EXCERPT_REACH: usize = 200;

pub(super) enum Terminals {
    Host(Box<Scene>),
    Device(Box<DeviceScene>),
}

impl Terminals {
    fn report(&self) -> &Report {
        match self {
            Self::Host(scene) => scene.report(),
            Self::Device(scene) => scene.report(),
        }
    }

    fn triangle_count(&self) -> u64 {
        match self {
            Self::Host(scene) => scene.triangle_count(),
            Self::Device(scene) => (scene.batches())
                .map(|batch| batch.instances().len() as u64 * batch.mesh().range().len() as u64 / 3)
                .sum(),
        }
    }

    pub(super) fn write(&self, outputs: &[Output]) -> Result<(), Error> {
        match self {
            Self::Host(scene) => scene.write_all(outputs),
            Self::Device(scene) => scene.download()?.write_all(outputs),
        }
    }
}

pub(super) struct Shown {
    pub grammar: Grammar,
    pub shapes: Shapes,
    pub options: Options,
    pub terminals: Terminals,
    /// The viewer's own.
    pub warnings: Vec<Diagnostic>,
    pub picture: Picture,
    pub flat: bool,
}

impl Shown {
    /// Terminals do not carry their rule, so the host stage derives this one's initial shape again.
    fn rule(&self, terminal: Picked, cancel: &Cancel) -> Result<Facts, diagnostic::Diagnostic> {
        let Grammar { graph, sources, .. } = &self.grammar;
        let input = Job::new(graph, &self.shapes, &self.options)?.whole();
        let input = Input { cancel: cancel.clone(), ..input };
        let Some(node) =
            Host::new(0).find_terminal(graph, &input, (terminal.shape, terminal.id))?
        else {
            return Ok(vec![fact("Rule", "none: the turtle drew it")]);
        };
        let mut facts = vec![fact("Rule", &graph.rule_of(node).name)];
        if let Some(span) = graph.node(node).span {
            let file = sources.file(span.file).path().file_name().unwrap_or_default();
            facts.push(fact("At", format!("{}:{}", file.display(), sources.location(span).line)));
        }
        Ok(facts)
    }
}

impl Generated for Shown {
    fn model(
        &self,
        loader: &mut Loader,
        drawing: Drawing,
    ) -> Result<Model, diagnostic::Diagnostic> {
        match &self.terminals {
            Terminals::Host(scene) => loader.host(&scene.chunks, &*scene.provenance.files, drawing),
            Terminals::Device(scene) => {
                let Buffers { host, pages, instances, triangles, .. } = &scene.buffers;
                let resident = Resident { host, pages, instances, triangles };
                loader.resident(resident, &*scene.provenance.files, drawing)
            }
        }
    }

    fn facts(&self) -> Facts {
        let report = self.terminals.report();
        let how =
            [Some(report.backend().name()), report.scheduler().map(|scheduler| scheduler.name())];
        vec![
            fact("Initial shapes", grouped(self.shapes.len() as u64)),
            fact("Terminals", grouped(report.ran.outcome.terminals)),
            fact("Triangles", grouped(self.terminals.triangle_count())),
            fact("Ran on", how.into_iter().flatten().collect::<Vec<_>>().join(", ")),
            fact("Device", report.device()),
            fact("Shaders compiled", report.ran.shaders_compiled),
            fact("Compiling", milliseconds(report.compile_duration())),
            fact("Generating", milliseconds(report.duration())),
        ]
    }

    fn warnings(&self) -> Vec<Message> {
        let run = self.terminals.report().warnings();
        let own = &self.warnings[..];
        messages(&[own, self.grammar.warnings(), self.shapes.warnings(), run].concat())
    }

    fn inspect(&self, terminal: Picked, cancel: &Cancel) -> Result<Facts, Vec<Message>> {
        let index = terminal.shape as usize;
        let mut facts = self
            .rule(terminal, cancel)
            .map_err(|error| messages(Error::within(error, &self.grammar.sources).diagnostics()))?;
        if index < self.shapes.len() {
            let feature = self.shapes.footprints.feature(index);
            let unnamed = format!("number {}", index + 1);
            facts.push(fact("Building", feature.id().unwrap_or(&unnamed)));
            facts.extend(feature.properties().map(|(name, property)| fact(name, property)));
        }
        Ok(facts)
    }

    fn export(&self, path: &Path, camera: Camera) -> Result<(), Vec<Message>> {
        let picture = self.picture.clone().taken_by(camera);
        let output = Output::new(path).map(|output| output.flat(self.flat).picture(picture));
        let written = output.and_then(|output| self.terminals.write(&[output]));
        written.map_err(|error| messages(error.diagnostics()))
    }
}

fn fact(name: &str, value: impl ToString) -> (String, String) {
    (name.into(), value.to_string())
}

fn milliseconds(duration: Duration) -> String {
    format!("{:.1} ms", duration.as_secs_f64() * 1e3)
}

fn grouped(count: u64) -> String {
    match count {
        0..1000 => count.to_string(),
        _ => format!("{},{:03}", grouped(count / 1000), count % 1000),
    }
}

pub(super) fn messages(diagnostics: &[Diagnostic]) -> Vec<Message> {
    let message = |diagnostic: &Diagnostic| Message {
        is_error: diagnostic.is_error(),
        text: diagnostic.message().into(),
        excerpt: diagnostic.place().map(excerpt),
        hint: diagnostic.hint().map(String::from),
    };
    diagnostics.iter().map(message).collect()
}

/// The line on which the place starts.
fn excerpt(place: &Place) -> Excerpt {
    let source = place.source();
    let range = place.range();
    let least = source.floor_char_boundary(range.start.saturating_sub(EXCERPT_REACH));
    let most = source.floor_char_boundary(range.start + EXCERPT_REACH);
    let start = source[least..range.start].rfind('\n').map_or(least, |at| least + at + 1);
    let end = source[range.start..most].find('\n').map_or(most, |at| range.start + at);
    let marked = range.start - start..range.end.min(end) - start;
    Excerpt { place: place.to_string(), line: source[start..end].into(), marked }
}
