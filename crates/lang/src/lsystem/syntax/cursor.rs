//! Text whose every character knows where it came from, and a place in such text.

use graftal_core::diagnostic::{Diagnostic, Span};

use crate::lsystem::{Dialect, Result};

/// How deep expressions and statements may nest.
pub(super) const MAX_NESTING: usize = 250;

#[derive(Clone, Copy, Debug)]
pub struct Glyph {
    pub ch: char,
    pub span: Span,
    /// The numeric `#define` that it is part of the text of.
    pub define: Option<usize>,
}

/// Typeset signs become those that a keyboard has.
pub fn glyphs(text: &str, file: u32) -> Vec<Glyph> {
    let glyph = |(start, ch): (usize, char)| {
        let span = Span { file, start: start as u32, end: (start + ch.len_utf8()) as u32 };
        let ch = match ch {
            '−' | '–' | '‐' | '‑' => '-',
            '∧' | 'ˆ' => '^',
            '∗' | '×' | '·' => '*',
            '′' | '’' | '‘' => '\'',
            '“' | '”' => '"',
            '\u{200b}' | '\u{feff}' | '\u{1a}' => ' ',
            _ if !ch.is_ascii() && ch.is_whitespace() => ' ',
            _ => ch,
        };
        Glyph { ch, span, define: None }
    };
    text.char_indices().map(glyph).collect()
}

pub fn text_of(glyphs: &[Glyph]) -> String {
    glyphs.iter().map(|glyph| glyph.ch).collect()
}

pub fn trimmed(glyphs: &[Glyph]) -> &[Glyph] {
    let is_ink = |glyph: &Glyph| !glyph.ch.is_whitespace();
    let ends = glyphs.iter().position(is_ink).zip(glyphs.iter().rposition(is_ink));
    ends.map_or(&[], |(first, last)| &glyphs[first..=last])
}

/// Whether text reads as a sentence, not as modules: one of its first two words has small letters.
pub fn is_prose(comment: &str) -> bool {
    let is_word = |word: &str| {
        let word = word.trim_end_matches(['.', ',', ':']);
        word.chars().all(char::is_alphabetic)
            && word.chars().filter(|&ch| ch.is_lowercase() && ch != 'f').count() > 1
    };
    comment.split_whitespace().take(2).any(is_word)
}

pub fn span_of(glyphs: &[Glyph]) -> Option<Span> {
    Some(glyphs.first()?.span.to(glyphs.last()?.span))
}

/// It always stands at a character that is not a space, or at the end.
#[derive(Clone)]
pub struct Cursor<'a> {
    pub rest: &'a [Glyph],
    pub dialect: Dialect,
    /// Of the last character that was taken.
    pub last: Span,
    depth: usize,
}

impl<'a> Cursor<'a> {
    /// `None` if the text is blank.
    pub fn new(glyphs: &'a [Glyph], dialect: Dialect) -> Option<Self> {
        let rest = trimmed(glyphs);
        Some(Self { rest, dialect, last: rest.first()?.span, depth: 0 })
    }

    pub fn peek(&self) -> Option<char> {
        self.rest.first().map(|glyph| glyph.ch)
    }

    pub fn span(&self) -> Span {
        self.rest.first().map_or(self.last, |glyph| glyph.span)
    }

    pub fn take(&mut self, count: usize) -> &'a [Glyph] {
        let (taken, rest) = self.rest.split_at(count.min(self.rest.len()));
        self.last = taken.last().map_or(self.last, |glyph| glyph.span);
        self.rest = trimmed(rest);
        taken
    }

    pub fn take_while(&mut self, holds: impl Fn(&Glyph) -> bool) -> &'a [Glyph] {
        self.take(self.rest.iter().take_while(|glyph| holds(glyph)).count())
    }

    pub fn eat(&mut self, sign: &str) -> bool {
        let mut plain = self.rest.iter().take_while(|glyph| glyph.define.is_none());
        let found = sign.chars().all(|ch| plain.next().is_some_and(|glyph| glyph.ch == ch));
        if found {
            self.take(sign.chars().count());
        }
        found
    }

    pub fn name(&mut self) -> Option<String> {
        self.peek().filter(|&ch| ch.is_alphabetic() || ch == '_')?;
        Some(text_of(self.take_while(|glyph| glyph.ch.is_alphanumeric() || glyph.ch == '_')))
    }

    /// Takes all of these words and signs, in either case, or nothing.
    pub fn eat_words(&mut self, words: &str) -> bool {
        let mut ahead = self.clone();
        let found = words.split(' ').all(|word| match ahead.name() {
            Some(name) => name.eq_ignore_ascii_case(word),
            None => ahead.eat(word),
        });
        if found {
            *self = ahead;
        }
        found
    }

    pub fn expected(&self, what: &str) -> Diagnostic {
        let found = match self.peek() {
            Some('→') => "the arrow".into(),
            Some(ch) if ch.is_control() => format!("`{}`", ch.escape_default()),
            Some(ch) => format!("`{ch}`"),
            None => "the end of the line".into(),
        };
        Diagnostic::error(format!("expected {what}, found {found}")).at(self.span())
    }

    pub fn expect(&mut self, sign: &str) -> Result<()> {
        if self.eat(sign) { Ok(()) } else { Err(self.expected(&format!("`{sign}`"))) }
    }

    pub fn finish(&self) -> Result<()> {
        if self.rest.is_empty() { Ok(()) } else { Err(self.expected("the end of the line")) }
    }

    pub(super) fn too_deep(&self) -> Diagnostic {
        Diagnostic::error(format!("this is nested more than {MAX_NESTING} deep"))
            .at(self.span())
            .hint("split it into smaller parts")
    }

    pub(super) fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        if self.depth == MAX_NESTING {
            return Err(self.too_deep());
        }
        self.depth += 1;
        let parsed = parse(self);
        self.depth -= 1;
        parsed
    }
}
