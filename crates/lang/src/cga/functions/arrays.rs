//! Functions on arrays.

use std::cmp::Ordering;

use graftal_core::fault::MAX_ITEMS;
use graftal_core::graph::Type::{Bool, Float, Floats, Text};
use graftal_core::graph::{Expr, Type, UnaryOp, Value};

use super::host::{count, number, plain, position, pure, text};
use super::table::{self, dimensions};
use super::{Function, strings};
use crate::cga::compile::{Arguments, Typed};

pub const FUNCTIONS: &[Function] = &[
    Function::new("size", &["array"], |given| measure(given, |[rows, columns]| rows * columns)),
    Function::new("nRows", &["array"], |given| measure(given, |[rows, _]| rows)),
    Function::new("nColumns", &["array"], |given| measure(given, |[_, columns]| columns)),
    Function::new("floatArray", &["", "values"], |given| convert(given, Float)),
    Function::new("boolArray", &["", "values"], |given| convert(given, Bool)),
    Function::new("stringArray", &["", "values"], |given| convert(given, Text)),
    Function::new("sum", &["array"], |given| {
        let array = given.array();
        pure("sum", vec![array], Float, |array| {
            array[0].items().iter().fold(0.0, |sum, item| sum + number(item)).into()
        })
    }),
    Function::new("findFirst", &["within, value", "array, value, epsilon"], find_first),
    Function::new("index", &["array, value"], find_first),
    Function::new("transpose", &["array"], |given| {
        let array = given.array();
        let Some(ty) = array.ty else { return Typed::unknown() };
        pure("transpose", vec![array], ty, move |array| {
            let [rows, columns] = dimensions(&array[0]);
            let items = array[0].items();
            let turned = (0..items.len()).map(|at| items[at % rows * columns + at / rows].clone());
            Value::array(ty, turned.collect(), rows)
        })
    }),
    Function::new("sortIndices", &["array"], |given| {
        pure("sortIndices", vec![given.array()], Floats, |array| {
            let items = array[0].items();
            let columns = dimensions(&array[0])[1];
            let mut places: Vec<usize> = (0..items.len()).collect();
            for row in places.chunks_mut(columns.max(1)) {
                row.sort_by(|&a, &b| compare(&items[a], &items[b]));
            }
            Value::array(Floats, places.into_iter().map(count).collect(), columns)
        })
    }),
    Function::new("setElems", &["array, indices, values", "array, rows, columns, values"], set),
    Function::new("isNull", &["value"], |given| {
        let value = given.any();
        let is_null = |value: &Value| -> Value {
            (text(value) == "\u{e000}" || value.ty() == Float && number(value).is_nan()).into()
        };
        match value.ty {
            Some(Float) => Typed::bool(Expr::unary(UnaryOp::IsNan, value.expr)),
            Some(ty) if ty.is_array() => pure("isNull", vec![value], Type::Bools, move |array| {
                table::zipped(Bool, &array[0], &array[0], |item, _| is_null(item))
            }),
            _ => pure("isNull", vec![value], Bool, move |value| is_null(&value[0])),
        }
    }),
    Function::new("listToArray", &["list"], |given| {
        plain(given, &[Text], Type::Texts, |list| {
            table::list(Text, super::lists::items(&list[0]).map(Value::from))
        })
    }),
    Function::new("listFromArray", &["array"], |given| {
        let join = |array: &[Value]| super::lists::join(array[0].items());
        pure("listFromArray", vec![given.array()], Text, join)
    }),
];

fn compare(a: &Value, b: &Value) -> Ordering {
    if a.ty() == Text { text(a).cmp(text(b)) } else { number(a).total_cmp(&number(b)) }
}

fn measure(given: &mut Arguments, of: fn([usize; 2]) -> usize) -> Typed {
    let array = given.array();
    pure(given.name(), vec![array], Float, move |array| count(of(dimensions(&array[0]))))
}

fn convert(given: &mut Arguments, to: Type) -> Typed {
    if given.rest().is_empty() {
        return Typed::new(Expr::Const(to.array().zero()), to.array());
    }
    table::mapped(UnaryOp::Convert(to), given.any(), to)
}

/// In an array or in a string.
fn find_first(given: &mut Arguments) -> Typed {
    let span = given.rest()[0].span;
    let within = given.any();
    let value = match within.ty {
        Some(ty) => Typed::new(given.of(ty.item()), ty.item()),
        None => given.any(),
    };
    if within.ty.is_some_and(|ty| !ty.is_array()) {
        given.compiler.require(&within, Text, span);
    }
    let epsilon = Typed::float(given.optional_float().unwrap_or(0.0.into()));
    pure(given.name(), vec![within, value, epsilon], Float, |given| {
        let within = &given[0];
        let value = &given[1];
        let epsilon = number(&given[2]);
        let is_near = |item: &Value| (number(item) - number(value)).abs() <= epsilon;
        let matches = |item: &Value| item == value || item.ty() == Float && is_near(item);
        match within {
            Value::Text(within) => strings::place(within, within.find(text(value))),
            _ => position(within.items().iter().position(matches)),
        }
    })
}

fn set(given: &mut Arguments) -> Typed {
    let mut parts = vec![given.array()];
    while let [next, more @ ..] = given.rest() {
        let part = given.any();
        match (part.ty, parts[0].ty) {
            (Some(ty), Some(array)) if more.is_empty() && ty.item() != array.item() => {
                given.compiler.require(&part, array.item(), next.span);
            }
            (Some(ty), _) if !more.is_empty() && ty.item() == Text => {
                given.compiler.require(&part, Float, next.span);
            }
            _ => {}
        }
        parts.push(part);
    }
    let Some(ty) = parts[0].ty else { return Typed::unknown() };
    pure("setElems", parts, ty, move |parts| {
        let array = &parts[0];
        let last = parts.len() - 1;
        let mut items = array.items().to_vec();
        let places = table::places(array, &parts[1..last]).0;
        if places.len() > MAX_ITEMS {
            return table::list(ty, std::iter::repeat(ty.item().zero()));
        }
        for (place, value) in places.into_iter().zip(parts[last].items().iter().cycle()) {
            if let Some(place) = place {
                items[place] = value.clone();
            }
        }
        Value::array(ty, items, dimensions(array)[1])
    })
}
