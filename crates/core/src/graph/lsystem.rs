//! The operators on strings of modules, with their productions and their turtle.

use std::sync::Arc;

use super::{Expr, Sequential};
use crate::diagnostic::Span;
use crate::strings::Symbol;

/// The most productions of one step.
pub const MAX_PRODUCTIONS: usize = 60_000;

/// The most parameters that one production can name, over its predecessor and contexts.
pub const MAX_FORMALS: usize = 64;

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

/// Operators with one port unless said otherwise.
#[derive(Clone, Debug, PartialEq)]
pub enum StringOp {
    /// Makes a string of a shape.
    Axiom(Vec<AxiomItem>),
    /// Makes a string of a shape, derives it and keeps it for the scene. Its port gets the one to draw.
    Sequential(Arc<Sequential>),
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

/// How strings are drawn. The expressions are evaluated for each axiom shape.
#[derive(Clone, Debug, PartialEq)]
pub struct Turtle {
    pub angle: Expr,
    /// At the start. Widths are diameters; each is drawn at `width_scale` times its value.
    pub width: Expr,
    pub width_scale: Expr,
    /// The direction that steps bend toward, and how far.
    pub tropism: [Expr; 3],
    pub elasticity: Expr,
    /// The turtle starts heading +y, with its left along −x, and then yaws by this many degrees.
    pub start_yaw: f32,
    pub start_color: u8,
    /// sRGB and opacity. Indices wrap at 256.
    pub palette: Box<[[u8; 4]; 256]>,
    /// Whether the first `Point` is joined to the last.
    pub closed: bool,
}

impl Turtle {
    /// Grey tubes of this width, with no tropism.
    pub fn new(angle: Expr, width: Expr) -> Self {
        let zero = || Expr::from(0.0);
        let palette = Box::new([[128, 128, 128, 255]; 256]);
        Self {
            angle,
            width,
            width_scale: 1.0.into(),
            tropism: [zero(), zero(), zero()],
            elasticity: zero(),
            start_yaw: 0.0,
            start_color: 0,
            palette,
            closed: false,
        }
    }

    /// In the order that [`Settings::new`](crate::lsystem::turtle::Settings::new) takes their values.
    pub fn settings(&self) -> [&Expr; 7] {
        let [x, y, z] = &self.tropism;
        [&self.angle, &self.width, &self.width_scale, x, y, z, &self.elasticity]
    }
}
