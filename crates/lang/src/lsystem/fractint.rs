//! Fractint's `.l` files: many named entries, each a plain L-system whose letters have no case.

use graftal_core::diagnostic::{Diagnostic, Span};

use super::syntax::{Glyph, Module, Node, Production, System, glyphs, span_of, text_of, trimmed};
use super::{Dialect, Entry, Report, Result};

/// The commands that a number belongs to.
const NUMBERED: &str = "@\\/c<>";
const RESERVED: &str = "+-/\\@|!c<>[]";

struct Section<'a> {
    name: String,
    span: Span,
    /// Without comments.
    lines: Vec<&'a [Glyph]>,
    closed: bool,
}

/// Braces without a name, or with the name `comment`, hold a comment.
fn sections(text: &[Glyph]) -> Vec<Section<'_>> {
    fn split(line: &[Glyph], at: char) -> Option<(&[Glyph], &[Glyph])> {
        let index = line.iter().position(|glyph| glyph.ch == at)?;
        Some((&line[..index], &line[index + 1..]))
    }
    let mut sections: Vec<Section> = Default::default();
    let mut before: &[Glyph] = Default::default();
    for line in text.split(|glyph| glyph.ch == '\n') {
        let mut line = split(line, ';').map_or(line, |(code, _)| code);
        while !trimmed(line).is_empty() {
            if let Some(open) = sections.last_mut().filter(|section| !section.closed) {
                let end = split(line, '}');
                open.lines.push(end.map_or(line, |(inside, _)| inside));
                open.closed = end.is_some();
                line = end.map_or(&[][..], |(_, after)| after);
            } else if let Some((head, rest)) = split(line, '{') {
                let span = span_of(trimmed(head)).unwrap_or(line[head.len()].span);
                // A name may have a line of its own.
                let name =
                    words(head).next().or(Some(before).filter(|_| words(before).count() == 1));
                let name = text_of(trimmed(name.unwrap_or_default()));
                sections.push(Section { name, span, lines: Vec::new(), closed: false });
                line = rest;
                before = &[];
            } else {
                before = std::mem::take(&mut line);
            }
        }
    }
    sections.retain(|section| {
        !section.name.is_empty() && !section.name.eq_ignore_ascii_case("comment")
    });
    sections
}

fn words(line: &[Glyph]) -> impl Iterator<Item = &[Glyph]> {
    line.split(|glyph| glyph.ch.is_whitespace()).filter(|word| !word.is_empty())
}

/// The entries of a Fractint file, in order.
pub fn entries(text: &str) -> Vec<Entry> {
    let text = glyphs(&text.replace('\r', "\n"), 0);
    sections(&text).into_iter().map(|section| Entry { name: section.name }).collect()
}

fn choose<'s, 'a>(sections: &'s [Section<'a>], wanted: Option<&str>) -> Result<&'s Section<'a>> {
    let names =
        || sections.iter().map(|section| section.name.as_str()).collect::<Vec<_>>().join(", ");
    match (sections, wanted) {
        ([], _) => Err(Diagnostic::error("the file has no entries")
            .hint("an entry is a name and, in braces, its `Angle`, its `Axiom` and its rules")),
        ([only], None) => Ok(only),
        (_, None) => {
            Err(Diagnostic::error(format!("the file has {} entries: {}", sections.len(), names()))
                .hint("pick one with --entry NAME"))
        }
        (_, Some(wanted)) => (sections.iter().find(|section| section.name == wanted))
            .or_else(|| sections.iter().find(|section| section.name.eq_ignore_ascii_case(wanted)))
            .ok_or_else(|| {
                Diagnostic::error(format!("there is no entry `{wanted}`"))
                    .hint(format!("the entries are {}", names()))
            }),
    }
}

pub(super) fn read(
    text: &str,
    file: u32,
    entry: Option<&str>,
    report: &mut Report,
) -> Result<System> {
    let text = glyphs(text, file);
    let sections = sections(&text);
    let Section { name, span, lines, closed } = choose(&sections, entry)?;
    let lacks = |what: &str, hint: &str| {
        Diagnostic::error(format!("entry `{name}` has no {what}")).at(*span).hint(hint)
    };
    if !closed {
        return Err(lacks("end", "close it with `}`"));
    }
    let mut system =
        System { name: name.clone(), span: *span, ..System::new(Dialect::Fractint, file) };
    let mut axiom = None;
    let mut rules: Vec<(Module, Vec<Glyph>)> = Vec::new();
    for line in lines.iter().map(|line| trimmed(line)) {
        let Some(span) = span_of(line) else { continue };
        let is_gap = |glyph: &Glyph| glyph.ch == '=' || glyph.ch.is_whitespace();
        let (key, value) = line.split_at(line.iter().position(is_gap).unwrap_or(line.len()));
        let mut values = words(&value[value.iter().take_while(|glyph| is_gap(glyph)).count()..]);
        let key = text_of(key).to_lowercase();
        let value = values.next().unwrap_or_default();
        match key.as_str() {
            "angle" => system.style.directions = directions(value, span)?,
            "axiom" => axiom = Some(value),
            _ if key.chars().count() != 1 => {
                return Err(Diagnostic::error("this is not `Angle`, `Axiom` or a rule")
                    .at(span)
                    .hint(
                        "a rule is one character, `=` and its successor; comments start with `;`",
                    ));
            }
            _ if RESERVED.contains(&key) => {
                return Err(Diagnostic::error(format!(
                    "`{key}` is a command, and cannot be rewritten"
                ))
                .at(span)
                .hint("give the rule another letter"));
            }
            _ => match rules.iter_mut().find(|(known, _)| known.name == key.to_uppercase()) {
                Some((_, successor)) => successor.extend(value),
                None => {
                    let name = key.to_uppercase();
                    rules.push((Module { name, parameters: Vec::new(), span }, value.to_vec()));
                }
            },
        }
        if let Some(extra) = values.next() {
            if extra[0].ch == '{' {
                return Err(Diagnostic::error(format!("entry `{name}` has a second `{{`"))
                    .at(extra[0].span)
                    .hint("remove it"));
            }
            report.add(
                Diagnostic::warning("as in Fractint, what follows a space is not read")
                    .at(span_of(extra))
                    .hint("remove the space, or start a comment with `;`"),
            );
        }
    }
    if system.style.directions == 0 {
        return Err(lacks(
            "angle",
            "add a line such as `Angle 6`, for turns of a sixth of a circle",
        ));
    }
    system.style.angle = Some(Node::number(360.0 / system.style.directions as f32, *span));
    system.axiom =
        word(axiom.ok_or_else(|| lacks("axiom", "add a line such as `Axiom F`"))?, report);
    system.productions.productions.extend(rules.into_iter().map(|(letter, successor)| {
        let span = letter.span;
        Production::new(vec![letter], word(&successor, report), span)
    }));
    Ok(system)
}

fn directions(value: &[Glyph], span: Span) -> Result<u32> {
    text_of(value).parse().ok().filter(|&count| count >= 3).ok_or_else(|| {
        Diagnostic::error("`Angle` must be a whole number from 3 up")
            .at(span)
            .hint("it counts the turns in a full circle: `Angle 4` turns by 90 degrees")
    })
}

/// Fractint pairs brackets within one rule.
fn word(mut text: &[Glyph], report: &mut Report) -> Vec<Module> {
    let mut modules = Vec::new();
    let mut open = Vec::new();
    while let Some(&Glyph { ch, span, .. }) = text.split_off_first() {
        let value = match ch.to_ascii_lowercase() {
            command if NUMBERED.contains(command) => Some(number(&mut text)),
            // Rolling over swaps left and right.
            '!' => Some(180.0),
            '[' => {
                open.push(span);
                None
            }
            ']' if open.pop().is_none() => {
                report.add(
                    Diagnostic::warning(
                        "this `]` closes nothing; as in Fractint, the rest of the rule is dropped",
                    )
                    .at(span)
                    .hint("remove it, or add its `[`"),
                );
                break;
            }
            _ => None,
        };
        let parameters = value.map(|value| Node::number(value, span)).into_iter().collect();
        modules.push(Module { name: ch.to_uppercase().collect(), parameters, span });
    }
    for span in open {
        report.add(
            Diagnostic::warning("this `[` is not closed; its branch ends with the rule")
                .at(span)
                .hint("add its `]`"),
        );
        modules.push(Module { name: "]".into(), parameters: Vec::new(), span });
    }
    modules
}

/// `I` for the inverse and `Q` for the square root, then digits and dots. Without digits it is 0.
fn number(text: &mut &[Glyph]) -> f32 {
    let mut take = |among: &str, most: usize| {
        let count = text.iter().take(most).take_while(|glyph| among.contains(glyph.ch)).count();
        text_of(text.split_off(..count).unwrap_or_default()).to_lowercase()
    };
    let marks = take("iqIQ", 2);
    let digits = take("0123456789.", usize::MAX);
    let end = digits.match_indices('.').nth(1).map_or(digits.len(), |(second, _)| second);
    let value: f64 = digits[..end].parse().unwrap_or(0.0);
    let value = if marks.contains('q') { value.sqrt() } else { value };
    (if marks.contains('i') && value > 0.0 { value.recip() } else { value }) as f32
}
