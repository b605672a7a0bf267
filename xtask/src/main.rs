//! Commands for Graftal's developers: `cargo xtask COMMAND`.

mod gallery;
mod tools;

use std::env;
use std::path::Path;
use std::process::{Command, ExitCode};

const USAGE: &str = "\
cargo xtask test [ARGS]   install what the tests need, and run them; ARGS go to `cargo test`
cargo xtask test-cuda     run the CUDA backend's conformance tests on this machine's NVIDIA GPU
cargo xtask gallery       remake the pictures in docs/gallery; names after it choose among them
cargo xtask lint          check formatting, clippy, the docs, and each feature alone";

/// The features of the `graftal` crate.
const FEATURES: &[&str] = &["cpu", "cuda", "view", "wgpu"];

type Outcome = Result<(), String>;

fn main() -> ExitCode {
    let arguments: Vec<String> = env::args().skip(1).collect();
    let outcome = match arguments.split_first() {
        Some((command, rest)) if command == "test" => test(rest),
        Some((command, [])) if command == "test-cuda" => test_cuda(),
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
    tools::install(&root().join("target/test-tools"))?;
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
    run(&mut cargo("fmt --all --check"))?;
    run(&mut cargo("clippy --workspace --all-targets -- -D warnings"))?;
    run(cargo("doc --package graftal --no-deps").env("RUSTDOCFLAGS", "-D warnings"))?;
    for feature in [""].iter().chain(FEATURES) {
        run(cargo("check --package graftal --no-default-features --features").arg(feature))?;
    }
    Ok(())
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
    let words = [command.get_program()].into_iter().chain(command.get_args());
    let line = words.map(|word| word.to_string_lossy()).collect::<Vec<_>>().join(" ");
    eprintln!("$ {line}");
    match command.status() {
        Ok(status) if status.success() => Ok(()),
        Ok(status) => Err(format!("`{line}` ended with {status}")),
        Err(cause) => Err(format!("cannot run `{line}`: {cause}")),
    }
}
