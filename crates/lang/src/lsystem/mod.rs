//! L-systems in three notations: the book's, Fractint's and cpfg's.
//!
//! `book`, `fractint` and `cpfg` each read a file into one [`System`](syntax::System), with the
//! parsers in `syntax`. `compile` makes the graph of that.

mod book;
mod compile;
mod cpfg;
mod folder;
mod fractint;
mod points;
mod syntax;

use std::ffi::OsStr;
use std::path::Path;

use graftal_core::diagnostic::{Diagnostic, Span};
use graftal_core::mesh::Files;

use crate::Sources;
pub use crate::cga::Compiled;
use crate::stack::on_own_stack;
use folder::Folder;
pub use fractint::entries;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dialect {
    /// The notation of *The Algorithmic Beauty of Plants*.
    Book,
    Fractint,
    Cpfg,
}

/// One of the L-systems of a Fractint file.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Entry {
    pub name: String,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Request<'a> {
    /// Picks from a Fractint file.
    pub entry: Option<&'a str>,
    /// Where includes, view files and point files come from. Without it no file is found.
    pub files: Option<&'a dyn Files>,
}

/// A `.lsys` file is in the book's notation. Any other is told by its content.
pub fn detect(file_name: &str, text: &str) -> Dialect {
    let text = text.trim_start_matches('\u{feff}').to_lowercase();
    let starts_a_line = |words: &[&str]| {
        let mut lines = text.split(['\n', '\r']).map(str::trim_start);
        lines.any(|line| words.iter().any(|word| line.starts_with(word)))
    };
    if file_name.to_lowercase().ends_with(".lsys") {
        Dialect::Book
    } else if starts_a_line(&["lsystem:", "derivation length", "endlsystem"])
        || cpfg::other_language(&text).is_some()
    {
        Dialect::Cpfg
    } else if starts_a_line(&["axiom:"]) {
        Dialect::Book
    } else if text.contains("axiom") && !entries(&text).is_empty() {
        Dialect::Fractint
    } else {
        Dialect::Cpfg
    }
}

/// Compiles `file` to an operator graph. Its attrs are `steps`, `angle` and the numeric `#define`s.
pub fn compile(sources: &mut Sources, file: u32, dialect: Dialect, request: &Request) -> Compiled {
    let compiled = on_own_stack(|| {
        let mut report = Report::default();
        let own = sources.file(file).path().to_owned();
        let path = own.parent().unwrap_or(Path::new(""));
        let stem = own.file_stem();
        let mut folder = Folder { sources, files: request.files, path };
        if let (Some(entry), false) = (request.entry, dialect == Dialect::Fractint) {
            report.add(
                Diagnostic::error(format!("there is no entry `{entry}`"))
                    .hint("only Fractint files have entries; leave out --entry"),
            );
        }
        let size = folder.check_size(0).map_err(|error| error.at(Span { file, start: 0, end: 0 }));
        let system = size.and_then(|()| match dialect {
            Dialect::Book => book::read(&mut folder, file, &mut report),
            Dialect::Cpfg => {
                cpfg::read(&mut folder, file, stem.and_then(OsStr::to_str), &mut report)
            }
            Dialect::Fractint => {
                fractint::read(folder.sources.file(file).text(), file, request.entry, &mut report)
            }
        });
        let graph = report.check(system).filter(|_| !report.has_errors()).and_then(|system| {
            let graph = compile::compile(&system, &mut report);
            report.check(graph)
        });
        let graph = graph.filter(|_| !report.has_errors());
        report.0.sort_by_key(|diagnostic| diagnostic.span);
        Compiled { graph, diagnostics: report.0, ..Compiled::default() }
    });
    compiled.unwrap_or_else(|error| Compiled { diagnostics: vec![error], ..Compiled::default() })
}

type Result<T> = std::result::Result<T, Diagnostic>;

/// The diagnostics so far.
#[derive(Default)]
struct Report(Vec<Diagnostic>);

impl Report {
    /// Of each severity. A file with more is most likely no L-system at all.
    const MOST: usize = 50;

    fn add(&mut self, diagnostic: Diagnostic) {
        let alike = self.0.iter().filter(|known| known.severity == diagnostic.severity);
        if alike.count() < Self::MOST && !self.0.contains(&diagnostic) {
            self.0.push(diagnostic);
        }
    }

    /// Adds it unless the same has been said of another place.
    fn add_once(&mut self, diagnostic: Diagnostic) {
        if self.0.iter().all(|known| known.message != diagnostic.message) {
            self.add(diagnostic);
        }
    }

    fn check<T>(&mut self, result: Result<T>) -> Option<T> {
        result.map_err(|error| self.add(error)).ok()
    }

    fn has_errors(&self) -> bool {
        self.0.iter().any(Diagnostic::is_error)
    }
}
