//! Shows that long work goes on, if standard error is a terminal.

use std::io::{self, IsTerminal};
use std::ops::Range;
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
pub struct Meter {
    bar: ProgressBar,
    /// The part of the bar that this stage fills.
    part: Range<f32>,
}

impl Meter {
    /// Starts a stage of the work, which fills this part of the bar.
    pub fn stage(&self, name: &'static str, part: Range<f32>) -> Self {
        self.bar.set_message(name);
        Self { bar: self.bar.clone(), part }
    }

    /// Takes the share of this stage that is done.
    pub fn set(&self, share: f32) {
        let Range { start, end } = self.part;
        self.bar.set_position(((start + share * (end - start)) * STEPS as f32) as u64);
    }

    pub fn hide_during(&self, print: impl FnOnce()) {
        self.bar.suspend(print);
    }

    /// Takes the bar away for good.
    pub fn finish(&self) {
        self.bar.finish_and_clear();
    }
}

pub fn measured<T>(work: impl FnOnce(&Meter) -> T) -> T {
    let bar = ProgressBar::with_draw_target(Some(STEPS), ProgressDrawTarget::hidden());
    let meter = Meter { bar, part: 0.0..1.0 };
    if !io::stderr().is_terminal() {
        return work(&meter);
    }
    let bar = &meter.bar;
    thread::scope(|scope| {
        let (_working, ended) = mpsc::channel::<()>();
        // Without a thread there is just no bar.
        _ = thread::Builder::new().spawn_scoped(scope, move || {
            let goes_on = |time| ended.recv_timeout(time) == Err(RecvTimeoutError::Timeout);
            if goes_on(DELAY) && !bar.is_finished() {
                bar.set_style(style(bar.position()));
                bar.set_draw_target(ProgressDrawTarget::stderr());
                while goes_on(TICK) && !bar.is_finished() {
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
