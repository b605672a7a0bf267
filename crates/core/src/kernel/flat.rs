//! A kernel as a list of steps on registers, for the backends that interpret it.

use smallvec::{SmallVec, smallvec};

use super::{Def, Kernel, KernelId, Statement, ValueId};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Place {
    Register(u32),
    Field(u32),
    Const(u32),
}

/// Positions count steps. Operands are those of the value or the statement, unless said otherwise.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Action {
    Compute(ValueId),
    If {
        end: u32,
    },
    EndIf,
    /// Opens a loop, whose counter is its result, and goes on at its `Next`.
    For {
        next: u32,
    },
    /// Takes the count and the counter, and starts another turn at `body` or closes the loop.
    Next {
        body: u32,
    },
    Enqueue(KernelId),
    Emit,
    Check,
}

#[derive(Clone, Debug)]
pub struct Step<P = Place> {
    pub action: Action,
    /// It may be a register that the step reads.
    pub result: Option<P>,
    pub operands: Operands<P>,
}

/// Only an enqueue or an emit has more than three.
pub type Operands<P> = SmallVec<[P; 3]>;

pub struct Flat {
    pub steps: Vec<Step>,
    pub registers: u32,
}

impl Flat {
    /// `operands` says what computing a value reads, or `None` if another step computes it in passing.
    pub fn new(kernel: &Kernel, operands: impl Fn(ValueId) -> Option<Operands<ValueId>>) -> Self {
        let mut steps = Vec::new();
        flatten(kernel, &kernel.body, &operands, &mut steps);
        let mut flat = Self { steps: Vec::with_capacity(steps.len()), registers: 0 };
        let mut held: Vec<Option<u32>> = vec![None; kernel.values.len()];
        let mut free: Vec<u32> = Default::default();
        for (step, ending) in steps.iter().zip(last_uses(&steps, kernel.values.len())) {
            let place = |value: &ValueId| match kernel.def(*value) {
                Def::Const(word) => Place::Const(word),
                Def::Input(field) => Place::Field(field),
                _ => Place::Register(
                    held[value.index()].expect("a value is computed before it is read"),
                ),
            };
            let operands = step.operands.iter().map(place).collect();
            free.extend(ending.iter().filter_map(|value| held[value.index()]));
            let result = step.result.map(|value| {
                let register = free.pop().unwrap_or(flat.registers);
                flat.registers = flat.registers.max(register + 1);
                held[value.index()] = Some(register);
                Place::Register(register)
            });
            flat.steps.push(Step { action: step.action, result, operands });
        }
        flat
    }
}

fn flatten(
    kernel: &Kernel,
    block: &[Statement],
    reads: &impl Fn(ValueId) -> Option<Operands<ValueId>>,
    steps: &mut Vec<Step<ValueId>>,
) {
    for statement in block {
        let start = steps.len();
        let operands = Operands::from_vec(statement.operands());
        let step = |action: Action, result: Option<ValueId>, operands: Operands<ValueId>| Step {
            action,
            result,
            operands,
        };
        match statement {
            Statement::Let(value) if matches!(kernel.def(*value), Def::Input(_)) => {}
            Statement::Let(value) => steps.extend(
                reads(*value).map(|operands| step(Action::Compute(*value), Some(*value), operands)),
            ),
            Statement::If { body, .. } => {
                steps.push(step(Action::EndIf, None, operands));
                flatten(kernel, body, reads, steps);
                steps[start].action = Action::If { end: steps.len() as u32 };
                steps.push(step(Action::EndIf, None, Operands::new()));
            }
            Statement::For { count, turn, body } => {
                steps.push(step(Action::EndIf, Some(*turn), Operands::new()));
                flatten(kernel, body, reads, steps);
                steps[start].action = Action::For { next: steps.len() as u32 };
                steps.push(step(
                    Action::Next { body: start as u32 + 1 },
                    None,
                    smallvec![*count, *turn],
                ));
            }
            Statement::Enqueue { kernel, .. } => {
                steps.push(step(Action::Enqueue(*kernel), None, operands))
            }
            Statement::Emit(_) => steps.push(step(Action::Emit, None, operands)),
            Statement::Check { .. } => steps.push(step(Action::Check, None, operands)),
        }
    }
}

/// For each step, the values that are needed no longer once it has read its operands. A value from
/// outside a loop is needed until the loop ends.
fn last_uses(steps: &[Step<ValueId>], values: usize) -> Vec<Operands<ValueId>> {
    let mut lives: Vec<Option<[usize; 2]>> = vec![None; values];
    let mut loops: Vec<[usize; 2]> = Vec::new();
    for (index, step) in steps.iter().enumerate() {
        for operand in &step.operands {
            if let Some([born, last]) = &mut lives[operand.index()] {
                *last = loops
                    .iter()
                    .find(|[start, _]| start >= born)
                    .map_or(index, |[_, end]| *end)
                    .max(*last);
            }
        }
        step.result.into_iter().for_each(|value| lives[value.index()] = Some([index; 2]));
        match step.action {
            Action::For { next } => loops.push([index, next as usize]),
            Action::Next { .. } => _ = loops.pop(),
            _ => {}
        }
    }
    let mut ends = vec![Operands::new(); steps.len()];
    for value in steps.iter().filter_map(|step| step.result) {
        lives[value.index()].into_iter().for_each(|[_, last]| ends[last].push(value));
    }
    ends
}
