//! The fast way against the general way, on files with every kind of spelling and of damage.

use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::{Config, RngSeed};

use super::*;

/// Everything that a caller can learn from the result. Debug output tells all floats apart.
fn outcome(contents: Result<Contents, Diagnostic>) -> String {
    let progress = Progress::new(None);
    match contents.and_then(|read| project("f", read.blocks, read.crs, None, &progress)) {
        Ok(footprints) => {
            let shapes =
                (0..footprints.len()).map(|at| (footprints.describe(at), footprints.shape(at)));
            format!("{:?}", (&footprints.origin, &footprints.warnings, Vec::from_iter(shapes)))
        }
        Err(error) => format!("{error:?}"),
    }
}

fn in_the_general_way(text: &str) -> Result<Contents, Diagnostic> {
    let text = syntax::with_plain_spaces(text);
    let document = syntax::document("f", &text)?;
    let mut block = PolygonBlockBuilder::default();
    document.features.iter().for_each(|feature| syntax::feature(feature, &mut block));
    Ok(Contents { blocks: vec![block.finish()], crs: document.crs })
}

fn split_file(bytes: &[u8], block_bytes: usize) -> Option<Contents> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, bytes).unwrap();
    split::read(&Source::open(file.path(), 1).unwrap(), block_bytes, &Progress::new(None))
}

fn any_of(texts: &'static [&'static str]) -> impl Strategy<Value = String> + Clone {
    select(texts).prop_map(String::from)
}

/// In any order. A `~` stands where white space may go.
fn object(members: impl Strategy<Value = Vec<String>>) -> impl Strategy<Value = String> {
    members.prop_shuffle().prop_map(|members| format!("{{~{}~}}", members.join("~,~")))
}

fn array(items: impl Strategy<Value = Vec<String>>) -> impl Strategy<Value = String> {
    items.prop_map(|items| format!("[~{}~]", items.join("~,~")))
}

fn value() -> impl Strategy<Value = String> {
    prop_oneof![
        4 => any_of(&[
            "null", "true", "false", "0", "-0", "7", "-3", "2.50", "12.0", "1e3", "1E-2", "0.1e+2", "1e-999",
            "9007199254740992", "9007199254740993", "-9223372036854775808", "9999999999999999999",
            "18446744073709551616", "1e15", "\"\"", "\"house\"", "\"Töölö 🏠\"", "\"Ho\u{308}he\"",
            "\"a\u{a0}b\"", r#""\u00e4\n\"\\""#, r#""},{\"type\":\"Feature\"}""#, "[]", "[1,~[2.0]]", "{}",
            r#"{"b":1,"a":[{"type":"Feature","geometry":null},{"type":"Feature"}]}"#,
        ]),
        1 => "-?(0|[1-9][0-9]{0,17})(\\.[0-9]{1,20})?([eE][+-]?[0-9]{1,2})?",
    ]
}

fn polygon() -> impl Strategy<Value = String> {
    let ring = (-30.0..30.0f64, 0..20usize, 0..40u8).prop_map(|(at, decimals, oddity)| {
        let corners = [(0.0, 0.0), (0.3, 0.0), (0.3, 0.2), (0.1, 0.3), (0.0, 0.0)];
        let position = |(x, y): (f64, f64)| match oddity {
            0 => format!("[\"{}\",~{y}]", at + x),
            1 => format!("[{x}]"),
            2 => format!("[{x},{y},null]"),
            3 => format!("[{x},{}]", y + 100.0),
            4..=9 => format!("[{:e},~{y},~12.5]", at + x),
            _ => format!("[~{:.decimals$}~,~{:.decimals$}~]", at + x, y - at),
        };
        corners.map(position).to_vec()
    });
    prop_oneof![
        12 => array(array(ring).prop_map(|ring| vec![ring])),
        2 => any_of(&["[[[0,0],[0.3,0],[0.3,0.3],[-0,0.3]],[[0.1,0.1],[0.2,0.1],[0.2,0.2]]]"]),
        1 => any_of(&["[]", "[[]]", "[[[0,0],[1,0],[0,1]],[]]", "[[[1e999,0]]]", "null"]),
    ]
}

fn geometry() -> impl Strategy<Value = String> {
    let typed = |kind: &'static str| {
        move |coordinates| {
            vec![format!("\"type\":~\"{kind}\""), format!("\"coordinates\"~:{coordinates}")]
        }
    };
    let polygons = || array(prop::collection::vec(polygon(), 0..3));
    prop_oneof![
        12 => object(polygon().prop_map(typed("Polygon"))),
        4 => object(polygons().prop_map(typed("MultiPolygon"))),
        1 => object(polygons().prop_map(typed("Polygon"))),
        1 => object(polygon().prop_map(typed("MultiLineString"))),
    ]
}

fn feature() -> impl Strategy<Value = String> {
    let name = any_of(&[
        "height",
        "h",
        "",
        "building:levels",
        "ä",
        "\\u00e4",
        "type",
        "name",
        "roof",
        "z",
    ]);
    let property = (name, value()).prop_map(|(name, value)| format!("\"{name}\"~:~{value}"));
    let properties = prop_oneof![9 => object(prop::collection::vec(property, 0..4)), 1 => value()];
    let extra = any_of(&[
        r#""bbox":[0,0,1,1]"#,
        r#""crs":"EPSG:4326""#,
        r#""id":1"#,
        r#""geometry":null"#,
        r#""x":1e999"#,
        r#""x":"\ud800""#,
        r#""features":[]"#,
        r#""geometries":3"#,
        "\"x\":\"\\n\u{303}\"",
    ]);
    let members =
        (geometry(), prop::option::of(value()), properties, prop::option::weighted(0.1, extra));
    let members = members.prop_map(|(geometry, id, properties, extra)| {
        let mut members = vec![
            "\"type\":~\"Feature\"".to_owned(),
            format!("\"geometry\":~{geometry}"),
            format!("\"properties\":~{properties}"),
        ];
        members.extend(id.map(|id| format!("\"id\":~{id}")).into_iter().chain(extra));
        members
    });
    prop_oneof![40 => object(members), 2 => geometry(), 1 => value()]
}

fn document() -> impl Strategy<Value = String> {
    let features = || prop::collection::vec(feature(), 0..8);
    let extra =
        any_of(&[r#""name":"x""#, r#""crs":{"properties":{"name":"EPSG:3857"}}"#, r#""bbox":[1]"#]);
    let collection = object((array(features()), extra).prop_map(|(features, extra)| {
        vec!["\"type\":\"FeatureCollection\"".into(), format!("\"features\":~{features}"), extra]
    }))
    .boxed();
    let sequence = (features(), any_of(&["\n", "", "\n\u{1e}", "\r\n"]))
        .prop_map(|(features, separator)| features.join(&separator));
    let text = prop_oneof![
        6 => collection.clone(),
        3 => sequence,
        1 => (collection.clone(), collection).prop_map(|(first, second)| first + &second),
    ];
    let space = any_of(&["", "", "", " ", " ", "\r\n\t  ", "\u{a0}"]);
    (any_of(&["", "", "\u{feff}", "\u{1e}", " "]), text, space)
        .prop_map(|(start, text, space)| format!("{start}{text}~").replace('~', &space))
}

fn damaged_document() -> impl Strategy<Value = Vec<u8>> {
    let damage = (any::<Index>(), select(&b"\"\\,:{}[]0.e- \n\0\xe4"[..]), 0..4u8);
    (document(), prop::option::weighted(0.3, damage)).prop_map(|(text, damage)| {
        let mut bytes = text.into_bytes();
        if let Some((place, byte, how)) = damage.filter(|_| !bytes.is_empty()) {
            let place = place.index(bytes.len());
            match how {
                0 => bytes.truncate(place),
                1 => bytes[place] = byte,
                2 => bytes.insert(place, byte),
                _ => _ = bytes.remove(place),
            }
        }
        bytes
    })
}

proptest! {
    #![proptest_config(Config { cases: 2000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn the_fast_way_agrees_with_the_general_way(bytes in damaged_document(), block_bytes in 1..900usize) {
        let from_file = split_file(&bytes, block_bytes);
        let Some((text, guessed_encoding)) = text::decode(bytes) else {
            prop_assert!(from_file.is_none());
            return Ok(());
        };
        let expected = outcome(in_the_general_way(&text));
        prop_assert_eq!(&outcome(contents_of("f", &text, &Progress::new(None))), &expected);
        if let Some(contents) = from_file {
            prop_assert!(guessed_encoding.is_none());
            prop_assert_eq!(outcome(Ok(contents)), expected);
        }
    }
}

#[test]
fn ordinary_files_take_the_fast_way() {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../examples/helsinki.geojson");
    let compact = std::fs::read_to_string(path).unwrap();
    let features = syntax::document("f", &compact).unwrap().features;
    let sorted = |feature: &&str| {
        format!("{:#}", serde_json::from_str::<serde_json::Value>(feature).unwrap())
    };
    let indented = Vec::from_iter(features[..100].iter().map(sorted));
    for feature in features.iter().copied().chain(indented.iter().map(String::as_str)) {
        let length = FeatureScanner::default().scan(feature, &mut PolygonBlockBuilder::default());
        assert_eq!(length, Some(feature.len()), "{feature}");
    }
    let collection =
        format!("{{\"features\": [{}], \"type\": \"FeatureCollection\"}}", indented.join(",\n"));
    for text in [&compact, &collection, &features.join("\n")] {
        let contents = split_file(text.as_bytes(), 4096).unwrap();
        assert!(contents.blocks.len() > 20);
        assert_eq!(outcome(Ok(contents)), outcome(in_the_general_way(text)));
    }
}

#[test]
fn the_share_read_rises_to_one() {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../examples/helsinki.geojson");
    let shares = std::sync::Mutex::new(Vec::new());
    read(&path, None, Some(&|share| shares.lock().unwrap().push(share))).unwrap();
    let shares = shares.into_inner().unwrap();
    assert!(shares.len() > 1 && shares.is_sorted() && shares.ends_with(&[1.0]), "{shares:?}");
}
