//! The trials of queries against boxes as a kernel, so that the vector evaluator can run many side by side.

use super::builder::Builder;
use super::{Def, Entry, Field, Kernel, KernelId, place};
use crate::arith::{Int, Word};
use crate::formulas::{BODY_WORDS, Body, QueryRecord};
use crate::graph::{Graph, Kind};

/// A record is a query's body, an occluder's body in the same coordinates, the query's code, and a tag.
pub const TRIAL_WORDS: usize = 2 * BODY_WORDS + 2;

/// The first kernel sends a record's tag to the second for each trial that [decides](QueryRecord::is_decided_by) it.
/// The second has no code.
pub fn trial_kernels() -> [Kernel; 2] {
    let builder = Builder::default();
    let input = |word: usize| builder.define(Def::Input(word as u32));
    let body = Body::from_words(input);
    let code = Int(input(2 * BODY_WORDS));
    let query = QueryRecord { body, code, ..QueryRecord::from_words(|_| Word::constant(0)) };
    let other = body.sees(&Body::from_words(|word| input(BODY_WORDS + word)));
    builder.repeat(query.trials(), |index| {
        let decide = || builder.enqueue(KernelId(1), [input(TRIAL_WORDS - 1)].into_iter());
        builder.when(query.is_decided_by_box(index, &other), decide);
    });
    let kernel = |words: usize, (values, body)| Kernel {
        entry: Entry::group(Graph::START, Kind::Box),
        phase: 0,
        lanes: 1,
        fields: vec![Field::Row; words],
        parameters: Vec::new(),
        values,
        body,
    };
    let mut trials = kernel(TRIAL_WORDS, builder.finish());
    place::place_values(&mut trials);
    [trials, kernel(1, Default::default())]
}
