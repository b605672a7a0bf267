//! The attrs of every initial shape. Those that cannot differ between shapes are evaluated once.

use std::sync::Arc;

use graftal_core::diagnostic::Diagnostic;
use graftal_core::graph::{AttrId, Expr, Graph, Value};
use graftal_core::input::{Input, Override};
use graftal_core::kernel::Texts;

use super::Host;
use super::attr_columns::{AttrColumns, Cell};
use super::run::{initial_shape, initial_variables};
use crate::interpreter::{AttrRow, Evaluator, Slot};
use crate::shape::HostShape;

#[derive(Default)]
pub(super) struct Attrs {
    slots: Vec<Slot>,
    common: Vec<Value>,
    /// For each initial shape, a row of the attrs that a column program has worked out, and one of the others that vary.
    words: Rows<u32>,
    values: Rows<Value>,
    /// What the words of texts stand for, both ways.
    pub texts: Texts,
    listed: Vec<Arc<str>>,
}

struct Rows<T> {
    width: usize,
    items: Vec<T>,
}

impl<T> Default for Rows<T> {
    fn default() -> Self {
        Self { width: 0, items: Vec::new() }
    }
}

impl<T> Rows<T> {
    #[inline]
    fn of(&self, shape: usize) -> &[T] {
        &self.items[shape * self.width..][..self.width]
    }
}

impl Attrs {
    /// Without `in_blocks` the reference evaluator works out all of them.
    pub fn evaluate(
        host: &Host,
        graph: &Graph,
        input: &Input,
        in_blocks: bool,
    ) -> Result<Self, Diagnostic> {
        let count = graph.attrs().len();
        let slots = vec![Slot::Common; count];
        let common = vec![false.into(); count];
        let mut attrs = Self { slots, common, ..Self::default() };
        if input.shapes.is_empty() {
            return Ok(attrs);
        }
        let start = |index| initial_shape(graph, input, index, initial_variables(graph));
        let first = start(0);
        let mut others = Vec::new();
        let mut attr_columns = AttrColumns::new(graph, input, Texts::default());
        for &attr in graph.attr_order() {
            let varies = match overrides_of(input, attr).next() {
                Some(values) => matches!(values, Override::PerShape(_)),
                None => attrs.varies(graph, &graph.attrs()[attr.index()].default),
            };
            if !varies {
                let row = attrs.common_row();
                attrs.common[attr.index()] = Self::value(graph, input, attr, &first, row)?;
            } else if in_blocks && let Some(cell) = attrs.add(&mut attr_columns, graph, input, attr)
            {
                attrs.slots[attr.index()] = Slot::Word(attr_columns.attrs.len(), cell.ty);
                attr_columns.attrs.push(cell);
            } else {
                attrs.slots[attr.index()] = Slot::Own(others.len());
                others.push(attr);
            }
        }

        let width = attr_columns.attrs.len();
        let mut items = vec![0; width * input.shapes.len()];
        host.fill_blocks(&mut items, width, |shapes, rows| {
            let cells = attr_columns.evaluate(shapes, &attrs);
            for (place, cell) in attr_columns.attrs.iter().enumerate() {
                let column = rows[place..].iter_mut().step_by(width);
                column.zip(&cells[cell.position].0).for_each(|(word, value)| *word = *value);
            }
        });
        attrs.words = Rows { width, items };
        attrs.listed = attr_columns.texts.listed().to_vec();
        attrs.texts = attr_columns.texts;

        let mut items: Vec<Value> = vec![false.into(); others.len() * input.shapes.len()];
        host.fill_rows::<_, Diagnostic>(&mut items, others.len(), |index, row| {
            let shape = &start(index);
            for (place, &attr) in others.iter().enumerate() {
                let known = AttrRow { own: &row[..place], ..attrs.row(index) };
                row[place] = Self::value(graph, input, attr, shape, known)
                    .map_err(|error| Diagnostic { is_of_one_shape: true, ..error })?;
            }
            Ok(())
        })?;
        Ok(Self { values: Rows { width: others.len(), items }, ..attrs })
    }

    fn add(
        &self,
        attr_columns: &mut AttrColumns,
        graph: &Graph,
        input: &Input,
        attr: AttrId,
    ) -> Option<Cell> {
        let default = attr_columns.add(&graph.attrs()[attr.index()].default, self)?;
        overrides_of(input, attr)
            .rev()
            .try_fold(default, |cell, values| attr_columns.replace(cell, values))
    }

    /// Whether `expr` can differ between initial shapes.
    pub fn varies(&self, graph: &Graph, expr: &Expr) -> bool {
        let mut varies = false;
        graph.walk_through_calls(expr, |expr| {
            varies |= match expr {
                Expr::Attr(attr) => self.slot(*attr) != Slot::Common,
                Expr::Host(..) => expr.reads_shape(),
                _ => matches!(expr, Expr::Shape(_) | Expr::Random(_)),
            }
        });
        varies
    }

    /// Each attr's first value, and whether that of any other of the `shapes` differs.
    pub fn summary(&self, shapes: usize) -> Vec<(Value, bool)> {
        let summary = |attr: AttrId| match self.slot(attr) {
            Slot::Common => (self.common[attr.index()].clone(), false),
            _ => {
                let first = self.row(0).get(attr);
                let differs = (1..shapes).any(|shape| self.row(shape).get(attr) != first);
                (first, differs)
            }
        };
        (0..self.slots.len()).map(AttrId::new).map(summary).collect()
    }

    pub fn slot(&self, attr: AttrId) -> Slot {
        self.slots[attr.index()]
    }

    #[inline]
    pub fn words(&self, shape: usize) -> &[u32] {
        self.words.of(shape)
    }

    /// With only the attrs that do not vary.
    pub fn common_row(&self) -> AttrRow<'_> {
        let Self { slots, common, listed, .. } = self;
        AttrRow { slots, common, own: &[], words: &[], texts: listed }
    }

    pub fn row(&self, shape: usize) -> AttrRow<'_> {
        AttrRow { own: self.values.of(shape), words: self.words.of(shape), ..self.common_row() }
    }

    /// `attrs` holds those that come before this one.
    fn value(
        graph: &Graph,
        input: &Input,
        attr: AttrId,
        this: &HostShape,
        attrs: AttrRow,
    ) -> Result<Value, Diagnostic> {
        let shape = this.shape.initial.0 as usize;
        let definition = &graph.attrs()[attr.index()];
        let given = overrides_of(input, attr).find_map(|values| match values {
            Override::All(value) => Some(value),
            Override::PerShape(values) => values.get(shape)?.as_ref(),
        });
        match given {
            Some(value) if value.ty() == definition.ty => Ok(value.clone()),
            Some(value) => Err(Diagnostic::error(format!(
                "`{}` is a {}, but was given a {}",
                definition.name,
                definition.ty,
                value.ty()
            ))
            .at(definition.span)
            .hint("give a value of the type that its default has")),
            None => {
                let evaluator =
                    Evaluator { graph, initial: &input.shapes[shape], attrs, asker: None };
                evaluator.evaluate(&definition.default, this).map_err(|cause| {
                    let place = format!("the value of `{}`", definition.name);
                    cause.in_expression(&place).at(definition.span)
                })
            }
        }
    }
}

/// The one that wins comes first.
fn overrides_of(input: &Input, attr: AttrId) -> impl DoubleEndedIterator<Item = &Override> {
    input
        .overrides
        .iter()
        .rev()
        .filter(move |(overridden, _)| *overridden == attr)
        .map(|(_, values)| values)
}
