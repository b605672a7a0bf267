//! Derives a string module by module, for productions that share variables.
//!
//! The arithmetic is the graph's own. As in cpfg, decomposition and homomorphism go depth first.

use graftal_core::arith::Float;
use graftal_core::diagnostic::{Diagnostic, Span};
use graftal_core::graph::sequential::{Sequential, Stage, Step};
use graftal_core::graph::{BinaryOp, Expr, Value};
use graftal_core::id::ShapeId;
use graftal_core::input::{Cancel, Input, Limits};
use graftal_core::lsystem::{
    Alphabet, AxiomShape, MAX_FORMALS, MAX_LETTERS, Module, NO_PARTNER, Production, Rules, Strings,
    View, whole_steps,
};

type Result<T> = std::result::Result<T, Diagnostic>;

/// The turns that all loops together may take, and how many more each production applied earns.
const TURNS: u64 = 10_000_000;
const TURNS_PER_PRODUCTION: u64 = 1000;

/// A string that is being read.
struct Frame {
    string: Strings,
    /// Where each module's parameters start, and each bracket's partner. Only contexts need them.
    offsets: Vec<u32>,
    partners: Vec<u32>,
    position: usize,
    offset: usize,
}

impl Frame {
    fn new(string: Strings, arities: &[u8; MAX_LETTERS], has_context: bool) -> Self {
        let mut offsets = Vec::new();
        let mut partners = Vec::new();
        let mut open = Vec::new();
        let mut offset = 0;
        for (&symbol, position) in string.symbols.iter().zip(0..).take_while(|_| has_context) {
            offsets.push(offset);
            offset += u32::from(arities[usize::from(symbol)]);
            open.extend((symbol == Alphabet::OPEN).then_some(position));
            let partner = open.pop_if(|_| symbol == Alphabet::CLOSE);
            partners.push(partner.unwrap_or(NO_PARTNER));
            partner.into_iter().for_each(|partner| partners[partner as usize] = position);
        }
        Self { string, offsets, partners, position: 0, offset: 0 }
    }

    /// Passes the next module, and returns its parameters.
    fn advance(&mut self, arities: &[u8; MAX_LETTERS]) -> &[u32] {
        let start = self.offset;
        self.offset += usize::from(arities[usize::from(self.string.symbols[self.position])]);
        self.position += 1;
        &self.string.parameters[start..self.offset]
    }

    fn skip_rest_of_branch(&mut self, arities: &[u8; MAX_LETTERS]) {
        let mut depth = 0;
        while let Some(&symbol) = self.string.symbols.get(self.position) {
            depth += i64::from(symbol == Alphabet::OPEN) - i64::from(symbol == Alphabet::CLOSE);
            if depth < 0 {
                return;
            }
            self.advance(arities);
        }
    }
}

/// A runaway must end as soon as it does on all cores, so a long string gets only a share of the limit.
fn most_modules(limits: &Limits) -> u64 {
    let share = (limits.max_modules / 64).max(1 << 24);
    limits.max_modules.min(share).min(u64::from(u32::MAX) - 1)
}

struct Machine<'a> {
    system: &'a Sequential,
    axiom_shape: &'a AxiomShape,
    limits: &'a Limits,
    cancel: &'a Cancel,
    memory: Vec<Float>,
    draws: u32,
    turns_left: u64,
    /// Of the production that is running.
    span: Option<Span>,
}

/// The derived string and the one to draw, for one axiom shape.
pub fn derive_in_order(
    system: &Sequential,
    axiom_shape: &AxiomShape,
    input: &Input,
) -> Result<[Strings; 2]> {
    let mut machine = Machine {
        system,
        axiom_shape,
        limits: &input.limits,
        cancel: &input.cancel,
        memory: vec![Float(0); system.slots],
        draws: 0,
        turns_left: TURNS,
        span: None,
    };
    machine.derive().map_err(|error| {
        let span = error.span.or(machine.span).unwrap_or(system.span);
        error.at(span)
    })
}

impl Machine<'_> {
    fn derive(&mut self) -> Result<[Strings; 2]> {
        let Sequential { stages: [productions, decomposition, homomorphism], blocks, .. } =
            self.system;
        self.run(&blocks.start)?;
        let steps = whole_steps(self.float(&self.system.steps)?.get(), self.limits)
            .map_err(|error| error.at(self.system.steps_span))?;
        let axiom = self.make(&self.system.axiom)?;
        let mut string = self.rewrite(axiom, decomposition)?;
        for _ in 0..steps {
            self.cancel.check()?;
            self.run(&blocks.start_each)?;
            string = self.rewrite(string, productions)?;
            string = self.rewrite(string, decomposition)?;
            self.run(&blocks.end_each)?;
        }
        self.run(&blocks.end)?;
        let mut both = [string.clone(), self.rewrite(string, homomorphism)?];
        both.iter_mut().for_each(Strings::end_string);
        Ok(both)
    }

    fn rewrite(&mut self, string: Strings, stage: &Stage) -> Result<Strings> {
        let Stage { rewrite, depth, .. } = stage;
        if *depth == 0 || rewrite.productions.is_empty() && rewrite.cut.is_none() {
            return Ok(string);
        }
        let arities = &self.system.arities;
        let has_context = rewrite.has_context();
        let mut ignored = [false; MAX_LETTERS];
        rewrite.ignored.iter().for_each(|&symbol| ignored[usize::from(symbol)] = true);
        let most = most_modules(self.limits);
        let mut new = Strings::default();
        let mut applied = 0;
        // A stack of strings, with the given one at the bottom. Until the stage's depth is reached, a successor is
        // pushed and rewritten before the next module. Only what is final goes to `new`.
        let mut frames = vec![Frame::new(string, arities, has_context)];
        while let (level, Some(frame)) = (frames.len(), frames.last_mut()) {
            let Some(&symbol) = frame.string.symbols.get(frame.position) else {
                frames.pop();
                continue;
            };
            if rewrite.cut == Some(symbol) {
                frame.skip_rest_of_branch(arities);
            } else if let Some(production) = self.choose(frame, stage, &ignored)? {
                production.predecessor.iter().for_each(|_| _ = frame.advance(arities));
                let successor = self.make(&production.successor)?;
                if level < *depth as usize {
                    frames.push(Frame::new(successor, arities, has_context));
                } else {
                    new.append(&successor);
                }
                applied += 1;
                self.turns_left += TURNS_PER_PRODUCTION;
            } else {
                new.symbols.push(symbol);
                new.parameters.extend(frame.advance(arities));
            }
            // Applied productions count too, since a recursion can run long without adding a module.
            if new.symbols.len().max(new.parameters.len()).max(applied) as u64 > most {
                return Err(Diagnostic::error(format!(
                    "a step that runs in order would give more than {most} modules or parameters"
                ))
                .hint("take fewer steps, or raise --max-modules"));
            }
        }
        self.span = None;
        Ok(new)
    }

    /// Finds the production for the next module, and runs its blocks.
    fn choose<'s>(
        &mut self,
        frame: &Frame,
        stage: &'s Stage,
        ignored: &[bool; MAX_LETTERS],
    ) -> Result<Option<&'s Production>> {
        let mut rivals = Vec::new();
        for (production, [before, after]) in stage.rewrite.productions.iter().zip(&stage.blocks) {
            if !self.bind(frame, production, ignored, stage.rewrite.ring) {
                continue;
            }
            self.span = production.span;
            self.run(before)?;
            if !production.condition.as_ref().map_or(Ok(true), |condition| self.holds(condition))? {
                continue;
            }
            // Each rival saves its parameters, since binding the next production overwrites them. A production
            // without a weight wins at once, unless there are rivals already.
            if let Some(weight) = &production.weight {
                rivals.push((
                    self.float(weight)?,
                    production,
                    after,
                    self.memory[..MAX_FORMALS].to_vec(),
                ));
            } else if rivals.is_empty() {
                self.run(after)?;
                return Ok(Some(production));
            }
        }
        if rivals.is_empty() {
            return Ok(None);
        }
        let winner = Rules::winner(rivals.iter().map(|rival| rival.0), self.fresh_id());
        let (_, production, after, formals) = rivals.swap_remove(winner);
        self.memory[..MAX_FORMALS].copy_from_slice(&formals);
        self.span = production.span;
        self.run(after)?;
        Ok(Some(production))
    }

    /// Whether the production's modules are there. If so, their parameters go to the first slots.
    fn bind(
        &mut self,
        frame: &Frame,
        production: &Production,
        ignored: &[bool; MAX_LETTERS],
        ring: bool,
    ) -> bool {
        let Frame { string: Strings { symbols, parameters, .. }, position, partners, .. } = frame;
        if !symbols[*position..].starts_with(&production.predecessor) {
            return false;
        }
        let view = View { symbols, partners, ignored, string: 0..symbols.len(), ring };
        let mut left = Vec::new();
        let mut right = Vec::new();
        let last = position + production.predecessor.len() - 1;
        if !view.matches_left(*position, &production.left, &mut left)
            || !view.matches_right(last, &production.right, &mut right)
        {
            return false;
        }
        let arity = |at: usize| usize::from(self.system.arities[usize::from(symbols[at])]);
        let of = |&at: &usize| &parameters[frame.offsets[at] as usize..][..arity(at)];
        let own = &parameters[frame.offset..][..(*position..=last).map(arity).sum()];
        let words = left.iter().flat_map(of).chain(own).chain(right.iter().flat_map(of));
        self.memory.iter_mut().zip(words).for_each(|(slot, &word)| *slot = Float(word));
        true
    }

    fn make(&mut self, modules: &[Module]) -> Result<Strings> {
        let mut string = Strings::default();
        for module in modules {
            string.symbols.push(module.symbol);
            for parameter in &module.parameters {
                string.parameters.push(self.float(parameter)?.0);
            }
        }
        Ok(string)
    }

    fn run(&mut self, steps: &[Step]) -> Result<()> {
        for step in steps {
            match step {
                Step::Set(target, value) => {
                    let value = self.float(value)?;
                    let slot = self.slot(target)?;
                    self.memory[slot] = value;
                }
                Step::If(condition, then, otherwise) => {
                    let taken = if self.holds(condition)? { then } else { otherwise };
                    self.run(taken)?;
                }
                Step::Loop { condition, body, at_least_once, span } => {
                    let mut untested = *at_least_once;
                    while std::mem::take(&mut untested) || self.holds(condition)? {
                        self.turns_left = self.turns_left.checked_sub(1).ok_or_else(|| {
                            Diagnostic::error(format!(
                                "this loop does not end: loops have taken more than {TURNS} turns"
                            ))
                            .at(*span)
                            .hint("change what its condition reads in its body")
                        })?;
                        self.run(body)?;
                    }
                }
            }
        }
        Ok(())
    }

    fn slot(&mut self, variable: &Expr) -> Result<usize> {
        let (array, indices) = match variable {
            Expr::Local(slot) => return Ok(*slot as usize),
            Expr::Call(array, _, indices) => (&self.system.arrays[array.index()], indices),
            _ => unreachable!("only variables and elements are assigned to"),
        };
        let mut element = 0;
        for (index, &size) in indices.iter().zip(&array.sizes) {
            let index = self.float(index)?.get();
            if !(0.0..size as f32).contains(&index) {
                return Err(Diagnostic::error(format!(
                    "array `{}` has no element {index}",
                    array.name
                ))
                .hint(format!("this index goes from 0 to {}", size - 1)));
            }
            element = element * size + index as usize;
        }
        Ok(array.first_slot + element)
    }

    fn fresh_id(&mut self) -> ShapeId {
        self.draws = self.draws.wrapping_add(1);
        self.axiom_shape.id.called().child(self.draws.into())
    }

    fn float(&mut self, expr: &Expr) -> Result<Float> {
        Ok(self.value(expr)?.to_float())
    }

    fn holds(&mut self, expr: &Expr) -> Result<bool> {
        Ok(self.value(expr)?.to_bool())
    }

    fn value(&mut self, expr: &Expr) -> Result<Value> {
        Ok(match (expr, expr.operands()) {
            (Expr::Const(value), _) => value.clone(),
            (Expr::Attr(attr), _) => Value::Float(Float(self.axiom_shape.attrs[attr.index()])),
            (Expr::Random(site), _) => Value::Float(self.fresh_id().draw(site.0.into())),
            (Expr::Unary(op, _), [a]) => op.apply(&self.value(a)?),
            // These stop early, since the first operand may guard an index in the second.
            (Expr::Binary(BinaryOp::And, _), [a, b]) => (self.holds(a)? && self.holds(b)?).into(),
            (Expr::Binary(BinaryOp::Or, _), [a, b]) => (self.holds(a)? || self.holds(b)?).into(),
            (Expr::Binary(op, _), [a, b]) => op.apply(&self.value(a)?, &self.value(b)?),
            (Expr::Select(_), [condition, a, b]) => {
                let taken = if self.holds(condition)? { a } else { b };
                self.value(taken)?
            }
            _ => {
                let slot = self.slot(expr)?;
                Value::Float(self.memory[slot])
            }
        })
    }
}
