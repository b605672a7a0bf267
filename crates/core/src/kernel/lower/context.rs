//! The kernel forms of occluders and queries.
//!
//! No kernel searches. A shape on its way to a node that asks for occluders is queued with a record for each query,
//! and its scheduler fills in the answers before the kernel of that node runs. Bilateral queries need no queue:
//! the way from the ancestor to its targets is recorded in place, for its values alone.

use std::array::from_fn;
use std::rc::Rc;

use super::expr::Words;
use super::operators::{Recorder, State};
use crate::arith::{Float, Int, Truth};
use crate::formulas::{Body, Label, NOTHING, Occluder, QueriedShape, QueryRecord, Shape, Span};
use crate::graph::{
    ContextOp, Cut, Expr, Kind, NodeId, Operator, Question, Relation, Route, Sibling, Split, Type,
    Value,
};
use crate::kernel::builder::Traced;
use crate::kernel::{Entry, Facet, Sink};

/// What a shape keeps of an ancestor.
#[derive(Clone)]
pub(super) struct Carried<'b> {
    pub shape: Shape<Traced<'b>>,
    pub variables: Rc<Vec<Words<'b>>>,
}

/// A target that has been derived again: whether it exists, its kind and its body.
pub(super) type Target<'b> = (Truth<Traced<'b>>, Kind, Body<Traced<'b>>);

impl<'b> Recorder<'_, 'b> {
    fn queried_shape<'s>(
        &self,
        node: NodeId,
        state: &'s State<'b>,
    ) -> QueriedShape<'s, Traced<'b>> {
        let stage = self.lowering.graph.node(node).stage;
        QueriedShape {
            shape: &state.shape,
            kind: state.kind,
            ancestor_keys: state.ancestor_keys,
            around: self.surroundings(state),
            stage,
        }
    }

    fn label(&self, label: &Expr, state: &State<'b>) -> Label<Traced<'b>> {
        let word = Int(self.evaluate(label, state).facets[0]);
        (word, word.equals(self.lowering.texts.borrow_mut().intern(&"".into())))
    }

    fn span(&self, cut: &Cut, state: &State<'b>) -> Span<Traced<'b>> {
        Span(cut.measures.each_ref().map(|measure| self.evaluate(measure, state).float()))
    }

    fn to_query(
        &self,
        node: NodeId,
        position: usize,
        state: &State<'b>,
    ) -> QueryRecord<Traced<'b>> {
        let own = self.lowering.graph.node(node);
        let Question { query, label, family, parted, .. } = &own.questions[position];
        let [family, parted] = [family, parted]
            .map(|key| key.map_or(0.into(), |key| Int(state.variables[key.index()].facets[0])));
        let queried_shape = self.queried_shape(node, state);
        let label = self.label(label, state);
        let Operator::Context(ContextOp::Cut(cut)) = &own.operator else {
            return queried_shape.to_query(query, label, family).parted_at(parted);
        };
        let (place, reach) = self.span(cut, state).cut(position);
        queried_shape.to_line_query(query, (label.0, family), (cut.axis, place), reach)
    }

    /// The words that follow a shape's fields in the queue of `entry`.
    pub fn queries(&self, entry: Entry, state: &State<'b>) -> Vec<Traced<'b>> {
        let positions = self.lowering.queried(entry);
        positions
            .flat_map(|position| self.to_query(entry.node, position, state).to_words())
            .collect()
    }

    pub fn answer_bilaterally(&self, node: NodeId, state: &mut State<'b>) {
        for (position, question) in self.lowering.graph.node(node).questions.iter().enumerate() {
            let Route::Again(ancestor) = question.route else { continue };
            let query_record = self.to_query(node, position, state);
            let answer = |(exists, kind, body): Target<'b>| {
                let other = query_record.body.sees(&body);
                let answer = match (question.query.relation, kind) {
                    (Relation::Distance, _) => Int(query_record.distance(&other).0),
                    (_, Kind::Box) => query_record.occlusion_by_box(&other),
                    _ => NOTHING.into(),
                };
                exists.select_int(answer, NOTHING)
            };
            let least = self.derive_again(ancestor, state).into_iter().map(answer).reduce(Int::min);
            state.answers[position] = least.unwrap_or(NOTHING.into());
        }
    }

    fn derive_again(&self, index: usize, asker: &State<'b>) -> Vec<Target<'b>> {
        let graph = self.lowering.graph;
        let Carried { shape, variables } = asker.ancestors[index].clone();
        let ancestor = graph.ancestors()[index];
        let state = State {
            shape,
            kind: ancestor.kind,
            variables,
            uv_trim: graph.blank_uv_trim(),
            ..asker.clone()
        };
        self.targets.replace(Some(Vec::new()));
        self.builder.without_effects(|| self.run(ancestor.again, state));
        self.targets.take().unwrap_or_default()
    }

    pub fn is_rederiving(&self) -> bool {
        self.targets.borrow().is_some()
    }

    fn leave(&self, occluder: Occluder<Traced<'b>>) {
        self.sink(Sink::Occluders, occluder.to_words());
    }

    pub fn context(&self, node: NodeId, op: &ContextOp, mut state: State<'b>) {
        match op {
            ContextOp::Occluder { .. } if self.is_rederiving() => {
                let target = (self.builder.is_reached(), state.kind, Body::of(&state.shape.scope));
                self.targets.borrow_mut().iter_mut().for_each(|targets| targets.push(target));
            }
            ContextOp::Occluder { label: None, .. } if state.kind.flat_axis().is_some() => {}
            ContextOp::Occluder { label, seen } => {
                let label = label.as_ref().map(|label| self.label(label, &state).0);
                self.leave(self.queried_shape(node, &state).occluder(label, *seen));
            }
            ContextOp::Line { axis, label, reach } => {
                let label = self.label(label, &state).0;
                let reach = self.argument(reach, &state, node);
                if self.lowering.graph.has_questions() {
                    self.leave(self.queried_shape(node, &state).snap_line(*axis, label, reach));
                }
            }
            ContextOp::Cut(cut) => {
                let has_lines = !self.lowering.graph.node(node).questions.is_empty();
                let answers =
                    from_fn(|end| if has_lines { state.answers[end] } else { NOTHING.into() });
                let moved = self
                    .span(cut, &state)
                    .moved(answers.map(|answer| Float(Relation::Line.decode(answer))));
                state = state.part(Shape {
                    scope: state.shape.scope.part(cut.axis.index(), moved),
                    ..state.shape
                });
            }
            ContextOp::Join(family) => {
                let key = state.shape.key();
                let kept = self.lowering.graph.ancestor_keys().unwrap_or(0);
                state.ancestor_keys.rotate_right(1);
                state.ancestor_keys[0] = key;
                state.ancestor_keys[kept..].fill(0.into());
                if let Some(family) = family {
                    state.assign(*family, Words::new(Type::Float, |_| key.0));
                }
            }
            ContextOp::Part(variable) => {
                let earlier = Int(state.variables[variable.index()].facets[0]);
                let key = earlier.equals(0).select_int(state.shape.key(), earlier);
                state.assign(*variable, Words::new(Type::Float, |_| key.0));
            }
            ContextOp::Twin => self.send(node, 1, state.clone()),
            ContextOp::Remember(index) => {
                state.ancestors[*index] =
                    Carried { shape: state.shape, variables: state.variables.clone() }
            }
        }
        self.send(node, 0, state);
    }

    /// The value of a variable that a split sets, from its [word](crate::formulas::Neighbourhood::word).
    pub fn sibling(&self, split: &Split, sibling: Sibling, word: Traced<'b>) -> Words<'b> {
        if sibling.ty() == Type::Float {
            return Words::new(Type::Float, |_| word);
        }
        let nameless = self.constant(&Value::from(""), true);
        let names = split.names.iter();
        let names: Vec<Words<'b>> = names.map(|name| self.constant(name, false)).collect();
        Words::new(Type::Text, |facet: Facet| {
            let of = |name: &Words<'b>| Int(name.facets[facet.index()]);
            names
                .iter()
                .zip(0..)
                .fold(of(&nameless), |other, (name, port)| {
                    Int(word).equals(port).select_int(of(name), other)
                })
                .0
        })
    }
}
