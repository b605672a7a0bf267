//! The words that kernels read for their initial shape.

use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::{Arc, Mutex, OnceLock};
use std::time::{Duration, Instant};

use graftal_core::formulas::Surroundings;
use graftal_core::graph::{Type, Value};
use graftal_core::kernel::{Column, Facet};
use rustc_hash::FxHashMap;

use super::attr_columns::{AttrColumns, Cell};
use super::run::{initial_shape, initial_variables};
use super::{Host, Run, lock};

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

impl Table {
    pub(super) fn fill(host: &Host, run: &Run) -> Self {
        let columns = &run.program.columns;
        let shapes = run.input.shapes.len();
        if shapes == 0 || columns.is_empty() {
            return Self::default();
        }
        let varies = |&column: &usize| match &columns[column] {
            Column::Value(expr, _) => run.attrs.varies(run.graph, expr),
            Column::Surroundings(_) => true,
        };
        let (varying, common): (Vec<usize>, Vec<usize>) = (0..columns.len()).partition(varies);
        let mut table = Self { columns: vec![[0; 2]; columns.len()], ..Self::default() };
        for (start, &column) in common.iter().chain(&varying).enumerate() {
            table.columns[column] =
                [start as u32, if start < common.len() { 0 } else { varying.len() as u32 }];
        }

        table.words = vec![0; common.len() + varying.len() * shapes];
        let (head, rows) = table.words.split_at_mut(common.len());
        let incomplete = Mutex::new(BTreeSet::new());
        Filler::new(run, &common).fill(0..1, head, |_| lock(&incomplete).extend(0..shapes));
        if lock(&incomplete).is_empty() {
            let filler = Filler::new(run, &varying);
            host.fill_blocks(rows, varying.len(), |shapes, rows| {
                filler.fill(shapes, rows, |shape| _ = lock(&incomplete).insert(shape));
            });
        }
        table.incomplete = std::mem::take(&mut lock(&incomplete));
        table
    }
}

/// Works out some of the columns.
struct Filler<'a> {
    run: &'a Run<'a>,
    attr_columns: AttrColumns<'a>,
    /// Each with its cell, if the attr_columns has one for it.
    columns: Vec<(&'a Column, Option<Cell>)>,
    texts: Vec<Arc<str>>,
    /// The word of each of those texts, once a shape has it.
    facets: FxHashMap<Facet, Vec<OnceLock<Option<u32>>>>,
    wasted: Mutex<Duration>,
}

impl<'a> Filler<'a> {
    fn new(run: &'a Run, columns: &[usize]) -> Self {
        let mut attr_columns = AttrColumns::new(run.graph, run.input, run.attrs.texts.clone());
        let with_cell = |&column: &usize| match &run.program.columns[column] {
            column @ Column::Value(expr, _) if run.attrs.varies(run.graph, expr) => {
                (column, attr_columns.add(expr, &run.attrs))
            }
            column => (column, None),
        };
        let columns: Vec<_> = columns.iter().map(with_cell).collect();
        let texts = attr_columns.texts.listed().to_vec();
        let mut facets = FxHashMap::default();
        for column in &columns {
            if let (Column::Value(_, facet), Some(Cell { ty: Type::Text, .. })) = column {
                facets.entry(*facet).or_insert_with(|| vec![OnceLock::new(); texts.len()]);
            }
        }
        Self { run, attr_columns, columns, texts, facets, wasted: Mutex::default() }
    }

    /// Fills the rows of one block, and reports each shape for which a column has no value.
    fn fill(&self, shapes: Range<usize>, rows: &mut [u32], lacks: impl Fn(usize)) {
        let run = self.run;
        let width = self.columns.len();
        let cells = self.attr_columns.evaluate(shapes.clone(), &run.attrs);
        let mut others = Vec::new();
        for (place, &(column, cell)) in self.columns.iter().enumerate() {
            let (Column::Value(_, facet), Some(cell)) = (column, cell) else {
                others.push((place, column));
                continue;
            };
            let words = rows[place..].iter_mut().step_by(width).zip(&cells[cell.position].0);
            if cell.ty != Type::Text {
                words.for_each(|(word, value)| *word = *value);
                continue;
            }
            let known = &self.facets[facet];
            for ((word, &text), shape) in words.zip(shapes.clone()) {
                let find = || run.words.of(*facet, &Value::Text(self.texts[text as usize].clone()));
                match *known[text as usize].get_or_init(find) {
                    Some(found) => *word = found,
                    None => lacks(shape),
                }
            }
        }
        if others.is_empty() {
            return;
        }
        let variables = initial_variables(run.graph);
        let mut wasted = *lock(&self.wasted);
        for (row, shape) in rows.chunks_mut(width).zip(shapes) {
            if wasted > MOST_WASTED || run.input.cancel.is_set() {
                lacks(shape);
                continue;
            }
            let around = Surroundings::of(&run.input.shapes[shape]).to_words();
            let mut this = None;
            let filled = others.iter().try_for_each(|&(place, column)| {
                row[place] = match column {
                    Column::Surroundings(position) => around[usize::from(*position)],
                    Column::Value(expr, facet) => {
                        let start =
                            || initial_shape(run.graph, run.input, shape, variables.clone());
                        let (this, started) = this.get_or_insert_with(|| (start(), Instant::now()));
                        let value = run.evaluator(shape).evaluate(expr, this).inspect_err(|_| {
                            let mut by_all = lock(&self.wasted);
                            *by_all += started.elapsed();
                            wasted = *by_all;
                        });
                        run.words.of(*facet, &value.ok()?)?
                    }
                };
                Some(())
            });
            if filled.is_none() {
                lacks(shape);
            }
        }
    }
}
