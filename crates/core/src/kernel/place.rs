//! Decides where each value is computed, and drops those that nothing reads.
//!
//! A value goes into the innermost block that holds all its uses, so that a branch not taken costs
//! nothing, but outside every loop that it does not vary with. Within the block it comes right
//! before the first statement that needs it, which keeps few values alive at a time.

use super::{Block, Def, Kernel, Statement, ValueId};

/// Blocks are numbered in the order in which they open; the kernel's body is 0.
struct Scope {
    parent: usize,
    is_loop: bool,
}

struct Placer<'a> {
    values: &'a [Def],
    scopes: Vec<Scope>,
    /// The block of each value that is read.
    homes: Vec<Option<usize>>,
    /// The innermost loop that each value varies with.
    varies_in: Vec<usize>,
    placed: Vec<bool>,
    /// Scratch space: the values that are waiting for their operands.
    wanted: Vec<ValueId>,
}

pub(super) fn place_values(kernel: &mut Kernel) {
    let count = kernel.values.len();
    let mut placer = Placer {
        values: &kernel.values,
        scopes: vec![Scope { parent: 0, is_loop: false }],
        homes: vec![None; count],
        varies_in: vec![0; count],
        placed: vec![false; count],
        wanted: Vec::new(),
    };
    placer.survey(&kernel.body, 0);
    placer.choose_homes();
    let mut open = vec![(0, Vec::new())];
    placer.rebuild(std::mem::take(&mut kernel.body), &mut open, &mut 0);
    kernel.body = open.swap_remove(0).1;
}

impl Placer<'_> {
    fn survey(&mut self, block: &[Statement], scope: usize) {
        for statement in block {
            statement.operands().into_iter().for_each(|value| self.used_in(value, scope));
            if let Statement::If { body, .. } | Statement::For { body, .. } = statement {
                let inner = self.scopes.len();
                self.scopes.push(Scope {
                    parent: scope,
                    is_loop: matches!(statement, Statement::For { .. }),
                });
                if let Statement::For { turn, .. } = statement {
                    self.varies_in[turn.index()] = inner;
                }
                self.survey(body, inner);
            }
        }
    }

    fn used_in(&mut self, value: ValueId, mut scope: usize) {
        let mut home = self.homes[value.index()].unwrap_or(scope);
        while home != scope {
            let inner = if home > scope { &mut home } else { &mut scope };
            *inner = self.scopes[*inner].parent;
        }
        self.homes[value.index()] = Some(home);
    }

    fn choose_homes(&mut self) {
        for (index, def) in self.values.iter().enumerate() {
            let own = self.varies_in[index];
            self.varies_in[index] =
                def.operands().map(|operand| self.varies_in[operand.index()]).fold(own, usize::max);
        }
        for (index, def) in self.values.iter().enumerate().rev() {
            let Some(mut home) = self.homes[index] else { continue };
            let mut scope = home;
            while scope > self.varies_in[index] {
                let Scope { parent, is_loop } = self.scopes[scope];
                home = if is_loop { parent } else { home };
                scope = parent;
            }
            self.homes[index] = Some(home);
            def.operands().for_each(|operand| self.used_in(operand, home));
        }
    }

    /// `open` holds the blocks around the current statement, each with its number.
    fn rebuild(&mut self, block: Block, open: &mut Vec<(usize, Block)>, last_scope: &mut usize) {
        for mut statement in block {
            statement.operands().into_iter().for_each(|value| self.compute(value, open));
            if let Statement::If { body, .. } | Statement::For { body, .. } = &mut statement {
                *last_scope += 1;
                open.push((*last_scope, Vec::new()));
                self.rebuild(std::mem::take(body), open, last_scope);
                *body = open.pop().map(|(_, block)| block).unwrap_or_default();
            }
            let innermost = open.len() - 1;
            open[innermost].1.push(statement);
        }
    }

    /// Adds the `Let`s that `value` still needs, each to the end of its own block.
    fn compute(&mut self, value: ValueId, open: &mut [(usize, Block)]) {
        self.wanted.push(value);
        while let Some(&value) = self.wanted.last() {
            let def = self.values[value.index()];
            if let Some(operand) = def.operands().find(|operand| !self.placed[operand.index()]) {
                self.wanted.push(operand);
                continue;
            }
            self.wanted.pop();
            let fresh = !std::mem::replace(&mut self.placed[value.index()], true);
            if fresh && !matches!(def, Def::Const(_) | Def::Turn(_)) {
                let home =
                    open.iter_mut().find(|(scope, _)| Some(*scope) == self.homes[value.index()]);
                home.expect("a value's block holds all its uses").1.push(Statement::Let(value));
            }
        }
    }
}
