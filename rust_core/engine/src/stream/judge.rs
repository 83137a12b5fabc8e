//! Takes verdicts into the window, and lets each count once the stream's clock has reached it.

use std::sync::Arc;

use super::graph::{Account, Accounts, Adjacency, Graph, Sides, Verdict};
use super::summary::Summaries;
use super::{Micros, Window};

impl Window {
    /// It is dropped if no group reads verdicts.
    pub(super) fn judge(&mut self, verdict: Verdict) {
        if self.features.verdict_horizon.is_some() {
            let (known_at, arrived_at) = (verdict.known_at.or(self.clock), self.retained().end);
            self.graph.verdicts.add(Arc::new(Verdict { known_at, arrived_at, ..verdict }));
        }
    }

    /// Brings the verdicts to where they stand for a transfer applied at `now`.
    pub(super) fn advance_verdicts(&mut self, now: Micros) {
        let Some(horizon) = self.features.verdict_horizon else { return };
        let oldest_viewable = self.horizon(now).time + self.features.retention;
        let Graph { verdicts, accounts, adjacency, .. } = &mut self.graph;
        if self.clock.is_none() {
            verdicts.revise(|mut verdict| {
                Arc::make_mut(&mut verdict).known_at.get_or_insert(now);
                Some(verdict)
            });
        }
        verdicts
            .advance(now, |name| admit(name.as_bytes(), accounts, adjacency, &mut self.summaries));
        verdicts.expire(oldest_viewable - horizon);
    }

    /// Drops the verdicts on an account and on its transfers, and says whether there were any.
    pub(super) fn forget_verdicts(&mut self, name: &str) -> bool {
        let names_it = |verdict: &Arc<Verdict>| verdict.subject.accounts().contains(&name);
        let has_any = self.graph.verdicts.held().iter().any(names_it);
        if has_any {
            self.graph.verdicts.revise(|verdict| (!names_it(&verdict)).then_some(verdict));
            self.clock.into_iter().for_each(|clock| self.advance_verdicts(clock));
        }
        has_any
    }
}

/// Numbers an account that comes without a transfer, and makes room for it in its shard.
pub(super) fn admit(
    name: &[u8],
    accounts: &mut Accounts,
    adjacency: &mut Adjacency,
    summaries: &mut [Vec<Summaries>],
) -> Account {
    let account = accounts.intern(name);
    let (shard, slot) = accounts.sharding().locate(account);
    let slots = &mut adjacency.shards[shard].slots;
    slots.resize_with(slots.len().max(slot + 1), Sides::default);
    summaries[shard].iter_mut().for_each(|all| all.make_room(slot + 1));
    account
}
