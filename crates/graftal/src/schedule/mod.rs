//! The choice of execution groups.

mod tuned;

use graftal_core::backend::Plan;
use graftal_core::graph::Graph;
use graftal_core::schedule::{self, Processor, Strategy};

pub use tuned::TunedSchedule;

/// How operators are gathered into execution groups. Inside a group a shape stays in registers;
/// between groups it waits in a queue.
///
/// ```
/// # use graftal::{Grammar, Schedule};
/// let grammar = Grammar::parse("Lot --> extrude(9) Mass  Mass --> split(y) { ~3 : Floor. }*")?;
/// let groups = |schedule| grammar.to_dot(schedule).matches("subgraph").count();
/// assert_eq!((groups(&Schedule::Fused), groups(&Schedule::PerRule)), (1, 2));
/// # Ok::<(), graftal::Error>(())
/// ```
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
    Tuned(TunedSchedule),
}

impl From<TunedSchedule> for Schedule {
    fn from(tuned: TunedSchedule) -> Self {
        Self::Tuned(tuned)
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
