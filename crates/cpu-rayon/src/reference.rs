//! The `reference` backend, which the others are tested against.

use std::sync::Arc;

use graftal_core::backend::{Backend, Outcome, Plan, not_compiled};
use graftal_core::diagnostic::Diagnostic;
use graftal_core::graph::Graph;
use graftal_core::input::Input;
use graftal_core::scene::Scene;

use graftal_host::stage::{Collector, Host, Run};
use graftal_host::strings::ReferenceStrings;

/// Runs everything in the host stage, whatever the plan.
pub struct Reference {
    host: Host,
    graph: Option<Arc<Graph>>,
}

impl Reference {
    /// With 0 threads it uses all cores.
    pub fn new(threads: usize) -> Self {
        Self { host: Host::new(threads), graph: None }
    }
}

impl Backend for Reference {
    fn name(&self) -> &'static str {
        "reference"
    }

    fn device(&self) -> String {
        self.host.describe("scalar")
    }

    fn compile(&mut self, graph: &Arc<Graph>, _: &Plan) -> Result<(), Diagnostic> {
        self.graph = Some(graph.clone());
        Ok(())
    }

    fn split(&self) -> Vec<Box<dyn Backend>> {
        self.host
            .split()
            .map(|host| Box::new(Self { host, graph: self.graph.clone() }) as _)
            .collect()
    }

    fn generate(&mut self, input: &Input) -> Result<Outcome, Diagnostic> {
        let graph = self.graph.as_ref().ok_or_else(not_compiled)?;
        let mut run = Run::reference(&self.host, graph, input)?;
        self.host.derive(
            &mut run,
            &mut vec![Collector::default(); self.host.threads()],
            &mut ReferenceStrings::default(),
        )
    }

    fn take_scene(&mut self) -> Result<Scene, Diagnostic> {
        Ok(self.host.take_scene())
    }

    fn recycle(&mut self, scene: Scene) {
        self.host.recycle(scene);
    }
}
