//! What is past a limit is refused, with its place and the limit.

use super::*;

/// The file's text, where the error points, and what it says.
#[track_caller]
fn assert_refused(name: &str, cases: &[(&str, &str, &str)]) {
    for (text, place, cause) in cases {
        let [_, errors] = Project::new().with(name, text).run(&format!("run {name}"), 1);
        let is_told = errors.contains(cause) && errors.contains("help:");
        assert!(is_told && errors.contains(&format!("{name}:{place}")), "{cause}: {errors}");
    }
}

#[test]
fn no_array_or_string_is_cut_short() {
    const ITEMS: &str = "an array would have more than 100000 items";
    let doubled: String = (0..50).map(|n| format!("const a{} = a{n} + a{n}\n", n + 1)).collect();
    let doubled = format!("const a0 = \"aa\"\n{doubled}Lot --> extrude(len(a50))");
    let long = format!("const a = {:?}\n", "a".repeat(1 << 16));
    let squared = long + "Lot --> extrude(len(replace(a, \"a\", a)))";
    assert_refused(
        "a.cga",
        &[
            ("Lot --> extrude(size([0:100000]))", "1:9", ITEMS),
            ("Lot --> extrude(size([0:scope.sx * 1e20]))", "1:9", ITEMS),
            ("const a = [1:60000]\nconst b = [a; a]\nLot --> extrude(size(b))", "2:7", ITEMS),
            ("const a = [1:400]\nLot --> extrude(size([a; transpose(a)]))", "2:9", ITEMS),
            ("const a = [1:400]\nLot --> extrude(size(a[a, a]))", "2:9", ITEMS),
            ("const a = [1:400]\nLot --> extrude(size(setElems(a, a, a, 0)))", "2:9", ITEMS),
            (&doubled, "25:7", "in the value of `a24`, a string would be longer than 16 MiB"),
            (&squared, "2:9", "in rule `Lot`, a string would be longer than 16 MiB"),
        ],
    );
    let unreached = "Lot --> case scope.sx > 99 : extrude(size([0:1e9])) else : A.";
    assert_eq!(Project::new().with("a.cga", unreached).json("run a.cga --json")["terminals"], 1);
}

#[test]
fn a_setting_that_cannot_be_followed_is_underlined() {
    assert_refused(
        "a.lsys",
        &[
            ("axiom: F\nsteps: 2.5\nF -> FF", "2:8", "cannot take 2.5 steps"),
            ("axiom: F\nsteps: 1e9", "2:8", "from 0 to 10000"),
            // Each F gives at least two, and 2^40 is this.
            (
                "axiom: F\nsteps: 40\nF -> FF : 1\nF -> F+FF : 1",
                "2:8",
                "at least 1,099,511,627,776",
            ),
            ("axiom: F+F\nangle: 1/0", "2:8", "cannot turn by inf degrees"),
        ],
    );
    let in_order =
        "lsystem: 1\nStartEach: {x = x + 1;}\nderivation length: 1.5\naxiom: F\nendlsystem";
    assert_refused("a.l", &[(in_order, "3:20", "cannot take 1.5 steps")]);
    let bounded = "axiom: F(3)\nsteps: 99\nF(n) : n > 0 -> F(n - 1)F(n - 1)";
    assert_eq!(Project::new().with("a.lsys", bounded).json("run a.lsys --json")["modules"], 8);
    let rounded = Project::new().with("a.lsys", "axiom: F\nsteps: 2.9999998\nF -> FF");
    assert_eq!(rounded.json("run a.lsys --json")["segments"], 8);
}

#[test]
fn a_grammar_that_is_too_large_is_refused() {
    let calls = format!("A --> B.\nLot --> {}", "A ".repeat(500_001));
    assert_refused("a.cga", &[(&calls, "2:1", "more than 500000 operators")]);
    assert_refused("a.lsys", &[(&"F".repeat(9 << 20), "1:1", "over 8 MiB")]);
}
