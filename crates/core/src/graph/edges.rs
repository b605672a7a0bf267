//! What travels along each edge: the kinds of shape, and how many at a time.

use std::fmt;

use super::{
    BinaryOp, Comp, Component, ContextOp, Expr, Extrusion, FaceTest, Frame, Graph, Kind, KindSet,
    Merge, NodeId, Operator, Sizing, StringOp, UnaryOp, Value,
};
use crate::formulas::{self, Vector};

/// How many shapes one invocation sends along an edge, given a shape that has some extent.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Multiplicity {
    Exactly(u32),
    Optional,
    Any,
}

impl fmt::Display for Multiplicity {
    /// In the notation of Boechat et al.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Exactly(count) => count.fmt(f),
            Self::Optional => f.write_str("/"),
            Self::Any => f.write_str("*"),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Edge {
    pub source: NodeId,
    pub port: usize,
    pub target: NodeId,
    pub kinds: KindSet,
    pub multiplicity: Multiplicity,
}

impl Graph {
    /// The kinds of shape that `node` can send to `port` for a shape of kind `input`.
    pub fn kinds_after(&self, node: NodeId, port: usize, input: Kind) -> KindSet {
        let cuts = match &self.node(node).operator {
            Operator::Split(split) => !split.snaps,
            operator => matches!(operator, Operator::Context(ContextOp::Cut(_))),
        };
        match (&self.node(node).operator, input) {
            (Operator::Strings(_), _) => KindSet::of(&[Kind::Modules]),
            (Operator::Insert(insert), _) => {
                KindSet::of(&[self.shared_mesh(insert).map_or(Kind::Mesh, Kind::of_shared)])
            }
            (Operator::Extrude(Extrusion::FaceNormal, _), Kind::RectXY | Kind::RectXZ) => {
                KindSet::of(&[Kind::Box])
            }
            (Operator::Extrude(..), _) => KindSet::of(&[Kind::Box, Kind::Mesh]),
            (_, Kind::Instance | Kind::Mesh) if cuts => KindSet::of(&[Kind::Box, Kind::Mesh]),
            (_, Kind::PolygonXY) if cuts => KindSet::of(&[Kind::RectXY, input]),
            (_, Kind::PolygonXZ) if cuts => KindSet::of(&[Kind::RectXZ, input]),
            (Operator::Comp(_), _) if self.merged_for(node, port, input).is_some() => {
                KindSet::of(&[Kind::Instance])
            }
            (Operator::Comp(comp), _) if comp.is_fixed_size(port, input) => {
                KindSet::of(&[Kind::RectXY])
            }
            (Operator::Comp(comp), _)
                if comp.component != Component::Faces
                    || comp.keep_axes
                    || comp.merge(port) != Merge::Each =>
            {
                KindSet::REMADE
            }
            (Operator::Model(..) | Operator::Setback(_) | Operator::SplitUv(_), _) => {
                KindSet::REMADE.union(KindSet::of(&[input]))
            }
            (Operator::Asset(_), _) => KindSet::of(&[Kind::Instance]),
            (Operator::ReverseNormals, _) => {
                KindSet::of(&[if input.is_fixed_size() { Kind::Instance } else { Kind::Mesh }])
            }
            (Operator::Comp(_), _) => KindSet::of(&[Kind::RectXY, Kind::PolygonXY, Kind::Mesh]),
            _ => KindSet::of(&[input]),
        }
    }

    fn kinds_leaving(&self, node: NodeId, port: usize, arriving: KindSet) -> KindSet {
        arriving
            .iter()
            .fold(KindSet::default(), |all, kind| all.union(self.kinds_after(node, port, kind)))
    }

    /// The edges that leave `source`, by port.
    pub fn edges_from(&self, source: NodeId) -> impl Iterator<Item = Edge> {
        self.node(source).targets.iter().enumerate().map(move |(port, &target)| Edge {
            source,
            port,
            target,
            kinds: self.kinds_leaving(source, port, self.kinds_at(source)),
            multiplicity: self.multiplicity(source, port),
        })
    }

    pub fn edges(&self) -> impl Iterator<Item = Edge> {
        self.node_ids().flat_map(|node| self.edges_from(node))
    }

    fn multiplicity(&self, node: NodeId, port: usize) -> Multiplicity {
        match &self.node(node).operator {
            Operator::Case(_)
            | Operator::Choose(..)
            | Operator::Strings(StringOp::Steps { .. }) => Multiplicity::Optional,
            Operator::Strings(
                StringOp::Axiom(_) | StringOp::Sequential(_) | StringOp::Rewrite(_),
            ) => Multiplicity::Any,
            Operator::Model(..) | Operator::Setback(_) | Operator::SplitUv(_) => Multiplicity::Any,
            Operator::Context(ContextOp::Remember(_)) if port == 1 => Multiplicity::Exactly(0),
            Operator::Split(split) => {
                let repeats = split
                    .runs
                    .iter()
                    .flat_map(|run| run.parts.iter().map(|_| run.repeats))
                    .nth(port);
                let always_fits = split.parts().all(|part| {
                    part.sizing == Sizing::Floating
                        && part.size.constant_float().is_some_and(|size| size > 0.0)
                });
                match (repeats, always_fits) {
                    (Some(true), _) => Multiplicity::Any,
                    (_, true) => Multiplicity::Exactly(1),
                    (_, false) => Multiplicity::Optional,
                }
            }
            Operator::Comp(comp) => {
                let mut counts = self.kinds_at(node).iter().map(|kind| comp.faces_at(port, kind));
                match counts.next() {
                    Some(Some((least, most)))
                        if least == most && counts.all(|other| other == Some((least, most))) =>
                    {
                        Multiplicity::Exactly(most)
                    }
                    _ => Multiplicity::Any,
                }
            }
            _ => Multiplicity::Exactly(1),
        }
    }
}

impl Comp {
    /// The faces of a box or rectangle that certainly go to `port`, and those that may: a bit for each.
    pub fn face_sets(&self, port: usize, kind: Kind) -> Option<(u8, u8)> {
        let faces = formulas::faces_of(kind)
            .filter(|_| self.component == Component::Faces && !self.keep_axes)?;
        let mut certain = 0;
        let mut possible = 0;
        for (index, face) in faces.iter().enumerate() {
            let holds = |selector: &Expr| decide(selector, kind, index, face.normal());
            let earlier = &self.selectors[..port];
            let own = holds(&self.selectors[port]);
            certain |= u8::from(
                own == Some(true) && earlier.iter().all(|other| holds(other) == Some(false)),
            ) << index;
            possible |= u8::from(
                own != Some(false) && earlier.iter().all(|other| holds(other) != Some(true)),
            ) << index;
        }
        Some((certain, possible))
    }

    /// Whether each face of this box or rectangle that goes to `port` is a shape of its own.
    pub fn is_fixed_size(&self, port: usize, kind: Kind) -> bool {
        self.face_sets(port, kind).is_some_and(|(_, possible)| {
            self.merge(port) == Merge::Each || possible.count_ones() <= 1
        })
    }

    /// The least and the most shapes that a box or rectangle sends to `port`.
    pub fn faces_at(&self, port: usize, kind: Kind) -> Option<(u32, u32)> {
        let (certain, possible) = self.face_sets(port, kind)?;
        let least = certain.count_ones();
        let most = possible.count_ones();
        Some(match self.merge(port) {
            Merge::Each => (least, most),
            Merge::All => (least.min(1), most.min(1)),
            Merge::Connected => (least.min(1), most.min(2)),
        })
    }
}

/// Whether a selector holds for a face of a box or rectangle, where the face alone decides.
fn decide(selector: &Expr, kind: Kind, index: usize, normal: Vector) -> Option<bool> {
    let operand = |position: usize| decide(&selector.operands()[position], kind, index, normal);
    match selector {
        Expr::Const(Value::Bool(truth)) => Some(*truth),
        Expr::Face(FaceTest::Side(Frame::Scope, side)) => Some(normal.points_to(*side).get()),
        Expr::Face(FaceTest::Slope(Frame::Scope, slope)) => Some(normal.has_slope(*slope).get()),
        Expr::Face(FaceTest::Roof(_)) => Some(false),
        Expr::Face(FaceTest::Border) => Some(kind != Kind::Box),
        Expr::Unary(UnaryOp::Not, _) => Some(!operand(0)?),
        Expr::Binary(BinaryOp::And, _) => Some(operand(0)? & operand(1)?),
        Expr::Binary(BinaryOp::Or, _) => Some(operand(0)? | operand(1)?),
        Expr::Binary(BinaryOp::Equal, operands) if operands[0] == Expr::Face(FaceTest::Index) => {
            Some(operands[1].constant_float()? == index as f32)
        }
        _ => None,
    }
}

pub(super) fn infer_kinds(graph: &Graph) -> Vec<KindSet> {
    infer_among(graph, KindSet::of(&Kind::ALL))
}

/// The kinds at each node, of the shapes whose ancestors were all of these kinds too.
pub(super) fn infer_among(graph: &Graph, among: KindSet) -> Vec<KindSet> {
    let mut kinds = vec![KindSet::default(); graph.nodes().len()];
    kinds[Graph::START.index()] = KindSet::INITIAL.intersection(among);
    let mut changed = vec![Graph::START];
    while let Some(node) = changed.pop() {
        for (port, &target) in graph.node(node).targets.iter().enumerate() {
            let leaving = graph.kinds_leaving(node, port, kinds[node.index()]);
            let wider = kinds[target.index()].union(leaving.intersection(among));
            if std::mem::replace(&mut kinds[target.index()], wider) != wider {
                changed.push(target);
            }
        }
    }
    kinds
}
