//! Commands for Graftal's developers: `cargo xtask COMMAND`.

mod gallery;
mod install;
mod layers;
mod tokens;
mod tools;

use std::env;
use std::path::Path;
use std::process::{Command, ExitCode, Stdio};
use std::thread;

const USAGE: &str = "\
cargo xtask test [ARGS]   install what the tests need, and run them; ARGS go to `cargo test`
cargo xtask test-cuda     run the CUDA backend's conformance tests on this machine's NVIDIA GPU
cargo xtask test-install  install from git and from packages, and run that; ARGS go to `cargo install`
cargo xtask gallery       remake the pictures in docs/gallery; names after it choose among them
cargo xtask layers        check that the modules of each crate import one way
cargo xtask lint          check that, formatting, clippy, the docs, and each feature alone";

/// The features of the `graftal` crate.
const FEATURES: &[&str] = &["cpu", "cuda", "view", "wgpu"];

/// Every crate for GPUs or windows that Graftal uses has one of these in its name, or needs a crate that has.
const GPU_WORDS: &[&str] = &["ash", "cudarc", "egui", "gpu", "naga", "wgpu", "winit"];

type Outcome = Result<(), String>;

fn main() -> ExitCode {
    let arguments: Vec<String> = env::args().skip(1).collect();
    let outcome = match arguments.split_first() {
        Some((command, rest)) if command == "test" => test(rest),
        Some((command, [])) if command == "test-cuda" => test_cuda(),
        Some((command, rest)) if command == "test-install" => install::test(rest),
        Some((command, [])) if command == "layers" => layers::check(&root().join("crates")),
        Some((command, [])) if command == "lint" => lint(),
        Some((command, names)) if command == "gallery" => gallery::remake(names),
        _ => {
            eprintln!("{USAGE}");
            return ExitCode::from(2);
        }
    };
    outcome
        .inspect_err(|cause| eprintln!("error: {cause}"))
        .map_or(ExitCode::FAILURE, |()| ExitCode::SUCCESS)
}

fn test(arguments: &[String]) -> Outcome {
    // Downloading leaves the processor idle, and building needs none of the tools.
    thread::scope(|scope| {
        let tools = scope.spawn(|| tools::install(&root().join("target/test-tools")));
        let built = if arguments.is_empty() { run(&mut cargo("test --no-run")) } else { Ok(()) };
        tools.join().map_err(|_| "installing the tools failed")?.and(built)
    })?;
    run(cargo("test").args(arguments).env("GRAFTAL_REQUIRE_TOOLS", "1"))
}

/// Needs the driver and NVRTC, as a user does, and nothing else.
fn test_cuda() -> Outcome {
    run(cargo("test --workspace --no-fail-fast --test cuda --test gpu on_cuda -- --test-threads=1")
        .env("GRAFTAL_CASES", "40")
        .env("GRAFTAL_CUDA_HARDWARE", "1")
        .env("GRAFTAL_REQUIRE_TOOLS", "1"))
}

fn lint() -> Outcome {
    layers::check(&root().join("crates"))?;
    run(&mut cargo("fmt --all --check"))?;
    run(&mut cargo("clippy --workspace --all-targets -- -D warnings"))?;
    run(cargo("doc --package graftal --no-deps").env("RUSTDOCFLAGS", "-D warnings"))?;
    for feature in [""].iter().chain(FEATURES) {
        run(cargo("check --package graftal --no-default-features --features").arg(feature))?;
    }
    check_cpu_alone()
}

fn check_cpu_alone() -> Outcome {
    let tree = "tree --package graftal --no-default-features --features cpu --edges normal,build";
    let tree = output(cargo(tree).args(["--prefix", "none"]))?;
    let mut names = tree.lines().filter_map(|line| line.split(' ').next());
    match names.find(|name| name.split('-').any(|word| GPU_WORDS.contains(&word))) {
        Some(name) => Err(format!("the feature `cpu` alone pulls in {name}")),
        None => Ok(()),
    }
}

fn root() -> &'static Path {
    let xtask = Path::new(env!("CARGO_MANIFEST_DIR"));
    xtask.parent().unwrap_or(xtask)
}

fn cargo(arguments: &str) -> Command {
    let mut command = Command::new(env::var_os("CARGO").unwrap_or("cargo".into()));
    command.args(arguments.split(' ')).current_dir(root());
    command
}

fn run(command: &mut Command) -> Outcome {
    output(command.stdout(Stdio::inherit())).map(drop)
}

/// Standard output.
fn output(command: &mut Command) -> Result<String, String> {
    let words = [command.get_program()].into_iter().chain(command.get_args());
    let line = words.map(|word| word.to_string_lossy()).collect::<Vec<_>>().join(" ");
    eprintln!("$ {line}");
    match command.stdin(Stdio::inherit()).stderr(Stdio::inherit()).output() {
        Ok(done) if done.status.success() => Ok(String::from_utf8_lossy(&done.stdout).into()),
        Ok(done) => Err(format!("`{line}` ended with {}", done.status)),
        Err(cause) => Err(format!("cannot run `{line}`: {cause}")),
    }
}
