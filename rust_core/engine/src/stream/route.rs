//! Sends both ends of each transfer in a slice to the shards of their accounts, and numbers those.

use std::ops::Range;

use super::Transfers;
use super::graph::{Account, Accounts, Direction, Sharding};
use crate::workers::Team;

const ROWS_HASHED_AT_ONCE: usize = 256;

/// A transfer at one of its accounts.
#[derive(Clone, Copy)]
pub struct Visit {
    /// The account's, in its shard.
    pub slot: u32,
    pub row: u16,
    /// The list that the transfer joins.
    pub direction: Direction,
}

/// A shard, and the number of one of its visits.
pub type Stop = (u16, u16);

pub struct Routes {
    sharding: Sharding,
    /// By row: of the source's name, and of the target's.
    hashes: Vec<[u64; 2]>,
    /// By row: at the source, and at the target.
    stops: Vec<[Stop; 2]>,
    /// By shard, in stream order.
    visits: Vec<Vec<Visit>>,
}

impl Routes {
    pub const MOST_ROWS: usize = u16::MAX as usize / 2;

    pub fn new(sharding: Sharding) -> Self {
        let visits = vec![Vec::new(); sharding.shards()];
        Self { sharding, hashes: Vec::new(), stops: Vec::new(), visits }
    }

    /// Accounts that are new get a number.
    pub fn plan(
        &mut self,
        (batch, rows): (&Transfers, Range<usize>),
        accounts: &mut Accounts,
        is_large: bool,
        team: &Team,
    ) {
        assert!(rows.len() <= Self::MOST_ROWS);
        let names = [batch.sources, batch.targets];
        self.hashes.resize(rows.len(), [0; 2]);
        let parts = self.hashes.chunks_mut(ROWS_HASHED_AT_ONCE);
        team.each(
            parts.zip(rows.clone().step_by(ROWS_HASHED_AT_ONCE)),
            is_large,
            |(part, first)| {
                let digits = &mut itoa::Buffer::new();
                for (row, hashes) in (first..).zip(part) {
                    *hashes = names.each_ref().map(|names| accounts.hash(names.get(row, digits)));
                }
            },
        );
        self.deal_out();
        team.each(
            accounts.shards.iter_mut().zip(&mut self.visits),
            is_large,
            |(roster, visits)| {
                let digits = &mut itoa::Buffer::new();
                for Visit { slot, row, direction } in visits {
                    let (row, end) = (usize::from(*row), *direction as usize);
                    *slot = roster
                        .enrol(names[end].get(rows.start + row, digits), self.hashes[row][end]);
                }
            },
        );
    }

    fn deal_out(&mut self) {
        self.visits.iter_mut().for_each(Vec::clear);
        self.stops.clear();
        self.stops.extend(self.hashes.iter().zip(0..).map(|(hashes, row)| {
            Direction::BOTH.map(|direction| {
                let shard = self.sharding.shard_of(hashes[direction as usize]);
                let visits = &mut self.visits[shard];
                visits.push(Visit { slot: 0, row, direction });
                (shard as u16, visits.len() as u16 - 1)
            })
        }));
    }

    pub fn visits(&self) -> &[Vec<Visit>] {
        &self.visits
    }

    #[inline]
    pub fn stops(&self, row: usize) -> [Stop; 2] {
        self.stops[row]
    }

    /// Each row's source and target.
    pub fn accounts(&self) -> impl Iterator<Item = [Account; 2]> {
        let account = |(shard, number): Stop| {
            self.sharding.account(shard.into(), self.visits[shard as usize][number as usize].slot)
        };
        self.stops.iter().map(move |stops| stops.map(account))
    }
}
