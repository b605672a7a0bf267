//! The words that stand for values in the records and occluders of one run.

use std::sync::{Arc, Mutex};

use graftal_core::graph::{Graph, Value};
use graftal_core::kernel::{Facet, Texts};

use crate::lock;

pub struct Words<'a> {
    graph: &'a Graph,
    /// The kernels' texts, which need no lock.
    compiled: &'a Texts,
    /// The texts that have come up since. Their words follow those of the kernels' texts.
    later: Mutex<Texts>,
}

impl<'a> Words<'a> {
    pub fn new(graph: &'a Graph, compiled: &'a Texts) -> Self {
        Self { graph, compiled, later: Mutex::default() }
    }

    /// `None` if kernels have no word for it.
    pub fn of(&self, facet: Facet, value: &Value) -> Option<u32> {
        facet.word(value, self.graph, |text| {
            let first_later = self.compiled.listed().len() as u32;
            self.compiled.get(text).unwrap_or_else(|| first_later + lock(&self.later).intern(text))
        })
    }

    /// By their words.
    pub fn texts(&self) -> Vec<Arc<str>> {
        [self.compiled.listed(), lock(&self.later).listed()].concat()
    }

    /// The text that `word` stands for. `later` is the caller's copy of the texts that need the lock, which is taken
    /// only to add to that copy.
    pub fn text(&self, word: u32, later: &mut Vec<Arc<str>>) -> Arc<str> {
        let compiled = self.compiled.listed();
        let Some(index) = (word as usize).checked_sub(compiled.len()) else {
            return compiled[word as usize].clone();
        };
        if index >= later.len() {
            later.extend_from_slice(&lock(&self.later).listed()[later.len()..]);
        }
        later[index].clone()
    }
}
