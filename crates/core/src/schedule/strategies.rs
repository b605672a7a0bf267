//! Ways to choose a schedule without measuring.

use super::Schedule;
use super::cost;
use crate::graph::Graph;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Strategy {
    /// Every edge is dynamic, as in rewriting systems.
    PerOperator,
    /// A group for each rule as its author wrote it.
    PerRule,
    /// As few groups as the conditions allow.
    Fused,
    /// The cheapest that the cost model finds.
    Auto,
}

/// What a schedule is to run on, as far as the cost model cares.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Processor {
    #[default]
    Cpu,
    Device,
}

impl Strategy {
    /// The three strategies that Boechat et al. compare with.
    pub const FIXED: [Self; 3] = [Self::PerOperator, Self::PerRule, Self::Fused];

    /// The name that `--schedule` takes.
    pub fn name(self) -> &'static str {
        match self {
            Self::PerOperator => "per-operator",
            Self::PerRule => "per-rule",
            Self::Fused => "fused",
            Self::Auto => "auto",
        }
    }

    /// For the CPU.
    pub fn schedule(self, graph: &Graph) -> Schedule {
        self.schedule_for(graph, Processor::Cpu)
    }

    pub fn schedule_for(self, graph: &Graph, processor: Processor) -> Schedule {
        match self {
            Self::PerOperator => Schedule::with_roots(graph, |_| true),
            Self::PerRule => Schedule::with_roots(graph, |node| graph.node(node).is_entry),
            Self::Fused => Schedule::with_roots(graph, |_| false),
            Self::Auto => cost::cheapest(graph, processor),
        }
    }
}
