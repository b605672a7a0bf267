//! Vectors whose memory comes from an arena of the thread, and returns to it.
//!
//! A worker makes and drops millions of small meshes, and as many lists while it cuts them. Each thread
//! keeps the buffers of those it has dropped, so after its first few shapes it seldom calls the allocator.
//! Buffers are kept by capacity, in powers of two: a small mesh that lives long never holds a large one.

use std::cell::RefCell;
use std::fmt;
use std::mem::take;
use std::ops::{Deref, DerefMut};

use glam::{DVec2, DVec3, I64Vec3};

/// Capacities are 2 to the power of a class, from the first to the last. Larger buffers are not kept.
const FIRST_CLASS: u32 = 3;
const LAST_CLASS: u32 = 14;

/// The most that a thread keeps for one type of item.
const MAX_SPARE_BYTES: usize = 4 << 20;

/// A thread's spare buffers for one type of item.
pub struct Pool<T> {
    by_class: [Vec<Vec<T>>; LAST_CLASS as usize + 1],
    bytes: usize,
}

impl<T> Pool<T> {
    pub const EMPTY: Self = Self { by_class: [const { Vec::new() }; _], bytes: 0 };
}

/// A type of item that has a pool on each thread. [`poolable!`](crate::poolable) implements it.
pub trait Poolable: Copy + 'static {
    /// `None` while the thread is ending.
    fn with_pool<R>(work: impl FnOnce(&RefCell<Pool<Self>>) -> R) -> Option<R>;
}

/// Gives each of these types a pool, so that a [`Pooled`] can hold it.
#[macro_export]
macro_rules! poolable {
    ($($item:ty),*) => {$(
        impl $crate::pooled::Poolable for $item {
            #[inline]
            fn with_pool<R>(
                work: impl FnOnce(&::std::cell::RefCell<$crate::pooled::Pool<Self>>) -> R,
            ) -> Option<R> {
                thread_local! {
                    static POOL: ::std::cell::RefCell<$crate::pooled::Pool<$item>> =
                        const { ::std::cell::RefCell::new($crate::pooled::Pool::EMPTY) };
                }
                POOL.try_with(work).ok()
            }
        }
    )*};
}

poolable!(bool, u8, u32, f64, (u32, u32), DVec2, DVec3, I64Vec3);

/// A `Vec` that grows through the thread's pool. The methods that it only inherits, such as `insert`,
/// work too, but grow through the allocator.
#[derive(PartialEq)]
pub struct Pooled<T: Poolable>(Vec<T>);

impl<T: Poolable> Pooled<T> {
    pub const fn new() -> Self {
        Self(Vec::new())
    }

    #[inline]
    pub fn with_capacity(capacity: usize) -> Self {
        if capacity == 0 || capacity > 1 << LAST_CLASS {
            return Self(Vec::with_capacity(capacity));
        }
        let class = (usize::BITS - (capacity - 1).leading_zeros()).max(FIRST_CLASS);
        let spare = T::with_pool(|pool| {
            let mut pool = pool.borrow_mut();
            let buffer = pool.by_class[class as usize].pop()?;
            pool.bytes -= buffer.capacity() * size_of::<T>();
            Some(buffer)
        });
        Self(spare.flatten().unwrap_or_else(|| Vec::with_capacity(1 << class)))
    }

    #[inline]
    pub fn filled(item: T, count: usize) -> Self {
        let mut filled = Self::with_capacity(count);
        filled.0.resize(count, item);
        filled
    }

    #[inline]
    pub fn reserve(&mut self, more: usize) {
        if more > self.0.capacity() - self.0.len() {
            self.grow(more);
        }
    }

    #[inline(never)]
    fn grow(&mut self, more: usize) {
        let needed = self.0.len().saturating_add(more).max(2 * self.0.capacity());
        let mut larger = Self::with_capacity(needed);
        if !self.0.is_empty() {
            larger.0.extend_from_slice(&self.0);
        }
        *self = larger;
    }

    #[inline]
    pub fn push(&mut self, item: T) {
        self.reserve(1);
        self.0.push(item);
    }

    #[inline]
    pub fn extend_from_slice(&mut self, items: &[T]) {
        self.reserve(items.len());
        self.0.extend_from_slice(items);
    }
}

impl<T: Poolable> Drop for Pooled<T> {
    #[inline]
    fn drop(&mut self) {
        if self.0.capacity() >= 1 << FIRST_CLASS {
            give_back(take(&mut self.0));
        }
    }
}

fn give_back<T: Poolable>(mut buffer: Vec<T>) {
    let class = buffer.capacity().ilog2();
    let bytes = buffer.capacity() * size_of::<T>();
    buffer.clear();
    T::with_pool(|pool| {
        let mut pool = pool.borrow_mut();
        if class <= LAST_CLASS && pool.bytes + bytes <= MAX_SPARE_BYTES {
            pool.bytes += bytes;
            pool.by_class[class as usize].push(buffer);
        }
    });
}

impl<T: Poolable> Deref for Pooled<T> {
    type Target = Vec<T>;

    #[inline]
    fn deref(&self) -> &Vec<T> {
        &self.0
    }
}

impl<T: Poolable> DerefMut for Pooled<T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut Vec<T> {
        &mut self.0
    }
}

impl<T: Poolable> Default for Pooled<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T: Poolable> Clone for Pooled<T> {
    #[inline]
    fn clone(&self) -> Self {
        if self.is_empty() { Self::new() } else { self[..].into() }
    }
}

impl<T: Poolable + fmt::Debug> fmt::Debug for Pooled<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl<T: Poolable> From<&[T]> for Pooled<T> {
    #[inline]
    fn from(items: &[T]) -> Self {
        let mut copy = Self::with_capacity(items.len());
        copy.0.extend_from_slice(items);
        copy
    }
}

impl<T: Poolable, const N: usize> From<[T; N]> for Pooled<T> {
    fn from(items: [T; N]) -> Self {
        items[..].into()
    }
}

impl<T: Poolable> From<Vec<T>> for Pooled<T> {
    fn from(items: Vec<T>) -> Self {
        Self(items)
    }
}

impl<T: Poolable> Extend<T> for Pooled<T> {
    #[inline]
    fn extend<I: IntoIterator<Item = T>>(&mut self, items: I) {
        let items = items.into_iter();
        let (least, most) = items.size_hint();
        self.reserve(least);
        if most == Some(least) {
            self.0.extend(items);
        } else {
            items.for_each(|item| self.push(item));
        }
    }
}

impl<T: Poolable> FromIterator<T> for Pooled<T> {
    #[inline]
    fn from_iter<I: IntoIterator<Item = T>>(items: I) -> Self {
        let items = items.into_iter();
        let mut all = Self::with_capacity(items.size_hint().0);
        all.extend(items);
        all
    }
}

impl<'a, T: Poolable> IntoIterator for &'a Pooled<T> {
    type Item = &'a T;
    type IntoIter = std::slice::Iter<'a, T>;

    fn into_iter(self) -> Self::IntoIter {
        self.0.iter()
    }
}

impl<'a, T: Poolable> IntoIterator for &'a mut Pooled<T> {
    type Item = &'a mut T;
    type IntoIter = std::slice::IterMut<'a, T>;

    fn into_iter(self) -> Self::IntoIter {
        self.0.iter_mut()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_dropped_buffer_is_used_again_only_for_its_own_size() {
        let first: Pooled<u32> = (0..100).collect();
        let address = first.as_ptr();
        drop(first);
        let small = Pooled::<u32>::with_capacity(5);
        assert_eq!(small.capacity(), 8);
        let again = Pooled::<u32>::with_capacity(70);
        assert_eq!((again.as_ptr(), again.len()), (address, 0));
    }

    #[test]
    fn a_thread_keeps_a_bounded_amount() {
        drop(Vec::from_iter((0..4000).map(|_| Pooled::<f64>::with_capacity(1000))));
        let kept = f64::with_pool(|pool| {
            pool.borrow().by_class.iter().flatten().map(|buffer| 8 * buffer.capacity()).sum()
        });
        assert_eq!(kept, Some(MAX_SPARE_BYTES));
    }

    #[test]
    fn growing_keeps_the_items() {
        let odd: Pooled<u32> = (0..100_000).filter(|number| number % 2 == 1).collect();
        assert!(odd.iter().copied().eq((1..100_000).step_by(2)));
    }
}
