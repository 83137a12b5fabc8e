//! Finds a transfer in the log by its id.

use foldhash::fast::RandomState;
use hashbrown::HashTable;

use super::accounts::hash;
use super::{Log, Stamp};

/// Holds no text: the log has that. Expired entries stay until a sweep is worth its while.
#[derive(Default)]
pub struct SeenIds {
    table: HashTable<(u32, Stamp)>,
    hasher: RandomState,
    /// The log's transfers before this one are in the table.
    indexed: u64,
}

impl SeenIds {
    /// Takes in what the log has gained, so that a graph that is never asked pays nothing.
    pub fn catch_up(&mut self, log: &Log) {
        let held = log.held();
        if self.indexed <= held.start {
            self.table.clear();
            self.indexed = held.start;
        }
        let still_held = (self.indexed - held.start) as usize;
        if self.table.len() > still_held + still_held / 4 {
            self.table.retain(|(_, stamp)| stamp.sequence(held.end) >= held.start);
        }
        self.table.reserve((held.end - self.indexed) as usize, |entry| spread(entry.0));
        let mut id = Vec::new();
        let hash_of = |sequence| {
            id.clear();
            log.id(sequence).iter().for_each(|part| id.extend_from_slice(part));
            (hash(&self.hasher, &id) as u32, sequence)
        };
        for (short, sequence) in (self.indexed..held.end).map(hash_of) {
            self.table.insert_unique(spread(short), (short, Stamp::of(sequence)), |e| spread(e.0));
        }
        self.indexed = held.end;
    }

    /// The latest transfer in the log with this id.
    pub fn find(&self, id: &[u8], log: &Log) -> Option<u64> {
        let (short, held) = (hash(&self.hasher, id) as u32, log.held());
        let alike = self.table.iter_hash(spread(short)).filter(|entry| entry.0 == short);
        let sequences = alike.map(|(_, stamp)| stamp.sequence(held.end));
        let is_it = |[prefix, rest]: [&[u8]; 2]| id.strip_prefix(prefix) == Some(rest);
        sequences.filter(|sequence| held.contains(sequence) && is_it(log.id(*sequence))).max()
    }
}

/// The table reads both ends of a hash.
fn spread(short: u32) -> u64 {
    u64::from(short).wrapping_mul(0x9E37_79B9_7F4A_7C15)
}
