//! The usual arrangement of the string operators.

use std::sync::Arc;

use super::lsystem::{AxiomItem, Rewrite, StringOp, Turtle};
use super::{Expr, GraphBuilder, Operator, RuleId, Sequential, Target};
use crate::diagnostic::Span;

/// What a front end has read.
#[derive(Clone, Debug)]
pub struct LSystem {
    pub axiom: Vec<AxiomItem>,
    pub steps: Expr,
    pub productions: Rewrite,
    /// Applied to the axiom and after each step, up to this many times over. Its result stays.
    pub decomposition: Option<(Rewrite, u32)>,
    /// Applied, up to this many times over, only to the string that is drawn.
    pub homomorphism: Option<(Rewrite, u32)>,
    /// Applied once, last of all, to make one letter of each command that several modules spell.
    pub commands: Option<Rewrite>,
    pub turtle: Turtle,
    /// Where messages about the whole system point.
    pub span: Option<Span>,
}

struct Assembly<'a> {
    builder: &'a mut GraphBuilder,
    span: Option<Span>,
}

impl Assembly<'_> {
    fn node(&mut self, rule: RuleId, op: StringOp, targets: &[Target]) -> Target {
        self.builder.node(rule, Operator::Strings(op), targets, self.span)
    }

    /// A node that `next` must wait for.
    fn before(&mut self, rule: RuleId, op: StringOp, next: Target) -> Target {
        let node = self.node(rule, op, &[next]);
        self.builder.dependency(node, next);
        node
    }

    /// A rule that rewrites `count` times, each time followed by what `between` puts before the next.
    fn repeated(
        &mut self,
        name: &str,
        steps: StringOp,
        rewrite: Rewrite,
        between: impl FnOnce(&mut Self, Target) -> Target,
        then: Target,
    ) -> Target {
        let rule = self.builder.rule(name, self.span);
        let has_context = rewrite.has_context();
        let again = between(self, Target::Rule(rule));
        let mut step = self.node(rule, StringOp::Rewrite(Arc::new(rewrite)), &[again]);
        self.builder.dependency(step, then);
        if has_context {
            step = self.before(rule, StringOp::MatchBrackets, step);
        }
        let entry = self.node(rule, steps, &[step, then]);
        self.builder.define(rule, entry);
        Target::Rule(rule)
    }

    fn drawing(&mut self, rule: RuleId, commands: Option<Rewrite>, turtle: Turtle) -> Target {
        let draw = self.node(rule, StringOp::Turtle(Arc::new(turtle)), &[]);
        self.expanded("commands", commands.map(|rewrite| (rewrite, 1)), draw)
    }

    fn expanded(
        &mut self,
        name: &str,
        productions: Option<(Rewrite, u32)>,
        then: Target,
    ) -> Target {
        productions.map_or(then, |(rewrite, depth)| {
            let steps = StringOp::Steps { count: (depth as f32).into(), until_stable: true };
            self.repeated(name, steps, rewrite, |_, again| again, then)
        })
    }
}

impl GraphBuilder {
    /// Adds the nodes that grow `system` from a shape, and returns the first, which belongs to `rule`.
    pub fn l_system(&mut self, rule: RuleId, system: LSystem) -> Target {
        let LSystem {
            axiom,
            steps,
            productions,
            decomposition,
            homomorphism,
            commands,
            turtle,
            span,
        } = system;
        let mut assembly = Assembly { builder: self, span };
        let draw = assembly.drawing(rule, commands, turtle);
        let draw = assembly.expanded("homomorphism", homomorphism, draw);
        let record = assembly.before(rule, StringOp::Record, draw);
        let decompose = |assembly: &mut Assembly, then: Target| {
            assembly.expanded("decomposition", decomposition.clone(), then)
        };
        let derive = assembly.repeated(
            "productions",
            StringOp::Steps { count: steps, until_stable: false },
            productions,
            decompose,
            record,
        );
        let derive = decompose(&mut assembly, derive);
        assembly.node(rule, StringOp::Axiom(axiom), &[derive])
    }

    /// As [`l_system`](Self::l_system), for a derivation that must run in order.
    pub fn sequential_l_system(
        &mut self,
        rule: RuleId,
        derivation: Arc<Sequential>,
        commands: Option<Rewrite>,
        turtle: Turtle,
        span: Option<Span>,
    ) -> Target {
        let mut assembly = Assembly { builder: self, span };
        let draw = assembly.drawing(rule, commands, turtle);
        assembly.before(rule, StringOp::Sequential(derivation), draw)
    }
}
