//! The reference form of marks, snapping and queries.

use std::sync::Arc;

use graftal_core::arith::{Float, Int};
use graftal_core::fault::Cause;
use graftal_core::graph::{
    ContextOp, Cut, Expr, Graph, NodeId, Query, Question, Relation, Route, Sibling, Split, Value,
    VarId,
};
use graftal_core::input::InitialShape;
use graftal_core::kernel::Facet;
use graftal_core::lsystem::{Seedling, Strings};
use graftal_core::mesh::Geometry;
use graftal_core::plain::{Actor, Layout, Mark, NOTHING, OPEN, Probe, Shape, Span};
use graftal_core::scene::{Note, Terminal};
use graftal_geometry::is_closed;

use super::{Evaluator, Pending, Sink, Step};
use crate::marks::{Attachments, Marks};
use crate::shape::HostShape;
use crate::words::Words;

/// The node at which an expression is evaluated, in its run.
#[derive(Clone, Copy)]
pub struct Asker<'a> {
    pub node: NodeId,
    /// Those of the earlier phases.
    pub marks: &'a Marks,
    pub shapes: &'a [InitialShape],
    pub words: &'a Words<'a>,
}

impl<'a> Evaluator<'a> {
    fn asker(&self) -> Asker<'a> {
        self.asker.expect("only nodes leave marks and have questions")
    }

    fn actor<'s>(&self, this: &HostShape, shape: &'s Shape) -> Actor<'s, u32> {
        let kin = std::array::from_fn(|place| Int(this.kin().get(place).copied().unwrap_or(0)));
        let stage = self.graph.node(self.asker().node).stage;
        Actor { shape, kind: this.kind(), kin, around: self.surroundings(), stage }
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
                let label = (self.label_word(&label), (label == Value::from("")).into());
                let probe = self.actor(this, &this.shape).probe(
                    query,
                    label,
                    key_in(question.family, this),
                );
                self.answer(question, &probe.parted_at(key_in(question.parted, this)), this)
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

    fn answer(&self, question: &Question, probe: &Probe, this: &HostShape) -> u32 {
        let asker = self.asker();
        let among = |marks: &Marks| {
            marks.answer_shape((probe, question.query.relation), this, self.graph, asker.shapes)
        };
        match question.route {
            Route::Marks => among(asker.marks),
            Route::Again(ancestor) => among(&self.derive_again(ancestor, this)),
        }
    }

    /// A fault on the way is left to the real targets, which meet it too.
    fn derive_again(&self, index: usize, this: &HostShape) -> Marks {
        let (asker, node) = (self.asker(), self.graph.ancestors()[index].again);
        let first =
            this.ancestor(index).map(|shape| Pending { node, shape: shape.clone(), turns: None });
        let mut again = Rederivation {
            graph: self.graph,
            open: Vec::from_iter(first),
            marks: Marks::default(),
        };
        while let Some(Pending { node, shape, turns }) = again.open.pop() {
            let evaluator = Evaluator { asker: Some(Asker { node, ..asker }), ..*self };
            _ = Step { evaluator, node, max_depth: u32::MAX, sink: &mut again }.run(shape, turns);
        }
        again.marks
    }
}

fn key_in(variable: Option<VarId>, this: &HostShape) -> Int {
    Int(variable.and_then(|key| this.variables[key.index()].word()).unwrap_or(0))
}

/// Collects the marks below a carried ancestor.
struct Rederivation<'a> {
    graph: &'a Graph,
    open: Vec<Pending>,
    marks: Marks,
}

impl Sink for Rederivation<'_> {
    fn send(&mut self, pending: Pending) {
        self.open.push(pending);
    }

    fn mark(&mut self, complete: impl FnOnce(&mut Attachments) -> Mark, _: bool) {
        let mark = complete(&mut self.marks.attachments);
        if mark.solid.0 != 0 && mark.solid.0 != OPEN {
            self.marks.learn_meshes(self.graph);
        }
        self.marks.pages.push(bytemuck::cast::<_, [Terminal; 2]>(mark.to_words()).into());
    }

    fn emit(&mut self, _: HostShape) {}
    fn note(&mut self, _: Note) {}
    fn warn(&mut self, _: NodeId, _: Cause) {}
    fn sow(&mut self, _: NodeId, _: Seedling, _: Strings) {}
}

impl<S: Sink> Step<'_, S> {
    pub(super) fn context(&mut self, op: &ContextOp, mut this: HostShape) -> Result<(), Cause> {
        let (evaluator, record) = (self.evaluator, this.record());
        match op {
            ContextOp::Mark { label, seen } => {
                let label = label.as_ref().map(|label| self.value(label, &this)).transpose()?;
                let mut mark = evaluator
                    .actor(&this, &record)
                    .mark(label.as_ref().map(|label| evaluator.label_word(label)), *seen);
                if matches!(&this.geometry, Geometry::Mesh(mesh) if mesh.faces.is_empty() || !is_closed(mesh))
                {
                    mark.solid = Int(OPEN);
                }
                if label.is_some() || mark.solid.0 != OPEN {
                    self.leave(mark, &this);
                }
            }
            ContextOp::Line { axis, label, reach } => {
                let (label, reach) = (
                    evaluator.label_word(&self.value(label, &this)?),
                    self.argument(reach, &this)?,
                );
                if evaluator.graph.has_questions() {
                    self.leave(
                        evaluator.actor(&this, &record).snap_line(*axis, label, reach),
                        &this,
                    );
                }
            }
            ContextOp::Cut(cut) => return self.snap(cut, &this),
            ContextOp::Join(family) => {
                let key = this.shape.key().0;
                this.lineage_mut().keys.insert(0, key);
                if let Some(family) = family {
                    Arc::make_mut(&mut this.variables)[family.index()] = Value::Float(Float(key));
                }
            }
            ContextOp::Part(variable) if key_in(Some(*variable), &this).0 == 0 => {
                Arc::make_mut(&mut this.variables)[variable.index()] =
                    Value::Float(Float(this.shape.key().0))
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
        self.send(0, this);
        Ok(())
    }

    fn leave(&mut self, mut mark: Mark, this: &HostShape) {
        let mesh = if let (Geometry::Mesh(mesh), false) = (&this.geometry, mark.solid.0 == OPEN) {
            Some(mesh)
        } else {
            None
        };
        let has_long_kin = self.evaluator.graph.kin().is_none();
        let complete = |attachments: &mut Attachments| {
            if let Some(mesh) = mesh {
                mark.solid = Int(attachments.add_mesh(mesh.clone()));
            }
            if has_long_kin {
                mark.kin[0] = Int(attachments.add_lineage(this.lineage.clone()));
            }
            mark
        };
        self.sink.mark(complete, mesh.is_some() || has_long_kin);
    }

    fn snap(&mut self, cut: &Cut, this: &HostShape) -> Result<(), Cause> {
        let (evaluator, mut span, mut moves) = (self.evaluator, Span([Float(0); 6]), [Float(0); 2]);
        for (value, measure) in span.0.iter_mut().zip(&cut.measures) {
            *value = self.value(measure, this)?.to_float();
        }
        let label = evaluator.label_word(&self.value(&cut.label, this)?);
        for (end, question) in evaluator.graph.node(self.node).questions.iter().enumerate() {
            let ((position, reach), actor) = (span.cut(end), evaluator.actor(this, &this.shape));
            let probe = actor.line_probe(
                &question.query,
                (label, key_in(question.family, this)),
                (cut.axis, position),
                reach,
            );
            let answer = evaluator.answer(question, &probe, this);
            moves[end] = Float(Relation::Line.decode(Int(answer)));
        }
        let (axis, extent) = (cut.axis.index(), span.moved(moves));
        let child = Shape { scope: this.shape.scope.part(axis, extent), ..this.shape };
        if let Some(part) = self.cut_out(this, child, (axis, cut.adjust), extent) {
            self.send(0, part);
        }
        Ok(())
    }

    /// The variables of the part at `port` in `turn`.
    pub(super) fn tell_siblings(
        &self,
        variables: &mut Arc<[Value]>,
        (split, layout): (&Split, &Layout),
        port: usize,
        turn: u32,
    ) {
        let siblings = self.evaluator.graph.siblings();
        if siblings.is_empty() {
            return;
        }
        let (around, variables) = (layout.neighbourhood(port, Int(turn)), Arc::make_mut(variables));
        for &(sibling, variable) in siblings {
            let word = around.word(sibling);
            variables[variable.index()] = match sibling {
                Sibling::PreviousName | Sibling::NextName => {
                    split.names.get(word as usize).cloned().unwrap_or_else(|| "".into())
                }
                _ => Value::Float(Float(word)),
            };
        }
    }
}
