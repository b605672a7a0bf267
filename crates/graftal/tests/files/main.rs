//! Written files, judged by Khronos's validator, by trimesh, and against each other.

#[path = "../support/mod.rs"]
mod support;
mod tracing;
mod usd;

use std::fs;
use std::path::{Path, PathBuf};

use graftal::{Backend, Generator, Grammar, Options, Output, Scene, Schedule, Shapes};
use serde_json::{Value, json};
use support::*;
use tempfile::{TempDir, tempdir};

/// Every kind of terminal: shared and own meshes, mirrored, flattened, shrunk to nothing, clear.
const ODDITIES: &str = r##"
    Lot --> [ color("#20408080") extrude(3) Prism. ] [ extrude(-2) Cellar. ] [ extrude(0) Slab. ]
            [ s(-2, 3, 4) r(10, 20, 30) primitiveCone() Cone. ] [ s(2, 0, 2) primitiveDisk() Disk. ]
            [ extrude(1) s(0, 0, 0) Point. ] [ extrude(1) s(0, 5, 0) Line. ] s('-1, 0, '1) Ground."##;

const CONFETTI: &str = "
    Lot --> split(x) { ~0.2 : split(z) { ~0.1 : color(rand, rand, rand) extrude(1) Bit. }* }*";

/// A courtyard house of 30 × 20 − 10 × 5 = 550 m².
fn courtyard() -> Shapes {
    let rings = [rectangle([0.0, 0.0], [30.0, 20.0]), rectangle([5.0, 5.0], [10.0, 5.0])];
    shapes(&in_metres([feature("yard", json!({}), rings)]))
}

/// The scene as an instanced GLB, a flat GLB and an OBJ.
fn written(scene: &Scene) -> (TempDir, [PathBuf; 3]) {
    let folder = tempdir().unwrap();
    let paths = ["instanced.glb", "flat.glb", "scene.obj"].map(|name| folder.path().join(name));
    let output = |path: &PathBuf| Output::new(path).unwrap().flat(path.ends_with("flat.glb"));
    scene.write_all(&paths.each_ref().map(output)).unwrap();
    (folder, paths)
}

struct Glb {
    json: Value,
    binary: Vec<u8>,
}

impl Glb {
    fn read(path: &Path) -> Self {
        let bytes = fs::read(path).unwrap();
        let end = 20 + u32::from_le_bytes(bytes[12..16].try_into().unwrap()) as usize;
        Self {
            json: serde_json::from_slice(&bytes[20..end]).unwrap(),
            binary: bytes[end + 8..].into(),
        }
    }

    fn item(&self, list: &str, index: &Value) -> &Value {
        &self.json[list][index.as_u64().unwrap() as usize]
    }

    fn vectors<const N: usize>(&self, accessor: &Value) -> Vec<[f32; N]> {
        let accessor = self.item("accessors", accessor);
        let number = |n: &Value| n.as_u64().unwrap() as usize;
        let view = self.item("bufferViews", &accessor["bufferView"]);
        let bytes = &self.binary
            [number(&view["byteOffset"]) + accessor.get("byteOffset").map_or(0, number)..];
        let vector =
            |bytes: &[u8]| std::array::from_fn(|at| f32::from_le_bytes(bytes.as_chunks().0[at]));
        let stride = view.get("byteStride").map_or(4 * N, number);
        bytes.chunks(stride).take(number(&accessor["count"])).map(vector).collect()
    }
}

fn assert_valid(validator: &Judge, path: &Path) {
    let issues = validator.examine(path);
    assert_eq!([&issues["numErrors"], &issues["numWarnings"]], [0, 0], "{path:?}: {issues:#}");
}

#[test]
fn the_validator_passes_every_kind_of_scene() {
    let Some(validator) = Judge::validator() else { return };
    let oddities = generate(ODDITIES, &courtyard(), &Options::new());
    for scene in [oddities, on_a_lot(ODDITIES), on_a_lot(CONFETTI), on_a_lot("Lot --> NIL")] {
        let (_folder, [instanced, flat, _]) = written(&scene);
        assert_valid(&validator, &instanced);
        assert_valid(&validator, &flat);
    }
}

#[test]
fn the_validator_passes_the_city() {
    let Some(validator) = Judge::validator() else { return };
    let mut generator =
        Generator::new(&Grammar::load(in_repository("grammars/city.cga")).unwrap()).unwrap();
    let city = generator.generate(&shapes(&helsinki()), &Options::new()).unwrap();
    let folder = tempdir().unwrap();
    let path = folder.path().join("city.glb");
    city.write(&path).unwrap();
    assert!(city.len() >= 1_000_000);
    assert_valid(&validator, &path);
}

#[test]
fn trimesh_measures_the_volumes_that_formulas_give() {
    let Some(trimesh) = Judge::trimesh() else { return };
    // A regular polygon of n corners in a circle of radius r covers n/2 · r² · sin(2π/n).
    let base = 8.0 * 4.0 * (std::f64::consts::TAU / 16.0).sin();
    let solids = "
        Lot --> [ extrude(6) Solid ] t(0, 50, 0) s(4, 9, 4) [ primitiveCone() Solid ]
                t(9, 0, 0) [ primitiveCylinder() Solid ] t(9, 0, 0) s(2, 3, 4) primitiveCube() Solid
        Solid --> r(20, 30, 40) s('x, 'y, 'z) Leaf.
        attr x = 1  attr y = 1  attr z = 1";
    for [x, y, z] in [[1, 1, 1], [-1, 1, 1], [1, -1, 1], [1, -1, -1]] {
        let scene =
            generate(solids, &courtyard(), &Options::new().set("x", x).set("y", y).set("z", z));
        let (_folder, paths) = written(&scene);
        for path in paths {
            let measured = trimesh.examine(&path);
            let number = |value: &Value| value.as_f64().unwrap();
            assert_near(number(&measured["volume"]), 550.0 * 6.0 + base * (3.0 + 9.0) + 24.0, 0.02);
            assert_eq!(measured["triangles"], scene.triangle_count());
            // Only the cone's tip, whose normal is its axis, strays far from its faces.
            assert!(number(&measured["least_normal_agreement"]) > 0.2, "{path:?}: {measured}");
            for (end, corner) in scene.bounds().unwrap().into_iter().enumerate() {
                (0..3).for_each(|axis| {
                    assert_near(number(&measured["bounds"][end][axis]), corner[axis], 1e-4)
                });
            }
        }
    }
}

#[test]
fn mirrored_flat_shapes_still_face_up() {
    let Some(trimesh) = Judge::trimesh() else { return };
    let grammar = "Lot --> [ s('-1, 0, '1) Ground. ] [ s(2, 0, -3) primitiveQuad() Quad. ]
                           s(2, 0, 2) primitiveDisk(4) s(-2, 0, 2) Diamond.";
    let (_folder, paths) = written(&generate(grammar, &courtyard(), &Options::new()));
    for path in paths {
        let measured = trimesh.examine(&path);
        assert_near(measured["upward_area"].as_f64().unwrap(), 550.0 + 6.0 + 2.0, 1e-3);
        assert_near(measured["least_normal_agreement"].as_f64().unwrap(), 1.0, 1e-4);
    }
}

#[test]
fn a_millimetre_survives_a_hundred_kilometres_from_the_origin() {
    let Some(trimesh) = Judge::trimesh() else { return };
    let house = |(id, x)| feature(id, json!({}), [rectangle([x, 6.6e6], [10.0, 10.0])]);
    let far_apart = in_metres([("west", 300_000.001), ("east", 500_000.003)].map(house));
    let shapes = Shapes::parse_geojson(&far_apart.to_string(), Some([400_000.0, 6.6e6])).unwrap();
    let (_folder, paths) = written(&generate("Lot --> extrude(3)", &shapes, &Options::new()));
    for path in paths {
        let bounds = &trimesh.examine(&path)["bounds"];
        assert_near(bounds[0][0].as_f64().unwrap(), -99_999.999, 2e-4);
        assert_near(bounds[1][0].as_f64().unwrap(), 100_010.003, 2e-4);
    }
}

#[test]
fn files_are_the_same_whatever_made_them() {
    let grammar = Grammar::load(in_repository("grammars/city.cga")).unwrap();
    let mut district = helsinki();
    let features = district["features"].as_array_mut().unwrap();
    features.truncate(6);
    // The same feature again with another height, so that identities collide.
    features.push(features[0].clone());
    features[6]["properties"]["height"] = json!(9);
    let mut reversed = district.clone();
    reversed["features"].as_array_mut().unwrap().reverse();

    let bytes = |backend, schedule, threads, footprints: &Value| {
        let builder = Generator::builder().backend(backend).schedule(schedule).threads(threads);
        let scene = builder.build(&grammar).unwrap().generate(&shapes(footprints), &Options::new());
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        let (_folder, paths) = pool.install(|| written(&scene.unwrap()));
        paths.map(|path| fs::read(path).unwrap())
    };
    let reference = bytes(Backend::Reference, Schedule::Auto, 1, &district);
    assert!(reference == bytes(Backend::Auto, Schedule::Fused, 2, &district));
    assert!(reference == bytes(Backend::Auto, Schedule::PerOperator, 7, &reversed));
}

#[test]
fn materials_are_linear_in_glb_and_srgb_in_obj() {
    let (folder, [glb, _, obj]) = written(&on_a_lot(r##"Lot --> color("#ff800033")"##));
    let material = &Glb::read(&glb).json["materials"][0];
    assert_eq!(material["alphaMode"], "BLEND");
    for (channel, expected) in [1.0, 0.215_860_5, 0.0, 0.2].into_iter().enumerate() {
        let factor = &material["pbrMetallicRoughness"]["baseColorFactor"][channel];
        assert_near(factor.as_f64().unwrap(), expected, 1e-6);
    }
    assert!(fs::read_to_string(obj).unwrap().contains("mtllib scene.mtl\nusemtl color_ff800033\n"));
    let library = fs::read_to_string(folder.path().join("scene.mtl")).unwrap();
    assert!(library.contains("newmtl color_ff800033\nKd 1 0.5019608 0\nKs 0 0 0\nd 0.2\n"));
}

#[test]
fn random_colours_need_few_materials_and_stay_exact() {
    let scene = on_a_lot(CONFETTI);
    let (_folder, [path, ..]) = written(&scene);
    let glb = Glb::read(&path);
    assert!(glb.json["materials"].as_array().unwrap().len() <= 4096);

    let to_srgb = |light: f64| {
        if light <= 0.003_130_8 { light * 12.92 } else { 1.055 * light.powf(1.0 / 2.4) - 0.055 }
    };
    let mut shown = Vec::new();
    for node in glb.json["nodes"].as_array().unwrap() {
        let material =
            glb.item("materials", &glb.item("meshes", &node["mesh"])["primitives"][0]["material"]);
        let base = |channel: usize| {
            material["pbrMetallicRoughness"]["baseColorFactor"][channel].as_f64().unwrap()
        };
        for tint in glb
            .vectors::<3>(&node["extensions"]["EXT_mesh_gpu_instancing"]["attributes"]["_COLOR_0"])
        {
            shown.push([0, 1, 2, 3].map(|channel| {
                let light = base(channel) * tint.get(channel).map_or(1.0, |&tint| tint.into());
                (to_srgb(light) * 255.0).round() as u8
            }));
        }
    }
    let mut painted: Vec<_> = scene.terminals().map(|terminal| terminal.color()).collect();
    shown.sort_unstable();
    painted.sort_unstable();
    assert_eq!(painted.len(), 10_000);
    assert!(shown == painted);
}

#[test]
fn files_state_the_origin() {
    let shapes =
        Shapes::load_with_origin(in_repository("examples/helsinki.geojson"), [24.95, 60.17])
            .unwrap();
    let (_folder, [glb, _, obj]) = written(&generate("Lot --> Ground.", &shapes, &Options::new()));
    let origin = &Glb::read(&glb).json["asset"]["extras"]["origin"];
    assert_eq!([&origin["longitude"], &origin["latitude"]], [24.95, 60.17]);
    assert!(fs::read_to_string(obj).unwrap().contains(&format!("# origin: {origin}\n")));
}

#[test]
fn a_glb_past_four_gibibytes_is_refused_and_no_file_changes() {
    let spheres =
        on_a_lot("Lot --> split(x) { ~0.005 : s(1, 1, 1) primitiveSphere(200, 200) Ball. }*");
    let folder = tempdir().unwrap();
    let paths = ["fits.glb", "too-large.glb"].map(|name| folder.path().join(name));
    paths.iter().for_each(|path| fs::write(path, "old").unwrap());
    let outputs = [Output::new(&paths[0]).unwrap(), Output::new(&paths[1]).unwrap().flat(true)];
    let error = spheres.write_all(&outputs).unwrap_err().to_string();
    assert!(error.contains("too-large.glb") && error.contains("less than 4 GiB"), "{error}");
    assert!(paths.iter().all(|path| fs::read(path).unwrap() == b"old"));
    assert_eq!(folder.path().read_dir().unwrap().count(), 2);
}
