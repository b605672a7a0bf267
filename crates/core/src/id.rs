//! Identities hashed from a shape's path, and the random draws that come from them.
//!
//! Nothing here depends on when or where a shape is processed, which is why every schedule gives
//! the same scene.

use xxhash_rust::xxh3::xxh3_64_with_seed;

use crate::arith::{Float, Int, Word};

/// Tells one random draw in a grammar from every other.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Site(pub u32);

impl Site {
    /// The `ordinal`th draw of the rule, attr or function called `owner`. Editing one rule thus
    /// leaves the draws of the others as they were.
    pub fn new(owner: &str, ordinal: u32) -> Self {
        Self(xxh3_64_with_seed(owner.as_bytes(), u64::from(ordinal)) as u32)
    }
}

/// A site inside a function, as seen through the call at `caller`. Outside functions `caller` is 0.
pub fn site_within<W: Word>(caller: Int<W>, site: Int<W>) -> Int<W> {
    caller.mix() + site
}

/// A shape's 64-bit identity.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct ShapeId<W = u32> {
    pub low: Int<W>,
    pub high: Int<W>,
}

impl ShapeId {
    /// The identity of the initial shape with this key.
    #[inline]
    pub fn root(seed: u64, key: u64) -> Self {
        let bits = xxh3_64_with_seed(&key.to_le_bytes(), seed);
        Self { low: Int(bits as u32), high: Int((bits >> 32) as u32) }
    }
}

impl<W: Word> ShapeId<W> {
    /// One Feistel round keyed by `place`: siblings never collide, and strangers only if both
    /// halves do.
    pub fn child(self, place: Int<W>) -> Self {
        Self { low: (self.low ^ place).mix() + self.high, high: self.low }
    }

    /// The identity on entering a rule, so that recursion without branching draws afresh.
    pub fn called(self) -> Self {
        self.child(u32::MAX.into())
    }

    /// Uniform in [0, 100), for choosing by percentages.
    pub fn percentile(self, site: Int<W>) -> Float<W> {
        self.draw(site) * 100.0
    }

    /// Uniform in [0, 1).
    pub fn draw(self, site: Int<W>) -> Float<W> {
        let bits = ((self.high ^ site).mix() + self.low).mix();
        (bits >> 8).to_float() * (1.0 / 16_777_216.0)
    }
}
