//! As much of the C preprocessor as cpfg's files use: comments, macros, conditions and includes.

use graftal_core::diagnostic::{Diagnostic, Span};

use super::macros::Macros;
use crate::lsystem::compile::constant;
use crate::lsystem::folder::Folder;
use crate::lsystem::syntax::{Cursor, Define, Glyph, glyphs, is_prose, text_of, trimmed};
use crate::lsystem::{Dialect, Result};

const MAX_INCLUDES: usize = 200;

#[derive(Default)]
pub(super) struct Line {
    pub glyphs: Vec<Glyph>,
    /// A `//` whose comment may have been meant as modules.
    pub doubtful_comment: Option<Span>,
}

/// An `#if` whose `#endif` is yet to come.
struct Condition {
    span: Span,
    active: bool,
    /// Whether no later branch can be taken.
    done: bool,
}

struct Preprocessor<'a, 'f> {
    folder: &'a mut Folder<'f>,
    macros: Macros,
    lines: Vec<Line>,
    includes: usize,
}

/// The lines that are left, and the `#define`s that are plain numbers.
pub(super) fn preprocess(folder: &mut Folder, file: u32) -> Result<(Vec<Line>, Vec<Define>)> {
    let mut preprocessor =
        Preprocessor { folder, macros: Macros::default(), lines: Vec::new(), includes: 0 };
    preprocessor.file(file)?;
    Ok((preprocessor.lines, preprocessor.macros.numbers))
}

/// Splits the text into lines without comments.
fn lines(text: &[Glyph]) -> Result<Vec<Line>> {
    let at = |index: usize| text.get(index).map(|glyph| glyph.ch);
    let line_end =
        |from: usize| (from..text.len()).find(|&end| text[end].ch == '\n').unwrap_or(text.len());
    let mut lines = Vec::new();
    let mut line = Line::default();
    let mut index = 0;
    let mut quoted = false;
    while let Some(&glyph) = text.get(index) {
        index += 1;
        match (glyph.ch, at(index)) {
            ('\n', _) => {
                lines.push(std::mem::take(&mut line));
                quoted = false;
            }
            ('\\', Some('\n')) => index += 1,
            ('/', Some('*')) if !quoted => {
                let close = (index + 1..text.len())
                    .find(|&end| (at(end), at(end + 1)) == (Some('*'), Some('/')));
                let unclosed = || {
                    Diagnostic::error("this comment is not closed")
                        .at(glyph.span)
                        .hint("end it with `*/`")
                };
                index = close.ok_or_else(unclosed)? + 2;
                line.glyphs.push(Glyph { ch: ' ', ..glyph });
            }
            ('/', Some('/')) if !quoted => {
                let comment = text_of(&text[index + 1..line_end(index)]);
                let apart = line.glyphs.last().is_none_or(|last| last.ch.is_whitespace());
                line.doubtful_comment =
                    (!apart || !is_prose(&comment)).then(|| glyph.span.to(text[index].span));
                index = line_end(index);
            }
            _ => {
                quoted ^= glyph.ch == '"';
                line.glyphs.push(glyph);
            }
        }
    }
    lines.push(line);
    Ok(lines)
}

impl Preprocessor<'_, '_> {
    fn file(&mut self, file: u32) -> Result<()> {
        let mut conditions: Vec<Condition> = Vec::new();
        for line in lines(&glyphs(self.folder.sources.file(file).text(), file))? {
            let Some(mut cursor) = Cursor::new(&line.glyphs, Dialect::Cpfg) else { continue };
            let span = cursor.span();
            let active = conditions.last().is_none_or(|open| open.active);
            let directive = cursor.eat("#").then(|| cursor.name()).flatten().unwrap_or_default();
            let unopened = || {
                Diagnostic::error(format!("this `#{directive}` has no `#if`"))
                    .at(span)
                    .hint("remove it")
            };
            match directive.as_str() {
                "if" | "ifdef" | "ifndef" => {
                    let holds = active && self.holds(&directive, cursor)?;
                    conditions.push(Condition { span, active: holds, done: holds || !active });
                }
                "elif" | "else" => {
                    let open = conditions.last_mut().ok_or_else(unopened)?;
                    open.active =
                        !open.done && (directive == "else" || self.holds("if", cursor)?);
                    open.done |= open.active;
                }
                "endif" => _ = conditions.pop().ok_or_else(unopened)?,
                _ if !active => {}
                "define" => self.macros.define(cursor)?,
                "undef" => {
                    self.macros.forget(&cursor.name().ok_or_else(|| cursor.expected("a name"))?)
                }
                "include" => self.include(&cursor).map_err(|error| {
                    let place = error.span.unwrap_or(span.to(cursor.span()));
                    error.at(place)
                })?,
                "pragma" | "line" => {}
                "error" => {
                    return Err(
                        Diagnostic::error(format!("#error {}", text_of(cursor.rest))).at(span)
                    );
                }
                // Any other `#` is the module that sets the width.
                _ => self.lines.push(Line { glyphs: self.macros.expand(&line.glyphs)?, ..line }),
            }
        }
        conditions.pop().map_or(Ok(()), |open| {
            Err(Diagnostic::error("this `#if` is not closed")
                .at(open.span)
                .hint("add its `#endif`"))
        })
    }

    fn holds(&mut self, directive: &str, mut cursor: Cursor) -> Result<bool> {
        if directive != "if" {
            let name = cursor.name().ok_or_else(|| cursor.expected("a name"))?;
            return Ok(self.macros.has(&name) == (directive == "ifdef"));
        }
        let text = self.macros.expand_condition(trimmed(cursor.rest))?;
        let mut cursor =
            Cursor::new(&text, Dialect::Cpfg).ok_or_else(|| cursor.expected("a condition"))?;
        let condition = cursor.expression()?;
        cursor.finish()?;
        Ok(constant(Dialect::Cpfg, &[], &condition)? != 0.0)
    }

    fn include(&mut self, cursor: &Cursor) -> Result<()> {
        self.includes += 1;
        if self.includes > MAX_INCLUDES {
            return Err(Diagnostic::error(format!("there are more than {MAX_INCLUDES} includes"))
                .hint("look for a file that includes itself"));
        }
        let file = self.folder.read(text_of(cursor.rest).trim_matches(['"', '<', '>']))?;
        self.file(file)
    }
}
