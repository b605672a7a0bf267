//! The schedulers' buffers. One holds the workgroups' slabs and then all rings; it starts small, grows
//! when batches are refused, and is shared out by how much has passed through each queue.

use graftal_core::diagnostic::Diagnostic;

use super::Loaded;
use crate::device::Command;
use crate::growing::Growing;
use crate::layout::{QUAD, Queue};
use crate::{Device, Tuning};

/// The words beyond the rings' least sizes, at first.
const FIRST_SPARE_WORDS: usize = 1 << 21;
const GROWTH: usize = 4;

pub(crate) struct Memory<D: Device> {
    /// Control, constants, tallies, faults, the size of a launch or the flows, and ready flags.
    small: [Growing<D>; 6],
    records: Growing<D>,
    /// The quads of all slabs together.
    pub(super) slab_quads: u32,
    spare_words: usize,
    /// The most that `spare_words` can be with the present rings.
    room_words: usize,
}

impl<D: Device> Default for Memory<D> {
    fn default() -> Self {
        Self {
            small: [(); 6].map(|()| Growing::default()),
            records: Growing::default(),
            slab_quads: 0,
            spare_words: FIRST_SPARE_WORDS,
            room_words: 0,
        }
    }
}

impl<D: Device> Memory<D> {
    pub(super) fn bytes(&self) -> u64 {
        (self.small.iter().chain([&self.records]).map(Growing::words).sum::<usize>()
            * size_of::<u32>()) as u64
    }

    pub(super) fn records(&self) -> &D::Buffer {
        self.records.buffer().expect("the queues have been laid out")
    }

    pub(super) fn can_grow(&self, tuning: Tuning) -> bool {
        self.spare_words < self.room_words.min(tuning.spare_queue_words)
    }

    /// The small buffers, with room for these words, and the records.
    pub(super) fn buffers(
        &mut self,
        device: &mut D,
        tuning: Tuning,
        words: [usize; 6],
    ) -> Result<[D::Buffer; 7], Diagnostic> {
        if words.iter().any(|&words| words > tuning.limits.buffer_words) {
            return Err(Diagnostic::error(
                "the attrs of all initial shapes do not fit in one buffer of this device",
            )
            .hint("split the input, or use `--backend cpu`; both give the same terminals"));
        }
        let records = self.records().clone();
        let mut buffer = |index: usize| self.small[index].at_least(device, words[index]);
        Ok([buffer(0)?, buffer(1)?, buffer(2)?, buffer(3)?, buffer(4)?, buffer(5)?, records])
    }

    /// Empty queues, with room for the records that are `waiting` at each if that is allowed.
    pub(super) fn lay_out(
        &mut self,
        device: &mut D,
        tuning: Tuning,
        loaded: &Loaded<D>,
        waiting: &[usize],
    ) -> Result<Vec<Queue>, Diagnostic> {
        let network = &loaded.compiled.network;
        let mut base = self.slab_quads;
        self.room_words = tuning.limits.buffer_words - base as usize * QUAD - network.least_words();
        // A ring is twice the capacity, and is fed to half of that.
        let seeds = |index: usize| {
            waiting.get(index).map_or(0, |records| {
                4 * records * network.queue_specs[index].queue.quads as usize * QUAD
            })
        };
        let seeded: usize = (0..waiting.len()).map(seeds).sum();
        self.spare_words = self.spare_words.max(2 * seeded);
        let spare = self.spare_words.min(self.room_words).min(tuning.spare_queue_words);

        let for_seeds = seeded.min(spare / 2);
        // Of the rest a quarter is shared evenly, for the queues that have not had their turn yet.
        let traffic =
            || {
                loaded.traffic.iter().zip(&network.queue_specs).map(|(&records, queue_spec)| {
                    records as f64 * f64::from(queue_spec.queue.quads)
                })
            };
        let total = traffic().sum::<f64>().max(1.0);
        let even = 0.25 / network.queue_specs.len() as f64;
        let queues = network.queue_specs.iter().zip(traffic()).enumerate().map(
            |(index, (queue_spec, traffic))| {
                let words = (spare - for_seeds) as f64 * (even + 0.749 * traffic / total)
                    + seeds(index) as f64 * for_seeds as f64 / seeded.max(1) as f64;
                let capacity = queue_spec.least_capacity()
                    + (words as usize / (2 * queue_spec.queue.quads as usize * QUAD)) as u32;
                let queue = Queue {
                    base,
                    ring: 2 * capacity,
                    capacity,
                    pace: capacity,
                    ..queue_spec.queue
                };
                base += queue.ring * queue.quads;
                queue
            },
        );
        let queues: Vec<Queue> = queues.collect();
        self.records.at_least(device, tuning.limits.buffer_words - self.room_words + spare)?;
        Ok(queues)
    }

    /// Empty queues that are larger, if that is allowed. The slabs keep their contents.
    pub(super) fn grow(
        &mut self,
        device: &mut D,
        tuning: Tuning,
        loaded: &Loaded<D>,
    ) -> Result<Vec<Queue>, Diagnostic> {
        let old = self.records().clone();
        let old_words = self.records.words();
        self.spare_words *= if self.can_grow(tuning) { GROWTH } else { 1 };
        let queues = self.lay_out(device, tuning, loaded, &[])?;
        if self.records.words() != old_words && self.slab_quads > 0 {
            let range = 0..self.slab_quads as usize * QUAD;
            device.execute(&[Command::Copy {
                from: &old,
                range,
                to: self.records(),
                offset: 0,
            }])?;
        }
        Ok(queues)
    }
}
