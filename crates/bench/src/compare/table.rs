//! Results as data.

use std::ops::Range;

#[derive(Clone, Debug, PartialEq)]
pub enum Cell {
    Text(String),
    Count(u64),
    Number(f64),
    /// Shown with a bound where it is tiny.
    Probability(f64),
    Empty,
}

impl Cell {
    pub fn milliseconds(seconds: f64) -> Self {
        Self::Number(seconds * 1e3)
    }

    pub fn megabytes(bytes: u64) -> Self {
        Self::Number(bytes as f64 / 1e6)
    }

    pub fn value(&self) -> Option<f64> {
        match *self {
            Self::Count(count) => Some(count as f64),
            Self::Number(number) | Self::Probability(number) => Some(number),
            Self::Text(_) | Self::Empty => None,
        }
    }
}

impl From<&str> for Cell {
    fn from(text: &str) -> Self {
        Self::Text(text.into())
    }
}

/// What a chart sets its values against.
#[derive(Clone, Debug)]
pub enum Against {
    /// A line of dots for each row, named by these columns.
    Rows(Vec<usize>),
    /// Curves over this column.
    Linear(usize),
    Logarithmic(usize),
}

/// A picture of some columns, on a logarithmic scale.
#[derive(Clone, Debug)]
pub struct Chart {
    /// What the values are, as a part of a file name.
    pub id: &'static str,
    pub unit: &'static str,
    pub against: Against,
    pub series: Range<usize>,
}

#[derive(Clone, Debug, Default)]
pub struct Table {
    /// The stem of its files.
    pub id: String,
    pub title: String,
    /// A line for each processor or device that it ran on.
    pub hardware: Vec<String>,
    /// How to read it, or why it has no rows.
    pub note: String,
    pub columns: Vec<String>,
    pub rows: Vec<Vec<Cell>>,
    pub charts: Vec<Chart>,
}

impl Table {
    /// Adds columns, and returns their places.
    pub fn add_columns<S: Into<String>>(
        &mut self,
        names: impl IntoIterator<Item = S>,
    ) -> Range<usize> {
        let first = self.columns.len();
        self.columns.extend(names.into_iter().map(S::into));
        first..self.columns.len()
    }

    pub fn add_row(
        &mut self,
        first: impl IntoIterator<Item = Cell>,
        rest: impl IntoIterator<Item = Cell>,
    ) {
        let row = Vec::from_iter(first.into_iter().chain(rest));
        assert_eq!(row.len(), self.columns.len(), "a row of {}", self.id);
        self.rows.push(row);
    }

    /// Charts these columns of milliseconds.
    pub fn chart_times(&mut self, against: Against, series: Range<usize>) {
        self.charts.push(Chart { id: "times", unit: "milliseconds", against, series });
    }

    pub fn file_of(&self, chart: &Chart) -> String {
        format!("{}-{}.svg", self.id, chart.id)
    }
}
