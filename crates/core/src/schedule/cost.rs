//! Guesses at what a graph costs to run, from its structure alone.

use crate::graph::{Edge, Graph, Multiplicity, Operator};

/// The turns of a repeat.
const TURNS: f64 = 6.0;
/// The shapes that pass through a recursion for each that enters it.
const RECURSION: f64 = 16.0;
/// Keeps the products of a deep graph finite.
const MOST: f64 = 1e30;

/// The shapes that take an edge, for each at its source.
fn share(graph: &Graph, edge: &Edge) -> f64 {
    let source = graph.node(edge.source);
    match (&source.operator, edge.multiplicity) {
        (Operator::Case(_) | Operator::Choose(..), _) => 1.0 / source.targets.len() as f64,
        (_, Multiplicity::Exactly(count)) => count.into(),
        (_, Multiplicity::Optional) => 1.0,
        (_, Multiplicity::Any) => TURNS,
    }
}

fn closes_cycle(graph: &Graph) -> Vec<bool> {
    let mut closes = vec![false; graph.nodes().len()];
    graph.edges().for_each(|edge| closes[edge.target.index()] |= edge.target <= edge.source);
    closes
}

/// The shapes that arrive at each node, for each initial shape.
pub(super) fn traffic(graph: &Graph) -> Vec<f64> {
    let (recurs, mut shapes) = (closes_cycle(graph), vec![0.0; graph.nodes().len()]);
    shapes[Graph::START.index()] = 1.0;
    for node in graph.node_ids() {
        let rounds = if recurs[node.index()] { RECURSION } else { 1.0 };
        shapes[node.index()] = f64::min(shapes[node.index()] * rounds, MOST);
        for edge in graph.edges_from(node).filter(|edge| edge.target > node) {
            shapes[edge.target.index()] += shapes[node.index()] * share(graph, &edge);
        }
    }
    shapes
}
