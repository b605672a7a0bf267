//! The last step of a run whose terminals come with attribute records: turning those into typed columns.

use std::cell::LazyCell;
use std::sync::Arc;

use graftal_core::arith::Float;
use graftal_core::backend::Outcome;
use graftal_core::graph::{Graph, Type, Value};
use graftal_core::mesh::{Mesh, MeshId};
use graftal_core::scene::{
    ATTRIBUTE_WORDS, Columns, FIRST_CLIP_RECORD, MESH_UVS, NO_INDEX, OwnMesh, RuleMaterial, Scene,
    Terminal, UvMapping,
};
use rustc_hash::FxHashMap;

use super::trim::{ClipPlanes, Trimmed, trim_all};
use super::{Host, Run};

/// The terminals that the host stage has made with meshes of their own, and their attribute records.
#[derive(Default)]
pub(super) struct OwnTerminals {
    pub terminals: Vec<(Terminal, Arc<Mesh>)>,
    pub records: Vec<Terminal>,
}

fn identity(record: &Terminal) -> (u32, u64) {
    (record.shape(), record.id())
}

/// The number of an attribute record, which stands where a colour would; `None` for a terminal.
fn record_number(record: &Terminal) -> Option<u32> {
    (record.mesh() == MeshId::ATTRIBUTES).then_some(u32::from_ne_bytes(record.color))
}

/// Terminals, and where each one's attribute records are.
struct Joined<'a> {
    terminals: Vec<&'a Terminal>,
    /// For each terminal, its records in the order of their numbers.
    records: Vec<&'a Terminal>,
    clips: FxHashMap<(u32, u64), ClipPlanes>,
}

impl<'a> Joined<'a> {
    fn new(all: impl Iterator<Item = &'a Terminal>, records_per_terminal: usize) -> Self {
        // 1. Deal the records out by their numbers.
        let mut terminals = Vec::new();
        let mut by_number = vec![Vec::new(); records_per_terminal];
        let mut clips = FxHashMap::<_, ClipPlanes>::default();
        for record in all {
            match record_number(record) {
                None => terminals.push(record),
                Some(number @ FIRST_CLIP_RECORD..) => {
                    let planes = clips.entry(identity(record)).or_default();
                    planes[(number - FIRST_CLIP_RECORD) as usize] = bytemuck::cast(record.rows);
                }
                Some(number) => by_number[number as usize].push(record),
            }
        }

        // 2. A thread of the CPU makes the records of each number in the order of their terminals. Only those of a
        //    device need to be looked up.
        let rows = LazyCell::new(|| {
            let rows =
                terminals.iter().enumerate().map(|(row, terminal)| (identity(terminal), row));
            rows.collect::<FxHashMap<_, _>>()
        });
        let placeholders =
            terminals.iter().map(|&it| std::iter::repeat_n(it, records_per_terminal));
        let mut records: Vec<&Terminal> = placeholders.flatten().collect();
        for (number, alike) in by_number.into_iter().enumerate() {
            for (place, record) in alike.into_iter().enumerate() {
                let is_in_order = identity(terminals[place]) == identity(record);
                let row = if is_in_order { place } else { rows[&identity(record)] };
                records[row * records_per_terminal + number] = record;
            }
        }
        drop(rows);
        Self { terminals, records, clips }
    }
}

/// Stores each distinct material once.
struct MaterialInterner<'a> {
    graph: &'a Graph,
    /// What the words of texts stand for.
    texts: Vec<Arc<str>>,
    /// By the words of the attributes, and then the two sets of bits of a [`RuleMaterial`].
    indices: FxHashMap<Vec<u32>, u32>,
    words: Vec<u32>,
    /// Neighbouring terminals mostly have the same.
    last: (Vec<u32>, u32),
}

impl MaterialInterner<'_> {
    fn index(
        &mut self,
        records: &[&Terminal],
        mappings: &[UvMapping],
        materials: &mut Vec<RuleMaterial>,
    ) -> u32 {
        let mut projected_sets = 0;
        let mut empty_sets = 0;
        for (mapping, set) in mappings.iter().zip(self.graph.uv_sets()) {
            if *mapping == UvMapping::default() {
                empty_sets |= 1 << set;
            } else if *mapping != MESH_UVS {
                projected_sets |= 1 << set;
            }
        }
        self.words.clear();
        for record in records {
            self.words.extend_from_slice(&record.words()[..ATTRIBUTE_WORDS]);
        }
        self.words.extend([projected_sets, empty_sets]);
        if self.words == self.last.0 {
            return self.last.1;
        }

        let index = self.indices.get(&self.words).copied().unwrap_or_else(|| {
            let values =
                self.graph.materials().iter().zip(&self.words).map(|((name, id), &word)| {
                    let default = &self.graph.variables()[id.index()].initial;
                    let value = match default.ty() {
                        Type::Text => Value::Text(self.texts[word as usize].clone()),
                        Type::Bool => Value::Bool(word != 0),
                        _ => Value::Float(Float(word)),
                    };
                    (name.as_str(), default, value)
                });
            materials.push(RuleMaterial::new(values, projected_sets, empty_sets));
            self.indices.insert(self.words.clone(), materials.len() as u32 - 1);
            materials.len() as u32 - 1
        });
        std::mem::swap(&mut self.last.0, &mut self.words);
        self.last.1 = index;
        index
    }
}

impl Host {
    /// Adds the terminals among `own` and `pages` to the scene's columns, with their attributes, and trims them.
    /// Returns how many are left.
    pub(super) fn fill_columns(
        &self,
        run: &Run,
        scene: &mut Scene,
        own: OwnTerminals,
        pages: &[Vec<Terminal>],
    ) -> u64 {
        let graph = run.graph;
        let material_records = graph.materials().len().div_ceil(ATTRIBUTE_WORDS);
        let records_per_terminal = material_records + graph.uv_sets().len();
        let own_terminals = own.terminals.iter().map(|(terminal, _)| terminal);
        let all = own_terminals.chain(&own.records).chain(pages.iter().flatten());
        let Joined { terminals, records, clips } = Joined::new(all, records_per_terminal);

        // The terminals with meshes of their own came first.
        let own_mesh = |row: usize| own.terminals.get(row).map(|(_, mesh)| mesh);
        let clipped = terminals.iter().enumerate().filter(|_| !clips.is_empty());
        let clipped = clipped.filter_map(|(row, terminal)| {
            let planes = clips.get(&identity(terminal))?;
            let mesh =
                own_mesh(row).unwrap_or_else(|| &scene.meshes[usize::from(terminal.mesh().0)]);
            Some((row, mesh, planes))
        });
        // A run without kernels is the reference, which cuts every terminal by itself.
        let cuts_once = !run.program.kernels.is_empty();
        let trimmed = trim_all(self, clipped, cuts_once, &mut scene.columns.meshes);
        let mut trimmed = trimmed.into_iter().peekable();

        let mut interner = MaterialInterner {
            graph,
            texts: run.words.texts(),
            indices: FxHashMap::default(),
            words: Vec::new(),
            last: (Vec::new(), NO_INDEX),
        };
        let Columns {
            terminals: rows,
            mesh_indices,
            material_indices,
            uv_mappings,
            meshes,
            materials,
            trimmed_away,
            ..
        } = &mut scene.columns;
        let before = rows.len();
        rows.reserve(terminals.len());
        uv_mappings.reserve(terminals.len() * graph.uv_sets().len());
        for (row, &(mut terminal)) in terminals.iter().copied().enumerate() {
            let records = &records[row * records_per_terminal..][..records_per_terminal];
            let (of_material, of_uvs) = records.split_at(material_records);
            let first_mapping = uv_mappings.len();
            uv_mappings
                .extend(of_uvs.iter().map(|record| bytemuck::cast::<_, UvMapping>(record.rows)));
            let mappings = &uv_mappings[first_mapping..];
            let material = interner.index(of_material, mappings, materials);

            let outcome = trimmed.next_if(|&(of, _)| of == row).map(|(_, outcome)| outcome);
            let mesh = match (outcome, own_mesh(row)) {
                (Some(Trimmed::Gone), _) => {
                    let mappings = uv_mappings.split_off(first_mapping);
                    trimmed_away.push((terminal, material, mappings));
                    continue;
                }
                (Some(Trimmed::Cut(index)), _) => {
                    terminal.shape_and_mesh |= u32::from(MeshId::OWN.0) << 24;
                    index
                }
                (_, Some(mesh)) => {
                    meshes.push(OwnMesh { mesh: mesh.clone(), trimmed_hash: None });
                    meshes.len() as u32 - 1
                }
                (_, None) => NO_INDEX,
            };
            rows.push(terminal);
            mesh_indices.push(mesh);
            material_indices.push(material);
        }
        (rows.len() - before) as u64
    }

    /// Adds the records that a device has made of the last run to its scene. Only for graphs whose
    /// terminals have attribute records.
    pub fn absorb(&mut self, run: &Run, pages: Vec<Vec<Terminal>>, outcome: &mut Outcome) {
        let mut scene = self.take_scene();
        let terminals = self.fill_columns(run, &mut scene, OwnTerminals::default(), &pages);
        outcome.terminals += terminals;
        outcome.kernel_terminals += terminals;
        self.scene = scene;
    }
}
