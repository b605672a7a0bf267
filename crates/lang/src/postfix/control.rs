//! The words that define, call and choose.

use graftal_core::diagnostic::Diagnostic;
use graftal_core::graph::{Attr, Expr, Operator, Type, Value};
use graftal_core::input::MAX_INITIAL_SHAPES;

use super::link::Step;
use super::machine::{Block, Item, Machine, Outcome, Word};

const MAX_ARGUMENTS: usize = 32;
const MAX_REPEATS: usize = 100_000;

pub const WORDS: &[Word] = &[
    ("def", |machine| {
        let mut item = machine
            .pop("a value or a block", |item| (!matches!(item, Item::Start)).then_some(item))?;
        machine.freeze(&mut item)?;
        let name = pop_name(machine)?;
        define(machine, name, item)
    }),
    ("attr", attr),
    ("rule", rule),
    ("exec", |machine| machine.pop_block().and_then(|block| machine.call(block))),
    ("repeat", |machine| {
        let block = machine.pop_block()?;
        (0..machine.pop_count(0, MAX_REPEATS)?).try_for_each(|_| machine.call(block))
    }),
    ("if", |machine| {
        let then = machine.pop_block()?;
        choose(machine, [then, Block { tokens: &[], ..then }])
    }),
    ("ifelse", |machine| {
        let otherwise = machine.pop_block()?;
        let then = machine.pop_block()?;
        choose(machine, [then, otherwise])
    }),
    ("lot", |machine| {
        let sizes = machine
            .pop_numbers()?
            .map(|size| size.constant_float().filter(|size| size.is_finite() && *size > 0.0));
        let [Some(width), Some(depth)] = sizes else {
            return Err(
                machine.fail("needs a width and a depth above zero", "for example `20 10 lot`")
            );
        };
        machine.compiled.lot = Some([width, depth]);
        Ok(())
    }),
    ("grid", |machine| {
        let rows = machine.pop_count(1, MAX_INITIAL_SHAPES)?;
        machine.compiled.grid =
            Some([machine.pop_count(1, MAX_INITIAL_SHAPES / rows)? as u32, rows as u32]);
        Ok(())
    }),
];

fn pop_name<'a>(machine: &mut Machine<'a>) -> Result<&'a str, Diagnostic> {
    machine.pop("a /name", |item| if let Item::Name(name) = item { Some(name) } else { None })
}

fn define<'a>(machine: &mut Machine<'a>, name: &'a str, item: Item<'a>) -> Outcome {
    match machine.scopes[machine.scope].names.insert(name, item) {
        Some(_) => Err(machine.fail(
            format_args!("defines `{name}` a second time"),
            "rename one; a name keeps its value",
        )),
        None => Ok(()),
    }
}

fn at_top_level(machine: &Machine) -> Outcome {
    if machine.scope == 0 {
        Ok(())
    } else {
        Err(machine.fail("cannot stand in a block", "move it to the top of the file"))
    }
}

fn attr(machine: &mut Machine) -> Outcome {
    at_top_level(machine)?;
    let (default, ty) = machine.pop("a value", |item| {
        if let Item::Value(value, ty) = item { Some((value, ty)) } else { None }
    })?;
    let keeps_shape = |step: &Step| matches!(step, Step::Change(Operator::Set(_)) | Step::Aside(_));
    let has_changed = !machine.steps.iter().all(|(step, _)| keeps_shape(step));
    let mut is_late = false;
    default.walk(&mut |term| {
        is_late |= matches!(term, Expr::Var(_)) || has_changed && matches!(term, Expr::Shape(_));
    });
    if is_late {
        return Err(machine.fail(
            "needs a value that is known before any shape changes",
            "move it to the top of the file",
        ));
    }
    let name = pop_name(machine)?;
    let span = Some(machine.word.1);
    let attr = machine.builder.attr(Attr {
        name: name.into(),
        ty,
        default,
        settable: true,
        annotations: Vec::new(),
        span,
    });
    define(machine, name, Item::Value(Expr::Attr(attr), ty))
}

fn rule(machine: &mut Machine) -> Outcome {
    at_top_level(machine)?;
    let body = machine.pop_block()?;
    let arguments = machine.pop_count(0, MAX_ARGUMENTS)?;
    let name = pop_name(machine)?;
    while machine.parameters.len() < arguments {
        let parameter = machine.variable(Type::Float)?;
        machine.parameters.push(parameter);
    }
    let rule = machine.builder.rule(name, Some(machine.word.1));
    machine.unsupported.push((rule, arguments, body, machine.word.1));
    define(machine, name, Item::Rule(rule, arguments))
}

/// Where the two ways leave different values, each puts its own into one variable.
fn choose<'a>(machine: &mut Machine<'a>, [then, otherwise]: [Block<'a>; 2]) -> Outcome {
    let condition = machine.pop_of(Type::Bool)?;
    if let Expr::Const(Value::Bool(holds)) = condition {
        return machine.call(if holds { then } else { otherwise });
    }
    machine.freeze_stack()?;
    let (mut first, mut stack) = machine.apart(then)?;
    let (mut second, others) = machine.apart(otherwise)?;
    let hint = "both must leave as many items, and only numbers, conditions and text may differ";
    let unlike = machine.fail("has two ways that leave unlike stacks", hint);
    if stack.len() != others.len() {
        return Err(unlike);
    }
    let only_computes = first.is_empty() && second.is_empty();
    for (item, other) in stack.iter_mut().zip(others) {
        match (item, other) {
            (item, other) if is_same(item, &other) => {}
            (Item::Value(value, ty), Item::Value(other, other_ty)) if *ty == other_ty => {
                let variable = machine.variable(*ty)?;
                let assign = |value: Expr| {
                    (Step::Change(Operator::Set(vec![(variable, value)])), machine.word.1)
                };
                let own = std::mem::replace(value, Expr::Var(variable));
                if only_computes {
                    machine.steps.push(assign(Expr::select(condition.clone(), own, other)));
                } else {
                    first.push(assign(own));
                    second.push(assign(other));
                }
            }
            _ => return Err(unlike),
        }
    }
    machine.stack = stack;
    if !only_computes {
        machine.add(Step::Choose(condition, [first, second]));
    }
    Ok(())
}

fn is_same(item: &Item, other: &Item) -> bool {
    match (item, other) {
        (Item::Value(a, _), Item::Value(b, _)) | (Item::Faces(a), Item::Faces(b)) => a == b,
        (Item::Size(a, size), Item::Size(b, other)) => a == b && size == other,
        (Item::Block(a), Item::Block(b)) => std::ptr::eq(a.tokens, b.tokens) && a.scope == b.scope,
        (Item::List(a, repeats), Item::List(b, too)) => std::rc::Rc::ptr_eq(a, b) && repeats == too,
        (Item::Name(a), Item::Name(b)) => a == b,
        (Item::Axis(a), Item::Axis(b)) => a == b,
        (Item::Start, Item::Start) => true,
        _ => false,
    }
}
