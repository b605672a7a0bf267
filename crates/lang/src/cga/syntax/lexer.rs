//! Text to tokens. What cannot be read becomes a token too, which the parser reports.

use graftal_core::diagnostic::Span;

use super::ast::{Operator, Sign};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Token {
    pub kind: Kind,
    pub span: Span,
    pub starts_line: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    /// An identifier or a keyword.
    Word,
    Number(f32),
    String,
    Operator(Operator),
    Mark(&'static str),
    Invalid(Fault),
    End,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    Character,
    TypographicQuote,
    TypographicDash,
    ShortArrow,
    OpenString,
    OpenComment,
}

const MARKS: [&str; 19] = [
    ":=", "=:", "(", ")", "[", "]", "{", "}", ",", ";", ":", "=", "|", ".", "@", "'", "~", "^", "?",
];

/// The last token is [`Kind::End`].
pub fn tokens(text: &str, file: u32) -> Vec<Token> {
    let mut tokens = Vec::new();
    let mut at = 0;
    let mut starts_line = true;
    while at < text.len() {
        let (kind, length) = next(&text[at..]);
        let span = Span { file, start: at as u32, end: (at + length) as u32 };
        tokens.extend(kind.map(|kind| Token { kind, span, starts_line }));
        starts_line = kind.is_none() && (starts_line || text[at..at + length].contains('\n'));
        at += length;
    }
    let end = tokens.last().map_or(0, |token| token.span.end);
    tokens.push(Token { kind: Kind::End, span: Span { file, start: end, end }, starts_line: true });
    tokens
}

/// The token at the start of `rest`, or `None` for space and comments, and its length.
fn next(rest: &str) -> (Option<Kind>, usize) {
    let space = length_while(rest, is_space);
    if space > 0 {
        (None, space)
    } else if rest.starts_with('#') || rest.starts_with("//") {
        (None, length_while(rest, |c| c != '\n'))
    } else if let Some(inside) = rest.strip_prefix("/*") {
        let open = (Some(Kind::Invalid(Fault::OpenComment)), rest.len());
        inside.find("*/").map_or(open, |end| (None, end + 4))
    } else {
        let (kind, length) = word(rest)
            .or_else(|| number(rest))
            .or_else(|| string(rest))
            .or_else(|| symbol(rest))
            .unwrap_or_else(|| stray(rest));
        (Some(kind), length)
    }
}

fn length_while(text: &str, keep: impl Fn(char) -> bool) -> usize {
    text.find(|c| !keep(c)).unwrap_or(text.len())
}

/// With what editors and web pages leave behind unseen: zero-width spaces, marks and DOS's end.
fn is_space(c: char) -> bool {
    c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}' | '\u{1a}')
}

fn starts_word(c: char) -> bool {
    c.is_alphabetic() || c == '_' || c == '$'
}

fn word(rest: &str) -> Option<(Kind, usize)> {
    let part = |text: &str| length_while(text, |c| starts_word(c) || c.is_ascii_digit());
    let mut length = rest.starts_with(starts_word).then(|| part(rest))?;
    while let Some(more) = rest[length..].strip_prefix('.')
        && more.starts_with(starts_word)
    {
        length += 1 + part(more);
    }
    Some((Kind::Word, length))
}

fn number(rest: &str) -> Option<(Kind, usize)> {
    let after_digits = |from: usize| from + length_while(&rest[from..], |c| c.is_ascii_digit());
    let mut length = after_digits(0);
    if rest[length..].starts_with('.') {
        length = after_digits(length + 1);
    }
    if let Some(exponent) = rest[length..].strip_prefix(['e', 'E']) {
        let digits = length + 1 + usize::from(exponent.starts_with(['+', '-']));
        if after_digits(digits) > digits {
            length = after_digits(digits);
        }
    }
    Some((Kind::Number(rest[..length].parse().ok()?), length))
}

fn string(rest: &str) -> Option<(Kind, usize)> {
    let mut escaped = false;
    let end = rest.strip_prefix('"')?.find(|c| {
        let closes = c == '"' && !escaped;
        escaped = c == '\\' && !escaped;
        closes
    });
    // A quote on a later line may as well open the next string; what follows it tells.
    let closed = end.map(|end| end + 2).filter(|&length| {
        let after = rest[length..].trim_start_matches([' ', '\t']);
        !rest[..length].contains('\n')
            || after.is_empty()
            || after.starts_with(['\n', ')', ',', '+'])
    });
    let open = || (Kind::Invalid(Fault::OpenString), length_while(rest, |c| c != '\n'));
    Some(closed.map_or_else(open, |length| (Kind::String, length)))
}

/// The text between the quotes of a string token. A backslash before any other character stays, as
/// paths from Windows need.
pub fn unquote(token: &str) -> String {
    let mut text = String::new();
    let mut characters = token[1..token.len() - 1].chars();
    while let Some(c) = characters.next() {
        match if c == '\\' { characters.next() } else { None } {
            Some('n') => text.push('\n'),
            Some('t') => text.push('\t'),
            Some(plain @ ('"' | '\\')) => text.push(plain),
            other => text.extend([c].into_iter().chain(other)),
        }
    }
    text
}

fn symbol(rest: &str) -> Option<(Kind, usize)> {
    if rest.starts_with("-->") {
        return Some((Kind::Mark("-->"), 3));
    }
    if rest.starts_with("->") {
        return Some((Kind::Invalid(Fault::ShortArrow), 2));
    }
    // A leaf's dot may touch a comment.
    let element_wise =
        rest.starts_with('.') && !["./*", ".//"].iter().any(|start| rest.starts_with(start));
    let dot = usize::from(element_wise);
    let operator = Sign::SPELLINGS.iter().find(|(text, _)| rest[dot..].starts_with(text));
    let operator = operator
        .map(|&(text, sign)| (Kind::Operator(Operator { sign, element_wise }), dot + text.len()));
    operator.or_else(|| {
        MARKS
            .iter()
            .find(|mark| rest.starts_with(**mark))
            .map(|mark| (Kind::Mark(mark), mark.len()))
    })
}

fn stray(rest: &str) -> (Kind, usize) {
    let character = rest.chars().next().unwrap_or_default();
    let fault = match character {
        '\u{2018}'..='\u{201f}' | '«' | '»' | '´' | '`' | '′' | '″' => {
            Fault::TypographicQuote
        }
        '\u{2010}'..='\u{2015}' | '−' | '→' | '⟶' => Fault::TypographicDash,
        _ => Fault::Character,
    };
    (Kind::Invalid(fault), character.len_utf8())
}
