//! What needs no further kernel or shader.

use graftal_core::backend::{Backend, Plan, Rules, Scheduler};
use graftal_core::graph::AttrId;
use graftal_core::input::Override;
use graftal_core::schedule::Strategy;
use graftal_gpu_common::Tuning;
use graftal_gpu_common::compile::compile;
use graftal_gpu_common::device::Limits;

use crate::support::{Case, RULES, SCHEDULERS, gpu};

#[test]
fn ten_rule_sets_need_no_more_kernels_than_one() {
    let target = Tuning::new(Limits::WEBGPU).target();
    // Queues and distinct shaders.
    let needs = |case: &Case, strategy, matching| {
        let plan = Plan { matching, ..case.plan(strategy, Scheduler::Multipass, Rules::Compiled) };
        let network = compile(&case.graph, &plan, target).unwrap().network;
        [network.queue_specs.len(), network.shaders.len()]
    };
    let ten = Case::load("papers/many-rules", None);
    let one = Case::load("papers/many-rules", Some("House10"));
    assert!(5 * one.graph.nodes().len() < ten.graph.nodes().len());
    for strategy in Strategy::FIXED {
        let alone = needs(&one, strategy, None);
        let matched = needs(&ten, strategy, None);
        let unmatched = needs(&ten, strategy, Some(false));
        let label = format!("{strategy:?}: {alone:?} for one, {matched:?} for ten, {unmatched:?}");
        assert!(matched[0] <= alone[0] && matched[1] <= alone[1], "{label}");
        assert!(unmatched[0] > matched[0] && unmatched[1] > matched[1], "{label}");
    }
}

const TILES: &str = "attr width = 2\nLot --> split(x) { width : Tile. }*";

#[test]
fn changing_an_attr_compiles_nothing() {
    let Some(mut gpu) = gpu() else { return };
    for rules in RULES {
        let mut case = Case::new("tiles", TILES);
        let plan = case.plan(Strategy::Fused, Scheduler::Megakernel, rules);
        let before = gpu.shaders_compiled();
        assert_eq!(case.assert_gives(&mut gpu, &plan, &case.expected()).terminals, 10);
        let compiled = gpu.shaders_compiled();
        assert!(compiled > before);
        for (width, tiles) in [(4.0, 5), (0.125, 160)] {
            case.input.overrides = vec![(AttrId(0), Override::All(width.into()))];
            assert_eq!(gpu.generate(&case.input).unwrap().kernel_terminals, tiles);
            assert_eq!(gpu.take_scene().unwrap().digest(), case.expected().digest());
        }
        assert_eq!(gpu.shaders_compiled(), compiled, "{rules:?}");
    }
}

#[test]
fn a_changed_grammar_compiles_a_shader_only_if_rules_are_compiled() {
    let Some(mut gpu) = gpu() else { return };
    let cases = [TILES, "Lot --> extrude(3) comp(f) { side : r(0, 10, 0) Wall. }"]
        .map(|text| Case::new("edited", text));
    for (scheduler, rules) in SCHEDULERS.into_iter().flat_map(|s| RULES.map(|r| (s, r))) {
        let [first, second] = cases.each_ref().map(|case| {
            let plan = case.plan(Strategy::Fused, scheduler, rules);
            case.assert_gives(&mut gpu, &plan, &case.expected());
            gpu.shaders_compiled()
        });
        assert_eq!(second > first, rules == Rules::Compiled, "{scheduler:?}, {rules:?}");
    }
}
