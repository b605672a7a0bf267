//! Subdivision curves against their limits, which come from the schemes' formulas.

use graftal_conformance::graphs::lots;
use graftal_core::scene::Scene;

use crate::support::*;

const CLOSED: [Point; 4] = [[0.0, 0.0, 0.0], [8.0, 0.0, 0.0], [10.0, 7.0, 0.0], [1.0, 5.0, 0.0]];
const OPEN: [[f64; 2]; 8] = [
    [0.0, 0.0],
    [2.0, 6.0],
    [5.0, 6.0],
    [6.0, 1.0],
    [9.0, 0.0],
    [12.0, 0.5],
    [15.0, 1.0],
    [16.0, 7.0],
];

/// Of each string.
fn curves(scene: &Scene) -> Vec<Vec<Point>> {
    let derived = &scene.strings[0];
    let mut curves = Vec::new();
    let arities = derived.alphabet.arities();
    for (symbols, mut words) in derived.strings.each(&arities) {
        let point = |&symbol: &u8| {
            let own = words.split_off(..arities[usize::from(symbol)].into()).unwrap();
            [0, 1, 2].map(|axis| f64::from(f32::from_bits(own[axis])))
        };
        curves.push(symbols.iter().map(point).collect());
    }
    curves
}

fn curve(name: &str, values: &[(&str, f32)]) -> Vec<Point> {
    curves(&grammar(&format!("curves/{name}.lsys")).grow(values)).remove(0)
}

/// Cox and de Boor's recursion.
fn basis(knots: &[f64], t: f64) -> f64 {
    let last = knots.len() - 1;
    if last == 1 {
        return f64::from(knots[0] <= t && t < knots[1]);
    }
    let ramp = |from: f64, to: f64| if from == to { 0.0 } else { (t - from) / (to - from) };
    ramp(knots[0], knots[last - 1]) * basis(&knots[..last], t)
        + ramp(knots[last], knots[1]) * basis(&knots[1..], t)
}

/// A uniform B-spline, finely sampled: closed, or clamped to its ends.
fn b_spline(points: &[Point], degree: usize, closed: bool) -> Vec<Point> {
    let points = [points, &points[..if closed { degree } else { 0 }]].concat();
    let start = degree as f64;
    let end = points.len() as f64;
    let knot = |index: usize| if closed { index as f64 } else { (index as f64).clamp(start, end) };
    let knots: Vec<f64> = (0..=points.len() + degree).map(knot).collect();
    let at = |t: f64| {
        let weighted = || knots.windows(degree + 2).map(|knots| basis(knots, t)).zip(&points);
        [0, 1, 2].map(|axis| weighted().map(|(weight, point)| weight * point[axis]).sum())
    };
    (0..=2000).map(|sample| at(start + (end - start - 1e-9) * f64::from(sample) / 2000.0)).collect()
}

/// The furthest that any of `points` is from the polyline.
fn furthest(points: &[Point], line: &[Point]) -> f64 {
    let to_segment = |point: &Point, ends: &[Point]| {
        let step = [0, 1, 2].map(|axis| ends[1][axis] - ends[0][axis]);
        let along: f64 = (0..3).map(|axis| (point[axis] - ends[0][axis]) * step[axis]).sum();
        let along = (along / distance(ends[0], ends[1]).powi(2).max(1e-30)).clamp(0.0, 1.0);
        distance(*point, [0, 1, 2].map(|axis| ends[0][axis] + along * step[axis]))
    };
    let to_line = |point: &Point| {
        line.windows(2).map(|ends| to_segment(point, ends)).fold(f64::MAX, f64::min)
    };
    points.iter().map(to_line).fold(0.0, f64::max)
}

fn apart(a: &[Point], b: &[Point]) -> f64 {
    furthest(a, b).max(furthest(b, a))
}

#[test]
fn closed_curves_reach_their_b_splines() {
    for (name, degree) in [("chaikin", 2), ("b-spline", 3)] {
        let scene = grammar(&format!("curves/{name}.lsys")).grow(&[]);
        let mut points = curves(&scene).remove(0);
        assert_eq!((points.len(), segments(&scene).count()), (1024, 1024));
        points.push(points[0]);
        assert!(apart(&points, &b_spline(&CLOSED, degree, true)) < 1e-4, "{name}");
    }
}

#[test]
fn the_four_point_curve_passes_through_its_points_and_reproduces_cubics() {
    let points = curve("four-point", &[]);
    assert_eq!(points.iter().step_by(256).copied().collect::<Vec<_>>(), CLOSED);

    let text = std::fs::read_to_string(concat!(
        env!("CARGO_MANIFEST_DIR"),
        "/../../grammars/curves/four-point.lsys"
    ));
    let cubic = |x: f64| x * x * x / 16.0 - x;
    let axiom: String = (-4..=4).map(|x| format!("P(({x}, {}))", cubic(x.into()))).collect();
    let built = book(&text.unwrap().replace("axiom:", &format!("axiom: {axiom}\n#")));
    // Two intervals from where the ring closes, that no longer shows.
    let points = &curves(&built.grow(&[]))[0][2 * 256..=6 * 256];
    for (index, &point) in points.iter().enumerate() {
        let x = index as f64 / 256.0 - 2.0;
        assert!(distance(point, [x, cubic(x), 0.0]) < 1e-5, "{point:?}");
    }
}

#[test]
fn open_curves_reach_their_clamped_b_splines() {
    for (name, degree, count) in
        [("open-chaikin", 2, 6 * 256 + 2), ("open-b-spline", 3, 5 * 256 + 3)]
    {
        let points = curve(name, &[]);
        assert_eq!(points.len(), count);
        assert!(
            apart(&points, &b_spline(&OPEN.map(|[x, y]| [x, y, 0.0]), degree, false)) < 2e-4,
            "{name}"
        );
    }
}

#[test]
fn the_adaptive_curve_stays_within_its_tolerance_with_fewer_points() {
    let limit = b_spline(&OPEN.map(|[x, y]| [x, y, 0.0]), 2, false);
    let full = curve("open-chaikin", &[]);
    assert_eq!(curve("adaptive", &[("T", 0.0)]), full);
    let mut most = full.len();
    for tolerance in [0.005, 0.025, 0.1] {
        let points = curve("adaptive", &[("T", tolerance)]);
        let error = apart(&points, &limit);
        assert!(
            points.len() < most && error < tolerance.into(),
            "{} points, {error} off",
            points.len()
        );
        most = points.len();
    }
}

#[test]
fn thousands_of_outlines_are_rounded_in_one_run() {
    let scene = grammar("curves/outlines.lsys").grow_from(&lots(4096, 20.0, 10.0));
    let curves = curves(&scene);
    assert_eq!((curves.len(), segments(&scene).count()), (4096, 4096 * 128));
    assert!(curves.iter().all(|curve| *curve == curves[0]));
    let lot = [[0.0, 0.0, 0.0], [20.0, 0.0, 0.0], [20.0, 0.0, 10.0], [0.0, 0.0, 10.0]];
    assert!(furthest(&curves[0], &b_spline(&lot, 2, true)) < 5e-3);
}

#[test]
fn point_files_are_read_from_the_folder_only() {
    let with = |name: &str, points: &str| {
        let text = format!("axiom: P(points(\"{name}\"))");
        let files = [("own/a.lsys", text.as_str()), ("own/p.csv", points), ("p.csv", points)];
        load(&folder_with("points", &files).join("own/a.lsys"), None)
    };
    for points in ["1 2\n3\t4.5", "\u{feff}x,y\r\n1, 2\r\n\r\n3,4.5 # last\r\n", "1;2;0\n3;4.5;0"] {
        assert_eq!(with("p.csv", points).string(), "P(1,2,0)P(3,4.5,0)");
    }
    with("p.csv", "1 2\n3,5 4").says("2:1 error: this is not a point of 2 numbers");
    with("p.csv", "1 2").says("1:10 error: `p.csv` has fewer than two points");
    with("../p.csv", "1 2\n3 4").says("1:10 error: cannot read `../p.csv`: it is not in");
}
