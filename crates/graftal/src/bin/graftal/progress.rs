//! Shows that long work goes on, if standard error is a terminal.

use std::io::{self, IsTerminal};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

/// Shorter work shows nothing.
const DELAY: Duration = Duration::from_millis(500);
const TICK: Duration = Duration::from_millis(100);

/// For work of unknown length.
pub fn during<T>(stage: &'static str, work: impl FnOnce() -> T) -> T {
    counting(stage, 1, |_| work())
}

/// `work` counts its `steps` on the bar.
pub fn counting<T>(stage: &'static str, steps: u64, work: impl FnOnce(&ProgressBar) -> T) -> T {
    let bar = ProgressBar::with_draw_target(Some(steps), ProgressDrawTarget::hidden());
    if !io::stderr().is_terminal() {
        return work(&bar);
    }
    let template = if steps > 1 {
        "{msg} [{bar:24}] {percent}% {elapsed}"
    } else {
        "{msg} {spinner} {elapsed}"
    };
    let style = ProgressStyle::with_template(template).expect("the template is valid");
    let bar = &bar.with_style(style.progress_chars("=> ")).with_message(stage);
    thread::scope(|scope| {
        let (_working, ended) = mpsc::channel::<()>();
        // Without a thread there is just no bar.
        _ = thread::Builder::new().spawn_scoped(scope, move || {
            let goes_on = |time| ended.recv_timeout(time) == Err(RecvTimeoutError::Timeout);
            if goes_on(DELAY) {
                bar.set_draw_target(ProgressDrawTarget::stderr());
                while goes_on(TICK) {
                    bar.tick();
                }
                bar.finish_and_clear();
            }
        });
        work(bar)
    })
}
