//! Strings of modules: a byte for each module, and the parameters packed beside them.

mod alphabet;

use std::fmt::Write;
use std::ops::Range;
use std::sync::Arc;

use xxhash_rust::xxh3::Xxh3;

pub use alphabet::{Action, Alphabet, Command, Letter, MAX_LETTERS, Symbol};

use crate::arith::Float;
use crate::formulas::Pose;
use crate::id::ShapeId;

/// Several strings, end to end. Each is derived and drawn as if it were alone.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Strings {
    pub symbols: Vec<Symbol>,
    /// The words of floats.
    pub parameters: Vec<u32>,
    /// Where each string ends in `symbols`.
    pub ends: Vec<usize>,
}

/// What a string keeps of the shape that it grew from.
#[derive(Clone, Debug, PartialEq)]
pub struct AxiomShape {
    pub initial: u32,
    pub id: ShapeId,
    pub pose: Pose,
    /// A word for each attr of the graph.
    pub attrs: Vec<u32>,
}

impl AxiomShape {
    /// The identity of the module at `position` in this string, in the `step`th rewriting of a run.
    /// Drawing is step 0.
    pub fn module_id(&self, step: u32, position: usize) -> ShapeId {
        self.id.child(step.into()).child((position as u32).into())
    }
}

/// Consecutive modules of one string: the unit of parallel work.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Chunk {
    pub string: usize,
    pub modules: Range<usize>,
}

impl Strings {
    pub fn push(&mut self, symbol: Symbol, parameters: impl IntoIterator<Item = Float>) {
        self.symbols.push(symbol);
        self.parameters.extend(parameters.into_iter().map(|parameter| parameter.0));
    }

    /// Ends the string that `push` has been adding to.
    pub fn end_string(&mut self) {
        self.ends.push(self.symbols.len());
    }

    pub fn append(&mut self, other: &Self) {
        self.ends.extend(other.ends.iter().map(|end| self.symbols.len() + end));
        self.symbols.extend(&other.symbols);
        self.parameters.extend(&other.parameters);
    }

    pub fn range(&self, string: usize) -> Range<usize> {
        string.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[string]
    }

    pub fn chunks(&self, size: usize) -> Vec<Chunk> {
        Chunk::cut(&self.ends, size)
    }

    /// Each string's symbols and parameters.
    pub fn each<'a>(
        &'a self,
        arities: &'a [u8; MAX_LETTERS],
    ) -> impl Iterator<Item = (&'a [Symbol], &'a [u32])> {
        let mut rest = self.parameters.as_slice();
        (0..self.ends.len()).map(move |string| {
            let symbols = &self.symbols[self.range(string)];
            let count = if rest.is_empty() {
                0
            } else {
                symbols.iter().map(|&symbol| usize::from(arities[usize::from(symbol)])).sum()
            };
            (symbols, rest.split_off(..count).unwrap_or_default())
        })
    }
}

impl Chunk {
    /// Cuts the strings that end at `ends`, each from its own start. An empty string has no chunk.
    pub fn cut(ends: &[usize], size: usize) -> Vec<Self> {
        let starts = [0].into_iter().chain(ends.iter().copied());
        let of_string = |(string, (start, &end)): (usize, (usize, &usize))| {
            (start..end)
                .step_by(size)
                .map(move |first| Self { string, modules: first..end.min(first + size) })
        };
        starts.zip(ends).enumerate().flat_map(of_string).collect()
    }
}

/// Strings that a run has kept for its scene.
#[derive(Clone, Debug)]
pub struct Derived {
    pub alphabet: Arc<Alphabet>,
    pub strings: Arc<Strings>,
    /// In the order of their identities.
    pub axiom_shapes: Arc<[AxiomShape]>,
}

impl Derived {
    /// Passes the text to `write` piece by piece: a line for each string, without spaces, and with
    /// parameters in parentheses.
    pub fn write_text<E>(&self, mut write: impl FnMut(&str) -> Result<(), E>) -> Result<(), E> {
        let mut text = String::new();
        for (symbols, mut parameters) in self.strings.each(&self.alphabet.arities()) {
            for piece in symbols.chunks(1 << 16) {
                for letter in
                    piece.iter().map(|&symbol| &self.alphabet.letters()[usize::from(symbol)])
                {
                    text.push_str(&letter.name);
                    for (index, &word) in parameters
                        .split_off(..letter.parameters.into())
                        .unwrap_or_default()
                        .iter()
                        .enumerate()
                    {
                        _ = write!(
                            text,
                            "{}{}",
                            if index == 0 { '(' } else { ',' },
                            f32::from_bits(word)
                        );
                    }
                    text.extend((letter.parameters > 0).then_some(')'));
                }
                write(&text)?;
                text.clear();
            }
            write("\n")?;
        }
        Ok(())
    }

    /// The sum of a hash of each string. It goes by the letters' names, not by their numbers.
    pub(crate) fn hash(&self) -> u128 {
        let letters = self.alphabet.letters();
        let hash = |((symbols, parameters), axiom_shape): ((&[Symbol], &[u32]), &AxiomShape)| {
            let mut hasher = Xxh3::new();
            let mut numbers = [None; MAX_LETTERS];
            let mut count = 0_usize;
            let mut names = String::new();
            hasher.update(bytemuck::cast_slice(&[axiom_shape.id.low.0, axiom_shape.id.high.0]));
            for piece in symbols.chunks(1 << 12) {
                let renumber = |&symbol: &Symbol| {
                    *numbers[usize::from(symbol)].get_or_insert_with(|| {
                        let letter = &letters[usize::from(symbol)];
                        _ = write!(names, "{}({})", letter.name, letter.parameters);
                        count += 1;
                        (count - 1) as u8
                    })
                };
                hasher.update(&piece.iter().map(renumber).collect::<Vec<u8>>());
            }
            for piece in parameters.chunks(1 << 12) {
                let one_nan =
                    |&word: &u32| if f32::from_bits(word).is_nan() { u32::MAX } else { word };
                hasher
                    .update(bytemuck::cast_slice(&piece.iter().map(one_nan).collect::<Vec<u32>>()));
            }
            hasher.update(names.as_bytes());
            hasher.digest128()
        };
        self.strings
            .each(&self.alphabet.arities())
            .zip(self.axiom_shapes.iter())
            .map(hash)
            .fold(0, u128::wrapping_add)
    }
}
