//! The tests of the suite.

use std::cell::RefCell;
use std::sync::Arc;

use graftal_core::graph::{Attr, AttrId, BinaryOp, Expr, Graph, Operator, Target, Type};
use graftal_core::id::Site;
use graftal_core::input::{Input, Limits, Override};
use graftal_core::schedule::Strategy;
use proptest::test_runner::{Config, RngSeed, TestRunner};

use crate::graphs::{lots, menger_on_a_lot, repeat, single_rule};
use crate::{Subject, random};

const STRATEGIES: [Strategy; 4] =
    [Strategy::PerOperator, Strategy::PerRule, Strategy::Fused, Strategy::Auto];

/// A seeded runner, and its number of cases. `GRAFTAL_CASES` replaces that number and `GRAFTAL_SEED` the
/// seed, for longer hunts.
pub(crate) fn runner(name: &str, cases: u32) -> (TestRunner, u32) {
    let setting =
        |variable: &str| std::env::var(variable).ok().and_then(|value| value.parse::<u32>().ok());
    let cases = setting("GRAFTAL_CASES").unwrap_or(cases);
    let seed = RngSeed::Fixed(Site::new(name, setting("GRAFTAL_SEED").unwrap_or(0)).0.into());
    let config = Config {
        cases,
        rng_seed: seed,
        failure_persistence: None,
        max_shrink_iters: 300,
        ..Config::default()
    };
    (TestRunner::new(config), cases)
}

/// Random graphs on random axioms under random schedules.
pub fn random_graphs(subjects: &mut [Subject], name: &str, cases: u32) {
    if subjects.is_empty() {
        return;
    }
    let (mut runner, cases) = runner(name, cases);
    let state = RefCell::new((subjects, 0_u32, 0_u32));
    let result = runner.run(&random::trial(), |trial| {
        let (subjects, through_kernels, both_ways) = &mut *state.borrow_mut();
        let (graph, schedule, input) = trial.build();
        let expected = Subject::expected(&graph, &input);
        for subject in subjects.iter_mut() {
            subject.compile(&graph, &schedule, &input);
            let outcome = subject.assert_gives(&input, &expected);
            *both_ways += u32::from(outcome.as_ref().is_some_and(|outcome| {
                outcome.stats.handed_back > 0 || outcome.stats.kernel_count == 0
            }));
            *through_kernels += u32::from(outcome.is_some_and(|outcome| {
                outcome.kernel_terminals > 0 || outcome.stats.kernel_count == 0
            }));
        }
        Ok(())
    });
    if let Err(failure) = result {
        panic!("{failure}");
    }
    let (subjects, through_kernels, both_ways) = state.into_inner();
    assert!(
        3 * through_kernels >= cases * subjects.len() as u32,
        "too few graphs reached kernels: {through_kernels}"
    );
    assert!(
        both_ways >= cases / 30 * subjects.len() as u32,
        "too few graphs handed shapes back: {both_ways}"
    );
}

/// Compares with the reference under each strategy, and returns the number of terminals.
fn agreed_terminals(subject: &mut Subject, graph: &Arc<Graph>, input: &Input) -> u64 {
    let expected = Subject::expected(graph, input);
    for strategy in STRATEGIES {
        subject.compile(graph, &strategy.schedule(graph), input);
        let outcome = subject.assert_gives(input, &expected).expect("the run succeeds");
        assert!(
            outcome.stats.kernel_count == 0 || outcome.kernel_terminals == outcome.terminals,
            "{}",
            subject.label()
        );
    }
    expected.map_or(0, |(outcome, _)| outcome.terminals)
}

pub fn menger_sponges_have_twenty_to_the_level_cubes(subject: &mut Subject) {
    assert_eq!(
        agreed_terminals(subject, &menger_on_a_lot(), &lots(3, 27.0, 27.0)),
        3 * 20 * 20 * 20
    );
}

fn tiles(size: Expr) -> Arc<Graph> {
    single_rule("Tiles", |builder, rule| {
        let tile = builder.node(rule, Operator::Terminal, [], None);
        repeat(builder, rule, size, tile)
    })
}

pub fn a_long_repeat_makes_every_tile_once(subject: &mut Subject) {
    assert_eq!(agreed_terminals(subject, &tiles(0.25.into()), &lots(1, 10_000.25, 1.0)), 40_001);
}

pub fn runaway_grammars_end_in_an_error_that_names_the_rule(subject: &mut Subject) {
    let copies = |count: usize| {
        single_rule("Again", |builder, rule| {
            builder.node(rule, Operator::Fork(count as u32), vec![Target::Rule(rule); count], None)
        })
    };
    let not_a_number = Expr::binary(BinaryOp::Divide, 0.0.into(), 0.0.into());
    let input =
        Input { limits: Limits { max_depth: 300, ..Limits::default() }, ..lots(1, 20.0, 10.0) };
    for (graph, words) in [
        (copies(1), "rule `Again` is nested more than 300"),
        (copies(2), "rule `Again`"),
        (tiles(1e-9.into()), "rule `Tiles`, a split would repeat"),
        (tiles(not_a_number), "rule `Tiles`, `split` got a value that is not a number"),
    ] {
        let error = subject.run(&graph, &Strategy::Auto.schedule(&graph), &input).expect_err(words);
        assert!(error.message.contains(words), "{}: {error}", subject.label());
    }
    // The backend is whole after a failed run, and parts of size zero are no parts.
    assert_eq!(agreed_terminals(subject, &tiles(0.0.into()), &input), 0);
}

pub fn limits_are_exact(subject: &mut Subject) {
    // The lot, then four rules for each of two levels, then the last test.
    let graph = menger_on_a_lot();
    let depth = 1 + 2 * 4 + 1;
    let terminals = 400;
    let input = |max_terminals: u64, max_depth: u32| Input {
        limits: Limits { max_terminals, max_depth, ..Limits::default() },
        ..lots(1, 9.0, 9.0)
    };
    subject.compile(&graph, &Strategy::Auto.schedule(&graph), &input(0, 0));
    let mut outcome = |input: Input| {
        subject
            .generate(&input)
            .map(|(outcome, _)| outcome.terminals)
            .map_err(|error| error.message)
    };
    assert_eq!(outcome(input(terminals, depth)), Ok(terminals));
    assert!(
        outcome(input(terminals - 1, depth))
            .is_err_and(|message| message.contains("more than 399 terminals"))
    );
    assert!(
        outcome(input(terminals, depth - 1))
            .is_err_and(|message| message.contains("more than 9 rules deep"))
    );
}

pub fn attrs_change_without_compiling(subject: &mut Subject) {
    let graph = single_rule("Tiles", |builder, rule| {
        let width = Attr {
            name: "width".into(),
            ty: Type::Float,
            default: 2.0.into(),
            settable: true,
            annotations: Vec::new(),
            span: None,
        };
        let width = builder.attr(width);
        let tile = builder.node(rule, Operator::Terminal, [], None);
        repeat(builder, rule, Expr::Attr(width), tile)
    });
    let lots = lots(3, 20.0, 10.0);
    subject.compile(&graph, &Strategy::Auto.schedule(&graph), &lots);
    let by_lot = Override::PerShape(vec![Some(1.0.into()), None, Some(10.0.into())]);
    for (values, tiles) in
        [(None, 3 * 10), (Some(Override::All(4.0.into())), 3 * 5), (Some(by_lot), 20 + 10 + 2)]
    {
        let input = Input {
            overrides: values.into_iter().map(|values| (AttrId(0), values)).collect(),
            ..lots.clone()
        };
        let outcome = subject.assert_gives(&input, &Subject::expected(&graph, &input));
        assert_eq!(outcome.map(|outcome| outcome.terminals), Some(tiles));
    }
}

pub fn no_initial_shape_gives_an_empty_scene(subject: &mut Subject) {
    assert_eq!(agreed_terminals(subject, &menger_on_a_lot(), &lots(0, 1.0, 1.0)), 0);
}
