//! The elementary functions against the standard library's, in double precision.

use graftal_core::arith::Float;
use graftal_core::id::{ShapeId, Site};

fn float(x: f32) -> Float {
    x.into()
}

/// The largest error over a range, in units of the last place of the larger of the result and `floor`.
fn worst(
    range: [f32; 2],
    floor: f64,
    ours: impl Fn(Float) -> Float,
    exact: impl Fn(f64) -> f64,
) -> f64 {
    let inputs =
        (0..=100_000).map(|step| range[0] + (range[1] - range[0]) * step as f32 / 100_000.0);
    let error = |x: f32| {
        let wanted = exact(x.into());
        (f64::from(ours(float(x)).get()) - wanted).abs()
            / (wanted.abs().max(floor) * f64::from(f32::EPSILON))
    };
    inputs.map(error).max_by(f64::total_cmp).unwrap()
}

#[test]
fn functions_are_within_a_few_ulps() {
    let errors = [
        ("sin", worst([-720.0, 720.0], 1e-6, |x| x.sin_cos().0, |x| x.to_radians().sin())),
        ("cos", worst([-720.0, 720.0], 1e-6, |x| x.sin_cos().1, |x| x.to_radians().cos())),
        ("tan", worst([-89.0, 89.0], 1e-6, Float::tan, |x| x.to_radians().tan())),
        ("atan", worst([-50.0, 50.0], 1e-6, Float::atan, |x| x.atan().to_degrees())),
        (
            "atan2",
            worst([-9.0, 9.0], 1e-6, |y| y.atan2(float(-2.0)), |y| y.atan2(-2.0).to_degrees()),
        ),
        ("asin", worst([-1.0, 1.0], 1e-6, Float::asin, |x| x.asin().to_degrees())),
        ("acos", worst([-1.0, 1.0], 1e-6, Float::acos, |x| x.acos().to_degrees())),
        ("exp", worst([-70.0, 88.7], 0.0, Float::exp, f64::exp)),
        ("ln", worst([1e-3, 50.0], 1e-6, Float::ln, f64::ln)),
        ("log10", worst([1e-3, 1e9], 1e-6, Float::log10, f64::log10)),
        ("pow", worst([0.1, 20.0], 0.0, |x| x.pow(float(1.25)), |x| x.powf(1.25))),
    ];
    assert!(errors.iter().all(|(_, ulps)| *ulps < 4.0), "{errors:?}");
}

#[test]
fn right_angles_and_whole_powers_are_exact() {
    for quarter in -40..=40_i32 {
        let (sin, cos) = float(90.0 * quarter as f32).sin_cos();
        let wanted =
            [(0.0, 1.0), (1.0, 0.0), (0.0, -1.0), (-1.0, 0.0)][quarter.rem_euclid(4) as usize];
        assert_eq!((sin, cos), (float(wanted.0), float(wanted.1)));
    }
    let exact = [
        (float(30.0).sin_cos().0, 0.5),
        (float(60.0).sin_cos().1, 0.5),
        (float(1.0).atan(), 45.0),
        (float(-1.0).acos(), 180.0),
        (float(3.0).pow(float(4.0)), 81.0),
        (float(-2.0).pow(float(-3.0)), -0.125),
        (float(49.0).pow(float(0.5)), 7.0),
        (float(0.0).pow(float(0.0)), 1.0),
        (float(0.0).pow(float(2.5)), 0.0),
        (float(1000.0).log10(), 3.0),
        (float(0.0).exp(), 1.0),
        (float(1.0).ln(), 0.0),
        (float(2.5).rint(), 2.0),
        (float(-3.5).rint(), -4.0),
        (float(-0.5).ceil(), 0.0),
        (float(-7.0).remainder(float(3.0)), -1.0),
        (float(7.5).remainder(float(-2.0)), 1.5),
        (float(16_777_215.0).remainder(float(10.0)), 5.0),
    ];
    for (index, (got, wanted)) in exact.into_iter().enumerate() {
        assert_eq!(got, float(wanted), "case {index} gave {}", got.get());
    }
}

#[test]
fn there_is_one_zero_and_no_denormal() {
    for zero in [
        float(-0.0),
        -float(0.0),
        float(-3.0) * 0.0,
        float(1e-30) * 1e-10,
        float(-1.0) / f32::INFINITY,
    ] {
        assert_eq!(zero.0, 0);
    }
}

#[test]
fn what_has_no_value_is_not_a_number() {
    let nan = float(f32::NAN);
    let of_nan =
        [nan.sin_cos().0, nan.exp(), nan.ln(), nan.atan(), nan.rint(), nan.pow(float(2.0))];
    let undefined = [
        float(-1.0).ln(),
        float(2.0).asin(),
        float(-8.0).pow(float(0.3)),
        float(1.0).remainder(float(0.0)),
    ];
    assert!(of_nan.iter().chain(&undefined).all(|x| x.get().is_nan()), "{of_nan:?} {undefined:?}");
    assert_eq!((nan.to_int().0, float(f32::INFINITY).to_int().0), (0, 1 << 24));
}

#[test]
fn draws_of_siblings_and_of_sites_are_uniform_and_independent() {
    let parent = ShapeId::root(0, 1);
    let count = 160_000;
    let draw = |place: u32, site: u32| {
        parent.child(place.into()).draw(Site::new("A", site).0.into()).get()
    };
    for (other_place, other_site) in [(1, 0), (0, 1)] {
        let mut cells = [0.0_f64; 256];
        for place in (0..count).map(|pair| 2 * pair) {
            cells[(draw(place, 0) * 16.0) as usize * 16
                + (draw(place + other_place, other_site) * 16.0) as usize] += 1.0;
        }
        let mean = f64::from(count) / 256.0;
        let chi_square: f64 = cells.iter().map(|cell| (cell - mean).powi(2) / mean).sum();
        // With 255 degrees of freedom, 99.9% of fair trials lie between these.
        assert!((187.0..336.0).contains(&chi_square), "{chi_square}");
    }
}

#[test]
fn a_million_paths_have_a_million_identities() {
    let level = |ids: Vec<ShapeId>| {
        ids.iter().flat_map(|id| (0..4_u32).map(|place| id.child(place.into()))).collect()
    };
    let mut ids: Vec<_> = (0..10)
        .fold(vec![ShapeId::root(0, 0)], |ids, _| level(ids))
        .iter()
        .map(|id| (id.low.0, id.high.0))
        .collect();
    ids.sort_unstable();
    ids.dedup();
    assert_eq!(ids.len(), 1 << 20);
}
