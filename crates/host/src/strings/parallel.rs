//! The string operators on all cores, chunk by chunk.

use std::mem::MaybeUninit;
use std::sync::Arc;

use graftal_core::diagnostic::Diagnostic;
use graftal_core::lsystem::turtle::{Settings, Turtle};
use graftal_core::lsystem::{Alphabet, Brackets, Chunk, MAX_LETTERS, NO_PARTNER, Nesting, Strings};

use super::{Drawn, Job, Rewritten, Step, StringEngine, draw, rewrite};

/// Large enough to be worth handing to another thread. It does not show in the result.
pub(super) const CHUNK: usize = 1 << 13;

/// It keeps two strings, the last and the one before, and the buffers that a step needs.
#[derive(Default)]
pub struct ParallelStrings {
    pub(super) strings: Arc<Strings>,
    pub(super) spare: Strings,
    pub(super) partners: Vec<u32>,
    pub(super) offsets: Vec<u32>,
    pub(super) choices: Vec<u16>,
}

impl ParallelStrings {
    /// Makes `new` the strings, and keeps the old ones' memory unless a scene holds them.
    pub(super) fn replace(&mut self, new: Strings) {
        if let Ok(old) = Arc::try_unwrap(std::mem::replace(&mut self.strings, Arc::new(new))) {
            self.spare = old;
        }
    }
}

/// Sets the length without touching more memory than that needs. The contents mean nothing.
pub(super) fn set_length<T: Copy + Default>(buffer: &mut Vec<T>, length: usize) {
    if buffer.capacity() < length {
        *buffer = Vec::new();
        *buffer = vec![T::default(); length];
    }
    buffer.resize(length, T::default());
}

/// Makes room for `length` items in place of the old ones, and leaves it to its writers to touch it.
pub(super) fn room<T>(buffer: &mut Vec<T>, length: usize) -> &mut [MaybeUninit<T>] {
    buffer.clear();
    if buffer.capacity() < length {
        *buffer = Vec::new();
        buffer.reserve_exact(length);
    }
    &mut buffer.spare_capacity_mut()[..length]
}

/// This also brings the piece into the cache of the thread that is about to fill it.
pub(super) fn zeroed<T: Copy + Default>(piece: &mut [MaybeUninit<T>]) -> &mut [T] {
    piece.fill(MaybeUninit::new(T::default()));
    // SAFETY: every item has just been written.
    unsafe { piece.assume_init_mut() }
}

/// Cuts `buffer` into consecutive pieces of these lengths.
pub(super) fn pieces<T>(
    mut buffer: &mut [T],
    lengths: impl Iterator<Item = usize>,
) -> impl Iterator<Item = &mut [T]> {
    lengths.map(move |length| buffer.split_off_mut(..length).unwrap_or_default())
}

/// Where each chunk's parameters start, and where the last one's end.
pub(super) fn parameter_starts(
    job: &Job,
    strings: &Strings,
    chunks: &[Chunk],
    arities: &[u8; MAX_LETTERS],
) -> Vec<usize> {
    if strings.parameters.is_empty() {
        return vec![0; chunks.len() + 1];
    }
    let count = |(): &mut (), chunk: &Chunk| {
        strings.symbols[chunk.modules.clone()]
            .iter()
            .map(|&symbol| usize::from(arities[usize::from(symbol)]))
            .sum()
    };
    let counts: Vec<usize> = job.map(chunks.iter().collect(), || (), count);
    counts
        .into_iter()
        .chain([0])
        .scan(0, |next, count| Some(std::mem::replace(next, *next + count)))
        .collect()
}

impl StringEngine for ParallelStrings {
    /// The axioms are copied into the last run's memory, which the steps then grow back into.
    fn load(&mut self, _: &Job, axioms: Strings) -> Result<(), Diagnostic> {
        let mut strings = Arc::try_unwrap(std::mem::take(&mut self.strings)).unwrap_or_default();
        strings.symbols.clone_from(&axioms.symbols);
        strings.parameters.clone_from(&axioms.parameters);
        self.strings = Arc::new(Strings { ends: axioms.ends, ..strings });
        Ok(())
    }

    fn match_brackets(&mut self, job: &Job) -> Result<(), Diagnostic> {
        let symbols = &self.strings.symbols;
        let chunks = self.strings.chunks(CHUNK);
        set_length(&mut self.partners, symbols.len());
        let own = pieces(&mut self.partners, chunks.iter().map(|chunk| chunk.modules.len()));
        // 1. Each chunk matches its own brackets with a stack, and lists the ones left over.
        let unmatched = job.map(
            chunks.iter().zip(own).collect(),
            || (),
            |(), (chunk, partners)| {
                let first = chunk.modules.start;
                let mut closes = Vec::new();
                let mut opens = Vec::new();
                for (index, &symbol) in symbols[chunk.modules.clone()]
                    .iter()
                    .enumerate()
                    .filter(|(_, symbol)| **symbol <= Alphabet::CLOSE)
                {
                    partners[index] = NO_PARTNER;
                    match (symbol == Alphabet::CLOSE).then(|| opens.pop()) {
                        None => opens.push(first + index),
                        Some(None) => closes.push(first + index),
                        Some(Some(open)) => {
                            (partners[index], partners[open - first]) =
                                (open as u32, (first + index) as u32)
                        }
                    }
                }
                (closes, opens)
            },
        );
        // 2. The counts of those alone tell which `[` of an earlier chunk each leftover `]` closes.
        let counts = unmatched.iter().map(|(closes, opens)| Brackets {
            closes: closes.len() as u32,
            opens: opens.len() as u32,
        });
        let (nesting, _) = Nesting::of(&chunks, counts);
        let opens: Vec<usize> = unmatched.iter().flat_map(|(_, opens)| opens).copied().collect();
        // 3. Pair them. A stray bracket keeps `NO_PARTNER`.
        for (chunk, (closes, _)) in unmatched.iter().enumerate() {
            for (&close, open) in closes.iter().zip(Nesting::closed_by(&nesting, chunk)) {
                (self.partners[close], self.partners[opens[open]]) =
                    (opens[open] as u32, close as u32);
            }
        }
        Ok(())
    }

    fn rewrite(&mut self, job: &Job, step: &Step) -> Result<Rewritten, Diagnostic> {
        Ok(rewrite::rewrite(self, job, step))
    }

    fn strings(&mut self, _: &Job) -> Result<Arc<Strings>, Diagnostic> {
        Ok(self.strings.clone())
    }

    fn draw(
        &mut self,
        job: &Job,
        turtle: &Turtle,
        settings: &[Settings],
    ) -> Result<Drawn, Diagnostic> {
        Ok(draw::draw(job, &self.strings, turtle, settings))
    }
}
