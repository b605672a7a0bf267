//! What the tests of every GPU backend share.

use graftal_core::backend::{Backend, Scheduler};
use graftal_core::schedule::Strategy;
use graftal_gpu_common::device::Access::{Read, ReadWrite};
use graftal_gpu_common::device::{Command, Groups, Shader, arguments};
use graftal_gpu_common::{Device, Tuning, device_struct, wgsl};

use crate::arithmetic::{Primitive, check};
use crate::grammars::{Case, RULES};

/// Queues jam, pages fill, stacks overflow, launches end early and shapes change sides all the time.
pub fn tiny(tuning: &mut Tuning) {
    *tuning = Tuning {
        spare_queue_words: 0,
        page_terminals: 1,
        slab_words: 4096,
        loop_budget: 600,
        trip_cost: 0,
        ..*tuning
    };
    tuning.limits.workgroups = 3;
    tuning.limits.workgroup_memory_is_fast = true;
}

const LANES: u32 = 256;

/// Codes beside the primitives', for the estimates as they are.
pub const UNCORRECTED_QUOTIENT: u32 = wgsl::PRIMITIVES;
pub const UNCORRECTED_ROOT: u32 = wgsl::PRIMITIVES + 1;

device_struct! {
    pub struct Trial {
        zero,
        code,
        least_error,
        spread,
    }
}

/// Applies a device's primitives to many operands.
pub struct Calculator<D: Device> {
    device: D,
    pipeline: D::Pipeline,
}

impl<D: Device> Calculator<D> {
    pub fn new(mut device: D, estimates: &str) -> Self {
        let constants = wgsl::constants(&[
            ("LANES", LANES),
            ("UNCORRECTED_QUOTIENT", UNCORRECTED_QUOTIENT),
            ("UNCORRECTED_ROOT", UNCORRECTED_ROOT),
        ]);
        let parts = [
            &constants,
            Trial::WGSL,
            &wgsl::arithmetic(),
            estimates,
            &wgsl::primitive_switch(),
            include_str!("primitives.wgsl"),
        ];
        let shader = Shader { source: parts.concat(), buffers: &[Read, Read, ReadWrite] };
        Self { pipeline: device.compile(&shader).unwrap(), device }
    }

    pub fn apply(&mut self, trial: Trial, a: &[u32], b: &[u32]) -> Vec<u32> {
        let [left, right, results] = [(); 3].map(|()| self.device.allocate(a.len()).unwrap());
        let commands = [
            Command::Upload { to: &left, offset: 0, words: a },
            Command::Upload { to: &right, offset: 0, words: b },
            Command::Dispatch {
                pipeline: &self.pipeline,
                arguments: arguments(trial),
                buffers: &[&left, &right, &results],
                groups: Groups::Exactly(a.len() as u32 / LANES),
            },
            Command::Download { from: &results, range: 0..a.len() },
        ];
        self.device.execute(&commands).unwrap().remove(0)
    }
}

pub fn primitives_equal_their_definitions<D: Device>(device: D, inputs: usize) {
    let mut calculator = Calculator::new(device, wgsl::ESTIMATES);
    check(D::BACKEND, inputs, |primitive, a, b| {
        let code = match primitive {
            Primitive::Unary(op) => wgsl::unary_code(op),
            Primitive::Binary(op) => wgsl::binary_code(op),
        };
        calculator.apply(Trial { code, ..Trial::default() }, a, b)
    });
}

/// Each result becomes a size of a box, which keeps all its bits.
const ELEMENTARY: &str = r#"
anySize = rand(-1, 1) * pow(2, rand(-12, 12))
shown(v) = case isnan(v) : 7 case abs(v) > 1e11 : 9 else : v

@StartRule @Lot(4096, 1)
Lot --> extrude(1) split(x) { 1 : Sample(split.index) }*

Sample(n) -->
    case n < 200 : Apply(15 * (n - 100), n % 7 - 3)
    case n < 1000 : Apply(rand(-1, 1), rand(-8, 8))
    else : Apply(anySize, anySize)

Apply(a, b) -->
    Show(sin(a), cos(a), tan(a))
    Show(asin(a), acos(a), atan(a))
    Show(exp(a), ln(a), log10(a))
    Show(pow(a, b), atan2(a, b), a % b)
    Show(sqrt(a), rint(a), ceil(a))

Show(a, b, c) --> s(shown(a), shown(b), shown(c)) Box.
"#;

pub fn elementary_functions_equal_the_cpus(gpu: &mut dyn Backend) {
    let case = Case::new("elementary", ELEMENTARY);
    let expected = case.expected();
    for rules in RULES {
        let plan = case.plan(Strategy::PerRule, Scheduler::Multipass, rules);
        assert_eq!(case.assert_gives(gpu, &plan, &expected).kernel_terminals, 5 * 4096);
    }
}
