//! The record with which a shape leaves the host stage.

use std::sync::Arc;

use graftal_core::formulas::Shape;
use graftal_core::graph::{Graph, Kind, Value, VarId};
use graftal_core::kernel::{Facet, Field, Handover, KernelId};
use graftal_core::mesh::{ASSET_WORDS, Loaded, MeshId};

use super::Run;
use crate::interpreter::Caches;
use crate::shape::{Defaults, HostShape};

const RECENT_TEXTS: usize = 64;

/// Turns values and shapes into words, on one thread.
pub(super) struct Encoder<'a> {
    run: &'a Run<'a>,
    caches: Option<&'a Caches>,
    /// The identities of recent texts, each in the slot that its address gives. Finding one takes no hash and no lock.
    identities: [Option<(Arc<str>, u32)>; RECENT_TEXTS],
    /// The last text that was taken for an asset, whose words are asked for one after another.
    asset: Option<(Arc<str>, Option<[u32; ASSET_WORDS]>)>,
    record: Vec<u32>,
    uv_words: Vec<u32>,
}

impl<'a> Encoder<'a> {
    pub fn new(run: &'a Run<'a>, caches: Option<&'a Caches>) -> Self {
        Self {
            run,
            caches,
            identities: [const { None }; _],
            asset: None,
            record: Vec::new(),
            uv_words: Vec::new(),
        }
    }

    /// `None` if kernels have no word for it.
    pub fn word(&mut self, facet: Facet, value: &Value) -> Option<u32> {
        let Run { graph, words, .. } = self.run;
        match (self.caches, facet, value) {
            (Some(_), Facet::Identity, Value::Text(text)) => {
                let slot = &mut self.identities[(Arc::as_ptr(text).addr() >> 4) % RECENT_TEXTS];
                if slot.as_ref().is_none_or(|(known, _)| !Arc::ptr_eq(known, text)) {
                    *slot = Some((text.clone(), words.of(facet, value)?));
                }
                slot.as_ref().map(|&(_, word)| word)
            }
            (Some(caches), Facet::Asset(word), Value::Text(text)) if graph.has_assets() => {
                if self.asset.as_ref().is_none_or(|(known, _)| !Arc::ptr_eq(known, text)) {
                    let shared =
                        |loaded: &Loaded| (loaded.id != MeshId::OWN).then_some(loaded.words);
                    self.asset = Some((text.clone(), caches.with_asset(graph, text, shared)));
                }
                Some(self.asset.as_ref()?.1?[usize::from(word)])
            }
            _ => words.of(facet, value),
        }
    }

    #[inline]
    pub fn variable(&mut self, this: &HostShape, variable: VarId, facet: Facet) -> Option<u32> {
        match self.run.graph.variables()[variable.index()].initial {
            Value::Float(_) | Value::Bool(_) => Some(this.variables.word(variable)),
            _ => self.word(facet, this.variables.other(variable)),
        }
    }

    /// `None` if the shape carries something that kernels have no word for.
    pub fn record(
        &mut self,
        Handover { kernel, row }: Handover,
        this: &HostShape,
    ) -> Option<&[u32]> {
        let words = this.record().to_words();
        let fields = &self.run.program.kernel(kernel).fields;
        self.uv_words.clear();
        self.record.resize(fields.len(), 0);
        for (place, field) in fields.iter().enumerate() {
            self.record[place] = match *field {
                Field::Shape(position) => words[usize::from(position)],
                Field::UvTrim(position) => {
                    if self.uv_words.is_empty() {
                        this.uv_trim.append_words(&mut self.uv_words);
                    }
                    self.uv_words[usize::from(position)]
                }
                Field::Var(variable, facet) => self.variable(this, variable, facet)?,
                Field::Row => row,
                Field::AncestorKey(place) => {
                    this.ancestor_keys().get(usize::from(place)).copied().unwrap_or(0)
                }
                Field::AncestorShape(index, position) => this
                    .ancestor(index.into())
                    .map_or(0, |ancestor| ancestor.record().to_words()[usize::from(position)]),
                Field::AncestorVar(index, variable, facet) => match this.ancestor(index.into()) {
                    Some(ancestor) => self.variable(ancestor, variable, facet)?,
                    None => 0,
                },
                Field::FirstTurn
                | Field::EndTurn
                | Field::Answer(_)
                | Field::QueryRecord(_)
                | Field::Sink => 0,
            };
        }
        Some(&self.record)
    }
}

/// For initial shapes of one kind that go straight to a kernel. Their records differ only in the shape's own words.
pub(super) struct Start {
    pub kind: Kind,
    pub kernel: KernelId,
    record: Vec<u32>,
    /// The place of each such word in the record, and in the shape.
    own_words: Vec<[usize; 2]>,
}

impl Start {
    /// For shapes like the one at `index`.
    pub fn new(encoder: &mut Encoder, index: usize, defaults: &Defaults) -> Option<Self> {
        let run = encoder.run;
        let kind = run.input.shapes[index].geometry.kind();
        let handover = run.program.handover(Graph::START, kind)?;
        let record = encoder
            .record(handover, &defaults.initial_shape(run.graph, run.input, index))?
            .to_vec();
        let fields = run.program.kernel(handover.kernel).fields.iter().enumerate();
        let own_words = fields.filter_map(|(place, field)| match field {
            Field::Shape(position) => Some([place, usize::from(*position)]),
            _ => None,
        });
        Some(Self { kind, kernel: handover.kernel, record, own_words: own_words.collect() })
    }

    pub fn record(&mut self, run: &Run, index: usize) -> &[u32] {
        let initial = &run.input.shapes[index];
        let mut shape = Shape::initial(initial, index, run.input.seed);
        shape.set_mesh(initial.geometry.mesh_id());
        let words = shape.to_words();
        self.own_words.iter().for_each(|&[place, position]| self.record[place] = words[position]);
        &self.record
    }
}
