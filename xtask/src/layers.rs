//! Checks that the top-level modules of every crate import one way. It reads the sources and compiles nothing.
//!
//! A module imports another if one of its files has a path that goes through the crate's root to that module, or to a
//! name that the root re-exports from it. Comments, strings and unit tests do not count.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

use crate::tokens::tokens;

/// For each module, the modules that it imports, each with a file that does.
type Imports = BTreeMap<String, BTreeMap<String, PathBuf>>;

/// A source file, with its path from the folder of the crate's root.
struct Source {
    path: PathBuf,
    text: String,
}

/// Checks the libraries and binaries under `crates`. The error lists a cycle for each that has one.
pub fn check(crates: &Path) -> Result<(), String> {
    let mut files = Vec::new();
    for folder in entries(crates)? {
        list_sources(&folder.join("src"), &mut files)?;
    }
    let read = |path: &Path| {
        fs::read_to_string(path).map_err(|cause| format!("cannot read {}: {cause}", path.display()))
    };
    let mut cycles = Vec::new();
    for root in files.iter().filter(|path| path.ends_with("lib.rs") || path.ends_with("main.rs")) {
        let folder = root.parent().unwrap_or(root);
        let mut sources = Vec::new();
        for file in &files {
            if let Ok(path) = file.strip_prefix(folder) {
                sources.push(Source { path: path.into(), text: read(file)? });
            }
        }
        if let Some(cycle) = find_cycle(&imports(&read(root)?, &sources)) {
            let name = root.strip_prefix(crates).unwrap_or(root).display();
            cycles.push(format!("the modules of {name} import each other:{cycle}"));
        }
    }
    if cycles.is_empty() { Ok(()) } else { Err(cycles.join("\n")) }
}

fn entries(folder: &Path) -> Result<BTreeSet<PathBuf>, String> {
    let paths = fs::read_dir(folder)
        .and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect::<Result<_, _>>());
    paths.map_err(|cause| format!("cannot list {}: {cause}", folder.display()))
}

fn list_sources(path: &Path, files: &mut Vec<PathBuf>) -> Result<(), String> {
    if path.is_dir() {
        return entries(path)?.iter().try_for_each(|entry| list_sources(entry, files));
    }
    files.extend(path.extension().is_some_and(|ending| ending == "rs").then(|| path.into()));
    Ok(())
}

/// The module that each name in the crate's root belongs to: its own, or the one that a `use` takes it from.
fn owners<'a>(root: &[&'a str]) -> BTreeMap<&'a str, &'a str> {
    let modules: BTreeSet<&str> =
        root.windows(3).filter(|it| it[0] == "mod" && it[2] == ";").map(|it| it[1]).collect();
    let mut owners = BTreeMap::new();
    for statement in root.split_inclusive(|&token| token == ";") {
        let path = statement.iter().skip_while(|&&token| token != "use").skip(1);
        let mut owner = None;
        let mut depth = 0;
        for (&token, &next) in path.clone().zip(path.skip(1)) {
            depth += i32::from(token == "{") - i32::from(token == "}");
            match owner {
                None if modules.contains(token) => owner = Some((token, depth)),
                // A group such as `crate::{a::X, b::Y}` goes on with another module.
                Some((_, level)) if token == "," && depth == level => owner = None,
                Some((module, _)) if [",", "}", ";"].contains(&next) => {
                    owners.insert(token, module);
                }
                _ => {}
            }
        }
    }
    owners.extend(modules.iter().map(|&module| (module, module)));
    owners
}

/// The first names of the paths that `rest` starts with: one name, or one for each member of a group.
fn first_names<'a>(rest: &[&'a str]) -> Vec<&'a str> {
    let mut names = Vec::new();
    let mut depth = 0;
    let mut previous = "{";
    for &token in rest {
        if depth <= 1 && (previous == "{" || previous == ",") {
            names.push(token);
        }
        depth += i32::from(token == "{") - i32::from(token == "}");
        if depth == 0 {
            break;
        }
        previous = token;
    }
    names
}

fn imports(root: &str, sources: &[Source]) -> Imports {
    let root = tokens(root);
    let owners = owners(&root);
    let mut imports = Imports::new();
    for Source { path, text } in sources {
        let stem = path.with_extension("");
        let parts: Vec<&str> = stem.iter().filter_map(|part| part.to_str()).collect();
        let module = parts[0];
        if owners.get(module) != Some(&module) || parts.last() == Some(&"tests") {
            continue;
        }
        // This many `super`s lead from the file to the root.
        let depth = parts.len() - usize::from(parts.last() == Some(&"mod"));
        let supers = ["super", "::"].repeat(depth);
        let tokens = tokens(text);
        let tests = ["#", "[", "cfg", "(", "test", ")", "]", "mod", "tests", "{"];
        let end = tokens.windows(tests.len()).position(|window| window == tests);
        for start in 0..end.unwrap_or(tokens.len()) {
            let rest = &tokens[start..];
            let from_root = rest.strip_prefix(&["crate", "::"]).or(rest.strip_prefix(&supers[..]));
            for name in from_root.map(first_names).unwrap_or_default() {
                if let Some(&owner) = owners.get(name).filter(|&&owner| owner != module) {
                    imports.entry(module.into()).or_default().insert(owner.into(), path.clone());
                }
            }
        }
    }
    imports
}

/// A line for each import of the shortest cycle.
fn find_cycle(imports: &Imports) -> Option<String> {
    let shortest =
        imports.keys().filter_map(|start| way_back(imports, start)).min_by_key(Vec::len)?;
    let line = |pair: &[&str]| {
        format!("\n  {} imports {} in {}", pair[0], pair[1], imports[pair[0]][pair[1]].display())
    };
    Some(shortest.windows(2).map(line).collect())
}

/// The shortest chain of imports from `start` back to it, found breadth first.
fn way_back<'a>(imports: &'a Imports, start: &'a str) -> Option<Vec<&'a str>> {
    let mut ways = std::collections::VecDeque::from([vec![start]]);
    let mut seen = BTreeSet::new();
    while let Some(way) = ways.pop_front() {
        for next in imports.get(*way.last()?).into_iter().flat_map(BTreeMap::keys) {
            let longer = [&way[..], &[next.as_str()]].concat();
            if next == start {
                return Some(longer);
            }
            ways.extend(seen.insert(next).then_some(longer));
        }
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;

    /// `high` imports `low`. This is the cycle, if any, when `low/inner.rs` has this text.
    fn cycle_with(inner: &str) -> Option<String> {
        let root = "mod high; mod low; mod other; pub use crate::{other::X, high::{Top as Peak}};";
        let sources = [("high.rs", "use crate::low::Base;"), ("low/inner.rs", inner)]
            .map(|(path, text)| Source { path: path.into(), text: text.into() });
        find_cycle(&imports(root, &sources))
    }

    #[test]
    fn a_cycle_is_found_however_it_is_spelt() {
        for inner in [
            "use crate::high::Top;",
            "use crate::{other::{A, B}, high::Top};",
            "use crate::{X, Peak};",
            "fn f(_: &'a u8) { ('\"', super::super::high::f()) }",
        ] {
            let cycle = cycle_with(inner).unwrap_or_else(|| panic!("missed: {inner}"));
            assert!(cycle.contains("high imports low in high.rs"), "{cycle}");
            assert!(cycle.contains("low imports high in low"), "{cycle}");
        }
    }

    #[test]
    fn comments_strings_tests_and_namesakes_are_no_imports() {
        for inner in [
            "/// See [`crate::high::Top`].",
            "const A: &str = \"\\\" crate::high\"; const B: &str = r#\"\" crate::high\"#;",
            "#[cfg(test)] mod tests { use crate::high::Top; }",
            "use crate::{X, other::{A, high}}; use super::high;",
        ] {
            assert_eq!(cycle_with(inner), None, "{inner}");
        }
    }
}
