//! The initial shapes that a file lists, so that its geometry can be traced to them.

use graftal_core::input::{InitialShape, Property};
use serde_json::{Value, json};

/// Lots of a grid have nothing to tell.
pub fn has_details(shape: &InitialShape) -> bool {
    shape.variant.is_some() || !shape.feature.is_empty()
}

pub fn to_json(shape: &InitialShape) -> Value {
    let property = |(name, property): (&str, Property)| {
        let value = match property {
            Property::Number(number) => json!(number),
            Property::Bool(truth) => json!(truth),
            Property::Text(text) => json!(text),
        };
        (name.to_owned(), value)
    };
    let mut object = json!({ "id": shape.feature.id(), "properties": shape.feature.properties().map(property).collect::<Value>() });
    if let Some(variant) = shape.variant {
        object["variant"] = variant.index.into();
    }
    object
}
