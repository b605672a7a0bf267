//! The occluders that finished phases have left, and the answers to queries.
//!
//! `graftal_core::formulas` defines what one occluder answers. Here a tree skips the occluders that cannot matter.

mod measure;
mod prism;
mod solid;
mod tree;

use std::sync::Arc;

use graftal_core::formulas::{NOTHING, OCCLUDER_WORDS, OPEN, Occluder, Place, QueryRecord};
use graftal_core::graph::{Graph, Relation};
use graftal_core::input::InitialShape;
use graftal_core::mesh::{Mesh, MeshId};
use graftal_core::scene::Terminal;
use rayon::prelude::*;

pub use solid::Solid;
pub use tree::Tree;
pub use tree::{Extent, WIDTH};

use crate::pages::PAGE_TERMINALS;
use crate::shape::Lineage;

/// The [`Occluder::solid`] of the first mesh that no terminals share.
const FIRST_OWN: u32 = 1 << u8::BITS;

/// An occluder's number is its page's, then this many bits for its place there.
const SLOT_BITS: u32 = (PAGE_TERMINALS / 2).ilog2();

/// What occluders from the host stage refer to.
#[derive(Default)]
pub struct Attachments {
    solids: Vec<Solid>,
    /// Only for graphs in which a shape can have more ancestor keys than a record holds. An occluder then has
    /// an index into this list in place of its first key.
    lineages: Vec<Option<Arc<Lineage>>>,
    /// How many of each came before these.
    taken: [u32; 2],
}

impl Attachments {
    /// Returns the [`Occluder::solid`].
    pub fn add_mesh(&mut self, mesh: Arc<Mesh>) -> u32 {
        self.solids.push(Solid::new(mesh));
        FIRST_OWN + self.taken[0] + self.solids.len() as u32 - 1
    }

    /// Takes all that `later` has, which goes on counting.
    pub fn append(&mut self, later: &mut Self) {
        self.solids.append(&mut later.solids);
        self.lineages.append(&mut later.lineages);
        later.taken = [self.solids.len() as u32, self.lineages.len() as u32];
    }

    pub fn add_lineage(&mut self, lineage: Option<Arc<Lineage>>) -> u32 {
        self.lineages.push(lineage);
        self.taken[1] + self.lineages.len() as u32 - 1
    }
}

#[derive(Default)]
pub struct Occluders {
    /// Spare pages of terminals, in which an occluder takes two.
    pub pages: Vec<Vec<Terminal>>,
    pub attachments: Attachments,
    /// Without this, a prism is tested by its triangles like any other solid.
    pub takes_shortcuts: bool,
    shared: Vec<Solid>,
    places: Vec<Place>,
    ranks: Vec<u32>,
    /// Without it every occluder is tried.
    tree: Option<Tree>,
}

fn words_of(page: &[Terminal]) -> &[[u32; OCCLUDER_WORDS]] {
    bytemuck::cast_slice::<_, u32>(page).as_chunks().0
}

#[inline(always)]
fn read(words: &[u32; OCCLUDER_WORDS]) -> Occluder {
    Occluder::from_words(|word| words[word])
}

impl Occluders {
    /// All occluders, a page at a time.
    pub fn pages(&self) -> impl Iterator<Item = &[[u32; OCCLUDER_WORDS]]> {
        self.pages.iter().map(|page| words_of(page))
    }

    /// By initial shape.
    pub fn places(&self) -> &[Place] {
        &self.places
    }

    /// For each initial shape, its position along a curve that keeps neighbours together.
    pub fn ranks(&self) -> &[u32] {
        &self.ranks
    }

    /// `None` for a box, and for what is not closed.
    pub fn solid(&self, solid: u32) -> Option<&Solid> {
        match solid {
            OPEN => None,
            FIRST_OWN.. => self.attachments.solids.get((solid - FIRST_OWN) as usize),
            _ => self.shared.get(solid as usize).filter(|_| solid != u32::from(MeshId::BOX.0)),
        }
    }

    /// Takes in the meshes that occluders can name so far.
    pub fn learn_meshes(&mut self, graph: &Graph) {
        self.shared = graph.library().meshes(true).into_iter().map(Solid::new).collect();
    }

    pub fn learn_places(&mut self, shapes: &[InitialShape]) {
        if self.places.is_empty() {
            self.places = shapes.iter().map(|shape| shape.placement.into()).collect();
            self.ranks = tree::ranks(shapes);
        }
    }

    /// In parallel, on the pool that it is called in.
    pub fn build_tree(&mut self, is_parallel: bool) {
        self.tree = Some(Tree::new(self, is_parallel));
    }

    #[inline(always)]
    fn words(&self, number: u32) -> &[u32; OCCLUDER_WORDS] {
        &words_of(&self.pages[(number >> SLOT_BITS) as usize])[number as usize % (1 << SLOT_BITS)]
    }

    #[inline(always)]
    pub fn occluder(&self, number: u32) -> Occluder {
        read(self.words(number))
    }

    pub fn tree(&self) -> Option<&Tree> {
        self.tree.as_ref()
    }

    /// `work` of each page's first number and its occluders.
    fn map_pages<T: Send>(
        &self,
        is_parallel: bool,
        work: impl Fn(u32, &[[u32; OCCLUDER_WORDS]]) -> T + Sync + Send,
    ) -> Vec<T> {
        let of_page = |page: usize| work((page as u32) << SLOT_BITS, words_of(&self.pages[page]));
        let pages = 0..self.pages.len();
        if is_parallel {
            pages.into_par_iter().map(of_page).collect()
        } else {
            pages.map(of_page).collect()
        }
    }

    /// The least that `measure` gives for any occluder which can concern the query.
    fn least(&self, query: &QueryRecord, measure: impl Fn(Occluder) -> u32) -> u32 {
        let Some(tree) = self.tree() else {
            let all = self.pages().flatten().map(|words| measure(read(words)));
            return all.min().unwrap_or(NOTHING);
        };
        let sought = self.sought_by(query);
        let measure = |number| measure(self.occluder(number));
        if query.asks(Relation::Distance).get() {
            tree.nearest(query, &sought, measure)
        } else {
            tree.least_within(&sought, measure)
        }
    }

    pub fn answer(&self, query: &QueryRecord) -> u32 {
        self.least(query, |occluder| {
            if query.concerns(&occluder).get() { self.measure(query, &occluder) } else { NOTHING }
        })
    }
}

#[cfg(test)]
mod tests;
