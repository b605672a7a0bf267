//! What one worker has made: pages of terminals, and its share of the run's counts.

use std::collections::BTreeSet;

use graftal_core::backend::Stats;
use graftal_core::diagnostic::Diagnostic;
use graftal_core::fault::Fault;
use graftal_core::formulas::OCCLUDER_WORDS;

use graftal_core::scene::{Note, Terminal};

use super::fill_columns::OwnTerminals;
use super::returns::Decoder;
use super::{PhaseOutput, Run};
use crate::interpreter::Pending;
use crate::pages::{PAGE_TERMINALS, Pages, SparePages};
use crate::strings::StartedLSystem;

pub struct Output<'a> {
    pub pages: Pages<'a>,
    pub(super) own: OwnTerminals,
    /// The memory of meshes, notes and occluders that the run has not been told of yet.
    pub(super) unreported_bytes: u64,
    pub(super) host_terminals: u64,
    pub kernel_terminals: u64,
    pub steps: u64,
    pub faults: BTreeSet<Fault>,
    pub stats: Stats,
    pub(super) diagnostics: Vec<Diagnostic>,
    pub(super) started_lsystems: Vec<StartedLSystem>,
    pub(super) notes: Vec<Note>,
    /// The shapes that the host stage has yet to derive: in this phase, the deepest last, and in later phases.
    pub(super) stack: Vec<Pending>,
    pub(super) parked: Vec<Pending>,
    pub(super) decoder: Decoder,
    /// The last is being filled.
    occluders: Vec<Vec<Terminal>>,
}

impl<'a> Output<'a> {
    pub fn new(spare: &'a SparePages) -> Self {
        Self {
            pages: Pages::new(spare),
            own: OwnTerminals::default(),
            unreported_bytes: 0,
            host_terminals: 0,
            kernel_terminals: 0,
            steps: 0,
            faults: BTreeSet::new(),
            stats: Stats::default(),
            diagnostics: Vec::new(),
            started_lsystems: Vec::new(),
            notes: Vec::new(),
            stack: Vec::new(),
            parked: Vec::new(),
            decoder: Decoder::default(),
            occluders: Vec::new(),
        }
    }

    #[inline]
    pub fn push_occluder(&mut self, words: [u32; OCCLUDER_WORDS]) {
        if self.occluders.last().is_none_or(|page| page.len() == PAGE_TERMINALS) {
            self.occluders.push(self.pages.spare.take(!self.occluders.is_empty()));
        }
        self.unreported_bytes += size_of_val(&words) as u64;
        let last = self.occluders.len() - 1;
        self.occluders[last].extend(bytemuck::cast::<_, [Terminal; 2]>(words));
    }

    /// Keeps a shape for the host stage.
    #[inline]
    pub(super) fn keep(&mut self, run: &Run, pending: Pending) {
        let is_early = run.graph.node(pending.node).phase > run.phase;
        if is_early { &mut self.parked } else { &mut self.stack }.push(pending);
    }

    pub(super) fn has_failed(&self) -> bool {
        self.faults.iter().any(|fault| fault.cause.is_fatal())
            || self.diagnostics.last().is_some_and(Diagnostic::is_error)
    }

    pub(super) fn finish(mut self, derived: &mut PhaseOutput) {
        let PhaseOutput { scene, own, outcome, faults, started_lsystems, parked, occluders } =
            derived;
        append(&mut own.terminals, self.own.terminals);
        append(&mut own.records, self.own.records);
        append(&mut scene.notes, self.notes);
        outcome.terminals += self.host_terminals;
        outcome.steps += self.steps;
        outcome.records += self.host_terminals + self.kernel_terminals;
        faults.append(&mut self.faults);
        outcome.warnings.append(&mut self.diagnostics);
        outcome.kernel_terminals += self.kernel_terminals;
        outcome.stats.add(&self.stats);
        started_lsystems.append(&mut self.started_lsystems);
        append(parked, self.parked);
        parked.append(&mut self.stack);
        occluders.append(&mut self.occluders);
        scene.pages.extend(self.pages.into_pages());
    }
}

/// Most runs have one worker, whose lists need no copying.
fn append<T>(all: &mut Vec<T>, mut more: Vec<T>) {
    if all.is_empty() { *all = more } else { all.append(&mut more) }
}
