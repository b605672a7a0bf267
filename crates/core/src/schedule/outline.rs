//! A schedule in terms that outlast a graph's numbering: by rule, and by place within the rule.

use std::collections::BTreeMap;

use xxhash_rust::xxh3::xxh3_64;

use super::Schedule;
use crate::graph::{Graph, NodeId};

/// What a schedule says about the nodes of the rules with one name.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct RuleOutline {
    /// Of the operators' names and edges. Their arguments, their spans and other rules do not show in it.
    pub fingerprint: u32,
    /// Places among the nodes, in the graph's order.
    pub roots: Vec<u32>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Outline(pub BTreeMap<String, RuleOutline>);

/// How a graph differs from the one that an outline was made of, in the rule of this name.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Difference {
    Added(String),
    Removed(String),
    Changed(String),
    /// The rule is the same, but has no node at this place.
    NoSuchRoot(String, u32),
}

/// Stored files hold these, so this function must never change.
pub fn fingerprint(text: &str) -> u32 {
    xxh3_64(text.as_bytes()) as u32
}

/// Each rule's fingerprint and nodes.
fn rules(graph: &Graph) -> BTreeMap<&str, (u32, Vec<NodeId>)> {
    let name = |node: NodeId| graph.rule_of(node).name.as_str();
    let mut members = BTreeMap::<&str, Vec<NodeId>>::new();
    graph.node_ids().for_each(|node| members.entry(name(node)).or_default().push(node));
    let describe = |nodes: &[NodeId]| {
        let target = |&target: &NodeId| match nodes.binary_search(&target) {
            Ok(place) => format!(" {place}"),
            Err(_) => format!(" @{}", name(target)),
        };
        let line = |&node: &NodeId| {
            let node = graph.node(node);
            let targets: String = node.targets.iter().map(target).collect();
            format!("{}{targets}\n", node.operator.name())
        };
        fingerprint(&nodes.iter().map(line).collect::<String>())
    };
    members.into_iter().map(|(name, nodes)| (name, (describe(&nodes), nodes))).collect()
}

impl Outline {
    pub fn of(graph: &Graph, schedule: &Schedule) -> Self {
        let outline = |(name, (fingerprint, nodes)): (&str, (u32, Vec<NodeId>))| {
            let roots = (0..).zip(nodes).filter(|&(_, node)| schedule.is_root(node));
            let roots = roots.map(|(place, _)| place).collect();
            (name.to_owned(), RuleOutline { fingerprint, roots })
        };
        Self(rules(graph).into_iter().map(outline).collect())
    }

    pub fn differences(&self, graph: &Graph) -> Vec<Difference> {
        let rules = rules(graph);
        let present =
            rules.iter().filter_map(|(&name, (fingerprint, nodes))| match self.0.get(name) {
                None => Some(Difference::Added(name.into())),
                Some(own) if own.fingerprint != *fingerprint => {
                    Some(Difference::Changed(name.into()))
                }
                Some(own) => {
                    let beyond = own.roots.iter().find(|&&place| place as usize >= nodes.len());
                    beyond.map(|&place| Difference::NoSuchRoot(name.into(), place))
                }
            });
        let gone = self.0.keys().filter(|name| !rules.contains_key(name.as_str()));
        present.chain(gone.cloned().map(Difference::Removed)).collect()
    }

    /// The rules that differ get their roots from `otherwise`.
    pub fn schedule(&self, graph: &Graph, otherwise: &Schedule) -> Schedule {
        let mut wanted: Vec<bool> = graph.node_ids().map(|node| otherwise.is_root(node)).collect();
        for (name, (fingerprint, nodes)) in rules(graph) {
            if let Some(own) = self.0.get(name).filter(|own| own.fingerprint == fingerprint) {
                nodes.iter().for_each(|node| wanted[node.index()] = false);
                let roots = own.roots.iter().filter_map(|&place| nodes.get(place as usize));
                roots.for_each(|node| wanted[node.index()] = true);
            }
        }
        Schedule::with_roots(graph, |node| wanted[node.index()])
    }
}
