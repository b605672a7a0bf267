//! The vector evaluator: runs a schedule's kernels over columns of shapes.
//!
//! A batch is [`LANES`] records of one queue, stored a column for each field. Each instruction of the
//! kernel runs over the whole batch before the next one starts, so the cost of dispatching it is
//! shared by all lanes, and everything stays in the first-level cache. Terminals are transposed from
//! columns to records in registers, and streamed past the cache.
//!
//! Each thread is a small persistent megakernel: it has its own queues, and always runs the deepest
//! one that holds a full batch.

mod code;
mod columns;
mod emit;
mod execute;
mod instruction_set;
mod lanes;
mod queues;
mod search;

use std::sync::Arc;

use graftal_core::backend::{Backend, Choices, Outcome, Plan, Scheduler, not_compiled};
use graftal_core::diagnostic::Diagnostic;
use graftal_core::graph::Graph;
use graftal_core::input::Input;
use graftal_core::kernel::{self, Program};
use graftal_core::scene::Scene;
use graftal_core::schedule::Processor;
use graftal_core::trace::{self, Activity};

use code::LazyKernel;
use columns::LANES;
use execute::Machine;
use graftal_host::stage::{Host, Run, RunCache};
use graftal_host::strings::ParallelStrings;
pub use instruction_set::InstructionSet;

/// The shapes that one kernel may take in a row, [`LANES`] at a time. More of them keep its code in the
/// cache and the branch predictor, and push its children out.
const BATCH_SIZES: [u32; 3] = [LANES as u32, 4 * LANES as u32, 16 * LANES as u32];

struct Compiled {
    graph: Arc<Graph>,
    plan: Plan,
    /// See [`kernel::Options::initial_uvs`].
    initial_uvs: bool,
    program: Program,
    cache: RunCache,
}

pub struct Vector {
    host: Host,
    instruction_set: InstructionSet,
    bounds: kernel::Options,
    /// Backends that have been split from one share this.
    compiled: Option<Arc<Compiled>>,
    /// One for each thread.
    machines: Vec<Machine>,
    strings: ParallelStrings,
}

impl Vector {
    /// With 0 threads it uses all cores. It takes the widest instructions that the processor has.
    pub fn new(threads: usize) -> Self {
        let instruction_set = InstructionSet::best();
        let bounds = kernel::Options::default();
        Self {
            host: Host::new(threads),
            instruction_set,
            bounds,
            compiled: None,
            machines: Vec::new(),
            strings: ParallelStrings::default(),
        }
    }

    pub fn with_instruction_set(self, instruction_set: InstructionSet) -> Self {
        Self { instruction_set, compiled: None, ..self }
    }

    /// Sets the bounds on one kernel.
    pub fn with_bounds(self, bounds: kernel::Options) -> Self {
        Self { bounds, compiled: None, ..self }
    }

    fn compile_for(&mut self, graph: Arc<Graph>, plan: Plan, initial_uvs: bool) {
        let _span = trace::span(Activity::Compile, || "compile kernels".into());
        // Looking a constant up costs a column as much as computing with it, so matching is off unless asked for.
        let matching = plan.matching.unwrap_or(self.bounds.matching);
        let options = kernel::Options {
            initial: plan.initial,
            initial_uvs,
            matching,
            spread: false,
            ..self.bounds
        };
        let program = kernel::lower_unplaced(&graph, &plan.schedule, options);
        let code: Arc<[LazyKernel]> = program.kernels.iter().map(LazyKernel::new).collect();
        let lanes = plan.lanes.filter(|lanes| BATCH_SIZES.contains(lanes));
        let streak = lanes.map_or(1, |lanes| lanes as usize / LANES);
        self.machines = (0..self.host.threads())
            .map(|_| Machine::new(self.instruction_set, code.clone()).with_streak(streak))
            .collect();
        self.compiled = Some(Arc::new(Compiled {
            graph,
            plan,
            initial_uvs,
            program,
            cache: RunCache::default(),
        }));
    }
}

impl Backend for Vector {
    fn name(&self) -> &'static str {
        "cpu"
    }

    fn device(&self) -> String {
        self.host.describe(self.instruction_set.name())
    }

    fn choices(&self) -> Choices {
        Choices {
            processor: Processor::Cpu,
            schedulers: vec![Scheduler::Megakernel],
            lanes: BATCH_SIZES.into(),
            matching: vec![self.bounds.matching, !self.bounds.matching],
        }
    }

    fn compile(&mut self, graph: &Arc<Graph>, plan: &Plan) -> Result<(), Diagnostic> {
        self.compile_for(graph.clone(), plan.clone(), false);
        Ok(())
    }

    fn split(&self) -> Vec<Box<dyn Backend>> {
        let alone = |(host, machine): (Host, &Machine)| {
            let machines = vec![machine.for_chunks()];
            let compiled = self.compiled.clone();
            Box::new(Self {
                host,
                compiled,
                machines,
                strings: ParallelStrings::default(),
                ..*self
            }) as _
        };
        self.host.split().zip(&self.machines).map(alone).collect()
    }

    fn generate(&mut self, input: &Input) -> Result<Outcome, Diagnostic> {
        // Few inputs have texture coordinates of their own, and kernels that need not carry any are much smaller.
        let is_unfit = |compiled: &mut Arc<Compiled>| {
            !compiled.initial_uvs
                && input.shapes.iter().any(|shape| compiled.graph.starts_with_uvs(&shape.geometry))
        };
        if let Some(unfit) = self.compiled.take_if(is_unfit) {
            self.compile_for(unfit.graph.clone(), unfit.plan.clone(), true);
        }
        let Compiled { graph, program, cache, .. } =
            self.compiled.as_deref().ok_or_else(not_compiled)?;
        let mut run = Run::new(&self.host, graph, program, cache, input)?;
        let outcome = self.host.derive(&mut run, &mut self.machines, &mut self.strings)?;
        Ok(Outcome { scheduler: Some(Scheduler::Megakernel), ..outcome })
    }

    fn take_scene(&mut self) -> Result<Scene, Diagnostic> {
        Ok(self.host.take_scene())
    }

    fn recycle(&mut self, scene: Scene) {
        self.host.recycle(scene);
    }
}
