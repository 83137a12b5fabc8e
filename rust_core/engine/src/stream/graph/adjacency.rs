//! Every account's lists, in shards that threads can change side by side.

use super::{Account, Direction, Side};
use crate::stream::Micros;

/// An account's lists, by direction. A transfer reads both, so they share a cache line.
#[derive(Default)]
#[repr(align(64))]
pub struct Sides(pub [Side; 2]);

const _: () = assert!(size_of::<Sides>() == 64);

/// Deals the accounts out to a power of two of shards.
#[derive(Clone, Copy)]
pub struct Sharding {
    bits: u32,
}

impl Sharding {
    /// Several shards a thread, so that one with a hub in it does not keep the others waiting.
    pub fn for_threads(threads: usize) -> Self {
        Self { bits: if threads == 1 { 0 } else { (4 * threads).next_power_of_two().ilog2() } }
    }

    pub fn shards(self) -> usize {
        1 << self.bits
    }

    /// The account's shard, and its slot there.
    #[inline]
    pub fn locate(self, account: Account) -> (usize, usize) {
        (account as usize & (self.shards() - 1), account as usize >> self.bits)
    }
}

pub struct Adjacency {
    sharding: Sharding,
    shards: Vec<Vec<Sides>>,
}

impl Adjacency {
    pub fn new(sharding: Sharding) -> Self {
        Self { sharding, shards: (0..sharding.shards()).map(|_| Vec::new()).collect() }
    }

    #[inline]
    pub fn sides(&self, account: Account) -> &Sides {
        let (shard, slot) = self.sharding.locate(account);
        &self.shards[shard][slot]
    }

    #[inline]
    pub fn side(&self, direction: Direction, account: Account) -> &Side {
        &self.sides(account).0[direction as usize]
    }

    /// Each with a slot for every account below `account_bound`.
    pub fn shards_mut(&mut self, account_bound: usize) -> impl Iterator<Item = &mut [Sides]> {
        let slots = account_bound.div_ceil(self.sharding.shards());
        self.shards.iter_mut().map(move |shard| {
            shard.resize_with(slots, Sides::default);
            &mut shard[..]
        })
    }

    /// Frees those of the account's lists that end before `time`, and says if both are gone.
    pub fn expire(&mut self, account: Account, time: Micros) -> bool {
        let (shard, slot) = self.sharding.locate(account);
        let [outgoing, incoming] = &mut self.shards[shard][slot].0;
        outgoing.free_if_before(time) & incoming.free_if_before(time)
    }
}
