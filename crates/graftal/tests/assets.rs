//! Rule files that read other files, and what becomes of their assets, textures and reports.

mod support;

use std::fs;
use std::path::{Path, PathBuf};

use assert_cmd::cargo::cargo_bin_cmd;
use graftal::{Compiler, Generator, Options, Output, Scene, Shapes};
use serde_json::{Value, json};
use support::*;
use tempfile::{TempDir, tempdir};

/// A square of 2 by 2 with a brick texture, and a red triangle that reaches to z = 4.
const SIGN: &str = "mtllib sign.mtl
v 0 0 0\nv 2 0 0\nv 2 2 0\nv 0 2 0\nv 0 0 4\nvt 0 0\nvt 1 0\nvt 1 1\nvt 0 1
usemtl brick\nf 1/1 2/2 3/3 4/4\nusemtl red\nf -5 -1 -2\n";

const SIGN_MATERIALS: &str =
    "newmtl brick\nmap_Kd -s 3 1 1 ..\\wall.png\nnewmtl red\nKd 1 0 0\nd 0.5\n";

/// A CityEngine project called `town`, in a folder that has room beside it.
struct Project(TempDir);

impl Project {
    fn new() -> Self {
        let project = Self(tempdir().unwrap());
        project.put("town/assets/models/sign.obj", SIGN);
        project.put("town/assets/models/sign.mtl", SIGN_MATERIALS);
        let mut image = Vec::new();
        let mut encoder = png::Encoder::new(&mut image, 4, 2);
        encoder.set_color(png::ColorType::Grayscale);
        encoder.write_header().unwrap().write_image_data(&[128; 8]).unwrap();
        project.put("town/assets/wall.png", image);
        project
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn put(&self, name: &str, content: impl AsRef<[u8]>) -> PathBuf {
        let path = self.path(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(&path, content).unwrap();
        path
    }

    fn run_with(&self, compiler: Compiler, rules: &str) -> Scene {
        let grammar = compiler.load(self.put("town/rules/main.cga", rules)).unwrap();
        let lot = Shapes::grid([20.0, 10.0], [1, 1]).unwrap();
        Generator::new(&grammar).unwrap().generate(&lot, &Options::new()).unwrap()
    }

    fn run(&self, rules: &str) -> Scene {
        self.run_with(Compiler::new(), rules)
    }

    /// Standard output and standard error.
    fn command(&self, rules: &str, arguments: &str) -> [String; 2] {
        self.put("town/rules/main.cga", rules);
        let mut command = cargo_bin_cmd!("graftal");
        command.current_dir(self.path("town")).args(arguments.split(' ')).arg("rules/main.cga");
        let output = command.assert().success().get_output().clone();
        [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap())
    }
}

fn warnings(scene: &Scene) -> Vec<&str> {
    scene.report().warnings().iter().map(|warning| warning.message()).collect()
}

fn at_own_size(path: &str) -> String {
    format!("Lot --> s(0, 0, 0) i({path:?}) Thing.")
}

fn document(path: &Path) -> Value {
    let bytes = fs::read(path).unwrap();
    let length = u32::from_le_bytes(bytes[12..16].try_into().unwrap()) as usize;
    serde_json::from_slice(&bytes[20..][..length]).unwrap()
}

/// The least and the greatest u, then v.
fn uv_range(obj: &Path) -> [f64; 4] {
    let text = fs::read_to_string(obj).unwrap();
    let numbers = |at| {
        let lines = text.lines().filter(|line| line.starts_with("vt "));
        lines.map(move |line| line.split(' ').nth(at).unwrap().parse::<f64>().unwrap())
    };
    let ends = |at| [f64::min, f64::max].map(|end| numbers(at).reduce(end).unwrap());
    [ends(1), ends(2)].as_flattened().try_into().unwrap()
}

#[test]
fn assets_are_found_as_in_cityengine_and_keep_their_size() {
    let project = Project::new();
    for path in ["models/sign.obj", "assets/models/sign.obj", "/town/assets/models/sign.obj"] {
        let scene = project.run(&at_own_size(path));
        assert_eq!(warnings(&scene), [""; 0]);
        assert_eq!(
            (scene.triangle_count(), scene.bounds()),
            (3, Some([[0.0; 3], [2.0, 2.0, 4.0]]))
        );
        assert!(scene.terminals().all(|terminal| terminal.shared_mesh().is_some()));
    }
}

#[test]
fn nothing_outside_the_roots_is_read() {
    let project = Project::new();
    let outside = project.put("library/far.obj", "v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3");
    let mut paths = vec!["../library/far.obj", "/library/far.obj", outside.to_str().unwrap()];
    #[cfg(unix)]
    {
        std::os::unix::fs::symlink(&outside, project.path("town/assets/link.obj")).unwrap();
        paths.push("link.obj");
    }
    for path in paths {
        let scene = project.run(&at_own_size(path));
        assert_eq!((scene.triangle_count(), warnings(&scene).len()), (12, 1), "{path}");
        let allowed = Compiler::new().assets(project.path("library"));
        assert_eq!(project.run_with(allowed, &at_own_size(path)).triangle_count(), 1, "{path}");
    }
}

#[test]
fn each_bad_file_gives_one_warning_and_a_stand_in() {
    let project = Project::new();
    project.put("town/assets/torn.obj", "v 0 0 0\nf 1 2 3");
    project.put("town/assets/torn.glb", b"glTF\x02\0\0\0\x04\0\0\0");
    project.put(
        "town/assets/torn.png",
        &fs::read(project.path("town/assets/wall.png")).unwrap()[..40],
    );
    let scene = project.run(
        r#"Lot --> extrude(3) split(x) { 1 : Bay }*
           Bay --> [ i("absent.obj") A. ] [ i("torn.obj") B. ] [ i("torn.glb") C. ]
                   [ texture("absent.jpg") D. ] [ texture("torn.png") E. ] Unused
           Unused --> case scope.sx > 5 : i("unused.obj") F. else : NIL"#,
    );
    let warnings = warnings(&scene);
    assert_eq!((scene.len(), warnings.len()), (100, 5), "{warnings:#?}");
    for part in ["absent.obj", "torn.obj\": line 2", "torn.glb", "absent.jpg", "torn.png"] {
        assert!(warnings.iter().any(|warning| warning.contains(part)), "{part}: {warnings:#?}");
    }
    scene.write(project.path("scene.glb")).unwrap();
}

#[test]
fn an_assets_materials_reach_both_formats_and_come_back_from_glb() {
    let project = Project::new();
    let scene = project.run(&at_own_size("models/sign.obj"));
    let [glb, obj] = ["town/assets/again.glb", "scene.obj"].map(|name| project.path(name));
    scene.write_all(&[Output::new(&glb).unwrap().flat(true), Output::new(&obj).unwrap()]).unwrap();
    assert_eq!(uv_range(&obj), [0.0, 3.0, 0.0, 1.0]);
    let texture = |name| fs::read(project.path(name)).unwrap();
    assert_eq!(texture("scene.texture0.png"), texture("town/assets/wall.png"));
    let materials = document(&glb)["materials"].take();
    let red = materials.as_array().unwrap().iter().find(|material| material["name"] == "red_1");
    assert_eq!(
        red.unwrap()["pbrMetallicRoughness"]["baseColorFactor"],
        json!([1.0, 0.0, 0.0, 0.5])
    );

    let again = project.run(&at_own_size("again.glb"));
    assert_eq!((again.bounds(), warnings(&again)), (scene.bounds(), vec![]));
    again.write(project.path("again.obj")).unwrap();
    assert_eq!(uv_range(&project.path("again.obj")), [0.0, 3.0, 0.0, 1.0]);
    assert_eq!(texture("again.texture0.png"), texture("town/assets/wall.png"));
}

#[test]
fn a_projection_gives_a_tile_for_each_length() {
    let project = Project::new();
    let scene = project.run(
        r#"Lot --> extrude(6) comp(f) { front : Wall }
           Wall --> setupProjection(0, scope.xy, 4, 3) texture("wall.png")
                    split(x) { 1 : projectUV(0) Strip. }*"#,
    );
    scene.write(project.path("wall.obj")).unwrap();
    for (found, expected) in
        uv_range(&project.path("wall.obj")).into_iter().zip([0.0, 5.0, 0.0, 2.0])
    {
        assert_near(found, expected, 1e-5);
    }
}

#[test]
fn textured_files_are_valid_and_the_same_from_every_backend() {
    let rules = r#"
        Lot --> extrude(6) comp(f) { side : Wall | top : color(1, 0, 0) Roof. }
        Wall --> setupProjection(0, scope.xy, 4, 3) split(x) { ~2 : Bay }*
        Bay --> 30% : s('-1, '1, 1) i("models/sign.obj") Sign.
                20% : i("absent" + floor(rand(4)) + ".obj") Box.
                else : projectUV(0) texture("wall.png") set(material.opacitymap, "builtin:default")
                       set(material.roughnessmap, "builtin:default") set(material.metallic, 1)
                       set(material.normalmap, "builtin:uvtest.png") set(material.normalmap.su, 2) Pane."#;
    let project = Project::new();
    let mut files = Vec::new();
    for backend in ["reference --threads 1", "auto"] {
        project.command(rules, &format!("run --grid 6x6 --backend {backend} -o a.glb -o a.obj"));
        let read = |name| fs::read(project.path("town").join(name)).unwrap();
        files.push(["a.glb", "a.obj", "a.mtl"].map(read));
    }
    assert!(files[0] == files[1]);
    let path = project.path("town/a.glb");
    let document = document(&path);
    assert_eq!(document["images"].as_array().unwrap().len(), 4);
    assert_eq!(document["extensionsRequired"], json!(["EXT_mesh_gpu_instancing"]));
    let Some(validator) = Judge::validator() else { return };
    let issues = validator.examine(&path);
    assert_eq!([&issues["numErrors"], &issues["numWarnings"]], [0, 0], "{issues:#}");
}

#[test]
fn reports_are_summed_and_prints_go_to_standard_error() {
    let rules = r#"attr floors = [3, 3]
        Lot --> print(fileSearch("models/*.obj")) report("Use", "a, b") Floor(0)
        Floor(n) --> case n < size(floors) : report("Area", geometry.area * floors[n]) Floor(n + 1)
                     else : Done."#;
    let project = Project::new();
    let [out, err] =
        project.command(rules, "run --grid 2x1 --set floors=[1,2,0.5] --json -o r.csv");
    let reports = out.parse::<Value>().unwrap()["reports"].take();
    assert_eq!([&reports["Area"]["count"], &reports["Use"]["values"]["a, b"]], [6, 2]);
    assert_eq!([&reports["Area"]["sum"], &reports["Area"]["min"]], [1400.0, 100.0]);
    let table = fs::read_to_string(project.path("town/r.csv")).unwrap();
    assert_eq!(table, "shape,id,Area,Use\n0,,700,\"a, b\"\n1,,700,\"a, b\"\n");
    assert_eq!(err, "/town/assets/models/sign.obj;\n".repeat(2));
}

#[test]
fn explain_names_the_operation_and_the_rules_above_it() {
    let rules = "Lot --> extrude(3) Mass\nMass --> mirrorScope(true, false, false) Floors\nFloors --> split(y) { 1 : NIL }*";
    let [out, _] = Project::new().command(rules, "check --explain");
    assert!(
        out.contains("main.cga:2: in Mass, `mirrorScope`") && out.contains("also runs Lot"),
        "{out}"
    );
    assert!(!out.contains("Floors"), "{out}");
}

#[test]
fn an_obj_gives_footprints_and_names_the_bad_ones() {
    let path = Project::new();
    let shapes = Shapes::load(path.put(
        "lots.obj",
        "v 0 2 0\nv 4 2 0\nv 4 2 3\nv 0 2 3\nv 2 2 0\nv 0 x 0\n\
         o clockwise\nf 1 5 2 2 3 4\no counter\nf 4 3 2 1\no triangles\nf 1 2 3\nf 1 3 4\n\
         o crossed\nf 1 2 4 3\no line\nf 1 5 2\no typo\nf 1 2 6\n",
    ))
    .unwrap();
    let left_out: Vec<_> = shapes.warnings().iter().map(|warning| warning.message()).collect();
    assert_eq!((shapes.len(), left_out.len()), (3, 3));
    for (warning, part) in
        left_out.iter().zip(["\"crossed\"", "\"line\"", "\"typo\" is left out: line 6"])
    {
        assert!(warning.contains(part), "{warning}");
    }
    let scene = generate("Lot --> extrude(5) Mass.", &shapes, &Options::new());
    assert_eq!(scene.triangle_count(), 3 * 12);
    for (found, expected) in scene.bounds().unwrap().as_flattened().iter().zip([0, 2, 0, 4, 7, 3]) {
        assert_near(*found, expected.into(), 1e-5);
    }
}

#[test]
fn a_body_in_an_obj_is_one_shape() {
    let project = Project::new();
    let shapes = Shapes::load(project.path("town/assets/models/sign.obj")).unwrap();
    let scene = generate("Lot --> comp(f) { all : Face. }", &shapes, &Options::new());
    assert_eq!((shapes.len(), scene.len(), scene.triangle_count()), (1, 2, 3));
}

#[test]
fn an_asset_without_a_models_ending_is_named() {
    let rules = r#"attr tree = "oak.3ds"
        Lot --> [ i("builtin:cylinder") A. ] [ i(tree) B. ] [ i(50% : "bush" else : "bush") C. ]
                [ i("roof.blend", zUp) D. ] i("x" + scope.sx) E."#;
    let warnings = warnings(&Project::new().run(rules)).join("\n");
    for part in
        ["\"builtin:cylinder\": only the cube", "oak.3ds", "bush", "roof.blend", "computed name"]
    {
        assert!(warnings.contains(part), "{part}: {warnings}");
    }
}

#[test]
fn which_assets_came_first_shows_in_no_file() {
    const ASSETS: usize = 150;
    let project = Project::new();
    for n in 0..ASSETS {
        let model = SIGN.replace("v 0 0 4", &format!("v 1 {} 4", n as f32 / 100.0));
        let bare = model.replace("mtllib", "#").replace("usemtl", "#");
        project.put(&format!("town/assets/models/{n}.obj"), if n % 2 == 0 { model } else { bare });
    }
    let rules = r#"attr first = 0
        Lot --> split(x) { 1 : Slot }*
        Slot --> case split.index < first : NIL else : i("models/" + split.index + ".obj") A reverseNormals A
        A --> case geometry.isInstanced : Instance. else : NIL"#;
    let grammar = || Compiler::new().load(project.put("town/rules/main.cga", rules)).unwrap();
    let lot = Shapes::grid([ASSETS as f32, 1.0], [1, 1]).unwrap();
    // An earlier run loads the assets from this one on.
    let files = [0, 100].map(|first| {
        let mut generator = Generator::new(&grammar()).unwrap();
        generator.generate(&lot, &Options::new().set("first", first)).unwrap();
        let scene = generator.generate(&lot, &Options::new()).unwrap();
        assert_eq!(scene.len(), 2 * ASSETS);
        ["a.glb", "a.obj", "a.usda"].map(|name| {
            scene.write(project.path(name)).unwrap();
            fs::read(project.path(name)).unwrap()
        })
    });
    assert!(files[0] == files[1]);
    // The signs with materials have two parts.
    let instancers = String::from_utf8_lossy(&files[0][2]).matches("def PointInstancer").count();
    assert_eq!(instancers, 2 * (ASSETS + ASSETS / 2));
}
