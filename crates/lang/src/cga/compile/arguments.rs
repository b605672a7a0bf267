//! The rows of the tables of built-in operations and functions, and how they read their arguments.

use graftal_core::diagnostic::{Diagnostic, Span};
use graftal_core::graph::{Axis, BinaryOp, Expr, ShapeProperty, Sizing, Type};

use super::definitions::{suggest, usage};
use super::{Compiler, Typed};
use crate::cga::syntax::ast::{Block, Body, Call, Expression, ExpressionKind, Name};
use crate::cga::unsupported;

/// A built-in operation or function, which compiles to a `T`.
pub struct Builtin<T> {
    pub name: &'static str,
    /// The parameters of each way to call it, with commas between them.
    forms: &'static [&'static str],
    takes_block: bool,
    /// Called only with as many arguments as one of the forms has.
    pub build: fn(&mut Arguments) -> T,
}

impl<T> Builtin<T> {
    pub const fn new(
        name: &'static str,
        forms: &'static [&'static str],
        build: fn(&mut Arguments) -> T,
    ) -> Self {
        Self { name, forms, takes_block: false, build }
    }

    pub const fn with_block(self) -> Self {
        Self { takes_block: true, ..self }
    }

    /// The arguments of `call`, if it has one of the forms.
    pub(super) fn arguments<'c, 'a, C>(
        &self,
        compiler: &'c mut Compiler<'a>,
        call: &'a Call<C>,
        blocks: &'a [Block<Body>],
    ) -> Option<Arguments<'c, 'a>> {
        let fits = |form: &&str| form.split_terminator(',').count() == call.arguments.len();
        let error = if !self.forms.iter().any(fits) {
            wrong_count(call).hint(usage(self.name, self.forms))
        } else if self.takes_block && blocks.is_empty() {
            Diagnostic::error(format!("`{}` needs a block", self.name))
                .at(call.span)
                .hint("list its parts after it, as `{ … : A | … : B }`")
        } else if let (false, Some(block)) = (self.takes_block, blocks.first()) {
            Diagnostic::error(format!("`{}` takes no block", self.name))
                .at(block.span)
                .hint("operations follow one another without braces")
        } else {
            let name = &call.name;
            let rest = call.arguments.as_slice();
            return Some(Arguments { compiler, name, rest, blocks, span: call.span });
        };
        compiler.report(error);
        None
    }
}

pub(super) fn count(arguments: usize) -> String {
    format!("{arguments} argument{}", if arguments == 1 { "" } else { "s" })
}

pub(super) fn wrong_count<T>(call: &Call<T>) -> Diagnostic {
    let message = format!("`{}` does not take {}", call.name.text, count(call.arguments.len()));
    Diagnostic::error(message).at(call.span)
}

/// A call's arguments, taken from left to right. Whatever is wrong with one is reported, and a
/// stand-in is returned.
pub struct Arguments<'c, 'a> {
    pub compiler: &'c mut Compiler<'a>,
    name: &'a Name,
    rest: &'a [Expression],
    pub blocks: &'a [Block<Body>],
    pub span: Span,
}

impl<'a> Arguments<'_, 'a> {
    /// The arguments of a call that stands as one of these arguments.
    pub fn within<'s, C>(&'s mut self, call: &'a Call<C>) -> Arguments<'s, 'a> {
        Arguments {
            compiler: self.compiler,
            name: &call.name,
            rest: &call.arguments,
            blocks: &[],
            span: call.span,
        }
    }

    /// Takes the last argument, if it is a call of this name.
    pub fn last_call(&mut self, name: &str) -> Option<&'a Call<Expression>> {
        let (Expression { kind: ExpressionKind::Call(call), .. }, earlier) =
            self.rest.split_last()?
        else {
            return None;
        };
        (call.name.text == name && !earlier.is_empty()).then(|| {
            self.rest = earlier;
            call
        })
    }

    /// The arguments that have not been taken.
    pub fn rest(&self) -> &'a [Expression] {
        self.rest
    }

    pub fn take(&mut self) -> &'a Expression {
        self.rest
            .split_off_first()
            .expect("a built-in takes only the arguments that its forms have")
    }

    pub fn any(&mut self) -> Typed {
        let argument = self.take();
        self.compiler.expression(argument)
    }

    pub fn name(&self) -> &'a str {
        &self.name.text
    }

    /// One argument of each type.
    pub fn typed(&mut self, types: &[Type]) -> Vec<Typed> {
        types.iter().map(|&ty| Typed::new(self.of(ty), ty)).collect()
    }

    /// An array of any type.
    pub fn array(&mut self) -> Typed {
        let span = self.rest[0].span;
        let value = self.any();
        let fits = value.ty.is_none_or(|ty| self.compiler.require(&value, ty.array(), span));
        if fits { value } else { Typed::unknown() }
    }

    pub fn of(&mut self, ty: Type) -> Expr {
        let argument = self.take();
        self.compiler.expression_of(ty, argument)
    }

    pub fn float(&mut self) -> Expr {
        self.of(Type::Float)
    }

    pub fn floats<const N: usize>(&mut self) -> [Expr; N] {
        std::array::from_fn(|_| self.float())
    }

    /// The next float, if there is an argument left.
    pub fn optional_float(&mut self) -> Option<Expr> {
        (!self.rest.is_empty()).then(|| self.float())
    }

    /// Three lengths. With `'` each is a fraction of the scope along its axis.
    pub fn lengths(&mut self) -> [Expr; 3] {
        Axis::ALL.map(|axis| {
            let ExpressionKind::Sized(Sizing::Relative, fraction) = &self.rest[0].kind else {
                return self.float();
            };
            self.take();
            let fraction = self.compiler.expression_of(Type::Float, fraction);
            let size = Expr::Shape(ShapeProperty::Size(axis));
            match fraction.constant_float() {
                Some(1.0) => size,
                _ => Expr::binary(BinaryOp::Multiply, fraction, size),
            }
        })
    }

    /// The meaning of one of the words in `built`. Those in `unsupported` are CGA too.
    pub fn word<T: Copy>(&mut self, built: &[(&str, T)], unsupported: &[&str]) -> T {
        let argument = self.take();
        let word = argument.word().unwrap_or_default();
        if let Some((_, meaning)) = built.iter().find(|(known, _)| *known == word) {
            return *meaning;
        }
        let name = &self.name.text;
        let is_computed =
            matches!(&argument.kind, ExpressionKind::Call(call) if call.name.text == "sel");
        let error = if is_computed {
            unsupported::error("`sel`", argument.span)
        } else if unsupported.contains(&word) {
            unsupported::error(format_args!("`{name}` with `{word}`"), argument.span)
        } else {
            let words = || built.iter().map(|(known, _)| *known);
            let listed = words().map(|known| format!("`{known}`")).collect::<Vec<_>>().join(", ");
            let hint = suggest(word, words());
            Diagnostic::error(format!("`{name}` needs one of {listed} here"))
                .at(argument.span)
                .hint(hint.unwrap_or("write the word itself, without quotes".into()))
        };
        self.compiler.report(error);
        built[0].1
    }
}
