//! An L-system's derivation and its interpretation, each alone, on the CPU backend's engine.

use std::sync::Arc;

use graftal_core::diagnostic::Diagnostic;
use graftal_core::kernel::Program;
use graftal_core::lsystem::Strings;
use graftal_core::lsystem::turtle::{Settings, Turtle};
use graftal_host::stage::{Collector, Host, Run, RunCache};
use graftal_host::strings::{Drawn, Job, ParallelStrings, Rewritten, Step, StringEngine};

use crate::{Case, Workload};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Stage {
    Derivation,
    Interpretation,
}

/// The engine, leaving out all but one stage once that is set.
#[derive(Default)]
struct Partial {
    engine: ParallelStrings,
    only: Option<Stage>,
}

impl Partial {
    fn derives(&self) -> bool {
        self.only != Some(Stage::Interpretation)
    }
}

impl StringEngine for Partial {
    fn load(&mut self, job: &Job, strings: Strings) -> Result<(), Diagnostic> {
        if self.derives() { self.engine.load(job, strings) } else { Ok(()) }
    }

    fn match_brackets(&mut self, job: &Job) -> Result<(), Diagnostic> {
        if self.derives() { self.engine.match_brackets(job) } else { Ok(()) }
    }

    fn rewrite(&mut self, job: &Job, step: &Step) -> Result<Rewritten, Diagnostic> {
        if self.derives() { self.engine.rewrite(job, step) } else { Ok(Rewritten::Changed) }
    }

    fn strings(&mut self, job: &Job) -> Result<Arc<Strings>, Diagnostic> {
        self.engine.strings(job)
    }

    fn draw(
        &mut self,
        job: &Job,
        turtle: &Turtle,
        settings: &[Settings],
    ) -> Result<Drawn, Diagnostic> {
        match self.only {
            Some(Stage::Derivation) => Ok(Drawn::default()),
            _ => self.engine.draw(job, turtle, settings),
        }
    }
}

impl Case {
    /// One stage from scratch, with grown buffers. Its items are the derived string's modules.
    pub fn stage(&self, stage: Stage, threads: usize) -> Workload {
        let case = self.clone();
        let mut host = Host::new(threads);
        let mut engine = Partial::default();
        let cache = RunCache::default();
        let mut generate = move |only| {
            engine.only = only;
            let no_kernels = Program::default();
            let mut collectors = vec![Collector::default(); 1];
            Run::new(&host, &case.graph, &no_kernels, &cache, &case.input)
                .and_then(|mut run| host.derive(&mut run, &mut collectors, &mut engine))
                .unwrap_or_else(|error| panic!("{}: {error}", case.name));
            let scene = host.take_scene();
            let made = (scene.modules(), scene.len());
            host.recycle(scene);
            made
        };
        let (modules, terminals) = generate(None);
        let expected = (modules, if stage == Stage::Derivation { 0 } else { terminals });
        Workload::new(self.name.clone(), modules as u64, move || {
            assert_eq!(generate(Some(stage)), expected)
        })
    }
}
