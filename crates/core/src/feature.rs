//! The ids and properties of features, kept in columns that many initial shapes share.

use std::fmt;
use std::sync::Arc;

use rustc_hash::FxHashMap;

/// A feature's property, as its file gave it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Property<'a> {
    Number(f64),
    Bool(bool),
    Text(&'a str),
}

impl fmt::Display for Property<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Number(number) => number.fmt(f),
            Self::Bool(truth) => truth.fmt(f),
            Self::Text(text) => text.fmt(f),
        }
    }
}

/// A row of a [`FeatureTable`], which is cheap to clone. The default has no id and no properties.
#[derive(Clone, Default)]
pub struct Feature {
    table: Option<Arc<FeatureTable>>,
    row: u32,
}

impl Feature {
    #[inline]
    pub fn new(table: Arc<FeatureTable>, row: u32) -> Self {
        Self { table: Some(table), row }
    }

    #[inline]
    pub fn id(&self) -> Option<&str> {
        self.table.as_ref()?.id(self.row)
    }

    /// Sorted by name.
    #[inline]
    pub fn properties(&self) -> impl Iterator<Item = (&str, Property<'_>)> {
        self.table.iter().flat_map(|table| table.properties(self.row))
    }

    /// Whether it has neither an id nor a property.
    pub fn is_empty(&self) -> bool {
        self.id().is_none() && self.properties().next().is_none()
    }
}

impl PartialEq for Feature {
    fn eq(&self, other: &Self) -> bool {
        self.id() == other.id() && self.properties().eq(other.properties())
    }
}

impl fmt::Debug for Feature {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let properties = Vec::from_iter(self.properties());
        f.debug_struct("Feature").field("id", &self.id()).field("properties", &properties).finish()
    }
}

/// The ids and properties of a run of features, a row for each.
///
/// Map data is sparse: a file may know thousands of names, of which a feature has a few. So a row
/// lists the properties that it has, as in a compressed sparse row matrix.
#[derive(Clone, Debug, Default)]
pub struct FeatureTable {
    rows: Vec<Row>,
    entries: Vec<Entry>,
    /// The properties' names, ids and text values, end to end.
    texts: String,
    text_ends: Vec<usize>,
}

/// The number of a text in a table.
type TextIndex = u32;

#[derive(Clone, Copy, Debug)]
struct Row {
    /// [`NO_ID`] if the feature has none.
    id: TextIndex,
    /// Its entries start where those of the row before end.
    entries_end: u32,
}

const NO_ID: TextIndex = TextIndex::MAX;

/// A property's name and value. With the name in each variant, an entry takes 16 bytes and not 24.
#[derive(Clone, Copy, Debug)]
enum Entry {
    Number(TextIndex, f64),
    Bool(TextIndex, bool),
    Text(TextIndex, TextIndex),
}

impl Entry {
    fn name(self) -> TextIndex {
        let (Self::Number(name, _) | Self::Bool(name, _) | Self::Text(name, _)) = self;
        name
    }
}

impl FeatureTable {
    pub fn len(&self) -> usize {
        self.rows.len()
    }

    pub fn is_empty(&self) -> bool {
        self.rows.is_empty()
    }

    #[inline]
    pub fn id(&self, row: u32) -> Option<&str> {
        let id = self.rows[row as usize].id;
        (id != NO_ID).then(|| self.text(id))
    }

    /// Sorted by name.
    #[inline]
    pub fn properties(&self, row: u32) -> impl Iterator<Item = (&str, Property<'_>)> {
        self.entries_of(row).iter().map(|&entry| match entry {
            Entry::Number(name, number) => (self.text(name), Property::Number(number)),
            Entry::Bool(name, truth) => (self.text(name), Property::Bool(truth)),
            Entry::Text(name, text) => (self.text(name), Property::Text(self.text(text))),
        })
    }

    /// The names of the properties that any of these rows has, each once.
    pub fn names_in(&self, rows: &[u32]) -> Vec<&str> {
        let mut is_seen = vec![false; self.text_ends.len()];
        let names = rows.iter().flat_map(|&row| self.entries_of(row)).map(|entry| entry.name());
        let new = names.filter(|&name| !std::mem::replace(&mut is_seen[name as usize], true));
        new.map(|name| self.text(name)).collect()
    }

    #[inline]
    fn entries_of(&self, row: u32) -> &[Entry] {
        let row = row as usize;
        let start = row.checked_sub(1).map_or(0, |before| self.rows[before].entries_end);
        &self.entries[start as usize..self.rows[row].entries_end as usize]
    }

    #[inline]
    fn text(&self, index: TextIndex) -> &str {
        let index = index as usize;
        let start = index.checked_sub(1).map_or(0, |before| self.text_ends[before]);
        &self.texts[start..self.text_ends[index]]
    }

    #[inline]
    fn add_text(&mut self, text: &str) -> TextIndex {
        self.texts.push_str(text);
        self.text_ends.push(self.texts.len());
        self.text_ends.len() as TextIndex - 1
    }
}

/// Fills tables, one after another, in the same buffers.
#[derive(Default)]
pub struct FeatureTableBuilder {
    table: FeatureTable,
    /// Each name is stored once in a table.
    names: FxHashMap<Box<str>, TextIndex>,
}

impl FeatureTableBuilder {
    /// The row that the next feature gets.
    #[inline]
    pub fn next_row(&self) -> u32 {
        self.table.rows.len() as u32
    }

    /// Adds a row. The properties must come sorted by name, and no name twice.
    #[inline]
    pub fn push<'a>(
        &mut self,
        id: Option<&str>,
        properties: impl IntoIterator<Item = (&'a str, Property<'a>)>,
    ) {
        let table = &mut self.table;
        for (name, property) in properties {
            let name = match self.names.get(name) {
                Some(&known) => known,
                None => *self.names.entry(name.into()).or_insert(table.add_text(name)),
            };
            let entry = match property {
                Property::Number(number) => Entry::Number(name, number),
                Property::Bool(truth) => Entry::Bool(name, truth),
                Property::Text(text) => Entry::Text(name, table.add_text(text)),
            };
            table.entries.push(entry);
        }
        let id = id.map_or(NO_ID, |id| table.add_text(id));
        table.rows.push(Row { id, entries_end: table.entries.len() as u32 });
    }

    /// The rows so far, in no more memory than they need. The builder starts anew.
    pub fn finish(&mut self) -> Arc<FeatureTable> {
        let finished = Arc::new(self.table.clone());
        self.clear();
        finished
    }

    pub fn clear(&mut self) {
        let FeatureTable { rows, entries, texts, text_ends } = &mut self.table;
        rows.clear();
        entries.clear();
        texts.clear();
        text_ends.clear();
        self.names.clear();
    }
}
