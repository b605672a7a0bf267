//! Names in expressions: locals, attrs, consts and functions.

use graftal_core::diagnostic::{Diagnostic, Span};
use graftal_core::graph::{Attr, AttrId, Expr, Function, FunctionId, Type};

use super::definitions::{DefinitionId, Definitions, Namespace};
use super::{Compiler, Context, Instance, Typed};
use crate::cga::syntax::ast::{Call, Definition, Expression, Meaning};
use crate::cga::{functions, operations, unsupported};

/// How far an attr, a const or an instance of a function has come.
#[derive(Clone)]
pub enum State {
    /// An attr that has its place in the graph, but no default yet.
    Declared(AttrId),
    /// A function gets its id here if it calls itself.
    Compiling(Option<FunctionId>),
    /// A constant, or the reading of an attr.
    Value(Typed),
    Function(FunctionId, Option<Type>),
}

impl<'a> Compiler<'a> {
    /// Attrs keep the order of the text, which is how editors show them.
    pub(super) fn build_attrs(&mut self) {
        let attrs = self.definitions.all().filter(|(_, attr)| {
            matches!(attr.meaning, Meaning::Attr(_)) && attr.parameters.is_empty()
        });
        let attrs: Vec<_> = attrs.collect();
        for &(id, _) in &attrs {
            let attr = self.builder.attr(attr(self.definitions, id, Typed::unknown()));
            self.values.insert((id, Vec::new()), State::Declared(attr));
        }
        for (id, definition) in attrs {
            self.use_value(id, Vec::new(), definition.name.span);
        }
    }

    pub(super) fn name(&mut self, call: &'a Call<Expression>) -> Typed {
        let name = call.name.text.as_str();
        let count = call.arguments.len();
        if call.span == call.name.span {
            if self.context.in_selector
                && let Some(selector) = operations::selector(&call.name)
            {
                return selector;
            }
            if let Some(local) = self.context.names.get(name) {
                return self.refreshed(local.clone());
            }
        }
        if let Some(block) = call.blocks.first() {
            return self.comp(call, block);
        }
        let overloads = self.definitions.overloads(self.module(), Namespace::Values, name, count);
        if !overloads.is_empty() {
            let Some((id, arguments)) = self.resolve(call, &overloads) else {
                return Typed::unknown();
            };
            let value = self.use_value(id, arguments, call.span);
            return self.as_last_set(id, value);
        }
        if self.definitions.is_reported(self.module(), name) {
            return Typed::unknown();
        }
        if let Some(function) = functions::find(name) {
            let arguments = function.arguments(self, call, &[]);
            return arguments.map_or_else(Typed::unknown, |mut given| (function.build)(&mut given));
        }
        if let (Some(attribute), 0) = (name.strip_prefix("material."), count)
            && let Some(value) = functions::material::read(self, attribute)
        {
            return value;
        }
        let error = self.undefined_value(call);
        self.fail(error)
    }

    /// Whether the grammar gives `name` a value here.
    pub fn knows(&self, name: &str) -> bool {
        self.context.names.contains_key(name)
            || !self.definitions.named(self.module(), Namespace::Values, name).is_empty()
    }

    fn undefined_value(&self, call: &'a Call<Expression>) -> Diagnostic {
        let name = call.name.text.as_str();
        if let Some(usage) = self.definitions.usage(self.module(), Namespace::Values, name) {
            return super::arguments::wrong_count(call).hint(usage);
        }
        if unsupported::is_function(name) {
            return unsupported::error(format_args!("`{name}`"), call.name.span);
        }
        let known = (self.context.names.keys().copied())
            .chain(self.definitions.names(self.module(), Namespace::Values))
            .chain(functions::all().map(|function| function.name))
            .chain(unsupported::functions().map(|name| -> &str { name }))
            .chain(
                operations::selectors()
                    .filter(|_| self.context.in_selector)
                    .map(|name| -> &str { name }),
            );
        let hint = self.suggestion(name, known);
        Diagnostic::error(format!("unknown name `{name}`"))
            .at(call.name.span)
            .hint(hint.unwrap_or_else(|| format!("define it, as in `attr {name} = 1`")))
    }

    /// Reads an attr or a const, or calls a function.
    pub(super) fn use_value(
        &mut self,
        id: DefinitionId,
        arguments: Vec<Typed>,
        span: Span,
    ) -> Typed {
        let definition = self.definitions.get(id);
        let instance: Instance = (id, arguments.iter().map(|argument| argument.ty).collect());
        let state = match self.values.get(&instance).cloned() {
            Some(State::Declared(attr)) => self.define_value(&instance, Some(attr)),
            Some(state) => state,
            None if self.has_room_for_instance(span) => self.define_value(&instance, None),
            None => return Typed::unknown(),
        };
        let (function, result) = match state {
            State::Value(value) => return value,
            State::Function(function, result) => (function, result),
            State::Compiling(known) if matches!(definition.meaning, Meaning::Function(_)) => {
                let result = self.facts.results.get(&instance).copied();
                if result.is_none() && instance.1.iter().all(Option::is_some) {
                    self.report(
                        circular(definition).hint("give it a case that ends the recursion"),
                    );
                }
                let placeholder = || function(definition, &instance, Typed::unknown());
                let function = known.unwrap_or_else(|| self.builder.function(placeholder()));
                self.values.insert(instance, State::Compiling(Some(function)));
                (function, result)
            }
            _ => return self.fail(circular(definition).hint("attrs and consts cannot recurse")),
        };
        let arguments = arguments.into_iter().map(|argument| argument.expr).collect();
        Typed::new(Expr::Call(function, self.site(), arguments), result)
    }

    fn define_value(&mut self, instance: &Instance, declared: Option<AttrId>) -> State {
        let definition = self.definitions.get(instance.0);
        self.values.insert(instance.clone(), State::Compiling(None));
        let value = self.value_body(instance);
        let ty = value.ty;
        self.facts.results.extend(ty.map(|ty| (instance.clone(), ty)));
        let is_constant = matches!(value.expr, Expr::Const(_));
        let state = match (&definition.meaning, declared, &self.values[instance]) {
            (_, Some(id), _) => {
                *self.builder.attr_mut(id) = attr(self.definitions, instance.0, value);
                State::Value(Typed::new(Expr::Attr(id), ty))
            }
            (_, _, &State::Compiling(Some(id))) => {
                *self.builder.function_mut(id) = function(definition, instance, value);
                State::Function(id, ty)
            }
            _ if is_constant => State::Value(value),
            (Meaning::Function(_), ..) => {
                State::Function(self.builder.function(function(definition, instance, value)), ty)
            }
            _ => State::Value(Typed::new(
                Expr::Attr(self.builder.attr(attr(self.definitions, instance.0, value))),
                ty,
            )),
        };
        self.values.insert(instance.clone(), state.clone());
        state
    }

    fn value_body(&mut self, (id, types): &Instance) -> Typed {
        let definition = self.definitions.get(*id);
        let (Meaning::Attr(body) | Meaning::Const(body) | Meaning::Function(body)) =
            &definition.meaning
        else {
            return Typed::unknown();
        };
        let context = Context { definition: *id, arguments: types.len(), ..Context::default() };
        let caller = std::mem::replace(&mut self.context, context);
        for (position, (name, ty)) in definition.parameters.iter().zip(types).enumerate() {
            let parameter = Typed::parameter(Expr::Local(position as u32), *ty, position);
            self.context.names.insert(&name.text, parameter);
        }
        let value = self.holding(body.span, |compiler| {
            for (name, value) in &definition.locals {
                let value = compiler.expression(value);
                let local = Typed { expr: compiler.hold(value.expr), ..value };
                compiler.context.names.insert(&name.text, local);
            }
            compiler.expression(body)
        });
        self.context = caller;
        Typed::new(value.expr, value.ty)
    }
}

fn circular(definition: &Definition) -> Diagnostic {
    let name = &definition.name;
    Diagnostic::error(format!("`{}` is defined in terms of itself", name.text)).at(name.span)
}

fn attr(definitions: &Definitions, id: DefinitionId, default: Typed) -> Attr {
    let definition = definitions.get(id);
    Attr {
        name: definitions.full_name(id).to_owned(),
        ty: default.ty.unwrap_or(Type::Float),
        default: default.expr,
        settable: matches!(definition.meaning, Meaning::Attr(_)),
        annotations: definition.annotations.iter().map(|(note, _)| note.clone()).collect(),
        span: Some(definition.name.span),
    }
}

fn function(definition: &Definition, (_, types): &Instance, body: Typed) -> Function {
    Function {
        name: definition.name.text.clone(),
        parameters: types.iter().map(|ty| ty.unwrap_or(Type::Float)).collect(),
        result: body.ty.unwrap_or(Type::Float),
        body: body.expr,
        span: Some(definition.name.span),
    }
}
