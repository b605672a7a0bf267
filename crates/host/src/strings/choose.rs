//! Finds the rule for one module, and works out its successor's parameters.

use graftal_core::arith::Float;
use graftal_core::lsystem::{AxiomShape, Formula, MAX_FORMALS, Rule, Rules, Strings, View};

use super::columns::{self, Inputs, LANES, Waiting};
use super::{Job, Step};

/// The strings, with what it takes to look around in them.
#[derive(Clone, Copy)]
pub(super) struct Indexed<'a> {
    pub strings: &'a Strings,
    /// Filled in if a rule has a context.
    pub partners: &'a [u32],
    /// Where each module's parameters start. Filled in if a rule that is not local may need them.
    pub offsets: &'a [u32],
}

/// One thread's scratch space, pointed at one string.
pub(super) struct Chooser<'a> {
    step: &'a Step<'a>,
    indexed: Indexed<'a>,
    axiom_shapes: &'a [AxiomShape],
    axiom_shape: &'a AxiomShape,
    view: View<'a>,
    found: Vec<usize>,
    formals: [u32; MAX_FORMALS],
    words: Vec<u32>,
    rivals: Vec<(u32, Float)>,
    columns: Vec<[u32; LANES]>,
}

impl<'a> Chooser<'a> {
    pub fn new(job: &Job<'a>, step: &'a Step<'a>, indexed: Indexed<'a>) -> Self {
        let rules = step.rules;
        let Indexed { strings, partners, .. } = indexed;
        let steps = rules.rules.iter().flat_map(Rule::formulas).map(|formula| formula.steps.len());
        Self {
            step,
            indexed,
            axiom_shapes: job.axiom_shapes,
            axiom_shape: &job.axiom_shapes[0],
            view: View {
                symbols: &strings.symbols,
                partners,
                ignored: &rules.ignored,
                string: 0..0,
                ring: rules.ring,
            },
            found: Vec::new(),
            formals: [0; MAX_FORMALS],
            words: vec![0; steps.max().unwrap_or(0)],
            rivals: Vec::new(),
            columns: Vec::new(),
        }
    }

    pub fn enter(&mut self, string: usize) {
        (self.axiom_shape, self.view.string) =
            (&self.axiom_shapes[string], self.indexed.strings.range(string));
    }

    /// Whether the modules around `position` are those that `rule` names. Gathers their parameters.
    #[inline]
    fn surrounds(&mut self, rule: &Rule, position: usize) -> bool {
        let view = &self.view;
        let end = position + rule.predecessor.len();
        self.found.clear();
        let is_there = rule.predecessor.len() == 1
            || end <= view.string.end && view.symbols[position..end] == rule.predecessor;
        if !(is_there && view.matches_left(position, &rule.left, &mut self.found)) {
            return false;
        }
        self.found.extend(position..end);
        if !view.matches_right(end - 1, &rule.right, &mut self.found) {
            return false;
        }
        if !self.indexed.offsets.is_empty() {
            let own = |&module: &usize| {
                let arity = self.step.rules.arities[usize::from(view.symbols[module])];
                &self.indexed.strings.parameters[self.indexed.offsets[module] as usize..]
                    [..arity.into()]
            };
            self.formals
                .iter_mut()
                .zip(self.found.iter().flat_map(own))
                .for_each(|(formal, &word)| *formal = word);
        }
        true
    }

    /// `offset` is where the module's own parameters start. A rule that is not local has just been tried.
    #[inline]
    fn evaluate(&mut self, rule: &Rule, formula: &Formula, position: usize, offset: usize) {
        let formals = if rule.is_local() {
            &self.indexed.strings.parameters[offset..]
        } else {
            &self.formals
        };
        let id = || self.axiom_shape.module_id(self.step.number, position - self.view.string.start);
        formula.evaluate(formals, &self.axiom_shape.attrs, id, &mut self.words);
    }

    #[inline]
    fn result(&mut self, rule: &Rule, formula: &Formula, position: usize, offset: usize) -> u32 {
        self.evaluate(rule, formula, position, offset);
        self.words[formula.results[0] as usize]
    }

    /// The number of the rule that takes the module at `position`.
    #[inline]
    pub fn choose(&mut self, position: usize, offset: usize) -> Option<u32> {
        self.rivals.clear();
        // Most rules of a context-sensitive system fail on the nearest neighbour, which is found once.
        let mut left = None;
        for (number, rule) in self.step.rules.of(self.view.symbols[position]) {
            let mut nearest = || {
                *left.get_or_insert_with(|| {
                    self.view.left_of(position).map(|left| self.view.symbols[left])
                })
            };
            // Rules are tried in order, each with its cheapest tests first. One without a weight wins at once, unless
            // a weighted one has already applied: from then on only weighted rules compete.
            let applies = (rule.weight.is_some() || self.rivals.is_empty())
                && rule.left.last().is_none_or(|&wanted| nearest() == Some(wanted))
                && (rule.is_local() || self.surrounds(rule, position))
                && rule
                    .condition
                    .as_ref()
                    .is_none_or(|condition| self.result(rule, condition, position, offset) != 0);
            match &rule.weight {
                _ if !applies => {}
                None => return Some(number),
                Some(weight) => {
                    let weight = self.result(rule, weight, position, offset);
                    self.rivals.push((number, Float(weight)));
                }
            }
        }
        // The draw hashes the module's identity, so it does not depend on the thread or the chunk.
        self.rivals.first()?;
        let id = self.axiom_shape.module_id(self.step.number, position - self.view.string.start);
        Some(self.rivals[Rules::winner(self.rivals.iter().map(|(_, weight)| *weight), id)].0)
    }

    /// Writes the parameters of the successor, for a rule that has been chosen for `position`.
    #[inline]
    pub fn parameters(&mut self, rule: &Rule, position: usize, offset: usize, into: &mut [u32]) {
        if !rule.is_local() {
            // The match is known to succeed. It is repeated to gather the context's parameters.
            self.surrounds(rule, position);
        }
        self.evaluate(rule, &rule.parameters, position, offset);
        into.iter_mut()
            .zip(&rule.parameters.results)
            .for_each(|(word, &step)| *word = self.words[step as usize]);
    }

    /// As [`parameters`](Self::parameters), for many modules of one string.
    pub fn all_parameters(&mut self, rule: &Rule, modules: &[Waiting], into: &mut [u32]) {
        if rule.is_local() {
            let axiom_shape = self.axiom_shape;
            let number = self.step.number;
            let start = self.view.string.start;
            let inputs = Inputs {
                parameters: &self.indexed.strings.parameters,
                attrs: &axiom_shape.attrs,
                id: |position| axiom_shape.module_id(number, position - start),
            };
            for modules in modules.chunks(LANES) {
                columns::evaluate(&rule.parameters, modules, &inputs, &mut self.columns, into);
            }
            return;
        }
        for &Waiting { position, from, to } in modules {
            self.parameters(rule, position as usize, from as usize, &mut into[to as usize..]);
        }
    }
}
