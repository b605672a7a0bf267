//! L-systems as operators of the graph (Boechat et al., appendix A.1; Lipp et al.).
//!
//! A shape that reaches [`StringOp::Axiom`] becomes a string of modules. The operators after it work on
//! whole strings, since a module's place depends on all before it: each waits for the one before, which
//! the graph says with dependency edges. All strings that wait at a node go through it together.
//!
//! The graph declares the operators. This module has what every backend needs to run them.

mod brackets;
mod context;
mod formula;
mod growth;
mod rules;
pub mod turtle;

pub use brackets::{Brackets, Nesting};
pub use context::{NO_PARTNER, View};
pub use formula::{Formula, FormulaStep, Source};
pub use growth::{least_length, predicted_length, whole_steps};
pub use rules::{Rule, Rules, Size};

pub use crate::graph::LSystem;
pub use crate::graph::lsystem::{
    AxiomItem, MAX_FORMALS, MAX_PRODUCTIONS, Module, Pattern, Production, Rewrite, StringOp,
};
pub use crate::strings::{
    Alphabet, AxiomShape, Chunk, Derived, Letter, MAX_LETTERS, Strings, Symbol,
};
