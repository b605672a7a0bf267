//! The wgpu backend in the conformance suite, on whatever adapter the machine has.

use graftal_conformance::device::tiny;
use graftal_conformance::{
    Subject, context_cases, context_suite, device_queries, hand_back_cases, hand_back_suite,
    or_skip, string_suite, suite,
};
use graftal_core::backend::{Rules, Scheduler};
use graftal_gpu_common::Tuning;
use graftal_gpu_wgpu::{Adapters, Wgpu, open};

fn gpu() -> Option<Wgpu> {
    Some(Wgpu::new(or_skip("a wgpu adapter", open(Adapters::Any))?, 2))
}

fn subjects(rules: Rules, tune: fn(&mut Tuning)) -> Vec<Subject> {
    let subject = |scheduler| {
        let backend = gpu()?.tuned(tune);
        Some(Subject { scheduler: Some(scheduler), rules, ..Subject::new(backend) })
    };
    [Scheduler::Multipass, Scheduler::Megakernel].into_iter().map_while(subject).collect()
}

suite!(compiled, 6, subjects(Rules::Compiled, |_| {}));
suite!(compiled_with_tiny_queues, 3, subjects(Rules::Compiled, tiny));
suite!(interpreted, 60, subjects(Rules::Interpreted, |_| {}));
suite!(interpreted_with_tiny_queues, 30, subjects(Rules::Interpreted, tiny));

hand_back_suite!(interpreted_hand_backs, subjects(Rules::Interpreted, |_| {}));
hand_back_suite!(interpreted_hand_backs_with_tiny_queues, subjects(Rules::Interpreted, tiny));

#[test]
fn compiled_rules_hand_back_shapes_and_notes() {
    hand_back_cases::known_scenes(&mut subjects(Rules::Compiled, tiny), 1);
}

context_suite!(interpreted_context, usize::MAX, 20, subjects(Rules::Interpreted, |_| {}));
context_suite!(interpreted_context_with_tiny_queues, 8, 8, subjects(Rules::Interpreted, tiny));

/// Each scene takes many seconds to compile, and the search is the same for both kinds of rules.
#[test]
fn compiled_rules_wait_for_their_answers() {
    context_cases::known_scenes(&mut subjects(Rules::Compiled, tiny), 1);
}

#[test]
fn answers_do_not_depend_on_pages_or_budgets() {
    let Some(gpu) = gpu() else { return };
    device_queries::answers_do_not_depend_on_pages_or_budgets(gpu);
}

#[test]
fn terminals_and_limits_carry_over_phases() {
    let Some(gpu) = gpu() else { return };
    device_queries::terminals_and_limits_carry_over_phases(gpu);
}

/// Scheduler and rules mean nothing to strings. Small buffers send the longer ones back to the host.
fn for_strings() -> Vec<Subject> {
    let small: fn(&mut Tuning) =
        |tuning| (tuning.page_terminals, tuning.limits.buffer_words) = (3000, 1 << 17);
    [|_: &mut Tuning| {}, small]
        .into_iter()
        .flat_map(|tune| subjects(Rules::Interpreted, tune).pop())
        .collect()
}

string_suite!(strings, 60, for_strings());
