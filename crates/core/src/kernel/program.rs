//! All the kernels of a schedule, and what the host must give them.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::Kernel;
use crate::formulas::HexColor;
use crate::graph::{Expr, Graph, Kind, NodeId, Type, Value, VarId};
use crate::handle::handle;
use crate::mesh::{ASSET_WORDS, MeshId};

handle!(
    /// A kernel, and its queue. Kernels are numbered as their nodes are: the deeper, the higher.
    KernelId
);

/// Where a kernel starts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Entry {
    pub node: NodeId,
    pub kind: Kind,
    pub role: Role,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Role {
    /// It takes shapes that are about to enter the node.
    Group,
    /// It makes only some turns of a long repeat, for a shape that has entered the node. This many lanes share them.
    Window(u32),
    /// It has no code and no place in the graph. The host empties its queue.
    Sink(Sink),
}

/// What kernels leave for the host, other than terminals.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Sink {
    /// [`Occluder`](crate::formulas::Occluder)s and snap lines.
    Occluders,
    /// [`NoteRecord`](super::NoteRecord)s.
    Notes,
    /// Shapes that are [handed back](super::HandBack) to the host stage.
    Shapes,
}

impl Entry {
    pub fn group(node: NodeId, kind: Kind) -> Self {
        Self { node, kind, role: Role::Group }
    }

    pub fn sink(sink: Sink) -> Self {
        Self { node: Graph::START, kind: Kind::Modules, role: Role::Sink(sink) }
    }

    /// The lanes of a [window](Role::Window).
    pub fn window(self) -> Option<u32> {
        if let Role::Window(lanes) = self.role { Some(lanes) } else { None }
    }
}

/// One word of a value. A float or a bool is its `Identity`. Kernels never see the letters of a
/// text, only the words that stand for what they could want from it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Facet {
    Identity,
    /// The two words of a [`HexColor`].
    Channels,
    Given,
    /// One of the [`ASSET_WORDS`] of the file that it names.
    Asset(u8),
}

impl Facet {
    pub const ALL: [Self; 3 + ASSET_WORDS] = {
        let mut all = [Self::Identity; 3 + ASSET_WORDS];
        let mut word = 0;
        (all[1], all[2]) = (Self::Channels, Self::Given);
        while word < ASSET_WORDS {
            all[3 + word] = Self::Asset(word as u8);
            word += 1;
        }
        all
    };

    /// Its place in [`ALL`](Self::ALL).
    pub fn index(self) -> usize {
        match self {
            Self::Identity => 0,
            Self::Channels => 1,
            Self::Given => 2,
            Self::Asset(word) => 3 + usize::from(word),
        }
    }

    /// The words that a value of this type has. An array has none, since no kernel looks into one.
    pub fn of(ty: Type) -> &'static [Self] {
        match ty {
            Type::Text => &Self::ALL,
            Type::Float | Type::Bool => &[Self::Identity],
            Type::Floats | Type::Bools | Type::Texts => &[],
        }
    }

    /// `None` for an asset that has no shared mesh.
    pub fn word(
        self,
        value: &Value,
        graph: &Graph,
        intern: impl FnOnce(&Arc<str>) -> u32,
    ) -> Option<u32> {
        Some(match (value, self) {
            (Value::Text(text), Self::Identity) => intern(text),
            (Value::Text(text), Self::Channels) => HexColor::parse(text).channels.0,
            (Value::Text(text), Self::Given) => HexColor::parse(text).given.0,
            (Value::Text(text), Self::Asset(word)) if graph.has_assets() => {
                Some(graph.library().asset(text)).filter(|asset| asset.id != MeshId::OWN)?.words
                    [usize::from(word)]
            }
            _ => value.word().unwrap_or_default(),
        })
    }
}

/// One word of a queue's records.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Field {
    /// By its position in [`Shape::to_words`](crate::formulas::Shape::to_words).
    Shape(u8),
    Var(VarId, Facet),
    /// By its position in [`UvTrimState::to_words`](crate::formulas::UvTrimState::to_words).
    UvTrim(u16),
    /// The turns of a [window](Role::Window): the first, and one past the last.
    FirstTurn,
    EndTurn,
    /// Which of the groups that share the kernel the record is for.
    Row,
    /// The key of an ancestor, the nearest first.
    AncestorKey(u8),
    /// A word of a carried [`Ancestor`](crate::graph::Ancestor): of its shape, or of one of its variables.
    AncestorShape(u8, u8),
    AncestorVar(u8, VarId, Facet),
    /// The answer to this one of the node's questions.
    Answer(u8),
    /// A word of the [`QueryRecord`](crate::formulas::QueryRecord) for that question. These come last, in order, and
    /// no kernel reads them.
    QueryRecord(u8),
    /// A word of a [`Sink`]'s record.
    Sink,
}

/// A word that the host works out for each initial shape. Since attrs reach kernels only this way,
/// changing one compiles nothing.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Column {
    /// An expression of attrs alone.
    Value(Expr, Facet),
    /// By its position in [`Surroundings::to_words`](crate::formulas::Surroundings::to_words).
    Surroundings(u8),
}

/// Numbers texts, so that equal texts have equal words.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Texts {
    words: FxHashMap<Arc<str>, u32>,
    listed: Vec<Arc<str>>,
}

impl Texts {
    pub fn get(&self, text: &str) -> Option<u32> {
        self.words.get(text).copied()
    }

    /// By their words.
    pub fn listed(&self) -> &[Arc<str>] {
        &self.listed
    }

    pub fn intern(&mut self, text: &Arc<str>) -> u32 {
        self.get(text).unwrap_or_else(|| {
            let word = self.listed.len() as u32;
            self.words.insert(text.clone(), word);
            self.listed.push(text.clone());
            word
        })
    }
}

/// The queue for a shape that leaves the host stage, and its [`Field::Row`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Handover {
    pub kernel: KernelId,
    pub row: u32,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Program {
    pub kernels: Vec<Kernel>,
    pub columns: Vec<Column>,
    /// The texts that the kernels' constants stand for.
    pub texts: Texts,
    /// No loop has more turns, unless its count is a constant.
    pub turns: u32,
    /// By node and fixed-size kind.
    pub(super) handovers: Vec<[Option<Handover>; Kind::FIXED_SIZE.len()]>,
    /// For each node at which kernels hand shapes back, the variables that are live there.
    pub(super) hand_backs: FxHashMap<NodeId, Vec<VarId>>,
}

impl Program {
    pub fn kernel(&self, kernel: KernelId) -> &Kernel {
        &self.kernels[kernel.index()]
    }

    /// Whether a record from `source` must wait before `target` runs it: for a later phase, or for its answers.
    /// A sink's records wait for the host.
    pub fn is_held(&self, source: KernelId, target: KernelId) -> bool {
        let source = self.kernel(source);
        let target = self.kernel(target);
        target.phase > source.phase || target.queries().next().is_some() || target.sink().is_some()
    }

    pub fn hands_shapes_back(&self) -> bool {
        !self.hand_backs.is_empty()
    }

    /// The variables in the record of a shape that is handed back at `node`. Nothing reads the others from there on.
    pub fn handed_back_variables(&self, node: NodeId) -> &[VarId] {
        self.hand_backs.get(&node).map_or(&[], Vec::as_slice)
    }

    /// The kernel that takes over a shape which is about to enter `node`. It has no queries, but may be of a later
    /// phase.
    pub fn handover(&self, node: NodeId, kind: Kind) -> Option<Handover> {
        *self.handovers.get(node.index())?.get(kind as usize)?
    }
}
