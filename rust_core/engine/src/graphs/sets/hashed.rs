//! Hopscotch tables, in which a vertex lies within one block of its hash: a probe is one comparison.
//!
//! As in Blanuša's thesis (section 3.3.2), only neighbourhoods get a table. The short-lived sets
//! of a search stay plain arrays, which are probed against those tables.

use super::VertexSet;
use super::kernel::{BLOCK, Kernel, NO_VERTEX};
use super::sorted::{Lookup, Sorted, smaller_first};

pub struct Hashed {
    sorted: Sorted,
    table: Option<Table>,
}

struct Table {
    /// A power of two of homes, and room for the block of the last.
    slots: Box<[u32]>,
    multiplier: u32,
    shift: u32,
}

impl Table {
    fn new(members: &[u32]) -> Self {
        let homes = (2 * members.len()).next_power_of_two().max(2);
        let mut multipliers = fastrand::Rng::with_seed(0);
        let mut multiplier = 0x9E37_79B1;
        // At half load nearly every hash function fits, so one soon does.
        loop {
            let slots = vec![NO_VERTEX; homes + BLOCK - 1].into();
            let mut table = Self { slots, multiplier, shift: u32::BITS - homes.ilog2() };
            if members.iter().all(|&member| table.insert(member).is_some()) {
                return table;
            }
            multiplier = multipliers.u32(..) | 1;
        }
    }

    #[inline(always)]
    fn home(&self, vertex: u32) -> usize {
        (vertex.wrapping_mul(self.multiplier) >> self.shift) as usize
    }

    /// Takes the next free slot, and hops it back until it is near enough.
    fn insert(&mut self, vertex: u32) -> Option<()> {
        let home = self.home(vertex);
        let mut free = home + self.slots[home..].iter().position(|&slot| slot == NO_VERTEX)?;
        while free >= home + BLOCK {
            let may_move = |&slot: &usize| free < self.home(self.slots[slot]) + BLOCK;
            let moved = (free + 1 - BLOCK..free).find(may_move)?;
            self.slots[free] = self.slots[moved];
            free = moved;
        }
        self.slots[free] = vertex;
        Some(())
    }
}

impl Lookup for Table {
    #[inline(always)]
    fn look_up(&self, kernel: Kernel, vertices: &[u32], mut answer: impl FnMut(u32, bool)) {
        for &vertex in vertices {
            let block = self.slots[self.home(vertex)..].first_chunk().expect("homes start blocks");
            answer(vertex, kernel.holds(block, vertex));
        }
    }
}

impl Hashed {
    /// The set to read and the table to probe, with the smaller set read if there is a choice.
    fn probing<'a>(&'a self, other: &'a Self) -> Option<(&'a Sorted, &'a Table)> {
        let (smaller, larger) = smaller_first(self, other);
        match (&larger.table, &smaller.table) {
            (Some(table), _) => Some((&smaller.sorted, table)),
            (None, Some(table)) if larger.size() < 2 * smaller.size() => {
                Some((&larger.sorted, table))
            }
            _ => None,
        }
    }

    fn changed(&mut self) -> &mut Sorted {
        self.table = None;
        &mut self.sorted
    }
}

impl VertexSet for Hashed {
    fn empty(kernel: Kernel) -> Self {
        Self { sorted: Sorted::empty(kernel), table: None }
    }

    fn lasting(kernel: Kernel, ascending: &[u32]) -> Self {
        // A set that fits in a block is one comparison as it is.
        let table = (ascending.len() > BLOCK).then(|| Table::new(ascending));
        Self { sorted: Sorted::lasting(kernel, ascending), table }
    }

    fn assign(&mut self, ascending: &[u32]) {
        self.changed().assign(ascending);
    }

    fn insert(&mut self, vertex: u32) {
        self.changed().insert(vertex);
    }

    fn remove(&mut self, vertex: u32) {
        self.changed().remove(vertex);
    }

    fn size(&self) -> usize {
        self.sorted.size()
    }

    fn contains(&self, vertex: u32) -> bool {
        match &self.table {
            Some(table) => table.slots[table.home(vertex)..][..BLOCK].contains(&vertex),
            None => self.sorted.contains(vertex),
        }
    }

    fn members(&self) -> impl Iterator<Item = u32> {
        self.sorted.members()
    }

    fn count_common(&self, other: &Self) -> usize {
        match self.probing(other) {
            Some((read, table)) => read.count_in(table),
            None => self.sorted.count_common(&other.sorted),
        }
    }

    fn intersect(&self, other: &Self, result: &mut Self) {
        match self.probing(other) {
            Some((read, table)) => read.sieve(table, true, result.changed()),
            None => self.sorted.intersect(&other.sorted, result.changed()),
        }
    }

    fn difference(&self, other: &Self, result: &mut Self) {
        match &other.table {
            Some(table) => self.sorted.sieve(table, false, result.changed()),
            None => self.sorted.difference(&other.sorted, result.changed()),
        }
    }

    fn union(&self, other: &Self, result: &mut Self) {
        self.sorted.union(&other.sorted, result.changed());
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn crowded_homes_make_members_hop_or_change_the_hash() {
        let probe = Table::new(&Vec::from_iter(0..64));
        let at_home = |home: usize| (0..).filter(|&v| probe.home(v) == home).take(40).collect();
        let homes: Vec<Vec<u32>> = (0..64).map(at_home).collect();
        // Sixty-three in a row, then a second for the first home; and forty for one home.
        let row = homes[..63].iter().map(|members| members[0]).chain([homes[0][1]]).collect();
        for (members, same_hash) in [(row, true), (homes[0].clone(), false)] {
            let table = Table::new(&members);
            assert_eq!(table.multiplier == probe.multiplier, same_hash);
            assert!(members.iter().all(|&v| table.slots[table.home(v)..][..BLOCK].contains(&v)));
        }
    }
}
