//! One step on the device: choose, count, scan, rewrite.

use graftal_core::diagnostic::Diagnostic;
use graftal_core::lsystem::{Chunk, Size};
use graftal_host::strings::{Carry, Job, Rewritten, Step, carries, lay_out};

use super::brackets::unmatched;
use super::shaders::{MODULE_LANES, Pass, Piece, StringArguments, UNIFORM};
use super::tables::Tables;
use super::{DeviceStrings, Held, Launch, MODULE_WORDS};
use crate::Device;
use crate::layout::NONE;

impl<D: Device> DeviceStrings<'_, D> {
    /// `None` if the host must take this step; the strings are then as they were.
    pub(super) fn rewrite_on_device(
        &mut self,
        job: &Job,
        step: &Step,
        ends: &[usize],
        size: Size,
    ) -> Result<Option<Rewritten>, Diagnostic> {
        let Some(tables) = Tables::for_rewriting(step.rules, job.axiom_shapes)
            .filter(|tables| self.fits(tables.words.len()))
        else {
            return Ok(None);
        };
        self.upload_tables(&tables.words)?;
        let chunks = Chunk::cut(ends, MODULE_LANES as usize);
        let mut pieces = Self::pieces(ends, &chunks, |string| tables.axiom_shapes[string]);
        let all = 0..pieces.len();
        let choices = self.memory.scratch.at_least(self.device, size.modules)?;
        let common = StringArguments {
            step: step.number,
            ring: step.rules.ring.into(),
            cut: step.rules.cut.map_or(NONE, u32::from),
            ..Default::default()
        };
        let more = [&choices];
        let launch = |pass: Pass, mode: u32| Launch {
            pass,
            arguments: StringArguments { mode, ..common },
            more: &more,
        };

        // 1. Choose rules and count what each piece makes, unless all successors have one size.
        let uniform = step.uniform_size();
        match (uniform, step.erases()) {
            (Some(_), _) => {}
            (None, None) => self.run(
                &mut pieces,
                all.clone(),
                &[launch(Pass::Choose, 0), launch(Pass::Count, 0)],
            )?,
            (None, Some(longest)) => {
                self.run(&mut pieces, all.clone(), &[launch(Pass::Choose, 0)])?;
                // What a piece erases depends on the piece before it. So try every possible number of taken modules,
                // let the host pick the true carries, and only then erase.
                let mut passed = vec![(Default::default(), Vec::new()); pieces.len()];
                for taken in 0..longest {
                    pieces
                        .iter_mut()
                        .for_each(|piece| (piece.taken, piece.cut) = (taken as u32, NONE));
                    self.run(&mut pieces, all.clone(), &[launch(Pass::Erase, 0)])?;
                    for ((brackets, after), piece) in passed.iter_mut().zip(&pieces) {
                        *brackets = unmatched(piece);
                        after.push(Carry {
                            taken: piece.taken as usize,
                            cut: Some(piece.cut).filter(|&cut| cut != NONE),
                        });
                    }
                }
                for (piece, carry) in pieces.iter_mut().zip(carries(&chunks, &passed)) {
                    piece.taken = carry.taken as u32;
                    piece.cut = carry.cut.unwrap_or(NONE);
                }
                self.run(
                    &mut pieces,
                    all.clone(),
                    &[launch(Pass::Erase, 1), launch(Pass::Count, 0)],
                )?;
            }
        }
        if gave_up(&pieces) {
            return Ok(None);
        }
        if uniform.is_none() && pieces.iter().all(|piece| piece.changed == 0) {
            return Ok(Some(Rewritten::Unchanged));
        }

        // 2. The host sums the sizes and checks the limits. Each piece's counts then become its offsets in the
        // result.
        let counted = |piece: &Piece| Size {
            modules: piece.modules as usize,
            parameters: piece.parameters as usize,
        };
        let sizes: Vec<Size> = pieces
            .iter()
            .map(|piece| {
                uniform.map_or(counted(piece), |each| each * (piece.end - piece.first) as usize)
            })
            .collect();
        let (size, ends) = lay_out(&chunks, sizes.iter().copied(), ends.len());
        if !job.allows(size) {
            return Ok(Some(Rewritten::TooLong(size)));
        }
        if !self.holds(size, ends.len()) {
            return Ok(None);
        }
        pieces.iter_mut().zip(sizes).fold(Size::default(), |start, (piece, own)| {
            piece.modules = start.modules as u32;
            piece.parameters = start.parameters as u32;
            start + own
        });
        // 3. Write into the second pair of buffers, choosing first if step 1 was skipped. The pairs are swapped only
        // on success, so the host can still take the step from the old strings.
        let [modules, parameters] = &mut self.memory.strings[1];
        let new = [
            modules.at_least(self.device, MODULE_WORDS * size.modules)?,
            parameters.at_least(self.device, size.parameters)?,
        ];
        let mode = if uniform.is_some() { UNIFORM } else { 0 };
        let launches = [
            launch(Pass::Choose, 0),
            Launch { more: &[&choices, &new[0], &new[1]], ..launch(Pass::Rewrite, mode) },
        ];
        self.run(&mut pieces, all, &launches[usize::from(uniform.is_none())..])?;
        if gave_up(&pieces) {
            return Ok(None);
        }
        self.memory.strings.swap(0, 1);
        self.held = Some(Held { ends, size, copy: None });
        Ok(Some(Rewritten::Changed))
    }
}

fn gave_up(pieces: &[Piece]) -> bool {
    pieces.iter().any(|piece| piece.gave_up != 0)
}
