use graftal_core::graph::Operator;
use graftal_core::lsystem::StringOp;
use graftal_lang::lsystem::Request;

use crate::support::*;

/// `body` starts on line 3.
fn cpfg(body: &str) -> Built {
    build(
        "a.l",
        &format!("Lsystem: 1\nderivation length: 1\n{body}\nendlsystem\n"),
        &Request::default(),
    )
}

fn runs_in_order(built: &Built) -> bool {
    let mut nodes = built.graph.as_ref().unwrap().nodes().iter();
    nodes.any(|node| matches!(node.operator, Operator::Strings(StringOp::Sequential(_))))
}

/// Each runs in parallel, and again in order, which an idle counter forces.
#[test]
fn strings_are_those_of_cpfg() {
    for (body, string) in [
        ("Axiom: A(-2^2, 2^3^2, 7/2, -7%3, 7.5%2, sin(30))", "A(4,64,3.5,-1,1,0.5)"),
        ("#define q 1-0.25\n#define twice(x) (2*(x))\nAxiom: A(2*q, twice(twice(q)))", "A(1.75,3)"),
        ("#define N 2\n#if N > 1 && !defined(M)\nAxiom: A\n#else\nAxiom: B\n#endif", "A"),
        ("Axiom: BA\nA --> X\nB < A --> Y", "BX"),
        ("Axiom: AAA\nAA --> X", "XA"),
        ("Axiom: A[B%D]E", "A[B]E"),
        ("Axiom: [A]B\nA > B --> X", "[A]B"),
        ("consider: AB\nAxiom: [A]B\nA > B --> X", "[X]B"),
        ("Axiom: ABC[DE][SG[HI[JK]L]MNO]\nBC < S > G[H=]M --> X", "ABC[DE][XG[HI[JK]L]MNO]"),
        (
            "Axiom: A(1)B(2)C(3)\nA(x) < B(y) > C(z)\n\t: x < z\n\t--> B(x*100+y*10+z)\n\tD\n  C(z) --> *",
            "A(1)B(123)D",
        ),
        (
            "Start: {k = 3;}\nAxiom: A(1)A(5)\nA(x) : {y = x*k;} y > 0 {if (y > 9) {y = 9;} else y = -y;} --> B(y)",
            "B(-3)B(9)",
        ),
        (
            "Axiom: A\nA --> B(2)\ndecomposition\nmaximum depth: 5\nB(n) : n > 0 --> CB(n-1)\nhomomorphism\nC --> F",
            "CCB(0)",
        ),
        ("seed: 1\nAxiom: AA\nA --> B : 0\nA --> C : 0.1", "CC"),
    ] {
        let [parallel, ordered] =
            ["", "StartEach: {idle = 1;}\n"].map(|start| cpfg(&format!("{start}{body}")));
        assert!(!runs_in_order(&parallel) && runs_in_order(&ordered), "{body}");
        assert_eq!([parallel.string(), ordered.string()], [string; 2], "{body}");
        assert_eq!(parallel.grow(&[]).len(), ordered.grow(&[]).len(), "{body}");
    }
}

#[test]
fn globals_are_written_from_left_to_right() {
    let counted =
        cpfg("Start: {n = 0;}\nEndEach: {n = n*10;}\nAxiom: AA\nA : * {n = n+1;} --> B(n)A");
    assert_eq!(text(&counted.grow(&[("steps", 2.0)])), "B(1)B(21)AB(2)B(22)A");
    let summed = "Define: {array a[2][2] = {1, 2, 3, 4};}\nAxiom: A(1)\n\
                  A(r) : * {i = 0; s = 0; while (i < 2 && a[r][i] > 0) {s = s + a[r][i]; i = i+1;}} --> B(s)";
    assert_eq!(cpfg(summed).string(), "B(7)");
}

#[test]
fn a_derivation_in_order_is_bounded() {
    for (body, message) in [
        ("Start: {while (1) {}}\nAxiom: A", "this loop does not end"),
        ("Axiom: A\nA : * {do {x = 1;} while (x);} --> A", "this loop does not end"),
        ("Define: {array a[2];}\nAxiom: A(a[2])", "array `a` has no element 2"),
    ] {
        assert!(cpfg(body).failure(&[]).starts_with(message), "{body}");
    }
    let doubling = cpfg("End: {n = 1;}\nAxiom: A\ndecomposition\nmaximum depth: 1000\nA --> AA");
    let mut input = doubling.input(&[]);
    input.limits.max_modules = 10_000;
    assert!(doubling.on_cpu(&input).err().unwrap().message.contains("more than 10000 modules"));
}

#[test]
fn numeric_defines_can_be_set_unless_their_text_is_needed() {
    let built = cpfg(
        "#define X -2\n#define Y (X*2)\n#define d 0\n#define C 1\n#if C\nAxiom: A(1-X, Y) d\n#endif",
    );
    assert_eq!(built.settable(), ["steps", "angle", "X"]);
    assert_eq!(built.string(), "A(3,-4)0");
    assert_eq!(text(&built.grow(&[("X", 5.0)])), "A(-4,10)0");
}

#[test]
fn commands_of_several_characters_are_rewritten_singly_and_drawn_whole() {
    let scene = cpfg("Axiom: @O(1)@Gs~f(1)@Tf F\nO(d) --> O(d+1)").grow(&[]);
    assert_eq!(text(&scene), "@O(2)@Gs~f(1)@TfF");
    assert_eq!(scene.len(), 2);
    assert_bounds(&scene, [[0.0; 3], [0.0, 1.0, 0.0]]);
}

#[test]
fn the_view_file_gives_the_angle_and_includes_stay_in_the_folder() {
    let model = |include: &str| {
        format!(
            "#include \"{include}\"\nLsystem: 1\nderivation length: 0\nAxiom: +F(L)\nendlsystem"
        )
    };
    let files = [
        ("own/a.l", &model("sub/length.h")[..]),
        ("own/outside.l", &model("../length.h")),
        ("own/itself.l", &model("itself.l")),
        ("own/a.v", "angle factor: 4 /* right angles */"),
        ("own/other.v", "angle increment: 10"),
        ("own/sub/length.h", "#define L 3"),
        ("length.h", "#define L 3"),
    ];
    let folder = folder_with("cpfg", &files).join("own");
    assert_bounds(&load(&folder.join("a.l"), None).grow(&[]), [[-3.0, 0.0, 0.0], [0.0; 3]]);
    load(&folder.join("outside.l"), None)
        .says("1:1 error: cannot read `../length.h`: it is not in");
    load(&folder.join("itself.l"), None).says("1:1 error: there are more than 200 includes");
}

#[test]
fn what_is_not_supported_is_named() {
    for (body, message) in [
        ("Axiom: A\nA --> F//F", "4:8 warning: in cpfg `//` starts a comment"),
        ("Axiom: A\nA --> F // [&F]", "4:9 warning: in cpfg `//` starts a comment"),
        ("Axiom: +F", "3:8 warning: no view file gives the angle"),
        ("Axiom: A\nA --> B : 0.5", "4:11 warning: without `seed:`"),
        ("Axiom: F]", "3:9 warning: this `]` closes nothing"),
        ("Axiom: @Gs", "3:8 warning: `@Gs` does nothing: generalized cylinders"),
        ("Axiom: ?E(0)", "3:8 error: environment programs"),
        ("Axiom: ?P(0,0)", "3:8 error: queries of the turtle"),
        ("Axiom: ?(2,1)A$", "3:8 error: sub-L-systems"),
        (
            "Start: {f = fopen(\"a\", \"r\");}\nAxiom: A",
            "3:13 error: `fopen`: file and shell access",
        ),
        ("Axiom: A(func(1, 0))", "3:10 error: `func`: reading the view file's functions"),
    ] {
        cpfg(body).says(message);
    }
    assert_eq!(cpfg("Axiom: A\nA --> F // draw the stem").messages, [""; 0]);
    let other = |text| build("a.l", text, &Request::default());
    other("#include <lpfgall.h>\nmodule A;\nAxiom: A;\nA(): { produce A A; }")
        .says("1:1 error: this is a file for lpfg");
    other("%%\n[0-9]+ return 1;\n%%").says("1:1 error: this is a file for flex");
}
