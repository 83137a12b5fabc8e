//! Patterns made of shared neighbours: scatter-gathers and bicliques.

use super::marks::Marks;
use super::{Budget, Spent, Tally};
use crate::stream::graph::{Account, Direction, QUIET, Record, Span, Stamp, View};

/// A set this small is marked once. A larger one is probed through its own index.
const MARKED: usize = 256;
/// Evidence shows no more middle accounts than this.
const MIDDLES_SHOWN: usize = 12;

#[derive(Default)]
pub struct Overlaps {
    members: Marks,
    ends: Marks,
    /// By the numbers of `ends`.
    middles: Vec<usize>,
}

/// Neighbours that are about to be intersected with many others.
struct Fixed<'a> {
    span: Span<'a>,
    members: Option<&'a Marks>,
}

impl<'a> Fixed<'a> {
    #[inline]
    fn new(span: Span<'a>, marks: &'a mut Marks) -> Self {
        let members = (span.len() <= MARKED).then(|| {
            marks.clear();
            span.neighbours().for_each(|(_, entry)| _ = marks.insert(entry.other));
            &*marks
        });
        Self { span, members }
    }

    #[inline]
    fn shared_with(
        &self,
        other: Span,
        budget: &mut Budget,
        mut visit: impl FnMut(Account),
    ) -> Result<(), Spent> {
        let (listed, probed) = match self.members {
            Some(members) if other.len() <= QUIET.max(self.span.len()) => {
                let accounts = other.neighbours().map(|(_, entry)| entry.other);
                accounts.filter(|&account| members.contains(account)).for_each(visit);
                return budget.spend(other.len() / 2 + 1);
            }
            _ if other.len() <= self.span.len() => (other, self.span),
            _ => (self.span, other),
        };
        for (_, entry) in listed.neighbours() {
            budget.spend(1)?;
            if probed.latest_with(entry.other).is_some() {
                visit(entry.other);
            }
        }
        budget.spend(1)
    }
}

impl Overlaps {
    /// Algorithm 15 of the thesis: the transfer as a scattering leg, then as a gathering one.
    pub fn scatter_gathers(
        &mut self,
        view: View,
        transfer: &Record,
        tally: &mut Tally,
        budget: &mut Budget,
    ) -> Result<(), Spent> {
        if transfer.source == transfer.target {
            return Ok(());
        }
        for direction in Direction::BOTH {
            let (start, middle) = direction.ends(transfer);
            let middles = view.span(direction, start);
            if middles.len() < 2 {
                continue;
            }
            let ends = view.span(direction, middle);
            let mut found = |end: Account, count: usize| {
                if count >= 2 && end != start {
                    tally
                        .add(count, || legs(middles, view.span(direction.reversed(), end), middle));
                }
            };
            if ends.len() <= middles.len() {
                self.end_by_end(view, direction, (middles, ends), budget, &mut found)?;
            } else {
                self.middle_by_middle(
                    view,
                    direction,
                    (middles, ends),
                    middle,
                    budget,
                    &mut found,
                )?;
            }
        }
        Ok(())
    }

    /// For each of `ends`, counts its neighbours against `direction` that are among `middles`.
    #[inline]
    fn end_by_end(
        &mut self,
        view: View,
        direction: Direction,
        (middles, ends): (Span, Span),
        budget: &mut Budget,
        found: &mut impl FnMut(Account, usize),
    ) -> Result<(), Spent> {
        if ends.is_empty() {
            return Ok(());
        }
        let middles = Fixed::new(middles, &mut self.members);
        for (_, end) in ends.neighbours() {
            let mut count = 0;
            middles
                .shared_with(view.span(direction.reversed(), end.other), budget, |_| count += 1)?;
            found(end.other, count);
        }
        Ok(())
    }

    /// The same counts without listing `ends`, which are the neighbours of the `known` middle.
    fn middle_by_middle(
        &mut self,
        view: View,
        direction: Direction,
        (middles, ends): (Span, Span),
        known: Account,
        budget: &mut Budget,
        found: &mut impl FnMut(Account, usize),
    ) -> Result<(), Spent> {
        let ends = Fixed::new(ends, &mut self.members);
        self.ends.clear();
        self.middles.clear();
        for (_, middle) in middles.neighbours().filter(|(_, middle)| middle.other != known) {
            ends.shared_with(view.span(direction, middle.other), budget, |end| {
                match self.ends.insert(end) {
                    (_, true) => self.middles.push(2),
                    (number, false) => self.middles[number as usize] += 1,
                }
            })?;
        }
        self.ends.accounts().iter().zip(&self.middles).for_each(|(&end, &count)| found(end, count));
        Ok(())
    }

    /// Counts the two-by-two bicliques, and tallies those with two accounts on one side by size.
    pub fn bicliques(
        &mut self,
        view: View,
        transfer: &Record,
        (squares, tally): (&mut u64, &mut Tally),
        budget: &mut Budget,
    ) -> Result<(), Spent> {
        if transfer.source == transfer.target {
            return Ok(());
        }
        for direction in Direction::BOTH {
            // The peers of the source are the target's other payers, and the other way round.
            let (own, shared) = direction.ends(transfer);
            let (theirs, peers) =
                (view.span(direction, own), view.span(direction.reversed(), shared));
            if theirs.len() < 2 || peers.len() < 2 {
                break;
            }
            let mut count = 0;
            let mut add = |peer: Account, overlap: usize| {
                if overlap >= 2 && peer != own {
                    count += overlap as u64 - 1;
                    *squares = count.max(*squares);
                    tally.add(overlap, || legs(theirs, view.span(direction, peer), shared));
                }
            };
            let towards_peers = direction.reversed();
            if peers.len() <= theirs.len() {
                self.end_by_end(view, towards_peers, (theirs, peers), budget, &mut add)?;
            } else {
                self.middle_by_middle(
                    view,
                    towards_peers,
                    (theirs, peers),
                    shared,
                    budget,
                    &mut add,
                )?;
            }
        }
        Ok(())
    }
}

/// Both legs through each middle account, `known` first.
#[cold]
fn legs(from_start: Span, from_end: Span, known: Account) -> Vec<Stamp> {
    let fewer = if from_start.len() <= from_end.len() { from_start } else { from_end };
    let others = fewer.neighbours().map(|(_, entry)| entry.other).filter(|&other| other != known);
    let through =
        |middle| Some([from_start.latest_with(middle)?.stamp, from_end.latest_with(middle)?.stamp]);
    [known].into_iter().chain(others).filter_map(through).take(MIDDLES_SHOWN).flatten().collect()
}
