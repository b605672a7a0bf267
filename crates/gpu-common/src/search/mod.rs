//! Answers queries on the device, from trees over the occluders that it has built itself.
//!
//! Every answer is the least that any occluder gives. So occluders are dealt out to as many trees as the device's buffers
//! call for, and a query takes its answer from one tree to the next. A tree is complete and binary, and lies in an
//! array as a heap does. Its leaves are sorted by label, by the rank of their initial shape, and along Morton's curve.
//!
//! A query's search is a [`Cursor`] of a few words. It pauses when it has used up its steps, or needs a triangle of
//! another page, and the host launches it again.

mod formula;
mod shaders;

use bytemuck::cast_slice;
use graftal_core::backend::Stats;
use graftal_core::diagnostic::Diagnostic;
use graftal_core::formulas::{NOTHING, Occluder};
use graftal_host::occluders::Occluders;
use rustc_hash::FxHashMap;

pub use shaders::Pass;
use shaders::{
    Annex, BuildArguments, COMPARE, Cursor, LANES, MAKE_KEYS, MAKE_NODES, Node, RECORD_WORDS,
    SearchArguments, TRIANGLE_WORDS,
};

use crate::device::{Command, Groups, arguments};
use crate::growing::Growing;
use crate::layout::{NONE, QUAD};
use crate::pipelines::Pipelines;
use crate::{Device, Tuning};

/// The most occluders of a tree, and the most queries of a launch, which must end before a watchdog ends it.
const MAX_LEAVES: usize = 1 << 20;
const MAX_QUERIES: usize = 1 << 18;

/// Lanes that run in step wait for each other's loops, so a query gets only this share of the loop budget.
const BUDGET_SHARE: u32 = 32;

/// The buffers that outlive a run: queries, cursors, answers, the flag of unfinished queries, and keys.
pub(crate) struct SearchMemory<D: Device>([Growing<D>; 5]);

impl<D: Device> Default for SearchMemory<D> {
    fn default() -> Self {
        Self(Default::default())
    }
}

impl<D: Device> SearchMemory<D> {
    pub fn bytes(&self) -> u64 {
        self.0.iter().map(|buffer| (buffer.words() * size_of::<u32>()) as u64).sum()
    }
}

struct Tree<B> {
    occluders: B,
    nodes: B,
    leaves: u32,
}

/// The occluders that one phase can see.
pub(crate) struct Forest<D: Device> {
    trees: Vec<Tree<D::Buffer>>,
    /// Pages of triangles, each with its first and one past its last. There is at least one.
    triangles: Vec<(D::Buffer, [u32; 2])>,
    words: usize,
}

impl<D: Device> Forest<D> {
    pub fn bytes(&self) -> u64 {
        (self.words * size_of::<u32>()) as u64
    }

    fn allocate(&mut self, device: &mut D, words: usize) -> Result<D::Buffer, Diagnostic> {
        self.words += words;
        device.allocate(words)
    }
}

pub(crate) struct Search<'a, D: Device> {
    pub device: &'a mut D,
    pub tuning: Tuning,
    pub pipelines: &'a mut Pipelines<D>,
    pub memory: &'a mut SearchMemory<D>,
    pub occluders: &'a Occluders,
    pub stats: &'a mut Stats,
}

fn parsed(words: &[u32]) -> Occluder {
    Occluder::from_words(|word| words[word])
}

fn groups<'a, B>(lanes: u32) -> Groups<'a, B> {
    Groups::Exactly(lanes.div_ceil(LANES))
}

/// The arguments that place Morton's curve around these records.
fn curve(records: &[u32]) -> BuildArguments {
    let [mut low, mut high] = [[f32::INFINITY; 3], [f32::NEG_INFINITY; 3]];
    for record in records.chunks(RECORD_WORDS) {
        for (axis, level) in parsed(record).body.center.0.into_iter().enumerate() {
            (low[axis], high[axis]) = (low[axis].min(level.get()), high[axis].max(level.get()));
        }
    }
    let side = (0..3).map(|axis| high[axis] - low[axis]).fold(1.0, f32::max);
    let [low_x, low_y, low_z] = low.map(f32::to_bits);
    let scale = side.recip().to_bits();
    BuildArguments { low_x, low_y, low_z, scale, ..BuildArguments::default() }
}

impl<D: Device> Search<'_, D> {
    /// How many items of this size a buffer takes.
    fn room(&self, words: usize) -> usize {
        (self.tuning.limits.buffer_words.min(self.tuning.search_words) / words).max(1)
    }

    fn execute(&mut self, commands: &[Command<'_, D>]) -> Result<Vec<Vec<u32>>, Diagnostic> {
        let is_launch = |command: &&Command<D>| matches!(command, Command::Dispatch { .. });
        self.stats.launches += commands.iter().filter(is_launch).count() as u64;
        self.stats.readbacks += 1;
        crate::traced::execute(self.device, commands, |_| {
            "build or search the occluders' tree".into()
        })
    }

    fn push_record(&self, records: &mut Vec<u32>, words: &[u32], triangles: [u32; 2]) {
        let initial = parsed(words).initial.0 as usize;
        let [first_triangle, end_triangle] = triangles;
        records.extend(words);
        records.extend(self.occluders.places()[initial].to_words());
        let annex = Annex { rank: self.occluders.ranks()[initial], first_triangle, end_triangle };
        records.extend(cast_slice::<_, u32>(&[annex]));
    }

    /// Builds the trees over all occluders, and uploads their triangles.
    pub fn plant(&mut self) -> Result<Forest<D>, Diagnostic> {
        let mut forest = Forest { trees: Vec::new(), triangles: Vec::new(), words: 0 };
        // A full tree takes a power of two of occluders, so that it has no empty leaf.
        let most = 1 << self.room(RECORD_WORDS).min(MAX_LEAVES).ilog2();
        let mut records = Vec::new();
        let mut corners = Vec::new();
        let mut ranges = FxHashMap::default();
        let occluders = self.occluders;
        // 1. Gather records, and build a tree whenever one is full. Occluders with one mesh share its triangles.
        for words in occluders.pages().flatten() {
            let id = parsed(words).solid.0;
            let triangles = occluders.solid(id).map_or([NONE; 2], |solid| {
                *ranges.entry(id).or_insert_with(|| {
                    let first = corners.len();
                    let vectors = solid.triangles().flatten();
                    corners.extend(vectors.flat_map(|corner| corner.0.map(|level| level.0)));
                    [first, corners.len()].map(|words| (words / TRIANGLE_WORDS) as u32)
                })
            });
            self.push_record(&mut records, words, triangles);
            if records.len() == most * RECORD_WORDS {
                self.build(&mut forest, &records)?;
                records.clear();
            }
        }
        if !records.is_empty() {
            self.build(&mut forest, &records)?;
        }

        // 2. Upload the triangles in pages that fit a buffer. A launch always binds one, so there is one even if
        // empty.
        let room = self.room(TRIANGLE_WORDS);
        for (words, first) in corners.chunks(room * TRIANGLE_WORDS).zip((0..).step_by(room)) {
            let page = forest.allocate(self.device, words.len())?;
            self.execute(&[Command::Upload { to: &page, offset: 0, words }])?;
            forest.triangles.push((page, [first, first + (words.len() / TRIANGLE_WORDS) as u32]));
        }
        if corners.is_empty() {
            let page = forest.allocate(self.device, TRIANGLE_WORDS)?;
            forest.triangles.push((page, [0; 2]));
        }
        Ok(forest)
    }

    /// Adds a tree: keys, a bitonic sort, and the nodes from the leaves up.
    fn build(&mut self, forest: &mut Forest<D>, records: &[u32]) -> Result<(), Diagnostic> {
        let count = (records.len() / RECORD_WORDS) as u32;
        let leaves = count.next_power_of_two();
        let pipeline = &self.pipelines.get(self.device, Pass::Build.shader())?;
        let occluders = forest.allocate(self.device, records.len())?;
        let nodes = forest.allocate(self.device, 2 * leaves as usize * size_of::<Node>() / 4)?;
        let keys = self.memory.0[4].at_least(self.device, count as usize * QUAD)?;

        let mut tasks = vec![(MAKE_KEYS, 0, count)];
        for bits in 1..=leaves.ilog2() {
            // A merge starts by mirroring, so that all comparisons ascend and no key is needed for padding.
            let steps =
                [(1 << bits) - 1].into_iter().chain((0..bits - 1).rev().map(|bit| 1 << bit));
            tasks.extend(steps.map(|step| (COMPARE, step, count)));
        }
        // One launch for each level, since a node reads its children, and only the end of a launch orders the two.
        tasks.extend((0..=leaves.ilog2()).rev().map(|level| (MAKE_NODES, 1 << level, 1 << level)));
        let buffers = &[&occluders, &keys, &nodes];
        let common = curve(records);
        let mut commands = vec![Command::Upload { to: &occluders, offset: 0, words: records }];
        commands.extend(tasks.into_iter().map(|(task, step, lanes)| {
            let arguments =
                arguments(BuildArguments { task, occluders: count, leaves, step, ..common });
            Command::Dispatch { pipeline, arguments, buffers, groups: groups(lanes) }
        }));
        self.execute(&commands)?;
        forest.trees.push(Tree { occluders, nodes, leaves });
        Ok(())
    }

    /// The answer to each of these queries.
    pub fn answer(
        &mut self,
        forest: &Forest<D>,
        queries: &[&[u32]],
    ) -> Result<Vec<u32>, Diagnostic> {
        let mut answers = vec![NOTHING; queries.len()];
        if forest.trees.is_empty() {
            return Ok(answers);
        }
        // Group the queries by the shader that answers them, then put each answer back in its query's place.
        let mut asked = Pass::ALL.map(|_| Vec::new());
        for (index, query) in queries.iter().enumerate() {
            asked[Pass::answering(&parsed(query)) as usize].push(index);
        }
        for (pass, asked) in Pass::ALL.into_iter().zip(asked) {
            for page in asked.chunks(self.room(RECORD_WORDS).min(MAX_QUERIES)) {
                let mut records = Vec::with_capacity(page.len() * RECORD_WORDS);
                page.iter()
                    .for_each(|&index| self.push_record(&mut records, queries[index], [NONE; 2]));
                for (&index, answer) in page.iter().zip(self.answer_page(forest, pass, &records)?) {
                    answers[index] = answer;
                }
            }
        }
        Ok(answers)
    }

    fn answer_page(
        &mut self,
        forest: &Forest<D>,
        pass: Pass,
        records: &[u32],
    ) -> Result<Vec<u32>, Diagnostic> {
        let count = records.len() / RECORD_WORDS;
        let pipeline = &self.pipelines.get(self.device, pass.shader())?;
        let mut buffer = |index: usize, words| self.memory.0[index].at_least(self.device, words);
        let [queries, cursors, answers, unfinished] = &[
            buffer(0, records.len())?,
            buffer(1, count * size_of::<Cursor>() / 4)?,
            buffer(2, count)?,
            buffer(3, 1)?,
        ];
        // Only occlusion tests triangles. The other passes bind the first page just to fill the slot.
        let pages =
            if pass == Pass::Occlusion { &forest.triangles } else { &forest.triangles[..1] };
        let common = SearchArguments {
            queries: count as u32,
            budget: (self.tuning.loop_budget / BUDGET_SHARE).max(2),
            ..SearchArguments::default()
        };
        let mut least = vec![NOTHING; count];
        // The answers stay on the device from tree to tree, and each tree can only lower them.
        for (index, Tree { occluders, nodes, leaves }) in forest.trees.iter().enumerate() {
            let bindings = pages
                .iter()
                .map(|(page, _)| [queries, occluders, nodes, page, cursors, answers, unfinished]);
            let bindings: Vec<_> = bindings.collect();
            // A round launches once for each page of triangles. Only a tree's first launch starts the cursors afresh.
            let mut is_fresh = true;
            loop {
                let mut commands = Vec::new();
                if index == 0 && is_fresh {
                    commands.push(Command::Upload { to: queries, offset: 0, words: records });
                    commands.push(Command::Upload { to: answers, offset: 0, words: &least });
                }
                for (buffers, &(_, [first_triangle, end_triangle])) in bindings.iter().zip(pages) {
                    let is_fresh = std::mem::take(&mut is_fresh).into();
                    let own = SearchArguments {
                        leaves: *leaves,
                        is_fresh,
                        first_triangle,
                        end_triangle,
                        ..common
                    };
                    let arguments = arguments(own);
                    let groups = groups(common.queries);
                    // Cleared each time, so that the flag tells what the round's last launch left unfinished.
                    commands.push(Command::Clear { buffer: unfinished, range: 0..1 });
                    commands.push(Command::Dispatch { pipeline, arguments, buffers, groups });
                }
                commands.push(Command::Download { from: unfinished, range: 0..1 });
                commands.push(Command::Download { from: answers, range: 0..count });
                let mut downloads = self.execute(&commands)?;
                least = downloads.swap_remove(1);
                if downloads[0][0] == 0 {
                    break;
                }
            }
        }
        Ok(least)
    }
}
