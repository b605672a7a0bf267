//! The targets of the GPU schedulers, on any device.

use graftal_bench::{Case, Workload, device_write_limit, race};
use graftal_core::backend::{Backend, Outcome, Plan, Scheduler};
use graftal_core::scene::Terminal;
use graftal_core::schedule::Strategy;
use graftal_gpu_common::{Device, Gpu};

use crate::report::{self, BUDGET, Target, against};

/// The counters are also taken with this many workgroups, as a large GPU has.
const MANY_WORKGROUPS: u32 = 1024;

/// The runs after which buffers have grown and the number of rounds is known.
const WARM_UP_RUNS: usize = 2;

const SCHEDULERS: [(Scheduler, &str); 2] =
    [(Scheduler::Megakernel, "megakernel"), (Scheduler::Multipass, "multipass")];

/// What carries over from one device to another.
pub struct Counters {
    pub queue_share: f64,
    pub atomics_per_terminal: f64,
    readbacks: u64,
    launches: u64,
    occupancy: f64,
}

impl Counters {
    pub fn new(Outcome { terminals, stats, .. }: &Outcome) -> Self {
        let output_bytes = terminals * size_of::<Terminal>() as u64;
        Self {
            queue_share: stats.global_queue_bytes as f64 / output_bytes as f64,
            atomics_per_terminal: stats.global_atomics as f64 / *terminals as f64,
            readbacks: stats.readbacks,
            launches: stats.launches,
            occupancy: stats.lane_occupancy().unwrap_or(0.0),
        }
    }

    pub fn cells(&self) -> String {
        let Self { queue_share, atomics_per_terminal, readbacks, launches, occupancy } = self;
        format!(
            "{queue_share:.3} | {atomics_per_terminal:.4} | {readbacks} | {launches} | {occupancy:.3}"
        )
    }
}

/// One schedule under one scheduler.
struct Entry {
    scheduler: Scheduler,
    /// The schedule's name and the scheduler's.
    names: [&'static str; 2],
    own: Counters,
    many: Counters,
    seconds: f64,
}

struct Measured {
    name: String,
    entries: Vec<Entry>,
    /// The seconds of the write limit.
    limit: f64,
}

fn warm_counters(case: &Case, gpu: &mut dyn Backend, plan: &Plan) -> Counters {
    let mut outcome = case.run(gpu, plan);
    for _ in 0..WARM_UP_RUNS {
        outcome = gpu.generate(&case.input).expect("it has run before");
    }
    Counters::new(&outcome)
}

fn measure<D: Device + Clone>(device: &D, case: &Case) -> Measured {
    let mut entries = Vec::new();
    let mut workloads = Vec::<Workload>::new();
    for (scheduler, scheduler_name) in SCHEDULERS {
        for strategy in Strategy::FIXED {
            let plan = Plan { scheduler: Some(scheduler), ..case.plan(strategy) };
            let mut gpu = Gpu::new(device.clone(), 0)
                .tuned(|tuning| tuning.limits.workgroups = MANY_WORKGROUPS);
            let many = warm_counters(case, &mut gpu, &plan);
            let mut gpu = gpu.tuned(|tuning| tuning.limits = device.limits());
            let own = warm_counters(case, &mut gpu, &plan);
            workloads.push(case.workload(gpu, &plan));
            let names = [strategy.name(), scheduler_name];
            entries.push(Entry { scheduler, names, own, many, seconds: 0.0 });
        }
    }
    workloads.extend(device_write_limit::workloads(&mut device.clone(), workloads[0].items));
    let mut seconds = race(&mut workloads, BUDGET);
    let limit = seconds.drain(entries.len()..).fold(f64::INFINITY, f64::min);
    entries.iter_mut().zip(seconds).for_each(|(entry, seconds)| entry.seconds = seconds);
    Measured { name: case.name.clone(), entries, limit }
}

/// Judges the megakernel's fastest fixed schedule.
fn targets(Measured { name, entries, limit }: &Measured) {
    let megakernels = entries.iter().filter(|entry| entry.scheduler == Scheduler::Megakernel);
    let Some(best) = megakernels.min_by(|a, b| a.seconds.total_cmp(&b.seconds)) else { return };
    let measure = |what: &str| format!("`{name}`, {}, {what}", best.names[0]);
    let counter = |what, target, read: fn(&Counters) -> f64| {
        let from = format!("{:.2} with {MANY_WORKGROUPS} workgroups", read(&best.many));
        report::row(&measure(what), read(&best.own), target, &from);
    };
    counter("queue bytes over output bytes", Target::AtMost(0.25), |c| c.queue_share);
    counter("atomics for 16 terminals", Target::AtMost(1.0), |c| 16.0 * c.atomics_per_terminal);
    counter("read-backs", Target::AtMost(4.0), |c| c.readbacks as f64);
    counter("lane occupancy", Target::AtLeast(0.9), |c| c.occupancy);
    let share = limit / best.seconds;
    let from = against(best.seconds, *limit);
    report::row(&measure("share of the write limit"), share, Target::AtLeast(0.25), &from);
}

pub fn report<D: Device + Clone>(device: &D, grammars: &[String]) {
    let defaults = ["papers/menger", "papers/houses"].map(String::from);
    let grammars = if grammars.is_empty() { &defaults } else { grammars };
    println!(
        "| grammar | schedule | scheduler | workgroups | queue bytes over output bytes \
         | atomics a terminal | read-backs | launches | lane occupancy | ms \
         | share of the write limit |\n|{}",
        "---|".repeat(11)
    );
    let mut all = Vec::new();
    for name in grammars {
        let measured = all.push_mut(measure(device, &Case::load(name)));
        let start = |entry: &Entry| format!("| `{}` | {}", measured.name, entry.names.join(" | "));
        for entry in &measured.entries {
            let workgroups = device.limits().workgroups;
            let cells = entry.own.cells();
            let ms = entry.seconds * 1e3;
            let share = measured.limit / entry.seconds;
            println!("{} | {workgroups} | {cells} | {ms:.1} | {share:.2} |", start(entry));
        }
        for entry in &measured.entries {
            println!("{} | {MANY_WORKGROUPS} | {} | | |", start(entry), entry.many.cells());
        }
    }
    println!();
    report::header(&device.describe());
    all.iter().for_each(targets);
}
