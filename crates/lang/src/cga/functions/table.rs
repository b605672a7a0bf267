//! Arrays as tables of rows and columns. A list is one row.

use graftal_core::fault::MAX_ITEMS;
use graftal_core::graph::{Type, UnaryOp, Value};

use super::host::{index, pure};
use crate::cga::compile::Typed;

/// No array is made longer than this, which is enough for it to be refused.
const TOO_MANY: usize = MAX_ITEMS + 1;

pub fn list(ty: Type, items: impl IntoIterator<Item = Value>) -> Value {
    let items: Vec<Value> = items.into_iter().take(TOO_MANY).collect();
    let columns = items.len();
    Value::array(ty, items, columns)
}

/// Rows and columns. A single value has one of each.
pub fn dimensions(value: &Value) -> [usize; 2] {
    match value {
        Value::Array(array) if array.items.is_empty() => [0, 0],
        Value::Array(array) => [array.items.len() / array.columns, array.columns],
        _ => [1, 1],
    }
}

pub fn rows(value: &Value) -> impl Iterator<Item = &[Value]> {
    value.items().chunks(dimensions(value)[1].max(1))
}

/// Short rows are filled with the type's zero.
pub fn from_rows(ty: Type, rows: Vec<Vec<Value>>) -> Value {
    let columns = rows.iter().map(Vec::len).max().unwrap_or(0);
    let filled =
        |row: Vec<Value>| row.into_iter().chain(std::iter::repeat(ty.item().zero())).take(columns);
    let items = rows.into_iter().flat_map(filled).take(TOO_MANY);
    Value::array(ty, items.collect(), columns)
}

/// Sets `parts` side by side, in bands of the given lengths, one below another.
pub fn assemble(ty: Type, mut parts: &[Value], lengths: &[usize]) -> Value {
    if parts.iter().map(|part| part.items().len()).sum::<usize>() > MAX_ITEMS {
        return list(ty, parts.iter().flat_map(Value::items).cloned());
    }
    let mut all: Vec<Vec<Value>> = Vec::new();
    for &length in lengths {
        let top = all.len();
        for part in parts.split_off(..length).unwrap_or_default() {
            all.resize(all.len().max(top + dimensions(part)[0]), Vec::new());
            for (row, items) in all[top..].iter_mut().zip(rows(part)) {
                row.extend_from_slice(items);
            }
        }
    }
    from_rows(ty, all)
}

/// The items that one or two indices select, where they exist, and the columns that they form.
pub fn places(array: &Value, indices: &[Value]) -> (Vec<Option<usize>>, usize) {
    let chosen = |indices: &Value, end: usize| -> Vec<Option<usize>> {
        let each = indices.items().iter().enumerate().filter_map(|(place, item)| match item {
            Value::Bool(wanted) => wanted.then_some(Some(place)),
            _ => Some(index(item)),
        });
        each.map(|place| place.filter(|&place| place < end)).collect()
    };
    if let [down, across] = indices {
        let [height, width] = dimensions(array);
        let down = chosen(down, height);
        let across = chosen(across, width);
        let in_row = |&row: &Option<usize>| across.iter().map(move |&at| Some(row? * width + at?));
        return (down.iter().flat_map(in_row).take(TOO_MANY).collect(), across.len());
    }
    let places = chosen(&indices[0], array.items().len());
    let is_logical = indices[0].ty() == Type::Bools;
    let columns = if is_logical { places.len() } else { dimensions(&indices[0])[1] };
    (places, columns)
}

/// Applies `op` to each item of an array.
pub fn mapped(op: UnaryOp, array: Typed, result: Type) -> Typed {
    pure("a function of each item", vec![array], result.array(), move |array| {
        let items = array[0].items().iter().map(|item| op.apply(item));
        Value::array(result, items.collect(), dimensions(&array[0])[1])
    })
}

/// A single value goes with every item. Arrays of different dimensions give an empty one.
pub fn zipped(ty: Type, a: &Value, b: &Value, join: impl Fn(&Value, &Value) -> Value) -> Value {
    let form = dimensions(if a.ty().is_array() { a } else { b });
    if b.ty().is_array() && dimensions(b) != form {
        return ty.array().zero();
    }
    let pairs = a.items().iter().cycle().zip(b.items().iter().cycle()).take(form[0] * form[1]);
    Value::array(ty, pairs.map(|(a, b)| join(a, b)).collect(), form[1])
}
