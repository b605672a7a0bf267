//! The heuristics, the cost model and outlines, on graphs whose answers can be read off.

use std::collections::HashSet;
use std::sync::Arc;

use graftal_conformance::graphs::{repeat, single_rule};
use graftal_core::graph::{Graph, GraphBuilder, Operator, RuleId, ScopeOp, Target};
use graftal_core::id::Site;
use graftal_core::schedule::outline::{Difference, Outline};
use graftal_core::schedule::{Heuristics, Schedule, Strategy, Usage};

use crate::menger;

fn chain(builder: &mut GraphBuilder, rule: RuleId, operators: usize, end: Target) -> Target {
    (0..operators)
        .fold(end, |next, _| builder.node(rule, Operator::Scope(ScopeOp::Anchor), [next], None))
}

/// A sequence of this many operators, and a terminal.
pub fn sequence(operators: usize) -> Arc<Graph> {
    single_rule("A", |builder, rule| {
        let leaf = builder.node(rule, Operator::Terminal, [], None);
        chain(builder, rule, operators, leaf)
    })
}

/// Two repeats and a random choice of two such sequences.
fn choice(operators: usize) -> Arc<Graph> {
    single_rule("A", |builder, rule| {
        let branches = [(); 2].map(|()| {
            let leaf = builder.node(rule, Operator::Terminal, [], None);
            chain(builder, rule, operators, leaf)
        });
        let choose =
            builder.node(rule, Operator::Choose(Site(1), vec![50.0.into()]), branches, None);
        (0..2).fold(choose, |next, _| repeat(builder, rule, 1.0.into(), next))
    })
}

fn roots(schedule: &Schedule) -> Vec<u32> {
    schedule.roots().map(|root| root.0).collect()
}

fn queues_branches(graph: &Graph, schedule: &Schedule) -> Vec<bool> {
    let choose = graph.nodes().iter().find(|node| matches!(node.operator, Operator::Choose(..)));
    choose.unwrap().targets.iter().map(|&branch| schedule.is_root(branch)).collect()
}

#[test]
fn enumeration_gives_the_papers_40_menger_schedules_and_chance_finds_the_same() {
    let graph = menger();
    let all: Vec<Schedule> = Schedule::all(&graph, Heuristics::NONE).collect();
    let distinct: HashSet<Schedule> = all.iter().cloned().collect();
    assert_eq!((all.len(), distinct.len()), (40, 40));
    let random = (0..3000).map(|seed| Schedule::random(&graph, Heuristics::NONE, seed));
    assert_eq!(random.collect::<HashSet<_>>(), distinct);
    assert_eq!(Schedule::all(&sequence(7), Heuristics::NONE).count(), 1 << 7);
}

#[test]
fn sequence_fusion_leaves_one_schedule_of_a_sequence() {
    let all = |sequence_fusion| {
        let graph = sequence(3);
        let heuristics = Heuristics { sequence_fusion, ..Heuristics::NONE };
        Schedule::all(&graph, heuristics).map(|schedule| roots(&schedule)).collect::<Vec<_>>()
    };
    assert_eq!(all(Usage::Applied), [[0]]);
    assert_eq!(all(Usage::Inverted), [[0, 1, 2, 3]]);
}

#[test]
fn divergence_avoidance_and_its_inverse_differ_in_the_branches_alone() {
    let graph = choice(3);
    for seed in 0..20 {
        let [applied, inverted] = [Usage::Applied, Usage::Inverted].map(|divergence_avoidance| {
            Schedule::random(&graph, Heuristics { divergence_avoidance, ..Heuristics::NONE }, seed)
        });
        assert_eq!(queues_branches(&graph, &applied), [true; 2]);
        assert_eq!(queues_branches(&graph, &inverted), [false; 2]);
        assert!(inverted.roots().all(|root| applied.is_root(root)));
        assert_eq!(applied.roots().count(), inverted.roots().count() + 2);
    }
}

#[test]
fn the_least_group_size_is_five() {
    let graph = sequence(14);
    let heuristics = Heuristics { group_size: Usage::Applied, ..Heuristics::NONE };
    let all: Vec<_> = Schedule::all(&graph, heuristics).map(|schedule| roots(&schedule)).collect();
    assert_eq!(all, [vec![0], vec![0, 10], vec![0, 5], vec![0, 5, 10]]);
}

#[test]
fn auto_queues_branches_only_where_much_work_follows() {
    for (operators, queued) in [(1, false), (60, true)] {
        let graph = choice(operators);
        assert_eq!(queues_branches(&graph, &Strategy::Auto.schedule(&graph)), [queued; 2]);
    }
    assert_eq!(roots(&Strategy::Auto.schedule(&sequence(60))), [0]);
}

#[test]
fn an_outline_gives_its_schedule_back_and_tells_other_graphs_apart() {
    let graph = menger();
    let otherwise = Strategy::PerOperator.schedule(&graph);
    for schedule in Schedule::all(&graph, Heuristics::NONE) {
        let outline = Outline::of(&graph, &schedule);
        assert_eq!(outline.differences(&graph), []);
        assert_eq!(outline.schedule(&graph, &otherwise), schedule);
    }
    let short = sequence(2);
    let long = sequence(3);
    let outline = Outline::of(&short, &Strategy::Fused.schedule(&short));
    assert_eq!(outline.differences(&long), [Difference::Changed("A".into())]);
    assert_eq!(
        roots(&outline.schedule(&long, &Strategy::PerOperator.schedule(&long))),
        [0, 1, 2, 3]
    );
}
