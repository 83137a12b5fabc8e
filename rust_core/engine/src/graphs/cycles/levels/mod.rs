//! V-FEC and T-FEC (Benachour et al.): all open paths grow level by level, shortest cycles first.
//!
//! A path's level is its length plus its distance back to the root, not its length alone. So a
//! path that cannot close yet is not copied from level to level, and empty levels are skipped.

mod frontier;

use frontier::{Chunk, Frontier, Origin};

use super::extract::Extractor;
use super::index::{Index, within};
use super::pruner::{Decision, Pruner};
use super::reach::Reach;
use super::report::Reporter;
use super::subgraph::{Step, Subgraph};
use super::walk::{Frame, Observer, Walk};
use crate::graphs::run::{Collector, Run, Search, Spawner, search_roots};

#[derive(Clone, Copy, PartialEq)]
pub enum Seeds {
    Vertices,
    /// A root with one vertex before it and one after. Distances are then by way of that vertex
    /// before it, and prune more.
    Triplets,
}

pub fn search(index: &Index, seeds: Seeds, run: &Run) {
    let mut frontier = Frontier::new(index.roots.len(), index.min_length.max(2));
    while let Some(length) = frontier.next_level().filter(|_| !run.is_stopped()) {
        let frontier = &frontier;
        search_roots(frontier.due.len(), run, || Searcher {
            index,
            seeds,
            length,
            extractor: Extractor::new(index),
            walk: Walk::default(),
            ends: Ends {
                reporter: Reporter::new(run, length),
                frontier,
                chunk: 0,
                origin: (0, None),
                made: Vec::new(),
            },
        });
    }
}

/// Lets a path go on while it can close at the current length.
#[derive(Clone, Default)]
struct Level {
    length: u32,
    reach: Reach,
    on_path: Vec<bool>,
}

impl Pruner for Level {
    fn reset(&mut self, subgraph: &Subgraph) {
        self.reach.aim_at_root(subgraph);
        self.on_path.clear();
        self.on_path.resize(subgraph.vertices(), false);
    }

    #[inline]
    fn decide(&mut self, subgraph: &Subgraph, step: Step) -> Decision {
        if self.on_path[step.vertex as usize] || !self.reach.admits(step) {
            return Decision::Skip;
        }
        let shortest = self.reach.shortest_cycle(subgraph, step);
        if shortest <= self.length { Decision::Enter } else { Decision::Defer(shortest) }
    }

    fn enter(&mut self, step: Step) {
        self.on_path[step.vertex as usize] = true;
    }

    fn leave(&mut self, _: &Subgraph, vertex: u32) {
        self.on_path[vertex as usize] = false;
    }
}

/// Sends the paths that close to the reporter, and those that must wait to the frontier.
struct Ends<'a> {
    reporter: Reporter<'a>,
    frontier: &'a Frontier,
    /// The chunk being searched, and the origin of the current subgraph.
    chunk: usize,
    origin: Origin,
    made: Vec<Chunk>,
}

impl Observer for Ends<'_> {
    #[inline]
    fn closed(&mut self, subgraph: &Subgraph, path: &[Frame]) {
        self.reporter.closed(subgraph, path);
    }

    fn deferred(&mut self, path: &[Frame], shortest: u32) {
        self.frontier.due[self.chunk].leads_to(shortest);
        let open = self.made.iter().rposition(|chunk| chunk.has_room_for(self.origin, shortest));
        if self.frontier.reserve(path.len(), open.is_none()) {
            let open = open.unwrap_or_else(|| {
                self.made.push(Chunk::new(self.origin, shortest));
                self.made.len() - 1
            });
            self.made[open].push(path.iter().map(Frame::link));
        }
    }

    fn is_stopped(&self) -> bool {
        self.reporter.is_stopped()
    }
}

struct Searcher<'a> {
    index: &'a Index,
    seeds: Seeds,
    length: u32,
    extractor: Extractor<'a>,
    walk: Walk<Level>,
    ends: Ends<'a>,
}

type Stolen = (Walk<Level>, usize, Origin);

impl Searcher<'_> {
    fn extend(&mut self, chunk: &Chunk, origin: Origin, spawner: &Spawner<Stolen>) {
        let (root, last) = origin;
        if !self.extractor.extract(&self.index.roots[root], last, &mut self.walk.subgraph) {
            return;
        }
        self.walk.pruner.length = self.length;
        self.walk.reset();
        self.ends.origin = origin;
        self.ends.reporter.forget_subgraph();
        for path in chunk.paths() {
            if self.ends.is_stopped() {
                break;
            }
            self.walk.begin(path);
            self.finish(spawner);
        }
        self.ends.frontier.keep(&mut self.ends.made);
    }

    fn finish(&mut self, spawner: &Spawner<Stolen>) {
        while self.walk.advance(spawner.grain(self.walk.grain()), &mut self.ends) {
            self.ends.reporter.collector.publish();
            if spawner.wants_task()
                && let Some(stolen) = self.walk.split()
            {
                spawner.spawn((stolen, self.ends.chunk, self.ends.origin));
            }
        }
    }
}

impl<'a> Search<'a> for Searcher<'a> {
    type Task = Stolen;

    fn start(&mut self, chunk: usize, spawner: &Spawner<Stolen>) {
        self.ends.chunk = chunk;
        let chunk = &self.ends.frontier.due[chunk];
        let (root, last) = chunk.origin;
        if self.seeds == Seeds::Vertices || last.is_some() {
            return self.extend(chunk, chunk.origin, spawner);
        }
        let start = &self.index.roots[root];
        let closing = within(&self.index.incoming[start.vertex], &start.keys);
        let mut lasts: Vec<u32> = closing.iter().map(|hop| hop.vertex).collect();
        lasts.sort_unstable();
        lasts.dedup();
        for last in lasts {
            if !self.ends.is_stopped() {
                self.extend(chunk, (root, Some(last)), spawner);
            }
        }
    }

    fn resume(&mut self, stolen: Stolen, spawner: &Spawner<Stolen>) {
        (self.walk, self.ends.chunk, self.ends.origin) = stolen;
        self.ends.reporter.forget_subgraph();
        self.finish(spawner);
        self.ends.frontier.keep(&mut self.ends.made);
    }

    fn collector(&mut self) -> &mut Collector<'a> {
        &mut self.ends.reporter.collector
    }
}
