//! Finds the feature on which a rule failed. Kernels report only the operator, so parts of the input are run again.

use std::time::{Duration, Instant};

use graftal_core::diagnostic::Diagnostic;

use graftal_import::Footprints;

/// After this long the error goes without a name.
const PATIENCE: Duration = Duration::from_secs(3);

/// The input is first tried in this many parts. One without the fault runs to its end, which the whole may never have
/// done: half of a city could take more memory than there is.
const PARTS: usize = 32;

/// Names the first of the shapes at `indices` that gives `error` when it runs alone, if the shapes come from a file.
pub(crate) fn name(
    error: Diagnostic,
    footprints: &Footprints,
    indices: &[usize],
    mut failure: impl FnMut(&[usize]) -> Option<Diagnostic>,
) -> Diagnostic {
    if !error.is_of_one_shape || !footprints.is_from_a_file() {
        return error;
    }

    let started = Instant::now();
    let mut fails =
        |part: &[usize]| started.elapsed() < PATIENCE && failure(part).as_ref() == Some(&error);
    let mut parts = indices.chunks(indices.len().div_ceil(PARTS).max(1));
    let mut suspects = parts.find(|part| fails(part)).unwrap_or_default();
    while suspects.len() > 1 {
        let (front, back) = suspects.split_at(suspects.len() / 2);
        suspects = if fails(front) { front } else { back };
    }
    match suspects.first().filter(|_| fails(suspects)) {
        Some(&index) => {
            Diagnostic { message: format!("{}: {error}", footprints.describe(index)), ..error }
        }
        None => error,
    }
}
