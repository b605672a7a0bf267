//! Standard output and standard error. Either may be a pipe that has been closed.

use std::io::{self, Write};
use std::process::ExitCode;

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};
use graftal::{Diagnostic, Error};

/// A fault that many features share would otherwise bury the rest of the output.
const MAX_WARNINGS_SHOWN: usize = 20;

/// Prints a command's result. A reader that has seen enough and left is no failure.
pub fn print(text: &str) -> ExitCode {
    let mut stdout = io::stdout().lock();
    match stdout.write_all(text.as_bytes()).and_then(|()| stdout.flush()) {
        Err(cause) if cause.kind() != io::ErrorKind::BrokenPipe => {
            show(Group::with_title(
                Level::ERROR.primary_title(format!("cannot print the result: {cause}")),
            ));
            ExitCode::FAILURE
        }
        _ => ExitCode::SUCCESS,
    }
}

/// Shows why a command has failed.
pub fn refuse(error: &Error) -> ExitCode {
    diagnose(error.diagnostics());
    ExitCode::FAILURE
}

/// The same, for a failure of the command's own.
pub fn fail(message: &str, hint: &str) -> ExitCode {
    show(Level::ERROR.primary_title(message).element(Level::HELP.message(hint)));
    ExitCode::FAILURE
}

/// A warning of the command's own.
pub fn remark(message: &str) {
    show(Group::with_title(Level::WARNING.primary_title(message)));
}

/// Shows what rules have printed. Standard output is for results.
pub fn echo(mut lines: impl Iterator<Item = String>) {
    let mut stderr = io::BufWriter::new(io::stderr().lock());
    _ = lines.try_for_each(|line| writeln!(stderr, "{line}"));
}

/// Shows every diagnostic.
pub fn diagnose(diagnostics: &[Diagnostic]) {
    diagnostics.iter().map(describe).for_each(show);
}

/// Shows the first warnings, and counts the others.
pub fn warn(warnings: &[Diagnostic]) {
    let (shown, hidden) = warnings.split_at(warnings.len().min(MAX_WARNINGS_SHOWN));
    diagnose(shown);
    if !hidden.is_empty() {
        let title = Level::WARNING.primary_title(counted(hidden.len() as u64, "more warning"));
        show(title.element(Level::HELP.message("the report of --json lists them all")));
    }
}

fn describe(diagnostic: &Diagnostic) -> Group<'_> {
    let level = if diagnostic.is_error() { Level::ERROR } else { Level::WARNING };
    let excerpt = diagnostic.place().map(|place| {
        // Handing over only the lines concerned keeps many diagnostics in a long file quick.
        let source = place.source();
        let range = place.range();
        let start = source[..range.start].rfind('\n').map_or(0, |end| end + 1);
        let end = source[range.end..].find('\n').map_or(source.len(), |at| range.end + at);
        // A generated file may be one line, of which no screen shows more than this.
        let end = end.min(source.floor_char_boundary(range.end + 1000));
        Snippet::source(&source[start..end])
            .line_start(place.line())
            .path(place.path().to_string_lossy())
            .annotation(AnnotationKind::Primary.span(range.start - start..range.end - start))
    });
    Group::with_title(level.primary_title(diagnostic.message()))
        .elements(excerpt)
        .elements(diagnostic.hint().map(|hint| Level::HELP.message(hint)))
}

fn show(group: Group) {
    // The stream drops the colours unless it is a terminal. If it fails, nobody is left to tell.
    _ = writeln!(anstream::stderr(), "{}\n", Renderer::styled().render(&[group]));
}

/// A count with its noun, such as `1 file` or `1,024 files`.
pub fn counted(count: u64, noun: &str) -> String {
    let mut digits = count.to_string();
    for at in (1..digits.len()).rev().skip(2).step_by(3) {
        digits.insert(at, ',');
    }
    format!("{digits} {noun}{}", if count == 1 { "" } else { "s" })
}
