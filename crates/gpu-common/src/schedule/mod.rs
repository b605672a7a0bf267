//! The host's side of both schedulers (Dokter, chapter 4).
//!
//! The host records many rounds ahead. Between launches a small shader plans the next on the device, so
//! one read-back covers them all. After it the host does what a device cannot: it starts another output
//! page, feeds the queues from the backlog, or takes shapes out of queues that have jammed.
//! It also empties the holding queues, when they are full or the device is idle, and the host stage at once
//! derives the shapes that are handed back in them.
//!
//! A resident megakernel needs neither rounds nor plans: it is launched once between two visits.
//!
//! Nothing is ever lost, since a batch runs only when all that it makes has room. And a run always
//! advances, since empty queues have room for any one batch.

mod backlog;
mod held;
mod memory;
mod pages;
mod phases;
mod resident;
mod submit;

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::Instant;

use graftal_core::backend::Stats;
use graftal_core::diagnostic::Diagnostic;
use graftal_core::fault::{Cause, Fault};
use graftal_host::stage::{Host, PhaseOutput, Run};

use backlog::Backlog;
use held::Held;
pub(crate) use memory::Memory;
pub use pages::Page;
pub(crate) use pages::Pages;
pub(crate) use phases::RunState;

use crate::compile::Compiled;
use crate::layout::{Header, LOOPS_CUT, NONE, QUAD, Queue, Tally};
use crate::pipelines::Pipelines;
use crate::search::SearchMemory;
use crate::{Device, Tuning};

/// The most launches of one submission, so that the host looks at the limits now and then.
const MAX_LAUNCHES: usize = 2048;

/// A graph that is ready on a device, and what its runs have taught.
pub(crate) struct Loaded<D: Device> {
    pub compiled: Arc<Compiled>,
    pub plan: D::Pipeline,
    pub workers: Vec<D::Pipeline>,
    /// The rounds that the last run needed between two visits of the host.
    pub rounds: usize,
    /// The records that have passed through each queue, by which the memory is shared out.
    pub traffic: Vec<u64>,
}

/// One run on the device.
pub(crate) struct Derivation<'a, 'r, D: Device> {
    pub device: &'a mut D,
    pub tuning: Tuning,
    pub loaded: &'a mut Loaded<D>,
    pub memory: &'a mut Memory<D>,
    pub pages: &'a mut Pages<D>,
    pub pipelines: &'a mut Pipelines<D>,
    pub search: &'a mut SearchMemory<D>,
    pub run: &'a mut Run<'r>,
    pub run_state: RunState,
    pub stats: Stats,
}

/// The host's copy of what the device keeps between launches.
struct State {
    header: Header,
    queues: Vec<Queue>,
    /// The queues before the holding queues.
    served: usize,
    tallies: Vec<Tally>,
    faults: Vec<u32>,
}

impl State {
    fn is_idle(&self) -> bool {
        self.queues[..self.served].iter().all(|queue| queue.count == 0 && queue.resting == 0)
    }

    fn faults(&self) -> BTreeSet<Fault> {
        let codes = (0..32 * self.faults.len() as u32)
            .filter(|code| self.faults[*code as usize / 32] >> (code % 32) & 1 != 0);
        codes.map(Fault::from_code).collect()
    }
}

impl<D: Device> Derivation<'_, '_, D> {
    /// Runs the backlog to the end, or to a fatal fault, or until `derived` has failed.
    fn run_backlog(
        &mut self,
        host: &Host,
        derived: &mut PhaseOutput,
    ) -> Result<BTreeSet<Fault>, Diagnostic> {
        self.run_state.backlog.note_seeds();
        let mut first = self.run_state.state.is_none();
        let mut state = match self.run_state.state.take() {
            Some(state) => State { queues: self.lay_out()?, ..state },
            None => self.start()?,
        };
        let per_round = self.loaded.compiled.network.launches.len();
        let mut rounds = self.run_state.rounds;
        let mut streak = 0;
        let mut longest_streak = self.run_state.longest_streak;
        let mut feed = self.run_state.backlog.feed(&mut state.queues, false);
        while !derived.has_failed() {
            let started = Instant::now();
            self.submit(&mut state, &feed, rounds, std::mem::take(&mut first))?;
            self.stats.kernels += started.elapsed();
            feed.clear();
            streak += state.header.rounds as usize;
            let tally = self.collect_counts(&mut state);
            self.run_state.steps += u64::from(tally.busy_lanes);

            self.run.input.cancel.check()?;
            let mut faults = state.faults();
            if state.header.stopped & LOOPS_CUT != 0 {
                return Err(Diagnostic::error("the device ended a shader's loops early, so shapes would be missing")
                    .hint("`--backend cpu` gives the same scene; please report this with the device's name"));
            }
            faults.extend(self.passed_limit(&state, derived.terminals(), self.run_state.steps));
            if faults.iter().any(|fault| fault.cause.is_fatal()) {
                return Ok(faults);
            }

            let page_full = state.header.page_end != NONE;
            if page_full || state.is_idle() {
                longest_streak = longest_streak.max(std::mem::take(&mut streak));
            }
            if page_full {
                self.open_page(&mut state.header)?;
            } else if state.is_idle() && self.run_state.backlog.is_empty() {
                // Workgroups race for batches, so the next run may need a round more.
                self.loaded.rounds = (longest_streak + 1).min(MAX_LAUNCHES / per_round).max(1);
                self.empty_holds(&mut state)?;
                self.return_to_host(host, derived);
                self.run_state.state = Some(state);
                self.run_state.longest_streak = longest_streak;
                return Ok(faults);
            } else if state.is_idle() {
                feed = self.run_state.backlog.feed(&mut state.queues, false);
            } else if self.has_full_hold(&state) && !self.memory.can_grow(self.tuning) {
                self.empty_holds(&mut state)?;
                self.return_to_host(host, derived);
            } else if self.is_jammed(tally) {
                longest_streak =
                    longest_streak.max(std::mem::take(&mut streak).min(self.run_state.rounds));
                self.unjam(&mut state)?;
                self.return_to_host(host, derived);
                feed = self
                    .run_state
                    .backlog
                    .feed(&mut state.queues, !self.memory.can_grow(self.tuning));
            } else {
                rounds = (if tally.refusals == 0 { 2 * rounds } else { rounds })
                    .min(MAX_LAUNCHES / per_round)
                    .max(1);
            }
        }
        Ok(BTreeSet::new())
    }

    fn start(&mut self) -> Result<State, Diagnostic> {
        let compiled = &self.loaded.compiled;
        for (traffic, waiting) in
            self.loaded.traffic.iter_mut().zip(self.run_state.backlog.records())
        {
            *traffic = (*traffic / 2).max(waiting as u64);
        }
        let stacks = if compiled.has_stacks() { compiled.network.launches.len() as u32 } else { 0 };
        let (workgroups, slab_quads) =
            self.tuning.slabs(stacks, compiled.network.least_slab_quads(self.tuning.limits));
        let queue_count = compiled.network.queue_specs.len() as u32;
        let mut header = Header { queue_count, workgroups, slab_quads, ..Header::default() };
        self.memory.slab_quads = stacks * workgroups * slab_quads;
        let served = compiled.network.served;
        let queues = self.lay_out()?;
        self.open_page(&mut header)?;
        let faults = vec![0; (self.run.graph.nodes().len() * Cause::ALL.len()).div_ceil(32)];
        Ok(State {
            header,
            queues,
            served,
            tallies: vec![Tally::default(); (stacks.max(1) * workgroups) as usize],
            faults,
        })
    }

    fn lay_out(&mut self) -> Result<Vec<Queue>, Diagnostic> {
        let waiting: Vec<usize> = self.run_state.backlog.records().collect();
        self.memory.lay_out(self.device, self.tuning, self.loaded, &waiting)
    }

    fn open_page(&mut self, header: &mut Header) -> Result<(), Diagnostic> {
        let page_capacity =
            self.pages.open(self.device, self.tuning, self.loaded.compiled.network.outflow)?;
        *header = Header { page_capacity, page_demand: 0, page_end: NONE, ..*header };
        Ok(())
    }

    /// Moves the device's counts to the host's, and returns the sum of the workgroups' tallies.
    fn collect_counts(&mut self, state: &mut State) -> Tally {
        let stats = &mut self.stats;
        let mut sum = Tally::default();
        let bytes = |quads: u32| u64::from(quads) * (QUAD * size_of::<u32>()) as u64;
        for tally in &mut state.tallies {
            stats.lanes += u64::from(tally.batches) * u64::from(self.tuning.lanes);
            stats.busy_lanes += u64::from(tally.busy_lanes);
            stats.global_queue_bytes += bytes(tally.global_quads);
            stats.local_queue_bytes += bytes(tally.local_quads);
            stats.global_atomics += u64::from(tally.atomics);
            sum.batches = sum.batches.saturating_add(tally.batches);
            sum.refusals = sum.refusals.saturating_add(tally.refusals);
            sum.busy_lanes = sum.busy_lanes.saturating_add(tally.busy_lanes);
            *tally = Tally { resting: tally.resting, ..Tally::default() };
        }
        for (traffic, queue) in self.loaded.traffic.iter_mut().zip(&mut state.queues) {
            *traffic += u64::from(std::mem::take(&mut queue.traffic));
        }
        stats.launches += u64::from(std::mem::take(&mut state.header.launches));
        state.header.rounds = 0;
        self.pages.set_filled(state.header.page_demand.min(state.header.page_end));
        self.note_peak(0);
        sum
    }

    fn note_peak(&mut self, more_bytes: u64) {
        let waiting = self.run_state.backlog.bytes() + self.run_state.held.bytes();
        let bytes = self.memory.bytes() + self.pages.bytes() + waiting + more_bytes;
        self.stats.peak_bytes = self.stats.peak_bytes.max(bytes);
    }

    fn passed_limit(&self, state: &State, made: u64, steps: u64) -> Option<Fault> {
        let limits = &self.run.input.limits;
        let cause = if let Some(cause) = self.run.excess(made + self.pages.terminals(), 0) {
            cause
        } else if steps > limits.max_steps(made + self.pages.terminals()) {
            Cause::TooManySteps
        } else if self.run_state.backlog.is_runaway() {
            Cause::TooManyWaiting
        } else {
            return None;
        };
        let waiting = state
            .queues
            .iter()
            .zip(self.run_state.backlog.records())
            .map(|(queue, more)| queue.count as usize + more);
        let fullest = self
            .loaded
            .compiled
            .network
            .queue_specs
            .iter()
            .zip(waiting)
            .max_by_key(|(_, waiting)| *waiting)?;
        Some(cause.at(fullest.0.node))
    }

    /// Full queues that wait for each other in a circle rarely stop dead, but they crawl.
    fn is_jammed(&self, Tally { batches, refusals, .. }: Tally) -> bool {
        batches / 16 < refusals || refusals > 0 && self.memory.can_grow(self.tuning)
    }

    /// Whether some batch may find no room in a holding queue.
    fn has_full_hold(&self, state: &State) -> bool {
        let mut holds =
            state.queues.iter().zip(&self.loaded.compiled.network.queue_specs).skip(state.served);
        holds.any(|(queue, queue_spec)| queue.count + queue_spec.inflow > queue.capacity)
    }

    fn empty_holds(&mut self, state: &mut State) -> Result<(), Diagnostic> {
        let holds = &state.queues[state.served..];
        if holds.iter().all(|queue| queue.count == 0) {
            return Ok(());
        }
        let started = Instant::now();
        let halves = backlog::download(self.device, self.memory.records(), holds)?;
        self.stats.kernels += started.elapsed();
        self.stats.readbacks += 1;
        for (half, words) in halves.iter().enumerate() {
            self.run_state.held.sort_in(&self.loaded.compiled, state.served + half / 2, words);
        }
        state.queues[state.served..].iter_mut().for_each(|queue| queue.count = 0);
        // Full holds have slowed down the queues that feed them.
        state.queues.iter_mut().for_each(|queue| queue.pace = queue.capacity);
        Ok(())
    }

    /// Takes all shapes out of the queues, and makes those larger if that is allowed.
    fn unjam(&mut self, state: &mut State) -> Result<(), Diagnostic> {
        self.empty_holds(state)?;
        self.run_state.backlog.take_back(
            self.device,
            self.memory.records(),
            &state.queues[..state.served],
        )?;
        self.stats.readbacks += 1;
        let emptied = self.memory.grow(self.device, self.tuning, self.loaded)?;
        for (queue, empty) in state.queues.iter_mut().zip(emptied) {
            *queue = Queue { resting: queue.resting, ..empty };
        }
        Ok(())
    }
}
