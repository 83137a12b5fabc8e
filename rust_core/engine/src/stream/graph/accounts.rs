//! Account names as small numbers, reused once an account has left the window.

use std::hash::{BuildHasher, Hasher};

use compact_str::CompactString;
use foldhash::fast::RandomState;
use hashbrown::HashTable;

use super::{Account, Sharding};

pub struct Accounts {
    sharding: Sharding,
    pub shards: Vec<NameTable>,
}

impl Accounts {
    pub fn new(sharding: Sharding) -> Self {
        let empty = NameTable::default();
        Self { sharding, shards: vec![empty; sharding.shards()] }
    }

    /// The accounts held, some of which have left the window and await the sweep.
    pub fn len(&self) -> usize {
        self.shards.iter().map(|table| table.by_name.len()).sum()
    }

    /// More than the highest account number.
    pub fn bound(&self) -> usize {
        self.shards.iter().map(NameTable::slots).max().unwrap_or(0) * self.shards.len()
    }

    /// Empty for a number that is not in use.
    pub fn name(&self, account: Account) -> &str {
        let (shard, slot) = self.sharding.locate(account);
        self.shards[shard].names.get(slot).and_then(Option::as_deref).unwrap_or_default()
    }

    pub fn sharding(&self) -> Sharding {
        self.sharding
    }

    pub fn find(&self, name: &[u8]) -> Option<Account> {
        let hash = self.hash(name);
        let shard = self.sharding.shard_of(hash);
        Some(self.sharding.account(shard, self.shards[shard].find(name, hash)?))
    }

    pub fn intern(&mut self, name: &[u8]) -> Account {
        let hash = self.hash(name);
        let shard = self.sharding.shard_of(hash);
        self.sharding.account(shard, self.shards[shard].intern(name, hash))
    }

    #[inline]
    pub fn hash(&self, name: &[u8]) -> u64 {
        hash(&self.shards[0].hasher, name)
    }
}

/// The names in one shard. Aligned, so that no two threads write to one cache line.
#[derive(Clone, Default)]
#[repr(align(128))]
pub struct NameTable {
    by_name: HashTable<u32>,
    /// The same in every shard.
    hasher: RandomState,
    /// By slot.
    names: Vec<Option<CompactString>>,
    vacant: Vec<u32>,
}

impl NameTable {
    pub fn slots(&self) -> usize {
        self.names.len()
    }

    /// The name's slot, which it gets now if it has none.
    #[inline]
    pub fn intern(&mut self, name: &[u8], hash: u64) -> u32 {
        self.find(name, hash).unwrap_or_else(|| self.add(name))
    }

    #[inline]
    fn find(&self, name: &[u8], hash: u64) -> Option<u32> {
        self.by_name.find(hash, |&slot| name_in(&self.names, slot) == name).copied()
    }

    fn add(&mut self, name: &[u8]) -> u32 {
        let slot = self.vacant.pop().unwrap_or_else(|| {
            self.names.push(None);
            self.names.len() as u32 - 1
        });
        self.names[slot as usize] = Some(CompactString::from_utf8_lossy(name));
        let rehash = |&held: &u32| hash(&self.hasher, name_in(&self.names, held));
        self.by_name.insert_unique(rehash(&slot), slot, rehash);
        slot
    }

    /// The slot may be vacant already.
    pub fn free(&mut self, slot: usize) {
        let Some(name) = self.names[slot].take() else { return };
        let is_it = |&held: &u32| held as usize == slot;
        let held = self.by_name.find_entry(hash(&self.hasher, name.as_bytes()), is_it);
        held.expect("an account in use is in the table").remove();
        self.vacant.push(slot as u32);
    }
}

#[inline]
fn name_in(names: &[Option<CompactString>], slot: u32) -> &[u8] {
    names[slot as usize].as_deref().unwrap_or_default().as_bytes()
}

#[inline]
pub(super) fn hash(hasher: &RandomState, text: &[u8]) -> u64 {
    let mut hasher = hasher.build_hasher();
    hasher.write(text);
    hasher.finish()
}
