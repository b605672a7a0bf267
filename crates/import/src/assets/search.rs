//! The queries of `fileSearch`: wildcards, `$` and a regular expression, or `Name=`, `Ext=`, `Project=`
//! and `Path=` before either. A file must match every term.

use regex_lite::Regex;

/// `files` holds each file's names, its workspace path first. A malformed query matches nothing.
pub fn search(files: &[Vec<String>], query: &str) -> Vec<String> {
    let terms: Option<Vec<Term>> = terms(query).into_iter().map(Term::new).collect();
    let Some(terms) = terms.filter(|terms| !terms.is_empty()) else { return Vec::new() };
    let found = files.iter().filter(|names| terms.iter().all(|term| term.matches(names)));
    found.map(|names| names[0].clone()).collect()
}

/// Parted at spaces outside single quotes.
fn terms(query: &str) -> Vec<String> {
    let mut is_quoted = false;
    let parts = query.split(|letter: char| {
        is_quoted ^= letter == '\'';
        letter.is_whitespace() && !is_quoted
    });
    parts.filter(|part| !part.is_empty()).map(|part| part.replace('\'', "")).collect()
}

/// Picks a part of a workspace path.
type Property = fn(&str) -> &str;

const PROPERTIES: [(&str, Property); 4] = [
    ("Name=", |path| path.rsplit('/').next().unwrap_or_default()),
    ("Ext=", |path| path.rsplit_once('.').unwrap_or_default().1),
    ("Project=", |path| path.split('/').nth(1).unwrap_or_default()),
    ("Path=", |path| path),
];

struct Term {
    property: Option<Property>,
    pattern: Regex,
}

impl Term {
    fn new(text: String) -> Option<Self> {
        let (property, text) = PROPERTIES
            .iter()
            .find_map(|&(name, property)| Some((Some(property), text.strip_prefix(name)?)))
            .unwrap_or((None, &text));
        let wildcards = || {
            regex_lite::escape(&text.replace('\\', "/")).replace(r"\*", ".*").replace(r"\?", ".")
        };
        let pattern = text.strip_prefix('$').map_or_else(wildcards, String::from);
        Some(Self { property, pattern: Regex::new(&format!("^(?:{pattern})$")).ok()? })
    }

    fn matches(&self, names: &[String]) -> bool {
        match self.property {
            Some(property) => self.pattern.is_match(property(&names[0])),
            None => names.iter().any(|name| self.pattern.is_match(name)),
        }
    }
}
