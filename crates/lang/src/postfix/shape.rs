//! The words that change, divide and emit the current shape.

use std::rc::Rc;

use graftal_core::diagnostic::Diagnostic;
use graftal_core::graph::{
    Axis, Comp, Expr, Extrusion, FaceTest, Frame, Insert, MAX_SPLIT_PARTS, Mode, Operator, Paint,
    Part, Run, ScopeOp, Side, Sizing, Slope, Split, Type, UnaryOp,
};
use graftal_core::mesh::Primitive;

use super::link::Step;
use super::machine::{Block, Item, Machine, Outcome, Word};

pub const WORDS: &[Word] = &[
    ("emit", |machine| divide(machine, Operator::Terminal, Vec::new())),
    ("branch", |machine| {
        let block = machine.pop_block()?;
        machine.freeze_stack()?;
        let steps = machine.apart(block)?.0;
        machine.add(Step::Aside(steps));
        Ok(())
    }),
    ("extrude", |machine| {
        machine.pop_of(Type::Float).and_then(|distance| {
            change(machine, Operator::Extrude(Extrusion::FaceNormal, distance))
        })
    }),
    ("move", |machine| {
        scope(machine, |by| ScopeOp::Translate { mode: Mode::Relative, frame: Frame::Scope, by })
    }),
    ("turn", |machine| {
        scope(machine, |degrees| ScopeOp::Rotate {
            mode: Mode::Relative,
            frame: Frame::Scope,
            about_center: false,
            degrees,
        })
    }),
    ("size", |machine| scope(machine, ScopeOp::Resize)),
    ("color", |machine| {
        machine
            .pop_of(Type::Text)
            .and_then(|text| change(machine, Operator::Paint(Paint::Hex(text))))
    }),
    ("rgb", |machine| {
        let [red, green, blue] = machine.pop_numbers()?.map(Some);
        change(machine, Operator::Paint(Paint::Channels([red, green, blue, None])))
    }),
    ("cube", |machine| insert(machine, Primitive::Cube)),
    ("quad", |machine| insert(machine, Primitive::Quad)),
    ("disk", |machine| insert(machine, Primitive::Disk)),
    ("cylinder", |machine| insert(machine, Primitive::Cylinder)),
    ("cone", |machine| insert(machine, Primitive::Cone)),
    ("sphere", |machine| insert(machine, Primitive::Sphere)),
    ("x", |machine| push(machine, Item::Axis(Axis::X))),
    ("y", |machine| push(machine, Item::Axis(Axis::Y))),
    ("z", |machine| push(machine, Item::Axis(Axis::Z))),
    ("about", |machine| {
        machine
            .pop_of(Type::Float)
            .and_then(|size| push(machine, Item::Size(Sizing::Floating, size)))
    }),
    ("share", |machine| {
        machine
            .pop_of(Type::Float)
            .and_then(|size| push(machine, Item::Size(Sizing::Relative, size)))
    }),
    ("[", |machine| push(machine, Item::Start)),
    ("]", close_list),
    ("many", |machine| {
        pop_list(machine).and_then(|(items, _)| push(machine, Item::List(items, true)))
    }),
    ("split", split),
    ("front", |machine| side(machine, Side::Front)),
    ("back", |machine| side(machine, Side::Back)),
    ("left", |machine| side(machine, Side::Left)),
    ("right", |machine| side(machine, Side::Right)),
    ("top", |machine| side(machine, Side::Top)),
    ("bottom", |machine| side(machine, Side::Bottom)),
    ("sides", |machine| {
        push(
            machine,
            Item::Faces(Expr::unary(
                UnaryOp::Not,
                Expr::Face(FaceTest::Slope(Frame::Scope, Slope::Horizontal)),
            )),
        )
    }),
    ("all", |machine| push(machine, Item::Faces(true.into()))),
    ("faces", faces),
];

fn push<'a>(machine: &mut Machine<'a>, item: Item<'a>) -> Outcome {
    machine.stack.push(item);
    Ok(())
}

fn side(machine: &mut Machine, side: Side) -> Outcome {
    push(machine, Item::Faces(Expr::Face(FaceTest::Side(Frame::Scope, side))))
}

fn change(machine: &mut Machine, operator: Operator) -> Outcome {
    machine.freeze_stack()?;
    machine.add(Step::Change(operator));
    Ok(())
}

fn scope(machine: &mut Machine, op: fn([Expr; 3]) -> ScopeOp) -> Outcome {
    let arguments = machine.pop_numbers()?;
    change(machine, Operator::Scope(op(arguments)))
}

fn insert(machine: &mut Machine, primitive: Primitive) -> Outcome {
    change(machine, Operator::Insert(Insert::new(primitive)))
}

fn divide<'a>(machine: &mut Machine<'a>, operator: Operator, blocks: Vec<Block<'a>>) -> Outcome {
    machine.freeze_stack()?;
    let parts = blocks
        .into_iter()
        .map(|block| Ok(machine.apart(block)?.0))
        .collect::<Result<_, Diagnostic>>()?;
    machine.add(Step::Divide(operator, parts));
    Ok(())
}

fn close_list(machine: &mut Machine) -> Outcome {
    let start = machine.stack.iter().rposition(|item| matches!(item, Item::Start));
    let start = start.ok_or_else(|| machine.fail("closes nothing", "remove it, or add a `[`"))?;
    let mut items = machine.stack.split_off(start).split_off(1);
    let nests = |item: &Item| matches!(item, Item::List(inner, _) if inner.iter().any(|item| matches!(item, Item::List(..))));
    if items.iter().any(nests) {
        return Err(machine.fail("closes a list in a list in a list", "split in two steps"));
    }
    items.iter_mut().try_for_each(|item| machine.freeze(item))?;
    push(machine, Item::List(items.into(), false))
}

fn pop_list<'a>(machine: &mut Machine<'a>) -> Result<(Rc<[Item<'a>]>, bool), Diagnostic> {
    machine.pop("a list", |item| {
        if let Item::List(items, repeats) = item { Some((items, repeats)) } else { None }
    })
}

/// Adds the parts that a list names. `None` if it is no list of sizes with their blocks.
fn add_parts<'a>(
    mut items: &[Item<'a>],
    repeats: bool,
    runs: &mut Vec<Run>,
    blocks: &mut Vec<Block<'a>>,
) -> Option<()> {
    runs.push(Run { parts: Vec::new(), repeats });
    while !items.is_empty() && blocks.len() <= MAX_SPLIT_PARTS {
        let (sizing, size, block, rest) = match items {
            [Item::List(inner, inner_repeats), rest @ ..] if !repeats && !inner.is_empty() => {
                add_parts(inner, *inner_repeats, runs, blocks)?;
                runs.push(Run { parts: Vec::new(), repeats });
                items = rest;
                continue;
            }
            [Item::Value(size, Type::Float), Item::Block(block), rest @ ..] => {
                (Sizing::Absolute, size, block, rest)
            }
            [Item::Size(sizing, size), Item::Block(block), rest @ ..] => {
                (*sizing, size, block, rest)
            }
            _ => return None,
        };
        runs.last_mut()?.parts.push(Part { sizing, size: size.clone() });
        blocks.push(*block);
        items = rest;
    }
    (1..=MAX_SPLIT_PARTS).contains(&blocks.len()).then_some(())
}

fn split(machine: &mut Machine) -> Outcome {
    let axis = machine
        .pop("an axis", |item| if let Item::Axis(axis) = item { Some(axis) } else { None })?;
    let (items, repeats) = pop_list(machine)?;
    let mut runs = Vec::new();
    let mut blocks = Vec::new();
    add_parts(&items, repeats, &mut runs, &mut blocks).ok_or_else(|| {
        machine.fail(
            format_args!("needs a list of 1 to {MAX_SPLIT_PARTS} sizes, each with its block"),
            "for example `[ 3 { emit } 1 about { } ] y split`",
        )
    })?;
    runs.retain(|run| !run.parts.is_empty());
    divide(machine, Operator::Split(Split::of_runs(axis, runs, true)), blocks)
}

fn faces(machine: &mut Machine) -> Outcome {
    let (items, repeats) = pop_list(machine)?;
    let cases = items.chunks(2).map(|pair| match pair {
        [Item::Faces(selector), Item::Block(block)] if !repeats => Some((selector.clone(), *block)),
        _ => None,
    });
    let cases: Option<(Vec<Expr>, Vec<Block>)> = cases.collect();
    let (selectors, blocks) = cases.filter(|_| !items.is_empty()).ok_or_else(|| {
        machine.fail(
            "needs a list of choices of faces, each with its block",
            "for example `[ top { emit } sides { } ] faces`",
        )
    })?;
    divide(machine, Operator::Comp(Comp::faces(selectors)), blocks)
}
