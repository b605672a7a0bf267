//! Public rule files, which are no part of the project.

use std::io::Write;

use std::sync::Arc;

use graftal_lang::cga::Options;

use super::{Memory, compile, run};
use crate::common::{rule_files, syntax_errors};

#[test]
fn public_rule_files_parse_and_run_or_name_what_they_lack() {
    // The test harness would swallow `eprintln!`.
    let mut notice = std::io::stderr();
    let Some(folder) = graftal_conformance::public_files("cga/files") else { return };
    let files = rule_files(folder);
    let mut ran = 0;
    let mut incomplete = 0;
    let mut lacking = 0;
    let mut wrong = Vec::new();
    for (path, text) in &files {
        assert_eq!(syntax_errors(text), [""; 0], "in {}", path.display());
        let roots = path.ancestors().skip(1).take(4);
        let visible = roots.flat_map(|root| {
            files.iter().filter_map(move |(path, text)| {
                Some((path.strip_prefix(root).ok()?.to_str()?.replace('\\', "/"), text.clone()))
            })
        });
        let files = Arc::new(Memory(visible.collect()));
        let compiled = compile(text, &Options { files: Some(files), ..Options::default() });
        let mut errors = compiled.diagnostics;
        errors.retain(|found| found.is_error());
        // Files that are only meant to be imported may have no rule to start at.
        let is_part =
            |message: &str| message.starts_with("cannot find") || message.contains("start");
        if let Some(graph) = compiled.graph {
            let made = run(graph).0;
            println!(
                "{}: {} of {} from kernels",
                path.display(),
                made.kernel_terminals,
                made.terminals
            );
            ran += 1;
        } else if errors.iter().any(|error| is_part(&error.message)) {
            incomplete += 1;
        } else {
            lacking += 1;
            println!("{}: {}", path.display(), errors[0]);
        }
        errors.retain(|error| !is_part(&error.message) && !error.is_unsupported);
        wrong.extend(errors.into_iter().map(|error| format!("{}: {error:?}", path.display())));
    }
    let counts = format!("{ran} ran, {incomplete} lack an import or a start, {lacking} a feature");
    writeln!(notice, "public rule files: {counts}").unwrap();
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
    assert!(ran > 0);
}
