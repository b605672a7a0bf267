//! L-systems through the command: its options, its report and its files.

use std::fs;

use serde_json::json;

use crate::Project;
use crate::support::{Judge, assert_near};

/// The quadratic Koch curve: 5ⁿ segments, over a base of 3ⁿ.
const KOCH: &str = "angle: 90\nsteps: 2\naxiom: -F\nF -> F+F-F-F+F\n";

const FRACTINT: &str =
    "Square { ; a comment\n Angle 4\n Axiom F+F+F+F\n }\nLine {\n Angle 4\n Axiom F\n F=FF\n }\n";

/// A stem with a triangle, a ball and a disc at its tip.
const FLOWER: &str = "steps: 0\naxiom: !(0.5)F(2)[{.f.+(90)f.}]@O(1)@c(3)\n";

impl Project {
    fn text(&self, name: &str) -> String {
        fs::read_to_string(self.0.path().join(name)).unwrap()
    }
}

fn koch() -> Project {
    Project::new().with("koch.lsys", KOCH)
}

#[test]
fn the_report_counts_modules_and_segments_and_bounds_their_ends() {
    let project = koch();
    for backend in ["auto", "reference"] {
        let report = project.json(&format!("run koch.lsys --json --backend {backend}"));
        assert_eq!([&report["modules"], &report["segments"], &report["terminals"]], [50, 25, 25]);
        assert_eq!(report["bbox"], json!({ "min": [0.0, 0.0, 0.0], "max": [9.0, 4.0, 0.0] }));
    }
    let mirrored = project.json("run koch.lsys --json --steps 3 --angle -90");
    assert_eq!(mirrored["bbox"], json!({ "min": [-27.0, 0.0, 0.0], "max": [0.0, 13.0, 0.0] }));
    assert_eq!(project.json("run koch.lsys --json --grid 2x3")["segments"], 150);
    assert!(project.run("run koch.lsys", 0)[0].starts_with("50 modules drew 25 segments\n"));
}

#[test]
fn the_string_goes_to_txt_and_joined_lines_to_svg() {
    let project = koch();
    project.run("run koch.lsys --steps 1 -o koch.txt -o koch.svg", 0);
    assert_eq!(project.text("koch.txt"), "-F+F-F-F+F\n");
    let picture = project.text("koch.svg");
    assert!(picture.contains(r#" d="M0 0L1 0L1 -1L2 -1L2 0L3 0""#), "{picture}");
}

#[test]
fn svg_keeps_every_line_of_loops_and_branches_and_shows_the_ground_from_above() {
    let project =
        Project::new().with("a.lsys", "angle: 90\nsteps: 0\naxiom: &F+F+F+F+F[+F][-F]F\n");
    project.run("run a.lsys -o a.svg", 0);
    let picture = project.text("a.svg");
    assert_eq!(picture.matches('L').count(), 8, "{picture}");
    assert!(picture.contains("L0 -2") && picture.contains("L1 -1"), "{picture}");
}

#[test]
fn files_are_the_same_from_every_backend_and_thread_count() {
    let project = koch();
    let [one, other] = ["--backend reference --threads 1", "--threads 2"].map(|how| {
        project.run(
            &format!("run koch.lsys --steps 5 --grid 2x1 -o a.svg -o a.txt -o a.obj {how}"),
            0,
        );
        ["a.svg", "a.txt", "a.obj"].map(|name| project.text(name))
    });
    assert!(one == other);
}

#[test]
fn tubes_polygons_spheres_and_discs_reach_every_format() {
    let project = Project::new().with("flower.lsys", FLOWER);
    let report = project.json("run flower.lsys --json -o a.glb -o a.obj -o a.svg");
    // An 8-sided tube, a triangle, a sphere of 12 by 8 and a 16-sided disc.
    assert_eq!([&report["terminals"], &report["triangles"]], [4, 28 + 1 + 168 + 14]);
    let picture = project.text("a.svg");
    let model = project.text("a.obj");
    assert!(picture.contains(r#"cx="0" cy="-2" r="0.5""#), "{picture}");
    assert_eq!(picture.matches("<path").count(), 3);

    let vertices = model.lines().filter_map(|line| line.strip_prefix("v "));
    let vertices = vertices.map(|line| line.split(' ').flat_map(str::parse).collect::<Vec<f64>>());
    let foot: Vec<_> = vertices.filter(|vertex| vertex[1] == 0.0).collect();
    assert_eq!(foot.len(), 8);
    let radius = foot[0][0].hypot(foot[0][2]);
    foot.iter().for_each(|vertex| assert_near(vertex[0].hypot(vertex[2]), radius, 1e-4));

    let Some(validator) = Judge::validator() else { return };
    assert_eq!(validator.examine(&project.0.path().join("a.glb"))["numErrors"], 0);
}

#[test]
fn a_fractint_file_of_several_entries_lists_them() {
    let project = Project::new().with("both.l", FRACTINT);
    let errors = &project.run("run both.l", 1)[1];
    assert!(errors.contains("Square, Line") && errors.contains("--entry Square"), "{errors}");
    assert_eq!(project.json("run both.l --json --entry Line --steps 5")["segments"], 32);
    assert!(project.run("run both.l --entry Circle", 1)[1].contains("Circle"));
    assert!(project.run("check both.l", 0)[0].contains("no errors"));

    let project = project.with("bad.l", FRACTINT.replace("Axiom F\n", ""));
    project.run("check bad.l", 1);
    project.run("check bad.l --entry Square", 0);
}

#[test]
fn the_graph_has_the_string_operators_and_their_dependencies() {
    let graph = koch().json("graph koch.lsys --emit json");
    let nodes = graph["nodes"].as_array().unwrap();
    for operator in ["axiom", "rewrite", "turtle"] {
        assert!(nodes.iter().any(|node| node["operator"] == operator), "{operator}");
    }
    assert_ne!(graph["dependencies"], json!([]));
}

#[test]
fn failures_name_their_cause_and_leave_files_whole() {
    let project = koch().with("old.txt", "old").with("stray.lsys", "axiom: F[F]]\n");
    for (line, status, cause) in [
        ("koch.lsys --max-modules 49", 1, "50 modules"),
        ("koch.lsys --steps 13", 1, "2,441,406,250"),
        ("koch.lsys --steps 1.5", 2, "--steps"),
        ("koch.lsys --angle nan", 2, "expected degrees"),
        ("koch.lsys --entry Koch", 1, "leave out --entry"),
        ("koch.lsys --start F", 1, "leave out --start"),
        ("stray.lsys", 1, "stray.lsys:1:12"),
        ("tower.cga", 1, "this format is for L-systems"),
    ] {
        let [output, errors] = project.run(&format!("run -o old.txt {line}"), status);
        assert!(output.is_empty() && errors.contains(cause), "{line}: {errors}");
    }
    assert_eq!(project.text("old.txt"), "old");
}
