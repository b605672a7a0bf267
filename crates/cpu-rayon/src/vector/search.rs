//! Answers the probes of a whole batch.
//!
//! One probe at a time, a walk down the tree mostly waits for branches that were guessed wrong. Here all go down
//! together, a level at a time, as a list of pairs of a probe and a node; one comparison of vectors tests all the
//! node's children. The pairs that reach a box wait until they fill a batch of the trials' kernel.

use fearless_simd::prelude::*;
use fearless_simd::{i32x16, mask32x16, u32x16};
use graftal_core::graph::Relation;
use graftal_core::kernel::{self, KernelId, TRIAL_WORDS};
use graftal_core::plain::{BODY_WORDS, MARK_WORDS, NOTHING, Probe};

use super::InstructionSet;
use super::code::Code;
use super::columns::{LANES, LINE};
use super::execute::Machine;
use graftal_host::marks::{Extent, Marks, Tree, WIDTH};
use graftal_host::stage::{Kernels, Output, Run};

/// A level's list is worked off when it has this many pairs, which bounds it however much a probe meets.
const PAIRS: usize = 1024;

const STARTS: usize = 1024;

/// The labels and ranks, and their [start](Tree::start_for).
type Start = ([i32; 4], (usize, [Option<u32>; 2]));

pub(super) type Row = [u32; MARK_WORDS];

/// For each pair, its probe and its node or leaf.
#[derive(Clone)]
struct Pairs {
    probes: [u32; PAIRS + LINE],
    nodes: [u32; PAIRS + LINE],
    count: usize,
    done: usize,
}

pub(super) struct Searcher {
    trials: Machine,
    /// By level; the leaves first.
    pairs: Vec<Pairs>,
    sought: Vec<Extent>,
    /// Where the probes with some labels and ranks start.
    starts: [Option<Start>; STARTS],
    /// For each pair in the trials' queue, its probe and whether a trial has settled it.
    tried: Vec<(u32, bool)>,
}

impl Searcher {
    pub fn new(instruction_set: InstructionSet) -> Self {
        let mut trials =
            Machine::new(instruction_set, kernel::trial_kernels().iter().map(Code::new).collect());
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
        let (marks, mut answers) = (&run.marks, [NOTHING; LANES]);
        let Some(tree) = marks.tree().filter(|tree| !tree.order.is_empty()) else { return answers };
        let top = tree.levels.len();
        self.pairs.resize(top + 1, Pairs { probes: [0; _], nodes: [0; _], count: 0, done: 0 });
        self.sought.clear();
        for (lane, row) in rows.iter().enumerate() {
            let probe = Probe::from_words(|word| row[word]);
            let sought = marks.sought_by(&probe);
            self.sought.push(sought);
            if probe.asks(Relation::Distance).get() {
                answers[lane] = marks.answer(&probe);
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
                (first.probes[first.count], first.nodes[first.count]) =
                    (lane as u32, node.unwrap_or(0));
                first.count += usize::from(node.is_some());
            }
        }
        let mut level = 1;
        while level <= top {
            if level == 0 {
                self.measure(rows, marks, tree, &mut answers);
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
        let (nodes, children) =
            (&tree.levels[level - 1], u32x16::from_fn(simd, |child| child as u32));
        let (mut done, mut count) = (own.done, 0);
        while done < own.count && count < PAIRS {
            let (probe, index) = (own.probes[done], own.nodes[done]);
            let (node, sought) = (&nodes[index as usize], &self.sought[probe as usize]);
            let mut meets = mask32x16::splat(simd, answers[probe as usize] != 0);
            for which in 0..sought.low.len() {
                meets &= i32x16::load_array(simd, node.low[which]).simd_le(sought.high[which]);
                meets &= i32x16::load_array(simd, node.high[which]).simd_ge(sought.low[which]);
            }
            u32x16::splat(simd, probe).store_slice(&mut below.probes[count..][..LINE]);
            (children + index * WIDTH as u32)
                .compress(meets)
                .store_slice(&mut below.nodes[count..][..LINE]);
            (done, count) = (done + 1, count + meets.to_bitmask().count_ones() as usize);
        }
        (own.done, below.count) = (done, count);
    }

    /// Empties the list of leaves.
    #[inline(always)]
    fn measure(&mut self, rows: &[Row], marks: &Marks, tree: &Tree, answers: &mut [u32; LANES]) {
        let leaves = &mut self.pairs[0];
        let count = std::mem::take(&mut leaves.count);
        // Without a branch, the marks of many pairs are on their way from memory at once.
        let mut kept = 0;
        for pair in 0..count {
            let (lane, number) = (leaves.probes[pair], tree.order[leaves.nodes[pair] as usize]);
            (leaves.probes[kept], leaves.nodes[kept]) = (lane, number);
            let row = &rows[lane as usize];
            kept += usize::from(
                Probe::from_words(|word| row[word]).concerns(&marks.mark(number)).get(),
            );
        }
        for (&lane, &number) in leaves.probes[..kept].iter().zip(&leaves.nodes) {
            let (row, answer) = (&rows[lane as usize], &mut answers[lane as usize]);
            let (probe, mark) = (Probe::from_words(|word| row[word]), marks.mark(number));
            if *answer == 0 {
                continue;
            }
            if !mark.is_box() {
                *answer = marks.measure(&probe, &mark).min(*answer);
                continue;
            }
            let mut record = [self.tried.len() as u32; TRIAL_WORDS];
            record[..BODY_WORDS].copy_from_slice(&row[..BODY_WORDS]);
            record[BODY_WORDS..2 * BODY_WORDS]
                .copy_from_slice(&marks.body_for(&probe, &mark).to_words());
            record[2 * BODY_WORDS] = probe.code.0;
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
        for (lane, settled) in self.tried.drain(..) {
            let (row, answer) = (&rows[lane as usize], &mut answers[lane as usize]);
            *answer = Probe::from_words(|word| row[word]).verdict(settled.into()).0.min(*answer);
        }
    }
}
