//! Grammars with initial shapes, and their comparison with the reference evaluator.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use graftal_core::backend::{Backend, Outcome, Plan, Rules, Scheduler};
use graftal_core::diagnostic::Diagnostic;
use graftal_core::graph::Graph;
use graftal_core::input::Input;
use graftal_core::scene::Scene;
use graftal_core::schedule::Strategy;
use graftal_cpu_rayon::Vector;
use graftal_geometry::grid_of_lots;
use graftal_import::assets::Folders;
use graftal_lang::{Sources, cga};

use crate::{Subject, assert_same_scene};

pub const SCHEDULERS: [Scheduler; 2] = [Scheduler::Multipass, Scheduler::Megakernel];
pub const RULES: [Rules; 2] = [Rules::Compiled, Rules::Interpreted];

const MOST_TERMINALS: u64 = 20_000;

pub fn repository() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..")
}

/// A grammar with initial shapes: at first one of its own lots.
#[derive(Clone)]
pub struct Case {
    pub name: String,
    pub graph: Arc<Graph>,
    pub input: Input,
    pub lot: [f32; 2],
}

impl Case {
    pub fn new(name: &str, text: &str) -> Self {
        Self::compile(name.into(), text.into(), cga::Options::default())
    }

    pub fn with_phases_only(name: &str, text: &str) -> Self {
        Self::compile(
            name.into(),
            text.into(),
            cga::Options { phases_only: true, ..cga::Options::default() },
        )
    }

    /// `name` is a path below `grammars/`, without its ending.
    pub fn load(name: &str, start: Option<&str>) -> Self {
        Self::read(repository().join(format!("grammars/{name}.cga")), start)
    }

    /// Every grammar below `grammars/`.
    pub fn all() -> Vec<Self> {
        let mut open = vec![repository().join("grammars")];
        let mut files = Vec::new();
        while let Some(path) = open.pop() {
            if path.is_dir() {
                open.extend(path.read_dir().unwrap().map(|entry| entry.unwrap().path()));
            } else if path.extension().is_some_and(|ending| ending == "cga") {
                files.push(path);
            }
        }
        assert!(!files.is_empty());
        files.sort();
        files.into_iter().map(|path| Self::read(path, None)).collect()
    }

    fn read(path: PathBuf, start: Option<&str>) -> Self {
        let text = std::fs::read_to_string(&path).unwrap();
        Self::with_files(path, text, start)
    }

    /// Other rules, which find the files that the grammar `name` does.
    pub fn beside(name: &str, text: &str) -> Self {
        Self::with_files(repository().join(format!("grammars/{name}.cga")), text.into(), None)
    }

    fn with_files(path: PathBuf, text: String, start: Option<&str>) -> Self {
        let files = Folders::new(&path, &[]).unwrap_or_else(|error| panic!("{error}"));
        let options = cga::Options {
            start: start.map(String::from),
            files: Some(Arc::new(files)),
            ..cga::Options::default()
        };
        Self::compile(path, text, options)
    }

    fn compile(path: PathBuf, text: String, options: cga::Options) -> Self {
        let name = path.file_stem().unwrap().to_string_lossy().into_owned();
        let mut sources = Sources::default();
        let file = sources.add(path, text);
        let compiled = cga::compile(&mut sources, file, &options);
        let graph = compiled.graph.unwrap_or_else(|| panic!("{name}: {:?}", compiled.diagnostics));
        let lot = compiled.lot.unwrap_or([20.0, 10.0]);
        Self { name, graph: Arc::new(graph), input: Input::new([]), lot }.on_lots(1)
    }

    pub fn on_lots(self, count: u32) -> Self {
        Self { input: Input::new(grid_of_lots(self.lot[0], self.lot[1], count, 1)), ..self }
    }

    pub fn plan(&self, strategy: Strategy, scheduler: Scheduler, rules: Rules) -> Plan {
        let plan = Plan::new(strategy.schedule(&self.graph));
        Plan { scheduler: Some(scheduler), rules, initial: self.input.kinds(), ..plan }
    }

    /// The plan of tests that are not about plans.
    pub fn fused(&self, scheduler: Scheduler) -> Plan {
        self.plan(Strategy::Fused, scheduler, Rules::Compiled)
    }

    /// The reference evaluator's scene.
    pub fn expected(&self) -> Scene {
        let generated = Subject::expected(&self.graph, &self.input);
        generated.unwrap_or_else(|error| panic!("{}: {error}", self.name)).1
    }

    pub fn run(
        &self,
        backend: &mut dyn Backend,
        plan: &Plan,
    ) -> Result<(Outcome, Scene), Diagnostic> {
        backend.compile(&self.graph, plan)?;
        Ok((backend.generate(&self.input)?, backend.take_scene()?))
    }

    /// Asserts that the device itself makes terminals, and that the scene is `expected`.
    pub fn assert_gives(&self, gpu: &mut dyn Backend, plan: &Plan, expected: &Scene) -> Outcome {
        let label = format!("{}, {:?}, {:?}", self.name, plan.scheduler, plan.rules);
        let (outcome, scene) =
            self.run(gpu, plan).unwrap_or_else(|error| panic!("{label}: {error}"));
        assert_same_scene(&scene, expected, &label);
        assert!(outcome.kernel_terminals > 0, "{label}: the host stage made everything");
        assert_eq!(outcome.scheduler, plan.scheduler, "{label}");
        outcome
    }
}

/// Up to ten lots, and smaller ones if even one makes too much for a software device.
pub fn on_few_lots(mut case: Case) -> Case {
    let mut cpu = Vector::new(1);
    cpu.compile(&case.graph, &case.fused(Scheduler::Multipass)).unwrap();
    for _ in 0..4 {
        match MOST_TERMINALS / cpu.generate(&case.input).unwrap().terminals {
            0 => case = Case { lot: case.lot.map(|side| side / 3.0), ..case }.on_lots(1),
            lots => return case.on_lots(lots.min(10) as u32),
        }
    }
    case
}
