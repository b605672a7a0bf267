//! A table as Markdown, as CSV, and as charts.

mod svg;

pub use svg::svg;

use super::table::{Cell, Table};

/// For people: three significant digits, and thousands set apart.
fn shown(cell: &Cell) -> String {
    match *cell {
        Cell::Text(ref text) => text.clone(),
        Cell::Count(count) => {
            let digits = Vec::from_iter(count.to_string().chars());
            Vec::from_iter(digits.rchunks(3).rev().map(String::from_iter)).join(",")
        }
        Cell::Number(0.0) => "0".into(),
        Cell::Number(number) => {
            let decimals = (2.0 - number.abs().log10().floor()).clamp(0.0, 4.0) as usize;
            format!("{number:.decimals$}")
        }
        Cell::Probability(..0.001) => "< 0.001".into(),
        Cell::Probability(p) => format!("{p:.3}"),
        Cell::Empty => String::new(),
    }
}

pub fn markdown(table: &Table) -> String {
    let Table { title, hardware, note, columns, rows, charts, .. } = table;
    let mut text = format!("### {title}\n\nHardware: {}.\n\n{note}\n", hardware.join("; "));
    if rows.is_empty() {
        return text;
    }
    let line = |cells: Vec<String>| {
        let cells = Vec::from_iter(cells.iter().map(|cell| cell.replace('|', "\\|")));
        format!("| {} |\n", cells.join(" | "))
    };
    let rule = |cell: &Cell| if matches!(cell, Cell::Text(_)) { "---|" } else { "--:|" };
    text +=
        &format!("\n{}|{}\n", line(columns.clone()), String::from_iter(rows[0].iter().map(rule)));
    text.extend(rows.iter().map(|row| line(row.iter().map(shown).collect())));
    text.extend(
        charts.iter().map(|chart| format!("\n![{}]({})\n", chart.unit, table.file_of(chart))),
    );
    text
}

/// RFC 4180, with every digit. Each row names the hardware, so that files can be joined.
pub fn csv(table: &Table) -> String {
    let quoted = |text: &str| {
        if text.contains([',', '"', '\n', '\r']) {
            format!("\"{}\"", text.replace('"', "\"\""))
        } else {
            text.into()
        }
    };
    let field = |cell: &Cell| match cell {
        Cell::Text(text) => quoted(text),
        _ => cell.value().map(|value| value.to_string()).unwrap_or_default(),
    };
    let line =
        |fields: Vec<String>, last: &str| format!("{},{}\r\n", fields.join(","), quoted(last));
    let hardware = table.hardware.join("; ");
    let mut text = line(table.columns.iter().map(|name| quoted(name)).collect(), "hardware");
    text.extend(table.rows.iter().map(|row| line(row.iter().map(field).collect(), &hardware)));
    text
}

#[cfg(test)]
mod tests {
    use super::super::table::Against;
    use super::*;

    fn example() -> Table {
        let mut table = Table {
            id: "example".into(),
            title: "Walls & <roofs>".into(),
            hardware: vec!["A \"B\", a software device".into()],
            note: "Note.".into(),
            ..Table::default()
        };
        table.add_columns(["scene", "terminals", "time, ms", "p"]);
        let rows = [("a|b", 1_234_567, 1.0, 0.0004), ("c", 12, 10.0, 0.25), ("d", 0, 100.0, 1.0)];
        for (name, count, time, p) in rows {
            table.add_row(
                [name.into(), Cell::Count(count)],
                [Cell::Number(time), Cell::Probability(p)],
            );
        }
        table.chart_times(Against::Rows(vec![0]), 2..3);
        table
    }

    #[test]
    fn markdown_rounds_and_escapes() {
        let expected = r#"### Walls & <roofs>

Hardware: A "B", a software device.

Note.

| scene | terminals | time, ms | p |
|---|--:|--:|--:|
| a\|b | 1,234,567 | 1.00 | < 0.001 |
| c | 12 | 10.0 | 0.250 |
| d | 0 | 100 | 1.000 |

![milliseconds](example-times.svg)
"#;
        assert_eq!(markdown(&example()), expected);
    }

    #[test]
    fn csv_quotes_and_keeps_every_digit() {
        let expected = "scene,terminals,\"time, ms\",p,hardware\r\n\
                        a|b,1234567,1,0.0004,\"A \"\"B\"\", a software device\"\r\n";
        assert!(csv(&example()).starts_with(expected), "{}", csv(&example()));
    }

    #[test]
    fn a_chart_names_the_hardware_and_sets_equal_ratios_equally_far_apart() {
        let mut table = example();
        table.add_row(["none".into(), Cell::Empty], [Cell::Number(0.0), Cell::Empty]);
        let text = svg(&table, &table.charts[0]);
        assert!(text.contains("Walls &amp; &lt;roofs&gt;") && text.contains("a software device"));
        let place = |rest: &str| rest.split(' ').next().unwrap().parse::<f64>().unwrap();
        // The first marker is the legend's.
        let [a, b, c] = Vec::from_iter(text.split("translate(").skip(2).map(place))[..] else {
            panic!("{text}")
        };
        assert!(a < b && (b - a - (c - b)).abs() < 0.2, "{a} {b} {c}");
    }
}
