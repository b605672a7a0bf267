//! Damaged and extreme files end in a scene or a message.

use graftal_lang::lsystem::Request;

use crate::support::*;

const SAMPLES: [(&str, &str); 3] = [
    (
        "a.lsys",
        "#define r (1, 2)\nn=2, δ=9°\ncolors: #00ff00\nring: true\naxiom: P(r, 1)@O[F]\nP(l, s) < P(v, t) > [F=] : |v - l| < t ? 1 : v.x -> P(v/2, ran(t))% : 2 /* c */\nhomomorphism\nF -> {f+f+f}",
    ),
    ("a.l", "A { ; c\nAngle 5\nAxiom X\nX=[@IQ2\\30D]!|C3FX\n}"),
    (
        "a.l",
        "#define N 2\n#define f(x) (x*N)\n#if defined N\nLsystem: 1\n#endif\nStart: {n=1;}\nDefine: {array a[N]={1,2};}\nderivation length: N\nAxiom: A(1)@O\nA(x) > @ : {y=f(x);} y<9 {if (y) n=a[1]; else n=2;} --> A(y)~b(n) // c\ndecomposition\nmaximum depth: 2\nb(x) --> F@L(\"x\")\nendlsystem",
    ),
];

#[test]
fn no_cut_or_stray_character_panics() {
    let mut grown = 0;
    for (name, sample) in SAMPLES {
        assert!(build(name, sample, &Request::default()).graph.is_some(), "{sample}");
        for (at, ch) in sample.char_indices() {
            let before = &sample[..at];
            let after = &sample[at + ch.len_utf8()..];
            let replaced = ["", "\n", "(", "]", "#", "\"", "{", "ä", "="]
                .map(|with| format!("{before}{with}{after}"));
            for text in replaced.iter().map(String::as_str).chain([before]) {
                let built = build(name, text, &Request::default());
                if built.graph.is_some() {
                    grown += usize::from(built.on_cpu(&built.input(&[("steps", 2.0)])).is_ok());
                }
            }
        }
    }
    assert!(grown > 500, "{grown}");
}

#[test]
fn depth_and_size_have_limits() {
    let refused = |name: &str, text: String, cause: &str| {
        let built = build(name, &text, &Request::default());
        assert!(
            built.graph.is_none() && built.messages.concat().contains(cause),
            "{:?}",
            built.messages
        );
    };
    for piece in ["(", "-", "1+", "2^", "|", "1?1:"] {
        refused("a.lsys", format!("axiom: A({}1)", piece.repeat(100_000)), "nested more than");
    }
    refused(
        "a.lsys",
        format!("axiom: {}", ('一'..).take(300).collect::<String>()),
        "kinds of module",
    );
    let cpfg = |body: String| format!("Lsystem: 1\nAxiom: A(1)\n{body}");
    refused("a.l", cpfg(format!("Start: {}", "{".repeat(100_000))), "nested more than");
    refused("a.l", cpfg(format!("A(x) : * {{{}}} --> A(x)", "x = x*x;".repeat(100))), "operations");
    let doubling: String = (1..60).map(|n| format!("#define M{n} M{0} M{0}\n", n - 1)).collect();
    refused("a.l", cpfg(doubling + "B --> M59"), "4 MiB of text");
}

#[test]
fn brackets_nest_100_000_deep() {
    let scene = book(&format!("axiom: {}{}", "[F".repeat(100_000), "]".repeat(100_000))).grow(&[]);
    assert_bounds(&scene, [[0.0; 3], [0.0, 100_000.0, 0.0]]);
}
