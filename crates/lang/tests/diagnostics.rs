//! Each file in `diagnostics/` must give exactly the messages that its comments announce.
//!
//! `#! error «text»: message` announces an error at `text` on the nearest line above that is no
//! such comment, and likewise a warning. `#! hint: …` after it checks its hint.

mod common;

use graftal_lang::Sources;
use graftal_lang::cga::{self, Options};

#[test]
fn files_give_the_announced_messages() {
    let files = common::rule_files("tests/diagnostics");
    assert!(!files.is_empty());
    for (path, text) in files {
        let mut announced = Vec::new();
        let mut subject = 0;
        for (index, line) in text.lines().enumerate() {
            match line.trim_start().strip_prefix("#! ") {
                Some(message) => announced.push(format!("{subject}: {message}")),
                None => subject = index + 1,
            }
        }

        let mut sources = Sources::default();
        let file = sources.add(&path, &text);
        let compiled = cga::compile(&mut sources, file, &Options::default());
        let mut found = Vec::new();
        for diagnostic in &compiled.diagnostics {
            let span = diagnostic.span.unwrap();
            let line = sources.location(span).line;
            let place = &sources.file(file).text()[span.start as usize..span.end as usize];
            let severity = if diagnostic.is_error() { "error" } else { "warning" };
            found.push(format!("{line}: {severity} «{place}»: {diagnostic}"));
            if announced.get(found.len()).is_some_and(|next| next.contains(": hint: ")) {
                found.push(format!("{line}: hint: {}", diagnostic.hint.as_deref().unwrap_or("")));
            }
        }
        assert!(found == announced, "{} gives:\n{}", path.display(), found.join("\n"));
        assert_eq!(compiled.graph.is_none(), text.contains("#! error"), "{}", path.display());
    }
}
