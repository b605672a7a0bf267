//! The records that wait in the host's memory: those from the host stage, and those taken out of jammed
//! queues. The newest go back first, so a derivation that is too wide for the device runs depth first.

use graftal_core::diagnostic::Diagnostic;

use crate::Device;
use crate::compile::{Compiled, Network, working_fields};
use crate::device::Command;
use crate::layout::{QUAD, Queue};

/// A derivation that ends leaves a few queues' worth in the backlog for each level that it is too wide.
/// One that leaves this much is multiplying without end.
const RUNAWAY_RECORDS: usize = 1 << 24;
const RUNAWAY_WORDS: usize = 1 << 28;

/// Words for the records buffer, each with its offset.
pub(super) type Feed = Vec<(usize, Vec<u32>)>;

pub(crate) struct Backlog {
    /// For each queue that launches serve, the words of a record and the records.
    queues: Vec<(usize, Vec<u32>)>,
    /// The records and words that came from the host stage, or had been held.
    seeded: [usize; 2],
}

impl Backlog {
    pub fn new(network: &Network) -> Self {
        let served = network.queue_specs[..network.served].iter();
        let queues = served.map(|queue_spec| (queue_spec.queue.quads as usize * QUAD, Vec::new()));
        Self { queues: queues.collect(), seeded: [0; 2] }
    }

    /// Adds `count` records of a kernel, without their queries.
    pub(super) fn add(&mut self, compiled: &Compiled, kernel: usize, count: usize, words: &[u32]) {
        let Some(entrance) = compiled.network.entrances[kernel] else { return };
        let kernel = &compiled.program.kernels[kernel];
        let fields = kernel.fields.len();
        let kept = working_fields(kernel);
        let (width, waiting) = &mut self.queues[entrance.queue_spec];
        for record in 0..count {
            let end = waiting.len() + *width;
            waiting.extend(entrance.prefix.iter().chain(&words[record * fields..][..kept]));
            waiting.resize(end, 0);
        }
        self.seeded[0] += count;
        self.seeded[1] += count * *width;
    }

    /// What it has now does not count as runaway.
    pub(super) fn note_seeds(&mut self) {
        self.seeded = [self.records().sum(), self.words()];
    }

    pub(super) fn records(&self) -> impl Iterator<Item = usize> {
        self.queues.iter().map(|(width, words)| words.len() / width)
    }

    pub(super) fn words(&self) -> usize {
        self.queues.iter().map(|(_, words)| words.len()).sum()
    }

    pub(super) fn bytes(&self) -> u64 {
        (self.words() * size_of::<u32>()) as u64
    }

    pub(super) fn is_empty(&self) -> bool {
        self.words() == 0
    }

    pub(super) fn is_runaway(&self) -> bool {
        self.records().sum::<usize>() > self.seeded[0] + RUNAWAY_RECORDS
            || self.words() > self.seeded[1] + RUNAWAY_WORDS
    }

    /// Fills empty queues to half their capacity, or after a jam to less, so that the next comes later.
    pub(super) fn feed(&mut self, queues: &mut [Queue], sparingly: bool) -> Feed {
        let mut feed = Feed::new();
        for (queue, (width, waiting)) in
            queues.iter_mut().zip(&mut self.queues).filter(|(_, (_, waiting))| !waiting.is_empty())
        {
            let share = (queue.capacity / if sparingly { 32 } else { 2 }).max(queue.batch_records);
            let words = waiting.split_off(waiting.len().saturating_sub(share as usize * *width));
            queue.head = 0;
            queue.count = (words.len() / *width) as u32;
            feed.push((queue.base as usize * QUAD, words));
        }
        feed
    }

    /// Copies all that the queues hold.
    pub(super) fn take_back<D: Device>(
        &mut self,
        device: &mut D,
        records: &D::Buffer,
        queues: &[Queue],
    ) -> Result<(), Diagnostic> {
        for (half, words) in download(device, records, queues)?.into_iter().enumerate() {
            self.queues[half / 2].1.extend(words);
        }
        Ok(())
    }
}

/// The records of each queue in two parts: up to the end of its ring, and from the start.
pub(super) fn download<D: Device>(
    device: &mut D,
    records: &D::Buffer,
    queues: &[Queue],
) -> Result<Vec<Vec<u32>>, Diagnostic> {
    let ranges = queues.iter().flat_map(|queue| {
        let offset = |slot: u32| (queue.base + slot * queue.quads) as usize * QUAD;
        let end = queue.head + queue.count;
        [
            offset(queue.head)..offset(end.min(queue.ring)),
            offset(0)..offset(end.saturating_sub(queue.ring)),
        ]
    });
    let commands: Vec<Command<D>> =
        ranges.map(|range| Command::Download { from: records, range }).collect();
    device.execute(&commands)
}
