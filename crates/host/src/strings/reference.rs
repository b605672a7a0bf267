//! The string operators at their plainest: one module after another, on one thread.

use std::sync::Arc;

use graftal_core::diagnostic::Diagnostic;
use graftal_core::lsystem::turtle::{Settings, Turtle};
use graftal_core::lsystem::{Alphabet, NO_PARTNER, Size, Strings};

use super::choose::{Chooser, Indexed};
use super::{Drawn, Job, Rewritten, Step, StringEngine, draw};

#[derive(Default)]
pub struct ReferenceStrings {
    strings: Arc<Strings>,
    partners: Vec<u32>,
}

impl StringEngine for ReferenceStrings {
    fn load(&mut self, _: &Job, strings: Strings) -> Result<(), Diagnostic> {
        self.strings = Arc::new(strings);
        Ok(())
    }

    fn match_brackets(&mut self, _: &Job) -> Result<(), Diagnostic> {
        self.partners = vec![NO_PARTNER; self.strings.symbols.len()];
        for string in 0..self.strings.ends.len() {
            let mut open = Vec::new();
            for position in self.strings.range(string) {
                match self.strings.symbols[position] {
                    Alphabet::OPEN => open.push(position),
                    Alphabet::CLOSE if let Some(partner) = open.pop() => {
                        (self.partners[position], self.partners[partner]) =
                            (partner as u32, position as u32);
                    }
                    _ => {}
                }
            }
        }
        Ok(())
    }

    fn rewrite(&mut self, job: &Job, step: &Step) -> Result<Rewritten, Diagnostic> {
        let old = &*self.strings;
        let rules = step.rules;
        let arity =
            |position: usize| usize::from(rules.arities[usize::from(old.symbols[position])]);
        let offsets: Vec<u32> = (0..old.symbols.len())
            .scan(0, |next, position| Some(std::mem::replace(next, *next + arity(position) as u32)))
            .collect();
        let mut chooser = Chooser::new(
            job,
            step,
            Indexed { strings: old, partners: &self.partners, offsets: &offsets },
        );
        let mut new = Strings::default();
        let mut size = Size::default();
        let mut changed = false;
        for string in 0..old.ends.len() {
            chooser.enter(string);
            // Where the last predecessor ends, and the brackets that have been opened since a cut.
            let mut taken: usize = 0;
            let mut cut: Option<u32> = None;
            for position in old.range(string) {
                let symbol = old.symbols[position];
                let offset = offsets[position] as usize;
                let is_taken = position < taken;
                cut = match (symbol, cut) {
                    (Alphabet::OPEN, Some(open)) => Some(open + 1),
                    (Alphabet::CLOSE, Some(open)) => open.checked_sub(1),
                    (_, None) if rules.cut == Some(symbol) => Some(0),
                    _ => cut,
                };
                let rule = if is_taken {
                    None
                } else {
                    chooser.choose(position, offset).map(|rule| &rules.rules[rule as usize])
                };
                taken = rule.map_or(taken, |rule| position + rule.predecessor.len());
                changed |= rule.is_some() || cut.is_some();
                if is_taken || cut.is_some() {
                    continue;
                }
                size = size
                    + rule.map_or(Size { modules: 1, parameters: arity(position) }, |rule| {
                        rule.size()
                    });
                match rule {
                    // Counting goes on, so that the error can say how long the string would be.
                    _ if !job.allows(size) => {}
                    None => {
                        new.symbols.push(symbol);
                        new.parameters.extend(&old.parameters[offset..][..arity(position)]);
                    }
                    Some(rule) => {
                        new.symbols.extend(&rule.successor);
                        new.parameters.resize(size.parameters, 0);
                        chooser.parameters(
                            rule,
                            position,
                            offset,
                            &mut new.parameters[size.parameters - rule.size().parameters..],
                        );
                    }
                }
            }
            new.end_string();
        }
        if !job.allows(size) {
            return Ok(Rewritten::TooLong(size));
        }
        self.strings = Arc::new(new);
        Ok(if changed { Rewritten::Changed } else { Rewritten::Unchanged })
    }

    fn strings(&mut self, _: &Job) -> Result<Arc<Strings>, Diagnostic> {
        Ok(self.strings.clone())
    }

    /// The chunks and the order in which they are combined are part of the result.
    fn draw(
        &mut self,
        job: &Job,
        turtle: &Turtle,
        settings: &[Settings],
    ) -> Result<Drawn, Diagnostic> {
        Ok(draw::draw(&Job { parallel: false, ..*job }, &self.strings, turtle, settings))
    }

    fn is_kernels(&self) -> bool {
        false
    }
}
