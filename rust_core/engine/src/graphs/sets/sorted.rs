//! Sorted arrays. Each member of the smaller set is compared with a block of the larger at once.

use super::VertexSet;
use super::kernel::{BLOCK, Kernel, NO_VERTEX};

/// Past this ratio of sizes, a binary search finds the block sooner than stepping does.
const SKEWED: usize = 2048;

/// A way to ask about many vertices, in ascending order.
pub(super) trait Lookup {
    /// Calls `answer` with each vertex and whether it is a member. Must be inlined.
    fn look_up(&self, kernel: Kernel, vertices: &[u32], answer: impl FnMut(u32, bool));
}

pub struct Sorted {
    kernel: Kernel,
    members: Vec<u32>,
}

impl Sorted {
    pub(super) fn count_in(&self, other: &impl Lookup) -> usize {
        self.kernel.run(
            #[inline(always)]
            |kernel| {
                let mut count = 0;
                other.look_up(kernel, &self.members, |_, found| count += usize::from(found));
                count
            },
        )
    }

    /// Keeps the members that are in `other`, or those that are not.
    pub(super) fn sieve(&self, other: &impl Lookup, keep_found: bool, result: &mut Self) {
        result.members.resize(self.members.len(), 0);
        let slots = &mut result.members[..];
        let kept = self.kernel.run(
            #[inline(always)]
            |kernel| {
                let mut kept = 0;
                // Writing every member and keeping some needs no branch.
                other.look_up(kernel, &self.members, |vertex, found| {
                    slots[kept] = vertex;
                    kept += usize::from(found == keep_found);
                });
                kept
            },
        );
        result.members.truncate(kept);
    }
}

impl Lookup for Sorted {
    #[inline(always)]
    fn look_up(&self, kernel: Kernel, vertices: &[u32], mut answer: impl FnMut(u32, bool)) {
        let members = &self.members[..];
        let Some(last) = members.len().checked_sub(BLOCK) else {
            let block = std::array::from_fn(|i| members.get(i).copied().unwrap_or(NO_VERTEX));
            for &vertex in vertices {
                answer(vertex, kernel.holds(&block, vertex));
            }
            return;
        };
        let skewed = members.len() > SKEWED * vertices.len();
        let mut at = 0;
        for &vertex in vertices {
            if skewed {
                at = members.partition_point(|&member| member < vertex);
            }
            while at < last && members[at + BLOCK - 1] < vertex {
                at += BLOCK;
            }
            let block = members[at.min(last)..].first_chunk().expect("`last` starts a block");
            answer(vertex, kernel.holds(block, vertex));
        }
    }
}

pub(super) fn smaller_first<'a, S: VertexSet>(one: &'a S, other: &'a S) -> (&'a S, &'a S) {
    if one.size() <= other.size() { (one, other) } else { (other, one) }
}

impl VertexSet for Sorted {
    fn empty(kernel: Kernel) -> Self {
        Self { kernel, members: Vec::new() }
    }

    fn assign(&mut self, ascending: &[u32]) {
        ascending.clone_into(&mut self.members);
    }

    fn insert(&mut self, vertex: u32) {
        if let Err(place) = self.members.binary_search(&vertex) {
            self.members.insert(place, vertex);
        }
    }

    fn remove(&mut self, vertex: u32) {
        if let Ok(place) = self.members.binary_search(&vertex) {
            self.members.remove(place);
        }
    }

    fn size(&self) -> usize {
        self.members.len()
    }

    fn contains(&self, vertex: u32) -> bool {
        self.members.binary_search(&vertex).is_ok()
    }

    fn members(&self) -> impl Iterator<Item = u32> {
        self.members.iter().copied()
    }

    fn count_common(&self, other: &Self) -> usize {
        let (smaller, larger) = smaller_first(self, other);
        smaller.count_in(larger)
    }

    fn intersect(&self, other: &Self, result: &mut Self) {
        let (smaller, larger) = smaller_first(self, other);
        smaller.sieve(larger, true, result);
    }

    fn difference(&self, other: &Self, result: &mut Self) {
        self.sieve(other, false, result);
    }

    fn union(&self, other: &Self, result: &mut Self) {
        result.members.clear();
        let mut theirs = other.members().peekable();
        for vertex in self.members() {
            result.members.extend(std::iter::from_fn(|| theirs.next_if(|&next| next < vertex)));
            theirs.next_if_eq(&vertex);
            result.members.push(vertex);
        }
        result.members.extend(theirs);
    }
}
