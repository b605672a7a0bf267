//! Too little memory, a full disk, and signals.

use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::Command;

use super::*;

/// A million cubes a lot.
const CUBES: &str =
    "Lot --> extrude(50) split(x) { ~0.2 : split(y) { ~0.5 : split(z) { ~0.1 : Cube. }* }* }*";

fn project() -> Project {
    Project::new().with("cubes.cga", CUBES).with("old.obj", "old").with("old.glb", "old")
}

/// Runs the command after `setup`, and returns its status and standard error.
fn limited(project: &Project, setup: &str, line: &str) -> (Option<i32>, String) {
    let mut shell = Command::new("sh");
    shell.args(["-c", &format!("{setup}; exec \"$0\" {line}"), env!("CARGO_BIN_EXE_graftal")]);
    let output = shell.current_dir(project.0.path()).output().unwrap();
    (output.status.code(), String::from_utf8(output.stderr).unwrap())
}

fn assert_untouched(project: &Project) {
    assert_eq!(project.files(), ["cubes.cga", "old.glb", "old.obj", "tower.cga"]);
    for name in ["old.glb", "old.obj"] {
        assert_eq!(fs::read(project.0.path().join(name)).unwrap(), b"old");
    }
}

#[test]
fn a_scene_that_is_larger_than_memory_is_made_in_chunks_and_refused_whole() {
    // The records of 9 million terminals alone take 576 MB.
    let project = project();
    let cap = "ulimit -d 540000";
    let line = "run cubes.cga --grid 3x3 --threads 2";
    let (status, errors) = limited(&project, cap, &format!("{line} --repeat 2 -o old.glb"));
    assert!(status == Some(1) && errors.contains("needs more memory"), "{status:?}: {errors}");
    assert_untouched(&project);
    for options in ["--memory 300M", "-o new.glb"] {
        assert_eq!(limited(&project, cap, &format!("{line} {options}")), (Some(0), String::new()));
    }
}

/// The run fails in its first phase. Half of its footprints would make 8 million terminals in the second.
#[test]
fn the_search_for_a_failing_feature_takes_little_memory() {
    let features = (0..64).map(|id| {
        let ring =
            [[0, 0], [10, 0], [10, 10], [0, 10], [0, 0]].map(|[x, y]| [1000 + 20 * id + x, y]);
        serde_json::json!({
            "type": "Feature", "id": id, "properties": { "floors": 63 - id },
            "geometry": { "type": "Polygon", "coordinates": [ring] },
        })
        .to_string()
    });
    let rules = "attr floors = 1
        Lot --> t(0, 1 / floors, 0) extrude(10) comp(f) { side : Wall }
        Wall --> case touches(inter) : NIL else : split(x) { ~0.04 : split(y) { ~0.04 : Tile. }* }*";
    let project = project()
        .with("tiled.cga", rules)
        .with("lots.geojson", Vec::from_iter(features).join("\n"));
    let (status, errors) =
        limited(&project, "ulimit -d 400000", "run tiled.cga --shapes lots.geojson --threads 2");
    // On a slow machine the search may give up before it has the name.
    assert!(
        status == Some(1) && errors.contains("`translate` got a value"),
        "{status:?}: {errors}"
    );
}

#[test]
fn a_full_disk_leaves_every_file_as_it_was() {
    let project = project();
    let quota = "ulimit -f 1000";
    for outputs in ["-o old.glb", "-o old.obj", "-o new.csv -o new.usda"] {
        let (status, errors) =
            limited(&project, quota, &format!("run cubes.cga --lot 2x10 {outputs}"));
        assert!(status == Some(1) && errors.contains("make room"), "{status:?}: {errors}");
        assert_untouched(&project);
    }
}

/// Tests that run under `nohup` would pass on that SIGHUP is ignored.
fn heed_hang_up() -> std::io::Result<()> {
    unsafe extern "C" {
        fn signal(number: i32, handler: usize) -> usize;
    }
    // SAFETY: 0 is the default handler.
    unsafe { signal(1, 0) };
    Ok(())
}

#[test]
fn a_signal_during_a_write_leaves_every_file_as_it_was() {
    for signal in [1, 2, 15, 9] {
        let project = project();
        let mut command = project.command("run cubes.cga -o old.obj");
        // SAFETY: a forked child may call `signal`.
        let mut child = unsafe { command.pre_exec(heed_hang_up) }.spawn().unwrap();
        let being_written = || {
            let mut entries = project.0.path().read_dir().unwrap().flatten();
            entries.find(|entry| entry.metadata().is_ok_and(|file| file.len() > 1 << 16))
        };
        let staged = loop {
            assert!(child.try_wait().unwrap().is_none(), "it ended before it was seen writing");
            match being_written() {
                Some(entry) => break entry.path(),
                None => std::thread::sleep(std::time::Duration::from_millis(2)),
            }
        };
        Command::new("sh")
            .args(["-c", &format!("kill -{signal} {}", child.id())])
            .assert()
            .success();
        assert_eq!(child.wait().unwrap().signal(), Some(signal));
        // A killed process cannot tidy up.
        if signal == 9 {
            fs::remove_file(staged).unwrap();
            let is_staged = |name: &&String| name.starts_with(".graftal-");
            project
                .files()
                .iter()
                .filter(is_staged)
                .for_each(|name| _ = fs::remove_file(project.0.path().join(name)));
        }
        assert_untouched(&project);
    }
}
