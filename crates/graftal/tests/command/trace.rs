//! `--trace`.

use super::*;

/// The report of a traced run, which has the digest of one without, and the events.
fn traced(project: &Project, line: &str) -> (Value, Vec<Value>) {
    let report = project.json(&format!("{line} --json --trace trace.json"));
    assert_eq!(report["digest"], project.json(&format!("{line} --json"))["digest"]);
    let file = fs::read(project.0.path().join("trace.json")).unwrap();
    let document: Value = serde_json::from_slice(&file).unwrap();
    (report, document["traceEvents"].as_array().unwrap().clone())
}

fn of<'a>(events: &'a [Value], category: &'a str) -> impl Iterator<Item = &'a Value> {
    events.iter().filter(move |event| event["cat"] == category)
}

#[test]
fn a_trace_holds_every_batch_and_every_rewriting_step() {
    let project = Project::new().with("algae.lsys", "steps: 5\naxiom: F\nF -> F+F\n");
    let (report, events) =
        traced(&project, "run tower.cga --grid 40x40 --backend cpu --schedule per-operator");
    let batches = of(&events, "Group").map(|event| event["args"]["batches"].as_u64().unwrap());
    assert_eq!(report["stats"]["launches"], batches.sum::<u64>());
    assert!(of(&events, "Group").any(|event| event["name"] == "Lot: split"));

    // A scene that is kept is one chunk here, with one phase.
    let (_, events) =
        traced(&project, "run tower.cga --grid 40x40 --backend cpu --repeat 2 -o a.glb");
    assert_eq!(of(&events, "Phase").count(), 2);
    assert!(of(&events, "Write").any(|event| event["name"] == "encode a section"));

    let (_, events) = traced(&project, "run tower.cga --backend reference");
    assert!(of(&events, "HostStage").any(|event| event["name"] == "host stage"));
    assert_eq!(of(&events, "Group").count(), 0);

    let (_, events) = traced(&project, "run algae.lsys --backend cpu");
    assert_eq!(["Derivation", "Interpretation"].map(|kind| of(&events, kind).count()), [5, 1]);
}

#[cfg(feature = "wgpu")]
#[test]
fn a_trace_holds_every_launch_on_the_device() {
    let project = Project::new();
    if !project.command("run tower.cga --backend wgpu").output().unwrap().status.success() {
        graftal_conformance::or_skip("a wgpu device", Err::<(), _>("the command found none"));
        return;
    }
    let line = "run tower.cga --backend wgpu --scheduler multipass --schedule per-rule";
    let (report, events) = traced(&project, line);
    let launches: Vec<_> =
        of(&events, "Launch").filter(|event| event["name"] != "plan the next launch").collect();
    assert_eq!(report["stats"]["launches"], launches.len());
    assert_eq!(launches[0]["name"], "Lot: extrude");
    let track = events.iter().find(|event| event["tid"] == launches[0]["tid"]).unwrap();
    let name = track["args"]["name"].as_str().unwrap();
    assert!(name.starts_with(report["device"].as_str().unwrap()), "{name}");
}

#[test]
fn a_failed_run_leaves_the_old_trace() {
    let project = Project::new().with("trace.json", "old");
    project.run("run tower.cga --max-terminals 1 --trace trace.json", 1);
    assert_eq!(fs::read(project.0.path().join("trace.json")).unwrap(), b"old");
    let [_, error] = project.run("run tower.cga --trace missing/trace.json", 1);
    assert!(error.contains("there is no folder missing"), "{error}");
}
