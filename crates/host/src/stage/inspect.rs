//! What an editor asks about a run, and a scene does not hold.

use std::sync::OnceLock;

use graftal_core::backend::Outcome;
use graftal_core::diagnostic::Diagnostic;
use graftal_core::graph::{Graph, NodeId, Operator, Value};
use graftal_core::input::Input;
use graftal_core::kernel::Program;

use super::{Collector, Host, Run, RunCache};
use crate::shape::HostShape;

/// The terminal that a run is made for.
pub(super) struct Sought {
    shape: u32,
    id: u64,
    found: OnceLock<NodeId>,
}

impl Sought {
    /// Whether `this` need not go on. Other initial shapes matter only for the occluders that they leave
    /// before the last phase.
    #[cold]
    pub fn ends(&self, run: &Run, at: NodeId, this: &HostShape) -> bool {
        let node = run.graph.node(at);
        let mut shape = this.shape;
        if shape.initial.0 != self.shape {
            return run.phase + 1 >= run.graph.phases();
        }
        if node.is_entry {
            shape.enter_rule();
        }
        let id = u64::from(shape.id.high.0) << 32 | u64::from(shape.id.low.0);
        if node.operator == Operator::Terminal && !node.is_ghost && id == self.id {
            _ = self.found.set(at);
        }
        node.operator == Operator::Terminal || self.found.get().is_some()
    }
}

impl Host {
    /// The node that makes the terminal `id` of an initial shape, found by deriving that shape again.
    /// What a turtle draws has none.
    pub fn find_terminal(
        &mut self,
        graph: &Graph,
        input: &Input,
        (shape, id): (u32, u64),
    ) -> Result<Option<NodeId>, Diagnostic> {
        let mut run = Run::reference(self, graph, input)?;
        run.sought = Some(Sought { shape, id, found: OnceLock::new() });
        let found = |run: &Run| run.sought.as_ref().and_then(|sought| sought.found.get().copied());
        let mut derived = self.begin();
        let mut kernels = vec![Collector::default(); self.threads];
        self.run_phase(&run, &mut kernels, &mut derived);
        while run.phase + 1 < graph.phases() && !derived.has_failed() && found(&run).is_none() {
            self.next_phase(&mut run, &mut derived, &[], true);
            self.run_phase(&run, &mut kernels, &mut derived);
        }
        run.judge(Outcome { terminals: 0, ..derived.outcome }, derived.faults)?;
        Ok(found(&run))
    }

    /// Each attr's value on the first initial shape, and whether another has a different one.
    pub fn attr_values(
        &self,
        graph: &Graph,
        input: &Input,
    ) -> Result<Vec<(Value, bool)>, Diagnostic> {
        if input.shapes.is_empty() {
            return Ok(graph.attrs().iter().map(|attr| (attr.ty.zero(), false)).collect());
        }
        let no_kernels = Program::default();
        Ok(Run::new(self, graph, &no_kernels, &RunCache::default(), input)?
            .attrs
            .summary(input.shapes.len()))
    }
}
