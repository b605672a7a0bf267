//! Random L-systems: parametric, conditional, stochastic and context-sensitive, with the whole turtle.

use std::sync::Arc;

use graftal_core::graph::{Attr, AttrId, BinaryOp, Expr, Graph, Type, UnaryOp};
use graftal_core::input::{Input, Limits, Override};
use graftal_core::lsystem::turtle::{Action, Command, Turtle};
use graftal_core::lsystem::{
    Alphabet, AxiomItem, LSystem, Letter, Module, Pattern, Production, Rewrite, Symbol,
};
use proptest::collection::vec;
use proptest::option;
use proptest::prelude::*;
use proptest::sample::select;

use super::exprs::site;
use crate::graphs::{lots, single_rule};

/// The letters after the brackets. Productions rewrite the first `REWRITTEN`, and the next one cuts.
const LETTERS: usize = 12;
const REWRITTEN: Symbol = 3;
const FIRST: Symbol = Alphabet::CLOSE + 1;
const CUT: Symbol = FIRST + REWRITTEN;

/// A module takes as many of these as its letter has parameters.
type Draft = (Symbol, [Expr; 3]);

#[derive(Clone, Debug)]
pub struct LSystemTrial {
    letters: Vec<(u8, Command)>,
    axiom: Vec<Draft>,
    /// The axiom stands this often, so that strings span many chunks.
    copies: usize,
    steps: u32,
    productions: Vec<(Production, Vec<Draft>)>,
    ignored: Vec<Symbol>,
    ring: bool,
    /// Whether the last production is for drawing only, or is a decomposition.
    stage: Option<bool>,
    tropism: bool,
    lots: usize,
    seed: u64,
}

fn float() -> impl Strategy<Value = Expr> {
    let leaf = prop_oneof![
        3 => (0_u32..6).prop_map(Expr::Local),
        3 => select(&[0.5_f32, 1.0, 2.0, 90.0, -0.3, 17.0][..]).prop_map(Expr::from),
        1 => Just(Expr::Attr(AttrId(0))),
        1 => site().prop_map(Expr::Random),
    ];
    leaf.prop_recursive(2, 6, 2, |inner| {
        let binary = select(&[BinaryOp::Add, BinaryOp::Subtract, BinaryOp::Multiply, BinaryOp::Min][..]);
        prop_oneof![
            6 => (binary, [inner.clone(), inner.clone()]).prop_map(|(op, [a, b])| Expr::binary(op, a, b)),
            1 => inner.clone().prop_map(|a| Expr::binary(BinaryOp::Divide, a, 3.0.into())),
            1 => inner.prop_map(|a| Expr::unary(UnaryOp::Sin, a)),
        ]
    })
}

/// Mostly balanced, and now and then with a single bracket.
fn word() -> impl Strategy<Value = Vec<Draft>> {
    let symbol = prop_oneof![60 => FIRST..CUT, 60 => CUT + 1..FIRST + LETTERS as Symbol, 2 => Just(CUT), 1 => 0..FIRST];
    let module = (symbol, [float(), float(), float()]).prop_map(|module| vec![module]);
    let bracket = |symbol: Symbol| vec![(symbol, [0.0_f32; 3].map(Expr::from))];
    let item = module.prop_recursive(2, 6, 3, move |inner| {
        vec(inner, 1..3).prop_map(move |inner| {
            [bracket(Alphabet::OPEN), inner.concat(), bracket(Alphabet::CLOSE)].concat()
        })
    });
    vec(item, 0..4).prop_map(|items| items.concat())
}

fn production() -> impl Strategy<Value = Production> {
    let symbols = |most: usize| prop_oneof![3 => Just(Vec::new()), 1 => vec(FIRST..CUT, 1..=most)];
    let element = prop_oneof![6 => (FIRST..CUT).prop_map(Pattern::Symbol), 2 => (0..FIRST).prop_map(Pattern::Symbol), 1 => Just(Pattern::RestOfBranch)];
    let right = prop_oneof![3 => Just(Vec::new()), 1 => vec(element, 1..3)];
    let predecessor = prop_oneof![7 => vec(FIRST..CUT, 1), 1 => vec(FIRST..CUT, 2..4)];
    let condition = option::weighted(
        0.25,
        [float(), float()].prop_map(|[a, b]| Expr::binary(BinaryOp::Less, a, b)),
    );
    (symbols(2), predecessor, right, condition, option::weighted(0.3, float())).prop_map(
        |(left, predecessor, right, condition, weight)| Production {
            left,
            predecessor,
            right,
            condition,
            weight,
            ..Production::default()
        },
    )
}

fn letter() -> impl Strategy<Value = (u8, Command)> {
    use Action::*;
    let usual = [Nothing, Draw, DrawCorner, MoveCorner, Yaw, Pitch, Roll];
    let rare = [
        Move,
        TurnAround,
        SetWidth,
        SetColor,
        ChangeWidth,
        ChangeColor,
        Sphere,
        Disc,
        BeginPolygon,
        Corner,
        EndPolygon,
        Point,
        MoveTo,
    ];
    let absolute = [Level, SetElasticity, YawAboutZ, DrawAside, MoveAside, TurnAside];
    let command = |actions: Vec<Action>| {
        (select(&[0_u8, 0, 1, 1, 2, 3][..]), select(actions), select(&[1.0_f32, -1.0][..]))
            .prop_map(|(parameters, action, factor)| {
                (parameters, Command { action, factor, amount: 1.5 })
            })
    };
    let scale = Just((0, Command { amount: 0.999, ..Command::new(Scale) }));
    prop_oneof![20 => command(usual.into()), 10 => command(rare.into()), 1 => command(absolute.into()), 1 => scale]
}

pub fn trial() -> impl Strategy<Value = LSystemTrial> {
    let system = (
        vec(letter(), LETTERS),
        [word(), word()],
        vec((production(), word()), 1..6),
        vec(0..CUT + 4, 0..3),
        any::<bool>(),
    );
    let run = (
        prop_oneof![1_usize..4, 100_usize..2500],
        0_u32..5,
        option::weighted(0.3, any::<bool>()),
        prop::bool::weighted(0.2),
        1_usize..4,
        any::<u64>(),
    );
    (system, run).prop_map(
        |(
            (letters, axiom, productions, ignored, ring),
            (copies, steps, stage, tropism, lots, seed),
        )| LSystemTrial {
            letters,
            axiom: axiom.concat(),
            copies,
            steps,
            productions,
            ignored,
            ring,
            stage,
            tropism,
            lots,
            seed,
        },
    )
}

/// Names only the first `formals` locals.
fn within(expr: &Expr, formals: u32) -> Expr {
    match expr {
        Expr::Local(local) => local.checked_rem(formals).map_or(1.0.into(), Expr::Local),
        Expr::Unary(op, a) => Expr::unary(*op, within(a, formals)),
        Expr::Binary(op, operands) => {
            Expr::binary(*op, within(&operands[0], formals), within(&operands[1], formals))
        }
        _ => expr.clone(),
    }
}

impl LSystemTrial {
    fn arity(&self, symbol: Symbol) -> u8 {
        symbol.checked_sub(FIRST).map_or(0, |letter| self.letters[usize::from(letter)].0)
    }

    fn modules(&self, word: &[Draft], formals: u32) -> Vec<Module> {
        let parameters = |(symbol, exprs): &Draft| {
            exprs[..self.arity(*symbol).into()].iter().map(|expr| within(expr, formals)).collect()
        };
        word.iter().map(|draft| Module { symbol: draft.0, parameters: parameters(draft) }).collect()
    }

    fn rewrite(&self, productions: &[(Production, Vec<Draft>)]) -> Rewrite {
        let complete = |(production, successor): &(Production, Vec<Draft>)| {
            let right = production.right.iter().filter_map(|element| {
                if let Pattern::Symbol(symbol) = element { Some(symbol) } else { None }
            });
            let formals = production
                .left
                .iter()
                .chain(&production.predecessor)
                .chain(right)
                .map(|&symbol| u32::from(self.arity(symbol)))
                .sum();
            let [condition, weight] = [&production.condition, &production.weight]
                .map(|expr| expr.as_ref().map(|expr| within(expr, formals)));
            Production {
                condition,
                weight,
                successor: self.modules(successor, formals),
                ..production.clone()
            }
        };
        Rewrite {
            productions: productions.iter().map(complete).collect(),
            ignored: self.ignored.clone(),
            ring: self.ring,
            cut: Some(CUT),
        }
    }

    pub fn build(&self) -> (Arc<Graph>, Input) {
        let graph = single_rule("Plant", |builder, rule| {
            let size = builder.attr(Attr {
                name: "size".into(),
                ty: Type::Float,
                default: 25.7.into(),
                settable: true,
                annotations: Vec::new(),
                span: None,
            });
            for (&(parameters, command), name) in self.letters.iter().zip('A'..) {
                builder.alphabet_mut().symbol(Letter { name: name.into(), parameters, command });
            }
            let mut turtle = Turtle {
                closed: self.ring,
                palette: Box::new(std::array::from_fn(|index| [index as u8; 4])),
                ..Turtle::new(Expr::Attr(size), 0.2.into())
            };
            if self.tropism {
                turtle.tropism = [0.1, -1.0, 0.0].map(Expr::from);
                turtle.elasticity = 0.2.into();
            }
            let (main, last) = self
                .productions
                .split_at(self.productions.len() - usize::from(self.stage.is_some()));
            let stage = |for_drawing: bool| {
                (self.stage == Some(for_drawing)).then(|| (self.rewrite(last), 2))
            };
            let once = self.modules(&self.axiom, 0);
            let axiom = once
                .iter()
                .cycle()
                .take(once.len() * self.copies)
                .cloned()
                .map(AxiomItem::Module)
                .collect();
            let steps = (self.steps as f32).into();
            let productions = self.rewrite(main);
            builder.l_system(
                rule,
                LSystem {
                    axiom,
                    steps,
                    productions,
                    decomposition: stage(false),
                    homomorphism: stage(true),
                    commands: None,
                    turtle,
                    span: None,
                },
            )
        });
        let overrides =
            vec![(AttrId(0), Override::PerShape(vec![None, Some(90.0.into()), Some(0.75.into())]))];
        (
            graph,
            Input {
                seed: self.seed,
                overrides,
                limits: Limits { max_modules: 150_000, ..Limits::default() },
                ..lots(self.lots, 2.0, 3.0)
            },
        )
    }
}
