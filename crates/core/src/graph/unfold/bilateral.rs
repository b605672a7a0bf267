//! Chooses the queries that need no phase, because the asker can derive its targets again from an
//! ancestor that it carries (Steinberger et al., section 3.1).
//!
//! That must give the answer of the occluders. So one shape must be the ancestor of every target that the query can
//! find, and nothing on the way to them may depend on a query. It must also pay: the ancestor is near, and
//! gives few targets, which rules out a repeat.

use std::collections::VecDeque;

use super::interest::{is_target, label_of};
use crate::graph::context::constant_label;
use crate::graph::edges::infer_among;
use crate::graph::walks::{Links, set_in};
use crate::graph::{
    Among, Graph, Kind, KindSet, Multiplicity, NodeId, Operator, Question, Relation, Route,
};

/// The paper's distance between an ancestor and either descendant.
const MAX_RULES: u32 = 6;
const MAX_TARGETS: u32 = 8;
const MAX_ANCESTORS: usize = 4;

#[derive(PartialEq)]
pub(super) struct Rederivation {
    /// The node before which the ancestor is kept.
    pub from: usize,
    pub kind: Kind,
    pub targets: Vec<usize>,
    /// Whether each node lies on a path from `from` to a target, both ends included.
    pub on_the_way: Vec<bool>,
}

struct Chooser<'a> {
    graph: &'a Graph,
    links: Links,
    sources: Links,
    below_a_query: Vec<bool>,
    fixed_size_kinds: Vec<KindSet>,
}

/// Routes the questions that qualify to the rederivations that it returns.
pub(super) fn choose(graph: &mut Graph) -> Vec<Rederivation> {
    let links = Links::of(&graph.nodes);
    let askers = graph.nodes.iter().filter(|node| node.has_query());
    let below_a_query = links.reached(askers.flat_map(|node| &node.targets).map(|to| to.index()));
    let fixed_size_kinds = infer_among(graph, KindSet::of(&Kind::FIXED_SIZE));
    let chooser =
        Chooser { graph, sources: links.reversed(), links, below_a_query, fixed_size_kinds };
    let mut chosen: Vec<Rederivation> = Default::default();
    let mut routes: Vec<[usize; 3]> = Default::default();
    for (asker, node) in graph.nodes.iter().enumerate() {
        for (position, question) in node.questions.iter().enumerate() {
            let Some(again) = chooser.rederivation(asker, question) else { continue };
            // Questions with equal rederivations share one ancestor. Past the limit, a question keeps its occluders.
            let index = chosen.iter().position(|known| *known == again).unwrap_or(chosen.len());
            if index < MAX_ANCESTORS {
                chosen.extend((index == chosen.len()).then_some(again));
                routes.push([asker, position, index]);
            }
        }
    }
    for [asker, position, index] in routes {
        graph.nodes[asker].questions[position].route = Route::Again(index);
    }
    chosen
}

impl Chooser<'_> {
    fn rederivation(&self, asker: usize, question: &Question) -> Option<Rederivation> {
        let graph = self.graph;
        // 1. The targets must be known now: a constant label, no snapping, and one node above all that can be found.
        constant_label(&question.label).filter(|_| question.query.relation != Relation::Line)?;
        let root = self.root(asker, &question.query.among)?;
        let below_root = self.links.reached([root]);
        let targets: Vec<usize> =
            set_in(&below_root).filter(|&node| is_target(graph, question, node)).collect();
        let leads_to_target = self.sources.reached(targets.iter().copied());
        let leads_to_asker = self.sources.reached([asker]);
        // 2. No target may be the asker's own ancestor, or have a label that is only known at run time.
        let is_apart = |&target: &usize| {
            !leads_to_asker[target]
                && label_of(&graph.nodes[target].operator)
                    .is_none_or(|label| constant_label(label).is_some())
        };
        if targets.is_empty() || !targets.iter().all(is_apart) {
            return None;
        }

        // 3. The ancestor is the last shape that the asker and all targets share, which leaves least to derive again.
        let from = self.last_common(root, |node| leads_to_asker[node] || leads_to_target[node]);
        let on_the_way = self.links.reached_through([from], |node| leads_to_target[node]);
        // 4. Deriving again must give the same shapes, so no node on the way may ask, follow a query, or belong to
        // another stage.
        let is_known = |node: usize| {
            let own = &graph.nodes[node];
            !self.below_a_query[node]
                && own.questions.is_empty()
                && own.stage == graph.nodes[asker].stage
        };
        // 5. Kernels carry the ancestor, so it must have exactly one fixed-size kind.
        let mut kinds = self.fixed_size_kinds[from].iter();
        let kind = kinds.next().filter(|_| kinds.next().is_none())?;
        // 6. It must pay: few rules to each end, and few targets.
        let rules = self.rules_from(from);
        let is_near = |&node: &usize| rules[node] <= MAX_RULES;
        let again = Rederivation { from, kind, targets, on_the_way };
        (set_in(&again.on_the_way).all(is_known)
            && again.targets.iter().chain([&asker]).all(is_near)
            && self.count_targets(&again, question.query.relation)? <= MAX_TARGETS)
            .then_some(again)
    }

    /// The node through which the asker and every shape that it asks about have come, if there is one.
    fn root(&self, asker: usize, among: &Among) -> Option<usize> {
        let Among::Within(rule) = among else { return (*among == Among::Intra).then_some(0) };
        let graph = self.graph;
        let mut entries = graph
            .node_ids()
            .filter(|&node| graph.node(node).is_entry && graph.rule_of(node).name == **rule);
        let root = entries.next().filter(|_| entries.next().is_none())?.index();
        // No path from the start may reach the asker around that rule.
        (!self.links.reached_through([0], |node| node != root)[asker]).then_some(root)
    }

    /// Goes down from `node` for as long as only one shape goes on to what `matters`.
    fn last_common(&self, mut node: usize, matters: impl Fn(usize) -> bool) -> usize {
        loop {
            let mut ways = self
                .graph
                .edges_from(NodeId::new(node))
                .filter(|edge| matters(edge.target.index()));
            match (ways.next(), ways.next()) {
                (Some(only), None)
                    if matches!(
                        only.multiplicity,
                        Multiplicity::Exactly(1) | Multiplicity::Optional
                    ) && only.target.index() > node =>
                {
                    node = only.target.index()
                }
                _ => return node,
            }
        }
    }

    /// The fewest rules that are entered on the way to each node.
    fn rules_from(&self, from: usize) -> Vec<u32> {
        let mut rules = vec![u32::MAX; self.links.0.len()];
        let mut open = VecDeque::from([(from, 0)]);
        while let Some((node, entered)) = open.pop_front() {
            if entered < rules[node] && entered <= MAX_RULES {
                rules[node] = entered;
                let enters = |next: usize| u32::from(self.graph.nodes[next].is_entry);
                open.extend(self.links.0[node].iter().map(|&next| (next, entered + enters(next))));
            }
        }
        rules
    }

    /// The most targets that one ancestor gives, if that has a bound and all are simple to test.
    fn count_targets(&self, again: &Rederivation, relation: Relation) -> Option<u32> {
        let graph = self.graph;
        // For each node, how many shapes can arrive, and of which kinds. One pass in the nodes' order is enough,
        // since an edge that leads back may be a recursion, and ends the count.
        let mut arriving = vec![(0_u32, KindSet::default()); graph.nodes.len()];
        arriving[again.from] = (1, KindSet::of(&[again.kind]));
        for node in set_in(&again.on_the_way) {
            let (shapes, kinds) = arriving[node];
            let is_simple = |kind: Kind| {
                if relation.is_occlusion() { kind.is_cuboid() } else { kind.is_fixed_size() }
            };
            if !kinds.iter().all(is_simple) {
                return None;
            }
            for edge in graph
                .edges_from(NodeId::new(node))
                .filter(|edge| again.on_the_way[edge.target.index()])
            {
                let each = match (&graph.nodes[node].operator, edge.multiplicity) {
                    _ if edge.target.index() <= node => None,
                    (Operator::Comp(comp), _) => kinds.iter().try_fold(0, |most: u32, kind| {
                        Some(most.max(comp.faces_at(edge.port, kind)?.1))
                    }),
                    (_, Multiplicity::Any) => None,
                    _ => Some(1),
                }?;
                let (count, made) = &mut arriving[edge.target.index()];
                *count = count.saturating_add(shapes.saturating_mul(each));
                *made = kinds.iter().fold(*made, |all, kind| {
                    all.union(graph.kinds_after(edge.source, edge.port, kind))
                });
            }
        }
        Some(again.targets.iter().fold(0, |sum, &target| arriving[target].0.saturating_add(sum)))
    }
}
