//! Compressed bitmaps. The crate has its own kernels, and allocates as it goes.

use ::roaring::RoaringBitmap;

use super::{Kernel, VertexSet};

pub struct Roaring(RoaringBitmap);

impl VertexSet for Roaring {
    fn empty(_: Kernel) -> Self {
        Self(RoaringBitmap::new())
    }

    fn assign(&mut self, ascending: &[u32]) {
        self.0 = ascending.iter().collect();
    }

    fn insert(&mut self, vertex: u32) {
        self.0.insert(vertex);
    }

    fn remove(&mut self, vertex: u32) {
        self.0.remove(vertex);
    }

    fn size(&self) -> usize {
        self.0.len() as usize
    }

    fn contains(&self, vertex: u32) -> bool {
        self.0.contains(vertex)
    }

    fn members(&self) -> impl Iterator<Item = u32> {
        self.0.iter()
    }

    fn count_common(&self, other: &Self) -> usize {
        self.0.intersection_len(&other.0) as usize
    }

    fn intersect(&self, other: &Self, result: &mut Self) {
        result.0 = &self.0 & &other.0;
    }

    fn difference(&self, other: &Self, result: &mut Self) {
        result.0 = &self.0 - &other.0;
    }

    fn union(&self, other: &Self, result: &mut Self) {
        result.0 = &self.0 | &other.0;
    }
}
