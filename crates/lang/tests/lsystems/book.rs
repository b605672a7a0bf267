use graftal_core::input::Input;

use crate::support::*;

#[test]
fn the_notation_is_read_as_people_type_it() {
    for (text, string) in [
        (
            "# a comment\n#define r 0.5 /* a ratio */\nsteps: 2\naxiom: A(4) # two steps\nA(x) : x > 1 -> F(x)//A(x*r)",
            "F(4)//F(2)//A(1)",
        ),
        ("n=2, δ=22.5°\nω : F\np1 : F → F−F", "F-F-F-F"),
        ("steps: 1\n#ignore: +-F\naxiom: 0F+1F0\n0 < 1 > 0 --> 1F1\n+ -> -", "0F-1F1F0"),
        ("steps: 1\naxiom: +-\n-->+\n+->-", "-+"),
        ("steps: 1\naxiom: A\n  B\nA ->\n  CD\n  E\nB\n  -> *", "CDE"),
        ("steps: 1\nring: true\naxiom: ABC\nC < A -> X", "XBC"),
        ("steps: 1\nconsider: AB\naxiom: AC[B]CB\nA > B -> X\nA < B -> Y", "XC[Y]CY"),
        ("steps: 1\naxiom: BA\nB < A -> X\nA -> Y", "BX"),
        ("steps: 2\naxiom: A[BC]D\nB -> %", "A[]D"),
        (
            "steps: 0\naxiom: A(-2^2, 2^3^2, 7.5%2, 2^-1, 1 < 2 & 2 = 3, sin(30))",
            "A(-4,512,1.5,0.5,0,0.5)",
        ),
        ("steps: 1\naxiom: A([3, 4])\nA(v) -> B(|v|, v.y, dot(v, -v))", "B(5,4,-25)"),
        (
            "steps: 1\naxiom: A(3)\ndecomposition\nmaximum depth: 9\nA(n) : n > 0 -> BA(n-1)\nhomomorphism\nB -> F",
            "BBBA(0)",
        ),
    ] {
        let built = book(text);
        assert_eq!((built.string().as_str(), &built.messages[..]), (string, &[][..]), "{text}");
    }
}

#[test]
fn steps_angle_and_defines_can_be_set() {
    let built = book("#define a 1\n#define b 2*a\nsteps: 0\nangle: 0\naxiom: A\nA -> F(a)+F(b)");
    assert_eq!(built.settable(), ["steps", "angle", "a", "b"]);
    let scene = built.grow(&[("steps", 1.0), ("angle", 90.0), ("a", 3.0)]);
    assert_eq!(text(&scene), "F(3)+F(6)");
    assert_bounds(&scene, [[-6.0, 0.0, 0.0], [0.0, 3.0, 0.0]]);
}

#[test]
fn the_turtle_turns_as_cpfgs_does() {
    for (word, end) in [
        ("G", [0.0, 1.0, 0.0]),
        ("+F", [-1.0, 0.0, 0.0]),
        ("&F", [0.0, 0.0, -1.0]),
        ("/+F", [0.0, 0.0, -1.0]),
        ("\\+F", [0.0, 0.0, 1.0]),
        ("|F", [0.0, -1.0, 0.0]),
        ("$+F", [-1.0, 0.0, 0.0]),
    ] {
        let scene = book(&format!("axiom: {word}")).grow(&[]);
        assert_eq!(segments(&scene).collect::<Vec<_>>(), [[[0.0; 3], end]], "{word}");
    }
    let scene = book("colors: #ff0000 #0000ff\naxiom: F'F@O(1){f+f+f}").grow(&[]);
    let blue = scene.terminals().filter(|terminal| terminal.color == [0, 0, 255, 255]);
    assert_eq!((scene.len(), blue.count()), (4, 3));
    // One step along -x bends the next down by 0.5 radians.
    let scene = book("tropism: (0, -1, 0)\nelasticity: 0.5\naxiom: +FF").grow(&[]);
    assert_bounds(&scene, [[-1.0 - 0.5_f64.cos(), -0.5_f64.sin(), 0.0], [0.0; 3]]);
}

#[test]
fn weights_are_shares_of_their_sum_and_the_seed_decides() {
    let built =
        book(&format!("steps: 1\naxiom: {}\nA -> B : 0.1\nA -> C : 0.1", "A".repeat(10_000)));
    let string = built.string();
    let [b, c] = ['B', 'C'].map(|letter| string.matches(letter).count());
    // Four standard deviations.
    assert!(b + c == 10_000 && b.abs_diff(5000) < 200, "{b} and {c}");
    assert_ne!(text(&built.grow_from(&Input { seed: 1, ..built.input(&[]) })), string);
}

#[test]
fn faults_have_a_place_and_a_cause() {
    for (text, message) in [
        ("axiom: F\nF -> F[+F]]F", "2:11 error: this `]` closes nothing"),
        ("axiom: F]", "1:9 error: this `]` closes nothing"),
        ("axiom: F[F", "1:9 warning: this `[` is never closed"),
        ("F -> FF", "1:1 error: the L-system has no axiom"),
        ("axiom: F\nangel: 30", "2:1 error: there is no setting `angel`"),
        ("axiom: F\nF = FF", "2:1 error: this is neither"),
        ("axiom: F\naxiom: G", "2:6 error: `axiom` is given twice"),
        ("axiom: F\nangle: 22,5", "2:10 error: expected the end"),
        ("axiom: F\nF -> F G -> G", "2:10 error: this production has a second arrow"),
        ("axiom: A(1)\nA(x) -> A(y)", "2:11 error: `y` is not known"),
        ("axiom: A(1)\nA(1) -> B", "2:3 error: on the left of the arrow"),
        ("axiom: A(1)\nA(x) -> A(x", "2:11 error: expected `,` or `)`"),
        ("axiom: A(1, 2)\nA(x) -> B", "2:1 warning: this never matches"),
        ("axiom: P((1, 2))\nP(v) -> P(v + 1)", "2:11 error: `+` cannot take"),
        (
            "axiom: P((1, 2))\nP(v) -> P(1)",
            "2:11 error: elsewhere this parameter of `P` is a vector",
        ),
        ("axiom: P(points(\"a.txt\"))", "1:10 error: cannot read `a.txt`"),
        ("axiom: F\nF -> FF // grow longer", "2:9 warning: `//` is two rolls"),
        ("axiom: F~l", "1:9 warning: `~l` does nothing: surfaces"),
    ] {
        book(text).says(message);
    }
}

#[test]
fn only_a_production_that_is_surely_dead_is_called_so() {
    for second in ["A -> C", "B < A -> C", "AB -> C", "A -> C : 0.5"] {
        let built = book(&format!("axiom: AB\nA -> B\n{second}\nsteps: 1"));
        built.says("3:1 warning: this production never");
        assert_eq!(built.string(), "BB");
    }
    for alive in [
        "B < A -> C\nA -> B",
        "AB -> C\nA -> B",
        "A -> B : 1\nA -> C : 1",
        "#define on 1\nA : on -> B\nA -> C",
        "B < A -> A : 1\nA -> B\nA -> C : 1",
        "A -> B\nhomomorphism\nA -> C",
    ] {
        assert_eq!(book(&format!("axiom: AB\n{alive}")).messages, [""; 0], "{alive}");
    }
}

#[test]
fn polygons_lie_where_the_turtle_went_on_every_side() {
    for (word, expected) in [
        ("{f+f+f}", [[-1.0, 0.0, 0.0], [0.0, 1.0, 0.0]]),
        ("|f(5){f+f+f}", [[0.0, -6.0, 0.0], [1.0, -5.0, 0.0]]),
    ] {
        let scene = book(&format!("axiom: {word}")).grow(&[]);
        let polygon = scene.terminals().next().unwrap();
        let corners = scene
            .mesh_of(polygon)
            .positions
            .iter()
            .map(|&corner| polygon.transform().transform_point3(corner));
        let bounds = graftal_geometry::Bounds::of(corners);
        assert_eq!(
            [bounds.min, bounds.max].map(|corner| ((corner * 1e4).round() / 1e4).to_array()),
            expected,
            "{word}"
        );
    }
}

#[test]
fn misplaced_weights_open_polygons_and_queries_are_named() {
    book("axiom: A\nA ---> F").says("2:3 warning: this never matches");
    book("axiom: A\nA : 0.33 -> F").says("2:1 warning: this number is a condition");
    book("axiom: A\nA -> F : -1").says("2:1 error: a weight cannot be negative");
    book("axiom: {f+f+f").says("1:8 warning: this `{` is never closed");
    book("axiom: F?P(0,0)").says("1:9 error: queries of the turtle");
}
