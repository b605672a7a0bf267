//! Productions, letters and axiom shapes as the words that `rules.wgsl` and `turtle.wgsl` read.

use graftal_core::lsystem::turtle::{Action, Settings, Turtle};
use graftal_core::lsystem::{
    Alphabet, AxiomShape, Formula, FormulaStep, MAX_LETTERS, Pattern, Rule, Rules, Source,
};

use crate::wgsl::{PRIMITIVES, binary_code, unary_code};

macro_rules! shared {
    ($($name:ident = $value:expr;)*) => {
        $(pub(super) const $name: u32 = $value;)*
        pub(super) const CONSTANTS: &[(&str, u32)] = &[$((stringify!($name), $name)),*];
    };
}

shared! {
    MAX_FORMULA_STEPS = 512;
    AXIOM_SHAPE_WORDS = 3;
    PALETTE = 4 * MAX_LETTERS as u32;
    RULE_PATTERN = 0;
    RULE_TAKES = 1;
    RULE_WEIGHTED = 2;
    RULE_GUARD = 3;
    RULE_SUCCESSOR = 4;
    RULE_PARAMETERS = 5;
    RULE_FORMULA = 6;
    REST_OF_BRANCH = MAX_LETTERS as u32;
    WAY_LEFT = 1 << 16;
    WAY_RIGHT = 2 << 16;
    STEP_CONST = PRIMITIVES;
    STEP_ATTR = PRIMITIVES + 1;
    STEP_FORMAL = PRIMITIVES + 2;
    STEP_ID = PRIMITIVES + 3;
    STEP_SELECT = PRIMITIVES + 4;
}

pub(super) struct Tables {
    pub words: Vec<u32>,
    /// Where each string's axiom shape starts.
    pub axiom_shapes: Vec<u32>,
}

impl Tables {
    /// Letters that say nothing.
    pub fn blank() -> Self {
        Self { words: vec![0; PALETTE as usize], axiom_shapes: Vec::new() }
    }

    fn add(&mut self, words: impl IntoIterator<Item = u32>) -> u32 {
        let start = self.words.len() as u32;
        self.words.extend(words);
        start
    }

    fn add_list(&mut self, count: usize, words: impl IntoIterator<Item = u32>) -> u32 {
        self.add([count as u32].into_iter().chain(words))
    }

    fn add_axiom_shape(&mut self, axiom_shape: &AxiomShape, own: impl IntoIterator<Item = u32>) {
        let words: [u32; AXIOM_SHAPE_WORDS as usize] =
            [axiom_shape.id.low.0, axiom_shape.id.high.0, axiom_shape.initial];
        let start = self.add(words.into_iter().chain(own));
        self.axiom_shapes.push(start);
    }

    /// Puts formulas end to end, as one with all their results. `None` if that is too long.
    fn add_formulas(&mut self, formulas: &[&Formula]) -> Option<u32> {
        let mut steps: Vec<[u32; 4]> = Default::default();
        let mut results: Vec<u32> = Default::default();
        for formula in formulas {
            let base = steps.len() as u32;
            steps.extend(formula.steps.iter().map(|step| match *step {
                FormulaStep::Load(Source::Const(word)) => [STEP_CONST, word, 0, 0],
                FormulaStep::Load(Source::Attr(attr)) => [STEP_ATTR, attr.0, 0, 0],
                FormulaStep::Load(Source::Formal(formal)) => [STEP_FORMAL, formal, 0, 0],
                FormulaStep::Load(half) => [STEP_ID, u32::from(half == Source::IdHigh), 0, 0],
                FormulaStep::Unary(op, a) => [unary_code(op), base + a, 0, 0],
                FormulaStep::Binary(op, a, b) => [binary_code(op), base + a, base + b, 0],
                FormulaStep::Select(holds, a, b) => [STEP_SELECT, base + holds, base + a, base + b],
            }));
            results.extend(formula.results.iter().map(|step| base + step));
        }
        let start = self.add_list(steps.len(), steps.concat());
        self.add_list(results.len(), results);
        (steps.len() <= MAX_FORMULA_STEPS as usize).then_some(start)
    }

    fn add_rule(&mut self, rule: &Rule, rules: &Rules) -> Option<u32> {
        let right = rule.right.iter().map(|element| match *element {
            Pattern::Symbol(symbol) => [symbol.into(), WAY_RIGHT],
            Pattern::RestOfBranch => [REST_OF_BRANCH, WAY_RIGHT],
        });
        let left = rule.left.iter().map(|&symbol| [symbol.into(), WAY_LEFT]);
        let in_order = left
            .chain(
                rule.predecessor
                    .iter()
                    .zip(0..)
                    .map(|(&symbol, distance)| [symbol.into(), distance]),
            )
            .chain(right);
        let arity =
            |symbol: u32| rules.arities.get(symbol as usize).map_or(0, |&arity| u32::from(arity));
        let mut pattern: Vec<[u32; 3]> = in_order
            .scan(0, |formal, [symbol, way]| {
                Some([symbol, way, std::mem::replace(formal, *formal + arity(symbol))])
            })
            .collect();
        pattern[..rule.left.len()].reverse();

        let always = Formula::new([&true.into()]);
        let mut words = [0; RULE_FORMULA as usize + 1];
        for (field, word) in [
            (RULE_PATTERN, self.add_list(pattern.len(), pattern.concat())),
            (RULE_TAKES, rule.predecessor.len() as u32),
            (RULE_WEIGHTED, rule.weight.is_some().into()),
            (
                RULE_GUARD,
                self.add_formulas(
                    &[&rule.condition, &rule.weight]
                        .map(|formula| formula.as_ref().unwrap_or(&always)),
                )?,
            ),
            (
                RULE_SUCCESSOR,
                self.add_list(
                    rule.successor.len(),
                    rule.successor.iter().map(|&symbol| symbol.into()),
                ),
            ),
            (RULE_PARAMETERS, rule.size().parameters as u32),
            (RULE_FORMULA, self.add_formulas(&[&rule.parameters])?),
        ] {
            words[field as usize] = word;
        }
        Some(self.add(words))
    }

    /// `None` if a formula is too long for the device.
    pub fn for_rewriting(rules: &Rules, axiom_shapes: &[AxiomShape]) -> Option<Self> {
        let mut tables = Self::blank();
        let starts: Vec<u32> =
            rules.rules.iter().map(|rule| tables.add_rule(rule, rules)).collect::<Option<_>>()?;
        for (symbol, candidates) in rules.candidates.iter().enumerate() {
            let first = tables.add(candidates.iter().map(|&rule| starts[rule as usize]));
            let letter = [
                rules.arities[symbol].into(),
                rules.ignored[symbol].into(),
                first,
                first + candidates.len() as u32,
            ];
            tables.words[4 * symbol..][..4].copy_from_slice(&letter);
        }
        axiom_shapes.iter().for_each(|axiom_shape| {
            tables.add_axiom_shape(axiom_shape, axiom_shape.attrs.iter().copied())
        });
        Some(tables)
    }

    pub fn for_drawing(
        alphabet: &Alphabet,
        turtle: &Turtle,
        axiom_shapes: &[AxiomShape],
        settings: &[Settings],
    ) -> Self {
        let polygons = alphabet.uses(Action::BeginPolygon);
        let letters = alphabet.commands().map(|(command, arity)| {
            let leaves = u32::from(command.action.may_draw())
                | u32::from(polygons && command.action.shapes_a_polygon()) << 1;
            [
                arity.into(),
                (command.action as u32) << 2 | leaves,
                command.factor.to_bits(),
                command.amount.to_bits(),
            ]
        });
        let mut tables = Self { words: letters.concat(), axiom_shapes: Vec::new() };
        tables.add(turtle.palette.map(u32::from_le_bytes));
        for (axiom_shape, own) in axiom_shapes.iter().zip(settings) {
            tables.add_axiom_shape(
                axiom_shape,
                [own.angle, own.width_scale]
                    .into_iter()
                    .chain(own.tropism.components())
                    .map(|value| value.0),
            );
        }
        tables
    }
}
