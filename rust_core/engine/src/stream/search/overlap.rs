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
    marks: &'a mut Marks,
    /// How many more accounts to look up in the span itself before it pays to mark its members.
    /// `None` once they are marked.
    probes_left: Option<usize>,
}

impl<'a> Fixed<'a> {
    #[inline]
    fn new(span: Span<'a>, marks: &'a mut Marks) -> Self {
        Self { span, marks, probes_left: Some(if span.is_indexed() { span.len() / 2 } else { 0 }) }
    }

    /// Visits those of a few neighbours that are members.
    #[inline]
    fn members_among(&mut self, few: Span, visit: impl FnMut(Account)) {
        let accounts = few.neighbours().map(|(_, entry)| entry.other);
        if let Some(left) = self.probes_left {
            self.probes_left = left.checked_sub(few.len());
            if self.probes_left.is_some() {
                return accounts.filter(|&it| self.span.latest_with(it).is_some()).for_each(visit);
            }
            self.marks.clear();
            self.span.neighbours().for_each(|(_, entry)| _ = self.marks.insert(entry.other));
        }
        accounts.filter(|&account| self.marks.contains(account)).for_each(visit);
    }

    #[inline]
    fn shared_with(
        &mut self,
        (view, direction, account): (View<'a>, Direction, Account),
        budget: &mut Budget,
        mut visit: impl FnMut(Account),
    ) -> Result<(), Spent> {
        let mut other = view.span_up_to(self.span.len().max(QUIET), direction, account);
        if self.span.len() <= MARKED && other.len() <= QUIET.max(self.span.len()) {
            self.members_among(other, visit);
            return budget.spend(other.len() / 2 + 1);
        }
        if self.span.len().min(other.len()) > MARKED {
            (self.span, other) = (self.span.uncut(), other.uncut());
        }
        let is_shorter = other.len() <= self.span.len();
        let (listed, probed) = if is_shorter { (other, self.span) } else { (self.span, other) };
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
            if !may_scatter(view, direction, transfer) {
                continue;
            }
            let [middles, ends] = [start, middle].map(|it| view.span_up_to(MARKED, direction, it));
            // Only the shorter is listed, so a hub's need not be measured.
            let are_long = middles.len().min(ends.len()) > MARKED;
            let (middles, ends) =
                if are_long { (middles.uncut(), ends.uncut()) } else { (middles, ends) };
            let mut found = |end: Account, count: usize| {
                if count >= 2 && end != start {
                    tally.add(count, || {
                        legs(middles.uncut(), view.span(direction.reversed(), end), middle)
                    });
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
        let mut middles = Fixed::new(middles, &mut self.members);
        for end in ends.neighbours().map(|(_, entry)| entry.other) {
            let mut count = 0;
            middles.shared_with((view, direction.reversed(), end), budget, |_| count += 1)?;
            found(end, count);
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
        let mut ends = Fixed::new(ends, &mut self.members);
        self.ends.clear();
        self.middles.clear();
        for middle in middles.neighbours().map(|(_, entry)| entry.other).filter(|&it| it != known) {
            ends.shared_with((view, direction, middle), budget, |end| {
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

#[inline]
fn may_scatter(view: View, direction: Direction, transfer: &Record) -> bool {
    let (start, middle) = direction.ends(transfer);
    view.has_over(0, direction, middle) && view.has_over(1, direction, start)
}

/// The lists of other accounts that a scatter-gather search reads, if they are few.
#[inline]
pub fn lists_to_scatter(view: View, transfer: &Record, lists: &mut Vec<(Direction, Account)>) {
    const FEW: usize = 8;
    for direction in Direction::BOTH.into_iter().filter(|&it| may_scatter(view, it, transfer)) {
        let (start, middle) = direction.ends(transfer);
        let [middles, ends] = [start, middle].map(|it| view.span_up_to(FEW, direction, it));
        let (listed, towards) = if ends.len() <= middles.len() {
            (ends, direction.reversed())
        } else {
            (middles, direction)
        };
        lists.extend(listed.transfers().iter().map(|entry| (towards, entry.other)));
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
