//! Sends both ends of each transfer in a slice to the shards of their accounts, and numbers those.

use std::ops::Range;

use super::Transfers;
use super::graph::{Account, Accounts, Direction, Sharding};
use crate::workers::Scheduler;

const ROWS_HASHED_AT_ONCE: usize = 256;

/// A transfer at one of its accounts.
#[derive(Clone, Copy)]
pub struct Endpoint {
    /// The account's, in its shard.
    pub slot: u32,
    pub row: u16,
    /// The list that the transfer joins.
    pub direction: Direction,
}

/// A shard, and the number of one of its endpoints.
pub type Place = (u16, u16);

pub struct Routes {
    sharding: Sharding,
    /// By row: of the source's name, and of the target's.
    hashes: Vec<[u64; 2]>,
    /// By row: at the source, and at the target.
    places: Vec<[Place; 2]>,
    /// By shard, in stream order.
    endpoints: Vec<Vec<Endpoint>>,
}

impl Routes {
    pub const MOST_ROWS: usize = u16::MAX as usize / 2;

    pub fn new(sharding: Sharding) -> Self {
        let endpoints = vec![Vec::new(); sharding.shards()];
        Self { sharding, hashes: Vec::new(), places: Vec::new(), endpoints }
    }

    /// Accounts that are new get a number.
    pub fn plan(
        &mut self,
        (batch, rows): (&Transfers, Range<usize>),
        accounts: &mut Accounts,
        is_large: bool,
        scheduler: &Scheduler,
    ) {
        assert!(rows.len() <= Self::MOST_ROWS);
        let names = [batch.sources, batch.targets];
        self.hashes.resize(rows.len(), [0; 2]);
        let parts = self.hashes.chunks_mut(ROWS_HASHED_AT_ONCE);
        scheduler.each(
            parts.zip(rows.clone().step_by(ROWS_HASHED_AT_ONCE)),
            is_large,
            |(part, first)| {
                let digits = &mut itoa::Buffer::new();
                for (row, hashes) in (first..).zip(part) {
                    *hashes = names.each_ref().map(|names| accounts.hash(names.get(row, digits)));
                }
            },
        );
        self.partition();
        scheduler.each(
            accounts.shards.iter_mut().zip(&mut self.endpoints),
            is_large,
            |(table, endpoints)| {
                let digits = &mut itoa::Buffer::new();
                for Endpoint { slot, row, direction } in endpoints {
                    let (row, end) = (usize::from(*row), *direction as usize);
                    *slot = table
                        .intern(names[end].get(rows.start + row, digits), self.hashes[row][end]);
                }
            },
        );
    }

    fn partition(&mut self) {
        self.endpoints.iter_mut().for_each(Vec::clear);
        self.places.clear();
        self.places.extend(self.hashes.iter().zip(0..).map(|(hashes, row)| {
            Direction::BOTH.map(|direction| {
                let shard = self.sharding.shard_of(hashes[direction as usize]);
                let endpoints = &mut self.endpoints[shard];
                endpoints.push(Endpoint { slot: 0, row, direction });
                (shard as u16, endpoints.len() as u16 - 1)
            })
        }));
    }

    pub fn endpoints(&self) -> &[Vec<Endpoint>] {
        &self.endpoints
    }

    #[inline]
    pub fn places(&self, row: usize) -> [Place; 2] {
        self.places[row]
    }

    /// Each row's source and target.
    pub fn accounts(&self) -> impl Iterator<Item = [Account; 2]> {
        let account = |(shard, number): Place| {
            self.sharding
                .account(shard.into(), self.endpoints[shard as usize][number as usize].slot)
        };
        self.places.iter().map(move |places| places.map(account))
    }
}
