//! Vertices from the device, against a plain computation and against volumes from formulas.

use std::f64::consts::PI;
use std::sync::Arc;

use glam::{DVec3, Vec3};
use graftal_conformance::or_skip;
use graftal_core::backend::{Backend, Plan, Stats};
use graftal_core::input::Input;
use graftal_core::scene::{Scene, Terminal};
use graftal_core::schedule::Strategy;
use graftal_cpu_rayon::Reference;
use graftal_geometry::{grid_of_lots, triangulate};
use graftal_gpu_common::device::{Command, Limits};
use graftal_gpu_common::vertices::{Assembler, VERTEX_WORDS, Vertex};
use graftal_gpu_common::{Device, Gpu, Page};
use graftal_gpu_wgpu::Wgpu;
use graftal_lang::{Sources, cga};

type Triangle = [Vertex; 3];

/// On a row of lots of 4 by 6.
fn derive(rules: &str, lots: u32) -> Scene {
    let mut sources = Sources::default();
    let file = sources.add("test.cga", rules);
    let graph = Arc::new(cga::compile(&mut sources, file, &Default::default()).graph.unwrap());
    let mut reference = Reference::new(1);
    reference.compile(&graph, &Plan::new(Strategy::Auto.schedule(&graph))).unwrap();
    reference.generate(&Input::new(grid_of_lots(4.0, 6.0, lots, 1))).unwrap();
    reference.take_scene().unwrap()
}

/// Expands the scene, with the terminals that kernels could have made in pages on the device.
fn expand<D: Device>(
    gpu: &mut Gpu<D>,
    words_of: fn(&D::Buffer) -> usize,
    scene: &Scene,
    buffer_words: usize,
    spread: bool,
) -> Vec<Triangle> {
    let mut assembler =
        Assembler::new(gpu, Limits { buffer_words, ..Limits::WEBGPU }, spread).unwrap();
    let device = gpu.device_mut();
    let stats = &mut Stats::default();
    // Those with meshes of their own stay in the columns.
    let (on_host, on_device): (Vec<Terminal>, Vec<Terminal>) =
        scene.pages.iter().flatten().partition(|terminal| terminal.shape() % 4 == 3);
    let upload = |terminals: &[Terminal]| {
        let words = bytemuck::cast_slice(terminals);
        let buffer = device.allocate(words.len()).unwrap();
        device.execute(&[Command::Upload { to: &buffer, offset: 0, words }]).unwrap();
        Page { buffer, terminals: terminals.len() as u32, capacity: terminals.len() as u32 }
    };
    let pages: Vec<_> = on_device.chunks(buffer_words / 16).map(upload).collect();
    let host = Scene { pages: vec![on_host], ..scene.clone() };
    let instances = assembler.instances(device, &host, &pages, stats).unwrap();

    let mut triangles = Vec::new();
    for page in assembler.vertices(device, &instances, stats).unwrap() {
        assert!(words_of(&page.vertices).max(words_of(&page.indices)) <= buffer_words);
        let words = device
            .execute(&[
                Command::Download {
                    from: &page.vertices,
                    range: 0..page.vertex_count as usize * VERTEX_WORDS,
                },
                Command::Download { from: &page.indices, range: 0..page.index_count as usize },
            ])
            .unwrap();
        let vertices: &[Vertex] = bytemuck::cast_slice(&words[0]);
        triangles.extend(
            words[1]
                .as_chunks()
                .0
                .iter()
                .map(|corners: &[u32; 3]| corners.map(|at| vertices[at as usize])),
        );
    }
    triangles
}

/// The same in Rust's own floats.
fn expected(scene: &Scene) -> Vec<Triangle> {
    let sum = |axes: [Vec3; 3], unit: Vec3| axes[0] * unit.x + axes[1] * unit.y + axes[2] * unit.z;
    let mut triangles = Vec::new();
    for terminal in scene.terminals() {
        let [x, y, z, origin] =
            [0, 1, 2, 3].map(|column| Vec3::from(terminal.rows.map(|row| row[column])));
        let axes = [x, y, z];
        let mesh = triangulate(scene.mesh_of(terminal));
        let thinnest =
            (x.length().max(y.length()).max(z.length()) / 2f32.powi(23)).max(0.5f32.powi(40));
        let direction = |axis: usize| axes[axis % 3].normalize_or_zero();
        let inverse = [0, 1, 2].map(|axis| {
            let along = axes[axis]
                .try_normalize()
                .unwrap_or(direction(axis + 1).cross(direction(axis + 2)));
            along * (thinnest / axes[axis].length().max(thinnest))
        });
        let vertex = |index: u32| Vertex {
            position: (sum(axes, mesh.positions[index as usize].as_vec3()) + origin + 0.0).into(),
            color: terminal.color,
            normal: (sum(inverse, mesh.normals[index as usize].as_vec3()).normalize_or(Vec3::Y)
                + 0.0)
                .into(),
            shape: terminal.shape(),
        };
        let is_mirrored = terminal.transform().matrix3.determinant() < 0.0;
        triangles.extend(
            mesh.indices
                .iter()
                .map(|&[a, b, c]| if is_mirrored { [a, c, b] } else { [a, b, c] }.map(vertex)),
        );
    }
    triangles
}

fn sorted(triangles: Vec<Triangle>) -> Vec<[u32; 3 * VERTEX_WORDS]> {
    let mut words: Vec<_> = triangles.into_iter().map(bytemuck::cast).collect();
    words.sort_unstable();
    words
}

/// By the divergence theorem, after checking that the normals agree with the winding.
fn volume(triangles: &[Triangle]) -> f64 {
    let cone = |triangle: &Triangle| {
        let [a, b, c] = triangle.map(|vertex| Vec3::from(vertex.position).as_dvec3());
        let outward: DVec3 = (b - a).cross(c - a).normalize();
        assert!(
            triangle.iter().all(|vertex| Vec3::from(vertex.normal).as_dvec3().dot(outward) > 0.99),
            "{triangle:?}"
        );
        a.dot(b.cross(c)) / 6.0
    };
    triangles.iter().map(cone).sum()
}

fn wgpu_words(buffer: &graftal::gpu::wgpu::Buffer) -> usize {
    buffer.size() as usize / 4
}

#[test]
fn every_page_size_and_lane_count_gives_the_bits_of_a_plain_computation() {
    let Some(device) = super::device() else { return };
    assert_bits_of_a_plain_computation(Gpu::new(device, 1), wgpu_words);
}

#[test]
fn and_so_it_does_on_cuda() {
    let Some(device) = or_skip("a CUDA device", graftal_cuda_testbed::device()) else { return };
    assert_bits_of_a_plain_computation(Gpu::new(device, 1), |buffer| buffer.words());
}

fn assert_bits_of_a_plain_computation<D: Device>(
    mut gpu: Gpu<D>,
    words_of: fn(&D::Buffer) -> usize,
) {
    let scene = derive(
        "Lot --> extrude(40) split(y) { ~0.1 : color(rand, rand, rand) r(rand(360), rand(360), rand(360)) Sized }*
         Sized --> 10% : s(0, 1, 2) Form  5% : s(0, 0, 2) Form  5% : s(1, 0.000000001, -2) Form
                   else : s(rand(-3, 3), rand(-3, 3), rand(-3, 3)) Form
         Form --> 1% : primitiveSphere(20, 12) Ball.  2% : primitiveCone(7) split(y) { '0.5 : Stump. | ~1 : NIL }
                  10% : comp(f) { all : Face. }  else : Box.",
        8,
    );
    assert!(!scene.columns.meshes.is_empty());
    let expected = sorted(expected(&scene));
    // The sphere does not fit the small buffers.
    for (buffer_words, spread) in [(1 << 25, true), (1 << 25, false), (1500, true)] {
        let actual = sorted(expand(&mut gpu, words_of, &scene, buffer_words, spread));
        assert_eq!(actual.len(), expected.len());
        assert_eq!(actual.iter().zip(&expected).find(|(a, b)| a != b), None);
    }
}

#[test]
fn solids_and_their_mirror_images_have_the_volumes_of_their_formulas() {
    let Some(mut gpu) = super::device().map(|device| Wgpu::new(device, 1)) else { return };
    for (form, lots, spread, share) in [
        ("Box.", 4, true, 1.0),
        ("comp(f) { all : Face. }", 4, true, 1.0),
        ("primitiveSphere(1024, 1024) Ball.", 1, false, PI / 6.0),
        ("primitiveSphere(600, 600) Ball.", 1, true, PI / 6.0),
    ] {
        let rules = format!("Lot --> extrude(5) r(10, 20, 30) s(-4, 5, 6) {form}");
        let measured =
            volume(&expand(&mut gpu, wgpu_words, &derive(&rules, lots), 1 << 25, spread));
        super::support::assert_near(measured, f64::from(lots) * 120.0 * share, 0.01);
    }
}
