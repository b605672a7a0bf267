//! Runs one batch through one kernel.
//!
//! Values are computed for all lanes, also for those that are switched off and hold stale words.
//! Only the instructions with an effect look at the mask.

use std::sync::Arc;

use fearless_simd::prelude::*;
use fearless_simd::u32x16;
use graftal_core::arith::{Binary, Unary};
use graftal_core::fault::Fault;
use graftal_core::formulas::{OCCLUDER_WORDS, QueryRecord};
use graftal_core::graph::NodeId;
use graftal_core::kernel::{KernelId, Sink};
use graftal_core::scene::{TERMINAL_WORDS, Terminal};

use super::InstructionSet;
use super::code::{Code, Instruction, LazyKernel, Op};
use super::columns::{Banks, Column, Columns, LANES, LINE, LINES, Mask, STRIDE, columns};
use super::queues::{Batch, Parcel, Queues};
use super::search::Searcher;
use super::{emit, lanes};

use graftal_host::stage::{Kernels, Output, Run};

/// The word of a terminal that names its initial shape.
const SHAPE_WORD: usize = std::mem::offset_of!(Terminal, shape_and_mesh) / size_of::<u32>();

/// One thread's registers and queues.
pub(super) struct Machine {
    instruction_set: InstructionSet,
    code: Arc<[LazyKernel]>,
    registers: Columns,
    queues: Queues,
    /// For each open block, the mask around it and, in a loop, the next turn.
    blocks: Vec<(Mask, u32)>,
    /// Made for the first query.
    searcher: Option<Box<Searcher>>,
    /// Whether terminals are stored in the ordinary way, and not streamed past the cache.
    keeps_in_cache: bool,
}

impl Machine {
    pub fn new(instruction_set: InstructionSet, code: Arc<[LazyKernel]>) -> Self {
        let registers = columns(1);
        let queues = Queues::new(code.iter().map(|code| code.fields));
        Self {
            instruction_set,
            code,
            registers,
            queues,
            blocks: Vec::new(),
            searcher: None,
            keeps_in_cache: false,
        }
    }

    /// Lets a kernel take this many full batches in a row.
    pub fn with_streak(mut self, batches: usize) -> Self {
        self.queues.streak = batches;
        self
    }

    /// One with the same code and empty queues, for a thread that generates small chunks by itself.
    pub fn for_chunks(&self) -> Self {
        let machine = Self::new(self.instruction_set, self.code.clone());
        Self { keeps_in_cache: true, ..machine.with_streak(self.queues.streak) }
    }

    pub fn open_phase(&mut self, phase: u32) {
        self.queues.open(|queue| self.code[queue].phase <= phase);
    }

    #[inline(never)]
    fn dispatch(&mut self, batch: &Batch, run: &Run, output: &mut Output) {
        fearless_simd::dispatch!(self.instruction_set.level, simd => self.execute(simd, batch, run, output));
    }

    /// Runs all records. Those for a kernel without code go to `take`, by their first word.
    pub fn run_to_the_end(&mut self, run: &Run, output: &mut Output, mut take: impl FnMut(u32)) {
        while let Some(mut batch) = self.queues.pop() {
            if self.code[batch.kernel.index()]
                .code
                .get()
                .is_some_and(|code| code.instructions.is_empty())
            {
                (0..batch.records).for_each(|lane| take(*batch.word(0, lane)));
            } else {
                self.dispatch(&batch, run, output);
            }
            self.queues.release(batch.fields);
        }
    }

    /// Passes each record of a sink's batch to the host stage. Returns the node that the first is for.
    fn return_to_host(
        &mut self,
        sink: Sink,
        mut batch: Batch,
        run: &Run,
        output: &mut Output,
    ) -> NodeId {
        let mut record = vec![0; self.code[batch.kernel.index()].fields];
        // From the last, so that the host stage's stack has the first on top.
        for lane in (0..batch.records).rev() {
            record
                .iter_mut()
                .enumerate()
                .for_each(|(field, word)| *word = *batch.word(field, lane));
            output.take_record(run, sink, &record);
        }
        self.queues.release(batch.fields);
        NodeId(record[0])
    }

    /// Stores a batch of occluders, or fills in the answers of one with queries.
    #[inline(always)]
    fn search<S: Simd>(&mut self, simd: S, batch: &mut Batch, run: &Run, output: &mut Output) {
        let code = &self.code[batch.kernel.index()];
        let mut rows = [[0; OCCLUDER_WORDS]; LANES];
        if code.sink == Some(Sink::Occluders) {
            batch
                .rows(simd, 0, &mut rows)
                .iter()
                .for_each(|&occluder| output.push_occluder(occluder));
        }
        for &[first, field] in &code.queries {
            let searcher =
                self.searcher.get_or_insert_with(|| Box::new(Searcher::new(self.instruction_set)));
            let queries = batch.rows(simd, first, &mut rows);
            let answers = searcher.answer(simd, queries, run, output);
            if let Some(neighbours) = &run.input.neighbours {
                for (lane, (words, &answer)) in queries.iter().zip(&answers).enumerate() {
                    let query = QueryRecord::from_words(|word| words[word]);
                    if neighbours.is_derived_in(query.initial.0 as usize, run.phase) {
                        neighbours.note_query(&query, answer);
                    } else {
                        batch.dropped |= 1 << lane;
                    }
                }
            }
            answers
                .into_iter()
                .enumerate()
                .for_each(|(lane, answer)| *batch.word(field, lane) = answer);
        }
    }
}

impl Kernels for Machine {
    type Parcel = Parcel;

    const TAKES_NEIGHBOURS: bool = true;

    fn begin(&mut self, run: &Run) {
        if run.phase == 0 {
            self.queues.clear();
        }
        self.open_phase(run.phase);
        self.searcher.iter_mut().for_each(|searcher| searcher.forget());
    }

    fn accept(&mut self, kernel: KernelId, record: &[u32]) {
        self.queues.push_record(kernel, record);
    }

    fn deepest_full_batch(&self) -> Option<NodeId> {
        let code = &self.code[self.queues.deepest_full()?];
        Some(if code.sink.is_some() { NodeId(u32::MAX) } else { code.node })
    }

    fn has_batch(&self) -> bool {
        self.queues.has_batch()
    }

    fn waiting(&self) -> usize {
        self.queues.due_records()
    }

    fn run_batch(&mut self, run: &Run, output: &mut Output) -> Option<NodeId> {
        let mut batch = self.queues.pop()?;
        let code = &self.code[batch.kernel.index()];
        if let Some(sink @ (Sink::Notes | Sink::Shapes)) = code.sink {
            return Some(self.return_to_host(sink, batch, run, output));
        }
        if code.sink.is_some() || !code.queries.is_empty() {
            fearless_simd::dispatch!(self.instruction_set.level, simd => self.search(simd, &mut batch, run, output));
        }
        output.steps += batch.records as u64;
        output.stats.launches += 1;
        output.stats.busy_lanes += batch.records as u64;
        output.stats.lanes += LANES as u64;
        self.dispatch(&batch, run, output);
        self.queues.release(batch.fields);
        Some(self.code[batch.kernel.index()].node)
    }

    fn spare(&mut self, output: &mut Output) -> Option<Parcel> {
        self.queues
            .spare()
            .inspect(|parcel| output.stats.global_queue_bytes += parcel.bytes() as u64)
    }

    fn adopt(&mut self, parcel: Parcel) {
        self.queues.adopt(parcel);
    }

    fn finish(&mut self, run: &Run, output: &mut Output) {
        if run.phase + 1 == run.graph.phases() {
            output.stats.peak_bytes += (self.queues.clear() + size_of_val(&*self.registers)) as u64;
        }
    }
}

#[inline(always)]
fn load<S: Simd>(simd: S, column: Column, line: usize) -> u32x16<S> {
    u32x16::load_array(simd, column.line(line))
}

/// The lanes for which `bits` sets one.
#[inline(always)]
fn gather_mask(bits: impl Fn(usize) -> u64) -> Mask {
    let mut mask = 0;
    for line in 0..LINES {
        mask |= Mask::from(bits(line)) << (line * LINE);
    }
    mask
}

impl Machine {
    #[inline(always)]
    fn execute<S: Simd>(&mut self, simd: S, batch: &Batch, run: &Run, output: &mut Output) {
        let compile = || Code::new(&run.program.kernel(batch.kernel).placed());
        let code = self.code[batch.kernel.index()].code.get_or_init(compile);
        if self.registers.len() < code.registers * STRIDE {
            self.registers = columns(code.registers);
        }
        // SAFETY: there are as many registers as this kernel needs, the batch comes from this
        // kernel's queue, and `Code` makes only registers the results of instructions.
        let banks = unsafe { Banks::new(&mut self.registers, &batch.fields, &code.constants) };
        let mut mask = Mask::MAX >> (LANES - batch.records) & !batch.dropped;
        let mut position = 0;
        while let Some(Instruction { op, result, operands }) = code.instructions.get(position) {
            position += 1;

            // Fills the result from the lines of the operands that it names.
            macro_rules! map {
                (|$($name:ident $index:literal),*| $body:expr) => {{
                    $(let $name = banks.column(operands[$index]);)*
                    banks.fill(*result, #[inline(always)] |line| {
                        $(let $name = load(simd, $name, line);)*
                        $body.to_array()
                    })
                }};
            }
            // An arm for each primitive, so that one jump leads to a loop with no choice left in it.
            macro_rules! arms {
                ([$($unary:ident)*] [$($binary:ident)*] $($others:tt)*) => {
                    match *op {
                        $(Op::Unary(Unary::$unary) => map!(|a 0| lanes::unary(Unary::$unary, a)),)*
                        $(Op::Binary(Binary::$binary) => map!(|a 0, b 1| lanes::binary(Binary::$binary, a, b)),)*
                        $($others)*
                    }
                };
            }
            arms! {
                [Floor Sqrt ToInt ToFloat Mix]
                [Add Sub Mul Div Min Max Less LessEqual Equal IntAdd IntSub IntMul IntLess IntEqual
                 And Or Xor ShiftLeft ShiftRight]
                Op::Select => map!(|truths 0, a 1, b 2| lanes::select(truths, a, b)),
                Op::MulAdd => map!(|a 0, b 1, c 2| lanes::binary(Binary::Add, lanes::binary(Binary::Mul, a, b), c)),
                Op::MixAdd => map!(|a 0, b 1, c 2| (lanes::unary(Unary::Mix, a ^ b) + c)),
                Op::MaxDepth => banks.fill(*result, |_| [run.input.limits.max_depth; LINE]),
                Op::Table(column) => map!(|shapes 0| look_up(&run.table.words, run.table.columns[column as usize], shapes)),
                Op::Parameter(offset) => map!(|rows 0| look_up(&code.parameters, [offset, 1], rows)),
                Op::If { end } => {
                    let chosen = mask & where_true(simd, banks.column(operands[0]));
                    if chosen == 0 {
                        position = end as usize + 1;
                    } else {
                        self.blocks.push((std::mem::replace(&mut mask, chosen), 0));
                    }
                }
                Op::EndIf => (mask, _) = self.blocks.pop().unwrap_or_default(),
                Op::For { next } => {
                    self.blocks.push((mask, 0));
                    position = next as usize;
                }
                Op::Next { body } => {
                    let (around, turn) = self.blocks.pop().unwrap_or_default();
                    let counts = banks.column(operands[0]);
                    mask &= gather_mask(#[inline(always)] |line| load(simd, counts, line).simd_gt(turn).to_bitmask());
                    if mask == 0 {
                        mask = around;
                    } else {
                        banks.fill(operands[1], |_| [turn; LINE]);
                        self.blocks.push((around, turn + 1));
                        output.steps += u64::from(mask.count_ones());
                        position = body as usize;
                    }
                }
                Op::Enqueue { kernel, first } => {
                    self.queues.push_lanes(simd, kernel, &banks, &code.lists[first as usize..], mask);
                }
                Op::Emit { first } => {
                    let mut words = [banks.column(operands[0]); TERMINAL_WORDS];
                    for (column, &word) in words.iter_mut().zip(&code.lists[first as usize..][..TERMINAL_WORDS]) {
                        *column = banks.column(word);
                    }
                    let mut mask = mask;
                    if let Some(neighbours) = &run.input.neighbours {
                        mask &= where_shape_is_below(simd, words[SHAPE_WORD], neighbours.first());
                    }
                    let count = mask.count_ones() as usize;
                    emit::emit(simd, &words, mask, output.pages.page_for(count), self.keeps_in_cache);
                    output.kernel_terminals += count as u64;
                }
                Op::Check => {
                    let failed = mask & !where_true(simd, banks.column(operands[0]));
                    if failed != 0 {
                        report(failed, banks.column(operands[1]), output);
                    }
                }
            }
        }
    }
}

#[inline(always)]
fn where_true<S: Simd>(simd: S, truths: Column) -> Mask {
    gather_mask(
        #[inline(always)]
        |line| lanes::holds(load(simd, truths, line)),
    )
}

/// The lanes whose terminals descend from an initial shape before this index.
#[inline(always)]
fn where_shape_is_below<S: Simd>(simd: S, shapes_and_meshes: Column, end: usize) -> Mask {
    gather_mask(
        #[inline(always)]
        |line| (load(simd, shapes_and_meshes, line) & 0x00ff_ffff).simd_lt(end as u32).to_bitmask(),
    )
}

/// The words of a line of rows, which are mostly all the same one.
#[inline(always)]
fn look_up<S: Simd>(words: &[u32], [start, stride]: [u32; 2], rows: u32x16<S>) -> u32x16<S> {
    // A lane that is switched off may hold any row.
    let word = |row: u32| {
        words.get(start.wrapping_add(row.wrapping_mul(stride)) as usize).copied().unwrap_or(0)
    };
    if stride == 0 || rows.simd_eq(rows[0]).all_true() {
        u32x16::splat(rows.simd, word(rows[0]))
    } else {
        u32x16::from_fn(rows.simd, |lane| word(rows[lane]))
    }
}

#[cold]
fn report(failed: Mask, codes: Column, output: &mut Output) {
    let lanes = (0..LANES).filter(|lane| failed >> lane & 1 != 0);
    output.faults.extend(lanes.map(|lane| Fault::from_code(codes.line(lane / LINE)[lane % LINE])));
}
