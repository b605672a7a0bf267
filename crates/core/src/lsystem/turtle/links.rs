//! The first two passes: each chunk's spine, and the true state at which each chunk starts.

use super::{Action, PolygonModule, Settings, Sketch, State, Walker};
use crate::lsystem::{Alphabet, Brackets, Chunk, Nesting, Symbol};
use crate::types::Terminal;

/// What later chunks need to know of one chunk.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Spine {
    pub brackets: Brackets,
    /// Where transforms compose: the relative state at each unmatched `[`, and at the end.
    pub states: Vec<State>,
    /// Where they do not: the spine's symbols, each with where its parameters start in the chunk's.
    pub modules: Vec<(Symbol, u32)>,
}

/// For walks that draw nothing.
enum NoSketch {}

impl Sketch for NoSketch {
    fn terminal(&mut self, _: Terminal) {}
    fn polygon_module(&mut self, _: PolygonModule) {}
}

impl Walker<'_> {
    /// The first pass for one chunk. `scratch` is any vector.
    #[inline(always)]
    pub fn spine(
        &mut self,
        (symbols, parameters): (&[Symbol], &[u32]),
        settings: &Settings,
        compose: bool,
        scratch: &mut Vec<(Symbol, u32)>,
    ) -> Spine {
        scratch.resize(symbols.len(), (0, 0));
        // Where each open branch starts in `scratch`, which is where its `]` cuts it back to.
        let mut opens = [0_u16; super::CHUNK + 1];
        let mut length = 0;
        let mut depth = 0;
        let mut closes = 0;
        let mut offset = 0;
        // 1. Collect the spine. Every module is written, but `length` only moves past a `[` or a command. A `]` drops
        // its whole branch; an unmatched one drops all so far, since it returns to an earlier chunk's state.
        for &symbol in symbols {
            let (command, arity) = &self.commands[usize::from(symbol)];
            let opening = symbol == Alphabet::OPEN;
            let closing = symbol == Alphabet::CLOSE;
            (scratch[length], opens[depth + 1]) = ((symbol, offset), length as u16);
            length = if closing {
                usize::from(opens[depth])
            } else {
                length + usize::from(opening || command.action != Action::Nothing)
            };
            closes += u32::from(closing && depth == 0);
            depth = (depth + usize::from(opening)).saturating_sub(usize::from(closing));
            offset += u32::from(*arity);
        }
        let modules = &scratch[..length];
        let brackets = Brackets { closes, opens: depth as u32 };
        if !compose {
            return Spine { brackets, states: Vec::new(), modules: modules.into() };
        }
        // 2. Walk it from the identity. Where transforms do not compose, that was left to the second pass above.
        let mut states = Vec::with_capacity(depth + 1);
        self.follow(modules, parameters, State::IDENTITY, (settings, true), |state| {
            states.push(*state)
        });
        Spine { brackets, states, modules: Vec::new() }
    }

    /// Walks a spine, and passes on the state at each `[` and at the end.
    #[inline(always)]
    fn follow(
        &mut self,
        modules: &[(Symbol, u32)],
        parameters: &[u32],
        mut state: State,
        how: (&Settings, bool),
        mut keep: impl FnMut(&State),
    ) {
        for &(symbol, offset) in modules {
            if symbol == Alphabet::OPEN {
                keep(&state);
            } else {
                self.step::<NoSketch>(
                    &mut state,
                    (symbol, &parameters[offset as usize..]),
                    how,
                    None,
                );
            }
        }
        keep(&state);
    }
}

/// The result of the second pass.
pub struct Links {
    pub nesting: Vec<Nesting>,
    /// The true state at the start of each chunk, and at each unmatched `[`.
    pub starts: Vec<State>,
    pub opens: Vec<State>,
    /// Whether some `]` closes nothing.
    pub has_stray: bool,
}

impl Links {
    /// `parameters` gives a chunk's; it is asked only where transforms do not compose. With `closed`, a
    /// string starts at the point where it ends.
    pub fn new<'p>(
        walker: &mut Walker,
        (chunks, spines): (&[Chunk], &[Spine]),
        parameters: impl Fn(usize) -> &'p [u32],
        settings: &[Settings],
        closed: bool,
    ) -> Self {
        let (nesting, open_count) = Nesting::of(chunks, spines.iter().map(|spine| spine.brackets));
        let mut starts = Vec::with_capacity(chunks.len());
        let mut opens = Vec::with_capacity(open_count as usize + 1);
        let mut state = State::IDENTITY;
        let mut first = 0;
        let mut has_stray = false;
        for (index, (chunk, spine)) in chunks.iter().zip(spines).enumerate() {
            let own = &settings[chunk.string];
            if index == first {
                state = own.start;
            }
            starts.push(state);
            // 1. The spine starts where the chunk's last unmatched `]` returns to, or without one where the chunk
            // starts. A stray `]` returns to the start of the string.
            let stray = spine.brackets.closes > nesting[index].depth;
            let base = if stray {
                own.start
            } else {
                Nesting::closed_by(&nesting, index).last().map_or(state, |open| opens[open])
            };
            has_stray |= stray;
            if spine.states.is_empty() {
                // 2. Find the true states along the spine: by walking it here, or else by composing its relative
                // ones.
                walker.follow(&spine.modules, parameters(index), base, (own, false), |state| {
                    opens.push(*state)
                });
            } else {
                opens.extend(spine.states.iter().map(|relative| base.then(relative)));
            }
            // 3. The last state kept belongs to no `[`: it is the chunk's end, where the next one starts.
            state = opens.pop().unwrap_or(base);
            if spine.states.is_empty() {
                state = state.orthonormal();
            }

            if chunks.get(index + 1).is_none_or(|next| next.string != chunk.string) {
                if closed && state.placed {
                    (starts[first].position, starts[first].placed) = (state.position, true);
                }
                first = index + 1;
            }
        }
        Self { nesting, starts, opens, has_stray }
    }

    /// The states that a chunk's unmatched `]` return to.
    pub fn closed_by(&self, chunk: usize) -> impl Iterator<Item = &State> {
        Nesting::closed_by(&self.nesting, chunk).map(|open| &self.opens[open])
    }
}
