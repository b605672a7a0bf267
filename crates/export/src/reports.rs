//! What rules have said with `report` and `print`, gathered chunk by chunk.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{self, Write};
use std::ops::Range;
use std::sync::Arc;

use graftal_core::graph::Value;
use graftal_core::scene::Chunk;
use serde_json::json;

use crate::features::Listing;

/// All that was reported under one key.
#[derive(Clone, Debug, Default)]
struct Statistic {
    /// A bool counts as 0 or 1.
    numbers: u64,
    sum: f64,
    /// The least and the greatest number.
    range: Option<[f64; 2]>,
    /// How often each string came.
    texts: BTreeMap<Arc<str>, u64>,
}

/// What one initial shape has reported under one key.
#[derive(Clone, Debug)]
struct Row {
    /// The shape's place in the order of files, and in the input.
    rank: u32,
    index: u32,
    key: Arc<str>,
    statistic: Statistic,
}

type Totals = BTreeMap<Arc<str>, Statistic>;

/// A sum of floats depends on its order, so that is the one in which no input shows.
fn add_by_rank(totals: &mut Totals, rows: &[Row]) {
    let mut rows: Vec<&Row> = rows.iter().collect();
    rows.sort_by_key(|row| row.rank);
    for Row { key, statistic, .. } in rows {
        match totals.get_mut(key) {
            Some(total) => total.add(statistic),
            None => totals.entry(key.clone()).or_default().add(statistic),
        }
    }
}

#[derive(Clone, Debug, Default)]
pub struct Reports {
    rows: Vec<Row>,
    /// What [`fold`](Self::fold) has made of the rows of all shapes before the rank `folded`.
    totals: Totals,
    folded: u32,
    /// The rows of chunks that wait to be folded, by their first rank, and with the rank after their last.
    early: BTreeMap<u32, (u32, Vec<Row>)>,
    /// Each with the index of its initial shape. Those of one shape are in their order.
    printed: Vec<(u32, Value)>,
}

/// Through its shortest digits, so that 0.1 stays 0.1.
fn widen(number: f32) -> f64 {
    if number.fract() == 0.0 && number.abs() < 1e7 || !number.is_finite() {
        return number.into();
    }
    zmij::Buffer::new().format(number).parse().unwrap_or(number.into())
}

impl Statistic {
    fn add_numbers(&mut self, count: u64, sum: f64, [least, greatest]: [f64; 2]) {
        self.numbers += count;
        self.sum += sum;
        let [low, high] = self.range.unwrap_or([least, greatest]);
        self.range = Some([low.min(least), high.max(greatest)]);
    }

    fn add_value(&mut self, value: &Value) {
        for item in value.items() {
            if let Value::Text(text) = item {
                *self.texts.entry(text.clone()).or_default() += 1;
            } else {
                let number = widen(item.to_float().get());
                self.add_numbers(1, number, [number; 2]);
            }
        }
    }

    fn add(&mut self, other: &Self) {
        if let Some(range) = other.range {
            self.add_numbers(other.numbers, other.sum, range);
        }
        for (text, count) in &other.texts {
            *self.texts.entry(text.clone()).or_default() += count;
        }
    }

    fn to_json(&self) -> serde_json::Value {
        let mut object = json!({ "count": self.numbers + self.texts.values().sum::<u64>() });
        if let Some([least, greatest]) = self.range {
            object["sum"] = self.sum.into();
            object["mean"] = (self.sum / self.numbers as f64).into();
            object["min"] = least.into();
            object["max"] = greatest.into();
        }
        if !self.texts.is_empty() {
            object["values"] = self.texts.iter().map(|(text, &count)| (&**text, count)).collect();
        }
        object
    }

    fn to_cell(&self) -> String {
        let sum = self.range.map(|_| self.sum.to_string());
        let texts = self.texts.keys().map(|text| &**text);
        sum.as_deref().into_iter().chain(texts).collect::<Vec<_>>().join(";")
    }
}

impl Reports {
    pub fn of(chunk: &Chunk) -> Self {
        let mut reports = Self::default();
        if chunk.scene.notes.is_empty() {
            return reports;
        }
        let mut ranks = vec![0; chunk.indices.len()];
        for (shape, rank) in chunk.shape_order().into_iter().zip(chunk.first_rank..) {
            ranks[shape as usize] = rank;
        }
        for notes in chunk.scene.notes.chunk_by(|a, b| a.initial == b.initial) {
            let shape = notes[0].initial as usize;
            let index = chunk.indices[shape];
            let mut statistics = BTreeMap::<&Arc<str>, Statistic>::new();
            for note in notes {
                match &note.key {
                    Some(key) => statistics.entry(key).or_default().add_value(&note.value),
                    None => reports.printed.push((index, note.value.clone())),
                }
            }
            reports.rows.extend(statistics.into_iter().map(|(key, statistic)| Row {
                rank: ranks[shape],
                index,
                key: key.clone(),
                statistic,
            }));
        }
        reports
    }

    /// Adds those of another chunk, in any order.
    pub fn append(&mut self, mut other: Self) {
        self.rows.append(&mut other.rows);
        self.printed.append(&mut other.printed);
    }

    /// As [`append`](Self::append), but keeps only the totals, which give no CSV. `other` is of the shapes at `ranks`.
    pub fn fold(&mut self, mut other: Self, ranks: Range<u32>) {
        self.printed.append(&mut other.printed);
        self.early.insert(ranks.start, (ranks.end, other.rows));
        while let Some((end, rows)) = self.early.remove(&self.folded) {
            add_by_rank(&mut self.totals, &rows);
            self.folded = end;
        }
    }

    /// In the order of the input's shapes.
    pub fn printed(&self) -> Vec<String> {
        let mut printed: Vec<_> = self.printed.iter().collect();
        printed.sort_by_key(|&&(index, _)| index);
        printed.into_iter().map(|(_, value)| value.to_string()).collect()
    }

    /// An object with each key's statistics.
    pub fn to_json(&self) -> serde_json::Value {
        let mut totals = self.totals.clone();
        add_by_rank(&mut totals, &self.rows);
        totals.iter().map(|(key, total)| (&**key, total.to_json())).collect()
    }

    /// A row for each initial shape in the order of the input, and a column for each key.
    pub(crate) fn write_csv(&self, mut file: impl Write, listing: &dyn Listing) -> io::Result<()> {
        let keys: BTreeSet<&str> = self.rows.iter().map(|row| &*row.key).collect();
        write_row(&mut file, ["shape", "id"].iter().chain(&keys).map(|&key| key.into()))?;

        let mut shapes: Vec<_> = (0..listing.count()).map(|rank| listing.at_rank(rank)).collect();
        shapes.sort_unstable_by_key(|shape| shape.index);
        let mut rows: Vec<&Row> = self.rows.iter().collect();
        rows.sort_by_key(|row| row.index);
        let mut rest = rows.as_slice();
        for shape in shapes {
            let count = rest.iter().take_while(|row| row.index as usize == shape.index).count();
            let own = rest.split_off(..count).unwrap_or_default();
            let cell = |key: &&str| {
                let found = own.binary_search_by(|row| (*row.key).cmp(key));
                found.map(|place| own[place].statistic.to_cell()).unwrap_or_default()
            };
            let names = [shape.index.to_string(), shape.feature.id().unwrap_or_default().into()];
            write_row(&mut file, names.into_iter().chain(keys.iter().map(cell)))?;
        }
        file.flush()
    }
}

fn write_row(file: &mut impl Write, cells: impl Iterator<Item = String>) -> io::Result<()> {
    let quoted = |cell: String| match cell.contains([',', '"', '\n', '\r']) {
        true => format!("\"{}\"", cell.replace('"', "\"\"")),
        false => cell,
    };
    writeln!(file, "{}", cells.map(quoted).collect::<Vec<_>>().join(","))
}
