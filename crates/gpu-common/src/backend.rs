//! A [`Backend`] for any [`Device`].

use std::sync::Arc;

use graftal_core::backend::{Backend, Choices, Outcome, Plan, Scheduler, not_compiled};
use graftal_core::diagnostic::Diagnostic;
use graftal_core::graph::Graph;
use graftal_core::input::Input;
use graftal_core::scene::{Scene, TERMINAL_WORDS, Terminal};
use graftal_core::schedule::Processor;
use graftal_core::trace::{self, Activity};
use graftal_host::stage::{Host, Run, RunCache};

use crate::compile::{self, plan_shader};
use crate::device::{Command, Shader};
use crate::pipelines::Pipelines;
use crate::schedule::{Derivation, Loaded, Memory, Page, Pages, RunState};
use crate::search::SearchMemory;
use crate::strings::{DeviceStrings, StringMemory};
use crate::{Device, Tuning};

/// The terminals of one download, which bounds the memory that the copy takes on its way.
const DOWNLOAD_TERMINALS: usize = 1 << 18;

pub struct Gpu<D: Device> {
    device: D,
    tuning: Tuning,
    host: Host,
    pipelines: Pipelines<D>,
    strings: StringMemory<D>,
    search: SearchMemory<D>,
    loaded: Option<(Arc<Graph>, RunCache, Loaded<D>)>,
    memory: Memory<D>,
    pages: Pages<D>,
}

impl<D: Device> Gpu<D> {
    /// The host stage runs on this many threads; 0 is one for each core.
    pub fn new(device: D, threads: usize) -> Self {
        let tuning = Tuning::new(device.limits());
        let (pipelines, memory, pages) = Default::default();
        Self {
            device,
            tuning,
            host: Host::new(threads),
            pipelines,
            strings: StringMemory::default(),
            search: SearchMemory::default(),
            loaded: None,
            memory,
            pages,
        }
    }

    pub fn tuned(mut self, change: impl FnOnce(&mut Tuning)) -> Self {
        change(&mut self.tuning);
        Self { loaded: None, ..self }
    }

    pub fn device_mut(&mut self) -> &mut D {
        &mut self.device
    }

    /// How many shaders the device has had to compile so far.
    pub fn shaders_compiled(&self) -> u64 {
        self.pipelines.compiled
    }

    /// Compiles a shader, unless it has been compiled before.
    pub fn pipeline(&mut self, shader: &Shader) -> Result<D::Pipeline, Diagnostic> {
        self.pipelines.get(&mut self.device, shader)
    }

    /// The last run without a copy to the host: the scene with the host stage's terminals alone, and the
    /// pages that kernels filled. The backend does not touch those again.
    pub fn take_pages(&mut self) -> (Scene, Vec<Page<D::Buffer>>) {
        (self.host.take_scene(), self.pages.hand_out())
    }

    /// Lets later runs fill these pages.
    pub fn recycle_pages(&mut self, pages: impl IntoIterator<Item = Page<D::Buffer>>) {
        self.pages.give_back(pages);
    }

    /// Copies pages to the host.
    pub fn download(
        device: &mut D,
        pages: &[Page<D::Buffer>],
    ) -> Result<Vec<Vec<Terminal>>, Diagnostic> {
        let _span = trace::span(Activity::Transfer, || "download the terminals".into());
        let mut copies = Vec::new();
        for Page { buffer, terminals, .. } in pages {
            for first in (0..*terminals as usize).step_by(DOWNLOAD_TERMINALS) {
                let range = first * TERMINAL_WORDS
                    ..(first + DOWNLOAD_TERMINALS).min(*terminals as usize) * TERMINAL_WORDS;
                let words =
                    device.execute(&[Command::Download { from: buffer, range }])?.swap_remove(0);
                copies.push(
                    words
                        .as_chunks::<TERMINAL_WORDS>()
                        .0
                        .iter()
                        .map(|&words| bytemuck::cast(words))
                        .collect(),
                );
            }
        }
        Ok(copies)
    }
}

impl<D: Device> Backend for Gpu<D> {
    fn name(&self) -> &'static str {
        D::BACKEND
    }

    fn device(&self) -> String {
        self.device.describe()
    }

    fn choices(&self) -> Choices {
        let mut lanes = compile::WORKGROUP_SIZES.to_vec();
        lanes.sort_by_key(|&lanes| lanes != self.tuning.lanes);
        let schedulers = compile::schedulers(self.tuning.limits).to_vec();
        Choices { processor: Processor::Device, schedulers, lanes, matching: vec![true, false] }
    }

    fn compile(&mut self, graph: &Arc<Graph>, plan: &Plan) -> Result<(), Diagnostic> {
        let _span = trace::span(Activity::Compile, || "compile kernels".into());
        self.loaded = None;
        let compiled = Arc::new(compile::compile(graph, plan, self.tuning.target())?);
        let network = &compiled.network;
        let planner = plan_shader();
        self.pipelines.trim(&network.shaders);
        let workers =
            network.shaders.iter().map(|shader| self.pipeline(shader)).collect::<Result<_, _>>()?;
        // Without cycles one sweep over the queues does everything. Empty rounds cost little.
        let rounds = match (compiled.scheduler, network.cyclic) {
            (Scheduler::Multipass, false) => 1,
            (Scheduler::Multipass, true) => 4,
            (Scheduler::Megakernel, _) => 16,
        };
        let traffic = vec![0; network.queue_specs.len()];
        self.loaded = Some((
            graph.clone(),
            RunCache::default(),
            Loaded { plan: self.pipeline(&planner)?, compiled, workers, rounds, traffic },
        ));
        Ok(())
    }

    fn generate(&mut self, input: &Input) -> Result<Outcome, Diagnostic> {
        let (graph, cache, loaded) = self.loaded.as_mut().ok_or_else(not_compiled)?;
        self.pages.reset();
        let compiled = loaded.compiled.clone();
        let mut run = Run::new(&self.host, graph, &compiled.program, cache, input)?;
        let Self { device, tuning, host, pipelines, strings, search, memory, pages, .. } = self;
        let tuning = Tuning { lanes: compiled.lanes, ..*tuning };
        let mut derived = host.begin();
        let mut derivation = Derivation {
            device,
            tuning,
            run_state: RunState::new(loaded),
            loaded,
            memory,
            pages,
            pipelines,
            search,
            run: &mut run,
            stats: Default::default(),
        };
        let faults = derivation.run_phases(host, &mut derived);
        let stats = derivation.stats;
        let finished = faults.and_then(|faults| {
            if faults.iter().any(|fault| fault.cause.is_fatal()) {
                run.judge(Outcome::default(), faults.clone())?;
            }
            let on_device = pages.terminals();
            let mut strings = DeviceStrings {
                device,
                tuning,
                pipelines,
                memory: strings,
                pages,
                stats: Default::default(),
                held: None,
            };
            let mut outcome = host.finish(&run, derived, &mut strings)?;
            outcome.stats.add(&strings.stats);
            outcome.stats.add(&stats);
            if graph.attribute_records_per_terminal() == 0 {
                outcome.kernel_terminals += on_device;
                outcome.terminals += on_device;
            } else {
                // Only the host can trim, so these records cannot stay on the device.
                let drawn = pages.terminals() - on_device;
                let full = pages.hand_out();
                let records = Self::download(device, &full);
                pages.give_back(full);
                outcome.terminals -= drawn;
                outcome.kernel_terminals -= drawn;
                host.absorb(&run, records?, &mut outcome);
            }
            outcome.stats.peak_bytes = outcome.stats.peak_bytes.max(pages.bytes());
            outcome.scheduler = Some(compiled.scheduler);
            run.judge(outcome, faults)
        });
        finished.inspect_err(|_| {
            self.pages.reset();
            self.host.take_scene();
        })
    }

    fn take_scene(&mut self) -> Result<Scene, Diagnostic> {
        let (mut scene, pages) = self.take_pages();
        let copies = Self::download(&mut self.device, &pages);
        self.recycle_pages(pages);
        scene.pages.extend(copies?);
        Ok(scene)
    }
}
