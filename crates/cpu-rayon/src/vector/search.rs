//! Answers the queries of a whole batch.
//!
//! One query at a time, a walk down the tree mostly waits for branches that were guessed wrong. Here all go down
//! together, a level at a time, as a list of pairs of a query and a node; one comparison of vectors tests all the
//! node's children. The pairs that reach a box wait until they fill a batch of the trials' kernel.

use fearless_simd::prelude::*;
use fearless_simd::{i32x16, mask32x16, u32x16};
use graftal_core::formulas::{BODY_WORDS, NOTHING, OCCLUDER_WORDS, QueryRecord};
use graftal_core::graph::Relation;
use graftal_core::kernel::{self, KernelId, TRIAL_WORDS};

use super::InstructionSet;
use super::code::LazyKernel;
use super::columns::{LANES, LINE};
use super::execute::Machine;
use graftal_host::occluders::{Extent, Occluders, Tree, WIDTH};
use graftal_host::stage::{Kernels, Output, Run};

/// A level's list is worked off when it has this many pairs, which bounds it however much a query meets.
const PAIRS: usize = 1024;

const STARTS: usize = 1024;

/// The labels and ranks, and their [start](Tree::start_for).
type Start = ([i32; 4], (usize, [Option<u32>; 2]));

pub(super) type Row = [u32; OCCLUDER_WORDS];

/// For each pair, its query and its node or leaf.
#[derive(Clone)]
struct Pairs {
    queries: [u32; PAIRS + LINE],
    nodes: [u32; PAIRS + LINE],
    count: usize,
    done: usize,
}

pub(super) struct Searcher {
    trials: Machine,
    /// By level; the leaves first.
    pairs: Vec<Pairs>,
    sought: Vec<Extent>,
    /// Where the queries with some labels and ranks start.
    starts: [Option<Start>; STARTS],
    /// For each pair in the trials' queue, its query and whether a trial has decided it.
    tried: Vec<(u32, bool)>,
}

impl Searcher {
    pub fn new(instruction_set: InstructionSet) -> Self {
        let mut trials = Machine::new(
            instruction_set,
            kernel::trial_kernels().iter().map(LazyKernel::compiled).collect(),
        );
        trials.open_phase(0);
        Self { trials, pairs: Vec::new(), sought: Vec::new(), starts: [None; _], tried: Vec::new() }
    }

    /// For another tree.
    pub fn forget(&mut self) {
        self.starts.fill(None);
    }

    #[inline(always)]
    pub fn answer<S: Simd>(
        &mut self,
        simd: S,
        rows: &[Row],
        run: &Run,
        output: &mut Output,
    ) -> [u32; LANES] {
        let occluders = &run.occluders;
        let mut answers = [NOTHING; LANES];
        let Some(tree) = occluders.tree().filter(|tree| !tree.order.is_empty()) else {
            return answers;
        };
        let top = tree.levels.len();
        self.pairs.resize(top + 1, Pairs { queries: [0; _], nodes: [0; _], count: 0, done: 0 });
        self.sought.clear();
        for (lane, row) in rows.iter().enumerate() {
            let query = QueryRecord::from_words(|word| row[word]);
            let sought = occluders.sought_by(&query);
            self.sought.push(sought);
            // A neighbour that takes no part in this phase ends here, and needs no answer.
            let shape = query.initial.0 as usize;
            if run.input.neighbours.as_ref().is_some_and(|all| !all.is_derived_in(shape, run.phase))
            {
                continue;
            }
            if query.asks(Relation::Distance).get() {
                answers[lane] = occluders.answer(&query);
                continue;
            }
            let numbers = [sought.low[3], sought.high[3], sought.low[4], sought.high[4]];
            let start = &mut self.starts
                [numbers[2].wrapping_add(numbers[0].wrapping_mul(331)) as usize % STARTS];
            start.take_if(|(known, _)| *known != numbers);
            let (_, (level, nodes)) =
                *start.get_or_insert_with(|| (numbers, tree.start_for(&sought)));
            let first = &mut self.pairs[level + 1];
            for node in nodes {
                (first.queries[first.count], first.nodes[first.count]) =
                    (lane as u32, node.unwrap_or(0));
                first.count += usize::from(node.is_some());
            }
        }
        let mut level = 1;
        while level <= top {
            if level == 0 {
                self.measure(rows, occluders, tree, &mut answers);
                self.run_trials(rows, &mut answers, run, output);
                level = 1;
            } else if self.pairs[level].done == self.pairs[level].count {
                (self.pairs[level].done, self.pairs[level].count) = (0, 0);
                level += 1;
            } else {
                self.descend(simd, tree, level, &answers);
                level -= 1;
            }
        }
        answers
    }

    /// Fills the list below `level`, which is empty.
    #[inline(always)]
    fn descend<S: Simd>(&mut self, simd: S, tree: &Tree, level: usize, answers: &[u32; LANES]) {
        let [below, own] = &mut self.pairs[level - 1..=level] else { return };
        let nodes = &tree.levels[level - 1];
        let children = u32x16::from_fn(simd, |child| child as u32);
        let mut done = own.done;
        let mut count = 0;
        while done < own.count && count < PAIRS {
            let query = own.queries[done];
            let index = own.nodes[done];
            let node = &nodes[index as usize];
            let sought = &self.sought[query as usize];
            let mut meets = mask32x16::splat(simd, answers[query as usize] != 0);
            for which in 0..sought.low.len() {
                meets &= i32x16::load_array(simd, node.low[which]).simd_le(sought.high[which]);
                meets &= i32x16::load_array(simd, node.high[which]).simd_ge(sought.low[which]);
            }
            u32x16::splat(simd, query).store_slice(&mut below.queries[count..][..LINE]);
            (children + index * WIDTH as u32)
                .compress(meets)
                .store_slice(&mut below.nodes[count..][..LINE]);
            done += 1;
            count += meets.to_bitmask().count_ones() as usize;
        }
        own.done = done;
        below.count = count;
    }

    /// Empties the list of leaves.
    #[inline(always)]
    fn measure(
        &mut self,
        rows: &[Row],
        occluders: &Occluders,
        tree: &Tree,
        answers: &mut [u32; LANES],
    ) {
        let leaves = &mut self.pairs[0];
        let count = std::mem::take(&mut leaves.count);
        // Without a branch, the occluders of many pairs are on their way from memory at once.
        let mut kept = 0;
        for pair in 0..count {
            let lane = leaves.queries[pair];
            let number = tree.order[leaves.nodes[pair] as usize];
            (leaves.queries[kept], leaves.nodes[kept]) = (lane, number);
            let row = &rows[lane as usize];
            kept += usize::from(
                QueryRecord::from_words(|word| row[word])
                    .concerns(&occluders.occluder(number))
                    .get(),
            );
        }
        for (&lane, &number) in leaves.queries[..kept].iter().zip(&leaves.nodes) {
            let row = &rows[lane as usize];
            let answer = &mut answers[lane as usize];
            let query = QueryRecord::from_words(|word| row[word]);
            let occluder = occluders.occluder(number);
            if *answer == 0 {
                continue;
            }
            if !occluder.is_box() {
                *answer = occluders.measure(&query, &occluder).min(*answer);
                continue;
            }
            let mut record = [self.tried.len() as u32; TRIAL_WORDS];
            record[..BODY_WORDS].copy_from_slice(&row[..BODY_WORDS]);
            record[BODY_WORDS..2 * BODY_WORDS]
                .copy_from_slice(&occluders.body_for(&query, &occluder).to_words());
            record[2 * BODY_WORDS] = query.code.0;
            self.trials.accept(KernelId(0), &record);
            self.tried.push((lane, false));
        }
    }

    fn run_trials(
        &mut self,
        rows: &[Row],
        answers: &mut [u32; LANES],
        run: &Run,
        output: &mut Output,
    ) {
        let steps = output.steps;
        self.trials.run_to_the_end(run, output, |tag| self.tried[tag as usize].1 = true);
        // No shape has come of them.
        output.steps = steps;
        for (lane, decided) in self.tried.drain(..) {
            let row = &rows[lane as usize];
            let answer = &mut answers[lane as usize];
            *answer =
                QueryRecord::from_words(|word| row[word]).verdict(decided.into()).0.min(*answer);
        }
    }
}
