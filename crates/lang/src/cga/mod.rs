//! CityEngine's rule language.
//!
//! `syntax` reads the text and `compile` builds the graph. What CGA has built in is in tables, a
//! file for each family: `operations` and `functions`. `unsupported` lists the rest of the language.

mod compile;
mod functions;
mod imports;
mod operations;
mod syntax;
mod unsupported;

use std::sync::Arc;

use graftal_core::diagnostic::Diagnostic;
use graftal_core::graph::Graph;
use graftal_core::mesh::Files;

pub(crate) use self::compile::suggest;
use crate::Sources;
use crate::stack::on_own_stack;

#[derive(Clone, Debug, Default)]
pub struct Options {
    /// Whether no query is to be bilateral.
    pub phases_only: bool,
    /// The rule to start at. Without it: the marked start rule, else `Lot`, else the first.
    pub start: Option<String>,
    /// Where imports, assets and textures come from. Without it no file is found.
    pub files: Option<Arc<dyn Files>>,
    /// The style to use instead of `Default`.
    pub style: Option<String>,
}

#[derive(Clone, Debug, Default)]
pub struct Compiled {
    /// `None` exactly when one of the diagnostics is an error.
    pub graph: Option<Graph>,
    /// In the order of the text.
    pub diagnostics: Vec<Diagnostic>,
    /// Width and depth, from `@Lot` on the start rule.
    pub lot: Option<[f32; 2]>,
    /// Columns and rows, from `@Grid` on the start rule.
    pub grid: Option<[u32; 2]>,
}

/// Parses `file` and reports what is wrong with its syntax.
pub fn check_syntax(sources: &Sources, file: u32) -> Vec<Diagnostic> {
    on_own_stack(|| syntax::parse(sources.file(file).text(), file).1)
        .unwrap_or_else(|error| vec![error])
}

/// Compiles `file` to an operator graph, and reports every fault, also in rules that never run.
pub fn compile(sources: &mut Sources, file: u32, options: &Options) -> Compiled {
    let compiled = on_own_stack(|| {
        let (units, diagnostics) = imports::load(sources, file, options.files.as_deref());
        compile::compile(&units, file, options, diagnostics)
    });
    compiled.unwrap_or_else(|error| Compiled { diagnostics: vec![error], ..Compiled::default() })
}
