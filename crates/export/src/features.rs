//! The initial shapes that a file lists, so that its geometry can be traced to them.

use std::io;

use graftal_core::input::{Feature, Membership, Property};
use rayon::prelude::*;

use crate::numbers::Text;

/// The items that are worth a task.
const ITEMS_PER_TASK: usize = 2048;

/// What a file tells of an initial shape.
pub struct Listed {
    /// Its place in the input.
    pub index: usize,
    pub feature: Feature,
    pub variant: Option<Membership>,
}

/// The initial shapes of a whole scene, in the order that its chunks have.
pub trait Listing: Sync {
    fn count(&self) -> usize;

    /// The rank of its first shape in the scene that its chunks come from. A file counts from 0 all the same.
    fn first_rank(&self) -> u32 {
        0
    }

    /// Whether any has an id, a property or a variant. Lots of a grid have nothing to tell.
    fn has_details(&self) -> bool;

    fn at_rank(&self, rank: usize) -> Listed;
}

/// Prints the items from 0 to `count` on all threads, and passes the texts to `write` in their order.
pub fn print_in_order(
    count: usize,
    print: impl Fn(&mut Text, usize) + Sync,
    mut write: impl FnMut(&[u8]) -> io::Result<()>,
) -> io::Result<()> {
    let print_task = |(text, task): (&mut Text, usize)| {
        text.0.clear();
        let items = task * ITEMS_PER_TASK..count.min((task + 1) * ITEMS_PER_TASK);
        items.for_each(|item| print(text, item));
    };
    let tasks = count.div_ceil(ITEMS_PER_TASK);
    if tasks <= 1 {
        // So little is done before a thread pool has started.
        let mut text = Text::default();
        print_task((&mut text, 0));
        return write(&text.0);
    }
    let mut texts = vec![Text::default(); 8 * rayon::current_num_threads()];
    for first in (0..tasks).step_by(texts.len()) {
        let round = texts.len().min(tasks - first);
        texts[..round].par_iter_mut().zip(first..first + round).for_each(print_task);
        texts[..round].iter().try_for_each(|text| write(&text.0))?;
    }
    Ok(())
}

/// An object with the id, the properties and the variant.
pub fn print_json(text: &mut Text, Listed { feature, variant, .. }: &Listed) {
    text.word(r#"{"id":"#);
    text.json(&feature.id());
    text.word(r#","properties":{"#);
    for (place, (name, property)) in feature.properties().enumerate() {
        text.word(if place == 0 { "" } else { "," });
        text.json(name);
        text.word(":");
        match property {
            Property::Number(number) => text.json(&number),
            Property::Bool(truth) => text.json(&truth),
            Property::Text(value) => text.json(value),
        }
    }
    text.word("}");
    if let Some(variant) = variant {
        text.index(r#","variant":"#, variant.index.into());
    }
    text.word("}");
}
