//! Compiled rules: generated code with its constants inlined, and a queue for each kernel.

use std::fmt::Write;

use graftal_core::backend::Scheduler;
use graftal_core::kernel::Program;

use super::print::{Printed, print, print_frugally};
use super::shader::worker_shader;
use super::usage::Usage;
use super::{Choices, Entrance, Launch, Network, Station, running, working_fields};
use crate::layout::Queue;

pub(super) fn network(program: &Program, choices: Choices) -> Network {
    let mut network = Network::default();
    let usages: Vec<Usage> =
        running(program).map(|(_, kernel)| Usage::of(kernel, program.turns)).collect();
    network.entrances = vec![None; program.kernels.len()];
    for (station, (id, kernel)) in running(program).enumerate() {
        let words = working_fields(kernel);
        network.stations.push(Station::new(kernel.entry.node, words, kernel.lanes, choices.target));
        network.entrances[id.index()] = Some(Entrance { station, prefix: None });
    }
    network.add_holds(program, false, choices.target);
    for (station, ((id, kernel), usage)) in running(program).zip(&usages).enumerate() {
        let way = |&target| network.way(program, id, target).station as u32;
        let ways: Vec<u32> = usage.records.keys().map(way).collect();
        let successors = network.add_constants(ways);
        let parameters = network.add_constants(kernel.parameters.iter().copied());
        let queue = &mut network.stations[station].queue;
        *queue = Queue { ports: usage.records.len() as u32, successors, parameters, ..*queue };
        network.add_flows(program, id, station, usage);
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
    let (mut codes, mut end): (Vec<&Printed>, usize) = (Vec::new(), first);
    let (mut accesses, mut loops) = (0, 0);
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
        network.stations[end].queue.code = code as u32;
        end += 1;
    }
    let stations = &mut network.stations[first..end];
    for (station, usage) in stations.iter_mut().zip(&usages[first..]) {
        // A device that masks lanes instead of branching enters the loops of the other kernels too.
        station.queue.cost = 2 * (usage.turns + loops) + station.overhead();
    }
    let most = |size: fn(&Station) -> u32| stations.iter().map(size).max().unwrap_or(1);
    let field_quads = codes.iter().map(|code| code.field_quads).max().unwrap_or(0);
    let own = worker_shader(
        &functions(&codes),
        most(|station| station.queue.ports),
        [most(|station| station.queue.quads), field_quads],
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
