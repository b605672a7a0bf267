//! The tests of the suite for L-systems.

use std::cell::RefCell;
use std::sync::Arc;

use graftal_core::graph::Graph;
use graftal_core::lsystem::turtle::{Action, Command, Turtle};
use graftal_core::lsystem::{AxiomItem, LSystem, Letter, Module, Pattern, Production, Rewrite};
use graftal_core::scene::Scene;
use graftal_core::schedule::Strategy;

use crate::graphs::{lots, single_rule};
use crate::{Subject, cases, random};

pub fn random_l_systems(subjects: &mut [Subject], name: &str, cases: u32) {
    if subjects.is_empty() {
        return;
    }
    let (mut runner, cases) = cases::runner(name, cases);
    let state = RefCell::new((subjects, 0));
    let result = runner.run(&random::l_systems::trial(), |trial| {
        let (subjects, drawn) = &mut *state.borrow_mut();
        let (graph, input) = trial.build();
        let expected = Subject::expected(&graph, &input);
        *drawn += u32::from(expected.as_ref().is_ok_and(|(_, scene)| !scene.is_empty()));
        for subject in subjects.iter_mut() {
            subject.compile(&graph, &Strategy::Auto.schedule(&graph), &input);
            subject.assert_gives(&input, &expected);
        }
        Ok(())
    });
    if let Err(failure) = result {
        panic!("{failure}");
    }
    assert!(3 * state.into_inner().1 >= cases, "too few L-systems drew anything");
}

/// An L-system without parameters, at right angles. A production is its left context, predecessor,
/// right context and successor.
fn system(axiom: &str, productions: &[[&str; 4]], steps: u32) -> Arc<Graph> {
    single_rule("Plant", |builder, rule| {
        let mut word = |text: &str| -> Vec<u8> {
            let action = |name: char| {
                [('F', Action::Draw), ('+', Action::Yaw), ('$', Action::Level)]
                    .into_iter()
                    .find(|(known, _)| *known == name)
            };
            let letter = |name: char| Letter {
                name: name.into(),
                parameters: 0,
                command: action(name).map_or(Command::NOTHING, |(_, action)| Command::new(action)),
            };
            text.chars().filter_map(|name| builder.alphabet_mut().symbol(letter(name))).collect()
        };
        let module = |symbol: u8| Module { symbol, parameters: Vec::new() };
        let productions = productions.iter().map(|texts| {
            let [left, predecessor, right, successor] = texts.map(&mut word);
            let right = right.into_iter().map(Pattern::Symbol).collect();
            let successor = successor.into_iter().map(module).collect();
            Production { left, predecessor, right, successor, ..Production::default() }
        });
        let productions = Rewrite {
            productions: productions.collect(),
            cut: word("%").pop(),
            ..Rewrite::default()
        };
        let axiom = word(axiom).into_iter().map(module).map(AxiomItem::Module).collect();
        let steps = (steps as f32).into();
        let turtle = Turtle::new(90.0.into(), 0.1.into());
        builder.l_system(
            rule,
            LSystem {
                axiom,
                steps,
                productions,
                decomposition: None,
                homomorphism: None,
                commands: None,
                turtle,
                span: None,
            },
        )
    })
}

fn grown(subject: &mut Subject, graph: &Arc<Graph>) -> Scene {
    subject
        .run(graph, &Strategy::Auto.schedule(graph), &lots(1, 1.0, 1.0))
        .expect("the L-system grows")
        .1
}

fn text(scene: &Scene) -> String {
    let mut text = String::new();
    let Ok(()) = scene.strings[0].write_text::<std::convert::Infallible>(|piece| {
        text.push_str(piece);
        Ok(())
    });
    text.trim_end().into()
}

/// The results are cpfg's.
pub fn contexts_predecessors_and_cuts_follow_cpfg(subject: &mut Subject) {
    for (axiom, production, wanted) in [
        ("A[B]C", ["A", "C", "", "X"], "A[B]X"),
        ("A[B]C", ["A", "B", "", "X"], "A[X]C"),
        ("A[B]C", ["", "A", "C", "X"], "X[B]C"),
        ("A[B]C", ["", "A", "[B]C", "X"], "X[B]C"),
        ("A[B]C", ["B", "C", "", "X"], "A[B]C"),
        ("A[B]C", ["", "A", "B", "X"], "A[B]C"),
        ("[A]B", ["", "A", "B", "X"], "[A]B"),
        ("A[BD]C", ["", "A", "[B]C", "X"], "A[BD]C"),
        ("AAA", ["", "AA", "", "X"], "XA"),
        ("A[B%D[C]]E", ["", "E", "", ""], "A[B]"),
    ] {
        assert_eq!(
            text(&grown(subject, &system(axiom, &[production], 1))),
            wanted,
            "{axiom} under {production:?}"
        );
    }
    let long =
        grown(subject, &system(&format!("B{}", "A".repeat(30_001)), &[["", "AA", "", "X"]], 1));
    assert!(text(&long) == format!("B{}A", "X".repeat(15_000)), "{}", subject.label());
}

pub fn brackets_nest_100_000_deep(subject: &mut Subject) {
    const DEPTH: usize = 100_000;
    // With `$` the transforms do not compose. Heading straight up, it changes nothing.
    for start in ["A", "A$"] {
        let axiom = format!("[{start}]A{}{}]B", "[F".repeat(DEPTH), "]+F".repeat(DEPTH - 1));
        let scene = grown(subject, &system(&axiom, &[["A", "B", "", "+F"]], 1));
        let mut ends: Vec<[f32; 2]> = scene
            .terminals()
            .map(|terminal| [0, 1].map(|axis| terminal.rows[axis][3] + terminal.rows[axis][1]))
            .collect();
        ends.sort_by(|a, b| a[0].total_cmp(&b[0]).then(a[1].total_cmp(&b[1])));
        // A stem, with a twig to the left below each of its segments.
        let wanted = (0..DEPTH)
            .map(|level| [-1.0, level as f32])
            .chain((1..=DEPTH).map(|level| [0.0, level as f32]));
        assert!(ends.iter().copied().eq(wanted), "{}", subject.label());
    }
}

pub fn a_string_that_would_be_too_long_is_refused_at_once(subject: &mut Subject) {
    let graph = system("F", &[["", "F", "", "FF-[-F+F+F]+[+F-F-F]"]], 12);
    let error = subject
        .run(&graph, &Strategy::Auto.schedule(&graph), &lots(1, 1.0, 1.0))
        .expect_err("it is too long");
    assert!(error.message.contains("186,524,293,996"), "{error}");
}
