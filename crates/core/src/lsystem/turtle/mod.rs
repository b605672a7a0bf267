//! The turtle, as a scan over its transforms (Lipp et al., section 5).
//!
//! A string is cut into chunks of [`CHUNK`] modules, and drawn in three passes.
//!
//! 1. Each chunk finds its *spine*: the modules after its last unmatched `]` that no branch of its own
//!    encloses. Only these matter to later chunks. It walks the spine from the identity, and keeps the
//!    state at each unmatched `[` and at its end.
//! 2. [`Links`] goes over the chunks in order. It composes those states with the one that each spine
//!    starts from, which an earlier chunk has kept.
//! 3. Each chunk is walked in full, from its true start, and draws.
//!
//! Float addition is not associative, so the chunk size and this order are part of the result, and every
//! backend keeps them. Kept states are made orthonormal again, so errors do not build up along a string.
//!
//! Tropism and the commands that look at the world's axes cannot be composed. With those, the second pass
//! walks the spines from their true starts. The branches inside chunks, which hold most modules, are still
//! walked only in the third pass, in parallel.

mod links;
mod pen;
mod polygons;
mod state;
mod walk;

pub use links::{Links, Spine};
pub use pen::{NEARLY_VERTICAL, Pen, PolygonModule, Sketch};
pub use polygons::{Polygon, polygons};
pub use state::{State, Triple};
pub use walk::{PARALLEL, Settings, Walker};

use super::{Alphabet, MAX_LETTERS};
use crate::graph::Expr;

pub const CHUNK: usize = 512;

/// What a module makes the turtle do. Its *amount* is its first parameter, or else [`Command::amount`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Action {
    Nothing,
    /// Steps forward by the amount: drawing, drawing and adding a corner to an open polygon, only adding
    /// the corner, or neither.
    Draw,
    DrawCorner,
    MoveCorner,
    Move,
    /// Turn by the amount in degrees, times [`Command::factor`]. Without a parameter the amount is the
    /// turtle's angle. `Yaw` takes the heading toward the left, `Pitch` takes it down, and `Roll` takes
    /// the left upward.
    Yaw,
    Pitch,
    Roll,
    TurnAround,
    /// Sets the width or the colour's index to the amount.
    SetWidth,
    SetColor,
    /// The width becomes its `factor` plus the amount.
    ChangeWidth,
    /// Adds the amount times `factor` to the colour's index.
    ChangeColor,
    /// Multiplies all later steps by the amount.
    Scale,
    /// Their diameter is the parameter, or else the width. The disc lies across the up axis.
    Sphere,
    Disc,
    BeginPolygon,
    Corner,
    EndPolygon,
    /// Goes to the point that its first two or three parameters give, and draws if it comes from one.
    Point,
    /// Goes to such a point without drawing.
    MoveTo,
    /// Rolls until the left axis is horizontal. It does nothing while the heading is vertical.
    Level,
    /// Sets how far tropism bends each step.
    SetElasticity,
    /// As `Yaw`, but counter-clockwise about the world's z axis whichever way up the turtle is.
    YawAboutZ,
    /// Fractint's second heading, which lies in the xy-plane and ignores the first: step along it, drawing
    /// or not, and turn it the way that `Yaw` turns the first.
    DrawAside,
    MoveAside,
    TurnAside,
}

impl Action {
    /// In the order of their numbers.
    #[rustfmt::skip]
    pub const ALL: [Self; 27] = {
        use Action::*;
        [
            Nothing, Draw, DrawCorner, MoveCorner, Move, Yaw, Pitch, Roll, TurnAround,
            SetWidth, SetColor, ChangeWidth, ChangeColor, Scale, Sphere, Disc, BeginPolygon, Corner,
            EndPolygon, Point, MoveTo, Level, SetElasticity, YawAboutZ, DrawAside, MoveAside, TurnAside,
        ]
    };

    /// Whether it can make a terminal.
    pub fn may_draw(self) -> bool {
        use Action::*;
        matches!(self, Draw | DrawCorner | DrawAside | Sphere | Disc | Point)
    }

    /// Whether it takes part in polygons.
    pub fn shapes_a_polygon(self) -> bool {
        use Action::*;
        matches!(self, DrawCorner | MoveCorner | BeginPolygon | Corner | EndPolygon)
    }

    /// Whether its effect, seen from the turtle, is the same wherever the turtle is.
    pub fn composes(self) -> bool {
        use Action::*;
        !matches!(self, Level | SetElasticity | YawAboutZ | DrawAside | MoveAside | TurnAside)
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Command {
    pub action: Action,
    pub factor: f32,
    pub amount: f32,
}

impl Command {
    pub const NOTHING: Self = Self::new(Action::Nothing);

    pub const fn new(action: Action) -> Self {
        Self { action, factor: 1.0, amount: 1.0 }
    }
}

/// How strings are drawn. The expressions are evaluated for each axiom shape.
#[derive(Clone, Debug, PartialEq)]
pub struct Turtle {
    pub angle: Expr,
    /// At the start. Widths are diameters; each is drawn at `width_scale` times its value.
    pub width: Expr,
    pub width_scale: Expr,
    /// The direction that steps bend toward, and how far.
    pub tropism: [Expr; 3],
    pub elasticity: Expr,
    /// The turtle starts heading +y, with its left along −x, and then yaws by this many degrees.
    pub start_yaw: f32,
    pub start_color: u8,
    /// sRGB and opacity. Indices wrap at 256.
    pub palette: Box<[[u8; 4]; 256]>,
    /// Whether the first `Point` is joined to the last.
    pub closed: bool,
}

impl Turtle {
    /// Grey tubes of this width, with no tropism.
    pub fn new(angle: Expr, width: Expr) -> Self {
        let zero = || Expr::from(0.0);
        let palette = Box::new([[128, 128, 128, 255]; 256]);
        Self {
            angle,
            width,
            width_scale: 1.0.into(),
            tropism: [zero(), zero(), zero()],
            elasticity: zero(),
            start_yaw: 0.0,
            start_color: 0,
            palette,
            closed: false,
        }
    }

    /// In the order that [`Settings::new`] takes their values.
    pub fn settings(&self) -> [&Expr; 7] {
        let [x, y, z] = &self.tropism;
        [&self.angle, &self.width, &self.width_scale, x, y, z, &self.elasticity]
    }
}

impl Alphabet {
    pub fn uses(&self, action: Action) -> bool {
        self.letters().iter().any(|letter| letter.command.action == action)
    }

    /// Each symbol's command and number of parameters.
    pub fn commands(&self) -> [(Command, u8); MAX_LETTERS] {
        let of = |symbol: usize| {
            self.letters().get(symbol).map(|letter| (letter.command, letter.parameters))
        };
        std::array::from_fn(|symbol| of(symbol).unwrap_or((Command::NOTHING, 0)))
    }
}
