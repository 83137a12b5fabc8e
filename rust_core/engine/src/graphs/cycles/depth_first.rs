//! Walks every root's subgraph to its end, and splits the walk for other threads to steal.

use super::extract::Extractor;
use super::index::Index;
use super::pruner::Pruner;
use super::report::Reporter;
use super::walk::Walk;
use crate::graphs::run::{Collector, Run, Search, Spawner, search_roots};

/// A suspended walk is left in up to this many branches, so that several machines can go on with it.
const BRANCHES_WHEN_SUSPENDED: usize = 8;

pub fn search<P: Pruner>(index: &Index, run: &Run) {
    search_roots(index.roots.len(), run, || Searcher::<P> {
        index,
        extractor: Extractor::new(index),
        root: 0,
        walk: Walk::default(),
        reporter: Reporter::new(run, index.min_length),
    });
}

struct Searcher<'a, P> {
    index: &'a Index,
    extractor: Extractor<'a>,
    root: usize,
    walk: Walk<P>,
    reporter: Reporter<'a>,
}

/// A root, and part of its walk.
type Task<P> = (usize, Walk<P>);

impl<P: Pruner> Searcher<'_, P> {
    /// Gets the walk ready for a root, unless it can have no cycle.
    fn move_to(&mut self, root: usize) -> bool {
        self.root = root;
        let subgraph = &mut self.walk.subgraph;
        let has_cycles = self.extractor.extract(&self.index.roots[root], None, subgraph)
            && subgraph.max_length >= self.index.min_length;
        if has_cycles {
            self.walk.reset();
        }
        has_cycles
    }

    fn finish(&mut self, spawner: &Spawner<Task<P>>) {
        self.reporter.forget_subgraph();
        while self.walk.advance(spawner.grain(self.walk.grain()), &mut self.reporter) {
            self.reporter.collector.publish();
            if spawner.is_suspended() {
                let parts = std::iter::from_fn(|| self.walk.split());
                for part in parts.take(BRANCHES_WHEN_SUSPENDED - 1) {
                    spawner.spawn((self.root, part));
                }
                return spawner.spawn((self.root, std::mem::take(&mut self.walk)));
            }
            while spawner.wants_task()
                && let Some(part) = self.walk.split()
            {
                spawner.spawn((self.root, part));
            }
        }
    }
}

impl<'a, P: Pruner> Search<'a> for Searcher<'a, P> {
    type Task = Task<P>;

    fn start(&mut self, root: usize, spawner: &Spawner<Task<P>>) {
        if self.move_to(root) {
            self.walk.begin(&[]);
            self.finish(spawner);
        }
    }

    fn resume(&mut self, task: Task<P>, spawner: &Spawner<Task<P>>) {
        (self.root, self.walk) = task;
        self.finish(spawner);
    }

    fn collector(&mut self) -> &mut Collector<'a> {
        &mut self.reporter.collector
    }

    fn save((root, walk): &Task<P>) -> Option<Vec<u32>> {
        Some([*root as u32].into_iter().chain(walk.save()).collect())
    }

    fn restore(&mut self, branch: &[u32]) -> Option<Task<P>> {
        let (&root, frames) = branch.split_first()?;
        self.move_to(root as usize).then(|| {
            self.walk.restore(frames);
            (self.root, std::mem::take(&mut self.walk))
        })
    }
}
