//! Scenes that stay on the device, on whatever adapter the machine has.

#[cfg(feature = "view")]
mod pictures;
#[path = "../../examples/draw/renderer.rs"]
mod renderer;
#[path = "../support/mod.rs"]
mod support;
mod vertices;

use glam::{Mat4, vec3};
use graftal::gpu::Geometry;
use graftal::{Backend, Generator, Grammar, Options, Report, Shapes};
use graftal_conformance::or_skip;
use graftal_gpu_wgpu::{Adapters, WgpuDevice, open};
use serde_json::json;

fn device() -> Option<WgpuDevice> {
    or_skip("a wgpu adapter", open(Adapters::Any))
}

fn generator(gpu: &WgpuDevice, rules: &str) -> Generator {
    Generator::builder()
        .device(gpu.device.clone(), gpu.queue.clone())
        .build(&Grammar::parse(rules).unwrap())
        .unwrap()
}

fn shaders(report: &Report) -> f64 {
    report.stats().find(|(name, _)| *name == "shaders_compiled").unwrap().1.unwrap()
}

#[test]
fn both_geometries_draw_the_picture_that_the_rules_describe() {
    let Some(gpu) = device() else { return };
    // The lower half of a box of 8 by 8 by 8, a mirrored box on its left half, and on its right a prism
    // that only the host stage can make.
    let rules = "Lot --> extrude(8) split(y) { 4 : color(1, 0, 0) Base. | 4 : split(x) { 4 : Mirror | 4 : NIL } }
                         t(4, 4, 0) s(4, 2, 8) primitiveCylinder(4) split(y) { 1 : color(0, 0, 1) Prism. | 1 : NIL }
                 Mirror --> t(4, 0, 0) s(-4, 4, 8) color(0, 1, 0) Top.";
    let mut generator = generator(&gpu, rules);
    let lots = Shapes::grid([8.0, 8.0], [2, 1]).unwrap();
    // From the front, at two pixels a metre.
    let camera = Mat4::from_translation(vec3(-1.0, -1.0, 0.5))
        * Mat4::from_scale(vec3(1.0 / 16.0, 1.0 / 16.0, -1.0 / 32.0));
    let pictures = [Geometry::Instances, Geometry::Vertices].map(|geometry| {
        let scene = generator.generate_on_device(&lots, &Options::new(), geometry).unwrap();
        assert!(scene.batches().any(|batch| batch.is_mirrored()));
        let pixels =
            renderer::render(&gpu.device, &gpu.queue, &scene, geometry, camera, 64).unwrap();
        generator.recycle_on_device(scene);
        pixels
    });
    assert!(pictures[0] == pictures[1]);
    // A face that looks at the camera gets 0.8 of the light; one that looks away would get 0.5.
    let count =
        |wanted: fn(&[u8; 4]) -> bool| pictures[0].iter().filter(|pixel| wanted(pixel)).count();
    assert_eq!(count(|pixel| *pixel == [204, 0, 0, 255]), 2 * 16 * 8);
    assert_eq!(count(|pixel| *pixel == [0, 204, 0, 255]), 2 * 8 * 8);
    assert_eq!(count(|pixel| matches!(pixel, [0, 0, 129..=255, 255])), 2 * 8 * 2);
}

#[test]
fn only_a_new_kind_of_initial_shape_compiles_and_a_kept_scene_stays_whole() {
    let Some(gpu) = device() else { return };
    let rules = "attr height = 9  Lot --> extrude(height) comp(f) { top : Roof. | side : split(y) { ~3 : Band. }* }";
    let lots = Shapes::grid([8.0, 8.0], [3, 3]).unwrap();
    let triangle = json!([[0, 0], [9, 0], [0, 9], [0, 0]]);
    let plots =
        support::shapes(&support::in_metres([support::feature("a", json!({}), [triangle])]));
    let mut generator = generator(&gpu, rules);
    let mut run = |shapes: &Shapes, height: u32| {
        let options = Options::new().set("height", height);
        let scene = generator.generate_on_device(shapes, &options, Geometry::Vertices).unwrap();
        (scene, support::generate(rules, shapes, &options).digest())
    };
    let runs = [run(&lots, 9), run(&lots, 30), run(&plots, 9), run(&lots, 12), run(&plots, 30)];
    let compiled = runs.each_ref().map(|(scene, _)| shaders(scene.report()));
    assert!(
        compiled[0] == compiled[1] && compiled[1] < compiled[2] && compiled[2] == compiled[4],
        "{compiled:?}"
    );
    for (scene, expected) in runs {
        assert_eq!(scene.download().unwrap().digest(), expected);
    }
}

#[test]
fn what_a_device_cannot_hold_is_an_error_and_nothing_is_none() {
    let grammar = Grammar::parse("Lot --> NIL").unwrap();
    let lots = Shapes::grid([8.0, 8.0], [200, 200]).unwrap();
    let run = |generator: &mut Generator| {
        generator.generate_on_device(&lots, &Options::new(), Geometry::Vertices)
    };
    let mut on_host = Generator::builder().backend(Backend::Reference).build(&grammar).unwrap();
    assert!(run(&mut on_host).unwrap_err().to_string().contains("--backend wgpu"));

    let Some(gpu) = device() else { return };
    let empty = run(&mut generator(&gpu, "Lot --> NIL")).unwrap();
    assert_eq!([empty.len(), empty.batches().len(), empty.triangles().len()], [0; 3]);
    let error = run(&mut generator(&gpu, "Lot --> primitiveSphere(256, 256)")).unwrap_err();
    assert!(error.to_string().contains("draw it as instances"), "{error}");
}
