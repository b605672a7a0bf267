//! A section's terminals in batches, each of which is one node of a file or one draw call.
//!
//! A batch has one material. Its members are either instances of one prototype, or are *baked*: each becomes
//! vertices of its own. Instances share their texture coordinates, so a terminal is
//!
//! - an instance, if it has a primitive or an asset, and rules have not mapped its texture;
//! - baked, if it has a mesh of its own;
//! - otherwise an instance only if enough others have the same trimmed mesh, or the same mapping.
//!
//! Batches and their members come in the order of the sorted terminals, so nothing here depends on chunks.

use std::sync::Arc;

use glam::{DAffine3, DVec3};
use rustc_hash::FxHashMap;
use xxhash_rust::xxh3::xxh3_64;

use super::sorted::{Style, StyleMesh, terminal_at};
use super::{
    Appearance, Catalog, Layout, MeshPart, Rounding, Scene, Section, SortedChunk, Terminal,
    UvMapping,
};
use crate::input::Placement;

/// Fewer corners than this are not worth a node of their own.
const LEAST_INSTANCED: usize = 1024;

/// For counting members roughly.
const BUCKETS: usize = 1 << 16;

/// As a [`Member::part`]: all of the mesh that the terminal owns.
pub const WHOLE_OWN_MESH: u32 = u32::MAX;

pub struct Building<'a> {
    /// The scene that holds its terminals.
    pub scene: &'a Scene,
    /// From the coordinates of its initial shape to those of the tile.
    pub to_tile: DAffine3,
    /// Its place in the order of all initial shapes, and its index in the input.
    pub rank: u32,
    pub index: u32,
}

/// A terminal, or its faces of one material.
#[derive(Clone, Copy)]
pub struct Member<'a> {
    pub terminal: &'a Terminal,
    /// Indices into the [`Batches`]' buildings and parts.
    pub building: u32,
    pub part: u32,
}

/// What the instances of a batch share.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Prototype {
    /// The [`MeshPart::hash`] and [`MeshPart::number`].
    pub part: (u128, u32),
    /// An instance cannot reverse the winding of its triangles, so mirror images use a mesh that is reversed along x.
    pub is_mirrored: bool,
    /// The bits of a mapping for each channel of the material.
    mapping_bits: Vec<u32>,
}

pub struct Batch<'a> {
    pub appearance: Appearance,
    /// `None` if the members are baked.
    pub prototype: Option<Prototype>,
    /// Never empty.
    pub members: Vec<Member<'a>>,
}

pub struct Batches<'a> {
    pub tile: DVec3,
    pub rounding: Rounding,
    pub buildings: Vec<Building<'a>>,
    pub parts: Vec<MeshPart>,
    pub batches: Vec<Batch<'a>>,
}

impl Prototype {
    pub fn mappings(&self) -> &[UvMapping] {
        bytemuck::cast_slice(&self.mapping_bits)
    }
}

impl<'a> Batches<'a> {
    pub fn new(section: &'a Section, catalog: &Catalog) -> Self {
        let Section { tile, rounding, layout, .. } = *section;
        let done =
            Self { tile, rounding, buildings: Vec::new(), parts: Vec::new(), batches: Vec::new() };
        let mut grouping = Grouping {
            done,
            catalog,
            layout,
            batch_numbers: FxHashMap::default(),
            group_numbers: FxHashMap::default(),
            groups: Vec::new(),

            undecided: Vec::new(),
        };
        for (chunk, stretches) in &section.parts {
            grouping.add(chunk, stretches.iter().map(|it| (it.building, it.entries.clone())));
        }
        grouping.finish()
    }

    #[inline]
    pub fn building_of(&self, member: &Member) -> &Building<'a> {
        &self.buildings[member.building as usize]
    }

    /// Whether the colour of a batch with this appearance is rounded.
    pub fn needs_tints(&self, appearance: &Appearance) -> bool {
        self.rounding.needs_tints() && matches!(appearance, Appearance::Color(_))
    }

    /// The member's texture coordinates, for each channel of `appearance`.
    #[inline]
    pub fn mappings(
        &self,
        member: &Member,
        appearance: &Appearance,
    ) -> impl Iterator<Item = UvMapping> {
        let scene = self.building_of(member).scene;
        appearance.channels().iter().map(|channel| scene.uv_mapping(member.terminal, channel))
    }
}

/// Where one part of a style's terminals goes.
#[derive(Clone, Copy)]
enum Route {
    Batch(u32),
    /// To this one of the groups, to be decided when the whole section has been seen.
    /// A bit for each slot among the sets of texture coordinates that the material reads.
    Undecided {
        group: u32,
        slots: u32,
    },
}

/// Members that are instances of one prototype if they have the same mappings.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Group {
    appearance: Appearance,
    part: (u128, u32),
    is_mirrored: bool,
}

/// A member that waits for the decision.
struct Undecided<'a> {
    member: Member<'a>,
    group: u32,
    /// Of the group and the member's mappings. Members with the same one make a *set*.
    hash: u64,
}

struct Grouping<'a, 'c> {
    done: Batches<'a>,
    catalog: &'c Catalog,
    layout: Layout,
    batch_numbers: FxHashMap<(Appearance, Option<Prototype>), u32>,
    group_numbers: FxHashMap<Group, u32>,
    /// Each with a hash of its number.
    groups: Vec<(Group, u64)>,
    undecided: Vec<Undecided<'a>>,
}

impl<'a> Grouping<'a, '_> {
    /// Adds the terminals of some buildings of a chunk, given by their numbers and entries.
    fn add(
        &mut self,
        sorted: &'a SortedChunk,
        stretches: impl Iterator<Item = (usize, std::ops::Range<usize>)>,
    ) {
        let scene = &sorted.chunk.scene;
        let blocks = scene.blocks();
        // For each style, once a terminal has it: its range in `routes`, which has a route for each part.
        let mut ranges: Vec<Option<[u32; 2]>> = vec![None; sorted.styles.len()];
        let mut routes: Vec<(u32, Route)> = Vec::new();
        for (number, entries) in stretches {
            let shape = sorted.buildings[number].0 as usize;
            let placement = scene.shapes[shape].placement;
            let building = self.done.buildings.len() as u32;
            self.done.buildings.push(Building {
                scene,
                to_tile: Placement { origin: placement.origin - self.done.tile, ..placement }
                    .transform(),
                rank: sorted.first_rank + number as u32,
                index: sorted.chunk.indices[shape],
            });
            for entry in &sorted.entries[entries] {
                let terminal = terminal_at(&blocks, entry.place);
                let [start, end] = *ranges[entry.style as usize].get_or_insert_with(|| {
                    let start = routes.len();
                    let first = Member { terminal, building, part: WHOLE_OWN_MESH };
                    self.find_routes(&sorted.styles[entry.style as usize], first, &mut routes);
                    [start as u32, routes.len() as u32]
                });
                for &(part, route) in &routes[start as usize..end as usize] {
                    let member = Member { terminal, building, part };
                    match route {
                        Route::Batch(batch) => {
                            self.done.batches[batch as usize].members.push(member)
                        }
                        Route::Undecided { group, slots } => {
                            let hash = self.groups[group as usize].1
                                ^ sorted.hash_of_mappings(terminal, slots);
                            self.undecided.push(Undecided { member, group, hash });
                        }
                    }
                }
            }
        }
    }

    /// Adds each part of the style's mesh, with its route. `first` is a terminal of that style.
    #[cold]
    fn find_routes(&mut self, style: &Style, first: Member<'a>, routes: &mut Vec<(u32, Route)>) {
        let scene = self.done.building_of(&first).scene;
        let own = |index: u32| &scene.columns.meshes[index as usize];
        let parts: Arc<[MeshPart]> = match style.mesh {
            StyleMesh::Shared(id) => self.catalog.shared_parts(&scene.meshes[usize::from(id.0)]),
            StyleMesh::Unnumbered(index) => self.catalog.shared_parts(&own(index).mesh),
            StyleMesh::Own(index) => {
                MeshPart::of(&own(index).mesh, own(index).trimmed_hash, false).into()
            }
            StyleMesh::Whole => {
                let appearance = self.appearance(style, scene, None);
                return routes.push((WHOLE_OWN_MESH, Route::Batch(self.batch(appearance, None))));
            }
        };
        let material = scene.columns.materials.get(style.material as usize);
        let projected_sets = material.map_or(0, |material| material.projected_sets);
        for part in parts.iter() {
            let appearance = self.appearance(style, scene, Some(part));
            let is_projected =
                appearance.channels().iter().any(|channel| projected_sets >> channel.set & 1 != 0);
            let route = match part.hash.filter(|_| self.layout == Layout::Instanced) {
                None => Route::Batch(self.batch(appearance, None)),
                Some(hash) => {
                    let group = Group {
                        appearance,
                        part: (hash, part.number),
                        is_mirrored: style.is_mirrored,
                    };
                    if part.is_shared && !is_projected {
                        Route::Batch(self.instanced_batch(&group, &first))
                    } else {
                        let channels = group.appearance.channels();
                        let is_read = |set: &u8| channels.iter().any(|channel| channel.set == *set);
                        let slots = scene
                            .columns
                            .uv_sets
                            .iter()
                            .enumerate()
                            .filter(|(_, set)| is_read(set));
                        let slots = slots.fold(0, |bits, (slot, _)| bits | 1 << slot);
                        Route::Undecided { group: self.group(group), slots }
                    }
                }
            };
            routes.push((self.done.parts.len() as u32, route));
            self.done.parts.push(part.clone());
        }
    }

    fn appearance(&self, style: &Style, scene: &Scene, part: Option<&MeshPart>) -> Appearance {
        let of_rules = scene.columns.materials.get(style.material as usize);
        let of_faces = part.and_then(|part| part.material.as_ref());
        if of_faces.is_none() && of_rules.is_none_or(|material| material.is_blank()) {
            Appearance::Color(self.done.rounding.round(style.color))
        } else {
            Appearance::Material(self.catalog.material(of_rules, style.color, of_faces))
        }
    }

    fn batch(&mut self, appearance: Appearance, prototype: Option<Prototype>) -> u32 {
        let batches = &mut self.done.batches;
        *self.batch_numbers.entry((appearance, prototype)).or_insert_with_key(|key| {
            let (appearance, prototype) = key.clone();
            batches.push(Batch { appearance, prototype, members: Vec::new() });
            batches.len() as u32 - 1
        })
    }

    /// The batch of the group's members that have the mappings of this one.
    fn instanced_batch(&mut self, group: &Group, member: &Member) -> u32 {
        let mappings = self.done.mappings(member, &group.appearance);
        let prototype = Prototype {
            part: group.part,
            is_mirrored: group.is_mirrored,
            mapping_bits: mappings.flatten().flatten().map(f32::to_bits).collect(),
        };
        self.batch(group.appearance.clone(), Some(prototype))
    }

    fn group(&mut self, group: Group) -> u32 {
        *self.group_numbers.entry(group).or_insert_with_key(|group| {
            let hash = xxh3_64(&self.groups.len().to_le_bytes());
            self.groups.push((group.clone(), hash));
            self.groups.len() as u32 - 1
        })
    }

    fn finish(mut self) -> Batches<'a> {
        let undecided = std::mem::take(&mut self.undecided);
        let groups = std::mem::take(&mut self.groups);
        let corners = |member: &Member| self.done.parts[member.part as usize].corners;
        let pays =
            |members: usize, corners: usize| members > 1 && members * corners >= LEAST_INSTANCED;

        // 1. Most sets have one member, and a table of them all would not fit the cache. So members are first counted
        //    by a few bits of their hashes. Such a count is never too low.
        let bucket = |hash: u64| hash as usize % BUCKETS;
        let mut rough = vec![0_u16; if undecided.is_empty() { 0 } else { BUCKETS }];
        for Undecided { hash, .. } in &undecided {
            rough[bucket(*hash)] = rough[bucket(*hash)].saturating_add(1);
        }
        let may_pay = |it: &Undecided| pays(rough[bucket(it.hash)].into(), corners(&it.member));
        let candidates: Vec<bool> = undecided.iter().map(may_pay).collect();

        // 2. The sets that may pay are counted exactly. Each gets its batch when its first member comes.
        let mut sets = FxHashMap::<u64, (usize, Option<u32>)>::default();
        for (it, _) in undecided.iter().zip(&candidates).filter(|&(_, &is_candidate)| is_candidate)
        {
            sets.entry(it.hash).or_default().0 += 1;
        }
        let mut baked = vec![None; groups.len()];
        for (Undecided { member, group, hash }, is_candidate) in
            undecided.into_iter().zip(candidates)
        {
            let (own, _) = &groups[group as usize];
            let corners = self.done.parts[member.part as usize].corners;
            let set = is_candidate.then(|| sets.get_mut(&hash)).flatten();
            let batch = match set.filter(|(members, _)| pays(*members, corners)) {
                Some((_, batch)) => {
                    *batch.get_or_insert_with(|| self.instanced_batch(own, &member))
                }
                None => *baked[group as usize]
                    .get_or_insert_with(|| self.batch(own.appearance.clone(), None)),
            };
            self.done.batches[batch as usize].members.push(member);
        }
        self.done
    }
}
