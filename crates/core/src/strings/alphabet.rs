//! The letters of an L-system, and what each makes the turtle do.

/// An index into an [`Alphabet`].
pub type Symbol = u8;

pub const MAX_LETTERS: usize = 256;

/// A kind of module. `A(x)` and `A(x, y)` are different letters.
#[derive(Clone, Debug, PartialEq)]
pub struct Letter {
    pub name: String,
    pub parameters: u8,
    pub command: Command,
}

/// Its first two letters are the brackets.
#[derive(Clone, Debug, PartialEq)]
pub struct Alphabet(Vec<Letter>);

impl Alphabet {
    pub const OPEN: Symbol = 0;
    pub const CLOSE: Symbol = 1;

    /// The symbol of the letter with this name and number of parameters, which is added if it is new.
    /// `None` if the alphabet is full.
    pub fn symbol(&mut self, letter: Letter) -> Option<Symbol> {
        let known = self
            .0
            .iter()
            .position(|known| known.name == letter.name && known.parameters == letter.parameters);
        let symbol = Symbol::try_from(known.unwrap_or(self.0.len())).ok()?;
        self.0.extend(known.is_none().then_some(letter));
        Some(symbol)
    }

    pub fn letters(&self) -> &[Letter] {
        &self.0
    }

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

    /// The number of parameters, by symbol.
    pub fn arities(&self) -> [u8; MAX_LETTERS] {
        std::array::from_fn(|symbol| self.0.get(symbol).map_or(0, |letter| letter.parameters))
    }
}

impl Default for Alphabet {
    fn default() -> Self {
        Self(
            ["[", "]"]
                .map(|name| Letter { name: name.into(), parameters: 0, command: Command::NOTHING })
                .into(),
        )
    }
}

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
