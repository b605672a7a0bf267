//! Makes the operator graph of a [`System`].

mod blocks;
mod checks;
mod commands;
mod expression;
mod productions;
mod vectors;

use std::sync::Arc;

use graftal_core::diagnostic::{Diagnostic, Span};
use graftal_core::graph::sequential::{Array, Sequential, Stage, Step};
use graftal_core::graph::{Attr, AttrId, Expr, FunctionId, Graph, GraphBuilder, Type};
use graftal_core::id::Site;
use graftal_core::lsystem::turtle::Turtle;
use graftal_core::lsystem::{Alphabet, AxiomItem, LSystem, Rewrite, Rules, predicted_length};

use super::syntax::{Blocks, Define, Node, System};
use super::{Dialect, Report, Result};
use blocks::{Slots, force_an_order, variables};
use expression::{Lowering, Scope, Value};
use productions::Translator;
use vectors::Signatures;

const STEPS: &str = "steps";
const ANGLE: &str = "angle";
/// They are the first two attrs.
const STEPS_ATTR: AttrId = AttrId(0);
const ANGLE_ATTR: AttrId = AttrId(1);

/// The value of an expression that must be known before the run. `defines` are plain numbers.
pub(super) fn constant(dialect: Dialect, defines: &[Define], node: &Node) -> Result<f32> {
    let mut lowering = Lowering::new(dialect, &[]);
    let scope = Scope::default();
    for define in defines.iter().filter(|_| dialect == Dialect::Cpfg) {
        let value = lowering.value(&define.value, &scope)?;
        lowering.defines.push(value);
    }
    let value = lowering.scalar(node, &scope).ok().and_then(|value| value.constant_float());
    value.ok_or_else(|| {
        Diagnostic::error("this must be a fixed number")
            .at(node.span)
            .hint("write the number itself")
    })
}

pub(super) fn whole_number(system: &System, node: &Node) -> Result<u32> {
    let value = constant(system.dialect, &system.defines, node)?;
    (value >= 0.0 && value.fract() == 0.0).then_some(value as u32).ok_or_else(|| {
        Diagnostic::error(format!("expected a whole number, found {value}"))
            .at(node.span)
            .hint("count from 0 up")
    })
}

/// `maximum depth:`, in the stage with this index.
pub(super) fn set_depth(system: &mut System, stage: usize, depth: &Node) -> Result<()> {
    if stage == 0 {
        return Err(Diagnostic::error("the ordinary productions have no `maximum depth`")
            .at(depth.span)
            .hint("put it after `decomposition` or `homomorphism`"));
    }
    system.stage_mut(stage).depth = Some(whole_number(system, depth)?);
    Ok(())
}

/// An attr for each component.
fn attrs(
    builder: &mut GraphBuilder,
    name: &str,
    value: Value,
    settable: bool,
    span: Span,
) -> Value {
    let endings = if value.len() == 1 { [""; 3] } else { [".x", ".y", ".z"] };
    let attr = |(default, ending)| {
        let name = format!("{name}{ending}");
        let annotations = Vec::new();
        Expr::Attr(builder.attr(Attr {
            name,
            ty: Type::Float,
            default,
            settable,
            annotations,
            span: Some(span),
        }))
    };
    value.into_iter().zip(endings).map(attr).collect()
}

/// Makes the attrs: `steps`, `angle` and then the `#define`s.
fn declare<'a>(system: &'a System, builder: &mut GraphBuilder) -> Result<Lowering<'a>> {
    let mut lowering = Lowering::new(system.dialect, &system.arrays);
    let scope = Scope::default();
    let is_book = system.dialect == Dialect::Book;
    let settings = [
        (STEPS, &system.steps, 0.0),
        (ANGLE, &system.style.angle, if is_book { 90.0 } else { 45.0 }),
    ];
    for (name, node, default) in settings {
        let span = node.as_ref().map_or(system.span, |node| node.span);
        let value = attrs(builder, name, vec![default.into()], true, span);
        lowering.globals.extend(is_book.then(|| (name.into(), value)));
    }
    // Attrs are worked out before there are any arrays.
    let arrays = std::mem::take(&mut lowering.arrays);
    for Define { name, value: node, settable } in &system.defines {
        let label =
            if [STEPS, ANGLE].contains(&name.as_str()) { format!("#{name}") } else { name.clone() };
        let value = attrs(builder, &label, lowering.value(node, &scope)?, *settable, node.span);
        lowering.globals.extend(is_book.then(|| (name.clone(), value.clone())));
        lowering.defines.push(value);
    }
    for (index, (_, node, _)) in settings.into_iter().enumerate() {
        if let Some(node) = node {
            builder.attr_mut(AttrId::new(index)).default = lowering.scalar(node, &scope)?;
        }
    }
    lowering.arrays = arrays;
    Ok(lowering)
}

fn turtle(system: &System, lowering: &mut Lowering) -> Result<Turtle> {
    let style = &system.style;
    let scope = Scope::default();
    let mut scalar = |node: &Option<Node>, default: f32| {
        node.as_ref().map_or(Ok(default.into()), |node| lowering.scalar(node, &scope))
    };
    let is_fractint = system.dialect == Dialect::Fractint;
    let mut turtle = Turtle {
        width_scale: scalar(&style.width_scale, 1.0)?,
        elasticity: scalar(&style.elasticity, 0.0)?,
        start_yaw: if is_fractint { -90.0 } else { 0.0 },
        start_color: if is_fractint { 15 } else { style.start_color },
        palette: commands::palette(system),
        closed: system.ring,
        ..Turtle::new(Expr::Attr(ANGLE_ATTR), scalar(&style.width, 0.1)?)
    };
    if let Some(node) = &style.tropism {
        turtle.tropism = lowering.value(node, &scope)?.try_into().map_err(|_| {
            Diagnostic::error("a tropism is a vector")
                .at(node.span)
                .hint("write it as `(0, -1, 0)`")
        })?;
    }
    Ok(turtle)
}

/// For a file that does not say: as many as keep the picture small, if that can be foreseen.
fn default_steps(axiom: &[AxiomItem], productions: &Rewrite, alphabet: &Alphabet) -> u32 {
    const MODULES: u128 = 20_000;
    let symbols: Vec<_> = axiom
        .iter()
        .map(|(AxiomItem::Module(module) | AxiomItem::Outline(module))| module.symbol)
        .collect();
    let rules = Rules::new(productions, alphabet);
    let is_small = |&steps: &u32| {
        predicted_length(&rules, &symbols, steps).is_some_and(|(length, _)| length <= MODULES)
    };
    (2..=12).take_while(is_small).last().unwrap_or(1)
}

/// Gives the global variables their slots, and the blocks around the derivation their steps.
fn global_blocks(
    system: &System,
    lowering: &mut Lowering,
    slots: &mut Slots,
    report: &mut Report,
) -> Result<Blocks<Vec<Step>>> {
    let Blocks { start, start_each, end_each, end } = &system.blocks;
    variables(&[start, start_each, end_each, end])
        .into_iter()
        .for_each(|name| slots.add(&mut lowering.globals, name));
    let scope = Scope::default();
    let mut filled = Vec::new();
    for (number, array) in system.arrays.iter().enumerate() {
        for (mut element, value) in array.values.iter().enumerate() {
            let mut indices = vec![Expr::from(0.0); array.sizes.len()];
            for (index, size) in indices.iter_mut().zip(&array.sizes).rev() {
                *index = ((element % size) as f32).into();
                element /= size;
            }
            filled.push(Step::Set(
                Expr::Call(FunctionId::new(number), Site(0), indices),
                lowering.scalar(value, &scope)?,
            ));
        }
    }
    let [start, start_each, end_each, end] =
        [start, start_each, end_each, end].map(|block| lowering.steps(block, &scope, report));
    filled.extend(start?);
    Ok(Blocks { start: filled, start_each: start_each?, end_each: end_each?, end: end? })
}

/// Where nothing changes them later, the variables of `Start:` are attrs.
fn global_constants(
    system: &System,
    lowering: &mut Lowering,
    builder: &mut GraphBuilder,
    report: &mut Report,
) -> Result<()> {
    let Blocks { start, start_each, end_each, end } = &system.blocks;
    let mut scope = Scope::default();
    lowering.substitute(start, &mut scope, report)?;
    for name in variables(&[start]) {
        let value =
            attrs(builder, &format!("Start.{name}"), scope[name].clone(), false, system.span);
        lowering.globals.insert(name.into(), value);
    }
    // These assign nothing, but their calls are checked.
    [start_each, end_each, end]
        .into_iter()
        .try_for_each(|block| lowering.steps(block, &scope, report).map(drop))
}

fn in_order(
    system: &System,
    axiom: Vec<AxiomItem>,
    stages: [Stage; 3],
    blocks: Blocks<Vec<Step>>,
    slots: Slots,
    alphabet: &Alphabet,
) -> Sequential {
    let mut slots = slots.0 as usize;
    let arrays = system.arrays.iter().map(|array| {
        let first_slot = slots;
        slots += array.sizes.iter().product::<usize>();
        Array { name: array.name.clone(), sizes: array.sizes.clone(), first_slot }
    });
    let arrays = arrays.collect();
    let axiom = axiom
        .into_iter()
        .map(|(AxiomItem::Module(module) | AxiomItem::Outline(module))| module)
        .collect();
    let steps = Expr::Attr(STEPS_ATTR);
    let arities = alphabet.arities();
    let steps_span = system.steps.as_ref().map_or(system.span, |node| node.span);
    Sequential {
        axiom,
        steps,
        steps_span,
        stages,
        blocks,
        arrays,
        slots,
        arities,
        span: system.span,
    }
}

pub(super) fn compile(system: &System, report: &mut Report) -> Result<Graph> {
    let mut builder = GraphBuilder::default();
    let mut lowering = declare(system, &mut builder)?;
    let turtle = turtle(system, &mut lowering)?;
    let mut slots = force_an_order(system).then(Slots::new);
    let mut blocks = Blocks::default();
    match &mut slots {
        Some(slots) => blocks = global_blocks(system, &mut lowering, slots, report)?,
        None => global_constants(system, &mut lowering, &mut builder, report)?,
    }
    let signatures = Signatures::of(system, &lowering.globals);
    checks::brackets(system, report);
    checks::parameter_counts(system, &signatures, report);
    if system.dialect != Dialect::Fractint {
        checks::queries(system, report);
    }
    if system.dialect == Dialect::Book {
        checks::likely_slips(system, report);
    }

    let mut translator =
        Translator { system, lowering, signatures, alphabet: Alphabet::default(), slots, report };
    let mut stages = system.stages().map(|stage| translator.stage(stage));
    let axiom = translator.axiom()?;
    let commands = translator.spelled_commands()?;
    stages.iter_mut().for_each(|stage| translator.set_context(&mut stage.rewrite));
    stages[0].rewrite.cut = translator.cut();
    let Translator { alphabet, slots, .. } = translator;

    if system.steps.is_none() {
        let steps =
            if slots.is_some() { 1 } else { default_steps(&axiom, &stages[0].rewrite, &alphabet) };
        builder.attr_mut(STEPS_ATTR).default = (steps as f32).into();
    }
    let span = Some(system.span);
    let rule = builder.rule(&system.name, span);
    let body = if let Some(slots) = slots {
        let derivation = Arc::new(in_order(system, axiom, stages, blocks, slots, &alphabet));
        builder.sequential_l_system(rule, derivation, commands, turtle, span)
    } else {
        let [productions, decomposition, homomorphism] = stages;
        let [decomposition, homomorphism] =
            [decomposition, homomorphism].map(|Stage { rewrite, depth, .. }| {
                (!rewrite.productions.is_empty()).then_some((rewrite, depth))
            });
        let steps = Expr::Attr(STEPS_ATTR);
        let productions = productions.rewrite;
        builder.l_system(
            rule,
            LSystem {
                axiom,
                steps,
                productions,
                decomposition,
                homomorphism,
                commands,
                turtle,
                span,
            },
        )
    };
    builder.define(rule, body);
    *builder.alphabet_mut() = alphabet;
    builder.finish(rule)
}
