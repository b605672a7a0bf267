//! Values for a grammar's attrs, from the user and from the properties of features.

use std::collections::BTreeSet;

use graftal_core::diagnostic::Diagnostic;
use graftal_core::graph::{Attr, AttrId, Type, Value};
use graftal_core::input::{Override, Property};
use rayon::prelude::*;

use crate::footprints::SHAPES_PER_TASK;
use crate::text::split_outside_quotes;
use crate::{Footprints, Variant, quantity};

/// What the user asked for, by the attr's name. Of two entries for one attr the later wins.
#[derive(Clone, Debug, Default)]
pub struct AttrSettings {
    /// Values, as typed.
    pub set: Vec<(String, String)>,
    /// The names of properties.
    pub map: Vec<(String, String)>,
}

/// Where each attr that does not keep its default gets its value.
///
/// A variant's value beats all. A set value beats a property, and a mapped property replaces the one of the attr's own name.
#[derive(Clone, Debug, Default)]
pub struct Bindings(Vec<(AttrId, Binding)>);

#[derive(Clone, Debug)]
enum Binding {
    Set(Value),
    Property(PropertyBinding),
    /// A value, or none, for each variant.
    Variants(Vec<Option<Value>>),
}

impl Bindings {
    /// Checks the settings, and every property that feeds an attr. One that cannot be read leaves the
    /// default, and adds a warning.
    pub fn new(
        attrs: &[Attr],
        footprints: &Footprints,
        settings: &AttrSettings,
        warnings: &mut Vec<Diagnostic>,
    ) -> Result<Self, Diagnostic> {
        let variants = footprints.variants();
        let of_variants = variants.iter().flat_map(|variant| &variant.set);
        for (name, _) in settings.set.iter().chain(&settings.map).chain(of_variants) {
            check_settable(attrs, name)?;
        }
        let names = footprints.property_names();
        let mut bindings = Vec::new();
        for (index, attr) in attrs.iter().enumerate().filter(|(_, attr)| attr.settable) {
            let mut bind = |binding| bindings.push((AttrId::new(index), binding));
            let mapped = setting_for(attr, &settings.map);
            if let Some(text) = setting_for(attr, &settings.set) {
                bind(Binding::Set(typed_value(attr, text)?));
            } else if let Some(binding) =
                PropertyBinding::new(mapped.unwrap_or(&attr.name), attr.ty, &names)
            {
                binding.check(attr, footprints, warnings);
                bind(Binding::Property(binding));
            } else if let Some(name) = mapped {
                warnings.push(nothing_to_map(attr, name, &names));
            }
            let own = |variant: &Variant| {
                setting_for(attr, &variant.set).map(|text| typed_value(attr, text)).transpose()
            };
            let values: Vec<Option<Value>> = variants.iter().map(own).collect::<Result<_, _>>()?;
            if values.iter().any(Option::is_some) {
                bind(Binding::Variants(values));
            }
        }
        Ok(Self(bindings))
    }

    /// The overrides for the shapes at `indices`, of the footprints that these bindings were made for.
    pub fn overrides(&self, footprints: &Footprints, indices: &[usize]) -> Vec<(AttrId, Override)> {
        let per_shape = |value: &dyn Fn(usize) -> Option<Value>| {
            Override::PerShape(indices.iter().map(|&index| value(index)).collect())
        };
        let values = |binding: &Binding| match binding {
            Binding::Set(value) => Override::All(value.clone()),
            Binding::Property(binding) => {
                per_shape(&|index| convert(binding.find(footprints, index)?.1, binding.ty).ok())
            }
            Binding::Variants(values) => {
                per_shape(&|index| values[footprints.variant(index)?.index as usize].clone())
            }
        };
        self.0.iter().map(|(attr, binding)| (*attr, values(binding))).collect()
    }
}

#[derive(Clone, Debug)]
struct PropertyBinding {
    /// The first of these that a feature has feeds the attr.
    names: Vec<String>,
    ty: Type,
}

impl PropertyBinding {
    /// To the property of this name, else to one such as `building:levels` for `building_levels`.
    fn new(name: &str, ty: Type, known: &BTreeSet<&str>) -> Option<Self> {
        let alike = known.iter().filter(|known| **known != name && is_alike(known, name));
        let names =
            Vec::from_iter(known.get(name).into_iter().chain(alike).map(|&name| name.into()));
        (!names.is_empty()).then_some(Self { names, ty })
    }

    /// The name and the value. Blank text counts only for an attr that is a text.
    fn find<'a>(
        &'a self,
        footprints: &'a Footprints,
        index: usize,
    ) -> Option<(&'a str, Property<'a>)> {
        let mut names = self.names.iter();
        let (name, property) =
            names.find_map(|name| Some((name, footprints.property(index, name)?)))?;
        let is_blank = matches!(property, Property::Text(text) if text.trim().is_empty());
        (self.ty == Type::Text || !is_blank).then_some((name, property))
    }

    fn check(&self, attr: &Attr, footprints: &Footprints, warnings: &mut Vec<Diagnostic>) {
        if self.ty == Type::Text {
            return;
        }
        let warning = |index: usize| {
            let (name, property) = self.find(footprints, index)?;
            let cause = convert(property, self.ty).err()?;
            let feature = footprints.describe(index);
            let text = property.to_string();
            Some(format!("{feature}: `{name}` = {text:?} {cause}"))
        };
        let indices = (0..footprints.len()).into_par_iter().with_min_len(SHAPES_PER_TASK);
        let mut messages: Vec<String> = indices.filter_map(warning).collect();
        // The parts of a multipolygon would each say the same.
        messages.dedup();
        let hint = format!("the attr `{}` keeps its default there", attr.name);
        warnings
            .extend(messages.into_iter().map(|message| Diagnostic::warning(message).hint(&hint)));
    }
}

fn setting_for<'a>(attr: &Attr, attr_settings: &'a [(String, String)]) -> Option<&'a str> {
    attr_settings.iter().rfind(|(name, _)| *name == attr.name).map(|(_, setting)| setting.as_str())
}

fn check_settable(attrs: &[Attr], name: &str) -> Result<(), Diagnostic> {
    let settable = || attrs.iter().filter(|attr| attr.settable).map(|attr| attr.name.as_str());
    if settable().any(|known| known == name) {
        return Ok(());
    }
    Err(match attrs.iter().find(|attr| attr.name == name) {
        Some(constant) => Diagnostic::error(format!("`{name}` is a const, which cannot be set"))
            .at(constant.span)
            .hint("declare it with `attr`"),
        None => Diagnostic::error(format!("the grammar has no attr `{name}`")).hint(match nearest(
            name,
            settable(),
        ) {
            Some(known) => format!("the nearest is `{known}`"),
            None => format!("declare it: `attr {name} = …`"),
        }),
    })
}

fn nearest<'a>(name: &str, known: impl Iterator<Item = &'a str>) -> Option<&'a str> {
    known.min_by_key(|known| strsim::osa_distance(&name.to_lowercase(), &known.to_lowercase()))
}

fn typed_value(attr: &Attr, text: &str) -> Result<Value, Diagnostic> {
    convert(Property::Text(text), attr.ty).map_err(|cause| {
        Diagnostic::error(format!("cannot set `{}`: {text:?} {cause}", attr.name))
            .at(attr.span)
            .hint(format!("this attr is a {}", attr.ty))
    })
}

fn nothing_to_map(attr: &Attr, name: &str, names: &BTreeSet<&str>) -> Diagnostic {
    let message =
        format!("no feature has a property `{name}`, so `{}` keeps its default", attr.name);
    Diagnostic::warning(message).hint(match nearest(name, names.iter().copied()) {
        Some(known) => format!("the nearest is `{known}`"),
        None => "these initial shapes have no properties".into(),
    })
}

fn is_alike(property: &str, name: &str) -> bool {
    property.trim().chars().map(|c| if c.is_alphanumeric() { c } else { '_' }).eq(name.chars())
}

/// `[1, 2]`, with or without the brackets and a size before them, and with `;` between rows.
fn array(text: &str, ty: Type) -> Result<Value, &'static str> {
    let text = text.trim();
    let sized = text.strip_prefix('(').and_then(|rest| rest.split_once(')'));
    let text = sized.map(|(_, list)| list).filter(|list| list.starts_with('[')).unwrap_or(text);
    let list = text.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')).unwrap_or(text);
    if list.trim().is_empty() {
        return Ok(ty.zero());
    }
    let item = |text: &str| {
        let text: String = serde_json::from_str(text).unwrap_or_else(|_| text.trim().to_owned());
        convert(Property::Text(&text), ty.item()).map_err(|_| "has an item of another type")
    };
    let row = |row| split_outside_quotes(row, ',').map(item).collect::<Result<Vec<_>, _>>();
    let rows = split_outside_quotes(list, ';').map(row).collect::<Result<Vec<_>, _>>()?;
    if rows.iter().any(|row| row.len() != rows[0].len()) {
        return Err("has rows of different lengths");
    }
    Ok(Value::array(ty, rows.concat(), rows[0].len()))
}

fn convert(property: Property, ty: Type) -> Result<Value, &'static str> {
    let float = |number: f64| match number as f32 {
        number if number.is_finite() => Ok(number.into()),
        _ => Err("is too large"),
    };
    let from_text = |text: &str| match ty {
        Type::Float => float(quantity::number(text)?),
        Type::Bool => quantity::truth(text).map(Value::from),
        Type::Text => Ok(text.into()),
        _ => array(text, ty),
    };
    match property {
        Property::Number(number) if ty == Type::Float => float(number),
        Property::Bool(truth) if ty == Type::Bool => Ok(truth.into()),
        Property::Text(text) => from_text(text),
        _ => from_text(&property.to_string()),
    }
}
