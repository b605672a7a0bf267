//! The turtle's three passes on the CPU; `graftal_core::lsystem::turtle` describes them.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use glam::{DVec3, Vec3, Vec4};
use graftal_core::arith::Int;
use graftal_core::formulas::{Scope, Shape, Vector};
use graftal_core::lsystem::turtle::{
    Action, CHUNK, Links, Pen, Polygon, PolygonModule, Settings, Sketch, Turtle, Walker,
};
use graftal_core::lsystem::{Chunk, Strings};
use graftal_core::mesh::{Geometry, Mesh};
use graftal_core::scene::Terminal;

use super::parallel::parameter_starts;
use super::{Drawn, Job, MAX_COORDINATE};
use crate::pages::Pages;

/// The chunks that a thread takes at a time.
const CLAIM: usize = 16;

struct ThreadSketch<'a> {
    pages: Pages<'a>,
    polygon_modules: Vec<PolygonModule>,
    in_range: bool,
}

impl Sketch for ThreadSketch<'_> {
    #[inline(always)]
    fn terminal(&mut self, terminal: Terminal) {
        let within =
            |row: usize| Vec4::from(terminal.rows[row]).abs().cmple(Vec4::splat(MAX_COORDINATE));
        self.in_range &= (within(0) & within(1) & within(2)).all();
        self.pages.stream(&terminal);
    }

    fn polygon_module(&mut self, polygon_module: PolygonModule) {
        self.polygon_modules.push(polygon_module);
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
    // 1. Refuse too large a drawing before any of it is made. Short strings need no count.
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
    // 2. Find the state in which each chunk starts. After that, chunks are independent.
    let cut = Chunks::new(job, strings);
    let chunks = &cut.chunks;
    let links = cut.link(job, turtle, settings);
    // 3. Each thread claims chunks as it goes, and draws them into pages of its own.
    let unclaimed = AtomicUsize::new(0);
    let polygons = job.alphabet.uses(Action::BeginPolygon);
    let threads = if job.parallel {
        rayon::current_num_threads().min(chunks.len().div_ceil(CLAIM))
    } else {
        1
    };
    let sketches = job.map(
        vec![(); threads],
        || Walker::new(&commands),
        |walker, ()| {
            let mut sketch = ThreadSketch {
                pages: Pages::new(job.spare),
                polygon_modules: Vec::new(),
                in_range: true,
            };
            let claims = std::iter::repeat_with(|| unclaimed.fetch_add(CLAIM, Relaxed))
                .take_while(|&first| first < chunks.len());
            for chunk in claims.flat_map(|first| first..chunks.len().min(first + CLAIM)) {
                let string = chunks[chunk].string;
                let sketch = &mut sketch;
                let axiom_shape = &job.axiom_shapes[string];
                let first = chunks[chunk].modules.start - strings.range(string).start;
                let initial = axiom_shape.initial;
                let id = axiom_shape.id.child(0.into());
                let palette = &*turtle.palette;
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
            (sketch.pages.into_pages(), sketch.polygon_modules, sketch.in_range)
        },
    );
    let mut drawn = Drawn { has_stray_bracket: links.has_stray, ..Drawn::default() };
    for (pages, polygon_modules, in_range) in sketches {
        drawn.pages.extend(pages);
        drawn.polygon_modules.extend(polygon_modules);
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
    let outline = Mesh::polygon(positions);
    let placed = graftal_geometry::faces(
        &Scope { size: Vector::constant([1.0; 3]), ..Scope::lot(1.0, 1.0) },
        &outline,
    )
    .pop()?
    .placed;
    let axiom_shape = &job.axiom_shapes[opening.string as usize];
    let mut shape = Shape::from_words(|_| 0);
    shape.scope = placed.scope;
    shape.id = axiom_shape.module_id(0, opening.module as usize);
    shape.initial = Int(axiom_shape.initial);
    shape.color = Int(u32::from_le_bytes(opening.color));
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
