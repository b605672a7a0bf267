//! Modules become letters of the alphabet, and productions the graph's.

use graftal_core::diagnostic::{Diagnostic, Span};
use graftal_core::graph::Expr;
use graftal_core::graph::sequential::{Stage, Step};
use graftal_core::lsystem::turtle::{Action, Command};
use graftal_core::lsystem::{
    self as core, Alphabet, AxiomItem, Letter, MAX_FORMALS, MAX_LETTERS, Pattern, Rewrite, Symbol,
};

use super::blocks::{Slots, variables};
use super::checks;
use super::commands::{command, not_drawn, spelled_command};
use super::expression::{Lowering, Scope, truth};
use super::vectors::{OUTLINE, Signatures};
use crate::lsystem::syntax::{self, Kind, Module, Production, System};
use crate::lsystem::{Dialect, Report, Result};

pub(super) struct Translator<'a> {
    pub system: &'a System,
    pub lowering: Lowering<'a>,
    pub signatures: Signatures<'a>,
    pub alphabet: Alphabet,
    /// Only if the derivation runs in order.
    pub slots: Option<Slots>,
    pub report: &'a mut Report,
}

fn width(is_vector: bool) -> usize {
    if is_vector { 3 } else { 1 }
}

impl<'a> Translator<'a> {
    fn vectors(&self, module: &'a Module) -> Vec<bool> {
        self.signatures.get(module).map_or(vec![false; module.parameters.len()], <[bool]>::to_vec)
    }

    /// A module whose first parameter is a vector is a point.
    fn letter(&mut self, name: &str, vectors: &[bool], span: Span) -> Result<Symbol> {
        let refuse = |message: String, hint: &str| Diagnostic::error(message).at(span).hint(hint);
        let count: usize = vectors.iter().copied().map(width).sum();
        if count > MAX_FORMALS {
            return Err(refuse(
                format!("a module has at most {MAX_FORMALS} parameters"),
                "split it into two",
            ));
        }
        if matches!(name, "[" | "]") && count > 0 {
            return Err(refuse(
                "a bracket has no parameters".into(),
                "put a module before the `(`",
            ));
        }
        let command = match vectors {
            [true, ..] if name != "@M" => Command::new(Action::Point),
            _ => command(self.system, name, count),
        };
        let symbol =
            self.alphabet.symbol(Letter { name: name.into(), parameters: count as u8, command });
        let symbol = symbol.ok_or_else(|| {
            refuse(
                format!("there are more than {MAX_LETTERS} kinds of module"),
                "tell some apart by a parameter",
            )
        })?;
        if self.alphabet.letters()[usize::from(symbol)].command != command {
            return Err(refuse(
                format!("`{name}` has a vector in one place and plain numbers in another"),
                "write points as vectors everywhere",
            ));
        }
        if let Some(warning) = not_drawn(self.system, name, count) {
            self.report.add_once(warning.at(span));
        }
        Ok(symbol)
    }

    fn symbol(&mut self, module: &'a Module) -> Result<Symbol> {
        self.letter(&module.name, &self.vectors(module), module.span)
    }

    /// The module without its first `skipped` parameters.
    fn module(
        &mut self,
        module: &'a Module,
        skipped: usize,
        scope: &Scope,
    ) -> Result<core::Module> {
        let mut parameters = Vec::new();
        for (node, is_vector) in module.parameters.iter().zip(self.vectors(module)).skip(skipped) {
            let value = match node.kind {
                // A label's text, which is not drawn.
                Kind::Text(_) if self.system.dialect == Dialect::Cpfg => vec![0.0.into()],
                _ => self.lowering.value(node, scope)?,
            };
            if value.len() != width(is_vector) {
                let wanted = if is_vector { "a vector" } else { "a number" };
                return Err(Diagnostic::error(format!(
                    "elsewhere this parameter of `{}` is {wanted}",
                    module.name
                ))
                .at(node.span)
                .hint("a parameter is a vector everywhere or nowhere"));
            }
            parameters.extend(value);
        }
        Ok(core::Module { symbol: self.symbol(module)?, parameters })
    }

    pub fn axiom(&mut self) -> Result<Vec<AxiomItem>> {
        let system = self.system;
        let scope = Scope::default();
        let item = |module: &'a Module| match module.parameters.first().and_then(|node| node.name())
        {
            Some(OUTLINE) if system.dialect == Dialect::Book => {
                self.module(module, 1, &scope).map(AxiomItem::Outline)
            }
            _ => self.module(module, 0, &scope).map(AxiomItem::Module),
        };
        system.axiom.iter().map(item).collect()
    }

    fn formals(&mut self, production: &'a Production) -> Result<Scope> {
        let mut scope = Scope::default();
        let mut count = 0;
        for module in production.pattern() {
            for (node, is_vector) in module.parameters.iter().zip(self.vectors(module)) {
                let name = node.name().ok_or_else(|| {
                    Diagnostic::error("on the left of the arrow, a parameter must be a name")
                        .at(node.span)
                        .hint("test its value in the condition, as in `A(x) : x == 1`")
                })?;
                let locals = count..count + width(is_vector) as u32;
                count = locals.end;
                if scope.insert(name.into(), locals.map(Expr::Local).collect()).is_some() {
                    let warning = Diagnostic::warning(format!(
                        "`{name}` names two parameters; the last one counts"
                    ));
                    self.report.add(warning.at(node.span).hint("give each its own name"));
                }
            }
        }
        if (count as usize).max(production.predecessor.len()) > MAX_FORMALS {
            return Err(Diagnostic::error(format!("a production names at most {MAX_FORMALS} parameters, and rewrites at most as many modules"))
                .at(production.span)
                .hint("shorten its predecessor or its contexts"));
        }
        Ok(scope)
    }

    fn block(&mut self, statements: &[syntax::Statement], scope: &mut Scope) -> Result<Vec<Step>> {
        match self.slots {
            Some(_) => self.lowering.steps(statements, scope, self.report),
            None => self.lowering.substitute(statements, scope, self.report).map(|()| Vec::new()),
        }
    }

    fn production(
        &mut self,
        production: &'a Production,
    ) -> Result<(core::Production, [Vec<Step>; 2])> {
        if let Some(bracket) =
            production.left.iter().find(|module| matches!(module.name.as_str(), "[" | "]"))
        {
            return Err(Diagnostic::error("a left context cannot hold a bracket")
                .at(bracket.span)
                .hint("leave it out: the search to the left skips brackets and whole branches"));
        }
        let mut scope = self.formals(production)?;
        if let Some(slots) = &mut self.slots {
            for name in variables(&[&production.before, &production.after]) {
                if !scope.contains_key(name) && !self.lowering.globals.contains_key(name) {
                    slots.add(&mut scope, name);
                }
            }
        }
        let before = self.block(&production.before, &mut scope)?;
        let [condition, weight] = [&production.condition, &production.weight]
            .map(|node| node.as_ref().map(|node| self.lowering.scalar(node, &scope)).transpose());
        let condition = condition?;
        let weight = weight?;
        let constant = |expr: &Option<Expr>| expr.as_ref().and_then(Expr::constant_float);
        if constant(&condition).is_some_and(|number| number > 0.0 && number < 1.0) {
            let warning = Diagnostic::warning("this number is a condition, and always holds");
            self.report
                .add(warning.at(production.span).hint("a weight goes last, as in `A -> F : 0.33`"));
        }
        if constant(&weight).is_some_and(|number| number < 0.0) {
            self.report.add(
                Diagnostic::error("a weight cannot be negative")
                    .at(production.span)
                    .hint("0 turns a production off beside others"),
            );
        }
        let condition = condition.map(truth).filter(|holds| *holds != true.into());
        let after = self.block(&production.after, &mut scope)?;
        let [left, predecessor] = [&production.left, &production.predecessor]
            .map(|word| word.iter().map(|module| self.symbol(module)).collect::<Result<Vec<_>>>());
        let pattern = |module: &'a Module| match module.name.as_str() {
            "=" => Ok(Pattern::RestOfBranch),
            _ => self.symbol(module).map(Pattern::Symbol),
        };
        let right = production.right.iter().map(pattern).collect::<Result<_>>()?;
        let successor = production.successor.iter().map(|module| self.module(module, 0, &scope));
        let successor = successor.collect::<Result<_>>()?;
        let span = Some(production.span);
        let translated = core::Production {
            left: left?,
            predecessor: predecessor?,
            right,
            condition,
            weight,
            successor,
            span,
        };
        Ok((translated, [before, after]))
    }

    pub fn stage(&mut self, stage: &'a syntax::Stage) -> Stage {
        let mut translated = Stage { depth: stage.depth.unwrap_or(1), ..Stage::default() };
        let has_vectors = self.signatures.has_vectors();
        for production in &stage.productions {
            // It never applies, and nothing says which of its parameters are vectors.
            if has_vectors
                && production.pattern().any(|module| self.signatures.get(module).is_none())
            {
                continue;
            }
            let result = self.production(production);
            if let Some((production, blocks)) = self.report.check(result) {
                translated.rewrite.productions.push(production);
                translated.blocks.push(blocks);
            }
        }
        if self.system.dialect != Dialect::Fractint {
            checks::shadowed(&translated.rewrite.productions, self.report);
        }
        translated
    }

    /// The productions that make one letter of each command that cpfg spells with several modules.
    pub fn spelled_commands(&mut self) -> Result<Option<Rewrite>> {
        let system = self.system;
        let mut productions: Vec<core::Production> = Vec::new();
        let tails =
            system.words().flat_map(|word| (0..word.len()).map(move |start| &word[start..]));
        for modules in tails.filter(|_| system.dialect == Dialect::Cpfg).filter_map(spelled_command)
        {
            let predecessor =
                modules.iter().map(|module| self.symbol(module)).collect::<Result<Vec<_>>>()?;
            if productions.iter().all(|known| known.predecessor != predecessor) {
                let name: String = modules.iter().map(|module| module.name.as_str()).collect();
                let count = modules.iter().map(|module| module.parameters.len()).sum();
                let symbol = self.letter(
                    &name,
                    &vec![false; count],
                    modules[0].span.to(modules[modules.len() - 1].span),
                )?;
                let successor = vec![core::Module {
                    symbol,
                    parameters: (0..count as u32).map(Expr::Local).collect(),
                }];
                productions.push(core::Production {
                    predecessor,
                    successor,
                    ..core::Production::default()
                });
            }
        }
        productions.sort_by_key(|production| std::cmp::Reverse(production.predecessor.len()));
        Ok((!productions.is_empty()).then(|| Rewrite { productions, ..Rewrite::default() }))
    }

    /// Says what contexts skip, once the alphabet is complete.
    pub fn set_context(&self, rewrite: &mut Rewrite) {
        let System { ignore, consider, ring, dialect, .. } = self.system;
        let skipped = |(letter, symbol): &(&Letter, Symbol)| {
            // In the book, `consider` leaves the branching structure as it is.
            let structural = *dialect == Dialect::Book && *symbol <= Alphabet::CLOSE;
            ignore.contains(&letter.name)
                || consider
                    .as_ref()
                    .is_some_and(|names| !structural && !names.contains(&letter.name))
        };
        let letters = self.alphabet.letters().iter().zip(0..=Symbol::MAX);
        rewrite.ignored = letters.filter(skipped).map(|(_, symbol)| symbol).collect();
        rewrite.ring = *ring;
    }

    pub fn cut(&self) -> Option<Symbol> {
        let cut = self
            .alphabet
            .letters()
            .iter()
            .position(|letter| letter.name == "%" && letter.parameters == 0);
        cut.filter(|_| self.system.dialect != Dialect::Fractint).map(|symbol| symbol as Symbol)
    }
}
