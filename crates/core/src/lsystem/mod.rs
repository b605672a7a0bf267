//! L-systems as operators of the graph (Boechat et al., appendix A.1; Lipp et al.).
//!
//! A shape that reaches [`StringOp::Axiom`] becomes a string of modules. The operators after it work on
//! whole strings, since a module's place depends on all before it: each waits for the one before, which
//! the graph says with dependency edges. All strings that wait at a node go through it together.

mod assemble;
mod brackets;
mod context;
mod formula;
mod growth;
mod rules;
mod strings;
pub mod turtle;

use std::fmt;
use std::sync::Arc;

pub use assemble::LSystem;
pub use brackets::{Brackets, Nesting};
pub use context::{NO_PARTNER, View};
pub use formula::{Formula, FormulaStep, Source};
pub use growth::{least_length, predicted_length, whole_steps};
pub use rules::{Rule, Rules, Size};
pub use strings::{AxiomShape, Chunk, Derived, Strings};
use turtle::{Command, Turtle};

use crate::diagnostic::{Diagnostic, Span};
use crate::graph::Expr;
use crate::input::Input;

/// An index into an [`Alphabet`].
pub type Symbol = u8;

pub const MAX_LETTERS: usize = 256;

/// The most productions of one step.
pub const MAX_PRODUCTIONS: usize = 60_000;

/// The most parameters that one production can name, over its predecessor and contexts.
pub const MAX_FORMALS: usize = 64;

/// A kind of module. `A(x)` and `A(x, y)` are different letters.
#[derive(Clone, Debug, PartialEq)]
pub struct Letter {
    pub name: String,
    pub parameters: u8,
    pub command: Command,
}

/// Its first two letters are the brackets.
#[derive(Clone, Debug, PartialEq)]
pub struct Alphabet(Vec<Letter>);

impl Alphabet {
    pub const OPEN: Symbol = 0;
    pub const CLOSE: Symbol = 1;

    /// The symbol of the letter with this name and number of parameters, which is added if it is new.
    /// `None` if the alphabet is full.
    pub fn symbol(&mut self, letter: Letter) -> Option<Symbol> {
        let known = self
            .0
            .iter()
            .position(|known| known.name == letter.name && known.parameters == letter.parameters);
        let symbol = Symbol::try_from(known.unwrap_or(self.0.len())).ok()?;
        self.0.extend(known.is_none().then_some(letter));
        Some(symbol)
    }

    pub fn letters(&self) -> &[Letter] {
        &self.0
    }

    /// The number of parameters, by symbol.
    pub fn arities(&self) -> [u8; MAX_LETTERS] {
        std::array::from_fn(|symbol| self.0.get(symbol).map_or(0, |letter| letter.parameters))
    }
}

impl Default for Alphabet {
    fn default() -> Self {
        Self(
            ["[", "]"]
                .map(|name| Letter { name: name.into(), parameters: 0, command: Command::NOTHING })
                .into(),
        )
    }
}

/// A module that is yet to be made, with an expression for each parameter.
#[derive(Clone, Debug, PartialEq)]
pub struct Module {
    pub symbol: Symbol,
    pub parameters: Vec<Expr>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum AxiomItem {
    Module(Module),
    /// A module for each corner of the shape's outline: x, y and z, then these further parameters.
    Outline(Module),
}

/// One element of a right context.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pattern {
    Symbol(Symbol),
    /// Skips what is left of the branch.
    RestOfBranch,
}

/// Its expressions are floats and bools of constants, attrs, draws and locals. The locals are the
/// parameters of the left context, the predecessor and the right context, in that order.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Production {
    pub left: Vec<Symbol>,
    /// Consecutive modules. Where matches overlap, the leftmost wins.
    pub predecessor: Vec<Symbol>,
    pub right: Vec<Pattern>,
    pub condition: Option<Expr>,
    /// The first production that applies wins, unless it has a weight: then all that apply and have
    /// one compete, by their share of the sum.
    pub weight: Option<Expr>,
    pub successor: Vec<Module>,
    pub span: Option<Span>,
}

/// One parallel rewriting step. A module that no production takes is copied.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Rewrite {
    pub productions: Vec<Production>,
    /// Contexts look past these. With the brackets among them, a right context enters branches.
    pub ignored: Vec<Symbol>,
    /// Whether contexts wrap around the ends of the string.
    pub ring: bool,
    /// This letter erases itself and the rest of its branch.
    pub cut: Option<Symbol>,
}

impl Rewrite {
    /// Whether the strings' brackets must have been matched.
    pub fn has_context(&self) -> bool {
        self.productions
            .iter()
            .any(|production| !production.left.is_empty() || !production.right.is_empty())
    }
}

/// A derivation whose modules must be visited in order, as when productions share variables. It runs
/// on the host, for every backend.
pub trait Sequential: fmt::Debug + Send + Sync {
    /// The derived string and the one to draw, for one axiom shape. Warnings go to `warnings`.
    fn derive(
        &self,
        axiom_shape: &AxiomShape,
        input: &Input,
        warnings: &mut Vec<Diagnostic>,
    ) -> Result<[Strings; 2], Diagnostic>;
}

impl PartialEq for dyn Sequential {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::addr_eq(self, other)
    }
}

/// Operators with one port unless said otherwise.
#[derive(Clone, Debug, PartialEq)]
pub enum StringOp {
    /// Makes a string of a shape.
    Axiom(Vec<AxiomItem>),
    /// Makes a string of a shape, derives it and keeps it for the scene. Its port gets the one to draw.
    Sequential(Arc<dyn Sequential>),
    /// Takes its first port, which leads back here, `count` times, and then its second. With
    /// `until_stable` it stops early after a turn that applied no production.
    Steps {
        count: Expr,
        until_stable: bool,
    },
    /// Finds each bracket's partner, for the contexts of the next step.
    MatchBrackets,
    Rewrite(Arc<Rewrite>),
    /// Keeps the strings as they are now for the scene.
    Record,
    /// Draws the strings. No port.
    Turtle(Arc<Turtle>),
}

impl StringOp {
    pub fn ports(&self) -> usize {
        match self {
            Self::Turtle(_) => 0,
            Self::Steps { .. } => 2,
            _ => 1,
        }
    }

    pub fn name(&self) -> &'static str {
        match self {
            Self::Axiom(_) => "axiom",
            Self::Sequential(_) => "derive in order",
            Self::Steps { .. } => "steps",
            Self::MatchBrackets => "match brackets",
            Self::Rewrite(_) => "rewrite",
            Self::Record => "record",
            Self::Turtle(_) => "turtle",
        }
    }

    /// Whether it takes a shape, not a string.
    pub fn starts_strings(&self) -> bool {
        matches!(self, Self::Axiom(_) | Self::Sequential(_))
    }

    /// The floats that are evaluated on the shape.
    pub fn parameters(&self) -> Vec<&Expr> {
        match self {
            Self::Axiom(items) => items
                .iter()
                .flat_map(|(AxiomItem::Module(module) | AxiomItem::Outline(module))| {
                    &module.parameters
                })
                .collect(),
            Self::Steps { count, .. } => vec![count],
            Self::Turtle(turtle) => turtle.settings().into(),
            _ => Vec::new(),
        }
    }
}
