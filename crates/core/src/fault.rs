//! What can go wrong while a graph runs, in a form that a kernel can report as one word.

use crate::diagnostic::{Diagnostic, counted};
use crate::formulas::{MAX_MAGNITUDE, MAX_REPEATS};
use crate::graph::{Graph, NodeId, Value};
use crate::input::Limits;
pub use crate::types::{MAX_ITEMS, MAX_TEXT_BYTES};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Cause {
    TooDeep,
    OutOfRange,
    TooManyTurns,
    TooManyTerminals,
    TooMuchMemory,
    TooManySteps,
    TooManyWaiting,
    RunawayFunction,
    TooManyItems,
    TextTooLong,
    TooManyPieces,
    TooLargeMesh,
    NotAColor,
    TooManyCorners,
    NoFaces,
}

impl Cause {
    pub const ALL: [Self; 15] = [
        Self::TooDeep,
        Self::OutOfRange,
        Self::TooManyTurns,
        Self::TooManyTerminals,
        Self::TooMuchMemory,
        Self::TooManySteps,
        Self::TooManyWaiting,
        Self::RunawayFunction,
        Self::TooManyItems,
        Self::TextTooLong,
        Self::TooManyPieces,
        Self::TooLargeMesh,
        Self::NotAColor,
        Self::TooManyCorners,
        Self::NoFaces,
    ];

    /// Whether it ends the run. The others are warnings.
    pub fn is_fatal(self) -> bool {
        self < Self::NotAColor
    }

    pub fn at(self, node: NodeId) -> Fault {
        Fault { node, cause: self }
    }

    /// Refuses an array or a text that is past its limit.
    pub fn check_size(value: Value) -> Result<Value, Self> {
        match value {
            _ if value.is_within_limits() => Ok(value),
            Value::Text(_) => Err(Self::TextTooLong),
            _ => Err(Self::TooManyItems),
        }
    }

    /// The error for a cause that ends an expression, which stands in `place`.
    pub fn in_expression(self, place: &str) -> Diagnostic {
        let (what, hint) = match self {
            Self::TooManyItems => (
                format!("an array would have more than {MAX_ITEMS} items"),
                "check the ends and the step of a range, or divide a table among several files",
            ),
            Self::TextTooLong => (
                format!("a string would be longer than {} MiB", MAX_TEXT_BYTES >> 20),
                "look for a string that keeps being joined to itself",
            ),
            _ => (
                format!("a function does not end within {MAX_CALLS} calls, {MAX_CALL_DEPTH} deep"),
                "give the function a case that ends its recursion",
            ),
        };
        Diagnostic::error(format!("in {place}, {what}")).hint(hint)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Fault {
    pub node: NodeId,
    pub cause: Cause,
}

impl Fault {
    /// Codes are dense, so that a device can keep a set of faults as a bit each.
    pub fn code(self) -> u32 {
        self.node.0 * Cause::ALL.len() as u32 + self.cause as u32
    }

    pub fn from_code(code: u32) -> Self {
        let causes = Cause::ALL.len();
        Cause::ALL[code as usize % causes].at(NodeId(code / causes as u32))
    }

    pub fn diagnostic(self, graph: &Graph, limits: &Limits) -> Diagnostic {
        let is_of_one_shape = !matches!(
            self.cause,
            Cause::TooManyTerminals
                | Cause::TooMuchMemory
                | Cause::TooManySteps
                | Cause::TooManyWaiting
        );
        let diagnostic = Diagnostic { is_of_one_shape, ..self.describe(graph, limits) };
        if !graph.node(self.node).is_ghost || !self.cause.is_fatal() {
            return diagnostic;
        }
        diagnostic.hint("queries see a derivation in which none finds anything, and this happened there; if they ask for a label that these shapes lack, it is not needed")
    }

    fn describe(self, graph: &Graph, limits: &Limits) -> Diagnostic {
        let node = graph.node(self.node);
        let rule = graph.rule_of(self.node);
        let name = &rule.name;
        let operator = node.operator.name();
        let diagnostic = match self.cause {
            Cause::TooDeep => {
                return Diagnostic::error(format!("rule `{name}` is nested more than {} deep", counted(limits.max_depth.into(), "rule")))
                    .at(rule.span)
                    .hint("give the recursion a case that ends it, or raise --max-depth");
            }
            Cause::OutOfRange => Diagnostic::error(format!(
                "in rule `{name}`, `{operator}` got a value that is not a number or is beyond ±{MAX_MAGNITUDE:e}"
            ))
            .hint("look for a division by zero, the root of a negative number, or a size that keeps growing"),
            Cause::TooManyTurns => {
                Diagnostic::error(format!("in rule `{name}`, a split would repeat more than {MAX_REPEATS} times"))
                    .hint("the repeated parts are tiny beside the shape; check their sizes")
            }
            Cause::TooManyTerminals => Diagnostic::error(format!(
                "the scene has more than {}; it passed that in or below rule `{name}`",
                counted(limits.max_terminals, "terminal")
            ))
            .hint("generate less, or raise --max-terminals"),
            Cause::TooMuchMemory => Diagnostic::error(format!(
                "the scene needs more memory than its budget; it passed that in or below rule `{name}`"
            ))
            .hint("raise the budget, or take the scene a chunk at a time; look for a rule that does not end"),
            Cause::TooManySteps => Diagnostic::error(format!(
                "the derivation took too many steps for the terminals it made, and was still going in rule `{name}`"
            ))
            .hint("look for shapes that multiply and are then discarded; the bound grows with --max-terminals"),
            Cause::TooManyWaiting => Diagnostic::error(format!("shapes keep multiplying in rule `{name}`, and too many are waiting"))
                .hint("give a recursion a case that ends it, and check the sizes of repeated parts"),
            Cause::RunawayFunction | Cause::TooManyItems | Cause::TextTooLong => self.cause.in_expression(&format!("rule `{name}`")),
            Cause::TooManyPieces => Diagnostic::error(format!("in rule `{name}`, `{operator}` would make more than {MAX_PIECES} shapes of one"))
                .hint("check its count or its sizes"),
            Cause::TooLargeMesh => Diagnostic::error(format!("in rule `{name}`, `{operator}` got a shape whose faces have more than {MAX_GROWING_CORNERS} corners"))
                .hint("it works on every face, so a rule that repeats it needs a case that ends it, or a `comp` that picks a face"),
            Cause::TooManyCorners => Diagnostic::warning(format!("in rule `{name}`, `{operator}` met a face that is too intricate, and left it as it was"))
                .hint("simplify the footprint, or use `cleanupGeometry` first"),
            Cause::NoFaces => Diagnostic::warning(format!("in rule `{name}`, an edge or a point is a leaf, and has nothing to draw"))
                .hint("give it a size and a mesh, as with `s(…) primitiveCube()`"),
            Cause::NotAColor => {
                Diagnostic::warning(format!("in rule `{name}`, `color` got text that is no colour, and changed nothing"))
                    .hint("write colours as \"#rrggbb\" or \"#rrggbboo\"")
            }
        };
        diagnostic.at(node.span.or(rule.span))
    }
}

/// The most shapes that a scatter, or a split along texture coordinates, makes of one.
pub const MAX_PIECES: u32 = 1 << 20;

/// Bounds on the function calls of one expression, in depth and in all.
pub const MAX_CALL_DEPTH: u32 = 10_000;
pub const MAX_CALLS: usize = 10_000_000;

/// The most corners of a mesh that is extruded, roofed, offset or set back.
pub const MAX_GROWING_CORNERS: usize = 1 << 20;
