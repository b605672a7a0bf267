//! A postfix modelling language in the manner of GML, for `.stack` files (Boechat et al., appendix A.3).
//!
//! The program is run once, while it is compiled, on a stack of expressions and blocks. That flattens the stack
//! away: what is left is the list of steps that the current shape takes, and those become the graph. No word
//! takes two shapes, so shapes stay independent.

mod control;
mod link;
mod machine;
mod shape;
mod syntax;
mod values;

use crate::Sources;
use crate::cga::Compiled;
use crate::stack::on_own_stack;

/// The first error ends it.
pub fn compile(sources: &Sources, file: u32) -> Compiled {
    let compiled = on_own_stack(|| {
        machine::Machine::compile(&syntax::parse(sources.file(file).text(), file)?)
    });
    compiled
        .flatten()
        .unwrap_or_else(|error| Compiled { diagnostics: vec![error], ..Compiled::default() })
}
