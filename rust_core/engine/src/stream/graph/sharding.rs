//! Accounts are dealt out to shards by name, so that threads can change the graph side by side.

/// An account's slot in its shard, followed by the bits of the shard's number.
pub type Account = u32;

/// Stands for an account that has been erased.
pub const NOBODY: Account = Account::MAX;

/// More would cost a small batch more than they save a large one.
const MOST_SHARDS: usize = 64;

#[derive(Clone, Copy)]
pub struct Sharding {
    bits: u32,
}

impl Sharding {
    /// Several shards a thread, so that one with a hub in it does not keep the others waiting.
    pub fn for_threads(threads: usize) -> Self {
        let shards = if threads == 1 { 1 } else { (4 * threads).min(MOST_SHARDS) };
        Self { bits: shards.next_power_of_two().ilog2() }
    }

    pub fn shards(self) -> usize {
        1 << self.bits
    }

    /// From the middle of a name's hash, since a table reads both ends.
    #[inline]
    pub fn shard_of(self, hash: u64) -> usize {
        (hash >> 32) as usize & (self.shards() - 1)
    }

    #[inline]
    pub fn account(self, shard: usize, slot: u32) -> Account {
        slot << self.bits | shard as u32
    }

    /// The account's shard, and its slot there.
    #[inline]
    pub fn locate(self, account: Account) -> (usize, usize) {
        (account as usize & (self.shards() - 1), account as usize >> self.bits)
    }
}
