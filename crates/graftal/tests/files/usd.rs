//! Layers, as Pixar's USD reads them.

use graftal::{Options, Scene, Shapes};
use serde_json::{Value, json};
use tempfile::tempdir;

use crate::support::*;
use crate::{CONFETTI, ODDITIES, courtyard};

pub fn read(usd: &Judge, scene: &Scene) -> Value {
    let folder = tempdir().unwrap();
    let path = folder.path().join("a @ <b>.usda");
    scene.write(&path).unwrap();
    usd.examine(&path)
}

#[test]
fn usd_computes_the_same_bounds() {
    let Some(usd) = Judge::usd() else { return };
    let far = [0.0, 90_000.0]
        .map(|x| feature(&x.to_string(), json!({}), [rectangle([x, 0.0], [9.0, 7.0])]));
    let turned = "Lot --> r(0, 33, 0) s(400, 3, 1) primitiveCylinder X.";
    for scene in [
        on_a_lot(ODDITIES),
        generate(ODDITIES, &courtyard(), &Options::new()),
        generate(ODDITIES, &shapes(&in_metres(far)), &Options::new()),
        on_a_lot(CONFETTI),
        on_a_lot(turned),
        on_a_lot("Lot --> NIL"),
    ] {
        let found = read(&usd, &scene);
        assert_eq!(
            (&found["up"], &found["metres"], &found["triangles"]),
            (&json!("Y"), &json!(1.0), &json!(scene.triangle_count()))
        );
        assert_eq!(found["bounds"].is_null(), scene.is_empty());
        for (place, expected) in scene.bounds().into_iter().flatten().flatten().enumerate() {
            for key in ["bounds", "vertex_bounds"] {
                assert_near(found[key][place / 3][place % 3].as_f64().unwrap(), expected, 1e-3);
            }
        }
    }
}

#[test]
fn usd_has_instances_that_face_outward_and_their_materials() {
    let Some(usd) = Judge::usd() else { return };
    let rules = r##"Lot --> color("#ff8000") [ s(-2, 3, 4) r(10, 20, 30) primitiveCube X. ] extrude(2) split(x) { ~2 : X. }*"##;
    let found =
        read(&usd, &generate(rules, &Shapes::grid([20.0, 10.0], [2, 1]).unwrap(), &Options::new()));
    assert_near(found["volume"].as_f64().unwrap(), 2.0 * (24.0 + 400.0), 1e-2);
    // sRGB's 128 is 0.216 in linear light.
    assert_eq!((&found["instances"], &found["looks"]), (&json!(22), &json!([[1.0, 0.216, 0.0]])));

    let textured = r#"Lot --> set(material.name, "1 \"ä\"") texture("builtin:uvtest.png") setupProjection(0, scope.xz, 4, 4) projectUV(0) X."#;
    assert!(
        read(&usd, &on_a_lot(textured))["looks"][0].as_str().unwrap().ends_with(".texture0.png")
    );
}
