//! Many variants of the same initial shapes in one run.

use graftal_io::variants;

/// A seed and values of attrs, for [`Shapes::variants`](crate::Shapes::variants).
#[derive(Clone, Debug)]
#[must_use]
pub struct Variant(pub(crate) variants::Variant);

impl Variant {
    /// Its seed takes the place of that of the [`Options`](crate::Options).
    pub fn new(seed: u64) -> Self {
        Self(variants::Variant { seed, set: Vec::new() })
    }

    /// As [`Options::set`](crate::Options::set), over which it wins.
    pub fn set(mut self, attr: impl Into<String>, value: impl ToString) -> Self {
        self.0.set.push((attr.into(), value.to_string()));
        self
    }
}
