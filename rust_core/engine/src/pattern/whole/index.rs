//! Each account's transfers in both directions, for one block of the file at a time.
//!
//! A block is a run of transfers together with all that they reach back to. Its lists stay in
//! cache, where those of the whole file would not, and it is freed once no thread is searching it.

use std::hint::select_unpredictable;
use std::ops::{Range, RangeInclusive};
use std::sync::{Arc, Mutex, Weak};

use super::Transfers;
use crate::graphs::lists::Lists;
use crate::pattern::{Direction, Graph};

const FEWEST_ROOTS: usize = 1 << 14;
/// A block has this many roots for each earlier transfer that it must index again.
const ROOTS_PER_REPEAT: usize = 3;

#[derive(Clone, Copy, Default)]
pub struct Entry {
    timestamp: i64,
    amount: f64,
    other: u32,
    id: u32,
}

/// Lists are in order of time, or without times in order of the other account.
pub struct Block {
    pub roots: Range<usize>,
    lists: [Lists<Entry>; 2],
}

pub struct Index {
    pub transfers: Transfers,
    /// Each block's roots, the first transfer that they reach, and the block while it is in use.
    blocks: Vec<(Range<usize>, usize, Mutex<Weak<Block>>)>,
    /// Kept, since the next share of a cluster's search is likely to need it.
    latest: Mutex<Option<Arc<Block>>>,
}

impl Index {
    pub fn new(transfers: Transfers, reach: Option<i64>) -> Self {
        let (times, rows): (&[i64], _) = (&transfers.timestamps, transfers.sources.len());
        let (mut blocks, mut start) = (Vec::new(), 0);
        while start < rows {
            let (first, end) = reach.zip(times.get(start)).map_or((0, rows), |(reach, now)| {
                let first = times.partition_point(|&time| time < now.saturating_sub(reach));
                let roots =
                    FEWEST_ROOTS.max(transfers.accounts).max(ROOTS_PER_REPEAT * (start - first));
                (first, rows.min(start + roots))
            });
            blocks.push((start..end, first, Mutex::default()));
            start = end;
        }
        Self { transfers, blocks, latest: Mutex::default() }
    }

    /// The first thread to ask makes it.
    pub fn block_of(&self, root: usize) -> Arc<Block> {
        let place = self.blocks.partition_point(|(roots, ..)| roots.end <= root);
        let (roots, first, in_use) = &self.blocks[place];
        let mut in_use = in_use.lock().unwrap();
        in_use.upgrade().unwrap_or_else(|| {
            let (Transfers { sources, targets, .. }, rows) = (&self.transfers, *first..roots.end);
            let lists =
                [self.lists(sources, targets, rows.clone()), self.lists(targets, sources, rows)];
            let block = Arc::new(Block { roots: roots.clone(), lists });
            *in_use = Arc::downgrade(&block);
            *self.latest.lock().unwrap() = Some(Arc::clone(&block));
            block
        })
    }

    fn lists(&self, owners: &[u32], others: &[u32], rows: Range<usize>) -> Lists<Entry> {
        let Transfers { accounts, timestamps, amounts, .. } = &self.transfers;
        let (timestamps, amounts): (&[i64], &[f64]) = (timestamps, amounts);
        let entry = |id: u32| {
            let row = id as usize;
            let timestamp = timestamps.get(row).copied().unwrap_or_default();
            let amount = amounts.get(row).copied().unwrap_or_default();
            (owners[row], Entry { timestamp, amount, other: others[row], id })
        };
        let ids = rows.start as u32..rows.end as u32;
        if !timestamps.is_empty() {
            return Lists::grouped(*accounts, ids.map(entry));
        }
        let by_other = Lists::grouped(*accounts, ids.map(|id| (others[id as usize], id)));
        Lists::grouped(*accounts, by_other.items().iter().copied().map(entry))
    }
}

/// The graph as it stood at one of a block's roots. Without times, it is the whole graph.
pub struct View<'a> {
    pub transfers: &'a Transfers,
    pub block: &'a Block,
    pub is_timed: bool,
    pub last: u32,
}

impl Graph for View<'_> {
    type Entry = Entry;

    #[inline(always)]
    fn list(
        &self,
        account: u32,
        direction: Direction,
        timestamps: RangeInclusive<i64>,
        other: Option<u32>,
    ) -> &[Entry] {
        let (list, (earliest, latest)) =
            (&self.block.lists[direction as usize][account], timestamps.into_inner());
        match other {
            _ if self.is_timed => middle(
                list,
                |it| it.timestamp < earliest,
                |it| (it.timestamp > latest) | (it.id > self.last),
            ),
            Some(other) => middle(list, |entry| entry.other < other, |entry| entry.other > other),
            None => list,
        }
    }

    fn other(entry: &Entry) -> u32 {
        entry.other
    }

    fn amount(entry: &Entry) -> f64 {
        entry.amount
    }

    fn id(entry: &Entry) -> u32 {
        entry.id
    }

    fn timestamp(&self, entry: &Entry) -> i64 {
        entry.timestamp
    }

    fn field(&self, id: u32, field: usize) -> f64 {
        self.transfers.fields[field][id as usize]
    }

    fn name(&self, account: u32) -> &str {
        &self.transfers.names[account as usize]
    }

    fn label(&self, account: u32) -> &str {
        &self.transfers.labels[account as usize]
    }
}

/// What is neither before nor after. The two searches do not wait for each other.
#[inline(always)]
fn middle(
    list: &[Entry],
    is_before: impl Fn(&Entry) -> bool,
    is_after: impl Fn(&Entry) -> bool,
) -> &[Entry] {
    let Some(mut size) = Some(list.len()).filter(|&size| size > 0) else { return list };
    let (mut start, mut end) = (0, 0);
    while size > 1 {
        let half = size / 2;
        start = select_unpredictable(is_before(&list[start + half]), start + half, start);
        end = select_unpredictable(is_after(&list[end + half]), end, end + half);
        size -= half;
    }
    start += usize::from(is_before(&list[start]));
    end += usize::from(!is_after(&list[end]));
    &list[start.min(end)..end]
}
