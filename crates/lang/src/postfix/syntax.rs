//! Text to tokens. Braces nest; all else is flat.

use graftal_core::diagnostic::{Diagnostic, Span};

const MAX_NESTING: usize = 200;

pub struct Token<'a> {
    pub kind: Kind<'a>,
    pub span: Span,
}

pub enum Kind<'a> {
    Number(f32),
    Text(&'a str),
    /// `/name`
    Name(&'a str),
    Word(&'a str),
    Block(Vec<Token<'a>>),
}

pub fn parse(text: &str, file: u32) -> Result<Vec<Token<'_>>, Diagnostic> {
    let mut tokens: Vec<Token> = Vec::new();
    let mut rest: &str = text;
    let mut open: Vec<(Vec<Token>, Span)> = Vec::new();
    loop {
        rest = rest.trim_start();
        let Some(first) = rest.chars().next() else { break };
        let length = match first {
            '%' => rest.find('\n').unwrap_or(rest.len()),
            '{' | '}' | '[' | ']' => 1,
            '"' => rest[1..].find(['"', '\n']).map_or(rest.len(), |end| end + 2),
            _ => rest
                .find(|next: char| next.is_whitespace() || "{}[]%\"".contains(next))
                .unwrap_or(rest.len()),
        };
        let start = (text.len() - rest.len()) as u32;
        let piece = &rest[..length];
        let mut span = Span { file, start, end: start + length as u32 };
        rest = &rest[length..];
        let refuse = |message: &str, hint: &str| Diagnostic::error(message).at(span).hint(hint);
        let kind = match first {
            '%' => continue,
            '{' if open.len() == MAX_NESTING => {
                return Err(refuse(
                    &format!("this is nested more than {MAX_NESTING} deep"),
                    "name inner blocks with `def`",
                ));
            }
            '{' => {
                open.push((std::mem::take(&mut tokens), span));
                continue;
            }
            '}' => {
                let (outer, brace) = open
                    .pop()
                    .ok_or_else(|| refuse("this `}` closes nothing", "remove it, or add a `{`"))?;
                span = brace.to(span);
                Kind::Block(std::mem::replace(&mut tokens, outer))
            }
            '"' => Kind::Text(
                piece[1..]
                    .strip_suffix('"')
                    .ok_or_else(|| refuse("this text does not end on its line", "add a `\"`"))?,
            ),
            '“' | '”' | '„' => {
                return Err(refuse(
                    "these are typographic quotes",
                    "write text between straight ones: \"…\"",
                ));
            }
            '−' | '–' => return Err(refuse("this is a typographic dash", "type a plain `-`")),
            '/' if length > 1 => Kind::Name(&piece[1..]),
            _ if piece
                .trim_start_matches(['-', '+', '.'])
                .starts_with(|digit: char| digit.is_ascii_digit()) =>
            {
                let number = piece.parse().ok().filter(|number: &f32| number.is_finite());
                Kind::Number(number.ok_or_else(|| {
                    refuse(
                        &format!("`{piece}` is no number"),
                        "write numbers as 2, -0.5 or 1e3, with a space after them",
                    )
                })?)
            }
            _ => Kind::Word(piece),
        };
        tokens.push(Token { kind, span });
    }
    match open.pop() {
        Some((_, brace)) => {
            Err(Diagnostic::error("this `{` is never closed").at(brace).hint("add a `}`"))
        }
        None => Ok(tokens),
    }
}
