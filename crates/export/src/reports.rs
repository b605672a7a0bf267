//! What rules have said with `report`, summed over a scene and over each building.

use std::collections::{BTreeMap, BTreeSet};

use graftal_core::graph::Value;
use graftal_core::scene::{Note, Scene};
use serde_json::json;

/// All that was reported under one key.
#[derive(Default)]
struct Collection<'a> {
    /// A bool counts as 0 or 1.
    numbers: Vec<f64>,
    texts: BTreeMap<&'a str, usize>,
}

impl Collection<'_> {
    fn sum(&self) -> f64 {
        self.numbers.iter().sum()
    }

    fn to_json(&self) -> serde_json::Value {
        let mut object =
            json!({ "count": self.numbers.len() + self.texts.values().sum::<usize>() });
        if !self.numbers.is_empty() {
            object["sum"] = self.sum().into();
            object["mean"] = (self.sum() / self.numbers.len() as f64).into();
            object["min"] = self.numbers.iter().copied().reduce(f64::min).into();
            object["max"] = self.numbers.iter().copied().reduce(f64::max).into();
        }
        if !self.texts.is_empty() {
            object["values"] = json!(self.texts);
        }
        object
    }

    fn to_cell(&self) -> String {
        let sum = (!self.numbers.is_empty()).then(|| self.sum().to_string());
        sum.as_deref().into_iter().chain(self.texts.keys().copied()).collect::<Vec<_>>().join(";")
    }
}

fn collect(notes: &[Note]) -> BTreeMap<&str, Collection<'_>> {
    let mut collections = BTreeMap::<_, Collection>::new();
    for (key, value) in notes.iter().filter_map(|note| Some((note.key.as_deref()?, &note.value))) {
        let collection = collections.entry(key).or_default();
        for item in value.items() {
            match item {
                Value::Text(text) => *collection.texts.entry(text).or_default() += 1,
                // Through its shortest digits, so that 0.1 stays 0.1.
                _ => collection.numbers.extend(item.to_float().get().to_string().parse::<f64>()),
            }
        }
    }
    collections
}

/// An object with each key's statistics.
pub fn to_json(scene: &Scene) -> serde_json::Value {
    collect(&scene.notes).iter().map(|(&key, collection)| (key, collection.to_json())).collect()
}

/// A row for each initial shape, and a column for each key.
pub fn to_csv(scene: &Scene) -> String {
    let keys: BTreeSet<&str> = scene.notes.iter().filter_map(|note| note.key.as_deref()).collect();
    let mut text = row(["shape", "id"].iter().chain(&keys).map(|&key| key.into()));
    let mut notes = scene.notes.as_slice();
    for (shape, index) in scene.shapes.iter().zip(0..) {
        let own;
        (own, notes) = notes.split_at(notes.partition_point(|note| note.initial == index));
        let collections = collect(own);
        let cell = |key| collections.get(key).map(Collection::to_cell).unwrap_or_default();
        let names = [index.to_string(), shape.feature.id().unwrap_or_default().into()];
        text += &row(names.into_iter().chain(keys.iter().map(cell)));
    }
    text
}

fn row(cells: impl Iterator<Item = String>) -> String {
    let quoted = |cell: String| match cell.contains([',', '"', '\n', '\r']) {
        true => format!("\"{}\"", cell.replace('"', "\"\"")),
        false => cell,
    };
    cells.map(quoted).collect::<Vec<_>>().join(",") + "\n"
}
