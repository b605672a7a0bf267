//! One step in parallel: count, scan, rewrite (Lipp et al., section 4.2). Where all successors have one
//! length, the first two are skipped (Měch and Prusinkiewicz, algorithm 1).

use graftal_core::lsystem::{Rule, Strings, Symbol};

use super::choose::{Chooser, Indexed};
use super::columns::Waiting;
use super::count::{Choice, ERASED, FIRST_RULE, Pass, fixed_choices, lay_out, sizes};
use super::neighbours::Neighbours;
use super::parallel::{CHUNK, ParallelStrings, parameter_starts, pieces, room, set_length, zeroed};
use super::{Job, Rewritten, Step};

/// Most successors are copied as one block of this size, whatever their length.
const BLOCK: usize = 32;

pub(super) fn rewrite(engine: &mut ParallelStrings, job: &Job, step: &Step) -> Rewritten {
    let ParallelStrings { strings, spare, partners, offsets, choices } = engine;
    let rules = step.rules;
    let chunks = strings.chunks(CHUNK);
    // 1. Find where each chunk's parameters start. A rule with a context reads other modules' parameters, and so
    // needs the start of every module's.
    let starts = parameter_starts(job, strings, &chunks, &rules.arities);
    let needs_offsets = !strings.parameters.is_empty() && !rules.rules.iter().all(Rule::is_local);
    set_length(offsets, if needs_offsets { strings.symbols.len() } else { 0 });
    if needs_offsets {
        let own = pieces(offsets, chunks.iter().map(|chunk| chunk.modules.len()));
        job.map(
            chunks.iter().zip(&starts).zip(own).collect(),
            || (),
            |(), ((chunk, &start), own)| {
                own.iter_mut().zip(&strings.symbols[chunk.modules.clone()]).fold(
                    start as u32,
                    |next, (offset, &symbol)| {
                        *offset = next;
                        next + u32::from(rules.arities[usize::from(symbol)])
                    },
                );
            },
        );
    }

    let indexed = Indexed { strings, partners, offsets };
    let pass = Pass {
        job,
        step,
        indexed,
        chunks: &chunks,
        offsets: &starts,
        fixed: fixed_choices(rules),
        sizes: sizes(rules),
        neighbours: Neighbours::new(rules, job.alphabet.letters().len(), strings.symbols.len()),
    };
    // 2. Count what each chunk makes, in the cheapest way that applies: by one size for all, by letters alone, or by
    // choosing rules. Only the last stores its choices for the writing.
    let uniform = step.uniform_size();
    let stored = uniform.is_none() && !pass.is_fixed();
    set_length(choices, if stored { strings.symbols.len() } else { 0 });
    let counts = match uniform {
        Some(size) => chunks.iter().map(|chunk| (size * chunk.modules.len(), true)).collect(),
        None if stored => pass.count(choices),
        None => pass.count_fixed(),
    };
    if !counts.iter().any(|(_, changed)| *changed) {
        return Rewritten::Unchanged;
    }

    // 3. Sum the counts, and check the limit before anything is allocated for the result.
    let (total, ends) = lay_out(&chunks, counts.iter().map(|(size, _)| *size), strings.ends.len());
    if !job.allows(total) {
        return Rewritten::TooLong(total);
    }

    // 4. Cut the new string into one piece for each chunk, so that all can write at once.
    let mut new = Strings { ends, ..std::mem::take(spare) };
    let symbols =
        pieces(room(&mut new.symbols, total.modules), counts.iter().map(|(size, _)| size.modules));
    let parameters = pieces(
        room(&mut new.parameters, total.parameters),
        counts.iter().map(|(size, _)| size.parameters),
    );
    let blocks = blocks(step);
    let has_parameters = total.parameters > 0;
    job.map(
        symbols.zip(parameters).enumerate().collect(),
        || Writer { pass: &pass, chooser: pass.chooser(), chosen: Vec::new(), waiting: Vec::new() },
        |writer, (chunk, (symbols, parameters))| {
            let symbols = zeroed(symbols);
            let parameters = zeroed(parameters);
            let own = stored.then(|| &choices[chunks[chunk].modules.clone()]);
            writer.write(chunk, own, &blocks, (symbols, has_parameters.then_some(parameters)));
        },
    );
    // SAFETY: `total` is the sum of the pieces' lengths, and each piece has been zeroed.
    unsafe {
        new.symbols.set_len(total.modules);
        new.parameters.set_len(total.parameters);
    }
    engine.replace(new);
    Rewritten::Changed
}

/// For each choice, the first symbols that it writes, padded to a block.
fn blocks(step: &Step) -> Vec<[Symbol; BLOCK]> {
    let block =
        |symbols: &[Symbol]| std::array::from_fn(|index| symbols.get(index).copied().unwrap_or(0));
    let copies = (0..=Symbol::MAX).map(|symbol| [symbol; BLOCK]);
    copies
        .chain([[0; BLOCK]])
        .chain(step.rules.rules.iter().map(|rule| block(&rule.successor)))
        .collect()
}

/// One thread's scratch space for the last pass.
struct Writer<'a> {
    pass: &'a Pass<'a>,
    chooser: Chooser<'a>,
    /// A chunk's choices, where no counting has stored them.
    chosen: Vec<Choice>,
    /// By rule.
    waiting: Vec<Vec<Waiting>>,
}

impl Writer<'_> {
    fn write(
        &mut self,
        chunk: usize,
        stored: Option<&[Choice]>,
        blocks: &[[Symbol; BLOCK]],
        (symbols, parameters): (&mut [Symbol], Option<&mut [u32]>),
    ) {
        let pass = self.pass;
        self.chooser.enter(pass.chunks[chunk].string);
        let mut chosen = std::mem::take(&mut self.chosen);
        if stored.is_none() && pass.is_fixed() {
            let fixed = pass.symbols(chunk).iter().map(|&symbol| pass.fixed[usize::from(symbol)]);
            self.symbols(fixed.clone(), blocks, symbols);
            parameters.into_iter().for_each(|into| self.parameters(chunk, fixed.clone(), into));
        } else {
            let choices = stored.unwrap_or_else(|| {
                chosen.resize(pass.symbols(chunk).len(), ERASED);
                pass.choose(&mut self.chooser, chunk, &mut chosen);
                &chosen
            });
            let choices = choices.iter().copied();
            self.symbols(choices.clone(), blocks, symbols);
            parameters.into_iter().for_each(|into| self.parameters(chunk, choices.clone(), into));
        }
        self.chosen = chosen;
    }

    fn symbols(
        &self,
        choices: impl Iterator<Item = Choice>,
        blocks: &[[Symbol; BLOCK]],
        into: &mut [Symbol],
    ) {
        let sizes = &self.pass.sizes[..blocks.len()];
        let mut at = 0;
        for choice in choices {
            let length = sizes[usize::from(choice)].modules;
            match into.get_mut(at..at + BLOCK) {
                // What spills over is overwritten by the next successors.
                Some(block) if length <= BLOCK => {
                    block.copy_from_slice(&blocks[usize::from(choice)])
                }
                _ if choice > ERASED => {
                    let rule = &self.pass.step.rules.rules[usize::from(choice - FIRST_RULE)];
                    into[at..][..length].copy_from_slice(&rule.successor)
                }
                _ => into[at..][..length].fill(choice as Symbol),
            }
            at += length;
        }
    }

    /// Copies parameters at once, and gathers the rewritten modules by rule, to evaluate them together.
    fn parameters(
        &mut self,
        chunk: usize,
        choices: impl Iterator<Item = Choice>,
        into: &mut [u32],
    ) {
        let Pass { step: Step { rules, .. }, indexed, chunks, offsets, sizes, .. } = self.pass;
        self.waiting.resize(rules.rules.len(), Vec::new());
        let mut from = offsets[chunk];
        let mut to = 0;
        let mut used = Vec::new();
        let modules = self.pass.symbols(chunk).iter().zip(chunks[chunk].modules.start as u32..);
        for ((&symbol, position), choice) in modules.zip(choices) {
            let count = sizes[usize::from(choice)].parameters;
            match usize::from(choice).checked_sub(FIRST_RULE.into()) {
                _ if count == 0 => {}
                Some(rule) => {
                    if self.waiting[rule].is_empty() {
                        used.push(rule);
                    }
                    self.waiting[rule].push(Waiting { position, from: from as u32, to: to as u32 });
                }
                None if count == 1 => into[to] = indexed.strings.parameters[from],
                None => into[to..][..count]
                    .copy_from_slice(&indexed.strings.parameters[from..][..count]),
            }
            from += usize::from(rules.arities[usize::from(symbol)]);
            to += count;
        }
        for rule in used {
            self.chooser.all_parameters(&rules.rules[rule], &self.waiting[rule], into);
            self.waiting[rule].clear();
        }
    }
}
