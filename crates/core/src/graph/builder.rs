//! Builds a graph from Rust. Every front end goes through here.

use std::sync::Arc;

use super::unfold::unfold;
use super::walks::Links;
use super::{
    Among, Attr, AttrId, ContextOp, Cut, Expr, Function, FunctionId, Graph, MAX_STAGE, Node,
    NodeId, Operator, Rule, RuleId, Sibling, Split, Type, Value, VarId, Variable, edges, validate,
};
use crate::diagnostic::{Diagnostic, Span};
use crate::mesh::{Files, Library, MeshId, Primitive, built_in_meshes};
use crate::strings::Alphabet;

/// Where a port leads. Only a rule can be named before it is built, so only rules close cycles.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Target {
    /// The id counts nodes as they were added; [`GraphBuilder::finish`] numbers them afresh.
    Node(NodeId),
    Rule(RuleId),
}

/// A graph of this size takes seconds and a gigabyte to compile.
pub const MAX_NODES: usize = 500_000;

pub fn too_many_nodes() -> Diagnostic {
    Diagnostic::error(format!("the grammar has more than {MAX_NODES} operators"))
        .hint("write what is repeated as a rule with parameters, or move data into the footprints")
}

#[derive(Clone, Debug)]
struct Draft {
    operator: Operator,
    targets: Vec<Target>,
    rule: RuleId,
    span: Option<Span>,
}

/// Rules are declared first and then built from their leaves up to their entry.
#[derive(Clone, Debug, Default)]
pub struct GraphBuilder {
    drafts: Vec<Draft>,
    rules: Vec<Rule>,
    entries: Vec<Option<NodeId>>,
    attrs: Vec<Attr>,
    variables: Vec<Variable>,
    functions: Vec<Function>,
    dependencies: Vec<(Target, Target)>,
    alphabet: Alphabet,
    materials: Vec<(String, VarId)>,
    siblings: Vec<(Sibling, VarId)>,
    phases_only: bool,
    files: Option<Arc<dyn Files>>,
}

impl GraphBuilder {
    pub fn rule(&mut self, name: impl Into<String>, span: Option<Span>) -> RuleId {
        self.rules.push(Rule { name: name.into(), stage: None, span });
        self.entries.push(None);
        RuleId::new(self.rules.len() - 1)
    }

    /// Adds a node to `rule`, with one target for each of the operator's ports.
    pub fn node(
        &mut self,
        rule: RuleId,
        operator: Operator,
        targets: impl Into<Vec<Target>>,
        span: Option<Span>,
    ) -> Target {
        self.drafts.push(Draft { operator, targets: targets.into(), rule, span });
        Target::Node(NodeId::new(self.drafts.len() - 1))
    }

    /// Says where a shape goes when it enters `rule`.
    pub fn define(&mut self, rule: RuleId, body: Target) {
        match body {
            Target::Node(node) if self.drafts[node.index()].rule == rule => {
                self.entries[rule.index()] = Some(node);
            }
            // A rule that only names another still needs a node to be entered at.
            _ => {
                let entry =
                    self.node(rule, Operator::Fork(1), [body], self.rules[rule.index()].span);
                self.define(rule, entry);
            }
        }
    }

    /// Makes the rule, and those that it calls, wait until all of earlier phases are done. The default is 1.
    pub fn set_phase(&mut self, rule: RuleId, phase: u32) {
        self.rules[rule.index()].stage = Some(phase.clamp(1, MAX_STAGE));
    }

    /// Gives a phase also to the queries that could be bilateral. The scene stays the same.
    pub fn use_phases_only(&mut self) {
        self.phases_only = true;
    }

    /// The variable in which splits tell this to their parts.
    pub fn sibling(&mut self, sibling: Sibling) -> VarId {
        if let Some(&(_, variable)) = self.siblings.iter().find(|(known, _)| *known == sibling) {
            return variable;
        }
        let variable = self.variable(format!("split.{sibling:?}"), sibling.ty());
        self.siblings.push((sibling, variable));
        variable
    }

    /// Adds a split whose cuts move to the nearest snap line with a label, within a distance.
    pub fn snapping_split(
        &mut self,
        rule: RuleId,
        split: Split,
        (among, label, distance): (Among, Expr, Expr),
        targets: &[Target],
        span: Option<Span>,
    ) -> Target {
        // Both parts at a cut must have the same values, so the parent works them out.
        let mut assignments = Vec::new();
        let [label, distance] =
            [(label, Type::Text), (distance, Type::Float)].map(|(value, ty)| {
                if matches!(value, Expr::Const(_) | Expr::Attr(_)) {
                    return value;
                }
                let variable = self.variable("snap", ty);
                assignments.push((variable, value));
                Expr::Var(variable)
            });
        let [a, b, c, d, e] = Sibling::SPAN.map(|sibling| Expr::Var(self.sibling(sibling)));
        let cut = Cut {
            axis: split.axis,
            adjust: split.adjust,
            among,
            label,
            measures: [distance, a, b, c, d, e],
        };
        let cut = Operator::Context(ContextOp::Cut(Box::new(cut)));
        let mut cuts = Vec::new();
        for target in targets {
            let earlier =
                targets.iter().zip(&cuts).find(|(known, _)| *known == target).map(|(_, cut)| *cut);
            cuts.push(earlier.unwrap_or_else(|| self.node(rule, cut.clone(), [*target], span)));
        }
        let split = self.node(rule, Operator::Split(Split { snaps: true, ..split }), cuts, span);
        if assignments.is_empty() {
            split
        } else {
            self.node(rule, Operator::Set(assignments), [split], span)
        }
    }

    /// Adds an attr. Its default may read attrs that are added later.
    pub fn attr(&mut self, attr: Attr) -> AttrId {
        self.attrs.push(attr);
        AttrId::new(self.attrs.len() - 1)
    }

    pub fn attr_mut(&mut self, attr: AttrId) -> &mut Attr {
        &mut self.attrs[attr.index()]
    }

    /// It starts as its type's zero.
    pub fn variable(&mut self, name: impl Into<String>, ty: Type) -> VarId {
        self.variable_from(name, ty.zero())
    }

    pub fn variable_from(&mut self, name: impl Into<String>, initial: Value) -> VarId {
        self.variables.push(Variable { name: name.into(), ty: initial.ty(), initial });
        VarId::new(self.variables.len() - 1)
    }

    pub fn variable_type(&self, variable: VarId) -> Type {
        self.variables[variable.index()].ty
    }

    /// The variable that terminals keep as `material.name`. Its default is no array.
    pub fn material(&mut self, name: &str, default: Value) -> VarId {
        if let Some(&(_, variable)) = self.materials.iter().find(|(known, _)| known == name) {
            return variable;
        }
        let variable = self.variable_from(format!("material.{name}"), default);
        self.materials.push((name.into(), variable));
        variable
    }

    /// Without files, every asset is a cube.
    pub fn set_files(&mut self, files: Arc<dyn Files>) {
        self.files = Some(files);
    }

    pub fn function(&mut self, function: Function) -> FunctionId {
        self.functions.push(function);
        FunctionId::new(self.functions.len() - 1)
    }

    /// For filling in the body of a function that calls itself.
    pub fn function_mut(&mut self, function: FunctionId) -> &mut Function {
        &mut self.functions[function.index()]
    }

    pub fn alphabet_mut(&mut self) -> &mut Alphabet {
        &mut self.alphabet
    }

    /// Makes `later` wait until no shape can pass through `earlier` any more.
    pub fn dependency(&mut self, earlier: Target, later: Target) {
        self.dependencies.push((earlier, later));
    }

    /// Validates the graph of all that `start` can reach.
    pub fn finish(self, start: RuleId) -> Result<Graph, Diagnostic> {
        let order = self.reverse_postorder(self.resolve(Target::Rule(start))?)?;
        if let Some(first_too_many) = order.get(MAX_NODES) {
            return Err(too_many_nodes().at(self.drafts[first_too_many.index()].span));
        }
        let mut numbers: Vec<Option<NodeId>> = vec![None; self.drafts.len()];
        for (number, draft) in order.iter().enumerate() {
            numbers[draft.index()] = Some(NodeId::new(number));
        }
        let number = |target: Target| numbers[self.resolve(target).ok()?.index()];
        let node = |&id: &NodeId| {
            let Draft { operator, targets, rule, span } = self.drafts[id.index()].clone();
            let targets = targets.into_iter().filter_map(number).collect();
            Node {
                is_entry: self.entries[rule.index()] == Some(id),
                ..Node::new(operator, targets, rule, span)
            }
        };
        let nodes: Vec<Node> = order.iter().map(node).collect();
        let dependencies = self.dependencies.iter().filter_map(|&(a, b)| number(a).zip(number(b)));
        let mut graph = Graph {
            dependencies: dependencies.collect(),
            nodes,
            rules: self.rules,
            attrs: self.attrs,
            attr_order: Vec::new(),
            variables: self.variables,
            functions: self.functions,
            meshes: built_in_meshes(),
            alphabet: Arc::new(self.alphabet),
            primitives: vec![
                ((Primitive::Cube, [0, 0]), MeshId::BOX),
                ((Primitive::Quad, [0, 0]), MeshId::RECT_XZ),
            ],
            merged: Vec::new(),
            reversed: Vec::new(),
            library: Arc::new(Library::new(&[], None)),
            has_assets: false,
            gates: Vec::new(),
            has_questions: false,
            ancestors: Vec::new(),
            ancestor_keys: Some(0),
            siblings: self.siblings,
            materials: self.materials,
            uv_sets: Vec::new(),
            trim_planes: 0,
            kinds: Vec::new(),
        };
        validate::check(&graph)?;
        graph.attr_order = validate::attr_order(&graph)?;
        graph.has_assets = graph.has(|operator| matches!(operator, Operator::Asset(_)));
        graph.materials = graph.assigned_materials();
        graph.uv_sets = graph.find_uv_sets();
        graph.trim_planes = graph.count_trim_planes();
        graph.share_meshes();
        graph.library = Arc::new(Library::new(&graph.meshes, self.files));
        graph.kinds = edges::infer_kinds(&graph);
        validate::check_strings(&graph)?;
        unfold(graph, !self.phases_only)
    }

    fn resolve(&self, target: Target) -> Result<NodeId, Diagnostic> {
        match target {
            Target::Node(node) => Ok(node),
            Target::Rule(rule) => self.entries[rule.index()].ok_or_else(|| {
                let rule = &self.rules[rule.index()];
                Diagnostic::error(format!("rule `{}` is used but has no body", rule.name))
                    .at(rule.span)
                    .hint("define every rule that the start rule can reach")
            }),
        }
    }

    fn reverse_postorder(&self, start: NodeId) -> Result<Vec<NodeId>, Diagnostic> {
        let resolved = |draft: &Draft| -> Vec<usize> {
            draft
                .targets
                .iter()
                .filter_map(|&target| Some(self.resolve(target).ok()?.index()))
                .collect()
        };
        let order =
            Links(self.drafts.iter().map(resolved).collect()).reverse_postorder(start.index());
        for &target in order.iter().flat_map(|&draft| &self.drafts[draft].targets) {
            self.resolve(target)?;
        }
        Ok(order.into_iter().map(NodeId::new).collect())
    }
}
