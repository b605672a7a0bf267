//! Choices of how a backend runs execution groups. None of them changes the scene.

use graftal_core::backend;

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

    pub(crate) fn from_core(scheduler: backend::Scheduler) -> Self {
        match scheduler {
            backend::Scheduler::Multipass => Self::Multipass,
            backend::Scheduler::Megakernel => Self::Megakernel,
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
