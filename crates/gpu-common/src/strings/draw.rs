//! The turtle's first and third passes on the device; `graftal_core::lsystem::turtle` describes them.

use graftal_core::arith::Float;
use graftal_core::diagnostic::Diagnostic;
use graftal_core::lsystem::Chunk;
use graftal_core::lsystem::turtle::{
    Action, CHUNK, Links, PolygonModule, Settings, Spine, State, Triple, Turtle, Walker,
};
use graftal_host::strings::{Drawn, Job, StringEngine, link};

use super::brackets::unmatched;
use super::shaders::{
    COLOR_KEPT, POLYGON_MODULE_WORDS, Pass, Piece, STATE_QUADS, StringArguments, TALLY_WORDS,
};
use super::tables::Tables;
use super::{DeviceStrings, Launch};
use crate::Device;
use crate::device::Command;
use crate::layout::QUAD;

const STATE_WORDS: usize = STATE_QUADS * QUAD;

/// As `store_state` lays it out.
fn state_words(state: &State) -> [[u32; QUAD]; STATE_QUADS] {
    let color = u32::from(state.color) | if state.color_kept { COLOR_KEPT } else { 0 };
    let vectors = [state.position, state.heading, state.left, state.up, state.aside, state.anchor];
    let words = [
        state.scale.0,
        state.elasticity.0,
        state.width.0,
        state.width_kept.0,
        color,
        state.placed.into(),
    ];
    std::array::from_fn(|quad| {
        let [x, y, z] = vectors[quad].components();
        [x.0, y.0, z.0, words[quad]]
    })
}

fn state_from(quads: &[[u32; QUAD]; STATE_QUADS]) -> State {
    let [position, heading, left, up, aside, anchor] =
        quads.map(|[x, y, z, _]| Triple::new([x, y, z].map(Float)));
    let [scale, elasticity, width, width_kept, Float(color), Float(placed)] =
        quads.map(|quad| Float(quad[3]));
    let (color, color_kept, placed) = (color as u8, color & COLOR_KEPT != 0, placed != 0);
    State {
        position,
        heading,
        left,
        up,
        aside,
        anchor,
        scale,
        elasticity,
        width,
        width_kept,
        color,
        color_kept,
        placed,
    }
}

/// Gives each piece its first state, for `count` each, and returns the words of all.
fn share_states(pieces: &mut [Piece], count: impl Fn(&Piece) -> u32) -> usize {
    let end = pieces.iter_mut().fold(0, |first, piece| {
        piece.first_state = first;
        first + count(piece)
    });
    end as usize * STATE_WORDS
}

impl<D: Device> DeviceStrings<'_, D> {
    /// `None` if the host must draw; nothing has been drawn then.
    pub(super) fn draw_on_device(
        &mut self,
        job: &Job,
        turtle: &Turtle,
        settings: &[Settings],
        ends: &[usize],
    ) -> Result<Option<Drawn>, Diagnostic> {
        let tables = Tables::for_drawing(job.alphabet, turtle, job.axiom_shapes, settings);
        let chunks = Chunk::cut(ends, CHUNK);
        if !self.fits(tables.words.len()) {
            return Ok(None);
        }
        let mut pieces = Self::pieces(ends, &chunks, |string| tables.axiom_shapes[string]);
        self.upload_tables(&tables.words)?;
        // 1. Count each piece's brackets, terminals and polygon modules. All limits are checked on these counts,
        // while the host can still take over.
        self.match_within(&mut pieces)?;
        let sum = |count: fn(&Piece) -> u32| {
            pieces.iter().map(|piece| count(piece) as usize).sum::<usize>()
        };
        let stack = |piece: &Piece| piece.closes + piece.deepest + 1;
        if sum(|piece| piece.terminals).saturating_sub(ends.len()) as u64 > job.limits.max_terminals
        {
            return Ok(Some(Drawn { too_many: true, ..Drawn::default() }));
        }
        if !self.fits(sum(stack) * STATE_WORDS)
            || !self.fits(TALLY_WORDS + sum(|piece| piece.polygon_modules) * POLYGON_MODULE_WORDS)
        {
            return Ok(None);
        }

        // 2. Find each piece's starting state. Where transforms compose, the device walks the spines and the host
        // links them. Otherwise the host needs the strings, and does both.
        let links = if settings.iter().all(|settings| settings.compose(job.alphabet)) {
            let spines = self.spines(&mut pieces)?;
            Links::new(
                &mut Walker::new(&job.alphabet.commands()),
                (&chunks, &spines),
                |_| &[],
                settings,
                turtle.closed,
            )
        } else {
            link(job, &*self.strings(job)?, turtle, settings)
        };
        // 3. Fill each piece's stack: its starting state on top, and below it the states that its unmatched `]`
        // return to, in the order in which they are popped. Then every piece can be drawn on its own.
        let mut states = vec![0; share_states(&mut pieces, stack)];
        for (index, (piece, chunk)) in pieces.iter().zip(&chunks).enumerate() {
            let closed =
                links.closed_by(index).chain(std::iter::repeat(&settings[chunk.string].start));
            let slots = &mut bytemuck::cast_slice_mut(&mut states)[piece.first_state as usize..]
                [..=piece.closes as usize];
            slots
                .iter_mut()
                .rev()
                .zip([&links.starts[index]].into_iter().chain(closed))
                .for_each(|(slot, state)| *slot = state_words(state));
        }
        let drawn = Drawn { has_stray_bracket: links.has_stray, ..Drawn::default() };
        self.fill_pages(job, (&mut pieces, &chunks), &states, drawn).map(Some)
    }

    fn spines(&mut self, pieces: &mut [Piece]) -> Result<Vec<Spine>, Diagnostic> {
        let words = share_states(pieces, |piece| piece.opens + 1);
        let states = self.memory.scratch.at_least(self.device, words)?;
        self.run(
            pieces,
            0..pieces.len(),
            &[Launch { pass: Pass::Spine, arguments: Default::default(), more: &[&states] }],
        )?;
        let answer = self.execute(&[Command::Download { from: &states, range: 0..words }])?;
        let mut states = bytemuck::cast_slice(&answer[0]).iter().map(state_from);
        let spine = |piece: &Piece| Spine {
            brackets: unmatched(piece),
            states: states.by_ref().take(piece.opens as usize + 1).collect(),
            modules: Vec::new(),
        };
        Ok(pieces.iter().map(spine).collect())
    }

    /// Draws as many pieces into each page as are sure to fit.
    fn fill_pages(
        &mut self,
        job: &Job,
        (pieces, chunks): (&mut [Piece], &[Chunk]),
        states: &[u32],
        mut drawn: Drawn,
    ) -> Result<Drawn, Diagnostic> {
        let counts: Vec<[u32; 2]> =
            pieces.iter().map(|piece| [piece.terminals, piece.polygon_modules]).collect();
        let [mut left, polygon_modules] =
            [0, 1].map(|which| counts.iter().map(|count| count[which] as usize).sum::<usize>());
        let stacks = self.memory.scratch.at_least(self.device, states.len())?;
        let tallies = self
            .memory
            .tallies
            .at_least(self.device, TALLY_WORDS + polygon_modules * POLYGON_MODULE_WORDS)?;
        self.execute(&[Command::Upload { to: &stacks, offset: 0, words: states }])?;
        let appends = job.alphabet.uses(Action::Point);
        let mut first = 0;
        while first < pieces.len() {
            let capacity = self.pages.open_for(self.device, self.tuning, CHUNK as u32, left)?;
            // Take pieces while they fit. Their counts become offsets: where each starts to write.
            let mut end = first;
            let mut sums = [0, 0];
            while end < pieces.len() && sums[0] + counts[end][0] <= capacity {
                [pieces[end].terminals, pieces[end].polygon_modules] = sums;
                sums = [sums[0] + counts[end][0], sums[1] + counts[end][1]];
                end += 1;
            }
            let page = self.pages.current().clone();
            let arguments = StringArguments { mode: appends.into(), ..Default::default() };
            self.execute(&[Command::Clear { buffer: &tallies, range: 0..TALLY_WORDS }])?;
            self.run(
                &mut pieces[first..end],
                0..end - first,
                &[Launch { pass: Pass::Draw, arguments, more: &[&stacks, &page, &tallies] }],
            )?;
            let answer = self.execute(&[Command::Download {
                from: &tallies,
                range: 0..TALLY_WORDS + sums[1] as usize * POLYGON_MODULE_WORDS,
            }])?;

            // A point may or may not draw, so with points the counts are only bounds, and the device's tally is
            // exact.
            let terminals = if appends { answer[0][0] } else { sums[0] };
            self.pages.set_filled(terminals);
            drawn.on_device += u64::from(terminals);
            drawn.out_of_range |= answer[0][1] != 0;
            let strings = (first..end).flat_map(|piece| {
                std::iter::repeat_n(chunks[piece].string as u32, counts[piece][1] as usize)
            });
            drawn.polygon_modules.extend(
                answer[0][TALLY_WORDS..]
                    .as_chunks::<POLYGON_MODULE_WORDS>()
                    .0
                    .iter()
                    .zip(strings)
                    .map(|(&[module, action, x, y, z, color], string)| PolygonModule {
                        string,
                        module,
                        action: Action::ALL[action as usize],
                        position: [x, y, z].map(f32::from_bits),
                        color: color.to_le_bytes(),
                    }),
            );
            first = end;
            left -= sums[0] as usize;
        }
        Ok(drawn)
    }
}
