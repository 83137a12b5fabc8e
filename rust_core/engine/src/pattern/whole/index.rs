//! Each account's transfers in both directions, and the graph as it stood at one of them.

use std::cell::Cell;
use std::ops::{Deref, RangeInclusive};

use crate::graphs::lists::Lists;
use crate::pattern::{Direction, Graph, Last};

/// A column that its owner lends, so that it is not copied.
pub type Shared<T> = Box<dyn Deref<Target = [T]> + Send + Sync>;

/// Columns in order of time. A transfer's id is its place in them.
pub struct Transfers {
    pub accounts: usize,
    pub sources: Shared<u32>,
    pub targets: Shared<u32>,
    /// This and each of the following is empty if the pattern does not read it.
    pub timestamps: Shared<i64>,
    pub amounts: Shared<f64>,
    pub fields: Vec<Shared<f64>>,
    /// By account.
    pub names: Vec<String>,
    pub labels: Vec<String>,
}

#[derive(Clone, Copy, Default)]
pub struct Entry {
    timestamp: i64,
    amount: f64,
    other: u32,
    id: u32,
}

/// Lists are in order of time, or without times in order of the other account.
pub struct Index {
    pub transfers: Transfers,
    lists: [Lists<Entry>; 2],
    is_timed: bool,
}

impl Transfers {
    #[inline]
    pub(super) fn get(&self, id: u32) -> Last {
        let place = id as usize;
        Last {
            id,
            source: self.sources[place],
            target: self.targets[place],
            amount: self.amounts.get(place).copied().unwrap_or_default(),
            timestamp: self.timestamps.get(place).copied().unwrap_or_default(),
            lateness: 0,
        }
    }

    fn lists(&self, owners: &[u32], others: &[u32]) -> Lists<Entry> {
        let (timestamps, amounts): (&[i64], &[f64]) = (&self.timestamps, &self.amounts);
        let mut lengths = vec![0; self.accounts];
        owners.iter().for_each(|&owner| lengths[owner as usize] += 1);
        let entry = |id: u32| {
            let place = id as usize;
            let timestamp = timestamps.get(place).copied().unwrap_or_default();
            let amount = amounts.get(place).copied().unwrap_or_default();
            (owners[place], Entry { timestamp, amount, other: others[place], id })
        };
        let ids = 0..owners.len() as u32;
        if !timestamps.is_empty() {
            return Lists::sized(lengths.into_iter(), ids.map(entry));
        }
        let by_other = Lists::grouped(self.accounts, others.iter().copied().zip(ids));
        Lists::sized(lengths.into_iter(), by_other.items().iter().copied().map(entry))
    }
}

impl Index {
    pub fn new(transfers: Transfers) -> Self {
        let Transfers { sources, targets, .. } = &transfers;
        let lists =
            rayon::join(|| transfers.lists(sources, targets), || transfers.lists(targets, sources));
        Self { is_timed: !transfers.timestamps.is_empty(), lists: lists.into(), transfers }
    }
}

pub struct View<'a> {
    index: &'a Index,
    /// Where each list ended when this thread last read it, which is near where it ends now.
    hints: &'a [[Cell<u32>; 2]],
    last: u32,
}

impl<'a> View<'a> {
    pub fn new(index: &'a Index, hints: &'a [[Cell<u32>; 2]], last: u32) -> Self {
        Self { index, hints, last }
    }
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
        let list = &self.index.lists[direction as usize][account];
        if !self.index.is_timed {
            let Some(other) = other else { return list };
            let rest = &list[list.partition_point(|entry| entry.other < other)..];
            return &rest[..partition_near(rest, 0, |entry| entry.other == other)];
        }
        let hint = &self.hints[account as usize][direction as usize];
        let seen = partition_near(list, hint.get() as usize, |entry| entry.id <= self.last);
        hint.set(seen as u32);
        let end = partition_near(&list[..seen], seen, |entry| entry.timestamp <= *timestamps.end());
        let start =
            partition_near(&list[..end], end, |entry| entry.timestamp < *timestamps.start());
        &list[start..end]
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
        self.index.transfers.fields[field][id as usize]
    }

    fn name(&self, account: u32) -> &str {
        &self.index.transfers.names[account as usize]
    }

    fn label(&self, account: u32) -> &str {
        &self.index.transfers.labels[account as usize]
    }
}

/// Like `partition_point`, but quick if the answer is within a few places of `guess`.
#[inline(always)]
fn partition_near(list: &[Entry], guess: usize, is_before: impl Fn(&Entry) -> bool) -> usize {
    const NEAR: usize = 8;
    let mut place = guess;
    while list.get(place).is_some_and(&is_before) {
        place += 1;
        if place == guess + NEAR {
            return place + list[place..].partition_point(is_before);
        }
    }
    while place > 0 && !is_before(&list[place - 1]) {
        place -= 1;
        if place + NEAR == guess {
            return list[..place].partition_point(is_before);
        }
    }
    place
}
