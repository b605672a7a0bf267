//! The choice of a backend.

/// What runs the operator graph.
///
/// ```
/// # use graftal::{Backend, Generator, Grammar, Options, Shapes};
/// let grammar = Grammar::parse("Lot --> extrude(rand(3, 30)) split(y) { ~3 : Floor. }*")?;
/// let lots = Shapes::grid([20.0, 10.0], [4, 4])?;
/// let digest_on = |backend| {
///     let mut generator = Generator::builder().backend(backend).build(&grammar)?;
///     generator.generate(&lots, &Options::new()).map(|scene| scene.digest())
/// };
/// assert_eq!(digest_on(Backend::Auto)?, digest_on(Backend::Reference)?);
/// # Ok::<(), graftal::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Backend {
    /// The CPU, or a hardware GPU for a job that is long enough to pay for it.
    #[default]
    Auto,
    /// The plain evaluator that the others are tested against.
    Reference,
    /// The vector evaluator, on all cores. It needs the `cpu` feature.
    Cpu,
    /// Any adapter that wgpu finds, be it a software one. It needs the `wgpu` feature.
    Wgpu,
    /// An NVIDIA GPU. It needs the `cuda` feature, and NVIDIA's driver and NVRTC at run time.
    Cuda,
}

impl Backend {
    /// Every choice.
    pub const ALL: &[Self] = &[Self::Auto, Self::Reference, Self::Cpu, Self::Wgpu, Self::Cuda];

    /// The name that `--backend` takes.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Auto => "auto",
            Self::Reference => "reference",
            Self::Cpu => "cpu",
            Self::Wgpu => "wgpu",
            Self::Cuda => "cuda",
        }
    }

    /// The one that an open backend says it is.
    pub(crate) fn named(name: &str) -> Self {
        *Self::ALL.iter().find(|backend| backend.name() == name).expect("every backend is listed")
    }
}
