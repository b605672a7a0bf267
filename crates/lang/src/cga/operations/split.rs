//! `split`: a nested pattern to runs of parts.

use graftal_core::diagnostic::Diagnostic;
use graftal_core::graph::{
    Among, Axis, ContextOp, Expr, MAX_SPLIT_PARTS, Operator, Part, Run, Sizing, Split, Target,
    Type, UvSplit, Value,
};

use super::Operation;
use super::uv::uv_set;
use crate::cga::compile::{Arguments, Compiler, Step};
use crate::cga::functions::context::target;
use crate::cga::syntax::ast::{self, Arm, Block, Body, Entry, ExpressionKind, Grouping};

pub const OPERATIONS: &[Operation] = &[
    Operation::new(
        "split",
        &[
            "axis",
            "axis, adjust",
            "axis, snap(…)",
            "axis, adjust, snap(…)",
            "direction, space, set",
        ],
        split,
    )
    .with_block(),
    Operation::new("snapLine", &["axis, label", "axis, label, reach"], |given| {
        let axis = given.word(&AXES[..3], &[]);
        let label = given.of(Type::Text);
        given.compiler.snap_labels.give(&label);
        let reach = given.optional_float().unwrap_or(SNAP_LINE_REACH.into());
        Step::Change(Operator::Context(ContextOp::Line { axis, label, reach }))
    }),
];

/// Enough for the wings and towers of one building.
const SNAP_LINE_REACH: f32 = 100.0;

const AXES: &[(&str, Axis)] =
    &[("x", Axis::X), ("y", Axis::Y), ("z", Axis::Z), ("u", Axis::X), ("v", Axis::Y)];
const ADJUSTMENTS: &[(&str, bool)] = &[("adjust", true), ("noAdjust", false)];

fn split(given: &mut Arguments) -> Step {
    let along_texture = matches!(given.rest()[0].word(), Some("u" | "v"));
    let snap = if along_texture { None } else { snap(given) };
    let axis = given.word(AXES, &[]);
    if let ([_, extra], false) = (given.rest(), along_texture) {
        let error = Diagnostic::error("only a split along `u` or `v` takes 3 arguments");
        given.compiler.report(error.at(extra.span).hint("write `split(axis)`"));
    }
    let in_metres = along_texture
        && !given.rest().is_empty()
        && given.word(&[("uvSpace", false), ("unitSpace", true)], &[]);
    let set = if along_texture && !given.rest().is_empty() { uv_set(given) } else { 0 };
    let adjust = given.rest().len() != 1 || given.word(ADJUSTMENTS, &[]);
    let mut pattern = Pattern::default();
    pattern.add_block(given.compiler, &given.blocks[0], false);
    let Pattern { runs, names, targets } = pattern;
    if targets.len() > MAX_SPLIT_PARTS {
        let message = format!("this split has {} parts", targets.len());
        let hint =
            format!("at most {MAX_SPLIT_PARTS} are allowed: repeat them, or split in two steps");
        given.compiler.report(Diagnostic::error(message).at(given.span).hint(hint));
    }
    let split = Split { names, ..Split::of_runs(axis, runs, adjust) };
    if let Some(snap) = snap {
        return Step::Emit(vec![given.compiler.snapping_split(split, snap, &targets, given.span)]);
    }
    let split = if along_texture {
        Operator::SplitUv(UvSplit { set, in_metres, split })
    } else {
        Operator::Split(split)
    };
    Step::Emit(vec![given.compiler.node(split, targets, given.span)])
}

/// Whose snap lines, their label, and how far a cut may move.
fn snap(given: &mut Arguments) -> Option<(Among, Expr, Expr)> {
    let call = given.last_call("snap")?;
    let mut given = given.within(call);
    if given.rest().len() != 3 {
        let error =
            Diagnostic::error("`snap` needs a target, a label and a distance").at(given.span);
        given.compiler.report(error.hint("for example `snap(intra, \"floor\", 1.5)`"));
        return None;
    }
    let among = target(&mut given);
    let label = given.of(Type::Text);
    given.compiler.snap_labels.ask(&label, given.span);
    Some((among, label, given.float()))
}

/// What its neighbours call a part: by its first rule or leaf, else by its last operation.
fn name_of(body: &Body) -> &str {
    let Body::Sequence(operations) = body else { return "case" };
    let names = operations.iter().map(|operation| match operation {
        ast::Operation::Leaf(call) => (call.name.text.as_str(), true),
        ast::Operation::Call(call) => {
            (call.name.text.as_str(), super::find(&call.name.text).is_none())
        }
        ast::Operation::Push(body, _) => (name_of(body), false),
    });
    names
        .reduce(|first, later| if first.1 { first } else { later })
        .map_or("leaf", |(name, _)| name)
}

#[derive(Default)]
struct Pattern {
    runs: Vec<Run>,
    names: Vec<Value>,
    targets: Vec<Target>,
}

impl Pattern {
    /// The outermost repeat makes one run of all the parts inside it.
    fn add_block<'a>(
        &mut self,
        compiler: &mut Compiler<'a>,
        block: &'a Block<Body>,
        in_repeat: bool,
    ) {
        if block.repeats && !in_repeat {
            self.runs.push(Run { parts: Vec::new(), repeats: true });
        }
        let repeats = block.repeats || in_repeat;
        for entry in &block.entries {
            match entry {
                Entry::Nested(inner) => self.add_block(compiler, inner, repeats),
                Entry::Arm(arm) => {
                    let part = part(compiler, arm);
                    match self.runs.last_mut().filter(|run| run.repeats == repeats) {
                        Some(run) => run.parts.push(part),
                        None => self.runs.push(Run { parts: vec![part], repeats }),
                    }
                    self.names.push(name_of(&arm.content).into());
                    self.targets.push(compiler.body(&arm.content, arm.heads[0].span));
                }
            }
        }
    }
}

fn part<'a>(compiler: &mut Compiler<'a>, arm: &'a Arm<Body>) -> Part {
    let head = &arm.heads[0];
    if arm.grouping != Grouping::Each {
        let error = Diagnostic::error("a size in a split must be followed by `:`").at(head.span);
        compiler.report(error.hint("`=` belongs to `comp`"));
    }
    let (sizing, size) = match &head.kind {
        ExpressionKind::Sized(sizing, size) => (*sizing, size.as_ref()),
        _ => (Sizing::Absolute, head),
    };
    Part { sizing, size: compiler.expression_of(Type::Float, size) }
}
