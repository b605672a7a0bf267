//! A backend under test, and the comparison of scenes.

use std::collections::BTreeMap;
use std::sync::Arc;

use graftal_core::backend::{Backend, Outcome, Plan, Rules, Scheduler};
use graftal_core::diagnostic::Diagnostic;
use graftal_core::graph::Graph;
use graftal_core::input::Input;
use graftal_core::mesh::{Mesh, MeshId};
use graftal_core::scene::{Note, Scene, TERMINAL_WORDS};
use graftal_core::schedule::{Schedule, Strategy};
use graftal_cpu_rayon::Reference;

/// A backend with the choices of a plan, apart from the schedule.
pub struct Subject {
    pub backend: Box<dyn Backend>,
    pub scheduler: Option<Scheduler>,
    pub rules: Rules,
}

pub type Generated = Result<(Outcome, Scene), Diagnostic>;

impl Subject {
    pub fn new(backend: impl Backend + 'static) -> Self {
        Self { backend: Box::new(backend), scheduler: None, rules: Rules::Compiled }
    }

    pub fn label(&self) -> String {
        format!(
            "{} on {}, {:?}, {:?}",
            self.backend.name(),
            self.backend.device(),
            self.scheduler,
            self.rules
        )
    }

    pub fn compile(&mut self, graph: &Arc<Graph>, schedule: &Schedule, input: &Input) {
        let plan = Plan {
            scheduler: self.scheduler,
            rules: self.rules,
            initial: input.kinds(),
            ..Plan::new(schedule.clone())
        };
        if let Err(error) = self.backend.compile(graph, &plan) {
            panic!("{} did not compile: {error}", self.label());
        }
    }

    pub fn generate(&mut self, input: &Input) -> Generated {
        Ok((self.backend.generate(input)?, self.backend.take_scene()?))
    }

    pub fn run(&mut self, graph: &Arc<Graph>, schedule: &Schedule, input: &Input) -> Generated {
        self.compile(graph, schedule, input);
        self.generate(input)
    }

    /// What the reference evaluator makes on one thread.
    pub fn expected(graph: &Arc<Graph>, input: &Input) -> Generated {
        Self::new(Reference::new(1)).run(graph, &Strategy::Fused.schedule(graph), input)
    }

    /// Asserts that the last compiled graph gives `expected`, and returns the outcome.
    pub fn assert_gives(&mut self, input: &Input, expected: &Generated) -> Option<Outcome> {
        let label = self.label();
        match (self.generate(input), expected) {
            (Ok((outcome, scene)), Ok((wanted, wanted_scene))) => {
                assert_same_scene(&scene, wanted_scene, &label);
                assert_eq!(
                    (outcome.terminals, &outcome.warnings),
                    (wanted.terminals, &wanted.warnings),
                    "{label}"
                );
                self.backend.recycle(scene);
                Some(outcome)
            }
            // Of several faults, backends may meet different ones first.
            (Err(_), Err(_)) => None,
            (Ok(_), Err(error)) => panic!("{label} succeeded where the reference said: {error}"),
            (Err(error), Ok(_)) => panic!("{label} failed where the reference did not: {error}"),
        }
    }
}

/// By initial shape and identity.
fn own_meshes(scene: &Scene) -> BTreeMap<(u32, u64), &Arc<Mesh>> {
    let owners = scene.terminals().filter(|terminal| terminal.mesh() == MeshId::OWN);
    owners.map(|terminal| ((terminal.shape(), terminal.id()), scene.mesh_of(terminal))).collect()
}

/// Compares every bit of every terminal, and the meshes.
pub fn assert_same_scene(scene: &Scene, expected: &Scene, label: &str) {
    let sorted = |scene: &Scene| {
        let mut terminals: Vec<[u32; TERMINAL_WORDS]> =
            scene.terminals().map(|terminal| *terminal.words()).collect();
        terminals.sort_unstable_by_key(|words| (words[12], words[13], words[14]));
        terminals
    };
    assert_eq!(scene.len(), expected.len(), "{label}: the number of terminals");
    for (terminal, wanted) in sorted(scene).iter().zip(&sorted(expected)) {
        assert!(terminal == wanted, "{label}:\n     got {terminal:08x?}\nexpected {wanted:08x?}");
    }
    assert!(own_meshes(scene) == own_meshes(expected), "{label}: the meshes");
    // Two graphs of one grammar may number their nodes differently, but their notes come in one order.
    let notes = |scene: &Scene| {
        let without_node =
            |note: &Note| Note { order: (note.order.0, note.order.1, 0), ..note.clone() };
        scene.notes.iter().map(without_node).collect::<Vec<_>>()
    };
    assert!(notes(scene) == notes(expected), "{label}: the notes");
    let symbols = |scene: &Scene| {
        scene.strings.iter().map(|derived| derived.strings.symbols.clone()).collect::<Vec<_>>()
    };
    assert!(symbols(scene) == symbols(expected), "{label}: the strings");
    assert_eq!(scene.digest(), expected.digest(), "{label}: the digest");
}
