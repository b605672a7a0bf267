//! L-systems derived and drawn by other crates, each on one thread.

use std::hint::black_box;

use graftal_core::lsystem::Derived;
use symbios::{SymbiosState, SymbolTable, System};
use symbios_turtle_3d::{TurtleConfig, TurtleInterpreter};

use crate::Workload;

/// A system in the language of symbios.
pub struct Symbios {
    directives: &'static [&'static str],
    axiom: &'static str,
    rules: &'static [&'static str],
}

/// `grammars/papers/row-of-trees.lsys`, with its constants worked out.
pub const ROW_OF_TREES: Symbios = Symbios {
    directives: &[],
    axiom: "F(1)",
    rules: &["F(x) -> F(x*0.3) + F(x*0.458258) - - F(x*0.458258) + F(x*0.7)"],
};

/// `grammars/papers/context-plant.lsys`, with A for 0 and B for 1.
pub const CONTEXT_PLANT: Symbios = Symbios {
    directives: &["#ignore: + - F"],
    axiom: "F B F B F B",
    rules: &[
        "A < A > A -> B",
        "A < A > B -> B [ - F B F B ]",
        "A < B > A -> B",
        "A < B > B -> B",
        "B < A > A -> A",
        "B < A > B -> B F B",
        "B < B > A -> B",
        "B < B > B -> A",
        "+ -> -",
        "- -> +",
    ],
};

const NO_LIMIT: usize = u32::MAX as usize;

impl Symbios {
    /// From the axiom, in a system that keeps its buffers.
    pub fn derivation(&self, steps: usize) -> Workload {
        let mut system = System::new();
        system.max_capacity = NO_LIMIT;
        system.state.max_capacity = NO_LIMIT;
        self.directives.iter().for_each(|line| system.add_directive(line).expect("it parses"));
        self.rules.iter().for_each(|line| system.add_rule(line).expect("it parses"));
        system.set_axiom(self.axiom).expect("it parses");
        let mut derive = move || {
            assert!(system.reset(), "it goes back to its axiom");
            system.derive(steps).expect("it derives");
            system.state.len()
        };
        let modules = derive();
        Workload::new("symbios", modules as u64, move || assert_eq!(derive(), modules))
    }
}

/// `grammars/papers/plant.lsys`, by the faster of that crate's two ways.
pub fn lindenmayer(steps: usize) -> Workload {
    let system = lindenmayer::LSystem::new("F".into(), &[('F', "FF-[-F+F+F]+[+F-F-F]")]);
    let modules = system.string(steps).len();
    Workload::new("lindenmayer", modules as u64, move || {
        assert_eq!(black_box(system.string(steps)).len(), modules)
    })
}

/// Draws the very string that Graftal has derived, turning by `degrees`.
pub fn symbios_turtle(derived: &Derived, degrees: f32) -> Workload {
    let config = TurtleConfig { default_angle: degrees.to_radians(), ..TurtleConfig::default() };
    let mut names = SymbolTable::new();
    let mut state = SymbiosState::new();
    let turtle = TurtleInterpreter::new(config).with_standard_symbols(&mut names);
    let letters = derived.alphabet.letters();
    let numbers: Vec<u16> =
        letters.iter().map(|letter| names.intern(&letter.name).expect("there is room")).collect();
    state.max_capacity = NO_LIMIT;
    let mut words = derived.strings.parameters.iter();
    for symbol in derived.strings.symbols.iter().map(|&symbol| usize::from(symbol)) {
        let own = words.by_ref().take(letters[symbol].parameters.into());
        let parameters: Vec<f64> = own.map(|&word| f32::from_bits(word).into()).collect();
        state.push(numbers[symbol], 0.0, &parameters).expect("there is room");
    }
    Workload::new("symbios-turtle-3d", state.len() as u64, move || {
        let skeleton = black_box(turtle.build_skeleton(&state));
        assert!(!skeleton.strands.is_empty() && skeleton.warnings.is_empty());
    })
}
