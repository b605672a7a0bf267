//! Timelines of generation.

use std::path::Path;

use graftal_core::trace::{Detail, Timeline};
use graftal_export::{probe, write_trace};

use crate::Error;

/// Does `work`, and writes what ran when to a JSON file that [Perfetto](https://ui.perfetto.dev) opens:
/// phases, the host stage, each thread's execution groups, and a device's launches.
///
/// It records all generators of the process; of two calls at once, the first gets everything. The host
/// waits for each launch in order to time it, so a traced run on a device is slower than another.
/// If `work` fails, nothing is written.
///
/// ```
/// # use graftal::{Generator, Grammar, Options, Shapes};
/// # let folder = tempfile::tempdir().unwrap();
/// # let folder = folder.path();
/// # let grammar = Grammar::parse("Lot --> extrude(9) split(y) { ~3 : Floor. }*")?;
/// # let lots = Shapes::grid([20.0, 10.0], [1, 1])?;
/// let mut generator = Generator::new(&grammar)?;
/// let path = folder.join("timeline.json");
/// let scene = graftal::trace(&path, || generator.generate(&lots, &Options::new()))?;
/// assert_eq!(scene.len(), 3);
/// assert!(std::fs::read_to_string(path).unwrap().contains("traceEvents"));
/// # Ok::<(), graftal::Error>(())
/// ```
pub fn trace<T>(
    path: impl AsRef<Path>,
    work: impl FnOnce() -> Result<T, Error>,
) -> Result<T, Error> {
    // A long run should not end in vain.
    probe(path.as_ref()).map_err(Error::plain)?;
    let mut timeline = Timeline::default();
    let result = timeline.record(Detail::Launches, work)?;
    write_trace(&timeline, path.as_ref()).map_err(Error::plain)?;
    Ok(result)
}
