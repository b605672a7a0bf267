//! `--memory`.

use super::*;

/// A lot gives 20 · 10 · height cubes, and one roof that is a mesh of its own.
const BLOCKS: &str = "attr height = 10
Lot --> [ t(0, height, 0) roofHip(30) Roof. ] color(rand, 0, 0) extrude(height)
        split(x) { ~1 : split(y) { ~1 : split(z) { ~1 : Cube. }* }* }*";

#[test]
fn tiles_hold_exactly_the_terminals_of_the_whole() {
    // One building is far above the sample's average, so that a part fails and is halved.
    let house = |number: u32| {
        let corner = [f64::from(number % 8) * 30.0, f64::from(number / 8) * 30.0];
        let height = if number == 21 { 35 } else { 1 };
        feature(&number.to_string(), json!({ "height": height }), [rectangle(corner, [20.0, 10.0])])
    };
    let project = (Project::new().with("blocks.cga", BLOCKS))
        .with("a.geojson", in_metres((0..64).map(house)).to_string())
        .with("b.geojson", in_metres((0..64).rev().map(house)).to_string());
    let whole = project.json("run blocks.cga --shapes a.geojson --json");
    let tiled = project.json("run blocks.cga --shapes a.geojson --json --memory 1M -o a.glb");
    assert_eq!(tiled["terminals"], 200 * (63 + 35) + 64);
    for key in ["digest", "terminals", "triangles", "bbox", "origin", "initial_shapes"] {
        assert_eq!(tiled[key], whole[key], "{key}");
    }
    whole.as_object().unwrap().keys().for_each(|key| assert!(tiled.get(key).is_some(), "{key}"));

    project.run("run blocks.cga --shapes b.geojson --backend reference --memory 1M -o b.glb", 0);
    let tiles = tiled["tiles"].as_array().unwrap();
    let read = |name| fs::read(project.0.path().join(name));
    assert!(tiles.len() > 2);
    for (tile, number) in tiles.iter().zip(1..) {
        assert!(tile["terminals"].as_u64().unwrap() * 128 <= 1 << 20);
        assert_eq!(tile["files"], json!([format!("a.{number:04}.glb")]));
        assert!(
            read(format!("a.{number:04}.glb")).unwrap()
                == read(format!("b.{number:04}.glb")).unwrap()
        );
    }
    let [_, errors] = project.run("run blocks.cga --memory 1G -o a.glb", 0);
    assert!(
        errors.contains("a.0002.glb and any tiles after it are from an earlier run"),
        "{errors}"
    );
}

#[test]
fn what_cannot_be_tiled_is_refused_and_replaces_no_tile() {
    let late = "Lot --> extrude(case initialShape.origin.px > 200 : 100 else : 30)
                split(x) { ~1 : split(y) { ~1 : split(z) { ~1 : Cube. }* }* }*";
    let old = in_metres([feature("1", Value::Null, [rectangle([0.0; 2], [9.0; 2])])]).to_string();
    let project = Project::new().with("late.cga", late).with("a.0001.glb", &old);
    let before = project.files();
    for (line, status, cause) in [
        ("late.cga --grid 8x1 --memory 1M", 1, "lot number 8 fails even in a tile of its own"),
        ("tower.cga --shapes ./a.0001.glb --memory 1M", 1, "it is an input"),
        ("tower.cga --memory 500", 2, "such as 500M"),
    ] {
        let [_, errors] = project.run(&format!("run {line} -o a.glb"), status);
        assert!(errors.contains(cause), "{line}: {errors}");
    }
    assert_eq!(project.files(), before);
    assert_eq!(fs::read(project.0.path().join("a.0001.glb")).unwrap(), old.as_bytes());
}
