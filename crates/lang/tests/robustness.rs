//! No text makes the parser or the compiler panic, hang or overflow the stack.

mod common;

use common::{compile, graph, rule_files};
use graftal_core::id::ShapeId;

fn first_error(text: &str) -> String {
    compile(text).diagnostics.iter().find(|found| found.is_error()).unwrap().message.clone()
}

fn numbered(count: usize, item: impl Fn(usize) -> String) -> String {
    (0..count).map(item).collect()
}

#[test]
fn deep_nesting_is_refused() {
    let in_expression =
        ["(", "-", "!", "'", "[", "abs(", "case true:", "case ", "1%:", "comp(f){0:"];
    let in_rule = ["[", "split(x){1:", "inline ", "case true:", "1%:"];
    let texts =
        (in_expression.map(|opener| format!("attr a = {}", opener.repeat(50_000))).into_iter())
            .chain(in_rule.map(|opener| format!("A --> {}", opener.repeat(50_000))))
            .chain([format!("A --> split(x){}", "{".repeat(50_000))])
            .chain([format!("attr a = b{}", "[0]".repeat(50_000))]);
    for text in texts {
        assert_eq!(first_error(&text), "this is nested more than 200 deep", "{}", &text[..40]);
    }
}

#[test]
fn long_chains_compile_or_name_their_limit() {
    let sum = |term: &str, count| format!("Lot --> extrude(0{})", format!("+{term}").repeat(count));
    let constant = graph(&sum("1", 50_000));
    assert_eq!(constant.nodes()[0].operator.parameters()[0].0.constant_float(), Some(50_000.0));
    graph(&sum("scope.sx", 990));
    let limit = "this has more than 1000 steps or branches in a row";
    assert_eq!(first_error(&sum("scope.sx", 50_000)), limit);

    let cases =
        |count, value: &str| numbered(count, |i| format!("case scope.sx < {i} : {value} else : "));
    graph(&format!("Lot --> extrude({} 0)", cases(990, "1")));
    assert_eq!(first_error(&format!("Lot --> extrude({} 0)", cases(5000, "1"))), limit);
    assert_eq!(graph(&format!("Lot --> {} X.", cases(5000, "X."))).nodes().len(), 5002);

    assert_eq!(graph(&format!("Lot --> {}", "t(1, 0, 0) ".repeat(20_000))).nodes().len(), 20_001);
    let rules = numbered(20_000, |i| format!("R{i} --> R{}\n", i + 1));
    assert_eq!(graph(&format!("{rules} R20000 --> X.")).nodes().len(), 20_001);
    let consts = numbered(10_000, |i| format!("const c{i} = c{}\n", i + 1));
    let limit = "definitions depend on one another more than 4000 deep";
    assert_eq!(first_error(&format!("{consts} const c10000 = 1 Lot --> X.")), limit);
}

#[test]
fn values_that_are_used_twice_are_not_copied() {
    let nest =
        |wrap: fn(String) -> String| (0..60).fold("scope.sx".to_owned(), |inner, _| wrap(inner));
    graph(&format!("Lot --> extrude({})", nest(|inner| format!("rand({inner}, 1)"))));
    graph(&format!("Lot --> extrude({})", nest(|inner| format!("({inner})%: 1 1%: 2 else: 3"))));
}

#[test]
fn mutated_grammars_give_a_graph_or_an_error_with_a_place() {
    let mut samples = rule_files("../../grammars");
    samples.extend(rule_files("tests"));
    let words = |text: &'_ str| -> Vec<String> {
        text.split_inclusive(|c: char| !c.is_alphanumeric()).map(Into::into).collect()
    };
    let samples: Vec<Vec<String>> = samples.iter().map(|(_, text)| words(text)).collect();
    let mut state = ShapeId::root(1, 0);
    let mut below = |bound: usize| {
        state = state.called();
        state.low.0 as usize % bound
    };
    let mut graphs = 0;
    for _ in 0..3000 {
        let mut words = samples[below(samples.len())].clone();
        for _ in 0..=below(3) {
            let at = below(words.len());
            let donor = &samples[below(samples.len())];
            match below(5) {
                0 => words[at].clear(),
                1 => words[at] = words[below(words.len())].clone(),
                2 => words[at] = donor[below(donor.len())].clone(),
                3 => words.insert(at, donor[below(donor.len())].clone()),
                _ => words.truncate(at + 1),
            }
        }
        let text = words.concat();
        let compiled = compile(&text);
        let has_error = compiled.diagnostics.iter().any(|found| found.is_error());
        assert_eq!(compiled.graph.is_none(), has_error, "in {text}");
        for diagnostic in compiled.diagnostics {
            // Core's own checks start like this; the compiler must have caught the fault before.
            assert!(!diagnostic.message.starts_with("in "), "{diagnostic} in {text}");
            match diagnostic.span {
                Some(span) => assert!(text.get(span.start as usize..span.end as usize).is_some()),
                None => assert_eq!(diagnostic.message, "the file has no rule to start at"),
            }
        }
        graphs += usize::from(!has_error);
    }
    assert!(graphs > 100, "too few mutants reach the graph builder: {graphs}");
}
