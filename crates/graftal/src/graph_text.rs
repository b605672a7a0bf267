//! The operator graph and its schedule, as text for people and tools.

use std::fmt::Write;

use graftal_core::graph::{Edge, Kind, KindSet, NodeId, Operator};
use serde_json::{Value, json};

use crate::{Grammar, Schedule};

impl Grammar {
    /// The operator graph and its execution groups, for Graphviz.
    pub fn to_dot(&self, schedule: &Schedule) -> String {
        dot(self, schedule)
    }

    /// The operator graph and its execution groups, as `graftal graph --emit json` prints them.
    ///
    /// ```
    /// # use graftal::{Grammar, Schedule};
    /// let grammar = Grammar::parse("Lot --> extrude(9) Mass.")?;
    /// let graph: serde_json::Value = grammar.to_json(&Schedule::Fused).parse().unwrap();
    /// assert_eq!(graph["nodes"][0]["operator"], "extrude");
    /// # Ok::<(), graftal::Error>(())
    /// ```
    pub fn to_json(&self, schedule: &Schedule) -> String {
        json(self, schedule)
    }
}

pub(crate) fn kind_names(kinds: KindSet) -> Vec<&'static str> {
    let name = |kind| match kind {
        Kind::Box => "box",
        Kind::RectXY => "rect-xy",
        Kind::RectXZ => "rect-xz",
        Kind::Instance => "instance",
        Kind::PolygonXY => "polygon-xy",
        Kind::PolygonXZ => "polygon-xz",
        Kind::Mesh => "mesh",
        Kind::Modules => "modules",
    };
    kinds.iter().map(name).collect()
}

fn line_of(grammar: &Grammar, node: NodeId) -> Option<usize> {
    grammar.graph.node(node).span.map(|span| grammar.sources.location(span).line)
}

fn json(grammar: &Grammar, schedule: &Schedule) -> String {
    let graph = &*grammar.graph;
    let partition = schedule.partition(graph);
    let node = |id: NodeId| {
        json!({
            "id": id.0,
            "operator": graph.node(id).operator.name(),
            "rule": graph.rule_of(id).name,
            "line": line_of(grammar, id),
            "phase": graph.node(id).phase + 1,
            "kinds": kind_names(graph.kinds_at(id)),
        })
    };
    let edge = |edge: Edge| {
        json!({
            "source": edge.source.0,
            "port": edge.port,
            "target": edge.target.0,
            "kinds": kind_names(edge.kinds),
            "multiplicity": edge.multiplicity.to_string(),
            "dynamic": partition.is_root(edge.target),
        })
    };
    let group = |group: &Vec<NodeId>| group.iter().map(|node| node.0).collect::<Value>();
    let document = json!({
        "schedule": schedule.name(),
        "phases": graph.phases(),
        "nodes": graph.node_ids().map(node).collect::<Value>(),
        "edges": graph.edges().map(edge).collect::<Value>(),
        "dependencies": graph.dependencies().iter().map(|(a, b)| json!([a.0, b.0])).collect::<Value>(),
        "groups": partition.groups().iter().map(group).collect::<Value>(),
    });
    format!("{document:#}\n")
}

/// Execution groups are boxes. Dynamic edges, which pass through a queue, are dashed.
fn dot(grammar: &Grammar, schedule: &Schedule) -> String {
    let graph = &*grammar.graph;
    let partition = schedule.partition(graph);
    let mut text = String::from("digraph operators {\n  node [shape=box, style=rounded];\n");
    for (number, group) in partition.groups().iter().enumerate() {
        let phase = match graph.phases() {
            1 => String::new(),
            _ => format!(", phase {}", graph.node(group[0]).phase + 1),
        };
        _ = writeln!(text, "  subgraph cluster_{number} {{\n    label=\"group {number}{phase}\";");
        for &node in group {
            _ = writeln!(text, "    n{} [label=\"{}\"];", node.0, label(grammar, node));
        }
        text.push_str("  }\n");
    }
    for Edge { source, target, kinds, multiplicity, .. } in graph.edges() {
        let style = if partition.is_root(target) { "dashed" } else { "solid" };
        let label = format!("{multiplicity} {}", kind_names(kinds).join(", "));
        _ = writeln!(text, "  n{} -> n{} [label=\"{label}\", style={style}];", source.0, target.0);
    }
    for (earlier, later) in graph.dependencies() {
        _ = writeln!(text, "  n{} -> n{} [style=dotted];", earlier.0, later.0);
    }
    text + "}\n"
}

fn label(grammar: &Grammar, node: NodeId) -> String {
    let operator = &grammar.graph.node(node).operator;
    let axis = match operator {
        Operator::Split(split) => [" x", " y", " z"][split.axis.index()],
        _ => "",
    };
    let rule = grammar.graph.rule_of(node).name.replace('\\', "\\\\").replace('"', "\\\"");
    let line = line_of(grammar, node).map(|line| format!(", line {line}")).unwrap_or_default();
    format!("{}{axis}\\n{rule}{line}", operator.name())
}
