//! What one worker has made: pages of terminals, and its share of the run's counts.

use std::collections::BTreeSet;
use std::sync::Arc;

use graftal_core::backend::Stats;
use graftal_core::diagnostic::Diagnostic;
use graftal_core::fault::Fault;
use graftal_core::formulas::OCCLUDER_WORDS;
use graftal_core::mesh::Mesh;
use graftal_core::scene::{Note, Terminal};

use super::PhaseOutput;
use crate::interpreter::Pending;
use crate::pages::{PAGE_TERMINALS, Pages, SparePages};
use crate::strings::StartedLSystem;

pub struct Output<'a> {
    pub pages: Pages<'a>,
    pub(super) own_meshes: Vec<((u32, u64), Arc<Mesh>)>,
    pub(super) host_terminals: u64,
    pub kernel_terminals: u64,
    pub steps: u64,
    pub faults: BTreeSet<Fault>,
    pub stats: Stats,
    pub(super) diagnostics: Vec<Diagnostic>,
    pub(super) started_lsystems: Vec<StartedLSystem>,
    pub(super) notes: Vec<Note>,
    pub(super) parked: Vec<Pending>,
    /// The last is being filled.
    occluders: Vec<Vec<Terminal>>,
}

impl<'a> Output<'a> {
    pub fn new(spare: &'a SparePages) -> Self {
        Self {
            pages: Pages::new(spare),
            own_meshes: Vec::new(),
            host_terminals: 0,
            kernel_terminals: 0,
            steps: 0,
            faults: BTreeSet::new(),
            stats: Stats::default(),
            diagnostics: Vec::new(),
            started_lsystems: Vec::new(),
            notes: Vec::new(),
            parked: Vec::new(),
            occluders: Vec::new(),
        }
    }

    #[inline]
    pub fn push_occluder(&mut self, words: [u32; OCCLUDER_WORDS]) {
        if self.occluders.last().is_none_or(|page| page.len() == PAGE_TERMINALS) {
            self.occluders.push(self.pages.spare.take(!self.occluders.is_empty()));
        }
        let last = self.occluders.len() - 1;
        self.occluders[last].extend(bytemuck::cast::<_, [Terminal; 2]>(words));
    }

    pub(super) fn has_failed(&self) -> bool {
        self.faults.iter().any(|fault| fault.cause.is_fatal())
            || self.diagnostics.last().is_some_and(Diagnostic::is_error)
    }

    pub(super) fn finish(mut self, derived: &mut PhaseOutput) {
        let PhaseOutput { scene, outcome, faults, started_lsystems, parked, occluders } = derived;
        scene.own_meshes.extend(self.own_meshes.drain(..));
        scene.notes.append(&mut self.notes);
        outcome.terminals += self.host_terminals;
        faults.append(&mut self.faults);
        outcome.warnings.append(&mut self.diagnostics);
        outcome.kernel_terminals += self.kernel_terminals;
        outcome.stats.add(&self.stats);
        started_lsystems.append(&mut self.started_lsystems);
        parked.append(&mut self.parked);
        occluders.append(&mut self.occluders);
        scene.pages.extend(self.pages.into_pages());
    }
}
