//! The attrs of every initial shape.
//!
//! An [`AttrPlan`] sorts the attrs into three kinds: those that cannot differ between shapes, which it evaluates at
//! once; those that a column program works out for blocks of shapes; and the rest, for the reference evaluator. It
//! holds nothing of the shapes themselves, so one plan serves all chunks of an input.

mod column_program;
mod common;
mod lanes;

use std::sync::Arc;

use graftal_core::diagnostic::Diagnostic;
use graftal_core::graph::{AttrId, Graph, Value};
use graftal_core::input::{Input, Override};
use graftal_core::kernel::Texts;

pub(super) use column_program::{Block, Cell, ColumnProgram, ProgramBuilder};
pub(super) use common::CommonAttrs;
use common::{overrides_of, value_of};
pub(super) use lanes::LANES;

use super::Host;
use super::run_cache::CachePool;
use crate::interpreter::{AttrRow, Evaluator, Slot};
use crate::shape::Defaults;

/// What a plan has to know of an override.
#[derive(Clone, PartialEq)]
pub(super) enum Setting {
    All(Value),
    PerShape { is_well_typed: bool },
}

pub(super) fn settings(graph: &Graph, input: &Input) -> Vec<(AttrId, Setting)> {
    let setting = |attr: AttrId, values: &Override| match values {
        Override::All(value) => Setting::All(value.clone()),
        Override::PerShape(values) => {
            let ty = graph.attrs().get(attr.index()).map(|attr| attr.ty);
            Setting::PerShape {
                is_well_typed: values.iter().flatten().all(|value| Some(value.ty()) == ty),
            }
        }
    };
    input.overrides.iter().map(|(attr, values)| (*attr, setting(*attr, values))).collect()
}

#[derive(Default)]
pub(super) struct AttrPlan {
    pub common: CommonAttrs,
    program: ColumnProgram,
    /// By their [`Slot::Own`].
    others: Vec<AttrId>,
}

impl AttrPlan {
    /// For all inputs that have the [`settings`] of this one, which has a shape. The constant texts of the column program
    /// are added to `texts`. Without `texts` there is no such program.
    pub fn new(
        graph: &Graph,
        input: &Input,
        texts: Option<&mut Texts>,
    ) -> Result<Self, Diagnostic> {
        let count = graph.attrs().len();
        let mut common =
            CommonAttrs { slots: vec![Slot::Common; count], values: vec![false.into(); count] };
        let first = Defaults::of(graph).initial_shape(graph, input, 0);
        let mut builder = texts.map(|texts| ProgramBuilder::new(graph, input, texts));
        let mut others = Vec::new();
        for &attr in graph.attr_order() {
            let default = &graph.attrs()[attr.index()].default;
            let varies = match overrides_of(input, attr).next() {
                Some((_, values)) => matches!(values, Override::PerShape(_)),
                None => common.varies(graph, default),
            };
            if !varies {
                common.values[attr.index()] =
                    value_of(attr, &common.evaluator(graph, input, 0), input, &first)?;
            } else if let Some(builder) = &mut builder
                && let Some(slot) = builder.add_attr(attr, &common)
            {
                common.slots[attr.index()] = slot;
            } else {
                common.slots[attr.index()] = Slot::Own(others.len());
                others.push(attr);
            }
        }
        Ok(Self {
            common,
            program: builder.map(ProgramBuilder::finish).unwrap_or_default(),
            others,
        })
    }
}

/// The values for one run.
#[derive(Default)]
pub(super) struct Attrs {
    plan: Arc<AttrPlan>,
    /// For each initial shape, a row of the attrs that the column program has worked out, and one of the others that vary.
    words: Vec<u32>,
    values: Vec<Value>,
    /// What the words of texts stand for.
    pub texts: Arc<Texts>,
}

impl Attrs {
    /// `texts` has those that the plan has added.
    pub fn evaluate(
        host: &Host,
        graph: &Graph,
        input: &Input,
        plan: Arc<AttrPlan>,
        mut texts: Arc<Texts>,
        pool: Option<&CachePool>,
    ) -> Result<Self, Diagnostic> {
        let program = &plan.program;
        let given = program.given_words(input, &mut texts);
        let width = program.attrs.len();
        let mut words = vec![0; width * input.shapes.len()];
        host.fill_blocks(&mut words, width, |shapes, rows| {
            let block = Block {
                graph,
                input,
                common: &plan.common,
                shapes,
                given: &given,
                attr_words: &[],
            };
            let cells = program.evaluate(&block);
            for (place, cell) in program.attrs.iter().enumerate() {
                let column = rows[place..].iter_mut().step_by(width);
                column.zip(&cells[cell.position].0).for_each(|(word, value)| *word = *value);
            }
        });
        let attrs = Self { plan, words, values: Vec::new(), texts };

        let others = &attrs.plan.others;
        let mut values: Vec<Value> = vec![false.into(); others.len() * input.shapes.len()];
        host.fill_rows::<_, Diagnostic>(&mut values, others.len() * LANES, |block, rows| {
            let defaults = Defaults::of(graph);
            let caches = pool.map(|pool| pool.lend(graph));
            for (row, index) in rows.chunks_mut(others.len()).zip(block * LANES..) {
                let shape = defaults.initial_shape(graph, input, index);
                for (place, &attr) in others.iter().enumerate() {
                    let evaluator = Evaluator {
                        attrs: attrs.row_with(index, &row[..place]),
                        caches: caches.as_deref(),
                        ..attrs.plan.common.evaluator(graph, input, index)
                    };
                    row[place] = value_of(attr, &evaluator, input, &shape)
                        .map_err(|error| Diagnostic { is_of_one_shape: true, ..error })?;
                }
            }
            Ok(())
        })?;
        Ok(Self { values, ..attrs })
    }

    /// Each attr's first value, and whether that of any other of the `shapes` differs.
    pub fn summary(&self, shapes: usize) -> Vec<(Value, bool)> {
        let slots = &self.plan.common.slots;
        let summary = |attr: AttrId| {
            let first = self.row(0).get(attr);
            let differs = slots[attr.index()] != Slot::Common
                && (1..shapes).any(|shape| self.row(shape).get(attr) != first);
            (first, differs)
        };
        (0..slots.len()).map(AttrId::new).map(summary).collect()
    }

    /// For the column program of a table, which reads the attrs that are kept as words.
    pub fn block<'a>(
        &'a self,
        graph: &'a Graph,
        input: &'a Input,
        shapes: std::ops::Range<usize>,
    ) -> Block<'a> {
        let width = self.plan.program.attrs.len();
        let attr_words = &self.words[shapes.start * width..shapes.end * width];
        Block { graph, input, common: &self.plan.common, shapes, given: &[], attr_words }
    }

    #[inline]
    pub fn row(&self, shape: usize) -> AttrRow<'_> {
        let width = self.plan.others.len();
        self.row_with(shape, &self.values[shape * width..][..width])
    }

    #[inline]
    fn row_with<'a>(&'a self, shape: usize, own: &'a [Value]) -> AttrRow<'a> {
        let width = self.plan.program.attrs.len();
        AttrRow {
            own,
            words: &self.words[shape * width..][..width],
            texts: self.texts.listed(),
            ..self.plan.common.row()
        }
    }
}
