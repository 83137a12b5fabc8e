//! The cliques around one transfer, with directions dropped.

use super::{Budget, Spent};
use crate::stream::graph::{Account, Direction, Record, Span, View};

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

    fn deals_with(&self, other: Account) -> bool {
        self.spans.iter().any(|span| span.latest_with(other).is_some())
    }

    fn neighbours(&self) -> impl Iterator<Item = Account> {
        let [paid, paid_by] =
            self.spans.map(|span| span.neighbours().map(|(_, entry)| entry.other));
        paid.chain(paid_by.filter(|&other| self.spans[0].latest_with(other).is_none()))
    }
}

/// Raises `found` to the number of triangles and the size of the largest clique.
pub fn search(
    view: View,
    transfer: &Record,
    found: &mut [u64; 2],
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
        if ends[1].deals_with(account) {
            common.push(Member::new(view, account));
            *found = [common.len() as u64, 3];
        }
    }
    grow(2, &common, &mut found[1], budget)
}

/// Branch and bound. Every candidate deals with all `size` accounts of the clique so far.
fn grow(
    size: u64,
    mut candidates: &[Member],
    largest: &mut u64,
    budget: &mut Budget,
) -> Result<(), Spent> {
    while let [member, rest @ ..] = candidates {
        if size + candidates.len() as u64 <= *largest {
            break;
        }
        budget.spend(candidates.len())?;
        *largest = (size + 1).max(*largest);
        let next: Vec<_> =
            rest.iter().filter(|other| member.deals_with(other.account)).copied().collect();
        grow(size + 1, &next, largest, budget)?;
        candidates = rest;
    }
    Ok(())
}
