//! The first pass of a step: what becomes of each module, and how much each chunk makes.

use graftal_core::lsystem::{Alphabet, Brackets, Chunk, MAX_LETTERS, Rules, Size, Symbol};

use super::choose::{Chooser, Indexed};
use super::neighbours::Neighbours;
use super::parallel::pieces;
use super::{Job, Step};

/// What becomes of a module. Below [`ERASED`] it is copied, and the choice is its symbol.
pub(super) type Choice = u16;

pub(super) const ERASED: Choice = MAX_LETTERS as Choice;
pub(super) const FIRST_RULE: Choice = ERASED + 1;

/// In the table of fixed choices: this symbol's modules must be looked at one by one.
pub(super) const DEPENDS: Choice = Choice::MAX;

/// One step over the strings, cut into chunks.
pub(super) struct Pass<'a> {
    pub job: &'a Job<'a>,
    pub step: &'a Step<'a>,
    pub indexed: Indexed<'a>,
    pub chunks: &'a [Chunk],
    /// Where each chunk's parameters start.
    pub offsets: &'a [usize],
    /// By symbol.
    pub fixed: [Choice; MAX_LETTERS],
    /// By choice.
    pub sizes: Vec<Size>,
    pub neighbours: Option<Neighbours>,
}

pub(super) fn fixed_choices(rules: &Rules) -> [Choice; MAX_LETTERS] {
    std::array::from_fn(|symbol| {
        rules.fixed(symbol as Symbol).map_or(DEPENDS, |rule| choice(rule, symbol as Symbol))
    })
}

pub(super) fn sizes(rules: &Rules) -> Vec<Size> {
    let copies = rules.arities.iter().map(|&arity| Size { modules: 1, parameters: arity.into() });
    copies.chain([Size::default()]).chain(rules.rules.iter().map(|rule| rule.size())).collect()
}

fn choice(rule: Option<u32>, symbol: Symbol) -> Choice {
    rule.map_or(symbol.into(), |rule| FIRST_RULE + rule as Choice)
}

/// The erasing that is still under way at the border between two chunks.
#[derive(Clone, Copy, Default)]
pub struct Carry {
    /// How many further modules belong to a predecessor that began before the border.
    pub taken: usize,
    /// While a cut is erasing its branch: how many brackets opened since the cut are still open.
    pub cut: Option<u32>,
}

/// The carry into each chunk. `passed` has each chunk's unmatched brackets, and the carry out of it for
/// each number of taken modules, supposing that no cut reaches into it.
pub fn carries(chunks: &[Chunk], passed: &[(Brackets, Vec<Carry>)]) -> Vec<Carry> {
    let mut carries = vec![Carry::default(); chunks.len()];
    for chunk in (1..chunks.len()).filter(|&chunk| chunks[chunk - 1].string == chunks[chunk].string)
    {
        let Carry { taken, cut } = carries[chunk - 1];
        let (brackets, after) = &passed[chunk - 1];
        // A cut that came in outlasts the chunk unless the chunk closes its branch. If it does, the chunk's own cut
        // counts.
        let still_cut = cut
            .and_then(|open| open.checked_sub(brackets.closes))
            .map(|open| open + brackets.opens);
        carries[chunk] = Carry { cut: still_cut.or(after[taken].cut), ..after[taken] };
    }
    carries
}

/// The size of all that the chunks make, and where each of the strings then ends.
pub fn lay_out(
    chunks: &[Chunk],
    sizes: impl Iterator<Item = Size>,
    strings: usize,
) -> (Size, Vec<usize>) {
    let mut total = Size::default();
    let mut ends = vec![0; strings];
    for (chunk, size) in chunks.iter().zip(sizes) {
        total = total + size;
        ends[chunk.string] = total.modules;
    }
    // An empty string has no chunk, and ends where the one before it does.
    (1..strings).for_each(|string| ends[string] = ends[string].max(ends[string - 1]));
    (total, ends)
}

impl Step<'_> {
    /// The one size of all successors, if counting can be skipped. Where no length changes, only counting
    /// can tell whether anything does.
    pub fn uniform_size(&self) -> Option<Size> {
        self.rules.uniform_size(self.present).filter(|size| size.modules != 1)
    }

    /// The longest predecessor, if any module can be erased by another.
    pub fn erases(&self) -> Option<usize> {
        let longest = self.rules.rules.iter().map(|rule| rule.predecessor.len()).max().unwrap_or(1);
        (longest > 1 || self.rules.cut.is_some_and(|cut| self.present.contains(&cut)))
            .then_some(longest)
    }
}

impl<'a> Pass<'a> {
    pub fn chooser(&self) -> Chooser<'a> {
        Chooser::new(self.job, self.step, self.indexed)
    }

    pub fn symbols(&self, chunk: usize) -> &'a [Symbol] {
        &self.indexed.strings.symbols[self.chunks[chunk].modules.clone()]
    }

    /// Whether every module's letter decides what becomes of it.
    pub fn is_fixed(&self) -> bool {
        self.step.present.iter().all(|&symbol| self.fixed[usize::from(symbol)] != DEPENDS)
    }

    /// What becomes of each module of a chunk, before any erasing.
    pub fn choose(&self, chooser: &mut Chooser, chunk: usize, choices: &mut [Choice]) {
        let rules = self.step.rules;
        let Chunk { string, modules } = &self.chunks[chunk];
        let symbols = self.symbols(chunk);
        // 1. Tables decide what they can: by the nearest neighbours, or by the letter alone.
        if let Some(neighbours) = &self.neighbours {
            let partners = &self.indexed.partners[modules.clone()];
            neighbours.look_up(rules, (symbols, partners), modules.start, choices);
        } else {
            let fixed = symbols.iter().map(|&symbol| self.fixed[usize::from(symbol)]);
            choices.iter_mut().zip(fixed).for_each(|(choice, fixed)| *choice = fixed);
        }
        // 2. The rest are matched against their rules one by one.
        chooser.enter(*string);
        let mut offset = self.offsets[chunk];
        for ((own, &symbol), position) in choices.iter_mut().zip(symbols).zip(modules.start..) {
            if *own == DEPENDS {
                *own = choice(chooser.choose(position, offset), symbol);
            }
            offset += usize::from(rules.arities[usize::from(symbol)]);
        }
    }

    /// The size of the result, and whether it differs from a copy.
    #[inline(always)]
    fn total(&self, choices: impl Iterator<Item = Choice>) -> (Size, bool) {
        choices.fold((Size::default(), false), |(sum, changed), choice| {
            (sum + self.sizes[usize::from(choice)], changed | (choice >= ERASED))
        })
    }

    pub fn count_fixed(&self) -> Vec<(Size, bool)> {
        let choices = self.fixed.map(|choice| if choice == DEPENDS { ERASED } else { choice });
        let sizes = choices.map(|choice| self.sizes[usize::from(choice)]);
        let count = |(): &mut (), chunk: usize| {
            let symbols = || self.symbols(chunk).iter().map(|&symbol| usize::from(symbol));
            let size = symbols().fold(Size::default(), |sum, symbol| sum + sizes[symbol]);
            (size, symbols().any(|symbol| choices[symbol] >= ERASED))
        };
        self.job.map((0..self.chunks.len()).collect(), || (), count)
    }

    fn each_chunk<R: Send>(
        &self,
        choices: &mut [Choice],
        work: impl Fn(&mut Chooser, usize, &mut [Choice]) -> R + Sync + Send,
    ) -> Vec<R> {
        let own = pieces(choices, self.chunks.iter().map(|chunk| chunk.modules.len()))
            .enumerate()
            .collect();
        self.job.map(
            own,
            || self.chooser(),
            |chooser, (chunk, choices)| work(chooser, chunk, choices),
        )
    }

    /// Fills in `choices`.
    pub fn count(&self, choices: &mut [Choice]) -> Vec<(Size, bool)> {
        // 1. Choose for every module as if none were erased. Without erasing, that is all.
        let totals = self.each_chunk(choices, |chooser, chunk, choices| {
            self.choose(chooser, chunk, choices);
            self.total(choices.iter().copied())
        });
        let Some(longest) = self.step.erases() else { return totals };
        // 2. What a chunk erases depends on the chunk before it. So each tries every possible number of taken modules
        // on a copy, in parallel.
        let passed = self.each_chunk(choices, |_, chunk, choices| {
            let after =
                |taken: usize| self.erase(chunk, &mut choices.to_vec(), Carry { taken, cut: None });
            (Brackets::of(self.symbols(chunk)), (0..longest).map(after).collect::<Vec<Carry>>())
        });
        // 3. One short pass in order picks the true carries, with which the chunks erase and count again.
        let carries = carries(self.chunks, &passed);
        self.each_chunk(choices, |_, chunk, choices| {
            self.erase(chunk, choices, carries[chunk]);
            self.total(choices.iter().copied())
        })
    }

    /// Erases the modules that a predecessor to their left has taken, and those that are cut off.
    fn erase(
        &self,
        chunk: usize,
        choices: &mut [Choice],
        Carry { mut taken, mut cut }: Carry,
    ) -> Carry {
        let rules = self.step.rules;
        for (choice, &symbol) in choices.iter_mut().zip(self.symbols(chunk)) {
            // A cut erases up to the `]` of its own branch, which stays.
            cut = match (symbol, cut) {
                (Alphabet::OPEN, Some(open)) => Some(open + 1),
                (Alphabet::CLOSE, Some(open)) => open.checked_sub(1),
                (_, None) if rules.cut == Some(symbol) => Some(0),
                _ => cut,
            };
            // A module that has been taken loses its own choice, and so takes no others.
            let is_taken = taken > 0;
            let own = choice
                .checked_sub(FIRST_RULE)
                .map_or(1, |rule| rules.rules[usize::from(rule)].predecessor.len());
            taken = if is_taken { taken } else { own } - 1;
            if is_taken || cut.is_some() {
                *choice = ERASED;
            }
        }
        Carry { taken, cut }
    }
}
