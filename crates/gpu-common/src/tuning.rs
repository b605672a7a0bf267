//! The sizes of workgroups, queues and pages.

use crate::compile::{LOOP_BUDGET, Target, saved_stack_quads};
use crate::device::Limits;
use crate::layout::QUAD;

/// Sizes that change the speed of a run and never its result. Tests force them tiny.
#[derive(Clone, Copy, Debug)]
pub struct Tuning {
    /// At most the device's own.
    pub limits: Limits,
    /// The lanes of a workgroup, unless the plan names them: 64, 128 or 256.
    pub lanes: u32,
    pub loop_budget: u32,
    /// The most words that the queues get beyond what one batch needs.
    pub spare_queue_words: usize,
    /// The most terminals of an output page, unless one batch can make more.
    pub page_terminals: usize,
    /// The most words of a workgroup's stack outside its own memory.
    pub slab_words: usize,
    /// The most words of a buffer of occluders, triangles or queries, unless one of them is larger.
    pub search_words: usize,
    /// What a shape's trip between the host stage and the device costs, in simple operators of the host stage.
    pub trip_cost: u32,
}

impl Tuning {
    pub fn new(limits: Limits) -> Self {
        Self {
            limits,
            lanes: 64,
            loop_budget: LOOP_BUDGET,
            spare_queue_words: usize::MAX,
            page_terminals: usize::MAX,
            slab_words: 1 << 16,
            search_words: usize::MAX,
            // An assumption: the CPU's cost, and about as much again for each copy through the backlog and the bus.
            trip_cost: 8,
        }
    }

    /// The workgroups of a launch and the quads of each one's slab, if this many launches keep stacks.
    /// All slabs together take at most a quarter of a buffer, and each at least `least` quads.
    pub(crate) fn slabs(&self, launches: u32, least: u32) -> (u32, u32) {
        let Some(share) = ((self.limits.buffer_words / 4 / QUAD) as u32).checked_div(launches)
        else {
            return (self.limits.workgroups, 0);
        };
        let saved = saved_stack_quads(self.limits);
        let workgroups = self.limits.workgroups.min(share / least).max(1);
        (workgroups, (saved + (self.slab_words / QUAD) as u32).min(share / workgroups).max(least))
    }

    pub fn target(&self) -> Target {
        Target { limits: self.limits, lanes: self.lanes, trip_cost: self.trip_cost }
    }
}
