//! The records of occluders and of the queries that search them.
//!
//! Every answer is the least word that any occluder gives, or [`NOTHING`]. So occluders can be searched in any order,
//! in any tree and in any number of batches.

use std::array::from_fn;

use glam::DVec3;

use super::{Axes, Body, CONTACT, Scope, Shape, Surroundings, Vector};
use crate::arith::{Float, Int, Truth, Word};
use crate::types::{Among, Axis, Kind, MAX_STAGE, MeshId, Placement, Query, Relation};

pub const OCCLUDER_WORDS: usize = 32;

/// How many keys of ancestors a record holds.
pub const ANCESTOR_KEYS: usize = 6;

/// The answer when no occluder is found.
pub const NOTHING: u32 = u32::MAX;

/// The [`Occluder::solid`] of what is not closed.
pub const OPEN: u32 = u32::MAX;

/// Reserved labels: for an occluder without a label, a query that takes any label, and a query that takes none.
const UNLABELLED: u32 = 0x7fff_fffd;
const ANY: u32 = 0x7fff_fffe;
const NONE: u32 = 0x7fff_ffff;

/// This bit is set in the labels of snap lines, so that other queries never find them.
const LINE: u32 = 1 << 31;

/// A query has the same words as an occluder.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Occluder<W = u32> {
    /// In the coordinates of its initial shape.
    pub body: Body<W>,
    pub initial: Int<W>,
    /// The low and high corner of a box along the scene's axes, wider than the body by more than contact and
    /// rounding.
    pub bounds: [Vector<W>; 2],
    pub label: Int<W>,
    /// An occluder's mesh: a `MeshId`, a later number for a mesh of its own, or [`OPEN`]. A query has the key of
    /// its family here.
    pub solid: Int<W>,
    /// The low byte is the first stage that sees an occluder, and the next the last. A query has its stage, its
    /// [`Relation`] and its [`Among`].
    pub code: Int<W>,
    pub key: Int<W>,
    /// The nearest first; 0 past the last.
    pub ancestor_keys: [Int<W>; ANCESTOR_KEYS],
}

pub type QueryRecord<W = u32> = Occluder<W>;

/// The shape that leaves an occluder or asks.
pub struct QueriedShape<'a, W> {
    pub shape: &'a Shape<W>,
    pub kind: Kind,
    pub ancestor_keys: [Int<W>; ANCESTOR_KEYS],
    pub around: Surroundings<W>,
    pub stage: u32,
}

/// The word of a label's text, and whether that text is empty.
pub type Label<W> = (Int<W>, Truth<W>);

impl<W: Word> Shape<W> {
    /// A 32-bit form of the shape's id, by which descendants know it. It is never 0, which marks an unused key.
    pub fn key(&self) -> Int<W> {
        self.id.low | 1
    }
}

impl<W: Word> QueriedShape<'_, W> {
    fn record(&self, body: Body<W>, label: Int<W>, solid: Int<W>, code: u32) -> Occluder<W> {
        Occluder {
            body,
            initial: self.shape.initial,
            bounds: bounds(&body, &self.around),
            label,
            solid,
            code: code.into(),
            key: self.shape.key(),
            ancestor_keys: self.ancestor_keys,
        }
    }

    pub fn occluder(&self, label: Option<Int<W>>, [first, last]: [u32; 2]) -> Occluder<W> {
        let solid =
            if self.kind.flat_axis().is_some() { OPEN.into() } else { self.shape.mesh >> 24 };
        self.record(
            Body::of(&self.shape.scope),
            label.unwrap_or(UNLABELLED.into()),
            solid,
            first | last << 8,
        )
    }

    pub fn snap_line(&self, axis: Axis, label: Int<W>, reach: Float<W>) -> Occluder<W> {
        let mut body =
            Body::of(&flattened(self.shape.scope, axis.index())).with_last_axis(axis.index());
        (0..2).for_each(|side| body.half.0[side] = body.half.0[side].abs() + reach.max(0.0));
        self.record(body, label | LINE, OPEN.into(), self.stage | MAX_STAGE << 8)
    }

    fn code(&self, query: &Query) -> u32 {
        let among = match query.among {
            Among::All => 0,
            Among::Intra => 1,
            Among::Inter => 2,
            Among::Within(_) => 3,
        };
        self.stage | (query.relation as u32) << 8 | among << 16
    }

    /// For occlusion the body is the shape's rectangle or box, with its thinnest axis last.
    pub fn to_query(
        &self,
        query: &Query,
        (label, is_empty): Label<W>,
        family: Int<W>,
    ) -> QueryRecord<W> {
        let scope = self.shape.scope;
        let is_occlusion = query.relation.is_occlusion();
        let body = match self.kind.flat_axis() {
            _ if !is_occlusion => Body::of(&scope),
            Some(axis) => Body::of(&flattened(scope, axis)).with_last_axis(axis),
            None => Body::of(&scope).thinnest_last(),
        };
        // An empty label means every occluder to a query about occlusion, and none to a query about distance.
        let label = is_empty.select_int(if is_occlusion { ANY } else { NONE }, label);
        self.record(Body { half: body.half.abs(), ..body }, label, family, self.code(query))
    }

    /// Looks from the middle of a cut along `axis`, as far as `reach` backwards and forwards.
    pub fn to_line_query(
        &self,
        query: &Query,
        (label, family): (Int<W>, Int<W>),
        (axis, position): (Axis, Float<W>),
        reach: [Float<W>; 2],
    ) -> QueryRecord<W> {
        let mut cut = flattened(self.shape.scope, axis.index());
        cut.slide(axis.index(), position);
        let body = Body::of(&cut).with_last_axis(axis.index());
        let zero = Float::from(0.0);
        // The bounds are those of a segment that covers the reach both ways. The body then keeps the two reaches in
        // the place of its half sizes, where `line_answer` reads them.
        let segment = Body { half: Vector([zero, zero, reach[0].max(reach[1])]), ..body };
        let query_record = self.record(segment, label | LINE, family, self.code(query));
        QueryRecord {
            body: Body { half: Vector([reach[0], reach[1], zero]), ..body },
            ..query_record
        }
    }
}

fn flattened<W: Word>(mut scope: Scope<W>, axis: usize) -> Scope<W> {
    scope.size.0[axis] = 0.0.into();
    scope
}

/// The axes of an initial shape in the scene.
fn facing<W: Word>([x, z]: [Float<W>; 2]) -> Axes<W> {
    let [zero, one] = [0.0, 1.0].map(Float::from);
    Axes([Vector([x, zero, z]), Vector([zero, one, zero]), Vector([-z, zero, x])])
}

fn bounds<W: Word>(body: &Body<W>, around: &Surroundings<W>) -> [Vector<W>; 2] {
    let turn = facing([around.east.0[0], around.east.0[2]]);
    // 1. Turn the body from its initial shape's axes to the scene's, and take its extent along those.
    let offset = turn.to_outer(body.center);
    let axes = turn.then_local(body.axes);
    let extent = axes.abs().to_outer(body.half.abs());
    // 2. Widen it for rounding, which grows with the coordinates, and for contact. Bounds only rule out pairs, so a
    // wide box costs time, but a narrow one would lose an answer.
    let rounding = (around.placement.abs() + offset.abs()).scaled(1e-6.into());
    let reach = extent.scaled(1.0001.into()) + rounding + Vector::constant([2.0 * CONTACT; 3]);
    let center = around.placement + offset;
    [center - reach, center + reach]
}

impl<W: Word> Occluder<W> {
    /// The query under the key of an ancestor that has [parted](crate::graph::ContextOp::Part) from its ghost, or
    /// as it is for 0.
    pub fn parted_at(self, key: Int<W>) -> Self {
        Self { key: key.equals(0).select_int(self.key, key), ..self }
    }

    pub fn to_words(&self) -> [W; OCCLUDER_WORDS] {
        let body = self.body.to_words();
        let rest = [self.label, self.solid, self.code, self.key];
        from_fn(|word| match word {
            0..15 => body[word],
            15 => self.initial.0,
            16..22 => self.bounds[(word - 16) / 3].0[(word - 16) % 3].0,
            22..26 => rest[word - 22].0,
            _ => self.ancestor_keys[word - 26].0,
        })
    }

    #[inline(always)]
    pub fn from_words(word: impl Fn(usize) -> W) -> Self {
        let int = |index: usize| Int(word(index));
        Self {
            body: Body::from_words(&word),
            initial: int(15),
            bounds: [Vector::from_words(16, &word), Vector::from_words(19, &word)],
            label: int(22),
            solid: int(23),
            code: int(24),
            key: int(25),
            ancestor_keys: [int(26), int(27), int(28), int(29), int(30), int(31)],
        }
    }

    pub fn asks(&self, relation: Relation) -> Truth<W> {
        ((self.code >> 8) & 0xff).equals(relation as u32)
    }

    fn asks_about_occlusion(&self) -> Truth<W> {
        !self.asks(Relation::Distance) & !self.asks(Relation::Line)
    }

    /// Whether a query looks only at the occluders of its own initial shape.
    pub fn stays_home(&self) -> Truth<W> {
        // `Intra` and `Within` have the odd codes.
        (self.code & 1 << 16).equals(1 << 16)
    }

    /// The lowest and highest label that a query looks for.
    pub fn labels(&self) -> [Int<W>; 2] {
        [self.label.equals(ANY).select_int(0, self.label), self.label]
    }

    /// Whether a query has to measure this occluder. A shape's ancestors and descendants do not occlude it.
    #[inline(always)]
    pub fn concerns(&self, occluder: &Self) -> Truth<W> {
        let has = |ancestor_keys: &[Int<W>; ANCESTOR_KEYS], key: Int<W>| {
            ancestor_keys.iter().fold(Truth::from(false), |any, known| any | known.equals(key))
        };
        let [lowest, highest] = self.labels();
        let stage = self.code & 0xff;
        let among = self.code >> 16;
        // 1. The occluder has a wanted label, and the query's stage is among those that see it.
        let is_labelled = !occluder.label.lt(lowest) & !highest.lt(occluder.label);
        let is_seen = !stage.lt(occluder.code & 0xff) & !(occluder.code >> 8).lt(stage);
        // 2. It is among the shapes asked about: all (0), those of the same initial shape (1), those of others (2),
        // or the descendants of one ancestor (3), whose key a query keeps in `solid`.
        let is_own = self.initial.equals(occluder.initial);
        let in_family = has(&occluder.ancestor_keys, self.solid) & !self.solid.equals(0);
        let is_among = among.equals(0)
            | among.equals(2) & !is_own
            | is_own & (among.equals(1) | among.equals(3) & in_family);
        // 3. Only a closed shape occludes, and only if neither shape descends from the other.
        let is_related = is_own
            & (has(&self.ancestor_keys, occluder.key) | has(&occluder.ancestor_keys, self.key));
        let cannot_occlude =
            self.asks_about_occlusion() & (is_related | occluder.solid.equals(OPEN));
        // 4. The bounds meet. A query about distance is exempt, since it finds occluders however far away.
        let [low, high] = self.bounds;
        let [other_low, other_high] = occluder.bounds;
        let meets = (0..3).fold(Truth::from(true), |all, axis| {
            all & low.0[axis].le(other_high.0[axis]) & other_low.0[axis].le(high.0[axis])
        });
        is_labelled & is_seen & is_among & !cannot_occlude & (meets | self.asks(Relation::Distance))
    }

    /// The distance between a query's bounds and these. It never grows with the other bounds, so a tree may
    /// skip a node whose gap is no less than the best answer. An occluder's answer is at least its own gap.
    pub fn gap(&self, [low, high]: [Vector<W>; 2]) -> Float<W> {
        let below = low - self.bounds[1];
        let above = self.bounds[0] - high;
        let gaps = Vector(from_fn(|axis| below.0[axis].max(above.0[axis]).max(0.0)));
        gaps.dot(gaps).sqrt()
    }
}

impl Occluder {
    pub fn is_box(&self) -> bool {
        self.solid.0 == u32::from(MeshId::BOX.0)
    }
}

impl Relation {
    /// The word of the bool or float that an answer stands for. A snap line's is its signed distance, else 0.
    pub fn decode<W: Word>(self, answer: Int<W>) -> W {
        let missing = answer.equals(NOTHING);
        match self {
            Self::Inside | Self::Overlaps | Self::Touches => (!missing).0,
            Self::Distance => missing.select(f32::INFINITY, Float(answer.0)).0,
            Self::Line => {
                // `line_answer` put the distance above the lowest bit, which is set for a line ahead.
                let size = Float((answer >> 1).0);
                missing.select(0.0, (answer & 1).equals(1).select(size, -size)).0
            }
        }
    }
}

pub const PLACE_WORDS: usize = 8;

/// An initial shape's [`Placement`] in floats. Whole metres are kept apart, so that neighbours far from the
/// scene's origin still meet within contact.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Place<W = u32> {
    whole: Vector<W>,
    rest: Vector<W>,
    east: [Float<W>; 2],
}

impl From<Placement> for Place {
    fn from(Placement { origin, east }: Placement) -> Self {
        let whole = Vector::from(origin.round());
        Self {
            whole,
            rest: (origin - DVec3::from(whole)).into(),
            east: east.as_vec2().to_array().map(Float::from),
        }
    }
}

impl<W: Word> Place<W> {
    pub fn to_words(&self) -> [W; PLACE_WORDS] {
        from_fn(|word| [&self.whole.0[..], &self.rest.0, &self.east][word / 3][word % 3].0)
    }

    pub fn from_words(word: impl Fn(usize) -> W) -> Self {
        let vector = |first: usize| Vector::from_words(first, &word);
        Self { whole: vector(0), rest: vector(3), east: [6, 7].map(|index| Float(word(index))) }
    }

    /// A body of the initial shape at `other`, in the coordinates of this one.
    pub fn adopt(&self, body: &Body<W>, other: &Self) -> Body<W> {
        let own = facing(self.east);
        let turn = facing(other.east);
        let center =
            // Whole metres are subtracted first, so the large parts cancel before the small ones are added.
            (other.whole - self.whole) + ((other.rest - self.rest) + turn.to_outer(body.center));
        Body {
            center: own.to_local(center),
            axes: own.relative(turn).then_local(body.axes),
            half: body.half,
        }
    }
}
