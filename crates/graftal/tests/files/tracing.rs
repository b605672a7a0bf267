//! From geometry back to a building's id and properties, whatever letters those have.

use std::collections::BTreeMap;

use graftal::{Options, Scene, Shapes};
use serde_json::{Value, json};

use crate::support::*;
use crate::{Glb, assert_valid, written};

const AWKWARD: &str = "a \"b\" 'c'\n\\n\t</d> @e@ ''' \u{1} ä 家 \\";

/// Instanced, merged, and both with a material.
const RULES: &str = r#"attr height = 1  attr name = ""
    Lot --> report(name, name) extrude(height) Mass set(material.name, name) set(material.metallic, 1) Mass
    Mass --> Whole. comp(f) { side : primitiveQuad Wall. }"#;

/// By their heights.
fn buildings() -> BTreeMap<u64, Value> {
    let entry = |height: u64| {
        let properties =
            json!({ "height": height as f64, "name": AWKWARD, AWKWARD: true, "addr:street": "" });
        (height, json!({ "id": format!("{AWKWARD}{height}"), "properties": properties }))
    };
    [7, 3, 5].map(entry).into()
}

fn footprints(is_reversed: bool) -> Shapes {
    let building = |(height, building): (u64, Value)| {
        let x = 40.0 * height as f64;
        let rings = [rectangle([x, 0.0], [30.0, 20.0]), rectangle([x + 5.0, 5.0], [10.0, 5.0])];
        feature(
            building["id"].as_str().unwrap(),
            building["properties"].clone(),
            rings.into_iter().take(1 + usize::from(height == 5)),
        )
    };
    let mut features: Vec<Value> = buildings().into_iter().map(building).collect();
    if is_reversed {
        features.reverse();
    }
    shapes(&in_metres(features))
}

fn scene(is_reversed: bool) -> Scene {
    generate(RULES, &footprints(is_reversed), &Options::new())
}

#[test]
fn every_vertex_and_instance_of_a_glb_names_its_building() {
    let (_folder, paths) = written(&scene(false));
    let (_other, reversed) = written(&scene(true));
    let easting = footprints(false).origin().unwrap().coordinates()[0] as f32;
    for (path, reversed) in paths.iter().zip(&reversed).take(2) {
        assert_eq!(std::fs::read(path).unwrap(), std::fs::read(reversed).unwrap());
        Judge::validator().inspect(|validator| assert_valid(validator, path));
        let glb = Glb::read(path);
        for node in glb.json["nodes"].as_array().unwrap() {
            let primitive = &glb.item("meshes", &node["mesh"])["primitives"][0];
            let (attributes, places, declared) =
                match &node["extensions"]["EXT_mesh_gpu_instancing"]["attributes"] {
                    Value::Null => (
                        &primitive["attributes"],
                        "POSITION",
                        &primitive["extensions"]["EXT_mesh_features"],
                    ),
                    attributes => {
                        (attributes, "TRANSLATION", &node["extensions"]["EXT_instance_features"])
                    }
                };
            assert_eq!(declared["featureIds"][0]["featureCount"], 3);
            let places = glb.vectors::<3>(&attributes[places]);
            let numbers = glb.vectors::<1>(&attributes["_FEATURE_ID_0"]);
            assert_eq!(places.len(), numbers.len());
            for ([x, ..], [number]) in places.into_iter().zip(numbers) {
                // The building of height h starts at an easting of 40 h.
                let height = ((x + easting + 0.5) / 40.0) as u64;
                assert_eq!(
                    glb.json["scenes"][0]["extras"]["features"][number as usize],
                    buildings()[&height]
                );
            }
        }
    }
}

#[test]
fn a_64_bit_key_keeps_its_digits() {
    let keyed = feature("a", json!({ "cell": (1_u64 << 53) + 1 }), [rectangle([0.0; 2], [9.0; 2])]);
    let (_folder, [glb, ..]) =
        written(&generate(RULES, &shapes(&in_metres([keyed])), &Options::new()));
    let features = &Glb::read(&glb).json["scenes"][0]["extras"]["features"];
    assert_eq!(features[0]["properties"]["cell"], "9007199254740993");
}

#[test]
fn the_triangles_of_a_layer_name_their_buildings() {
    let Some(usd) = Judge::usd() else { return };
    let mut found = crate::usd::read(&usd, &scene(false));
    let by_top = |feature: &mut Value| {
        let top = feature.as_object_mut().unwrap().remove("top").unwrap();
        (top.as_f64().unwrap().round() as u64, feature.take())
    };
    assert_eq!(
        found["features"]
            .as_array_mut()
            .unwrap()
            .iter_mut()
            .map(by_top)
            .collect::<BTreeMap<_, _>>(),
        buildings()
    );
}

#[test]
fn awkward_names_add_no_line_to_an_obj_and_no_cell_to_a_table() {
    let (scene, (folder, [.., obj])) = (scene(false), written(&scene(false)));
    for path in [obj.with_extension("mtl"), obj] {
        let keywords = "# mtllib usemtl v vn f newmtl Kd Ks Ke Ns d Pr Pm illum";
        let text = std::fs::read_to_string(path).unwrap();
        assert!(
            text.lines()
                .filter_map(|line| line.split_whitespace().next())
                .all(|first| keywords.split(' ').any(|known| known == first))
        );
    }
    scene.write(folder.path().join("reports.csv")).unwrap();
    let table = std::fs::read_to_string(folder.path().join("reports.csv")).unwrap();
    let outside_quotes: String = table.split('"').step_by(2).collect();
    assert_eq!(outside_quotes, "shape,id,\n0,,\n1,,\n2,,\n");
}
