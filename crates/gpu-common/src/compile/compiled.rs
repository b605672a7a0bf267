//! Compiled rules: generated code with its constants inlined, and a queue for each kernel.

use std::fmt::Write;

use graftal_core::backend::Scheduler;
use graftal_core::kernel::Program;

use super::print::{Printed, print, print_frugally};
use super::shader::worker_shader;
use super::usage::Usage;
use super::{Choices, Entrance, Launch, Network, QueueSpec, running, working_fields};
use crate::layout::Queue;

pub(super) fn network(program: &Program, choices: Choices) -> Network {
    let mut network = Network::default();
    let usages: Vec<Usage> =
        running(program).map(|(_, kernel)| Usage::of(kernel, program.turns)).collect();
    network.entrances = vec![None; program.kernels.len()];
    for (queue_spec, (id, kernel)) in running(program).enumerate() {
        let words = working_fields(kernel);
        network.queue_specs.push(QueueSpec::new(
            kernel.entry.node,
            words,
            kernel.lanes,
            choices.target,
        ));
        network.entrances[id.index()] = Some(Entrance { queue_spec, prefix: None });
    }
    network.add_holds(program, false, choices.target);
    for (queue_spec, ((id, kernel), usage)) in running(program).zip(&usages).enumerate() {
        let way = |&target| network.way(program, id, target).queue_spec as u32;
        let ways: Vec<u32> = usage.records.keys().map(way).collect();
        let successors = network.add_constants(ways);
        let parameters = network.add_constants(kernel.parameters.iter().copied());
        let queue = &mut network.queue_specs[queue_spec].queue;
        *queue = Queue { ports: usage.records.len() as u32, successors, parameters, ..*queue };
        network.add_flows(program, id, queue_spec, usage);
    }

    let printed = print_all(program, &usages, choices);
    let mut first = 0;
    while first < printed.len() {
        first = add_launch(&mut network, first, &printed, &usages, choices);
    }
    network
}

/// A shader takes the registers of its greediest kernel, so a megakernel's are all frugal or none is.
fn print_all(program: &Program, usages: &[Usage], choices: Choices) -> Vec<Printed> {
    let kernels = || running(program).map(|(_, kernel)| kernel).zip(usages);
    let frugal = |(kernel, usage)| print_frugally(kernel, usage, choices.target);
    let plain = |(kernel, usage)| print(kernel, usage, None);
    if choices.scheduler == Scheduler::Multipass {
        return kernels().map(|kernel| frugal(kernel).unwrap_or_else(|| plain(kernel))).collect();
    }
    kernels().map(frugal).collect::<Option<_>>().unwrap_or_else(|| kernels().map(plain).collect())
}

/// Adds the launch that starts at the queue `first`, and returns where the next starts. Queues with the
/// same code, such as the thread-count variants of a repeat, share it.
fn add_launch(
    network: &mut Network,
    first: usize,
    printed: &[Printed],
    usages: &[Usage],
    choices: Choices,
) -> usize {
    let mut codes: Vec<&Printed> = Vec::new();
    let mut end: usize = first;
    let mut accesses = 0;
    let mut loops = 0;
    while end < printed.len() && (end == first || choices.scheduler == Scheduler::Megakernel) {
        let code = codes.iter().position(|&known| *known == printed[end]).unwrap_or(codes.len());
        if code == codes.len() {
            accesses += usages[end].accesses;
            if end > first && accesses > choices.target.limits.shader_accesses {
                break;
            }
            loops += usages[end].loops;
            codes.push(&printed[end]);
        }
        network.queue_specs[end].queue.code = code as u32;
        end += 1;
    }
    let queue_specs = &mut network.queue_specs[first..end];
    for (queue_spec, usage) in queue_specs.iter_mut().zip(&usages[first..]) {
        // A device that masks lanes instead of branching enters the loops of the other kernels too.
        queue_spec.queue.cost = 2 * (usage.turns + loops) + queue_spec.overhead();
    }
    let most = |size: fn(&QueueSpec) -> u32| queue_specs.iter().map(size).max().unwrap_or(1);
    let field_quads = codes.iter().map(|code| code.field_quads).max().unwrap_or(0);
    let own = worker_shader(
        &functions(&codes),
        most(|queue_spec| queue_spec.queue.ports),
        [most(|queue_spec| queue_spec.queue.quads), field_quads],
        choices,
    );
    let shader =
        network.shaders.iter().position(|known| *known == own).unwrap_or(network.shaders.len());
    network.shaders.extend((shader == network.shaders.len()).then_some(own));
    network.launches.push(Launch { queues: first as u32..end as u32, shader });
    end
}

/// The two functions of each kernel, and the two that choose among them.
fn functions(codes: &[&Printed]) -> String {
    let mut text = String::new();
    for (number, Printed { count, make, .. }) in codes.iter().enumerate() {
        _ = write!(
            text,
            "fn count_{number}(address: u32) {{\n{count}}}\n\nfn make_{number}() {{\n{make}}}\n\n"
        );
    }
    for (name, parameter, argument) in [("count", ", address: u32", "address"), ("make", "", "")] {
        _ = writeln!(text, "fn {name}_children(code: u32{parameter}) {{\n    switch code {{");
        for number in 1..codes.len() {
            _ = writeln!(text, "        case {number}u: {{ {name}_{number}({argument}); }}");
        }
        _ = writeln!(text, "        default: {{ {name}_0({argument}); }}\n    }}\n}}\n");
    }
    text
}
