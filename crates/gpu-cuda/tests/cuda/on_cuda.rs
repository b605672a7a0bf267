//! All that holds on a real GPU as it does in the emulation.

use graftal_conformance::device::{self as shared, tiny};
use graftal_conformance::grammars::{Case, SCHEDULERS, on_few_lots};
use graftal_conformance::{
    Subject, context_cases, context_suite, device_queries, hand_back_cases, hand_back_suite,
    string_suite, suite,
};
use graftal_core::backend::{Backend, Plan, Rules, Scheduler};
use graftal_core::schedule::Strategy;
use graftal_gpu_common::device::Command;
use graftal_gpu_common::{Device, Tuning};
use graftal_gpu_cuda::Cuda;

use crate::support::device;

fn gpu() -> Option<Cuda> {
    Some(Cuda::new(device()?, 2))
}

fn subjects(rules: Rules, tune: fn(&mut Tuning)) -> Vec<Subject> {
    let subject = |scheduler| {
        Some(Subject { scheduler: Some(scheduler), rules, ..Subject::new(gpu()?.tuned(tune)) })
    };
    SCHEDULERS.into_iter().map_while(subject).collect()
}

/// A runaway grammar fills all the room that it is given, which the emulation would take minutes for.
fn roomy(tuning: &mut Tuning) {
    if !graftal_cuda_testbed::wants_hardware() {
        tuning.spare_queue_words = 1 << 16;
    }
}

suite!(compiled, 3, subjects(Rules::Compiled, roomy));
suite!(compiled_with_tiny_queues, 2, subjects(Rules::Compiled, tiny));
suite!(interpreted, 60, subjects(Rules::Interpreted, roomy));
suite!(interpreted_with_tiny_queues, 30, subjects(Rules::Interpreted, tiny));

hand_back_suite!(interpreted_hand_backs, subjects(Rules::Interpreted, roomy));
hand_back_suite!(interpreted_hand_backs_with_tiny_queues, subjects(Rules::Interpreted, tiny));

#[test]
fn compiled_rules_hand_back_shapes_and_notes() {
    hand_back_cases::known_scenes(&mut subjects(Rules::Compiled, tiny), 1);
}

context_suite!(interpreted_context, usize::MAX, 10, subjects(Rules::Interpreted, roomy));
context_suite!(interpreted_context_with_tiny_queues, 8, 5, subjects(Rules::Interpreted, tiny));

/// Each scene takes many seconds to compile, and the search is the same for both kinds of rules.
#[test]
fn compiled_rules_wait_for_their_answers() {
    context_cases::known_scenes(&mut subjects(Rules::Compiled, tiny), 2);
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
    [roomy, small].into_iter().flat_map(|tune| subjects(Rules::Interpreted, tune).pop()).collect()
}

string_suite!(strings, 40, for_strings());

#[test]
fn primitives_equal_their_definitions() {
    let Some(device) = device() else { return };
    shared::primitives_equal_their_definitions(device, 1_000_000);
}

#[test]
fn elementary_functions_equal_the_cpus() {
    let Some(mut gpu) = gpu() else { return };
    shared::elementary_functions_equal_the_cpus(&mut gpu);
}

#[test]
fn every_grammar_gives_the_reference_scene() {
    let Some(mut gpu) = gpu() else { return };
    for case in Case::all().into_iter().map(on_few_lots) {
        let expected = case.expected();
        for (scheduler, strategy) in
            SCHEDULERS.into_iter().zip([Strategy::Fused, Strategy::PerRule])
        {
            case.assert_gives(
                &mut gpu,
                &case.plan(strategy, scheduler, Rules::Interpreted),
                &expected,
            );
            // The host's compiler would take minutes over these.
            if graftal_cuda_testbed::wants_hardware() {
                case.assert_gives(
                    &mut gpu,
                    &case.plan(strategy, scheduler, Rules::Compiled),
                    &expected,
                );
            }
        }
    }
}

#[test]
fn the_megakernel_takes_one_launch_with_each_technique_on_or_off() {
    let Some(mut gpu) = gpu() else { return };
    for name in ["papers/menger", "papers/houses"] {
        let case = on_few_lots(Case::load(name, None));
        let with = case.plan(Strategy::PerRule, Scheduler::Megakernel, Rules::Compiled);
        let without = Plan {
            local_grouping: false,
            matching: Some(false),
            operator_parallelism: false,
            ..with.clone()
        };
        for plan in [with, without] {
            case.assert_gives(&mut gpu, &plan, &case.expected());
            gpu.generate(&case.input).unwrap();
            let stats = gpu.generate(&case.input).unwrap().stats;
            assert_eq!((stats.launches, stats.readbacks), (1, 1), "{name}");
        }
    }
}

#[test]
fn commands_run_in_order_on_whichever_thread_gives_them() {
    let Some(mut device) = device() else { return };
    let [a, b, empty] = [6, 4, 0].map(|words| device.allocate(words).unwrap());
    let elsewhere = std::thread::spawn(move || {
        device.execute(&[
            Command::Upload { to: &a, offset: 0, words: &[1, 2, 3, 4, 5, 6] },
            Command::Copy { from: &a, range: 1..4, to: &b, offset: 1 },
            Command::Clear { buffer: &a, range: 2..4 },
            Command::Upload { to: &empty, offset: 0, words: &[] },
            Command::Download { from: &a, range: 1..6 },
            Command::Download { from: &empty, range: 0..0 },
            Command::Download { from: &b, range: 1..4 },
        ])
    });
    assert_eq!(elsewhere.join().unwrap().unwrap(), [&[2, 0, 0, 5, 6][..], &[], &[2, 3, 4]]);
}
