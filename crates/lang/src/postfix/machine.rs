//! The stack, the names, and running tokens on them.

use std::rc::Rc;

use graftal_core::diagnostic::{Diagnostic, Span};
use graftal_core::graph::{Axis, Expr, GraphBuilder, Operator, RuleId, Sizing, Type, VarId};
use rustc_hash::FxHashMap;

use super::link::{Linker, Step, Steps};
use super::syntax::{Kind, Token};
use super::{control, shape, values};
use crate::cga::{Compiled, suggest};

const MAX_CALL_DEPTH: usize = 1000;
const MAX_WORDS: usize = 500_000;
const MAX_VARIABLES: usize = 2000;

/// A larger expression goes into a variable, or `dup` could double it without end.
const MAX_TERMS: u32 = 64;

pub type Outcome = Result<(), Diagnostic>;
pub type Word = (&'static str, for<'a> fn(&mut Machine<'a>) -> Outcome);

#[derive(Clone, Copy)]
pub struct Block<'a> {
    pub tokens: &'a [Token<'a>],
    /// The scope that it was written in.
    pub scope: usize,
}

#[derive(Clone)]
pub enum Item<'a> {
    Value(Expr, Type),
    Block(Block<'a>),
    Name(&'a str),
    Axis(Axis),
    Faces(Expr),
    Size(Sizing, Expr),
    /// `[`
    Start,
    /// What stood between brackets, and whether it repeats.
    List(Rc<[Item<'a>]>, bool),
    /// With the number of its arguments.
    Rule(RuleId, usize),
}

impl Item<'_> {
    pub fn describe(&self) -> &'static str {
        match self {
            Self::Value(_, Type::Bool) => "a condition",
            Self::Value(_, Type::Text) => "text",
            Self::Value(..) => "a number",
            Self::Block(_) => "a block",
            Self::Name(_) => "a /name",
            Self::Axis(_) => "an axis",
            Self::Faces(_) => "a choice of faces",
            Self::Size(..) => "a size",
            Self::Start => "a `[`",
            Self::List(..) => "a list",
            Self::Rule(..) => "a rule",
        }
    }
}

#[derive(Default)]
pub struct Scope<'a> {
    pub parent: usize,
    pub names: FxHashMap<&'a str, Item<'a>>,
}

pub struct Machine<'a> {
    pub stack: Vec<Item<'a>>,
    /// Those of the current shape so far.
    pub steps: Steps,
    pub builder: GraphBuilder,
    /// Scope 0 is the file's.
    pub scopes: Vec<Scope<'a>>,
    pub scope: usize,
    /// The word that is running.
    pub word: (&'a str, Span),
    pub compiled: Compiled,
    /// Rules whose bodies are yet to be run.
    pub unsupported: Vec<(RuleId, usize, Block<'a>, Span)>,
    pub parameters: Vec<VarId>,
    pub draws: u32,
    is_in_rule: bool,
    depth: usize,
    /// Words run, and items copied.
    work: usize,
    variables: usize,
}

fn words() -> impl Iterator<Item = &'static Word> {
    [control::WORDS, values::WORDS, shape::WORDS].into_iter().flatten()
}

fn any_term(expr: &Expr, holds: impl Fn(&Expr) -> bool) -> bool {
    let mut any = false;
    expr.walk(&mut |term| any |= holds(term));
    any
}

impl<'a> Machine<'a> {
    pub fn compile(tokens: &'a [Token<'a>]) -> Result<Compiled, Diagnostic> {
        let Some(last) = tokens.last().map(|token| token.span) else {
            return Err(
                Diagnostic::error("the file holds no program").hint("try `10 extrude emit`")
            );
        };
        let mut machine = Self {
            stack: Vec::new(),
            steps: Vec::new(),
            builder: GraphBuilder::default(),
            scopes: vec![Scope::default()],
            scope: 0,
            word: ("", last),
            compiled: Compiled::default(),
            unsupported: Vec::new(),
            parameters: Vec::new(),
            draws: 0,
            is_in_rule: false,
            depth: 0,
            work: 0,
            variables: 0,
        };
        let start = machine.builder.rule("main", Some(last));
        machine.run(tokens)?;
        machine.finish_rule(start, last);
        machine.is_in_rule = true;
        while let Some((rule, arguments, body, span)) = machine.unsupported.pop() {
            let arguments = machine.parameters[..arguments].iter();
            machine.stack =
                arguments.map(|&variable| Item::Value(Expr::Var(variable), Type::Float)).collect();
            machine.call(body)?;
            machine.finish_rule(rule, span);
        }
        let graph = machine.builder.finish(start)?;
        if !graph.has(|operator| *operator == Operator::Terminal) {
            let warning = Diagnostic::warning("no shape comes to an `emit`, so the scene is empty");
            machine
                .compiled
                .diagnostics
                .push(warning.at(last).hint("`emit` adds the current shape to the scene"));
        }
        Ok(Compiled { graph: Some(graph), ..machine.compiled })
    }

    fn finish_rule(&mut self, rule: RuleId, span: Span) {
        if let Some(item) = self.stack.pop() {
            let warning =
                Diagnostic::warning(format!("{} is left on the stack here", item.describe()));
            self.compiled
                .diagnostics
                .push(warning.at(span).hint("a word may be missing; `pop` drops a value"));
        }
        let entry =
            Linker { builder: &mut self.builder, rule }.link(std::mem::take(&mut self.steps), span);
        self.builder.define(rule, entry);
    }

    pub fn fail(&self, cause: impl std::fmt::Display, hint: impl Into<String>) -> Diagnostic {
        Diagnostic::error(format!("`{}` {cause}", self.word.0)).at(self.word.1).hint(hint)
    }

    pub fn spend(&mut self, work: usize) -> Outcome {
        self.work += work;
        if self.work > MAX_WORDS {
            let message = format!("this takes the program past {MAX_WORDS} words");
            let hint = "make a `rule` of what is repeated";
            return Err(Diagnostic::error(message).at(self.word.1).hint(hint));
        }
        Ok(())
    }

    fn run(&mut self, tokens: &'a [Token<'a>]) -> Outcome {
        for token in tokens {
            self.spend(1)?;
            match &token.kind {
                Kind::Number(number) => self.stack.push(Item::Value((*number).into(), Type::Float)),
                Kind::Text(text) => self.stack.push(Item::Value((*text).into(), Type::Text)),
                Kind::Name(name) => self.stack.push(Item::Name(name)),
                Kind::Block(tokens) => {
                    self.stack.push(Item::Block(Block { tokens, scope: self.scope }))
                }
                Kind::Word(word) => {
                    self.word = (word, token.span);
                    self.run_word(word)?
                }
            }
        }
        Ok(())
    }

    /// From the current scope out to the file's.
    fn visible(&self) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(self.scope), |&scope| {
            (scope != 0).then(|| self.scopes[scope].parent)
        })
    }

    fn run_word(&mut self, word: &'a str) -> Outcome {
        let found = self
            .visible()
            .find_map(|scope| Some((scope, self.scopes[scope].names.get(word)?.clone())));
        match found {
            Some((_, Item::Block(block))) => return self.call(block),
            Some((_, Item::Rule(rule, arguments))) => return self.call_rule(rule, arguments),
            Some((0, Item::Value(value, _)))
                if self.is_in_rule && any_term(&value, |term| matches!(term, Expr::Var(_))) =>
            {
                return Err(self.fail(
                    "depends on a shape, so a rule cannot see it",
                    "pass it as an argument, or make it an `attr`",
                ));
            }
            Some((_, item)) => self.stack.push(item),
            None => {
                let Some((_, run)) = words().find(|(name, _)| *name == word) else {
                    let own =
                        self.visible().flat_map(|scope| self.scopes[scope].names.keys().copied());
                    let hint = suggest(word, own.chain(words().map(|(name, _)| -> &str { name })));
                    return Err(self.fail(
                        "is not defined",
                        hint.unwrap_or_else(|| format!("define it first: `/{word} {{ … }} def`")),
                    ));
                };
                run(self)?
            }
        }
        Ok(())
    }

    pub fn call(&mut self, block: Block<'a>) -> Outcome {
        if self.depth == MAX_CALL_DEPTH {
            return Err(self.fail(
                format_args!("is nested more than {MAX_CALL_DEPTH} calls deep"),
                "a recursion that depends on the shape must be a `rule`",
            ));
        }
        self.spend(1)?;
        self.scopes.push(Scope { parent: block.scope, names: FxHashMap::default() });
        let outer = (std::mem::replace(&mut self.scope, self.scopes.len() - 1), self.word);
        self.depth += 1;
        self.run(block.tokens)?;
        self.depth -= 1;
        (self.scope, self.word) = outer;
        Ok(())
    }

    fn call_rule(&mut self, rule: RuleId, arguments: usize) -> Outcome {
        let values: Vec<Expr> =
            (0..arguments).map(|_| self.pop_of(Type::Float)).collect::<Result<_, _>>()?;
        let assignments =
            Operator::Set(self.parameters.iter().copied().zip(values.into_iter().rev()).collect());
        let steps = (arguments > 0)
            .then_some(Step::Change(assignments))
            .into_iter()
            .chain([Step::Call(rule)]);
        self.add(Step::Aside(steps.map(|step| (step, self.word.1)).collect()));
        Ok(())
    }

    /// Runs `block` on a copy of the stack, and returns its steps and what it leaves there.
    pub fn apart(&mut self, block: Block<'a>) -> Result<(Steps, Vec<Item<'a>>), Diagnostic> {
        self.spend(self.stack.len())?;
        let steps = std::mem::take(&mut self.steps);
        let stack = self.stack.clone();
        self.call(block)?;
        Ok((std::mem::replace(&mut self.steps, steps), std::mem::replace(&mut self.stack, stack)))
    }

    pub fn add(&mut self, step: Step) {
        self.steps.push((step, self.word.1));
    }

    pub fn variable(&mut self, ty: Type) -> Result<VarId, Diagnostic> {
        self.variables += 1;
        if self.variables > MAX_VARIABLES {
            return Err(self.fail(
                format_args!("needs more than {MAX_VARIABLES} values kept"),
                "make a `rule` of what is repeated",
            ));
        }
        Ok(self.builder.variable(format!("{ty}{}", self.variables), ty))
    }

    fn keep(&mut self, value: &mut Expr, ty: Type) -> Outcome {
        let variable = self.variable(ty)?;
        self.add(Step::Change(Operator::Set(vec![(
            variable,
            std::mem::replace(value, Expr::Var(variable)),
        )])));
        Ok(())
    }

    /// Makes `item` keep the value that it has for the shape as it is now.
    pub fn freeze(&mut self, item: &mut Item<'a>) -> Outcome {
        let reads_shape =
            |value: &Expr| any_term(value, |term| matches!(term, Expr::Shape(_) | Expr::Random(_)));
        match item {
            Item::Value(value, ty) if reads_shape(value) => self.keep(value, *ty),
            Item::Size(_, value) if reads_shape(value) => self.keep(value, Type::Float),
            _ => Ok(()),
        }
    }

    /// To be called before the shape changes, or another takes its place.
    pub fn freeze_stack(&mut self) -> Outcome {
        self.spend(self.stack.len())?;
        let mut stack = std::mem::take(&mut self.stack);
        stack.iter_mut().try_for_each(|item| self.freeze(item))?;
        self.stack = stack;
        Ok(())
    }

    pub fn push(&mut self, mut value: Expr, ty: Type) -> Outcome {
        let mut terms = 0;
        value.walk(&mut |_| terms += 1);
        if terms > MAX_TERMS {
            self.keep(&mut value, ty)?;
        }
        self.stack.push(Item::Value(value, ty));
        Ok(())
    }

    /// The top of the stack, if `take` accepts it.
    pub fn pop<T>(
        &mut self,
        wanted: &str,
        take: impl FnOnce(Item<'a>) -> Option<T>,
    ) -> Result<T, Diagnostic> {
        let hint = "a word comes after all that it takes; docs/stack.md lists their order";
        let item = self.stack.pop().ok_or_else(|| {
            self.fail(format_args!("needs {wanted}, but the stack is empty"), hint)
        })?;
        let found = item.describe();
        take(item).ok_or_else(|| self.fail(format_args!("needs {wanted}, but found {found}"), hint))
    }

    pub fn pop_of(&mut self, ty: Type) -> Result<Expr, Diagnostic> {
        self.pop(Item::Value(false.into(), ty).describe(), |item| match item {
            Item::Value(value, found) if found == ty => Some(value),
            _ => None,
        })
    }

    /// In the order in which they were pushed.
    pub fn pop_numbers<const N: usize>(&mut self) -> Result<[Expr; N], Diagnostic> {
        let mut numbers = std::array::from_fn(|_| Expr::from(0.0));
        for number in numbers.iter_mut().rev() {
            *number = self.pop_of(Type::Float)?;
        }
        Ok(numbers)
    }

    pub fn pop_block(&mut self) -> Result<Block<'a>, Diagnostic> {
        self.pop("a block", |item| if let Item::Block(block) = item { Some(block) } else { None })
    }

    /// A whole number that is known now.
    pub fn pop_count(&mut self, least: usize, most: usize) -> Result<usize, Diagnostic> {
        let count = self.pop_of(Type::Float)?.constant_float().filter(|count| count.fract() == 0.0);
        count
            .filter(|count| (least as f32..=most as f32).contains(count))
            .map(|count| count as usize)
            .ok_or_else(|| {
                self.fail(
                    format_args!("needs a whole number from {least} to {most}"),
                    "it can depend neither on an attr nor on the shape",
                )
            })
    }
}
