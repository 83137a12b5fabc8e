//! Finds the subgraph for a cycle search by exploring from both ends, always on the cheaper side.
//! A hub is thus crossed only when it lies between two other crowds.

use std::collections::BinaryHeap;

use super::level::Level;
use super::subgraph::{LONG_AGO, Latest, Node, SOURCE, Subgraph, TARGET};
use super::{Budget, Spent};
use crate::stream::Micros;
use crate::stream::graph::{Direction, Record, Span, View};

/// How far back through parallel transfers the forward search looks for the earliest.
const PARALLEL_LOOKBACK: usize = 8;
const UNREACHED: i64 = i64::MIN;

/// Forward from `TARGET` along `Out`, and backward from `SOURCE` along `In`: arrays of two are
/// indexed by that direction.
#[derive(Clone, Copy)]
struct Progress {
    /// Higher is sooner explored: the negated time of arrival, or the time of departure.
    rank: [i64; 2],
    is_expanded: [bool; 2],
}

#[derive(Default)]
pub struct Explorer {
    progress: Vec<Progress>,
    levels: [Level; 2],
    /// Nodes whose rank the last expansions raised.
    reached: Vec<(i64, Node)>,
    heaps: [BinaryHeap<(i64, Node)>; 2],
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Extent {
    ShortPaths,
    /// One side ran out of accounts first, so the subgraph has the paths of any length.
    AllPaths,
}

const STARTS: [Node; 2] = [TARGET, SOURCE];

impl Explorer {
    /// Collects every link on a path of up to `hops`. Once the two depths add up to `hops`, each
    /// such link leaves a node expanded forward or enters one expanded backward.
    pub fn by_hops(
        &mut self,
        view: View,
        transfer: &Record,
        hops: u32,
        subgraph: &mut Subgraph,
        budget: &mut Budget,
    ) -> Result<Extent, Spent> {
        let Some(first) = self.start(view, transfer, subgraph, [0, 0]) else {
            return Ok(Extent::AllPaths);
        };
        for (side, level) in self.levels.iter_mut().enumerate() {
            level.reset();
            level.add(STARTS[side], first[side]);
        }
        let mut spent = [0, 0];
        for hops_left in (0..hops).rev() {
            // A level is measured only until it proves the dearer.
            let direction = loop {
                let cheaper = cheaper([0, 1].map(|side| spent[side] + self.levels[side].cost));
                if !self.levels[cheaper as usize].measure_more(view, cheaper, subgraph) {
                    break cheaper;
                }
            };
            let side = direction as usize;
            spent[side] += self.levels[side].cost;
            if self.levels[side].exceeds(budget, view, direction, subgraph) {
                budget.cut_short();
            }
            for index in 0..self.levels[side].spans.len() {
                let (node, places) = self.levels[side].spans[index];
                let span = view.span_at(direction, subgraph.account(node), places);
                // The last level is the largest, and matters only where it meets the other side.
                let rank_of = |_: &_, is_known, _: &mut _| (is_known || hops_left > 0).then_some(0);
                self.expand(direction, node, span, subgraph, budget, rank_of)?;
            }
            if hops_left == 0 {
                break;
            }
            let [level, other] =
                self.levels.get_disjoint_mut([side, 1 - side]).expect("they differ");
            level.reset();
            level.unmeasured.extend(self.reached.drain(..).rev().map(|(_, node)| node));
            if hops_left == 1 && other.is_cheaper_than_measuring(level, budget) {
                spent[side] = usize::MAX / 2;
                continue;
            }
            while level.cost == 0 {
                if !level.measure_more(view, direction, subgraph) {
                    return Ok(Extent::AllPaths);
                }
            }
        }
        Ok(Extent::ShortPaths)
    }

    /// Collects every link on a path with rising times. Forward goes by earliest arrival and
    /// backward by latest departure; once those cross, no transfer is left to lie between.
    pub fn by_time(
        &mut self,
        view: View,
        transfer: &Record,
        timestamp: Micros,
        subgraph: &mut Subgraph,
        budget: &mut Budget,
    ) -> Result<(), Spent> {
        let ranks = [-LONG_AGO, timestamp];
        if self.start(view, transfer, subgraph, ranks).is_none() {
            return Ok(());
        }
        for (side, heap) in self.heaps.iter_mut().enumerate() {
            heap.clear();
            heap.push((ranks[side], STARTS[side]));
        }
        let outcome = self.close_in(view, subgraph, budget);
        let frontier = self.heaps[0].peek().map_or(Micros::MAX, |&(rank, _)| -rank);
        let earliest = |node: &Progress| match outcome {
            Ok(()) if !node.is_expanded[0] => frontier,
            Ok(()) => -node.rank[0],
            Err(Spent) => LONG_AGO,
        };
        subgraph.earliest.clear();
        subgraph.earliest.extend(self.progress.iter().map(earliest));
        subgraph.earliest[TARGET as usize] = LONG_AGO;
        outcome
    }

    fn close_in(
        &mut self,
        view: View,
        subgraph: &mut Subgraph,
        budget: &mut Budget,
    ) -> Result<(), Spent> {
        let mut spent = [0, 0];
        let mut spans: [Option<Span>; 2] = [None, None];
        while let [Some(forward), Some(backward)] = [self.peek(0), self.peek(1)] {
            let (arrival, departure) = (-forward.0, backward.0);
            if arrival >= departure {
                break;
            }
            let [after, before] = &mut spans;
            let after = *after.get_or_insert_with(|| {
                let later = view.since(view.since.max(arrival + 1));
                later.span(Direction::Out, subgraph.account(forward.1))
            });
            let before = *before
                .get_or_insert_with(|| view.span(Direction::In, subgraph.account(backward.1)));
            let direction = cheaper([spent[0] + after.len(), spent[1] + before.len()]);
            let (side, span) = (direction as usize, [after, before][direction as usize]);
            spent[side] += span.len();
            spans[side] = None;
            let (_, node) = self.heaps[side].pop().expect("it was peeked at");
            self.expand(
                direction,
                node,
                span,
                subgraph,
                budget,
                |latest, _, budget| match direction {
                    Direction::Out => first_after(arrival, latest, view).map(|time| -time),
                    Direction::In => latest.before(departure, view, budget),
                },
            )?;
            self.heaps[side].extend(self.reached.drain(..));
        }
        Ok(())
    }

    /// `None` if one end has no transfers to follow.
    #[inline]
    fn start<'g>(
        &mut self,
        view: View<'g>,
        transfer: &Record,
        subgraph: &mut Subgraph,
        ranks: [i64; 2],
    ) -> Option<[Span<'g>; 2]> {
        let ends = [(Direction::Out, transfer.target), (Direction::In, transfer.source)];
        if !ends.iter().all(|&(direction, account)| view.has_over(0, direction, account)) {
            return None;
        }
        subgraph.reset(transfer);
        self.reached.clear();
        self.progress.clear();
        let starts = [[ranks[0], UNREACHED], [UNREACHED, ranks[1]]];
        self.progress.extend(starts.map(|rank| Progress { rank, is_expanded: [false; 2] }));
        Some(ends.map(|(direction, account)| view.span(direction, account)))
    }

    /// Links `node` to those neighbours that `rank_of` lets it reach, and queues them. It is
    /// told whether the neighbour is in the subgraph already.
    #[inline]
    fn expand(
        &mut self,
        direction: Direction,
        node: Node,
        span: Span,
        subgraph: &mut Subgraph,
        budget: &mut Budget,
        rank_of: impl Fn(&Latest, bool, &mut Budget) -> Option<i64>,
    ) -> Result<(), Spent> {
        let (side, opposite) = (direction as usize, direction.reversed() as usize);
        self.progress[node as usize].is_expanded[side] = true;
        let owner = subgraph.account(node);
        for (place, entry) in span.neighbours() {
            budget.spend(1)?;
            let (time, is_late) = (entry.time, entry.is_late());
            let latest = Latest { time, is_late, direction, owner, place: place as u32 };
            let Some(rank) = rank_of(&latest, subgraph.has(entry.other), budget) else { continue };
            let (other, is_new) = subgraph.node(entry.other);
            if is_new {
                self.progress.push(Progress { rank: [UNREACHED; 2], is_expanded: [false; 2] });
            } else if other == STARTS[side] {
                continue;
            }
            let progress = &mut self.progress[other as usize];
            subgraph.has_met |= progress.rank[opposite] != UNREACHED;
            if !progress.is_expanded[opposite] {
                subgraph.link(node, other, latest);
            }
            if rank > progress.rank[side] && other != STARTS[opposite] {
                progress.rank[side] = rank;
                self.reached.push((rank, other));
            }
        }
        Ok(())
    }

    /// The best node waiting on one side. A node whose rank rose is in the heap more than once.
    fn peek(&mut self, side: usize) -> Option<(i64, Node)> {
        while self.progress[self.heaps[side].peek()?.1 as usize].is_expanded[side] {
            self.heaps[side].pop();
        }
        self.heaps[side].peek().copied()
    }
}

fn cheaper(cost: [usize; 2]) -> Direction {
    if cost[0] <= cost[1] { Direction::Out } else { Direction::In }
}

/// No later than the link's first timestamp after `arrival`. `None` if it has none.
fn first_after(arrival: Micros, latest: &Latest, view: View) -> Option<Micros> {
    let since = view.since.max(arrival + 1);
    let later = latest.and_earlier(view).take_while(|entry| entry.time >= since);
    let bound = |(entry, looked): (_, usize)| match looked {
        PARALLEL_LOOKBACK => arrival + 1,
        _ => view.timestamp(entry),
    };
    later.zip(1..=PARALLEL_LOOKBACK).map(bound).filter(|&timestamp| timestamp > arrival).min()
}
