//! Read and Tarjan's rule: take a step only with a way back to the root in hand.
//!
//! It has the three improvements of Blanuša's thesis, section 4.4.1. Blocks are forwarded: they
//! last until the path backs out of the vertex at which they were found. Extensions are forwarded:
//! following the way in hand needs no new probe. And a probe that succeeds still blocks its dead ends.

use super::area::{Area, ROOT, Step};
use super::locks::Reach;
use super::walk::{Guide, Verdict};

/// What a path has spent on reaching a vertex.
#[derive(Clone, Copy, PartialEq)]
struct Cost {
    hops: u32,
    time: u32,
}

impl Cost {
    const NOTHING: Self = Self { hops: 0, time: 0 };
    const ENDLESS: Self = Self { hops: u32::MAX, time: u32::MAX };

    fn of(area: &Area, step: Step) -> Self {
        let hops_matter = (area.max_length as usize) < area.vertices();
        Self { hops: if hops_matter { step.hops } else { 0 }, time: step.time }
    }

    fn is_at_least(self, other: Self) -> bool {
        self.hops >= other.hops && self.time >= other.time
    }
}

/// A vertex on the path, after the root.
#[derive(Clone, Copy, Default)]
struct Level {
    /// Where in `extensions` its way back goes on.
    way_on: usize,
    /// The lengths to cut `extensions` and `undo` to on leaving it.
    extensions: usize,
    undo: usize,
}

#[derive(Clone)]
struct Probe {
    step: Step,
    untried: std::ops::Range<u32>,
    /// Every link tried so far leads to a blocked vertex.
    dead_end: bool,
}

#[derive(Clone, Default)]
pub struct ReadTarjan {
    reach: Reach,
    /// Arriving at this cost or more leads to no cycle.
    blocked: Vec<Cost>,
    undo: Vec<(u32, Cost)>,
    /// The links of the ways back that are in hand, one way after another.
    extensions: Vec<u32>,
    levels: Vec<Level>,
    /// For the step just admitted.
    admitted: Level,
    probes: Vec<Probe>,
    /// The cost at which the current probe last reached each vertex of `visited`.
    seen: Vec<Cost>,
    visited: Vec<u32>,
}

impl ReadTarjan {
    fn is_open(&self, area: &Area, step: Step) -> bool {
        !Cost::of(area, step).is_at_least(self.blocked[step.vertex as usize])
            && self.reach.admits(step)
    }

    fn block(&mut self, vertex: u32, cost: Cost) {
        let before = std::mem::replace(&mut self.blocked[vertex as usize], cost);
        self.undo.push((vertex, before));
    }

    /// Looks for a way from `start` back to the root, and adds it to the extensions.
    fn probe(&mut self, area: &Area, start: Step) -> bool {
        self.visit(area, start);
        let found = loop {
            let Some(probe) = self.probes.last_mut() else { break false };
            let from = probe.step;
            let Some(link) = probe.untried.next() else {
                if self.probes.pop().is_some_and(|probe| probe.dead_end) {
                    self.block(from.vertex, Cost::of(area, from));
                } else {
                    self.note_open_link();
                }
                continue;
            };
            let Some(step) = area.follow(link, from.hops, from.time) else { continue };
            if step.vertex == ROOT {
                self.extensions.extend(self.probes.drain(..).skip(1).map(|probe| probe.step.link));
                self.extensions.push(link);
                break true;
            }
            // With no limit on hops, the depth at which a probe happens to arrive means nothing.
            let step = Step { hops: Cost::of(area, step).hops, ..step };
            if !self.is_open(area, step) {
                continue;
            }
            if Cost::of(area, step).is_at_least(self.seen[step.vertex as usize]) {
                self.note_open_link();
            } else {
                self.visit(area, step);
            }
        };
        while let Some(vertex) = self.visited.pop() {
            let cost = std::mem::replace(&mut self.seen[vertex as usize], Cost::ENDLESS);
            if !found && !cost.is_at_least(self.blocked[vertex as usize]) {
                self.block(vertex, cost);
            }
        }
        found
    }

    fn visit(&mut self, area: &Area, step: Step) {
        self.seen[step.vertex as usize] = Cost::of(area, step);
        self.visited.push(step.vertex);
        self.probes.push(Probe { step, untried: area.links.span(step.vertex), dead_end: true });
    }

    fn note_open_link(&mut self) {
        if let Some(probe) = self.probes.last_mut() {
            probe.dead_end = false;
        }
    }
}

impl Guide for ReadTarjan {
    fn reset(&mut self, area: &Area) {
        self.reach.aim_at_root(area);
        for costs in [&mut self.blocked, &mut self.seen] {
            costs.clear();
            costs.resize(area.vertices(), Cost::ENDLESS);
        }
        self.undo.clear();
        self.extensions.clear();
        self.levels.clear();
    }

    fn judge(&mut self, area: &Area, step: Step) -> Verdict {
        let extensions = self.extensions.len();
        let in_hand = self.levels.last().map(|level| level.way_on);
        let way_on = match in_hand {
            Some(place) if self.extensions[place] == step.link => place + 1,
            _ if self.is_open(area, step) && self.probe(area, step) => extensions,
            _ => return Verdict::Skip,
        };
        self.admitted = Level { way_on, extensions, undo: self.undo.len() };
        Verdict::Enter
    }

    fn enter(&mut self, step: Step) {
        self.levels.push(self.admitted);
        self.block(step.vertex, Cost::NOTHING);
    }

    fn leave(&mut self, _: &Area, _: u32) {
        let level = self.levels.pop().expect("a vertex is entered before it is left");
        self.extensions.truncate(level.extensions);
        for (vertex, before) in self.undo.drain(level.undo..).rev() {
            self.blocked[vertex as usize] = before;
        }
    }
}
