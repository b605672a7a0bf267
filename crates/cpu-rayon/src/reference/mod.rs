//! The reference evaluator: one shape and one operator at a time, for every kind of shape. It is the
//! oracle that the other backends are tested against, and their host stage.

mod components;
mod context;
mod dividing;
mod eval;
mod modeling;
mod shape;
mod step;

use std::sync::Arc;

use graftal_core::backend::{Backend, Outcome, Plan, not_compiled};
use graftal_core::diagnostic::Diagnostic;
use graftal_core::graph::Graph;
use graftal_core::input::Input;
use graftal_core::kernel::Program;
use graftal_core::scene::Scene;

pub(crate) use context::Asker;
pub(crate) use eval::{AttrRow, Evaluator, Slot};
pub(crate) use shape::{HostShape, Lineage};
pub(crate) use step::{Pending, Sink, Step};

use crate::host::{Collector, Host, Run};
use crate::strings::ReferenceStrings;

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

    fn generate(&mut self, input: &Input) -> Result<Outcome, Diagnostic> {
        let (graph, no_kernels) =
            (self.graph.as_ref().ok_or_else(not_compiled)?, Program::default());
        let mut run = Run::new(&self.host, graph, &no_kernels, input)?;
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
