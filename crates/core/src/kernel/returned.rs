//! The records that kernels return to the host stage: shapes that they hand back, and what `report` and `print` say.

use crate::formulas::Shape;
use crate::graph::{Graph, Type};

/// A shape that a kernel hands back, as slices of its record.
#[derive(Clone, Copy)]
pub struct HandBack<'a, W = u32> {
    /// The node that it is about to enter.
    pub node: W,
    /// As [`Shape::to_words`] and [`UvTrimState::to_words`](crate::formulas::UvTrimState::to_words) give them.
    pub shape: &'a [W],
    pub uv_trim: &'a [W],
    pub ancestor_keys: &'a [W],
    /// One for each of the node's [live variables](super::Program::handed_back_variables), and then padding.
    pub variables: &'a [W],
}

impl<'a, W: Copy> HandBack<'a, W> {
    /// The words of a record before its variables.
    pub(super) fn fixed_words(graph: &Graph) -> usize {
        1 + Shape::<u32>::WORDS + graph.uv_trim_words() + graph.ancestor_keys().unwrap_or(0)
    }

    pub(super) fn to_words(self) -> Vec<W> {
        [&[self.node], self.shape, self.uv_trim, self.ancestor_keys, self.variables].concat()
    }

    pub fn from_words(graph: &Graph, record: &'a [W]) -> Self {
        let (shape, rest) = record[1..].split_at(Shape::<u32>::WORDS);
        let (uv_trim, rest) = rest.split_at(graph.uv_trim_words());
        let (ancestor_keys, variables) = rest.split_at(graph.ancestor_keys().unwrap_or(0));
        Self { node: record[0], shape, uv_trim, ancestor_keys, variables }
    }
}

/// A [`Note`](crate::scene::Note) as a kernel makes it.
#[derive(Clone, Copy)]
pub struct NoteRecord<W = u32> {
    pub node: W,
    /// The index of the initial shape, the shape's depth, and the low and high halves of its identity.
    pub initial: W,
    pub depth: W,
    pub id: [W; 2],
    /// The word of a text. It means nothing for `print`.
    pub key: W,
    /// The value's type, by its place in [`TYPES`](NoteRecord::TYPES), and its word.
    pub ty: W,
    pub value: W,
}

impl NoteRecord {
    pub const WORDS: usize = 8;
    /// The types that have a word.
    pub const TYPES: [Type; 3] = [Type::Float, Type::Bool, Type::Text];

    pub fn from_words(record: &[u32]) -> Self {
        let [node, initial, depth, low, high, key, ty, value] =
            std::array::from_fn(|word| record[word]);
        Self { node, initial, depth, id: [low, high], key, ty, value }
    }
}

impl<W> NoteRecord<W> {
    pub(super) fn into_words(self) -> [W; NoteRecord::WORDS] {
        let Self { node, initial, depth, id: [low, high], key, ty, value } = self;
        [node, initial, depth, low, high, key, ty, value]
    }
}
