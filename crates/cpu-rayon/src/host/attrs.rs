//! The attrs of every initial shape. Those that cannot differ between shapes are evaluated once.

use graftal_core::diagnostic::Diagnostic;
use graftal_core::graph::{AttrId, Expr, Graph, Value};
use graftal_core::input::{Input, Override};

use super::Host;
use super::run::{initial_shape, initial_variables};
use crate::reference::{AttrRow, Evaluator, HostShape};

pub(super) struct Attrs {
    slots: Vec<Option<usize>>,
    common: Vec<Value>,
    /// The attrs that have a slot, in the order of evaluation.
    varying: Vec<AttrId>,
    /// A row of the varying attrs for each initial shape.
    rows: Vec<Value>,
}

impl Attrs {
    pub fn evaluate(host: &Host, graph: &Graph, input: &Input) -> Result<Self, Diagnostic> {
        let count = graph.attrs().len();
        let mut attrs = Self {
            slots: vec![None; count],
            common: vec![false.into(); count],
            varying: Vec::new(),
            rows: Vec::new(),
        };
        if input.shapes.is_empty() {
            return Ok(attrs);
        }
        let start = |index| initial_shape(graph, input, index, initial_variables(graph));
        let first = start(0);
        for &attr in graph.attr_order() {
            let varies = match overrides_of(input, attr).next() {
                Some(values) => matches!(values, Override::PerShape(_)),
                None => attrs.varies(graph, &graph.attrs()[attr.index()].default),
            };
            if varies {
                attrs.slots[attr.index()] = Some(attrs.varying.len());
                attrs.varying.push(attr);
            } else {
                attrs.common[attr.index()] = attrs.value(graph, input, attr, &first, &[])?;
            }
        }
        let mut rows: Vec<Value> = vec![false.into(); attrs.varying.len() * input.shapes.len()];
        host.fill_rows(&mut rows, attrs.varying.len(), |shape, row| {
            let shape = &start(shape);
            for (slot, &attr) in attrs.varying.iter().enumerate() {
                row[slot] = attrs.value(graph, input, attr, shape, &row[..slot])?;
            }
            Ok(())
        })?;
        Ok(Self { rows, ..attrs })
    }

    /// Whether `expr` can differ between initial shapes.
    pub fn varies(&self, graph: &Graph, expr: &Expr) -> bool {
        let mut varies = false;
        graph.walk_through_calls(expr, |expr| {
            varies |= match expr {
                Expr::Attr(attr) => self.slots[attr.index()].is_some(),
                Expr::Host(..) => expr.reads_shape(),
                _ => matches!(expr, Expr::Shape(_) | Expr::Random(_)),
            }
        });
        varies
    }

    /// Each attr's first value, and whether any other differs.
    pub fn summary(&self) -> Vec<(Value, bool)> {
        let summary = |(slot, common): (&Option<usize>, &Value)| match *slot {
            None => (common.clone(), false),
            Some(slot) => {
                let (first, column) = (&self.rows[slot], self.rows[slot..].iter());
                (first.clone(), column.step_by(self.varying.len()).any(|value| value != first))
            }
        };
        self.slots.iter().zip(&self.common).map(summary).collect()
    }

    pub fn row(&self, shape: usize) -> AttrRow<'_> {
        let width = self.varying.len();
        AttrRow {
            slots: &self.slots,
            common: &self.common,
            own: &self.rows[shape * width..][..width],
        }
    }

    /// `own` holds the shape's varying attrs that come before this one.
    fn value(
        &self,
        graph: &Graph,
        input: &Input,
        attr: AttrId,
        this: &HostShape,
        own: &[Value],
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
                let attrs = AttrRow { slots: &self.slots, common: &self.common, own };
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
fn overrides_of(input: &Input, attr: AttrId) -> impl Iterator<Item = &Override> {
    input
        .overrides
        .iter()
        .rev()
        .filter(move |(overridden, _)| *overridden == attr)
        .map(|(_, values)| values)
}
