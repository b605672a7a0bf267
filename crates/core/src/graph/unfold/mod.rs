//! Turns queries into occluders and dependency edges, so that nothing later needs to know CGA's rules for them.
//!
//! CGA derives twice: once with every query false, and again against that result. Only what lies below a
//! query can differ between the two. So a shape on its way to a query gets a *ghost* twin, which takes every
//! query as false and only leaves occluders; it exists only where it can reach an occluder that something asks
//! about. All else is derived once. The two part as early as they can, since the real shape then waits in memory,
//! and deriving a thousand tiles twice costs less than storing them.
//!
//! A phase that the author gives a rule is a *stage* here, since its queries may need several phases. A query
//! sees the real shapes of earlier stages, and those of its own stage as CGA defines.
//!
//! A node is copied for each stage and [`Mode`] in which it does something different.

mod bilateral;
mod ghosts;
mod interest;
mod stages;

use rustc_hash::FxHashMap;

use super::MAX_STAGE;
use super::walks::{Links, renumbered, set_in};
use super::{Among, Expr, VarId};
use super::{
    Ancestor, ContextOp, Graph, Node, NodeId, Operator, Question, Relation, Route, Type, Variable,
    edges, phases,
};
use crate::diagnostic::Diagnostic;
use crate::formulas::ANCESTOR_KEYS;
use bilateral::Rederivation;
use interest::Interest;

/// How a shape has come to a node.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Mode {
    /// It has passed no query of this stage, so it is the same in both of CGA's derivations.
    Open,
    /// The real shape, past a query or parted from its ghost. Only later stages see its occluders.
    Asked,
    /// The twin that takes every query as false. Only its own stage sees its occluders.
    Ghost,
    /// From a carried ancestor, for this rederivation.
    Again(usize),
}

/// The graph with its questions routed and its phases set. Without `bilateral` all take phases.
pub(super) fn unfold(mut graph: Graph, bilateral: bool) -> Result<Graph, Diagnostic> {
    // 1. Give each node one stage, since the stages decide what a query can find.
    stages::separate(&mut graph)?;
    // 2. List the queries that can find something. A graph with none needs no copies.
    let families = interest::list_questions(&mut graph);
    graph.has_questions = graph.nodes.iter().any(|node| !node.questions.is_empty());
    if graph.has_questions {
        // 3. Choose the bilateral queries first, so that no shape leaves an occluder for their sake alone.
        let again = if bilateral { bilateral::choose(&mut graph) } else { Vec::new() };
        let interest = Interest::new(&graph);
        // 4. Copy the graph from its start, once for each mode in which a node is reached.
        let mut unfolding = Unfolding::new(&graph, &interest, &again, &families);
        unfolding.copy_all();
        let Unfolding { nodes, origins, rederived, .. } = unfolding;
        let numbers = graph.replace_nodes(&nodes, &origins);
        let ancestor = |(again, node): (&Rederivation, Option<usize>)| Ancestor {
            kind: again.kind,
            again: node.and_then(|node| numbers[node]).unwrap_or(Graph::START),
        };
        graph.ancestors = again.iter().zip(rederived).map(ancestor).collect();
        graph.ancestor_keys = most_ancestor_keys(&graph);
        // 5. Make each query wait for the occluders that it can find, which only now are nodes.
        let dependencies = interest::dependencies(&graph);
        graph.dependencies.extend(dependencies);
    }
    // 6. Turn the dependency edges into phases.
    phases::assign(&mut graph)?;
    Ok(graph)
}

impl Graph {
    /// Takes copies of its nodes, of which the first is the start. Returns their new numbers.
    fn replace_nodes(&mut self, copies: &[Node], origins: &[usize]) -> Vec<Option<NodeId>> {
        let (nodes, numbers) = renumbered(copies, 0);
        let mut copies_of = vec![Vec::new(); self.nodes.len()];
        origins
            .iter()
            .zip(&numbers)
            .for_each(|(&origin, number)| copies_of[origin].extend(*number));
        // A dependency between two nodes holds between every copy of the one and every copy of the other.
        let copied = |&(earlier, later): &(NodeId, NodeId)| {
            let laters = &copies_of[later.index()];
            copies_of[earlier.index()]
                .iter()
                .flat_map(move |&a| laters.iter().map(move |&b| (a, b)))
        };
        self.dependencies = self.dependencies.iter().flat_map(copied).collect();
        self.nodes = nodes;
        self.kinds = edges::infer_kinds(self);
        numbers
    }

    fn add_key(&mut self, owner: &str) -> VarId {
        let name = format!("{owner}.key");
        self.variables.push(Variable { name, ty: Type::Float, initial: Type::Float.zero() });
        VarId::new(self.variables.len() - 1)
    }
}

struct Unfolding<'a> {
    graph: &'a Graph,
    interest: &'a Interest,
    again: &'a [Rederivation],
    families: &'a FxHashMap<Among, VarId>,
    /// Whether each node is, or leads to: any occluder, one that ghosts leave, a query about occlusion.
    leads_to_occluder: Vec<bool>,
    leads_to_ghost: Vec<bool>,
    leads_to_query: Vec<bool>,
    /// Whether it leads, past no query, to an occluder or to work that is too costly to do twice.
    must_stay_one: Vec<bool>,
    has_distances: bool,
    nodes: Vec<Node>,
    origins: Vec<usize>,
    copies: FxHashMap<(usize, Mode), NodeId>,
    unbuilt: Vec<(usize, Mode, NodeId)>,
    /// Where each rederivation starts.
    rederived: Vec<Option<usize>>,
}

impl<'a> Unfolding<'a> {
    fn new(
        graph: &'a Graph,
        interest: &'a Interest,
        again: &'a [Rederivation],
        families: &'a FxHashMap<Among, VarId>,
    ) -> Self {
        let sources = Links::of(&graph.nodes).reversed();
        let marked = |mode: Mode| -> Vec<bool> {
            (0..graph.nodes.len()).map(|node| interest.seen(graph, node, mode).is_some()).collect()
        };
        let asks = |&node: &usize| {
            graph.nodes[node]
                .questions
                .iter()
                .any(|question| question.query.relation.is_occlusion())
        };
        let leads_to_ghost = sources.reached(set_in(&marked(Mode::Ghost)));
        // A shape and its ghost stay one until they are past the occluders that both would leave, and the costly
        // operators that both would run. So search backwards from those, and stop at a query, where the two must part.
        let is_dear = |&node: &usize| {
            let remakes = matches!(
                graph.nodes[node].operator,
                Operator::Model(..) | Operator::Setback(_) | Operator::SplitUv(_)
            );
            remakes && leads_to_ghost[node]
        };
        let single = set_in(&marked(Mode::Open))
            .chain((0..graph.nodes.len()).filter(is_dear))
            .collect::<Vec<_>>();
        let is_source = |node: usize| interest.seen(graph, node, Mode::Open).is_some();
        let must_stay_one = sources
            .reached_through(single, |node| is_source(node) || !graph.nodes[node].has_query());
        Self {
            graph,
            must_stay_one,
            has_distances: graph
                .nodes
                .iter()
                .flat_map(|node| &node.questions)
                .any(|asked| asked.query.relation == Relation::Distance),
            interest,
            again,
            families,
            leads_to_occluder: sources.reached(set_in(&marked(Mode::Open))),
            leads_to_ghost,
            leads_to_query: sources.reached((0..graph.nodes.len()).filter(asks)),
            nodes: Vec::new(),
            origins: Vec::new(),
            copies: FxHashMap::default(),
            unbuilt: Vec::new(),
            rederived: vec![None; again.len()],
        }
    }

    fn copy_all(&mut self) {
        // `copy` only reserves a node, and this loop builds it. So a cycle finds its own copy, and ends.
        self.copy(0, Mode::Open);
        while let Some((node, mode, first)) = self.unbuilt.pop() {
            // `build` gives a chain of nodes. Its head moves into the reserved node, to which edges already lead, and
            // becomes the rule's entry if the original was.
            let built = self.build(node, mode);
            let is_rederived = matches!(mode, Mode::Again(index) if self.again[index].from == node);
            let is_entry = self.graph.nodes[node].is_entry && !is_rederived;
            let built = if is_entry && !self.nodes[built.index()].questions.is_empty() {
                self.add(node, Operator::Set(Vec::new()), vec![built])
            } else {
                built
            };
            self.nodes[first.index()] = Node {
                is_entry,
                is_ghost: mode == Mode::Ghost,
                ..self.nodes[built.index()].clone()
            };
        }
    }

    fn add(&mut self, origin: usize, operator: Operator, targets: Vec<NodeId>) -> NodeId {
        let Node { rule, span, stage, .. } = self.graph.nodes[origin];
        self.nodes.push(Node { stage, ..Node::new(operator, targets, rule, span) });
        self.origins.push(origin);
        NodeId::new(self.nodes.len() - 1)
    }

    /// The copy of `node` for `mode`, which is built later if it is new.
    fn copy(&mut self, node: usize, mode: Mode) -> NodeId {
        // With no occluder below, `Open` and `Asked` do the same, and share one copy.
        let is_moot = mode == Mode::Open && !self.leads_to_occluder[node];
        let mode = if is_moot { Mode::Asked } else { mode };
        if let Some(&copy) = self.copies.get(&(node, mode)) {
            return copy;
        }
        let copy = self.add(node, Operator::Discard, Vec::new());
        self.copies.insert((node, mode), copy);
        self.unbuilt.push((node, mode, copy));
        copy
    }

    /// Whether a shape that goes from `node` to `target` in this mode can have any effect.
    fn matters(&self, node: usize, target: usize, mode: Mode) -> bool {
        let stage = |node: usize| self.graph.nodes[node].stage;
        match mode {
            Mode::Open | Mode::Asked => true,
            Mode::Ghost => self.leads_to_ghost[target] && stage(target) == stage(node),
            Mode::Again(index) => self.again[index].on_the_way[target],
        }
    }

    fn goes_on(&self, node: usize, mode: Mode) -> bool {
        self.graph.nodes[node].targets.iter().any(|target| self.matters(node, target.index(), mode))
    }

    /// A chain of nodes that ends in the node's operator, after all that its queries and occluders need. Returns its
    /// head.
    fn build(&mut self, node: usize, mode: Mode) -> NodeId {
        let graph = self.graph;
        let is_real = matches!(mode, Mode::Open | Mode::Asked);
        let original = &graph.nodes[node];
        // The chain is built from its end, so a shape passes these steps in reverse order.
        let parts = original.has_query() || !self.must_stay_one[node];
        // 1. The operator itself. Where an open shape parts from its ghost, a twin sends it to a copy for each.
        let mut first = self.operator(node, if parts && is_real { Mode::Asked } else { mode });
        if parts && mode == Mode::Open && self.goes_on(node, Mode::Ghost) {
            let ghost = self.operator(node, Mode::Ghost);
            first = self.add(node, Operator::Context(ContextOp::Twin), vec![ghost, first]);
        }

        // 2. Before that, the occluder, if some query looks for this shape. If queries follow, the shape also becomes
        // a known ancestor, so that it does not occlude its own descendants.
        let seen = match mode {
            Mode::Again(index) => {
                self.again[index].targets.contains(&node).then_some([0, MAX_STAGE])
            }
            _ => self.interest.seen(graph, node, mode),
        };
        let label: Option<Expr> = interest::label_of(&original.operator).cloned();
        let mut before: Vec<ContextOp> =
            Vec::from_iter(seen.map(|seen| ContextOp::Occluder { label, seen }));
        // Also where only its ghost leaves the occluder.
        if is_real
            && self.leads_to_query[node]
            && self.interest.seen(graph, node, Mode::Open).is_some()
        {
            before.push(ContextOp::Join(None));
        }
        for op in before {
            first = self.add(node, Operator::Context(op), vec![first]);
        }
        // 3. Before that, keep the shape for each rederivation that starts here.
        for index in
            (0..self.again.len()).filter(|&index| is_real && self.again[index].from == node)
        {
            let again = self.copy(node, Mode::Again(index));
            self.rederived[index] = Some(again.index());
            first =
                self.add(node, Operator::Context(ContextOp::Remember(index)), vec![first, again]);
        }
        // 4. First of all, on entering a rule that a query names as its family, note the shape's key.
        let family = Among::Within(graph.rules[original.rule.index()].name.as_str().into());
        match self.families.get(&family) {
            Some(&key) if original.is_entry && !matches!(mode, Mode::Again(_)) => {
                self.add(node, Operator::Context(ContextOp::Join(Some(key))), vec![first])
            }
            _ => first,
        }
    }

    /// The copy of the node's own operator for `mode`, with its edges led to the right copies of its targets.
    fn operator(&mut self, node: usize, mode: Mode) -> NodeId {
        let original = &self.graph.nodes[node];
        let is_real = matches!(mode, Mode::Open | Mode::Asked);
        if !is_real && !self.goes_on(node, mode) {
            return self.add(node, Operator::Discard, Vec::new());
        }
        // 1. Follow each edge. One that cannot matter ends in a discard, and a new stage starts `Open` again.
        let follow = |target: &NodeId| match target.index() {
            target if !self.matters(node, target, mode) => {
                self.add(node, Operator::Discard, Vec::new())
            }
            target if self.graph.nodes[target].stage != original.stage => {
                self.copy(target, Mode::Open)
            }
            target => self.copy(target, mode),
        };
        let mut targets: Vec<NodeId> = original.targets.iter().map(follow).collect();
        // 2. Mark the branches that the real shape can take and its ghost cannot, if further queries follow.
        let parted = original.questions.first().and_then(|asked| asked.parted);
        let parting = |&port: &usize| {
            ghosts::parts_ways(original, port)
                && self.leads_to_query[original.targets[port].index()]
        };
        let parting: Vec<usize> = (0..targets.len()).filter(parting).collect();
        if let Some(parted) = parted.filter(|_| is_real && self.goes_on(node, Mode::Ghost)) {
            for &port in &parting {
                targets[port] =
                    self.add(node, Operator::Context(ContextOp::Part(parted)), vec![targets[port]]);
            }
        }
        // 3. A label has become an occluder in `build`. Only a real shape reports, prints or leaves snap lines.
        let is_silent = match original.operator {
            Operator::Label(_) => true,
            Operator::Report(_) | Operator::Print(_) => !is_real,
            Operator::Context(ContextOp::Line { .. }) => !is_real,
            _ => false,
        };
        let operator =
            if is_silent { Operator::Set(Vec::new()) } else { original.operator.clone() };
        // 4. A ghost's distances are infinite. Where that would fail an operator, the ghost ends without an error.
        let guard =
            ghosts::can_run(&operator).filter(|_| mode == Mode::Ghost && self.has_distances);
        let mut copy = self.add(node, operator, targets);
        self.nodes[copy.index()].is_ghost = mode == Mode::Ghost;
        // 5. Only a real shape keeps its questions, snapping aside. A query that is not listed finds nothing.
        let (kept, suppressed): (Vec<_>, Vec<_>) = (original.questions.iter().cloned())
            .partition(|asked| is_real || asked.query.relation == Relation::Line);
        self.nodes[copy.index()].questions = kept;
        if let Some(guard) = guard {
            let end = self.add(node, Operator::Discard, Vec::new());
            copy = self.add(node, Operator::Case(vec![guard]), vec![copy, end]);
        }
        // The occluders below a ghost are descendants of the real shape that asks here.
        let occludes = |asked: &Question| {
            asked.query.relation.is_occlusion() && asked.route == Route::Occluders
        };
        if suppressed.iter().any(occludes) || !suppressed.is_empty() && !parting.is_empty() {
            return self.add(node, Operator::Context(ContextOp::Join(None)), vec![copy]);
        }
        copy
    }
}

/// The most joins on any path, unless that is more than a record has room for.
fn most_ancestor_keys(graph: &Graph) -> Option<usize> {
    let mut after = vec![None; graph.nodes.len()];
    let mut open = vec![(Graph::START, 0)];
    while let Some((node, before)) = open.pop() {
        let joins = matches!(graph.node(node).operator, Operator::Context(ContextOp::Join(_)));
        let count = before + usize::from(joins);
        if count > ANCESTOR_KEYS {
            return None;
        }
        // A node is visited again only with a higher count. A cycle with a join in it ends at the limit above.
        if after[node.index()] < Some(count) {
            after[node.index()] = Some(count);
            open.extend(graph.node(node).targets.iter().map(|&target| (target, count)));
        }
    }
    after.into_iter().max().flatten()
}
