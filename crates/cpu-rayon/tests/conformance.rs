//! The CPU backends in the conformance suite.
#![cfg(feature = "vector")]

use graftal_conformance::{
    Subject, context_suite, hand_back_suite, shortcut_cases, string_suite, suite,
};
use graftal_core::kernel::Options;
use graftal_cpu_rayon::{InstructionSet, Reference, Vector};

const THREADS: [usize; 3] = [1, 2, 7];

fn every_instruction_set_and_thread_count() -> Vec<Subject> {
    let vector =
        |set| THREADS.map(|threads| Subject::new(Vector::new(threads).with_instruction_set(set)));
    InstructionSet::available().into_iter().flat_map(vector).collect()
}

/// Cuts groups, deals out repeats and passes shapes to kernels at every turn.
fn with_tiny_bounds() -> [Subject; 1] {
    [Subject::new(Vector::new(2).with_bounds(Options {
        operators: 6,
        turns: 2,
        fan_out: 8,
        trip_cost: Some(0),
        ..Options::default()
    }))]
}

fn with_matching_and_rolled_loops() -> [Subject; 1] {
    [Subject::new(Vector::new(2).with_bounds(Options {
        matching: true,
        roll: true,
        trip_cost: Some(0),
        ..Options::default()
    }))]
}

suite!(vector_with_matching_and_rolled_loops, 100, with_matching_and_rolled_loops());
suite!(vector, 200, every_instruction_set_and_thread_count());
suite!(vector_with_tiny_bounds, 100, with_tiny_bounds());
suite!(reference, 30, [2, 7].map(|threads| Subject::new(Reference::new(threads))));
hand_back_suite!(vector_hand_backs, THREADS.map(|threads| Subject::new(Vector::new(threads))));
hand_back_suite!(vector_hand_backs_with_tiny_bounds, with_tiny_bounds());
hand_back_suite!(vector_hand_backs_with_matching, with_matching_and_rolled_loops());
string_suite!(vector_strings, 150, THREADS.map(|threads| Subject::new(Vector::new(threads))));
string_suite!(reference_strings, 20, [Subject::new(Reference::new(2))]);
context_suite!(
    vector_context,
    usize::MAX,
    150,
    THREADS.map(|threads| Subject::new(Vector::new(threads)))
);
context_suite!(vector_context_with_tiny_bounds, usize::MAX, 40, with_tiny_bounds());
context_suite!(vector_context_with_matching, usize::MAX, 60, with_matching_and_rolled_loops());
context_suite!(reference_context, usize::MAX, 10, [Subject::new(Reference::new(3))]);

#[test]
fn repeated_geometry_equals_the_reference() {
    shortcut_cases::repeated_geometry_equals_the_reference(&mut Subject::new(Vector::new(1)), 150);
}

#[test]
fn nothing_stale_is_kept_between_runs() {
    shortcut_cases::nothing_stale_is_kept_between_runs(&mut Subject::new(Vector::new(1)));
}

#[test]
fn initial_shapes_bring_their_texture_coordinates() {
    shortcut_cases::initial_shapes_bring_their_texture_coordinates(&mut Subject::new(Vector::new(
        1,
    )));
}

#[test]
fn rules_with_files_equal_the_reference() {
    shortcut_cases::rules_with_files_equal_the_reference(&mut Subject::new(Vector::new(2)));
}
