//! The temporal multigraph: a log of transfers, and each account's own list in both directions.

mod accounts;
mod adjacency;
mod counterparties;
mod ids;
mod log;
mod page_ids;
mod prefetch;
mod sharding;
mod short_vec;
mod side;
mod view;

pub use accounts::{Accounts, Roster};
pub use adjacency::{Adjacency, Shard, Sides};
pub use ids::SeenIds;
pub use log::{Frozen, Log, Record, Transfer};
pub use prefetch::{lines_of, prefetch, prefetch_all, prefetch_to_write};
pub use sharding::{Account, Sharding};
pub use side::{Entry, Horizon, LATEST, QUIET, SCANNABLE, Side};
pub use view::{Span, View};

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
/// window holds fewer than 2^31 transfers.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Stamp(u32);

impl Stamp {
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

#[inline(never)]
fn gallop_back<T>(items: &[T], is_before: impl Fn(&T) -> bool) -> usize {
    let (mut end, mut stride) = (items.len(), SCANNED);
    while stride < end && !is_before(&items[end - stride]) {
        end -= stride;
        stride *= 4;
    }
    let start = end.saturating_sub(stride);
    start + items[start..end].partition_point(is_before)
}
