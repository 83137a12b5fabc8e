//! Maximal cliques of a subproblem whose candidates fit in a few words.

use std::ops::Range;

use num_bigint::BigUint;

use super::bits::Bits;
use super::ordered::Ordered;
use super::reindex::{Matrix, Places};
use super::task::{BRANCHES_BETWEEN_OFFERS, SMALLEST_TASK, Task};
use crate::graphs::run::{Collector, Spawner};
use crate::graphs::sets::Kernel;

/// The most candidates that it takes.
pub const WIDEST: usize = 1024;

/// What a search adds to and reports to.
pub struct Context<'a, 'run> {
    pub graph: &'a Ordered,
    pub min_size: usize,
    pub clique: &'a mut Vec<u32>,
    pub collector: &'a mut Collector<'run>,
    pub spawner: &'a Spawner<'a, Task>,
}

/// A search of each width, with the memory that it has grown.
#[derive(Default)]
pub struct Dense {
    places: Places,
    searches: (Search<1>, Search<2>, Search<4>, Search<8>, Search<16>),
}

impl Dense {
    pub fn solve(&mut self, kernel: Kernel, candidates: &[u32], excluded: &[u32], to: Context) {
        let (places, sets) = (&mut self.places, (candidates, excluded));
        match candidates.len() {
            ..=64 => self.searches.0.solve(kernel, places, sets, to),
            65..=128 => self.searches.1.solve(kernel, places, sets, to),
            129..=256 => self.searches.2.solve(kernel, places, sets, to),
            257..=512 => self.searches.3.solve(kernel, places, sets, to),
            _ => self.searches.4.solve(kernel, places, sets, to),
        }
    }
}

/// A clique's candidates and excluded vertices.
#[derive(Clone)]
struct Node<const WORDS: usize> {
    candidates: Bits<WORDS>,
    /// The excluded that were once candidates.
    tried: Bits<WORDS>,
    /// Where the rest of the excluded lie in [`Search::outsiders`].
    outsiders: Range<usize>,
}

struct Frame<const WORDS: usize> {
    node: Node<WORDS>,
    clique_size: usize,
    branches: Bits<WORDS>,
}

#[derive(Default)]
struct Search<const WORDS: usize> {
    matrix: Matrix<WORDS>,
    frames: Vec<Frame<WORDS>>,
    /// Rows of the matrix: a list for each frame, one after another.
    outsiders: Vec<u32>,
}

impl<const WORDS: usize> Search<WORDS> {
    #[inline(never)]
    fn solve(&mut self, kernel: Kernel, places: &mut Places, sets: (&[u32], &[u32]), to: Context) {
        kernel.run(
            #[inline(always)]
            |_| {
                if self.matrix.fill(to.graph, places, sets.0, sets.1) {
                    self.run(sets.0.len(), to);
                }
            },
        );
    }

    #[inline(always)]
    fn run(&mut self, width: usize, mut to: Context) {
        self.frames.clear();
        self.outsiders.clear();
        self.outsiders.extend(width as u32..self.matrix.rows.len() as u32);
        let outsiders = 0..self.outsiders.len();
        let mut node = Node { candidates: Bits::below(width), tried: Bits::EMPTY, outsiders };
        let mut until_offer = to.spawner.grain(BRANCHES_BETWEEN_OFFERS);
        loop {
            self.open(node, &mut to);
            until_offer -= 1;
            if until_offer == 0 {
                until_offer = to.spawner.grain(BRANCHES_BETWEEN_OFFERS);
                if !self.check_in(&mut to) {
                    return;
                }
            }
            let Some(frame) = self.frames.last_mut() else { return };
            let (vertex, mut child) = frame.branch(&self.matrix);
            to.clique.truncate(frame.clique_size);
            to.clique.push(self.matrix.vertices[vertex]);
            if frame.branches.is_empty() {
                self.frames.pop();
            }
            self.keep_outsiders(&mut child, |row| row.contains(vertex));
            node = child;
        }
    }

    /// Reports what can be settled at once, and leaves a frame for the rest.
    #[inline(always)]
    fn open(&mut self, mut node: Node<WORDS>, to: &mut Context) {
        loop {
            let (rows, candidates) = (&self.matrix.rows[..], node.candidates);
            let size = candidates.size();
            if to.clique.len() + size < to.min_size {
                return;
            }
            // The pivot is the vertex joined to most candidates, kept as that count above its row.
            let (mut pivot, mut contested) = (0, Bits::EMPTY);
            let mut weigh_excluded = |row: usize| {
                let joined = rows[row] & candidates;
                contested = contested | joined;
                pivot = pivot.max((joined.size() as u64 + 1) << 32 | row as u64);
            };
            node.tried.for_each(&mut weigh_excluded);
            self.outsiders[node.outsiders.clone()]
                .iter()
                .for_each(|&row| weigh_excluded(row as usize));
            if pivot >> 32 > size as u64 {
                return;
            }
            if size <= 1 {
                return self.report(candidates, to);
            }

            let (mut universal, mut reached, mut least) = (Bits::EMPTY, Bits::EMPTY, size);
            candidates.for_each(|row| {
                let degree = (rows[row] & candidates).size();
                reached = reached | rows[row];
                least = least.min(degree);
                pivot = pivot.max((degree as u64 + 1) << 32 | row as u64);
                universal =
                    universal | if degree + 1 == size { Bits::only(row) } else { Bits::EMPTY };
            });
            if least + 1 == size {
                return self.report(candidates, to);
            }
            if !universal.is_empty() {
                // Every maximal clique here has them.
                universal.for_each(|row| {
                    to.clique.push(self.matrix.vertices[row]);
                    node.tried = node.tried & rows[row];
                });
                node.candidates = candidates - universal;
                self.keep_outsiders(&mut node, |&row| row & universal == universal);
                continue;
            }
            if least + 2 == size && contested.is_empty() && !to.collector.is_listing() {
                return count_one_of_each_pair(size / 2, to);
            }

            // A candidate joined to no other completes a clique alone, and is peeled off.
            (candidates - reached - contested).for_each(|row| self.report(Bits::only(row), to));
            node.candidates = candidates & reached;
            let branches = node.candidates - rows[pivot as u32 as usize];
            if !branches.is_empty() {
                self.frames.push(Frame { node, clique_size: to.clique.len(), branches });
            }
            return;
        }
    }

    /// Gives the node a list of its own, after the one that it shares with its parent.
    #[inline(always)]
    fn keep_outsiders(&mut self, node: &mut Node<WORDS>, keep: impl Fn(&Bits<WORDS>) -> bool) {
        let Range { start, end } = node.outsiders;
        if self.outsiders.len() < 2 * end - start {
            self.outsiders.resize(2 * end - start, 0);
        }
        let (shared, own) = self.outsiders.split_at_mut(end);
        let mut kept = 0;
        for &row in &shared[start..] {
            own[kept] = row;
            kept += usize::from(keep(&self.matrix.rows[row as usize]));
        }
        node.outsiders = end..end + kept;
    }

    #[inline(always)]
    fn report(&self, rest: Bits<WORDS>, to: &mut Context) {
        let (known, size) = (to.clique.len(), to.clique.len() + rest.size());
        if size < to.min_size {
            return;
        }
        if to.collector.is_listing() {
            rest.for_each(|row| to.clique.push(self.matrix.vertices[row]));
            to.graph.report(to.clique, to.collector);
            to.clique.truncate(known);
        } else {
            to.collector.count(size, 1);
        }
    }

    /// Spawns the next branch nearest the root if one is wanted, and says whether to go on.
    #[inline(never)]
    fn check_in(&mut self, to: &mut Context) -> bool {
        to.collector.publish();
        while to.spawner.wants_task()
            && let Some(frame) = self.frames.first_mut()
            && frame.node.candidates.size() >= to.spawner.grain(SMALLEST_TASK)
        {
            let Matrix { vertices, rows } = &self.matrix;
            let (vertex, node) = frame.branch(&self.matrix);
            let clique = [&to.clique[..frame.clique_size], &[vertices[vertex]]].concat();
            let (mut candidates, mut excluded) = (Vec::new(), Vec::new());
            node.candidates.for_each(|row| candidates.push(vertices[row]));
            node.tried.for_each(|row| excluded.push(vertices[row]));
            let outsiders = self.outsiders[node.outsiders].iter().map(|&row| row as usize);
            excluded.extend(outsiders.filter(|&r| rows[r].contains(vertex)).map(|r| vertices[r]));
            excluded.sort_unstable();
            to.spawner.spawn(Task { clique, optional: 0, candidates, excluded });
            if frame.branches.is_empty() {
                self.frames.remove(0);
            }
        }
        !to.collector.is_stopped()
    }
}

impl<const WORDS: usize> Frame<WORDS> {
    /// Takes the next branch: its vertex, and its node with the outsiders yet to be sifted.
    #[inline(always)]
    fn branch(&mut self, matrix: &Matrix<WORDS>) -> (usize, Node<WORDS>) {
        let vertex = self.branches.least().expect("a frame goes with its last branch");
        let (bit, row, node) = (Bits::only(vertex), matrix.rows[vertex], &mut self.node);
        self.branches = self.branches - bit;
        (node.candidates, node.tried) = (node.candidates - bit, node.tried | bit);
        (
            vertex,
            Node { candidates: node.candidates & row, tried: node.tried & row, ..node.clone() },
        )
    }
}

/// When each candidate lacks just one other, any choice of one from each such pair is maximal.
#[inline(always)]
fn count_one_of_each_pair(pairs: usize, to: &mut Context) {
    let size = to.clique.len() + pairs;
    match 1u64.checked_shl(pairs as u32) {
        _ if size < to.min_size => {}
        Some(choices) => _ = to.collector.count(size, choices),
        None => to.collector.count_many(size, BigUint::from(1u32) << pairs),
    }
}
