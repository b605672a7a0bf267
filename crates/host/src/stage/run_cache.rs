//! What the runs of one compiled graph have in common. A large input is generated in many small runs, one for each
//! chunk, and none of this is worked out again for each.

use std::ops::Deref;
use std::sync::{Arc, Mutex, OnceLock};

use graftal_core::diagnostic::Diagnostic;
use graftal_core::graph::{AttrId, Graph};
use graftal_core::input::Input;
use graftal_core::kernel::{Program, Texts};

use super::attrs::{AttrPlan, Setting, settings};
use super::lock;
use super::table::TablePlan;
use crate::interpreter::{Caches, GraphFacts};

/// A backend keeps one with each graph and program that it compiles, and must use it for no other.
#[derive(Default)]
pub struct RunCache {
    /// That of the last run.
    plan: Mutex<Option<Arc<RunPlan>>>,
    pub(super) pool: CachePool,
}

/// How the attrs and the table are worked out, for inputs with these settings.
pub(super) struct RunPlan {
    settings: Vec<(AttrId, Setting)>,
    pub attrs: Arc<AttrPlan>,
    pub table: TablePlan,
    /// The constants of both column programs.
    pub texts: Arc<Texts>,
}

impl RunCache {
    /// The input has a shape.
    pub(super) fn plan(
        &self,
        graph: &Graph,
        program: &Program,
        input: &Input,
    ) -> Result<Arc<RunPlan>, Diagnostic> {
        let settings = settings(graph, input);
        let mut last = lock(&self.plan);
        if let Some(plan) = last.as_ref().filter(|plan| plan.settings == settings) {
            return Ok(plan.clone());
        }
        let mut texts = Texts::default();
        let attrs = AttrPlan::new(graph, input, Some(&mut texts))?;
        let table = TablePlan::new(graph, program, input, &attrs.common, &mut texts);
        let plan = RunPlan { settings, attrs: Arc::new(attrs), table, texts: Arc::new(texts) };
        Ok(last.insert(Arc::new(plan)).clone())
    }
}

/// The caches of the threads, while no thread is using them.
#[derive(Default)]
pub(super) struct CachePool {
    facts: OnceLock<Arc<GraphFacts>>,
    idle: Mutex<Vec<Caches>>,
}

/// Returns to its pool when it is dropped.
pub(super) struct LentCaches<'a> {
    pool: &'a CachePool,
    caches: Option<Caches>,
}

impl CachePool {
    pub fn lend(&self, graph: &Graph) -> LentCaches<'_> {
        let idle = lock(&self.idle).pop();
        let facts = self.facts.get_or_init(|| Arc::new(GraphFacts::of(graph)));
        let mut caches = idle.unwrap_or_else(|| Caches::new(graph, facts.clone()));
        caches.forget_shapes();
        LentCaches { pool: self, caches: Some(caches) }
    }
}

impl Deref for LentCaches<'_> {
    type Target = Caches;

    fn deref(&self) -> &Caches {
        self.caches.as_ref().expect("only dropping takes them")
    }
}

impl Drop for LentCaches<'_> {
    fn drop(&mut self) {
        lock(&self.pool.idle).extend(self.caches.take());
    }
}
