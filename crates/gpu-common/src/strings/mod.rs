//! L-systems on a device (Lipp et al.). The strings stay there from step to step, and productions are
//! tables, so no grammar compiles a shader.
//!
//! Each scan has two levels: the device sums within pieces of a few hundred modules, and the host sums over
//! the pieces, in the read-back that it needs anyway to make room for the next string.
//!
//! What does not fit the device runs on the host, with the same result: a string beyond one buffer, a
//! very long formula, or a context that lies thousands of modules away.

mod brackets;
mod draw;
mod rewrite;
mod shaders;
mod tables;

use std::ops::Range;
use std::sync::Arc;

use bytemuck::{cast_slice, cast_slice_mut};
use graftal_core::backend::Stats;
use graftal_core::diagnostic::Diagnostic;
use graftal_core::lsystem::turtle::{Settings, Turtle};
use graftal_core::lsystem::{Chunk, Size, Strings};
use graftal_host::strings::{Drawn, Job, ParallelStrings, Rewritten, Step, StringEngine};

pub use shaders::Pass;

use crate::device::{Command, Groups, MAX_WORKGROUPS, arguments};
use crate::growing::Growing;
use crate::pipelines::Pipelines;
use crate::schedule::Pages;
use crate::{Device, Tuning, traced};
use shaders::{MODULE_LANES, PIECE_LANES, Piece, StringArguments};

/// A module on the device: its symbol, and where its parameters start.
const MODULE_WORDS: usize = 2;

/// The buffers, which outlive a run.
pub(crate) struct StringMemory<D: Device> {
    tables: Growing<D>,
    pieces: Growing<D>,
    /// The present strings' modules and parameters, and then those of the step before.
    strings: [[Growing<D>; 2]; 2],
    partners: Growing<D>,
    /// What a pass keeps for the next: choices, unmatched brackets or states.
    scratch: Growing<D>,
    tallies: Growing<D>,
    host: ParallelStrings,
}

impl<D: Device> Default for StringMemory<D> {
    fn default() -> Self {
        let (tables, pieces, strings, partners, scratch, tallies, host) = Default::default();
        Self { tables, pieces, strings, partners, scratch, tallies, host }
    }
}

pub(crate) struct DeviceStrings<'a, D: Device> {
    pub device: &'a mut D,
    pub tuning: Tuning,
    pub pipelines: &'a mut Pipelines<D>,
    pub memory: &'a mut StringMemory<D>,
    pub pages: &'a mut Pages<D>,
    pub stats: Stats,
    /// `None` while the host holds the strings.
    pub held: Option<Held>,
}

/// What the host knows of the strings on the device.
pub(crate) struct Held {
    ends: Vec<usize>,
    size: Size,
    /// The host's copy of the strings, if it has one that is up to date.
    copy: Option<Arc<Strings>>,
}

/// One launch over some pieces.
struct Launch<'a, B> {
    pass: Pass,
    arguments: StringArguments,
    /// The buffers after the five that every pass has.
    more: &'a [&'a B],
}

impl<D: Device> DeviceStrings<'_, D> {
    fn fits(&self, words: usize) -> bool {
        words <= self.tuning.limits.buffer_words
    }

    fn holds(&self, size: Size, strings: usize) -> bool {
        let pieces = size.modules / MODULE_LANES as usize + strings;
        self.fits(MODULE_WORDS * size.modules)
            && self.fits(size.parameters)
            && self.fits(pieces * size_of::<Piece>() / 4)
    }

    fn execute(&mut self, commands: &[Command<'_, D>]) -> Result<Vec<Vec<u32>>, Diagnostic> {
        self.stats.readbacks += 1;
        traced::execute(self.device, commands, |_| "a pass over the strings".into())
    }

    fn upload_tables(&mut self, words: &[u32]) -> Result<(), Diagnostic> {
        let tables = self.memory.tables.at_least(self.device, words.len())?;
        self.execute(&[Command::Upload { to: &tables, offset: 0, words }]).map(drop)
    }

    /// `axiom_shape` says where a string's axiom shape is in the tables.
    fn pieces(ends: &[usize], chunks: &[Chunk], axiom_shape: impl Fn(usize) -> u32) -> Vec<Piece> {
        let piece = |Chunk { string, modules }: &Chunk| Piece {
            first: modules.start as u32,
            end: modules.end as u32,
            string_start: string.checked_sub(1).map_or(0, |before| ends[before]) as u32,
            string_end: ends[*string] as u32,
            axiom_shape: axiom_shape(*string),
            ..Piece::default()
        };
        chunks.iter().map(piece).collect()
    }

    /// Uploads the pieces, runs the launches over `range` of them, and reads them back.
    fn run(
        &mut self,
        pieces: &mut [Piece],
        range: Range<usize>,
        launches: &[Launch<D::Buffer>],
    ) -> Result<(), Diagnostic> {
        let StringMemory {
            tables,
            pieces: on_device,
            strings: [[modules, parameters], _],
            partners,
            ..
        } = &mut *self.memory;
        let words = cast_slice::<_, u32>(pieces);
        let count = self.held.as_ref().map_or(0, |held| held.size.modules);
        // A size of 0 takes the buffer as an earlier step has filled it.
        let common = [
            (tables, 0),
            (on_device, words.len()),
            (modules, 0),
            (parameters, 0),
            (partners, count),
        ];
        let common: Vec<D::Buffer> = common
            .into_iter()
            .map(|(buffer, words)| buffer.at_least(self.device, words))
            .collect::<Result<_, _>>()?;
        let buffers: Vec<Vec<&D::Buffer>> = launches
            .iter()
            .map(|launch| common.iter().chain(launch.more.iter().copied()).collect())
            .collect();
        let pipelines: Vec<D::Pipeline> = launches
            .iter()
            .map(|launch| self.pipelines.get(self.device, launch.pass.shader()))
            .collect::<Result<_, _>>()?;

        let mut commands = vec![Command::Upload { to: &common[1], offset: 0, words }];
        for ((launch, buffers), pipeline) in launches.iter().zip(&buffers).zip(&pipelines) {
            // A dispatch has a limited number of workgroups, so a launch over many pieces takes several.
            let per_workgroup = if launch.pass.has_lane_for_each_piece() { PIECE_LANES } else { 1 };
            let end_piece = range.end as u32;
            for first_piece in
                (range.start as u32..end_piece).step_by((MAX_WORKGROUPS * per_workgroup) as usize)
            {
                let groups = Groups::Exactly(
                    (end_piece - first_piece).div_ceil(per_workgroup).min(MAX_WORKGROUPS),
                );
                commands.push(Command::Dispatch {
                    pipeline,
                    arguments: arguments(StringArguments {
                        first_piece,
                        end_piece,
                        ..launch.arguments
                    }),
                    buffers,
                    groups,
                });
                self.stats.launches += 1;
            }
        }
        commands.push(Command::Download { from: &common[1], range: 0..words.len() });
        let answer = self.execute(&commands)?;
        cast_slice_mut(pieces).copy_from_slice(&answer[0]);
        Ok(())
    }

    /// The host's engine, holding the strings from now on.
    fn on_host(&mut self, job: &Job) -> Result<&mut ParallelStrings, Diagnostic> {
        if self.held.is_some() {
            let strings = self.strings(job)?;
            self.held = None;
            self.memory.host.load(job, Arc::unwrap_or_clone(strings))?;
            // The partners are not downloaded, and the next step may need them.
            self.memory.host.match_brackets(job)?;
        }
        Ok(&mut self.memory.host)
    }
}

impl<D: Device> StringEngine for DeviceStrings<'_, D> {
    fn load(&mut self, job: &Job, strings: Strings) -> Result<(), Diagnostic> {
        let size = Size { modules: strings.symbols.len(), parameters: strings.parameters.len() };
        self.held = None;
        if !self.holds(size, strings.ends.len()) {
            return self.memory.host.load(job, strings);
        }
        let arities = job.alphabet.arities();
        let offsets = strings.symbols.iter().scan(0, |next, &symbol| {
            Some(std::mem::replace(next, *next + u32::from(arities[usize::from(symbol)])))
        });
        let modules: Vec<u32> = strings
            .symbols
            .iter()
            .zip(offsets)
            .flat_map(|(&symbol, offset)| [symbol.into(), offset])
            .collect();
        let [for_modules, for_parameters] = &mut self.memory.strings[0];
        let buffers = [
            for_modules.at_least(self.device, modules.len())?,
            for_parameters.at_least(self.device, size.parameters)?,
        ];
        self.execute(&[
            Command::Upload { to: &buffers[0], offset: 0, words: &modules },
            Command::Upload { to: &buffers[1], offset: 0, words: &strings.parameters },
        ])?;
        self.held = Some(Held { ends: strings.ends.clone(), size, copy: Some(Arc::new(strings)) });
        Ok(())
    }

    fn match_brackets(&mut self, job: &Job) -> Result<(), Diagnostic> {
        match self.held.as_ref().map(|held| held.ends.clone()) {
            Some(ends) => self.match_on_device(&ends),
            None => self.memory.host.match_brackets(job),
        }
    }

    fn rewrite(&mut self, job: &Job, step: &Step) -> Result<Rewritten, Diagnostic> {
        if let Some((ends, size)) = self.held.as_ref().map(|held| (held.ends.clone(), held.size))
            && let Some(rewritten) = self.rewrite_on_device(job, step, &ends, size)?
        {
            return Ok(rewritten);
        }
        self.on_host(job)?.rewrite(job, step)
    }

    fn strings(&mut self, job: &Job) -> Result<Arc<Strings>, Diagnostic> {
        let (ends, size) = match &self.held {
            None => return self.memory.host.strings(job),
            Some(Held { copy: Some(copy), .. }) => return Ok(copy.clone()),
            Some(Held { ends, size, .. }) => (ends.clone(), *size),
        };
        let [modules, parameters] = &mut self.memory.strings[0];
        let buffers = [modules.at_least(self.device, 0)?, parameters.at_least(self.device, 0)?];
        let downloads = [(0, MODULE_WORDS * size.modules), (1, size.parameters)];
        let mut answers = self.execute(&downloads.map(|(buffer, words)| Command::Download {
            from: &buffers[buffer],
            range: 0..words,
        }))?;
        let symbols = answers[0].iter().step_by(MODULE_WORDS).map(|&symbol| symbol as u8).collect();
        let copy =
            Arc::new(Strings { symbols, parameters: answers.swap_remove(1), ends: ends.clone() });
        self.held = Some(Held { ends, size, copy: Some(copy.clone()) });
        Ok(copy)
    }

    fn draw(
        &mut self,
        job: &Job,
        turtle: &Turtle,
        settings: &[Settings],
    ) -> Result<Drawn, Diagnostic> {
        if let Some(ends) = self.held.as_ref().map(|held| held.ends.clone())
            && let Some(drawn) = self.draw_on_device(job, turtle, settings, &ends)?
        {
            return Ok(drawn);
        }
        self.on_host(job)?.draw(job, turtle, settings)
    }

    fn is_kernels(&self) -> bool {
        self.held.is_some()
    }
}
