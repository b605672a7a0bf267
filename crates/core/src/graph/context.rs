//! What a shape can ask about other shapes (Steinberger et al., section 3.1), and the operators that
//! serve such questions.

use super::{Among, Axis, Expr, Graph, Kind, NodeId, Query, Sibling, Type, Value, VarId};

/// The most questions of one node that a kernel takes.
pub const MAX_QUESTIONS: usize = 4;

/// How a question is answered.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Route {
    /// From the occluders that earlier phases have left.
    Occluders,
    /// By deriving the targets again from this [`Ancestor`].
    Again(usize),
}

/// A query at a node. One that the node does not list has nothing to find.
#[derive(Clone, Debug, PartialEq)]
pub struct Question {
    pub query: Query,
    pub label: Expr,
    pub route: Route,
    /// For [`Among::Within`], the variable that holds the key of that ancestor.
    pub family: Option<VarId>,
    /// The variable of [`ContextOp::Part`] for its stage.
    pub parted: Option<VarId>,
}

/// A shape that its descendants carry, for bilateral queries.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Ancestor {
    /// The kind that kernels expect. The descendants of any other stay in the host stage until they have asked.
    pub kind: Kind,
    /// The node from which it is derived again, to give the targets' occluders and nothing else.
    pub again: NodeId,
}

/// Front ends make only `Line` and `Cut`. Finishing a graph adds the others.
#[derive(Clone, Debug, PartialEq)]
pub enum ContextOp {
    /// Leaves a snap line: the plane across `axis` through the scope's origin, which reaches this far
    /// beyond the scope.
    Line {
        axis: Axis,
        label: Expr,
        reach: Expr,
    },
    Cut(Box<Cut>),
    /// Records the shape as an occluder. `seen` has the first and the last stage whose queries can find it.
    Occluder {
        label: Option<Expr>,
        seen: [u32; 2],
    },
    /// Notes the shape's key among the ancestor keys of its descendants, and in the variable.
    Join(Option<VarId>),
    /// Sends the same shape to both ports: first as a ghost, which only leaves occluders, then as itself.
    Twin,
    /// The shape takes a branch that its ghost has not. Unless an ancestor has done so, its key goes into the
    /// variable, and its descendants ask under that key. So what it might have become does not occlude them.
    Part(VarId),
    /// Keeps the shape as this [`Ancestor`]. Nothing is sent to the second port, where it is derived again.
    Remember(usize),
}

/// Cuts a part out of a shape that a [snapping](super::Split::snaps) split has left whole.
#[derive(Clone, Debug, PartialEq)]
pub struct Cut {
    pub axis: Axis,
    pub adjust: bool,
    pub among: Among,
    pub label: Expr,
    /// How far a cut may move, then the part's [`Sibling::SPAN`].
    pub measures: [Expr; 6],
}

impl ContextOp {
    pub fn name(&self) -> &'static str {
        match self {
            Self::Line { .. } => "snapLine",
            Self::Cut(_) => "snap",
            // Saved schedules hash this name.
            Self::Occluder { .. } => "mark",
            Self::Join(_) => "join",
            Self::Twin => "twin",
            Self::Part(_) => "part",
            Self::Remember(_) => "remember",
        }
    }

    pub fn ports(&self) -> usize {
        if matches!(self, Self::Twin | Self::Remember(_)) { 2 } else { 1 }
    }

    pub(super) fn parameters(&self) -> Vec<(&Expr, Option<Type>)> {
        let (label, numbers): (Option<&Expr>, &[Expr]) = match self {
            Self::Line { label, reach, .. } => (Some(label), std::slice::from_ref(reach)),
            Self::Cut(cut) => (Some(&cut.label), &cut.measures),
            Self::Occluder { label, .. } => (label.as_ref(), &[]),
            Self::Join(_) | Self::Twin | Self::Part(_) | Self::Remember(_) => (None, &[]),
        };
        let numbers = numbers.iter().map(|number| (number, Some(Type::Float)));
        label.map(|label| (label, Some(Type::Text))).into_iter().chain(numbers).collect()
    }
}

/// The text of a label, if that is known ahead.
pub(super) fn constant_label(label: &Expr) -> Option<&str> {
    if let Expr::Const(Value::Text(text)) = label { Some(text) } else { None }
}

impl Graph {
    /// At least 1.
    pub fn phases(&self) -> u32 {
        self.nodes.iter().map(|node| node.phase + 1).max().unwrap_or(1)
    }

    /// Whether shapes may have to wait before `node`: for its phase, or for answers.
    pub fn is_gate(&self, node: NodeId) -> bool {
        self.gates.get(node.index()) == Some(&true)
    }

    pub fn has_questions(&self) -> bool {
        self.has_questions
    }

    pub fn ancestors(&self) -> &[Ancestor] {
        &self.ancestors
    }

    /// The most ancestor keys that a shape can have, unless that is more than a record holds.
    pub fn ancestor_keys(&self) -> Option<usize> {
        self.ancestor_keys
    }

    /// The variables that every split sets.
    pub fn siblings(&self) -> &[(Sibling, VarId)] {
        &self.siblings
    }
}
