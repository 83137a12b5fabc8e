//! Johnson's blocked vertices, the barriers of BC-DFS and the closing times of 2SCENT, as one.
//!
//! Each vertex has a limit: a path that arrives with a cost at or above it cannot get back to the
//! root. The cost is nothing, the hops so far, or the time. One invariant makes that true:
//!
//! > For each link between two vertices off the path, the source's limit is at least what the
//! > target's limit allows it.
//!
//! Entering a vertex only takes links out of the invariant. Leaving one brings them back, so it
//! takes the limit that its successors allow and passes any rise on to its predecessors: the
//! recursive unblocking. The published algorithms derive the limit from whether the search below
//! found a cycle, which goes wrong when that search was cut short by something else: a second
//! limit, a minimum length, or a thief. The invariant does not depend on what was searched.

use std::marker::PhantomData;

use super::pruner::{Decision, Pruner};
use super::subgraph::{Link, ROOT, Step, Subgraph};

pub trait Rule: Clone + Default + Send {
    fn cost(step: Step) -> u32;
    fn limit_at_root(subgraph: &Subgraph) -> u32;
    /// The limit that a link allows its source, given its target's. Never more than that.
    fn allows(subgraph: &Subgraph, link: &Link, limit: u32) -> u32;
}

#[derive(Clone, Default)]
pub struct Blocks;

impl Rule for Blocks {
    fn cost(_: Step) -> u32 {
        0
    }

    fn limit_at_root(_: &Subgraph) -> u32 {
        1
    }

    fn allows(_: &Subgraph, _: &Link, limit: u32) -> u32 {
        limit
    }
}

#[derive(Clone, Default)]
pub struct Barriers;

impl Rule for Barriers {
    fn cost(step: Step) -> u32 {
        step.hops
    }

    fn limit_at_root(subgraph: &Subgraph) -> u32 {
        subgraph.max_length + 1
    }

    fn allows(_: &Subgraph, _: &Link, limit: u32) -> u32 {
        limit.saturating_sub(1)
    }
}

#[derive(Clone, Default)]
pub struct ClosingTimes;

impl Rule for ClosingTimes {
    fn cost(step: Step) -> u32 {
        step.time
    }

    fn limit_at_root(_: &Subgraph) -> u32 {
        u32::MAX
    }

    #[inline]
    fn allows(subgraph: &Subgraph, link: &Link, limit: u32) -> u32 {
        if link.latest < limit || !subgraph.temporal {
            return link.latest.min(limit);
        }
        let edges = subgraph.edges_of(link);
        edges[..edges.partition_point(|edge| edge.key < limit)].last().map_or(0, |edge| edge.key)
    }
}

#[derive(Clone, Copy)]
struct Lock {
    limit: u32,
    /// The limit when the path is empty, which it never exceeds.
    ceiling: u32,
    on_path: bool,
    /// Some predecessor may rise when this vertex does. Stands in for Johnson's B lists.
    awaited: bool,
}

#[derive(Clone, Default)]
pub struct Locks<R> {
    locks: Vec<Lock>,
    risen: Vec<u32>,
    rule: PhantomData<R>,
}

impl<R: Rule> Locks<R> {
    /// Sets each limit to the highest from which `goal` is reached under `limit`.
    pub fn aim(&mut self, subgraph: &Subgraph, goal: u32, limit: u32) {
        self.locks.clear();
        let closed = Lock { limit: 0, ceiling: u32::MAX, on_path: false, awaited: true };
        self.locks.resize(subgraph.vertices(), closed);
        self.locks[ROOT as usize].on_path = true;
        self.locks[goal as usize].limit = limit;
        self.unblock_from(subgraph, goal);
        for lock in &mut self.locks {
            (lock.ceiling, lock.awaited) = (lock.limit, false);
        }
    }

    #[inline]
    pub fn limit(&self, vertex: u32) -> u32 {
        self.locks[vertex as usize].limit
    }

    #[inline]
    pub fn admits(&self, step: Step) -> bool {
        R::cost(step) < self.limit(step.vertex)
    }

    fn unblock_from(&mut self, subgraph: &Subgraph, vertex: u32) {
        self.risen.clear();
        self.risen.push(vertex);
        let mut next = 0;
        while let Some(&vertex) = self.risen.get(next) {
            next += 1;
            let lock = &mut self.locks[vertex as usize];
            if !lock.awaited {
                continue;
            }
            lock.awaited = lock.limit < lock.ceiling;
            let limit = lock.limit;
            for &(source, link) in &subgraph.backlinks[vertex] {
                let lock = &mut self.locks[source as usize];
                if lock.limit < lock.ceiling && !lock.on_path {
                    let allowed = R::allows(subgraph, subgraph.link(link), limit);
                    if allowed > lock.limit {
                        lock.limit = allowed;
                        self.risen.push(source);
                    }
                }
            }
        }
    }
}

impl<R: Rule> Pruner for Locks<R> {
    fn reset(&mut self, subgraph: &Subgraph) {
        self.aim(subgraph, ROOT, R::limit_at_root(subgraph));
    }

    #[inline(always)]
    fn decide(&mut self, _: &Subgraph, step: Step) -> Decision {
        if self.admits(step) { Decision::Enter } else { Decision::Skip }
    }

    #[inline(always)]
    fn enter(&mut self, step: Step) {
        let lock = &mut self.locks[step.vertex as usize];
        (lock.limit, lock.on_path) = (0, true);
    }

    #[inline(always)]
    fn leave(&mut self, subgraph: &Subgraph, vertex: u32) {
        let Lock { ceiling, awaited, .. } = self.locks[vertex as usize];
        let links = &subgraph.links[vertex];
        let mut limit = 0;
        let at_ceiling = links.iter().any(|link| {
            limit = limit.max(R::allows(subgraph, link, self.limit(link.target)));
            limit == ceiling
        });
        if !at_ceiling {
            links.iter().for_each(|link| self.locks[link.target as usize].awaited = true);
        }
        self.locks[vertex as usize] = Lock { limit, ceiling, on_path: false, awaited };
        if awaited && limit > 0 {
            self.unblock_from(subgraph, vertex);
        }
    }
}
