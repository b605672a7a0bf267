//! Decides which edges go through a queue: those that the schedule makes dynamic, and those that
//! keep a kernel within its bounds.
//!
//! A node that several ports lead to is recorded once for each, so a fused group can grow
//! exponentially with its depth. Cutting from the leaves up keeps the innermost work, where most
//! shapes are, in one piece.
//!
//! Most shapes of a recursion are its last, and would wait in the group's queue only to learn that.
//! So where a group returns to a root that is a `case`, the ways out are tried before the queue.

use super::Options;
use crate::graph::{Graph, Kind, NodeId, Operator};
use crate::schedule::Schedule;

/// What a node costs a kernel, with all that is static below it.
#[derive(Clone, Copy)]
struct Weight {
    operators: u64,
    fan_out: u64,
}

const QUEUED: Weight = Weight { operators: 1, fan_out: 1 };

/// The most operators of a way out that is worth repeating at every edge back to the root.
const MAX_EXIT: u64 = 40;

pub(super) struct Cuts<'g> {
    graph: &'g Graph,
    schedule: &'g Schedule,
    cut: Vec<bool>,
    weights: Vec<Weight>,
    /// For each root, its ports that leave the recursion.
    exits: Vec<Vec<usize>>,
}

impl<'g> Cuts<'g> {
    pub fn new(graph: &'g Graph, schedule: &'g Schedule, options: Options) -> Self {
        let cut: Vec<bool> = graph.node_ids().map(|node| schedule.is_root(node)).collect();
        let weights = vec![QUEUED; cut.len()];
        let exits = vec![Vec::new(); cut.len()];
        let mut cuts = Self { graph, schedule, cut, weights, exits };
        cuts.bound(options);
        cuts.find_exits();
        cuts.bound(options);
        cuts
    }

    /// Whether the edges into `node` go through a queue.
    pub fn is_cut(&self, node: NodeId) -> bool {
        self.cut[node.index()]
    }

    /// The ports of `target` that are tried before a shape from `source` is queued for it.
    pub fn exits(&self, source: NodeId, target: NodeId) -> &[usize] {
        if self.schedule.group_of(source) == target { &self.exits[target.index()] } else { &[] }
    }

    fn find_exits(&mut self) {
        let mut returns = vec![false; self.cut.len()];
        for node in self.graph.node_ids().rev() {
            let leads_back = |target: &NodeId| *target <= node || returns[target.index()];
            let targets = &self.graph.node(node).targets;
            if self.schedule.is_root(node)
                && !self.graph.is_gate(node)
                && self.graph.node(node).questions.is_empty()
                && matches!(self.graph.node(node).operator, Operator::Case(_))
            {
                let is_short = |target: NodeId| {
                    !self.is_cut(target) && self.weights[target.index()].operators <= MAX_EXIT
                };
                let exits = (0..targets.len())
                    .filter(|&port| !leads_back(&targets[port]) && is_short(targets[port]));
                self.exits[node.index()] = exits.collect();
            }
            returns[node.index()] = targets.iter().any(leads_back);
        }
    }

    fn weight(&self, source: NodeId, target: NodeId) -> Weight {
        if !self.is_cut(target) {
            return self.weights[target.index()];
        }
        let exits = self
            .exits(source, target)
            .iter()
            .map(|&port| self.weights[self.graph.node(target).targets[port].index()]);
        exits.fold(QUEUED, |sum, exit| Weight {
            operators: sum.operators + exit.operators,
            fan_out: sum.fan_out.max(exit.fan_out),
        })
    }

    fn bound(&mut self, options: Options) {
        for node in self.graph.node_ids().rev() {
            let ports = port_weights(self.graph, node, options);
            let targets = &self.graph.node(node).targets;
            self.weights[node.index()] = loop {
                let below = |port: usize| {
                    let own = ports[port];
                    let weight = self.weight(node, targets[port]);
                    Weight {
                        operators: own.operators * weight.operators,
                        fan_out: own.fan_out * weight.fan_out,
                    }
                };
                let operators =
                    1 + (0..targets.len()).map(|port| below(port).operators).sum::<u64>();
                let fan_out =
                    (0..targets.len()).map(|port| below(port).fan_out).sum::<u64>().max(1);
                let too_long = operators > u64::from(options.operators);
                let excess = |&port: &usize| {
                    if too_long { below(port).operators } else { below(port).fan_out }
                };
                match (0..targets.len())
                    .filter(|&port| !self.is_cut(targets[port]))
                    .max_by_key(excess)
                {
                    Some(port) if too_long || fan_out > u64::from(options.fan_out) => {
                        self.cut[targets[port].index()] = true
                    }
                    _ => break Weight { operators, fan_out },
                }
            };
        }
    }
}

/// How often each port's target is recorded, and how many shapes the port can send.
fn port_weights(graph: &Graph, node: NodeId, options: Options) -> Vec<Weight> {
    let operator = &graph.node(node).operator;
    match operator {
        Operator::Split(split) => {
            let repeats = split.runs.iter().flat_map(|run| run.parts.iter().map(|_| run.repeats));
            let ports: Vec<(bool, &NodeId)> = repeats.zip(&graph.node(node).targets).collect();
            let weight = |(index, port): (usize, &(bool, &NodeId))| Weight {
                operators: u64::from(!options.roll || !ports[..index].contains(port)),
                fan_out: if port.0 { options.turns.into() } else { 1 },
            };
            ports.iter().enumerate().map(weight).collect()
        }
        Operator::Comp(comp) => (0..operator.ports())
            .map(|port| {
                let faces = Kind::FIXED_SIZE.iter().filter_map(|&kind| comp.faces_at(port, kind));
                let most = faces.map(|(_, most)| u64::from(most)).max().unwrap_or(0);
                Weight { operators: if options.roll { most.min(1) } else { most }, fan_out: most }
            })
            .collect(),
        _ => vec![QUEUED; operator.ports()],
    }
}
