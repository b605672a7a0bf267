//! A timeline in Chrome's JSON trace format, which Perfetto opens.

use std::cmp::Reverse;
use std::io::{self, BufWriter, Write};
use std::path::Path;
use std::time::Duration;

use graftal_core::diagnostic::Diagnostic;
use graftal_core::trace::{Event, Timeline, Track};
use serde_json::json;

use super::Staged;

pub fn write_trace(timeline: &Timeline, path: &Path) -> Result<(), Diagnostic> {
    Staged::commit(&[Staged::with(path, |file| print(timeline, BufWriter::new(file)))?])
}

fn print(timeline: &Timeline, mut out: impl Write) -> io::Result<()> {
    // An event ends after those inside it, and viewers want it before them.
    let mut events: Vec<&Event> = timeline.events.iter().collect();
    events.sort_by_key(|event| (event.start, Reverse(event.duration)));
    let microseconds = |duration: Duration| duration.as_nanos() as f64 / 1e3;

    let name = match timeline.left_out {
        0 => "Graftal".into(),
        more => format!("Graftal (the last {more} events are left out)"),
    };
    let process = json!({ "ph": "M", "name": "process_name", "pid": 1, "args": { "name": name } });
    write!(out, "{{\"displayTimeUnit\":\"ms\",\"traceEvents\":[\n{process}")?;
    let mut tracks: Vec<&Track> = Vec::new();
    for Event { activity, name, track, start, duration, count } in &events {
        let known = tracks.iter().position(|known| *known == track);
        let tid = 1 + known.unwrap_or(tracks.len());
        if known.is_none() {
            tracks.push(track);
            let args = json!({ "name": match track {
                Track::Thread(number) => format!("thread {number}"),
                Track::Device(device) => format!("{device} (timed by the host, round trips included)"),
            }});
            let thread =
                json!({ "ph": "M", "name": "thread_name", "pid": 1, "tid": tid, "args": args });
            write!(out, ",\n{thread}")?;
        }
        let event = json!({
            "ph": "X",
            "name": name,
            "cat": format!("{activity:?}"),
            "pid": 1,
            "tid": tid,
            "ts": microseconds(*start - events[0].start),
            "dur": microseconds(*duration),
            "args": count.map_or(json!({}), |(unit, count)| json!({ unit: count })),
        });
        write!(out, ",\n{event}")?;
    }
    writeln!(out, "\n]}}")?;
    out.flush()
}
