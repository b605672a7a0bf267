//! Installs the command as users do, from git and from packages, and has it do its main job outside the checkout.

use std::env;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::{Outcome, cargo, output, root, run};

/// The members that are for developers only.
const UNPUBLISHED: [&str; 4] =
    ["graftal-bench", "graftal-conformance", "graftal-cuda-testbed", "xtask"];

const VERSION: &str = env!("CARGO_PKG_VERSION");

/// `arguments` go to `cargo install`. Git gives the last commit, and the packages hold the files as they are now.
pub fn test(arguments: &[String]) -> Outcome {
    let scratch = env::temp_dir().join(format!("graftal-install-{}", std::process::id()));
    fs::create_dir(&scratch).map_err(|cause| failed(&scratch, cause))?;
    let target = match env::var_os("CARGO_TARGET_DIR") {
        Some(folder) => std::path::absolute(folder).map_err(|cause| cause.to_string())?,
        None => root().join("target"),
    };
    let trial = Trial { scratch, target, arguments };
    let outcome = trial.through_git().and_then(|()| trial.through_packages());
    _ = fs::remove_dir_all(&trial.scratch);
    outcome.inspect(|()| eprintln!("both installs work"))
}

fn failed(path: &Path, cause: std::io::Error) -> String {
    format!("{}: {cause}", path.display())
}

struct Trial<'a> {
    scratch: PathBuf,
    /// Both installs build here, so they share their dependencies.
    target: PathBuf,
    arguments: &'a [String],
}

impl Trial<'_> {
    fn through_git(&self) -> Outcome {
        let commit = output(Command::new("git").args(["rev-parse", "HEAD"]).current_dir(root()))?;
        let url = format!("file://{}", root().display());
        self.install("git", cargo("install graftal").args(["--git", &url, "--rev", commit.trim()]))
    }

    fn through_packages(&self) -> Outcome {
        let mut package = cargo("package --workspace --no-verify --allow-dirty --target-dir");
        let excluded = UNPUBLISHED.iter().flat_map(|name| ["--exclude", name]);
        run(package.arg(self.scratch.join("packed")).args(excluded))?;

        // The unpacked libraries stand in for the registry's.
        let packed = self.scratch.join("packed/package");
        let mut patches = Vec::new();
        for entry in fs::read_dir(&packed).map_err(|cause| failed(&packed, cause))?.flatten() {
            let file = entry.file_name().to_string_lossy().into_owned();
            let Some(name) = file.strip_suffix(&format!("-{VERSION}.crate")) else { continue };
            // Cargo would take files with a package's fixed date for those that it has built before.
            run(Command::new("tar").arg("-xmzf").arg(entry.path()).current_dir(&self.scratch))?;
            if name != "graftal" {
                let folder = self.scratch.join(format!("{name}-{VERSION}"));
                patches.push(format!("--config=patch.crates-io.{name}.path={folder:?}"));
            }
        }
        let main = self.scratch.join(format!("graftal-{VERSION}"));
        // This enters them in the lock file, which keeps every other version.
        output(cargo("metadata --format-version 1").args(&patches).current_dir(&main))?;
        self.install("packages", cargo("install --path").arg(&main).args(&patches))
    }

    fn install(&self, name: &str, install: &mut Command) -> Outcome {
        let folder = self.scratch.join(name);
        install.args(["--locked", "--root"]).arg(&folder).args(self.arguments);
        run(install.current_dir(&self.scratch).env("CARGO_TARGET_DIR", &self.target))?;

        let graftal = |line: &str| {
            let mut command = Command::new(folder.join("bin/graftal"));
            output(command.args(line.split(' ')).current_dir(&folder))
        };
        // A build that can draw suggests a picture.
        let can_draw = graftal("new town")?.contains(".png");
        if !can_draw && !self.arguments.iter().any(|given| given == "--no-default-features") {
            return Err("the default features give no pictures".into());
        }
        let files: &[(&str, &[u8])] = &[("town.glb", b"glTF"), ("town.png", b"\x89PNG")];
        for (file, mark) in &files[..1 + usize::from(can_draw)] {
            eprint!(
                "{}",
                graftal(&format!("run town/town.cga --shapes town/footprints.geojson -o {file}"))?
            );
            let path = folder.join(file);
            if !fs::read(&path).map_err(|cause| failed(&path, cause))?.starts_with(mark) {
                return Err(format!("{} is not in the format that its name says", path.display()));
            }
        }
        Ok(())
    }
}
