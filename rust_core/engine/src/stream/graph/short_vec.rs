//! A vector in two words rather than three, so that an account's two lists share a cache line.

use std::mem::ManuallyDrop;
use std::ops::{Deref, DerefMut};
use std::ptr::NonNull;

/// The raw parts of a `Vec<T>` that holds fewer than 2^32 items.
pub struct ShortVec<T: Copy> {
    start: NonNull<T>,
    len: u32,
    capacity: u32,
}

// SAFETY: it owns its items, as a `Vec` does.
unsafe impl<T: Copy + Send> Send for ShortVec<T> {}
// SAFETY: likewise.
unsafe impl<T: Copy + Sync> Sync for ShortVec<T> {}

impl<T: Copy> ShortVec<T> {
    /// A copy of `items` with room for exactly `capacity`.
    pub fn with_room(items: &[T], capacity: usize) -> Self {
        let mut vec = ManuallyDrop::new(Vec::with_capacity(capacity));
        vec.extend_from_slice(items);
        Self {
            start: NonNull::new(vec.as_mut_ptr()).expect("a vector's pointer is never null"),
            len: vec.len() as u32,
            capacity: vec.capacity().try_into().expect("a list holds fewer than 2^32 items"),
        }
    }

    pub fn capacity(&self) -> usize {
        self.capacity as usize
    }

    /// There must be room.
    #[inline]
    pub fn push(&mut self, item: T) {
        assert!(self.len < self.capacity);
        // SAFETY: that place is within the allocation.
        unsafe { self.start.add(self.len as usize).write(item) };
        self.len += 1;
    }

    pub fn drop_first(&mut self, count: usize) {
        self.copy_within(count.., 0);
        self.len -= count as u32;
    }
}

impl<T: Copy> Default for ShortVec<T> {
    fn default() -> Self {
        Self::with_room(&[], 0)
    }
}

impl<T: Copy> Drop for ShortVec<T> {
    fn drop(&mut self) {
        // SAFETY: the pointer and the capacity are those of a `Vec`, whose items need no dropping.
        drop(unsafe { Vec::from_raw_parts(self.start.as_ptr(), 0, self.capacity()) });
    }
}

impl<T: Copy> Deref for ShortVec<T> {
    type Target = [T];

    #[inline]
    fn deref(&self) -> &[T] {
        // SAFETY: the first `len` items have been written.
        unsafe { std::slice::from_raw_parts(self.start.as_ptr(), self.len as usize) }
    }
}

impl<T: Copy> DerefMut for ShortVec<T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut [T] {
        // SAFETY: as in `deref`, and nothing else points at them.
        unsafe { std::slice::from_raw_parts_mut(self.start.as_ptr(), self.len as usize) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn behaves_as_a_vec() {
        let mut random = fastrand::Rng::with_seed(1);
        let (mut short, mut plain) = (ShortVec::default(), Vec::new());
        for item in 0..if cfg!(miri) { 300 } else { 5000 } {
            if short.len() == short.capacity() {
                short = ShortVec::with_room(&short, short.len() + random.usize(1..9));
            }
            short.push(item);
            plain.push(item);
            if random.u8(0..20) == 0 {
                let count = random.usize(0..=plain.len());
                short.drop_first(count);
                plain.drain(..count);
            }
            assert_eq!(*short, plain);
        }
    }
}
