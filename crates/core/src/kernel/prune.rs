//! Keeps in each queue only the fields that something downstream reads.
//!
//! Lowering passes every field along every edge. A field is live if it reaches a condition, a check,
//! a query, a sink or a terminal, in its own kernel or through a live field of another.

use super::{Def, Field, Kernel, KernelId, Program, Statement, ValueId};

pub(super) fn prune_fields(kernels: &mut [Kernel]) {
    let live = live_fields(kernels);
    for (kernel, own) in kernels.iter_mut().zip(&live) {
        retain_live(&mut kernel.fields, own);
        let positions = positions_of_live(own);
        for def in &mut kernel.values {
            if let Def::Input(field) = *def {
                *def = positions[field as usize].map_or(Def::Const(0), Def::Input);
            }
        }
        for statement in &mut kernel.body {
            statement.walk_mut(&mut |statement| {
                if let Statement::Enqueue { kernel, values } = statement {
                    retain_live(values, &live[kernel.index()]);
                }
            });
        }
    }
}

fn retain_live<T>(items: &mut Vec<T>, live: &[bool]) {
    let mut live = live.iter();
    items.retain(|_| live.next() == Some(&true));
}

fn live_fields(kernels: &[Kernel]) -> Vec<Vec<bool>> {
    let mut writers: Vec<Vec<(KernelId, &[ValueId])>> = vec![Vec::new(); kernels.len()];
    let mut needed: Vec<(KernelId, ValueId)> = Vec::new();
    for (index, kernel) in kernels.iter().enumerate() {
        let id = KernelId::new(index);
        kernel.walk(|statement| match statement {
            Statement::Enqueue { kernel, values } => writers[kernel.index()].push((id, values)),
            _ => needed.extend(statement.operands().into_iter().map(|value| (id, value))),
        });
    }
    let is_for_host = |field: &Field| matches!(field, Field::QueryRecord(_) | Field::Sink);
    let mut fields: Vec<Vec<bool>> =
        kernels.iter().map(|kernel| kernel.fields.iter().map(is_for_host).collect()).collect();
    for (writers, for_host) in writers.iter().zip(&fields) {
        for &(writer, values) in writers {
            needed.extend(
                values
                    .iter()
                    .zip(for_host)
                    .filter(|(_, is_for_host)| **is_for_host)
                    .map(|(&value, _)| (writer, value)),
            );
        }
    }
    let mut seen: Vec<Vec<bool>> =
        kernels.iter().map(|kernel| vec![false; kernel.values.len()]).collect();
    while let Some((kernel, value)) = needed.pop() {
        if std::mem::replace(&mut seen[kernel.index()][value.index()], true) {
            continue;
        }
        match kernels[kernel.index()].def(value) {
            Def::Input(field) => {
                fields[kernel.index()][field as usize] = true;
                needed.extend(
                    writers[kernel.index()]
                        .iter()
                        .map(|&(writer, values)| (writer, values[field as usize])),
                );
            }
            def => needed.extend(def.operands().map(|operand| (kernel, operand))),
        }
    }
    fields
}

/// Drops the columns that no placed value reads, so that the host does not fill them.
pub(super) fn prune_columns(program: &mut Program) {
    let mut read = vec![false; program.columns.len()];
    for kernel in &program.kernels {
        kernel.walk(|statement| {
            if let Statement::Let(value) = statement
                && let Def::Table(column, _) = kernel.def(*value)
            {
                read[column as usize] = true;
            }
        });
    }
    retain_live(&mut program.columns, &read);
    let positions = positions_of_live(&read);
    for def in program.kernels.iter_mut().flat_map(|kernel| &mut kernel.values) {
        if let Def::Table(column, shape) = *def {
            *def = positions[column as usize]
                .map_or(Def::Const(0), |column| Def::Table(column, shape));
        }
    }
}

/// Where each item stands once those that are not live are gone.
fn positions_of_live(live: &[bool]) -> Vec<Option<u32>> {
    let mut positions = 0..;
    live.iter().map(|&live| if live { positions.next() } else { None }).collect()
}
