//! Statement blocks. Where they keep to their own production, each variable is replaced by what it
//! stands for and the productions stay parallel. Else they become steps for the host to run in order.

use graftal_core::diagnostic::Diagnostic;
use graftal_core::graph::Expr;
use graftal_core::graph::sequential::Step;
use graftal_core::lsystem::MAX_FORMALS;

use super::expression::{Lowering, Scope, bounded, refuse_unsupported, truth};
use crate::lsystem::syntax::{Kind, Node, Statement, System};
use crate::lsystem::{Report, Result};

fn visit<'a>(statements: &'a [Statement], on_each: &mut impl FnMut(&'a Statement)) {
    for statement in statements {
        on_each(statement);
        match statement {
            Statement::If(_, then, otherwise) => {
                [then, otherwise].into_iter().for_each(|body| visit(body, on_each))
            }
            Statement::Loop { body, .. } => visit(body, on_each),
            _ => {}
        }
    }
}

/// The names that are assigned to.
pub(super) fn variables<'a>(blocks: &[&'a [Statement]]) -> Vec<&'a str> {
    let mut names = Vec::new();
    for block in blocks {
        visit(block, &mut |statement| {
            if let Statement::Assign(target, _) = statement {
                names.extend(target.name());
            }
        });
    }
    names.sort_unstable();
    names.dedup();
    names
}

/// Whether the result depends on the order in which modules are visited, or needs a loop.
pub(super) fn force_an_order(system: &System) -> bool {
    let blocks = &system.blocks;
    let globals = variables(&[&blocks.start]);
    let mut has_loop = false;
    let mut look = |block| {
        visit(block, &mut |statement| has_loop |= matches!(statement, Statement::Loop { .. }))
    };
    look(&blocks.start);
    let writes_global = system.all_productions().any(|production| {
        look(&production.before);
        look(&production.after);
        variables(&[&production.before, &production.after])
            .iter()
            .any(|name| globals.contains(name))
    });
    let changes = !variables(&[&blocks.start_each, &blocks.end_each, &blocks.end]).is_empty();
    has_loop || writes_global || changes || !system.arrays.is_empty()
}

/// The places of the variables of a derivation that runs in order. Parameters have the first ones.
pub(super) struct Slots(pub u32);

impl Slots {
    pub fn new() -> Self {
        Self(MAX_FORMALS as u32)
    }

    pub fn add(&mut self, scope: &mut Scope, name: &str) {
        scope.insert(name.into(), vec![Expr::Local(self.0)]);
        self.0 += 1;
    }
}

impl Lowering<'_> {
    /// Leaves in `scope` what each variable stands for after the statements, which have no loop.
    pub fn substitute(
        &mut self,
        statements: &[Statement],
        scope: &mut Scope,
        report: &mut Report,
    ) -> Result<()> {
        for statement in statements {
            match statement {
                Statement::Assign(target, value) => {
                    let value = self.value(value, scope)?;
                    match target.name() {
                        Some(name) => _ = scope.insert(name.into(), value),
                        // There are no arrays, which this says.
                        None => _ = self.value(target, scope)?,
                    }
                }
                Statement::If(condition, then, otherwise) => {
                    let holds = truth(self.scalar(condition, scope)?);
                    let mut taken = scope.clone();
                    self.substitute(then, &mut taken, report)?;
                    self.substitute(otherwise, scope, report)?;
                    for name in variables(&[then, otherwise]) {
                        let [a, b] = [&taken, &*scope].map(|scope| {
                            scope.get(name).map_or(0.0.into(), |value| value[0].clone())
                        });
                        scope.insert(
                            name.into(),
                            bounded(vec![Expr::select(holds.clone(), a, b)], condition.span)?,
                        );
                    }
                }
                Statement::Call(call) => self.call(call, scope, report)?,
                Statement::Loop { .. } => unreachable!("a loop forces an order"),
            }
        }
        Ok(())
    }

    /// Every variable must have its slot.
    pub fn steps(
        &mut self,
        statements: &[Statement],
        scope: &Scope,
        report: &mut Report,
    ) -> Result<Vec<Step>> {
        let mut steps = Vec::new();
        for statement in statements {
            steps.push(match statement {
                Statement::Assign(target, value) => {
                    Step::Set(self.scalar(target, scope)?, self.scalar(value, scope)?)
                }
                Statement::If(condition, then, otherwise) => Step::If(
                    truth(self.scalar(condition, scope)?),
                    self.steps(then, scope, report)?,
                    self.steps(otherwise, scope, report)?,
                ),
                Statement::Loop { condition, body, at_least_once } => Step::Loop {
                    condition: truth(self.scalar(condition, scope)?),
                    body: self.steps(body, scope, report)?,
                    at_least_once: *at_least_once,
                    span: condition.span,
                },
                Statement::Call(call) => {
                    self.call(call, scope, report)?;
                    continue;
                }
            });
        }
        Ok(steps)
    }

    /// No call has an effect.
    fn call(&mut self, call: &Node, scope: &Scope, report: &mut Report) -> Result<()> {
        let Kind::Apply(name, _) = &call.kind else { return Ok(()) };
        refuse_unsupported(name, call.span)?;
        let hint = match name.as_str() {
            "printf" => "`-o FILE.txt` shows the modules and their parameters",
            "srand" => "--seed chooses the random numbers",
            _ => return self.value(call, scope).map(drop),
        };
        report.add_once(
            Diagnostic::warning(format!("`{name}` does nothing")).at(call.span).hint(hint),
        );
        Ok(())
    }
}
