//! `.stack` programs against the CGA that means the same.

use graftal_core::graph::Graph;
use graftal_core::id::ShapeId;
use graftal_lang::cga::Compiled;
use graftal_lang::{Sources, postfix};

use super::run;
use crate::common::graph;

fn compile(text: &str) -> Compiled {
    let mut sources = Sources::default();
    let file = sources.add("test.stack", text);
    postfix::compile(&sources, file)
}

/// All but the identities.
fn looks(graph: Graph) -> Vec<Vec<u32>> {
    let scene = run(graph).1;
    let mut looks: Vec<Vec<u32>> =
        scene.terminals().map(|leaf| [&leaf.words()[..12], &leaf.words()[14..]].concat()).collect();
    looks.sort();
    looks
}

#[test]
fn programs_mean_what_their_rules_mean() {
    let manual = include_str!("../../../../docs/stack.md").split("```").nth(1).unwrap();
    for (program, rules) in [
        (
            manual,
            r##"extrude(18) comp(f) { top : X. | side : split(y) { ~3 : split(x) { 1 : X. | { ~2 : color("#4d6a80") extrude(0.05) X. | 1 : X. }* } }* }"##,
        ),
        ("7 2 sub 3 mul 2 div extrude emit", "extrude(7.5)"),
        (
            "1 2 3 rot size cube emit 4 5 over move 0 90 0 turn cone emit",
            "s(2, 3, 1) primitiveCube X. t(4, 5, 4) rotate(rel, scope, 0, 90, 0) primitiveCone X.",
        ),
        // A value is that of the shape when it was read.
        ("sx 1 1 1 size cube 2 3 size emit", "s(20, 2, 3) primitiveCube"),
        (
            "sz [ 0.25 share { dup extrude emit } 1 about { sx add extrude emit } ] x split pop",
            "split(x) { 5 : extrude(10) | 15 : extrude(25) }",
        ),
        (
            "[ 4 { index 2 mod 0 eq { 3 } { 5 } ifelse extrude emit } ] many x split",
            "split(x) { 4 : extrude(case split.index % 2 == 0 : 3 else : 5) }*",
        ),
        (
            "[ 4 { index total 1 sub ge { 1 0 0 rgb 9 } { emit 2 } ifelse extrude emit } ] many x split",
            "split(x) { 4 : A }*  A --> case split.index == 4 : color(1, 0, 0) extrude(9) else : X. extrude(2) X.",
        ),
        (
            "{ 1 extrude emit } branch 3 { 0 2 0 move emit } repeat",
            "[ extrude(1) X. ] t(0, 2, 0) X. t(0, 2, 0) X. t(0, 2, 0) X.",
        ),
        ("/f { dup 1 gt { dup 1 sub f mul } if } def 4 f extrude emit", "extrude(24)"),
        (
            "/up 2 { /step exch def /n exch def n 0 gt { emit 0 step 0 move n 1 sub step 2 mul up } if } rule sz 3 div floor 1 up",
            "X. t(0, 1, 0) X. t(0, 2, 0) X.",
        ),
        ("sx 100 { dup max } repeat extrude emit", "extrude(20)"),
    ] {
        let compiled = compile(program);
        assert_eq!(compiled.diagnostics, [], "{program}");
        assert_eq!(
            looks(compiled.graph.unwrap()),
            looks(graph(&format!("Lot --> {rules}"))),
            "{program}"
        );
    }
}

#[test]
fn faults_name_their_word_and_cause() {
    let deep = "{".repeat(50_000);
    for (program, place, words) in [
        ("3 extrud emit", "extrud", "`extrud` is not defined"),
        ("1 add", "add", "needs a number, but the stack is empty"),
        ("x extrude", "extrude", "needs a number, but found an axis"),
        ("1,5 extrude", "1,5", "is no number"),
        ("{ emit", "{", "never closed"),
        (&deep, "{", "nested more than 200"),
        ("[ 1 ] x split", "split", "each with its block"),
        ("sx 1 lt { 1 } if", "if", "unlike stacks"),
        ("/f { sx 1 lt { emit } { f } ifelse } def f", "f", "calls deep"),
        ("9999 { 9999 { } repeat } repeat", "repeat", "past 500000 words"),
        ("/a 1 def /a 2 def", "def", "a second time"),
        ("/w sx def /r 0 { w extrude emit } rule r", "w", "a rule cannot see it"),
        ("sx { emit } repeat", "repeat", "needs a whole number"),
        ("5 extrude /h sy attr emit", "attr", "known before any shape changes"),
        ("3 emit", "emit", "a number is left on the stack"),
        ("3 extrude", "extrude", "the scene is empty"),
    ] {
        let diagnostics = compile(program).diagnostics;
        let [found] = diagnostics.as_slice() else { panic!("{program}: {diagnostics:?}") };
        let span = found.span.unwrap();
        assert!(found.message.contains(words) && found.hint.is_some(), "{found}");
        assert_eq!(&program[span.start as usize..span.end as usize], place, "{found}");
    }
}

#[test]
fn shuffled_programs_compile_or_are_refused() {
    let text = [
        include_str!("../../../../grammars/papers/menger.stack"),
        include_str!("../../../../docs/stack.md"),
    ]
    .concat()
    .replace('`', " ");
    let pool: Vec<&str> = text.split_whitespace().collect();
    let sponge: Vec<&str> = text
        .lines()
        .take_while(|line| !line.starts_with('#'))
        .filter(|line| !line.starts_with('%'))
        .flat_map(str::split_whitespace)
        .collect();
    let mut state = ShapeId::root(2, 0);
    let mut compiled = 0;
    let mut below = |count: usize| {
        state = state.called();
        state.low.0 as usize % count
    };
    for _ in 0..2000 {
        let mut words = sponge.clone();
        for _ in 0..=below(3) {
            let place = below(words.len());
            words[place] = pool[below(pool.len())];
        }
        let result = compile(&words.join(" "));
        assert_eq!(result.graph.is_none(), result.diagnostics.iter().any(|found| found.is_error()));
        compiled += usize::from(result.graph.is_some());
    }
    assert!((5..1900).contains(&compiled), "{compiled}");
}
