//! Grammars in which kernels return shapes and notes to the host stage.

use graftal_core::input::{Input, Limits};
use graftal_core::schedule::{Processor, Strategy};

use crate::Subject;
use crate::grammars::Case;

/// A grammar for three lots of 20 by 10, and the counts for one lot.
struct Known {
    rules: &'static str,
    handed_back: u64,
    kernel_terminals: u64,
    notes: u64,
}

const LOTS: u64 = 3;

const KNOWN: &[Known] = &[
    // Variables of each type go both ways, and one text is made only while the grammar runs.
    Known {
        rules: r#"
            attr name = "lot " + rint(rand(1000))
            Lot --> split(x) { 0.5 : Plot(name, split.index, p(0.5)) }*
            Plot(label, n, isOdd) -->
                report(label, n) report("odd", isOdd) report("none", 0 / (n - n)) print(label)
                split(z) { 1 : Shed(label, n, isOdd) | ~1 : Yard. | 1 : Yard. }
            Shed(label, n, isOdd) --> roofHip(30) report(label + n, isOdd) Roof."#,
        handed_back: 40,
        kernel_terminals: 80,
        notes: 5 * 40,
    },
    // Texture coordinates, trim planes, a material, the pivot and the anchor, and then kernels again.
    Known {
        rules: r#"
            Lot --> extrude(4) comp(f) { side : Facade }
            Facade --> setupProjection(0, scope.xy, 2, 3) projectUV(0) texture("wall.png") split(x) { 1 : Bay }*
            Bay --> split(y) { 1 : Sill | ~1 : Wall. | 1 : Wall. }
            Sill --> s('1, '0.5, 0) rotateScope(0, 0, 90) center(y) translate(rel, pivot, 0, 0, 1) projectUV(0) Tiles
            Tiles --> s(1, 1, 1) primitiveCube split(x) { 0.5 : trim() Tile. }*"#,
        handed_back: 60,
        kernel_terminals: 4 * 60,
        notes: 0,
    },
    // A shape that is handed back waits for its phase, and its own ancestors do not occlude it.
    Known {
        rules: r#"
            Lot --> extrude(4) split(x) { 1 : Slice }*
            Slice --> comp(f) { top : Top | side : Wall }
            Wall --> case touches(intra) : NIL else : split(y) { 1 : Strip. }*
            Top --> offset(-0.1, inside) t(0, 0, -1) Ask
            Ask --> case inside(intra) : NIL else : Roof."#,
        handed_back: 20,
        kernel_terminals: 4 * 42 + 20,
        notes: 0,
    },
    // The shape is handed back before it gets an array, for which kernels have no word.
    Known {
        rules: r#"
            Lot --> split(x) { 0.5 : split(z) { 1 : Plot | ~1 : Yard. | 1 : Yard. } }*
            Plot --> Shed([10, 20, 30])
            Shed(angles) --> split(x) { 0.1 : roofHip(angles[split.index % 3]) Roof. }*"#,
        handed_back: 40,
        kernel_terminals: 80,
        notes: 0,
    },
    // A recursion through the host stage stays there, and only what hangs off it goes to kernels.
    Known {
        rules: "Lot --> case scope.sx < 14.5 : NIL else : split(x) { 1 : Yard. | ~1 : offset(-0.1, inside) Lot }",
        handed_back: 0,
        kernel_terminals: 5,
        notes: 0,
    },
    // A recursion in kernels hands back its leaves.
    Known {
        rules: r#"
            Lot --> Level(6)
            Level(n) -->
                case n == 0 : roofHip(30) Roof.
                else : split(x) { ~1 : Level(n - 1) | 0.01 : Path. | ~1 : Level(n - 1) }"#,
        handed_back: 64,
        kernel_terminals: 63,
        notes: 0,
    },
];

/// The first `count` of the known scenes equal the reference's, and their shapes take the routes that are expected.
pub fn known_scenes(subjects: &mut [Subject], count: usize) {
    for known in KNOWN.iter().take(count) {
        let Case { graph, input, .. } = Case::new("known", known.rules).on_lots(LOTS as u32);
        let expected = Subject::expected(&graph, &input);
        let notes = expected.as_ref().map(|(_, scene)| scene.notes.len() as u64);
        assert_eq!(notes, Ok(LOTS * known.notes), "{}", known.rules);
        for subject in subjects.iter_mut() {
            subject.compile(&graph, &Strategy::Auto.schedule(&graph), &input);
            let outcome = subject.assert_gives(&input, &expected).expect("the run succeeds");
            let label = format!("{}: {}", subject.label(), known.rules);
            assert_eq!(outcome.stats.handed_back, LOTS * known.handed_back, "{label}");
            assert_eq!(outcome.kernel_terminals, LOTS * known.kernel_terminals, "{label}");
            assert!(
                !outcome.stats.host_stage.is_zero() && !outcome.stats.kernels.is_zero(),
                "{label}"
            );
        }
    }
}

pub fn runaway_grammars_end_in_an_error(subject: &mut Subject) {
    let limits = Limits { max_depth: 200, max_terminals: 20_000, ..Limits::default() };
    // The CPU works depth first, and so meets the limit on terminals however wide the recursion is. A device meets that
    // on steps first, which takes a software device a minute.
    let levels = if subject.backend.choices().processor == Processor::Cpu { "40" } else { "13" };
    for (rules, words) in [
        ("Lot --> split(x) { '1 : mirror(true, false, false) Lot }", "more than 200 rules deep"),
        ("Lot --> report(\"n\", 1) Lot", "more than 200 rules deep"),
        (
            "Lot --> Level(LEVELS)
             Level(n) --> case n == 0 : NIL else : Level(n - 1) Level(n - 1) Bays
             Bays --> split(x) { 5 : split(z) { ~1 : mirror(true, false, false) X. | 1 : NIL | 1 : NIL } }*",
            "more than 20000 terminals",
        ),
    ] {
        let Case { graph, input, .. } = Case::new("runaway", &rules.replace("LEVELS", levels));
        let input = Input { limits, ..input };
        let error = subject.run(&graph, &Strategy::Auto.schedule(&graph), &input).expect_err(words);
        assert!(error.message.contains(words), "{}: {error}", subject.label());
    }
}
