//! Interpreted rules: a dispatch table and bytecode for `interpreter.wgsl`, which no grammar changes.

use graftal_core::backend::Scheduler;
use graftal_core::graph::Graph;
use graftal_core::kernel::flat::{Action, Flat, Place, Step};
use graftal_core::kernel::{Def, Kernel, KernelId, Program};

use super::shader::worker_shader;
use super::usage::Usage;
use super::{Choices, Entrance, Launch, Network, QueueSpec, running, working_fields};
use crate::device::Shader;
use crate::layout::QUAD;
use crate::wgsl;

/// The last one takes the results of instructions that have none.
const REGISTERS: u32 = 256;

/// Above the kinds of operator, with the thread-count variants of splits and component splits.
const MAX_QUEUES: u32 = 48;

const INSTRUCTION_WORDS: usize = 5;

macro_rules! opcodes {
    ($($name:ident)*) => {
        /// The instructions other than the primitives, which come first.
        #[derive(Clone, Copy, Debug)]
        enum Opcode { $($name),* }

        const OPCODES: &[Opcode] = &[$(Opcode::$name),*];
    };
}

opcodes!(End MaxDepth Lane LaneBits Table Select JumpUnless For Next Count Record Terminal RecordQuad TerminalQuad Check);

impl Opcode {
    fn code(self) -> u32 {
        wgsl::PRIMITIVES + self as u32
    }
}

fn shader(choices: Choices) -> Shader {
    let names: Vec<String> =
        OPCODES.iter().map(|opcode| wgsl::function(opcode).to_uppercase()).collect();
    let mut constants: Vec<(&str, u32)> =
        names.iter().zip(OPCODES).map(|(name, opcode)| (name.as_str(), opcode.code())).collect();
    constants.extend([("REGISTERS", REGISTERS), ("INSTRUCTION_WORDS", INSTRUCTION_WORDS as u32)]);
    let parts = [
        &wgsl::constants(&constants),
        &wgsl::primitive_switch(),
        include_str!("../../shaders/interpreter.wgsl"),
    ];
    worker_shader(&parts.join("\n"), MAX_QUEUES, [1, 0], choices)
}

/// `None` if a kernel needs more registers than there are.
pub(super) fn network(graph: &Graph, program: &Program, choices: Choices) -> Option<Network> {
    let mut network = Network { shaders: vec![shader(choices)], ..Network::default() };
    let mut kinds = Vec::new();
    network.entrances = vec![None; program.kernels.len()];
    for (id, kernel) in running(program) {
        let kind = (graph.node(kernel.entry.node).operator.name(), kernel.lanes);
        let own = QueueSpec::new(
            kernel.entry.node,
            1 + working_fields(kernel),
            kernel.lanes,
            choices.target,
        );
        let queue_spec = kinds.iter().position(|known| *known == kind).unwrap_or_else(|| {
            kinds.push(kind);
            network.queue_specs.push(own.clone());
            kinds.len() - 1
        });
        let quads = &mut network.queue_specs[queue_spec].queue.quads;
        *quads = own.queue.quads.max(*quads);
        // The dispatch table comes first among the constants, with two words for each kernel.
        network.entrances[id.index()] = Some(Entrance { queue_spec, prefix: Some(2 * id.0) });
    }
    network.add_holds(program, true, choices.target);
    network.constants = vec![0; 2 * program.kernels.len()];
    let served = network.served as u32;
    let ports = network.queue_specs.len() as u32;
    let successors = network.add_constants(0..ports);

    for (id, kernel) in running(program) {
        let queue_spec = network.entrances[id.index()]?.queue_spec;
        let skeleton = kernel.skeleton();
        let first_register = network.queue_specs[queue_spec].queue.quads * QUAD as u32;
        for (pass, (kernel, counting)) in
            [(&skeleton, true), (kernel, false)].into_iter().enumerate()
        {
            network.constants[2 * id.index() + pass] = network.constants.len() as u32;
            Assembler { program, id, kernel, counting, first_register, network: &mut network }
                .assemble()?;
        }
        let usage = Usage::of(kernel, program.turns);
        network.add_flows(program, id, queue_spec, &usage);
        let queue_spec = &mut network.queue_specs[queue_spec];
        queue_spec.queue.code = queue_spec.queue.quads;
        queue_spec.queue.ports = ports;
        queue_spec.queue.successors = successors;
        let cost = usage.statements
            + Usage::of(&skeleton, program.turns).statements
            + 2 * queue_spec.overhead();
        queue_spec.queue.cost = queue_spec.queue.cost.max(cost);
    }
    let together = if choices.scheduler == Scheduler::Megakernel { served.max(1) } else { 1 };
    network.launches = (0..served)
        .step_by(together as usize)
        .map(|first| Launch { queues: first..first + together, shader: 0 })
        .collect();
    (ports <= MAX_QUEUES).then_some(network)
}

struct Assembler<'a> {
    program: &'a Program,
    id: KernelId,
    kernel: &'a Kernel,
    counting: bool,
    /// The registers before it hold the record.
    first_register: u32,
    network: &'a mut Network,
}

impl Assembler<'_> {
    fn assemble(&mut self) -> Option<()> {
        let flat =
            Flat::new(self.kernel, |value| Some(self.kernel.def(value).operands().collect()));
        // The position of each step, and the words that are to hold one.
        let mut positions: Vec<u32> = Default::default();
        let mut jumps: Vec<usize> = Default::default();
        for step in &flat.steps {
            let position = self.network.constants.len();
            positions.push(position as u32);
            jumps.extend(self.step(step).map(|operand| position + 1 + operand));
        }
        self.instruction(Opcode::End.code(), None, &[]);
        for word in jumps {
            self.network.constants[word] = positions[self.network.constants[word] as usize];
        }
        (self.first_register + flat.registers < REGISTERS).then_some(())
    }

    /// Returns which operand, if any, is the number of a step to jump to.
    fn step(&mut self, Step { action, result, operands }: &Step) -> Option<usize> {
        let (code, result, operands, jump) = match *action {
            Action::Compute(value) => {
                let (code, first) = match self.kernel.def(value) {
                    Def::Unary(op, _) => (wgsl::unary_code(op), None),
                    Def::Binary(op, ..) => (wgsl::binary_code(op), None),
                    Def::Table(column, _) => (Opcode::Table.code(), Some(Place::Const(column))),
                    Def::Select(..) => (Opcode::Select.code(), None),
                    Def::MaxDepth => (Opcode::MaxDepth.code(), None),
                    Def::Lane => (Opcode::Lane.code(), None),
                    Def::LaneBits => (Opcode::LaneBits.code(), None),
                    def => unreachable!("{def:?} is not computed by interpreted kernels"),
                };
                (code, *result, first.into_iter().chain(operands.iter().copied()).collect(), None)
            }
            Action::If { end } => {
                (Opcode::JumpUnless.code(), None, vec![operands[0], Place::Const(end)], Some(1))
            }
            Action::EndIf => return None,
            Action::For { next } => {
                (Opcode::For.code(), *result, vec![Place::Const(next)], Some(0))
            }
            Action::Next { body } => (
                Opcode::Next.code(),
                Some(operands[1]),
                vec![operands[0], operands[1], Place::Const(body)],
                Some(2),
            ),
            Action::Check => (Opcode::Check.code(), None, operands.to_vec(), None),
            Action::Enqueue(kernel) => {
                self.output(Some(kernel), operands);
                return None;
            }
            Action::Emit => {
                self.output(None, operands);
                return None;
            }
        };
        self.instruction(code, result, &operands);
        jump
    }

    /// A record for `kernel`, or a terminal.
    fn output(&mut self, kernel: Option<KernelId>, words: &[Place]) {
        let entrance = kernel.map(|kernel| self.network.way(self.program, self.id, kernel));
        let port = Place::Const(entrance.map_or(MAX_QUEUES, |entrance| entrance.queue_spec as u32));
        if self.counting {
            return self.instruction(Opcode::Count.code(), None, &[port]);
        }
        let [start, quad] = if kernel.is_some() {
            [Opcode::Record, Opcode::RecordQuad]
        } else {
            [Opcode::Terminal, Opcode::TerminalQuad]
        };
        self.instruction(start.code(), None, &[port]);
        let prefix = entrance.and_then(|entrance| entrance.prefix).map(Place::Const);
        let words: Vec<Place> = prefix.into_iter().chain(words.iter().copied()).collect();
        words.chunks(QUAD).for_each(|words| self.instruction(quad.code(), None, words));
    }

    fn instruction(&mut self, code: u32, result: Option<Place>, operands: &[Place]) {
        let word = |place: Place| match place {
            Place::Register(register) => self.first_register + register,
            Place::Field(field) => 1 + field,
            Place::Const(word) => word,
        };
        let mut words = [0; INSTRUCTION_WORDS];
        words[0] = code | result.map_or(REGISTERS - 1, word) << 16;
        for (index, &operand) in operands.iter().enumerate() {
            words[0] |= u32::from(matches!(operand, Place::Const(_))) << (8 + index);
            words[1 + index] = word(operand);
        }
        self.network.constants.extend(words);
    }
}
