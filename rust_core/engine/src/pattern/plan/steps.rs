//! Chooses which transfer of a shape to bind next, given the variables that are bound.

use std::cmp::Reverse;

use hashbrown::HashMap;

use super::times::Gaps;
use super::{AmountBound, Direction, Scan, Step, Then};
use crate::pattern::query::{Edge, Number, Shape};
use crate::pattern::slots::{Slot, Slots};

/// Alternatives multiply the steps. Past this many, a step has none.
const STEPS_WITH_ALTERNATIVES: usize = 200;

/// Against 1 for reading an entry.
const COST_OF_GOING_ON: usize = 64;

pub struct Steps<'a> {
    shape: &'a Shape,
    gaps: &'a Gaps,
    /// Whether the order in which matches are found may depend on the lengths of lists.
    adapts: bool,
    /// By condition.
    uses: Vec<Slots>,
    steps: Vec<Option<Step>>,
    by_bound: HashMap<Slots, usize>,
}

/// An edge, and the bound end from which it is scanned.
type Way = (Edge, Slot);

impl<'a> Steps<'a> {
    pub fn new(shape: &'a Shape, gaps: &'a Gaps, adapts: bool) -> Self {
        let uses = shape.conditions.iter().map(|condition| condition.uses()).collect();
        Self { shape, gaps, adapts, uses, steps: Vec::new(), by_bound: HashMap::new() }
    }

    pub fn start(&mut self, bound: Slots) -> Then {
        let checks = (0..self.uses.len()).filter(|&check| bound.covers(self.uses[check]));
        self.then(checks.collect(), bound)
    }

    pub fn finish(self) -> Vec<Step> {
        self.steps.into_iter().flatten().collect()
    }

    fn then(&mut self, mut checks: Vec<usize>, bound: Slots) -> Then {
        let is_subquery = |leaf: &Number| matches!(leaf, Number::Aggregate(_));
        checks.sort_by_key(|&check| self.shape.conditions[check].has(is_subquery));
        Then { checks, step: self.step(bound) }
    }

    fn step(&mut self, bound: Slots) -> Option<usize> {
        if let Some(&known) = self.by_bound.get(&bound) {
            return Some(known);
        }
        let (first, second) = self.choose(bound)?;
        let place = self.steps.len();
        self.steps.push(None);
        self.by_bound.insert(bound, place);
        // One directed transfer is found in the same order from either end.
        let is_neutral = |(edge, _): &Way| edge.directed && edge.transfer == first.0.transfer;
        let may_adapt = self.adapts && place < STEPS_WITH_ALTERNATIVES;
        let second = second.filter(|way| may_adapt || is_neutral(way));
        let (scan, alternative) =
            (self.scan(first, bound), second.map(|way| self.scan(way, bound)));
        let intersects =
            alternative.as_ref().is_some_and(|it| !it.closes && it.other == scan.other);
        self.steps[place] = Some(Step { scan, alternative, intersects });
        Some(place)
    }

    /// First a transfer between bound accounts, which can only narrow the search; then an account
    /// that several bound ones lead to; then the transfers that most conditions bear on.
    fn choose(&self, bound: Slots) -> Option<(Way, Option<Way>)> {
        let open = self.shape.edges.iter().filter(|edge| !bound.contains(edge.transfer));
        let ways = open.flat_map(|&edge| [(edge, edge.source), (edge, edge.target)]);
        let all = Vec::from_iter(ways.filter(|&(_, account)| bound.contains(account)));
        let mut ways = all.clone();
        ways.sort_by_cached_key(|&way| {
            let other = other_end(way);
            let joined =
                Slots::from_iter(all.iter().filter(|&&w| other_end(w) == other).map(|w| w.1));
            let told = self.told_by(bound, bound.with(way.0.transfer).with(other)).count();
            Reverse((bound.contains(other), joined.iter().count(), told))
        });
        let (&first, rest) = ways.split_first()?;
        let other = other_end(first);
        // Another transfer of the same two accounts would scan much the same list again.
        let mut rest =
            rest.iter().copied().filter(|&way| (way.1, other_end(way)) != (first.1, other));
        let second = match bound.contains(other) {
            true => rest.find(|(edge, _)| edge.transfer == first.0.transfer),
            false => rest.clone().find(|&way| other_end(way) == other).or_else(|| rest.next()),
        };
        Some((first, second))
    }

    /// The conditions that can be told `after`, and could not `before`.
    fn told_by(&self, before: Slots, after: Slots) -> impl Iterator<Item = usize> {
        let is_new = move |uses: Slots| after.covers(uses) && !before.covers(uses);
        (0..self.uses.len()).filter(move |&check| is_new(self.uses[check]))
    }

    fn scan(&mut self, way @ (edge, account): Way, bound: Slots) -> Scan {
        let (shape, transfer, other) = (self.shape, edge.transfer, other_end(way));
        let (closes, after) = (bound.contains(other), bound.with(transfer).with(other));
        let (mut checks, mut amounts) = (Vec::new(), Vec::new());
        for check in self.told_by(bound, after) {
            let amount = AmountBound::of(&shape.conditions[check], transfer, bound);
            checks.extend(amount.as_ref().is_none_or(|amount| !amount.is_exact()).then_some(check));
            amounts.extend(amount);
        }
        let own = bound.iter().filter(|&slot| shape.own.contains(slot));
        let (mut unlike_transfer, mut unlike_account): (Vec<_>, Vec<_>) =
            own.partition(|slot| shape.variables[slot.index()].is_transfer);
        unlike_account.retain(|_| !closes);
        // Where all accounts differ, only a transfer between the same two can be the same.
        if shape.edges.iter().all(|edge| shape.own.covers(ends(edge))) {
            let parallel = shape.edges.iter().filter(|each| ends(each) == ends(&edge));
            unlike_transfer.retain(|&slot| parallel.clone().any(|each| each.transfer == slot));
        }
        let direction = if account == edge.source { Direction::Out } else { Direction::In };
        let direction = (edge.directed || account == other).then_some(direction);
        let [earliest, latest] = self.gaps.range(transfer, bound, shape.own);
        let weight =
            1 + if closes { 0 } else { COST_OF_GOING_ON / AmountBound::narrowing(&amounts) };
        let then = self.then(checks, after);
        Scan {
            transfer,
            account,
            direction,
            other,
            closes,
            earliest,
            latest,
            amounts,
            unlike_account,
            unlike_transfer,
            weight,
            then,
        }
    }
}

fn other_end((edge, account): Way) -> Slot {
    if account == edge.source { edge.target } else { edge.source }
}

fn ends(edge: &Edge) -> Slots {
    Slots::from_iter([edge.source, edge.target])
}
