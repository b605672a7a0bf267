//! What all workers of one run share.

use std::convert::Infallible;
use std::ops::Range;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, LazyLock, Mutex};
use std::time::{Duration, Instant};

use graftal_core::diagnostic::Diagnostic;
use graftal_core::fault::Cause;
use graftal_core::graph::{Graph, NodeId};
use graftal_core::input::{Input, MAX_INITIAL_SHAPES};
use graftal_core::kernel::Program;
use graftal_core::scene::Terminal;
use graftal_core::trace::{self, Activity};
use rayon::prelude::*;

use super::attrs::{AttrPlan, Attrs, LANES};
use super::inspect::Sought;
use super::progress::Progress;
use super::run_cache::LentCaches;
use super::{Host, RunCache, Table};
use crate::interpreter::{Asker, Evaluator};
use crate::neighbourhood::leads_to_occluder;
use crate::occluders::{Attachments, Occluders};
use crate::words::Words;

/// Fewer values than this are filled in before another thread has woken.
const PARALLEL_VALUES: usize = 4096;

pub struct Run<'a> {
    pub graph: &'a Graph,
    pub program: &'a Program,
    pub input: &'a Input,
    pub table: Table,
    pub(super) attrs: Attrs,
    /// `None` in a run that takes no shortcut.
    cache: Option<&'a RunCache>,
    /// From 0.
    pub phase: u32,
    /// The occluders that earlier phases have left.
    pub occluders: Occluders,
    pub(super) attachments: Mutex<Attachments>,
    pub(super) words: Words<'a>,
    /// The first initial shape that no worker has taken.
    pub(super) unclaimed: AtomicUsize,
    pub(super) terminals: AtomicU64,
    pub(super) steps: AtomicU64,
    /// The memory that meshes, notes and occluders take.
    pub(super) other_bytes: AtomicU64,
    /// By node; empty in a run without neighbours.
    leads_to_occluder: Vec<bool>,
    pub(super) progress: Progress,
    pub(super) sought: Option<Sought>,
    /// The time that the attrs and the table have taken.
    pub(super) preparation: Duration,
}

impl<'a> Run<'a> {
    /// Evaluates the attrs and fills the table.
    pub fn new(
        host: &Host,
        graph: &'a Graph,
        program: &'a Program,
        cache: &'a RunCache,
        input: &'a Input,
    ) -> Result<Self, Diagnostic> {
        Self::start(host, graph, program, Some(cache), input)
    }

    /// A run without kernels and without shortcuts: the oracle.
    pub fn reference(host: &Host, graph: &'a Graph, input: &'a Input) -> Result<Self, Diagnostic> {
        static NO_KERNELS: LazyLock<Program> = LazyLock::new(Program::default);
        Self::start(host, graph, &NO_KERNELS, None, input)
    }

    fn start(
        host: &Host,
        graph: &'a Graph,
        program: &'a Program,
        cache: Option<&'a RunCache>,
        input: &'a Input,
    ) -> Result<Self, Diagnostic> {
        let _span = trace::span(Activity::HostStage, || "evaluate the attrs".into());
        let started = Instant::now();
        let shapes = input.shapes.len();
        if shapes > MAX_INITIAL_SHAPES || shapes * program.columns.len() > i32::MAX as usize {
            return Err(Diagnostic::error(format!(
                "{shapes} initial shapes are too many for one run"
            ))
            .hint("split the input; its parts give the same terminals as the whole"));
        }
        let mut run = Self {
            graph,
            program,
            input,
            table: Table::default(),
            attrs: Attrs::default(),
            cache,
            words: Words::new(graph, &program.texts),
            phase: 0,
            occluders: Occluders::default(),
            attachments: Mutex::default(),
            unclaimed: 0.into(),
            terminals: 0.into(),
            steps: 0.into(),
            other_bytes: 0.into(),
            leads_to_occluder: input
                .neighbours
                .as_ref()
                .map_or(Vec::new(), |_| leads_to_occluder(graph)),
            progress: Progress::default(),
            sought: None,
            preparation: Duration::ZERO,
        };
        match cache {
            _ if shapes == 0 => {}
            Some(cache) => {
                let plan = cache.plan(graph, program, input)?;
                run.attrs = Attrs::evaluate(
                    host,
                    graph,
                    input,
                    plan.attrs.clone(),
                    plan.texts.clone(),
                    Some(&cache.pool),
                )?;
                run.table = plan.table.fill(host, &run);
            }
            None => {
                let plan = Arc::new(AttrPlan::new(graph, input, None)?);
                run.attrs = Attrs::evaluate(host, graph, input, plan, Arc::default(), None)?;
            }
        }
        run.preparation = started.elapsed();
        Ok(run)
    }

    pub(super) fn evaluator(&self, shape: usize) -> Evaluator<'_> {
        Evaluator {
            graph: self.graph,
            initial: &self.input.shapes[shape],
            attrs: self.attrs.row(shape),
            asker: None,
            caches: None,
        }
    }

    pub(super) fn takes_shortcuts(&self) -> bool {
        self.cache.is_some()
    }

    /// For one thread, unless the run takes no shortcut.
    pub(super) fn lend_caches(&self) -> Option<LentCaches<'a>> {
        self.cache.map(|cache| cache.pool.lend(self.graph))
    }

    pub(super) fn unclaimed_shapes(&self) -> usize {
        self.input.shapes.len().saturating_sub(self.unclaimed.load(Relaxed))
    }

    /// For the queries of `node`.
    pub(super) fn asker(&self, node: NodeId) -> Asker<'_> {
        Asker {
            node,
            occluders: &self.occluders,
            shapes: &self.input.shapes,
            words: &self.words,
            neighbours: self.input.neighbours.as_deref(),
        }
    }

    /// The limit that is passed by this many terminals and attribute records, and this many bytes of other things.
    pub fn excess(&self, records: u64, other_bytes: u64) -> Option<Cause> {
        let limits = &self.input.limits;
        let records_per_terminal = 1 + self.graph.attribute_records_per_terminal() as u64;
        if records > limits.max_terminals.saturating_mul(records_per_terminal) {
            Some(Cause::TooManyTerminals)
        } else {
            let bytes = records * size_of::<Terminal>() as u64 + other_bytes;
            (bytes > limits.max_bytes).then_some(Cause::TooMuchMemory)
        }
    }

    /// Whether the initial shape at this index is only there to be seen by queries.
    #[inline]
    pub(super) fn is_neighbour(&self, shape: usize) -> bool {
        self.input.neighbours.as_ref().is_some_and(|neighbours| shape >= neighbours.first())
    }

    /// Whether a shape that descends from this neighbour can still leave an occluder that is needed.
    pub(super) fn neighbour_enters(&self, shape: usize, node: NodeId) -> bool {
        let phase = self.graph.node(node).phase;
        self.leads_to_occluder[node.index()]
            && self.input.neighbours.as_ref().is_some_and(|all| all.is_derived_in(shape, phase))
    }
}

impl Host {
    /// Calls `fill` with each block of shapes and their rows, which are `width` words each.
    pub(super) fn fill_blocks(
        &self,
        words: &mut [u32],
        width: usize,
        fill: impl Fn(Range<usize>, &mut [u32]) + Sync,
    ) {
        let Ok(()) = self.fill_rows::<_, Infallible>(words, width * LANES, |block, rows| {
            fill(block * LANES..block * LANES + rows.len() / width, rows);
            Ok(())
        });
    }

    /// Calls `fill` with each row's index and values. The error is that of the first row that fails.
    pub(super) fn fill_rows<T: Send, E: Send>(
        &self,
        values: &mut [T],
        width: usize,
        fill: impl Fn(usize, &mut [T]) -> Result<(), E> + Sync,
    ) -> Result<(), E> {
        let failure = |(index, row): (usize, &mut [T])| fill(index, row).err();
        let width = width.max(1);
        let failed = match (values.len() >= PARALLEL_VALUES).then(|| self.pool()).flatten() {
            Some(pool) => {
                pool.install(|| values.par_chunks_mut(width).enumerate().find_map_first(failure))
            }
            None => values.chunks_mut(width).enumerate().find_map(failure),
        };
        failed.map_or(Ok(()), Err)
    }
}
