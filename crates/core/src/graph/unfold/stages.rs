//! The phases that authors give to rules.

use rustc_hash::FxHashMap;

use crate::diagnostic::Diagnostic;
use crate::graph::{Graph, Node, NodeId};

/// Gives every node one stage. A rule without one runs in its caller's, so it is copied for each.
pub(super) fn separate(graph: &mut Graph) -> Result<(), Diagnostic> {
    let given = |node: NodeId| graph.rule_of(node).stage.filter(|_| graph.node(node).is_entry);
    if graph.node_ids().all(|node| given(node).is_none()) {
        return Ok(());
    }
    // A breadth-first search over pairs of a node and a stage. `places` is its queue, and a pair's position there is
    // the number of its copy.
    let mut places = vec![(Graph::START, given(Graph::START).unwrap_or(1))];
    let mut numbers = FxHashMap::from_iter([(places[0], Graph::START)]);
    let mut copies: Vec<Node> = Vec::new();
    while let Some(&(node, stage)) = places.get(copies.len()) {
        let mut targets = Vec::new();
        for &target in &graph.node(node).targets {
            let next = given(target).unwrap_or(stage);
            if next < stage {
                let caller = &graph.rule_of(node).name;
                let called = &graph.rule_of(target).name;
                return Err(Diagnostic::error(format!(
                    "`{caller}` runs in phase {stage}, and calls `{called}` of the earlier phase {next}"
                ))
                .at(graph.node(node).span)
                .hint(format!("a rule can call only those of its own phase or a later one: remove the phase of `{called}`")));
            }
            targets.push(*numbers.entry((target, next)).or_insert_with(|| {
                places.push((target, next));
                NodeId::new(places.len() - 1)
            }));
        }
        copies.push(Node { targets, stage, ..graph.node(node).clone() });
    }
    let origins: Vec<usize> = places.iter().map(|(node, _)| node.index()).collect();
    graph.replace_nodes(&copies, &origins);
    Ok(())
}
