//! Simulated annealing over the roots of a schedule.
//!
//! A move adds or removes a few queues, mostly where many shapes are expected, since a change
//! elsewhere is lost in the noise. The energy is the logarithm of the time.

use std::time::Duration;

use super::Search;
use crate::graph::{Graph, NodeId};
use crate::schedule::heuristics::draw;
use crate::schedule::{Schedule, cost};

/// A loss of this share is accepted one time in e: at the start, and at the end.
const HOT: f64 = 0.08;
const COLD: f64 = 0.005;
/// At the start a move changes up to one in this many of the open nodes, and at the end one or two.
const REACH: f64 = 24.0;

pub(super) struct Annealer<'g> {
    graph: &'g Graph,
    pins: Vec<Option<bool>>,
    weights: Vec<f64>,
    seed: u64,
    draws: u64,
    pub current: Schedule,
}

impl<'g> Annealer<'g> {
    pub fn new(graph: &'g Graph, search: &Search, start: Schedule) -> Self {
        let pins = search.heuristics.pins(graph);
        let current = Schedule::with_roots(graph, |node| {
            pins[node.index()].unwrap_or_else(|| start.is_root(node))
        });
        // The square root tempers an estimate of the traffic that can be far out.
        let weights = cost::traffic(graph).into_iter().map(f64::sqrt).collect();
        Self { graph, pins, weights, seed: search.seed, draws: 0, current }
    }

    fn draw(&mut self) -> f64 {
        self.draws += 1;
        draw(self.seed, self.draws)
    }

    fn pick(&mut self, nodes: &[NodeId]) -> Option<NodeId> {
        let total: f64 = nodes.iter().map(|node| self.weights[node.index()]).sum();
        let mut left = self.draw() * total;
        nodes.iter().copied().find(|node| {
            left -= self.weights[node.index()];
            left < 0.0
        })
    }

    /// `cooled` runs from 0 to 1. Each of the `idle` heats that found nothing new widens the move.
    pub fn neighbour(&mut self, cooled: f64, idle: u32) -> Schedule {
        let open = self.graph.node_ids().filter(|node| self.pins[node.index()].is_none());
        let (roots, inner): (Vec<_>, Vec<_>) = open.partition(|&node| self.current.is_root(node));
        let reach = (roots.len() + inner.len()) as f64 / REACH * (1.0 - cooled);
        let changes = 1 + (self.draw() * (1.5 + reach + f64::from(idle))) as usize;
        let change = |_| {
            // Adding and removing a queue are equally likely, however few of the nodes are roots.
            let removes = inner.is_empty() || (!roots.is_empty() && self.draw() < 0.5);
            self.pick(if removes { &roots } else { &inner })
        };
        let changed: Vec<NodeId> = (0..changes).filter_map(change).collect();
        Schedule::with_roots(self.graph, |node| {
            self.pins[node.index()]
                .unwrap_or_else(|| self.current.is_root(node) != changed.contains(&node))
        })
    }

    /// Takes a heat's times, the current schedule's first, and may move to the fastest of the others.
    pub fn step(
        &mut self,
        mut heat: impl Iterator<Item = (Schedule, Option<Duration>)>,
        cooled: f64,
    ) {
        let here = heat.next().and_then(|(_, time)| time).unwrap_or(Duration::MAX);
        let timed = heat.filter_map(|(schedule, time)| Some((schedule, time?)));
        let Some((schedule, there)) = timed.min_by_key(|&(_, time)| time) else { return };
        // The Metropolis rule, with geometric cooling: a faster schedule is always taken, and a slower one with a
        // chance that falls with its loss.
        let temperature = HOT * (COLD / HOT).powf(cooled);
        if self.draw() < (-there.div_duration_f64(here).ln() / temperature).exp() {
            self.current = schedule;
        }
    }
}
