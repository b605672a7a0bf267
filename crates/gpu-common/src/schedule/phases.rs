//! Takes a run through its phases. In each, the host stage goes first. Then the device runs until it is idle, the
//! host stage derives the shapes that it has been handed back, the held records that are due get their answers, and so
//! on until none is left.

use std::collections::BTreeSet;
use std::time::Instant;

use graftal_core::diagnostic::Diagnostic;
use graftal_core::fault::Fault;
use graftal_core::formulas::{OCCLUDER_WORDS, QueryRecord};
use graftal_core::kernel::{Program, Sink};
use graftal_core::trace::{self, Activity};
use graftal_host::stage::{Collector, Host, NOTE_STEPS, PhaseOutput};

use super::held::Records;
use super::{Backlog, Derivation, Held, Loaded, State};
use crate::Device;
use crate::search::{Forest, Search};

/// What a run keeps from one backlog to the next.
pub(crate) struct RunState {
    pub(super) backlog: Backlog,
    pub(super) held: Held,
    /// `None` until the device has had work.
    pub(super) state: Option<State>,
    pub(super) steps: u64,
    /// The rounds that the last run needed between two visits of the host, and the most that this one has.
    pub(super) rounds: usize,
    pub(super) longest_streak: usize,
}

impl RunState {
    pub fn new<D: Device>(loaded: &Loaded<D>) -> Self {
        Self {
            backlog: Backlog::new(&loaded.compiled.network),
            held: Held::default(),
            state: None,
            steps: 0,
            rounds: loaded.rounds,
            longest_streak: 1,
        }
    }
}

/// For each query that a kernel needs: which of `due` has it, its first word there, and the word for its answer.
fn questions(program: &Program, due: &[Records]) -> Vec<[usize; 3]> {
    let mut questions = Vec::new();
    for (index, &(kernel, count, _)) in due.iter().enumerate() {
        let kernel = &program.kernels[kernel];
        for (query, answer) in kernel.queries().filter_map(|(query, answer)| Some((query, answer?)))
        {
            let starts = (0..count).map(|record| record * kernel.fields.len());
            questions.extend(starts.map(|start| [index, start + query, start + answer]));
        }
    }
    questions
}

impl<D: Device> Derivation<'_, '_, D> {
    /// Returns the device's faults. It stops early at a fatal one, or if `derived` has failed.
    pub fn run_phases(
        &mut self,
        host: &Host,
        derived: &mut PhaseOutput,
    ) -> Result<BTreeSet<Fault>, Diagnostic> {
        let compiled = self.loaded.compiled.clone();
        let mut faults = BTreeSet::new();
        let phases = self.run.graph.phases();
        loop {
            self.run_host_stage(host, derived);
            if derived.has_failed() {
                return Ok(faults);
            }
            let span = trace::span(Activity::Phase, || {
                format!("phase {} on the device", self.run.phase + 1)
            });
            let mut forest = None;
            while self.release(&mut forest)? {
                faults = self.run_backlog(host, derived)?;
                if derived.has_failed() || faults.iter().any(|fault| fault.cause.is_fatal()) {
                    return Ok(faults);
                }
            }
            drop(span);
            if self.run.phase + 1 == phases {
                return Ok(faults);
            }
            let (occluders, _) = self.run_state.held.take_sink(&compiled.program, Sink::Occluders);
            host.next_phase(self.run, derived, &occluders, compiled.program.hands_shapes_back());
        }
    }

    /// Derives the shapes that the host stage has for this phase, and keeps those that it hands over.
    fn run_host_stage(&mut self, host: &Host, derived: &mut PhaseOutput) {
        let compiled = self.loaded.compiled.clone();
        let mut collectors = vec![Collector::default(); host.threads()];
        host.run_phase(self.run, &mut collectors, derived);
        for collector in collectors {
            for (kernel, (count, words)) in collector.records.into_iter().enumerate() {
                if compiled.program.kernels[kernel].phase <= self.run.phase {
                    self.run_state.backlog.add(&compiled, kernel, count, &words);
                } else {
                    self.run_state.held.add((kernel, count, words));
                }
            }
        }
    }

    /// Gives the host stage the notes and the shapes that have come out of the holding queues, and lets it derive those.
    pub(super) fn return_to_host(&mut self, host: &Host, derived: &mut PhaseOutput) {
        let program = &self.loaded.compiled.program;
        let (notes, width) = self.run_state.held.take_sink(program, Sink::Notes);
        self.run_state.steps += NOTE_STEPS * (notes.len() / width) as u64;
        host.take_records(self.run, derived, Sink::Notes, notes.chunks(width));
        let (shapes, width) = self.run_state.held.take_sink(program, Sink::Shapes);
        if !shapes.is_empty() {
            host.take_records(self.run, derived, Sink::Shapes, shapes.chunks(width));
            self.run_host_stage(host, derived);
        }
    }

    /// Moves the held records that are due to the backlog, with their answers. Returns whether that has any work.
    /// The phase's `forest` is planted when it is first needed.
    fn release(&mut self, forest: &mut Option<Forest<D>>) -> Result<bool, Diagnostic> {
        let compiled = self.loaded.compiled.clone();
        let mut due = self.run_state.held.take_due(&compiled.program, self.run.phase);
        let questions = questions(&compiled.program, &due);
        if !questions.is_empty() {
            let started = Instant::now();
            let mut search = Search {
                device: self.device,
                tuning: self.tuning,
                pipelines: self.pipelines,
                memory: self.search,
                occluders: &self.run.occluders,
                stats: &mut self.stats,
            };
            let forest = match forest {
                Some(forest) => forest,
                None => forest.insert(search.plant()?),
            };
            let query = |&[index, first, _]: &[usize; 3]| &due[index].2[first..][..OCCLUDER_WORDS];
            let answers =
                search.answer(forest, &questions.iter().map(query).collect::<Vec<_>>())?;
            for ([index, first, word], answer) in questions.into_iter().zip(answers) {
                if let Some(neighbours) = &self.run.input.neighbours {
                    let query = QueryRecord::from_words(|word| due[index].2[first + word]);
                    neighbours.note_query(&query, answer);
                }
                due[index].2[word] = answer;
            }
            self.stats.kernels += started.elapsed();
            let waiting: usize = due.iter().map(|(.., words)| size_of_val(&words[..])).sum();
            self.note_peak(forest.bytes() + self.search.bytes() + waiting as u64);
        }
        for (kernel, count, words) in due {
            self.run_state.backlog.add(&compiled, kernel, count, &words);
        }
        Ok(!self.run_state.backlog.is_empty())
    }
}
