//! Schedules: partitions of the graph into execution groups (Boechat et al., section 4.2).
//!
//! Inside a group a shape stays in registers from one operator to the next: those edges are static.
//! An edge into the root of a group is dynamic: the shape waits in that group's queue. The roots
//! alone determine the partition, since every other node lies in the group of its predecessors.

mod conditions;
pub(crate) mod cost;
pub(crate) mod heuristics;
pub mod outline;
mod strategies;

pub use conditions::Violation;
pub use heuristics::{Heuristics, Usage};
pub use strategies::{Processor, Strategy};

use crate::graph::{Graph, NodeId};

/// A partition that meets the paper's four conditions.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Schedule {
    /// For each node, the root of its group.
    roots: Vec<NodeId>,
}

impl Schedule {
    /// The root of the group that `node` is in.
    pub fn group_of(&self, node: NodeId) -> NodeId {
        self.roots[node.index()]
    }

    /// Whether the edges into `node` are dynamic.
    pub fn is_root(&self, node: NodeId) -> bool {
        self.group_of(node) == node
    }

    pub fn roots(&self) -> impl Iterator<Item = NodeId> {
        (0..self.roots.len()).map(NodeId::new).filter(|&node| self.is_root(node))
    }

    /// The execution groups, each with its root first.
    pub fn groups(&self) -> Vec<Vec<NodeId>> {
        let mut groups = vec![Vec::new(); self.roots.len()];
        for (node, root) in self.roots.iter().enumerate() {
            groups[root.index()].push(NodeId::new(node));
        }
        groups.retain(|group| !group.is_empty());
        groups
    }

    /// The schedule with the roots that are `wanted`, and as few others as make it valid.
    pub fn with_roots(graph: &Graph, mut wanted: impl FnMut(NodeId) -> bool) -> Self {
        let mut is_root: Vec<bool> =
            graph.node_ids().map(|node| wanted(node) | graph.is_gate(node)).collect();
        is_root[Graph::START.index()] = true;
        for node in graph.node_ids() {
            for target in graph.node(node).targets.iter().filter(|&&target| target <= node) {
                is_root[target.index()] = true;
            }
        }
        loop {
            let schedule = Self::grow_groups(graph, &is_root);
            let together =
                |&&(a, b): &&(NodeId, NodeId)| schedule.group_of(a) == schedule.group_of(b);
            match graph.dependencies().iter().filter(together).map(|&(a, b)| a.max(b)).min() {
                Some(later) => is_root[later.index()] = true,
                None => return schedule,
            }
        }
    }

    /// Puts each node into the group of its predecessors, or into its own where they disagree.
    fn grow_groups(graph: &Graph, is_root: &[bool]) -> Self {
        let mut reached_from: Vec<Option<NodeId>> = vec![None; is_root.len()];
        let mut roots = Vec::with_capacity(is_root.len());
        for node in graph.node_ids() {
            let root =
                reached_from[node.index()].filter(|_| !is_root[node.index()]).unwrap_or(node);
            roots.push(root);
            for &target in &graph.node(node).targets {
                let known = &mut reached_from[target.index()];
                *known = Some(if known.is_none_or(|other| other == root) { root } else { target });
            }
        }
        Self { roots }
    }
}
