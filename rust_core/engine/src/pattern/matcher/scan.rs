//! One step of a search: choose the cheaper list, and try each transfer in it.

use super::marks::Marks;
use super::{Graph, Kind, Matcher, Searched, Tally};
use crate::pattern::plan::{Direction, Scan, Search, Step};

/// What finding an account's list costs, where reading one of its entries costs one.
const COST_OF_A_LIST: u64 = 32;
/// Marking a list that is this many times as long costs more than trying each of the other.
const WORTH_MARKING: usize = 24;
const SHARE_FOR_A_HUB: u64 = 16;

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

    fn cost(&self) -> usize {
        self.len() * self.scan.weight
    }

    fn accounts(&self) -> impl Iterator<Item = u32> {
        self.lists.into_iter().flatten().map(G::other)
    }
}

impl<'a, G: Graph> Matcher<'a, G> {
    pub(super) fn step(&mut self, search: &Search, step: &Step, tally: &mut Tally) -> Searched {
        let mut cheaper = self.candidates(&step.scan)?;
        if cheaper.len() == 0 {
            return Ok(());
        }
        let Some(alternative) = &step.alternative else {
            return self.scan(search, &cheaper, None, tally);
        };
        let mut dearer = self.candidates(alternative)?;
        if dearer.cost() < cheaper.cost() {
            std::mem::swap(&mut cheaper, &mut dearer);
        }
        if cheaper.len() == 0 {
            return Ok(());
        }
        let is_worth_marking = dearer.len() <= WORTH_MARKING * cheaper.len();
        if !(step.intersects && is_worth_marking && 2 * dearer.len() as u64 <= self.budget.left()) {
            return self.scan(search, &cheaper, None, tally);
        }
        self.budget.spend(dearer.len() as u64)?;
        let mut marks = self.scratch.spare_marks.pop().unwrap_or_default();
        dearer.accounts().for_each(|account| marks.insert(account));
        let end = self.scan(search, &cheaper, Some(&marks), tally);
        marks.clear(dearer.accounts());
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

    /// Of a list that the budget does not cover, the outermost search reads only the newest part.
    /// So a hub does not take all the steps, and the matches that avoid it are still found.
    #[inline]
    fn affordable<'l>(&self, list: &'l [G::Entry], tally: &mut Tally) -> &'l [G::Entry] {
        let left = self.budget.left();
        if list.len() as u64 <= left || tally.is_subquery {
            return list;
        }
        tally.is_partial = true;
        &list[list.len() - (left / SHARE_FOR_A_HUB) as usize..]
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
            for entry in self.affordable(list, tally).iter().rev() {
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
