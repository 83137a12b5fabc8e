//! The nodes that a breadth-first exploration will expand next, and what that will cost.

use super::Budget;
use super::subgraph::{Node, Subgraph};
use crate::stream::graph::{Direction, Span, View};

/// Enough for their cache misses to overlap.
const MEASURED_AT_ONCE: usize = 16;

/// Reading this many transfers takes about as long as reaching one more account's list.
const TRANSFERS_PER_LIST: usize = 64;

#[derive(Default)]
pub struct Level {
    /// The nodes that have transfers to follow, each with the places of its span.
    pub spans: Vec<(Node, (usize, usize))>,
    /// How many transfers those spans hold.
    pub cost: usize,
    /// The last is the next.
    pub unmeasured: Vec<Node>,
}

impl Level {
    pub fn reset(&mut self) {
        self.spans.clear();
        self.unmeasured.clear();
        self.cost = 0;
    }

    #[inline]
    pub fn add(&mut self, node: Node, span: Span) {
        if !span.is_empty() {
            self.cost += span.len();
            self.spans.push((node, span.places()));
        }
    }

    /// Says whether there were any left.
    #[inline]
    pub fn measure_more(&mut self, view: View, direction: Direction, subgraph: &Subgraph) -> bool {
        let (len, first) =
            (self.unmeasured.len(), self.unmeasured.len().saturating_sub(MEASURED_AT_ONCE));
        let accounts = self.unmeasured[first..].iter().map(|&node| subgraph.account(node));
        accounts.clone().for_each(|account| view.prefetch_sides(account));
        view.prefetch(direction, accounts, 8);
        for index in (first..len).rev() {
            let node = self.unmeasured[index];
            self.add(node, view.span(direction, subgraph.account(node)));
        }
        self.unmeasured.truncate(first);
        len > 0
    }

    /// Whether it is measured, within the budget, and quicker to expand than `other` to measure.
    #[inline]
    pub fn is_cheaper_than_measuring(&self, other: &Self, budget: &Budget) -> bool {
        let is_small = self.cost <= TRANSFERS_PER_LIST && self.cost as i64 <= budget.left;
        is_small && self.unmeasured.is_empty() && !other.unmeasured.is_empty()
    }

    /// Whether expanding it must run past the budget. Counting neighbours is far cheaper than that.
    #[inline]
    pub fn exceeds(
        &self,
        budget: &Budget,
        view: View,
        direction: Direction,
        subgraph: &Subgraph,
    ) -> bool {
        let span =
            |&(node, places): &(Node, _)| view.span_at(direction, subgraph.account(node), places);
        let mut neighbours = self.spans.iter().flat_map(|node| span(node).neighbours());
        self.cost as i64 > budget.left && neighbours.nth(budget.left as usize).is_some()
    }
}
