//! The fixed shaders of the search: hand-written walks around generated formulas.

use std::array::from_fn;
use std::sync::OnceLock;

use graftal_core::arith::{Float, Int, Truth, Word};
use graftal_core::formulas::{
    BODY_WORDS, Body, OCCLUDER_WORDS, Occluder, PLACE_WORDS, Place, QueryRecord, Trial, Triangle,
    Vector, is_above,
};
use graftal_core::graph::Relation;

use super::formula::{Noted, Notes, function};
use crate::device::Access::{Read, ReadWrite};
use crate::device::Shader;
use crate::layout::NONE;
use crate::{device_struct, wgsl};

pub(super) const LANES: u32 = 64;

/// An occluder or a query, the place of its initial shape, and an [`Annex`].
pub(super) const RECORD_WORDS: usize = OCCLUDER_WORDS + PLACE_WORDS + size_of::<Annex>() / 4;
pub(super) const TRIANGLE_WORDS: usize = 9;

/// The tasks of the shader that builds a tree.
pub(super) const MAKE_KEYS: u32 = 0;
pub(super) const COMPARE: u32 = 1;
pub(super) const MAKE_NODES: u32 = 2;

device_struct! {
    pub(super) struct Annex {
        /// Of the initial shape, along a curve that keeps neighbours together.
        rank,
        /// The triangles of an occluder's mesh. A box's first is `NONE`.
        first_triangle,
        end_triangle,
    }
}

device_struct! {
    /// The ranges of all occluders below it. One without occluders has no rank that a query seeks.
    pub(super) struct Node {
        low_x,
        low_y,
        low_z,
        high_x,
        high_y,
        high_z,
        low_label,
        high_label,
        low_rank,
        high_rank,
        /// Of a leaf.
        occluder,
    }
}

device_struct! {
    pub(super) struct BuildArguments {
        task,
        occluders,
        leaves,
        /// For a comparison, the bits in which partners differ. For nodes, the first of their level.
        step,
        /// Floats: the corner of a cube around the occluders' centres, and one over its side.
        low_x,
        low_y,
        low_z,
        scale,
    }
}

device_struct! {
    pub(super) struct SearchArguments {
        zero,
        queries,
        leaves,
        /// Whether the queries start at the root, or go on from their cursors.
        is_fresh,
        /// The most steps of one query.
        budget,
        /// The triangles that are bound.
        first_triangle,
        end_triangle,
    }
}

device_struct! {
    /// Where a query's search stands.
    pub(super) struct Cursor {
        /// 0 when it is over.
        node,
        /// A bit for each level from the node upwards: whether the sibling there is still to be visited.
        trail,
        /// The occluder that is being measured, or `NONE`.
        occluder,
        /// The trial, how many triangles it has seen, and whether an odd number of those lie above it.
        trial,
        triangles,
        is_within,
    }
}

/// The shaders. Each family of relations has its own, which is compiled when a grammar first asks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pass {
    Build,
    Occlusion,
    Distance,
    Line,
}

impl Pass {
    pub const ALL: [Self; 4] = [Self::Build, Self::Occlusion, Self::Distance, Self::Line];

    pub(super) fn answering(query: &QueryRecord) -> Self {
        match [Relation::Distance, Relation::Line].map(|relation| query.asks(relation).get()) {
            [true, _] => Self::Distance,
            [_, true] => Self::Line,
            _ => Self::Occlusion,
        }
    }

    pub fn shader(self) -> &'static Shader {
        static SHADERS: [OnceLock<Shader>; 4] = [const { OnceLock::new() }; 4];
        SHADERS[self as usize].get_or_init(|| match self {
            Self::Build => Shader {
                source: common() + &building() + include_str!("../../shaders/search/build.wgsl"),
                buffers: &[Read, ReadWrite, ReadWrite],
            },
            Self::Occlusion => {
                self.search(occlusion() + include_str!("../../shaders/search/occlusion.wgsl"))
            }
            Self::Distance | Self::Line => {
                self.search(self.answer() + include_str!("../../shaders/search/direct.wgsl"))
            }
        })
    }

    fn search(self, measuring: String) -> Shader {
        let parts = [
            &common(),
            SearchArguments::WGSL,
            Cursor::WGSL,
            &self.walking(),
            include_str!("../../shaders/search/walk.wgsl"),
            &measuring,
        ];
        Shader {
            source: parts.concat(),
            buffers: &[Read, Read, Read, Read, ReadWrite, ReadWrite, ReadWrite],
        }
    }

    /// `concerns`, and `least_below`: no occluder of a node answers less than that.
    fn walking(self) -> String {
        let concerns = function("concerns(occluder: Record)", "u32", |notes| {
            vec![record(notes, "query").concerns(&record(notes, "occluder")).0]
        });
        let least_below = function("least_below(node: Node)", "u32", |notes| {
            let field = |name: &str| notes.input(format!("node.{name}"));
            let range = |name: &str| ["low", "high"].map(|end| field(&format!("{end}_{name}")));
            let [low_label, high_label] = range("label").map(Int);
            let [low_rank, high_rank] = range("rank").map(Int);
            let [low, high] =
                from_fn(|end| Vector(["x", "y", "z"].map(|axis| Float(range(axis)[end]))));
            let query = record(notes, "query");
            let rank = Int(notes.input("query.annex.rank".into()));
            let [lowest, highest] = query.labels();
            let lacks = highest.lt(low_label)
                | high_label.lt(lowest)
                | high_rank.lt(low_rank)
                | query.stays_home() & (rank.lt(low_rank) | high_rank.lt(rank));
            let least = match self {
                Self::Distance => Int(query.gap([low, high]).0),
                _ => Int((!meet(query.bounds, [low, high], &[0, 1, 2])).0),
            };
            vec![lacks.select_int(NONE, least).0]
        });
        concerns + &least_below
    }

    fn answer(self) -> String {
        function("answer_of(occluder: Record)", "u32", |notes| {
            let query = record(notes, "query");
            let other = seen(notes);
            vec![match self {
                Self::Line => query.line_answer(&other).0,
                _ => query.gap(record(notes, "occluder").bounds).max(query.distance(&other)).0,
            }]
        })
    }
}

fn common() -> String {
    let constants = wgsl::constants(&[
        ("NONE", NONE),
        ("LANES", LANES),
        ("OCCLUDER_WORDS", OCCLUDER_WORDS as u32),
        ("PLACE_WORDS", PLACE_WORDS as u32),
        ("TRIANGLE_WORDS", TRIANGLE_WORDS as u32),
        ("TRIAL_WORDS", 3 + BODY_WORDS as u32),
    ]);
    let record = include_str!("../../shaders/search/record.wgsl");
    [&constants, Annex::WGSL, Node::WGSL, record, &wgsl::arithmetic(), wgsl::ESTIMATES].concat()
}

fn words<'n>(notes: &'n Notes, array: &str) -> impl Fn(usize) -> Noted<'n> {
    move |index| notes.input(format!("{array}[{index}]"))
}

fn record<'n>(notes: &'n Notes, name: &str) -> Occluder<Noted<'n>> {
    Occluder::from_words(words(notes, &format!("{name}.words")))
}

fn vectors<'n, const N: usize>(notes: &'n Notes, array: &str) -> [Vector<Noted<'n>>; N] {
    from_fn(|vector| Vector(from_fn(|axis| Float(words(notes, array)(3 * vector + axis)))))
}

fn flatten<'n>(vectors: &[Vector<Noted<'n>>]) -> Vec<Noted<'n>> {
    vectors.iter().flat_map(|vector| vector.0.map(|value| value.0)).collect()
}

fn meet<W: Word>(a: [Vector<W>; 2], b: [Vector<W>; 2], axes: &[usize]) -> Truth<W> {
    axes.iter().fold(true.into(), |all, &axis| {
        all & a[0].0[axis].le(b[1].0[axis]) & b[0].0[axis].le(a[1].0[axis])
    })
}

/// The body of `occluder` as `query` sees it.
fn seen(notes: &Notes) -> Body<Noted<'_>> {
    let [query, occluder] = ["query", "occluder"].map(|name| record(notes, name));
    let [own, other] =
        ["query.place", "occluder.place"].map(|name| Place::from_words(words(notes, name)));
    let at_home = occluder.body.to_words();
    let adopted = own.adopt(&occluder.body, &other).to_words();
    let is_own = query.initial.equals(occluder.initial);
    query.body.sees(&Body::from_words(|word| Word::select(is_own.0, at_home[word], adopted[word])))
}

fn building() -> String {
    let tasks = wgsl::constants(&[
        ("MAKE_KEYS", MAKE_KEYS),
        ("COMPARE", COMPARE),
        ("MAKE_NODES", MAKE_NODES),
    ]);
    let center = function("center_of(occluder: Record)", "vec3<u32>", |notes| {
        flatten(&[record(notes, "occluder").body.center])
    });
    let leaf = function("leaf_of(occluder: Record, index: u32)", "Node", |notes| {
        let Occluder { bounds: [low, high], label, .. } = record(notes, "occluder");
        // What is not a number bounds nothing.
        let low = Vector(low.0.map(|level| level.max(f32::NEG_INFINITY)));
        let high = Vector(high.0.map(|level| level.min(f32::INFINITY)));
        let [rank, index] = ["occluder.annex.rank", "index"].map(|text| notes.input(text.into()));
        [flatten(&[low, high]), vec![label.0, label.0, rank, rank, index]].concat()
    });
    [&tasks, BuildArguments::WGSL, &center, &leaf].concat()
}

fn occlusion() -> String {
    fn trial(notes: &Notes) -> Trial<Noted<'_>> {
        let [half] = vectors(notes, "trial");
        Trial { half, other: Body::from_words(|word| words(notes, "trial")(3 + word)) }
    }
    let functions = [
        function("trial_of(occluder: Record)", "Trial", |notes| {
            let index = Int(notes.input("cursor.trial".into()));
            let Trial { half, other } = record(notes, "query").trial(index, &seen(notes));
            [flatten(&[half]), other.to_words().into()].concat()
        }),
        function("box_findings(trial: Trial)", "vec2<u32>", |notes| {
            let trial = trial(notes);
            let is_near = !trial.faces_separate();
            let lies_in = trial.lies_in_box();
            vec![(is_near & (lies_in | !trial.edges_separate())).0, (is_near & lies_in).0]
        }),
        function("in_unit(trial: Trial)", "Triangle", |notes| flatten(&trial(notes).in_unit())),
        function("nearness(unit: Triangle, triangle: Triangle)", "vec2<u32>", |notes| {
            let [_, low, high] = vectors(notes, "unit");
            let [a, b, c] = vectors(notes, "triangle");
            let bounds = [Float::min, Float::max].map(|pick: fn(_, Float<_>) -> _| {
                Vector(from_fn(|axis| pick(pick(a.0[axis], b.0[axis]), c.0[axis])))
            });
            [&[0, 2][..], &[1]].map(|axes| meet(bounds, [low, high], axes).0).into()
        }),
        function("crosses(trial: Trial, triangle: Triangle)", "u32", |notes| {
            vec![trial(notes).crosses(&vectors(notes, "triangle")).0]
        }),
        function("is_above(unit: Triangle, triangle: Triangle)", "u32", |notes| {
            let [center] = vectors(notes, "unit");
            let triangle: Triangle<_> = vectors(notes, "triangle");
            vec![is_above(&triangle, center).0]
        }),
        function("outcome(findings: vec2<u32>)", "vec2<u32>", |notes| {
            let query = record(notes, "query");
            let findings = words(notes, "findings");
            let decided = query.is_decided_by(Truth(findings(0)), Truth(findings(1)));
            let is_last = (Int(notes.input("cursor.trial".into())) + 1).equals(query.trials());
            vec![(decided | is_last).0, query.verdict(decided).0]
        }),
    ];
    functions.concat()
}
