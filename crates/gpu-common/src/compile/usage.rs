//! The most that one lane of a kernel can do.

use std::collections::BTreeMap;

use graftal_core::kernel::{Def, Kernel, KernelId, Statement};

use super::working_fields;

#[derive(Clone, Debug, Default)]
pub(super) struct Usage {
    /// The records that it adds to each queue.
    pub records: BTreeMap<KernelId, u32>,
    pub terminals: u32,
    /// The turns of its loops, each counted with its last test, and the number of loops in its text.
    pub turns: u32,
    pub loops: u32,
    /// The statements that it runs, where moving a quad is one.
    pub statements: u32,
    /// The words that its text loads and stores, where a record's count twice: it has two homes.
    pub accesses: u32,
}

impl Usage {
    /// `turns` bounds the loops whose count is not known.
    pub fn of(kernel: &Kernel, turns: u32) -> Self {
        let mut usage = Self { accesses: 2 * working_fields(kernel) as u32, ..Self::default() };
        usage.add(kernel, &kernel.body, 1, turns);
        usage
    }

    fn add(&mut self, kernel: &Kernel, block: &[Statement], times: u32, turns: u32) {
        for statement in block {
            self.statements += times
                * (2 + statement.operands().len() as u32 / 4
                    - u32::from(matches!(statement, Statement::Let(_))));
            self.accesses += match statement {
                Statement::Let(value) => match kernel.def(*value) {
                    Def::Table(..) => 3,
                    def => u32::from(matches!(def, Def::Parameter(..))),
                },
                Statement::Enqueue { values, .. } => 2 * values.len() as u32 + 6,
                Statement::Emit(words) => words.len() as u32,
                Statement::Check { fatal, .. } => 3 * u32::from(!fatal),
                Statement::If { .. } | Statement::For { .. } => 0,
            };
            match statement {
                Statement::If { body, .. } => self.add(kernel, body, times, turns),
                Statement::For { count, body, .. } => {
                    let own =
                        if let Def::Const(count) = kernel.def(*count) { count } else { turns };
                    (self.loops, self.turns, self.statements) = (
                        self.loops + 1,
                        self.turns + times * (own + 1),
                        self.statements + times * own,
                    );
                    self.add(kernel, body, times * own, turns);
                }
                Statement::Enqueue { kernel, .. } => {
                    *self.records.entry(*kernel).or_default() += times
                }
                Statement::Emit(_) => self.terminals += times,
                Statement::Let(_) | Statement::Check { .. } => {}
            }
        }
    }
}
