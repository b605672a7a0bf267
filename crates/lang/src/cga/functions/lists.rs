//! String lists: one string in which a semicolon ends each item.

use std::fmt::Display;

use graftal_core::graph::Type::{Float, Text};
use graftal_core::graph::{BinaryOp, Expr, Value};

use super::Function;
use super::host::{count, index, number, plain, position, pure, string, text};
use crate::cga::compile::{Arguments, Typed};

/// A draw from a constant list of up to this many items is made of branches, which kernels can take.
const MAX_BRANCHES: usize = 64;

pub const FUNCTIONS: &[Function] = &[
    Function::new("listSize", &["list"], |given| {
        plain(given, &[Text], Float, |list| count(items(&list[0]).count()))
    }),
    Function::new("listItem", &["list, index"], |given| {
        plain(given, &[Text, Float], Text, |given| {
            string(index(&given[1]).and_then(|at| items(&given[0]).nth(at)).unwrap_or_default())
        })
    }),
    Function::new("listFirst", &["list"], |given| {
        plain(given, &[Text], Text, |list| string(items(&list[0]).next().unwrap_or_default()))
    }),
    Function::new("listLast", &["list"], |given| {
        plain(given, &[Text], Text, |list| string(items(&list[0]).last().unwrap_or_default()))
    }),
    Function::new("listRandom", &["list"], |given| {
        let list = Typed::new(given.of(Text), Text);
        draw(given, list)
    }),
    Function::new("listRange", &["list, start, end"], |given| {
        plain(given, &[Text, Float, Float], Text, |given| {
            let [start, end] = [1, 2].map(|which| number(&given[which]) as usize);
            join(items(&given[0]).take(end).skip(start))
        })
    }),
    Function::new("listIndex", &["list, search"], |given| {
        plain(given, &[Text; 2], Float, |given| position(first_match(given)))
    }),
    Function::new("listCount", &["list, search"], |given| {
        plain(given, &[Text; 2], Float, |given| count(matching(given, true).count()))
    }),
    Function::new("listAdd", &["list, item"], |given| {
        plain(given, &[Text; 2], Text, |given| join(items(&given[0]).chain(items(&given[1]))))
    }),
    Function::new("listClean", &["list"], |given| {
        plain(given, &[Text], Text, |list| join(items(&list[0]).filter(|item| !item.is_empty())))
    }),
    Function::new("listTerminate", &["list"], |given| {
        plain(given, &[Text], Text, |list| join(items(&list[0])))
    }),
    Function::new("listRemove", &["list, search"], |given| {
        plain(given, &[Text; 2], Text, |given| {
            let first = first_match(given);
            let all = items(&given[0]).enumerate();
            join(all.filter(|(at, _)| Some(*at) != first).map(|(_, item)| item))
        })
    }),
    Function::new("listRemoveAll", &["list, search"], |given| {
        plain(given, &[Text; 2], Text, |given| join(matching(given, false)))
    }),
    Function::new("listRetainAll", &["list, search"], |given| {
        plain(given, &[Text; 2], Text, |given| join(matching(given, true)))
    }),
];

pub fn items(list: &Value) -> impl Iterator<Item = &str> {
    text(list).split_terminator(';')
}

pub fn join(items: impl IntoIterator<Item = impl Display>) -> Value {
    string(items.into_iter().map(|item| format!("{item};")).collect::<String>())
}

/// A star at either end of `search` stands for any text.
fn matches(item: &str, search: &str) -> bool {
    match (search.strip_prefix('*'), search.strip_suffix('*')) {
        (Some(_), Some(_)) => item.contains(search.trim_matches('*')),
        (Some(end), None) => item.ends_with(end),
        (None, Some(start)) => item.starts_with(start),
        (None, None) => item == search,
    }
}

fn first_match(given: &[Value]) -> Option<usize> {
    items(&given[0]).position(|item| matches(item, text(&given[1])))
}

fn matching(given: &[Value], wanted: bool) -> impl Iterator<Item = &str> {
    items(&given[0]).filter(move |item| matches(item, text(&given[1])) == wanted)
}

/// A random item of `list`, or the empty string if it has none.
pub fn draw(given: &mut Arguments, list: Typed) -> Typed {
    let draw = Expr::Random(given.compiler.site());
    if let Some(all) = list.constant().map(|list| items(list).collect::<Vec<_>>())
        && all.len() <= MAX_BRANCHES
    {
        let place = Expr::binary(BinaryOp::Multiply, draw, (all.len() as f32).into());
        return Typed::new(branches(&all, 0, &place), Text);
    }
    pure(given.name(), vec![list, Typed::float(draw)], Text, |given| {
        let size = items(&given[0]).count();
        let place = ((number(&given[1]) * size as f32) as usize).min(size.saturating_sub(1));
        string(items(&given[0]).nth(place).unwrap_or_default())
    })
}

/// The item at `place`, of those that are numbered from `first`.
fn branches(items: &[&str], first: usize, place: &Expr) -> Expr {
    if items.len() < 2 {
        return items.first().copied().unwrap_or_default().into();
    }
    let (low, high) = items.split_at(items.len() / 2);
    let middle = first + low.len();
    let is_low = Expr::binary(BinaryOp::Less, place.clone(), (middle as f32).into());
    Expr::select(is_low, branches(low, first, place), branches(high, middle, place))
}
