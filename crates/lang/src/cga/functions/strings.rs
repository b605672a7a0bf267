//! Functions on strings and on the names of files. Positions count characters, from 0.

use graftal_core::fault::MAX_TEXT_BYTES;
use graftal_core::graph::Type::{Float, Text, Texts};
use graftal_core::graph::Value;

use super::host::{count, index, number, plain, position, pure, string, text};
use super::{Function, table};
use crate::cga::compile::{Arguments, Typed};
use crate::cga::unsupported;

pub const FUNCTIONS: &[Function] = &[
    Function::new("len", &["string"], |given| {
        plain(given, &[Text], Float, |given| count(text(&given[0]).chars().count()))
    }),
    Function::new("count", &["string, match"], |given| {
        plain(given, &[Text, Text], Float, |given| count(occurrences(given).count()))
    }),
    Function::new("find", &["string, match, n"], |given| {
        plain(given, &[Text, Text, Float], Float, |given| {
            place(text(&given[0]), index(&given[2]).and_then(|n| occurrences(given).nth(n)))
        })
    }),
    Function::new("findLast", &["string, match"], |given| {
        plain(given, &[Text, Text], Float, |given| {
            place(text(&given[0]), text(&given[0]).rfind(text(&given[1])))
        })
    }),
    Function::new("substring", &["string, start, end"], |given| {
        plain(given, &[Text, Float, Float], Text, |given| {
            let [start, end] = [1, 2].map(|which| number(&given[which]) as usize);
            string(text(&given[0]).chars().take(end).skip(start).collect::<String>())
        })
    }),
    Function::new("replace", &["string, old, new"], |given| {
        plain(given, &[Text; 3], Text, |given| match text(&given[1]) {
            "" => given[0].clone(),
            old => {
                // More would only make a string longer that is refused anyway.
                let new = text(&given[2]);
                let most = MAX_TEXT_BYTES + 1;
                string(text(&given[0]).replacen(old, new, most.div_ceil(new.len().max(1))))
            }
        })
    }),
    Function::new("getPrefix", &["string, match"], |given| {
        plain(given, &[Text; 2], Text, |given| {
            string(text(&given[0]).split_once(text(&given[1])).unwrap_or_default().0)
        })
    }),
    Function::new("getSuffix", &["string, match"], |given| {
        plain(given, &[Text; 2], Text, |given| {
            string(text(&given[0]).rsplit_once(text(&given[1])).unwrap_or_default().1)
        })
    }),
    Function::new("getRange", &["string, left, right"], |given| {
        plain(given, &[Text; 3], Text, |given| {
            let rest = text(&given[0]).split_once(text(&given[1])).unwrap_or_default().1;
            string(rest.rsplit_once(text(&given[2])).unwrap_or_default().0)
        })
    }),
    Function::new("splitString", &["string, delimiter"], split),
    Function::new("fileName", &["path"], |given| part(given, name)),
    Function::new("fileDirectory", &["path"], |given| {
        part(given, |path| &path[..path.len() - name(path).len()])
    }),
    Function::new("fileBasename", &["path"], |given| {
        part(given, |path| name(path).rsplit_once('.').map_or(name(path), |(base, _)| base))
    }),
    Function::new("fileExtension", &["path"], |given| {
        part(given, |path| name(path).rsplit_once('.').unwrap_or_default().1)
    }),
];

/// Where the second argument starts in the first, in bytes.
fn occurrences(given: &[Value]) -> impl Iterator<Item = usize> {
    let found = text(&given[0]).match_indices(text(&given[1]));
    found.filter(|(_, found)| !found.is_empty()).map(|(at, _)| at)
}

/// The position of the character at a byte.
pub fn place(text: &str, byte: Option<usize>) -> Value {
    position(byte.map(|byte| text[..byte].chars().count()))
}

fn name(path: &str) -> &str {
    path.rsplit_once('/').map_or(path, |(_, name)| name)
}

fn part(given: &mut Arguments, of: fn(&str) -> &str) -> Typed {
    plain(given, &[Text], Text, move |path| string(of(text(&path[0]))))
}

fn split(given: &mut Arguments) -> Typed {
    let arguments = given.typed(&[Text, Text]);
    if arguments[1].constant().is_some_and(|delimiter| text(delimiter).starts_with('$')) {
        given
            .compiler
            .report(unsupported::error("`splitString` at a regular expression", given.span));
    }
    pure("splitString", arguments, Texts, |given| {
        table::list(Text, text(&given[0]).split(text(&given[1])).map(Value::from))
    })
}
