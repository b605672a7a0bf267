//! One submission: the host's changes, some rounds, and the read-back.

use bytemuck::{cast_slice, cast_slice_mut};
use graftal_core::backend::Rules;
use graftal_core::diagnostic::Diagnostic;
use graftal_core::graph::Graph;
use graftal_core::trace::node_name;

use super::backlog::Feed;
use super::{Derivation, State, resident};
use crate::compile::{Compiled, Launch, QueueSpec};
use crate::device::{Command, Groups, arguments};
use crate::layout::{Arguments, Header};
use crate::{Device, traced};

/// What a timeline calls the dispatch at this place in a submission.
fn dispatch_name(graph: &Graph, compiled: &Compiled, place: usize) -> String {
    let network = &compiled.network;
    let launch = if compiled.resident { place } else { place / 2 };
    if !compiled.resident && place.is_multiple_of(2) {
        return "plan the next launch".into();
    }
    let queues = &network.launches[launch % network.launches.len()].queues;
    let name = |QueueSpec { node, .. }: &QueueSpec| match compiled.rules {
        Rules::Compiled => node_name(graph, *node),
        // One queue serves its operator in all rules.
        Rules::Interpreted => format!("interpreted {}", graph.node(*node).operator.name()),
    };
    match &network.queue_specs[queues.start as usize..queues.end as usize] {
        [only] => name(only),
        all => format!("megakernel: {}", Vec::from_iter(all.iter().map(name)).join(", ")),
    }
}

impl<D: Device> Derivation<'_, '_, D> {
    /// The network's constants, then the table's columns and its words.
    fn constants(&self) -> Vec<u32> {
        let own = &self.loaded.compiled.network.constants;
        let table = &self.run.table;
        let first_word = (own.len() + 2 * table.columns.len()) as u32;
        let columns =
            table.columns.iter().flat_map(|&[start, stride]| [first_word + start, stride]);
        own.iter().copied().chain(columns).chain(table.words.iter().copied()).collect()
    }

    pub(super) fn submit(
        &mut self,
        state: &mut State,
        feed: &Feed,
        rounds: usize,
        first: bool,
    ) -> Result<(), Diagnostic> {
        let header = [state.header];
        let control = [cast_slice::<_, u32>(&header), cast_slice(&state.queues)].concat();
        let constants = if first { self.constants() } else { Vec::new() };
        let compiled = &self.loaded.compiled;
        let (flows, flag_words) = if compiled.resident {
            resident::start(&state.queues, &compiled.network.launches)
        } else {
            (Vec::new(), 0)
        };
        let uploads = [
            &control[..],
            &constants,
            cast_slice(&state.tallies),
            &state.faults,
            cast_slice(&flows),
        ];
        let words =
            std::array::from_fn(|index| uploads.get(index).map_or(flag_words, |words| words.len()));
        let buffers = self.memory.buffers(self.device, self.tuning, words)?;
        let [control, constants, tallies, faults, launch, flags, records] = &buffers;
        let for_plan = [control, launch];
        let for_workers =
            [control, constants, tallies, faults, records, self.pages.current(), launch, flags];

        let mut commands: Vec<Command<D>> = Vec::new();
        let changed = buffers.iter().zip(uploads).filter(|(_, words)| !words.is_empty());
        commands.extend(changed.map(|(to, words)| Command::Upload { to, offset: 0, words }));
        commands.extend(feed.iter().map(|(offset, words)| Command::Upload {
            to: records,
            offset: *offset,
            words,
        }));

        let (rounds, patience) = if compiled.resident {
            (1, resident::patience(self.tuning.limits))
        } else {
            (rounds, 1)
        };
        let common = Arguments {
            max_depth: self.run.input.limits.max_depth,
            table: compiled.network.constants.len() as u32,
            loop_budget: self.tuning.loop_budget.saturating_mul(patience),
            ..Arguments::default()
        };
        let plan = |arguments| Command::Dispatch {
            pipeline: &self.loaded.plan,
            arguments,
            buffers: &for_plan,
            groups: Groups::Exactly(1),
        };
        commands.extend(
            compiled.resident.then_some(Command::Clear { buffer: flags, range: 0..flag_words }),
        );
        for round in 0..rounds as u32 {
            for (Launch { queues, shader }, index) in compiled.network.launches.iter().zip(0..) {
                let first_workgroup =
                    if compiled.has_stacks() { index * state.header.workgroups } else { 0 };
                let arguments = arguments(Arguments {
                    first_queue: queues.start,
                    end_queue: queues.end,
                    first_workgroup,
                    round,
                    ..common
                });
                let groups = if compiled.resident {
                    Groups::Exactly(state.header.workgroups)
                } else {
                    commands.push(plan(arguments));
                    Groups::Indirect { size: launch, at_most: state.header.workgroups }
                };
                commands.push(Command::Dispatch {
                    pipeline: &self.loaded.workers[*shader],
                    arguments,
                    buffers: &for_workers[..compiled.network.shaders[*shader].buffers.len()],
                    groups,
                });
            }
        }
        commands.extend((!compiled.resident).then(|| plan(arguments(common))));
        let answered = [0, 2, 3].into_iter().chain(compiled.resident.then_some(4));
        commands.extend(answered.map(|buffer| Command::Download {
            from: &buffers[buffer],
            range: 0..uploads[buffer].len(),
        }));

        let answers = traced::execute(self.device, &commands, |place| {
            dispatch_name(self.run.graph, compiled, place)
        })?;
        self.stats.readbacks += 1;
        let (header, queues) = answers[0].split_at(size_of::<Header>() / size_of::<u32>());
        state.header = cast_slice(header)[0];
        cast_slice_mut(&mut state.queues).copy_from_slice(queues);
        cast_slice_mut(&mut state.tallies).copy_from_slice(&answers[1]);
        state.faults.copy_from_slice(&answers[2]);
        if compiled.resident {
            resident::sync_queues(&mut state.queues, cast_slice(&answers[3]));
            state.header.launches = compiled.network.launches.len() as u32;
        }
        Ok(())
    }
}
