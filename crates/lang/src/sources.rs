//! The decoded text of the files that a grammar is made of.

use std::path::{Path, PathBuf};

use graftal_core::diagnostic::Span;

/// Files, numbered as [`Span::file`] numbers them.
#[derive(Clone, Debug, Default)]
pub struct Sources {
    files: Vec<Source>,
}

/// One file. Its text has no byte-order mark, and its lines end in `\n`.
#[derive(Clone, Debug)]
pub struct Source {
    path: PathBuf,
    text: String,
    line_starts: Vec<usize>,
}

/// A place as editors count it: lines and characters, both from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Location {
    pub line: usize,
    pub column: usize,
}

impl Sources {
    /// Adds a file and returns its number. Spans refer to [`Source::text`], not to `text`.
    pub fn add(&mut self, path: impl Into<PathBuf>, text: impl AsRef<str>) -> u32 {
        let text = text.as_ref().trim_start_matches('\u{feff}');
        let text = text.replace("\r\n", "\n").replace('\r', "\n");
        let after_newlines = text.match_indices('\n').map(|(at, _)| at + 1);
        let line_starts = std::iter::once(0).chain(after_newlines).collect();
        self.files.push(Source { path: path.into(), text, line_starts });
        self.files.len() as u32 - 1
    }

    /// Of all texts together.
    pub fn bytes(&self) -> usize {
        self.files.iter().map(|file| file.text.len()).sum()
    }

    pub fn paths(&self) -> impl Iterator<Item = &Path> {
        self.files.iter().map(Source::path)
    }

    /// The file with a number that [`add`](Self::add) gave.
    pub fn file(&self, file: u32) -> &Source {
        &self.files[file as usize]
    }

    /// Where `span` starts.
    pub fn location(&self, span: Span) -> Location {
        self.file(span.file).location(span.start)
    }
}

impl Source {
    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    /// The place of the byte at `offset`.
    pub fn location(&self, offset: u32) -> Location {
        let offset = self.text.floor_char_boundary(offset as usize);
        let line = self.line_starts.partition_point(|&start| start <= offset);
        let column = self.text[self.line_starts[line - 1]..offset].chars().count() + 1;
        Location { line, column }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_line_end_counts_once_and_columns_count_characters() {
        let mut sources = Sources::default();
        let file = sources.add("a.cga", "\u{feff}a\r\nb\rc\nää!");
        let source = sources.file(file);
        assert_eq!(source.text(), "a\nb\nc\nää!");
        assert_eq!(source.location(0), Location { line: 1, column: 1 });
        assert_eq!(source.location(4), Location { line: 3, column: 1 });
        assert_eq!(source.location(10), Location { line: 4, column: 3 });
    }
}
