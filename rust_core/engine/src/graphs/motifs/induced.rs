//! Connected induced subgraphs, in the graph without direction, loops or parallel edges.
//!
//! Each shape is first counted whether induced or not, from degrees and tallies. Then the copies
//! that lie inside denser shapes are taken off.

use rayon::prelude::*;

use super::tally::{CLIQUES, CYCLES, DIAMONDS, TAILS, TRIANGLES_TWICE, Tallier, Tally};
use crate::graphs::lists::Lists;
use crate::graphs::run::{PerThread, Run, for_each_root};
use crate::graphs::sets::Kernel;
use crate::graphs::{Graph, undirected};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Size {
    /// The path and the triangle.
    Three,
    /// The star, the path, the tailed triangle, the cycle, the diamond and the clique.
    Four,
}

/// Tallies are in an order of its own, which is the same for the same graph.
pub struct Census {
    size: Size,
    /// In order of degree.
    neighbours: Lists<u32>,
    /// Each vertex's number in the graph as given.
    given: Vec<u32>,
}

impl Census {
    pub fn new(graph: &Graph, size: Size) -> Self {
        let neighbours = undirected::neighbours(graph);
        let mut given = Vec::from_iter(0..graph.vertices as u32);
        given.sort_by_key(|&vertex| neighbours[vertex].len());
        Self { size, neighbours: undirected::renumbered(&neighbours, &given), given }
    }

    pub fn roots(&self) -> usize {
        self.given.len()
    }

    /// What the run's share of the roots adds to each vertex.
    pub fn tally(&self, run: &Run) -> Vec<Tally> {
        let kernel = Kernel::available().next().expect("the portable kernel is always there");
        let talliers = PerThread::new(run, || Tallier::new(&self.neighbours));
        for_each_root(self.roots(), run, |roots| {
            talliers.with(|tallier| {
                roots.for_each(|root| {
                    tallier.add_root(root as u32, self.size == Size::Four, kernel)
                });
            });
        });
        let add = |mut sums: Vec<Tally>, more: Vec<Tally>| {
            let pairs = sums.as_flattened_mut().iter_mut().zip(more.as_flattened());
            pairs.for_each(|(sum, more)| *sum += more);
            sums
        };
        let tallies = talliers.into_values().map(|tallier| tallier.tallies).reduce(add);
        tallies.unwrap_or_else(|| vec![[0; _]; self.roots()])
    }

    pub fn sum(tallies: &[Tally]) -> Tally<u128> {
        std::array::from_fn(|place| tallies.iter().map(|tally| u128::from(tally[place])).sum())
    }

    /// How many there are of each shape, given the [`Self::sum`] of all tallies.
    pub fn totals(&self, sum: Tally<u128>) -> Vec<u128> {
        let vertices = || 0..self.roots() as u32;
        let triangles = sum[TRIANGLES_TWICE] / 6;
        if self.size == Size::Three {
            let paths: u128 = vertices().map(|vertex| pairs(self.degree(vertex))).sum();
            return induced_of_three(paths, triangles).to_vec();
        }
        let stars = vertices().map(|vertex| triples(self.degree(vertex))).sum();
        let through = |vertex| self.degree(vertex).saturating_sub(1) * self.two_steps(vertex);
        let paths = vertices().map(through).sum::<u128>() / 2 - 3 * triangles;
        let [cycles, diamonds, cliques] = [CYCLES, DIAMONDS, CLIQUES].map(|place| sum[place] / 4);
        induced_of_four([stars, paths, sum[TAILS] / 2, cycles, diamonds, cliques]).to_vec()
    }

    /// For each vertex of the graph in turn, how many of each shape it is in, given all tallies.
    pub fn by_vertex(&self, tallies: &[Tally]) -> Vec<u128> {
        let vertices = (0..self.roots() as u32).into_par_iter();
        let two_steps: Vec<u128> = vertices.map(|vertex| self.two_steps(vertex)).collect();
        let triangles_at = |vertex: u32| u128::from(tallies[vertex as usize][TRIANGLES_TWICE] / 2);
        let of_three = |vertex: u32| {
            let paths = pairs(self.degree(vertex)) + two_steps[vertex as usize];
            induced_of_three(paths, triangles_at(vertex))
        };
        let of_four = |vertex: u32| {
            let tally = tallies[vertex as usize].map(u128::from);
            let (degree, triangles) = (self.degree(vertex), triangles_at(vertex));
            let around = || self.neighbours[vertex].iter().copied();
            let as_leaf: u128 = around().map(|centre| pairs(self.degree(centre) - 1)).sum();
            // Walks that never turn back are paths, unless they go round a triangle.
            let as_end: u128 = around().map(|next| two_steps[next as usize] - (degree - 1)).sum();
            let as_middle = degree.saturating_sub(1) * two_steps[vertex as usize];
            let as_tail = around().map(triangles_at).sum::<u128>() - 2 * triangles;
            induced_of_four([
                triples(degree) + as_leaf,
                as_end + as_middle - 4 * triangles,
                tally[TAILS] + triangles * degree.saturating_sub(2) + as_tail,
                tally[CYCLES],
                tally[DIAMONDS],
                tally[CLIQUES],
            ])
        };
        let mut places = vec![0; self.roots()];
        (0..).zip(&self.given).for_each(|(place, &vertex)| places[vertex as usize] = place);
        match self.size {
            Size::Three => Vec::into_flattened(places.into_par_iter().map(of_three).collect()),
            Size::Four => Vec::into_flattened(places.into_par_iter().map(of_four).collect()),
        }
    }

    fn degree(&self, vertex: u32) -> u128 {
        self.neighbours[vertex].len() as u128
    }

    /// The paths of two edges that start at a vertex.
    fn two_steps(&self, vertex: u32) -> u128 {
        self.neighbours[vertex].iter().map(|&next| self.degree(next) - 1).sum()
    }
}

fn induced_of_three(paths: u128, triangles: u128) -> [u128; 2] {
    [paths - 3 * triangles, triangles]
}

/// Each factor is the number of copies of the one shape in the other.
fn induced_of_four([stars, paths, tailed, cycles, diamonds, cliques]: [u128; 6]) -> [u128; 6] {
    let diamonds = diamonds - 6 * cliques;
    let cycles = cycles - diamonds - 3 * cliques;
    let tailed = tailed - 4 * diamonds - 12 * cliques;
    let paths = paths - 2 * tailed - 4 * cycles - 6 * diamonds - 12 * cliques;
    let stars = stars - tailed - 2 * diamonds - 4 * cliques;
    [stars, paths, tailed, cycles, diamonds, cliques]
}

fn pairs(items: u128) -> u128 {
    items * items.saturating_sub(1) / 2
}

fn triples(items: u128) -> u128 {
    pairs(items) * items.saturating_sub(2) / 3
}
