//! One thread's loop. It always does the deepest work that it has, so that few shapes are waiting at
//! any time and those are in cache.

use std::sync::atomic::Ordering::Relaxed;

use graftal_core::fault::Cause;
use graftal_core::formulas::Occluder;
use graftal_core::graph::{Graph, NodeId, Operator};
use graftal_core::input::Input;
use graftal_core::kernel::{Facet, KernelId};
use graftal_core::lsystem::{AxiomShape, StringOp, Strings};
use graftal_core::mesh::Geometry;
use graftal_core::scene::{Note, Terminal, mesh_bytes};

use super::handover::{Encoder, Start};
use super::stopwatch::{Occupation, Stopwatch};
use super::trace_track::{TraceTrack, Turn};
use super::worker_pool::WorkerPool;
use super::{Output, Run, lock};
use crate::interpreter::{Caches, Evaluator, Pending, Sink, Step};
use crate::occluders::Attachments;
use crate::shape::{Defaults, HostShape};
use crate::strings::StartedLSystem;
use crate::strings::sequential::derive_in_order;

/// A worker adds its counts to the run's, and checks the limits, after this many terminals or steps.
const REPORT_EVERY: u64 = 1 << 14;

/// A worker tells how far it has come after this many operators or batches.
const PROGRESS_EVERY: u64 = 256;

/// An operator in the host stage takes many times as long as a shape in a kernel, and counts as this many steps. So a
/// derivation that leads nowhere ends about as soon there.
const HOST_STEP: u64 = 8;

/// For each terminal, occluder and initial shape, the host stage has this many operators free of that count.
const FREE_OPERATORS: u64 = 256;

/// A shape passes at most this many operators before its worker looks at the limits and at the other workers again.
const OPERATORS_IN_A_ROW: u32 = 32;

/// What takes over the shapes that the host stage hands on. Each thread has its own.
pub trait Kernels: Send {
    /// Waiting records on their way to another thread.
    type Parcel: Send;

    /// Whether it leaves out the terminals of [neighbours](graftal_core::neighbours), and ends their derivation
    /// where they would ask. If not, neighbours stay in the host stage.
    const TAKES_NEIGHBOURS: bool = false;

    /// Called before each phase. Until then the records of its kernels must wait.
    fn begin(&mut self, _: &Run) {}

    /// Takes one record: a word for each of the kernel's fields.
    fn accept(&mut self, kernel: KernelId, record: &[u32]);

    /// The node at which the deepest full batch starts. What is to return to the host counts as deeper than any node.
    fn deepest_full_batch(&self) -> Option<NodeId>;

    /// Whether it has any batch to run, full or not.
    fn has_batch(&self) -> bool;

    /// The records that the present phase has still to run.
    fn waiting(&self) -> usize;

    /// Runs one batch, a full one if there is any, and returns the node at which it started.
    fn run_batch(&mut self, run: &Run, output: &mut Output) -> Option<NodeId>;

    /// Gives up some of its work, if it has enough.
    fn spare(&mut self, output: &mut Output) -> Option<Self::Parcel>;

    fn adopt(&mut self, parcel: Self::Parcel);

    /// Called when the thread's part in a phase is over, also after a fault.
    fn finish(&mut self, _: &Run, _: &mut Output) {}
}

pub(super) enum Task<P> {
    Shapes(Vec<Pending>),
    Records(P),
}

pub(super) struct Worker<'a, 'o, K: Kernels> {
    run: &'a Run<'a>,
    worker_pool: &'a WorkerPool<Task<K::Parcel>>,
    kernels: &'a mut K,
    output: Output<'o>,
    stopwatch: Stopwatch,
    caches: Option<&'a Caches>,
    encoder: Encoder<'a>,
    defaults: Defaults,
    /// How many more operators the present shape may pass without going back on the stack.
    operators_in_a_row: u32,
    start: Option<Start>,
    /// How many initial shapes to take at a time.
    claim: usize,
    /// The terminals and steps that the run's totals include.
    reported: [u64; 2],
    free_operators: u64,
    /// The waiting shapes that the run's progress counts as this worker's.
    counted: isize,
}

impl<'a, 'o, K: Kernels> Worker<'a, 'o, K> {
    pub fn new(
        run: &'a Run<'a>,
        caches: Option<&'a Caches>,
        worker_pool: &'a WorkerPool<Task<K::Parcel>>,
        kernels: &'a mut K,
        output: Output<'o>,
        threads: usize,
    ) -> Self {
        let claim = (run.input.shapes.len() / (16 * threads)).clamp(1, 32);
        Self {
            run,
            worker_pool,
            kernels,
            output,
            stopwatch: Stopwatch::new(),
            caches,
            encoder: Encoder::new(run, caches),
            defaults: Defaults::of(run.graph),
            operators_in_a_row: 0,
            start: None,
            claim,
            reported: [0; 2],
            free_operators: 0,
            counted: 0,
        }
    }

    pub fn work(mut self, stack: Vec<Pending>) -> Output<'o> {
        self.output.stack = stack;
        self.kernels.begin(self.run);
        let membership = self.worker_pool.join();
        let mut trace_track = TraceTrack::new(self.run.graph);
        let Input { cancel, watcher, .. } = self.run.input;
        let mut turns = 0_u64;
        self.counted = self.waiting();
        self.run.progress.join(self.counted as usize);
        while !self.worker_pool.is_over() && !self.output.has_failed() && !cancel.is_set() {
            turns += 1;
            if watcher.0.is_some() && turns.is_multiple_of(PROGRESS_EVERY) {
                let now = self.waiting();
                self.run.progress.update(self.run, now - std::mem::replace(&mut self.counted, now));
            }
            if self.worker_pool.is_hungry() {
                self.trade(Self::share);
            }
            let occupation = self.next_occupation();
            self.stopwatch.switch_to(occupation, &mut self.output.stats);
            let work = match occupation {
                Occupation::HostStage => Some(self.step().unwrap_or_else(|| self.claim())),
                Occupation::Kernels => self.kernels.run_batch(self.run, &mut self.output),
                Occupation::Idle => None,
            };
            match work {
                Some(node) => self.check_limits(node),
                None => match self.worker_pool.take() {
                    Some(Task::Shapes(shapes)) => self.trade(|this| this.output.stack = shapes),
                    Some(Task::Records(parcel)) => self.trade(|this| this.kernels.adopt(parcel)),
                    None => break,
                },
            }
            if let Some(trace_track) = &mut trace_track {
                let batch = work.map_or(Turn::Waiting, Turn::Batch);
                trace_track.add(if occupation == Occupation::HostStage {
                    Turn::HostStage
                } else {
                    batch
                });
            }
        }
        drop(membership);
        self.stopwatch.switch_to(Occupation::Idle, &mut self.output.stats);
        self.kernels.finish(self.run, &mut self.output);
        self.output
    }

    /// A full batch goes before the host stage's shapes, unless those are deeper: kernels that hand shapes back would
    /// otherwise pile them up without bound. A batch that is not full waits until nothing else can fill it.
    fn next_occupation(&self) -> Occupation {
        let shape = self.output.stack.last().map(|pending| pending.node);
        match self.kernels.deepest_full_batch() {
            Some(batch) if shape <= Some(batch) => Occupation::Kernels,
            _ if shape.is_some() || self.run.unclaimed_shapes() > 0 => Occupation::HostStage,
            _ if self.kernels.has_batch() => Occupation::Kernels,
            _ => Occupation::Idle,
        }
    }

    fn waiting(&self) -> isize {
        (self.output.stack.len() + self.kernels.waiting()) as isize
    }

    /// Gives or takes shapes. The progress must not count those on their way to another worker as done.
    fn trade(&mut self, trade: impl FnOnce(&mut Self)) {
        if self.run.input.watcher.0.is_none() {
            return trade(self);
        }
        let before = self.waiting();
        trade(self);
        self.counted += self.waiting() - before;
    }

    /// Gives away the older half of the stack, which holds the larger subtrees.
    fn share(&mut self) {
        if self.output.stack.len() > 1 {
            self.worker_pool.give(Task::Shapes(
                self.output.stack.drain(..self.output.stack.len() / 2).collect(),
            ));
        } else if let Some(parcel) = self.kernels.spare(&mut self.output) {
            self.worker_pool.give(Task::Records(parcel));
        }
    }

    fn step(&mut self) -> Option<NodeId> {
        let Pending { node, shape, turns } = self.output.stack.pop()?;
        if self.run.sought.as_ref().is_some_and(|sought| sought.ends(self.run, node, &shape)) {
            return Some(node);
        }
        let evaluator = self.run.evaluator(shape.shape.initial.0 as usize);
        let max_depth = self.run.input.limits.max_depth;
        let evaluator =
            Evaluator { asker: Some(self.run.asker(node)), caches: self.caches, ..evaluator };
        self.count_operator();
        self.operators_in_a_row = if self.caches.is_some() { OPERATORS_IN_A_ROW } else { 0 };
        let mut step = Step { evaluator, node, max_depth, sink: self };
        let result = step.run(shape, turns);
        let last = step.node;
        self.output.faults.extend(result.err().map(|cause| cause.at(last)));
        Some(last)
    }

    fn count_operator(&mut self) {
        match self.free_operators.checked_sub(1) {
            Some(left) => self.free_operators = left,
            None => self.output.steps += HOST_STEP,
        }
    }

    fn claim(&mut self) -> NodeId {
        let Run { input, unclaimed, .. } = self.run;
        let first = unclaimed.fetch_add(self.claim, Relaxed);
        for index in first..input.shapes.len().min(first + self.claim) {
            let kind = input.shapes[index].geometry.kind();
            if self.start.is_none() {
                self.start = Start::new(&mut self.encoder, index, &self.defaults);
            }
            if let Some(start) = self.start.as_mut().filter(|start| start.kind == kind)
                && !self.run.is_neighbour(index)
                && !self.run.table.incomplete.contains(&index)
            {
                self.kernels.accept(start.kernel, start.record(self.run, index));
                continue;
            }
            self.free_operators += FREE_OPERATORS;
            self.send(Pending {
                node: Graph::START,
                shape: self.defaults.initial_shape(self.run.graph, input, index),
                turns: None,
            });
        }
        Graph::START
    }

    fn check_limits(&mut self, node: NodeId) {
        let counts = [self.output.host_terminals + self.output.kernel_terminals, self.output.steps];
        let [terminals, steps] = [counts[0] - self.reported[0], counts[1] - self.reported[1]];
        if terminals.max(steps).max(self.output.unreported_bytes / 64) < REPORT_EVERY {
            return;
        }
        self.reported = counts;
        let limits = &self.run.input.limits;
        let made = self.run.terminals.fetch_add(terminals, Relaxed) + terminals;
        let new_bytes = std::mem::take(&mut self.output.unreported_bytes);
        let other_bytes = self.run.other_bytes.fetch_add(new_bytes, Relaxed) + new_bytes;
        if let Some(cause) = self.run.excess(made, other_bytes) {
            self.output.faults.insert(cause.at(node));
        } else if self.run.steps.fetch_add(steps, Relaxed) + steps > limits.max_steps(made) {
            self.output.faults.insert(Cause::TooManySteps.at(node));
        }
    }

    fn emit_attributes(&mut self, this: &HostShape) {
        let graph = self.run.graph;
        let materials = graph.materials().iter().map(|&(_, variable)| {
            let word = self.encoder.variable(this, variable, Facet::Identity);
            (graph.variables()[variable.index()].ty, word.unwrap_or_default())
        });
        let mut emit = |record| match this.geometry {
            Geometry::Shared(_) => self.output.pages.page_for(1).push(bytemuck::cast(record)),
            _ => self.output.own.records.push(bytemuck::cast(record)),
        };
        this.shape.attribute_records(materials, &this.uv_trim, &mut emit);
        if this.uv_trim.is_clipped(this.kind()).get() {
            this.shape.clip_records(&this.uv_trim, emit);
        }
    }
}

impl<K: Kernels> Sink for Worker<'_, '_, K> {
    fn send(&mut self, pending: Pending) {
        let Pending { node, shape, turns } = &pending;
        let initial = shape.shape.initial.0 as usize;
        let is_neighbour = self.run.is_neighbour(initial);
        if is_neighbour && !self.run.neighbour_enters(initial, *node) {
            return;
        }
        let graph = self.run.graph;
        let ahead = self.run.graph.node(*node);
        let is_fixed_size = |(index, ancestor): &(usize, HostShape)| {
            ancestor.kind() == graph.ancestors()[*index].kind
        };
        let may_leave = turns.is_none()
            && (K::TAKES_NEIGHBOURS || !is_neighbour)
            && !self.run.table.incomplete.contains(&initial)
            && (!ahead.needs_ancestors || shape.ancestors().iter().all(is_fixed_size));
        let handover = self.run.program.handover(*node, shape.kind()).filter(|_| may_leave);
        match handover.and_then(|to| Some((to.kernel, self.encoder.record(to, shape)?))) {
            Some((kernel, record)) => self.kernels.accept(kernel, record),
            None => self.output.keep(self.run, pending),
        }
    }

    #[inline]
    fn lets_go_on(&mut self, node: NodeId, this: &HostShape) -> bool {
        let initial = this.shape.initial.0 as usize;
        let goes_on = self.operators_in_a_row > 0
            && (!self.run.is_neighbour(initial) || self.run.neighbour_enters(initial, node))
            && self.run.graph.node(node).phase <= self.run.phase
            && self.run.program.handover(node, this.kind()).is_none();
        if goes_on {
            self.operators_in_a_row -= 1;
            self.count_operator();
        }
        goes_on
    }

    fn note(&mut self, note: Note) {
        self.output.unreported_bytes += size_of::<Note>() as u64;
        self.output.notes.push(note);
    }

    fn occluder(&mut self, complete: impl FnOnce(&mut Attachments) -> Occluder, attaches: bool) {
        let occluder = if attaches {
            complete(&mut lock(&self.run.attachments))
        } else {
            complete(&mut Attachments::default())
        };
        self.output.push_occluder(occluder.to_words());
        self.free_operators += FREE_OPERATORS;
    }

    fn emit(&mut self, this: &HostShape) {
        if self.run.graph.attribute_records_per_terminal() > 0 {
            self.emit_attributes(this);
        }
        let terminal: Terminal = bytemuck::cast(this.record().terminal(this.geometry.kind()));
        if let Geometry::PolygonXY(mesh) | Geometry::PolygonXZ(mesh) | Geometry::Mesh(mesh) =
            &this.geometry
        {
            self.output.unreported_bytes += mesh_bytes(mesh);
            self.output.own.terminals.push((terminal, mesh.clone()));
        } else {
            self.output.pages.page_for(1).push(terminal);
        }
        self.output.host_terminals += 1;
        self.free_operators += FREE_OPERATORS;
    }

    fn start_lsystem(&mut self, node: NodeId, axiom_shape: AxiomShape, axiom: Strings) {
        let node = self.run.graph.node(node);
        let strings = match &node.operator {
            Operator::Strings(StringOp::Sequential(derivation)) => {
                let derived = derive_in_order(derivation, &axiom_shape, self.run.input);
                derived.map(|[derived, drawn]| (drawn, Some(derived)))
            }
            _ => Ok((axiom, None)),
        };
        match strings {
            Ok((string, derived)) => self.output.started_lsystems.push(StartedLSystem {
                node: node.targets[0],
                axiom_shape,
                string,
                derived,
            }),
            Err(error) => self.output.diagnostics.push(error),
        }
    }

    fn warn(&mut self, node: NodeId, cause: Cause) {
        self.output.faults.insert(cause.at(node));
    }
}
