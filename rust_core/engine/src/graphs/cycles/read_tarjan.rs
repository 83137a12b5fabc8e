//! Read and Tarjan's rule: take a step only with a way back to the root in hand.
//!
//! It has the three improvements of Blanuša's thesis, section 4.4.1. Blocks are forwarded: they
//! last until the path backs out of the vertex at which they were found. Extensions are forwarded:
//! following the way in hand needs no new probe. And a probe that succeeds still blocks its dead ends.

use super::pruner::{Decision, Pruner};
use super::reach::Reach;
use super::subgraph::{ROOT, Step, Subgraph};

/// What a path has spent on reaching a vertex.
#[derive(Clone, Copy, PartialEq)]
struct Cost {
    hops: u32,
    time: u32,
}

impl Cost {
    const NOTHING: Self = Self { hops: 0, time: 0 };
    const ENDLESS: Self = Self { hops: u32::MAX, time: u32::MAX };

    fn of(subgraph: &Subgraph, step: Step) -> Self {
        let hops_matter = (subgraph.max_length as usize) < subgraph.vertices();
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
    fn is_open(&self, subgraph: &Subgraph, step: Step) -> bool {
        !Cost::of(subgraph, step).is_at_least(self.blocked[step.vertex as usize])
            && self.reach.admits(step)
    }

    fn block(&mut self, vertex: u32, cost: Cost) {
        let before = std::mem::replace(&mut self.blocked[vertex as usize], cost);
        self.undo.push((vertex, before));
    }

    /// Looks for a way from `start` back to the root, and adds it to the extensions.
    fn probe(&mut self, subgraph: &Subgraph, start: Step) -> bool {
        self.visit(subgraph, start);
        let found = loop {
            let Some(probe) = self.probes.last_mut() else { break false };
            let from = probe.step;
            let Some(link) = probe.untried.next() else {
                if self.probes.pop().is_some_and(|probe| probe.dead_end) {
                    self.block(from.vertex, Cost::of(subgraph, from));
                } else {
                    self.note_open_link();
                }
                continue;
            };
            let Some(step) = subgraph.follow(link, from.hops, from.time) else { continue };
            if step.vertex == ROOT {
                self.extensions.extend(self.probes.drain(..).skip(1).map(|probe| probe.step.link));
                self.extensions.push(link);
                break true;
            }
            // With no limit on hops, the depth at which a probe happens to arrive means nothing.
            let step = Step { hops: Cost::of(subgraph, step).hops, ..step };
            if !self.is_open(subgraph, step) {
                continue;
            }
            if Cost::of(subgraph, step).is_at_least(self.seen[step.vertex as usize]) {
                self.note_open_link();
            } else {
                self.visit(subgraph, step);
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

    fn visit(&mut self, subgraph: &Subgraph, step: Step) {
        self.seen[step.vertex as usize] = Cost::of(subgraph, step);
        self.visited.push(step.vertex);
        self.probes.push(Probe { step, untried: subgraph.links.span(step.vertex), dead_end: true });
    }

    fn note_open_link(&mut self) {
        if let Some(probe) = self.probes.last_mut() {
            probe.dead_end = false;
        }
    }
}

impl Pruner for ReadTarjan {
    fn reset(&mut self, subgraph: &Subgraph) {
        self.reach.aim_at_root(subgraph);
        for costs in [&mut self.blocked, &mut self.seen] {
            costs.clear();
            costs.resize(subgraph.vertices(), Cost::ENDLESS);
        }
        self.undo.clear();
        self.extensions.clear();
        self.levels.clear();
    }

    fn decide(&mut self, subgraph: &Subgraph, step: Step) -> Decision {
        let extensions = self.extensions.len();
        let in_hand = self.levels.last().map(|level| level.way_on);
        let way_on = match in_hand {
            Some(place) if self.extensions[place] == step.link => place + 1,
            _ if self.is_open(subgraph, step) && self.probe(subgraph, step) => extensions,
            _ => return Decision::Skip,
        };
        self.admitted = Level { way_on, extensions, undo: self.undo.len() };
        Decision::Enter
    }

    fn enter(&mut self, step: Step) {
        self.levels.push(self.admitted);
        self.block(step.vertex, Cost::NOTHING);
    }

    fn leave(&mut self, _: &Subgraph, _: u32) {
        let level = self.levels.pop().expect("a vertex is entered before it is left");
        self.extensions.truncate(level.extensions);
        for (vertex, before) in self.undo.drain(level.undo..).rev() {
            self.blocked[vertex as usize] = before;
        }
    }
}
