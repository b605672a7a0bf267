//! Operations on the material and the other attributes of a shape, and those that note values.

use graftal_core::diagnostic::Diagnostic;
use graftal_core::formulas::HexColor;
use graftal_core::graph::{
    Axis, Expr, Frame, Mode, Operator, Paint, ScopeOp, ShapeProperty, Type, UnaryOp, Value,
};

use super::Operation;
use crate::cga::compile::{Arguments, Step, Typed};
use crate::cga::functions::material::{self, Attribute};
use crate::cga::functions::{self, host};
use crate::cga::unsupported;

pub const OPERATIONS: &[Operation] = &[
    Operation::new("color", &["hex", "red, green, blue", "red, green, blue, opacity"], color),
    Operation::new("texture", &["path"], |given| set_variable(given, "colormap", "".into())),
    Operation::new("set", &["attribute, value"], set),
    Operation::new("setMaterial", &["pairs"], set_material),
    Operation::new("resetMaterial", &[""], |given| {
        let white = Paint::Channels(std::array::from_fn(|_| Some(1.0.into())));
        Step::Several(vec![
            Operator::Paint(white),
            Operator::Set(given.compiler.material_defaults()),
        ])
    }),
    Operation::new("report", &["key, value"], |given| {
        Step::Change(Operator::Report([given.of(Type::Text), given.any().expr]))
    }),
    Operation::new("print", &["value"], |given| Step::Change(Operator::Print(given.any().expr))),
    Operation::new("label", &["label"], |given| {
        let label = given.of(Type::Text);
        given.compiler.labels.give(&label);
        Step::Change(Operator::Label(label))
    }),
    Operation::new("tag", &["name"], mark),
    Operation::new("deleteTags", &["", "query"], mark),
];

/// Tags change nothing, as whatever could ask for them is reported as not supported.
fn mark(given: &mut Arguments) -> Step {
    if !given.rest().is_empty() {
        given.of(Type::Text);
    }
    Step::Several(Vec::new())
}

fn set_variable(given: &mut Arguments, name: &str, default: Value) -> Step {
    let value = given.of(default.ty());
    Step::Change(Operator::Set(vec![(given.compiler.material_to_set(name, default), value)]))
}

fn set(given: &mut Arguments) -> Step {
    let target = &given.rest()[0];
    let value = &given.rest()[1];
    if let Some(step) = given.compiler.set_attr(target, value) {
        return step;
    }
    let name = target.word().unwrap_or_default();
    given.take();
    if let Some(name) = name.strip_prefix("material.")
        && let Some(attribute) = material::find(name)
    {
        return match attribute {
            Attribute::Variable(default) => set_variable(given, name, default),
            Attribute::Hex => color(given),
            Attribute::Channel(which) => {
                let channels = std::array::from_fn(|at| (at == which).then(|| given.float()));
                Step::Change(Operator::Paint(Paint::Channels(channels)))
            }
        };
    }
    if let Some(op) = name.strip_prefix("scope.").and_then(|part| set_scope(given, part)) {
        return op.into();
    }
    if let Some(which) = ["trim.vertical", "trim.horizontal"].iter().position(|own| *own == name) {
        let variable = given.compiler.trim_variables_to_set()[which];
        return Step::Change(Operator::Set(vec![(variable, given.of(Type::Bool))]));
    }
    given.any();
    if name == "seedian" {
        let warning = Diagnostic::warning("setting `seedian` has no effect").at(target.span);
        given.compiler.report(warning.hint("draws follow from a shape's path and from `--seed`"));
        return Step::Several(Vec::new());
    }
    let error = match functions::find(name) {
        Some(_) if name.starts_with("pivot.") => {
            unsupported::error(format_args!("setting `{name}`"), target.span)
        }
        Some(_) => Diagnostic::error(format!("`{name}` can only be read"))
            .hint("keep a value of your own in an attr"),
        None => Diagnostic::error("this names no attribute to set")
            .hint("name an attr, or an attribute such as `material.colormap`, without quotes"),
    };
    given.compiler.report(error.at(target.span));
    Step::Failed
}

/// `part` is such as `sx`. The other two axes keep their values.
fn set_scope(given: &mut Arguments, part: &str) -> Option<ScopeOp> {
    let (kind, axis) = part.split_at_checked(1)?;
    let axis = ["x", "y", "z"].iter().position(|known| *known == axis)?;
    let mut values = |property: fn(Axis) -> ShapeProperty| {
        Axis::ALL
            .map(|at| if at.index() == axis { given.float() } else { Expr::Shape(property(at)) })
    };
    let mode = Mode::Absolute;
    let frame = Frame::Pivot;
    Some(match kind {
        "s" => ScopeOp::Resize(values(ShapeProperty::Size)),
        "t" => ScopeOp::Translate { mode, frame, by: values(ShapeProperty::Translation) },
        "r" => {
            let degrees = values(ShapeProperty::Rotation);
            ScopeOp::Rotate { mode, frame, about_center: false, degrees }
        }
        _ => return None,
    })
}

fn set_material(given: &mut Arguments) -> Step {
    fn look_up<'v>(pairs: &'v Value, name: &str) -> Option<&'v Value> {
        pairs
            .items()
            .chunks_exact(2)
            .rfind(|pair| host::text(&pair[0]) == name)
            .map(|pair| &pair[1])
    }
    let pairs = Typed::new(given.of(Type::Texts), Type::Texts);
    // What is known not to be given needs no variable.
    let value = |name: &str, old: Expr, ty: Type| {
        if let Some(pairs) = pairs.constant() {
            return look_up(pairs, name).map(|new| Expr::Const(UnaryOp::Convert(ty).apply(new)));
        }
        let name = name.to_owned();
        let arguments = vec![pairs.clone(), Typed::new(old, ty)];
        let found = host::pure("setMaterial", arguments, ty, move |given| {
            UnaryOp::Convert(ty).apply(look_up(&given[0], &name).unwrap_or(&given[1]))
        });
        Some(found.expr)
    };
    let channels = std::array::from_fn(|at| {
        value(material::CHANNELS[at], Expr::Shape(ShapeProperty::Color(at as u8)), Type::Float)
    });
    let mut assignments = Vec::new();
    for (name, default) in material::variables() {
        if let Some(new) =
            value(&name, given.compiler.material(&name, default.clone()), default.ty())
        {
            assignments.push((given.compiler.material_to_set(&name, default), new));
        }
    }
    let mut changes = vec![Operator::Paint(Paint::Channels(channels)), Operator::Set(assignments)];
    let hex = pairs.constant().and_then(|pairs| look_up(pairs, "color.rgb"));
    changes.extend(hex.map(|hex| Operator::Paint(Paint::Hex(Expr::Const(hex.clone())))));
    Step::Several(changes)
}

fn color(given: &mut Arguments) -> Step {
    let [hex] = given.rest() else {
        let channels = std::array::from_fn(|_| given.optional_float());
        return Step::Change(Operator::Paint(Paint::Channels(channels)));
    };
    let text = given.of(Type::Text);
    if let Expr::Const(Value::Text(text)) = &text
        && !HexColor::parse(text).is_valid()
    {
        let error = Diagnostic::error(format!("{text:?} is no colour")).at(hex.span);
        given.compiler.report(error.hint("write it as \"#rrggbb\", or \"#rrggbboo\" with opacity"));
    }
    Step::Change(Operator::Paint(Paint::Hex(text)))
}
