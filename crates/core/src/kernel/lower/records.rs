//! The records of queues before pruning: which fields they have, and how a shape is read from one and written to one.
//!
//! A record leaves out the variables that nothing reads again, and whatever no operator above can have changed. That
//! keeps it narrow, and lets the kernel fold those constants.

use std::rc::Rc;

use super::Lowering;
use super::context::Carried;
use super::expr::Words;
use super::operators::{Recorder, State, Window};
use crate::arith::{Float, Int};
use crate::formulas::{ANCESTOR_KEYS, Shape};
use crate::graph::{MAX_QUESTIONS, NodeId, VarId};
use crate::kernel::builder::Traced;
use crate::kernel::{Def, Entry, Facet, Field};

/// The position of [`Field::Row`] in every record.
pub(super) const ROW_FIELD: u32 = 0;

/// The word of each facet of a variable's initial value.
pub(super) type InitialWords = [u32; Facet::ALL.len()];

impl Lowering<'_> {
    /// `None` for a variable whose initial value has a facet without a word.
    pub(super) fn find_initial_words(&self) -> Vec<Option<InitialWords>> {
        let words = |variable: &crate::graph::Variable| {
            let mut words = [0; Facet::ALL.len()];
            for &facet in Facet::of(variable.ty) {
                let intern = |text: &_| self.texts.borrow_mut().intern(text);
                words[facet.index()] = facet.word(&variable.initial, self.graph, intern)?;
            }
            Some(words)
        };
        self.graph.variables().iter().map(words).collect()
    }

    /// The fields of a shape that is about to enter `node`, without its queries.
    pub(super) fn fields_at(&self, node: NodeId) -> Vec<Field> {
        let graph = self.graph;
        // Groups that share a kernel share a layout, and so do the groups that they lead to.
        let keeps_all = self.options.matching;
        let facets_at = |node: NodeId| {
            let is_kept = move |variable: &VarId| {
                let may_differ = self.changes.has_variable(node, *variable)
                    || self.initial_words[variable.index()].is_none();
                keeps_all || may_differ && self.routes.liveness.has(node, *variable)
            };
            let variables = (0..graph.variables().len()).map(VarId::new).filter(is_kept);
            variables.flat_map(|variable| {
                Facet::of(graph.variables()[variable.index()].ty)
                    .iter()
                    .map(move |&facet| (variable, facet))
            })
        };
        let shape_words = || 0..Shape::<u32>::WORDS as u8;

        let mut fields = vec![Field::Row];
        fields.extend(shape_words().map(Field::Shape).chain([Field::FirstTurn, Field::EndTurn]));
        fields.extend(facets_at(node).map(|(variable, facet)| Field::Var(variable, facet)));
        for (part, position) in graph.blank_uv_trim().parts().zip(0..) {
            fields.extend(
                (keeps_all || self.changes.has_part(node, part)).then_some(Field::UvTrim(position)),
            );
        }
        fields.extend((0..graph.ancestor_keys().unwrap_or(0) as u8).map(Field::AncestorKey));
        fields.extend((0..MAX_QUESTIONS as u8).map(Field::Answer));
        if keeps_all || graph.node(node).needs_ancestors {
            for (ancestor, index) in graph.ancestors().iter().zip(0..) {
                fields.extend(shape_words().map(|word| Field::AncestorShape(index, word)));
                fields.extend(
                    facets_at(ancestor.again)
                        .map(|(variable, facet)| Field::AncestorVar(index, variable, facet)),
                );
            }
        }
        fields
    }
}

impl<'b> Recorder<'_, 'b> {
    /// The shape and the window in a record for `entry`. What has no field is as an initial shape has it.
    pub fn read_record(&self, entry: Entry) -> (State<'b>, Window<'b>) {
        let graph = self.lowering.graph;
        let zero = Traced::Known(0);
        let initial =
            graph.variables().iter().zip(&self.lowering.initial_words).map(|(variable, words)| {
                Words { ty: variable.ty, facets: words.unwrap_or_default().map(Traced::Known) }
            });
        let mut variables: Vec<Words<'b>> = initial.collect();
        let mut shape = [zero; Shape::<u32>::WORDS];
        let mut ancestors: Vec<_> =
            graph.ancestors().iter().map(|_| (shape, variables.clone())).collect();
        let mut uv_words = vec![zero; graph.uv_trim_words()];
        let mut ancestor_keys = [Int(zero); ANCESTOR_KEYS];
        let mut answers = [Int(zero); MAX_QUESTIONS];
        let mut window = [Int(zero); 2];
        for (field, position) in self.lowering.fields_at(entry.node).into_iter().zip(0..) {
            let word = match field {
                Field::Shape(word) => &mut shape[usize::from(word)],
                Field::Var(variable, facet) => {
                    &mut variables[variable.index()].facets[facet.index()]
                }
                Field::UvTrim(word) => &mut uv_words[usize::from(word)],
                Field::FirstTurn => &mut window[0].0,
                Field::EndTurn => &mut window[1].0,
                Field::AncestorKey(place) => &mut ancestor_keys[usize::from(place)].0,
                Field::AncestorShape(index, word) => {
                    &mut ancestors[usize::from(index)].0[usize::from(word)]
                }
                Field::AncestorVar(index, variable, facet) => {
                    &mut ancestors[usize::from(index)].1[variable.index()].facets[facet.index()]
                }
                Field::Answer(question) => &mut answers[usize::from(question)].0,
                Field::Row | Field::QueryRecord(_) | Field::Sink => continue,
            };
            *word = self.builder.define(Def::Input(position));
        }

        let mut uv_trim = graph.blank_uv_trim();
        let mut uv_words = uv_words.into_iter();
        uv_trim.visit(|number| *number = Float(uv_words.next().unwrap_or(zero)));
        let ancestors = ancestors.into_iter().map(|(shape, variables)| Carried {
            shape: Shape::from_words(|word| shape[word]),
            variables: Rc::new(variables),
        });
        let state = State {
            shape: Shape::from_words(|word| shape[word]),
            kind: entry.kind,
            variables: Rc::new(variables),
            uv_trim,
            ancestor_keys,
            node: entry.node,
            answers,
            ancestors: ancestors.collect(),
        };
        (state, window)
    }

    /// A word for each field of a record for `entry`, and then its queries.
    pub fn write_record(
        &self,
        entry: Entry,
        row: Traced<'b>,
        state: &State<'b>,
        window: Window<'b>,
    ) -> Vec<Traced<'b>> {
        let shape = state.shape.to_words();
        let uv_words = state.uv_trim.to_words();
        let ancestors: Vec<_> =
            state.ancestors.iter().map(|ancestor| ancestor.shape.to_words()).collect();
        let word = |field: Field| match field {
            Field::Row => row,
            Field::Shape(word) => shape[usize::from(word)],
            Field::Var(variable, facet) => state.variables[variable.index()].facets[facet.index()],
            Field::UvTrim(word) => uv_words[usize::from(word)],
            Field::FirstTurn => window[0].0,
            Field::EndTurn => window[1].0,
            Field::AncestorKey(place) => state.ancestor_keys[usize::from(place)].0,
            Field::AncestorShape(index, word) => ancestors[usize::from(index)][usize::from(word)],
            Field::AncestorVar(index, variable, facet) => {
                state.ancestors[usize::from(index)].variables[variable.index()].facets
                    [facet.index()]
            }
            // A window has entered its node, and keeps the answers that it got there.
            Field::Answer(question) if entry.window().is_some() => {
                state.answers[usize::from(question)].0
            }
            Field::Answer(_) | Field::QueryRecord(_) | Field::Sink => Traced::Known(0),
        };
        self.lowering
            .fields_at(entry.node)
            .into_iter()
            .map(word)
            .chain(self.queries(entry, state))
            .collect()
    }
}
