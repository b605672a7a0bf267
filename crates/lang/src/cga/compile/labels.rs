//! Finds the labels that a grammar asks for and never gives.

use std::collections::BTreeSet;
use std::sync::Arc;

use graftal_core::diagnostic::{Diagnostic, Span};
use graftal_core::graph::{Expr, Value};

use super::definitions::suggest;

/// Those of one operation: `label` or `snapLine`.
#[derive(Default)]
pub struct Labels {
    given: BTreeSet<Arc<str>>,
    has_computed: bool,
    asked: Vec<(Arc<str>, Span)>,
}

impl Labels {
    pub fn give(&mut self, label: &Expr) {
        match label {
            Expr::Const(Value::Text(text)) => _ = self.given.insert(text.clone()),
            _ => self.has_computed = true,
        }
    }

    pub fn ask(&mut self, label: &Expr, span: Span) {
        if let Expr::Const(Value::Text(text)) = label {
            self.asked.push((text.clone(), span));
        }
    }

    pub(super) fn warnings(&self, operation: &str) -> impl Iterator<Item = Diagnostic> {
        let is_missing =
            |(label, _): &&(Arc<str>, Span)| !self.has_computed && !self.given.contains(label);
        self.asked.iter().filter(is_missing).map(move |(label, span)| {
            let hint = suggest(label, self.given.iter().map(|given| &**given));
            Diagnostic::warning(format!("no `{operation}` gives {label:?}, so this finds nothing"))
                .at(*span)
                .hint(hint.unwrap_or_else(|| {
                    format!("add `{operation}` to the shapes that it should find")
                }))
        })
    }
}
