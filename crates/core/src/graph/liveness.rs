//! Live-variable analysis: which variables of a shape can still be read, at a node or below it.

use super::walks::Links;
use super::{ContextOp, Expr, Graph, Node, NodeId, Operator, VarId};

/// For each node, a bit for each variable that is live when a shape arrives there.
pub(crate) struct Liveness(Vec<Vec<u64>>);

impl Liveness {
    pub fn of(graph: &Graph) -> Self {
        let mut live: Vec<Vec<u64>> = graph.nodes.iter().map(|node| read_by(graph, node)).collect();
        let sources = Links::of(&graph.nodes).reversed();
        // What is live at a node is live at its sources too, unless they assign it. The deepest nodes go first, so a
        // node comes up again only for a cycle.
        let mut open: std::collections::BTreeSet<usize> = (0..live.len()).collect();
        while let Some(node) = open.pop_last() {
            for &source in &sources.0[node] {
                let mut inherited = live[node].clone();
                if let Operator::Set(assignments) = &graph.nodes[source].operator {
                    for (variable, _) in assignments {
                        inherited[variable.index() / 64] &= !(1 << (variable.0 % 64));
                    }
                }
                for (own, inherited) in live[source].iter_mut().zip(inherited) {
                    if inherited & !*own != 0 {
                        *own |= inherited;
                        open.insert(source);
                    }
                }
            }
        }
        Self(live)
    }

    pub fn has(&self, node: NodeId, variable: VarId) -> bool {
        self.0[node.index()][variable.index() / 64] >> (variable.0 % 64) & 1 != 0
    }

    /// In rising order.
    pub fn at(&self, node: NodeId) -> impl Iterator<Item = VarId> {
        let bits = &self.0[node.index()];
        (0..64 * bits.len()).filter(|bit| bits[bit / 64] >> (bit % 64) & 1 != 0).map(VarId::new)
    }
}

/// The variables that the node itself reads.
fn read_by(graph: &Graph, node: &Node) -> Vec<u64> {
    let mut bits = vec![0; graph.variables.len().div_ceil(64)];
    let mut read = |variable: VarId| bits[variable.index() / 64] |= 1 << (variable.0 % 64);
    for (expr, _) in node.operator.parameters() {
        graph.walk_through_calls(expr, |expr| {
            if let Expr::Var(variable) = expr {
                read(*variable);
            }
        });
    }
    for question in &node.questions {
        question.family.into_iter().chain(question.parted).for_each(&mut read);
    }
    // These read variables that no expression of theirs names.
    match node.operator {
        Operator::Terminal => graph.materials.iter().for_each(|&(_, variable)| read(variable)),
        Operator::Context(ContextOp::Part(variable)) => read(variable),
        _ => {}
    }
    bits
}
