//! `.lsys`: the notation of *The Algorithmic Beauty of Plants*, a setting or a production a line.

use graftal_core::diagnostic::Diagnostic;

use super::folder::Folder;
use super::points::insert_points;
use super::syntax::{Cursor, Define, Glyph, System, arrows, glyphs, is_prose, text_of, trimmed};
use super::{Dialect, Report, Result};

const SETTINGS: [&str; 14] = [
    "axiom",
    "steps",
    "angle",
    "ignore",
    "consider",
    "ring",
    "width scale",
    "width",
    "colors",
    "tropism",
    "elasticity",
    "decomposition",
    "homomorphism",
    "maximum depth",
];

/// As the book prints them, and as people also write them.
const OTHER_NAMES: [(&str, &str); 7] = [
    ("ω", "axiom"),
    ("n", "steps"),
    ("iterations", "steps"),
    ("derivation length", "steps"),
    ("δ", "angle"),
    ("delta", "angle"),
    ("colours", "colors"),
];

struct Reader<'a, 'f> {
    system: System,
    folder: &'a mut Folder<'f>,
    stage: usize,
    given: Vec<&'static str>,
}

pub(super) fn read(folder: &mut Folder, file: u32, report: &mut Report) -> Result<System> {
    let lines = lines(&glyphs(folder.sources.file(file).text(), file))?;
    let system = System::new(Dialect::Book, file);
    let mut reader = Reader { system, folder, stage: 0, given: Vec::new() };
    for cursor in lines.iter().filter_map(|line| Cursor::new(line, Dialect::Book)) {
        let line = cursor.rest;
        let rolls = line.windows(3).position(|three| text_of(three) == " //");
        if let Some(at) = rolls.filter(|at| is_prose(&text_of(&line[at + 3..]))) {
            report.add(
                Diagnostic::warning("`//` is two rolls here, and what follows is read as modules")
                    .at(line[at + 1].span)
                    .hint("start a comment with `# `"),
            );
        }
        report.check(reader.line(cursor));
    }
    if !reader.given.contains(&"axiom") && !report.has_errors() {
        return Err(Diagnostic::error("the L-system has no axiom")
            .at(reader.system.span)
            .hint("add a line such as `axiom: F`"));
    }
    Ok(reader.system)
}

/// The lines without their comments. One that is indented further than the axiom or production
/// before it, and is neither itself nor a setting, is joined to that.
fn lines(text: &[Glyph]) -> Result<Vec<Vec<Glyph>>> {
    let mut lines: Vec<Vec<Glyph>> = Default::default();
    let mut open_indent: Option<usize> = Default::default();
    for line in without_block_comments(text)?.split(|glyph| glyph.ch == '\n') {
        let indent = line.iter().take_while(|glyph| glyph.ch.is_whitespace()).count();
        let line = without_comment(trimmed(line));
        let Some(mut cursor) = Cursor::new(line, Dialect::Book) else { continue };
        let is_production = !arrows(line, Dialect::Book).is_empty();
        let starts_with_arrow =
            arrows(line, Dialect::Book).first().is_some_and(|arrow| arrow.start == 0);
        let is_directive = cursor.peek() == Some('#') && is_directive(line);
        let setting = setting(&mut cursor);
        let continues = (starts_with_arrow || !is_production) && !is_directive && setting.is_none();
        match (lines.last_mut(), open_indent) {
            (Some(last), Some(open)) if continues && indent > open => {
                last.push(Glyph { ch: ' ', ..line[0] });
                last.extend(line);
            }
            _ => {
                let is_open = !is_directive && matches!(setting, None | Some("axiom"));
                open_indent = is_open.then_some(indent);
                lines.push(line.to_vec());
            }
        }
    }
    Ok(lines)
}

fn without_block_comments(mut text: &[Glyph]) -> Result<Vec<Glyph>> {
    let mut kept = Vec::new();
    while !text.is_empty() {
        let end = text.iter().position(|glyph| glyph.ch == '\n').unwrap_or(text.len() - 1) + 1;
        let find = |text: &[Glyph], sign: [char; 2]| {
            text.windows(2).position(|pair| [pair[0].ch, pair[1].ch] == sign)
        };
        let Some(open) = find(without_comment(&text[..end]), ['/', '*']) else {
            kept.extend(text.split_off(..end).unwrap_or_default());
            continue;
        };
        let close = find(&text[open + 2..], ['*', '/']).ok_or_else(|| {
            Diagnostic::error("this comment is not closed")
                .at(text[open].span)
                .hint("end it with `*/`")
        })?;
        kept.extend(&text[..open]);
        kept.push(Glyph { ch: ' ', ..text[open] });
        text = &text[open + close + 4..];
    }
    Ok(kept)
}

fn is_directive(line: &[Glyph]) -> bool {
    let word: String =
        line[1..].iter().map(|glyph| glyph.ch).take_while(char::is_ascii_alphabetic).collect();
    matches!(word.as_str(), "define" | "ignore" | "consider")
}

/// `#` starts a comment at the start of a line, and elsewhere when it stands between spaces.
fn without_comment(line: &[Glyph]) -> &[Glyph] {
    let is_space = |index: usize| line.get(index).is_none_or(|glyph| glyph.ch.is_whitespace());
    let first = line.iter().take_while(|glyph| glyph.ch.is_whitespace()).count();
    let starts_comment = |&index: &usize| match line[index].ch {
        '#' if index == first => !is_directive(&line[index..]),
        '#' => is_space(index - 1) && is_space(index + 1),
        _ => false,
    };
    &line[..(0..line.len()).find(starts_comment).unwrap_or(line.len())]
}

/// Takes the name of a setting, if the line is one.
fn setting(cursor: &mut Cursor) -> Option<&'static str> {
    let is_production = !arrows(cursor.rest, Dialect::Book).is_empty();
    let names = SETTINGS.map(|name| (name, name)).into_iter().chain(OTHER_NAMES);
    names.filter(|_| !is_production).find_map(|(written, name)| {
        let mut ahead = cursor.clone();
        let is_heading = matches!(name, "decomposition" | "homomorphism");
        (ahead.eat_words(written) && (ahead.eat(":") || ahead.eat("=") || is_heading)).then(|| {
            *cursor = ahead;
            name
        })
    })
}

impl Reader<'_, '_> {
    fn line(&mut self, mut cursor: Cursor) -> Result<()> {
        if cursor.eat("#define") {
            return self.define(cursor);
        }
        let directive =
            ["ignore", "consider"].into_iter().find(|name| cursor.eat(&format!("#{name}")));
        if let Some(name) =
            directive.inspect(|_| _ = cursor.eat(":")).or_else(|| setting(&mut cursor))
        {
            return self.set(name, cursor);
        }
        let mut ahead = cursor.clone();
        if let Some(name) = ahead.name()
            && ahead.eat(":")
        {
            let number = name.strip_prefix('p').filter(|number| !number.is_empty());
            if number.is_some_and(|number| number.chars().all(char::is_numeric)) {
                cursor = ahead;
            } else if arrows(cursor.rest, Dialect::Book).is_empty() {
                return Err(Diagnostic::error(format!("there is no setting `{name}`"))
                    .at(cursor.span())
                    .hint(format!("the settings are {}", SETTINGS.join(", "))));
            }
        }
        let production = cursor.production(&mut Vec::new())?;
        self.system.stage_mut(self.stage).productions.push(production);
        Ok(())
    }

    fn define(&mut self, mut cursor: Cursor) -> Result<()> {
        let span = cursor.span();
        let name = cursor.name().ok_or_else(|| cursor.expected("a name"))?;
        if let Some(name) = ["steps", "angle"].into_iter().find(|known| *known == name) {
            return self.set(name, cursor);
        }
        if self.system.defines.iter().any(|known| known.name == name) {
            return Err(Diagnostic::error(format!("`{name}` is defined twice"))
                .at(span)
                .hint("remove one of the two"));
        }
        cursor.eat("=");
        let value = cursor.expression()?;
        self.system.defines.push(Define { name, value, settable: true });
        cursor.finish()
    }

    fn set(&mut self, name: &'static str, mut cursor: Cursor) -> Result<()> {
        if self.given.contains(&name) && !matches!(name, "ignore" | "consider" | "maximum depth") {
            return Err(Diagnostic::error(format!("`{name}` is given twice"))
                .at(cursor.last)
                .hint("remove one of the two"));
        }
        self.given.push(name);
        let system = &mut self.system;
        match name {
            "axiom" => {
                let start = cursor.span();
                system.axiom = insert_points(cursor.word("", &mut Vec::new())?, self.folder)?;
                system.span = start.to(cursor.last);
                if system.axiom.is_empty() {
                    return Err(cursor.expected("a module"));
                }
            }
            "ignore" => system.ignore.extend(cursor.names()),
            "consider" => system.consider.get_or_insert_default().extend(cursor.names()),
            "ring" if cursor.eat_words("true") => system.ring = true,
            "ring" if cursor.eat_words("false") => {}
            "ring" => return Err(cursor.expected("`true` or `false`")),
            "colors" => system.style.colors = colors(&mut cursor)?,
            "decomposition" => self.stage = 1,
            "homomorphism" => self.stage = 2,
            "maximum depth" => {
                super::compile::set_depth(system, self.stage, &cursor.expression()?)?
            }
            _ => {
                let value = Some(cursor.expression()?);
                match name {
                    "steps" => system.steps = value,
                    "angle" => system.style.angle = value,
                    "width" => system.style.width = value,
                    "width scale" => system.style.width_scale = value,
                    "tropism" => system.style.tropism = value,
                    _ => system.style.elasticity = value,
                }
                // The book heads its figures with `n=5, δ=25.7°`.
                let mut ahead = cursor.clone();
                if ahead.eat(",")
                    && let Some(next) = setting(&mut ahead)
                {
                    return self.set(next, ahead);
                }
            }
        }
        cursor.finish()
    }
}

fn colors(cursor: &mut Cursor) -> Result<Vec<[u8; 3]>> {
    let mut colors = Vec::new();
    while colors.is_empty() || !cursor.rest.is_empty() {
        let not_one = cursor.expected("a colour").hint("write colours as #rrggbb");
        let marked = cursor.eat("#");
        let digits = text_of(cursor.take_while(|glyph| glyph.ch.is_ascii_hexdigit()));
        let color = u32::from_str_radix(&digits, 16).ok().filter(|_| marked && digits.len() == 6);
        let [_, red, green, blue] = color.ok_or(not_one)?.to_be_bytes();
        colors.push([red, green, blue]);
        cursor.eat(",");
    }
    Ok(colors)
}
