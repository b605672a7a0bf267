//! The manual's commands, run in the order of their page. A listing that starts with a comment such as
//! `// house.cga` is saved under that name.
//!
//! To save time the sample footprints are cut to a few, pictures are small and of one lot, and searches are short.

use std::path::{Path, PathBuf};

use super::*;

const FOOTPRINTS: usize = 6;

fn pages() -> impl Iterator<Item = PathBuf> {
    let files = in_repository("docs").read_dir().unwrap().map(|entry| entry.unwrap().path());
    let pages = files.filter(|page| page.extension().is_some_and(|ending| ending == "md"));
    pages.chain([in_repository("README.md")])
}

fn copy_folder(from: &Path, to: &Path) {
    fs::create_dir_all(to).unwrap();
    for entry in from.read_dir().unwrap().flatten() {
        let from = entry.path();
        let to = to.join(entry.file_name());
        if from.is_dir() { copy_folder(&from, &to) } else { _ = fs::copy(from, to).unwrap() }
    }
}

fn checkout() -> Project {
    let project = Project::new();
    let mut sample = helsinki();
    for folder in ["grammars", "examples"] {
        copy_folder(&in_repository(folder), &project.0.path().join(folder));
    }
    fs::create_dir_all(project.0.path().join("docs/gallery")).unwrap();
    sample["features"].as_array_mut().unwrap().truncate(FOOTPRINTS);
    project.with("examples/helsinki.geojson", sample.to_string())
}

/// Without what a shell would do with its output.
fn shortened(line: &str) -> String {
    let mut words: Vec<&str> =
        line.split(['|', '>', '#']).next().unwrap().split_whitespace().collect();
    let mut set = |option, value| match words.iter().position(|word| *word == option) {
        Some(at) => words[at + 1] = value,
        None => words.extend([option, value]),
    };
    if line.contains(".png") {
        set("--size", "32x24");
        if !line.contains("--shapes") {
            set("--grid", "1x1");
        }
    }
    if line.starts_with("tune") {
        set("--budget", "2");
    }
    words.join(" ")
}

/// Returns the number of commands.
fn follow(page: &Path) -> usize {
    let text = fs::read_to_string(page).unwrap();
    let mut project = checkout();
    let mut commands = 0;
    for (piece, is_listing) in text.split("```").zip([false, true].into_iter().cycle()) {
        if is_listing {
            let listing = piece.split_once('\n').unwrap().1;
            let title = listing
                .lines()
                .next()
                .and_then(|line| line.strip_prefix("// ").or(line.strip_prefix("# ")));
            if let Some(name) = title.filter(|name| name.contains('.') && !name.contains(' ')) {
                project = project.with(name, listing);
            }
            continue;
        }
        for line in piece.lines().filter_map(|line| line.strip_prefix("    graftal ")) {
            let mut command = project.command(&shortened(line));
            command
                .env_remove("DISPLAY")
                .env_remove("WAYLAND_DISPLAY")
                .env_remove("WAYLAND_SOCKET");
            let output = command.output().unwrap();
            let errors = String::from_utf8_lossy(&output.stderr);
            // These get as far as what the machine lacks. Other tests supply a display and a double of CUDA.
            let lacks = |start: &str, cause| line.contains(start) && errors.contains(cause);
            let is_excused =
                lacks("view ", "window") || lacks("--backend cuda", "is not available");
            let is_right = output.status.success() && errors.is_empty()
                || is_excused && output.status.code() == Some(1);
            assert!(is_right, "{}: {line}\n{errors}", page.display());
            commands += 1;
        }
    }
    commands
}

#[test]
fn every_command_of_the_manual_runs() {
    let adapter = graftal_gpu_wgpu::open(graftal_gpu_wgpu::Adapters::Any);
    let Some(_) = graftal_conformance::or_skip("a wgpu adapter", adapter) else { return };
    let commands: usize = pages().map(|page| follow(&page)).sum();
    assert!(commands > 30, "only {commands} were found");
}

#[test]
fn every_link_of_the_manual_resolves() {
    let anchor = |heading: &str| {
        let is_dropped = |letter: char| !letter.is_alphanumeric() && !" -_".contains(letter);
        heading.replace(is_dropped, "").trim().replace(' ', "-").to_lowercase()
    };
    for page in pages().chain([in_repository("ARCHITECTURE.md")]) {
        let text = fs::read_to_string(&page).unwrap();
        let prose = text.split('`').step_by(2).collect::<String>();
        let links = prose.split("](").skip(1).filter_map(|rest| Some(rest.split_once(')')?.0));
        for link in links.filter(|link| !link.starts_with("https:")) {
            let (file, section) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            let has_section = || {
                let text = fs::read_to_string(&target).unwrap();
                text.lines().any(|line| line.starts_with('#') && anchor(line) == section)
            };
            assert!(target.exists() && (section.is_empty() || has_section()), "{page:?}: {link}");
        }
    }
}

#[test]
fn the_architecture_quotes_the_code_as_it_is() {
    let read = |path| fs::read_to_string(in_repository(path)).unwrap();
    let page = read("ARCHITECTURE.md");
    let mut code = String::new();
    let mut quoted = 0;
    let listings = page.split("```rust\n").skip(1).filter_map(|rest| rest.split("```").next());
    for line in listings.flat_map(str::lines) {
        if let Some(path) = line.strip_prefix("// ") {
            code = read(path);
        } else {
            assert!(code.contains(line), "{line}");
            quoted += 1;
        }
    }
    assert!(quoted > 0);
}
