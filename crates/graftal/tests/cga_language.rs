//! Rules, functions, branches and randomness, from text to leaves. The lot is 10 by 6.

#![cfg(feature = "cpu")]

mod cga_support;

use cga_support::{assert_near, backends, compile, generate, leaves, leaves_of, run, shown};
use graftal_core::graph::AttrId;
use graftal_core::input::Override;

#[test]
fn functions_give_their_textbook_values() {
    for (expression, value) in [
        ("abs(-k)", 1.0),
        ("floor(-1.5 * k) + 10 * ceil(1.2 * k)", 18.0),
        ("rint(2.5 * k) + 10 * rint(3.5 * k)", 42.0),
        ("sqrt(2 * k)", std::f64::consts::SQRT_2),
        ("pow(2 * k, 10)", 1024.0),
        ("exp(k) + ln(k) + log10(1000 * k)", std::f64::consts::E + 3.0),
        ("sin(30 * k) + 10 * cos(60 * k) + 100 * tan(45 * k)", 105.5),
        ("asin(k / 2)", 30.0),
        ("acos(k / 2)", 60.0),
        ("atan(k)", 45.0),
        ("atan2(k, -k)", 135.0),
        ("min(k, 3) + 10 * max(k, 3)", 31.0),
        ("clamp(k, 2, 3) + 10 * clamp(9 * k, 2, 3) + 100 * clamp(k, 0, 3)", 132.0),
        ("-5 * k % 3", -2.0),
        ("float(isinf(k / 0)) + 2 * float(isnan(sqrt(-k))) + 4 * float(isnan(k))", 3.0),
        ("float(\"00\" + k + \".5\") + float(bool(k)) + float(bool(\"false\"))", 2.5),
        ("float(bool(\"beneath the remains\" + k)) + 2 * float(bool(\"f\"))", 1.0),
        ("float(bool(\"0.\" + k)) + 2 * float(bool(\"0.\" + (k - 1)))", 1.0),
        ("float(str(k > 0) + k / 2 == \"true0.5\")", 1.0),
    ] {
        // As a const it is folded; as an attr, evaluated for the shape.
        for keyword in ["const", "attr"] {
            assert_near(shown(&format!("{keyword} k = 1 Lot --> Show({expression})")), [value]);
        }
    }
}

#[test]
fn functions_recurse_also_through_each_other() {
    let text = r#"
        factorial(n) = case n <= 1 : 1 else : n * factorial(n - 1)
        sum(n) = case n > 0 : sum(n - 1) + n else : 0
        even(n) = n == 0 || odd(n - 1)
        odd(n) = n != 0 && even(n - 1)
        ones(n) = case n > 0 : ones(n - 1) + 1 else : ""
        Lot --> Show(factorial(5)) Show(sum(10)) Show(float(even(8))) Show(float(even(7)))
                Show(float(ones(3)))"#;
    assert_near(shown(text), [0.0, 1.0, 55.0, 111.0, 120.0]);
}

#[test]
fn overloads_are_picked_by_count_and_type() {
    let text = r#"
        f = 1
        f(x) = x * 10
        f(x) = case x == "a" : 30 else : 40
        twice(x) = x + x
        max(a, b) = 99
        Lot --> A A(2) A("a") A(true) A(3, 4) Show(twice(4)) Show(float(twice("4"))) Show(max(1, 2))
        A --> Show(f)
        A(x) --> Show(f(x - 0))
        A(x) --> Show(f(x) + float(x == "b"))
        A(x) --> case x : Show(50) else : NIL
        A(x, y) --> Show(x + y)"#;
    assert_near(shown(text), [1.0, 7.0, 8.0, 20.0, 30.0, 44.0, 50.0, 99.0]);
}

#[test]
fn arguments_are_values_that_siblings_do_not_share() {
    let swapped = "Lot --> A(1, 2) A(a, b) --> B(b, a) B(a, b) B(a, b) --> Show(10 * a + b)";
    assert_near(shown(swapped), [12.0, 21.0]);
    let early = "Lot --> A(scope.sx) A(width) --> s(1, 0, 1) Show(width) Show(scope.sx)";
    assert_near(shown(early), [1.0, 10.0]);
    let recursive = "Lot --> A(3) A(n) --> case n > 0 : A(n - 1) Show(n) else : NIL";
    assert_near(shown(recursive), [1.0, 2.0, 3.0]);
}

#[test]
fn locals_are_evaluated_once_at_the_call() {
    let text = "
        distance(x1, y1, x2, y2) with (dx := x2 - x1  dy := y2 - y1) = sqrt(dx * dx + dy * dy)
        nothing with (r := rand(scope.sx * 2, 50)) = r - r
        Lot with (area := geometry.area()  half := area / 2) -->
            s('2, 0, '2) Show(area) Show(half) Show(geometry.area) Show(distance(1, 1, 4, 5))
            Show(nothing)";
    assert_near(shown(text), [0.0, 5.0, 30.0, 60.0, 240.0]);
}

#[test]
fn attrs_see_the_initial_shape_and_one_another() {
    let text =
        "const double = 2 * width  attr width = scope.sx  Lot --> s(1, 0, 1) extrude(double)";
    let (graph, mut input) = compile(text);
    assert_near([leaves_of(&run(&graph, &input).1)[0].volume], [20.0]);
    input.overrides.push((AttrId(0), Override::All(4.0.into())));
    assert_near([leaves_of(&run(&graph, &input).1)[0].volume], [8.0]);
}

#[test]
fn successors_leaves_and_nil() {
    for (body, count) in [
        ("X. X.", 2),
        ("Undefined", 1),
        ("t(1, 0, 0)", 1),
        ("X. t(1, 0, 0)", 1),
        ("[ t(1, 0, 0) ]", 1),
        ("[ t(1, 0, 0) ] X.", 1),
        ("NIL", 0),
        ("X. NIL", 1),
        ("[ NIL ] X.", 1),
        ("split(x) { 1 : t(0, 1, 0) | 1 : NIL | 1 : X. X. }", 3),
        ("split(x) { ~1 : X. | ~1 : X. } X.", 3),
    ] {
        assert_eq!(leaves(&format!("Lot --> {body}")).len(), count, "{body}");
    }
    let stacked = "Lot --> t(1, 0, 0) [ t(2, 0, 0) Show(scope.tx) ] t(4, 0, 0) Show(scope.tx)";
    assert_near(shown(stacked), [3.0, 5.0]);
}

#[test]
fn the_first_true_case_is_taken() {
    let text = "
        Lot --> A(1) A(5) A(7) A(20)
        A(n) --> case n < 2 : Show(10) case n < 9 : case n == 5 : Show(20) else : Show(30) else : Show(40)";
    assert_near(shown(text), [10.0, 20.0, 30.0, 40.0]);
}

/// What `body` shows on 10,000 shapes.
fn sample(declarations: &str, body: &str) -> Vec<f64> {
    shown(&format!(
        "{declarations} @Lot(10000, 1) Lot --> split(x) {{ 1 : Cell }}* Cell --> {body}"
    ))
}

#[test]
fn random_branches_have_their_shares() {
    let declarations = "attr share = 30";
    for (body, expected) in [
        ("20% : Show(0) share% : Show(1) else : Show(2)", [0.2, 0.3, 0.5]),
        ("Show(20% : 0 share% : 1 else : 2)", [0.2, 0.3, 0.5]),
        ("50% : 50% : Show(0) else : Show(1) else : Show(2)", [0.25, 0.25, 0.5]),
        ("Show(float(p(0.5)) + float(p(0.5)))", [0.25, 0.5, 0.25]),
        ("Show(floor(rand(3)))", [1.0 / 3.0; 3]),
        ("Show(floor(rand(share / 60, 2.5)))", [0.25, 0.5, 0.25]),
    ] {
        let values = sample(declarations, body);
        for (value, expected) in expected.into_iter().enumerate() {
            let share = values.iter().filter(|&&found| found == value as f64).count() as f64 / 1e4;
            // Four standard deviations.
            assert!((share - expected).abs() < 0.02, "{body} gives {value} in {share}");
        }
    }
}

#[test]
fn a_function_draws_at_each_use_and_a_const_once_for_each_lot() {
    let zeros = |values: Vec<f64>| values.iter().filter(|&&value| value == 0.0).count();
    assert_eq!(zeros(sample("f = rand g = f", "Show(f - f) Show(g - g)")), 0);
    let distinct = |mut values: Vec<f64>| {
        values.dedup();
        values.len()
    };
    assert_eq!(distinct(sample("const c = rand", "Show(c)")), 1);
    assert_eq!(distinct(shown("const c = rand @Grid(5, 1) Lot --> Show(c) Show(c)")), 5);
    assert_eq!(distinct(shown("Lot --> A A A  A --> Show(rand)")), 3);
}

#[test]
fn runaway_grammars_end_in_an_error_that_names_the_rule() {
    for text in [
        "Runaway --> Runaway",
        "Runaway --> Runaway Runaway",
        "Runaway --> X. Runaway Runaway",
        "Runaway --> split(x) { 1e-9 : X. }*",
        "Runaway --> split(x) { ~1e-9 : X. }*",
        "Runaway --> extrude(1 / 0)",
        "Runaway --> t(sqrt(-scope.sx), 0, 0)",
        "Runaway --> extrude(f(1))  f(n) = 2 * f(n + 1)",
    ] {
        let (graph, input) = compile(text);
        for mut backend in backends() {
            let error = generate(&mut *backend, &graph, &input).expect_err(text);
            assert!(error.message.contains("`Runaway`"), "{text} gives: {error}");
        }
    }
}

/// Its shapes run out of size long before the depth limit, so only the bound on steps ends it.
#[test]
fn endless_halving_ends_at_the_bound_on_steps() {
    let (graph, mut input) = compile("Half --> split(x) { ~1 : Half | ~1 : Half }");
    input.limits.max_terminals = 1000;
    for mut backend in backends() {
        let error = generate(&mut *backend, &graph, &input).unwrap_err();
        assert!(error.message.ends_with("was still going in rule `Half`"), "{error}");
    }
}

#[test]
fn the_longest_expressions_run_on_ordinary_threads() {
    let sum = format!("Lot --> Show(0{})", "+scope.sx".repeat(990));
    assert_near(shown(&sum), [9900.0]);
    let cases: String = (0..990).map(|i| format!("case scope.sx * 90 < {i} : {i} ")).collect();
    assert_near(shown(&format!("Lot --> Show({cases} else : 0)")), [901.0]);
}

#[test]
fn the_manuals_example_runs() {
    let example = include_str!("../../../docs/cga.md").split("```").nth(1).unwrap();
    let roofs = leaves(example).into_iter().filter(|leaf| (leaf.area - 200.0).abs() < 0.01);
    assert_eq!(roofs.count(), 3 * 2);
}

/// More lots than fill a block, with attrs of every kind: some have a form on words, some need the reference evaluator,
/// and some read those.
#[test]
fn each_of_many_lots_gets_its_own_attrs() {
    let (graph, mut input) = compile(
        r##"attr given = 0
            attr kind = "a"
            double(x) = 2 * x
            sum(n) = case n < 1 : 0 else : n + sum(n - 1)
            const coin = p(0.5)
            const paint = case coin : "#ff0000" else : "#00ff00"
            const wide = double(given) + geometry.area / 60 + (case kind == "b" : 1000 else : 0)
            const tall = 1 + sum(given) + len(kind + "cd")
            const deep = case paint == "#ff0000" : tall else : -tall
            @Grid(15, 10) Lot --> color(paint) s(wide, tall, abs(deep) + (case coin == (deep > 0) : 1 else : 0)) primitiveCube"##,
    );
    let attr = |name| AttrId::new(graph.attrs().iter().position(|attr| attr.name == name).unwrap());
    let numbers = (0..150).map(|lot| Some((lot as f32).into())).collect();
    let kinds = (0..150).map(|lot| (lot % 3 == 0).then(|| "b".into())).collect();
    input.overrides = vec![
        (attr("given"), Override::PerShape(numbers)),
        (attr("kind"), Override::PerShape(kinds)),
    ];
    let (outcome, scene) = run(&graph, &input);
    assert_eq!((outcome.kernel_terminals, scene.len()), (150, 150));
    for terminal in scene.terminals() {
        let lot = terminal.shape() as f32;
        let wide = 2.0 * lot + if lot % 3.0 == 0.0 { 1001.0 } else { 1.0 };
        let tall = 4.0 + lot * (lot + 1.0) / 2.0;
        assert_eq!([0, 1, 2].map(|axis| terminal.rows[axis][axis]), [wide, tall, tall + 1.0]);
    }
    let reds = scene.terminals().filter(|terminal| terminal.color == [255, 0, 0, 255]).count();
    assert!((50..100).contains(&reds), "{reds}");
}

#[test]
fn rules_that_only_multiply_faces_or_shapes_are_stopped() {
    for (text, words) in [
        (
            "Lot --> extrude(3) Lot",
            "in rule `Lot`, `extrude` got a shape whose faces have more than 1048576 corners",
        ),
        (
            "Lot --> Twice(60)  Twice(n) --> case n > 0 : Twice(n - 1) Twice(n - 1) else : NIL",
            "too many steps",
        ),
    ] {
        let (graph, mut input) = compile(text);
        input.limits.max_terminals = 1000;
        let error = generate(&mut *backends()[0], &graph, &input).unwrap_err();
        assert!(error.message.contains(words), "{error}");
    }
}

/// Were it tried for each of these lots, this would take minutes.
#[test]
fn a_function_that_never_ends_is_not_tried_for_every_lot() {
    let text = "attr n = rand(1, 2)  f(x) = case x < 0 : 1 else : 1 + f(x + 1)
                @Grid(400, 400) Lot --> extrude(f(n))";
    let (graph, input) = compile(text);
    let error = generate(&mut *backends()[1], &graph, &input).unwrap_err();
    assert!(error.message.contains("in rule `Lot`, a function does not end"), "{error}");
}
