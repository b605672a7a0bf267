//! The one test suite for all backends. Each is compared with the reference evaluator, with `==`.
//!
//! A backend's tests instantiate it with [`suite!`]. This crate is internal, and only for tests.

pub mod arithmetic;
pub mod cases;
pub mod context_cases;
pub mod device;
pub mod device_queries;
pub mod grammars;
pub mod graphs;
pub mod hand_back_cases;
mod random;
pub mod shortcut_cases;
mod skip;
pub mod string_cases;
mod subject;

pub use skip::{or_skip, public_files};
pub use subject::{Subject, assert_same_scene};

/// Declares a module of tests. `$subjects` gives the configurations to test; `$cases` is the number
/// of random graphs.
#[macro_export]
macro_rules! suite {
    ($name:ident, $cases:expr, $subjects:expr) => {
        mod $name {
            use super::*;

            #[test]
            fn random_graphs_equal_the_reference() {
                $crate::cases::random_graphs(&mut $subjects, stringify!($name), $cases);
            }

            $crate::suite! {
                @cases $subjects;
                menger_sponges_have_twenty_to_the_level_cubes,
                a_long_repeat_makes_every_tile_once,
                runaway_grammars_end_in_an_error_that_names_the_rule,
                limits_are_exact,
                attrs_change_without_compiling,
                no_initial_shape_gives_an_empty_scene
            }
        }
    };
    (@cases $subjects:expr; $($case:ident),*) => {$(
        #[test]
        fn $case() {
            $subjects.iter_mut().for_each($crate::cases::$case);
        }
    )*};
}

/// As [`suite!`], for queries and snap lines. `$known` is how many of the known scenes to run.
#[macro_export]
macro_rules! context_suite {
    ($name:ident, $known:expr, $cases:expr, $subjects:expr) => {
        mod $name {
            use super::*;

            #[test]
            fn known_scenes_have_their_counts() {
                $crate::context_cases::known_scenes(&mut $subjects, $known);
            }

            #[test]
            fn random_scenes_equal_the_reference() {
                $crate::context_cases::random_scenes(&mut $subjects, stringify!($name), $cases);
            }

            #[test]
            fn party_walls_meet_far_from_the_origin() {
                $subjects
                    .iter_mut()
                    .for_each($crate::context_cases::party_walls_meet_far_from_the_origin);
            }
        }
    };
}

/// As [`suite!`], for the shapes and the notes that kernels return to the host stage.
#[macro_export]
macro_rules! hand_back_suite {
    ($name:ident, $subjects:expr) => {
        mod $name {
            use super::*;

            #[test]
            fn known_scenes_take_their_routes() {
                $crate::hand_back_cases::known_scenes(&mut $subjects, usize::MAX);
            }

            #[test]
            fn runaway_grammars_end_in_an_error() {
                $subjects
                    .iter_mut()
                    .for_each($crate::hand_back_cases::runaway_grammars_end_in_an_error);
            }
        }
    };
}

/// As [`suite!`], for L-systems, which no scheduler or schedule touches.
#[macro_export]
macro_rules! string_suite {
    ($name:ident, $cases:expr, $subjects:expr) => {
        mod $name {
            use super::*;

            #[test]
            fn random_l_systems_equal_the_reference() {
                $crate::string_cases::random_l_systems(&mut $subjects, stringify!($name), $cases);
            }

            #[test]
            fn known_l_systems_give_their_results() {
                for subject in &mut $subjects {
                    $crate::string_cases::contexts_predecessors_and_cuts_follow_cpfg(subject);
                    $crate::string_cases::brackets_nest_100_000_deep(subject);
                    $crate::string_cases::a_string_that_would_be_too_long_is_refused_at_once(
                        subject,
                    );
                }
            }
        }
    };
}
