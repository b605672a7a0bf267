//! Errors and warnings, with their places resolved.

use std::fmt;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use graftal_core::diagnostic::{self, Span};
use graftal_lang::Sources;

/// Why something failed: at least one error, and the warnings that came with it.
///
/// ```
/// # use graftal::Grammar;
/// let error = Grammar::parse("attr height = 3\nLot --> extrude(heigth)").unwrap_err();
/// let diagnostic = &error.diagnostics()[0];
/// assert!(diagnostic.is_error() && diagnostic.message().contains("heigth"));
/// let place = diagnostic.place().unwrap();
/// assert_eq!((place.line(), place.column()), (2, 17));
/// assert_eq!(&place.source()[place.range()], "heigth");
/// ```
#[derive(Clone)]
pub struct Error(Vec<Diagnostic>);

impl Error {
    pub(crate) fn new(diagnostics: Vec<Diagnostic>) -> Self {
        Self(diagnostics)
    }

    /// An error whose span, if it has one, lies in `sources`.
    pub(crate) fn within(error: diagnostic::Diagnostic, sources: &Arc<Sources>) -> Self {
        Self(vec![Diagnostic::within(error, sources)])
    }

    /// An error that points into no grammar.
    pub(crate) fn plain(error: diagnostic::Diagnostic) -> Self {
        Self(vec![Diagnostic::plain(error)])
    }

    /// Everything that was found, in the order of the text.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.0
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let errors = self.0.iter().filter(|diagnostic| diagnostic.is_error());
        f.write_str(&errors.map(Diagnostic::to_string).collect::<Vec<_>>().join("\n"))
    }
}

/// As `Display`, since this is what `unwrap` and `main` show.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for Error {}

/// One error or warning: its cause, its place and what to do about it.
#[derive(Clone, Debug)]
pub struct Diagnostic {
    inner: diagnostic::Diagnostic,
    place: Option<Place>,
}

impl Diagnostic {
    pub(crate) fn within(inner: diagnostic::Diagnostic, sources: &Arc<Sources>) -> Self {
        Self { place: inner.span.map(|span| Place { sources: sources.clone(), span }), inner }
    }

    pub(crate) fn plain(inner: diagnostic::Diagnostic) -> Self {
        Self { inner, place: None }
    }

    /// False for a warning.
    pub fn is_error(&self) -> bool {
        self.inner.is_error()
    }

    /// The cause. For a file other than a grammar, it names the place too.
    pub fn message(&self) -> &str {
        &self.inner.message
    }

    /// What to do about it.
    pub fn hint(&self) -> Option<&str> {
        self.inner.hint.as_deref()
    }

    /// The piece of a grammar that this is about.
    pub fn place(&self) -> Option<&Place> {
        self.place.as_ref()
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(place) = &self.place {
            write!(f, "{place}: ")?;
        }
        f.write_str(self.message())?;
        self.hint().map_or(Ok(()), |hint| write!(f, " ({hint})"))
    }
}

/// A piece of a grammar's text. It displays as `file:line:column`.
#[derive(Clone)]
pub struct Place {
    sources: Arc<Sources>,
    span: Span,
}

impl Place {
    /// The file.
    pub fn path(&self) -> &Path {
        self.sources.file(self.span.file).path()
    }

    /// Counted from 1.
    pub fn line(&self) -> usize {
        self.sources.location(self.span).line
    }

    /// In characters, counted from 1.
    pub fn column(&self) -> usize {
        self.sources.location(self.span).column
    }

    /// The file's whole text, decoded, with lines that end in `\n`.
    pub fn source(&self) -> &str {
        self.sources.file(self.span.file).text()
    }

    /// The piece, in bytes of [`source`](Self::source).
    pub fn range(&self) -> Range<usize> {
        let Span { start, end, .. } = self.span;
        let [start, end] =
            [start, end.max(start)].map(|at| self.source().floor_char_boundary(at as usize));
        start..end
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}:{}", self.path().display(), self.line(), self.column())
    }
}

impl fmt::Debug for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
