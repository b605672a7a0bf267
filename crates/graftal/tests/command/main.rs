//! The command, as scripts and people use it.

mod fuzz;
#[cfg(target_os = "linux")]
mod hardship;
mod l_systems;
mod limits;
#[cfg(all(feature = "cpu", feature = "view"))]
mod live;
#[cfg(all(feature = "view", feature = "cpu"))]
mod manual;
mod saved_files;
#[path = "../support/mod.rs"]
mod support;
mod tiles;
mod trace;
#[cfg(feature = "cpu")]
mod tuning;
#[cfg(all(feature = "view", target_os = "linux"))]
mod window;

use std::fs;
use std::process::Stdio;

use assert_cmd::prelude::*;
use serde_json::{Value, json};
use support::*;
use tempfile::{TempDir, tempdir};

const TOWER: &str = "attr height = 9
const storey = rand(2.99, 3.01)
Lot --> extrude(height) split(y) { ~storey : color(rand, 0, 0) Floor. }*
Shed --> extrude(2)
";

/// A folder to run in, which holds `tower.cga`.
struct Project(TempDir);

impl Project {
    fn new() -> Self {
        Self(tempdir().unwrap()).with("tower.cga", TOWER)
    }

    fn with(self, name: &str, content: impl AsRef<[u8]>) -> Self {
        fs::write(self.0.path().join(name), content).unwrap();
        self
    }

    fn command(&self, line: &str) -> std::process::Command {
        let mut command = std::process::Command::new(env!("CARGO_BIN_EXE_graftal"));
        command.current_dir(self.0.path()).args(line.split_whitespace()).env("NO_COLOR", "1");
        command
    }

    /// Standard output and standard error.
    #[track_caller]
    fn run(&self, line: &str, status: i32) -> [String; 2] {
        let output = self.command(line).assert().code(status).get_output().clone();
        [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap())
    }

    #[track_caller]
    fn json(&self, line: &str) -> Value {
        serde_json::from_str(&self.run(line, 0)[0]).unwrap()
    }

    fn files(&self) -> Vec<String> {
        let entries = self.0.path().read_dir().unwrap();
        let mut names: Vec<_> =
            entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }
}

#[test]
fn the_report_has_every_key_that_scripts_rely_on() {
    let report =
        Project::new().json("run tower.cga --json --lot 4x2 --grid 3x2 --set height=12 --repeat 2");
    assert_eq!([&report["terminals"], &report["triangles"]], [24, 24 * 12]);
    assert_eq!(report["bbox"], json!({ "min": [0.0, 0.0, 0.0], "max": [16.0, 12.0, 5.0] }));
    let keys = "kernel_terminals segments modules digest backend device scheduler schedule \
                compile_ms generate_ms write_ms stats origin initial_shapes warnings";
    keys.split(' ').for_each(|key| assert!(report.get(key).is_some(), "{key}"));
}

#[test]
fn only_the_seed_changes_the_digest() {
    let project = Project::new();
    let digest =
        |options: &str| project.json(&format!("run tower.cga --json {options}"))["digest"].take();
    for how in ["--backend reference", "--schedule per-operator --threads 3", "--rules interpreted"]
    {
        assert_eq!(digest(how), digest(""));
    }
    assert_ne!(digest("--seed 1"), digest(""));
}

#[test]
fn a_grammar_carries_its_lots_and_options_replace_them() {
    let project =
        Project::new().with("a.cga", "@StartRule @Lot(2, 4) @Grid(2, 1) A --> B.  Empty --> NIL");
    assert_eq!(project.json("run a.cga --json")["bbox"]["max"], json!([5.0, 0.0, 4.0]));
    assert_eq!(project.json("run a.cga --json --grid 1x1")["bbox"]["max"], json!([2.0, 0.0, 4.0]));
    assert_eq!(project.json("run a.cga --json --start Empty")["bbox"], Value::Null);
}

#[test]
fn footprints_feed_attrs_and_their_warnings_go_to_standard_error() {
    let house =
        |(id, top)| feature(id, json!({ "top": top }), [rectangle([-74.0, 40.7], [1e-4, 1e-4])]);
    let text =
        [("a", "30 m"), ("b", "tall")].map(house).map(|feature| feature.to_string()).join("\n");
    let utf_16: Vec<u8> =
        format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let project = Project::new().with("houses.geojson", utf_16);
    let line = "run tower.cga --shapes houses.geojson --map height=top --origin -74,40.7 --json";
    let report = project.json(line);
    assert_eq!(report["terminals"], 10 + 3);
    assert_eq!(report["origin"]["longitude"], -74.0);
    assert!(
        project.run(line, 0)[1]
            .contains("warning: houses.geojson: feature \"b\": `top` = \"tall\"")
    );
}

#[test]
fn each_output_is_written_and_nothing_else() {
    let project = Project::new();
    let [summary, errors] = project.run("run tower.cga --grid 20x20 -o a.GLB -o b.obj", 0);
    assert!(summary.starts_with("1,200 terminals and 14,400 triangles from 400 initial shapes\n"));
    assert_eq!(errors, "");
    assert_eq!(project.files(), ["a.GLB", "b.mtl", "b.obj", "tower.cga"]);
}

#[test]
fn failures_have_their_status_and_cause_and_leave_files_whole() {
    let project = Project::new().with("old.glb", "old");
    for (options, status, cause) in [
        ("-o b.stl", 2, "end the name in .glb, .usda or .obj"),
        ("--lot 0x3", 2, "two sizes above 0"),
        ("--lot 3x3 --shapes a.geojson", 2, "cannot be used with"),
        ("--set height", 2, "expected a name, `=` and a value"),
        ("--backend metal", 2, "possible values"),
        ("-o nowhere/b.glb", 1, "there is no folder nowhere"),
        ("--shapes missing.geojson", 1, "cannot read missing.geojson"),
        ("--grid 9000x9000", 1, "a grid cannot have 9000 by 9000 lots"),
        ("--set hight=3", 1, "the nearest is `height`"),
        ("--set height=tall", 1, "\"tall\" is not a number"),
        ("--set storey=4", 1, "is a const"),
        ("--start Barn", 1, "Barn"),
        ("--max-terminals 2", 1, "terminals"),
    ] {
        let [output, errors] =
            project.run(&format!("run tower.cga --json -o old.glb {options}"), status);
        assert!(output.is_empty() && errors.contains(cause), "{options}: {errors}");
    }
    assert_eq!(project.files(), ["old.glb", "tower.cga"]);
    assert_eq!(fs::read(project.0.path().join("old.glb")).unwrap(), b"old");
}

#[test]
fn no_output_replaces_an_input() {
    let triangle = "v 0 0 0\nv 1 0 0\nv 0 0 -1\nf 1 2 3\n";
    let project = Project::new().with("m.obj", triangle).with("i.cga", "Lot --> i(\"m.obj\") X.");
    for (line, cause) in
        [("i.cga", "the rules read it"), ("tower.cga --shapes m.obj", "it is an input")]
    {
        let [_, errors] = project.run(&format!("run {line} -o ./m.obj"), 1);
        assert!(errors.contains(cause), "{errors}");
    }
    assert_eq!(fs::read_to_string(project.0.path().join("m.obj")).unwrap(), triangle);
}

#[test]
fn a_new_project_runs_and_replaces_no_file() {
    let project = Project::new();
    project.run("new a/town", 0);
    let report = project.json("run a/town/town.cga --shapes a/town/footprints.geojson --json");
    assert_eq!((&report["initial_shapes"], &report["warnings"]), (&json!(10), &json!([])));
    let project = project.with("a/town/town.cga", "mine");
    assert!(project.run("new a/town", 1)[1].contains("is already there"));
    assert_eq!(fs::read(project.0.path().join("a/town/town.cga")).unwrap(), b"mine");
}

#[test]
fn completions_know_the_options() {
    for shell in ["bash", "zsh", "fish", "powershell"] {
        assert!(
            Project::new().run(&format!("completions {shell}"), 0)[0].contains("max-terminals")
        );
    }
}

#[test]
fn check_shows_every_error_in_its_line() {
    let project =
        Project::new().with("bad.cga", "Lot --> A B\r\nA --> extrude(hight)\r\nB --> t(1, 2)");
    let [_, errors] = project.run("check bad.cga", 1);
    assert!(
        errors.contains("bad.cga:2:15\n  |\n2 | A --> extrude(hight)\n  |               ^^^^^"),
        "{errors}"
    );
    assert!(errors.contains("bad.cga:3:7"), "{errors}");
    assert_eq!(project.run("check bad.cga --syntax", 0)[0], "bad.cga: no errors, 0 warnings\n");
}

#[test]
fn graph_prints_kinds_multiplicities_and_groups() {
    let project = Project::new();
    let graph = project.json("graph tower.cga --emit json --schedule per-operator");
    let nodes = graph["nodes"].as_array().unwrap();
    let split = nodes.iter().find(|node| node["operator"] == "split").unwrap();
    let edge = graph["edges"]
        .as_array()
        .unwrap()
        .iter()
        .find(|edge| edge["source"] == split["id"])
        .unwrap();
    assert_eq!((&edge["multiplicity"], &edge["kinds"]), (&json!("*"), &json!(["box", "mesh"])));
    assert_eq!(graph["groups"].as_array().unwrap().len(), nodes.len());
    let [dot, _] = project.run("graph tower.cga --schedule fused", 0);
    assert_eq!(dot.matches("subgraph").count(), 1);
    assert!(dot.contains("split y\\nLot, line 3"));
}

#[test]
fn graph_shows_phases_and_the_switch_forces_them() {
    let rules = r#"Lot --> [ extrude(1) label("a") NIL ] Ask  Ask --> case touches(intra, "a") : X. else : NIL"#;
    let project = Project::new().with("ask.cga", rules);
    let runs = ["", "--no-bilateral-queries"].map(|switch| {
        let graph = project.json(&format!("graph ask.cga --emit json {switch}"));
        let last = graph["nodes"]
            .as_array()
            .unwrap()
            .iter()
            .find(|node| node["operator"] == "terminal")
            .unwrap()["phase"]
            .clone();
        let report = project.json(&format!("run ask.cga --json {switch}"));
        assert_eq!(
            (&graph["phases"], &report["stats"]["phases"], &report["terminals"]),
            (&last, &last, &json!(1))
        );
        (last, report["digest"].clone())
    });
    assert_eq!((&runs[0].0, &runs[1].0, &runs[0].1), (&json!(1), &json!(2), &runs[1].1));
    assert!(project.run("graph ask.cga --no-bilateral-queries", 0)[0].contains("phase 2"));
    assert!(project.run("check ask.cga --explain", 0)[0].contains("in Ask, a query is bilateral"));
}

#[test]
fn devices_are_those_that_run_accepts() {
    let project = Project::new();
    for device in project.json("devices --json")["devices"].as_array().unwrap() {
        let line = format!("run tower.cga --backend {}", device["backend"].as_str().unwrap());
        project.run(&line, i32::from(device["available"] != true));
    }
    assert!(project.run("devices", 0)[0].starts_with("reference"));
}

#[cfg(feature = "wgpu")]
#[test]
fn wgpu_gives_the_same_scene_and_its_switches_show_in_the_stats() {
    let project = Project::new();
    if project.run("devices", 0)[0].contains("wgpu       not available") {
        graftal_conformance::or_skip(
            "a wgpu adapter",
            Err::<(), _>("`graftal devices` lists none"),
        );
        return;
    }
    let line = "run tower.cga --json --grid 40x40 --set height=90 --schedule per-operator";
    let on_cpu = project.json(line);
    assert_ne!(on_cpu["backend"], "wgpu");
    let stats = |switches: &str| {
        let mut command =
            project.command(&format!("{line} --backend wgpu --scheduler megakernel {switches}"));
        let done = command.env_remove("XDG_RUNTIME_DIR").env_remove("NODEVICE_SELECT").assert();
        let mut report: Value =
            serde_json::from_slice(&done.success().stderr("").get_output().stdout).unwrap();
        assert_eq!((&report["backend"], &report["digest"]), (&json!("wgpu"), &on_cpu["digest"]));
        report["stats"].take()
    };
    let with = stats("");
    let without = stats("--no-local-grouping --no-matching --no-operator-parallelism");
    assert!(
        with["local_queue_bytes"] != 0 && without["local_queue_bytes"] == 0,
        "{with} {without}"
    );
    assert!(with["global_atomics"] != 0 && with["shaders_compiled"] != 0, "{with}");
    // Each of the 48,000 boxes has 24 vertices of 32 bytes.
    let peak = stats("--geometry vertices --repeat 2")["peak_bytes"].as_u64().unwrap();
    assert!(peak > 48_000 * 24 * 32, "{peak}");
}

#[cfg(feature = "wgpu")]
#[test]
fn without_an_adapter_wgpu_says_what_to_install_and_shaders_still_print() {
    let project = Project::new();
    let run = |line: &str, status: i32| {
        let done =
            project.command(line).env("WGPU_ADAPTER_NAME", "no such adapter").assert().code(status);
        String::from_utf8([&done.get_output().stdout[..], &done.get_output().stderr].concat())
            .unwrap()
    };
    assert!(run("run tower.cga --backend wgpu", 1).contains("mesa-vulkan-drivers"));
    assert!(run("devices", 0).contains("mesa-vulkan-drivers"));
    let shaders = |options: &str| {
        run(&format!("graph tower.cga --emit wgsl --schedule per-operator {options}"), 0)
            .matches("@compute")
            .count()
    };
    assert_eq!(shaders(""), 1);
    assert!(shaders("--scheduler multipass") > 1);
}

#[cfg(feature = "cuda")]
#[test]
fn without_a_device_cuda_says_what_is_missing_and_kernels_still_print() {
    let project = Project::new();
    let run = |line: &str, status: i32| {
        let done = project.command(line).env("CUDA_VISIBLE_DEVICES", "-1").assert().code(status);
        [&done.get_output().stdout, &done.get_output().stderr]
            .map(|text| String::from_utf8(text.clone()).unwrap())
    };
    let [listed, _] = run("devices", 0);
    let (_, reason) = listed.trim_end().split_once("cuda       not available: ").unwrap();
    let (cause, hint) = reason.strip_suffix(')').unwrap().split_once(" (").unwrap();
    assert!(cause.starts_with("NVIDIA's driver"), "{cause}");
    let [_, errors] = run("run tower.cga --backend cuda", 1);
    assert!(errors.contains(cause) && errors.contains(hint), "{errors}");
    let kernels = |options: &str| {
        let [text, _] =
            run(&format!("graph tower.cga --emit cuda --schedule per-operator {options}"), 0);
        text.matches("__global__").count()
    };
    assert_eq!(kernels(""), 1);
    assert!(kernels("--scheduler multipass") > 1);
}

#[cfg(feature = "cuda")]
#[test]
fn cuda_needs_nvrtc_and_then_gives_the_same_scene() {
    let built = graftal_cuda_testbed::emulation::build();
    let Some(doubles) = graftal_conformance::or_skip("the CUDA emulation", built) else { return };
    let project = Project::new();
    let run = |line: &str, nvrtc: &std::path::Path, status: i32| {
        let mut command = project.command(line);
        command.env("LD_LIBRARY_PATH", &doubles).env("GRAFTAL_NVRTC", nvrtc);
        command.env("GRAFTAL_CACHE", "cache").assert().code(status).get_output().clone()
    };
    let line = "run tower.cga --json --grid 9x9";
    let elsewhere = project.0.path();
    let on_cuda = format!("{line} --backend cuda");
    for text in [run(&on_cuda, elsewhere, 1).stderr, run("devices", elsewhere, 0).stdout] {
        assert!(String::from_utf8(text).unwrap().contains("nvidia-cuda-nvrtc-cu12"));
    }
    let report: Value = serde_json::from_slice(&run(&on_cuda, &doubles, 0).stdout).unwrap();
    assert_eq!(
        (&report["backend"], &report["digest"]),
        (&json!("cuda"), &project.json(line)["digest"])
    );
    assert_ne!(report["kernel_terminals"], 0);
    assert_ne!(elsewhere.join("cache/cuda").read_dir().unwrap().count(), 0);
}

#[test]
fn closed_pipes_change_no_status() {
    let project = Project::new();
    let closed = || Stdio::from(std::io::pipe().unwrap().1);
    for (line, status) in [("run tower.cga", 0), ("graph tower.cga", 0), ("check missing.cga", 1)] {
        project.command(line).stdout(closed()).stderr(closed()).assert().code(status);
    }
}
