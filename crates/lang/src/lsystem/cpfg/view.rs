//! The view file, which holds a model's angle, widths and tropism.

use graftal_core::diagnostic::{Diagnostic, Span};

use super::preprocess::preprocess;
use crate::lsystem::folder::Folder;
use crate::lsystem::syntax::{Node, Style, System, span_of, text_of, trimmed};
use crate::lsystem::{Report, Result};

/// Pixels have no size in the scene. One is drawn as this share of a step.
const PIXEL: f32 = 0.05;

/// It is named as the L-system is, or `view.v`, or is the only one in the folder.
fn find(folder: &Folder, stem: Option<&str>) -> Option<String> {
    let names = folder.names_ending_in(".v");
    let mut usual = stem.into_iter().chain(["view"]).map(|stem| format!("{stem}.v"));
    let spelt = |wanted: String| {
        let alike = names.iter().filter(|name| name.to_lowercase() == wanted.to_lowercase());
        alike.min_by_key(|name| **name != wanted).cloned()
    };
    let only = names.first().filter(|_| names.len() == 1).cloned();
    usual.find_map(spelt).or(only)
}

pub(super) fn read(
    system: &mut System,
    folder: &mut Folder,
    stem: Option<&str>,
    report: &mut Report,
) -> Result<()> {
    system.style.start_color = 128;
    system.style.width = Some(Node::number(1.0, system.span));
    system.style.width_scale = Some(Node::number(PIXEL, system.span));
    let Some(name) = find(folder, stem) else {
        let mut modules = system.words().flatten();
        let turn =
            modules.find(|module| module.parameters.is_empty() && "+-&^\\/".contains(&module.name));
        if let Some(turn) = turn {
            report.add(
                Diagnostic::warning(
                    "no view file gives the angle, so it is 45 degrees unless it is set",
                )
                .at(turn.span)
                .hint(format!(
                    "keep `{}.v` beside this file, or give --angle",
                    stem.unwrap_or("view")
                )),
            );
        }
        return Ok(());
    };
    let file = folder.read(&name)?;
    for line in preprocess(folder, file)?.0 {
        let line = trimmed(&line.glyphs);
        if let Some((span, (key, value))) =
            span_of(line).zip(text_of(line).to_lowercase().split_once(':'))
        {
            let key = key.split_whitespace().collect::<Vec<_>>().join(" ");
            let set = set(&mut system.style, &key, value, span, report);
            report.check(set);
        }
    }
    Ok(())
}

/// The numbers that the text starts with.
fn numbers<const N: usize>(text: &str, span: Span) -> Result<[f32; N]> {
    let fields = text.split([' ', '\t', ',']).filter(|field| !field.is_empty());
    let number = |field: &str| field.trim_end_matches(char::is_alphabetic).parse::<f32>().ok();
    let numbers: Vec<f32> = fields.map_while(number).take(N).filter(|x| x.is_finite()).collect();
    numbers.try_into().map_err(|_| {
        Diagnostic::error(format!("expected {N} number{} here", if N == 1 { "" } else { "s" }))
            .at(span)
            .hint("the view file's values are plain numbers, such as 22.5")
    })
}

fn set(style: &mut Style, key: &str, value: &str, span: Span, report: &mut Report) -> Result<()> {
    let number = || numbers(value, span).map(|[number]| number);
    let node = |number: f32| Some(Node::number(number, span));
    let mut not_drawn = |what: &str| {
        report.add_once(
            Diagnostic::warning(format!(
                "{what} is not supported, and the drawing is made without it"
            ))
            .at(span)
            .hint("the derived string is not affected"),
        );
    };
    match key {
        "angle increment" => style.angle = node(number()?),
        "angle factor" => style.angle = node(360.0 / number()?),
        "initial line width" => {
            style.width = node(number()?);
            style.width_scale = node(if value.contains("pixel") { PIXEL } else { 1.0 });
        }
        "line width increment" => style.width_step = number()?,
        "initial color" => style.start_color = number()? as u8,
        "color increment" => style.color_step = Some(number()?),
        "tropism direction" => {
            style.tropism = Some(Node::vector(&numbers::<3>(value, span)?, span))
        }
        "initial elasticity" => style.elasticity = node(number()?),
        "elasticity increment" if number()? != 0.0 => not_drawn("`elasticity increment`"),
        "tropism" if style.tropism.is_some() => not_drawn("a second tropism"),
        "tropism" if value.contains("a:") => not_drawn("a tropism with an angle"),
        "tropism" => {
            let field = |name: &str| value.split_once(name).map(|(_, rest)| rest);
            style.tropism =
                Some(Node::vector(&numbers::<3>(field("t:").unwrap_or(value), span)?, span));
            style.elasticity = node(field("e:").map_or(Ok([0.0]), |text| numbers(text, span))?[0]);
        }
        "torque" => not_drawn("`torque`"),
        _ => {}
    }
    Ok(())
}
