//! From a graph and a schedule to kernels.
//!
//! A group is recorded depth first (Boechat et al., section 5.1), once for each kind of shape that
//! can enter it, so that no kernel asks what it is holding. The host stage may also hand a shape
//! over in the middle of a group; such a place gets a kernel for the rest of the group.

mod context;
mod coverage;
mod cuts;
mod expr;
mod generative;
mod matching;
mod obstacles;
mod operators;
mod records;
mod routes;
mod sinks;

use std::cell::RefCell;

use rustc_hash::FxHashMap;

use super::builder::Builder;
use super::{
    Column, Entry, Field, Handover, Kernel, KernelId, Program, Role, Statement, Texts, place, prune,
};
use crate::formulas::OCCLUDER_WORDS;
use crate::graph::{Changes, Graph, Kind, KindSet, NodeId, Operator, Route, VarId};
use crate::schedule::Schedule;
use coverage::Coverage;
use cuts::Cuts;
use matching::{Literals, Matching, OpenLiterals};
pub use obstacles::{Obstacle, obstacles};
use records::InitialWords;
pub use routes::Barrier;
use routes::{Crossings, Routes};

/// How to lower. A group that would pass the bounds on one kernel goes on in further kernels.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Options {
    /// The kinds of initial shape to make kernels for. Other kinds stay longer in the host stage.
    pub initial: KindSet,
    /// Whether initial shapes may [bring texture coordinates](Graph::starts_with_uvs). Without it, none must.
    pub initial_uvs: bool,
    /// The most operators in one kernel, counting a shared node each time that it is reached.
    pub operators: u32,
    /// The most turns of one loop, a power of two. A longer repeat is dealt out in windows.
    pub turns: u32,
    /// The most shapes that one record can give.
    pub fan_out: u32,
    /// Whether operator-homomorphic groups share a kernel.
    pub matching: bool,
    /// Whether several lanes may share a record. Without it, every kernel has one lane.
    pub spread: bool,
    /// Whether the parts or faces that go to one node share a loop, instead of each having its own code.
    pub roll: bool,
    /// What it costs to pass a shape between the host stage and a kernel, in simple operators of the host stage. At 0
    /// kernels take all that they can. With `None` they return nothing to the host, neither shapes nor notes.
    pub trip_cost: Option<u32>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            initial: KindSet::INITIAL,
            initial_uvs: true,
            operators: 400,
            turns: 32,
            fan_out: 1 << 15,
            matching: false,
            spread: false,
            roll: false,
            trip_cost: Some(3),
        }
    }
}

/// What all kernels of a program share while they are recorded.
struct Lowering<'g> {
    graph: &'g Graph,
    options: Options,
    coverage: Coverage<'g>,
    routes: Routes<'g>,
    /// The nodes at which shapes are handed back, each with its live variables.
    hand_backs: FxHashMap<NodeId, Vec<VarId>>,
    cuts: Cuts<'g>,
    changes: Changes,
    /// By variable.
    initial_words: Vec<Option<InitialWords>>,
    entries: RefCell<Numbered<Entry>>,
    columns: RefCell<Numbered<Column>>,
    texts: RefCell<Texts>,
}

/// Distinct items, numbered in the order in which they came.
struct Numbered<T> {
    items: Vec<T>,
    numbers: FxHashMap<T, usize>,
}

impl<T> Default for Numbered<T> {
    fn default() -> Self {
        Self { items: Vec::new(), numbers: FxHashMap::default() }
    }
}

impl<T: Clone + Eq + std::hash::Hash> Numbered<T> {
    fn number(&mut self, item: T) -> usize {
        *self.numbers.entry(item).or_insert_with_key(|item| {
            self.items.push(item.clone());
            self.items.len() - 1
        })
    }
}

pub fn lower(graph: &Graph, schedule: &Schedule, options: Options) -> Program {
    let mut program = lower_unplaced(graph, schedule, options);
    program.kernels.iter_mut().for_each(place::place_values);
    program
}

/// Leaves the last pass to [`Kernel::placed`], for a backend that compiles a kernel only once it has work. Most kernels
/// of a large grammar never have any.
pub fn lower_unplaced(graph: &Graph, schedule: &Schedule, options: Options) -> Program {
    let coverage = Coverage::new(graph);
    let mut lowering = Lowering {
        graph,
        options,
        routes: Routes::new(&coverage, options.trip_cost),
        hand_backs: FxHashMap::default(),
        coverage,
        cuts: Cuts::new(graph, schedule, options),
        changes: Changes::of(graph, options.initial_uvs),
        initial_words: Vec::new(),
        entries: RefCell::default(),
        columns: RefCell::default(),
        texts: RefCell::default(),
    };
    let Crossings { handovers, hand_backs } =
        lowering.routes.crossings(&lowering.coverage, options.initial, |node| {
            lowering.host_chooses(node) || graph.node(node).asks_for_occluders()
        });
    lowering.hand_backs = hand_backs;
    lowering.initial_words = lowering.find_initial_words();
    let matching = options.matching.then(|| {
        Matching::new(lowering.reachable(handovers.iter().copied(), |entry| {
            let open = OpenLiterals::empty();
            (lowering.record(entry, &Literals::Open(&open)), open.into_inner())
        }))
    });
    let mut kernels = match &matching {
        None => lowering
            .reachable(handovers.into_iter(), |entry| lowering.record(entry, &Literals::Inlined)),
        Some(matching) => lowering.reachable(
            handovers.into_iter().map(|entry| matching.class_of(entry).recorded()),
            |entry| {
                let class = matching.class_of(entry);
                Kernel {
                    parameters: class.parameters.clone(),
                    ..lowering.record(entry, &Literals::Of(matching, class))
                }
            },
        ),
    };
    sort_by_depth(&mut kernels);

    let mut handovers = vec![[None; Kind::FIXED_SIZE.len()]; graph.nodes().len()];
    for (index, kernel) in kernels
        .iter()
        .enumerate()
        .filter(|(_, kernel)| kernel.entry.role == Role::Group && kernel.queries().next().is_none())
    {
        let members = matching.as_ref().map_or(std::slice::from_ref(&kernel.entry), |matching| {
            &matching.class_of(kernel.entry).members
        });
        for (member, row) in members.iter().zip(0..) {
            handovers[member.node.index()][member.kind as usize] =
                Some(Handover { kernel: KernelId::new(index), row })
                    .filter(|_| lowering.routes.enters_kernel(member.node, member.kind));
        }
    }
    let columns = lowering.columns.into_inner().items;
    let texts = lowering.texts.into_inner();
    let mut program = Program {
        kernels,
        columns,
        texts,
        turns: options.turns,
        handovers,
        hand_backs: lowering.hand_backs,
    };
    prune::prune(&mut program);
    program
}

impl Lowering<'_> {
    /// Whether `node` chooses between groups by attrs alone. A kernel for it would do little but pass
    /// shapes on, and a branch fused into it could not be matched with the others.
    fn host_chooses(&self, node: NodeId) -> bool {
        let node = self.graph.node(node);
        let Operator::Case(conditions) = &node.operator else { return false };
        self.options.matching
            && conditions.iter().all(|condition| self.coverage.is_invariant(condition, false))
            && node.targets.iter().any(|&target| self.cuts.is_cut(target))
    }

    fn kernel_for(&self, entry: Entry) -> KernelId {
        KernelId::new(self.entries.borrow_mut().number(entry))
    }

    /// Records `first`, and then every kernel that those recorded enqueue to.
    fn reachable<T>(
        &self,
        first: impl Iterator<Item = Entry>,
        record: impl Fn(Entry) -> T,
    ) -> Vec<T> {
        self.entries.take();
        first.for_each(|entry| _ = self.kernel_for(entry));
        (0..)
            .map_while(|index| self.entries.borrow().items.get(index).copied())
            .map(record)
            .collect()
    }

    /// The questions whose queries the records for `entry` carry. A window has its answers already.
    fn queried(&self, entry: Entry) -> impl Iterator<Item = usize> {
        let questions = &self.graph.node(entry.node).questions;
        (0..questions.len()).filter(move |&position| {
            entry.role == Role::Group && questions[position].route == Route::Occluders
        })
    }

    fn record(&self, entry: Entry, literals: &Literals) -> Kernel {
        let query = |question: usize| [Field::QueryRecord(question as u8); OCCLUDER_WORDS];
        let mut kernel = Kernel {
            entry,
            phase: 0,
            lanes: 1,
            fields: Vec::new(),
            parameters: Vec::new(),
            values: Vec::new(),
            body: Vec::new(),
        };
        if let Role::Sink(sink) = entry.role {
            return Kernel { fields: vec![Field::Sink; self.sink_words(sink)], ..kernel };
        }
        let builder = Builder::default();
        let recorder = operators::Recorder {
            lowering: self,
            builder: &builder,
            literals,
            targets: RefCell::default(),
        };
        recorder.record(entry);
        kernel.phase = self.graph.node(entry.node).phase;
        kernel.lanes = recorder.lanes(entry);
        kernel.fields = self
            .fields_at(entry.node)
            .into_iter()
            .chain(self.queried(entry).flat_map(query))
            .collect();
        drop(recorder);
        (kernel.values, kernel.body) = builder.finish();
        kernel
    }
}

fn sort_by_depth(kernels: &mut [Kernel]) {
    let rank = |kernel: &Kernel| (kernel.sink().is_some(), kernel.entry);
    let found: Vec<(bool, Entry)> = kernels.iter().map(rank).collect();
    kernels.sort_by_key(rank);
    let sorted: Vec<(bool, Entry)> = kernels.iter().map(rank).collect();
    for statement in kernels.iter_mut().flat_map(|kernel| &mut kernel.body) {
        statement.walk_mut(&mut |statement| {
            if let Statement::Enqueue { kernel, .. } = statement {
                *kernel =
                    KernelId::new(sorted.partition_point(|entry| *entry < found[kernel.index()]));
            }
        });
    }
}
