//! Ways to choose a schedule without measuring.

use super::Schedule;
use crate::graph::{Graph, Multiplicity, NodeId, Operator};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Strategy {
    /// Every edge is dynamic, as in rewriting systems.
    PerOperator,
    /// A group for each rule as its author wrote it.
    PerRule,
    /// As few groups as the conditions allow.
    Fused,
    /// Chosen from the graph's structure.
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
        let worth_a_queue =
            if self == Self::Auto { worth_a_queue(graph, processor) } else { Vec::new() };
        Schedule::with_roots(graph, |node: NodeId| match self {
            Self::PerOperator => true,
            Self::PerRule => graph.node(node).is_entry,
            Self::Fused => false,
            Self::Auto => worth_a_queue[node.index()],
        })
    }
}

/// A trip through a queue costs about as much as this many operators.
fn queue_cost(processor: Processor) -> u32 {
    match processor {
        Processor::Cpu => 12,
        Processor::Device => 24,
    }
}

/// Lanes part ways after a condition or a repeat, and a queue brings like shapes together again.
/// That pays where enough work follows.
fn worth_a_queue(graph: &Graph, processor: Processor) -> Vec<bool> {
    let mut closes_cycle = vec![false; graph.nodes().len()];
    graph.edges().for_each(|edge| closes_cycle[edge.target.index()] |= edge.target <= edge.source);
    let mut diverges = vec![false; graph.nodes().len()];
    for edge in graph.edges() {
        diverges[edge.target.index()] |= match &graph.node(edge.source).operator {
            // A recursion's last shapes leave before its queue, so those that come out agree.
            Operator::Case(_) if closes_cycle[edge.source.index()] => false,
            // Neighbouring lanes mostly share their initial shape, and so its attrs.
            Operator::Case(conditions) => {
                conditions.iter().any(|condition| graph.reads_shape(condition))
            }
            Operator::Choose(..) => true,
            _ => edge.multiplicity == Multiplicity::Any,
        };
    }
    let (mut work, mut queued) = (vec![1_u32; diverges.len()], vec![false; diverges.len()]);
    for node in graph.node_ids().rev() {
        let below = graph
            .node(node)
            .targets
            .iter()
            .map(|target| if queued[target.index()] { 1 } else { work[target.index()] });
        work[node.index()] = below.fold(1, u32::saturating_add);
        queued[node.index()] = diverges[node.index()] && work[node.index()] > queue_cost(processor);
    }
    queued
}
