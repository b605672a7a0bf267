//! The three heuristics of Boechat et al. (sections 5.3 to 5.5), and the schedules that they leave open.
//!
//! The paper decides for each edge. All edges into one node share their fate, so a heuristic here pins
//! nodes: to be roots, or not to be. The four conditions overrule it.

use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::Schedule;
use crate::graph::{Edge, Graph, Multiplicity, NodeId, Operator};

/// The paper's least size of a group.
const LEAST_GROUP: u32 = 5;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Usage {
    #[default]
    Off,
    Applied,
    /// Its edges get the opposite of what it asks for, to measure what it is worth.
    Inverted,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Heuristics {
    /// An operator that makes exactly one shape keeps it.
    pub sequence_fusion: Usage,
    /// The branches of a condition or a random choice start with a queue.
    pub divergence_avoidance: Usage,
    /// Edges of constant multiplicity are static until a group has five operators.
    pub group_size: Usage,
}

impl Heuristics {
    pub const NONE: Self = Self::each(Usage::Off);
    pub const ALL: Self = Self::each(Usage::Applied);

    const fn each(usage: Usage) -> Self {
        Self { sequence_fusion: usage, divergence_avoidance: usage, group_size: usage }
    }

    /// For each node, whether it is to be a root, or `None` if that is left open. A queue before a
    /// discard is never of use, and the paper counts no such schedule.
    pub fn pins(self, graph: &Graph) -> Vec<Option<bool>> {
        let mut incoming = vec![Vec::new(); graph.nodes().len()];
        graph.edges().for_each(|edge| incoming[edge.target.index()].push(edge));
        let fused = Schedule::with_roots(graph, |_| false);
        let pin = |usage: Usage, applies: bool, root: bool| {
            (applies && usage != Usage::Off).then_some(root == (usage == Usage::Applied))
        };
        // The groups that the pins alone make.
        let mut group: Vec<NodeId> = graph.node_ids().collect();
        let mut size = vec![1; group.len()];
        let decide = |node: NodeId| {
            let edges: &[Edge] = &incoming[node.index()];
            // 1. A root of the fully fused schedule is a root of every schedule.
            if fused.is_root(node) {
                return Some(true);
            }
            if graph.node(node).operator == Operator::Discard {
                return Some(false);
            }
            // 2. See which heuristics apply. A node can join a group only if all its edges come from that group.
            let above = group[edges[0].source.index()];
            let can_join = edges.iter().all(|edge| group[edge.source.index()] == above);
            let follows = edges.iter().all(|edge| is_sequence(graph, edge));
            let branches = edges.iter().any(|edge| is_branch(graph, edge));
            let fills = can_join
                && size[above.index()] < LEAST_GROUP
                && edges.iter().all(|edge| is_constant(graph, edge));
            // 3. Track the groups as they grow, since the size heuristic needs them for the nodes below.
            if (can_join && follows && self.sequence_fusion == Usage::Applied) || fills {
                group[node.index()] = above;
                size[above.index()] += 1;
            }
            // 4. Where several apply, the first of these wins.
            pin(self.divergence_avoidance, branches, true)
                .or(pin(self.sequence_fusion, follows, false))
                .or(pin(self.group_size, fills, false))
        };
        graph.node_ids().map(decide).collect()
    }
}

pub(super) fn is_sequence(graph: &Graph, edge: &Edge) -> bool {
    edge.multiplicity == Multiplicity::Exactly(1) && graph.node(edge.source).targets.len() == 1
}

pub(super) fn is_branch(graph: &Graph, edge: &Edge) -> bool {
    matches!(graph.node(edge.source).operator, Operator::Case(_) | Operator::Choose(..))
}

/// A part of a split is optional only because it may not fit. The paper counts it as constant.
fn is_constant(graph: &Graph, edge: &Edge) -> bool {
    edge.multiplicity != Multiplicity::Any && !is_branch(graph, edge)
}

/// The `index`th number of a seed's sequence, uniform in [0, 1).
pub(crate) fn draw(seed: u64, index: u64) -> f64 {
    (xxh3_64_with_seed(&index.to_le_bytes(), seed) >> 11) as f64 / (1_u64 << 53) as f64
}

impl Schedule {
    /// Tosses a coin for each node that the heuristics leave open. A node's toss depends on the seed
    /// alone, so a heuristic and its inverse give a pair of samples for each seed.
    pub fn random(graph: &Graph, heuristics: Heuristics, seed: u64) -> Self {
        let pins = heuristics.pins(graph);
        Self::with_roots(graph, |node| {
            pins[node.index()].unwrap_or_else(|| draw(seed, node.0.into()) < 0.5)
        })
    }

    /// Every schedule that the heuristics leave open, each once. Their number grows exponentially.
    pub fn all(graph: &Graph, heuristics: Heuristics) -> impl Iterator<Item = Self> {
        let pins = heuristics.pins(graph);
        let first = Self::with_roots(graph, |node| pins[node.index()] == Some(true));
        // Whether a node must be a root depends on earlier nodes alone, so this counts in binary.
        std::iter::successors(Some(first), move |last| {
            let is_open = |node: &NodeId| pins[node.index()].is_none() && !last.is_root(*node);
            // Add one: set the last open node that is no root, keep those before it, and clear those after it.
            let digit = graph.node_ids().rfind(is_open)?;
            Some(Self::with_roots(graph, |node| match node < digit {
                true => last.is_root(node),
                false => node == digit || pins[node.index()] == Some(true),
            }))
        })
    }
}
