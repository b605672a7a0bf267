//! Meshes in the order of their content, so that it does not show when one was loaded or whether it got an id.

use graftal_core::mesh::{MeshId, address};
use graftal_core::scene::{Scene, Terminal};
use rustc_hash::FxHashMap;

/// Equal meshes have one rank. The box and the rectangles come first, and all that are no instances last.
pub struct MeshRanks<'a> {
    scene: &'a Scene,
    by_id: [u64; 256],
    by_address: FxHashMap<usize, u64>,
}

impl<'a> MeshRanks<'a> {
    pub fn new(scene: &'a Scene) -> Self {
        let first = usize::from(MeshId::RECT_XZ.0) + 1;
        let numbered = scene.meshes.get(first..).unwrap_or_default();
        let hashes: Vec<u128> =
            numbered.iter().chain(&scene.unnumbered).map(|mesh| mesh.content_hash()).collect();
        let mut order = hashes.clone();
        order.sort_unstable();
        let rank = |hash: &u128| (first + order.partition_point(|other| other < hash)) as u64;
        let mut by_id = std::array::from_fn(|id| id as u64);
        let mut ranks = hashes.iter().map(rank);
        by_id[first..][..numbered.len()]
            .iter_mut()
            .zip(&mut ranks)
            .for_each(|(to, rank)| *to = rank);
        by_id[usize::from(MeshId::OWN.0)] = (first + order.len()) as u64;
        Self { scene, by_id, by_address: scene.unnumbered.iter().map(address).zip(ranks).collect() }
    }

    /// The last rank.
    pub fn own(&self) -> u64 {
        self.by_id[usize::from(MeshId::OWN.0)]
    }

    #[inline]
    pub fn of(&self, terminal: &Terminal) -> u64 {
        if terminal.mesh() == MeshId::OWN
            && !self.by_address.is_empty()
            && let Some(&rank) = self.by_address.get(&address(self.scene.mesh_of(terminal)))
        {
            return rank;
        }
        self.by_id[usize::from(terminal.mesh().0)]
    }
}
