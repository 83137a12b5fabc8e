//! A transfer between its two accounts' summaries, which may lie in different shards.

use crate::stream::graph::{Direction, Record};
use crate::stream::summary::{Shape, Summaries, Summary};

pub struct Passage<'a> {
    pub transfer: &'a Record,
    /// By shard, then by group.
    pub(in crate::stream) summaries: &'a mut [Vec<Summaries>],
    /// Which of a shard's is the passing group's.
    pub(in crate::stream) own: usize,
    /// The shard and slot of the source, and those of the target.
    pub(in crate::stream) ends: [(usize, usize); 2],
}

impl Passage<'_> {
    /// The shape of the group's summaries, and the transfer's tick in them.
    #[inline]
    pub fn tick(&self) -> (Shape, i64) {
        let shape = self.summaries[0][self.own].shape;
        (shape, shape.tick_at(self.transfer.time))
    }

    #[inline]
    pub fn source(&self, side: Direction) -> &Summary {
        let (shard, slot) = self.ends[0];
        &self.summaries[shard][self.own].of(slot)[side as usize]
    }

    #[inline]
    pub fn target_mut(&mut self, side: Direction) -> &mut Summary {
        let (shard, slot) = self.ends[1];
        &mut self.summaries[shard][self.own].of_mut(slot)[side as usize]
    }
}
