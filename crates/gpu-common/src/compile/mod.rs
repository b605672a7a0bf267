//! From a graph to what a device runs: shaders, constants, and a network of queues.
//!
//! *Compiled* rules get generated code, and a queue for each kernel. *Interpreted* rules get one fixed
//! shader, bytecode, and a queue for each kind of operator. The schedulers see only the network.
//!
//! A record that must wait, for a phase, for answers or for the host stage, goes to a *holding* queue instead. No launch serves
//! those: the host empties them.

mod bytecode;
mod compiled;
mod print;
mod recompute;
mod shader;
mod usage;

use std::collections::BTreeSet;
use std::ops::Range;

use graftal_core::backend::{Plan, Rules, Scheduler};
use graftal_core::diagnostic::Diagnostic;
use graftal_core::graph::{Graph, NodeId};
use graftal_core::kernel::{self, Kernel, KernelId, Program, Statement};

pub use shader::{plan_shader, saved_stack_quads};

use crate::device::{Limits, Shader};
use crate::layout::{QUAD, Queue};

/// Lavapipe ends an invocation's loops after 65,535 turns in all, and GPUs have watchdogs. A workgroup
/// takes batches up to the budget, and then one more may run.
pub const LOOP_BUDGET: u32 = 40_000;
const MAX_BATCH_COST: u32 = 20_000;

/// Bounds on one kernel: its operators, the turns of a loop, and the shapes of one record. The first
/// that gives kernels within the device's limits is taken.
const BOUNDS: [(u32, u32, u32); 3] = [(200, 8, 2048), (40, 4, 64), (2, 2, 2)];

pub(crate) const WORKGROUP_SIZES: [u32; 3] = [64, 128, 256];

/// What the shaders are made for.
#[derive(Clone, Copy, Debug)]
pub struct Target {
    pub limits: Limits,
    /// The lanes of a workgroup: 64, 128 or 256.
    pub lanes: u32,
    /// See [`kernel::Options::trip_cost`].
    pub trip_cost: u32,
}

/// One queue, apart from its memory.
#[derive(Clone, Debug)]
pub struct QueueSpec {
    /// Has the fields up to `parameters` filled in.
    pub queue: Queue,
    /// The most records that one batch, of any queue, adds to it.
    pub inflow: u32,
    /// A node whose shapes wait here, for messages.
    pub node: NodeId,
}

impl QueueSpec {
    /// Twice what a batch can need: the host fills at most half, so one batch always finds room.
    pub fn least_capacity(&self) -> u32 {
        2 * self.inflow.max(self.queue.batch_records)
    }
}

/// How a record enters a queue.
#[derive(Clone, Copy, Debug)]
pub struct Entrance {
    pub queue_spec: usize,
    /// A word that goes before the record's own.
    pub prefix: Option<u32>,
}

/// Queues that one dispatch serves: one under the multipass scheduler, and under the megakernel all
/// whose kernels fit in one shader.
#[derive(Clone, Debug)]
pub struct Launch {
    pub queues: Range<u32>,
    pub shader: usize,
}

#[derive(Clone, Debug, Default)]
pub struct Network {
    pub queue_specs: Vec<QueueSpec>,
    /// How many of them launches serve. The holding queues follow.
    pub served: usize,
    /// By kernel. A sink has none.
    pub entrances: Vec<Option<Entrance>>,
    /// By kernel: where its records wait, if any do. A prefix is the kernel's number.
    pub holds: Vec<Option<Entrance>>,
    pub shaders: Vec<Shader>,
    /// A round is each of these once.
    pub launches: Vec<Launch>,
    pub constants: Vec<u32>,
    /// The most terminals of one batch.
    pub outflow: u32,
    /// Whether some queue feeds itself or an earlier one.
    pub cyclic: bool,
}

pub struct Compiled {
    pub program: Program,
    pub network: Network,
    pub scheduler: Scheduler,
    /// Those of a workgroup.
    pub lanes: u32,
    pub rules: Rules,
    pub local_grouping: bool,
    /// Whether one launch runs its queues until they are empty.
    pub resident: bool,
}

impl Compiled {
    /// A resident workgroup also keeps batches that found no room on its stack.
    pub(crate) fn has_stacks(&self) -> bool {
        self.local_grouping || self.resident
    }
}

/// The choices that shape a shader.
#[derive(Clone, Copy)]
struct Choices {
    target: Target,
    scheduler: Scheduler,
    local_grouping: bool,
    resident: bool,
}

/// The fields that a kernel runs on: all but its queries.
pub(crate) fn working_fields(kernel: &Kernel) -> usize {
    kernel.queries().next().map_or(kernel.fields.len(), |(first, _)| first)
}

/// The kernels that have code.
fn running(program: &Program) -> impl Iterator<Item = (KernelId, &Kernel)> {
    (0..).map(KernelId).zip(&program.kernels).filter(|(_, kernel)| kernel.sink().is_none())
}

/// The better one first. A software device has no fast memory to keep children in, and runs every kernel
/// of a shader for each batch.
pub(crate) fn schedulers(limits: Limits) -> [Scheduler; 2] {
    match limits.workgroup_memory_is_fast {
        true => [Scheduler::Megakernel, Scheduler::Multipass],
        false => [Scheduler::Multipass, Scheduler::Megakernel],
    }
}

/// Needs no device, so that the code can be printed and checked anywhere.
pub fn compile(graph: &Graph, plan: &Plan, target: Target) -> Result<Compiled, Diagnostic> {
    let lanes = plan.lanes.filter(|lanes| WORKGROUP_SIZES.contains(lanes)).unwrap_or(target.lanes);
    let target = Target { lanes, ..target };
    let scheduler = plan.scheduler.unwrap_or(schedulers(target.limits)[0]);
    let local_grouping = plan.local_grouping && scheduler == Scheduler::Megakernel;
    let resident = target.limits.resident_workgroups && scheduler == Scheduler::Megakernel;
    let choices = Choices { target, scheduler, local_grouping, resident };
    // A shape that is handed back makes a wide record. Where no bounds make those fit, kernels return nothing.
    let attempts =
        [Some(target.trip_cost), None].map(|trip_cost| BOUNDS.map(|bounds| (trip_cost, bounds)));
    for &(trip_cost, (operators, turns, fan_out)) in attempts.as_flattened() {
        // Interpreted groups share their kernels anyway.
        let matching = plan.rules == Rules::Compiled && plan.matching.unwrap_or(true);
        // An operator makes about four accesses.
        let operators = operators.min(target.limits.shader_accesses / 4);
        let options = kernel::Options {
            initial: plan.initial,
            initial_uvs: true,
            operators,
            turns,
            fan_out,
            matching,
            spread: plan.operator_parallelism,
            roll: true,
            trip_cost,
        };
        let program = kernel::lower(graph, &plan.schedule, options);
        let network = match plan.rules {
            Rules::Compiled => Some(compiled::network(&program, choices)),
            Rules::Interpreted => bytecode::network(graph, &program, choices),
        };
        if let Some(network) = network.filter(|network| network.fits(target.limits)) {
            return Ok(Compiled {
                program,
                network,
                scheduler,
                rules: plan.rules,
                lanes,
                local_grouping,
                resident,
            });
        }
    }
    Err(Diagnostic::error("the grammar is too large for this device: its queues or one of its operators do not fit")
        .hint("try `--schedule fused`, the other `--rules`, or `--backend cpu`, which gives the same scene"))
}

impl Network {
    /// The words of all rings at their least capacity.
    pub fn least_words(&self) -> usize {
        let words = |queue_spec: &QueueSpec| {
            2 * queue_spec.least_capacity() as usize * queue_spec.queue.quads as usize * QUAD
        };
        self.queue_specs.iter().map(words).sum()
    }

    /// The quads of a slab that can save a stack and has room for any one batch.
    pub(crate) fn least_slab_quads(&self, limits: Limits) -> u32 {
        let batch = |QueueSpec { queue, .. }: &QueueSpec| queue.batch_records * queue.quads;
        saved_stack_quads(limits)
            + self.queue_specs[..self.served].iter().map(batch).max().unwrap_or(0)
    }

    fn fits(&self, limits: Limits) -> bool {
        let fits = |queue_spec: &QueueSpec| {
            queue_spec.queue.cost <= MAX_BATCH_COST
                && shader::ports_fit(queue_spec.queue.ports, limits)
        };
        // The workgroups' slabs take at most a quarter of the buffer.
        self.least_words() <= limits.buffer_words / 4 * 3
            && self.launches.len() * self.least_slab_quads(limits) as usize * QUAD
                <= limits.buffer_words / 4
            && self.queue_specs.iter().all(fits)
    }

    /// Adds words to the constants, and returns where they start.
    fn add_constants(&mut self, words: impl IntoIterator<Item = u32>) -> u32 {
        let start = self.constants.len() as u32;
        self.constants.extend(words);
        start
    }

    /// Adds the holding queues, after all others. If they are `shared`, there is one for each sink and one for the rest.
    fn add_holds(&mut self, program: &Program, shared: bool, target: Target) {
        (self.served, self.holds) = (self.queue_specs.len(), vec![None; program.kernels.len()]);
        let mut held = BTreeSet::new();
        for (source, kernel) in running(program) {
            kernel.walk(|statement| {
                if let Statement::Enqueue { kernel, .. } = *statement {
                    held.extend(program.is_held(source, kernel).then_some(kernel));
                }
            });
        }
        let mut common = None;
        for id in held {
            let kernel = program.kernel(id);
            let prefix = (shared && kernel.sink().is_none()).then_some(id.0);
            let words = usize::from(prefix.is_some()) + kernel.fields.len();
            let own = QueueSpec::new(kernel.entry.node, words, 1, target);
            let next = self.queue_specs.len();
            let queue_spec = if prefix.is_some() { *common.get_or_insert(next) } else { next };
            match self.queue_specs.get_mut(queue_spec) {
                Some(QueueSpec { queue, .. }) => queue.quads = queue.quads.max(own.queue.quads),
                None => self.queue_specs.push(own),
            }
            self.holds[id.index()] = Some(Entrance { queue_spec, prefix });
        }
    }

    /// Where the kernel `source` puts a record for `target`.
    fn way(&self, program: &Program, source: KernelId, target: KernelId) -> Entrance {
        let ways = if program.is_held(source, target) { &self.holds } else { &self.entrances };
        ways[target.index()].expect("every enqueue has a queue")
    }

    /// Notes what one batch of the kernel `id` can make, which runs at the queue `source`.
    fn add_flows(&mut self, program: &Program, id: KernelId, source: usize, usage: &usage::Usage) {
        let Queue { batch_records, lanes, .. } = self.queue_specs[source].queue;
        let mut flows = vec![0; self.queue_specs.len()];
        for (kernel, records) in &usage.records {
            flows[self.way(program, id, *kernel).queue_spec] += records * batch_records * lanes;
        }
        for (index, (queue_spec, flow)) in self.queue_specs.iter_mut().zip(flows).enumerate() {
            queue_spec.inflow = queue_spec.inflow.max(flow);
            self.cyclic |= flow > 0 && index <= source;
        }
        self.outflow = self.outflow.max(usage.terminals * batch_records * lanes);
    }
}

impl QueueSpec {
    fn new(node: NodeId, words: usize, lanes: u32, target: Target) -> Self {
        let queue = Queue {
            quads: words.div_ceil(QUAD).max(1) as u32,
            lanes,
            batch_records: target.lanes / lanes,
            ..Queue::default()
        };
        Self { queue, inflow: 0, node }
    }

    /// The loop turns of the scheduler's own code for one batch.
    fn overhead(&self) -> u32 {
        2 * self.queue.ports + self.queue.quads + 48
    }
}
