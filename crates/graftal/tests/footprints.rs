//! GeoJSON as initial shapes, and properties as attrs.

mod support;

use graftal::{Digest, Options, Scene, Shapes};
use serde_json::{Value, json};
use support::*;

const TOWERS: &str = "attr height = 1  Lot --> color(rand, 0, 0) extrude(height)";

fn digest(shapes: &Shapes) -> Digest {
    generate(TOWERS, shapes, &Options::new()).digest()
}

fn size(scene: &Scene) -> [f64; 3] {
    let [min, max] = scene.bounds().unwrap();
    [0, 1, 2].map(|axis| max[axis] - min[axis])
}

fn house(id: &str, properties: Value) -> Value {
    feature(id, properties, [rectangle([385_000.0, 6_672_000.0], [20.0, 10.0])])
}

fn messages(warnings: &[graftal::Diagnostic]) -> Vec<&str> {
    warnings.iter().map(|warning| warning.message()).collect()
}

#[test]
fn x_is_east_and_z_is_south() {
    let text = in_metres([house("a", json!({}))]).to_string();
    let shapes = Shapes::parse_geojson(&text, Some([384_900.0, 6_671_950.0])).unwrap();
    let scene = generate(TOWERS, &shapes, &Options::new());
    assert_eq!(scene.bounds(), Some([[100.0, 0.0, -60.0], [120.0, 1.0, -50.0]]));
    assert!(shapes.warnings().is_empty() && !shapes.origin().unwrap().is_geographic());
}

#[test]
fn degrees_and_web_mercator_become_true_metres() {
    // At 60° north, a thousandth of a degree is 55.80 m eastward and 111.41 m northward.
    let degrees = feature("a", json!({}), [rectangle([25.0, 60.0], [0.001, 0.001])]);
    let ring = rectangle([2_782_987.27, 8_399_737.89], [111.319, 222.642]);
    let mut mercator = in_metres([feature("a", json!({}), [ring])]);
    mercator["crs"]["properties"]["name"] = json!("EPSG:3857");
    for geojson in [degrees, mercator] {
        let shapes = shapes(&geojson);
        assert_eq!(shapes.origin().unwrap().coordinates(), [25.0, 60.0]);
        let [width, _, depth] = size(&generate(TOWERS, &shapes, &Options::new()));
        assert_near(width, 55.80, 0.01);
        assert_near(depth, 111.41, 0.01);
    }
}

#[test]
fn the_date_line_splits_no_town() {
    let beside =
        |(id, longitude)| feature(id, json!({}), [rectangle([longitude, 0.0], [1e-4, 1e-4])]);
    let features = [("west", 179.999), ("east", -179.999)].map(beside);
    let town = shapes(&json!({ "type": "FeatureCollection", "features": features }));
    assert_near(size(&generate(TOWERS, &town, &Options::new()))[0], 0.0021 * 111_319.5, 0.01);
}

#[test]
fn order_and_winding_do_not_show_with_or_without_ids() {
    for with_ids in [true, false] {
        let mut city = helsinki();
        let features = city["features"].as_array_mut().unwrap();
        features.iter_mut().filter(|_| !with_ids).for_each(|feature| feature["id"] = Value::Null);
        let mut changed = city.clone();
        let features = changed["features"].as_array_mut().unwrap();
        features.reverse();
        for feature in features {
            let rings = feature["geometry"]["coordinates"].as_array_mut().unwrap();
            rings.iter_mut().for_each(|ring| ring.as_array_mut().unwrap().reverse());
        }
        assert_eq!(digest(&shapes(&city)), digest(&shapes(&changed)));
    }
}

#[test]
fn a_building_is_the_same_alone_as_in_its_city() {
    let terminal = |geojson: &Value| {
        let shapes = Shapes::parse_geojson(&geojson.to_string(), Some([24.0, 61.0])).unwrap();
        let scene = generate(TOWERS, &shapes, &Options::new());
        let found =
            scene.terminals().find(|found| found.feature_id() == Some("way/8033120")).unwrap();
        (found.id(), found.matrix(), found.color(), found.mesh())
    };
    assert_eq!(terminal(&helsinki()), terminal(&helsinki()["features"][1]));
}

#[test]
fn every_wrapping_of_the_same_polygons_gives_the_same_scene() {
    let rings = [25.0, 25.01].map(|longitude| json!([rectangle([longitude, 60.0], [2e-4, 1e-4])]));
    let polygons = rings.clone().map(|rings| json!({ "type": "Polygon", "coordinates": rings }));
    let features =
        polygons.clone().map(|polygon| json!({ "type": "Feature", "geometry": polygon }));
    let expected = shapes(&json!({ "type": "FeatureCollection", "features": features }));
    assert_eq!(expected.len(), 2);
    for text in [
        json!({ "type": "MultiPolygon", "coordinates": rings }).to_string(),
        json!({ "type": "GeometryCollection", "geometries": polygons }).to_string(),
        format!("{}{}", polygons[0], polygons[1]).replace("[25.0,", "[\"25.0\","),
        format!("{}\r\n{}", features[0], features[1]),
        format!("\u{1e}{}\n\u{1e}{}\n", polygons[0], polygons[1]),
    ] {
        assert_eq!(
            digest(&Shapes::parse_geojson(&text, None).unwrap()),
            digest(&expected),
            "{text}"
        );
    }
}

#[test]
fn a_bad_feature_is_named_and_the_others_run() {
    let with =
        |id: Value, geometry: Value| json!({ "type": "Feature", "id": id, "geometry": geometry });
    let bow_tie = json!([[0, 0], [9, 9], [9, 0], [0, 9], [0, 0]]);
    let shapes = shapes(&in_metres([
        with(json!("well"), json!({ "type": "Point", "coordinates": [1, 2] })),
        with(json!(7), Value::Null),
        house("good", json!({})),
        feature("knot", json!({}), [bow_tie]),
        with(Value::Null, json!({ "type": "Polygon", "coordinates": [[1, 2]] })),
    ]));
    assert_eq!(shapes.len(), 1);
    assert_eq!(
        messages(shapes.warnings()),
        [
            "GeoJSON: feature \"well\" is left out: it is a Point, not a polygon",
            "GeoJSON: feature \"7\" is left out: it has no geometry",
            "GeoJSON: feature \"knot\" is left out: its edges cross each other",
            "GeoJSON: feature number 5 is left out: its coordinates are malformed: invalid type: \
             integer `1`, expected a sequence",
        ]
    );
}

#[test]
fn a_file_that_cannot_be_used_says_where_and_why() {
    let swapped = feature("tokyo", json!({}), [rectangle([35.0, 139.0], [1e-4, 1e-4])]).to_string();
    let feet = in_metres([house("a", json!({}))]).to_string().replace("3067", "2263");
    for (text, cause) in [
        (
            "{\"type\": \"Feature\",\n \"ää\": “x”}",
            ":2:8: expected value (JSON takes only straight",
        ),
        ("{\"type\": \"FeatureCollection\", \"features\": [", "the file ends too early"),
        ("{\"type\": \"Topology\"}", ":1:1: this is not GeoJSON: its type is \"Topology\""),
        ("\n<?xml", ":2:1: this is not GeoJSON"),
        ("# a lot\nv 0 0 0\n", ":1:1: this is not GeoJSON: it looks like an OBJ mesh"),
        ("# a lot\n{}", ":1:1: JSON has no comments"),
        (" ", "the file is empty"),
        (&swapped, "\"tokyo\" is left out: (35.0, 139.0) is not a longitude and a latitude"),
        (&feet, "counts in feet"),
    ] {
        let error = Shapes::parse_geojson(text, None).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
}

#[test]
fn metres_in_no_named_system_are_read_with_a_warning() {
    let unnamed = shapes(&house("a", json!({})));
    assert_eq!(digest(&unnamed), digest(&shapes(&in_metres([house("a", json!({}))]))));
    assert!(matches!(messages(unnamed.warnings())[..], [only] if only.contains("read as metres")));
}

#[test]
fn set_beats_map_which_beats_the_same_name() {
    let properties =
        json!({ "height": "12.13 m", "eaves": "8,5", "building:levels": 3, "tall": "yes" });
    let shapes = shapes(&in_metres([house("a", properties)]));
    let height =
        |grammar: &str, options: Options| size(&generate(grammar, &shapes, &options))[1] as f32;
    let mapped = || Options::new().map("height", "eaves");
    assert_eq!(height(TOWERS, Options::new()), 12.13);
    assert_eq!(height(TOWERS, mapped()), 8.5);
    assert_eq!(height(TOWERS, mapped().set("height", "100 ft")), 30.48);
    let storeys = "attr building_levels = 1  attr tall = false
                   Lot --> case tall : extrude(building_levels * 4) else : extrude(1)";
    assert_eq!(height(storeys, Options::new()), 12.0);
    assert_eq!(height("const height = 2  Lot --> extrude(height)", Options::new()), 2.0);
}

#[test]
fn an_unreadable_property_keeps_the_default_and_names_its_feature() {
    let heights = [("a", json!("1,200")), ("b", json!("")), ("c", Value::Null), ("d", json!(1e60))];
    let shapes =
        shapes(&in_metres(heights.map(|(id, height)| house(id, json!({ "height": height })))));
    let scene = generate(TOWERS, &shapes, &Options::new());
    assert_eq!(size(&scene)[1], 1.0);
    let warnings = messages(scene.report().warnings());
    assert_eq!(warnings.len(), 2);
    assert!(warnings[0].contains("feature \"a\": `height` = \"1,200\" has a comma"));
    assert!(warnings[1].contains("feature \"d\"") && warnings[1].ends_with("is too large"));

    let misspelt = generate(TOWERS, &shapes, &Options::new().map("height", "hieght"));
    assert_eq!(misspelt.report().warnings()[0].hint(), Some("the nearest is `height`"));
}

#[test]
fn an_error_names_the_first_feature_that_gives_it() {
    let floors = [3, 2, 5, 1, 4, 0, 2, 0, 6];
    let houses = floors
        .iter()
        .zip(1..)
        .map(|(floors, id)| house(&format!("house {id}"), json!({ "floors": floors })));
    let houses = shapes(&in_metres(houses));
    for (rules, cause) in [
        ("Lot --> extrude(30 / floors)", "in rule `Lot`, `extrude` got a value"),
        (
            "sum(n) = case n == 1 : 1 else : n + sum(n - 1)  attr top = sum(floors)  Lot --> extrude(top)",
            "in the value of `top`, a function does not end",
        ),
    ] {
        let grammar = graftal::Grammar::parse(&format!("attr floors = 1  {rules}")).unwrap();
        let mut generator = graftal::Generator::new(&grammar).unwrap();
        let error = generator.generate(&houses, &Options::new()).unwrap_err().to_string();
        assert!(error.contains(&format!("feature \"house 6\": {cause}")), "{error}");
    }
}

/// One thread starts the second phase with all 10,000 roofs, and gives half of them to the other.
#[test]
fn shapes_that_pass_between_threads_do_not_count_as_progress() {
    let rules = "Lot --> extrude(3) comp(f) { top : Top }
                 Top --> case touches(inter) && geometry.nVertices > 9 : NIL else : roofHip(30) Roof.";
    let grammar = graftal::Grammar::parse(rules).unwrap();
    let mut generator = graftal::Generator::builder().threads(2).build(&grammar).unwrap();
    let (sender, shares) = std::sync::mpsc::channel();
    let options = Options::new().on_progress(move |share| _ = sender.send(share));
    generator.generate(&Shapes::grid([20.0, 10.0], [100, 100]).unwrap(), &options).unwrap();
    let shares = Vec::from_iter(shares.try_iter().filter(|&share| share >= 0.5));
    let gaps = [0.5].iter().chain(&shares).zip(&shares).map(|(last, next)| next - last);
    assert!(shares.len() > 10 && gaps.fold(0.0, f32::max) < 0.05, "{shares:?}");
}
