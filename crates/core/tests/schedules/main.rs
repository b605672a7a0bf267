//! Schedules against the counts of Boechat et al.

mod heuristics;
mod search;

use std::collections::HashSet;

use graftal_conformance::graphs::{add_menger, finish, menger_on_a_lot, single_rule};
use graftal_core::graph::{
    Graph, GraphBuilder, Kind, KindSet, Multiplicity, NodeId, Operator, Target,
};
use graftal_core::kernel::{self, Field, Options};
use graftal_core::schedule::{Schedule, Strategy, Violation};

fn menger() -> std::sync::Arc<Graph> {
    let mut builder = GraphBuilder::default();
    let start = add_menger(&mut builder);
    finish(builder, start)
}

/// Every way to divide the nodes into groups: 21,147 for nine.
fn partitions(graph: &Graph) -> Vec<Vec<Vec<NodeId>>> {
    graph.node_ids().fold(vec![Vec::new()], |partitions, node| {
        let extend = |groups: &Vec<Vec<NodeId>>, group: usize| {
            let mut groups = groups.clone();
            groups.resize(groups.len().max(group + 1), Vec::new());
            groups[group].push(node);
            groups
        };
        partitions
            .iter()
            .flat_map(|groups| (0..=groups.len()).map(move |group| extend(groups, group)))
            .collect()
    })
}

#[test]
fn the_menger_graph_has_160_schedules_and_40_with_static_discards() {
    let graph = menger();
    assert_eq!((graph.nodes().len(), graph.edges().count()), (9, 17));
    let partitions = partitions(&graph);
    assert_eq!(partitions.len(), 21_147);
    let valid: HashSet<Schedule> =
        partitions.iter().filter_map(|groups| Schedule::from_groups(&graph, groups).ok()).collect();
    assert_eq!(valid.len(), 160);
    let static_discards = |schedule: &&Schedule| {
        schedule.roots().all(|root| graph.node(root).operator != Operator::Discard)
    };
    assert_eq!(valid.iter().filter(static_discards).count(), 40);

    let by_roots =
        (0..1 << 9).map(|bits: u32| Schedule::with_roots(&graph, |node| bits >> node.0 & 1 == 1));
    assert_eq!(by_roots.collect::<HashSet<_>>(), valid);
}

#[test]
fn the_fixed_strategies_give_a_group_for_each_operator_each_rule_and_all() {
    let graph = menger();
    assert_eq!(Strategy::FIXED.map(|strategy| strategy.schedule(&graph).groups().len()), [9, 6, 1]);
}

#[test]
fn edges_carry_the_multiplicities_and_kinds_of_the_paper() {
    let graph = menger_on_a_lot();
    let count = |wanted| graph.edges().filter(|edge| edge.multiplicity == wanted).count();
    assert_eq!((count(Multiplicity::Optional), count(Multiplicity::Exactly(1))), (2, 1 + 15));
    assert!(graph.edges().all(|edge| edge.kinds == KindSet::of(&[Kind::Box, Kind::Mesh])));
}

#[test]
fn each_condition_refuses_its_partition() {
    // 0 → 1 → 2 → 1, and 2 → 3, which waits for 0.
    let graph = single_rule("A", |builder, a| {
        let b = builder.rule("B", None);
        let leaf = builder.node(b, Operator::Terminal, [], None);
        let fork = builder.node(b, Operator::Fork(2), [Target::Rule(b), leaf], None);
        let entry = builder.node(b, Operator::Fork(1), [fork], None);
        builder.define(b, entry);
        builder.dependency(Target::Rule(a), leaf);
        Target::Rule(b)
    });
    let check = |groups: &[&[u32]]| {
        let groups: Vec<Vec<NodeId>> =
            groups.iter().map(|group| group.iter().copied().map(NodeId).collect()).collect();
        Schedule::from_groups(&graph, &groups).err()
    };
    assert_eq!(check(&[&[0], &[1, 2, 3]]), None);
    assert_eq!(check(&[&[0], &[1, 2]]), Some(Violation::NoPartition(NodeId(3))));
    assert_eq!(check(&[&[0], &[1, 3], &[2]]), Some(Violation::TwoEntries(NodeId(1), NodeId(3))));
    assert_eq!(check(&[&[0, 1, 2], &[3]]), Some(Violation::InnerCycle(NodeId(1))));

    let chain = single_rule("A", |builder, a| {
        let leaf = builder.node(a, Operator::Terminal, [], None);
        builder.dependency(Target::Rule(a), leaf);
        builder.node(a, Operator::Fork(1), [leaf], None)
    });
    let together = Schedule::from_groups(&chain, &[vec![NodeId(0), NodeId(1)]]);
    assert_eq!(together, Err(Violation::InnerDependency(NodeId(0), NodeId(1))));
    assert_eq!(Strategy::Fused.schedule(&chain).groups().len(), 2);
}

#[test]
fn queues_hold_only_the_fields_that_are_read_downstream() {
    let graph = menger_on_a_lot();
    let options = Options { initial: KindSet::of(&[Kind::RectXZ]), ..Options::default() };
    let program = kernel::lower(&graph, &Strategy::Fused.schedule(&graph), options);
    assert_eq!(program.kernels.len(), 2);
    // The scope, the identity, the initial shape, the colour and the depth; no pivot and no mesh.
    let fields = &program.kernels[1].fields;
    assert_eq!(fields.len(), 15 + 2 + 3);
    assert!(fields.iter().all(|field| matches!(field, Field::Shape(_))));
}

#[test]
fn a_fused_group_that_would_grow_exponentially_is_cut() {
    let graph = single_rule("Doubling", |builder, rule| {
        let leaf = builder.node(rule, Operator::Terminal, [], None);
        (0..60).fold(leaf, |next, _| builder.node(rule, Operator::Fork(2), [next, next], None))
    });
    let program = kernel::lower(&graph, &Strategy::Fused.schedule(&graph), Options::default());
    assert!(
        program.kernels.len() <= 10
            && program.kernels.iter().all(|kernel| kernel.values.len() < 2000)
    );
}
