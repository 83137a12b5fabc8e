//! Sends both ends of each transfer in a slice to the lanes of their accounts.

use super::graph::{Direction, Record, Sharding};

/// A transfer at one of its accounts. One to oneself is a single visit with two readings.
#[derive(Clone, Copy)]
pub struct Visit {
    /// The account's, in its shard.
    pub slot: u32,
    pub row: u16,
    /// The number of its reading among the lane's.
    pub reading: u16,
    /// The list that the transfer joins.
    pub direction: Direction,
}

#[derive(Default)]
pub struct Itinerary {
    pub visits: Vec<Visit>,
    pub readings: usize,
}

pub struct Routes {
    sharding: Sharding,
    /// By shard.
    itineraries: Vec<Itinerary>,
    /// By row: the number of the source's reading, and of the target's.
    readings: Vec<[u16; 2]>,
}

impl Routes {
    pub const MOST_ROWS: usize = u16::MAX as usize / 2;

    pub fn new(sharding: Sharding) -> Self {
        let itineraries = (0..sharding.shards()).map(|_| Itinerary::default()).collect();
        Self { sharding, itineraries, readings: Vec::new() }
    }

    pub fn plan(&mut self, records: &[Record]) {
        assert!(records.len() <= Self::MOST_ROWS);
        for itinerary in &mut self.itineraries {
            itinerary.visits.clear();
            itinerary.readings = 0;
        }
        self.readings.clear();
        self.readings.extend(records.iter().enumerate().map(|(row, transfer)| {
            Direction::BOTH.map(|direction| {
                let (account, other) = direction.ends(transfer);
                let (shard, slot) = self.sharding.locate(account);
                let Itinerary { visits, readings } = &mut self.itineraries[shard];
                let reading = *readings as u16;
                *readings += 1;
                if direction == Direction::Out || account != other {
                    visits.push(Visit { slot: slot as u32, row: row as u16, reading, direction });
                }
                reading
            })
        }));
    }

    pub fn itineraries(&self) -> &[Itinerary] {
        &self.itineraries
    }

    /// The shard and the number of the source's reading, and of the target's.
    #[inline]
    pub fn readings_of(&self, row: usize, transfer: &Record) -> [(usize, usize); 2] {
        Direction::BOTH.map(|direction| {
            let (shard, _) = self.sharding.locate(direction.ends(transfer).0);
            (shard, self.readings[row][direction as usize].into())
        })
    }
}
