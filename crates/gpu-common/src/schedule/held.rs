//! The records that wait in the host's memory for a later phase or for their answers, and those of the sinks.

use graftal_core::kernel::{KernelId, Program, Sink};
use graftal_host::stage::{Collector, Kernels};

use crate::compile::{Compiled, Entrance};
use crate::layout::QUAD;

/// A kernel, how many records, and their words.
pub(super) type Records = (usize, usize, Vec<u32>);

#[derive(Default)]
pub(super) struct Held(Collector);

impl Held {
    pub fn bytes(&self) -> u64 {
        self.0.records.iter().map(|(_, words)| size_of_val(&words[..]) as u64).sum()
    }

    pub fn add(&mut self, (kernel, count, mut words): Records) {
        let records = &mut self.0.records;
        records.resize(records.len().max(kernel + 1), (0, Vec::new()));
        records[kernel].0 += count;
        records[kernel].1.append(&mut words);
    }

    /// Adds the words of a holding queue.
    pub fn sort_in(&mut self, compiled: &Compiled, queue_spec: usize, words: &[u32]) {
        let Compiled { program, network, .. } = compiled;
        let is_own = |hold: Entrance| hold.queue_spec == queue_spec && hold.prefix.is_none();
        let owner = network.holds.iter().position(|hold| hold.is_some_and(is_own));
        for record in words.chunks(network.queue_specs[queue_spec].queue.quads as usize * QUAD) {
            let (kernel, fields) = match owner {
                Some(kernel) => (KernelId::new(kernel), record),
                None => (KernelId(record[0]), &record[1..]),
            };
            self.0.accept(kernel, &fields[..program.kernel(kernel).fields.len()]);
        }
    }

    /// Takes out the records that may run in this phase.
    pub fn take_due(&mut self, program: &Program, phase: u32) -> Vec<Records> {
        let all = self.0.records.iter_mut().zip(&program.kernels).enumerate();
        all.filter(|(_, ((count, _), kernel))| {
            *count > 0 && kernel.phase <= phase && kernel.sink().is_none()
        })
        .map(|(kernel, ((count, words), _))| (kernel, std::mem::take(count), std::mem::take(words)))
        .collect()
    }

    /// Takes out the words of a sink's records, and tells how many each record has.
    pub fn take_sink(&mut self, program: &Program, sink: Sink) -> (Vec<u32>, usize) {
        let mut all = self.0.records.iter_mut().zip(&program.kernels);
        match all.find(|(_, kernel)| kernel.sink() == Some(sink)) {
            Some((records, kernel)) => (std::mem::take(records).1, kernel.fields.len()),
            None => (Vec::new(), 1),
        }
    }
}
