//! Lower bounds on the way back to the root, which hold whatever is on the path.

use super::locks::{Barriers, ClosingTimes, Locks, Rule};
use super::pruner::Pruner;
use super::subgraph::{Step, Subgraph};

/// How far and how late a path can be at each vertex and still reach a goal, whatever it has passed.
#[derive(Clone, Default)]
pub struct Reach {
    hops: Locks<Barriers>,
    time: Locks<ClosingTimes>,
}

impl Reach {
    pub fn aim_at_root(&mut self, subgraph: &Subgraph) {
        self.hops.reset(subgraph);
        self.time.reset(subgraph);
    }

    /// The goal is to pass `via` and then reach the root.
    pub fn aim_through(&mut self, subgraph: &Subgraph, via: u32) {
        self.aim_at_root(subgraph);
        self.hops.aim(subgraph, via, self.hops.limit(via));
        self.time.aim(subgraph, via, self.time.limit(via));
    }

    #[inline]
    pub fn admits(&self, step: Step) -> bool {
        self.hops.admits(step) && self.time.admits(step)
    }

    /// The least length of a cycle that takes an admitted step.
    pub fn shortest_cycle(&self, subgraph: &Subgraph, step: Step) -> u32 {
        step.hops + Barriers::limit_at_root(subgraph) - self.hops.limit(step.vertex)
    }
}
