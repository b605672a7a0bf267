//! A grammar, made ready to run on one backend.

use std::fmt;
use std::ops::ControlFlow;
use std::sync::Arc;
#[cfg(feature = "wgpu")]
use std::time::Instant;

use graftal_core::backend::Plan;
use graftal_core::diagnostic;
use graftal_core::graph::KindSet;
use graftal_core::schedule::Strategy;
#[cfg(any(feature = "cuda", feature = "wgpu"))]
use graftal_gpu_common::device::{Limits, Shader};

#[cfg(any(feature = "cuda", feature = "wgpu"))]
use crate::auto::Auto;
use crate::engine::{Engine, Work};
#[cfg(feature = "wgpu")]
use crate::gpu::{DeviceScene, Geometry};
use crate::job::Job;
#[cfg(feature = "wgpu")]
use crate::provenance::Provenance;
use crate::report::Ran;
use crate::{
    Backend, Diagnostic, Error, Grammar, Options, Report, RuleMode, Scene, Schedule, Scheduler,
    Shapes, Tuner, Tuning,
};
#[cfg(feature = "wgpu")]
use graftal_import::assets::StandIns;

/// More threads than this are a slip of the hand, and would only exhaust the system.
const MAX_THREADS: usize = 4096;

/// Generates scenes from one grammar. It keeps its kernels and buffers from run to run.
///
/// ```
/// # use graftal::{Generator, Grammar, Options, Shapes};
/// let grammar = Grammar::parse("Lot --> extrude(rand(3, 30)) Mass.")?;
/// let mut generator = Generator::new(&grammar)?;
/// let lots = Shapes::grid([20.0, 10.0], [4, 4])?;
/// let mut digests = Vec::new();
/// for seed in [1, 2, 1] {
///     let scene = generator.generate(&lots, &Options::new().seed(seed))?;
///     digests.push(scene.digest());
///     generator.recycle(scene);
/// }
/// assert!(digests[0] != digests[1] && digests[0] == digests[2]);
/// # Ok::<(), graftal::Error>(())
/// ```
pub struct Generator {
    pub(crate) grammar: Grammar,
    pub(crate) work: Work,
    pub(crate) engine: Engine,
    /// May give a job to a GPU in place of `engine`.
    #[cfg(any(feature = "cuda", feature = "wgpu"))]
    pub(crate) auto: Option<Auto>,
    /// About the schedule, for every report.
    warnings: Vec<Diagnostic>,
}

impl Generator {
    /// With the best backend and schedule, on all cores.
    pub fn new(grammar: &Grammar) -> Result<Self, Error> {
        Self::builder().build(grammar)
    }

    /// For choosing how to run.
    pub fn builder() -> GeneratorBuilder {
        GeneratorBuilder::default()
    }

    /// Searches for the fastest schedule for these shapes, and uses it from then on. The scheduler and
    /// matching are searched too, unless the builder has named them. [`Backend::Auto`] tunes the CPU.
    ///
    /// `watch` is told the findings after each measurement, and can end the search with the best so far.
    pub fn tune(
        &mut self,
        shapes: &Shapes,
        options: &Options,
        tuner: &Tuner,
        mut watch: impl FnMut(&Tuning) -> ControlFlow<()>,
    ) -> Result<Tuning, Error> {
        let tuning = Job::new(&self.work.graph, shapes, options).and_then(|job| {
            tuner.run((&self.grammar, &self.work, &job.whole()), &mut self.engine, &mut watch)
        });
        let tuning = tuning.map_err(|error| Error::within(error, &self.grammar.sources))?;
        self.work.schedule = tuning.schedule().into();
        self.warnings = Vec::new();
        Ok(tuning)
    }

    /// Becomes what `builder` would build, but keeps its backend open, and so the shaders that it has compiled.
    #[cfg(feature = "view")]
    pub(crate) fn take_over(
        &mut self,
        builder: &GeneratorBuilder,
        grammar: &Grammar,
    ) -> Result<(), Error> {
        self.warnings = builder.check_schedule(grammar)?;
        self.work = builder.work(grammar);
        self.grammar = grammar.clone();
        self.engine.lend();
        self.auto.iter_mut().for_each(Auto::forget_work);
        Ok(())
    }

    /// Takes back a scene that is no longer needed, so that the next run fills its memory again.
    pub fn recycle(&mut self, scene: Scene) {
        for chunk in scene.chunks.into_iter().filter_map(Arc::into_inner) {
            self.engine.backend().recycle(chunk.scene);
        }
    }
}

#[cfg(feature = "wgpu")]
impl Generator {
    /// As [`generate`](Self::generate), but leaves the scene on the device, to draw from. This needs
    /// [`GeneratorBuilder::device`] or [`Backend::Wgpu`].
    pub fn generate_on_device(
        &mut self,
        shapes: &Shapes,
        options: &Options,
        geometry: Geometry,
    ) -> Result<DeviceScene, Error> {
        let started = Instant::now();
        let job = self.job(shapes, options)?;
        let input = job.whole();
        let binding = started.elapsed();
        let derived = self.engine.generate_on_device(&self.work, &input, geometry);
        let (mut ran, buffers) = derived.map_err(|error| self.failure(error, &job))?;
        ran.duration += binding;
        if job.reads_files() {
            let stand_ins = StandIns::of(&buffers.host, buffers.pages.is_empty());
            ran.outcome.warnings.extend(stand_ins.warnings(&*self.grammar.files));
        }
        let report = self.reporter()(ran, job.warnings);
        Ok(DeviceScene { buffers, provenance: Provenance::new(&self.grammar, shapes), report })
    }

    /// Takes back a scene, so that the next run fills its buffers again. Submit the draws that use it
    /// first. A scene of another generator is just dropped.
    pub fn recycle_on_device(&mut self, scene: DeviceScene) {
        if let Ok(resident) = self.engine.resident() {
            resident.recycle(scene.buffers);
        }
    }
}

impl Generator {
    pub(crate) fn job<'a>(
        &self,
        shapes: &'a Shapes,
        options: &'a Options,
    ) -> Result<Job<'a>, Error> {
        Job::new(&self.work.graph, shapes, options)
            .map_err(|error| Error::within(error, &self.grammar.sources))
    }

    pub(crate) fn failure(&self, error: diagnostic::Diagnostic, job: &Job) -> Error {
        let note = job.note_on_budget().filter(|_| !error.is_of_one_shape);
        let diagnostics = [error].into_iter().chain(note);
        Error::new(diagnostics.map(|it| Diagnostic::within(it, &self.grammar.sources)).collect())
    }

    /// Makes the report of a run. The warnings that it is given come before those of the run.
    pub(crate) fn reporter(
        &self,
    ) -> impl Fn(Ran, Vec<diagnostic::Diagnostic>) -> Report + Sync + use<> {
        let sources = self.grammar.sources.clone();
        let schedule = self.work.schedule.clone();
        let of_schedule = self.warnings.clone();
        move |mut ran, mut warnings| {
            warnings.append(&mut ran.outcome.warnings);
            let warnings =
                warnings.into_iter().map(|warning| Diagnostic::within(warning, &sources));
            let warnings = of_schedule.iter().cloned().chain(warnings).collect();
            Report { ran, schedule: schedule.clone(), warnings }
        }
    }
}

impl fmt::Debug for Generator {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Generator").field("schedule", &self.work.schedule).finish_non_exhaustive()
    }
}

/// How a [`Generator`] runs. No choice here changes the scene.
///
/// ```
/// # use graftal::{Generator, Grammar, Options, Schedule, Shapes};
/// # let grammar = Grammar::parse("Lot --> extrude(9) split(y) { ~3 : Floor. }*")?;
/// # let lots = Shapes::grid([20.0, 10.0], [1, 1])?;
/// let builder = Generator::builder().schedule(Schedule::PerRule).threads(1).prepare_for(&lots);
/// let scene = builder.build(&grammar)?.generate(&lots, &Options::new())?;
/// assert_eq!(scene.digest(), Generator::new(&grammar)?.generate(&lots, &Options::new())?.digest());
/// # Ok::<(), graftal::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct GeneratorBuilder {
    pub(crate) backend: Backend,
    #[cfg(feature = "wgpu")]
    device: Option<graftal_gpu_wgpu::WgpuDevice>,
    threads: usize,
    pub(crate) schedule: Schedule,
    pub(crate) scheduler: Option<Scheduler>,
    pub(crate) rules: RuleMode,
    initial: Option<KindSet>,
    matching: Option<bool>,
    no_local_grouping: bool,
    no_operator_parallelism: bool,
}

impl GeneratorBuilder {
    /// A backend that is named but not available is an error.
    pub fn backend(self, backend: Backend) -> Self {
        Self { backend, ..self }
    }

    /// Chooses [`Backend::Wgpu`], on a device of your own. It needs WebGPU's default limits and no
    /// feature. Its error handlers are left alone.
    #[cfg(feature = "wgpu")]
    pub fn device(self, device: wgpu::Device, queue: wgpu::Queue) -> Self {
        let device = Some(graftal_gpu_wgpu::WgpuDevice::new(device, queue));
        Self { backend: Backend::Wgpu, device, ..self }
    }

    /// 0, the default, is one for each core.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads, ..self }
    }

    /// How operators are gathered into execution groups.
    pub fn schedule(self, schedule: Schedule) -> Self {
        Self { schedule, ..self }
    }

    /// The default is the backend's best.
    pub fn scheduler(self, scheduler: Scheduler) -> Self {
        Self { scheduler: Some(scheduler), ..self }
    }

    /// Whether a device runs generated code or reads the grammar as data.
    pub fn rules(self, rules: RuleMode) -> Self {
        Self { rules, ..self }
    }

    /// Whether a GPU's megakernel keeps shapes in the workgroup that made them. It is on by default,
    /// and can be switched off to measure it.
    pub fn local_grouping(self, on: bool) -> Self {
        Self { no_local_grouping: !on, ..self }
    }

    /// Whether execution groups that differ only in their parameters share a kernel. By default they
    /// do on a GPU, and do not on the CPU.
    pub fn matching(self, on: bool) -> Self {
        Self { matching: Some(on), ..self }
    }

    /// Whether several lanes of a GPU share a repeat, a component split or a terminal's vertices. It
    /// is on by default, and can be switched off to measure it.
    pub fn operator_parallelism(self, on: bool) -> Self {
        Self { no_operator_parallelism: !on, ..self }
    }

    /// Makes [`build`](Self::build) compile the kernels that shapes like these need, so that the first
    /// run need not.
    pub fn prepare_for(self, shapes: &Shapes) -> Self {
        Self { initial: Some(shapes.footprints.kinds()), ..self }
    }

    fn open(&self) -> Result<Engine, diagnostic::Diagnostic> {
        #[cfg(feature = "wgpu")]
        if let (Backend::Wgpu, Some(device)) = (self.backend, &self.device) {
            return Ok(Engine::on_wgpu(device.clone(), self.threads));
        }
        self.backend.open(self.threads)
    }

    fn work(&self, grammar: &Grammar) -> Work {
        let plan = self.plan(grammar);
        let schedule = self.schedule.clone();
        Work { graph: grammar.graph.clone(), plan, schedule }
    }

    fn plan(&self, grammar: &Grammar) -> Plan {
        Plan {
            scheduler: self.scheduler.map(Scheduler::to_core),
            rules: self.rules.to_core(),
            initial: self.initial.unwrap_or(KindSet::INITIAL),
            matching: self.matching,
            local_grouping: !self.no_local_grouping,
            operator_parallelism: !self.no_operator_parallelism,
            ..Plan::new(Strategy::Fused.schedule(&grammar.graph))
        }
    }

    /// The shaders that would run the grammar on a device with WebGPU's default limits, each after a
    /// comment that numbers it. This needs no device.
    #[cfg(feature = "wgpu")]
    pub fn to_wgsl(&self, grammar: &Grammar) -> Result<String, Error> {
        self.print(grammar, "wgpu", Limits::WEBGPU, |shader| Ok(shader.source.clone()))
    }

    /// The CUDA C++ that would run the grammar on a large GPU, each kernel after a comment that numbers
    /// it. This needs no device.
    #[cfg(feature = "cuda")]
    pub fn to_cuda(&self, grammar: &Grammar) -> Result<String, Error> {
        let translate = |shader: &_| Ok(graftal_gpu_cuda::source::translate(shader)?.text);
        self.print(grammar, "cuda", graftal_gpu_cuda::LIMITS, translate)
    }

    #[cfg(any(feature = "cuda", feature = "wgpu"))]
    fn print(
        &self,
        grammar: &Grammar,
        backend: &str,
        limits: Limits,
        text: impl Fn(&Shader) -> Result<String, diagnostic::Diagnostic>,
    ) -> Result<String, Error> {
        let failed = |error| Error::within(error, &grammar.sources);
        let target = graftal_gpu_common::Tuning::new(limits).target();
        self.check_schedule(grammar)?;
        let device = graftal_core::schedule::Processor::Device;
        let plan = self.schedule.complete(&self.plan(grammar), &grammar.graph, backend, device);
        let compiled = graftal_gpu_common::compile::compile(&grammar.graph, &plan, target);
        let shaders = compiled.map_err(failed)?.network.shaders;
        if shaders.is_empty() {
            return Ok("// No shader: all of this grammar runs in the host stage.\n".into());
        }
        let numbered = shaders.iter().zip(1..).map(|(shader, number)| {
            Ok(format!(
                "// Shader {number} of {}\n{}\n",
                shaders.len(),
                text(shader).map_err(failed)?
            ))
        });
        numbered.collect()
    }

    fn check_schedule(&self, grammar: &Grammar) -> Result<Vec<Diagnostic>, Error> {
        if let Schedule::Tuned(tuned) = &self.schedule {
            tuned.check(grammar)
        } else {
            Ok(Vec::new())
        }
    }

    /// Opens the backend. A tuned schedule for another grammar is an error.
    pub fn build(self, grammar: &Grammar) -> Result<Generator, Error> {
        if self.threads > MAX_THREADS {
            let message = format!("cannot start {} threads", self.threads);
            let hint = format!("ask for at most {MAX_THREADS}");
            return Err(Error::plain(diagnostic::Diagnostic::error(message).hint(hint)));
        }
        let warnings = self.check_schedule(grammar)?;
        let mut engine = self.open().map_err(Error::plain)?;
        let work = self.work(grammar);
        if let Some(kinds) = self.initial {
            engine.prepare(&work, kinds).map_err(|error| Error::within(error, &grammar.sources))?;
        }
        Ok(Generator {
            grammar: grammar.clone(),
            work,
            engine,
            #[cfg(any(feature = "cuda", feature = "wgpu"))]
            auto: (self.backend == Backend::Auto)
                .then(|| Auto::new(move || crate::devices::open_hardware(self.threads))),
            warnings,
        })
    }
}
