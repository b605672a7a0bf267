//! Random rule files with queries and snap lines, and lots that are near enough to matter to each other.

use glam::{DVec2, DVec3};
use graftal_core::input::{InitialShape, Placement};
use graftal_core::schedule::Strategy as Schedule;
use graftal_geometry::grid_of_lots;
use proptest::prelude::*;
use proptest::sample::select;

/// The colour of a shape whose query has found something.
pub const ANSWERED: u32 = 0xff00_00ff;

/// `<name>` stands for one of that name's choices, each time afresh.
const RULES: &str = r#"
    attr wanted = "mass"
    near(d) = minimumDistance(<target>, <label>) < d
    Lot --> <lines> <plan>
    Mass --> <form> <labelling> comp(f) { side : Facade | top : <roof> }
    <phase> Facade --> split(y<snap>) { <floors> }
    Floor --> split(x<snap>) { 0.5 : Tile | { ~2 : Tile }* | 0.5 : <end> }
    Tile --> <balcony> split(y) { ~1 : Ask | ~2 : <end> }
    Balcony --> s('<share>, 0.3, 1) primitiveCube <labelling> <end>
    Ask --> case <question> : color(1, 0, 0) <after> else : <after>
    Again --> case <question> : color(1, 0, 0) X. else : <leaf>"#;

const CHOICES: &[(&str, &[&str])] = &[
    (
        "lines",
        &[
            "",
            r#"[ s('1, 9, '1) primitiveCube split(y) { 2.2 : snapLine(y, "line") NIL }* split(x) { 1.7 : snapLine(x, "line", 3) NIL }* NIL ]"#,
        ],
    ),
    (
        "plan",
        &[
            "Mass",
            "Mass",
            "split(x) { ~1 : Mass | ~2 : s('1, '1, '0.6) Mass }",
            "Mass r(0, rand(90), 0) Mass",
            "shapeL(3, 3) { shape : Mass | remainder : Mass }",
        ],
    ),
    (
        "form",
        &[
            "extrude(6)",
            "extrude(rand(3, 8))",
            "extrude(5) s('-1, '1, '1)",
            "extrude(4) r(rand(20), 0, 0)",
        ],
    ),
    (
        "labelling",
        &[
            "",
            r#"label("mass")"#,
            r#"label("part")"#,
            r#"label("part")"#,
            r#"label(case p(0.5) : "mass" else : "part")"#,
        ],
    ),
    (
        "roof",
        &[
            "NIL",
            "Ask",
            "roofHip(30) <labelling> X.",
            "s('1, '1, 2) primitiveCylinder(6) <labelling> Again",
        ],
    ),
    ("phase", &["", "", "@Phase(2)"]),
    ("snap", &["", r#", snap(<target>, "line", 0.9)"#, r#", snap(all, "line", rand(2))"#]),
    (
        "floors",
        &["{ ~3 : Floor }*", "1 : <end> | ~1 : Floor", "{ 0.4 : Ask | ~2.5 : Floor }* | 0.2 : NIL"],
    ),
    ("end", &["X.", "NIL", "Again", "mirrorScope(true, false, false) Again"]),
    (
        "balcony",
        &[
            "",
            "Balcony",
            "Balcony",
            "[ 40% : Balcony else : NIL ]",
            "[ t('0.5, 0, 0) Balcony ] Balcony",
        ],
    ),
    ("share", &["1", "1.4", "0.3"]),
    (
        "question",
        &[
            "<relation>(<target>, <label>)",
            "<relation>(<target>, <label>)",
            r#"touches(Tile, "part")"#,
            r#"minimumDistance(Tile, "part") < 0.4"#,
            "<relation>",
            "near(1.5)",
            "<question> && !(<question>)",
            r#"split.next == "X" && <question> || split.previousSize > 1.2"#,
        ],
    ),
    ("relation", &["inside", "overlaps", "touches", "touches"]),
    ("target", &["all", "intra", "inter", "Tile", "Mass"]),
    ("label", &[r#""mass""#, r#""part""#, "wanted"]),
    (
        "after",
        &[
            "<leaf>",
            "<leaf>",
            "extrude(0.4) Again",
            r#"report("found", touches(<target>, <label>)) offset(-0.1, inside) Again"#,
            "split(x) { min(minimumDistance(all, <label>), 0.7) : X. | ~1 : NIL }",
        ],
    ),
    ("leaf", &["X.", "X.", "NIL", "s('1, '1, 0.5) primitiveCube <labelling> X."]),
];

fn expand(template: &str, dice: &mut impl Iterator<Item = usize>) -> String {
    let slots = CHOICES
        .iter()
        .filter_map(|(name, choices)| Some((template.find(&format!("<{name}>"))?, name, choices)));
    let Some((start, name, choices)) = slots.min_by_key(|(start, ..)| *start) else {
        return template.into();
    };
    // Once the dice run out, the first choice ends every recursion.
    let choice = expand(choices[dice.next().unwrap_or(0) % choices.len()], dice);
    format!("{}{choice}{}", &template[..start], expand(&template[start + name.len() + 2..], dice))
}

/// Side by side or overlapping, straight or turned.
fn lots() -> impl Strategy<Value = Vec<InitialShape>> {
    proptest::collection::vec((select(&[8.0, 8.0, 6.5, 8.4]), select(&[0.0, 0.0, 0.3])), 1..4)
        .prop_map(|steps| {
            let mut lots = grid_of_lots(8.0, 6.0, steps.len() as u32, 1);
            let mut x = 1000.25;
            for (lot, (step, turn)) in lots.iter_mut().zip(steps) {
                x += step;
                lot.placement = Placement { origin: DVec3::X * x, east: DVec2::from_angle(turn) };
            }
            lots
        })
}

pub fn trial() -> impl Strategy<Value = (String, Vec<InitialShape>, Schedule)> {
    let text = proptest::collection::vec(0..840_usize, 90)
        .prop_map(|dice| expand(RULES, &mut dice.into_iter()));
    (
        text,
        lots(),
        select(&[Schedule::PerOperator, Schedule::PerRule, Schedule::Fused, Schedule::Auto]),
    )
}
