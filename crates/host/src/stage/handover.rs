//! The record with which a shape leaves the host stage.

use std::sync::Arc;

use graftal_core::formulas::Shape;
use graftal_core::graph::{Graph, Kind, Value};
use graftal_core::kernel::{Field, Handover, KernelId};

use super::Run;
use super::run::initial_shape;
use crate::shape::HostShape;

/// `None` if the shape carries something that kernels have no word for.
pub(super) fn fill_record(
    record: &mut Vec<u32>,
    run: &Run,
    Handover { kernel, row }: Handover,
    this: &HostShape,
) -> Option<()> {
    let words = this.record().to_words();
    let mut uv_trim = None;
    record.clear();
    for field in &run.program.kernel(kernel).fields {
        record.push(match *field {
            Field::Shape(position) => words[usize::from(position)],
            Field::UvTrim(position) => {
                uv_trim.get_or_insert_with(|| this.uv_trim.to_words())[usize::from(position)]
            }
            Field::Var(variable, facet) => {
                run.words.of(facet, &this.variables[variable.index()])?
            }
            Field::Row => row,
            Field::AncestorKey(place) => {
                this.ancestor_keys().get(usize::from(place)).copied().unwrap_or(0)
            }
            Field::AncestorShape(index, position) => this
                .ancestor(index.into())
                .map_or(0, |ancestor| ancestor.record().to_words()[usize::from(position)]),
            Field::AncestorVar(index, variable, facet) => match this.ancestor(index.into()) {
                Some(ancestor) => run.words.of(facet, &ancestor.variables[variable.index()])?,
                None => 0,
            },
            Field::FirstTurn
            | Field::EndTurn
            | Field::Answer(_)
            | Field::QueryRecord(_)
            | Field::Sink => 0,
        });
    }
    Some(())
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
    pub fn new(run: &Run, index: usize, variables: &Arc<[Value]>) -> Option<Self> {
        let kind = run.input.shapes[index].geometry.kind();
        let handover = run.program.handover(Graph::START, kind)?;
        let mut record = Vec::new();
        let shape = initial_shape(run.graph, run.input, index, variables.clone());
        fill_record(&mut record, run, handover, &shape)?;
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
