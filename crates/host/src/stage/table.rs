//! The words that kernels read for their initial shape.

use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::{Mutex, OnceLock};
use std::time::{Duration, Instant};

use graftal_core::formulas::Surroundings;
use graftal_core::graph::{Expr, Graph, Type, Value};
use graftal_core::input::Input;
use graftal_core::kernel::{Column, Facet, Program, Texts};
use rustc_hash::FxHashMap;

use super::attrs::{Cell, ColumnProgram, CommonAttrs, ProgramBuilder};
use super::handover::Encoder;
use super::{Host, Run, lock};
use crate::interpreter::Evaluator;
use crate::shape::Defaults;

/// A function that does not end takes a second to find out. Once failed rows have taken this long together, the rest
/// are not tried. That only decides where shapes are derived.
const MOST_WASTED: Duration = Duration::from_secs(1);

/// The values of a program's [`Column`]s.
#[derive(Clone, Debug, Default)]
pub struct Table {
    /// Column `c` of shape `s` is at `start + s * stride`, where `[start, stride] = columns[c]`. A
    /// column that is the same for all shapes has stride 0.
    pub columns: Vec<[u32; 2]>,
    pub words: Vec<u32>,
    /// Shapes for which a column has no value. They stay in the host stage, which evaluates only
    /// what a derivation really reaches.
    pub(super) incomplete: BTreeSet<usize>,
}

/// The columns of one expression: each facet, with its place among the common words or in a row.
type Facets = Vec<(Facet, usize)>;

/// How each column gets its words. Like an [`AttrPlan`](super::attrs::AttrPlan), it serves many runs.
#[derive(Default)]
pub(super) struct TablePlan {
    columns: Vec<[u32; 2]>,
    /// The words of the columns that are the same for all shapes, unless one has none.
    common: Option<Vec<u32>>,
    /// Those of them that are the identities of texts, which each run numbers anew.
    common_texts: Vec<(usize, Value)>,
    /// The other columns make up a row. They come from the surroundings, a column program, or the reference evaluator.
    width: usize,
    surroundings: Vec<(u8, usize)>,
    program: ColumnProgram,
    cells: Vec<(Cell, Facets)>,
    evaluated: Vec<(Expr, Facets)>,
    wasted: Mutex<Duration>,
}

impl TablePlan {
    /// The input has a shape.
    pub fn new(
        graph: &Graph,
        program: &Program,
        input: &Input,
        attrs: &CommonAttrs,
        texts: &mut Texts,
    ) -> Self {
        // A text has many facets, and is evaluated once for all of them.
        let mut plan = Self { columns: vec![[0; 2]; program.columns.len()], ..Self::default() };
        let mut exprs: Vec<(&Expr, Facets)> = Vec::new();
        let mut numbers = FxHashMap::default();
        let mut row = Vec::new();
        for (index, column) in program.columns.iter().enumerate() {
            match column {
                Column::Surroundings(word) => {
                    plan.surroundings.push((*word, row.len()));
                    row.push(index);
                }
                Column::Value(expr, facet) => {
                    let number = *numbers.entry(expr).or_insert(exprs.len());
                    exprs.resize(numbers.len(), (expr, Vec::new()));
                    exprs[number].1.push((*facet, index));
                }
            }
        }

        let first = Defaults::of(graph).initial_shape(graph, input, 0);
        let mut builder = ProgramBuilder::new(graph, input, texts);
        let mut common = Vec::new();
        let mut is_complete = true;
        for (expr, mut facets) in exprs {
            if attrs.varies(graph, expr) {
                for (_, place) in &mut facets {
                    row.push(std::mem::replace(place, row.len()));
                }
                match builder.add(expr, attrs) {
                    Some(cell) => plan.cells.push((cell, facets)),
                    None => plan.evaluated.push((expr.clone(), facets)),
                }
                continue;
            }
            let value = is_complete
                .then(|| attrs.evaluator(graph, input, 0).evaluate(expr, &first).ok())
                .flatten();
            for (facet, index) in facets {
                let defer = |text: &std::sync::Arc<str>| {
                    plan.common_texts.push((common.len(), Value::Text(text.clone())));
                    0
                };
                let word = value.as_ref().and_then(|value| facet.word(value, graph, defer));
                is_complete &= word.is_some();
                plan.columns[index] = [common.len() as u32, 0];
                common.push(word.unwrap_or(0));
            }
        }
        for (place, &index) in row.iter().enumerate() {
            plan.columns[index] = [(common.len() + place) as u32, row.len() as u32];
        }
        Self {
            common: is_complete.then_some(common),
            width: row.len(),
            program: builder.finish(),
            ..plan
        }
    }

    pub fn fill(&self, host: &Host, run: &Run) -> Table {
        let shapes = run.input.shapes.len();
        let columns = self.columns.clone();
        let Some(common) = &self.common else {
            return Table { columns, words: Vec::new(), incomplete: (0..shapes).collect() };
        };
        let mut words = vec![0; common.len() + self.width * shapes];
        let (head, rows) = words.split_at_mut(common.len());
        head.copy_from_slice(common);
        for (place, text) in &self.common_texts {
            head[*place] = run.words.of(Facet::Identity, text).unwrap_or_default();
        }
        // The facets of the column program's texts are looked up when a shape first has them.
        let has_texts = self.cells.iter().any(|(cell, _)| cell.ty == Type::Text);
        let text_count = if has_texts { run.attrs.texts.listed().len() } else { 0 };
        let text_words = vec![[const { OnceLock::new() }; Facet::ALL.len()]; text_count];
        let incomplete = Mutex::new(BTreeSet::new());
        let lacks = |shape| _ = lock(&incomplete).insert(shape);
        host.fill_blocks(rows, self.width, |shapes, rows| {
            self.fill_from_cells(run, shapes.clone(), rows, &text_words, lacks);
            self.fill_by_shape(run, shapes, rows, lacks);
        });
        Table { columns, words, incomplete: std::mem::take(&mut lock(&incomplete)) }
    }

    /// Both fill their part of the rows of one block, and report each shape for which a column has no value.
    fn fill_from_cells(
        &self,
        run: &Run,
        shapes: Range<usize>,
        rows: &mut [u32],
        text_words: &[[OnceLock<Option<u32>>; Facet::ALL.len()]],
        lacks: impl Fn(usize),
    ) {
        let cells = self.program.evaluate(&run.attrs.block(run.graph, run.input, shapes.clone()));
        for (cell, facets) in &self.cells {
            for &(facet, place) in facets {
                let words =
                    rows[place..].iter_mut().step_by(self.width).zip(&cells[cell.position].0);
                if cell.ty != Type::Text {
                    words.for_each(|(word, value)| *word = *value);
                    continue;
                }
                for ((word, &text), shape) in words.zip(shapes.clone()) {
                    let find = || {
                        run.words.of(
                            facet,
                            &Value::Text(run.attrs.texts.listed()[text as usize].clone()),
                        )
                    };
                    match *text_words[text as usize][facet.index()].get_or_init(find) {
                        Some(found) => *word = found,
                        None => lacks(shape),
                    }
                }
            }
        }
    }

    fn fill_by_shape(
        &self,
        run: &Run,
        shapes: Range<usize>,
        rows: &mut [u32],
        lacks: impl Fn(usize),
    ) {
        if !self.surroundings.is_empty() {
            for (row, initial) in rows.chunks_mut(self.width).zip(&run.input.shapes[shapes.clone()])
            {
                let around = Surroundings::of(initial).to_words();
                self.surroundings
                    .iter()
                    .for_each(|&(word, place)| row[place] = around[usize::from(word)]);
            }
        }
        if self.evaluated.is_empty() {
            return;
        }
        let defaults = Defaults::of(run.graph);
        let caches = run.lend_caches();
        let mut encoder = Encoder::new(run, caches.as_deref());
        let mut wasted = *lock(&self.wasted);
        for (row, shape) in rows.chunks_mut(self.width).zip(shapes) {
            if wasted > MOST_WASTED || run.input.cancel.is_set() {
                lacks(shape);
                continue;
            }
            let this = defaults.initial_shape(run.graph, run.input, shape);
            let evaluator = Evaluator { caches: caches.as_deref(), ..run.evaluator(shape) };
            let started = Instant::now();
            let filled = self.evaluated.iter().try_for_each(|(expr, facets)| {
                let value = evaluator.evaluate(expr, &this).inspect_err(|_| {
                    let mut by_all = lock(&self.wasted);
                    *by_all += started.elapsed();
                    wasted = *by_all;
                });
                let value = value.ok()?;
                for &(facet, place) in facets {
                    row[place] = encoder.word(facet, &value)?;
                }
                Some(())
            });
            if filled.is_none() {
                lacks(shape);
            }
        }
    }
}
