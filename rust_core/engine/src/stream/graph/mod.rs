//! The temporal multigraph: a log of transfers, and each account's own list in both directions.

mod accounts;
mod adjacency;
mod counterparties;
mod entry;
mod ids;
mod log;
mod page_ids;
mod prefetch;
mod sharding;
mod short_vec;
mod side;
mod trackers;
mod verdicts;
mod view;

pub use accounts::{Accounts, NameTable};
pub use adjacency::{Adjacency, Shard, Sides};
pub use entry::Entry;
pub use ids::SeenIds;
pub use log::{Log, Record, Transfer};
pub use prefetch::{lines_of, prefetch, prefetch_all, prefetch_to_write};
pub use sharding::{Account, NOBODY, Sharding};
pub use side::{Horizon, QUIET, SCANNABLE, Side};
pub use trackers::{Tracker, Trackers};
pub use verdicts::{Dated, Findings, Subject, Verdict, Verdicts};
pub use view::{Span, View};

use super::Micros;

pub struct Graph {
    pub log: Log,
    pub accounts: Accounts,
    pub adjacency: Adjacency,
    /// The lists again for each further numeric field, with its values in place of the amounts.
    pub fields: Vec<Adjacency>,
    pub verdicts: Verdicts,
}

impl Graph {
    pub fn new(sharding: Sharding, first_sequence: u64, fields: usize) -> Self {
        Self {
            log: Log::starting_at(first_sequence),
            accounts: Accounts::new(sharding),
            adjacency: Adjacency::new(sharding),
            fields: (0..fields).map(|_| Adjacency::new(sharding)).collect(),
            verdicts: Verdicts::default(),
        }
    }

    /// As it stood at the transfer of that number, from `since` on.
    #[inline]
    pub fn view(&self, sequence: u64, since: Micros) -> View<'_> {
        View { graph: self, stamp: Stamp::of(sequence), since }
    }

    /// Removes an account, its name and its transfers.
    pub fn erase(&mut self, account: Account, horizon: Horizon) {
        for adjacency in [&mut self.adjacency].into_iter().chain(&mut self.fields) {
            adjacency.erase(account, horizon);
        }
        self.log.erase(account);
        let (shard, slot) = self.accounts.sharding().locate(account);
        self.accounts.shards[shard].free(slot);
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Direction {
    Out,
    In,
}

impl Direction {
    pub const BOTH: [Self; 2] = [Self::Out, Self::In];

    pub fn reversed(self) -> Self {
        match self {
            Self::Out => Self::In,
            Self::In => Self::Out,
        }
    }

    /// The account whose list holds the transfer in this direction, then the other account.
    pub fn ends(self, transfer: &Record) -> (Account, Account) {
        match self {
            Self::Out => (transfer.source, transfer.target),
            Self::In => (transfer.target, transfer.source),
        }
    }
}

/// The low half of a transfer's number in the stream. It wraps, which is harmless as long as the
/// graph holds no more than `Stamp::MOST_HELD`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Stamp(u32);

impl Stamp {
    pub const MOST_HELD: u64 = if cfg!(test) { 100_000 } else { (1 << 31) - 2 };

    pub fn of(sequence: u64) -> Self {
        Self(sequence as u32)
    }

    pub fn is_after(self, other: Self) -> bool {
        self.0.wrapping_sub(other.0) as i32 > 0
    }

    /// The whole number, given any later one.
    pub fn sequence(self, later: u64) -> u64 {
        later - u64::from((later as u32).wrapping_sub(self.0))
    }
}

impl From<Stamp> for u32 {
    fn from(stamp: Stamp) -> Self {
        stamp.0
    }
}

/// Like `partition_point`, in time logarithmic in the distance from the end.
#[inline(always)]
pub fn partition_from_end<T>(items: &[T], is_before: impl Fn(&T) -> bool) -> usize {
    let unscanned = items.len().saturating_sub(SCANNED);
    match items[unscanned..].iter().rposition(&is_before) {
        Some(last) => unscanned + last + 1,
        None if unscanned == 0 => 0,
        None => gallop_back(&items[..unscanned], is_before),
    }
}

const SCANNED: usize = 16;

/// Each round probes several places at once, so that their cache misses overlap.
#[inline(never)]
fn gallop_back<T>(items: &[T], is_before: impl Fn(&T) -> bool) -> usize {
    const WAYS: usize = 8;
    let (mut end, mut stride) = (items.len(), SCANNED);
    while stride < end && !is_before(&items[end - stride]) {
        end -= stride;
        stride *= WAYS;
    }
    let mut start = end.saturating_sub(stride);
    while start < end {
        let step = (end - start).div_ceil(WAYS);
        let probes = items[start..end].iter().step_by(step);
        let Some(passed) = probes.filter(|item| is_before(item)).count().checked_sub(1) else {
            break;
        };
        (start, end) = (start + passed * step + 1, end.min(start + (passed + 1) * step));
    }
    start
}

#[cfg(test)]
mod tests {
    #[test]
    fn partition_from_end_is_partition_point() {
        for len in (0..70).chain([200, 1500].into_iter().filter(|_| !cfg!(miri))) {
            let items = Vec::from_iter(0..len);
            for point in 0..=len {
                assert_eq!(super::partition_from_end(&items, |&item| item < point), point);
            }
        }
    }
}
