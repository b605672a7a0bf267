//! A forward data-flow analysis: which parts of a shape can differ from what every initial shape starts with.
//!
//! Most materials are set, and most textures projected, just before a terminal. All the splits above would otherwise
//! carry defaults and zeros through their queues, and work out the zeros anew for each part.

use std::collections::BTreeSet;

use super::{ContextOp, Graph, NodeId, Operator, UvOp, VarId};
use crate::formulas::UvTrimPart;

/// For each node, a bit for each variable and then for each [`UvTrimPart`], set if that may have changed on arrival.
pub(crate) struct Changes {
    variables: usize,
    bits: Vec<Vec<u64>>,
}

impl Changes {
    /// `initial_uvs` if initial shapes may [bring texture coordinates](Graph::starts_with_uvs).
    pub fn of(graph: &Graph, initial_uvs: bool) -> Self {
        let variables = graph.variables.len();
        let words = (variables + 3 + 2 * graph.uv_sets.len()).div_ceil(64);
        let mut changes = Self { variables, bits: vec![vec![0; words]; graph.nodes.len()] };
        if initial_uvs {
            for part in parts_of_a_mesh(graph) {
                let bit = changes.bit(part);
                changes.bits[Graph::START.index()][bit / 64] |= 1 << (bit % 64);
            }
        }
        // The shallowest nodes go first, so a node comes up again only for a cycle.
        let mut open: BTreeSet<NodeId> = graph.node_ids().collect();
        while let Some(node) = open.pop_first() {
            let leaving = changes.after(graph, node);
            for &target in &graph.node(node).targets {
                for (arriving, leaving) in changes.bits[target.index()].iter_mut().zip(&leaving) {
                    if leaving & !*arriving != 0 {
                        *arriving |= leaving;
                        open.insert(target);
                    }
                }
            }
        }
        changes
    }

    fn bit(&self, part: UvTrimPart) -> usize {
        self.variables
            + match part {
                UvTrimPart::MeshBounds => 0,
                UvTrimPart::Planes => 1,
                UvTrimPart::Clips => 2,
                UvTrimPart::Coordinates(set) => 3 + 2 * set,
                UvTrimPart::Projection(set) => 4 + 2 * set,
            }
    }

    /// The bits of the shapes that leave `node`.
    fn after(&self, graph: &Graph, node: NodeId) -> Vec<u64> {
        let mut bits = self.bits[node.index()].clone();
        let mut set = |bit: usize, is_changed: bool| {
            bits[bit / 64] =
                bits[bit / 64] & !(1 << (bit % 64)) | u64::from(is_changed) << (bit % 64);
        };
        match &graph.node(node).operator {
            Operator::Set(assignments) => {
                assignments.iter().for_each(|(variable, _)| set(variable.index(), true))
            }
            Operator::Split(_) | Operator::SplitUv(_) => {
                graph.siblings.iter().for_each(|(_, variable)| set(variable.index(), true))
            }
            Operator::Context(ContextOp::Join(Some(variable)) | ContextOp::Part(variable)) => {
                set(variable.index(), true)
            }
            Operator::Uv(number, op) => {
                let slot = graph.uv_slot(*number).unwrap_or_default();
                let part = match op {
                    UvOp::Setup { .. } => UvTrimPart::Projection(slot),
                    _ => UvTrimPart::Coordinates(slot),
                };
                set(self.bit(part), true);
            }
            Operator::Insert(_) | Operator::Asset(_) => {
                parts_of_a_mesh(graph).for_each(|part| set(self.bit(part), true));
                set(self.bit(UvTrimPart::Clips), false);
            }
            Operator::Comp(_) => set(self.bit(UvTrimPart::Planes), true),
            Operator::Trim(_) => {
                set(self.bit(UvTrimPart::Clips), self.has_part(node, UvTrimPart::Planes))
            }
            _ => {}
        }
        bits
    }

    fn has(&self, node: NodeId, bit: usize) -> bool {
        self.bits[node.index()][bit / 64] >> (bit % 64) & 1 != 0
    }

    /// Unless it does, the variable has its initial value.
    pub fn has_variable(&self, node: NodeId, variable: VarId) -> bool {
        self.has(node, variable.index())
    }

    /// Unless it does, all the part's numbers are zero.
    pub fn has_part(&self, node: NodeId, part: UvTrimPart) -> bool {
        self.has(node, self.bit(part))
    }
}

/// What a mesh with texture coordinates of its own brings.
fn parts_of_a_mesh(graph: &Graph) -> impl Iterator<Item = UvTrimPart> + use<> {
    (0..graph.uv_sets.len()).map(UvTrimPart::Coordinates).chain([UvTrimPart::MeshBounds])
}
