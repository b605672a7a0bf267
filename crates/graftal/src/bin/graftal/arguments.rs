//! The command line. Comments here are the text of `--help`.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::builder::{PathBufValueParser, TypedValueParser};
use clap::{Args, Parser, Subcommand, ValueEnum, value_parser};
#[cfg(feature = "wgpu")]
use graftal::gpu::Geometry;
use graftal::{
    Backend, Compiler, Error, Generator, GeneratorBuilder, Heuristic, Output, RuleMode, Schedule,
    Scheduler, Search, TunedSchedule,
};

use crate::values::{
    assignment, bytes, degrees, grid, heuristics, json_file, lot, one_of, origin, seconds,
};

const EXAMPLES: &str = "\
Examples:
  graftal new town
  graftal run town/town.cga --shapes town/footprints.geojson -o town.png
  graftal view town/town.cga --shapes town/footprints.geojson

`graftal COMMAND --help` has each command's options and more examples.";

const RUN_EXAMPLES: &str = "\
Examples:
  graftal run city.cga --shapes footprints.geojson -o city.glb
  graftal run city.cga --shapes footprints.geojson --camera 20,30 --zoom 4 -o city.png
  graftal run tower.cga --lot 30x20 --grid 4x4 --set height=60 --seed 7 -o towers.obj
  graftal run tower.cga --grid 500x500 --memory 2G -o towers.glb
  graftal run plant.lsys --steps 5 --angle 25 -o plant.svg";

const MEASURING: &str = "For measuring (the scene stays the same)";

/// Turns shape grammars and L-systems into cities and plants, with the same bits on every backend
#[derive(Parser)]
#[command(name = "graftal", version, after_help = EXAMPLES)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Write a starter grammar and sample footprints into a folder
    #[command(after_help = "Example:\n  graftal new town")]
    New {
        /// It is created if need be; no file in it is replaced
        #[arg(value_name = "DIR")]
        folder: PathBuf,
    },
    /// Generate a scene, and write it to each -o
    #[command(after_help = RUN_EXAMPLES)]
    Run(Box<Run>),
    /// Show the scene in a window, and generate it again when a control moves or a file is saved
    #[cfg(feature = "view")]
    #[command(
        after_help = "Example:\n  graftal view city.cga --shapes footprints.geojson --set detail=1"
    )]
    View(Box<Run>),
    /// Compile a grammar, and report all that is wrong with it
    #[command(after_help = "Example:\n  graftal check city.cga --explain")]
    Check(Check),
    /// Print a grammar's operator graph and its execution groups, or its shaders
    #[command(after_help = "Example:\n  graftal graph city.cga | dot -Tsvg > graph.svg")]
    Graph(Box<Graph>),
    /// Search for the fastest schedule, and save it for --schedule
    #[command(after_help = "Example:\n  graftal tune city.cga --budget 10 -o schedule.json")]
    Tune(Box<Tune>),
    /// List the backends, and say why any is not available
    #[command(after_help = "Example:\n  graftal devices --json")]
    Devices {
        /// Print the list as one JSON object
        #[arg(long)]
        json: bool,
    },
    /// Print a script with which a shell completes commands and options
    #[command(
        after_help = "Example:\n  graftal completions bash > ~/.local/share/bash-completion/completions/graftal"
    )]
    Completions {
        /// The shell to write it for
        shell: clap_complete::Shell,
    },
}

impl Command {
    /// A file to write that would take the place of the footprints or the schedule. The library knows
    /// this only of a scene's files, and only after the run.
    pub fn overwritten_input(&self) -> Option<&Path> {
        let (outputs, inputs): (Vec<&Path>, _) = match self {
            Self::Run(run) => run.files(),
            #[cfg(feature = "view")]
            Self::View(run) => run.files(),
            Self::Tune(tune) => {
                (tune.output.as_deref().into_iter().collect(), [tune.shapes.path.as_ref(), None])
            }
            _ => return None,
        };
        let inputs: Vec<_> =
            inputs.into_iter().flatten().flat_map(|it| it.canonicalize()).collect();
        outputs.into_iter().find(|it| it.canonicalize().is_ok_and(|real| inputs.contains(&real)))
    }
}

impl Run {
    /// Its outputs and its inputs.
    fn files(&self) -> (Vec<&Path>, [Option<&PathBuf>; 2]) {
        let outputs = self.outputs.iter().map(Output::path).chain(self.trace.as_deref());
        (outputs.collect(), [self.shapes.path.as_ref(), Some(&self.execution.kernels.schedule)])
    }
}

#[derive(Args)]
pub struct Source {
    /// The grammar, a .cga or .stack file, or an L-system in a .lsys or .l file
    pub file: PathBuf,
    /// The rule to start at [default: the marked start rule, else Lot, else the first]
    #[arg(long, value_name = "RULE")]
    start: Option<String>,
    /// The L-system to take from a Fractint file of several
    #[arg(long, value_name = "NAME")]
    entry: Option<String>,
    /// The style to use in place of Default
    #[arg(long, value_name = "NAME")]
    style: Option<String>,
    /// Another folder to look for assets, textures and imports in (repeatable)
    #[arg(long, value_name = "DIR")]
    assets: Vec<PathBuf>,
    /// For measuring: answer every query in a later phase
    #[arg(long)]
    no_bilateral_queries: bool,
}

impl Source {
    pub fn compiler(&self) -> Compiler {
        let compiler = Compiler::new().bilateral_queries(!self.no_bilateral_queries);
        let compiler = self.start.iter().fold(compiler, Compiler::start);
        let compiler = self.style.iter().fold(compiler, Compiler::style);
        let compiler = self.assets.iter().fold(compiler, Compiler::assets);
        self.entry.iter().fold(compiler, Compiler::entry)
    }
}

#[derive(Args)]
pub struct Check {
    #[command(flatten)]
    pub source: Source,
    /// Stop after parsing
    #[arg(long)]
    pub syntax: bool,
    /// Tell what the host stage runs, and its share of the time on the grammar's own lots
    #[arg(long, conflicts_with = "syntax")]
    pub explain: bool,
}

#[derive(Args)]
pub struct Graph {
    #[command(flatten)]
    pub source: Source,
    /// The graph for Graphviz or as JSON, or the code that a GPU would run
    #[arg(long, value_name = "FORM", default_value = "dot")]
    pub emit: Emit,
    #[command(flatten)]
    pub kernels: Kernels,
    #[command(flatten)]
    pub shapes: InitialShapes,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Emit {
    Dot,
    Json,
    #[cfg(feature = "wgpu")]
    Wgsl,
    #[cfg(feature = "cuda")]
    Cuda,
}

#[derive(Args)]
pub struct Run {
    #[command(flatten)]
    pub source: Source,
    /// A .glb, .usda, .obj or .png, a .csv of reports, or an L-system's .svg or .txt (repeatable)
    #[arg(short, long = "output", value_name = "PATH", value_parser = PathBufValueParser::new().try_map(Output::new))]
    pub outputs: Vec<Output>,
    /// Put plain meshes into a GLB, for viewers that lack EXT_mesh_gpu_instancing
    #[arg(long)]
    pub flat: bool,
    /// Generate and write in numbered tiles that each take about this much memory, such as 500M or 2G
    #[arg(long, value_name = "SIZE", value_parser = bytes, conflicts_with = "repeat")]
    pub memory: Option<u64>,
    /// Write a timeline of phases, execution groups and launches, as JSON that Perfetto opens
    #[arg(long, value_name = "FILE", value_parser = PathBufValueParser::new().try_map(json_file))]
    pub trace: Option<PathBuf>,
    /// Print the report as one JSON object
    #[arg(long)]
    pub json: bool,
    /// Also tell what the host stage runs, and its share of the time
    #[arg(long, conflicts_with_all = ["json", "memory"])]
    pub explain: bool,
    #[command(flatten)]
    pub shapes: InitialShapes,
    #[command(flatten)]
    pub variation: Variation,
    #[command(flatten)]
    pub execution: Execution,
    #[command(flatten)]
    pub picture: crate::picture::PictureOptions,
}

#[derive(Args)]
pub struct Tune {
    #[command(flatten)]
    pub source: Source,
    /// Save the best schedule to this file, also after Ctrl-C
    #[arg(short, long, value_name = "PATH", value_parser = PathBufValueParser::new().try_map(json_file))]
    pub output: Option<PathBuf>,
    /// How long to search; the scheduler and matching are searched too, unless they are named
    #[arg(long, value_name = "SECONDS", default_value = "30", value_parser = seconds)]
    pub budget: Duration,
    /// How candidates are found; auto is exhaustive on a small graph, and annealing on any other
    #[arg(long, default_value = "auto", value_parser = one_of(Search::ALL, Search::name))]
    pub search: Search,
    /// What narrows the search: none, or any of sequence-fusion,divergence-avoidance,group-size
    #[arg(long, value_name = "LIST", default_value = "sequence-fusion", value_parser = heuristics)]
    pub heuristics: HashSet<Heuristic>,
    /// Print the report as one JSON object
    #[arg(long)]
    pub json: bool,
    /// What to tune for; auto is the CPU
    #[arg(long, default_value = "auto", value_parser = one_of(Backend::ALL, Backend::name))]
    pub backend: Backend,
    /// Threads for reading and generating [default: all cores]
    #[arg(long, value_name = "N", value_parser = value_parser!(u16).range(..=4096))]
    pub threads: Option<u16>,
    #[command(flatten)]
    pub settings: Settings,
    #[command(flatten)]
    pub limits: Limits,
    #[command(flatten)]
    pub shapes: InitialShapes,
    #[command(flatten)]
    pub variation: Variation,
}

#[derive(Args)]
#[command(next_help_heading = "Initial shapes")]
pub struct InitialShapes {
    /// Footprints in GeoJSON, or shapes in an .obj
    #[arg(long = "shapes", value_name = "PATH", conflicts_with_all = ["lot", "grid"])]
    pub path: Option<PathBuf>,
    /// The scene's origin: longitude,latitude or easting,northing [default: the footprints' middle]
    #[arg(long, value_name = "X,Y", requires = "path", allow_hyphen_values = true, value_parser = origin)]
    pub origin: Option<[f64; 2]>,
    /// Without --shapes: a lot's width and depth [default: the grammar's @Lot, else 20x10]
    #[arg(long, value_name = "WxD", value_parser = lot)]
    pub lot: Option<[f32; 2]>,
    /// Without --shapes: columns and rows of lots [default: the grammar's @Grid, else 1x1]
    #[arg(long, value_name = "NxM", value_parser = grid)]
    pub grid: Option<[u32; 2]>,
}

#[derive(Args)]
#[command(next_help_heading = "Variation")]
pub struct Variation {
    /// The seed of all random choices
    #[arg(long, value_name = "N", default_value_t = 0)]
    pub seed: u64,
    /// The steps of an L-system [default: from the file]
    #[arg(long, value_name = "N")]
    pub steps: Option<u32>,
    /// The turtle's angle in an L-system [default: from the file]
    #[arg(long, value_name = "DEG", allow_negative_numbers = true, value_parser = degrees)]
    pub angle: Option<f32>,
    /// Set an attr or a #define, whatever the footprints say (repeatable)
    #[arg(long, value_name = "NAME=VALUE", value_parser = assignment)]
    pub set: Vec<(String, String)>,
    /// Feed an attr from a property of another name (repeatable)
    #[arg(long, value_name = "ATTR=PROPERTY", value_parser = assignment)]
    pub map: Vec<(String, String)>,
}

#[derive(Args)]
#[command(next_help_heading = "How to run (the scene stays the same)")]
pub struct Execution {
    /// What runs the grammar; auto is the CPU, or a hardware GPU where that pays
    #[arg(long, default_value = "auto", value_parser = one_of(Backend::ALL, Backend::name))]
    pub backend: Backend,
    #[command(flatten)]
    pub kernels: Kernels,
    /// With --backend wgpu: also make buffers to draw from on the device, and count their time
    #[cfg(feature = "wgpu")]
    #[arg(long, conflicts_with = "memory", value_parser = one_of(Geometry::ALL, Geometry::name))]
    pub geometry: Option<Geometry>,
    /// Threads for reading, generating and writing [default: all cores]
    #[arg(long, value_name = "N", value_parser = value_parser!(u16).range(..=4096))]
    pub threads: Option<u16>,
    /// Generate N times from scratch, and report the fastest
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = value_parser!(u32).range(1..))]
    pub repeat: u32,
    #[command(flatten)]
    pub limits: Limits,
}

#[derive(Args)]
#[command(next_help_heading = "Limits")]
pub struct Limits {
    /// Stop with an error past this many terminals [default: 100000000]
    #[arg(long, value_name = "N")]
    pub max_terminals: Option<u64>,
    /// Stop with an error past this many modules in an L-system's string [default: 1000000000]
    #[arg(long, value_name = "N")]
    pub max_modules: Option<u64>,
    /// Stop with an error past this many nested rules or steps [default: 10000]
    #[arg(long, value_name = "N")]
    pub max_depth: Option<u32>,
}

#[derive(Args)]
pub struct Kernels {
    /// The execution groups: auto, per-operator, per-rule, fused, or a file from `graftal tune`
    #[arg(long, value_name = "NAME|FILE", default_value = "auto", value_parser = PathBufValueParser::new().try_map(schedule))]
    schedule: PathBuf,
    #[command(flatten)]
    pub settings: Settings,
}

impl Kernels {
    pub fn schedule(&self) -> Result<Schedule, Error> {
        match named_schedule(&self.schedule) {
            Some(schedule) => Ok(schedule.clone()),
            None => TunedSchedule::load(&self.schedule).map(Schedule::from),
        }
    }
}

fn named_schedule(given: &Path) -> Option<&'static Schedule> {
    Schedule::ALL.iter().find(|schedule| given.as_os_str() == schedule.name())
}

/// A bare word that names no file is a misspelt schedule.
fn schedule(given: PathBuf) -> Result<PathBuf, &'static str> {
    let is_file = given.extension().is_some() || given.components().count() > 1 || given.exists();
    (is_file || named_schedule(&given).is_some())
        .then_some(given)
        .ok_or("expected auto, per-operator, per-rule, fused, or a file from `graftal tune`")
}

#[derive(Args)]
pub struct Settings {
    /// How execution groups get their turn [default: the backend's best]
    #[arg(long, value_parser = one_of(Scheduler::ALL, Scheduler::name))]
    pub scheduler: Option<Scheduler>,
    /// Whether a device runs generated code or reads the grammar as data
    #[arg(long, default_value = "compiled", value_parser = one_of(RuleMode::ALL, RuleMode::name))]
    pub rules: RuleMode,
    /// Send all shapes through a GPU's global queues
    #[arg(long, help_heading = MEASURING)]
    no_local_grouping: bool,
    /// Give each execution group a kernel of its own
    #[arg(long, help_heading = MEASURING)]
    no_matching: bool,
    /// Let groups that differ only in their parameters share a kernel, also on the CPU
    #[arg(long, help_heading = MEASURING, conflicts_with = "no_matching")]
    matching: bool,
    /// Give each shape one lane of a GPU
    #[arg(long, help_heading = MEASURING)]
    no_operator_parallelism: bool,
}

impl Settings {
    pub fn builder(&self) -> GeneratorBuilder {
        let builder = Generator::builder()
            .rules(self.rules)
            .local_grouping(!self.no_local_grouping)
            .operator_parallelism(!self.no_operator_parallelism);
        let builder = self.scheduler.into_iter().fold(builder, GeneratorBuilder::scheduler);
        if self.matching || self.no_matching { builder.matching(self.matching) } else { builder }
    }
}
