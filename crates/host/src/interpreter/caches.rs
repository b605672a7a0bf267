//! What one thread of the host stage remembers from shape to shape, and from run to run of one graph.

use std::cell::RefCell;
use std::sync::Arc;

use graftal_core::graph::{FunctionId, Graph, HostCall, Value};
use graftal_core::mesh::Loaded;
use graftal_geometry::PrismSlicer;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::geometry_cache::GeometryCache;

/// Each map is emptied when it has this many entries, or the calls' texts and arrays this many bytes.
const MAX_ENTRIES: usize = 1 << 12;
const MAX_CALL_BYTES: usize = 1 << 24;

/// What the shortcuts need to know of a graph.
pub struct GraphFacts {
    /// By function: whether it has no parameters, and one value for all shapes of an initial shape.
    is_invariant: Vec<bool>,
    /// By node: whether a trim can read the planes of the shapes that leave it.
    pub(super) passes_on_planes: Vec<bool>,
}

impl GraphFacts {
    pub fn of(graph: &Graph) -> Self {
        let functions = graph.functions().iter();
        let reads_planes = graph.reads_trim_planes();
        let nodes = graph.nodes().iter();
        Self {
            is_invariant: functions
                .map(|function| {
                    function.parameters.is_empty() && !graph.reads_shape(&function.body)
                })
                .collect(),
            passes_on_planes: nodes
                .map(|node| node.targets.iter().any(|target| reads_planes[target.index()]))
                .collect(),
        }
    }
}

/// The value of an invariant function for one initial shape.
#[derive(Clone)]
pub(super) struct Invariant {
    pub initial: u32,
    pub value: Value,
    /// The calls that it took, which count against the limit of each expression that uses it.
    pub calls: usize,
}

/// The results of costly host functions, by the function's address and the arguments.
#[derive(Default)]
struct CostlyCalls {
    results: FxHashMap<(usize, SmallVec<[Value; 4]>), Value>,
    bytes: usize,
}

pub struct Caches {
    pub(super) facts: Arc<GraphFacts>,
    pub(super) geometry: RefCell<GeometryCache>,
    pub(super) prism_slicer: RefCell<PrismSlicer>,
    /// By function.
    invariants: RefCell<Vec<Option<Invariant>>>,
    calls: RefCell<CostlyCalls>,
    /// The library has these too, behind a lock that all threads share.
    assets: RefCell<FxHashMap<Arc<str>, Arc<Loaded>>>,
}

/// About how much memory a text or an array takes.
pub(super) fn bytes_of(value: &Value) -> usize {
    if let Value::Text(text) = value { text.len() } else { size_of_val(value.items()) }
}

impl Caches {
    pub fn new(graph: &Graph, facts: Arc<GraphFacts>) -> Self {
        Self {
            facts,
            geometry: GeometryCache::new(graph.nodes().len()).into(),
            prism_slicer: RefCell::default(),
            invariants: vec![None; graph.functions().len()].into(),
            calls: RefCell::default(),
            assets: RefCell::default(),
        }
    }

    /// Forgets what holds only for the initial shapes of one run.
    pub fn forget_shapes(&mut self) {
        self.invariants.get_mut().fill(None);
    }

    pub(super) fn invariant(&self, function: FunctionId, initial: u32) -> Option<Invariant> {
        self.invariants.borrow()[function.index()]
            .as_ref()
            .filter(|known| known.initial == initial)
            .cloned()
    }

    pub(super) fn keep_if_invariant(
        &self,
        function: FunctionId,
        result: impl FnOnce() -> Invariant,
    ) {
        if self.facts.is_invariant[function.index()] {
            self.invariants.borrow_mut()[function.index()] = Some(result());
        }
    }

    /// What `call` gives for the arguments.
    pub(super) fn costly_call(
        &self,
        function: &HostCall,
        arguments: SmallVec<[Value; 4]>,
        call: impl FnOnce(&[Value]) -> Value,
    ) -> Value {
        let key = (Arc::as_ptr(&function.0).addr(), arguments);
        let mut calls = self.calls.borrow_mut();
        if let Some(value) = calls.results.get(&key) {
            return value.clone();
        }
        let value = call(&key.1);
        if calls.results.len() == MAX_ENTRIES || calls.bytes > MAX_CALL_BYTES {
            *calls = CostlyCalls::default();
        }
        calls.bytes += key.1.iter().chain([&value]).map(bytes_of).sum::<usize>();
        calls.results.insert(key, value.clone());
        value
    }

    /// Calls `read` with the asset that `path` names.
    pub fn with_asset<T>(
        &self,
        graph: &Graph,
        path: &Arc<str>,
        read: impl FnOnce(&Loaded) -> T,
    ) -> T {
        let mut assets = self.assets.borrow_mut();
        if let Some(loaded) = assets.get(path) {
            return read(loaded);
        }
        if assets.len() == MAX_ENTRIES {
            assets.clear();
        }
        read(assets.entry(path.clone()).or_insert(graph.library().asset(path)))
    }
}
