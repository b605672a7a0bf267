//! What kernels leave for the host: notes, and shapes that they hand back.

use super::Lowering;
use super::matching::Literal;
use super::operators::{Recorder, State};
use crate::formulas::OCCLUDER_WORDS;
use crate::graph::{Expr, NodeId};
use crate::kernel::builder::Traced;
use crate::kernel::{Entry, HandBack, NoteRecord, Sink};

impl Lowering<'_> {
    pub(super) fn sink_words(&self, sink: Sink) -> usize {
        match sink {
            Sink::Occluders => OCCLUDER_WORDS,
            Sink::Notes => NoteRecord::WORDS,
            // All nodes share one queue, since a device has few, and its records fit the node with the most variables.
            Sink::Shapes => {
                let variables = self.hand_backs.values().map(Vec::len).max().unwrap_or(0);
                HandBack::<u32>::fixed_words(self.graph) + variables
            }
        }
    }
}

impl<'b> Recorder<'_, 'b> {
    /// Adds a record, padded with zeros, to the sink's queue.
    pub fn sink(&self, sink: Sink, words: impl IntoIterator<Item = Traced<'b>>) {
        let padded = words.into_iter().chain(std::iter::repeat(Traced::Known(0)));
        let kernel = self.lowering.kernel_for(Entry::sink(sink));
        self.builder.enqueue(kernel, padded.take(self.lowering.sink_words(sink)));
    }

    /// `key` is `None` for `print`.
    pub fn note(&self, node: NodeId, key: Option<&Expr>, value: &Expr, state: &State<'b>) {
        let value = self.evaluate(value, state);
        let ty = NoteRecord::TYPES.iter().position(|&ty| ty == value.ty);
        let shape = &state.shape;
        let record = NoteRecord {
            node: self.literal(Literal::Node(node), node.0),
            initial: shape.initial.0,
            depth: shape.depth.0,
            id: [shape.id.low.0, shape.id.high.0],
            key: key.map_or(Traced::Known(0), |key| self.evaluate(key, state).facets[0]),
            ty: Traced::Known(ty.expect("coverage admits no note of an array") as u32),
            value: value.facets[0],
        };
        self.sink(Sink::Notes, record.into_words());
    }

    /// Returns a shape to the host stage, which takes it into `node`.
    pub fn hand_back(&self, node: NodeId, state: &State<'b>) {
        let live = self.lowering.hand_backs[&node].iter();
        let variables: Vec<_> =
            live.map(|variable| state.variables[variable.index()].facets[0]).collect();
        let keys = state.ancestor_keys.map(|key| key.0);
        let record = HandBack {
            node: self.literal(Literal::Node(node), node.0),
            shape: &state.shape.to_words(),
            uv_trim: &state.uv_trim.to_words(),
            ancestor_keys: &keys[..self.lowering.graph.ancestor_keys().unwrap_or(0)],
            variables: &variables,
        };
        self.sink(Sink::Shapes, record.to_words());
    }
}
