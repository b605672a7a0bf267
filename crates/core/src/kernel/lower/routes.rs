//! Decides where shapes pass from the host stage to kernels, and where kernels hand them back.
//!
//! The analysis works on *places*: a node, and the kind of shape that arrives there. It takes three steps.
//!
//! 1. A place is *closed* if it and everything below it have a kernel form. Shapes there always go to kernels.
//! 2. A place is *runnable* if it has a kernel form, and each shape that it makes goes to a runnable place or can be
//!    handed back.
//! 3. Of the runnable places, kernels take those where the work that they save the host outweighs the trips.
//!
//! No shape is handed back along an edge that lies on a cycle. A recursion therefore runs wholly on one side, and
//! the trips of a derivation are bounded by the size of the graph, not by its depth. On a device each trip is a
//! read-back, and a runaway recursion would otherwise make thousands.

use rustc_hash::{FxHashMap, FxHashSet};

use super::coverage::Coverage;
use crate::graph::{Graph, Kind, KindSet, Liveness, NodeId, Operator, VarId};
use crate::kernel::Entry;
use crate::schedule::cost::share;

/// What the host stage spends on each shape that a split or a component split makes, in simple operators.
const CHILD_COST: f64 = 2.0;

/// A value for each place whose kind is of fixed size.
#[derive(Clone)]
struct ByPlace<T>(Vec<[T; Kind::FIXED_SIZE.len()]>);

impl ByPlace<bool> {
    fn new(graph: &Graph, holds: impl Fn(NodeId, Kind) -> bool) -> Self {
        Self(graph.node_ids().map(|node| Kind::FIXED_SIZE.map(|kind| holds(node, kind))).collect())
    }

    fn has(&self, node: NodeId, kind: Kind) -> bool {
        kind.is_fixed_size() && self.0[node.index()][kind as usize]
    }

    /// Drops places until all that are left pass `keeps`.
    fn shrunk(mut self, keeps: impl Fn(&Self, NodeId, Kind) -> bool) -> Self {
        let mut has_dropped = true;
        while std::mem::take(&mut has_dropped) {
            for node in (0..self.0.len()).rev().map(NodeId::new) {
                for kind in Kind::FIXED_SIZE {
                    if self.has(node, kind) && !keeps(&self, node, kind) {
                        self.0[node.index()][kind as usize] = false;
                        has_dropped = true;
                    }
                }
            }
        }
        self
    }
}

/// Why a shape cannot be handed back along an edge.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Barrier {
    /// The edge is part of a recursion.
    Recursion,
    /// The shape carries an array that is still to be read, and kernels have no word for one.
    Array,
    /// The shape carries ancestors for a query below, of which kernels keep only what they read themselves.
    Ancestors,
}

/// Where shapes change sides, on their ways down from the initial shapes.
pub(super) struct Crossings {
    pub handovers: Vec<Entry>,
    /// The nodes at which shapes are handed back, each with its live variables.
    pub hand_backs: FxHashMap<NodeId, Vec<VarId>>,
}

pub(super) struct Routes<'g> {
    graph: &'g Graph,
    pub liveness: Liveness,
    /// By node: the number of its strongly connected component, and what keeps any shape from being handed back there.
    components: Vec<Option<usize>>,
    barriers: Vec<Option<Barrier>>,
    closed: ByPlace<bool>,
    runnable: ByPlace<bool>,
    /// The places where a shape that is in a kernel stays there, and those where the host stage hands one over.
    staying: ByPlace<bool>,
    entering: ByPlace<bool>,
}

impl<'g> Routes<'g> {
    /// `trip` is [`Options::trip_cost`](super::Options::trip_cost).
    pub fn new(coverage: &Coverage<'g>, trip: Option<u32>) -> Self {
        let graph = coverage.graph;
        let is_note =
            |node| matches!(graph.node(node).operator, Operator::Report(_) | Operator::Print(_));
        let forms = ByPlace::new(graph, |node, kind| {
            coverage.has_form(node, kind) && (trip.is_some() || !is_note(node))
        });
        let closed = forms.clone().shrunk(|closed, node, kind| {
            coverage.successors(node, kind).all(|(_, target, kind)| closed.has(target, kind))
                && coverage.rederived(node).all(|(again, kind)| closed.has(again, kind))
        });
        let liveness = Liveness::of(graph);
        let mut routes = Self {
            graph,
            barriers: graph.node_ids().map(|node| barrier_at(graph, &liveness, node)).collect(),
            liveness,
            components: graph.strong_components(),
            runnable: closed.clone(),
            staying: closed.clone(),
            entering: closed.clone(),
            closed,
        };
        if let Some(trip) = trip {
            routes.runnable = forms.shrunk(|runnable, node, kind| {
                let can_go = |(_, target, kind): (usize, NodeId, Kind)| {
                    runnable.has(target, kind) || routes.barrier(node, target).is_none()
                };
                // A bilateral query derives its targets inside the kernel, from where nothing can leave.
                coverage.successors(node, kind).all(can_go)
                    && coverage.rederived(node).all(|(again, kind)| routes.closed.has(again, kind))
            });
            routes.weigh(coverage, trip.into());
        }
        routes
    }

    /// Chooses the cheaper side at each runnable place, by dynamic programming from the leaves up.
    fn weigh(&mut self, coverage: &Coverage, trip: f64) {
        let graph = self.graph;
        // How much a shape's subtree gains if the shape is in a kernel on arrival, not in the host stage. Either side
        // can send it to the other, so the gain lies within one trip of zero. Along an edge that closes a cycle it is
        // not known yet. Such a cycle is wholly runnable, and is taken to gain in full.
        let initial =
            |runnable: &[bool; 4]| runnable.map(|runnable| if runnable { trip } else { -trip });
        let mut gains = ByPlace(self.runnable.0.iter().map(initial).collect());
        let mut is_on_cycle = vec![false; graph.nodes().len()];
        for node in graph.node_ids() {
            for &target in &graph.node(node).targets {
                is_on_cycle[target.index()] |=
                    self.barrier(node, target) == Some(Barrier::Recursion);
            }
        }
        for node in graph.node_ids().rev() {
            let operator = &graph.node(node).operator;
            let shares: Vec<f64> = graph.edges_from(node).map(|edge| share(graph, &edge)).collect();
            for kind in Kind::FIXED_SIZE.into_iter().filter(|&kind| self.runnable.has(node, kind)) {
                let of_child = |(port, target, child): (usize, NodeId, Kind)| {
                    let gain = gains.0[target.index()][child as usize];
                    match operator {
                        Operator::Comp(comp) => {
                            let faces =
                                comp.faces_at(port, kind).map_or(1, |(least, most)| least + most);
                            0.5 * f64::from(faces) * (CHILD_COST + gain)
                        }
                        Operator::Split(_) => shares[port] * (CHILD_COST + gain),
                        _ => shares[port] * gain,
                    }
                };
                let gain = match self.closed.has(node, kind) {
                    true => f64::INFINITY,
                    false => 1.0 + coverage.successors(node, kind).map(of_child).sum::<f64>(),
                };
                let must_stay = is_on_cycle[node.index()] || self.barriers[node.index()].is_some();
                self.staying.0[node.index()][kind as usize] = gain > -trip || must_stay;
                self.entering.0[node.index()][kind as usize] = gain > trip;
                gains.0[node.index()][kind as usize] =
                    if must_stay { gain.min(trip) } else { gain.clamp(-trip, trip) };
            }
        }
    }

    /// What keeps a shape from being handed back on its way from `source` to `target`.
    pub fn barrier(&self, source: NodeId, target: NodeId) -> Option<Barrier> {
        if self.components[source.index()] == self.components[target.index()] {
            return Some(Barrier::Recursion);
        }
        self.barriers[target.index()]
    }

    pub fn is_runnable(&self, node: NodeId, kind: Kind) -> bool {
        self.runnable.has(node, kind)
    }

    /// Whether a kernel takes a shape on into `node`, instead of handing it back.
    pub fn stays_in_kernel(&self, node: NodeId, kind: Kind) -> bool {
        self.staying.has(node, kind)
    }

    /// Whether the host stage hands over a shape that is about to enter `node`.
    pub fn enters_kernel(&self, node: NodeId, kind: Kind) -> bool {
        self.entering.has(node, kind)
    }

    pub fn runs_in_kernel(&self, node: NodeId, kind: Kind, was_in_kernel: bool) -> bool {
        if was_in_kernel {
            self.stays_in_kernel(node, kind)
        } else {
            self.enters_kernel(node, kind)
        }
    }

    /// Follows shapes of the `initial` kinds through the graph. The host stage hands none over at a node that it `keeps`.
    pub fn crossings(
        &self,
        coverage: &Coverage,
        initial: KindSet,
        keeps: impl Fn(NodeId) -> bool,
    ) -> Crossings {
        let mut crossings = Crossings { handovers: Vec::new(), hand_backs: FxHashMap::default() };
        let mut seen = FxHashSet::default();
        let mut open: Vec<_> = initial.iter().map(|kind| (Graph::START, kind, false)).collect();
        while let Some((node, kind, was_in_kernel)) = open.pop() {
            if !seen.insert((node, kind, was_in_kernel)) {
                continue;
            }
            let is_in_kernel =
                self.runs_in_kernel(node, kind, was_in_kernel) && (was_in_kernel || !keeps(node));
            if is_in_kernel && !was_in_kernel {
                crossings.handovers.push(Entry::group(node, kind));
            } else if was_in_kernel && !is_in_kernel {
                crossings.hand_backs.insert(node, self.liveness.at(node).collect());
            }
            if !(is_in_kernel && self.closed.has(node, kind)) {
                let below = coverage.successors(node, kind);
                open.extend(below.map(|(_, target, kind)| (target, kind, is_in_kernel)));
            }
        }
        crossings
    }
}

fn barrier_at(graph: &Graph, liveness: &Liveness, node: NodeId) -> Option<Barrier> {
    if graph.node(node).needs_ancestors || graph.ancestor_keys().is_none() {
        return Some(Barrier::Ancestors);
    }
    let is_array = |variable: VarId| graph.variables()[variable.index()].ty.is_array();
    liveness.at(node).any(is_array).then_some(Barrier::Array)
}
