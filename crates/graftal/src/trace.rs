//! Timelines of generation.

use std::path::Path;

use graftal_core::trace::{Detail, Timeline};
use graftal_io::write::{probe, write_trace};

use crate::Error;

/// Does `work`, and writes what ran when to a JSON file that [Perfetto](https://ui.perfetto.dev) opens:
/// phases, the host stage, each thread's execution groups, and a device's launches.
///
/// It records all generators of the process; of two calls at once, the first gets everything. The host
/// waits for each launch in order to time it, so a traced run on a device is slower than another.
/// If `work` fails, nothing is written.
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
