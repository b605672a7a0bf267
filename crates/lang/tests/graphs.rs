//! The shape of the graphs that the compiler builds.

mod common;
mod language;

use std::sync::Arc;

use common::{compile, graph, rule_files};
use graftal_core::graph::{Expr, Graph, Operator, Sizing, Type, Value};
use graftal_import::assets::Folders;
use graftal_lang::Sources;
use graftal_lang::cga::{self, Options};

fn operators(text: &str) -> String {
    let names: Vec<_> = graph(text).nodes().iter().map(|node| node.operator.name()).collect();
    names.join(" ")
}

/// The value of an expression that folds to a constant.
fn folded(expression: &str) -> Value {
    match graph(&format!("attr a = {expression} Lot --> X.")).attrs()[0].default.clone() {
        Expr::Const(value) => value,
        other => panic!("{expression} is {other:?}"),
    }
}

#[test]
fn the_bundled_grammars_compile_without_a_message() {
    let files = rule_files("../../grammars");
    assert!(!files.is_empty());
    for (path, text) in files {
        let files = Some(Arc::new(Folders::new(&path, &[]).unwrap()) as _);
        let mut sources = Sources::default();
        let file = sources.add(&path, text);
        let compiled = cga::compile(&mut sources, file, &Options { files, ..Default::default() });
        assert_eq!(compiled.diagnostics, [], "in {}", path.display());
        assert!(compiled.lot.is_some(), "in {}", path.display());
    }
}

#[test]
fn the_menger_sponge_is_the_papers_graph_after_one_extrusion() {
    let graph = graph(include_str!("../../../grammars/papers/menger.cga"));
    assert_eq!((graph.nodes().len(), graph.edges().count()), (1 + 9, 1 + 17));
}

#[test]
fn no_node_is_made_that_is_not_needed() {
    assert_eq!(operators("A --> extrude(1)"), "extrude terminal");
    assert_eq!(operators("A --> NIL"), "discard");
    assert_eq!(operators("A --> X. [ Y. [ Z. ] ] [ NIL ]"), "fork terminal terminal terminal");
    assert_eq!(operators("A --> X. t(1, 0, 0) Y."), "fork terminal translate terminal");
    assert_eq!(
        operators("const c = 2 A --> case c < 1 : NIL case c > 1 : X. else : NIL"),
        "terminal"
    );
    assert_eq!(operators("A --> s(1, 1, 1) [ center(x) X. ]"), "resize anchor center terminal");
    assert_eq!(operators("A --> comp(f) { all : X. }"), "comp terminal");
    assert_eq!(operators("A --> comp(f) { all : color(comp.sel) }"), "comp set color terminal");
}

#[test]
fn rules_share_variables_and_pass_them_on_without_assigning() {
    let text = "A --> B(1, true) B(a, b) --> C(a, b) C(c, d) --> D(c + 1) D(e) --> extrude(e)";
    assert_eq!(operators(text), "set fork set extrude terminal");
    let types: Vec<Type> = graph(text).variables().iter().map(|variable| variable.ty).collect();
    assert_eq!(types, [Type::Float, Type::Bool]);
}

#[test]
fn consts_fold_and_attrs_never_do() {
    let graph = graph(
        "@Range(min=-1, max=9) attr b = 1  const c = 2  f = c * 3  const r = rand  attr a = f
         Lot --> t(b, f, r)",
    );
    let attrs: Vec<_> = graph.attrs().iter().map(|attr| (&*attr.name, attr.settable)).collect();
    assert_eq!(attrs, [("b", true), ("a", true), ("r", false)]);
    let range = [(Some("min".into()), (-1.0).into()), (Some("max".into()), 9.0.into())];
    assert_eq!(graph.attrs()[0].annotations[0].arguments, range);
    let parameters = graph.nodes()[0].operator.parameters();
    assert!(matches!(parameters[0].0, Expr::Attr(_)));
    assert_eq!(parameters[1].0.constant_float(), Some(6.0));
}

#[test]
fn operators_have_their_precedence() {
    for (expression, value) in [
        ("1 + 2 * 3 - 4 / 8", 6.5.into()),
        ("10 - 3 - 2", 5.0.into()),
        ("2 * 7 % 4", 2.0.into()),
        ("-5 % 3 - -1", (-1.0).into()),
        ("1.5e1 + .5 + 2.", 17.5.into()),
        ("true || true && false", true.into()),
        ("!false && 1 + 1 == 2 != 3 > 4", true.into()),
        ("2 >= 2 && !(2 > 2) && \"a\" < \"b\"", true.into()),
        ("1 + 2 + \"th\" + 1 + 2 + true", "3th12true".into()),
        (r#""a\"\\\n\d""#, "a\"\\\n\\d".into()),
        ("case false : 1 else : case true : case false : 2 else : 3 else : 4", 3.0.into()),
    ] {
        assert_eq!(folded(expression), value, "{expression}");
    }
}

#[test]
fn split_patterns_take_the_normal_form() {
    let graph = graph(
        "A --> split(y, noAdjust) { 1 : X. | { '1 : X. } | { ~1 : X. | { 1 : X. }* }* | { 1 : X. }* | ~1 : X. }",
    );
    let Operator::Split(split) = &graph.nodes()[0].operator else { panic!() };
    let runs = split
        .runs
        .iter()
        .map(|run| (run.repeats, run.parts.iter().map(|part| part.sizing).collect()));
    use Sizing::{Absolute, Floating, Relative};
    let expected = [
        (false, vec![Absolute, Relative]),
        (true, vec![Floating, Absolute]),
        (true, vec![Absolute]),
        (false, vec![Floating]),
    ];
    assert_eq!(runs.collect::<Vec<(bool, Vec<Sizing>)>>(), expected);
    assert!(!split.adjust);
}

#[test]
fn the_start_rule_is_the_asked_the_marked_lot_or_the_first() {
    let start = |text: &str, asked: Option<&str>| {
        let mut sources = Sources::default();
        let file = sources.add("test.cga", text);
        let compiled = cga::compile(
            &mut sources,
            file,
            &Options { start: asked.map(Into::into), ..Options::default() },
        );
        match compiled.graph {
            Some(graph) => graph.rule_of(Graph::START).name.clone(),
            None => compiled.diagnostics[0].message.clone(),
        }
    };
    let rules = "P(x) --> X. First --> X. Lot --> X.";
    assert_eq!(start("P(x) --> X. First --> X. Second --> X.", None), "First");
    assert_eq!(start(rules, None), "Lot");
    assert_eq!(start(&format!("{rules} @StartRule Marked --> X."), None), "Marked");
    assert_eq!(start(&format!("{rules} start Marked --> X."), None), "Marked");
    assert_eq!(start(&format!("{rules} start Marked --> X."), Some("First")), "First");
    assert_eq!(start(rules, Some("P")), "the start rule `P` takes parameters");
    assert_eq!(start(rules, Some("Nope")), "there is no rule `Nope` to start at");
    assert_eq!(start("", None), "the file has no rule to start at");

    let compiled = compile("@Lot(1, 1) A --> X. @Lot(2.5, 4) @Grid(3, 5) Lot --> A");
    assert_eq!((compiled.lot, compiled.grid), (Some([2.5, 4.0]), Some([3, 5])));
}
