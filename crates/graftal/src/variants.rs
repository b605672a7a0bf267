//! Many variants of the same initial shapes in one run.

/// A seed and values of attrs, for [`Shapes::variants`](crate::Shapes::variants).
///
/// ```
/// # use graftal::{Generator, Grammar, Options, Shapes, Variant};
/// let grammar = Grammar::parse("attr floors = 1  Lot --> extrude(3 * floors) split(y) { 3 : Floor. }*")?;
/// let variants = [Variant::new(0).set("floors", 2), Variant::new(1).set("floors", 5)];
/// let lots = Shapes::grid([20.0, 10.0], [1, 1])?.variants(variants)?;
/// let scene = Generator::new(&grammar)?.generate(&lots, &Options::new())?;
/// assert_eq!(scene.terminals().filter(|floor| floor.variant() == Some(1)).count(), 5);
/// # Ok::<(), graftal::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Variant(pub(crate) graftal_import::Variant);

impl Variant {
    /// Its seed takes the place of that of the [`Options`](crate::Options).
    pub fn new(seed: u64) -> Self {
        Self(graftal_import::Variant { seed, set: Vec::new() })
    }

    /// As [`Options::set`](crate::Options::set), over which it wins.
    pub fn set(mut self, attr: impl Into<String>, value: impl ToString) -> Self {
        self.0.set.push((attr.into(), value.to_string()));
        self
    }
}
