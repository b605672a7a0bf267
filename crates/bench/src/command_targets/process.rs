//! Times a command from its start to its exit, and watches its memory.

use std::fs;
use std::path::Path;
use std::process::{Command, Stdio};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use super::Outcome;

#[derive(Clone, Copy)]
pub struct Cost {
    pub seconds: f64,
    /// The peak of resident memory, which only Linux tells.
    pub mebibytes: f64,
}

impl Cost {
    pub const UNKNOWN: Self = Self { seconds: f64::INFINITY, mebibytes: f64::NAN };

    pub fn of(command: &mut Command) -> Outcome<Self> {
        let started = Instant::now();
        let child = command.stdout(Stdio::null()).stderr(Stdio::piped()).spawn()?;
        let process = child.id();
        let has_ended = AtomicBool::new(false);
        let (output, seconds, mebibytes) = std::thread::scope(|scope| {
            let watcher = scope.spawn(|| {
                let mut peak = f64::NAN;
                while !has_ended.load(Ordering::Relaxed) {
                    peak = peak_mebibytes(process).unwrap_or(peak);
                    std::thread::sleep(Duration::from_millis(10));
                }
                peak
            });
            let output = child.wait_with_output();
            let seconds = started.elapsed().as_secs_f64();
            has_ended.store(true, Ordering::Relaxed);
            (output, seconds, watcher.join().unwrap_or(f64::NAN))
        });
        let output = output?;
        if !output.status.success() {
            let message = String::from_utf8_lossy(&output.stderr);
            return Err(format!("{command:?} ended with {}\n{message}", output.status).into());
        }
        Ok(Self { seconds, mebibytes })
    }

    pub fn or_faster(self, other: Self) -> Self {
        if other.seconds < self.seconds { other } else { self }
    }
}

fn peak_mebibytes(process: u32) -> Option<f64> {
    let status = fs::read_to_string(format!("/proc/{process}/status")).ok()?;
    Some(status.split_once("VmHWM:")?.1.split_whitespace().next()?.parse::<f64>().ok()? / 1024.0)
}

/// The seconds that it takes to copy the file, without a flush to the disk.
pub fn time_copy(file: &Path) -> Outcome<f64> {
    let copy = file.with_extension("copy");
    let started = Instant::now();
    fs::copy(file, &copy)?;
    let seconds = started.elapsed().as_secs_f64();
    fs::remove_file(copy)?;
    Ok(seconds)
}
