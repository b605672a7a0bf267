//! The targets of the CUDA backend that need no GPU. Nothing here is timed.

use graftal_bench::Case;
use graftal_core::backend::{Backend, Plan, Scheduler};
use graftal_core::schedule::Strategy;
use graftal_cuda_testbed::emulation::Emulation;
use graftal_cuda_testbed::tools::{Tools, Usage};
use graftal_gpu_common::Tuning;
use graftal_gpu_common::compile::compile;
use graftal_gpu_cuda::source::translate;
use graftal_gpu_cuda::{Cuda, LIMITS};

use crate::gpu_targets::Counters;
use crate::report::{self, Target};

const ARCHITECTURE: u32 = graftal_cuda_testbed::tools::MEASURED;

/// Each holds two blocks, and each block takes a thread of this machine.
const MULTIPROCESSORS: u32 = 8;

struct Entry {
    schedule: &'static str,
    usage: Usage,
    counters: Counters,
    /// The atomics for each terminal as the emulation counts them, where `counters` has the kernel's word.
    seen_atomics: f64,
}

/// The most of each, over the plan's kernels.
fn usage(tools: &Tools, case: &Case, plan: &Plan) -> Result<Usage, String> {
    let compiled = compile(&case.graph, plan, Tuning::new(LIMITS).target());
    let mut most = Usage::default();
    for shader in compiled.map_err(|error| error.message)?.network.shaders {
        let source = translate(&shader).map_err(|error| error.message)?;
        let usage = tools.assemble(&tools.ptx(&source.text, ARCHITECTURE)?, ARCHITECTURE)?;
        most = Usage {
            registers: most.registers.max(usage.registers),
            spill_bytes: most.spill_bytes.max(usage.spill_bytes),
            stack_bytes: most.stack_bytes.max(usage.stack_bytes),
        };
    }
    Ok(most)
}

/// The third run, when buffers have grown.
fn emulate(emulation: &Emulation, case: &Case, plan: &Plan) -> Result<(Counters, f64), String> {
    let mut gpu = Cuda::new(emulation.open().map_err(|error| error.message)?, 0);
    case.run(&mut gpu, plan);
    gpu.generate(&case.input).map_err(|error| error.message)?;
    let before = emulation.counts().atomics;
    let outcome = gpu.generate(&case.input).map_err(|error| error.message)?;
    let seen = emulation.counts().atomics - before;
    Ok((Counters::new(&outcome), seen as f64 / outcome.terminals as f64))
}

/// With no times to go by, the best schedule is the one that queues least.
fn targets(name: &str, megakernels: &[Entry]) {
    let queued = |entry: &&Entry| entry.counters.queue_share;
    let Some(best) = megakernels.iter().min_by(|a, b| queued(a).total_cmp(&queued(b))) else {
        return;
    };
    let atomics = best.seen_atomics.max(best.counters.atomics_per_terminal);
    for (what, value, most, from) in [
        ("registers", f64::from(best.usage.registers), 64.0, "ptxas"),
        ("bytes spilled", f64::from(best.usage.spill_bytes), 0.0, "ptxas"),
        ("queue bytes over output bytes", best.counters.queue_share, 0.25, "the emulation"),
        ("atomics for 16 terminals", 16.0 * atomics, 1.0, "the emulation"),
    ] {
        report::row(
            &format!("`{name}`, {}, {what}", best.schedule),
            value,
            Target::AtMost(most),
            from,
        );
    }
}

pub fn report(grammars: &[String]) -> Result<(), String> {
    let tools = Tools::find()?;
    let emulation = Emulation::get()?;
    emulation.change_machine(|machine| machine.multiprocessors = MULTIPROCESSORS);
    let defaults = ["papers/menger", "papers/houses", "papers/tree-8-3"].map(String::from);
    println!(
        "| grammar | schedule | registers (multipass) | bytes spilled | stack bytes \
         | queue bytes over output bytes | atomics a terminal | read-backs | launches \
         | lane occupancy | atomics that the emulation saw |\n|{}",
        "---|".repeat(11)
    );
    let mut all = Vec::new();
    for name in if grammars.is_empty() { &defaults } else { grammars } {
        let case = Case::load(name);
        let mut megakernels = Vec::new();
        for strategy in Strategy::FIXED {
            let plan = |scheduler| Plan { scheduler: Some(scheduler), ..case.plan(strategy) };
            let multipass = usage(&tools, &case, &plan(Scheduler::Multipass))?;
            let plan = plan(Scheduler::Megakernel);
            let schedule = strategy.name();
            let usage = usage(&tools, &case, &plan)?;
            let (counters, seen_atomics) = emulate(emulation, &case, &plan)?;
            let both = |read: fn(Usage) -> u32| format!("{} ({})", read(usage), read(multipass));
            println!(
                "| `{}` | {schedule} | {} | {} | {} | {} | {seen_atomics:.4} |",
                case.name,
                both(|usage| usage.registers),
                both(|usage| usage.spill_bytes),
                both(|usage| usage.stack_bytes),
                counters.cells()
            );
            megakernels.push(Entry { schedule, usage, counters, seen_atomics });
        }
        all.push((case.name, megakernels));
    }
    println!();
    let blocks = 2 * MULTIPROCESSORS;
    report::header(&format!("{:?}, sm_{ARCHITECTURE}; {blocks} emulated blocks", tools.nvrtc));
    all.iter().for_each(|(name, megakernels)| targets(name, megakernels));
    Ok(())
}
