//! The four conditions on a partition.

use std::fmt;

use super::Schedule;
use crate::graph::{Graph, NodeId};

/// Why some groups of nodes are no schedule.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Violation {
    /// The node is unknown, in no group, or in two.
    NoPartition(NodeId),
    /// Conditions 1 and 2: edges from outside lead to both of these nodes of one group. A node that
    /// its root cannot reach within the group is always such a second entry.
    TwoEntries(NodeId, NodeId),
    /// Condition 3: the node is on a cycle within its group that avoids the root.
    InnerCycle(NodeId),
    /// Condition 4: a dependency edge joins these nodes of one group.
    InnerDependency(NodeId, NodeId),
}

impl fmt::Display for Violation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NoPartition(node) => write!(f, "node {} is not in exactly one group", node.0),
            Self::TwoEntries(a, b) => {
                write!(f, "a group is entered at both node {} and node {}", a.0, b.0)
            }
            Self::InnerCycle(node) => {
                write!(f, "node {} is on a cycle that avoids the root of its group", node.0)
            }
            Self::InnerDependency(a, b) => {
                write!(f, "node {} waits for node {} of the same group", b.0, a.0)
            }
        }
    }
}

impl std::error::Error for Violation {}

impl Schedule {
    /// Checks any partition of the nodes.
    pub fn from_groups(graph: &Graph, groups: &[Vec<NodeId>]) -> Result<Self, Violation> {
        let group_of = membership(graph, groups)?;
        let inner_edges = |node: NodeId| {
            let group_of = &group_of;
            graph
                .node(node)
                .targets
                .iter()
                .filter(move |target| group_of[target.index()] == group_of[node.index()])
        };

        // Initial shapes come from outside every group.
        let crossing = graph
            .edges()
            .filter(|edge| group_of[edge.source.index()] != group_of[edge.target.index()]);
        let mut entries: Vec<Option<NodeId>> = vec![None; groups.len()];
        for entered in std::iter::once(Graph::START).chain(crossing.map(|edge| edge.target)) {
            let entry = *entries[group_of[entered.index()]].get_or_insert(entered);
            if entry != entered {
                return Err(Violation::TwoEntries(entry, entered));
            }
        }
        let roots = graph.node_ids().map(|node| entries[group_of[node.index()]].unwrap_or(node));
        let schedule = Self { roots: roots.collect() };

        // An edge to an earlier node closes a cycle.
        for node in graph.node_ids() {
            if let Some(&target) =
                inner_edges(node).find(|&&target| target <= node && !schedule.is_root(target))
            {
                return Err(Violation::InnerCycle(target));
            }
        }
        if let Some(gate) =
            graph.node_ids().find(|&node| graph.is_gate(node) && !schedule.is_root(node))
        {
            return Err(Violation::InnerDependency(schedule.group_of(gate), gate));
        }
        match graph.dependencies().iter().find(|(a, b)| group_of[a.index()] == group_of[b.index()])
        {
            Some(&(earlier, later)) => Err(Violation::InnerDependency(earlier, later)),
            None => Ok(schedule),
        }
    }
}

/// The index of each node's group.
fn membership(graph: &Graph, groups: &[Vec<NodeId>]) -> Result<Vec<usize>, Violation> {
    let mut group_of: Vec<Option<usize>> = vec![None; graph.nodes().len()];
    for (group, nodes) in groups.iter().enumerate() {
        for &node in nodes {
            match group_of.get_mut(node.index()) {
                Some(slot @ None) => *slot = Some(group),
                _ => return Err(Violation::NoPartition(node)),
            }
        }
    }
    graph
        .node_ids()
        .map(|node| group_of[node.index()].ok_or(Violation::NoPartition(node)))
        .collect()
}
