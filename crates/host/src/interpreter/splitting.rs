//! The reference form of `split`.

use std::ops::Range;

use graftal_core::arith::{Float, Int};
use graftal_core::fault::Cause;
use graftal_core::formulas::{Layout, MAX_REPEATS, Shape};
use graftal_core::graph::{Operator, Split};
use graftal_core::mesh::Geometry;

use super::geometry_cache::Made;
use super::{Pending, Sink, Step};
use crate::shape::HostShape;

/// A longer repeat is halved, so that it neither fills memory nor stays on one thread.
const TURNS_AT_ONCE: usize = 256;

impl<S: Sink> Step<'_, S> {
    pub(super) fn split(
        &mut self,
        split: &Split,
        this: &HostShape,
        turns: Option<Range<u32>>,
    ) -> Result<(), Cause> {
        let sizes = self.all_arguments(split.parts().map(|part| &part.size), this)?;
        let layout = Layout::new(split, &sizes, this.shape.scope.size.0[split.axis.index()]);
        if !layout.turns.le(MAX_REPEATS as f32).get() {
            return Err(Cause::TooManyTurns);
        }
        if turns.is_none() {
            self.parts(split, &layout, this, None);
        }
        let mut turns = turns.unwrap_or(0..layout.turns.to_int().0);
        while turns.len() > TURNS_AT_ONCE {
            let middle = turns.start.midpoint(turns.end);
            self.sink.send(Pending {
                node: self.node,
                shape: this.clone(),
                turns: Some(middle..turns.end),
            });
            turns.end = middle;
        }
        turns.for_each(|turn| self.parts(split, &layout, this, Some(turn)));
        Ok(())
    }

    /// Makes the parts of one turn, or with `None` those outside the repeats.
    fn parts(&mut self, split: &Split, layout: &Layout, this: &HostShape, turn: Option<u32>) {
        let graph = self.evaluator.graph;
        let kind = this.geometry.kind();
        for port in 0..graph.node(self.node).targets.len() {
            if layout.repeats(port) != turn.is_some() || self.is_discarded(port) {
                continue;
            }
            let piece = layout.piece(port, Int(turn.unwrap_or(0)));
            let (child, exists) = layout.child(&this.shape, kind, &piece);
            if !exists.get() {
                continue;
            }
            let part = match split.snaps {
                true => Some(this.with_scope_of(child)),
                false => self.cut_out(
                    this,
                    child,
                    (split.axis.index(), split.adjust),
                    [piece.start, piece.size],
                ),
            };
            if let Some(mut part) = part {
                self.tell_siblings(&mut part.variables, (split, layout), port, turn.unwrap_or(0));
                self.send(port, part);
            }
        }
    }

    /// The geometry of `this` in the scope of `child`, which has this start and size along an axis.
    pub(super) fn cut_out(
        &self,
        this: &HostShape,
        child: Shape,
        (axis, adjust): (usize, bool),
        [start, size]: [Float; 2],
    ) -> Option<HostShape> {
        let kind = this.kind();
        if kind.is_cuboid() || kind.flat_axis() == Some(axis) || this.is_faceless() {
            return Some(this.with_scope_of(child));
        }
        if !kind.is_fixed_size()
            && let Some(caches) = self.evaluator.caches
            && let Some(floor) = caches.prism_slicer.borrow_mut().slice(
                &this.shape.scope,
                &this.geometry,
                (axis, adjust),
                [start.get(), size.get()],
            )
        {
            return Some(this.remade(child, floor));
        }
        // A polygon and a solid can hold the same mesh, and their parts differ.
        let made = self.recall(this, &[start.0, size.0, kind as u32], |mesh| {
            let whole =
                if kind.is_fixed_size() { &Geometry::Mesh(mesh.clone()) } else { &this.geometry };
            graftal_geometry::slice(
                &this.shape.scope,
                whole,
                &[],
                axis,
                start.get(),
                size.get(),
                adjust,
            )
            .into()
        });
        if let Made::Shape(placed) = made { Some(this.remade(child, placed)) } else { None }
    }

    /// Whether the shortcuts allow not to make the shapes for `port`, since they would be discarded at once.
    pub(super) fn is_discarded(&self, port: usize) -> bool {
        let graph = self.evaluator.graph;
        let target = graph.node(graph.node(self.node).targets[port]);
        // Entering a rule can fail.
        self.evaluator.caches.is_some()
            && matches!(target.operator, Operator::Discard)
            && !target.is_entry
    }
}
