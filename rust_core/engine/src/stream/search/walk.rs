//! Counts the simple paths through a subgraph, walking back from `SOURCE` to `TARGET`.
//!
//! A walk enters each node with some *slack*: the hops that it has left or, for temporal cycles,
//! the time before which it must have arrived there. Going back by the latest transfer that fits
//! leaves the most slack, so each sequence of accounts is tried once.
//!
//! A node that led nowhere gets a barrier against all walks with no more slack, as in BC-DFS and
//! the closing times of 2SCENT. A barrier may be due to a node on the path, so when one that did
//! lead somewhere leaves the path, every barrier set since it joined is lifted. If it led nowhere,
//! they stand: nothing could have got through it either.

use std::sync::Mutex;

use super::subgraph::{Node, SOURCE, Subgraph, TARGET};
use super::{Budget, Spent, Tally};
use crate::stream::Micros;
use crate::stream::graph::{Stamp, View};
use crate::workers::Scheduler;

const OPEN: i64 = i64::MIN;
const ON_PATH: i64 = i64::MAX;
/// About a millisecond, which repays waking the pool.
const STEPS_ALONE: u64 = 200_000;
/// How often an exact walk looks for an idle thread.
const STEPS_BETWEEN_OFFERS: u64 = 20_000;

#[derive(Clone, Copy)]
struct Frame {
    node: Node,
    /// The steps still to try.
    next: u32,
    end: u32,
    hops_left: u32,
    slack: i64,
    /// The length of the trail before this node joined the path.
    trail_mark: usize,
    may_lead_on: bool,
}

#[derive(Clone, Default)]
pub struct Walker {
    pub tally: Tally,
    path: Vec<Frame>,
    /// By node, the most slack with which it is known to lead nowhere.
    barriers: Vec<i64>,
    /// Earlier values of `barriers`, to go back to.
    trail: Vec<(Node, i64)>,
}

impl Walker {
    pub fn start<const TEMPORAL: bool>(&mut self, subgraph: &Subgraph, now: Micros, hops: u32) {
        self.tally.clear();
        self.path.clear();
        self.lift_barriers(0);
        if self.barriers.len() < subgraph.len() {
            self.barriers.resize(subgraph.len(), OPEN);
        }
        let frame = self.enter(subgraph, SOURCE, hops, if TEMPORAL { now } else { hops.into() });
        self.path.push(frame);
    }

    /// Walks until it is done or the budget is spent. It can go on later with another.
    pub fn run<const TEMPORAL: bool>(
        &mut self,
        subgraph: &Subgraph,
        view: View,
        budget: &mut Budget,
    ) -> Result<(), Spent> {
        let Some(mut frame) = self.path.pop() else { return Ok(()) };
        loop {
            while frame.next < frame.end {
                let step = &subgraph.steps()[frame.next as usize];
                if step.distance >= frame.hops_left {
                    // Running out of hops says nothing about time.
                    frame.may_lead_on |= TEMPORAL;
                    break;
                }
                frame.next += 1;
                budget.left -= 1;
                let (barrier, hops_left) =
                    (self.barriers[step.payer as usize], frame.hops_left - 1);
                let slack = if TEMPORAL {
                    let (latest, earliest) =
                        (subgraph.latest(step), subgraph.earliest[step.payer as usize]);
                    let time = if latest.time > barrier {
                        latest.before(frame.slack, view, budget)
                    } else {
                        None
                    };
                    time.filter(|&time| time > earliest).unwrap_or(OPEN)
                } else {
                    hops_left.into()
                };
                if slack <= barrier {
                    continue;
                }
                if step.payer == TARGET {
                    frame.may_lead_on = true;
                    let path = &self.path;
                    self.tally.add(path.len() + 2, || {
                        transfers_on::<TEMPORAL>(path, &frame, subgraph, view)
                    });
                    continue;
                }
                self.path.push(frame);
                frame = self.enter(subgraph, step.payer, hops_left, slack);
                if budget.left < 0 {
                    self.path.push(frame);
                    return Err(Spent);
                }
            }
            let Some(parent) = self.path.pop() else { return Ok(()) };
            if frame.may_lead_on {
                self.lift_barriers(frame.trail_mark);
            } else {
                self.barriers[frame.node as usize] = frame.slack;
            }
            frame = Frame { may_lead_on: parent.may_lead_on | frame.may_lead_on, ..parent };
        }
    }

    /// Walks to the end. A long walk moves to the pool, whose idle threads steal parts of it.
    pub fn finish_in_parallel<const TEMPORAL: bool>(
        &mut self,
        subgraph: &Subgraph,
        view: View,
        scheduler: &Scheduler,
    ) {
        let advance = |walker: &mut Self, steps| {
            walker.run::<TEMPORAL>(subgraph, view, &mut Budget::of(Some(steps))).is_err()
        };
        if !advance(self, STEPS_ALONE) {
            return;
        }
        let total = Mutex::new(self.tally.emptied());
        scheduler.divide(self.clone(), |mut walker, thieves| {
            while advance(&mut walker, STEPS_BETWEEN_OFFERS) {
                if scheduler.is_interrupted() {
                    return;
                }
                thieves.offer(|| walker.split());
            }
            total.lock().expect("no walker panics").add_all(&walker.tally);
        });
        self.tally.raise_to(&total.into_inner().expect("no walker panics"));
    }

    /// Copy-on-steal: gives away half of the untried steps nearest to the start.
    fn split(&mut self) -> Option<Self> {
        let depth =
            self.path[..self.path.len() - 1].iter().position(|frame| frame.next < frame.end)?;
        let mut thief = Self { tally: self.tally.emptied(), ..self.clone() };
        thief.lift_barriers(self.path[depth + 1].trail_mark);
        thief.path.truncate(depth + 1);
        let Frame { next, end, .. } = self.path[depth];
        self.path[depth].end = next + (end - next) / 2;
        thief.path[depth].next = self.path[depth].end;
        Some(thief)
    }

    #[inline]
    fn enter(&mut self, subgraph: &Subgraph, node: Node, hops_left: u32, slack: i64) -> Frame {
        let trail_mark = self.trail.len();
        self.trail.push((node, std::mem::replace(&mut self.barriers[node as usize], ON_PATH)));
        let (next, end) = subgraph.steps_into(node);
        Frame { node, next, end, hops_left, slack, trail_mark, may_lead_on: false }
    }

    #[inline]
    fn lift_barriers(&mut self, trail_mark: usize) {
        for (node, barrier) in self.trail.drain(trail_mark..).rev() {
            self.barriers[node as usize] = barrier;
        }
    }
}

/// The transfers of the path just found, from `TARGET` to `SOURCE`.
#[cold]
fn transfers_on<const TEMPORAL: bool>(
    path: &[Frame],
    last: &Frame,
    subgraph: &Subgraph,
    view: View,
) -> Vec<Stamp> {
    let taken = |frame: &Frame| {
        let deadline = TEMPORAL.then_some(frame.slack);
        subgraph.stamp(&subgraph.steps()[frame.next as usize - 1], deadline, view)
    };
    path.iter().chain([last]).rev().map(taken).collect()
}
