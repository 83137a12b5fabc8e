//! The cliques around one transfer, with directions dropped.

use super::{Budget, Spent, Tally};
use crate::stream::graph::{Account, Direction, Entry, Record, Span, Stamp, View};

const MEMBERS_SHOWN: usize = 12;

/// An account's transfers both ways.
#[derive(Clone, Copy)]
struct Member<'g> {
    account: Account,
    spans: [Span<'g>; 2],
}

impl<'g> Member<'g> {
    fn new(view: View<'g>, account: Account) -> Self {
        Self { account, spans: Direction::BOTH.map(|direction| view.span(direction, account)) }
    }

    fn latest_with(&self, other: Account) -> Option<&'g Entry> {
        self.spans.iter().find_map(|span| span.latest_with(other))
    }

    fn neighbours(&self) -> impl Iterator<Item = Account> {
        let [paid, paid_by] =
            self.spans.map(|span| span.neighbours().map(|(_, entry)| entry.other));
        paid.chain(paid_by.filter(|&other| self.spans[0].latest_with(other).is_none()))
    }
}

/// Counts the triangles, and tallies the first clique found of each size.
pub fn search(
    view: View,
    transfer: &Record,
    (triangles, tally): (&mut u64, &mut Tally),
    budget: &mut Budget,
) -> Result<(), Spent> {
    if transfer.source == transfer.target {
        return Ok(());
    }
    let mut ends = [transfer.source, transfer.target].map(|account| Member::new(view, account));
    ends.sort_by_key(|end| end.spans[0].len() + end.spans[1].len());
    let mut common = Vec::new();
    for account in ends[0].neighbours() {
        budget.spend(1)?;
        if ends[1].latest_with(account).is_some() {
            let member = Member::new(view, account);
            tally.add(3, || transfers_among(&[ends[0], ends[1], member]));
            common.push(member);
            *triangles += 1;
        }
    }
    grow(&mut ends.into(), &common, tally, budget)
}

/// Branch and bound. Every candidate deals with all of the `clique` so far.
fn grow<'g>(
    clique: &mut Vec<Member<'g>>,
    mut candidates: &[Member<'g>],
    tally: &mut Tally,
    budget: &mut Budget,
) -> Result<(), Spent> {
    while let [member, rest @ ..] = candidates {
        if clique.len() + candidates.len() <= tally.largest() {
            break;
        }
        budget.spend(candidates.len())?;
        clique.push(*member);
        tally.add(clique.len(), || transfers_among(clique));
        let is_joined = |other: &&Member| member.latest_with(other.account).is_some();
        grow(clique, &Vec::from_iter(rest.iter().filter(is_joined).copied()), tally, budget)?;
        clique.pop();
        candidates = rest;
    }
    Ok(())
}

/// One for each pair of members but the first two, which the new transfer joins.
#[cold]
fn transfers_among(clique: &[Member]) -> Vec<Stamp> {
    let shown = &clique[..clique.len().min(MEMBERS_SHOWN)];
    let to_earlier = |place: usize| {
        shown[..place].iter().filter_map(move |earlier| earlier.latest_with(shown[place].account))
    };
    (2..shown.len()).flat_map(to_earlier).map(|entry| entry.stamp).collect()
}
