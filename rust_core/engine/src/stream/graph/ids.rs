//! Finds a transfer in the log by its id.

use std::ops::Range;

use foldhash::fast::RandomState;
use hashbrown::HashTable;

use super::accounts::hash;
use super::{Log, Stamp};

/// Ids are dealt out to this many tables, so that rebuilding one is neither a pause nor a peak.
const TABLES: usize = if cfg!(test) { 2 } else { 256 };
const SORTED_AT_ONCE: usize = if cfg!(test) { 16 } else { 1 << 22 };

/// Holds no text: the log has that. Expired entries stay until their table is full.
pub struct SeenIds {
    tables: Vec<HashTable<(u32, Stamp)>>,
    hasher: RandomState,
    /// The log's transfers before this one are in the tables.
    indexed: u64,
}

impl Default for SeenIds {
    fn default() -> Self {
        Self { tables: vec![HashTable::new(); TABLES], hasher: RandomState::default(), indexed: 0 }
    }
}

impl SeenIds {
    /// Takes in what the log has gained, so that a graph that is never asked pays nothing.
    pub fn catch_up(&mut self, log: &Log) {
        let (held, mut id) = (log.held(), Vec::new());
        let hash_of = |sequence| {
            id.clear();
            log.id(sequence).iter().for_each(|part| id.extend_from_slice(part));
            (split(hash(&self.hasher, &id)), Stamp::of(sequence))
        };
        let mut unindexed = (self.indexed.max(held.start)..held.end).map(hash_of).peekable();
        while unindexed.peek().is_some() {
            let mut some = Vec::from_iter(unindexed.by_ref().take(SORTED_AT_ONCE));
            // After a restart there are millions. Table by table, they stay in cache.
            if some.len() > SORTED_AT_ONCE / 4 {
                some.sort_unstable_by_key(|&((table, _), _)| table);
            }
            for ((table, short), stamp) in some {
                let table = &mut self.tables[table];
                if table.len() == table.capacity() {
                    *table = without_expired(table, &held);
                }
                insert(table, (short, stamp));
            }
        }
        self.indexed = held.end;
    }

    /// The latest transfer in the log with this id.
    pub fn find(&self, id: &[u8], log: &Log) -> Option<u64> {
        let ((table, short), held) = (split(hash(&self.hasher, id)), log.held());
        let alike = self.tables[table].iter_hash(spread(short)).filter(|entry| entry.0 == short);
        let sequences = alike.map(|(_, stamp)| stamp.sequence(held.end));
        let is_it = |[prefix, rest]: [&[u8]; 2]| id.strip_prefix(prefix) == Some(rest);
        sequences.filter(|sequence| held.contains(sequence) && is_it(log.id(*sequence))).max()
    }
}

/// With room for enough further entries to pay for the copy.
#[cold]
fn without_expired(table: &HashTable<(u32, Stamp)>, held: &Range<u64>) -> HashTable<(u32, Stamp)> {
    let kept = || table.iter().filter(|(_, stamp)| stamp.sequence(held.end) >= held.start);
    let mut fresh = HashTable::with_capacity(kept().count() * 5 / 4 + 1);
    kept().for_each(|&entry| insert(&mut fresh, entry));
    fresh
}

fn insert(table: &mut HashTable<(u32, Stamp)>, entry: (u32, Stamp)) {
    table.insert_unique(spread(entry.0), entry, |held| spread(held.0));
}

/// Into the number of a table, and the part that is stored there.
fn split(hash: u64) -> (usize, u32) {
    ((hash >> 32) as usize % TABLES, hash as u32)
}

/// The table reads both ends of a hash.
fn spread(short: u32) -> u64 {
    u64::from(short).wrapping_mul(0x9E37_79B9_7F4A_7C15)
}
