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
        for sequence in self.indexed..held.end {
            let short = self.short_hash(log.id(sequence));
            self.table.insert_unique(spread(short), (short, Stamp::of(sequence)), |e| spread(e.0));
        }
        self.indexed = held.end;
    }

    /// The latest transfer in the log with this id.
    pub fn find(&self, id: &[u8], log: &Log) -> Option<u64> {
        let (short, held) = (self.short_hash(id), log.held());
        let alike = self.table.iter_hash(spread(short)).filter(|entry| entry.0 == short);
        let sequences = alike.map(|(_, stamp)| stamp.sequence(held.end));
        sequences.filter(|sequence| held.contains(sequence) && log.id(*sequence) == id).max()
    }

    fn short_hash(&self, id: &[u8]) -> u32 {
        hash(&self.hasher, id) as u32
    }
}

/// The table reads both ends of a hash.
fn spread(short: u32) -> u64 {
    u64::from(short).wrapping_mul(0x9E37_79B9_7F4A_7C15)
}
