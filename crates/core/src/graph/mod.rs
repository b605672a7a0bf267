//! The operator graph of Boechat et al., section 3: what to generate, and nothing about how.
//!
//! Shapes travel along edges. A node consumes one shape and sends any number to its ports; each port
//! has one edge, and two ports may lead to the same node. Every node belongs to a rule, and every
//! cycle passes through the entry of a rule, where the depth of the derivation is counted.

mod assemble_lsystem;
mod builder;
mod changes;
mod context;
mod edges;
mod expr;
mod host_function;
mod liveness;
pub(crate) mod lsystem;
mod modeling;
mod operator;
mod phases;
pub mod sequential;
mod survey;
mod unfold;
mod validate;
mod validate_strings;
mod walks;

use std::sync::Arc;

pub use assemble_lsystem::LSystem;
pub use builder::{GraphBuilder, MAX_NODES, Target, too_many_nodes};
pub(crate) use changes::Changes;
pub use context::{Ancestor, ContextOp, Cut, MAX_QUESTIONS, Question, Route};
pub use edges::{Edge, Multiplicity};
pub use expr::{BinaryOp, Expr, UnaryOp};
pub use host_function::{Context, HostCall, HostFunction};
pub(crate) use liveness::Liveness;
use lsystem::StringOp;
pub use modeling::{
    Component, Domain, EdgePick, FacePick, Keep, Merge, Modeling, Roof, Setback, UvSplit,
};
pub use operator::{Comp, Extrusion, Insert, Operator, Paint, Part, Run, ScopeOp, Split, UvOp};
use sequential::Sequential;
pub use validate::{MAX_EXPRESSION_DEPTH, MAX_SPLIT_PARTS};

use crate::diagnostic::Span;
use crate::handle::handle;
use crate::mesh::{Library, Mesh, MeshId, Primitive};
use crate::strings::Alphabet;
pub use crate::types::{
    Among, Array, AttrId, Axis, FaceTest, Frame, Kind, KindSet, MAX_STAGE, Mode, Query, Relation,
    RoofEdge, ShapeProperty, Sibling, Side, Sizing, Slope, Type, Value,
};

handle!(NodeId);
handle!(RuleId);
handle!(VarId);
handle!(FunctionId);

#[derive(Clone, Debug, PartialEq)]
pub struct Node {
    pub operator: Operator,
    /// Where each port leads.
    pub targets: Vec<NodeId>,
    pub rule: RuleId,
    /// Whether a shape that arrives here enters the rule.
    pub is_entry: bool,
    pub span: Option<Span>,
    /// The first phase in which it may run, from 0.
    pub phase: u32,
    /// The phase that the author has given its rule or a caller, from 1.
    pub stage: u32,
    pub questions: Vec<Question>,
    /// Whether a bilateral query lies here or below.
    pub needs_ancestors: bool,
    /// Whether it belongs to the derivation in which no query finds anything.
    pub is_ghost: bool,
    /// Whether a shape with a volume can arrive.
    pub may_be_closed: bool,
}

impl Node {
    fn new(operator: Operator, targets: Vec<NodeId>, rule: RuleId, span: Option<Span>) -> Self {
        Self {
            operator,
            targets,
            rule,
            is_entry: false,
            span,
            phase: 0,
            stage: 1,
            questions: Vec::new(),
            needs_ancestors: false,
            is_ghost: false,
            may_be_closed: true,
        }
    }

    /// Whether it asks about anything but snap lines.
    pub fn has_query(&self) -> bool {
        self.questions.iter().any(|question| question.query.relation != Relation::Line)
    }

    pub fn asks_for_occluders(&self) -> bool {
        self.questions.iter().any(|question| question.route == Route::Occluders)
    }

    /// Which of its questions this query is, unless it has nothing to find.
    pub fn question(&self, query: &Query, label: &Expr) -> Option<usize> {
        self.questions.iter().position(|asked| asked.query == *query && asked.label == *label)
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Rule {
    pub name: String,
    /// The phase that its author has given it.
    pub stage: Option<u32>,
    pub span: Option<Span>,
}

/// A note for editors, such as `@Range(min=0, max=10)`.
#[derive(Clone, Debug, PartialEq)]
pub struct Annotation {
    pub name: String,
    pub arguments: Vec<(Option<String>, Value)>,
}

/// A value that is worked out once for each initial shape, before any rule.
#[derive(Clone, Debug, PartialEq)]
pub struct Attr {
    pub name: String,
    pub ty: Type,
    /// Evaluated on the initial shape.
    pub default: Expr,
    /// Whether users may replace the default: true for `attr`, false for `const`.
    pub settable: bool,
    pub annotations: Vec<Annotation>,
    pub span: Option<Span>,
}

/// A value that each shape carries and its successors inherit, such as a rule's parameter.
#[derive(Clone, Debug, PartialEq)]
pub struct Variable {
    pub name: String,
    pub ty: Type,
    pub initial: Value,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Function {
    pub name: String,
    /// The arguments are the first locals of the body.
    pub parameters: Vec<Type>,
    pub result: Type,
    pub body: Expr,
    pub span: Option<Span>,
}

/// A validated operator graph. [`GraphBuilder`] makes one.
///
/// Only nodes that a shape can reach are kept. They are numbered in reverse postorder from the
/// start, so an edge leads to a higher number unless it closes a cycle.
#[derive(Clone, Debug, PartialEq)]
pub struct Graph {
    nodes: Vec<Node>,
    rules: Vec<Rule>,
    attrs: Vec<Attr>,
    /// Each attr comes after those that its default reads.
    attr_order: Vec<AttrId>,
    variables: Vec<Variable>,
    functions: Vec<Function>,
    dependencies: Vec<(NodeId, NodeId)>,
    meshes: Vec<Arc<Mesh>>,
    alphabet: Arc<Alphabet>,
    primitives: Vec<((Primitive, [u32; 2]), MeshId)>,
    /// The shared meshes of some of a box's faces, and of a box or rectangle that is turned over.
    merged: Vec<(u8, MeshId)>,
    reversed: Vec<(Kind, MeshId)>,
    library: Arc<Library>,
    has_assets: bool,
    gates: Vec<bool>,
    has_questions: bool,
    ancestors: Vec<Ancestor>,
    ancestor_keys: Option<usize>,
    siblings: Vec<(Sibling, VarId)>,
    materials: Vec<(String, VarId)>,
    uv_sets: Vec<u8>,
    trim_planes: usize,
    /// The kinds of shape that can arrive at each node.
    kinds: Vec<KindSet>,
}

impl Graph {
    /// Where initial shapes enter.
    pub const START: NodeId = NodeId(0);

    pub fn nodes(&self) -> &[Node] {
        &self.nodes
    }

    pub fn node_ids(&self) -> impl DoubleEndedIterator<Item = NodeId> + use<> {
        (0..self.nodes.len()).map(NodeId::new)
    }

    pub fn node(&self, node: NodeId) -> &Node {
        &self.nodes[node.index()]
    }

    pub fn rules(&self) -> &[Rule] {
        &self.rules
    }

    pub fn rule_of(&self, node: NodeId) -> &Rule {
        &self.rules[self.node(node).rule.index()]
    }

    pub fn attrs(&self) -> &[Attr] {
        &self.attrs
    }

    /// An order in which the attrs' defaults can be evaluated.
    pub fn attr_order(&self) -> &[AttrId] {
        &self.attr_order
    }

    pub fn variables(&self) -> &[Variable] {
        &self.variables
    }

    pub fn functions(&self) -> &[Function] {
        &self.functions
    }

    /// Pairs of nodes of which the first must be done with all shapes before the second runs.
    pub fn dependencies(&self) -> &[(NodeId, NodeId)] {
        &self.dependencies
    }

    /// The meshes that terminals share, by [`MeshId`].
    pub fn meshes(&self) -> &[Arc<Mesh>] {
        &self.meshes
    }

    /// Those meshes, and the assets.
    pub fn library(&self) -> &Library {
        &self.library
    }

    pub fn has_assets(&self) -> bool {
        self.has_assets
    }

    /// The variables that terminals keep as their material, by their names after `material.`.
    pub fn materials(&self) -> &[(String, VarId)] {
        &self.materials
    }

    /// The numbers of the sets of texture coordinates that operators change, in rising order.
    pub fn uv_sets(&self) -> &[u8] {
        &self.uv_sets
    }

    /// The letters of the graph's strings.
    pub fn alphabet(&self) -> &Arc<Alphabet> {
        &self.alphabet
    }

    /// The mesh that `insert` always inserts, unless that is known only when it runs.
    pub fn shared_mesh(&self, insert: &Insert) -> Option<MeshId> {
        let key = insert.constant_mesh()?;
        self.primitives.iter().find(|(known, _)| *known == key).map(|&(_, mesh)| mesh)
    }

    /// The kinds of shape that can arrive at `node`.
    pub fn kinds_at(&self, node: NodeId) -> KindSet {
        self.kinds[node.index()]
    }
}
