//! One step of a search: choose the shorter list, and try each transfer in it.

use super::marks::Marks;
use super::{Graph, Kind, Matcher, Searched, Tally};
use crate::pattern::plan::{Direction, Scan, Search, Step};

/// What finding an account's list costs, where reading one of its entries costs one.
const COST_OF_A_LIST: u64 = 32;
/// Marking a list that is this many times longer costs more than trying each of the shorter.
const WORTH_MARKING: usize = 24;

/// The entries that a scan would read.
struct Candidates<'a, G: Graph> {
    scan: &'a Scan,
    /// The second is for a transfer in either direction.
    lists: [&'a [G::Entry]; 2],
    earliest: i64,
    latest: i64,
}

impl<G: Graph> Candidates<'_, G> {
    fn len(&self) -> usize {
        self.lists[0].len() + self.lists[1].len()
    }

    fn accounts(&self) -> impl Iterator<Item = u32> {
        self.lists.into_iter().flatten().map(G::other)
    }
}

impl<'a, G: Graph> Matcher<'a, G> {
    pub(super) fn step(&mut self, search: &Search, step: &Step, tally: &mut Tally) -> Searched {
        let mut shorter = self.candidates(&step.scan)?;
        if shorter.len() == 0 {
            return Ok(());
        }
        let Some(alternative) = &step.alternative else {
            return self.scan(search, &shorter, None, tally);
        };
        let mut longer = self.candidates(alternative)?;
        if longer.len() < shorter.len() {
            std::mem::swap(&mut shorter, &mut longer);
        }
        if shorter.len() == 0 {
            return Ok(());
        }
        let is_worth_marking = longer.len() <= WORTH_MARKING * shorter.len();
        if !(step.intersects && is_worth_marking && self.budget.has(2 * longer.len() as u64)) {
            return self.scan(search, &shorter, None, tally);
        }
        self.budget.spend(longer.len() as u64)?;
        let mut marks = self.scratch.spare_marks.pop().unwrap_or_default();
        longer.accounts().for_each(|account| marks.insert(account));
        let end = self.scan(search, &shorter, Some(&marks), tally);
        marks.clear(longer.accounts());
        self.scratch.spare_marks.push(marks);
        end
    }

    #[inline(always)]
    fn candidates<'s>(&mut self, scan: &'s Scan) -> Searched<Candidates<'s, G>>
    where
        'a: 's,
    {
        self.budget.spend(COST_OF_A_LIST)?;
        let (graph, bindings) = (self.graph, &self.scratch.bindings);
        let limit = |&(slot, offset): &(_, i64)| bindings.timestamp(slot).saturating_add(offset);
        let earliest = scan.earliest.iter().map(limit).fold(i64::MIN, i64::max);
        let latest = scan.latest.iter().map(limit).fold(i64::MAX, i64::min);
        let (account, other) =
            (bindings.id(scan.account), scan.closes.then(|| bindings.id(scan.other)));
        let first =
            graph.list(account, scan.direction.unwrap_or(Direction::Out), earliest..=latest, other);
        let second = match scan.direction {
            None => graph.list(account, Direction::In, earliest..=latest, other),
            Some(_) => &[],
        };
        Ok(Candidates { scan, lists: [first, second], earliest, latest })
    }

    /// The newest first, so that a search that is cut short has seen the most recent.
    fn scan(
        &mut self,
        search: &Search,
        candidates: &Candidates<G>,
        wanted: Option<&Marks>,
        tally: &mut Tally,
    ) -> Searched {
        let &Candidates { scan, lists, earliest, latest } = candidates;
        let (mut least, mut most) = (f64::NEG_INFINITY, f64::INFINITY);
        for bound in &scan.amounts {
            let range = bound.range(self.number(search, &bound.value)?);
            (least, most) = (least.max(range.0), most.min(range.1));
        }
        let [account, closing] =
            [scan.account, scan.other].map(|slot| self.scratch.bindings.id(slot));
        let only_counts = scan.then.step.is_none()
            && scan.then.checks.is_empty()
            && matches!(tally.kind, Kind::Count);
        for (list, is_second) in lists.into_iter().zip([false, true]) {
            for entry in list.iter().rev() {
                self.budget.spend(1)?;
                let (other, amount) = (G::other(entry), G::amount(entry));
                let is_unwanted =
                    (amount < least) | (amount > most) | (scan.closes & (other != closing));
                if is_unwanted || wanted.is_some_and(|wanted| !wanted.contains(other)) {
                    continue;
                }
                let (id, timestamp) = (G::id(entry), self.graph.timestamp(entry));
                let bindings = &mut self.scratch.bindings;
                // A transfer to oneself is in both lists.
                if !(earliest..=latest).contains(&timestamp)
                    || (is_second && other == account)
                    || scan.unlike_account.iter().any(|&slot| bindings.id(slot) == other)
                    || scan.unlike_transfer.iter().any(|&slot| bindings.id(slot) == id)
                {
                    continue;
                }
                if only_counts {
                    tally.add()?;
                } else {
                    bindings.bind(scan.transfer, id, timestamp, amount);
                    bindings.ids[scan.other.index()] = other;
                    self.proceed(search, &scan.then, tally)?;
                }
            }
        }
        Ok(())
    }
}
