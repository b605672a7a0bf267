//! The kernel forms of `split` and `comp`, which make many shapes of one.
//!
//! With [`Options::spread`](super::Options::spread) several lanes share one such shape, each making
//! some of its children: the operator-level parallelism of Steinberger et al., section 3.3.

use super::operators::{Recorder, State, Window, first_that_holds};
use crate::arith::{Float, Int, Truth, Word};
use crate::fault::Cause;
use crate::formulas::{Layout, MAX_REPEATS, Shape};
use crate::graph::{Comp, Expr, Kind, NodeId, Operator, Split};
use crate::kernel::builder::Traced;
use crate::kernel::{Def, Entry, Role};

/// The thread-count variants of a repeat. It takes the narrowest that covers its turns.
const REPEAT_LANES: [u32; 2] = [4, 32];

/// A shape, and whether it exists.
type Child<'b> = (Shape<Traced<'b>>, Truth<Traced<'b>>);

/// A face, the port that may take it, and whether that port does.
type Selected<'b> = (Shape<Traced<'b>>, usize, Truth<Traced<'b>>);

impl<'b> Recorder<'_, 'b> {
    /// How many lanes share each record of the kernel for `entry`.
    pub fn lanes(&self, entry: Entry) -> u32 {
        match &self.lowering.graph.node(entry.node).operator {
            Operator::Comp(comp) if self.lowering.options.spread => {
                let counts = (0..comp.selectors.len()).map(|port| comp.faces_at(port, entry.kind));
                let certain = counts
                    .map(|counts| counts.and_then(|(least, most)| (least == most).then_some(most)));
                certain.sum::<Option<u32>>().unwrap_or(1).max(1)
            }
            _ => entry.window().unwrap_or(1),
        }
    }

    fn select_faces(&self, node: NodeId, comp: &Comp, state: &State<'b>) -> Vec<Selected<'b>> {
        let mut totals = vec![Float::from(0.0); comp.selectors.len()];
        let mut selected: Vec<Selected<'b>> = Vec::new();
        for (shape, view) in state.shape.cuboid_faces(state.kind) {
            let face = State { kind: Kind::RectXY, ..state.with_shape(shape) };
            let holds = comp
                .selectors
                .iter()
                .map(|selector| self.evaluate_on(selector, &face, Some(&view)).truth());
            for ((port, total), chosen) in
                totals.iter_mut().enumerate().zip(first_that_holds(holds))
            {
                selected.push((Shape { comp: [*total; 2], ..shape }, port, chosen));
                *total = *total + chosen.to_float();
            }
        }
        selected.iter_mut().for_each(|(shape, port, _)| shape.comp[1] = totals[*port]);
        // No route has been planned for a port that can take no face, even where its selector has not folded.
        selected.retain(|&(_, port, _)| {
            comp.faces_at(port, state.kind).is_none_or(|(_, most)| most > 0)
        });
        for port in 0..comp.selectors.len() {
            if let Some((faces, mesh)) = self.lowering.graph.merged_for(node, port, state.kind) {
                selected.retain(|&(_, to, _)| to != port);
                selected.push((state.shape.merged_faces(faces, mesh), port, true.into()));
            }
        }
        selected
    }

    pub fn comp(&self, node: NodeId, comp: &Comp, state: &State<'b>) {
        let selected = self.select_faces(node, comp, state);
        for port in 0..comp.selectors.len() {
            self.send_each(node, port, &faces_for(&selected, port), |shape, _| {
                self.component(node, port, state, shape)
            });
        }
    }

    /// A lane for each selected face. The faces of one port run the same code side by side.
    pub fn spread_comp(&self, node: NodeId, comp: &Comp, state: &State<'b>) {
        let selected = self.select_faces(node, comp, state);
        let lane = Int(self.builder.define(Def::Lane));
        let mut first = 0;
        for port in 0..comp.selectors.len() {
            let faces = faces_for(&selected, port);
            let own = lane - first;
            self.builder.when(own.lt(faces.len() as u32) & !faces.is_empty(), || {
                self.send(node, port, self.component(node, port, state, nth(&faces, own).0))
            });
            first += faces.len() as u32;
        }
    }

    fn component(
        &self,
        node: NodeId,
        port: usize,
        parent: &State<'b>,
        shape: Shape<Traced<'b>>,
    ) -> State<'b> {
        let is_merged = self.lowering.graph.merged_for(node, port, parent.kind).is_some();
        let kind = if is_merged { Kind::Instance } else { Kind::RectXY };
        let uv_trim = parent.uv_trim.on_component(
            &parent.shape.scope,
            parent.kind,
            (&shape.scope, kind),
            parent.kind == Kind::Box && !is_merged,
        );
        State { kind, uv_trim, ..parent.with_shape(shape) }
    }

    /// Sends those of `children` that exist along the edge at `port`.
    fn send_each(
        &self,
        node: NodeId,
        port: usize,
        children: &[Child<'b>],
        state: impl Fn(Shape<Traced<'b>>, Int<Traced<'b>>) -> State<'b>,
    ) {
        let send = |(shape, exists): Child<'b>, index: Int<Traced<'b>>| {
            self.builder.when(exists, || self.send(node, port, state(shape, index)))
        };
        if self.lowering.options.roll && !self.is_rederiving() {
            self.builder
                .repeat((children.len() as u32).into(), |index| send(nth(children, index), index));
        } else {
            children.iter().zip(0..).for_each(|(&child, index)| send(child, Int::from(index)));
        }
    }

    fn layout(
        &self,
        split: &Split,
        state: &State<'b>,
        size: impl Fn(&Expr) -> Float<Traced<'b>>,
    ) -> Layout<Traced<'b>> {
        let sizes: Vec<_> = split.parts().map(|part| size(&part.size)).collect();
        Layout::new(split, &sizes, state.shape.scope.size.0[split.axis.index()])
    }

    /// Makes the parts of one turn, or with `None` those outside the repeats.
    fn parts(
        &self,
        (node, split): (NodeId, &Split),
        layout: &Layout<Traced<'b>>,
        state: &State<'b>,
        turn: Option<Int<Traced<'b>>>,
    ) {
        let targets = &self.lowering.graph.node(node).targets;
        let siblings = self.lowering.graph.siblings();
        let ports = || (0..targets.len()).filter(|&port| layout.repeats(port) == turn.is_some());
        for first in ports()
            .filter(|&port| ports().find(|&other| targets[other] == targets[port]) == Some(port))
        {
            let child = |port: usize| {
                layout.child(
                    &state.shape,
                    state.kind,
                    &layout.piece(port, turn.unwrap_or(0.into())),
                )
            };
            let alike = || ports().filter(|&port| targets[port] == targets[first]);
            let children: Vec<Child<'b>> = alike().map(child).collect();
            let told = alike().filter(|_| !siblings.is_empty());
            let told: Vec<_> =
                told.map(|port| layout.neighbourhood(port, turn.unwrap_or(0.into()))).collect();
            self.send_each(node, first, &children, |shape, index| {
                let mut part = state.part(shape);
                for &(sibling, variable) in siblings {
                    let word = pick(told.len(), index, |child| told[child].word(sibling));
                    part.assign(variable, self.sibling(split, sibling, word));
                }
                part
            });
        }
    }

    fn variants(&self) -> &'static [u32] {
        if self.lowering.options.spread { &REPEAT_LANES } else { &[1] }
    }

    pub fn split(&self, node: NodeId, split: &Split, state: &State<'b>) {
        let layout = self.layout(split, state, |size| self.argument(size, state, node));
        let countable = layout.turns.le(MAX_REPEATS as f32);
        self.check(countable, Cause::TooManyTurns, node);
        self.parts((node, split), &layout, state, None);
        // No target lies in a repeat.
        if self.is_rederiving() {
            return;
        }

        let turns = countable.select_int(layout.turns.to_int(), 0);
        let most = self.lowering.options.turns;
        let mut left_over = Int::from(most).lt(turns);
        self.builder.repeat(left_over.select_int(0, turns), |turn| {
            self.parts((node, split), &layout, state, Some(turn))
        });
        for (variant, &lanes) in self.variants().iter().enumerate() {
            let too_narrow =
                Int::from(lanes * most).lt(turns) & (variant + 1 < self.variants().len());
            let entry = Entry { node, kind: state.kind, role: Role::Window(lanes) };
            self.builder
                .when(left_over & !too_narrow, || self.enqueue(entry, state, [0.into(), turns]));
            left_over = too_narrow;
        }
    }

    /// Makes the turns of a short window, and deals a long one out in smaller windows. A million
    /// turns thus spread over all workers in a few rounds. All variants record the same code.
    pub fn window(&self, entry: Entry, split: &Split, state: &State<'b>, [first, end]: Window<'b>) {
        let options = self.lowering.options;
        let [lane, lane_bits] = [Def::Lane, Def::LaneBits]
            .map(|def| if options.spread { Int(self.builder.define(def)) } else { 0.into() });
        let widest = self.variants()[self.variants().len() - 1];
        let turns = end - first;
        let long = Int::from(widest * options.turns).lt(turns);

        let layout = self.layout(split, state, |size| self.evaluate(size, state).float());
        let own_turns = (turns + (Int::from(1) << lane_bits) - 1 - lane) >> lane_bits;
        self.builder.repeat(long.select_int(0, own_turns), |turn| {
            self.parts(
                (entry.node, split),
                &layout,
                state,
                Some(first + lane + (turn << lane_bits)),
            );
        });

        // Each lane deals out as many windows as it would have made turns.
        let per_record = (widest * options.turns).ilog2();
        let shifts = (per_record..=MAX_REPEATS.ilog2()).step_by(per_record as usize);
        let shift = shifts.fold(Int::from(0), |chosen, shift| {
            Int::from(1 << shift).lt(turns).select_int(shift, chosen)
        });
        let own_windows =
            (((turns - 1) >> shift) + (Int::from(1) << lane_bits) - lane) >> lane_bits;
        self.builder.repeat(long.select_int(own_windows, 0), |turn| {
            let start = first + ((lane + (turn << lane_bits)) << shift);
            let window = [start, (start + (Int::from(1) << shift)).min(end)];
            self.enqueue(Entry { role: Role::Window(widest), ..entry }, state, window);
        });
    }
}

/// The faces that `port` may take.
fn faces_for<'b>(selected: &[Selected<'b>], port: usize) -> Vec<Child<'b>> {
    let own = selected
        .iter()
        .filter(|(_, to, chosen)| *to == port && !matches!(chosen.0, Traced::Known(0)));
    own.map(|&(shape, _, chosen)| (shape, chosen)).collect()
}

/// The child at an index that is known only when the kernel runs. What all share costs nothing.
fn nth<'b>(children: &[Child<'b>], index: Int<Traced<'b>>) -> Child<'b> {
    let words: Vec<_> = children.iter().map(|(shape, _)| shape.to_words()).collect();
    (
        Shape::from_words(|word| pick(children.len(), index, |child| words[child][word])),
        Truth(pick(children.len(), index, |child| children[child].1.0)),
    )
}

fn pick<'b>(
    count: usize,
    index: Int<Traced<'b>>,
    word: impl Fn(usize) -> Traced<'b>,
) -> Traced<'b> {
    (1..count).fold(word(0), |so_far, child| {
        Traced::select(index.equals(child as u32).0, word(child), so_far)
    })
}
