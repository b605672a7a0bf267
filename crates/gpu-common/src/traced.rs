//! Launches on a timeline.
//!
//! No device's clock is read. Instead each launch is submitted alone and the host times its wait, so a
//! launch's time includes a round trip to the device, and a traced run is slower than another.

use std::time::Instant;

use graftal_core::diagnostic::Diagnostic;
use graftal_core::trace::{self, Activity, Detail, Event, Track};

use crate::Device;
use crate::device::{Command, Groups};

/// As [`Device::execute`]. `name` is given a dispatch's place among the dispatches.
pub(crate) fn execute<D: Device>(
    device: &mut D,
    commands: &[Command<'_, D>],
    name: impl Fn(usize) -> String,
) -> Result<Vec<Vec<u32>>, Diagnostic> {
    if !trace::is_on(Detail::Launches) {
        return device.execute(commands);
    }
    let is_transfer = |command: &Command<D>| !matches!(command, Command::Dispatch { .. });
    let track = Track::Device(device.describe());
    let mut answers = Vec::new();
    let mut dispatches = 0;
    for part in commands.chunk_by(|a, b| is_transfer(a) && is_transfer(b)) {
        let (activity, name, workgroups) = match part {
            [Command::Dispatch { groups, .. }] => {
                let workgroups = match *groups {
                    Groups::Exactly(workgroups) => workgroups,
                    Groups::Indirect { size, .. } => {
                        device.execute(&[Command::Download { from: size, range: 0..1 }])?[0][0]
                    }
                };
                dispatches += 1;
                (Activity::Launch, name(dispatches - 1), Some(workgroups))
            }
            _ => (Activity::Transfer, "transfer".into(), None),
        };
        let start = Instant::now();
        answers.extend(device.execute(part)?);
        // Rounds are recorded ahead, so many launches find nothing to do.
        if workgroups != Some(0) {
            let count = workgroups.map(|workgroups| ("workgroups", workgroups.into()));
            Event { track: track.clone(), count, ..Event::since(start, activity, name) }.record();
        }
    }
    Ok(answers)
}
