//! Takes in what kernels return to the host stage: notes, and shapes that they hand back.

use std::sync::Arc;

use graftal_core::arith::Float;
use graftal_core::formulas::Shape;
use graftal_core::graph::{NodeId, Operator, Type, Value};
use graftal_core::kernel::{HandBack, NoteRecord, Sink};
use graftal_core::mesh::{Geometry, MeshId};
use graftal_core::scene::Note;

use super::{Host, Output, PhaseOutput, Run};
use crate::interpreter::{Pending, with_one_nan};
use crate::shape::{Defaults, HostShape, Lineage};

/// A note stays in memory, so it counts as this many steps. A runaway recursion that reports then meets the limit on
/// steps before it has filled the memory.
pub const NOTE_STEPS: u64 = 4;

/// Turns words back into values.
#[derive(Default)]
pub(super) struct Decoder {
    /// A copy of the run's later texts; see [`Words::text`](crate::words::Words::text).
    texts: Vec<Arc<str>>,
    /// Those of the last shape. Neighbours in a queue mostly agree in them, and then share one allocation.
    inherited: Option<Defaults>,
    uv_words: Vec<u32>,
}

impl Decoder {
    fn value(&mut self, run: &Run, ty: Type, word: u32) -> Value {
        match ty {
            Type::Text => Value::Text(run.words.text(word, &mut self.texts)),
            Type::Bool => Value::Bool(word != 0),
            _ => Value::Float(Float(word)),
        }
    }

    fn note(&mut self, run: &Run, record: &[u32]) -> Note {
        let NoteRecord { node, initial, depth, id: [low, high], key, ty, value } =
            NoteRecord::from_words(record);
        let has_key = matches!(run.graph.node(NodeId(node)).operator, Operator::Report(_));
        Note {
            initial,
            order: (depth, u64::from(high) << 32 | u64::from(low), node),
            key: has_key.then(|| run.words.text(key, &mut self.texts)),
            value: with_one_nan(self.value(run, NoteRecord::TYPES[ty as usize], value)),
        }
    }

    fn shape(&mut self, run: &Run, record: &[u32]) -> Pending {
        let record = HandBack::from_words(run.graph, record);
        let node = NodeId(record.node);
        let shape = Shape::from_words(|word| record.shape[word]);
        let mut inherited = self.inherited.take().unwrap_or_else(|| Defaults::of(run.graph));
        // A variable that is not live at the node keeps whatever value an earlier shape had.
        for (&variable, &word) in
            run.program.handed_back_variables(node).iter().zip(record.variables)
        {
            let value = self.value(run, run.graph.variables()[variable.index()].ty, word);
            inherited.variables.set(variable, value);
        }
        if self.uv_words != record.uv_trim {
            record.uv_trim.clone_into(&mut self.uv_words);
            let mut words = record.uv_trim.iter();
            inherited.uv_trim.edit(|state| {
                state.visit(|number| *number = Float(words.next().copied().unwrap_or(0)))
            });
        }
        let Defaults { variables, uv_trim } = self.inherited.insert(inherited).clone();
        // Kernels pad the keys with zeros.
        let keys = record.ancestor_keys;
        let lineage = keys
            .iter()
            .rposition(|&key| key != 0)
            .map(|last| Arc::new(Lineage { keys: keys[..=last].to_vec(), ancestors: Vec::new() }));
        let shape = HostShape {
            geometry: Geometry::Shared(MeshId((shape.mesh.0 >> 24) as u8)),
            shape,
            variables,
            uv_trim,
            lineage,
        };
        Pending { node, shape, turns: None }
    }
}

impl Output<'_> {
    /// Takes one record from the queue of a sink.
    pub fn take_record(&mut self, run: &Run, sink: Sink, record: &[u32]) {
        match sink {
            Sink::Occluders => self.push_occluder(std::array::from_fn(|word| record[word])),
            Sink::Notes => {
                self.notes.push(self.decoder.note(run, record));
                self.steps += NOTE_STEPS;
                self.unreported_bytes += size_of::<Note>() as u64;
            }
            Sink::Shapes => {
                let pending = self.decoder.shape(run, record);
                let initial = pending.shape.shape.initial.0 as usize;
                if !run.is_neighbour(initial) || run.neighbour_enters(initial, pending.node) {
                    self.keep(run, pending);
                }
                self.stats.handed_back += 1;
            }
        }
    }
}

impl Host {
    /// Takes the records that a device has left in a sink. The next [`run_phase`](Self::run_phase) derives the shapes
    /// among them.
    pub fn take_records<'r>(
        &self,
        run: &Run,
        derived: &mut PhaseOutput,
        sink: Sink,
        records: impl Iterator<Item = &'r [u32]>,
    ) {
        let started = std::time::Instant::now();
        let mut output = Output::new(&self.spare);
        records.for_each(|record| output.take_record(run, sink, record));
        output.stats.host_stage += started.elapsed();
        output.finish(derived);
    }
}
