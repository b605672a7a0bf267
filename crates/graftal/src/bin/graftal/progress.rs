//! Shows that long work goes on, if standard error is a terminal.

use std::io::{self, IsTerminal};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

/// Shorter work shows nothing.
const DELAY: Duration = Duration::from_millis(500);
const TICK: Duration = Duration::from_millis(100);

/// A bar's length.
const STEPS: u64 = 1000;

/// What work tells its share to. Until that is above 0, and once it is 1, a spinner stands for the bar.
#[derive(Clone)]
pub struct Meter(ProgressBar);

impl Meter {
    pub fn set(&self, share: f32) {
        self.0.set_position((share * STEPS as f32) as u64);
    }

    pub fn hide_during(&self, print: impl FnOnce()) {
        self.0.suspend(print);
    }
}

/// For work of unknown length.
pub fn during<T>(stage: &'static str, work: impl FnOnce() -> T) -> T {
    measured(stage, |_| work())
}

pub fn measured<T>(stage: &'static str, work: impl FnOnce(&Meter) -> T) -> T {
    let meter = Meter(ProgressBar::with_draw_target(Some(STEPS), ProgressDrawTarget::hidden()));
    if !io::stderr().is_terminal() {
        return work(&meter);
    }
    let bar = &meter.0;
    thread::scope(|scope| {
        let (_working, ended) = mpsc::channel::<()>();
        // Without a thread there is just no bar.
        _ = thread::Builder::new().spawn_scoped(scope, move || {
            let goes_on = |time| ended.recv_timeout(time) == Err(RecvTimeoutError::Timeout);
            if goes_on(DELAY) {
                bar.set_message(stage);
                bar.set_style(style(bar.position()));
                bar.set_draw_target(ProgressDrawTarget::stderr());
                while goes_on(TICK) {
                    bar.set_style(style(bar.position()));
                    bar.tick();
                }
                bar.finish_and_clear();
            }
        });
        work(&meter)
    })
}

fn style(position: u64) -> ProgressStyle {
    let template = match position {
        1..STEPS => "{msg} [{bar:24}] {percent}% {elapsed}",
        _ => "{msg} {spinner} {elapsed}",
    };
    ProgressStyle::with_template(template).expect("the template is valid").progress_chars("=> ")
}
