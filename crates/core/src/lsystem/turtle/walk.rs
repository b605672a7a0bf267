//! What each command does to the turtle.

use super::{Action, Command, Pen, Sketch, State, Triple, Turtle};
use crate::arith::Float;
use crate::formulas::Pose;
use crate::lsystem::{Alphabet, MAX_LETTERS, Symbol};
use crate::mesh::MeshId;

/// Below this sine, two directions count as parallel.
pub const PARALLEL: f32 = 1e-5;

/// A [`Turtle`]'s values for one axiom shape.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Settings {
    pub start: State,
    pub angle: Float,
    pub width_scale: Float,
    pub tropism: Triple,
}

impl Settings {
    /// `values` are those of [`Turtle::settings`].
    pub fn new(turtle: &Turtle, values: [Float; 7], pose: &Pose) -> Self {
        let [angle, width, width_scale, x, y, z, elasticity] = values;
        let [right, heading, up] = pose.axes.0.map(Triple::from);
        let mut start = State {
            position: pose.origin.into(),
            heading,
            left: right.negated(),
            up,
            width,
            elasticity,
            color: turtle.start_color,
            ..State::IDENTITY
        };
        turn(&mut start.heading, &mut start.left, Float::from(turtle.start_yaw).sin_cos());
        Self { start, angle, width_scale, tropism: Triple::new([x, y, z]) }
    }

    /// Whether the transforms of pieces of string can be composed.
    pub fn compose(&self, alphabet: &Alphabet) -> bool {
        let unbent = self.tropism == Triple::ZERO || self.start.elasticity.0 == 0;
        unbent && alphabet.letters().iter().all(|letter| letter.command.action.composes())
    }
}

/// Takes `from` toward `toward`.
#[inline(always)]
fn turn(from: &mut Triple, toward: &mut Triple, (sin, cos): (Float, Float)) {
    const ONE: u32 = 1.0_f32.to_bits();
    const MINUS_ONE: u32 = (-1.0_f32).to_bits();
    // A right angle only exchanges the axes, with the same bits as the products unless one is NaN.
    (*from, *toward) = match (cos.0, sin.0) {
        (0, ONE) if !(from.0 + toward.0).is_nan() => (*toward, from.negated()),
        (0, MINUS_ONE) if !(from.0 + toward.0).is_nan() => (toward.negated(), *from),
        _ => (*from * cos + *toward * sin, *toward * cos - *from * sin),
    };
}

/// Turns the frame toward the tropism, by the elasticity times |heading × tropism| in radians.
fn bend(state: &mut State, tropism: Triple) {
    let Some((axis, torque)) = state.heading.cross(tropism).direction(PARALLEL) else { return };
    let (sin, cos) = (torque * state.elasticity * (180.0 / std::f32::consts::PI)).sin_cos();
    for vector in [&mut state.heading, &mut state.left, &mut state.up] {
        // Rodrigues' formula for a rotation about `axis`.
        *vector =
            *vector * cos + axis.cross(*vector) * sin + axis * (axis.dot(*vector) * (-cos + 1.0));
    }
}

/// Runs modules. It may be used for one string after another.
pub struct Walker<'a> {
    pub commands: &'a [(Command, u8); MAX_LETTERS],
    /// The sines and cosines of some recent angles, since a string has few different ones.
    angles: [(u32, (Float, Float)); 16],
    /// By symbol: its last amount, with the sine and cosine of the turn that this made.
    turns: [(u32, (Float, Float)); MAX_LETTERS],
    stack: Vec<State>,
}

impl<'a> Walker<'a> {
    pub fn new(commands: &'a [(Command, u8); MAX_LETTERS]) -> Self {
        let no_turn = (0, Float(0).sin_cos());
        Self { commands, angles: [no_turn; 16], turns: [no_turn; MAX_LETTERS], stack: Vec::new() }
    }

    #[inline(always)]
    fn turn_of(&mut self, symbol: Symbol, amount: Float, factor: Float) -> (Float, Float) {
        if self.turns[usize::from(symbol)].0 != amount.0 {
            self.turns[usize::from(symbol)] = (amount.0, self.sin_cos(amount * factor));
        }
        self.turns[usize::from(symbol)].1
    }

    #[inline(never)]
    fn sin_cos(&mut self, degrees: Float) -> (Float, Float) {
        // The top four bits of a multiplicative hash choose the slot.
        let known = &mut self.angles[(degrees.0.wrapping_mul(0x9e37_79b1) >> 28) as usize];
        if known.0 != degrees.0 {
            *known = (degrees.0, degrees.sin_cos());
        }
        known.1
    }

    /// Runs one module other than a bracket. `parameters` starts with its own. Without a pen nothing is
    /// drawn. With `relative`, the state is relative to the start of a spine, as in the first pass.
    #[inline(always)]
    pub(super) fn step<S: Sketch>(
        &mut self,
        state: &mut State,
        (symbol, parameters): (Symbol, &[u32]),
        (settings, relative): (&Settings, bool),
        pen: Option<(&mut Pen<S>, usize)>,
    ) {
        let (Command { action, factor, amount }, arity) = self.commands[usize::from(symbol)];
        let given = (arity > 0).then(|| Float(parameters[0]));
        let amount = given.unwrap_or(Float(amount.to_bits()));
        let factor = Float(factor.to_bits());
        let angle = given.unwrap_or(settings.angle);
        let degrees = || angle * factor;
        match action {
            Action::Nothing => {}
            Action::Draw | Action::DrawCorner | Action::MoveCorner | Action::Move => {
                let step = state.heading * (amount * state.scale);
                let pen = pen.map(|(pen, module)| {
                    if matches!(action, Action::Draw | Action::DrawCorner) {
                        pen.segment(module, state, step, [state.left, state.up]);
                    }
                    (pen, module)
                });
                state.position = state.position + step;
                if let (Some((pen, module)), Action::DrawCorner | Action::MoveCorner) =
                    (pen, action)
                {
                    pen.polygon_module(action, module, state);
                }
                if state.elasticity.0 != 0 {
                    bend(state, settings.tropism);
                }
            }
            Action::Yaw => {
                turn(&mut state.heading, &mut state.left, self.turn_of(symbol, angle, factor))
            }
            Action::Pitch => {
                turn(&mut state.up, &mut state.heading, self.turn_of(symbol, angle, factor))
            }
            Action::Roll => {
                turn(&mut state.left, &mut state.up, self.turn_of(symbol, angle, factor))
            }
            Action::TurnAround => {
                (state.heading, state.left) = (state.heading.negated(), state.left.negated())
            }
            Action::SetWidth => (state.width, state.width_kept) = (amount, Float(0)),
            Action::ChangeWidth => {
                (state.width, state.width_kept) =
                    (state.width * factor + amount, state.width_kept * factor)
            }
            Action::SetColor => (state.color, state.color_kept) = (amount.to_int().0 as u8, false),
            Action::ChangeColor => {
                state.color = state.color.wrapping_add((amount * factor).to_int().0 as u8)
            }
            Action::Scale => state.scale = state.scale * amount,
            Action::SetElasticity => state.elasticity = amount,
            Action::Sphere | Action::Disc => {
                if let Some((pen, module)) = pen {
                    pen.round(
                        if action == Action::Disc { MeshId::DISC } else { MeshId::SPHERE },
                        module,
                        state,
                        given,
                    );
                }
            }
            Action::BeginPolygon | Action::Corner | Action::EndPolygon => {
                if let Some((pen, module)) = pen {
                    pen.polygon_module(action, module, state);
                }
            }
            Action::Point | Action::MoveTo => {
                let point = Triple::new([0, 1, 2].map(|index| {
                    Float(if index < arity { parameters[usize::from(index)] } else { 0 })
                }));
                if let (Some((pen, module)), Action::Point, true) = (pen, action, state.placed) {
                    pen.free_segment(module, state, point - state.position);
                }
                state.position = if relative { Triple::ZERO } else { point };
                state.anchor = point;
                state.placed = true;
            }
            Action::Level => {
                if let Some((left, _)) = Triple::Y.cross(state.heading).direction(PARALLEL) {
                    (state.left, state.up) = (left, state.heading.cross(left));
                }
            }
            Action::YawAboutZ | Action::TurnAside => {
                let upside_down = state.up.components()[2].lt(0.0);
                let angle = self.sin_cos(upside_down.select(-degrees(), degrees()));
                if action == Action::YawAboutZ {
                    turn(&mut state.heading, &mut state.left, angle);
                } else {
                    let mut beside = Triple::Z.cross(state.aside);
                    turn(&mut state.aside, &mut beside, angle);
                }
            }
            Action::DrawAside | Action::MoveAside => {
                let step = state.aside * (amount * state.scale);
                if let (Some((pen, module)), Action::DrawAside) = (pen, action) {
                    pen.segment(module, state, step, [Triple::Z.cross(state.aside), Triple::Z]);
                }
                state.position = state.position + step;
            }
        }
    }

    /// The third pass for one chunk, whose first module is the `first`th of its string. `closed` gives
    /// the state that each unmatched `]` returns to; a stray one returns to the start of the string.
    #[inline(always)]
    pub fn draw<'s, S: Sketch>(
        &mut self,
        (symbols, mut parameters): (&[Symbol], &[u32]),
        first: usize,
        mut state: State,
        mut closed: impl Iterator<Item = &'s State>,
        pen: &mut Pen<S>,
    ) {
        self.stack.clear();
        for (&symbol, module) in symbols.iter().zip(first..) {
            match symbol {
                Alphabet::OPEN => self.stack.push(state),
                Alphabet::CLOSE => {
                    // The chunk's own stack is empty just when the `[` lies in an earlier chunk, or nowhere.
                    state = self
                        .stack
                        .pop()
                        .unwrap_or_else(|| *closed.next().unwrap_or(&pen.settings.start))
                }
                _ => {
                    self.step(
                        &mut state,
                        (symbol, parameters),
                        (pen.settings, false),
                        Some((&mut *pen, module)),
                    );
                    parameters = &parameters[usize::from(self.commands[usize::from(symbol)].1)..];
                }
            }
        }
    }
}
