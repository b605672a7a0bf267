//! Turns Rust closures into functions of the host stage.

use std::fmt;
use std::sync::Arc;

use graftal_core::fault::Cause;
use graftal_core::graph::{Context, Expr, HostCall, HostFunction, Type, Value};

use crate::cga::compile::{Arguments, Typed};

type Body = Box<dyn Fn(&[Value], &Context) -> Value + Send + Sync>;

/// What a function looks at, beside its arguments.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Reads {
    Nothing,
    Files,
    Shape,
}

struct Closure {
    name: String,
    parameters: Vec<Type>,
    result: Type,
    reads: Reads,
    body: Body,
}

impl fmt::Debug for Closure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.name)
    }
}

impl HostFunction for Closure {
    fn name(&self) -> &str {
        &self.name
    }

    fn parameters(&self) -> &[Type] {
        &self.parameters
    }

    fn result(&self) -> Type {
        self.result
    }

    fn reads_shape(&self) -> bool {
        self.reads == Reads::Shape
    }

    fn is_costly(&self) -> bool {
        self.reads == Reads::Files
    }

    fn call(&self, arguments: &[Value], context: &Context) -> Value {
        (self.body)(arguments, context)
    }
}

fn call(name: &str, arguments: Vec<Typed>, result: Type, reads: Reads, body: Body) -> Typed {
    let Some(parameters) = arguments.iter().map(|argument| argument.ty).collect() else {
        return Typed::new(Typed::unknown().expr, result);
    };
    let closure = Closure { name: name.to_owned(), parameters, result, reads, body };
    let arguments = arguments.into_iter().map(|argument| argument.expr).collect();
    Typed::new(Expr::Host(HostCall(Arc::new(closure)), arguments), result)
}

/// A function of its arguments alone. On constants it is worked out at once, unless the result is too
/// large: that is an error only if a run comes to it.
pub fn pure(
    name: &str,
    arguments: Vec<Typed>,
    result: Type,
    body: impl Fn(&[Value]) -> Value + Send + Sync + 'static,
) -> Typed {
    folded(name, arguments, result, Reads::Nothing, body)
}

/// As [`pure`], for a function that also looks at files, which do not change while a graph lives.
pub fn on_files(
    name: &str,
    arguments: Vec<Typed>,
    result: Type,
    body: impl Fn(&[Value]) -> Value + Send + Sync + 'static,
) -> Typed {
    folded(name, arguments, result, Reads::Files, body)
}

fn folded(
    name: &str,
    arguments: Vec<Typed>,
    result: Type,
    reads: Reads,
    body: impl Fn(&[Value]) -> Value + Send + Sync + 'static,
) -> Typed {
    let constants = arguments.iter().map(|argument| argument.constant().cloned());
    let constants = constants.collect::<Option<Vec<Value>>>();
    match constants.and_then(|values| Cause::check_size(body(&values)).ok()) {
        Some(value) => Typed::new(Expr::Const(value), result),
        None => call(name, arguments, result, reads, Box::new(move |values, _| body(values))),
    }
}

pub fn on_shape(
    name: &str,
    arguments: Vec<Typed>,
    result: Type,
    body: impl Fn(&[Value], &Context) -> Value + Send + Sync + 'static,
) -> Typed {
    call(name, arguments, result, Reads::Shape, Box::new(body))
}

/// A pure function whose parameters have fixed types.
pub fn plain(
    given: &mut Arguments,
    parameters: &[Type],
    result: Type,
    body: impl Fn(&[Value]) -> Value + Send + Sync + 'static,
) -> Typed {
    let arguments = given.typed(parameters);
    pure(given.name(), arguments, result, body)
}

pub fn text(value: &Value) -> &str {
    if let Value::Text(text) = value { text } else { "" }
}

pub fn number(value: &Value) -> f32 {
    value.to_float().get()
}

pub fn string(text: impl AsRef<str>) -> Value {
    text.as_ref().into()
}

pub fn count(count: usize) -> Value {
    (count as f32).into()
}

/// −1 stands for none.
pub fn position(found: Option<usize>) -> Value {
    found.map_or((-1.0).into(), count)
}

/// The index that a number stands for, if it is not negative.
pub fn index(value: &Value) -> Option<usize> {
    Some(number(value)).filter(|index| *index >= 0.0).map(|index| index as usize)
}
