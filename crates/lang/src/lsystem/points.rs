//! Control points from a text file.

use graftal_core::diagnostic::Diagnostic;

use super::Result;
use super::folder::Folder;
use super::syntax::{Kind, Module, Node, glyphs, span_of, text_of, trimmed};

/// Replaces each module whose first parameter is `points("file")`, or `first`, `inner` or `last` of
/// a file, by a module for each of those points.
pub(super) fn insert_points(axiom: Vec<Module>, folder: &mut Folder) -> Result<Vec<Module>> {
    let mut modules = Vec::new();
    for module in axiom {
        let Some(Node { kind: Kind::Apply(part, arguments), span, .. }) = module.parameters.first()
        else {
            modules.push(module);
            continue;
        };
        let ("points" | "first" | "inner" | "last", [Node { kind: Kind::Text(name), .. }]) =
            (part.as_str(), arguments.as_slice())
        else {
            modules.push(module);
            continue;
        };
        let file = folder.read(name).map_err(|error| error.at(*span))?;
        let points = read(folder.sources.file(file).text(), file)?;
        let points = match (part.as_str(), points.as_slice()) {
            ("first", [point, _, ..]) | ("last", [_, .., point]) => std::slice::from_ref(point),
            ("inner", [_, points @ .., _]) | ("points", points @ [_, _, ..]) => points,
            _ => {
                return Err(Diagnostic::error(format!("`{name}` has fewer than two points"))
                    .at(*span)
                    .hint(HINT));
            }
        };
        modules.extend(points.iter().map(|point| {
            let mut module = module.clone();
            module.parameters[0] = point.clone();
            module
        }));
    }
    Ok(modules)
}

const HINT: &str = "write a point on each line: x and y, or x, y and z, with decimal points";

fn read(text: &str, file: u32) -> Result<Vec<Node>> {
    let mut points = Vec::new();
    let mut dimensions = None;
    for line in glyphs(text, file).split(|glyph| glyph.ch == '\n') {
        let line = trimmed(line.split(|glyph| glyph.ch == '#').next().unwrap_or_default());
        let (Some(span), text) = (span_of(line), text_of(line)) else { continue };
        let fields: Vec<&str> = match [';', ','].into_iter().find(|&mark| text.contains(mark)) {
            Some(mark) => text.trim_end_matches(mark).split(mark).collect(),
            None => text.split_whitespace().collect(),
        };
        let number = |field: &&str| {
            field.trim().trim_matches('"').parse().ok().filter(|number: &f32| number.is_finite())
        };
        let is_heading = points.is_empty() && !text.contains(|ch: char| ch.is_ascii_digit());
        match fields.iter().map(number).collect::<Option<Vec<f32>>>() {
            _ if is_heading || fields == [""] => {}
            Some(point)
                if matches!(point.len(), 2 | 3)
                    && *dimensions.get_or_insert(point.len()) == point.len() =>
            {
                points.push(Node::vector(&point, span));
            }
            _ => {
                let wanted = dimensions.map_or("2 or 3".into(), |count| count.to_string());
                return Err(Diagnostic::error(format!("this is not a point of {wanted} numbers"))
                    .at(span)
                    .hint(HINT));
            }
        }
    }
    Ok(points)
}
