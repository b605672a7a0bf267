//! Choices of how to run a graph. None of them changes the scene.

use graftal_core::backend::{self, Plan};
use graftal_core::graph::Graph;
use graftal_core::schedule::{self, Processor, Strategy};

use crate::TunedSchedule;

/// How operators are gathered into execution groups. Inside a group a shape stays in registers;
/// between groups it waits in a queue.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Schedule {
    /// Chosen by a cost model, from the graph's structure and the kind of backend.
    #[default]
    Auto,
    /// A group for each operator.
    PerOperator,
    /// A group for each rule.
    PerRule,
    /// As few groups as possible.
    Fused,
    /// Found by measuring. On the backend that it was measured on, it also brings the settings that the
    /// builder leaves open.
    Tuned(Box<TunedSchedule>),
}

impl From<TunedSchedule> for Schedule {
    fn from(tuned: TunedSchedule) -> Self {
        Self::Tuned(Box::new(tuned))
    }
}

impl Schedule {
    /// Every choice that needs no measuring.
    pub const ALL: &[Self] = &[Self::Auto, Self::PerOperator, Self::PerRule, Self::Fused];

    /// The name that `--schedule` takes, or `tuned`.
    pub fn name(&self) -> &'static str {
        if let Self::Tuned(_) = self { "tuned" } else { self.strategy().name() }
    }

    /// A tuned schedule falls back on `Auto` for the rules that it does not know.
    pub(crate) fn strategy(&self) -> Strategy {
        match self {
            Self::Auto | Self::Tuned(_) => Strategy::Auto,
            Self::PerOperator => Strategy::PerOperator,
            Self::PerRule => Strategy::PerRule,
            Self::Fused => Strategy::Fused,
        }
    }

    /// The groups on the CPU.
    pub(crate) fn partition(&self, graph: &Graph) -> schedule::Schedule {
        let open = Plan::new(Strategy::Fused.schedule(graph));
        self.complete(&open, graph, "cpu", Processor::Cpu).schedule
    }

    /// The plan with this schedule, for one backend.
    pub(crate) fn complete(
        &self,
        open: &Plan,
        graph: &Graph,
        backend: &str,
        processor: Processor,
    ) -> Plan {
        let mut plan =
            Plan { schedule: self.strategy().schedule_for(graph, processor), ..open.clone() };
        if let Self::Tuned(tuned) = self {
            tuned.apply(graph, backend, &mut plan);
        }
        plan
    }
}

/// How execution groups get their turn.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Scheduler {
    /// One launch for each group that has shapes waiting, until none has.
    Multipass,
    /// Workers stay alive and take one batch after another, of any group.
    Megakernel,
}

impl Scheduler {
    /// Every choice.
    pub const ALL: &[Self] = &[Self::Multipass, Self::Megakernel];

    /// The name that `--scheduler` takes.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Multipass => "multipass",
            Self::Megakernel => "megakernel",
        }
    }

    pub(crate) fn to_core(self) -> backend::Scheduler {
        match self {
            Self::Multipass => backend::Scheduler::Multipass,
            Self::Megakernel => backend::Scheduler::Megakernel,
        }
    }
}

/// Whether a device runs generated code, or fixed kernels that read the grammar as data.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum RuleMode {
    /// Generated code.
    #[default]
    Compiled,
    /// Fixed kernels.
    Interpreted,
}

impl RuleMode {
    /// Every choice.
    pub const ALL: &[Self] = &[Self::Compiled, Self::Interpreted];

    /// The name that `--rules` takes.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Compiled => "compiled",
            Self::Interpreted => "interpreted",
        }
    }

    pub(crate) fn to_core(self) -> backend::Rules {
        match self {
            Self::Compiled => backend::Rules::Compiled,
            Self::Interpreted => backend::Rules::Interpreted,
        }
    }
}
