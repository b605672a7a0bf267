//! The kernel IR: pure values in an arena, and statements for everything that has an effect.
//!
//! A kernel takes one record from its queue. Nothing flows out of a block, so there are no phis:
//! whatever a branch makes, it enqueues or emits itself.

use super::{Entry, Field, KernelId, Role, Sink};
use crate::arith::{Binary, Unary};
use crate::formulas::OCCLUDER_WORDS;
use crate::handle::handle;
use crate::types::TERMINAL_WORDS;

handle!(
    /// A value is numbered after its operands.
    ValueId
);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Def {
    Const(u32),
    /// The record's word at this position.
    Input(u32),
    /// The run's limit on depth.
    MaxDepth,
    /// A [`Column`](super::Column)'s word for the initial shape with this index.
    Table(u32, ValueId),
    /// The word at an offset in [`Kernel::parameters`], plus a row.
    Parameter(u32, ValueId),
    /// Which of the [`Kernel::lanes`] this is, and the base-2 logarithm of their number.
    Lane,
    LaneBits,
    /// The counter of the loop that names this value. The number keeps loops apart.
    Turn(u32),
    Unary(Unary, ValueId),
    Binary(Binary, ValueId, ValueId),
    /// Condition, then, otherwise.
    Select(ValueId, ValueId, ValueId),
}

impl Def {
    pub fn operands(self) -> impl Iterator<Item = ValueId> {
        let operands = match self {
            Self::Const(_)
            | Self::Input(_)
            | Self::MaxDepth
            | Self::Lane
            | Self::LaneBits
            | Self::Turn(_) => [None; 3],
            Self::Table(_, a) | Self::Parameter(_, a) | Self::Unary(_, a) => [Some(a), None, None],
            Self::Binary(_, a, b) => [Some(a), Some(b), None],
            Self::Select(a, b, c) => [Some(a), Some(b), Some(c)],
        };
        operands.into_iter().flatten()
    }
}

pub type Block = Vec<Statement>;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Statement {
    /// Computes a value, which is then in scope until the end of the block. Constants and loop
    /// counters need none.
    Let(ValueId),
    If {
        condition: ValueId,
        body: Block,
    },
    /// Runs with `turn` from 0 to below `count`; see [`Program::turns`](super::Program).
    For {
        count: ValueId,
        turn: ValueId,
        body: Block,
    },
    /// Adds a record to a kernel's queue: a value for each of its fields.
    Enqueue {
        kernel: KernelId,
        values: Vec<ValueId>,
    },
    /// Adds a [`Terminal`](crate::scene::Terminal) to the scene.
    Emit([ValueId; TERMINAL_WORDS]),
    /// Reports the [`Fault`](crate::fault::Fault) with this code unless `ok` holds. The kernel goes
    /// on; after a fatal fault its scheduler stops.
    Check {
        ok: ValueId,
        code: ValueId,
        fatal: bool,
    },
}

impl Statement {
    /// The values that the statement itself reads.
    pub fn operands(&self) -> Vec<ValueId> {
        match self {
            Self::Let(_) => Vec::new(),
            Self::If { condition: value, .. } | Self::For { count: value, .. } => vec![*value],
            Self::Enqueue { values, .. } => values.clone(),
            Self::Emit(words) => words.to_vec(),
            Self::Check { ok, code, .. } => vec![*ok, *code],
        }
    }

    pub fn body(&self) -> &[Statement] {
        match self {
            Self::If { body, .. } | Self::For { body, .. } => body,
            _ => &[],
        }
    }

    /// Visits this statement, then those inside it.
    pub fn walk<'a>(&'a self, visit: &mut impl FnMut(&'a Statement)) {
        visit(self);
        self.body().iter().for_each(|statement| statement.walk(visit));
    }

    pub(super) fn walk_mut(&mut self, visit: &mut impl FnMut(&mut Statement)) {
        visit(self);
        if let Self::If { body, .. } | Self::For { body, .. } = self {
            body.iter_mut().for_each(|statement| statement.walk_mut(visit));
        }
    }
}

/// The code of one execution group for one kind of shape, and the layout of its queue.
#[derive(Clone, Debug, PartialEq)]
pub struct Kernel {
    pub entry: Entry,
    /// The first phase in which it may run.
    pub phase: u32,
    /// How many lanes run the kernel on each record.
    pub lanes: u32,
    /// What each word of a record holds.
    pub fields: Vec<Field>,
    /// The constants in which the groups that share the kernel differ.
    pub parameters: Vec<u32>,
    pub values: Vec<Def>,
    pub body: Block,
}

impl Kernel {
    /// The kernel that only decides how often each enqueue and emit happens. They keep their places
    /// but carry nothing.
    pub fn skeleton(&self) -> Self {
        fn strip(block: &mut Block, nothing: ValueId) {
            block.retain_mut(|statement| match statement {
                Statement::Let(_) | Statement::Check { .. } => false,
                Statement::If { body, .. } | Statement::For { body, .. } => {
                    strip(body, nothing);
                    !body.is_empty()
                }
                Statement::Enqueue { values, .. } => {
                    values.clear();
                    true
                }
                Statement::Emit(words) => {
                    words.fill(nothing);
                    true
                }
            });
        }
        let mut skeleton = self.clone();
        strip(&mut skeleton.body, ValueId::new(self.values.len()));
        skeleton.values.push(Def::Const(0));
        super::place::place_values(&mut skeleton);
        skeleton
    }

    /// For a kernel from [`lower_unplaced`](super::lower_unplaced): the same with its [`Statement::Let`]s.
    pub fn placed(&self) -> Self {
        let mut placed = self.clone();
        super::place::place_values(&mut placed);
        placed
    }

    /// What its records are, if it has no code and only collects them.
    pub fn sink(&self) -> Option<Sink> {
        if let Role::Sink(sink) = self.entry.role { Some(sink) } else { None }
    }

    /// The field at which each query of a record starts, and the field for its answer if anything reads that.
    pub fn queries(&self) -> impl Iterator<Item = (usize, Option<usize>)> {
        let queries = self.fields.iter().enumerate().filter_map(|(position, field)| match *field {
            Field::QueryRecord(question) => Some((position, question)),
            _ => None,
        });
        let answer =
            |question: u8| self.fields.iter().position(|&field| field == Field::Answer(question));
        queries
            .step_by(OCCLUDER_WORDS)
            .map(move |(position, question)| (position, answer(question)))
    }

    pub fn def(&self, value: ValueId) -> Def {
        self.values[value.index()]
    }

    pub fn walk<'a>(&'a self, mut visit: impl FnMut(&'a Statement)) {
        self.body.iter().for_each(|statement| statement.walk(&mut visit));
    }
}
