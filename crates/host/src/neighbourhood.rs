//! Lets the queries of one chunk see the buildings of others, with exactly the answers of a run on all of them.
//!
//! 1. A *survey* derives every building as far as its occluders, a chunk at a time, and keeps only the rectangle
//!    around those.
//! 2. A chunk is generated together with the buildings whose rectangles lie near its own. These neighbours leave
//!    their occluders, and no terminals.
//! 3. The run tells how far its queries really looked. If that touches the rectangle of a building that was left
//!    out, the chunk is generated again with it. So rules need state no reach, and a wrong guess costs only time.
//!
//! Occluders of a later phase can depend on the answers of an earlier one. A neighbour is therefore derived through
//! one phase less than the building that sees it, and has neighbours of its own. The survey is repeated for each
//! phase, each time with the rectangles of the last.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use graftal_core::graph::{Among, ContextOp, Graph, NodeId, Operator, Question, Relation, Route};
use graftal_core::neighbours::{Extent, Neighbours};
use rstar::primitives::{GeomWithData, Rectangle};
use rstar::{AABB, Envelope, RTree};
use rustc_hash::FxHashSet;

/// In metres: how far past its own occluders a building is at first expected to look.
const FIRST_MARGIN: f32 = 1.0;
/// A few queries that look further than this do not make every later chunk take all that is within their reach.
const WIDEST_MARGIN: f32 = 128.0;
/// In metres, and beyond any scene. Infinite sides would make the tree's arithmetic fail.
const FARTHEST: f64 = 1e30;

fn questions_about_others(graph: &Graph) -> impl Iterator<Item = &Question> {
    graph.nodes().iter().flat_map(|node| &node.questions).filter(|question| {
        question.route == Route::Occluders
            && matches!(question.query.among, Among::All | Among::Inter)
    })
}

/// Whether any rule asks about other initial shapes.
pub fn asks_about_others(graph: &Graph) -> bool {
    graph.phases() > 1 && questions_about_others(graph).next().is_some()
}

/// Whether any rule asks for the distance to other initial shapes, to which there is no bound.
pub fn asks_without_bound(graph: &Graph) -> bool {
    questions_about_others(graph).any(|question| question.query.relation == Relation::Distance)
}

/// For each node, whether a shape that enters it can leave an occluder or a snap line. A neighbour goes nowhere else.
pub(crate) fn leads_to_occluder(graph: &Graph) -> Vec<bool> {
    let leaves_one = |node: NodeId| {
        let operator = &graph.node(node).operator;
        matches!(operator, Operator::Context(ContextOp::Occluder { .. } | ContextOp::Line { .. }))
    };
    let mut leads: Vec<bool> = graph.node_ids().map(leaves_one).collect();
    // Edges lead to higher numbers unless they close a cycle, so few rounds are needed.
    let mut has_changed = true;
    while std::mem::take(&mut has_changed) {
        for node in graph.node_ids().rev() {
            if !leads[node.index()] && graph.node(node).targets.iter().any(|to| leads[to.index()]) {
                leads[node.index()] = true;
                has_changed = true;
            }
        }
    }
    leads
}

/// Where the occluders of every building lie.
pub struct Neighbourhood {
    /// By the index of the initial shape.
    extents: Vec<Option<Extent>>,
    tree: RTree<GeomWithData<Rectangle<[f64; 2]>, u32>>,
    /// The bits of the margin that the last chunk needed.
    margin: AtomicU32,
}

fn envelope([low, high]: Extent, margin: f32) -> AABB<[f64; 2]> {
    let corner = |corner: [f32; 2], by: f32| {
        corner.map(|side| (f64::from(side) + f64::from(by)).clamp(-FARTHEST, FARTHEST))
    };
    AABB::from_corners(corner(low, -margin), corner(high, margin))
}

/// How far `inner` reaches out of `outer`.
fn overhang([low, high]: Extent, [outer_low, outer_high]: Extent) -> f32 {
    let along = |axis: usize| (outer_low[axis] - low[axis]).max(high[axis] - outer_high[axis]);
    along(0).max(along(1))
}

/// Calls `visit` with rectangles that cover all of `areas`. Where buildings look far, their areas overlap, and to
/// search each would find the same neighbours again and again. So a run of them is replaced by the rectangle around
/// it, if that is no larger than their sum.
fn for_each_merged(areas: &[AABB<[f64; 2]>], visit: &mut impl FnMut(AABB<[f64; 2]>)) {
    let Some(around) = areas.iter().copied().reduce(|a, b| a.merged(&b)) else { return };
    if areas.len() == 1 || around.area() <= areas.iter().map(Envelope::area).sum() {
        return visit(around);
    }
    let (front, back) = areas.split_at(areas.len() / 2);
    for_each_merged(front, visit);
    for_each_merged(back, visit);
}

impl Neighbourhood {
    /// `extents` has the result of the survey for each initial shape. Before the first survey none has any.
    pub fn new(extents: Vec<Option<Extent>>) -> Self {
        let entries = extents.iter().zip(0..).filter_map(|(extent, index)| {
            Some(GeomWithData::new(Rectangle::from_aabb(envelope((*extent)?, 0.0)), index))
        });
        let tree = RTree::bulk_load(entries.collect());
        Self { extents, tree, margin: FIRST_MARGIN.to_bits().into() }
    }

    /// Derives the initial shapes at the indices `own` through `phases` phases, with all neighbours that matter.
    /// For a survey they too leave only occluders.
    ///
    /// `derive` runs the shapes at the indices that it is given, of which `own` are the first. It is called again
    /// if a neighbour was missing, also after a failure, which a wrong answer may have caused.
    pub fn derive<T>(
        &self,
        own: &[usize],
        phases: u32,
        is_survey: bool,
        mut derive: impl FnMut(&[usize], &Arc<Neighbours>) -> T,
    ) -> (T, Arc<Neighbours>) {
        let is_own: FxHashSet<usize> = own.iter().copied().collect();
        // The neighbours, each with its number of phases.
        let mut chosen = BTreeMap::<usize, u32>::new();
        let choose = |chosen: &mut BTreeMap<usize, u32>, areas: &[AABB<[f64; 2]>], phases: u32| {
            let mut is_new = false;
            for_each_merged(areas, &mut |area| {
                let found =
                    self.tree.locate_in_envelope_intersecting(area).map(|it| it.data as usize);
                for index in found.filter(|index| !is_own.contains(index)) {
                    let known = chosen.entry(index).or_default();
                    is_new |= *known < phases;
                    *known = phases.max(*known);
                }
            });
            is_new
        };

        // The guess: each building looks about as far past its occluders as those of the last chunk did.
        let margin = f32::from_bits(self.margin.load(Relaxed));
        let mut askers = own.to_vec();
        for phases in (1..phases).rev() {
            let extents = askers.iter().filter_map(|&index| self.extents[index]);
            let areas: Vec<_> = extents.map(|extent| envelope(extent, margin)).collect();
            choose(&mut chosen, &areas, phases);
            askers = chosen.keys().copied().collect();
        }

        // A distance query that found nothing could be changed from anywhere. Its search widens step by step.
        let mut widest = WIDEST_MARGIN.max(margin);
        loop {
            let members = own.iter().map(|&index| (index, phases));
            let members: Vec<_> = members.chain(chosen.iter().map(|(&a, &b)| (a, b))).collect();
            let generated = if is_survey { 0 } else { own.len() };
            let limits = members[generated..].iter().map(|&(_, phases)| phases).collect();
            let neighbours = Arc::new(Neighbours::new(generated, limits));
            let indices: Vec<usize> = members.iter().map(|&(index, _)| index).collect();
            let result = derive(&indices, &neighbours);

            let asked = members.iter().enumerate().filter_map(|(place, &(index, phases))| {
                Some((index, phases, neighbours.query_extent(place).filter(|_| phases > 1)?))
            });
            let asked: Vec<_> = asked.collect();
            let mut was_missing = false;
            loop {
                let mut is_cut_short = false;
                let mut areas_by_phases = vec![Vec::new(); phases as usize];
                for &(index, phases, extent) in &asked {
                    let area = match self.extents[index] {
                        Some(own) if overhang(extent, own) > widest => {
                            is_cut_short = true;
                            envelope(own, widest)
                        }
                        _ => envelope(extent, 0.0),
                    };
                    areas_by_phases[phases as usize - 1].push(area);
                }
                for (areas, phases) in areas_by_phases.iter().zip(0..) {
                    was_missing |= choose(&mut chosen, areas, phases);
                }
                if !is_cut_short {
                    break;
                }
                widest *= 4.0;
                if was_missing {
                    break;
                }
            }

            if !was_missing {
                let overhangs = asked
                    .iter()
                    .filter_map(|&(index, _, extent)| Some(overhang(extent, self.extents[index]?)));
                let mut overhangs: Vec<f32> = overhangs.filter(|it| it.is_finite()).collect();
                overhangs.sort_unstable_by(f32::total_cmp);
                let usual = overhangs.get(overhangs.len() / 2).copied().unwrap_or(0.0);
                let greatest = overhangs.last().copied().unwrap_or(0.0);
                let needed = greatest.clamp(0.0, WIDEST_MARGIN.max(2.0 * usual)) + FIRST_MARGIN;
                self.margin.store(needed.to_bits(), Relaxed);
                return (result, neighbours);
            }
        }
    }
}
