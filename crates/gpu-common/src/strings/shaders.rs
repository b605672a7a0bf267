//! The fixed shaders of L-systems, and what they share with the host.

use std::fmt::Write;
use std::sync::LazyLock;

use graftal_core::graph::{Expr, UnaryOp};
use graftal_core::lsystem::turtle::{Action, NEARLY_VERTICAL, PARALLEL};
use graftal_core::lsystem::{Alphabet, Formula, FormulaStep, MAX_FORMALS, Rules, Source};
use graftal_core::mesh::MeshId;
use graftal_host::strings::MAX_COORDINATE;

use super::tables;
use crate::device::Access::{self, Read, ReadWrite};
use crate::device::Shader;
use crate::layout::NONE;
use crate::{device_struct, wgsl};

/// The lanes of a workgroup where each has a module, which is also the size of a piece then.
pub(super) const MODULE_LANES: u32 = 256;

/// The lanes of a workgroup where each has a piece.
pub(super) const PIECE_LANES: u32 = 64;

/// The loop turns that one module may take. A software device counts eight lanes' turns together.
const FUEL: i32 = 6000;

/// The mode of a rewriting in which all successors have one size.
pub(super) const UNIFORM: u32 = 1;

pub(super) const STATE_QUADS: usize = 6;
pub(super) const COLOR_KEPT: u32 = 1 << 8;
pub(super) const TALLY_WORDS: usize = 2;
pub(super) const POLYGON_MODULE_WORDS: usize = 6;

device_struct! {
    pub(super) struct StringArguments {
        zero,
        first_piece,
        end_piece,
        /// Each pass has its own modes.
        mode,
        step,
        ring,
        /// The symbol that cuts, or [`NONE`].
        cut,
    }
}

device_struct! {
    /// A [`Chunk`](graftal_core::lsystem::Chunk), and what the passes and the host tell each other of it.
    pub(super) struct Piece {
        first,
        end,
        string_start,
        string_end,
        axiom_shape,
        /// What it makes in a step; for the rewriting, where that goes.
        modules,
        parameters,
        changed,
        gave_up,
        /// The modules that an earlier predecessor has taken, and the brackets opened since a cut.
        taken,
        cut,
        /// Its unmatched brackets, the last `[` among them, and the most that are open at once.
        closes,
        opens,
        open,
        deepest,
        /// Where its spine starts.
        spine,
        /// Its [`Nesting`](graftal_core::lsystem::Nesting).
        depth,
        lowest,
        below,
        first_open,
        /// The most that it draws; for drawing, where that goes.
        terminals,
        polygon_modules,
        first_state,
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pass {
    Brackets,
    Choose,
    Erase,
    Count,
    Rewrite,
    Spine,
    Draw,
}

macro_rules! sources {
    ($($name:literal),*) => {
        concat!($(include_str!(concat!("../../shaders/strings/", $name, ".wgsl")), "\n"),*)
    };
}

impl Pass {
    pub const ALL: [Self; 7] = [
        Self::Brackets,
        Self::Choose,
        Self::Erase,
        Self::Count,
        Self::Rewrite,
        Self::Spine,
        Self::Draw,
    ];

    pub(super) fn has_lane_for_each_piece(self) -> bool {
        !matches!(self, Self::Choose | Self::Count | Self::Rewrite)
    }

    pub fn shader(self) -> &'static Shader {
        static SHADERS: LazyLock<[Shader; Pass::ALL.len()]> =
            LazyLock::new(|| Pass::ALL.map(Pass::assemble));
        &SHADERS[self as usize]
    }

    fn assemble(self) -> Shader {
        const BUFFERS: &[Access] =
            &[Read, ReadWrite, Read, Read, ReadWrite, ReadWrite, ReadWrite, ReadWrite];
        let (generated, own) = match self {
            Self::Brackets => (String::new(), sources!("brackets")),
            Self::Choose => (rule_functions(), sources!("rules", "choose")),
            Self::Erase => (String::new(), sources!("erase")),
            Self::Count => (String::new(), sources!("scan", "count")),
            Self::Rewrite => (rule_functions(), sources!("rules", "scan", "rewrite")),
            Self::Spine => (turtle_declarations(), sources!("state", "turtle", "spine")),
            Self::Draw => (turtle_declarations(), sources!("state", "turtle", "draw")),
        };
        let parts = [
            &constants(),
            StringArguments::WGSL,
            Piece::WGSL,
            &wgsl::arithmetic(),
            wgsl::ESTIMATES,
            &generated,
            sources!("common"),
            own,
        ];
        Shader {
            source: parts.join("\n"),
            buffers: &BUFFERS[..if matches!(self, Self::Rewrite | Self::Draw) { 8 } else { 6 }],
        }
    }
}

fn constants() -> String {
    let own = [
        ("NONE", NONE),
        ("ERASED", NONE - 1),
        ("GAVE_UP", NONE - 2),
        ("OPEN", Alphabet::OPEN.into()),
        ("CLOSE", Alphabet::CLOSE.into()),
        ("MODULE_LANES", MODULE_LANES),
        ("PIECE_LANES", PIECE_LANES),
        ("MAX_FORMALS", MAX_FORMALS as u32),
        ("UNIFORM", UNIFORM),
    ];
    wgsl::constants(&own)
        + &wgsl::constants(tables::CONSTANTS)
        + &format!("const FUEL: i32 = {FUEL};\n")
}

fn rule_functions() -> String {
    wgsl::primitive_switch()
        + &function(
            "draw(low: u32, high: u32) -> u32",
            &Formula::new([&Expr::Random(Rules::CHOICE)]),
        )
}

fn turtle_declarations() -> String {
    let names = Action::ALL.map(|action| wgsl::snake_case(action).to_uppercase());
    let mut constants: Vec<(&str, u32)> = names.iter().map(String::as_str).zip(0..).collect();
    let floats = [
        ("ONE", 1.0),
        ("HALF", 0.5),
        ("DEGREES", 180.0 / std::f32::consts::PI),
        ("PARALLEL", PARALLEL),
        ("NEARLY_VERTICAL", NEARLY_VERTICAL),
        ("MAX_COORDINATE", MAX_COORDINATE),
    ];
    constants.extend(floats.map(|(name, value): (&str, f32)| (name, value.to_bits())));
    constants.extend(
        [
            ("SEGMENT_MESH", MeshId::SEGMENT),
            ("SPHERE_MESH", MeshId::SPHERE),
            ("DISC_MESH", MeshId::DISC),
        ]
        .map(|(name, mesh)| (name, mesh.0.into())),
    );
    constants.extend([
        ("STATE_QUADS", STATE_QUADS as u32),
        ("COLOR_KEPT", COLOR_KEPT),
        ("TALLY_WORDS", TALLY_WORDS as u32),
        ("POLYGON_MODULE_WORDS", POLYGON_MODULE_WORDS as u32),
    ]);
    let both = [UnaryOp::Sin, UnaryOp::Cos].map(|op| Expr::unary(op, Expr::Local(0)));
    wgsl::constants(&constants)
        + &function("sin_cos(formal: u32) -> vec2<u32>", &Formula::new(&both))
}

/// Prints a formula of one parameter, or of an identity, so that it too is written only once.
fn function(signature: &str, formula: &Formula) -> String {
    let mut text = format!("fn {signature} {{\n");
    for (index, step) in formula.steps.iter().enumerate() {
        let value = match *step {
            FormulaStep::Load(Source::Const(word)) => format!("{word:#x}u"),
            FormulaStep::Load(Source::IdLow) => "low".into(),
            FormulaStep::Load(Source::IdHigh) => "high".into(),
            FormulaStep::Load(Source::Formal(_) | Source::Attr(_)) => "formal".into(),
            FormulaStep::Unary(op, a) => format!("{}(v{a})", wgsl::function(op)),
            FormulaStep::Binary(op, a, b) => format!("{}(v{a}, v{b})", wgsl::function(op)),
            FormulaStep::Select(holds, a, b) => format!("op_select(v{holds}, v{a}, v{b})"),
        };
        _ = writeln!(text, "    let v{index} = {value};");
    }
    let results =
        formula.results.iter().map(|step| format!("v{step}")).collect::<Vec<_>>().join(", ");
    text + &format!(
        "    return {}({results});\n}}\n",
        if formula.results.len() == 2 { "vec2" } else { "u32" }
    )
}
