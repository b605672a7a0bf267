//! Keeps in each queue only the fields that something downstream reads.
//!
//! Lowering passes on all that the graph says can matter. A field is live if it reaches a condition, a check,
//! a query, a sink or a terminal, in its own kernel or through a live field of another.

use super::{Def, Field, Kernel, KernelId, Program, Statement, ValueId};

/// Also drops the columns that nothing reads, so that the host does not fill them.
pub(super) fn prune(Program { kernels, columns, .. }: &mut Program) {
    let mut read_columns = vec![false; columns.len()];
    let live = live_fields(kernels, &mut read_columns);
    retain_live(columns, &read_columns);
    let column_positions = positions_of_live(&read_columns);
    for (kernel, own) in kernels.iter_mut().zip(&live) {
        retain_live(&mut kernel.fields, own);
        let positions = positions_of_live(own);
        for def in &mut kernel.values {
            *def = match *def {
                Def::Input(field) => positions[field as usize].map_or(Def::Const(0), Def::Input),
                Def::Table(column, shape) => column_positions[column as usize]
                    .map_or(Def::Const(0), |column| Def::Table(column, shape)),
                other => other,
            };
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

fn live_fields(kernels: &[Kernel], read_columns: &mut [bool]) -> Vec<Vec<bool>> {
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
            Def::Table(column, shape) => {
                read_columns[column as usize] = true;
                needed.push((kernel, shape));
            }
            def => needed.extend(def.operands().map(|operand| (kernel, operand))),
        }
    }
    fields
}

/// Where each item stands once those that are not live are gone.
fn positions_of_live(live: &[bool]) -> Vec<Option<u32>> {
    let mut positions = 0..;
    live.iter().map(|&live| if live { positions.next() } else { None }).collect()
}
