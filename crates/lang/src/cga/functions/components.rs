//! The `comp` function: an array with a value for each face, edge or vertex.
//!
//! The graph has no expression that loops, so this is a host function that evaluates the cases
//! itself. What they read from outside the component, it takes as arguments.

use graftal_core::formulas::{Axes, FaceView, Shape, Surroundings, Vector};
use graftal_core::graph::{Component, Context, Expr, FaceTest, Type, Value};
use graftal_geometry::{FacePart, Placed, Solid, area, elements, faces};

use super::host::on_shape;
use super::table;
use crate::cga::compile::Typed;

pub struct Cases {
    pub component: Component,
    /// Selectors and values, in which a local stands for an argument. They call no function of the
    /// grammar, and neither draw nor bind.
    pub arms: Vec<[Expr; 2]>,
}

struct Part<'a> {
    context: Context<'a>,
    view: FaceView<'a>,
    arguments: &'a [Value],
}

impl Part<'_> {
    fn value(&self, expr: &Expr) -> Value {
        let Context { graph, initial, shape, geometry, .. } = self.context;
        let around = || Surroundings::of(initial);
        match expr {
            Expr::Const(value) => value.clone(),
            Expr::Local(argument) => self.arguments[*argument as usize].clone(),
            Expr::Shape(property) => shape
                .property(*property, geometry.kind(), around)
                .map_or_else(|| area(&shape.scope, graph.mesh_of(geometry)).into(), Value::Float),
            Expr::Face(FaceTest::Index) => (self.view.index as f32).into(),
            Expr::Face(test) => (self.view.test(*test, around) != 0).into(),
            Expr::Unary(op, operand) => op.apply(&self.value(operand)),
            Expr::Binary(op, both) => op.apply(&self.value(&both[0]), &self.value(&both[1])),
            Expr::Select(all) => {
                self.value(&all[if self.value(&all[0]).to_bool() { 1 } else { 2 }])
            }
            Expr::Host(function, given) => {
                let given: Vec<Value> = given.iter().map(|given| self.value(given)).collect();
                function.0.call(&given, &self.context)
            }
            _ => unreachable!("the compiler refuses every other expression in a case"),
        }
    }
}

/// Each component, with what selectors see of it.
fn parts<'a>(whole: &Context<'a>, component: Component) -> Vec<(Placed, FaceView<'a>)> {
    let parent = whole.shape;
    let mesh = whole.graph.mesh_of(whole.geometry);
    let axes: Axes = parent.scope.axes;
    let view = |index, normal: Vector, on_border| FaceView {
        parent,
        index,
        on_border,
        normal,
        scope_normal: axes.to_local(normal),
        edge: None,
    };
    if component == Component::Faces {
        let all = faces(&parent.scope, mesh).into_iter().zip(0..);
        let part = |(face, index): (FacePart, u32)| {
            let view = view(index, face.placed.scope.axes.0[2], face.on_border);
            (face.placed, view)
        };
        return all.map(part).collect();
    }
    let all = elements(&Solid::new(&parent.scope, mesh), component).into_iter().zip(0..);
    all.map(|(own, index)| {
        let edge = Some((axes.to_outer(own.slope_normal.into()), own.roof_edge));
        let view = view(index, axes.to_outer(own.normal.into()), own.on_border);
        (own.placed, FaceView { edge, ..view })
    })
    .collect()
}

impl Cases {
    /// `item` is the type of the values.
    pub fn call(self, arguments: Vec<Typed>, item: Type) -> Typed {
        on_shape("comp", arguments, item.array(), move |arguments, whole| {
            let evaluate = |(placed, view): &(Placed, FaceView), comp: [usize; 2], expr: &Expr| {
                let comp = comp.map(|count| (count as f32).into());
                let shape = Shape { comp, ..whole.shape.face(view.index, placed.scope) };
                let uv_trim =
                    whole.uv_trim.carried(&whole.shape.scope, whole.geometry.kind(), &placed.scope);
                let context = Context {
                    shape: &shape,
                    uv_trim: &uv_trim,
                    geometry: &placed.geometry,
                    ..*whole
                };
                Part { context, view: *view, arguments }.value(expr)
            };
            let mut totals = vec![0; self.arms.len()];
            let mut chosen = Vec::new();
            for part in parts(whole, self.component) {
                let selects =
                    |[selector, _]: &[Expr; 2]| evaluate(&part, [0; 2], selector).to_bool();
                if let Some(arm) = self.arms.iter().position(selects) {
                    chosen.push((part, arm, totals[arm]));
                    totals[arm] += 1;
                }
            }
            let values = chosen.iter().map(|(part, arm, index)| {
                evaluate(part, [*index, totals[*arm]], &self.arms[*arm][1])
            });
            table::list(item, values)
        })
    }
}
