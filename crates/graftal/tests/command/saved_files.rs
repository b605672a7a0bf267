//! Files as people save them give the scene of a clean copy.

use super::*;

const RULES: &str =
    "// Höhe\nattr height = 2\nLot --> extrude(height) Mass. i(\"Modèle/Roof.obj\")\n    Roof.\n";
const ROOF: &str = "# Höhe\nv 0 0 0\nv 2 0 0\nv 0 1 -3\nf 1 2 3\n";

fn utf_16(text: &str) -> Vec<u8> {
    format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect()
}

/// With spaces and accents in its name.
fn folder() -> Project {
    let project = Project(tempfile::Builder::new().prefix("ma forêt ").tempdir().unwrap());
    fs::create_dir(project.0.path().join("Modèle")).unwrap();
    project
}

/// The digest of a run of files that have passed through `save`.
fn digest(save: impl Fn(&str) -> Vec<u8>, [rules, shapes]: [&str; 2]) -> Value {
    let house = feature("Höhe", json!({ "height": "7,5 m" }), [rectangle([0.0; 2], [9.0; 2])]);
    let footprints = format!("{:#}\n", in_metres([house]));
    let project = (folder().with(rules, save(RULES))).with("Modèle/Roof.obj", save(ROOF)).with(
        shapes,
        save(if shapes.to_lowercase().ends_with("obj") { ROOF } else { &footprints }),
    );
    let mut report = project.json(&format!("run {rules} --shapes {shapes} --json"));
    assert!(!report["warnings"].to_string().contains("Roof"), "{report}");
    report["digest"].take()
}

type Save = fn(&str) -> Vec<u8>;

const WAYS: [(&str, Save); 11] = [
    ("a byte-order mark", |text| format!("\u{feff}{text}").into()),
    ("UTF-16", utf_16),
    ("Windows-1252", |text| text.chars().map(|letter| letter as u8).collect()),
    ("CRLF", |text| text.replace('\n', "\r\n").into()),
    ("mixed line ends", |text| text.replacen('\n', "\r", 1).replacen('\n', "\r\n", 1).into()),
    ("tabs", |text| text.replace("  ", "\t").replace("v ", "v\t").into()),
    ("no-break spaces", |text| text.replace(' ', "\u{a0}").into()),
    ("no last newline", |text| text.trim_end().into()),
    ("backslashes", |text| text.replace("/Roof", "\\\\Roof").into()),
    ("another letter case", |text| {
        text.replace("Modèle/Roof", "MODÈLE/roof").replace(".obj", ".OBJ").into()
    }),
    ("accents apart", |text| text.replace('è', "e\u{300}").replace('ö', "o\u{308}").into()),
];

#[test]
fn no_way_of_saving_changes_the_scene() {
    for names in [["a.cga", "a.geojson"], ["A.CGA", "A.OBJ"]] {
        let clean =
            digest(|text| text.into(), names.map(str::to_lowercase).each_ref().map(String::as_str));
        WAYS.iter()
            .for_each(|(way, save)| assert_eq!(digest(*save, names), clean, "{way} in {names:?}"));
    }
}

/// The first file of each is run, and draws a line or a box up to x = 3.
const WITH_SIDE_FILES: [&[(&str, &str)]; 4] = [
    &[
        ("A.CGA", "import b : \"Modèle/Roof.cga\"\nLot -->  s(b.Höhe, 1, 1) A.\n"),
        ("Modèle/Roof.cga", "// Höhe\nconst Höhe =  3\n"),
    ],
    &[
        (
            "A.L",
            "#include \"Modèle/Roof.h\"\nlsystem: 1\nderivation length: 0\naxiom:  -F(L)\nendlsystem\n",
        ),
        ("Modèle/Roof.h", "/* Höhe */\n#define L  3\n"),
        ("a.V", "/* Höhe */\nangle increment:  90\ninitial line width: 0\n"),
        ("b.v", "angle increment: 10\n"),
    ],
    &[
        ("A.LSYS", "# Höhe\nwidth: 0\naxiom:  P(points(\"Modèle/Roof.txt\"))\n"),
        ("Modèle/Roof.txt", "# Höhe\n0 0\n3  1\n"),
    ],
    &[("A.STACK", "% Höhe\n/Höhe  3 def\nHöhe 1 1 size emit\n")],
];

#[test]
fn every_language_reads_its_files_however_they_were_saved() {
    for files in WITH_SIDE_FILES {
        for (way, save) in WAYS {
            let project = folder();
            let project =
                files.iter().fold(project, |all, (name, text)| all.with(name, save(text)));
            let report = project.json(&format!("run {} --json", files[0].0));
            let end = report["bbox"]["max"][0].as_f64().unwrap();
            assert!((end - 3.0).abs() < 1e-4, "{way} in {}: {report}", files[0].0);
        }
    }
}

#[test]
fn typographic_quotes_are_named() {
    let project = Project::new()
        .with("a.cga", "Lot --> color(“#ff0000”) A.")
        .with("a.geojson", "{“type”: 1}");
    for line in ["run a.cga", "run tower.cga --shapes a.geojson"] {
        let [_, errors] = project.run(line, 1);
        assert!(errors.contains("straight"), "{errors}");
    }
}

#[test]
fn a_single_backslash_in_a_path_is_no_tab_or_line_end() {
    let project = (folder().with("Modèle/new.cga", "A --> i(\"Modèle\\tree.obj\") B."))
        .with("Modèle/tree.obj", ROOF)
        .with("a.cga", "import b : \"Modèle\\new.cga\"\nLot --> b.A");
    let report = project.json("run a.cga --json");
    assert_eq!([&report["triangles"], &report["warnings"]], [&json!(1), &json!([])]);
}
