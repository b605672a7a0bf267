//! Ends the process tidily when it is interrupted or runs out of memory.
//!
//! Rust aborts when an allocation fails, and Linux kills a process that outgrows its container. Neither tells the
//! user why, and both leave half-written files about. So a thread looks out for these and for signals. Once it has
//! started it allocates nothing, since there may be nothing left.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::thread;
use std::time::Duration;

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::low_level;

const TICK: Duration = Duration::from_millis(20);
/// How long a thread without memory waits for the guard, before Rust aborts after all.
const PATIENCE: Duration = Duration::from_secs(5);
/// The share of the machine's or the container's memory at which a run is ended.
const MOST_MEMORY: f64 = 0.9;

const OUT_OF_MEMORY: &str = "\
error: the run needs more memory than it can have
  = help: look for a rule that does not end, or an L-system with too many steps; a scene that is just large fits in tiles, with a low enough --memory
";

static IS_EXHAUSTED: AtomicBool = AtomicBool::new(false);

/// For a thread whose allocation has failed. It returns only if the guard does not end the process.
#[cold]
pub fn end_for_lack_of_memory() {
    IS_EXHAUSTED.store(true, Relaxed);
    thread::sleep(PATIENCE);
}

/// A command that handles signals itself passes `false`.
pub fn start(ends_on_signals: bool) {
    // Past a limit on the size of files a write then fails, as on a full disk, and does not kill the process.
    #[cfg(unix)]
    // SAFETY: ignoring a signal installs no handler.
    unsafe {
        libc::signal(libc::SIGXFSZ, libc::SIG_IGN)
    };
    let caught = Arc::new(AtomicUsize::new(0));
    let theirs = caught.clone();
    if thread::Builder::new().spawn(move || watch(&theirs)).is_ok() && ends_on_signals {
        for signal in [SIGINT, SIGTERM].into_iter().chain(hang_up()) {
            // Where a handler cannot be set, the signal just ends the process.
            _ = signal_hook::flag::register_usize(signal, caught.clone(), signal as usize);
        }
    }
}

/// The signal of a closed terminal, unless `nohup` has had it ignored.
#[cfg(unix)]
fn hang_up() -> Option<i32> {
    // SAFETY: zeros are a valid `sigaction`, and without a new action the call only fills in the old one.
    let (status, action) = unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        (libc::sigaction(libc::SIGHUP, std::ptr::null(), &mut action), action)
    };
    (status == 0 && action.sa_sigaction != libc::SIG_IGN).then_some(libc::SIGHUP)
}

#[cfg(not(unix))]
fn hang_up() -> Option<i32> {
    None
}

fn watch(caught: &AtomicUsize) {
    let most_bytes = available_bytes() as f64 * MOST_MEMORY;
    loop {
        thread::sleep(TICK);
        let used = bytes_in("/proc/self/status", "RssAnon:").unwrap_or(0);
        if IS_EXHAUSTED.load(Relaxed) || used as f64 > most_bytes {
            _ = io::stderr().write_all(OUT_OF_MEMORY.as_bytes());
            graftal::discard_unfinished_files();
            low_level::exit(1);
        }
        if let signal @ 1.. = caught.load(Relaxed) {
            graftal::discard_unfinished_files();
            _ = low_level::emulate_default_handler(signal as i32);
            low_level::exit(1);
        }
    }
}

/// The least of the machine's memory and the limits of the process's control groups. Only Linux tells.
fn available_bytes() -> u64 {
    let machine = ["MemTotal:", "SwapTotal:"].map(|key| bytes_in("/proc/meminfo", key));
    let groups = fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
    let own = groups.lines().find_map(|line| line.strip_prefix("0::/")).unwrap_or_default();
    let root = Path::new("/sys/fs/cgroup");
    let files = Path::new(own).ancestors().map(|group| root.join(group).join("memory.max"));
    let limits = (files.chain([root.join("memory/memory.limit_in_bytes")]))
        .filter_map(|file| fs::read_to_string(file).ok()?.trim().parse().ok());
    limits.chain(machine.into_iter().sum::<Option<u64>>()).min().unwrap_or(u64::MAX)
}

/// From a line such as `MemTotal: 16 kB`.
fn bytes_in(file: &str, key: &str) -> Option<u64> {
    let mut text = [0; 4096];
    let length = File::open(file).ok()?.read(&mut text).ok()?;
    let (_, rest) = str::from_utf8(&text[..length]).ok()?.split_once(key)?;
    Some(rest.split_whitespace().next()?.parse::<u64>().ok()? << 10)
}
