//! Keeps a kernel within a number of registers, by computing some values again wherever they are read.
//!
//! A fused group computes much once and reads it in all its loops, so a hundred values may be alive at a
//! time. All are pure functions of the record, which then waits in workgroup memory. So at the point
//! where most are alive, the one that is cheapest to compute from the others is given up, until few
//! enough are left. That trades arithmetic, which a kernel that writes terminals has to spare.

use std::ops::Range;

use graftal_core::kernel::{Def, Kernel, Statement, ValueId};

/// The most operations that bring one value back.
const MAX_OPERATIONS: usize = 48;

/// How often a loop is taken to turn.
const TURNS: u64 = 3;

/// Statements are numbered in the order of the text.
#[derive(Clone, Copy, Default)]
struct Reads {
    last: usize,
    weight: u64,
}

impl Reads {
    fn add(&mut self, other: Self) {
        *self = Self { last: self.last.max(other.last), weight: self.weight + other.weight };
    }
}

struct Lives<'a> {
    kernel: &'a Kernel,
    statements: usize,
    /// Outer ones first.
    loops: Vec<Range<usize>>,
    /// For each value: its `Let`, as a read of its operands, and the reads of all other statements.
    lets: Vec<Option<Reads>>,
    reads: Vec<Reads>,
    recomputed: Vec<bool>,
}

/// For each value, whether it is to be computed again, so that at most `most` are alive at a time.
pub(super) fn choose(kernel: &Kernel, most: u32) -> Vec<bool> {
    let count = kernel.values.len();
    let mut lives = Lives {
        kernel,
        statements: 0,
        loops: Vec::new(),
        lets: vec![None; count],
        reads: vec![Reads::default(); count],
        recomputed: vec![false; count],
    };
    lives.survey(&kernel.body, 1);
    while let Some(values) = lives.cheapest_relief(most) {
        values.into_iter().for_each(|value| lives.recomputed[value] = true);
    }
    lives.recomputed
}

impl Lives<'_> {
    fn survey(&mut self, block: &[Statement], weight: u64) {
        for statement in block {
            let here = Reads { last: self.statements, weight };
            self.statements += 1;
            statement.operands().iter().for_each(|value| self.reads[value.index()].add(here));
            match statement {
                Statement::Let(value) if !matches!(self.kernel.def(*value), Def::Input(_)) => {
                    self.lets[value.index()] = Some(here);
                }
                Statement::For { body, .. } => {
                    let index = self.loops.len();
                    self.loops.push(here.last..here.last);
                    self.survey(body, (weight * TURNS).min(1 << 20));
                    self.loops[index].end = self.statements;
                }
                _ => self.survey(statement.body(), weight),
            }
        }
    }

    /// For each value, the statements during which it holds a register, and how often it is read.
    fn spans(&self) -> Vec<(Range<usize>, u64)> {
        let mut reads = self.reads.clone();
        let mut spans = vec![(0..0, 0); reads.len()];
        for (value, def) in self.kernel.values.iter().enumerate().rev() {
            let Some(own) = self.lets[value] else { continue };
            let Reads { last, weight } = reads[value];
            let computed = if self.recomputed[value] {
                Reads { last, weight: weight.min(1 << 30) }
            } else {
                own
            };
            def.operands().for_each(|operand| reads[operand.index()].add(computed));
            if !self.recomputed[value] {
                // What a loop reads from outside lives until the loop ends.
                let around = self.loops.iter().find(|it| it.start > own.last && it.contains(&last));
                spans[value] = (own.last + 1..around.map_or(last, |it| it.end), weight);
            }
        }
        spans
    }

    /// The values to give up for one register at the most crowded statement, if that has too many.
    fn cheapest_relief(&self, most: u32) -> Option<Vec<usize>> {
        let spans = self.spans();
        let mut alive = vec![0; self.statements];
        for span in spans.iter().map(|(span, _)| span).chain(&self.loops) {
            span.clone().for_each(|statement| alive[statement] += 1);
        }
        let peak = (0..alive.len()).max_by_key(|&at| alive[at]).filter(|&at| alive[at] > most)?;
        let is_alive = |value: usize| spans[value].0.contains(&peak);
        (0..spans.len())
            .filter(|&value| is_alive(value))
            .filter_map(|value| self.operations(value, is_alive))
            .min_by_key(|values| values.len() as u64 * spans[values[0]].1)
    }

    /// `value`, and all else that it takes to compute it from those that are alive.
    fn operations(&self, value: usize, is_alive: impl Fn(usize) -> bool) -> Option<Vec<usize>> {
        let mut values = vec![value];
        let mut done = 0;
        while let Some(&next) = values.get(done) {
            for operand in self.kernel.values[next].operands().map(ValueId::index) {
                if self.lets[operand].is_some() && !is_alive(operand) && !values.contains(&operand)
                {
                    values.push(operand);
                }
            }
            if values.len() > MAX_OPERATIONS {
                return None;
            }
            done += 1;
        }
        Some(values)
    }
}
