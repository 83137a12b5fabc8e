//! One end of a transfer, as a group sees it while the transfer is inserted.

use crate::stream::graph::{Account, Direction, Record, Side, Verdicts};
use crate::stream::summary::{Shape, Summaries, Summary};

pub struct Visit<'a> {
    pub transfer: &'a Record,
    /// The amount in one currency, or the value of a further field.
    pub value: f64,
    /// The list that the transfer joins: `Out` at its source and `In` at its target.
    pub direction: Direction,
    /// The account's lists, by direction.
    pub sides: &'a mut [Side; 2],
    /// As they stand at the transfer.
    pub verdicts: &'a Verdicts,
    /// The most entries that any group has scanned in each, to be prefetched next time.
    pub(in crate::stream) scanned: [usize; 2],
    /// The shard's, by group.
    pub(in crate::stream) summaries: &'a mut [Summaries],
    /// Which of them is the visiting group's.
    pub(in crate::stream) own: usize,
    pub(in crate::stream) slot: usize,
}

impl Visit<'_> {
    /// The account at the transfer's other end.
    pub fn other(&self) -> Account {
        self.direction.ends(self.transfer).1
    }

    #[inline]
    pub fn note_scan(&mut self, side: usize, entries: usize) {
        self.scanned[side] = self.scanned[side].max(entries);
    }

    /// The shape of the group's summaries, and the transfer's tick in them.
    #[inline]
    pub fn tick(&self) -> (Shape, i64) {
        let shape = self.summaries[self.own].shape;
        (shape, shape.tick_at(self.transfer.time))
    }

    /// The group's summaries of the account, by direction.
    #[inline]
    pub fn summaries(&self) -> &[Summary; 2] {
        self.summaries[self.own].of(self.slot)
    }

    /// The one that the transfer joins.
    #[inline]
    pub fn summary_mut(&mut self) -> &mut Summary {
        &mut self.summaries[self.own].of_mut(self.slot)[self.direction as usize]
    }
}
