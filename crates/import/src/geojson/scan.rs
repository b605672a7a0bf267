//! Reads a well-formed feature with polygons straight into a block's columns.

use std::borrow::Cow;

use glam::dvec2;
use serde_json::Value;

use super::cursor::{Cursor, EXACT_DIGITS};
use super::syntax::{self, Scalar};
use crate::footprints::PolygonBlockBuilder;

/// Keeps its buffer from one feature of a text to the next.
#[derive(Default)]
pub struct FeatureScanner<'a> {
    properties: Vec<(Cow<'a, str>, Scalar<'a>)>,
}

impl<'a> FeatureScanner<'a> {
    /// Adds the feature that `text` starts with, and gives its length. If that is anything but a plain
    /// Feature with a Polygon or a MultiPolygon, it adds nothing and gives `None`.
    pub fn scan(&mut self, text: &'a str, block: &mut PolygonBlockBuilder) -> Option<usize> {
        let mut cursor = Cursor::new(text);
        if self.feature(&mut cursor, block).is_none() {
            block.discard_feature();
            return None;
        }
        Some(cursor.offset)
    }

    fn feature(&mut self, cursor: &mut Cursor<'a>, block: &mut PolygonBlockBuilder) -> Option<()> {
        let mut id = None;
        let [mut has_type, mut has_id, mut has_properties, mut has_geometry] = [false; 4];
        self.properties.clear();
        cursor.object(|value, name| match &*name {
            "type" => {
                once(&mut has_type)?;
                value.take_word("\"Feature\"").then_some(())
            }
            "id" => {
                once(&mut has_id)?;
                id = feature_id(value)?;
                Some(())
            }
            "properties" => {
                once(&mut has_properties)?;
                self.properties(value)
            }
            "geometry" => {
                once(&mut has_geometry)?;
                geometry(value, block)
            }
            // These mean something to the general way.
            "geometries" | "coordinates" | "features" | "crs" => None,
            _ => value.skip_value().map(drop),
        })?;
        (has_type && has_geometry).then_some(())?;
        let properties = self.properties.iter();
        let properties = properties.filter_map(|(name, value)| Some((&**name, value.property()?)));
        block.end_feature(id.as_deref(), properties);
        Some(())
    }

    fn properties(&mut self, cursor: &mut Cursor<'a>) -> Option<()> {
        if cursor.take_word("null") {
            return Some(());
        }
        cursor.object(|value, name| {
            self.properties.push((name, scalar(value)?));
            Some(())
        })?;
        // Names mostly differ in their first byte, which is quicker to compare.
        self.properties.sort_unstable_by(|(a, _), (b, _)| {
            a.bytes().next().cmp(&b.bytes().next()).then_with(|| a.cmp(b))
        });
        self.properties.windows(2).all(|pair| pair[0].0 != pair[1].0).then_some(())
    }
}

/// Notes that a member has been seen; `None` the second time.
fn once(is_seen: &mut bool) -> Option<()> {
    (!std::mem::replace(is_seen, true)).then_some(())
}

/// The inner `None` stands for a value that is no id, such as `null`.
fn feature_id<'a>(cursor: &mut Cursor<'a>) -> Option<Option<Cow<'a, str>>> {
    if cursor.peek() == b'"' {
        return cursor.string().map(Some);
    }
    let text = cursor.skip_value()?;
    // A whole number that fits 64 bits prints as it was written.
    if text.len() <= 19 && text.bytes().all(|byte| byte.is_ascii_digit()) {
        return Some(Some(text.into()));
    }
    Some(syntax::id_text(serde_json::from_str(text).ok()?).map(Cow::Owned))
}

fn scalar<'a>(cursor: &mut Cursor<'a>) -> Option<Scalar<'a>> {
    let in_general = |text: &str| serde_json::from_str::<Value>(text).ok().map(Scalar::from);
    match cursor.peek() {
        b'"' => cursor.string().map(Scalar::Text),
        b't' => cursor.take_word("true").then_some(Scalar::Bool(true)),
        b'f' => cursor.take_word("false").then_some(Scalar::Bool(false)),
        b'n' => cursor.take_word("null").then_some(Scalar::Null),
        b'{' | b'[' => in_general(cursor.skip_value()?),
        _ => {
            let start = cursor.offset;
            let number = cursor.number()?;
            // A large whole number may be a key, which is kept as text.
            match number.abs() < 10f64.powi(EXACT_DIGITS as i32) {
                true => Some(Scalar::Number(number)),
                false => in_general(cursor.since(start)),
            }
        }
    }
}

fn geometry(cursor: &mut Cursor, block: &mut PolygonBlockBuilder) -> Option<()> {
    // The type may come after the coordinates. So these are read by how deep they nest, and the
    // two are compared at the end.
    let mut is_named_multi = None;
    let mut is_nested_as_multi = None;
    cursor.object(|value, name| match &*name {
        "type" if is_named_multi.is_none() => {
            let is_multi = !value.take_word("\"Polygon\"");
            is_named_multi = Some(is_multi);
            (!is_multi || value.take_word("\"MultiPolygon\"")).then_some(())
        }
        "coordinates" if is_nested_as_multi.is_none() => {
            let mut ahead = *value;
            let is_multi = (0..4).all(|_| ahead.take(b'['));
            is_nested_as_multi = Some(is_multi);
            if is_multi { value.array(|part| polygon(part, block)) } else { polygon(value, block) }
        }
        "type" | "coordinates" | "id" | "properties" | "geometry" | "geometries" => None,
        _ => value.skip_value().map(drop),
    })?;
    (is_named_multi? == is_nested_as_multi?).then_some(())
}

fn polygon(outer: &mut Cursor, block: &mut PolygonBlockBuilder) -> Option<()> {
    // Most of a file's bytes pass through here. A copy of the cursor can stay in registers.
    let mut cursor = *outer;
    cursor.array(|ring| {
        ring.array(|position| {
            position.expect(b'[')?;
            let x = position.number()?;
            position.expect(b',')?;
            let y = position.number()?;
            while !position.take(b']') {
                position.expect(b',')?;
                position.number()?;
            }
            block.add_point(dvec2(x, y));
            Some(())
        })?;
        block.end_ring();
        Some(())
    })?;
    block.end_polygon();
    *outer = cursor;
    Some(())
}
