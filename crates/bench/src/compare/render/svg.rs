//! Charts. Times span decades, so values are dots and curves on a logarithmic scale, never bars.

use std::fmt::Write;

use super::super::table::{Against, Cell, Chart, Table};
use super::shown;

const WIDTH: f64 = 760.0;
const MARGIN: f64 = 16.0;
const LINE: f64 = 17.0;
/// About the width of a letter, since the viewer chooses the font.
const LETTER: f64 = 6.8;
const CURVES_HEIGHT: f64 = 240.0;

/// Okabe and Ito's colours, which colour-blind readers tell apart.
const COLORS: [&str; 7] =
    ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000"];
const MARKERS: [&str; 4] = [
    "M-4 0a4 4 0 1 0 8 0a4 4 0 1 0-8 0",
    "M-3.5-3.5h7v7h-7z",
    "M0-4.5L4.5 3.5h-9z",
    "M0-5L5 0L0 5L-5 0z",
];

/// From values to pixels.
struct Scale {
    is_logarithmic: bool,
    /// In rising order. The first and the last are the scale's ends.
    ticks: Vec<f64>,
    pixels: [f64; 2],
}

impl Scale {
    fn new(values: &[f64], is_logarithmic: bool, pixels: [f64; 2]) -> Self {
        let low = values.iter().copied().reduce(f64::min).unwrap_or(1.0);
        let high = values.iter().copied().fold(low, f64::max);
        let round = |factors: &'static [f64]| {
            (-12..16).flat_map(move |power| {
                factors.iter().map(move |factor| factor * 10_f64.powi(power))
            })
        };
        let mut ticks: Vec<f64> = if is_logarithmic {
            round(if high / low > 300.0 { &[1.0] } else { &[1.0, 2.0, 5.0] }).collect()
        } else {
            let step = round(&[1.0, 2.0, 5.0]).find(|step| *step >= ((high - low) / 10.0).max(1.0));
            let step = step.unwrap_or(high);
            (0..13).map(|tick| ((low / step).floor() + f64::from(tick)) * step).collect()
        };
        ticks.drain(..ticks.partition_point(|tick| *tick <= low).saturating_sub(1));
        ticks.truncate((ticks.partition_point(|tick| *tick < high) + 1).max(2));
        Self { is_logarithmic, ticks, pixels }
    }

    fn place(&self, value: f64) -> f64 {
        let warp = |value: f64| if self.is_logarithmic { value.ln() } else { value };
        let [low, high] = [self.ticks[0], self.ticks[self.ticks.len() - 1]].map(warp);
        self.pixels[0] + (self.pixels[1] - self.pixels[0]) * (warp(value) - low) / (high - low)
    }

    fn labels(&self) -> impl Iterator<Item = (f64, String)> {
        let label = |tick: f64| match tick {
            1.0.. => shown(&Cell::Count(tick.round() as u64)),
            _ => (tick as f32).to_string(),
        };
        self.ticks.iter().map(move |&tick| (self.place(tick), label(tick)))
    }
}

/// What a logarithmic scale can show.
fn positive(cell: &Cell) -> Option<f64> {
    cell.value().filter(|value| value.is_finite() && *value > 0.0)
}

fn width_of(text: &str) -> f64 {
    text.chars().count() as f64 * LETTER
}

struct Canvas {
    body: String,
    /// How far down it is filled.
    bottom: f64,
}

impl Canvas {
    fn text(&mut self, [x, y]: [f64; 2], attributes: &str, text: &str) {
        let text = text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
        _ = writeln!(self.body, r#"<text x="{x:.0}" y="{y:.0}" {attributes}>{text}</text>"#);
    }

    fn grid_line(&mut self, [x, y]: [f64; 2], [to_x, to_y]: [f64; 2]) {
        _ = writeln!(
            self.body,
            r##"<path d="M{x:.1} {y:.1}L{to_x:.1} {to_y:.1}" stroke="#ddd"/>"##
        );
    }

    fn marker(&mut self, [x, y]: [f64; 2], series: usize) {
        let shape = MARKERS[series % MARKERS.len()];
        let color = COLORS[series % COLORS.len()];
        _ = writeln!(
            self.body,
            r#"<path transform="translate({x:.1} {y:.1})" d="{shape}" fill="{color}"/>"#
        );
    }

    fn heading(&mut self, table: &Table, chart: &Chart) {
        self.text([MARGIN, self.bottom], r#"font-size="14" font-weight="bold""#, &table.title);
        for line in &table.hardware {
            self.bottom += LINE;
            self.text([MARGIN, self.bottom], r##"fill="#555""##, line);
        }
        let mut x = MARGIN;
        self.bottom += 1.5 * LINE;
        for (series, name) in table.columns[chart.series.clone()].iter().enumerate() {
            if x + width_of(name) > WIDTH - 2.0 * MARGIN {
                x = MARGIN;
                self.bottom += LINE;
            }
            self.marker([x + 5.0, self.bottom - 4.0], series);
            self.text([x + 14.0, self.bottom], "", name);
            x += width_of(name) + 28.0;
        }
        self.bottom += LINE;
    }

    /// Draws the scale under a plot of this height, and moves below it.
    fn horizontal_axis(&mut self, scale: &Scale, height: f64, name: &str) {
        let top = self.bottom;
        let centred = r#"text-anchor="middle""#;
        for (x, label) in scale.labels() {
            self.grid_line([x, top], [x, top + height]);
            self.text([x, top + height + LINE], centred, &label);
        }
        self.bottom += height + 2.0 * LINE;
        self.text([scale.pixels[0].midpoint(scale.pixels[1]), self.bottom], centred, name);
    }

    fn dots(&mut self, table: &Table, chart: &Chart, values: &[f64], named_by: &[usize]) {
        let name = |row: &Vec<Cell>| {
            Vec::from_iter(named_by.iter().map(|&column| shown(&row[column]))).join(", ")
        };
        let left =
            2.0 * MARGIN + table.rows.iter().map(|row| width_of(&name(row))).fold(0.0, f64::max);
        let scale = Scale::new(values, true, [left, WIDTH - 2.0 * MARGIN]);
        // Each series has a lane of its own in a row, so that equal values stay visible.
        let top = self.bottom;
        let lane = 3.5;
        let height = 14.0 + lane * chart.series.len() as f64;
        self.horizontal_axis(&scale, height * table.rows.len() as f64, chart.unit);
        for (index, row) in table.rows.iter().enumerate() {
            let top = top + height * index as f64;
            self.grid_line([MARGIN, top + height], [scale.pixels[1], top + height]);
            self.text([MARGIN, top + height / 2.0 + 4.0], "", &name(row));
            for (series, cell) in row[chart.series.clone()].iter().enumerate() {
                if let Some(value) = positive(cell) {
                    self.marker([scale.place(value), top + 9.0 + lane * series as f64], series);
                }
            }
        }
    }

    fn curves(&mut self, table: &Table, chart: &Chart, values: &[f64], over: usize) {
        self.text([MARGIN, self.bottom + 4.0], "", chart.unit);
        self.bottom += LINE;
        let across = Vec::from_iter(table.rows.iter().filter_map(|row| positive(&row[over])));
        let is_logarithmic = matches!(chart.against, Against::Logarithmic(_));
        let xs = Scale::new(&across, is_logarithmic, [4.0 * MARGIN, WIDTH - 2.0 * MARGIN]);
        let ys = Scale::new(values, true, [self.bottom + CURVES_HEIGHT, self.bottom]);
        for (y, label) in ys.labels() {
            self.grid_line([xs.pixels[0], y], [xs.pixels[1], y]);
            self.text([xs.pixels[0] - 8.0, y + 4.0], r#"text-anchor="end""#, &label);
        }
        self.horizontal_axis(&xs, CURVES_HEIGHT, &table.columns[over]);
        for (series, column) in chart.series.clone().enumerate() {
            let point = |row: &Vec<Cell>| {
                Some([xs.place(positive(&row[over])?), ys.place(positive(&row[column])?)])
            };
            let points = Vec::from_iter(table.rows.iter().filter_map(point));
            let path = String::from_iter(points.iter().map(|[x, y]| format!("{x:.1},{y:.1} ")));
            let color = COLORS[series % COLORS.len()];
            _ = writeln!(self.body, r#"<polyline points="{path}" fill="none" stroke="{color}"/>"#);
            points.into_iter().for_each(|point| self.marker(point, series));
        }
    }
}

pub fn svg(table: &Table, chart: &Chart) -> String {
    let cells = table.rows.iter().flat_map(|row| &row[chart.series.clone()]);
    let values = Vec::from_iter(cells.filter_map(positive));
    let mut canvas = Canvas { body: String::new(), bottom: 1.5 * MARGIN };
    canvas.heading(table, chart);
    match &chart.against {
        Against::Rows(named_by) => canvas.dots(table, chart, &values, named_by),
        Against::Linear(over) | Against::Logarithmic(over) => {
            canvas.curves(table, chart, &values, *over)
        }
    }
    let body = canvas.body;
    let height = (canvas.bottom + MARGIN).ceil();
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{WIDTH}\" height=\"{height}\" \
         viewBox=\"0 0 {WIDTH} {height}\" font-family=\"sans-serif\" font-size=\"12\">\n\
         <rect width=\"100%\" height=\"100%\" fill=\"#fff\"/>\n{body}</svg>\n"
    )
}
