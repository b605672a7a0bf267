//! The cost model: a guess at what a schedule costs, from the graph's structure alone.
//!
//! An operator costs one unit for each lane of a batch that reaches it, be the lane busy or idle. Lanes fall
//! idle after a condition, where the batch takes every branch, and in a repeat, which lasts as long as its
//! longest lane. A queue fills the batches again, at a price for each shape. It also parts its group from
//! the rules that it shares with others, and those then need queues too. So a queue cannot be judged
//! alone, and whole schedules are compared.

use super::heuristics::{is_branch, is_sequence};
use super::{Processor, Schedule};
use crate::graph::{Edge, Graph, Multiplicity, NodeId, Operator};

/// The turns of a repeat.
const TURNS: f64 = 6.0;
/// The lanes that it takes for each shape that it makes.
const REPEAT_LANES: f64 = 1.1;
/// The shapes that pass through a recursion for each that enters it.
const RECURSION: f64 = 16.0;
/// Keeps the products of a deep graph finite.
const MOST: f64 = 1e30;
/// Only the busiest places for a queue are tried, which keeps a large graph quick.
const PLACES: usize = 96;

#[derive(Clone, Copy)]
struct Prices {
    /// A shape's trip through a queue, in operators.
    queue: f64,
    /// The lanes that any group takes at least, for each initial shape. These are often too few to fill
    /// a device, which then gains from a queue after a split.
    least_lanes: f64,
}

impl Prices {
    /// The CPU's are fitted to the bundled grammars. A device's are assumptions.
    fn of(processor: Processor) -> Self {
        match processor {
            Processor::Cpu => Self { queue: 4.0, least_lanes: 1.0 },
            Processor::Device => Self { queue: 8.0, least_lanes: 16.0 },
        }
    }
}

/// The shapes that take an edge, for each at its source.
pub(crate) fn share(graph: &Graph, edge: &Edge) -> f64 {
    match edge.multiplicity {
        _ if is_branch(graph, edge) => 1.0 / graph.node(edge.source).targets.len() as f64,
        Multiplicity::Exactly(count) => count.into(),
        Multiplicity::Optional => 1.0,
        Multiplicity::Any => TURNS,
    }
}

fn closes_cycle(graph: &Graph) -> Vec<bool> {
    let mut closes = vec![false; graph.nodes().len()];
    graph.edges().for_each(|edge| closes[edge.target.index()] |= edge.target <= edge.source);
    closes
}

/// The shapes that arrive at each node, for each initial shape.
pub(crate) fn traffic(graph: &Graph) -> Vec<f64> {
    let recurs = closes_cycle(graph);
    let mut shapes = vec![0.0; graph.nodes().len()];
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

struct Model<'g> {
    graph: &'g Graph,
    prices: Prices,
    traffic: Vec<f64>,
    /// By source: each forward edge's target, and the lanes that it takes for each of the source's.
    spread: Vec<Vec<(NodeId, f64)>>,
}

impl<'g> Model<'g> {
    fn new(graph: &'g Graph, prices: Prices) -> Self {
        let recurs = closes_cycle(graph);
        let lanes = |edge: Edge| {
            let share = share(graph, &edge);
            let lanes = match &graph.node(edge.source).operator {
                // A recursion's last shapes leave before its queue, so those that come out agree.
                Operator::Case(_) if recurs[edge.source.index()] => share,
                // Neighbouring lanes mostly share their initial shape, and so its attrs.
                Operator::Case(tests) if !tests.iter().any(|test| graph.reads_shape(test)) => share,
                Operator::Case(_) | Operator::Choose(..) => 1.0,
                _ if edge.multiplicity == Multiplicity::Any => share * REPEAT_LANES,
                _ => share,
            };
            (edge.target, lanes)
        };
        let from =
            |node| graph.edges_from(node).filter(|edge| edge.target > node).map(lanes).collect();
        Self {
            graph,
            prices,
            traffic: traffic(graph),
            spread: graph.node_ids().map(from).collect(),
        }
    }

    fn cost(&self, schedule: &Schedule) -> f64 {
        let mut lanes = vec![0.0; self.traffic.len()];
        let mut total = 0.0;
        for node in self.graph.node_ids() {
            let mut here = f64::min(lanes[node.index()], MOST);
            if schedule.is_root(node) {
                here = self.traffic[node.index()].max(self.prices.least_lanes);
                total += here * self.prices.queue;
            }
            total += here;
            for &(target, spread) in &self.spread[node.index()] {
                lanes[target.index()] += here * spread;
            }
        }
        total
    }

    /// Starts with queues at the `places` that are `wanted`, and keeps each single change that pays.
    fn improve(&self, places: &[NodeId], mut wanted: Vec<bool>) -> (f64, Schedule) {
        let priced = |wanted: &[bool]| {
            let schedule = Schedule::with_roots(self.graph, |node| wanted[node.index()]);
            (self.cost(&schedule), schedule)
        };
        let mut best = priced(&wanted);
        for place in places {
            wanted[place.index()] ^= true;
            match priced(&wanted) {
                changed if changed.0 < best.0 => best = changed,
                _ => wanted[place.index()] ^= true,
            }
        }
        best
    }
}

/// Sequences are always fused. Of the other edges, the model is asked once from no queues at all, and once
/// from a queue wherever lanes part ways, as divergence avoidance has it. Small groups do not pay in it.
pub(super) fn cheapest(graph: &Graph, processor: Processor) -> Schedule {
    let model = Model::new(graph, Prices::of(processor));
    let none = vec![false; graph.nodes().len()];
    let mut is_place = none.clone();
    let mut parts_ways = none.clone();
    for edge in graph.edges().filter(|edge| !is_sequence(graph, edge)) {
        is_place[edge.target.index()] = !graph.node(edge.target).targets.is_empty();
        parts_ways[edge.target.index()] |=
            is_branch(graph, &edge) || edge.multiplicity == Multiplicity::Any;
    }
    let mut places: Vec<NodeId> = graph.node_ids().filter(|node| is_place[node.index()]).collect();
    places.sort_by(|a, b| model.traffic[b.index()].total_cmp(&model.traffic[a.index()]));
    places.truncate(PLACES);
    let mut divergent = none.clone();
    places.iter().for_each(|place| divergent[place.index()] = parts_ways[place.index()]);
    let [few, many] = [none, divergent].map(|wanted| model.improve(&places, wanted));
    if many.0 < few.0 { many.1 } else { few.1 }
}
