//! What a shape can ask about other shapes.

use std::sync::Arc;

use super::Type;

/// The highest phase that a rule can be given.
pub const MAX_STAGE: u32 = 250;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Relation {
    Inside,
    Overlaps,
    Touches,
    /// From the scope to the nearest labelled scope.
    Distance,
    /// From a cut to the nearest snap line. Only a [`Cut`](crate::graph::Cut) asks this.
    Line,
}

impl Relation {
    pub fn is_occlusion(self) -> bool {
        matches!(self, Self::Inside | Self::Overlaps | Self::Touches)
    }

    pub fn result(self) -> Type {
        if self.is_occlusion() { Type::Bool } else { Type::Float }
    }
}

/// Whose shapes a question is about.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Among {
    All,
    /// Those of the asker's initial shape.
    Intra,
    /// Those of the other initial shapes.
    Inter,
    /// The descendants of the asker's nearest ancestor that entered the rule with this name.
    Within(Arc<str>),
}

/// It goes with a label, which for occlusion may be empty to mean any.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Query {
    pub relation: Relation,
    pub among: Among,
}
