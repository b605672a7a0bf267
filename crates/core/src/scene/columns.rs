//! What terminals have beyond their 64 bytes, in scenes whose grammar needs it, and what rules have said.
//!
//! A terminal's material and texture coordinates travel as further *lines*: records of a terminal's size
//! with its identity, the mesh [`MeshId::ATTRIBUTES`], and twelve words where the matrix would be. So every
//! scheduler carries them as it carries terminals, and only who writes a file has to join them.

use std::array::from_fn;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::Terminal;
use crate::arith::Float;
use crate::formulas::{ATTRIBUTE_WORDS, FIRST_CLIP_RECORD};
use crate::graph::{Graph, Type, Value};
use crate::mesh::MeshId;

#[derive(Clone, Debug, Default)]
pub struct Columns {
    /// The attributes that the grammar sets, by their names after `material.`, each with its default.
    pub materials: Vec<(String, Value)>,
    pub uv_sets: Vec<u8>,
    /// What the words of texts stand for.
    pub texts: Vec<Arc<str>>,
    /// The buffers that the lines were generated into. Their other records mean nothing.
    pub pages: Vec<Vec<Terminal>>,
}

/// The lines of a scene, joined by terminal.
pub struct Rows<'a> {
    columns: &'a Columns,
    starts: FxHashMap<(u32, u64), usize>,
    lines: Vec<Option<&'a Terminal>>,
}

/// One terminal's columns.
#[derive(Clone, Copy)]
pub struct Row<'a> {
    columns: &'a Columns,
    lines: &'a [Option<&'a Terminal>],
}

impl Terminal {
    /// The number of a line; `None` for a terminal.
    pub fn record_number(&self) -> Option<u32> {
        (self.mesh() == MeshId::ATTRIBUTES).then_some(u32::from_ne_bytes(self.color))
    }
}

impl Columns {
    pub fn of(graph: &Graph) -> Self {
        let materials = graph.materials().iter().map(|(name, variable)| {
            (name.clone(), graph.variables()[variable.index()].initial.clone())
        });
        Self { materials: materials.collect(), uv_sets: graph.uv_sets().into(), ..Self::default() }
    }

    fn material_lines(&self) -> usize {
        self.materials.len().div_ceil(ATTRIBUTE_WORDS)
    }

    fn lines_per_row(&self) -> usize {
        self.material_lines() + self.uv_sets.len()
    }

    pub fn rows(&self) -> Rows<'_> {
        let mut rows = Rows { columns: self, starts: FxHashMap::default(), lines: Vec::new() };
        for line in self.pages.iter().flatten() {
            if let Some(number) = line.record_number().filter(|&number| number < FIRST_CLIP_RECORD)
            {
                let start =
                    *rows.starts.entry((line.shape(), line.id())).or_insert(rows.lines.len());
                rows.lines.resize(rows.lines.len().max(start + self.lines_per_row()), None);
                rows.lines[start + number as usize] = Some(line);
            }
        }
        rows
    }

    /// The positions of the words that stand for texts in the line with this number.
    pub(super) fn text_words(&self, number: u32) -> impl Iterator<Item = usize> {
        let own =
            self.materials.iter().skip(number as usize * ATTRIBUTE_WORDS).take(ATTRIBUTE_WORDS);
        own.enumerate()
            .filter(|(_, (_, default))| default.ty() == Type::Text)
            .map(|(position, _)| position)
    }
}

impl Rows<'_> {
    /// `None` if the terminal has no lines, as in a grammar that needs none.
    pub fn of(&self, terminal: &Terminal) -> Option<Row<'_>> {
        let start = *self.starts.get(&(terminal.shape(), terminal.id()))?;
        Some(Row {
            columns: self.columns,
            lines: &self.lines[start..][..self.columns.lines_per_row()],
        })
    }
}

impl Row<'_> {
    /// Of one of [`Columns::materials`]. Within one scene, equal words mean equal values.
    pub fn word(&self, column: usize) -> u32 {
        self.lines[column / ATTRIBUTE_WORDS]
            .map_or(0, |line| line.words()[column % ATTRIBUTE_WORDS])
    }

    /// The value of one of [`Columns::materials`].
    pub fn material(&self, column: usize) -> Value {
        match self.columns.materials[column].1.ty() {
            Type::Text => Value::Text(self.columns.texts[self.word(column) as usize].clone()),
            Type::Bool => Value::Bool(self.word(column) != 0),
            _ => Value::Float(Float(self.word(column))),
        }
    }

    /// For the `slot`th of [`Columns::uv_sets`]: u and v as the factors of a vertex's unit x, y and z, of 1,
    /// and of the u and v that its mesh gives it.
    pub fn uv(&self, slot: usize) -> [[f32; 6]; 2] {
        let first = ATTRIBUTE_WORDS * (self.columns.material_lines() + slot);
        from_fn(|which| from_fn(|word| f32::from_bits(self.word(first + 6 * which + word))))
    }
}

/// What `report` or `print` said of one shape.
#[derive(Clone, Debug, PartialEq)]
pub struct Note {
    /// The index of the initial shape, and what orders its notes: the depth, the identity and the node.
    pub initial: u32,
    pub order: (u32, u64, u32),
    /// `None` for `print`.
    pub key: Option<Arc<str>>,
    pub value: Value,
}
