//! Prints each speed target beside what was measured.

mod command_targets;
mod context_targets;
mod cpu_targets;
#[cfg(feature = "gpu")]
mod cuda_targets;
#[cfg(feature = "gpu")]
mod gpu_targets;
mod report;
mod rule_file_targets;
#[cfg(feature = "l-systems")]
mod string_targets;
mod tuning_targets;

use std::process::ExitCode;

use graftal_bench::compare::Request;
#[cfg(feature = "gpu")]
use graftal_gpu_wgpu::Adapters;

const USAGE: &str =
    "usage: graftal-bench cpu | cga | context | l-systems [SCENE...] | wgpu [GRAMMAR...]
                     | command BINARY [BASELINE] | cuda [GRAMMAR...] | schedules GRAMMAR...
                     | tuning cpu|wgpu SECONDS [interpreted] [few-lots] [GRAMMAR...]
                     | compare [--quick] [--out DIR] [--trace FILE] [TABLE...]
  compare    the papers' comparisons as Markdown, CSV and SVG, by default in target/comparisons;
             tables: steinberger, dokter, boechat, menger, heuristics, lipp, mech
  cpu        the vector evaluator against the write limit and its peers, and its memory
  command    a release build of the command, from start to exit, against copying its files;
             with BASELINE, another build, also on rule files and on the papers' scenes
  cga        the Candler Building, from the folder that GRAFTAL_TEST_DATA names, and hip roofs
  context    scenes with queries against the same without, and against ten times the buildings
  l-systems  derivation and drawing against their peers, the second thread's gain, and memory;
             needs --features l-systems
  wgpu       both schedulers' counters, and their speed against the device's write limit
  cuda       registers and spills from ptxas, and the counters of the emulation; needs no GPU
  tuning     the tuned schedule of each large scene against the strategies
  schedules  each strategy on grammars named by their path below grammars/, such as papers/menger";

fn compare(arguments: &[String]) -> ExitCode {
    match Request::parse(arguments).map(|request| request.run()) {
        Ok(Ok(())) => ExitCode::SUCCESS,
        Ok(Err(error)) => {
            eprintln!("error: {error}");
            error.hint.iter().for_each(|hint| eprintln!("hint: {hint}"));
            ExitCode::FAILURE
        }
        Err(message) => {
            eprintln!("{message}\n{USAGE}");
            ExitCode::from(2)
        }
    }
}

fn main() -> ExitCode {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    match arguments.split_first().map(|(command, rest)| (command.as_str(), rest)) {
        Some(("compare", arguments)) => return compare(arguments),
        Some(("cpu", [])) => cpu_targets::report(),
        Some(("command", [binary, baseline @ ..])) if baseline.len() < 2 => {
            if let Err(error) = command_targets::report(binary, baseline.first()) {
                eprintln!("{error}");
                return ExitCode::FAILURE;
            }
        }
        Some(("cga", [])) => rule_file_targets::report(),
        Some(("context", [])) => context_targets::report(),
        #[cfg(feature = "l-systems")]
        Some(("l-systems", scenes)) => string_targets::report(scenes),
        #[cfg(feature = "gpu")]
        Some(("wgpu", grammars)) => match graftal_gpu_wgpu::open(Adapters::Any) {
            Ok(device) => gpu_targets::report(&device, grammars),
            Err(error) => {
                eprintln!("{error}");
                return ExitCode::FAILURE;
            }
        },
        #[cfg(feature = "gpu")]
        Some(("cuda", grammars)) => {
            if let Err(error) = cuda_targets::report(grammars) {
                eprintln!("{error}");
                return ExitCode::FAILURE;
            }
        }
        Some(("tuning", arguments)) => {
            if let Err(error) = tuning_targets::run(arguments) {
                eprintln!("{error}");
                return ExitCode::FAILURE;
            }
        }
        Some(("schedules", grammars)) => cpu_targets::schedules(grammars),
        _ => {
            eprintln!("{USAGE}");
            return ExitCode::from(2);
        }
    }
    ExitCode::SUCCESS
}
