//! The graph as it stood at one transfer. Every search reads through a view, and so keeps the one
//! rule: nothing that a view gives, nor its order, depends on later transfers or expired ones.

use super::counterparties::Counterparties;
use super::{Account, Direction, Entry, Graph, Stamp, partition_from_end, prefetch};
use crate::stream::Micros;

/// A span this short is scanned, whatever index its list has.
const SHORT: usize = 16;

#[derive(Clone, Copy)]
pub struct View<'g> {
    pub graph: &'g Graph,
    /// The last transfer seen.
    pub stamp: Stamp,
    pub since: Micros,
}

impl<'g> View<'g> {
    pub fn since(self, since: Micros) -> Self {
        Self { since, ..self }
    }

    /// The own timestamp of a transfer in view, which orders it within a pattern.
    #[inline]
    pub fn timestamp(&self, entry: &Entry) -> Micros {
        let log = &self.graph.log;
        if entry.is_late() {
            log.timestamp(entry.stamp.sequence(log.held().end))
        } else {
            entry.time
        }
    }

    pub fn entries(&self, direction: Direction, account: Account) -> &'g [Entry] {
        self.graph.adjacency.side(direction, account).entries()
    }

    #[inline(always)]
    pub fn span(&self, direction: Direction, account: Account) -> Span<'g> {
        let seen = self.seen(direction, account);
        let start = partition_from_end(seen, |entry| entry.time < self.since);
        self.span_at(direction, account, (start, seen.len()))
    }

    /// A span that would be longer than `limit` is *cut* one entry past that, which spares the
    /// search for its start. `latest_with` still sees all of it.
    #[inline(always)]
    pub fn span_up_to(&self, limit: usize, direction: Direction, account: Account) -> Span<'g> {
        let seen = self.seen(direction, account);
        let first = seen.len().saturating_sub(limit + 1);
        let start = first + partition_from_end(&seen[first..], |entry| entry.time < self.since);
        self.span_at(direction, account, (start, seen.len()))
    }

    /// Whether its span is longer than `count`, which takes no search for its start.
    #[inline(always)]
    pub fn has_over(&self, count: usize, direction: Direction, account: Account) -> bool {
        let seen = self.seen(direction, account);
        seen.iter().nth_back(count).is_some_and(|entry| entry.time >= self.since)
    }

    /// The list up to the view's transfer. It may begin with expired ones.
    #[inline(always)]
    fn seen(&self, direction: Direction, account: Account) -> &'g [Entry] {
        let entries = self.graph.adjacency.side(direction, account).unless_dormant(self.since);
        // A dormant list's stamps may have wrapped, but its times cannot.
        let is_seen = |entry: &Entry| entry.time < self.since || !entry.stamp.is_after(self.stamp);
        &entries[..partition_from_end(entries, is_seen)]
    }

    /// The first step to an account's spans. `prefetch` is the second.
    #[inline]
    pub fn prefetch_sides(&self, account: Account) {
        prefetch(self.graph.adjacency.sides(account));
    }

    /// Lets the cache misses on these accounts' `latest` few transfers overlap.
    #[inline]
    pub fn prefetch(
        &self,
        direction: Direction,
        accounts: impl Iterator<Item = Account>,
        latest: usize,
    ) {
        let sides = accounts.map(|account| self.graph.adjacency.side(direction, account));
        sides.for_each(|side| side.prefetch_search(latest, self.since));
    }

    /// A span again, from its `places`, without the search.
    #[inline]
    pub fn span_at(
        &self,
        direction: Direction,
        account: Account,
        (start, end): (usize, usize),
    ) -> Span<'g> {
        let side = self.graph.adjacency.side(direction, account);
        let counterparties = side.counterparties().filter(|_| end - start > SHORT);
        Span { whole: side.entries(), start, end, since: self.since, counterparties }
    }
}

/// One account's transfers in one direction, within a view.
#[derive(Clone, Copy)]
pub struct Span<'g> {
    whole: &'g [Entry],
    start: usize,
    end: usize,
    since: Micros,
    counterparties: Option<&'g Counterparties>,
}

impl<'g> Span<'g> {
    pub fn transfers(&self) -> &'g [Entry] {
        &self.whole[self.start..self.end]
    }

    pub fn places(&self) -> (usize, usize) {
        (self.start, self.end)
    }

    /// Whether `latest_with` takes no scan.
    pub fn is_indexed(&self) -> bool {
        self.counterparties.is_some()
    }

    /// All of it, if it was cut.
    pub fn uncut(self) -> Self {
        let start = partition_from_end(&self.whole[..self.start], |entry| entry.time < self.since);
        Self { start, ..self }
    }

    /// Counts transfers, so it bounds the neighbours from above.
    pub fn len(&self) -> usize {
        self.end - self.start
    }

    pub fn is_empty(&self) -> bool {
        self.end == self.start
    }

    /// The latest transfer with each other account, and its place in the list, newest first.
    #[inline]
    pub fn neighbours(&self) -> impl Iterator<Item = (usize, &'g Entry)> + use<'g> {
        let Self { whole, start, end, counterparties, .. } = *self;
        let shortlist = counterparties.map(Counterparties::shortlist);
        let mut left =
            shortlist.map_or(end, |list| partition_from_end(list, |&p| (p as usize) < end));
        std::iter::from_fn(move || {
            loop {
                left = left.checked_sub(1)?;
                let place = shortlist.map_or(left, |list| list[left] as usize);
                if place < start {
                    return None;
                }
                if whole[place].is_latest(place, end) {
                    return Some((place, &whole[place]));
                }
            }
        })
    }

    /// The latest transfer with `other`, if that is a neighbour.
    #[inline]
    pub fn latest_with(&self, other: Account) -> Option<&'g Entry> {
        self.place_with(other).map(|place| &self.whole[place]).filter(|entry| !entry.is_loop())
    }

    /// The transfers with `other`, newest first.
    pub fn transfers_with(&self, other: Account) -> impl Iterator<Item = &'g Entry> + use<'g> {
        let span = *self;
        // Only an indexed list links all of its parallel transfers.
        let earlier = move |&place: &usize| match span.counterparties {
            Some(_) => span.whole[place].previous(place).filter(|&earlier| earlier >= span.start),
            None => Self { end: place, ..span }.place_with(other),
        };
        std::iter::successors(self.place_with(other), earlier).map(move |place| &span.whole[place])
    }

    #[inline]
    fn place_with(&self, other: Account) -> Option<usize> {
        let Some(counterparties) = self.counterparties else {
            let ends_search = |entry: &Entry| (entry.other == other) | (entry.time < self.since);
            let place = self.whole[..self.end].iter().rposition(ends_search)?;
            return (self.whole[place].time >= self.since).then_some(place);
        };
        let mut place = counterparties.latest(other)?;
        while place >= self.end {
            place = self.whole[place].previous(place)?;
        }
        (self.whole[place].time >= self.since).then_some(place)
    }
}
