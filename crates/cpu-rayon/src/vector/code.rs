//! From kernel IR to the evaluator's instructions: fuses common pairs of operations, and gives
//! each register, field and constant a column.

use std::sync::OnceLock;

use graftal_core::arith::{Binary, Unary};
use graftal_core::graph::NodeId;
use graftal_core::kernel::flat::{Action, Flat, Place, Step};
use graftal_core::kernel::{Def, Kernel, KernelId, Sink, Statement, ValueId};
use rustc_hash::FxHashMap;

use super::columns::{Bank, LINE, Line, Operand};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Op {
    Unary(Unary),
    Binary(Binary),
    Select,
    /// `a * b + c`, rounded twice.
    MulAdd,
    /// `mix(a ^ b) + c`: a child's identity.
    MixAdd,
    MaxDepth,
    Table(u32),
    Parameter(u32),
    /// Goes on with the lanes where `a` holds, or jumps past its `EndIf` if there are none.
    If {
        end: u32,
    },
    EndIf,
    /// Opens a loop and jumps to its `Next`.
    For {
        next: u32,
    },
    /// Starts another turn for the lanes whose count `a` is not reached, or closes the loop.
    Next {
        body: u32,
    },
    /// The operands of these two are in `Code::lists`, from `first`.
    Enqueue {
        kernel: KernelId,
        first: u32,
    },
    Emit {
        first: u32,
    },
    Check,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Instruction {
    pub op: Op,
    pub result: Operand,
    pub operands: [Operand; 3],
}

pub(super) struct Code {
    pub instructions: Vec<Instruction>,
    pub lists: Vec<Operand>,
    pub constants: Vec<Line>,
    pub parameters: Vec<u32>,
    pub registers: usize,
}

/// What the scheduler needs to know of a kernel, and its code once a batch has asked for that.
pub(super) struct LazyKernel {
    pub node: NodeId,
    pub fields: usize,
    pub phase: u32,
    pub sink: Option<Sink>,
    /// The first field of each query whose answer is read, and the field for that.
    pub queries: Vec<[usize; 2]>,
    pub code: OnceLock<Code>,
}

impl LazyKernel {
    pub fn new(kernel: &Kernel) -> Self {
        Self {
            node: kernel.entry.node,
            fields: kernel.fields.len(),
            phase: kernel.phase,
            sink: kernel.sink(),
            queries: kernel
                .queries()
                .filter_map(|(query, answer)| Some([query, answer?]))
                .collect(),
            code: OnceLock::new(),
        }
    }

    /// For a kernel that belongs to no program. Its values have been placed.
    pub fn compiled(kernel: &Kernel) -> Self {
        Self { code: Code::new(kernel).into(), ..Self::new(kernel) }
    }
}

impl Code {
    pub fn new(kernel: &Kernel) -> Self {
        let fused = fusions(kernel);
        let flat = Flat::new(kernel, |value| match fused.get(&value) {
            Some(fusion) => fusion.map(|(_, operands)| operands.into()),
            None => Some(kernel.def(value).operands().collect()),
        });
        let mut lists: Vec<Operand> = Default::default();
        let mut constants: Vec<Line> = Default::default();
        let mut known: FxHashMap<u32, usize> = FxHashMap::default();
        let mut operand = |place: &Place| match *place {
            Place::Register(register) => Operand::new(Bank::Registers, register as usize),
            Place::Field(field) => Operand::new(Bank::Fields, field as usize),
            Place::Const(word) => {
                let index = *known.entry(word).or_insert(constants.len());
                constants.resize(known.len(), Line([word; LINE]));
                Operand::new(Bank::Constants, index)
            }
        };
        let instruction = |step: &Step| {
            let first = lists.len() as u32;
            let op = match step.action {
                Action::Compute(value) => fused
                    .get(&value)
                    .copied()
                    .flatten()
                    .map_or_else(|| computing(kernel.def(value)), |(op, _)| op),
                Action::If { end } => Op::If { end },
                Action::EndIf => Op::EndIf,
                Action::For { next } => Op::For { next },
                Action::Next { body } => Op::Next { body },
                Action::Enqueue(kernel) => Op::Enqueue { kernel, first },
                Action::Emit => Op::Emit { first },
                Action::Check => Op::Check,
            };
            if matches!(op, Op::Enqueue { .. } | Op::Emit { .. }) {
                lists.extend(step.operands.iter().map(&mut operand));
            }
            let mut or_unused =
                |place: Option<&Place>| operand(place.unwrap_or(&Place::Register(0)));
            Instruction {
                op,
                result: or_unused(step.result.as_ref()),
                operands: std::array::from_fn(|index| or_unused(step.operands.get(index))),
            }
        };
        let instructions = flat.steps.iter().map(instruction).collect();
        let parameters = kernel.parameters.clone();
        Self { instructions, lists, constants, parameters, registers: flat.registers as usize }
    }
}

fn computing(def: Def) -> Op {
    match def {
        Def::MaxDepth => Op::MaxDepth,
        Def::Table(column, _) => Op::Table(column),
        Def::Parameter(offset, _) => Op::Parameter(offset),
        Def::Unary(op, _) => Op::Unary(op),
        Def::Binary(op, ..) => Op::Binary(op),
        Def::Select(..) => Op::Select,
        Def::Lane | Def::LaneBits => unreachable!("the CPU's kernels are not spread"),
        Def::Const(_) | Def::Input(_) | Def::Turn(_) => unreachable!("{def:?} needs no computing"),
    }
}

/// What becomes of the values that are fused: an instruction, or `None` inside another's.
type Fusions = FxHashMap<ValueId, Option<(Op, [ValueId; 3])>>;

/// A value is fused into its only user if both are computed in the same block.
fn fusions(kernel: &Kernel) -> Fusions {
    let mut uses = vec![0_u32; kernel.values.len()];
    let mut blocks: Vec<&[Statement]> = vec![&kernel.body];
    kernel.walk(|statement| {
        statement.operands().iter().for_each(|value| uses[value.index()] += 1);
        match statement {
            Statement::Let(value) => {
                kernel.def(*value).operands().for_each(|value| uses[value.index()] += 1)
            }
            _ => blocks.push(statement.body()),
        }
    });
    let mut fused = Fusions::default();
    let mut block_of = vec![usize::MAX; kernel.values.len()];
    for (block, statements) in blocks.into_iter().enumerate() {
        for statement in statements {
            let Statement::Let(value) = *statement else { continue };
            block_of[value.index()] = block;
            let Def::Binary(op, left, right) = kernel.def(value) else { continue };
            let private = |inner: ValueId| {
                (uses[inner.index()] == 1 && block_of[inner.index()] == block)
                    .then(|| kernel.def(inner))
            };
            for (inner, addend) in [(right, left), (left, right)] {
                match (op, private(inner)) {
                    (Binary::Add, Some(Def::Binary(Binary::Mul, a, b))) => {
                        fused.extend([(inner, None), (value, Some((Op::MulAdd, [a, b, addend])))]);
                    }
                    (Binary::IntAdd, Some(Def::Unary(Unary::Mix, mixed))) => {
                        let Some(Def::Binary(Binary::Xor, a, b)) = private(mixed) else { continue };
                        fused.extend([
                            (mixed, None),
                            (inner, None),
                            (value, Some((Op::MixAdd, [a, b, addend]))),
                        ]);
                    }
                    _ => continue,
                }
                break;
            }
        }
    }
    fused
}
