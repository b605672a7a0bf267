//! A benchmark of Graftal's own: drives the viewer's worker without a window, and times the way from a
//! moved slider to a new scene against generation alone.
//!
//!     cargo run --example slider [BACKEND [interpreted]]

use std::error::Error;
use std::path::Path;
use std::sync::mpsc::channel;
use std::time::{Duration, Instant};

use graftal::gpu::Geometry;
use graftal::{Backend, Generator, Grammar, Options, RuleMode, Shapes, Viewer};
use graftal_gpu_wgpu::{Adapters, open};
use graftal_view::window::{Event, Subject, Worker};

const ATTR: &str = "floorHeight";
const WARM_MOVES: usize = 2;
const MOVES: usize = 11;

fn main() -> Result<(), Box<dyn Error>> {
    let name = std::env::args().nth(1).unwrap_or("cpu".into());
    let backend = Backend::ALL.iter().find(|backend| backend.name() == name);
    let backend =
        *backend.ok_or("usage: slider [auto | reference | cpu | wgpu | cuda] [interpreted]")?;
    let is_interpreted = std::env::args().nth(2).is_some_and(|rules| rules == "interpreted");
    let rules = if is_interpreted { RuleMode::Interpreted } else { RuleMode::Compiled };
    let repository = Path::new(env!("CARGO_MANIFEST_DIR")).join("../..");
    let file = repository.join("grammars/city.cga");
    let shapes = Shapes::load(repository.join("examples/helsinki.geojson"))?;
    let gpu = open(Adapters::Any).map_err(|error| error.message)?;
    let builder = Generator::builder()
        .device(gpu.device.clone(), gpu.queue.clone())
        .backend(backend)
        .rules(rules);

    let mut generator = builder.clone().build(&Grammar::load(&file)?)?;
    let mut alone = |options: &Options| -> Result<Duration, graftal::Error> {
        if backend == Backend::Wgpu {
            let scene = generator.generate_on_device(&shapes, options, Geometry::Instances)?;
            let taken = scene.report().duration();
            generator.recycle_on_device(scene);
            return Ok(taken);
        }
        let scene = generator.generate(&shapes, options)?;
        let taken = scene.report().duration();
        generator.recycle(scene);
        Ok(taken)
    };

    let theirs = shapes.clone();
    let viewer = Viewer::new(file).shapes(move |_| Ok(theirs.clone())).generator(builder);
    let mut settings = viewer.settings();
    let (outbox, events) = channel();
    let project = viewer.into_project(gpu.clone());
    let tell = move |event| _ = outbox.send((event, Instant::now()));
    let worker = Worker::start(project, gpu.clone(), settings.clone(), tell);
    let worker = worker.map_err(|error| error.message)?;

    // As in the window, the last scene is held until the next is ready.
    let mut shown = None;
    let mut times = [const { Vec::new() }; 3];
    let mut facts = Vec::new();
    let mut moved = Instant::now();
    for turn in 0..WARM_MOVES + MOVES {
        loop {
            match events.recv()? {
                (Event::Generated, at) => times[0].push(at - moved),
                (Event::Ready(model, scene), at) => {
                    times[1].push(at - moved);
                    shown.replace((model, scene));
                }
                (Event::Counted(counted), _) => facts.push(counted),
                (Event::Finished(messages), _) => {
                    match messages.iter().flatten().find(|it| it.is_error) {
                        Some(error) => return Err(error.text.clone().into()),
                        None => break,
                    }
                }
                _ => {}
            }
        }
        // The window's next frame would carry out the uploads.
        gpu.queue.submit([]);
        gpu.device.poll(graftal::gpu::wgpu::PollType::wait_indefinitely())?;
        let set = |options: Options, (attr, value)| options.set(attr, value);
        times[2].push(alone(&settings.attrs.iter().fold(Options::new(), set))?);
        settings.attrs.insert(ATTR.into(), (3.2 + 0.01 * turn as f32).to_string());
        moved = Instant::now();
        worker.change(settings.clone(), Duration::ZERO);
    }

    let [scene, model, alone] = times.map(|mut times| {
        times[WARM_MOVES..].sort();
        times[WARM_MOVES + MOVES / 2].as_secs_f64() * 1e3
    });
    let fact = |run: usize, name| {
        facts[run].iter().find(|(known, _)| known == name).map_or("", |(_, value)| value)
    };
    let shaders = |run| fact(run, "Shaders compiled").parse::<u64>();
    println!(
        "{}: {} terminals, median of {MOVES} moves",
        fact(0, "Device"),
        fact(WARM_MOVES, "Terminals")
    );
    println!("generation alone       {alone:8.2} ms");
    println!(
        "slider to scene        {scene:8.2} ms, {:.2} times (target: at most 1.2)",
        scene / alone
    );
    println!("slider to model        {model:8.2} ms, {:.2} times", model / alone);
    println!("shaders since the first scene: {}", shaders(facts.len() - 1)? - shaders(0)?);
    Ok(())
}
