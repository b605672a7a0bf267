//! From the steps of a shape to nodes. A node needs its successors first, so this goes from the last step back.

use graftal_core::diagnostic::Span;
use graftal_core::graph::{Expr, GraphBuilder, Operator, RuleId, Target};

pub enum Step {
    Change(Operator),
    /// A copy of the shape takes these steps.
    Aside(Vec<(Step, Span)>),
    /// These end a shape's steps. An operator has steps for each port.
    Divide(Operator, Vec<Steps>),
    Call(RuleId),
    /// Both ways go on with what follows.
    Choose(Expr, [Steps; 2]),
}

pub type Steps = Vec<(Step, Span)>;

pub struct Linker<'a> {
    pub builder: &'a mut GraphBuilder,
    pub rule: RuleId,
}

impl Linker<'_> {
    fn node(&mut self, operator: Operator, targets: Vec<Target>, span: Span) -> Target {
        self.builder.node(self.rule, operator, targets, Some(span))
    }

    /// The one place where a shape goes to reach all of `targets`.
    fn fork(&mut self, targets: Vec<Target>, span: Span) -> Target {
        match targets[..] {
            [] => self.node(Operator::Discard, targets, span),
            [only] => only,
            _ => self.node(
                Operator::Fork(targets.len() as u32),
                targets.into_iter().rev().collect(),
                span,
            ),
        }
    }

    pub fn link(&mut self, steps: Steps, span: Span) -> Target {
        let targets = self.targets(steps, Vec::new());
        self.fork(targets, span)
    }

    /// Where copies go to take `steps`, and then to each of `targets`. Both lists start with the last.
    fn targets(&mut self, steps: Steps, mut targets: Vec<Target>) -> Vec<Target> {
        for (step, span) in steps.into_iter().rev() {
            match step {
                Step::Change(_) if targets.is_empty() => {}
                Step::Change(operator) => {
                    let next = self.fork(targets, span);
                    targets = vec![self.node(operator, vec![next], span)];
                }
                Step::Aside(steps) => targets.extend(self.targets(steps, Vec::new())),
                Step::Call(rule) => targets.push(Target::Rule(rule)),
                Step::Divide(operator, parts) => {
                    let parts = parts.into_iter().map(|steps| self.link(steps, span)).collect();
                    targets.push(self.node(operator, parts, span));
                }
                Step::Choose(condition, ways) => {
                    let after =
                        Vec::from_iter((!targets.is_empty()).then(|| self.fork(targets, span)));
                    let ways = ways.map(|steps| {
                        let targets = self.targets(steps, after.clone());
                        self.fork(targets, span)
                    });
                    targets = vec![self.node(Operator::Case(vec![condition]), ways.into(), span)];
                }
            }
        }
        targets
    }
}
