//! Counts the simple paths through a region, walking back from `SOURCE` to `TARGET`.
//!
//! A walk enters each node with some *slack*: the hops that it has left or, for temporal cycles,
//! the time before which it must have arrived there. Going back by the latest transfer that fits
//! leaves the most slack, so each sequence of accounts is tried once.
//!
//! A node that led nowhere is barred to all walks with no more slack. These are the barriers of
//! BC-DFS and the closing times of 2SCENT. A bar may be due to a node on the path, so when one that
//! did lead somewhere leaves the path, every bar set since it joined is lifted. If it led nowhere,
//! the bars stand: nothing could have got through it either.

use std::sync::Mutex;

use super::region::{Node, Region, SOURCE, TARGET};
use super::{Budget, Spent, Tally};
use crate::stream::Micros;
use crate::stream::graph::{Stamp, View};
use crate::workers::Team;

const OPEN: i64 = i64::MIN;
const ON_PATH: i64 = i64::MAX;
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
    bars: Vec<i64>,
    /// Earlier values of `bars`, to go back to.
    trail: Vec<(Node, i64)>,
}

impl Walker {
    pub fn new(tally: Tally) -> Self {
        Self { tally, ..Self::default() }
    }

    pub fn start<const TEMPORAL: bool>(&mut self, region: &Region, now: Micros, hops: u32) {
        self.tally.clear();
        self.path.clear();
        self.lift_bars(0);
        if self.bars.len() < region.len() {
            self.bars.resize(region.len(), OPEN);
        }
        let frame = self.enter(region, SOURCE, hops, if TEMPORAL { now } else { hops.into() });
        self.path.push(frame);
    }

    /// Walks until it is done or the budget is spent. It can go on later with another.
    pub fn run<const TEMPORAL: bool>(
        &mut self,
        region: &Region,
        view: View,
        budget: &mut Budget,
    ) -> Result<(), Spent> {
        let Some(mut frame) = self.path.pop() else { return Ok(()) };
        loop {
            while frame.next < frame.end {
                let step = &region.steps()[frame.next as usize];
                if step.distance >= frame.hops_left {
                    // Running out of hops says nothing about time.
                    frame.may_lead_on |= TEMPORAL;
                    break;
                }
                frame.next += 1;
                budget.left -= 1;
                let (bar, hops_left) = (self.bars[step.payer as usize], frame.hops_left - 1);
                let slack = if TEMPORAL {
                    let (latest, earliest) =
                        (region.latest(step), region.earliest[step.payer as usize]);
                    let time = if latest.time > bar {
                        latest.before(frame.slack, view, budget)
                    } else {
                        None
                    };
                    time.filter(|&time| time > earliest).unwrap_or(OPEN)
                } else {
                    hops_left.into()
                };
                if slack <= bar {
                    continue;
                }
                if step.payer == TARGET {
                    frame.may_lead_on = true;
                    let path = &self.path;
                    self.tally.add(path.len() + 2, || {
                        transfers_on::<TEMPORAL>(path, &frame, region, view)
                    });
                    continue;
                }
                self.path.push(frame);
                frame = self.enter(region, step.payer, hops_left, slack);
                if budget.left < 0 {
                    self.path.push(frame);
                    return Err(Spent);
                }
            }
            let Some(parent) = self.path.pop() else { return Ok(()) };
            if frame.may_lead_on {
                self.lift_bars(frame.trail_mark);
            } else {
                self.bars[frame.node as usize] = frame.slack;
            }
            frame = Frame { may_lead_on: parent.may_lead_on | frame.may_lead_on, ..parent };
        }
    }

    /// Walks to the end, handing parts of the walk to the team's idle threads.
    pub fn finish_together<const TEMPORAL: bool>(
        &mut self,
        region: &Region,
        view: View,
        team: &Team,
    ) {
        if self.run::<TEMPORAL>(region, view, &mut Budget::of(Some(STEPS_BETWEEN_OFFERS))).is_ok() {
            return;
        }
        let total = Mutex::new(Tally::default());
        team.divide(self.clone(), |mut walker, idle| {
            while walker
                .run::<TEMPORAL>(region, view, &mut Budget::of(Some(STEPS_BETWEEN_OFFERS)))
                .is_err()
            {
                if team.is_interrupted() {
                    return;
                }
                idle.offer(|| walker.split());
            }
            total.lock().expect("no walker panics").add_all(&walker.tally);
        });
        self.tally.raise_to(&total.into_inner().expect("no walker panics"));
    }

    /// Copy-on-steal: gives away half of the untried steps nearest to the start.
    fn split(&mut self) -> Option<Self> {
        let depth =
            self.path[..self.path.len() - 1].iter().position(|frame| frame.next < frame.end)?;
        let mut thief = Self { tally: Tally::default(), ..self.clone() };
        thief.lift_bars(self.path[depth + 1].trail_mark);
        thief.path.truncate(depth + 1);
        let Frame { next, end, .. } = self.path[depth];
        self.path[depth].end = next + (end - next) / 2;
        thief.path[depth].next = self.path[depth].end;
        Some(thief)
    }

    #[inline]
    fn enter(&mut self, region: &Region, node: Node, hops_left: u32, slack: i64) -> Frame {
        let trail_mark = self.trail.len();
        self.trail.push((node, std::mem::replace(&mut self.bars[node as usize], ON_PATH)));
        let (next, end) = region.steps_into(node);
        Frame { node, next, end, hops_left, slack, trail_mark, may_lead_on: false }
    }

    #[inline]
    fn lift_bars(&mut self, trail_mark: usize) {
        for (node, bar) in self.trail.drain(trail_mark..).rev() {
            self.bars[node as usize] = bar;
        }
    }
}

/// The transfers of the path just found, from `TARGET` to `SOURCE`.
#[cold]
fn transfers_on<const TEMPORAL: bool>(
    path: &[Frame],
    last: &Frame,
    region: &Region,
    view: View,
) -> Vec<Stamp> {
    let taken = |frame: &Frame| {
        let deadline = if TEMPORAL { frame.slack } else { Micros::MAX };
        region.stamp_before(&region.steps()[frame.next as usize - 1], deadline, view)
    };
    path.iter().chain([last]).rev().map(taken).collect()
}
