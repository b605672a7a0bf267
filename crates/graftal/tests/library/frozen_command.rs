//! Every option of the command and every key of its reports. Scripts rely on them: add a new one here and
//! to the manual, and never change or remove one.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;
use std::process::Command;

use serde_json::Value;

use super::support::*;

const SOURCE: &str = "--start --entry --style --assets --no-bilateral-queries";
const SHAPES: &str = "--shapes --origin --lot --grid";
const SETTINGS: &str =
    "--scheduler --rules --no-local-grouping --no-matching --matching --no-operator-parallelism";
const GENERATING: &str = "-o --output --json --backend --threads --seed --steps --angle --set --map
    --max-terminals --max-modules --max-depth";
const RUN: &str = "--schedule --flat --memory --trace --geometry --repeat
    --explain
    --size --camera --look-at --zoom --drawing";

const OPTIONS: &[(&str, &[&str])] = &[
    ("", &["-V --version"]),
    ("new", &[]),
    ("run", &[SOURCE, SHAPES, SETTINGS, GENERATING, RUN]),
    ("view", &[SOURCE, SHAPES, SETTINGS, GENERATING, RUN]),
    ("check", &[SOURCE, "--syntax --explain"]),
    ("graph", &[SOURCE, SHAPES, SETTINGS, "--schedule --emit"]),
    ("tune", &[SOURCE, SHAPES, SETTINGS, GENERATING, "--budget --search --heuristics"]),
    ("devices", &["--json"]),
    ("completions", &[]),
];

const SCENE: &str = "terminals kernel_terminals triangles segments modules bbox digest
    host_stage_share
    initial_shapes backend device scheduler schedule generate_ms stats reports";
const WHOLE: &str = "origin compile_ms write_ms warnings";
const STATS: &str = "kernels launches readbacks phases global_queue_bytes local_queue_bytes
    global_atomics shaders_compiled peak_bytes lane_occupancy";
const TUNING: &str = "backend device terminals digest search candidates complete interrupted
    tune_ms generate_ms untuned_ms groups scheduler lanes matching";

/// A command, and the keys of the objects at places in what it prints.
type Keys<'a> = (&'a str, &'a [(&'a str, &'a [&'a str])]);

const KEYS: &[Keys] = &[
    (
        "run a.cga --shapes degrees.json --json",
        &[
            ("", &[SCENE, WHOLE]),
            ("/bbox", &["min max"]),
            ("/origin", &["longitude latitude proj"]),
            ("/stats", &[STATS]),
            ("/reports/number", &["count sum mean min max"]),
            ("/reports/text", &["count values"]),
        ],
    ),
    (
        "run a.cga --shapes metres.json --memory 1M --json",
        &[
            ("", &[SCENE, WHOLE, "tiles"]),
            ("/origin", &["easting northing crs"]),
            ("/tiles/0", &[SCENE, "files"]),
        ],
    ),
    (
        "tune a.cga --json",
        &[("", &[TUNING]), ("/untuned_ms", &["auto per-operator per-rule fused"])],
    ),
    (
        "graph a.cga --emit json",
        &[
            ("", &["schedule phases nodes edges dependencies groups"]),
            ("/nodes/0", &["id operator rule line phase kinds"]),
            ("/edges/0", &["source port target kinds multiplicity dynamic"]),
        ],
    ),
    ("devices --json", &[("", &["devices"]), ("/devices/0", &["backend available device reason"])]),
];

fn printed(folder: &Path, line: &str) -> String {
    let mut command = Command::new(env!("CARGO_BIN_EXE_graftal"));
    let output = command.current_dir(folder).args(line.split_whitespace()).output().unwrap();
    assert!(output.status.success(), "{line}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

fn words<'a>(lists: &[&'a str]) -> BTreeSet<&'a str> {
    lists.iter().flat_map(|list| list.split_whitespace()).collect()
}

#[track_caller]
fn assert_documented(names: BTreeSet<&str>) {
    let page = |name| fs::read_to_string(in_repository("docs").join(name)).unwrap();
    let manual = ["command.md", "schedules.md", "footprints.md"].map(page).concat();
    let code = manual.split('`').skip(1).step_by(2);
    let named = code.flat_map(|code| code.split([' ', '"'])).collect();
    assert_eq!(Vec::from_iter(names.difference(&named)), [&""; 0], "the manual lacks these");
}

#[test]
fn every_command_keeps_its_options() {
    for (command, options) in OPTIONS {
        let help = printed(Path::new("."), &format!("{command} --help"));
        let leading = |line| str::split_whitespace(line).take_while(|word| word.starts_with('-'));
        let found: BTreeSet<_> =
            help.lines().flat_map(leading).map(|word| word.trim_end_matches(',')).collect();
        let expected = words(&[options, &["-h --help"][..]].concat());
        assert_eq!(found, expected, "{command}");
        assert!(help.contains(&format!("\n  graftal {command}")), "{command} has no example");
        assert_documented(expected);
    }
}

#[test]
fn every_report_keeps_its_keys() {
    let folder = tempfile::tempdir().unwrap();
    let house = |size| feature("1", Value::Null, [rectangle([25.0, 60.0], [size; 2])]);
    for (name, text) in [
        ("a.cga", r#"Lot --> report("number", 1) report("text", "a") Lawn."#.into()),
        ("degrees.json", house(0.001).to_string()),
        ("metres.json", in_metres([house(10.0)]).to_string()),
    ] {
        fs::write(folder.path().join(name), text).unwrap();
    }
    for (line, objects) in KEYS {
        let report: Value = printed(folder.path(), line).parse().unwrap();
        for (place, keys) in *objects {
            let object = report.pointer(place).and_then(Value::as_object).expect(place);
            assert_eq!(
                BTreeSet::from_iter(object.keys().map(String::as_str)),
                words(keys),
                "{line}"
            );
            assert_documented(words(keys));
        }
    }
}
