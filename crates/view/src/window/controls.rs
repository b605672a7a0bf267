//! The controls that a grammar's attrs and their annotations ask for.

use graftal_core::graph::{Annotation, Attr, Graph, Operator, Type, Value};

#[derive(Clone, Debug, PartialEq)]
pub struct Control {
    pub attr: String,
    pub label: String,
    pub description: Option<String>,
    /// Empty outside any.
    pub group: String,
    pub widget: Widget,
    pub unit: &'static str,
    /// On the first initial shape, as `--set` takes it.
    pub value: String,
    /// Whether another initial shape has another value.
    pub varies: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Widget {
    /// A step of 0 is none. A number that is typed may lie outside, unless it is restricted.
    Slider {
        range: [f64; 2],
        step: f64,
        is_restricted: bool,
    },
    Menu {
        choices: Vec<String>,
        is_restricted: bool,
    },
    Number,
    /// A whole number from 0 up.
    Count,
    Color,
    Checkbox,
    Text,
}

impl Control {
    /// In the order of `@Group` and `@Order`, else in that of the text. `values` has an entry for each
    /// attr, unless they could not be evaluated.
    pub fn list(graph: &Graph, values: &[(Value, bool)]) -> Vec<Self> {
        let is_l_system = graph.has(|operator| matches!(operator, Operator::Strings(_)));
        let mut attrs: Vec<_> = graph.attrs().iter().enumerate().collect();
        if !is_l_system {
            attrs.sort_by_key(|(_, attr)| attr.span.map(|span| (span.file, span.start)));
        }
        let value_of = |name: &str| {
            let index = graph.attrs().iter().position(|attr| attr.name == name)?;
            values.get(index).map(|(value, _)| value)
        };
        // Each group's name and its place among the groups. One lasts until the next is named.
        let mut groups = vec![(String::new(), f64::MIN)];
        let mut group = 0;
        let mut controls = Vec::new();
        for (index, attr) in attrs {
            if let Some(note) = annotation(attr, "Group") {
                let names: Vec<_> = texts(note).collect();
                let name = names.join(" / ");
                group = groups.iter().position(|known| known.0 == name).unwrap_or_else(|| {
                    groups.push((name, f64::MAX));
                    groups.len() - 1
                });
                let order = note.arguments.iter().find_map(|(_, value)| number(value));
                groups[group].1 = order.unwrap_or(groups[group].1);
            }
            if !attr.settable || annotation(attr, "Hidden").is_some() {
                continue;
            }
            let text = |name| annotation(attr, name).and_then(|note| texts(note).next());
            let (value, varies) = values.get(index).cloned().unwrap_or((attr.ty.zero(), false));
            let is_angle = is_l_system && attr.name == "angle";
            let control = Self {
                attr: attr.name.clone(),
                label: text("DisplayName").unwrap_or_else(|| attr.name.clone()),
                description: text("Description"),
                group: groups[group].0.clone(),
                widget: match () {
                    () if is_angle => open_slider(180.0),
                    () if is_l_system && attr.name == "steps" => Widget::Count,
                    () => widget(attr, value_of),
                },
                unit: match () {
                    () if is_angle || annotation(attr, "Angle").is_some() => "°",
                    () if annotation(attr, "Distance").is_some() => " m",
                    () => "",
                },
                value: value.to_string(),
                varies,
            };
            let order =
                annotation(attr, "Order").and_then(|note| number(&note.arguments.first()?.1));
            controls.push((group, order.unwrap_or(f64::MAX), control));
        }
        controls.sort_by(|a, b| {
            groups[a.0].1.total_cmp(&groups[b.0].1).then(a.0.cmp(&b.0)).then(a.1.total_cmp(&b.1))
        });
        controls.into_iter().map(|(.., control)| control).collect()
    }
}

fn widget<'a>(attr: &Attr, value_of: impl Fn(&str) -> Option<&'a Value>) -> Widget {
    let has = |name| annotation(attr, name).is_some();
    let listed = ["Enum", "Range"].into_iter().find_map(|name| annotation(attr, name));
    let is_restricted =
        listed.and_then(|note| named(note, "restricted")) != Some(&Value::Bool(false));
    match (attr.ty, listed) {
        (Type::Bool, _) => return Widget::Checkbox,
        (Type::Text, _) if has("Color") => return Widget::Color,
        (Type::Float, Some(note)) if note.name == "Range" && unnamed(note).count() <= 2 => {
            let end = |name, place| number(named(note, name).or(unnamed(note).nth(place))?);
            if let (Some(min), Some(max)) = (end("min", 0), end("max", 1))
                && min < max
            {
                let step = named(note, "stepsize").and_then(number).unwrap_or(0.0).max(0.0);
                return Widget::Slider { range: [min, max], step, is_restricted };
            }
        }
        // Older rule files list their choices with `@Range`.
        (Type::Float | Type::Text, Some(note)) => {
            let from_attr = named(note, "valuesAttr").and_then(|name| value_of(&name.to_string()));
            let choices: Vec<_> = match from_attr {
                Some(Value::Array(array)) => array.items.iter().map(Value::to_string).collect(),
                _ => unnamed(note).chain(from_attr).map(Value::to_string).collect(),
            };
            if !choices.is_empty() {
                return Widget::Menu { choices, is_restricted };
            }
        }
        _ => {}
    }
    match attr.ty {
        Type::Float if has("Angle") => open_slider(360.0),
        Type::Float if has("Percent") => open_slider(1.0),
        Type::Float => Widget::Number,
        _ => Widget::Text,
    }
}

fn open_slider(max: f64) -> Widget {
    Widget::Slider { range: [0.0, max], step: 0.0, is_restricted: false }
}

fn annotation<'a>(attr: &'a Attr, name: &str) -> Option<&'a Annotation> {
    attr.annotations.iter().find(|note| note.name == name)
}

fn named<'a>(note: &'a Annotation, name: &str) -> Option<&'a Value> {
    note.arguments.iter().find(|(key, _)| key.as_deref() == Some(name)).map(|(_, value)| value)
}

fn unnamed(note: &Annotation) -> impl Iterator<Item = &Value> {
    note.arguments.iter().filter(|(key, _)| key.is_none()).map(|(_, value)| value)
}

fn texts(note: &Annotation) -> impl Iterator<Item = String> {
    unnamed(note).filter(|value| value.ty() == Type::Text).map(Value::to_string)
}

/// Through its digits, so that 2.8 stays 2.8.
fn number(value: &Value) -> Option<f64> {
    let number: f64 = (value.ty() == Type::Float).then(|| value.to_string())?.parse().ok()?;
    number.is_finite().then_some(number)
}
