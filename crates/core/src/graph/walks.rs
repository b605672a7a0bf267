//! Walks over nodes that are numbered from 0, for the passes that rearrange a graph.

use super::{Graph, Node, NodeId};

/// For each node, the nodes that its edges lead to.
pub(super) struct Links(pub Vec<Vec<usize>>);

impl Links {
    pub fn of(nodes: &[Node]) -> Self {
        Self(nodes.iter().map(|node| node.targets.iter().map(|to| to.index()).collect()).collect())
    }

    pub fn reversed(&self) -> Self {
        let mut sources = vec![Vec::new(); self.0.len()];
        for (from, targets) in self.0.iter().enumerate() {
            targets.iter().for_each(|&to| sources[to].push(from));
        }
        Self(sources)
    }

    /// Whether each node is one of `first` or can be reached from one, through nodes that `pass`.
    pub fn reached_through(
        &self,
        first: impl IntoIterator<Item = usize>,
        pass: impl Fn(usize) -> bool,
    ) -> Vec<bool> {
        let mut seen = vec![false; self.0.len()];
        let mut open = Vec::from_iter(first);
        while let Some(node) = open.pop() {
            if pass(node) && !std::mem::replace(&mut seen[node], true) {
                open.extend(&self.0[node]);
            }
        }
        seen
    }

    pub fn reached(&self, first: impl IntoIterator<Item = usize>) -> Vec<bool> {
        self.reached_through(first, |_| true)
    }

    /// All that `start` reaches. An edge leads to a later node unless it closes a cycle.
    pub fn reverse_postorder(&self, start: usize) -> Vec<usize> {
        let mut seen = vec![false; self.0.len()];
        seen[start] = true;
        let mut order = Vec::new();
        // Ports are tried from the last, so that the first comes first once the order is reversed.
        let mut path = vec![(start, self.0[start].iter().rev())];
        while let Some((node, targets)) = path.last_mut() {
            if let Some(&next) = targets.next() {
                if !std::mem::replace(&mut seen[next], true) {
                    path.push((next, self.0[next].iter().rev()));
                }
            } else {
                order.push(*node);
                path.pop();
            }
        }
        order.reverse();
        order
    }

    /// For each node, a number that it shares with exactly those on a cycle with it. Node 0 reaches all.
    pub fn components(&self) -> Vec<Option<usize>> {
        let sources = self.reversed();
        let mut components = vec![None; self.0.len()];
        for leader in self.reverse_postorder(0) {
            let mut open = vec![leader];
            while let Some(node) = open.pop() {
                if components[node].is_none() {
                    components[node] = Some(leader);
                    open.extend(&sources.0[node]);
                }
            }
        }
        components
    }
}

impl Graph {
    /// For each node, a number that it shares with exactly the nodes that are on a cycle with it.
    pub(crate) fn strong_components(&self) -> Vec<Option<usize>> {
        Links::of(&self.nodes).components()
    }
}

/// The nodes that `start` reaches in reverse postorder, and the new number of each old one.
pub(super) fn renumbered(nodes: &[Node], start: usize) -> (Vec<Node>, Vec<Option<NodeId>>) {
    let order = Links::of(nodes).reverse_postorder(start);
    let mut numbers = vec![None; nodes.len()];
    order.iter().enumerate().for_each(|(number, &old)| numbers[old] = Some(NodeId::new(number)));
    let moved = |&old: &usize| Node {
        targets: nodes[old].targets.iter().filter_map(|target| numbers[target.index()]).collect(),
        ..nodes[old].clone()
    };
    (order.iter().map(moved).collect(), numbers)
}

/// The numbers of the flags that are set.
pub(super) fn set_in(flags: &[bool]) -> impl Iterator<Item = usize> {
    (0..flags.len()).filter(|&index| flags[index])
}
