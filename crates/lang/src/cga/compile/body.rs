//! Bodies: sequences of operations, and branches.
//!
//! A sequence is compiled from left to right into steps, and linked from right to left, because a
//! node needs its successors first. Successors with no operation between them share one fork.

use graftal_core::diagnostic::{Diagnostic, Span};
use graftal_core::graph::{
    Among, BinaryOp, Expr, MAX_NODES, Operator, ScopeOp, Split, Target, Type, Value, too_many_nodes,
};

use super::Compiler;
use crate::cga::syntax::ast::{Block, Body, Branches, Entry, Operation};

/// What an operation does to the current shape.
#[expect(clippy::large_enum_variant, reason = "steps last only while one rule is compiled")]
pub enum Step {
    Change(Operator),
    Several(Vec<Operator>),
    /// Sends a copy to each target, and goes on with the shape as it was.
    Emit(Vec<Target>),
    Remove,
    /// The error has been reported.
    Failed,
}

impl Step {
    /// Whether it matters even if no shape comes of it.
    fn has_effect(&self) -> bool {
        matches!(
            self,
            Self::Change(
                Operator::Label(_)
                    | Operator::Context(_)
                    | Operator::Report(_)
                    | Operator::Print(_)
            )
        )
    }
}

impl From<ScopeOp> for Step {
    fn from(op: ScopeOp) -> Self {
        Self::Change(Operator::Scope(op))
    }
}

impl<'a> Compiler<'a> {
    pub fn node(
        &mut self,
        operator: Operator,
        targets: impl Into<Vec<Target>>,
        span: Span,
    ) -> Target {
        self.builder.node(self.rule, operator, targets, Some(span))
    }

    pub fn snapping_split(
        &mut self,
        split: Split,
        snap: (Among, Expr, Expr),
        targets: &[Target],
        span: Span,
    ) -> Target {
        self.builder.snapping_split(self.rule, split, snap, targets, Some(span))
    }

    /// Where a shape goes to run `body`, which belongs to what stands at `span`.
    pub fn body(&mut self, body: &'a Body, span: Span) -> Target {
        let targets = self.successors(body, span, true);
        self.fork(targets.unwrap_or_default(), span)
    }

    /// Finds the errors inside the blocks of an operation that could not be compiled.
    pub fn check_blocks(&mut self, blocks: &'a [Block<Body>]) {
        for block in blocks {
            for entry in &block.entries {
                match entry {
                    Entry::Arm(arm) => _ = self.body(&arm.content, block.span),
                    Entry::Nested(inner) => self.check_blocks(std::slice::from_ref(inner)),
                }
            }
        }
    }

    fn fork(&mut self, targets: Vec<Target>, span: Span) -> Target {
        match targets[..] {
            [] => self.node(Operator::Discard, [], span),
            [only] => only,
            _ => self.node(Operator::Fork(targets.len() as u32), targets, span),
        }
    }

    /// Where copies of the shape go. A body without a successor makes a leaf if `ends_in_leaf`,
    /// and otherwise gives `None`.
    fn successors(
        &mut self,
        body: &'a Body,
        span: Span,
        ends_in_leaf: bool,
    ) -> Option<Vec<Target>> {
        let operations = match body {
            Body::Branches(branches) => return Some(vec![self.branches(branches, ends_in_leaf)]),
            Body::Sequence(operations) => operations,
        };
        let mut steps = Vec::new();
        for operation in operations {
            self.operations += 1;
            if self.operations > MAX_NODES {
                if self.operations == MAX_NODES + 1 {
                    self.report(too_many_nodes().at(span));
                }
                return Some(Vec::new());
            }
            steps.extend(match operation {
                Operation::Call(call) => Some((self.call(call), call.span)),
                Operation::Leaf(call) => Some((self.leaf(call), call.span)),
                Operation::Push(body, span) => {
                    self.successors(body, *span, false).map(|targets| (Step::Emit(targets), *span))
                }
            });
        }
        let is_change =
            |(step, _): &(Step, Span)| matches!(step, Step::Change(_) | Step::Several(_));
        if ends_in_leaf && steps.iter().all(is_change) {
            steps.push((Step::Emit(vec![self.node(Operator::Terminal, [], span)]), span));
        }
        let removal = steps.iter().position(|(step, _)| matches!(step, Step::Remove));
        let last = removal
            .or_else(|| steps.iter().rposition(|step| !is_change(step) || step.0.has_effect()));
        let used = last.map_or(0, |last| last + 1);
        if let Some(&(_, span)) = steps.get(used) {
            let (cause, hint) = match removal {
                Some(_) => ("`NIL` has removed the shape", "move it before `NIL`"),
                None => ("no rule or leaf follows it", "add a leaf after it, such as `X.`"),
            };
            let warning = Diagnostic::warning(format!("this has no effect, as {cause}"));
            self.report(warning.at(span).hint(hint));
        }
        steps.truncate(used);
        last.map(|_| self.link(steps))
    }

    fn link(&mut self, mut steps: Vec<(Step, Span)>) -> Vec<Target> {
        let centering = steps
            .iter()
            .find(|(step, _)| matches!(step, Step::Change(Operator::Scope(ScopeOp::Center(_)))));
        if let Some(&(_, span)) = centering {
            steps.insert(0, (ScopeOp::Anchor.into(), span));
        }
        // From the last successor to the first.
        let mut targets: Vec<Target> = Vec::new();
        for (step, span) in steps.into_iter().rev() {
            let has_effect = step.has_effect();
            let changes = match step {
                Step::Change(change) => vec![change],
                Step::Several(changes) => changes,
                Step::Emit(emitted) => {
                    targets.extend(emitted.into_iter().rev());
                    continue;
                }
                Step::Remove | Step::Failed => continue,
            };
            if !targets.is_empty() || has_effect {
                let next = self.fork(targets.drain(..).rev().collect(), span);
                targets.push(
                    changes.into_iter().rfold(next, |next, change| self.node(change, [next], span)),
                );
            }
        }
        targets.reverse();
        targets
    }

    fn branches(&mut self, branches: &'a Branches<Body>, ends_in_leaf: bool) -> Target {
        let heads = if branches.random {
            self.percentages(branches, |_, share| share)
        } else {
            branches.arms.iter().map(|(head, _)| self.expression_of(Type::Bool, head)).collect()
        };
        let mut branch = |body: &'a Body, span: Span| {
            let targets = self.successors(body, span, ends_in_leaf);
            self.fork(targets.unwrap_or_default(), span)
        };
        let mut targets: Vec<Target> =
            branches.arms.iter().map(|(head, body)| branch(body, head.span)).collect();
        let otherwise = branch(&branches.otherwise, branches.span);
        if !branches.random {
            return self.case(heads.into_iter().zip(targets).collect(), otherwise, branches.span);
        }
        targets.push(otherwise);
        let choose = Operator::Choose(self.site(), heads);
        self.node(choose, targets, branches.span)
    }

    /// Leaves out the arms that constants decide.
    fn case(&mut self, arms: Vec<(Expr, Target)>, mut otherwise: Target, span: Span) -> Target {
        let mut conditions = Vec::new();
        let mut targets = Vec::new();
        for (condition, target) in arms {
            match condition {
                Expr::Const(Value::Bool(false)) => {}
                Expr::Const(Value::Bool(true)) => {
                    otherwise = target;
                    break;
                }
                _ => {
                    conditions.push(condition);
                    targets.push(target);
                }
            }
        }
        if conditions.is_empty() {
            return otherwise;
        }
        if conditions.iter().any(has_query) {
            let arms = conditions.into_iter().zip(targets);
            return arms.rfold(otherwise, |otherwise, (condition, then)| {
                self.ask_lazily(condition, [then, otherwise], span)
            });
        }
        targets.push(otherwise);
        self.node(Operator::Case(conditions), targets, span)
    }

    /// A kernel gets the answers to all queries of a node before it runs. So each gets a node of its own, which
    /// only the shapes reach that need it.
    fn ask_lazily(
        &mut self,
        condition: Expr,
        [then, otherwise]: [Target; 2],
        span: Span,
    ) -> Target {
        match condition {
            Expr::Binary(op @ (BinaryOp::And | BinaryOp::Or), both) if has_query(&both[1]) => {
                let [first, second] = *both;
                let second = self.ask_lazily(second, [then, otherwise], span);
                self.ask_lazily(
                    first,
                    if op == BinaryOp::And { [second, otherwise] } else { [then, second] },
                    span,
                )
            }
            _ => self.node(Operator::Case(vec![condition]), [then, otherwise], span),
        }
    }
}

fn has_query(condition: &Expr) -> bool {
    matches!(condition, Expr::Query(..)) || condition.operands().iter().any(has_query)
}
