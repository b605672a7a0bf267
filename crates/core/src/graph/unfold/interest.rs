//! Which shapes each question is about.

use rustc_hash::FxHashMap;

use super::Mode;
use crate::graph::context::constant_label;
use crate::graph::walks::Links;
use crate::graph::{
    Among, Component, ContextOp, Expr, Graph, Kind, MAX_STAGE, Merge, Modeling, Node, NodeId,
    Operator, Query, Question, Relation, Route, VarId,
};

pub(super) fn label_of(operator: &Operator) -> Option<&Expr> {
    if let Operator::Label(label) = operator { Some(label) } else { None }
}

/// Whether a question can find what has this label. `None` is an occluder without one.
fn can_find(question: &Question, label: Option<&Expr>) -> bool {
    let wanted = constant_label(&question.label);
    let is_occlusion = question.query.relation.is_occlusion();
    // A label that is only known at run time is `None` here, and may turn out to be any text. An empty one finds
    // every occluder if the query is about occlusion, and none if it is about distance.
    match (wanted, label.map(constant_label)) {
        (Some(""), _) if question.query.relation != Relation::Line => is_occlusion,
        (None, None) => is_occlusion,
        (Some(_), None) => false,
        (Some(wanted), Some(Some(label))) => wanted == label,
        (_, Some(_)) => true,
    }
}

/// Whether a question can find the shapes at a node of the graph as its author wrote it: those that are
/// labelled, and the closed ones that are leaves or about to be taken apart.
pub(super) fn is_target(graph: &Graph, question: &Question, node: usize) -> bool {
    let asks_for_line = question.query.relation == Relation::Line;
    let may_be_closed = || {
        [Kind::Box, Kind::Instance, Kind::Mesh].iter().any(|&kind| graph.kinds[node].contains(kind))
    };
    match &graph.nodes[node].operator {
        Operator::Context(ContextOp::Line { label, .. }) => {
            asks_for_line && can_find(question, Some(label))
        }
        _ if asks_for_line => false,
        Operator::Label(label) => can_find(question, Some(label)),
        Operator::Terminal | Operator::Comp(_) | Operator::Model(Modeling::Offset(_), _) => {
            can_find(question, None) && graph.nodes[node].may_be_closed && may_be_closed()
        }
        _ => false,
    }
}

fn queries_at(graph: &Graph, node: &Node) -> Vec<(Query, Expr)> {
    if let Operator::Context(ContextOp::Cut(cut)) = &node.operator {
        let query = Query { relation: Relation::Line, among: cut.among.clone() };
        // One for each end of the part.
        return vec![(query, cut.label.clone()); 2];
    }
    let mut queries = Vec::new();
    for (expr, _) in node.operator.parameters() {
        graph.walk_through_calls(expr, |expr| match expr {
            Expr::Query(query, label) if !queries.contains(&(query.clone(), (**label).clone())) => {
                queries.push((query.clone(), (**label).clone()))
            }
            _ => {}
        });
    }
    // An occluder is left before any answer is known.
    if label_of(&node.operator).is_some() { Vec::new() } else { queries }
}

/// A face stays open until an operator gives it a volume.
fn find_closed(graph: &mut Graph) {
    let passes_on = |node: &Node| {
        let keeps = |&(port, _): &(usize, &NodeId)| !matches!(&node.operator, Operator::Comp(comp) if comp.component == Component::Faces && comp.merge(port) == Merge::Each);
        node.targets.iter().enumerate().filter(keeps).map(|(_, target)| target.index()).collect()
    };
    let closes = |node: &&Node| {
        matches!(
            node.operator,
            Operator::Extrude(..) | Operator::Insert(_) | Operator::Asset(_) | Operator::Model(..)
        )
    };
    let first = graph
        .nodes
        .iter()
        .filter(closes)
        .flat_map(|node| &node.targets)
        .map(|target| target.index());
    // A shape may be closed at the start and after each operator that can give it a volume, and from there along
    // every edge but those that give single faces.
    let closed = Links(graph.nodes.iter().map(passes_on).collect()).reached(first.chain([0]));
    graph.nodes.iter_mut().zip(closed).for_each(|(node, closed)| node.may_be_closed = closed);
}

/// Gives each node the questions that can find something. Returns the variables of their families.
pub(super) fn list_questions(graph: &mut Graph) -> FxHashMap<Among, VarId> {
    find_closed(graph);
    let mut families = FxHashMap::default();
    let mut parted = FxHashMap::default();
    // A query with no target in its own or an earlier stage is left out: it finds nothing, and need not wait.
    for asker in 0..graph.nodes.len() {
        for (query, label) in queries_at(graph, &graph.nodes[asker]) {
            let mut question =
                Question { query, label, route: Route::Occluders, family: None, parted: None };
            let is_found = |node: usize| {
                graph.nodes[node].stage <= graph.nodes[asker].stage
                    && is_target(graph, &question, node)
            };
            if (0..graph.nodes.len()).any(is_found) {
                let among = &question.query.among;
                if let Among::Within(rule) = among {
                    question.family =
                        Some(*families.entry(among.clone()).or_insert_with(|| graph.add_key(rule)));
                }
                question.parted = Some(
                    *parted
                        .entry(graph.nodes[asker].stage)
                        .or_insert_with(|| graph.add_key("parted")),
                );
                graph.nodes[asker].questions.push(question);
            }
        }
    }
    families
}

/// For each node, the stages with a question that looks for its shapes among the occluders.
pub(super) struct Interest(Vec<Vec<u32>>);

impl Interest {
    pub fn new(graph: &Graph) -> Self {
        let mut stages = vec![Vec::new(); graph.nodes.len()];
        for asker in &graph.nodes {
            let asks_for_occluders = |asked: &&Question| {
                asked.route == Route::Occluders && asked.query.relation != Relation::Line
            };
            for question in asker.questions.iter().filter(asks_for_occluders) {
                for (node, stages) in stages.iter_mut().enumerate() {
                    if !stages.contains(&asker.stage) && is_target(graph, question, node) {
                        stages.push(asker.stage);
                    }
                }
            }
        }
        Self(stages)
    }

    /// The first and last stage that see a shape at `node`, if any of them asks.
    pub fn seen(&self, graph: &Graph, node: usize, mode: Mode) -> Option<[u32; 2]> {
        let stage = graph.nodes[node].stage;
        let [first, last] = match mode {
            Mode::Open => [stage, MAX_STAGE],
            Mode::Ghost => [stage, stage],
            Mode::Asked => [stage + 1, MAX_STAGE],
            Mode::Again(_) => return None,
        };
        self.0[node].iter().any(|asker| (first..=last).contains(asker)).then_some([first, last])
    }
}

/// In an unfolded graph: from each occluder and snap line to each node that can find it.
pub(super) fn dependencies(graph: &Graph) -> Vec<(NodeId, NodeId)> {
    // The occluders of a rederivation serve only the query that derives them, so nothing waits for them.
    let rederived = Links::of(&graph.nodes)
        .reached(graph.ancestors.iter().map(|ancestor| ancestor.again.index()));
    let is_found = |source: &Node, asker: &Node, question: &Question| {
        let asks_for_line = question.query.relation == Relation::Line;
        match &source.operator {
            Operator::Context(ContextOp::Line { label, .. }) if asks_for_line => {
                source.stage <= asker.stage && can_find(question, Some(label))
            }
            Operator::Context(ContextOp::Occluder { label, seen: [first, last] })
                if !asks_for_line =>
            {
                (*first..=*last).contains(&asker.stage) && can_find(question, label.as_ref())
            }
            _ => false,
        }
    };
    let mut edges = Vec::new();
    for later in graph.node_ids().filter(|&node| graph.node(node).asks_for_occluders()) {
        let asker = graph.node(later);
        let precedes = |earlier: &NodeId| {
            let mut questions =
                asker.questions.iter().filter(|asked| asked.route == Route::Occluders);
            !rederived[earlier.index()]
                && questions.any(|question| is_found(graph.node(*earlier), asker, question))
        };
        edges.extend(graph.node_ids().filter(precedes).map(|earlier| (earlier, later)));
    }
    edges
}
