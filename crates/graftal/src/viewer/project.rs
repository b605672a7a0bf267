//! What the viewer's worker keeps from run to run, so that each does only what has changed.

use std::collections::hash_map::Entry;
use std::collections::{BTreeMap, HashMap};
use std::path::PathBuf;
use std::sync::Arc;

use graftal_core::diagnostic;
use graftal_core::input::Cancel;
use graftal_gpu_wgpu::WgpuDevice;
use graftal_host::stage::Host;
use graftal_view::Drawing;
use graftal_view::window::{self, Control, Generated, Message, Settings, Switch};

use super::Viewer;
use super::shown::{Shown, Terminals, messages};
use crate::gpu::Geometry;
use crate::job::Job;
use crate::{
    Backend, Diagnostic, Error, Generator, GeneratorBuilder, Grammar, Options, RuleMode, Schedule,
    Scheduler, Shapes,
};

const BACKEND: &str = "Backend";
const SCHEDULER: &str = "Scheduler";
const SCHEDULE: &str = "Schedule";
const RULES: &str = "Rules";

/// The backend's best scheduler.
const BEST: &str = "auto";

/// Only who depends on the internal crate can name this trait, so it adds nothing to the interface.
#[doc(hidden)]
impl window::Subject for Viewer {
    fn settings(&self) -> Settings {
        let Self { options, generator, picture, .. } = self;
        Settings {
            seed: options.seed,
            attrs: options.attr_settings.set.iter().cloned().collect(),
            switches: BTreeMap::from([
                (BACKEND, generator.backend.name()),
                (SCHEDULER, generator.scheduler.as_ref().map_or(BEST, Scheduler::name)),
                (SCHEDULE, generator.schedule.name()),
                (RULES, generator.rules.name()),
            ]),
            drawing: picture.drawing.to_view(),
        }
    }

    fn into_project(self, device: WgpuDevice) -> impl window::Project {
        Project::new(self, device)
    }
}

pub(super) fn switches(viewer: &Viewer) -> Vec<Switch> {
    let schedulers = [BEST].into_iter().chain(Scheduler::ALL.iter().map(Scheduler::name));
    vec![
        Switch { name: BACKEND, choices: Backend::ALL.iter().map(Backend::name).collect() },
        Switch { name: SCHEDULER, choices: schedulers.collect() },
        Switch { name: SCHEDULE, choices: schedules(viewer).map(Schedule::name).collect() },
        Switch { name: RULES, choices: RuleMode::ALL.iter().map(RuleMode::name).collect() },
    ]
}

/// With the tuned one that was given.
fn schedules(viewer: &Viewer) -> impl Iterator<Item = &Schedule> {
    let given = Some(&viewer.generator.schedule);
    Schedule::ALL.iter().chain(given.filter(|given| !Schedule::ALL.contains(given)))
}

struct Project {
    viewer: Viewer,
    device: WgpuDevice,
    /// The last that compiled.
    grammar: Option<Grammar>,
    /// Whether the files are newer than that, or broken.
    is_outdated: bool,
    /// What the last compilation read or looked for.
    wanted: Vec<PathBuf>,
    shapes: Option<Shapes>,
    /// Each backend stays open, with the shaders that it has compiled.
    generators: HashMap<Backend, Generator>,
    /// The switches that the generator in use was set up with, unless the grammar has changed since.
    set_up: Option<BTreeMap<&'static str, &'static str>>,
    /// Scenes that the window may still hold.
    lent: Vec<Arc<Shown>>,
}

impl Project {
    fn new(viewer: Viewer, device: WgpuDevice) -> Self {
        let (grammar, wanted, shapes, generators, set_up, lent) = Default::default();
        Self {
            viewer,
            device,
            grammar,
            is_outdated: true,
            wanted,
            shapes,
            generators,
            set_up,
            lent,
        }
    }

    fn sources(&mut self) -> Result<(Grammar, Shapes), Error> {
        let grammar = match self.grammar.clone().filter(|_| !self.is_outdated) {
            Some(grammar) => grammar,
            None => {
                let new = self.viewer.compiler.load_noting(&self.viewer.file, &mut self.wanted)?;
                let lots = |grammar: &Grammar| (grammar.lot(), grammar.grid());
                self.shapes.take_if(|_| self.grammar.as_ref().map(lots) != Some(lots(&new)));
                self.is_outdated = false;
                self.set_up = None;
                self.grammar.insert(new).clone()
            }
        };
        let shapes = self.shapes.clone().map_or_else(|| (self.viewer.shapes)(&grammar), Ok)?;
        Ok((grammar, self.shapes.insert(shapes).clone()))
    }

    fn builder(&self, settings: &Settings) -> GeneratorBuilder {
        let is = |switch, name| settings.switches.get(switch) == Some(&name);
        let backend = Backend::ALL.iter().find(|backend| is(BACKEND, backend.name()));
        let schedule = schedules(&self.viewer).find(|schedule| is(SCHEDULE, schedule.name()));
        let rules = RuleMode::ALL.iter().find(|rules| is(RULES, rules.name()));
        let mut builder = (self.viewer.generator.clone())
            .device(self.device.device.clone(), self.device.queue.clone())
            .backend(backend.copied().unwrap_or_default())
            .schedule(schedule.cloned().unwrap_or_default())
            .rules(rules.copied().unwrap_or_default());
        builder.scheduler = Scheduler::ALL.iter().copied().find(|it| is(SCHEDULER, it.name()));
        builder
    }

    /// An attr that an edit has removed is left out, and keeps its value in case it comes back.
    fn options(&self, grammar: &Grammar, settings: &Settings) -> Options {
        let mut options = self.viewer.options.clone().seed(settings.seed);
        let set = settings.attrs.iter().filter(|(name, _)| grammar.attrs().any(|it| it == *name));
        options.attr_settings.set =
            set.map(|(name, value)| (name.clone(), value.clone())).collect();
        options
    }

    /// Warnings about attrs that were given at the start, and may be misspelt.
    fn unknown_attrs(&self, grammar: &Grammar) -> Vec<Diagnostic> {
        let given = self.viewer.options.attr_settings.set.iter().map(|(name, _)| name);
        let warning = |name| {
            let text = format!("the grammar has no attr `{name}`, so setting it does nothing");
            Diagnostic::plain(diagnostic::Diagnostic::warning(text))
        };
        given.filter(|name| grammar.attrs().all(|attr| attr != *name)).map(warning).collect()
    }

    fn run(&mut self, settings: &Settings, cancel: &Cancel) -> Result<Shown, Error> {
        let (grammar, shapes) = self.sources()?;
        let builder = self.builder(settings);
        let options = self.options(&grammar, settings);
        let mut warnings = self.unknown_attrs(&grammar);
        let backend = builder.backend;
        let is_set_up = self.set_up.take().as_ref() == Some(&settings.switches);
        let generator = match self.generators.entry(backend) {
            Entry::Vacant(entry) => entry.insert(builder.build(&grammar)?),
            Entry::Occupied(entry) if is_set_up => entry.into_mut(),
            Entry::Occupied(mut entry) => {
                entry.get_mut().take_over(&builder, &grammar)?;
                entry.into_mut()
            }
        };
        self.set_up = Some(settings.switches.clone());

        let returned = self.lent.extract_if(.., |shown| Arc::strong_count(shown) == 1);
        for shown in returned.filter_map(Arc::into_inner) {
            match shown.terminals {
                Terminals::Host(scene) => generator.recycle(*scene),
                Terminals::Device(scene) => generator.recycle_on_device(*scene),
            }
        }
        let cancellable = Options { cancel: cancel.clone(), ..options.clone() };
        let terminals = if backend == Backend::Wgpu {
            let geometry = match settings.drawing {
                Drawing::Vertices => Geometry::Vertices,
                _ => Geometry::Instances,
            };
            Terminals::Device(generator.generate_on_device(&shapes, &cancellable, geometry)?.into())
        } else {
            Terminals::Host(generator.generate(&shapes, &cancellable)?.into())
        };
        let Viewer { ref picture, flat, ref outputs, .. } = self.viewer;
        let outputs: Vec<_> =
            outputs.iter().map(|it| it.clone().flat(flat).picture(picture.clone())).collect();
        if !outputs.is_empty()
            && let Err(error) = terminals.write(&outputs)
        {
            warnings.extend_from_slice(error.diagnostics());
        }
        Ok(Shown { grammar, shapes, options, terminals, warnings, picture: picture.clone(), flat })
    }
}

impl window::Project for Project {
    fn files(&self) -> Vec<PathBuf> {
        // Rules also ask for files while they run.
        let mut files = self.grammar.as_ref().map(|it| it.files.wanted()).unwrap_or_default();
        files.extend(self.wanted.iter().chain(&self.viewer.watched).cloned());
        files.push(self.viewer.file.clone());
        // Writing a file that is also read would start one run after another.
        for written in self.viewer.outputs.iter().flat_map(|output| output.path().canonicalize()) {
            files.retain(|file| !file.canonicalize().is_ok_and(|file| file == written));
        }
        files.sort();
        files.dedup();
        files
    }

    fn saved(&mut self, files: &[PathBuf]) {
        let holds_shapes = |file| self.viewer.watched.contains(file);
        self.shapes.take_if(|_| files.iter().any(holds_shapes));
        self.is_outdated |= !files.iter().all(holds_shapes);
    }

    fn read(&mut self) -> Result<(), Vec<Message>> {
        self.sources().map(drop).map_err(|error| messages(error.diagnostics()))
    }

    fn generate(
        &mut self,
        settings: &Settings,
        cancel: &Cancel,
    ) -> Result<Arc<dyn Generated>, Vec<Message>> {
        let shown = self.run(settings, cancel).map_err(|error| messages(error.diagnostics()))?;
        let shown = Arc::new(shown);
        self.lent.push(shown.clone());
        Ok(shown)
    }

    fn controls(&self, settings: &Settings) -> Vec<Control> {
        let Some(grammar) = &self.grammar else { return Vec::new() };
        let values = self.shapes.as_ref().and_then(|shapes| {
            let options = self.options(grammar, settings);
            let input = Job::new(&grammar.graph, shapes, &options).ok()?.whole();
            Host::new(1).attr_values(&grammar.graph, &input).ok()
        });
        Control::list(&grammar.graph, &values.unwrap_or_default())
    }
}
