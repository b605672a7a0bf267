//! The operators: what a node does with a shape, and which ports it has.

use super::{Component, ContextOp, Expr, Merge, Modeling, Setback, StringOp, Type, UvSplit, VarId};
use crate::id::Site;
use crate::mesh::Primitive;
use crate::types;

pub type Part = types::Part<Expr>;
pub type Run = types::Run<Expr>;
pub type ScopeOp = types::ScopeOp<Expr>;
pub type Split = types::Split<Expr>;
pub type UvOp = types::UvOp<Expr>;

/// Operators with one port unless said otherwise.
#[derive(Clone, Debug, PartialEq)]
pub enum Operator {
    /// Adds the shape to the scene. No port.
    Terminal,
    /// No port.
    Discard,
    /// Sends a copy to each of this many ports.
    Fork(u32),
    /// Takes the port of the first true condition, else the last port.
    Case(Vec<Expr>),
    /// Takes each port with its percentage, and the last port with what is left.
    Choose(Site, Vec<Expr>),
    /// Evaluates all the expressions, then assigns them.
    Set(Vec<(VarId, Expr)>),
    Scope(ScopeOp),
    Paint(Paint),
    Insert(Insert),
    Extrude(Extrusion, Expr),
    /// A port for each part, in order.
    Split(Split),
    /// A port for each selector.
    Comp(Comp),
    Strings(StringOp),
    Model(Modeling, Vec<Expr>),
    Setback(Setback),
    SplitUv(UvSplit),
    /// Changes the set of texture coordinates with this number.
    Uv(u8, UvOp),
    /// Cuts the geometry by the planes of the last component split: whether by those at the sides, and
    /// whether by those at the bottom and top.
    Trim([Expr; 2]),
    /// Replaces the geometry by the file with this path, fitted to the scope.
    Asset(Expr),
    ReverseNormals,
    /// Notes a value of any type under a key.
    Report([Expr; 2]),
    Print(Expr),
    /// Makes the shape an occluder that queries can ask for by this text.
    Label(Expr),
    Context(ContextOp),
}

/// What is not given stays as it was.
#[derive(Clone, Debug, PartialEq)]
pub enum Paint {
    /// Text of the form `#rrggbb` or `#rrggbboo`.
    Hex(Expr),
    /// Red, green, blue and opacity, from 0 to 1.
    Channels([Option<Expr>; 4]),
}

/// Replaces the geometry.
#[derive(Clone, Debug, PartialEq)]
pub struct Insert {
    pub primitive: Primitive,
    /// Sides and rings, for the primitives that have them.
    pub divisions: [Expr; 2],
    /// Without a size the primitive fills the scope. With one it stands on the middle of the
    /// scope's floor.
    pub size: Option<[Expr; 3]>,
}

impl Insert {
    /// The primitive, filling the scope, with the usual 16 sides and rings.
    pub fn new(primitive: Primitive) -> Self {
        Self { primitive, divisions: [16.0.into(), 16.0.into()], size: None }
    }

    pub(super) fn constant_mesh(&self) -> Option<(Primitive, [u32; 2])> {
        let [sides, rings] = self.divisions.each_ref().map(Expr::constant_float);
        Some((self.primitive, self.primitive.divisions(sides?, rings?)))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Extrusion {
    FaceNormal,
    WorldUp,
    /// Up, to one level at this height above the lowest point.
    FlatTop,
    VertexNormal,
}

/// Makes a shape of each component, and sends it to the port of the first selector that holds for it.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Comp {
    /// Evaluated with the component as the current shape.
    pub selectors: Vec<Expr>,
    pub component: Component,
    /// By port; those past its end take each component alone.
    pub merges: Vec<Merge>,
    /// Whether the shapes keep their parent's axes.
    pub keep_axes: bool,
}

impl Comp {
    pub fn faces(selectors: Vec<Expr>) -> Self {
        Self { selectors, ..Self::default() }
    }

    pub fn merge(&self, port: usize) -> Merge {
        self.merges.get(port).copied().unwrap_or_default()
    }
}

impl Operator {
    pub fn ports(&self) -> usize {
        match self {
            Self::Terminal | Self::Discard => 0,
            Self::Fork(copies) => *copies as usize,
            Self::Case(branches) | Self::Choose(_, branches) => branches.len() + 1,
            Self::Split(split) => split.parts().count(),
            Self::Comp(comp) => comp.selectors.len(),
            Self::Strings(op) => op.ports(),
            Self::Context(op) => op.ports(),
            Self::Model(modeling, _) => modeling.ports(),
            Self::Setback(setback) => setback.selectors.len() + 1,
            Self::SplitUv(by_uv) => by_uv.split.parts().count(),
            Self::Uv(..)
            | Self::Trim(_)
            | Self::Asset(_)
            | Self::ReverseNormals
            | Self::Report(_)
            | Self::Print(_)
            | Self::Label(_)
            | Self::Set(_)
            | Self::Scope(_)
            | Self::Paint(_)
            | Self::Insert(_)
            | Self::Extrude(..) => 1,
        }
    }

    pub fn name(&self) -> &'static str {
        match self {
            Self::Terminal => "terminal",
            Self::Discard => "discard",
            Self::Fork(_) => "fork",
            Self::Case(_) => "case",
            Self::Choose(..) => "choose",
            Self::Set(_) => "set",
            Self::Scope(ScopeOp::Translate { .. }) => "translate",
            Self::Scope(ScopeOp::Rotate { .. }) => "rotate",
            Self::Scope(ScopeOp::Resize(_)) => "resize",
            Self::Scope(ScopeOp::Anchor) => "anchor",
            Self::Scope(ScopeOp::Center(_)) => "center",
            Self::Paint(_) => "color",
            Self::Insert(_) => "insert",
            Self::Extrude(..) => "extrude",
            Self::Split(_) => "split",
            Self::Comp(_) => "comp",
            Self::Strings(op) => op.name(),
            Self::Context(op) => op.name(),
            Self::Model(modeling, _) => modeling.signature().0,
            Self::Setback(_) => "setback",
            Self::SplitUv(_) => "split(u or v)",
            Self::Uv(_, UvOp::Setup { .. }) => "setupProjection",
            Self::Uv(_, UvOp::Project) => "projectUV",
            Self::Uv(_, UvOp::Transform(_)) => "transformUV",
            Self::Uv(_, UvOp::Normalize { .. }) => "normalizeUV",
            Self::Uv(_, UvOp::Tile(_)) => "tileUV",
            Self::Uv(_, UvOp::CopyFrom(_)) => "copyUV",
            Self::Trim(_) => "trim",
            Self::Asset(_) => "i",
            Self::ReverseNormals => "reverseNormals",
            Self::Report(_) => "report",
            Self::Print(_) => "print",
            Self::Label(_) => "label",
        }
    }

    /// The operator's expressions, each with the type it must have (`None`: any, or that of its variable).
    pub fn parameters(&self) -> Vec<(&Expr, Option<Type>)> {
        fn all<'a>(
            exprs: impl IntoIterator<Item = &'a Expr>,
            ty: Type,
        ) -> Vec<(&'a Expr, Option<Type>)> {
            exprs.into_iter().map(|expr| (expr, Some(ty))).collect()
        }
        match self {
            Self::Terminal | Self::Discard | Self::Fork(_) | Self::ReverseNormals => Vec::new(),
            Self::Case(conditions) => all(conditions, Type::Bool),
            Self::Choose(_, percentages) => all(percentages, Type::Float),
            Self::Set(assignments) => assignments.iter().map(|(_, value)| (value, None)).collect(),
            Self::Scope(op) => all(op.arguments().into_iter().flatten(), Type::Float),
            Self::Paint(Paint::Hex(text)) => all([text], Type::Text),
            Self::Paint(Paint::Channels(channels)) => all(channels.iter().flatten(), Type::Float),
            Self::Insert(insert) => {
                all(insert.divisions.iter().chain(insert.size.iter().flatten()), Type::Float)
            }
            Self::Extrude(_, distance) => all([distance], Type::Float),
            Self::Split(split) => all(split.parts().map(|part| &part.size), Type::Float),
            Self::Comp(comp) => all(&comp.selectors, Type::Bool),
            Self::Strings(op) => all(op.parameters(), Type::Float),
            Self::Context(op) => op.parameters(),
            Self::Model(_, arguments) => all(arguments, Type::Float),
            Self::Setback(setback) => {
                [vec![(&setback.distance, None)], all(&setback.selectors, Type::Bool)].concat()
            }
            Self::SplitUv(by_uv) => all(by_uv.split.parts().map(|part| &part.size), Type::Float),
            Self::Uv(_, op) => all(op.arguments(), Type::Float),
            Self::Trim(enabled) => all(enabled, Type::Bool),
            Self::Asset(text) | Self::Label(text) => all([text], Type::Text),
            Self::Report([key, value]) => vec![(key, Some(Type::Text)), (value, None)],
            Self::Print(value) => vec![(value, None)],
        }
    }
}
