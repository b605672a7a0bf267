//! Values for a grammar's attrs, from the user and from the properties of features.

use graftal_core::diagnostic::Diagnostic;
use graftal_core::graph::{Attr, AttrId, Type, Value};
use graftal_core::input::{InitialShape, Override, Property};
use rustc_hash::FxHashSet;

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

/// A variant's value beats all. A set value beats a property, and a mapped property replaces the one of the attr's own name.
/// A property that cannot be read leaves the default, and adds a warning.
pub fn overrides(
    attrs: &[Attr],
    footprints: &Footprints,
    attr_settings: &AttrSettings,
    warnings: &mut Vec<Diagnostic>,
) -> Result<Vec<(AttrId, Override)>, Diagnostic> {
    for (name, _) in attr_settings
        .set
        .iter()
        .chain(&attr_settings.map)
        .chain(footprints.variants.iter().flat_map(|variant| &variant.set))
    {
        check_settable(attrs, name)?;
    }
    let properties = footprints.shapes.iter().flat_map(|shape| shape.properties.iter());
    let names: FxHashSet<&str> = properties.map(|(name, _)| name.as_str()).collect();
    let mut overrides = Vec::new();
    for (index, attr) in attrs.iter().enumerate().filter(|(_, attr)| attr.settable) {
        let values = match setting_for(attr, &attr_settings.set) {
            Some(text) => Some(Override::All(typed_value(attr, text)?)),
            None => {
                let mapped = setting_for(attr, &attr_settings.map);
                let name = mapped.unwrap_or(&attr.name);
                let is_known = names.iter().any(|known| *known == name || is_alike(known, name));
                warnings.extend(
                    mapped.filter(|_| !is_known).map(|_| nothing_to_map(attr, name, &names)),
                );
                is_known.then(|| from_properties(attr, name, footprints, warnings))
            }
        };
        overrides.extend(values.map(|values| (AttrId::new(index), values)));
        overrides
            .extend(from_variants(attr, footprints)?.map(|values| (AttrId::new(index), values)));
    }
    Ok(overrides)
}

fn from_variants(attr: &Attr, footprints: &Footprints) -> Result<Option<Override>, Diagnostic> {
    let own = |variant: &Variant| {
        setting_for(attr, &variant.set).map(|text| typed_value(attr, text)).transpose()
    };
    let values: Vec<Option<Value>> =
        footprints.variants.iter().map(own).collect::<Result<_, _>>()?;
    let of_shape = |shape: &InitialShape| values[shape.variant?.index as usize].clone();
    Ok(values
        .iter()
        .any(Option::is_some)
        .then(|| Override::PerShape(footprints.shapes.iter().map(of_shape).collect())))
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
    convert(&Property::Text(text.into()), attr.ty).map_err(|cause| {
        Diagnostic::error(format!("cannot set `{}`: {text:?} {cause}", attr.name))
            .at(attr.span)
            .hint(format!("this attr is a {}", attr.ty))
    })
}

fn from_properties(
    attr: &Attr,
    name: &str,
    footprints: &Footprints,
    warnings: &mut Vec<Diagnostic>,
) -> Override {
    let value = |(index, shape)| {
        let (name, property) = find(shape, name)?;
        if attr.ty != Type::Text
            && matches!(property, Property::Text(text) if text.trim().is_empty())
        {
            return None;
        }
        let warn = |cause| {
            let feature = footprints.describe(index);
            let text = to_text(property);
            let warning = Diagnostic::warning(format!("{feature}: `{name}` = {text:?} {cause}"))
                .hint(format!("the attr `{}` keeps its default there", attr.name));
            // The parts of a multipolygon would each say the same.
            if warnings.last() != Some(&warning) {
                warnings.push(warning);
            }
        };
        convert(property, attr.ty).map_err(warn).ok()
    };
    Override::PerShape(footprints.shapes.iter().enumerate().map(value).collect())
}

fn nothing_to_map(attr: &Attr, name: &str, names: &FxHashSet<&str>) -> Diagnostic {
    let message =
        format!("no feature has a property `{name}`, so `{}` keeps its default", attr.name);
    Diagnostic::warning(message).hint(match nearest(name, names.iter().copied()) {
        Some(known) => format!("the nearest is `{known}`"),
        None => "these initial shapes have no properties".into(),
    })
}

/// The property of this name, else one such as `building:levels` for `building_levels`.
fn find<'a>(shape: &'a InitialShape, name: &str) -> Option<&'a (String, Property)> {
    let exact = shape.properties.iter().find(|(known, _)| known == name);
    exact.or_else(|| shape.properties.iter().find(|(known, _)| is_alike(known, name)))
}

fn is_alike(property: &str, name: &str) -> bool {
    property.trim().chars().map(|c| if c.is_alphanumeric() { c } else { '_' }).eq(name.chars())
}

fn to_text(property: &Property) -> String {
    match property {
        Property::Number(number) => number.to_string(),
        Property::Bool(truth) => truth.to_string(),
        Property::Text(text) => text.clone(),
    }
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
        let text = serde_json::from_str(text).unwrap_or_else(|_| text.trim().to_owned());
        convert(&Property::Text(text), ty.item()).map_err(|_| "has an item of another type")
    };
    let row = |row| split_outside_quotes(row, ',').map(item).collect::<Result<Vec<_>, _>>();
    let rows = split_outside_quotes(list, ';').map(row).collect::<Result<Vec<_>, _>>()?;
    if rows.iter().any(|row| row.len() != rows[0].len()) {
        return Err("has rows of different lengths");
    }
    Ok(Value::array(ty, rows.concat(), rows[0].len()))
}

fn convert(property: &Property, ty: Type) -> Result<Value, &'static str> {
    let float = |number: f64| match number as f32 {
        number if number.is_finite() => Ok(number.into()),
        _ => Err("is too large"),
    };
    match (ty, property) {
        (Type::Float, Property::Number(number)) => float(*number),
        (Type::Float, _) => float(quantity::number(&to_text(property))?),
        (Type::Bool, _) => quantity::truth(&to_text(property)).map(Value::from),
        (Type::Text, _) => Ok(to_text(property).as_str().into()),
        _ => array(&to_text(property), ty),
    }
}
