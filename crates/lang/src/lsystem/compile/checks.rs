//! Faults that show in the words alone.

use graftal_core::diagnostic::{Diagnostic, Span};
use graftal_core::lsystem::Production;
use rustc_hash::FxHashSet;

use super::vectors::Signatures;
use crate::lsystem::syntax::{Module, System};
use crate::lsystem::{Dialect, Report};

/// The first `]` that closes nothing, and the first `[` that stays open.
fn unmatched(word: &[Module]) -> [Option<Span>; 2] {
    let mut stray = None;
    let mut open = Vec::new();
    for module in word {
        match module.name.as_str() {
            "[" => open.push(module.span),
            "]" if open.pop().is_none() => stray = stray.or(Some(module.span)),
            _ => {}
        }
    }
    [stray, open.first().copied()]
}

/// One word may open a branch that another closes, so a `]` is an error only if none does.
pub(super) fn brackets(system: &System, report: &mut Report) {
    let rewritten = system
        .all_productions()
        .filter(|production| unmatched(&production.predecessor) == [None; 2]);
    let words =
        [&system.axiom].into_iter().chain(rewritten.map(|production| &production.successor));
    let found: Vec<[Option<Span>; 2]> = words.map(|word| unmatched(word)).collect();
    let [closes, opens] = [0, 1].map(|side| found.iter().any(|word| word[side].is_some()));
    for [stray, open] in found {
        if let Some(span) = stray {
            const MESSAGE: &str = "this `]` closes nothing";
            let certain = !opens && system.dialect == Dialect::Book;
            let found =
                if certain { Diagnostic::error(MESSAGE) } else { Diagnostic::warning(MESSAGE) };
            report.add(found.at(span).hint("remove it, or add its `[`"));
        }
        if let Some(span) = open.filter(|_| !closes) {
            report
                .add(Diagnostic::warning("this `[` is never closed").at(span).hint("add its `]`"));
        }
    }
}

/// Modules that cpfg fills in from outside the derivation.
pub(super) fn queries(system: &System, report: &mut Report) {
    let patterns =
        system.all_productions().flat_map(|one| [&one.left[..], &one.predecessor, &one.right]);
    for word in system.words().chain(patterns) {
        for (index, module) in word.iter().enumerate() {
            let next = word.get(index + 1).map_or("", |next| next.name.as_str());
            let (what, hint) = match (module.name.as_str(), module.parameters.len(), next) {
                ("?", 1.., _) if system.dialect == Dialect::Cpfg => {
                    ("sub-L-systems are", "move their productions into this L-system")
                }
                ("?", _, "E") => ("environment programs (`?E`) are", "only cpfg can run them"),
                ("?", _, "P" | "H" | "L" | "U") => (
                    "queries of the turtle (`?P`, `?H`, `?L`, `?U`) are",
                    "carry the position in parameters",
                ),
                ("%", 1.., _) => ("cuts with a parameter are", "write a bare `%`"),
                _ => continue,
            };
            report.add_once(
                Diagnostic::error(format!("{what} not supported")).at(module.span).hint(hint),
            );
        }
    }
}

/// Productions that can never apply, which mostly comes of a misplaced weight, and open polygons.
pub(super) fn likely_slips(system: &System, report: &mut Report) {
    let modules = || system.words().flatten();
    let is_made = |name: &str| modules().any(|module| module.name == name);
    for production in system.all_productions().filter(|production| production.predecessor.len() > 1)
    {
        if let Some(module) = production.predecessor.iter().find(|module| !is_made(&module.name)) {
            let warning =
                Diagnostic::warning(format!("this never matches: no `{}` is made", module.name));
            report.add(warning.at(module.span).hint("a weight goes last, as in `A -> F : 0.33`"));
        }
    }
    if let Some(open) = modules().find(|module| module.name == "{").filter(|_| !is_made("}")) {
        report.add(
            Diagnostic::warning("this `{` is never closed, so it draws nothing")
                .at(open.span)
                .hint("add its `}`"),
        );
    }
}

/// Productions behind one that always applies. One with a weight still competes if an earlier one can open the draw.
pub(super) fn shadowed(productions: &[Production], report: &mut Report) {
    let mut taken = FxHashSet::default();
    let mut drawn = FxHashSet::default();
    for Production { left, predecessor, right, condition, weight, span, .. } in productions {
        let first = predecessor[0];
        let is_taken = (1..=predecessor.len()).any(|end| taken.contains(&predecessor[..end]));
        if is_taken && !(weight.is_some() && drawn.contains(&first)) {
            let message = "this production never applies, since an earlier one always does";
            let hint = "the first that applies wins: put this one first, or give both a weight";
            report.add(Diagnostic::warning(message).at(*span).hint(hint));
        } else if weight.is_some() {
            drawn.insert(first);
        } else if left.is_empty() && right.is_empty() && condition.is_none() {
            taken.insert(&predecessor[..]);
        }
    }
}

/// `A(x)` does not match `A(1, 2)`, which is seldom meant.
pub(super) fn parameter_counts<'a>(
    system: &'a System,
    signatures: &Signatures<'a>,
    report: &mut Report,
) {
    let names = signatures.names();
    let written: FxHashSet<_> =
        system.words().flatten().map(|module| (&module.name, module.parameters.len())).collect();
    for module in system.all_productions().flat_map(|production| production.pattern()) {
        let Module { name, parameters, span } = module;
        if names.contains(name.as_str()) && !written.contains(&(name, parameters.len())) {
            let count = parameters.len();
            report.add(
                Diagnostic::warning(format!(
                    "this never matches: no `{name}` is made with {count} parameter{}",
                    if count == 1 { "" } else { "s" }
                ))
                .at(*span)
                .hint("a module matches only with the same number of parameters; a vector is one"),
            );
        }
    }
}
