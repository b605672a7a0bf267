//! The one interface between a graph and whatever runs it.

use std::sync::Arc;
use std::time::Duration;

use crate::diagnostic::Diagnostic;
use crate::graph::{Graph, KindSet};
use crate::input::Input;
use crate::scene::Scene;
use crate::schedule::{Processor, Schedule};

/// How execution groups get their turn.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Scheduler {
    /// One launch for each group that has shapes waiting, until none has.
    Multipass,
    /// Workers stay alive and take one batch after another, of any group.
    Megakernel,
}

/// Whether a device runs generated code, or fixed kernels that read the grammar as data.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Rules {
    #[default]
    Compiled,
    Interpreted,
}

/// How to run a graph. No choice here changes the scene.
#[derive(Clone, Debug, PartialEq)]
pub struct Plan {
    pub schedule: Schedule,
    /// `None` leaves the choice to the backend.
    pub scheduler: Option<Scheduler>,
    /// A device's workgroup size, or the CPU's batch size. `None`, or a size that is not among the
    /// backend's [`Choices`], leaves the choice to the backend.
    pub lanes: Option<u32>,
    pub rules: Rules,
    /// The kinds of initial shape to prepare for. Fewer kinds need fewer kernels; any still runs.
    pub initial: KindSet,
    /// Whether operator-homomorphic groups share a kernel. `None` leaves the choice to the backend.
    pub matching: Option<bool>,
    /// Whether a device's megakernel keeps children in the workgroup that made them.
    pub local_grouping: bool,
    /// Whether several lanes of a device may share a repeat, a component split or a terminal's vertices.
    pub operator_parallelism: bool,
}

impl Plan {
    pub fn new(schedule: Schedule) -> Self {
        Self {
            schedule,
            scheduler: None,
            lanes: None,
            rules: Rules::default(),
            initial: KindSet::INITIAL,
            matching: None,
            local_grouping: true,
            operator_parallelism: true,
        }
    }
}

/// The settings of a [`Plan`] that make a difference to a backend. Each list starts with its default.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Choices {
    pub processor: Processor,
    pub schedulers: Vec<Scheduler>,
    pub lanes: Vec<u32>,
    pub matching: Vec<bool>,
}

impl Choices {
    /// The plan with the defaults that it leaves to the backend.
    pub fn fill(&self, plan: &Plan) -> Plan {
        Plan {
            scheduler: plan.scheduler.or(self.schedulers.first().copied()),
            lanes: plan.lanes.or(self.lanes.first().copied()),
            matching: plan.matching.or(self.matching.first().copied()),
            ..plan.clone()
        }
    }
}

/// What happened in one run.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Outcome {
    pub terminals: u64,
    /// The terminals that kernels made, not the host stage.
    pub kernel_terminals: u64,
    /// About how many shapes the CPU has made on the way, as [`Limits::max_steps`](crate::input::Limits::max_steps) counts them.
    pub steps: u64,
    /// The terminals and attribute records that have earned further steps.
    pub records: u64,
    /// The scheduler that really ran, if the backend has any.
    pub scheduler: Option<Scheduler>,
    pub stats: Stats,
    /// Sorted, each once.
    pub warnings: Vec<Diagnostic>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Stats {
    pub kernel_count: u64,
    /// Kernel launches on a device; batches on the CPU.
    pub launches: u64,
    /// Times that the host waited for a device's answer.
    pub readbacks: u64,
    pub phases: u64,
    /// Bytes written to queues that all workers share.
    pub global_queue_bytes: u64,
    /// Bytes that stayed in a workgroup's own queues, in its memory or in its slab.
    pub local_queue_bytes: u64,
    /// Atomic operations on a device's global memory.
    pub global_atomics: u64,
    /// Lanes that held a shape, and lanes in all, summed over the batches.
    pub busy_lanes: u64,
    pub lanes: u64,
    /// The most memory that queues and terminals took.
    pub peak_bytes: u64,
    /// The shapes that kernels have handed back to the host stage.
    pub handed_back: u64,
    /// The time that threads spent in the host stage, summed over the threads. Idle time does not count.
    pub host_stage: Duration,
    /// The same for kernels. For a device, and for the strings of L-systems, it is the time that the host waited.
    pub kernels: Duration,
}

impl Stats {
    /// Adds the counts of work that was done beside this.
    pub fn add(&mut self, other: &Self) {
        self.launches += other.launches;
        self.readbacks += other.readbacks;
        self.global_queue_bytes += other.global_queue_bytes;
        self.local_queue_bytes += other.local_queue_bytes;
        self.global_atomics += other.global_atomics;
        self.busy_lanes += other.busy_lanes;
        self.lanes += other.lanes;
        self.peak_bytes += other.peak_bytes;
        self.handed_back += other.handed_back;
        self.host_stage += other.host_stage;
        self.kernels += other.kernels;
    }

    /// The share of lanes that held a shape, if any kernel ran.
    pub fn lane_occupancy(&self) -> Option<f64> {
        (self.lanes > 0).then(|| self.busy_lanes as f64 / self.lanes as f64)
    }
}

/// Runs operator graphs. For one graph and input, all backends give the same scene, bit for bit.
pub trait Backend: Send {
    /// The name that `--backend` takes.
    fn name(&self) -> &'static str;

    /// The hardware, in words for people.
    fn device(&self) -> String;

    fn choices(&self) -> Choices {
        Choices::default()
    }

    /// Makes `graph` the one that [`generate`](Self::generate) runs.
    fn compile(&mut self, graph: &Arc<Graph>, plan: &Plan) -> Result<(), Diagnostic>;

    /// A backend for each of its threads, with the same kernels and buffers, which generates on the caller's thread
    /// alone. A device has none.
    fn split(&self) -> Vec<Box<dyn Backend>> {
        Vec::new()
    }

    /// Derives every terminal into the backend's memory, in place of those of the last run.
    fn generate(&mut self, input: &Input) -> Result<Outcome, Diagnostic>;

    /// Hands out the terminals of the last run.
    fn take_scene(&mut self) -> Result<Scene, Diagnostic>;

    /// Takes back the buffers of a scene that is no longer needed, for the next run to fill.
    fn recycle(&mut self, scene: Scene) {
        drop(scene);
    }
}

/// The error of a backend that is told to generate before it has compiled anything.
pub fn not_compiled() -> Diagnostic {
    Diagnostic::error("the backend has no graph to run").hint("call `compile` before `generate`")
}
