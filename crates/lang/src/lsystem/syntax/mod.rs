//! What the three notations are read into, and the parsers that the book's and cpfg's share.

mod cursor;
mod expressions;
mod productions;
mod statements;

use graftal_core::diagnostic::Span;
pub use graftal_core::graph::sequential::Blocks;

use super::Dialect;
pub(super) use cursor::{Cursor, Glyph, glyphs, is_prose, span_of, text_of, trimmed};
pub(super) use productions::arrows;

#[derive(Clone, Debug)]
pub(super) struct Node {
    pub kind: Kind,
    pub span: Span,
    height: usize,
}

#[derive(Clone, Debug)]
pub(super) enum Kind {
    Number(f32),
    Text(String),
    Name(String),
    /// The number that the preprocessor put in for this one of [`System::defines`].
    Define(usize),
    Vector(Vec<Node>),
    /// An element of an array.
    Element(String, Vec<Node>),
    /// A function or an operator.
    Apply(String, Vec<Node>),
}

impl Node {
    pub fn new(kind: Kind, span: Span) -> Self {
        let mut node = Self { kind, span, height: 0 };
        node.height = node.operands().iter().map(|inner| inner.height + 1).max().unwrap_or(0);
        node
    }

    pub fn number(number: f32, span: Span) -> Self {
        Self::new(Kind::Number(number), span)
    }

    pub fn vector(numbers: &[f32], span: Span) -> Self {
        Self::new(Kind::Vector(numbers.iter().map(|&x| Self::number(x, span)).collect()), span)
    }

    pub fn operands(&self) -> &[Node] {
        match &self.kind {
            Kind::Vector(nodes) | Kind::Element(_, nodes) | Kind::Apply(_, nodes) => nodes,
            _ => &[],
        }
    }

    pub fn name(&self) -> Option<&str> {
        if let Kind::Name(name) = &self.kind { Some(name) } else { None }
    }
}

#[derive(Clone, Debug)]
pub(super) struct Module {
    pub name: String,
    pub parameters: Vec<Node>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub(super) enum Statement {
    /// To a name or an element.
    Assign(Node, Node),
    If(Node, Vec<Statement>, Vec<Statement>),
    Loop {
        condition: Node,
        body: Vec<Statement>,
        at_least_once: bool,
    },
    Call(Node),
}

#[derive(Clone, Debug)]
pub(super) struct Production {
    pub left: Vec<Module>,
    pub predecessor: Vec<Module>,
    pub right: Vec<Module>,
    /// Run before the condition is tested, and after it has held.
    pub before: Vec<Statement>,
    pub after: Vec<Statement>,
    pub condition: Option<Node>,
    pub successor: Vec<Module>,
    pub weight: Option<Node>,
    pub span: Span,
}

impl Production {
    pub fn new(predecessor: Vec<Module>, successor: Vec<Module>, span: Span) -> Self {
        let (left, right, before, after, condition, weight) = Default::default();
        Self { left, predecessor, right, before, after, condition, successor, weight, span }
    }

    /// The modules that it matches, in the order of the string.
    pub fn pattern(&self) -> impl Iterator<Item = &Module> {
        let right = self.right.iter().filter(|module| module.name != "=");
        self.left.iter().chain(&self.predecessor).chain(right)
    }
}

/// Productions that are applied up to `depth` times over.
#[derive(Clone, Debug, Default)]
pub(super) struct Stage {
    pub productions: Vec<Production>,
    pub depth: Option<u32>,
}

#[derive(Clone, Debug)]
pub(super) struct Define {
    pub name: String,
    pub value: Node,
    /// False if its text has been used where no value can stand.
    pub settable: bool,
}

#[derive(Clone, Debug)]
pub(super) struct Array<Size = usize> {
    pub name: String,
    pub sizes: Vec<Size>,
    pub values: Vec<Node>,
}

/// How the string is drawn. What is `None` has the notation's default.
#[derive(Clone, Debug, Default)]
pub(super) struct Style {
    pub angle: Option<Node>,
    pub width: Option<Node>,
    pub width_scale: Option<Node>,
    pub tropism: Option<Node>,
    pub elasticity: Option<Node>,
    pub width_step: f32,
    pub color_step: Option<f32>,
    pub start_color: u8,
    pub colors: Vec<[u8; 3]>,
    /// Fractint's `Angle`: the turns in a full circle.
    pub directions: u32,
}

#[derive(Clone, Debug)]
pub(super) struct System {
    pub dialect: Dialect,
    pub name: String,
    /// Where messages about the whole system point.
    pub span: Span,
    pub defines: Vec<Define>,
    pub steps: Option<Node>,
    pub axiom: Vec<Module>,
    pub productions: Stage,
    pub decomposition: Stage,
    pub homomorphism: Stage,
    pub ignore: Vec<String>,
    pub consider: Option<Vec<String>>,
    pub ring: bool,
    pub arrays: Vec<Array>,
    pub blocks: Blocks<Vec<Statement>>,
    pub style: Style,
}

impl System {
    pub fn new(dialect: Dialect, file: u32) -> Self {
        let (defines, steps, axiom, productions, decomposition, homomorphism) = Default::default();
        let (ignore, consider, ring, arrays, blocks, style) = Default::default();
        Self {
            dialect,
            name: "Axiom".into(),
            span: Span { file, start: 0, end: 0 },
            defines,
            steps,
            axiom,
            productions,
            decomposition,
            homomorphism,
            ignore,
            consider,
            ring,
            arrays,
            blocks,
            style,
        }
    }

    pub fn stages(&self) -> [&Stage; 3] {
        [&self.productions, &self.decomposition, &self.homomorphism]
    }

    pub fn stage_mut(&mut self, stage: usize) -> &mut Stage {
        match stage {
            0 => &mut self.productions,
            1 => &mut self.decomposition,
            _ => &mut self.homomorphism,
        }
    }

    pub fn all_productions(&self) -> impl Iterator<Item = &Production> {
        self.stages().into_iter().flat_map(|stage| &stage.productions)
    }

    /// The axiom and the successors.
    pub fn words(&self) -> impl Iterator<Item = &[Module]> {
        let successors = self.all_productions().map(|production| production.successor.as_slice());
        [self.axiom.as_slice()].into_iter().chain(successors)
    }
}
