//! Which operation keeps which rule out of kernels.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;

use graftal_core::diagnostic::counted;
use graftal_core::graph::{Graph, KindSet, NodeId, Route};
use graftal_core::kernel::{Barrier, Obstacle, obstacles};

use crate::Grammar;
use crate::graph_text::kind_names;

/// The node's own reason to run in the host stage.
fn reason(graph: &Graph, node: NodeId, obstacle: Option<&Obstacle>) -> String {
    let operator = graph.node(node).operator.name();
    let kinds = |kinds: KindSet| kind_names(kinds).join(", ");
    match obstacle {
        Some(Obstacle::Operator(refused)) => {
            format!("`{operator}` has no kernel form for {}", kinds(*refused))
        }
        Some(Obstacle::Argument(Some(function))) => {
            format!("an argument of `{operator}` calls `{function}`, which only the host has")
        }
        Some(Obstacle::Argument(None)) => {
            format!("an argument of `{operator}` works on text, recurses or is too long")
        }
        _ => format!("`{operator}` gets general shapes: {}", kinds(graph.kinds_at(node))),
    }
}

/// Why the host runs rules above such a node, where a kernel could have handed their shapes back.
fn why_not_handed_back(barrier: Option<Barrier>) -> &'static str {
    match barrier {
        None => "a kernel would save less than it costs to hand shapes back",
        Some(Barrier::Recursion) => "no shape is handed back within a recursion",
        Some(Barrier::Array) => "a shape that carries an array cannot be handed back",
        Some(Barrier::Ancestors) => {
            "a shape that carries ancestors for a query cannot be handed back"
        }
    }
}

/// A line for each query and snapping split, which says how it is answered.
fn queries(grammar: &Grammar) -> BTreeSet<String> {
    let graph = &*grammar.graph;
    let of_node = |node: NodeId| {
        let own = graph.node(node);
        let rule = &graph.rule_of(node).name;
        let place = own.span.map(|span| {
            format!(
                "{}:{}: ",
                grammar.sources.file(span.file).path().display(),
                grammar.sources.location(span).line
            )
        });
        own.questions.iter().map(move |question| {
            let how = match question.route {
                Route::Occluders => format!("waits for phase {}", own.phase + 1),
                Route::Again(_) => "is bilateral, and waits for nothing".into(),
            };
            let what = if own.has_query() { "a query" } else { "a snapping split" };
            format!("{}in {rule}, {what} {how}\n", place.as_deref().unwrap_or_default())
        })
    };
    graph.node_ids().flat_map(of_node).collect()
}

impl Grammar {
    /// For people to read: which operation keeps which rule out of kernels, and how each query is
    /// answered.
    ///
    /// ```
    /// let grammar = graftal::Grammar::parse("Lot --> roofHip(30) Roof.")?;
    /// assert!(grammar.explain().contains("roofHip"));
    /// # Ok::<(), graftal::Error>(())
    /// ```
    pub fn explain(&self) -> String {
        explain(self)
    }
}

fn explain(grammar: &Grammar) -> String {
    let graph = &*grammar.graph;
    let obstacles = obstacles(graph);
    // For each cause, the rules that it keeps out. A rule that only gets general shapes is named once.
    let mut causes = BTreeMap::<_, BTreeMap<&str, BTreeSet<&str>>>::new();
    let mut held = BTreeSet::new();
    let mut general = BTreeSet::new();
    let reached = || graph.node_ids().filter(|&node| graph.kinds_at(node) != KindSet::default());
    for node in reached() {
        let rule = graph.rule_of(node).name.as_str();
        let (cause, why) = match obstacles[node.index()] {
            None => continue,
            Some(Obstacle::Shape) if held.contains(rule) || !general.insert(rule) => continue,
            Some(Obstacle::Below(cause, barrier)) => (cause, why_not_handed_back(barrier)),
            Some(_) => (node, ""),
        };
        held.insert(rule);
        let span = graph.node(cause).span.or(graph.rule_of(cause).span);
        let owner = graph.rule_of(cause);
        let place = span.map(|span| {
            (grammar.sources.file(span.file).path(), grammar.sources.location(span).line)
        });
        let reason = reason(graph, cause, obstacles[cause.index()].as_ref());
        let above = causes.entry((place, owner.name.as_str(), reason)).or_default();
        if rule != owner.name {
            above.entry(why).or_default().insert(rule);
        }
    }
    let mut text = String::new();
    for ((place, rule, reason), above) in causes {
        if let Some((path, line)) = place {
            _ = write!(text, "{}:{line}: ", path.display());
        }
        _ = writeln!(text, "in {rule}, {reason}");
        for (why, rules) in above {
            _ = writeln!(
                text,
                "    so the host also runs {}: {why}",
                Vec::from_iter(rules).join(", ")
            );
        }
    }
    text.extend(queries(grammar));
    let rules: BTreeSet<&str> = reached().map(|node| graph.rule_of(node).name.as_str()).collect();
    let free = rules.len() - held.len();
    _ = writeln!(
        text,
        "{free} of {} can run wholly in kernels, for boxes, rectangles and instances",
        counted(rules.len() as u64, "rule")
    );
    text
}
