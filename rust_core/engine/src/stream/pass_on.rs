//! Takes a slice of transfers through the groups that carry something from one account's summary
//! to another's. That crosses shards, so it is the one step of a batch that runs on one thread.

use super::Window;
use super::group::Passage;
use super::summary::Summary;

/// In rows. Heads are fetched twice as far ahead as the tables that they point to.
const PREFETCH_STRIDE: usize = 6;

impl Window {
    pub(super) fn pass_on(&mut self, is_computing: bool) {
        let Self { features, graph, summaries, slice, .. } = self;
        let sharding = graph.accounts.sharding();
        let ends_of = |row: usize| {
            let transfer = slice.records.get(row)?;
            Some([transfer.source, transfer.target].map(|account| sharding.locate(account)))
        };
        for (row, transfer) in slice.records.iter().enumerate() {
            for &own in &features.passing_summaries {
                for (shard, slot) in ends_of(row + 2 * PREFETCH_STRIDE).into_iter().flatten() {
                    summaries[shard][own].prefetch_heads(slot);
                }
                for (shard, slot) in ends_of(row + PREFETCH_STRIDE).into_iter().flatten() {
                    summaries[shard][own].of(slot).iter().for_each(Summary::prefetch);
                }
            }
            let ends = ends_of(row).expect("it is a row of the slice");
            let reading = is_computing.then(|| slice.layers[0].at_mut(slice.routes.places(row)[0]));
            features.groups.pass_on(&mut Passage { transfer, summaries, own: 0, ends }, reading);
        }
    }
}
