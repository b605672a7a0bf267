//! The attrs that are the same for all initial shapes, and how any attr gets its value.

use graftal_core::diagnostic::Diagnostic;
use graftal_core::graph::{AttrId, Expr, Graph, Value};
use graftal_core::input::{Input, Override};

use crate::interpreter::{AttrRow, Evaluator, Slot};
use crate::shape::HostShape;

/// Both lists go by attr.
#[derive(Default)]
pub(in crate::stage) struct CommonAttrs {
    pub slots: Vec<Slot>,
    /// Those of the attrs that vary mean nothing.
    pub values: Vec<Value>,
}

impl CommonAttrs {
    /// Whether `expr` can differ between initial shapes.
    pub fn varies(&self, graph: &Graph, expr: &Expr) -> bool {
        let mut varies = false;
        graph.walk_through_calls(expr, |expr| {
            varies |= match expr {
                Expr::Attr(attr) => self.slots[attr.index()] != Slot::Common,
                Expr::Host(..) => expr.reads_shape(),
                _ => matches!(expr, Expr::Shape(_) | Expr::Random(_)),
            }
        });
        varies
    }

    /// With only the attrs that do not vary.
    pub fn row(&self) -> AttrRow<'_> {
        AttrRow { slots: &self.slots, common: &self.values, own: &[], words: &[], texts: &[] }
    }

    /// For expressions that read no attr which varies.
    pub fn evaluator<'a>(
        &'a self,
        graph: &'a Graph,
        input: &'a Input,
        shape: usize,
    ) -> Evaluator<'a> {
        Evaluator {
            graph,
            initial: &input.shapes[shape],
            attrs: self.row(),
            asker: None,
            caches: None,
        }
    }
}

/// The attr's value for the initial shape `this`. The evaluator has the attrs that come before it.
pub(super) fn value_of(
    attr: AttrId,
    evaluator: &Evaluator,
    input: &Input,
    this: &HostShape,
) -> Result<Value, Diagnostic> {
    let definition = &evaluator.graph.attrs()[attr.index()];
    let given = overrides_of(input, attr).find_map(|(_, values)| match values {
        Override::All(value) => Some(value),
        Override::PerShape(values) => values.get(this.shape.initial.0 as usize)?.as_ref(),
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
        None => evaluator.evaluate(&definition.default, this).map_err(|cause| {
            let place = format!("the value of `{}`", definition.name);
            cause.in_expression(&place).at(definition.span)
        }),
    }
}

/// Each with its position among the input's. The one that wins comes first.
pub(super) fn overrides_of(
    input: &Input,
    attr: AttrId,
) -> impl DoubleEndedIterator<Item = (usize, &Override)> {
    let all = input.overrides.iter().enumerate().rev();
    all.filter(move |(_, (overridden, _))| *overridden == attr)
        .map(|(position, (_, values))| (position, values))
}
