//! One thread's queues. Each is a stack of full batches, and one batch that is being filled.
//!
//! Taking the newest batch of the deepest queue walks the derivation depth first, a batch at a time,
//! so the queues stay small however large the scene is.

use fearless_simd::prelude::*;
use fearless_simd::{mask32x16, u32x16};
use graftal_core::formulas::OCCLUDER_WORDS;
use graftal_core::kernel::KernelId;

use super::columns::{
    Bank, Banks, Columns, LANES, LINE, LINES, Line, Mask, Operand, STRIDE, columns, line_mask,
};
use super::emit::transpose;
use super::search::Row;

#[derive(Default)]
struct Queue {
    fields: usize,
    full: Vec<Columns>,
    /// Allocated while it holds any record.
    open: Columns,
    open_records: usize,
}

/// A set of queues that knows its first and last member quickly.
struct QueueSet {
    members: Vec<u64>,
    /// Only these count; the others wait for their phase.
    due: Vec<u64>,
}

impl QueueSet {
    fn set(&mut self, queue: usize, member: bool) {
        let word = &mut self.members[queue / 64];
        *word = *word & !(1 << (queue % 64)) | u64::from(member) << (queue % 64);
    }

    fn words(&self) -> impl DoubleEndedIterator<Item = (usize, u64)> {
        self.members
            .iter()
            .zip(&self.due)
            .map(|(members, due)| members & due)
            .enumerate()
            .filter(|&(_, word)| word != 0)
    }

    fn first(&self) -> Option<usize> {
        self.words().next().map(|(index, word)| index * 64 + word.trailing_zeros() as usize)
    }

    fn last(&self) -> Option<usize> {
        self.words().next_back().map(|(index, word)| index * 64 + word.ilog2() as usize)
    }
}

pub(super) struct Batch {
    pub kernel: KernelId,
    pub fields: Columns,
    pub records: usize,
    /// The records of neighbours that go no further.
    pub dropped: Mask,
}

impl Batch {
    /// For each record, the words of an occluder or query that start at the field `first`.
    #[inline(always)]
    pub fn rows<'r, S: Simd>(
        &self,
        simd: S,
        first: usize,
        rows: &'r mut [Row; LANES],
    ) -> &'r [Row] {
        assert!((first + OCCLUDER_WORDS) * STRIDE <= self.fields.len());
        // SAFETY: only the fields that have just been checked are read, and nothing is written.
        let banks = unsafe { Banks::new(&mut [], &self.fields, &[]) };
        for start in (0..OCCLUDER_WORDS).step_by(LINE) {
            let columns = std::array::from_fn(|word| {
                banks.column(Operand::new(Bank::Fields, first + start + word))
            });
            for line in 0..self.records.div_ceil(LINE) {
                for (row, words) in
                    rows[line * LINE..].iter_mut().zip(&transpose(simd, &columns, line))
                {
                    row[start..start + LINE].copy_from_slice(&words.0);
                }
            }
        }
        &rows[..self.records]
    }

    #[inline(always)]
    pub fn word(&mut self, field: usize, lane: usize) -> &mut u32 {
        &mut self.fields[field * STRIDE + lane / LINE].0[lane % LINE]
    }
}

/// Full batches on their way to another thread.
pub struct Parcel(usize, Vec<Columns>);

impl Parcel {
    pub(super) fn bytes(&self) -> usize {
        self.1.iter().map(|batch| batch.len() / STRIDE * LANES * size_of::<u32>()).sum()
    }
}

pub(super) struct Queues {
    queues: Vec<Queue>,
    with_full: QueueSet,
    with_open: QueueSet,
    /// Used batches by their number of fields, the warmest last.
    free: Vec<Vec<Columns>>,
    /// The full batches that a queue may give in a row, before a deeper one has its turn.
    pub streak: usize,
    /// The queue that gave the last, and how many more it may give.
    turn: (usize, usize),
}

impl Queues {
    pub fn new(fields: impl Iterator<Item = usize>) -> Self {
        let queues: Vec<Queue> =
            fields.map(|fields| Queue { fields, ..Queue::default() }).collect();
        let none = || QueueSet { members: vec![0; queues.len().div_ceil(64)], due: Vec::new() };
        let sizes = queues.iter().map(|queue| queue.fields + 1).max().unwrap_or(0);
        let free = vec![Vec::new(); sizes];
        Self { with_full: none(), with_open: none(), free, queues, streak: 1, turn: (0, 0) }
    }

    /// Lets only the queues run that are due.
    pub fn open(&mut self, is_due: impl Fn(usize) -> bool) {
        self.turn = (0, 0);
        self.with_full.due = vec![0; self.with_full.members.len()];
        (0..self.queues.len()).for_each(|queue| {
            self.with_full.due[queue / 64] |= u64::from(is_due(queue)) << (queue % 64)
        });
        self.with_open.due.clone_from(&self.with_full.due);
    }

    /// The deepest queue that has a full batch.
    pub fn deepest_full(&self) -> Option<usize> {
        self.with_full.last()
    }

    pub fn has_batch(&self) -> bool {
        self.with_full.last().or(self.with_open.first()).is_some()
    }

    pub fn due_records(&self) -> usize {
        let is_due = |index: &usize| self.with_full.due[index / 64] >> (index % 64) & 1 != 0;
        let due = (0..self.queues.len()).filter(is_due).map(|index| &self.queues[index]);
        due.map(|queue| queue.full.len() * LANES + queue.open_records).sum()
    }

    /// The deepest full batch. Failing that the shallowest one, whose shapes may fill the others.
    pub fn pop(&mut self) -> Option<Batch> {
        if let Some(deepest) = self.with_full.last() {
            self.turn = match self.turn {
                (last, left @ 1..) if !self.queues[last].full.is_empty() => (last, left - 1),
                _ => (deepest, self.streak - 1),
            };
            let index = self.turn.0;
            let queue = &mut self.queues[index];
            self.with_full.set(index, queue.full.len() > 1);
            return Some(Batch {
                kernel: KernelId::new(index),
                fields: queue.full.pop()?,
                records: LANES,
                dropped: 0,
            });
        }
        let index = self.with_open.first()?;
        self.with_open.set(index, false);
        let Queue { open, open_records, .. } = &mut self.queues[index];
        Some(Batch {
            kernel: KernelId::new(index),
            fields: std::mem::take(open),
            records: std::mem::take(open_records),
            dropped: 0,
        })
    }

    pub fn release(&mut self, fields: Columns) {
        self.free[fields.len() / STRIDE].push(fields);
    }

    fn fresh(&mut self, fields: usize) -> Columns {
        self.free[fields].pop().unwrap_or_else(|| columns(fields))
    }

    fn push_full(&mut self, index: usize, batch: Columns) {
        self.queues[index].full.push(batch);
        self.with_full.set(index, true);
    }

    /// Lets `write` add `count` records to the open batch, from the lane that it is given.
    #[inline(always)]
    fn append(
        &mut self,
        index: usize,
        count: usize,
        write: impl FnOnce(&mut [[Line; STRIDE]], usize),
    ) {
        if self.queues[index].open_records == 0 {
            self.queues[index].open = self.fresh(self.queues[index].fields);
            self.with_open.set(index, true);
        }
        let queue = &mut self.queues[index];
        write(queue.open.as_chunks_mut().0, queue.open_records);
        queue.open_records += count;
        if queue.open_records == LANES {
            queue.open_records = 0;
            let batch = std::mem::take(&mut queue.open);
            self.with_open.set(index, false);
            self.push_full(index, batch);
        }
    }

    pub fn push_record(&mut self, kernel: KernelId, record: &[u32]) {
        self.append(kernel.index(), 1, |batch, lane| {
            for (column, &word) in batch.iter_mut().zip(record) {
                column[lane / LINE].0[lane % LINE] = word;
            }
        });
    }

    /// Adds a record for each lane in `mask`. `values` starts with an operand for each field.
    #[inline(always)]
    pub fn push_lanes<S: Simd>(
        &mut self,
        simd: S,
        kernel: KernelId,
        banks: &Banks,
        values: &[Operand],
        mut mask: Mask,
    ) {
        let index = kernel.index();
        if mask == Mask::MAX {
            let mut batch = self.fresh(self.queues[index].fields);
            for (column, &value) in batch.as_chunks_mut::<STRIDE>().0.iter_mut().zip(values) {
                let source = banks.column(value);
                (0..LINES).for_each(|line| column[line].0 = source.line(line));
            }
            return self.push_full(index, batch);
        }
        while mask != 0 {
            let fitting = lowest_lanes(mask, LANES - self.queues[index].open_records);
            mask ^= fitting;
            self.append(
                index,
                fitting.count_ones() as usize,
                #[inline(always)]
                |batch, mut lane| {
                    for line in (0..LINES).filter(|&line| line_mask(fitting, line) != 0) {
                        let bits = line_mask(fitting, line);
                        let chosen = mask32x16::from_bitmask(simd, bits.into());
                        for (column, &value) in batch.iter_mut().zip(values) {
                            let packed = u32x16::load_array(simd, banks.column(value).line(line))
                                .compress(chosen);
                            packed
                                .store_slice(&mut bytemuck::cast_slice_mut(column)[lane..][..LINE]);
                        }
                        lane += bits.count_ones() as usize;
                    }
                },
            );
        }
    }

    /// The older half of the shallowest full batches, as long as one batch stays.
    pub fn spare(&mut self) -> Option<Parcel> {
        let index = self.with_full.first()?;
        let has_deeper = self.with_full.last() != Some(index);
        let full = &mut self.queues[index].full;
        let given: Vec<Columns> =
            full.drain(..(full.len() + usize::from(has_deeper)) / 2).collect();
        self.with_full.set(index, !full.is_empty());
        (!given.is_empty()).then_some(Parcel(index, given))
    }

    pub fn adopt(&mut self, Parcel(index, batches): Parcel) {
        batches.into_iter().for_each(|batch| self.push_full(index, batch));
    }

    /// Drops whatever a failed run has left, and returns the bytes of all batches.
    pub fn clear(&mut self) -> usize {
        self.open(|_| true);
        while let Some(batch) = self.pop() {
            self.release(batch.fields);
        }
        self.free.iter().flatten().map(|batch| size_of_val(&**batch)).sum()
    }
}

/// The lowest `count` lanes of `mask`, or all that it has.
#[inline(always)]
fn lowest_lanes(mask: Mask, count: usize) -> Mask {
    if mask.count_ones() as usize <= count {
        return mask;
    }
    let below = |lane: usize| mask & ((1 << lane) - 1);
    let steps = (0..LANES.ilog2()).rev().map(|bit| 1 << bit);
    below(steps.fold(0, |lane, step| {
        if below(lane + step).count_ones() as usize <= count { lane + step } else { lane }
    }))
}
