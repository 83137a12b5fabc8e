//! From shapes to searches.
//!
//! A match is found from its last transfer, so a plan has a [`Role`] for each variable that the
//! new transfer can be. From there each [`Step`] binds one more transfer. A step offers up to two
//! [`Scan`]s, and the matcher takes the cheaper, by the lengths of their lists. Steps are shared by all the
//! ways that lead to the same variables being bound.

mod amounts;
mod explain;
mod steps;
mod times;

pub use amounts::AmountBound;

use super::error::{Result, Span};
use super::query::{Aggregate, Condition, Edge, Number, Shape, Subquery};
use super::slots::{SLOTS, Slot, Slots};
use steps::Steps;
use times::{Gaps, UNBOUNDED};

#[derive(Debug)]
pub struct Plan {
    /// One for each shape that can match.
    pub searches: Vec<Search>,
    pub roles: Vec<Role>,
    /// How long before a match's last transfer it can read. `None` without `WITHIN`.
    pub reach: Option<i64>,
}

#[derive(Debug)]
pub struct Search {
    /// Less its subqueries, and the conditions on time that the scans have taken over.
    pub shape: Shape,
    pub steps: Vec<Step>,
    pub subqueries: Vec<Subplan>,
}

#[derive(Debug)]
pub struct Subplan {
    pub aggregate: Aggregate,
    pub searches: Vec<(Search, Then)>,
}

#[derive(Debug)]
pub struct Role {
    pub search: usize,
    pub edge: Edge,
    /// If others of the match come after it in time, only a transfer this late can be the last.
    pub lateness: i64,
    pub then: Then,
}

/// What follows the binding of a transfer.
#[derive(Debug)]
pub struct Then {
    /// The shape's conditions that can be told now, the cheap ones first.
    pub checks: Vec<usize>,
    /// `None` when the match is complete.
    pub step: Option<usize>,
}

#[derive(Debug)]
pub struct Step {
    pub scan: Scan,
    pub alternative: Option<Scan>,
    /// Both lead to one new account, so only the accounts that are in both lists need be tried.
    pub intersects: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Direction {
    Out,
    In,
}

/// Reads the transfers of one bound account.
#[derive(Debug)]
pub struct Scan {
    pub transfer: Slot,
    pub account: Slot,
    /// `None` is both.
    pub direction: Option<Direction>,
    pub other: Slot,
    /// `other` is bound already.
    pub closes: bool,
    /// Each a bound transfer, and what to add to its timestamp.
    pub earliest: Vec<(Slot, i64)>,
    pub latest: Vec<(Slot, i64)>,
    pub amounts: Vec<AmountBound>,
    /// The bound variables that the new account, and the new transfer, might be but must not.
    pub unlike_account: Vec<Slot>,
    pub unlike_transfer: Vec<Slot>,
    /// What an entry is expected to cost, with the search that follows if it passes.
    pub weight: usize,
    pub then: Then,
}

/// By slot: how much older than the match's last transfer each can be.
type Ages = [i64; SLOTS];

impl Plan {
    pub fn of(shapes: Vec<Shape>, within: Option<i64>) -> Result<Self> {
        let mut planner = Planner { within, reach: within.unwrap_or(0) };
        let (mut searches, mut roles) = (Vec::new(), Vec::new());
        for mut shape in shapes {
            let transfers: Slots = shape.edges.iter().map(|edge| edge.transfer).collect();
            let mut gaps = Gaps::taken_from(&mut shape);
            for (a, b) in transfers.iter().flat_map(|a| transfers.iter().map(move |b| (a, b))) {
                gaps.limit(a, b, within.unwrap_or(UNBOUNDED));
            }
            if !gaps.close(transfers) {
                continue;
            }
            let lateness =
                |last| transfers.iter().map(|other| -gaps.most(other, last)).fold(0, i64::max);
            let mut ages = [0; SLOTS];
            for transfer in transfers.iter() {
                let lasts = transfers.iter().filter(|&last| lateness(last) == 0);
                ages[transfer.index()] =
                    lasts.map(|last| gaps.most(transfer, last)).fold(0, i64::max);
            }
            let subqueries = planner.subplans(&mut shape, &ages)?;
            let mut steps = Steps::new(&shape, &gaps, true);
            for &edge in &shape.edges {
                let bound = Slots::from_iter([edge.transfer, edge.source, edge.target]);
                let (lateness, then) = (lateness(edge.transfer), steps.start(bound));
                roles.push(Role { search: searches.len(), edge, lateness, then });
            }
            searches.push(Search { steps: steps.finish(), shape, subqueries });
        }
        // The matcher stops at the first role that the transfer is not late enough for.
        roles.sort_by_key(|role| role.lateness);
        Ok(Self { searches, roles, reach: within.map(|_| planner.reach) })
    }

    /// For a graph without times, which has no last transfer: each shape is searched from one
    /// role, the one whose accounts have the most transfers in the shape.
    pub fn without_order(mut self) -> Self {
        let degree = |role: &Role| {
            let ends =
                self.searches[role.search].shape.edges.iter().flat_map(|e| [e.source, e.target]);
            ends.filter(|end| [role.edge.source, role.edge.target].contains(end)).count()
        };
        self.roles.sort_by_key(|role| (role.search, std::cmp::Reverse(degree(role))));
        self.roles.dedup_by_key(|role| role.search);
        self
    }
}

struct Planner {
    within: Option<i64>,
    reach: i64,
}

impl Planner {
    fn subplans(&mut self, outer: &mut Shape, ages: &Ages) -> Result<Vec<Subplan>> {
        let subplan = |Subquery { aggregate, shapes, span }| {
            let searches =
                shapes.into_iter().map(|shape| self.subsearch(shape, aggregate, *ages, span));
            Ok(Subplan {
                aggregate,
                searches: searches.filter_map(Result::transpose).collect::<Result<_>>()?,
            })
        };
        std::mem::take(&mut outer.subqueries).into_iter().map(subplan).collect()
    }

    /// `None` if its conditions on time contradict each other.
    fn subsearch(
        &mut self,
        mut shape: Shape,
        aggregate: Aggregate,
        mut ages: Ages,
        span: Span,
    ) -> Result<Option<(Search, Then)>> {
        let bound = shape.uses().without(shape.own).with(Slot::LAST);
        let outer: Slots =
            bound.iter().filter(|slot| shape.variables[slot.index()].is_transfer).collect();
        let own: Slots = shape.edges.iter().map(|edge| edge.transfer).collect();
        let mut gaps = Gaps::taken_from(&mut shape);
        if !gaps.close(own.union(outer)) {
            return Ok(None);
        }
        if let Some(within) = self.within {
            let has_no_reach =
                |&inner: &Slot| outer.iter().all(|o| gaps.most(inner, o) == UNBOUNDED);
            for transfer in Slots::from_iter(own.iter().filter(has_no_reach)).iter() {
                if shape.conditions.iter().any(|condition| may_reach_back(condition, transfer)) {
                    return Err(span.error(
                        "cannot tell how far back this reaches: add a limit with AND, \
                         such as r.timestamp >= x.timestamp - 7d",
                    ));
                }
                gaps.limit(transfer, Slot::LAST, within);
            }
            gaps.close(own.union(outer));
        }
        for transfer in own.iter() {
            let through = outer.iter().map(|o| times::add(gaps.most(transfer, o), ages[o.index()]));
            ages[transfer.index()] = through.fold(UNBOUNDED, i64::min);
            self.reach = self.reach.max(ages[transfer.index()]);
        }
        let subqueries = self.subplans(&mut shape, &ages)?;
        // A sum of doubles depends on their order, which must not depend on the lengths of lists.
        let mut steps = Steps::new(&shape, &gaps, aggregate != Aggregate::Sum);
        let then = steps.start(bound);
        Ok(Some((Search { steps: steps.finish(), shape, subqueries }, then)))
    }
}

/// Whether it compares the transfer's timestamp with a length of time.
fn may_reach_back(condition: &Condition, transfer: Slot) -> bool {
    match condition {
        Condition::All(parts) | Condition::Any(parts) => {
            parts.iter().any(|part| may_reach_back(part, transfer))
        }
        _ => {
            condition.has(|leaf| matches!(leaf, Number::Timestamp(slot) if *slot == transfer))
                && condition.has(|leaf| matches!(leaf, Number::Constant(length) if *length != 0.0))
        }
    }
}
