//! What tells a walk where not to go. The algorithms differ in nothing else.

use super::subgraph::{Step, Subgraph};

pub enum Decision {
    Enter,
    Skip,
    /// Not now: no cycle that way is shorter than this.
    Defer(u32),
}

/// Tells a walk which steps can lead to no cycle. It must refuse vertices that are on the path.
pub trait Pruner: Clone + Default + Send {
    fn reset(&mut self, subgraph: &Subgraph);
    fn decide(&mut self, subgraph: &Subgraph, step: Step) -> Decision;
    fn enter(&mut self, step: Step);
    fn leave(&mut self, subgraph: &Subgraph, vertex: u32);
}

impl<A: Pruner, B: Pruner> Pruner for (A, B) {
    fn reset(&mut self, subgraph: &Subgraph) {
        self.0.reset(subgraph);
        self.1.reset(subgraph);
    }

    #[inline(always)]
    fn decide(&mut self, subgraph: &Subgraph, step: Step) -> Decision {
        match self.0.decide(subgraph, step) {
            Decision::Enter => self.1.decide(subgraph, step),
            refusal => refusal,
        }
    }

    #[inline(always)]
    fn enter(&mut self, step: Step) {
        self.0.enter(step);
        self.1.enter(step);
    }

    #[inline(always)]
    fn leave(&mut self, subgraph: &Subgraph, vertex: u32) {
        self.0.leave(subgraph, vertex);
        self.1.leave(subgraph, vertex);
    }
}
