//! `graftal tune`, and its report.
//!
//! A compile or a run cannot be broken off. So the search has a thread of its own, and this one keeps the
//! time and listens for signals. If the search is not done by then, its last findings count and the
//! process ends without it.

use std::fmt::Write;
use std::ops::ControlFlow;
use std::process::ExitCode;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, mpsc};
use std::thread;
use std::time::{Duration, Instant};

use graftal::{Error, Grammar, Heuristic, Schedule, Search, Shapes, TunedSchedule, Tuner, Tuning};
use indicatif::{ProgressBar, ProgressStyle};
use serde_json::{Value, json};
use signal_hook::consts::{SIGINT, SIGTERM};

use crate::arguments::Tune;
use crate::console::{self, counted};
use crate::report::milliseconds;
use crate::run;

/// How often the clock and the signals are looked at.
const TICK: Duration = Duration::from_millis(25);
/// What the search may take beyond its budget, to end its last run.
const GRACE: Duration = Duration::from_millis(200);
/// As much as a main thread has.
const STACK_BYTES: usize = 8 << 20;

enum News {
    Found(Tuning),
    Done(Result<Tuning, Error>),
}

/// The search, as far as it came.
struct Searched {
    best: Option<Tuning>,
    elapsed: Duration,
    was_interrupted: bool,
    is_still_running: bool,
}

pub fn tune(arguments: Box<Tune>) -> Result<ExitCode, Error> {
    arguments.output.iter().try_for_each(TunedSchedule::probe)?;
    run::limit_threads(arguments.threads);
    let grammar = arguments.source.compiler().load(&arguments.source.file)?;
    console::warn(grammar.warnings());
    let shapes = run::shapes(&arguments.shapes, &grammar)?;
    console::warn(shapes.warnings());

    let arguments = Arc::<Tune>::from(arguments);
    let (sender, news) = mpsc::channel();
    let interrupted = Arc::new(AtomicBool::new(false));
    // Where a handler cannot be set, the signal just ends the process.
    [SIGINT, SIGTERM]
        .into_iter()
        .for_each(|it| _ = signal_hook::flag::register(it, interrupted.clone()));
    let given = arguments.clone();
    let started = Instant::now();
    let searcher = thread::Builder::new().stack_size(STACK_BYTES).spawn(move || {
        let tell = |found: &Tuning| _ = sender.send(News::Found(found.clone()));
        _ = sender.send(News::Done(search(&given, &grammar, &shapes, started, tell)));
    });
    if let Err(cause) = searcher {
        return Ok(console::fail(
            &format!("cannot start a thread: {cause}"),
            "try fewer `--threads`",
        ));
    }
    let Some(searched) = follow(&news, &interrupted, started, arguments.budget)? else {
        return Ok(console::fail(
            "the search broke down",
            "this is a fault in Graftal; please report it",
        ));
    };
    let status = conclude(&arguments, &searched).unwrap_or_else(|error| console::refuse(&error));
    if searched.is_still_running {
        // An orderly exit would tear down a driver that is in use.
        signal_hook::low_level::exit(i32::from(status != ExitCode::SUCCESS));
    }
    Ok(status)
}

fn search(
    arguments: &Tune,
    grammar: &Grammar,
    shapes: &Shapes,
    started: Instant,
    tell: impl Fn(&Tuning),
) -> Result<Tuning, Error> {
    let builder = arguments.settings.builder().backend(arguments.backend);
    let mut generator = builder.threads(arguments.threads.map_or(0, usize::from)).build(grammar)?;
    let budget = arguments.budget.saturating_sub(started.elapsed());
    let switch = |tuner: Tuner, &it| tuner.heuristic(it, arguments.heuristics.contains(&it));
    let tuner = Heuristic::ALL.iter().fold(Tuner::new().budget(budget), switch);
    let options = run::options(&arguments.variation, &arguments.limits);
    generator.tune(shapes, &options, &tuner.search(arguments.search), |found| {
        tell(found);
        ControlFlow::Continue(())
    })
}

/// Shows the search's progress until it ends or must end. `None` if its thread has panicked.
fn follow(
    news: &mpsc::Receiver<News>,
    interrupted: &AtomicBool,
    started: Instant,
    budget: Duration,
) -> Result<Option<Searched>, Error> {
    // It draws on standard error, and only if that is a terminal.
    let style = ProgressStyle::with_template("tuning [{bar:24}] {elapsed} {wide_msg}");
    let bar = ProgressBar::new(budget.as_millis() as u64)
        .with_style(style.expect("the template is valid").progress_chars("=> "))
        .with_finish(indicatif::ProgressFinish::AndClear);
    let mut best = None;
    let mut is_still_running = true;
    while is_still_running
        && !interrupted.load(Ordering::Relaxed)
        && started.elapsed() < budget.saturating_add(GRACE)
    {
        match news.recv_timeout(TICK) {
            Ok(News::Found(found)) => {
                let tried = counted(found.candidate_count() as u64, "candidate");
                bar.set_message(format!("{tried}, best {:.2} ms", milliseconds(found.duration())));
                best = Some(found);
            }
            Ok(News::Done(found)) => (best, is_still_running) = (Some(found?), false),
            Err(mpsc::RecvTimeoutError::Timeout) => {}
            Err(mpsc::RecvTimeoutError::Disconnected) => return Ok(None),
        }
        bar.set_position(started.elapsed().as_millis() as u64);
    }
    let was_interrupted = is_still_running && interrupted.load(Ordering::Relaxed);
    Ok(Some(Searched { best, elapsed: started.elapsed(), was_interrupted, is_still_running }))
}

/// Saves and prints the best.
fn conclude(arguments: &Tune, searched: &Searched) -> Result<ExitCode, Error> {
    let Some(best) = &searched.best else {
        let when =
            if searched.was_interrupted { "at the interruption" } else { "within the budget" };
        let hint = "give a longer `--budget`, or tune on fewer initial shapes";
        return Ok(console::fail(&format!("no schedule had been measured {when}"), hint));
    };
    arguments.output.iter().try_for_each(|path| best.schedule().save(path))?;
    Ok(console::print(&match arguments.json {
        true => format!("{}\n", searched.json(best)),
        false => searched.summary(best, arguments),
    }))
}

impl Searched {
    fn summary(&self, best: &Tuning, arguments: &Tune) -> String {
        let mut text = format!(
            "{} in {:.1} s by {} search{}\n{} each, by {} ({})\n",
            counted(best.candidate_count() as u64, "candidate"),
            self.elapsed.as_secs_f64(),
            best.search().name(),
            match best.search() {
                _ if self.was_interrupted => ", which was interrupted",
                Search::Exhaustive if !best.is_complete() => ", which the budget cut short",
                _ => "",
            },
            counted(best.terminal_count(), "terminal"),
            best.backend().name(),
            best.device(),
        );
        let tuned = best.schedule();
        let choices = [
            Some(counted(tuned.group_count() as u64, "group")),
            tuned.scheduler().map(|scheduler| scheduler.name().into()),
            tuned.lanes().map(|lanes| counted(lanes.into(), "lane")),
            tuned.matching().map(|on| if on { "matching" } else { "no matching" }.into()),
        ];
        let choices = choices.into_iter().flatten().collect::<Vec<_>>().join(", ");
        _ = writeln!(
            text,
            "  {:<12} {:>9.3} ms  {choices}",
            "tuned",
            milliseconds(best.duration())
        );
        for schedule in Schedule::ALL {
            let time = best.duration_of(schedule).map_or("not measured".into(), |time| {
                let gain = time.div_duration_f64(best.duration());
                format!("{:>9.3} ms  {gain:.2} times as long", milliseconds(time))
            });
            _ = writeln!(text, "  {:<12} {time}", schedule.name());
        }
        _ = match &arguments.output {
            Some(path) => writeln!(text, "wrote {0}; use it with --schedule {0}", path.display()),
            None => writeln!(text, "nothing was saved; -o FILE does that"),
        };
        text
    }

    fn json(&self, best: &Tuning) -> Value {
        let tuned = best.schedule();
        let untuned = |it: &Schedule| (it.name(), best.duration_of(it).map(milliseconds));
        json!({
            "backend": best.backend().name(),
            "device": best.device(),
            "terminals": best.terminal_count(),
            "digest": best.digest().to_string(),
            "search": best.search().name(),
            "candidates": best.candidate_count(),
            "complete": best.is_complete(),
            "interrupted": self.was_interrupted,
            "tune_ms": milliseconds(self.elapsed),
            "generate_ms": milliseconds(best.duration()),
            "untuned_ms": Schedule::ALL.iter().map(untuned).collect::<Value>(),
            "groups": tuned.group_count(),
            "scheduler": tuned.scheduler().map(|scheduler| scheduler.name()),
            "lanes": tuned.lanes(),
            "matching": tuned.matching(),
        })
    }
}
