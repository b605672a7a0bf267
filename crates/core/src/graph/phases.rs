//! Divides a graph into the fewest phases that keep the ends of each dependency edge apart (Boechat et
//! al., section 5.1).
//!
//! A shape that is early waits in memory. So it waits as high up as it can, where shapes are few, and one that
//! leads to nothing that waits is never held: a node's phase is the first in which it may run.

use super::walks::{Links, set_in};
use super::{ContextOp, Graph, NodeId, Operator, Route};
use crate::diagnostic::Diagnostic;

pub(super) fn assign(graph: &mut Graph) -> Result<(), Diagnostic> {
    // Operators on strings take turns in a loop of their own, after all shapes.
    let of_shapes = |&(earlier, _): &(NodeId, NodeId)| {
        !matches!(graph.node(earlier).operator, Operator::Strings(_))
    };
    let waits: Vec<(usize, usize)> = graph
        .dependencies
        .iter()
        .copied()
        .filter(of_shapes)
        .map(|(a, b)| (a.index(), b.index()))
        .collect();
    // 1. A dependency on a cycle could never be met. Ruling that out also lets `longest_paths` end.
    let links = Links::of(&graph.nodes);
    check_cycles(graph, &links, &waits)?;

    // 2. Find the phase that each node needs: the most dependency edges on any path to it.
    let sources = links.reversed();
    let (latest, firsts) = longest_paths(graph, &sources, &waits)?;
    let same_stage = |a: usize, b: usize| graph.nodes[a].stage == graph.nodes[b].stage;
    let leads_to_occluder = sources.reached(waits.iter().map(|&(earlier, _)| earlier));
    // 3. Going up the graph within a stage, find the earliest phase of any waiting node at or below each node.
    let mut first_wait = vec![u32::MAX; latest.len()];
    let waiting = waits.iter().map(|&(_, later)| (later, latest[later])).collect();
    spread_least(&mut first_wait, waiting, &sources, same_stage);

    // 4. A node that leads to a waiting one is held until that phase, unless something waits for what it leads to:
    // then it must not be delayed. All other nodes are free, and take the least phase of their sources, or the first
    // of their stage where they start it.
    let mut phases = vec![u32::MAX; latest.len()];
    let is_free = |node: usize| first_wait[node] == u32::MAX;
    let mut seeds = Vec::new();
    for node in 0..latest.len() {
        if !is_free(node) {
            seeds.push((
                node,
                if leads_to_occluder[node] { latest[node] } else { first_wait[node] },
            ));
        } else if node == 0 || sources.0[node].iter().any(|&source| !same_stage(source, node)) {
            seeds.push((node, firsts[node]));
        }
    }
    spread_least(&mut phases, seeds, &links, |from, to| same_stage(from, to) && is_free(to));

    // 5. Mark the nodes above a bilateral query, whose shapes carry ancestors, and the gates, where shapes wait.
    let is_again = |node: &usize| {
        graph.nodes[*node].questions.iter().any(|asked| asked.route != Route::Occluders)
    };
    let carries = sources.reached((0..phases.len()).filter(is_again));
    let is_gate = |node: usize| {
        graph.nodes[node].asks_for_occluders()
            || sources.0[node].iter().any(|&source| phases[source] < phases[node])
    };
    graph.gates = (0..phases.len()).map(is_gate).collect();
    graph.nodes.iter_mut().zip(phases).for_each(|(node, phase)| node.phase = phase);
    set_in(&carries).for_each(|node| graph.nodes[node].needs_ancestors = true);
    Ok(())
}

/// Lowers each node's value to the least of those that can reach it along the links that `pass`.
fn spread_least(
    values: &mut [u32],
    mut open: Vec<(usize, u32)>,
    links: &Links,
    pass: impl Fn(usize, usize) -> bool,
) {
    while let Some((node, value)) = open.pop() {
        if value < values[node] {
            values[node] = value;
            open.extend(
                links.0[node].iter().filter(|&&next| pass(node, next)).map(|&next| (next, value)),
            );
        }
    }
}

fn check_cycles(graph: &Graph, links: &Links, waits: &[(usize, usize)]) -> Result<(), Diagnostic> {
    // With the dependencies added as edges, one is on a cycle if its ends share a strongly connected component.
    let mut all = Links(links.0.clone());
    waits.iter().for_each(|&(earlier, later)| all.0[earlier].push(later));
    let components = all.components();
    match waits.iter().find(|&&(earlier, later)| components[earlier] == components[later]) {
        Some(&wait) => Err(cyclic(graph, wait)),
        None => Ok(()),
    }
}

fn cyclic(graph: &Graph, (earlier, later): (usize, usize)) -> Diagnostic {
    let [first, second] = [earlier, later].map(|node| {
        let own = &graph.nodes[node];
        let rule = &graph.rule_of(NodeId::new(node)).name;
        match own.operator {
            Operator::Context(ContextOp::Occluder { .. }) => format!("the shapes of `{rule}`"),
            _ if own.has_query() => format!("a query in `{rule}`"),
            _ => format!("`{}` in `{rule}`", own.operator.name()),
        }
    });
    Diagnostic::error(format!(
        "cyclic dependency: {second} waits for {first}, which cannot finish before it"
    ))
    .at(graph.nodes[later].span)
    .hint("snapping splits and queries wait for all that they can find: ask for a label that those shapes lack, or give their rule a later `@Phase`")
}

/// For each node the last phase in which a shape can come to it, and the first phase of its stage.
fn longest_paths(
    graph: &Graph,
    sources: &Links,
    waits: &[(usize, usize)],
) -> Result<(Vec<u32>, Vec<u32>), Diagnostic> {
    let stage_of = |node: usize| graph.nodes[node].stage;
    if let Some(&wait) = waits.iter().find(|&&(earlier, later)| stage_of(earlier) > stage_of(later))
    {
        return Err(cyclic(graph, wait));
    }
    let mut stages: Vec<u32> = graph.nodes.iter().map(|node| node.stage).collect();
    stages.sort_unstable();
    stages.dedup();
    let mut latest = vec![0; sources.0.len()];
    let mut firsts = vec![0; sources.0.len()];
    let mut first = 0;
    // Stages run in order, and each starts in the phase after the last of the one before.
    for stage in stages {
        let own: Vec<usize> = (0..latest.len()).filter(|&node| stage_of(node) == stage).collect();
        own.iter().for_each(|&node| (latest[node], firsts[node]) = (first, first));
        let edges =
            own.iter().flat_map(|&node| sources.0[node].iter().map(move |&from| (from, node, 0)));
        let held =
            waits.iter().filter(|(_, later)| stage_of(*later) == stage).map(|&(a, b)| (a, b, 1));
        let steps: Vec<(usize, usize, u32)> = edges.chain(held).collect();
        // Relax until nothing changes, as Bellman-Ford does. An edge costs 0 and a dependency 1. No cycle has a
        // dependency on it, so recursion adds nothing.
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for &(from, to, step) in &steps {
                changed |= latest[to] < latest[from] + step;
                latest[to] = latest[to].max(latest[from] + step);
            }
        }
        first = own.iter().map(|&node| latest[node] + 1).max().unwrap_or(first);
    }
    Ok((latest, firsts))
}
