//! Rules and their calls. A parameter is a variable of the shape, which the caller assigns.

use graftal_core::diagnostic::{Diagnostic, Span};
use graftal_core::graph::{Expr, MAX_STAGE, Operator, RuleId, Target, Type, Value};

use super::definitions::{DefinitionId, Namespace};
use super::{Compiler, Context, Instance, Slot, Step, Typed};
use crate::cga::syntax::ast::{Body, Call, Definition, Meaning};
use crate::cga::{operations, unsupported};

impl<'a> Compiler<'a> {
    /// The rule for these arguments' types. It is built later, so calls do not nest.
    pub(super) fn declare_rule(
        &mut self,
        id: DefinitionId,
        arguments: &[Typed],
        span: Span,
    ) -> RuleId {
        let instance: Instance = (id, arguments.iter().map(|argument| argument.ty).collect());
        if let Some(&rule) = self.rules.get(&instance) {
            return rule;
        }
        let name = &self.definitions.get(id).name;
        let rule = self.builder.rule(self.definitions.full_name(id), Some(name.span));
        if self.has_room_for_instance(span) {
            self.rules.insert(instance.clone(), rule);
            self.pending.push((instance, rule));
        }
        rule
    }

    /// What the graph calls the rule with this name.
    pub fn rule_named(&self, name: &'a str) -> Option<&'a str> {
        let definitions = self.definitions;
        definitions
            .named(self.module(), Namespace::Rules, name)
            .first()
            .map(|&id| definitions.full_name(id))
    }

    fn read_phase(&mut self, definition: &Definition) {
        let Some((note, span)) =
            definition.annotations.iter().find(|(note, _)| note.name == "Phase")
        else {
            return;
        };
        match note.arguments.as_slice() {
            [(None, Value::Float(phase))]
                if phase.get().fract() == 0.0
                    && (1.0..=MAX_STAGE as f32).contains(&phase.get()) =>
            {
                self.builder.set_phase(self.rule, phase.get() as u32)
            }
            _ => {
                let error = Diagnostic::error(format!(
                    "`@Phase` needs a whole number from 1 to {MAX_STAGE}"
                ));
                self.report(error.at(*span).hint("for example `@Phase(2)`"))
            }
        }
    }

    pub(super) fn build_pending_rules(&mut self) {
        while let Some((instance, rule)) = self.pending.pop() {
            self.rule = rule;
            self.build_rule(instance);
        }
    }

    fn build_rule(&mut self, (id, types): Instance) {
        let definition = self.definitions.get(id);
        let Meaning::Rule { body, .. } = &definition.meaning else { return };
        self.read_phase(definition);
        self.context = Context { definition: id, ..Context::default() };
        for (position, (name, &ty)) in definition.parameters.iter().zip(&types).enumerate() {
            let variable = self.variable(Slot::Parameter(position), ty.unwrap_or(Type::Float));
            self.context
                .names
                .insert(&name.text, Typed::parameter(Expr::Var(variable), ty, position));
        }
        let mut assignments = Vec::new();
        for (name, value) in &definition.locals {
            let mut local = self.expression(value);
            if !matches!(local.expr, Expr::Const(_) | Expr::Attr(_)) {
                let slot = Slot::Parameter(types.len() + assignments.len());
                let variable = self.variable(slot, local.ty.unwrap_or(Type::Float));
                let value = std::mem::replace(&mut local.expr, Expr::Var(variable));
                assignments.push((Operator::Set(vec![(variable, value)]), name.span));
            }
            self.context.names.insert(&name.text, local);
        }
        let mut entry = self.body(body, definition.name.span);
        for (assignment, span) in assignments.into_iter().rev() {
            entry = self.node(assignment, [entry], span);
        }
        self.builder.define(self.rule, entry);
    }

    /// A rule of the grammar comes before a built-in operation of the same name.
    pub(super) fn call(&mut self, call: &'a Call<Body>) -> Step {
        let name = call.name.text.as_str();
        let overloads =
            self.definitions.overloads(self.module(), Namespace::Rules, name, call.arguments.len());
        if !overloads.is_empty() && call.blocks.is_empty() {
            let resolved = self.resolve(call, &overloads);
            return resolved
                .map_or(Step::Failed, |(id, given)| self.call_rule(id, given, call.span));
        }
        if let Some(operation) = operations::find(name) {
            if let Some(mut arguments) = operation.arguments(self, call, &call.blocks) {
                return (operation.build)(&mut arguments);
            }
        } else if unsupported::operations().any(|known| known == name) {
            self.report(unsupported::error(format_args!("`{name}`"), call.name.span));
        } else if !self.definitions.is_reported(self.module(), name) {
            let diagnostic = self.undefined_rule(call);
            self.report(diagnostic);
            if call.blocks.is_empty() {
                return self.leaf(call);
            }
        }
        self.check_blocks(&call.blocks);
        Step::Failed
    }

    fn call_rule(&mut self, id: DefinitionId, arguments: Vec<Typed>, span: Span) -> Step {
        let rule = Target::Rule(self.declare_rule(id, &arguments, span));
        let mut assignments = Vec::new();
        for (position, Typed { expr, ty, .. }) in arguments.into_iter().enumerate() {
            let variable = self.variable(Slot::Parameter(position), ty.unwrap_or(Type::Float));
            if expr != Expr::Var(variable) {
                assignments.push((variable, expr));
            }
        }
        if assignments.is_empty() {
            return Step::Emit(vec![rule]);
        }
        Step::Emit(vec![self.node(Operator::Set(assignments), [rule], span)])
    }

    pub(super) fn leaf(&mut self, call: &'a Call<Body>) -> Step {
        for argument in &call.arguments {
            self.expression(argument);
        }
        Step::Emit(vec![self.node(Operator::Terminal, [], call.span)])
    }

    fn undefined_rule(&self, call: &'a Call<Body>) -> Diagnostic {
        let name = call.name.text.as_str();
        let known = (self.definitions.names(self.module(), Namespace::Rules))
            .chain(operations::all().map(|operation| operation.name))
            .chain(unsupported::operations().map(|name| -> &str { name }));
        let suggestion = self.suggestion(name, known);
        let diagnostic = if !call.blocks.is_empty() {
            Diagnostic::error(format!("unknown operation `{name}`"))
                .hint(suggestion.unwrap_or("only built-in operations take `{ … }`".into()))
        } else if let Some(usage) = self.definitions.usage(self.module(), Namespace::Rules, name) {
            let count = super::arguments::count(call.arguments.len());
            Diagnostic::warning(format!("no rule `{name}` takes {count}, so the shape is a leaf"))
                .hint(usage)
        } else {
            Diagnostic::warning(format!("there is no rule `{name}`, so the shape is a leaf"))
                .hint(suggestion.unwrap_or_else(|| format!("write `{name}.` if that is meant")))
        };
        diagnostic.at(call.name.span)
    }
}
