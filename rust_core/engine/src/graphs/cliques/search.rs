//! The search for cliques, in the algebra of sets.

use num_bigint::BigUint;

use super::dense::{self, Context, Dense};
use super::ordered::Ordered;
use super::task::{BRANCHES_BETWEEN_OFFERS, SMALLEST_TASK, Task};
use super::{Goal, Query};
use crate::graphs::run::{Collector, Run, Search, Spawner};
use crate::graphs::sets::{Kernel, VertexSet};

struct Frame<S> {
    candidates: S,
    excluded: S,
    clique_size: usize,
    optional: usize,
    branches: Vec<u32>,
    /// When counting cliques of one size, the branch whose vertex is optional.
    pivot: Option<u32>,
}

pub struct Searcher<'a, S> {
    graph: &'a Ordered,
    /// Each vertex's neighbours. Left empty if `dense` can take every root.
    sets: &'a [S],
    goal: Goal,
    kernel: Kernel,
    dense: Option<Dense>,
    collector: Collector<'a>,
    clique: Vec<u32>,
    /// One for each depth reached so far, kept for their memory.
    frames: Vec<Frame<S>>,
    scratch: S,
}

impl<'a, S: VertexSet> Searcher<'a, S> {
    pub fn new(
        graph: &'a Ordered,
        sets: &'a [S],
        query: &Query,
        reindex: bool,
        run: &'a Run,
    ) -> Self {
        let (goal, kernel) = (query.goal, query.algebra.kernel);
        let (dense, collector) = (reindex.then(Dense::default), Collector::new(run));
        let (clique, frames, scratch) = (Vec::new(), Vec::new(), S::empty(kernel));
        Self { graph, sets, goal, kernel, dense, collector, clique, frames, scratch }
    }

    fn solve(
        &mut self,
        optional: usize,
        candidates: &[u32],
        excluded: &[u32],
        spawner: &Spawner<Task>,
    ) {
        if self.is_out_of_reach(optional, candidates.len()) {
            return;
        }
        if self.dense_takes(candidates.len()) {
            return self.solve_dense(candidates, excluded, spawner);
        }
        self.make_frames(1);
        let frame = &mut self.frames[0];
        (frame.clique_size, frame.optional) = (self.clique.len(), optional);
        frame.candidates.assign(candidates);
        frame.excluded.assign(if matches!(self.goal, Goal::OfSize(_)) { &[] } else { excluded });
        self.open(0, spawner);
        let (mut depth, mut branches) = (0, 0);
        while !self.collector.is_stopped() {
            if self.branch(depth, depth + 1) {
                depth += 1;
                self.open(depth, spawner);
                branches += 1;
                if branches % spawner.grain(BRANCHES_BETWEEN_OFFERS) == 0 {
                    self.collector.publish();
                    self.offer(depth, spawner);
                }
            } else if depth == 0 {
                return;
            } else {
                depth -= 1;
            }
        }
    }

    fn is_out_of_reach(&self, optional: usize, candidates: usize) -> bool {
        let (Goal::Maximal { min_size: size } | Goal::OfSize(size) | Goal::Stars(size)) = self.goal;
        self.clique.len() + optional + candidates < size
    }

    fn dense_takes(&self, candidates: usize) -> bool {
        self.dense.is_some() && candidates <= dense::WIDEST
    }

    fn solve_dense(&mut self, candidates: &[u32], excluded: &[u32], spawner: &Spawner<Task>) {
        if let (Some(dense), Goal::Maximal { min_size }) = (&mut self.dense, self.goal) {
            let (clique, collector) = (&mut self.clique, &mut self.collector);
            let context = Context { graph: self.graph, min_size, clique, collector, spawner };
            dense.solve(self.kernel, candidates, excluded, context);
        }
    }

    fn make_frames(&mut self, count: usize) {
        while self.frames.len() < count {
            let (candidates, excluded) = (S::empty(self.kernel), S::empty(self.kernel));
            let (clique_size, optional, branches, pivot) = Default::default();
            self.frames.push(Frame {
                candidates,
                excluded,
                clique_size,
                optional,
                branches,
                pivot,
            });
        }
    }

    /// Takes a frame's next branch, if it has one, into the frame at `into`.
    fn branch(&mut self, from: usize, into: usize) -> bool {
        let Some(vertex) = self.frames[from].branches.pop() else { return false };
        self.make_frames(into + 1);
        let [parent, child] = self.frames.get_disjoint_mut([from, into]).expect("two frames");
        let neighbours = &self.sets[vertex as usize];
        parent.candidates.remove(vertex);
        parent.candidates.intersect(neighbours, &mut child.candidates);
        if !matches!(self.goal, Goal::OfSize(_)) {
            parent.excluded.intersect(neighbours, &mut child.excluded);
            parent.excluded.insert(vertex);
        }
        let is_optional = parent.pivot == Some(vertex);
        self.clique.truncate(parent.clique_size);
        self.clique.extend((!is_optional).then_some(vertex));
        child.clique_size = self.clique.len();
        child.optional = parent.optional + usize::from(is_optional);
        true
    }

    /// Reports what a frame settles, and chooses its branches.
    fn open(&mut self, depth: usize, spawner: &Spawner<Task>) {
        let frame = &mut self.frames[depth];
        frame.branches.clear();
        frame.pivot = None;
        let (optional, size) = (frame.optional, frame.candidates.size());
        if self.is_out_of_reach(optional, size) {
            return;
        }
        if self.dense_takes(size) {
            let Task { candidates, excluded, .. } = self.task(depth);
            return self.solve_dense(&candidates, &excluded, spawner);
        }
        let frame = &mut self.frames[depth];
        match self.goal {
            Goal::Maximal { .. } if size + frame.excluded.size() == 0 => {
                self.graph.report(&self.clique, &mut self.collector);
            }
            Goal::Maximal { .. } => _ = self.branch_around_pivot(depth),
            Goal::OfSize(wanted) if !self.collector.is_listing() => self.count(depth, wanted),
            Goal::OfSize(wanted) | Goal::Stars(wanted) if self.clique.len() < wanted => {
                frame.branches.extend(frame.candidates.members());
            }
            Goal::OfSize(_) => self.graph.report(&self.clique, &mut self.collector),
            Goal::Stars(_) => {
                frame.candidates.union(&frame.excluded, &mut self.scratch);
                if self.scratch.size() > 0 {
                    self.clique.extend(self.scratch.members());
                    self.graph.report(&self.clique, &mut self.collector);
                }
            }
        }
    }

    /// The pivot is the vertex joined to most candidates, and those need no branch of their own.
    fn branch_around_pivot(&mut self, depth: usize) -> Option<u32> {
        let Frame { candidates, excluded, branches, .. } = &mut self.frames[depth];
        let size = candidates.size();
        let mut best = None;
        // Each comes with the most that it could be joined to. Nothing after it can do better.
        let others = candidates.members().map(|vertex| (vertex, size - 1));
        for (vertex, most) in excluded.members().map(|vertex| (vertex, size)).chain(others) {
            let joined = candidates.count_common(&self.sets[vertex as usize]);
            best = best.max(Some((joined, vertex)));
            if joined == most {
                break;
            }
        }
        let (_, pivot) = best?;
        candidates.difference(&self.sets[pivot as usize], &mut self.scratch);
        branches.extend(self.scratch.members());
        Some(pivot)
    }

    /// Counts by pivoting (Jain and Seshadhri), so that a large clique is one binomial coefficient.
    fn count(&mut self, depth: usize, wanted: usize) {
        let Frame { candidates, optional, .. } = &self.frames[depth];
        let (missing, size) = (wanted - self.clique.len(), candidates.size());
        if missing <= 1 || size <= 1 {
            self.count_choices(wanted, optional + size, missing);
        } else if missing == 2 {
            let degrees =
                candidates.members().map(|v| candidates.count_common(&self.sets[v as usize]));
            let pairs = degrees.sum::<usize>() / 2 + optional * size;
            self.collector.count(wanted, pairs as u64);
            self.count_choices(wanted, *optional, 2);
        } else {
            self.frames[depth].pivot = self.branch_around_pivot(depth);
        }
    }

    fn count_choices(&mut self, size: usize, from: usize, chosen: usize) {
        let Some(unchosen) = from.checked_sub(chosen) else { return };
        let factors = (0..chosen.min(unchosen) as u64).map(|i| (from as u64 - i, i + 1));
        match factors.clone().try_fold(1u64, |ways, (up, down)| Some(ways.checked_mul(up)? / down))
        {
            Some(ways) => _ = self.collector.count(size, ways),
            None => {
                let ways = factors.fold(BigUint::from(1u32), |ways, (up, down)| ways * up / down);
                self.collector.count_many(size, ways);
            }
        }
    }

    /// Spawns the next branch nearest the root, for another thread to steal.
    fn offer(&mut self, depth: usize, spawner: &Spawner<Task>) {
        let is_large = |frame: &Frame<S>| {
            !frame.branches.is_empty() && frame.candidates.size() >= spawner.grain(SMALLEST_TASK)
        };
        while spawner.wants_task()
            && let Some(from) = self.frames[..=depth].iter().position(is_large)
        {
            let own = self.clique.clone();
            self.branch(from, depth + 1);
            spawner.spawn(self.task(depth + 1));
            self.clique = own;
        }
    }

    fn task(&self, depth: usize) -> Task {
        let Frame { candidates, excluded, optional, .. } = &self.frames[depth];
        let (candidates, excluded) = (candidates.members().collect(), excluded.members().collect());
        Task { clique: self.clique.clone(), optional: *optional, candidates, excluded }
    }
}

impl<'a, S: VertexSet> Search<'a> for Searcher<'a, S> {
    type Task = Task;

    fn start(&mut self, root: usize, spawner: &Spawner<Task>) {
        let (earlier, later) = self.graph.around(root as u32);
        self.clique.clear();
        self.clique.push(root as u32);
        self.solve(0, later, earlier, spawner);
    }

    fn resume(&mut self, task: Task, spawner: &Spawner<Task>) {
        self.clique = task.clique;
        self.solve(task.optional, &task.candidates, &task.excluded, spawner);
    }

    fn collector(&mut self) -> &mut Collector<'a> {
        &mut self.collector
    }

    fn save(task: &Task) -> Option<Vec<u32>> {
        Some(task.save())
    }

    fn restore(&mut self, branch: &[u32]) -> Option<Task> {
        Task::restore(branch)
    }
}
