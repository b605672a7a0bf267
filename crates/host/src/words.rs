//! The words that stand for values in the records and occluders of one run.

use std::sync::{Arc, Mutex};

use graftal_core::graph::{Graph, Value};
use graftal_core::kernel::{Facet, Texts};

use crate::lock;

pub struct Words<'a> {
    graph: &'a Graph,
    /// The kernels' texts, which need no lock.
    compiled: &'a Texts,
    /// Those, and the texts that have come up since.
    all: Mutex<Texts>,
}

impl<'a> Words<'a> {
    pub fn new(graph: &'a Graph, compiled: &'a Texts) -> Self {
        Self { graph, compiled, all: Mutex::new(compiled.clone()) }
    }

    /// `None` if kernels have no word for it.
    pub fn of(&self, facet: Facet, value: &Value) -> Option<u32> {
        facet.word(value, self.graph, |text| {
            self.compiled.get(text).unwrap_or_else(|| lock(&self.all).intern(text))
        })
    }

    /// By their words.
    pub fn texts(&self) -> Vec<Arc<str>> {
        lock(&self.all).listed()
    }
}
