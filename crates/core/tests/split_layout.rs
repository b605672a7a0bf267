//! Split patterns against the examples of Esri's reference, and properties of any pattern.

use graftal_core::arith::Float;
use graftal_core::formulas::Layout;
use graftal_core::graph::{Axis, Part, Run, Sizing, Split};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

/// Start and size of each part, in order. In a pattern such as `1; *~1 0.2; 1`, runs are separated
/// by `;` and those that start with `*` repeat.
fn parts(pattern: &str, length: f32) -> Vec<(f32, f32)> {
    let part = |text: &str| {
        let sizing = [("~", Sizing::Floating), ("'", Sizing::Relative)]
            .into_iter()
            .find(|(mark, _)| text.starts_with(mark));
        let size: f32 = text.trim_start_matches(['~', '\'']).parse().unwrap();
        Part { sizing: sizing.map_or(Sizing::Absolute, |(_, sizing)| sizing), size: size.into() }
    };
    let run = |text: &str| Run {
        repeats: text.contains('*'),
        parts: text.replace('*', "").split_whitespace().map(part).collect(),
    };
    let split = Split::of_runs(Axis::X, pattern.split(';').map(run).collect(), true);
    let sizes: Vec<Float> =
        split.parts().map(|part| part.size.constant_float().unwrap().into()).collect();
    let layout = Layout::new(&split, &sizes, length.into());
    let turns = |port| 0..if layout.repeats(port) { layout.turns.to_int().0 } else { 1 };
    let pieces = (0..sizes.len()).flat_map(|port| turns(port).map(move |turn| (port, turn)));
    let pieces = pieces
        .map(|(port, turn)| layout.piece(port, turn.into()))
        .filter(|piece| piece.exists.get());
    let mut parts: Vec<_> = pieces.map(|piece| (piece.start.get(), piece.size.get())).collect();
    parts.sort_by(|a, b| a.0.abs().total_cmp(&b.0.abs()));
    parts
}

#[test]
fn patterns_give_the_documented_sizes() {
    let cases: &[(&str, f32, &[f32])] = &[
        ("'0.5 '0.1 '0.2", 10.0, &[5.0, 1.0, 2.0]),
        ("~0.5 ~0.1 ~0.2", 10.0, &[6.25, 1.25, 2.5]),
        ("3.3 ~3 5", 10.0, &[3.3, 1.7, 5.0]),
        ("'0.5 '0.6 3", 10.0, &[5.0, 5.0]),
        ("*2 1", 10.0, &[2.0, 1.0, 2.0, 1.0, 2.0, 1.0, 1.0]),
        ("*~2 ~1", 9.9, &[2.2, 1.1, 2.2, 1.1, 2.2, 1.1]),
        (
            "1; *~1 0.2 ~1; 1",
            10.0,
            &[1.0, 0.9, 0.2, 0.9, 0.9, 0.2, 0.9, 0.9, 0.2, 0.9, 0.9, 0.2, 0.9, 1.0],
        ),
        ("*~3", 0.5, &[0.5]),
        ("6 ~1 6", 10.0, &[6.0, 4.0]),
        ("0 -1 2", 10.0, &[2.0]),
        ("1; *2; 1", 7.0, &[1.0, 2.0, 2.0, 1.0, 1.0]),
        ("*~2; 2; *~2", 10.0, &[2.0; 5]),
        ("*4", -10.0, &[-4.0, -4.0, -2.0]),
        ("*0", 10.0, &[]),
    ];
    for &(pattern, length, wanted) in cases {
        let sizes: Vec<f32> = parts(pattern, length).iter().map(|part| part.1).collect();
        let close = sizes.len() == wanted.len()
            && sizes.iter().zip(wanted).all(|(a, b)| (a - b).abs() < 1e-5);
        assert!(close, "{pattern} on {length} gave {sizes:?}");
    }
}

#[test]
fn rounding_leaves_no_sliver() {
    for count in 1..400 {
        for size in [0.1, 0.3, 0.7, 1.1, 3.3] {
            let length = (f64::from(count) * size) as f32;
            assert_eq!(
                parts(&format!("*{size}"), length).len(),
                count as usize,
                "{count} of {size}"
            );
            assert_eq!(parts(&format!("*'{}", 1.0 / count as f32), length).len(), count as usize);
        }
    }
    assert_eq!(parts("'0.1 '0.2 '0.3 '0.4 ~1", 0.7).len(), 4);
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 3000, failure_persistence: None, ..Default::default() })]

    #[test]
    fn parts_touch_and_fill_the_length_if_any_floats(
        runs in prop::collection::vec("[*]?([~']?[0-3]\\.[1-9] ){1,3}", 1..4),
        length in 0.1_f32..60.0,
    ) {
        let pattern = runs.join(";");
        let mut end = 0.0;
        for (start, size) in parts(&pattern, length) {
            prop_assert!(size > 0.0 && (start - end).abs() < 1e-4 * length, "{pattern}: a gap at {start}");
            end = start + size;
        }
        let fills = pattern.contains(['~', '*']);
        prop_assert!(end < length * 1.0001 && (!fills || end > length * 0.9999), "{pattern} ends at {end}");
    }
}
