//! Why nodes run in the host stage, for telling the user.

use rustc_hash::FxHashSet;

use super::Options;
use super::coverage::Coverage;
use super::routes::{Barrier, Routes};
use crate::graph::{Expr, Graph, Kind, KindSet, NodeId};

/// Why a node runs in the host stage.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Obstacle {
    /// No fixed-size shape arrives here.
    Shape,
    /// The operator has no kernel form, at least for these kinds of shape that arrive.
    Operator(KindSet),
    /// An argument needs the host: for the function with this name, or else for its text, its recursion or
    /// its length.
    Argument(Option<String>),
    /// It leads to this node, which has an obstacle of its own, and a kernel would not hand shapes back on the way.
    /// Without a barrier it could, but the trip would cost more than the kernel saves.
    Below(NodeId, Option<Barrier>),
}

/// For each node, what keeps it out of kernels for some or all of the fixed-size shapes that can arrive:
/// from a rectangular lot, if that leads there.
pub fn obstacles(graph: &Graph) -> Vec<Option<Obstacle>> {
    let coverage = Coverage::new(graph);
    let routes = Routes::new(&coverage, Options::default().trip_cost);
    // A piece of any mesh may turn out a box, so all that can arrive is a poor guide to what does.
    let mut from_lots = FxHashSet::default();
    let mut in_host = FxHashSet::default();
    let mut seen = FxHashSet::default();
    let mut open = vec![(Graph::START, Kind::RectXZ, false)];
    while let Some((node, kind, was_in_kernel)) = open.pop() {
        if seen.insert((node, kind, was_in_kernel)) {
            let is_in_kernel = routes.runs_in_kernel(node, kind, was_in_kernel);
            from_lots.insert((node, kind));
            in_host.extend((!is_in_kernel).then_some((node, kind)));
            let below = coverage.successors(node, kind);
            open.extend(below.map(|(_, target, kind)| (target, kind, is_in_kernel)));
        }
    }
    let obstacle = |node: NodeId| {
        let mut kinds: Vec<Kind> =
            graph.kinds_at(node).iter().filter(|kind| kind.is_fixed_size()).collect();
        if kinds.is_empty() {
            return Some(Obstacle::Shape);
        }
        if kinds.iter().any(|&kind| from_lots.contains(&(node, kind))) {
            kinds.retain(|&kind| in_host.contains(&(node, kind)));
        } else {
            kinds.retain(|&kind| !routes.stays_in_kernel(node, kind));
        }
        let refused: Vec<Kind> =
            kinds.iter().copied().filter(|&kind| !coverage.takes_kind(node, kind)).collect();
        if !refused.is_empty() {
            return Some(Obstacle::Operator(KindSet::of(&refused)));
        }
        let kind = *kinds.first()?;
        match coverage.host_parameter(node, kind) {
            Some(expr) => Some(Obstacle::Argument(host_function(&coverage, expr))),
            None => cause_below(&coverage, &routes, node, kind),
        }
    };
    graph.node_ids().map(obstacle).collect()
}

/// The first function in `expr` that only the host has, and that it must call for each shape.
fn host_function(coverage: &Coverage, expr: &Expr) -> Option<String> {
    let mut name = None;
    coverage.graph.walk_through_calls(expr, |expr| match expr {
        Expr::Host(function, _) if !coverage.is_invariant(expr, true) => {
            _ = name.get_or_insert_with(|| function.0.name().to_owned())
        }
        _ => {}
    });
    name
}

/// Follows what holds a node back, which has a kernel form itself, down to a node that has none.
fn cause_below(coverage: &Coverage, routes: &Routes, node: NodeId, kind: Kind) -> Option<Obstacle> {
    let is_barred = !routes.is_runnable(node, kind);
    let mut open = vec![(node, kind, None)];
    let mut seen = FxHashSet::default();
    while let Some((source, kind, first_barrier)) = open.pop() {
        if !coverage.has_form(source, kind) {
            return Some(Obstacle::Below(source, first_barrier));
        }
        for (_, target, kind) in coverage.successors(source, kind) {
            let barrier = routes.barrier(source, target).filter(|_| is_barred);
            let holds_back = match is_barred {
                true => barrier.is_some() && !routes.is_runnable(target, kind),
                false => !routes.enters_kernel(target, kind),
            };
            if holds_back && seen.insert((target, kind)) {
                open.push((target, kind, first_barrier.or(barrier)));
            }
        }
    }
    None
}
