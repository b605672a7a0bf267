//! A list of rings in one flat array.

use std::ops::{Index, IndexMut, Range};

use graftal_core::pooled::{Poolable, Pooled};

/// Closed loops of vertex numbers or of points. Items are added to an open ring, until that is closed.
#[derive(Clone, Debug, PartialEq)]
pub struct Rings<T: Poolable = u32> {
    items: Pooled<T>,
    ends: Pooled<u32>,
}

impl<T: Poolable> Default for Rings<T> {
    fn default() -> Self {
        Self { items: Pooled::new(), ends: Pooled::new() }
    }
}

impl<T: Poolable> Rings<T> {
    pub fn with_capacity(items: usize) -> Self {
        Self { items: Pooled::with_capacity(items), ends: Pooled::with_capacity(1) }
    }

    /// Sorts items into `count` lists by the numbers that they come with, and keeps their order in each.
    pub fn grouped(count: usize, items: impl Iterator<Item = (u32, T)> + Clone) -> Self {
        // A counting sort. Each list's end starts at its start, and moves on as the list is filled.
        let mut ends = Pooled::filled(0, count);
        let mut grouped: Pooled<T> = items.clone().map(|(_, item)| item).collect();
        items.clone().for_each(|(list, _)| ends[list as usize] += 1);
        ends.iter_mut().fold(0, |start, end| start + std::mem::replace(end, start));
        for (list, item) in items {
            grouped[ends[list as usize] as usize] = item;
            ends[list as usize] += 1;
        }
        Self { items: grouped, ends }
    }

    pub fn len(&self) -> usize {
        self.ends.len()
    }

    pub fn is_empty(&self) -> bool {
        self.ends.is_empty()
    }

    pub fn clear(&mut self) {
        self.items.clear();
        self.ends.clear();
    }

    /// Those of all rings, end to end.
    pub fn items(&self) -> &[T] {
        &self.items
    }

    /// Where each ring but the first starts among the items.
    pub fn later_starts(&self) -> &[u32] {
        self.ends.split_last().map_or(&[], |(_, starts)| starts)
    }

    #[inline]
    pub fn iter(&self) -> impl ExactSizeIterator<Item = &[T]> + Clone {
        (0..self.len()).map(|ring| &self[ring])
    }

    #[inline]
    pub fn push(&mut self, ring: &[T]) {
        self.items.extend_from_slice(ring);
        self.close();
    }

    /// Adds to the open ring.
    #[inline]
    pub fn push_item(&mut self, item: T) {
        self.items.push(item);
    }

    #[inline]
    pub fn close(&mut self) {
        self.ends.push(self.items.len() as u32);
    }

    #[inline]
    fn range(&self, ring: usize) -> Range<usize> {
        ring.checked_sub(1).map_or(0, |before| self.ends[before] as usize)..self.ends[ring] as usize
    }
}

impl<T: Poolable> Index<usize> for Rings<T> {
    type Output = [T];

    #[inline]
    fn index(&self, ring: usize) -> &[T] {
        &self.items[self.range(ring)]
    }
}

impl<T: Poolable> IndexMut<usize> for Rings<T> {
    #[inline]
    fn index_mut(&mut self, ring: usize) -> &mut [T] {
        let range = self.range(ring);
        &mut self.items[range]
    }
}

impl<'a, T: Poolable> FromIterator<&'a [T]> for Rings<T> {
    fn from_iter<I: IntoIterator<Item = &'a [T]>>(rings: I) -> Self {
        let mut all = Self::default();
        rings.into_iter().for_each(|ring| all.push(ring));
        all
    }
}
