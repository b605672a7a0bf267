//! Phases as the graph shows them, their faults, and the geometry of snapped splits.

use std::sync::Arc;

use graftal_conformance::Subject;
use graftal_core::graph::Graph;
use graftal_core::input::Input;
use graftal_geometry::grid_of_lots;

use crate::common::{compile, graph};

/// The phases, from 1, in which a rule is entered.
fn phases_of(graph: &Graph, rule: &str) -> Vec<u32> {
    let entries = graph
        .node_ids()
        .filter(|&node| graph.node(node).is_entry && graph.rule_of(node).name == rule);
    let mut phases: Vec<u32> = entries.map(|node| graph.node(node).phase + 1).collect();
    phases.sort_unstable();
    phases.dedup();
    phases
}

#[test]
fn dependencies_that_do_not_chain_share_a_phase() {
    let rules = |first: &str| {
        graph(&format!(
            r#"Lot --> Lines Mass Mass Tree
            Lines --> snapLine(y, "floor") NIL
            Mass --> extrude(9) {first} {{ ~3 : label("mass") comp(f) {{ side : Wall }} }}*
            Wall --> case touches(inter, "mass") : NIL else : split(x, snap(intra, "floor", 1)) {{ ~1 : X. }}*
            Tree --> X."#
        ))
    };
    let apart = rules("split(y)");
    let chained = rules(r#"split(y, snap(intra, "floor", 1))"#);
    assert_eq!((apart.phases(), phases_of(&apart, "Wall")), (2, vec![2]));
    assert_eq!((chained.phases(), phases_of(&chained, "Wall")), (3, vec![3]));
    assert_eq!(phases_of(&chained, "Tree"), [1]);
}

#[test]
fn faces_need_no_ghosts_since_they_occlude_nothing() {
    assert_eq!(graph("Lot --> extrude(4) comp(f) { side : T }  @Phase(2) T --> case touches(inter) : W. else : G.").phases(), 2);
}

#[test]
fn a_recursion_that_only_a_query_ends_is_explained() {
    let text = "Lot --> s(1, 1, 1) primitiveCube [ t(5, 0, 0) W. ] A  A --> case overlaps(intra) : NIL else : X. t(1, 0, 0) A";
    let error =
        Subject::expected(&Arc::new(graph(text)), &Input::new(grid_of_lots(20.0, 10.0, 1, 1)))
            .unwrap_err();
    assert!(error.hint.is_some_and(|hint| hint.contains("none finds anything")));
}

#[test]
fn a_rule_without_a_phase_runs_in_its_callers() {
    let graph = graph(
        "Lot --> Late Part  @Phase(7) Late --> Later Part  @Phase(9) Later --> X.  Part --> X.",
    );
    assert_eq!(graph.phases(), 3);
    assert_eq!(
        ["Lot", "Late", "Later", "Part"].map(|rule| phases_of(&graph, rule)),
        [vec![1], vec![2], vec![3], vec![1, 2]]
    );
}

#[test]
fn a_query_is_bilateral_up_to_six_rules_away() {
    let phases = |rules: usize| {
        let chain: String = (1..rules).map(|rule| format!("R{rule} --> R{}\n", rule + 1)).collect();
        let text = format!(
            r#"Lot --> [ extrude(1) label("a") NIL ] R1  {chain} R{rules} --> case touches(intra, "a") : X. else : NIL"#
        );
        graph(&text).phases()
    };
    assert_eq!([1, 6, 7].map(phases), [1, 1, 2]);
}

#[test]
fn what_cannot_be_ordered_or_found_is_reported() {
    for (text, words) in [
        (
            r#"Lot --> split(x, snap(intra, "a", 1)) { ~1 : snapLine(x, "a") X. }*"#,
            "cyclic dependency: `snap` in `Lot` waits for `snapLine` in `Lot`",
        ),
        (
            r#"Lot --> A B  A --> split(x, snap(intra, "a", 1)) { ~1 : extrude(1) label("b") X. }*
               B --> case touches(all, "b") : snapLine(x, "a") X. else : NIL"#,
            "cyclic dependency",
        ),
        (
            "Lot --> A  @Phase(3) A --> B  @Phase(2) B --> X.",
            "`A` runs in phase 3, and calls `B` of the earlier phase 2",
        ),
        (
            r#"Lot --> label("mass") A  A --> case touches(all, "mas") : X. else : NIL"#,
            "no `label` gives \"mas\"",
        ),
        ("@Phase(1.5) Lot --> X.", "`@Phase` needs a whole number"),
        (
            r#"Lot --> split(x, snap("a", 1)) { ~1 : X. }*"#,
            "`snap` needs a target, a label and a distance",
        ),
        (r#"Lot --> case touches(Nowhere) : X. else : NIL"#, "`touches` needs one of"),
    ] {
        let diagnostics = compile(text).diagnostics;
        let [error] = diagnostics.as_slice() else { panic!("{text}: {diagnostics:?}") };
        assert!(
            error.message.contains(words) && error.span.is_some() && error.hint.is_some(),
            "{error}"
        );
    }
}

#[test]
fn snapped_parts_leave_no_gap() {
    for (form, cuts) in [
        ("extrude(2)", [0.0, 4.5, 8.0, 12.0, 15.25, 20.0]),
        ("t(20, 0, 0) s(-20, 0, '1)", [0.0, 4.5, 8.0, 12.0, 15.25, 20.0]),
        (
            "shapeL(3, 3) { shape : extrude(2) Cut } NIL Unused -->",
            [0.0, 4.5, 8.0, 12.0, 15.25, 20.0],
        ),
        // Lines across another direction do not count.
        ("r(0, 0, 2) s(20 / cos(2), 0, '1)", [0.0, 4.0, 8.0, 12.0, 16.0, 20.0]),
    ] {
        let text = format!(
            r#"Lot --> Line(0.5) Line(4.5) Line(3.25) Line(10) Line(15.25) Line(16.75) Line(19.5) {form} Cut
            Line(x) --> t(x, 0, 0) snapLine(x, "a") NIL
            Cut --> split(x, snap(intra, "a", 1)) {{ ~4 : X. }}*"#
        );
        let scene =
            Subject::expected(&Arc::new(graph(&text)), &Input::new(grid_of_lots(20.0, 10.0, 1, 1)))
                .unwrap()
                .1;
        let ends = |terminal: &graftal_core::scene::Terminal| {
            let [a, b] =
                [0.0, 1.0].map(|x| terminal.transform().transform_point3([x, 0.0, 0.0].into()).x);
            [a.min(b), a.max(b)]
        };
        let mut parts: Vec<[f64; 2]> = scene.terminals().map(ends).collect();
        parts.sort_by(|a, b| a[0].total_cmp(&b[0]));
        let is_near = |(part, wanted): (&[f64; 2], &[f64])| {
            (0..2).all(|end| (part[end] - wanted[end]).abs() < 1e-4)
        };
        assert!(
            parts.len() == 5 && parts.iter().zip(cuts.windows(2)).all(is_near),
            "{form}: {parts:?}"
        );
    }
}

#[test]
fn what_a_shape_leaves_behind_stays_when_the_shape_goes() {
    for (body, terminals) in
        [("report(\"a\", 1) NIL", 0), ("X. print(1)", 1), ("[ t(1, 0, 0) print(1) ] X.", 1)]
    {
        let input = Input::new(grid_of_lots(20.0, 10.0, 1, 1));
        let scene =
            Subject::expected(&Arc::new(graph(&format!("Lot --> {body}"))), &input).unwrap().1;
        assert_eq!((scene.len(), scene.notes.len()), (terminals, 1), "{body}");
    }
}
