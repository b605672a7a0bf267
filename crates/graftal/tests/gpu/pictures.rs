//! Pictures, against small references. `GRAFTAL_REDRAW=1` replaces those; look at them before you commit.

use std::fs;

use assert_cmd::cargo::cargo_bin_cmd;
use graftal::gpu::Geometry;
use graftal::{Drawing, Generator, Grammar, Options, Picture, Scene, Shapes};
use graftal_core::mesh::Mesh;
use graftal_core::scene::Terminal;
use graftal_gpu_common::Device;
use graftal_gpu_common::device::Command;
use graftal_import::assets::Folders;
use graftal_import::assets::image::Image;
use graftal_view::{Camera, Frame, Loader, Picked, Renderer};
use serde_json::json;

use crate::{device, generator, support};

const SIZE: [u32; 2] = [128, 96];

/// Boxes, a mirror image, a sphere, glass, and a roof that only the host stage can make.
const YARD: &str = "
    Lot --> [ color(0.6, 0.6, 0.6) t(0, -0.1, 0) Yard. ]
            [ color(0.8, 0.3, 0.2) s(6, 0, 6) extrude(4) House ]
            [ color(0.2, 0.5, 0.8) t(12, 0, 1) s(-4, 3, 4) primitiveCube() Mirror. ]
            [ color(0.9, 0.8, 0.2) t(5, 0, 6.5) s(2, 2, 2) primitiveSphere() Ball. ]
            color(0.2, 0.9, 0.4, 0.5) t(9, 0, 7) s(3, 2, 1) primitiveCube() Glass.
    House --> comp(f) { top : roofHip(40) Roof. | side : Wall. }";

fn picture() -> Picture {
    Picture::new().size(SIZE)
}

fn yard(rules: &str) -> Scene {
    support::generate(rules, &Shapes::grid([12.0, 9.0], [1, 1]).unwrap(), &Options::new())
}

/// Devices round differently, which moves an edge across a sample here and there.
fn is_alike(first: &[[u8; 4]], second: &[[u8; 4]]) -> bool {
    let differs =
        |(a, b): &(&[u8; 4], &[u8; 4])| a.iter().zip(*b).any(|(a, b)| a.abs_diff(*b) > 20);
    first.len() == second.len()
        && first.iter().zip(second).filter(differs).count() <= first.len() / 400
}

fn reference(name: &str) -> Vec<[u8; 4]> {
    Image::decode(&fs::read(reference_path(name)).unwrap()).unwrap().pixels
}

fn reference_path(name: &str) -> std::path::PathBuf {
    support::in_repository(&format!("crates/graftal/tests/gpu/references/{name}.png"))
}

fn check(name: &str, pixels: Vec<[u8; 4]>) {
    let image = Image { size: SIZE.map(|side| side as usize), pixels };
    if std::env::var_os("GRAFTAL_REDRAW").is_some() {
        fs::write(reference_path(name), image.to_png()).unwrap();
    }
    assert!(is_alike(&image.pixels, &reference(name)), "{name} is not like its reference");
}

#[test]
fn every_way_draws_the_reference_from_host_and_device_and_a_fault_would_show() {
    let Some(mut gpu) = device() else { return };
    let scene = yard(YARD);
    let lot = Shapes::grid([12.0, 9.0], [1, 1]).unwrap();
    check("yard", picture().render(&scene).unwrap());
    let expected = reference("yard");
    let resident = generator(&gpu, YARD)
        .generate_on_device(&lot, &Options::new(), Geometry::Vertices)
        .unwrap();
    for &drawing in Drawing::ALL {
        let picture = picture().drawing(drawing);
        assert!(is_alike(&picture.render(&scene).unwrap(), &expected), "{drawing:?}");
        assert!(is_alike(&picture.render_on_device(&resident).unwrap(), &expected), "{drawing:?}");
    }

    // The ball is the smallest mesh, and lies within the bounds of the rest.
    let without_ball = yard(&YARD.replace("Ball.", "NIL"));
    assert_eq!(without_ball.bounds(), scene.bounds());
    assert!(!is_alike(&picture().render(&without_ball).unwrap(), &expected));

    // Turns the normals of the top of the cube's mesh around.
    let mesh = resident.batches().find(|batch| batch.is_mirrored()).unwrap().mesh();
    let whole = |from: &graftal::gpu::wgpu::Buffer| 0..from.size() as usize / 4;
    let [indices, mut words] = [mesh.indices(), mesh.vertices()].map(|from| {
        gpu.execute(&[Command::Download { from, range: whole(from) }]).unwrap().remove(0)
    });
    for at in mesh.range() {
        let up = &mut words[8 * indices[at as usize] as usize + 5];
        *up = if *up == 1f32.to_bits() { (-1f32).to_bits() } else { *up };
    }
    gpu.execute(&[Command::Upload { to: mesh.vertices(), offset: 0, words: &words }]).unwrap();
    assert!(!is_alike(&picture().render_on_device(&resident).unwrap(), &expected));
}

#[test]
fn many_instances_look_the_same_in_every_way_and_far_from_the_origin() {
    let Some(_) = device() else { return };
    // More boxes than software instancing keeps copies of.
    let rules =
        "Lot --> extrude(8) split(x) { ~0.5 : split(y) { ~0.5 : split(z) { ~0.5 : Cell }* }* }*
                 Cell --> s('0.7, '0.7, '0.7) color(0.9, 0.5, 0.2) Box.";
    let at = |corner: [f64; 2]| {
        let feature = support::feature("a", json!({}), [support::rectangle(corner, [8.0, 8.0])]);
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("lot.geojson");
        fs::write(&path, support::in_metres([feature]).to_string()).unwrap();
        support::generate(
            rules,
            &Shapes::load_with_origin(&path, [0.0; 2]).unwrap(),
            &Options::new(),
        )
    };
    let expected = picture().render(&at([0.0; 2])).unwrap();
    let far = at([4e5, 6e6]);
    assert!(far.len() == 4096 && far.bounds().unwrap()[0][0] > 3e5);
    for &drawing in Drawing::ALL {
        assert!(
            is_alike(&picture().drawing(drawing).render(&far).unwrap(), &expected),
            "{drawing:?}"
        );
    }
}

#[test]
fn a_plant_is_like_its_reference() {
    let Some(_) = device() else { return };
    let grammar = Grammar::load(support::in_repository("grammars/papers/plant.lsys")).unwrap();
    let lot = Shapes::grid(grammar.lot(), [1, 1]).unwrap();
    let scene = Generator::new(&grammar).unwrap().generate(&lot, &Options::new().set("steps", 3));
    check("plant", picture().render(&scene.unwrap()).unwrap());
}

#[test]
fn a_texture_is_upright_and_cuts_out_what_is_transparent() {
    let Some(_) = device() else { return };
    let folder = tempfile::tempdir().unwrap();
    let quarters = [[[255, 0, 0, 255], [0, 255, 0, 255]], [[0, 0, 255, 255], [255, 0, 0, 0]]];
    let image = Image::from_fn([32; 2], |[x, y]| quarters[y / 16][x / 16]);
    fs::write(folder.path().join("flag.png"), image.to_png()).unwrap();
    let rules = r#"Lot --> extrude(10) comp(f) { front : Flag }
        Flag --> setupProjection(0, scope.xy, '1, '1) projectUV(0) texture("flag.png")"#;
    fs::write(folder.path().join("flag.cga"), rules).unwrap();
    let arguments = "run flag.cga --lot 10x10 --size 64x64 --camera 0,0 -o out.png".split(' ');
    cargo_bin_cmd!("graftal").current_dir(&folder).args(arguments).assert().success();

    let drawn = Image::decode(&fs::read(folder.path().join("out.png")).unwrap()).unwrap();
    let bright = |at| drawn.at(at, [64; 2]).map(|level| level > 120);
    assert_eq!(
        [[16, 16], [48, 16], [16, 48], [48, 48]].map(bright),
        [
            [true, false, false, true],
            [false, true, false, true],
            [false, false, true, true],
            [true; 4]
        ]
    );
}

#[test]
fn an_empty_scene_is_bare_ground_and_a_flat_one_shows() {
    let Some(_) = device() else { return };
    let empty = picture().render(&yard("Lot --> NIL")).unwrap();
    assert!(empty[0][0] > 200 && is_alike(&empty, &vec![empty[0]; empty.len()]));
    let flat = picture().render(&yard("Lot --> color(1, 0, 0) Red.")).unwrap();
    let red = flat.iter().filter(|pixel| pixel[0] > 200 && pixel[1] < 60).count();
    assert!(red > flat.len() / 5, "{red}");
}

#[test]
fn a_picture_that_cannot_be_drawn_is_an_error_and_leaves_other_files_whole() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("box.cga"), "Lot --> extrude(3)").unwrap();
    fs::write(folder.path().join("old.glb"), "old").unwrap();
    for (option, message) in [
        ("--size=0x10", "from 1 to 8192"),
        ("--size=100000x100000", "from 1 to 8192"),
        ("--zoom=0", "at a zoom of 0"),
        ("--camera=0,nan", "from -90 to 90"),
        ("--look-at=0,inf,0", "a point of the scene"),
        ("--size=8x8", "mesa-vulkan-drivers"),
    ] {
        let mut command = cargo_bin_cmd!("graftal");
        command.current_dir(&folder).env("WGPU_ADAPTER_NAME", "no such adapter");
        let output = command
            .args(["run", "box.cga", "-o", "old.glb", "-o", "a.png", option])
            .output()
            .unwrap();
        let said = String::from_utf8_lossy(&output.stderr);
        assert!(!output.status.success() && said.contains(message), "{said}");
    }
    let outputs = ["old.glb", "a.png"].map(|name| {
        graftal::Output::new(folder.path().join(name)).unwrap().picture(Picture::new().size([0, 0]))
    });
    assert!(yard(YARD).write_all(&outputs).is_err());
    assert_eq!(fs::read(folder.path().join("old.glb")).unwrap(), b"old");
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 2);
}

#[test]
fn a_pixel_names_the_terminal_that_it_shows() {
    let Some(gpu) = device() else { return };
    // A wide square behind a small one at its top right, which belongs to the second lot.
    let square = |[x, y, z]: [f32; 3], side: f32, shape: u32, id| Terminal {
        rows: [[side, 0.0, 0.0, x], [0.0, side, 0.0, y], [0.0, 0.0, 1.0, z]],
        id,
        shape_and_mesh: shape,
        color: [u8::MAX; 4],
    };
    let shapes = graftal_geometry::grid_of_lots(1.0, 1.0, 2, 1);
    let apart = (shapes[1].placement.origin.x - shapes[0].placement.origin.x) as f32;
    let corners = [[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0]];
    let positions = corners.map(|[x, y]| glam::dvec3(x, y, 0.0));
    let scene = graftal_core::scene::Scene {
        pages: vec![vec![
            square([0.0; 3], 8.0, 0, [7, 0]),
            square([4.0 - apart, 4.0, 0.1], 4.0, 1, [2, 1]),
        ]],
        shapes: shapes.into_iter().collect(),
        meshes: vec![Mesh::polygon(positions).into()],
        ..Default::default()
    };
    let files = Folders::new(&support::in_repository("grammars/city.cga"), &[]).unwrap();
    let model = Loader::new(gpu.clone())
        .host(
            &[std::sync::Arc::new(graftal_core::scene::Chunk::whole(scene))],
            &files,
            graftal_view::Drawing::Vertices,
        )
        .unwrap();
    let frame =
        Frame { camera: Camera::framing(model.bounds(), 2.0), size: [200, 100], samples: 1 };
    let mut renderer = Renderer::new(gpu).unwrap();
    let picked = [[80, 30], [120, 30], [120, 70], [20, 50]]
        .map(|pixel| renderer.pick(&model, &frame, pixel).unwrap());
    let wide = Picked { shape: 0, id: 7 };
    let small = Picked { shape: 1, id: 1 << 32 | 2 };
    assert_eq!(picked, [Some(wide), Some(small), Some(wide), None]);
}
