//! The reference form of occluders, snapping and queries.

use graftal_core::arith::{Float, Int};
use graftal_core::fault::Cause;
use graftal_core::formulas::{
    Layout, NOTHING, OPEN, Occluder, QueriedShape, QueryRecord, Shape, Span,
};
use graftal_core::graph::{
    ContextOp, Cut, Expr, Graph, NodeId, Query, Question, Relation, Route, Sibling, Split, Value,
    VarId,
};
use graftal_core::input::InitialShape;
use graftal_core::kernel::Facet;
use graftal_core::lsystem::{AxiomShape, Strings};
use graftal_core::mesh::Geometry;
use graftal_core::neighbours::Neighbours;
use graftal_core::scene::{Note, Terminal};
use graftal_geometry::is_closed;

use super::{Evaluator, Pending, Sink, Step};
use crate::occluders::{Attachments, Occluders};
use crate::shape::{HostShape, Variables};
use crate::words::Words;

/// The node at which an expression is evaluated, in its run.
#[derive(Clone, Copy)]
pub struct Asker<'a> {
    pub node: NodeId,
    /// The occluders that earlier phases have left.
    pub occluders: &'a Occluders,
    pub shapes: &'a [InitialShape],
    pub words: &'a Words<'a>,
    pub neighbours: Option<&'a Neighbours>,
}

impl<'a> Evaluator<'a> {
    fn asker(&self) -> Asker<'a> {
        self.asker.expect("only nodes leave occluders and have questions")
    }

    fn queried_shape<'s>(&self, this: &HostShape, shape: &'s Shape) -> QueriedShape<'s, u32> {
        let ancestor_keys =
            std::array::from_fn(|place| Int(this.ancestor_keys().get(place).copied().unwrap_or(0)));
        let stage = self.graph.node(self.asker().node).stage;
        QueriedShape { shape, kind: this.kind(), ancestor_keys, around: self.surroundings(), stage }
    }

    fn label_word(&self, label: &Value) -> Int {
        Int(self.asker().words.of(Facet::Identity, label).unwrap_or_default())
    }

    /// The value of `query` with the label that `expr` has given.
    pub(super) fn ask(
        &self,
        query: &Query,
        (expr, label): (&Expr, Value),
        this: &HostShape,
    ) -> Value {
        let node = self.asker.map(|asker| self.graph.node(asker.node));
        let answer = match node.and_then(|node| Some(&node.questions[node.question(query, expr)?]))
        {
            Some(question) => {
                let label = (
                    self.label_word(&label),
                    matches!(&label, Value::Text(text) if text.is_empty()).into(),
                );
                let query_record = self.queried_shape(this, &this.shape).to_query(
                    query,
                    label,
                    key_in(question.family, this),
                );
                self.answer(question, &query_record.parted_at(key_in(question.parted, this)), this)
            }
            None => NOTHING,
        };
        let word = query.relation.decode(Int(answer));
        if query.relation.is_occlusion() {
            Value::Bool(word != 0)
        } else {
            Value::Float(Float(word))
        }
    }

    fn answer(&self, question: &Question, query_record: &QueryRecord, this: &HostShape) -> u32 {
        let asker = self.asker();
        let among = |occluders: &Occluders| {
            occluders.answer_shape(
                (query_record, question.query.relation),
                this,
                self.graph,
                asker.shapes,
            )
        };
        match question.route {
            Route::Occluders => {
                let answer = among(asker.occluders);
                asker.neighbours.inspect(|neighbours| neighbours.note_query(query_record, answer));
                answer
            }
            Route::Again(ancestor) => among(&self.derive_again(ancestor, this)),
        }
    }

    /// A fault on the way is left to the real targets, which meet it too.
    fn derive_again(&self, index: usize, this: &HostShape) -> Occluders {
        let asker = self.asker();
        let node = self.graph.ancestors()[index].again;
        let first =
            this.ancestor(index).map(|shape| Pending { node, shape: shape.clone(), turns: None });
        let mut again = Rederivation {
            graph: self.graph,
            open: Vec::from_iter(first),
            occluders: Occluders::default(),
        };
        while let Some(Pending { node, shape, turns }) = again.open.pop() {
            let evaluator = Evaluator { asker: Some(Asker { node, ..asker }), ..*self };
            _ = Step { evaluator, node, max_depth: u32::MAX, sink: &mut again }.run(shape, turns);
        }
        again.occluders
    }
}

fn key_in(variable: Option<VarId>, this: &HostShape) -> Int {
    Int(variable.map_or(0, |key| this.variables.word(key)))
}

/// Collects the occluders below a carried ancestor.
struct Rederivation<'a> {
    graph: &'a Graph,
    open: Vec<Pending>,
    occluders: Occluders,
}

impl Sink for Rederivation<'_> {
    fn send(&mut self, pending: Pending) {
        self.open.push(pending);
    }

    fn occluder(&mut self, complete: impl FnOnce(&mut Attachments) -> Occluder, _: bool) {
        let occluder = complete(&mut self.occluders.attachments);
        if occluder.solid.0 != 0 && occluder.solid.0 != OPEN {
            self.occluders.learn_meshes(self.graph);
        }
        self.occluders.pages.push(bytemuck::cast::<_, [Terminal; 2]>(occluder.to_words()).into());
    }

    fn emit(&mut self, _: &HostShape) {}
    fn note(&mut self, _: Note) {}
    fn warn(&mut self, _: NodeId, _: Cause) {}
    fn start_lsystem(&mut self, _: NodeId, _: AxiomShape, _: Strings) {}
}

impl<S: Sink> Step<'_, S> {
    /// Returns the port by which `this` leaves, if it does.
    pub(super) fn context(
        &mut self,
        op: &ContextOp,
        this: &mut HostShape,
    ) -> Result<Option<usize>, Cause> {
        let evaluator = self.evaluator;
        let record = this.record();
        match op {
            ContextOp::Occluder { label, seen } => {
                let label = label.as_ref().map(|label| self.value(label, this)).transpose()?;
                let mut occluder = evaluator
                    .queried_shape(this, &record)
                    .occluder(label.as_ref().map(|label| evaluator.label_word(label)), *seen);
                if matches!(&this.geometry, Geometry::Mesh(mesh) if mesh.faces.is_empty() || !is_closed(mesh))
                {
                    occluder.solid = Int(OPEN);
                }
                if label.is_some() || occluder.solid.0 != OPEN {
                    self.leave(occluder, this);
                }
            }
            ContextOp::Line { axis, label, reach } => {
                let label = evaluator.label_word(&self.value(label, this)?);
                let reach = self.argument(reach, this)?;
                if evaluator.graph.has_questions() {
                    self.leave(
                        evaluator.queried_shape(this, &record).snap_line(*axis, label, reach),
                        this,
                    );
                }
            }
            ContextOp::Cut(cut) => return self.snap(cut, this).map(|()| None),
            ContextOp::Join(family) => {
                let key = this.shape.key().0;
                this.lineage_mut().keys.insert(0, key);
                if let Some(family) = family {
                    this.variables.set(*family, Value::Float(Float(key)));
                }
            }
            ContextOp::Part(variable) if key_in(Some(*variable), this).0 == 0 => {
                this.variables.set(*variable, Value::Float(Float(this.shape.key().0)))
            }
            ContextOp::Part(_) => {}
            ContextOp::Twin => self.send(1, this.clone()),
            ContextOp::Remember(index) => {
                let ancestor = this.clone();
                let ancestors = &mut this.lineage_mut().ancestors;
                ancestors.retain(|(known, _)| known != index);
                ancestors.push((*index, ancestor));
            }
        }
        Ok(Some(0))
    }

    fn leave(&mut self, mut occluder: Occluder, this: &HostShape) {
        let mesh = if let (Geometry::Mesh(mesh), false) = (&this.geometry, occluder.solid.0 == OPEN)
        {
            Some(mesh)
        } else {
            None
        };
        let has_many_ancestors = self.evaluator.graph.ancestor_keys().is_none();
        let complete = |attachments: &mut Attachments| {
            if let Some(mesh) = mesh {
                occluder.solid = Int(attachments.add_mesh(mesh.clone()));
            }
            if has_many_ancestors {
                occluder.ancestor_keys[0] = Int(attachments.add_lineage(this.lineage.clone()));
            }
            occluder
        };
        self.sink.occluder(complete, mesh.is_some() || has_many_ancestors);
    }

    fn snap(&mut self, cut: &Cut, this: &HostShape) -> Result<(), Cause> {
        let evaluator = self.evaluator;
        let mut span = Span([Float(0); 6]);
        let mut moves = [Float(0); 2];
        for (value, measure) in span.0.iter_mut().zip(&cut.measures) {
            *value = self.value(measure, this)?.to_float();
        }
        let label = evaluator.label_word(&self.value(&cut.label, this)?);
        for (end, question) in evaluator.graph.node(self.node).questions.iter().enumerate() {
            let (position, reach) = span.cut(end);
            let queried_shape = evaluator.queried_shape(this, &this.shape);
            let query_record = queried_shape.to_line_query(
                &question.query,
                (label, key_in(question.family, this)),
                (cut.axis, position),
                reach,
            );
            let answer = evaluator.answer(question, &query_record, this);
            moves[end] = Float(Relation::Line.decode(Int(answer)));
        }
        let axis = cut.axis.index();
        let extent = span.moved(moves);
        let child = Shape { scope: this.shape.scope.part(axis, extent), ..this.shape };
        if let Some(part) = self.cut_out(this, child, (axis, cut.adjust), extent) {
            self.send(0, part);
        }
        Ok(())
    }

    /// The variables of the part at `port` in `turn`.
    pub(super) fn tell_siblings(
        &self,
        variables: &mut Variables,
        (split, layout): (&Split, &Layout),
        port: usize,
        turn: u32,
    ) {
        let siblings = self.evaluator.graph.siblings();
        if siblings.is_empty() {
            return;
        }
        let around = layout.neighbourhood(port, Int(turn));
        for &(sibling, variable) in siblings {
            let word = around.word(sibling);
            let value = match sibling {
                Sibling::PreviousName | Sibling::NextName => {
                    split.names.get(word as usize).cloned().unwrap_or_else(|| "".into())
                }
                _ => Value::Float(Float(word)),
            };
            variables.set(variable, value);
        }
    }
}
