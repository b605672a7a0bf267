//! The resident megakernel's rare paths.

use graftal_conformance::device::tiny;
use graftal_conformance::grammars::Case;
use graftal_core::backend::{Plan, Rules, Scheduler};
use graftal_core::schedule::Strategy;
use graftal_gpu_common::Tuning;
use graftal_gpu_common::compile::compile;
use graftal_gpu_cuda::{Cuda, LIMITS};

use crate::support::device;

/// Two rules that feed each other, behind a wide repeat.
const GRAMMAR: &str = "
Lot --> extrude(8) split(x) { ~0.25 : Odd(3) }*
Odd(n) --> split(y) { ~1 : Even(n) | ~2 : Even(n) }
Even(n) --> case n == 0 : Leaf. else : split(z) { ~1 : Odd(n - 1) | ~1 : Odd(n - 1) }";

fn assert_exact(tune: fn(&mut Tuning)) {
    let Some(device) = device() else { return };
    let mut gpu = Cuda::new(device, 1).tuned(tiny).tuned(tune);
    let case = Case::new("cycle", GRAMMAR).on_lots(2);
    let expected = case.expected();
    for local_grouping in [true, false] {
        case.assert_gives(&mut gpu, &Plan { local_grouping, ..plan(&case) }, &expected);
    }
}

fn plan(case: &Case) -> Plan {
    case.plan(Strategy::PerRule, Scheduler::Megakernel, Rules::Compiled)
}

#[test]
fn launches_that_end_after_a_batch_lose_nothing() {
    assert_exact(|tuning| (tuning.loop_budget, tuning.page_terminals) = (1, usize::MAX));
}

#[test]
fn a_stack_with_room_for_one_batch_is_enough() {
    assert_exact(|tuning| (tuning.slab_words, tuning.page_terminals) = (0, usize::MAX));
}

#[test]
fn queues_may_feed_each_other_across_shaders() {
    let small_shaders = |tuning: &mut Tuning| tuning.limits.shader_accesses = 200;
    let case = Case::new("cycle", GRAMMAR);
    let mut tuning = Tuning::new(LIMITS);
    small_shaders(&mut tuning);
    let network = compile(&case.graph, &plan(&case), tuning.target()).unwrap().network;
    assert!(network.cyclic && network.launches.len() > 2);
    assert_exact(small_shaders);
}

#[test]
fn rings_go_round_many_times_in_one_launch() {
    let Some(device) = device() else { return };
    let mut gpu = Cuda::new(device, 1).tuned(|tuning| tuning.spare_queue_words = 0);
    // Never more than 40 shapes wait, and 12,000 pass.
    let grammar = "
        Lot --> extrude(1) split(x) { '0.025 : Chain(300) }*
        Chain(n) --> case n == 0 : Leaf. else : t(0, 1, 0) Chain(n - 1)";
    let case = Case::new("chains", grammar);
    let plan = Plan { local_grouping: false, ..plan(&case) };
    let stats = case.assert_gives(&mut gpu, &plan, &case.expected()).stats;
    let network = compile(&case.graph, &plan, Tuning::new(LIMITS).target()).unwrap().network;
    // Counted against all rings together, so the chains' own ring has gone round more often.
    let laps = stats.global_queue_bytes as usize / (network.least_words() * size_of::<u32>());
    assert!(stats.launches == 1 && laps >= 2, "{laps} laps, {stats:?}");
}
