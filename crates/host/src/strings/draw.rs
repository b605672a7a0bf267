//! The turtle's three passes on the CPU; `graftal_core::lsystem::turtle` describes them.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use glam::{DVec3, Vec3, Vec4};
use graftal_core::arith::Int;
use graftal_core::lsystem::turtle::{
    Action, CHUNK, Links, Mark, Pen, Polygon, Settings, Sketch, Turtle, Walker,
};
use graftal_core::lsystem::{Chunk, Strings};
use graftal_core::mesh::{Face, Geometry, Mesh};
use graftal_core::plain::{Scope, Shape, Vector};
use graftal_core::scene::Terminal;

use super::parallel::parameter_starts;
use super::{Drawn, Job, MAX_COORDINATE};
use crate::pages::Pages;

/// The chunks that a thread takes at a time.
const CLAIM: usize = 16;

struct Sheet<'a> {
    pages: Pages<'a>,
    marks: Vec<Mark>,
    in_range: bool,
}

impl Sketch for Sheet<'_> {
    #[inline(always)]
    fn terminal(&mut self, terminal: Terminal) {
        let within =
            |row: usize| Vec4::from(terminal.rows[row]).abs().cmple(Vec4::splat(MAX_COORDINATE));
        self.in_range &= (within(0) & within(1) & within(2)).all();
        self.pages.stream(&terminal);
    }

    fn mark(&mut self, mark: Mark) {
        self.marks.push(mark);
    }
}

/// The chunks of some strings, ready to be walked.
struct Chunks<'a> {
    strings: &'a Strings,
    chunks: Vec<Chunk>,
    starts: Vec<usize>,
}

impl<'a> Chunks<'a> {
    fn new(job: &Job, strings: &'a Strings) -> Self {
        let chunks = strings.chunks(CHUNK);
        Self {
            strings,
            starts: parameter_starts(job, strings, &chunks, &job.alphabet.arities()),
            chunks,
        }
    }

    fn modules(&self, chunk: usize) -> (&'a [u8], &'a [u32]) {
        (
            &self.strings.symbols[self.chunks[chunk].modules.clone()],
            &self.strings.parameters[self.starts[chunk]..],
        )
    }

    fn link(&self, job: &Job, turtle: &Turtle, settings: &[Settings]) -> Links {
        let commands = job.alphabet.commands();
        let compose: Vec<bool> =
            settings.iter().map(|settings| settings.compose(job.alphabet)).collect();
        let scratch = || (Walker::new(&commands), Vec::new());
        let spines =
            job.map((0..self.chunks.len()).collect(), scratch, |(walker, scratch), chunk| {
                let string = self.chunks[chunk].string;
                walker.spine(self.modules(chunk), &settings[string], compose[string], scratch)
            });
        Links::new(
            &mut Walker::new(&commands),
            (&self.chunks, &spines),
            |chunk| self.modules(chunk).1,
            settings,
            turtle.closed,
        )
    }
}

/// The first two passes.
pub fn link(job: &Job, strings: &Strings, turtle: &Turtle, settings: &[Settings]) -> Links {
    Chunks::new(job, strings).link(job, turtle, settings)
}

pub(super) fn draw(job: &Job, strings: &Strings, turtle: &Turtle, settings: &[Settings]) -> Drawn {
    let commands = job.alphabet.commands();
    if strings.symbols.len() as u64 > job.limits.max_terminals {
        let drawing = strings
            .symbols
            .iter()
            .filter(|&&symbol| commands[usize::from(symbol)].0.action.may_draw());
        // The first point of each string may draw nothing.
        if drawing.count().saturating_sub(strings.ends.len()) as u64 > job.limits.max_terminals {
            return Drawn { too_many: true, ..Drawn::default() };
        }
    }
    let cut = Chunks::new(job, strings);
    let (chunks, links) = (&cut.chunks, cut.link(job, turtle, settings));
    let (unclaimed, polygons) = (AtomicUsize::new(0), job.alphabet.uses(Action::BeginPolygon));
    let threads = if job.parallel {
        rayon::current_num_threads().min(chunks.len().div_ceil(CLAIM))
    } else {
        1
    };
    let sheets = job.map(
        vec![(); threads],
        || Walker::new(&commands),
        |walker, ()| {
            let mut sheet =
                Sheet { pages: Pages::new(job.spare), marks: Vec::new(), in_range: true };
            let claims = std::iter::repeat_with(|| unclaimed.fetch_add(CLAIM, Relaxed))
                .take_while(|&first| first < chunks.len());
            for chunk in claims.flat_map(|first| first..chunks.len().min(first + CLAIM)) {
                let (string, sketch) = (chunks[chunk].string, &mut sheet);
                let (seedling, first) = (
                    &job.seedlings[string],
                    chunks[chunk].modules.start - strings.range(string).start,
                );
                let (initial, id, palette) =
                    (seedling.initial, seedling.id.child(0.into()), &*turtle.palette);
                let mut pen = Pen {
                    sketch,
                    settings: &settings[string],
                    palette,
                    string: string as u32,
                    initial,
                    id,
                    polygons,
                };
                walker.draw(
                    cut.modules(chunk),
                    first,
                    links.starts[chunk],
                    links.closed_by(chunk),
                    &mut pen,
                );
            }
            (sheet.pages.into_pages(), sheet.marks, sheet.in_range)
        },
    );
    let mut drawn = Drawn { has_stray_bracket: links.has_stray, ..Drawn::default() };
    for (pages, marks, in_range) in sheets {
        drawn.pages.extend(pages);
        drawn.marks.extend(marks);
        drawn.out_of_range |= !in_range;
    }
    drawn
}

/// A polygon's terminal, and its mesh unless that is shared. `None` if it has no area.
pub(super) fn polygon_terminal(
    job: &Job,
    (opening, corners): &Polygon,
) -> Option<(Terminal, Option<Arc<Mesh>>)> {
    let positions: Vec<DVec3> =
        corners.iter().map(|&corner| Vec3::from(corner).as_dvec3()).collect();
    let outline =
        Mesh { faces: vec![Face::new((0..positions.len() as u32).collect::<Vec<_>>())], positions };
    let placed = graftal_geometry::faces(
        &Scope { size: Vector::constant([1.0; 3]), ..Scope::lot(1.0, 1.0) },
        &outline,
    )
    .pop()?
    .placed;
    let seedling = &job.seedlings[opening.string as usize];
    let mut shape = Shape::from_words(|_| 0);
    (shape.scope, shape.id) = (placed.scope, seedling.module_id(0, opening.module as usize));
    (shape.initial, shape.color) = (Int(seedling.initial), Int(u32::from_le_bytes(opening.color)));
    shape.set_mesh(placed.geometry.mesh_id());
    let terminal = bytemuck::cast(shape.terminal(placed.geometry.kind()));
    Some((
        terminal,
        if let Geometry::Shared(_) = placed.geometry {
            None
        } else {
            Some(placed.geometry.mesh(&[]).clone())
        },
    ))
}
