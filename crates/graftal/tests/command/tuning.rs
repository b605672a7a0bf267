//! `graftal tune`, and its files.

use graftal::{Grammar, TunedSchedule};
use serde_json::Value;

use crate::Project;

const HOUSE: &str = "Lot --> extrude(9) split(y) { ~3 : Floor }*
Floor --> comp(f) { side : Wall }
Wall --> split(x) { ~2 : Tile }*
Tile --> 30% : t(0, 0, -0.1) Window. else : Brick.
";

/// Written by the first release, for `HOUSE`. Never change it: every release must open it.
const VERSION_1: &str = include_str!("house-version-1.json");

fn project() -> Project {
    Project::new().with("house.cga", HOUSE).with("stored.json", VERSION_1)
}

/// A file for `HOUSE` from this release.
fn tuned(project: &Project) -> String {
    project.run("tune house.cga --budget 100 --heuristics sequence-fusion,divergence-avoidance,group-size -o new.json", 0);
    std::fs::read_to_string(project.0.path().join("new.json")).unwrap()
}

#[test]
fn a_tuned_schedule_is_saved_and_gives_the_same_scene() {
    let project = project();
    let expected = project.json("run house.cga --grid 3x3 --seed 4 --backend reference --json");
    let tuning =
        project.json("tune house.cga --grid 3x3 --seed 4 --budget 100 -o best.json --json");
    assert_eq!((&tuning["digest"], &tuning["search"]), (&expected["digest"], &"exhaustive".into()));
    assert_eq!(tuning["complete"], true);
    for strategy in ["auto", "per-operator", "per-rule", "fused"] {
        assert!(
            tuning["untuned_ms"][strategy].as_f64().unwrap()
                >= tuning["generate_ms"].as_f64().unwrap()
        );
    }
    let run = project.json("run house.cga --grid 3x3 --seed 4 --schedule best.json --json");
    assert_eq!((&run["digest"], &run["schedule"]), (&expected["digest"], &"tuned".into()));
    let graph = project.json("graph house.cga --schedule best.json --emit json");
    assert_eq!(tuning["groups"], graph["groups"].as_array().unwrap().len());
    assert_eq!(project.files(), ["best.json", "house.cga", "stored.json", "tower.cga"]);
}

#[test]
fn a_file_of_version_1_opens() {
    let project = project();
    let run = project.json("run house.cga --schedule stored.json --json");
    assert_eq!(run["digest"], project.json("run house.cga --json")["digest"]);
    let stored = TunedSchedule::parse(VERSION_1).unwrap();
    assert_eq!(stored.to_string(), VERSION_1.replace('\r', ""));
    assert_eq!((stored.group_count(), stored.lanes()), (3, Some(512)));
}

#[test]
fn every_batch_and_workgroup_size_gives_the_same_scene() {
    let project = project();
    let line = "run house.cga --grid 40x40 --threads 1 --json --schedule";
    let expected = project.json(&format!("{line} fused"));
    let run = |backend: &str, lanes: u32| {
        let mut file: Value = serde_json::from_str(VERSION_1).unwrap();
        (file["backend"], file["lanes"]) = (backend.into(), lanes.into());
        std::fs::write(project.0.path().join("sized.json"), file.to_string()).unwrap();
        let report =
            project.json(&format!("{line} sized.json --rules interpreted --backend {backend}"));
        assert_eq!(report["digest"], expected["digest"]);
        report["stats"].clone()
    };
    assert!(run("cpu", 128)["peak_bytes"].as_u64() < run("cpu", 2048)["peak_bytes"].as_u64());
    let devices = project.json("devices --json");
    let is_wgpu = |device: &Value| device["backend"] == "wgpu" && device["available"] == true;
    match devices["devices"].as_array().unwrap().iter().any(is_wgpu) {
        true => assert!(
            run("wgpu", 64)["global_atomics"].as_u64()
                > run("wgpu", 256)["global_atomics"].as_u64()
        ),
        false => eprintln!("skipped: there is no wgpu adapter"),
    }
}

#[test]
fn comments_layout_and_arguments_do_not_matter() {
    let tuned = TunedSchedule::parse(&tuned(&project())).unwrap();
    let lines: Vec<&str> = HOUSE.lines().rev().collect();
    let edited = format!("// A house.\n\n{}", lines.join("\n\n  ").replace("(9)", "(12)"));
    assert!(tuned.check(&Grammar::parse(&edited).unwrap()).unwrap().is_empty());
}

#[test]
fn a_file_for_another_graph_is_refused_with_the_cause() {
    let project = project().with("edited.cga", HOUSE.replace("Brick.", "s(1, 1, 1) Brick."));
    let project = project.with("renamed.cga", HOUSE.replace("Wall", "Side"));
    tuned(&project);
    for (line, cause) in [
        ("run edited.cga", "the rule `Tile` has other operators"),
        ("graph renamed.cga", "it does not know the rule `Side`"),
        ("run house.cga --start Floor", "it starts at `Lot`, and this one at `Floor`"),
    ] {
        let [_, errors] = project.run(&format!("{line} --schedule new.json"), 1);
        assert!(
            errors.contains(&format!("new.json was made for another graph: {cause}")),
            "{errors}"
        );
    }
}

#[test]
fn a_file_outlives_a_change_in_how_its_grammar_compiles() {
    let mut file: Value = serde_json::from_str(&tuned(&project())).unwrap();
    file["rules"]["Tile"]["operators"] = "00000000".into();
    let same_text = file.to_string();
    (file["text"], file["release"]) = ("00000000".into(), "0.0.1".into());
    for text in [same_text, file.to_string()] {
        let [_, warnings] =
            project().with("old.json", text).run("run house.cga --schedule old.json", 0);
        assert!(warnings.contains("now compiles differently: the rule `Tile`"), "{warnings}");
    }
}

#[test]
fn a_bad_file_is_an_error_that_says_why() {
    let current = tuned(&project());
    for (text, cause) in [
        (
            VERSION_1.replace("\"version\": 1", "\"version\": 2"),
            "has version 2, and this Graftal reads up to",
        ),
        (VERSION_1[..200].into(), "is not a schedule file: EOF"),
        ("[1]".into(), "is not a schedule file"),
        (VERSION_1.replace("512", "-3"), "is damaged: `lanes` must be a power of two"),
        (VERSION_1.replace("512", "1"), "`lanes` must be a power of two from 32"),
        (VERSION_1.replace("lanes", "lnes"), "`lnes` is not one of its keys"),
        (VERSION_1.replace("\"cpu\"", "\"cup\""), "`backend` must be"),
        (VERSION_1.replace("roots", "rots"), "`roots` is missing"),
        (current.replacen("\"roots\": [0", "\"roots\": [99", 1), "has no operator number 99"),
    ] {
        let [_, errors] =
            project().with("bad.json", text).run("run house.cga --schedule bad.json", 1);
        assert!(errors.contains("bad.json") && errors.contains(cause), "{errors}");
    }
}

#[test]
fn wrong_requests_fail_at_once_and_leave_files_whole() {
    let project = project().with("koch.lsys", "axiom: F\nF -> F+F\n");
    for (line, status, cause) in [
        ("tune house.cga --budget 0", 2, "expected seconds"),
        ("tune house.cga --budget nan", 2, "expected seconds"),
        ("run house.cga --schedule fusd", 2, "expected auto, per-operator"),
        ("tune house.cga --heuristics none,group-size", 2, "`none` alone"),
        ("run house.cga --schedule none.json", 1, "cannot read none.json"),
        ("tune house.cga -o house.cga", 2, "ends in .json"),
        ("run house.cga --trace house.cga", 2, "ends in .json"),
        ("tune house.cga --shapes stored.json -o stored.json", 1, "it is an input"),
        ("run house.cga --schedule stored.json --trace ./stored.json", 1, "it is an input"),
        ("tune koch.lsys -o stored.json", 1, "an L-system has no schedules"),
        ("tune house.cga -o no/such.json", 1, "there is no folder"),
        ("tune house.cga --backend reference -o stored.json", 1, "has no schedules"),
        ("tune house.cga --max-terminals 3 -o stored.json", 1, "terminals"),
    ] {
        let [_, errors] = project.run(line, status);
        assert!(errors.contains(cause), "{line}: {errors}");
    }
    assert_eq!(std::fs::read_to_string(project.0.path().join("stored.json")).unwrap(), VERSION_1);
}
