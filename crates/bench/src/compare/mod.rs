//! The papers' comparisons, on whatever backends the machine has.
//!
//! A comparison is a file in `papers/` and a line in its list. It enters contenders in a [`Bench`], which
//! checks that they agree and then times them, and it returns [`Table`]s. Those are plain data, which
//! `render/` turns into Markdown, CSV and SVG.

#[cfg(feature = "gpu")]
mod assembled;
mod contest;
mod machine;
mod papers;
mod render;
mod statistics;
mod table;

use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::Instant;

use graftal_core::diagnostic::Diagnostic;
use graftal_core::trace::Timeline;
use graftal_export::{Staged, probe, write_trace};

use contest::Bench;
use papers::{COMPARISONS, Comparison};
use table::Table;

type Result<T> = std::result::Result<T, Diagnostic>;

/// What the command line asks for.
pub struct Request {
    quick: bool,
    out: PathBuf,
    trace: Option<PathBuf>,
    comparisons: Vec<&'static Comparison>,
}

impl Request {
    /// The error is a message about usage.
    pub fn parse(arguments: &[String]) -> std::result::Result<Self, String> {
        let out = crate::repository().join("target/comparisons");
        let mut request = Self { quick: false, out, trace: None, comparisons: Vec::new() };
        let mut arguments = arguments.iter();
        while let Some(argument) = arguments.next() {
            let mut path = || {
                let path = arguments.next().filter(|path| !path.starts_with("--"));
                path.map(PathBuf::from).ok_or(format!("{argument} needs a path"))
            };
            match argument.as_str() {
                "--quick" => request.quick = true,
                "--out" => request.out = path()?,
                "--trace" => request.trace = Some(path()?),
                name => request.comparisons.push(
                    COMPARISONS.iter().find(|known| known.name == name).ok_or_else(|| {
                        let names = Vec::from_iter(COMPARISONS.iter().map(|known| known.name));
                        format!(
                            "`{name}` is no option and none of the tables: {}",
                            names.join(", ")
                        )
                    })?,
                ),
            }
        }
        if request.comparisons.is_empty() {
            request.comparisons.extend(COMPARISONS);
        }
        Ok(request)
    }

    /// Prints and writes each comparison as soon as it is done.
    pub fn run(&self) -> Result<()> {
        std::fs::create_dir_all(&self.out).map_err(|cause| {
            Diagnostic::error(format!("cannot make the folder {}: {cause}", self.out.display()))
                .hint("choose another with --out")
        })?;
        // A long run should not end in vain.
        for path in self.trace.iter().chain([&self.out.join("comparison.md")]) {
            probe(path)?;
        }
        let mut bench = Bench::new(machine::runners(), self.quick);
        bench.timeline = self.trace.as_ref().map(|_| Timeline::default());
        let started = Instant::now();
        for Comparison { name, measure } in &self.comparisons {
            let start = Instant::now();
            let markdown = write(&self.out, name, &measure(&mut bench)?)?;
            // The files have it too, should the pipe be closed.
            _ = writeln!(std::io::stdout(), "{markdown}");
            eprintln!("{name} took {:.0} s", start.elapsed().as_secs_f64());
        }
        if let Some((timeline, path)) = bench.timeline.as_ref().zip(self.trace.as_ref()) {
            write_trace(timeline, path)?;
        }
        eprintln!("wrote {} in {:.0} s", self.out.display(), started.elapsed().as_secs_f64());
        Ok(())
    }
}

/// Replaces no file until all are whole. Returns the Markdown.
fn write(folder: &Path, name: &str, tables: &[Table]) -> Result<String> {
    let markdown = Vec::from_iter(tables.iter().map(render::markdown)).join("\n");
    let mut files = vec![(format!("{name}.md"), markdown.clone())];
    for table in tables.iter().filter(|table| !table.rows.is_empty()) {
        files.push((format!("{}.csv", table.id), render::csv(table)));
        let drawn = |chart| (table.file_of(chart), render::svg(table, chart));
        files.extend(table.charts.iter().map(drawn));
    }
    let stage = |(name, text): &(String, String)| {
        Staged::with(&folder.join(name), |mut file| file.write_all(text.as_bytes()))
    };
    let staged = files.iter().map(stage).collect::<Result<Vec<_>>>()?;
    Staged::commit(&staged)?;
    Ok(markdown)
}
