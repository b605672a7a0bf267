//! One call's initial shapes with their attrs, from which the input of any chunk is made.

use std::sync::Arc;

use graftal_core::diagnostic::{Diagnostic, counted};
use graftal_core::graph::{Graph, Operator};
use graftal_core::input::{InitialShape, Input, Limits, Watcher};
use graftal_core::scene::Terminal;
use graftal_import::attrs::Bindings;

use crate::{Options, Shapes};

/// A module with its parameters, in the last two strings.
pub(crate) const MODULE_BYTES: u64 = 32;

pub(crate) struct Job<'a> {
    pub graph: Arc<Graph>,
    pub shapes: &'a Shapes,
    pub options: &'a Options,
    /// Those of the options, within the budget.
    pub limits: Limits,
    /// About the properties.
    pub warnings: Vec<Diagnostic>,
    bindings: Bindings,
}

pub(crate) fn has_lsystem(graph: &Graph) -> bool {
    graph.has(|operator| matches!(operator, Operator::Strings(_)))
}

impl<'a> Job<'a> {
    pub(crate) fn new(
        graph: &Arc<Graph>,
        shapes: &'a Shapes,
        options: &'a Options,
    ) -> Result<Self, Diagnostic> {
        let mut warnings = Vec::new();
        let bindings = Bindings::new(
            graph.attrs(),
            &shapes.footprints,
            &options.attr_settings,
            &mut warnings,
        )?;
        let mut limits = options.limits;
        if has_lsystem(graph) {
            // Strings are counted before they are made, so these limits keep them within the budget.
            limits.max_modules = limits.max_modules.min(limits.max_bytes / MODULE_BYTES);
            let terminals = limits.max_bytes / size_of::<Terminal>() as u64;
            limits.max_terminals = limits.max_terminals.min(terminals);
        }
        Ok(Self { graph: graph.clone(), shapes, options, limits, warnings, bindings })
    }

    /// Whether a terminal can have an asset or a texture.
    pub(crate) fn reads_files(&self) -> bool {
        self.graph.has_assets() || !self.graph.materials().is_empty()
    }

    /// Tells where limits come from that the budget has lowered.
    pub(crate) fn note_on_budget(&self) -> Option<Diagnostic> {
        (self.limits != self.options.limits).then(|| {
            Diagnostic::error(format!(
                "the memory budget allows {} and {}",
                counted(self.limits.max_modules, "module"),
                counted(self.limits.max_terminals, "terminal")
            ))
            .hint("if the L-system has passed one of these, raise the budget")
        })
    }

    /// All initial shapes, in the order in which they were given.
    pub(crate) fn whole(&self) -> Input {
        let indices = Vec::from_iter(0..self.shapes.len());
        let input = self.input(self.shapes.footprints.all_shapes(), &indices);
        Input { watcher: self.options.watcher.clone(), ..input }
    }

    /// The initial shapes at these indices, unwatched.
    pub(crate) fn part(&self, indices: &[usize]) -> Input {
        self.input(self.shapes.footprints.shapes(indices), indices)
    }

    fn input(&self, shapes: Arc<[InitialShape]>, indices: &[usize]) -> Input {
        Input {
            shapes,
            overrides: self.bindings.overrides(&self.shapes.footprints, indices),
            seed: self.options.seed,
            limits: self.limits,
            neighbours: None,
            cancel: self.options.cancel.clone(),
            watcher: Watcher::default(),
        }
    }
}
