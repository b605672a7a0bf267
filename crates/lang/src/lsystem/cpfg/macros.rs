//! Macros are replaced as text. One that is a plain number leaves its mark on that text, so that it
//! can become an attr wherever an expression reads it.

use std::rc::Rc;

use graftal_core::diagnostic::{Diagnostic, Span};
use rustc_hash::FxHashMap;

use crate::lsystem::Result;
use crate::lsystem::syntax::{Cursor, Define, Glyph, Node, span_of, text_of, trimmed};

const MAX_DEPTH: usize = 100;
/// The characters that all replacements together may make.
const MAX_TEXT: usize = 4 << 20;

struct Macro {
    parameters: Option<Vec<String>>,
    body: Vec<Glyph>,
}

#[derive(Default)]
pub(super) struct Macros {
    known: FxHashMap<String, Rc<Macro>>,
    pub numbers: Vec<Define>,
    /// The macros that are being replaced, which stand for themselves meanwhile.
    active: Vec<String>,
    depth: usize,
    made: usize,
}

/// Takes a name, a number, a quoted text or one other character.
fn token<'a>(text: &mut &'a [Glyph]) -> Option<&'a [Glyph]> {
    let in_name = |ch: char| ch.is_ascii_alphanumeric() || ch == '_';
    let (first, rest) = text.split_first()?;
    let run =
        |holds: &dyn Fn(char) -> bool| rest.iter().take_while(|glyph| holds(glyph.ch)).count();
    let more = match first.ch {
        '"' => (run(&|ch| ch != '"') + 1).min(rest.len()),
        '0'..='9' => run(&|ch| in_name(ch) || ch == '.'),
        ch if in_name(ch) => run(&in_name),
        _ => 0,
    };
    text.split_off(..=more)
}

/// Takes the arguments in parentheses, if they come next.
fn arguments<'a>(text: &mut &'a [Glyph]) -> Option<Vec<&'a [Glyph]>> {
    let open = text
        .iter()
        .position(|glyph| !glyph.ch.is_whitespace())
        .filter(|&open| text[open].ch == '(')?;
    let mut arguments = Vec::new();
    let mut start = open + 1;
    let mut depth = 0;
    for index in open + 1..text.len() {
        match (text[index].ch, depth) {
            (end @ (',' | ')'), 0) => {
                arguments.push(trimmed(&text[start..index]));
                start = index + 1;
                if end == ')' {
                    *text = &text[start..];
                    return Some(if matches!(arguments[..], [[]]) {
                        Vec::new()
                    } else {
                        arguments
                    });
                }
            }
            ('(', _) => depth += 1,
            (')', _) => depth -= 1,
            _ => {}
        }
    }
    None
}

impl Macros {
    pub fn has(&self, name: &str) -> bool {
        self.known.contains_key(name)
    }

    pub fn forget(&mut self, name: &str) {
        self.known.remove(name);
    }

    /// The cursor stands after `#define`.
    pub fn define(&mut self, cursor: Cursor) -> Result<()> {
        let name = cursor.clone().name().ok_or_else(|| cursor.expected("a name"))?;
        let mut body = &cursor.rest[name.chars().count()..];
        let parameters =
            body.first().is_some_and(|next| next.ch == '(').then(|| arguments(&mut body));
        let parameters = parameters.flatten().map(|names| names.into_iter().map(text_of).collect());
        let mut body = trimmed(body).to_vec();
        let number = text_of(&body).parse().ok().filter(|number: &f32| number.is_finite());
        if let Some(earlier) = self.numbers.iter_mut().find(|known| known.name == name) {
            earlier.settable = false;
        } else if let (Some(number), Some(span), None) = (number, span_of(&body), &parameters) {
            body.iter_mut().for_each(|glyph| glyph.define = Some(self.numbers.len()));
            self.numbers.push(Define {
                name: name.clone(),
                value: Node::number(number, span),
                settable: true,
            });
        }
        self.known.insert(name, Rc::new(Macro { parameters, body }));
        Ok(())
    }

    pub fn expand(&mut self, mut text: &[Glyph]) -> Result<Vec<Glyph>> {
        let mut expanded = Vec::new();
        while let Some(token) = token(&mut text) {
            let name = text_of(token);
            let span = token[0].span.to(token[token.len() - 1].span);
            let known = self.known.get(&name).filter(|_| !self.active.contains(&name)).cloned();
            let given = known.as_ref().and_then(|known| match known.parameters {
                Some(_) => arguments(&mut text),
                None => Some(Vec::new()),
            });
            match known.zip(given) {
                Some((known, given)) => expanded.extend(self.replace(name, &known, &given, span)?),
                None => expanded.extend(token),
            }
        }
        Ok(expanded)
    }

    fn replace(
        &mut self,
        name: String,
        known: &Macro,
        given: &[&[Glyph]],
        span: Span,
    ) -> Result<Vec<Glyph>> {
        let parameters = known.parameters.as_deref().unwrap_or_default();
        if parameters.len() != given.len() {
            return Err(Diagnostic::error(format!(
                "`{name}` takes {} arguments, not {}",
                parameters.len(),
                given.len()
            ))
            .at(span)
            .hint("compare this with its `#define`"));
        }
        let too_large = || {
            Diagnostic::error(format!(
                "`{name}` takes macros past {MAX_DEPTH} levels or {} MiB of text",
                MAX_TEXT >> 20
            ))
            .at(span)
            .hint("use fewer macros inside one another")
        };
        self.depth += 1;
        if self.depth > MAX_DEPTH {
            return Err(too_large());
        }
        let given = given.iter().map(|text| self.expand(text)).collect::<Result<Vec<_>>>()?;
        let mut body = known.body.as_slice();
        let mut text = Vec::new();
        while let Some(token) = token(&mut body) {
            match parameters.iter().position(|parameter| *parameter == text_of(token)) {
                Some(index) => text.extend(&given[index]),
                None => text.extend(token.iter().map(|&glyph| Glyph { span, ..glyph })),
            }
            if self.made + text.len() > MAX_TEXT {
                return Err(too_large());
            }
        }
        self.made += text.len();
        self.active.push(name);
        let expanded = self.expand(&text);
        self.active.pop();
        self.depth -= 1;
        expanded
    }

    /// The condition of an `#if`, in which names that are no macros are 0. The numbers that it reads
    /// can no longer be set.
    pub fn expand_condition(&mut self, mut text: &[Glyph]) -> Result<Vec<Glyph>> {
        let digit =
            |holds: bool, token: &[Glyph]| Glyph { ch: if holds { '1' } else { '0' }, ..token[0] };
        let mut asked = Vec::new();
        while let Some(word) = token(&mut text) {
            if text_of(word) == "defined" {
                let name =
                    arguments(&mut text).and_then(|names| names.first().copied()).or_else(|| {
                        text = trimmed(text);
                        token(&mut text)
                    });
                asked.push(digit(self.has(&text_of(name.unwrap_or_default())), word));
            } else {
                asked.extend(word);
            }
        }
        let expanded = self.expand(&asked)?;
        let mut text = expanded.as_slice();
        let mut condition = Vec::new();
        while let Some(word) = token(&mut text) {
            word[0].define.into_iter().for_each(|define| self.numbers[define].settable = false);
            if word[0].ch.is_ascii_alphabetic() || word[0].ch == '_' {
                condition.push(digit(false, word));
            } else {
                condition.extend(word.iter().map(|&glyph| Glyph { define: None, ..glyph }));
            }
        }
        Ok(condition)
    }
}
