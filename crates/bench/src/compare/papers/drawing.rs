//! Dokter 2014, chapter 6: generated vertices, hardware instancing and software instancing.

use std::time::Instant;

use graftal_core::backend::{Backend, Stats};
use graftal_core::diagnostic::Diagnostic;
use graftal_core::schedule::Strategy;
use graftal_gpu_common::vertices::Assembler;
use graftal_gpu_wgpu::{Adapters, Wgpu, WgpuDevice, open};
use graftal_import::assets::Folders;
use graftal_import::assets::image::Image;
use graftal_view::{Camera, Drawing, Frame, Loader, Renderer, Resident};

use crate::Case;
use crate::compare::contest::Contender;
use crate::compare::machine::{ALL_CORES, Form};
use crate::compare::table::{Against, Cell};
use crate::compare::{Bench, Result, Table};

const TITLE: &str = "Dokter, chapter 6";
const SCENES: [&str; 3] = ["houses", "many-rules", "menger-multi"];
const SIZE: [u32; 2] = [640, 400];

/// The share of pixels that may differ visibly. Rounding moves an edge across a few of them.
const TOLERANCE: f64 = 0.005;

/// One way's picture, with its shortest times in seconds.
struct Drawn {
    loading: f64,
    frame: f64,
    bytes: u64,
    image: Image,
}

fn shortest<T>(runs: usize, mut work: impl FnMut() -> Result<T>) -> Result<(f64, T)> {
    let mut timed = || -> Result<_> {
        let start = Instant::now();
        work().map(|result| (start.elapsed().as_secs_f64(), result))
    };
    let (mut best, mut last) = timed()?;
    for _ in 1..runs {
        let (seconds, result) = timed()?;
        best = best.min(seconds);
        last = result;
    }
    Ok((best, last))
}

fn draw_each_way(gpu: &mut WgpuDevice, case: &Case, runs: usize) -> Result<Vec<Drawn>> {
    let mut backend = Wgpu::new(gpu.clone(), 0);
    backend.compile(&case.graph, &case.plan(Strategy::PerRule))?;
    backend.generate(&case.input)?;
    let (host, pages) = &backend.take_pages();
    let stats = &mut Stats::default();
    let mut assembler = Assembler::alone(gpu)?;
    let instances = &assembler.instances(gpu, host, pages, stats)?;
    let triangles = &assembler.vertices(gpu, instances, stats)?;

    let files = Folders::new(&crate::repository().join("grammars/city.cga"), &[])?;
    let mut loader = Loader::new(gpu.clone());
    let mut renderer = Renderer::new(gpu.clone())?;
    let draw = |&drawing: &Drawing| {
        let resident = Resident { host, pages, instances, triangles };
        let (loading, model) = shortest(runs, || loader.resident(resident, &files, drawing))?;
        let camera = Camera::framing(model.bounds(), f64::from(SIZE[0]) / f64::from(SIZE[1]));
        let view = Frame { camera, size: SIZE, samples: 1 };
        let (frame, image) = shortest(runs, || renderer.pixels(&model, &view))?;
        Ok(Drawn { loading, frame, bytes: model.bytes(), image })
    };
    Drawing::ALL.iter().map(draw).collect()
}

fn share_that_differs(first: &Image, second: &Image) -> f64 {
    let differs =
        |(a, b): &(&[u8; 4], &[u8; 4])| a.iter().zip(*b).any(|(a, b)| a.abs_diff(*b) > 16);
    first.pixels.iter().zip(&second.pixels).filter(differs).count() as f64
        / first.pixels.len() as f64
}

pub fn measure(bench: &mut Bench) -> Result<Vec<Table>> {
    let Some(runner) = bench.devices().find(|&at| bench.runners[at].backend.name() == "wgpu")
    else {
        let note = "Not measured: drawing needs wgpu, which did not open.".into();
        return Ok(vec![Table { note, ..bench.table("drawing", TITLE, &[ALL_CORES]) }]);
    };
    let mut gpu = open(Adapters::Any)?;
    let mut table = bench.table("drawing", TITLE, &[runner]);
    table.note = format!(
        "Loading finds the bounds, and makes the copies of software instancing. A frame has {} by {} pixels, \
         and includes light and the copy to the host, but not the shadow map. Memory is that of the scene's \
         buffers. Pixels are compared with the picture of generated vertices.",
        SIZE[0], SIZE[1]
    );
    table.add_columns(["scene", "terminals", "drawing"]);
    let series = table.add_columns(["generation, ms", "loading, ms", "frame, ms"]);
    table.chart_times(Against::Rows(vec![0, 2]), series);
    table.add_columns(["memory, MB", "pixels that differ, %"]);
    for name in SCENES {
        let case = bench.scene(name, runner)?;
        let contenders = [Form::Instances, Form::Vertices].map(|form| Contender {
            form,
            ..Contender::new(format!("{form:?}"), runner, case.plan(Strategy::PerRule))
        });
        let standings = bench.contest(&case, &contenders)?;
        let drawn = draw_each_way(&mut gpu, &case, if bench.quick { 4 } else { 20 })?;
        for (&drawing, Drawn { loading, frame, bytes, image }) in Drawing::ALL.iter().zip(&drawn) {
            let share = share_that_differs(image, &drawn[0].image);
            if share > TOLERANCE {
                let message = format!(
                    "{name}: {} changes {:.1}% of the pixels",
                    drawing.name(),
                    100.0 * share
                );
                return Err(Diagnostic::error(message)
                    .hint("this is a fault of Graftal or of the driver; please report it"));
            }
            let generation =
                standings.entries[usize::from(drawing == Drawing::Vertices)].times.whole;
            let times = [generation, *loading, *frame].map(Cell::milliseconds);
            table.add_row(
                [name.into(), Cell::Count(standings.terminals), drawing.name().into()],
                times.into_iter().chain([Cell::megabytes(*bytes), Cell::Number(100.0 * share)]),
            );
        }
    }
    Ok(vec![table])
}
