//! The graph with its vertices numbered by their place in an order.

use crate::graphs::lists::Lists;
use crate::graphs::run::Collector;
use crate::graphs::undirected::renumbered;

pub struct Ordered {
    pub neighbours: Lists<u32>,
    /// How many of each vertex's neighbours come before it.
    earlier: Vec<u32>,
    /// Each vertex's number in the graph as given.
    given: Vec<u32>,
}

impl Ordered {
    pub fn new(neighbours: &Lists<u32>, order: Vec<u32>) -> Self {
        let neighbours = renumbered(neighbours, &order);
        let earlier = |vertex| neighbours[vertex].partition_point(|&other| other < vertex) as u32;
        Self { earlier: (0..order.len() as u32).map(earlier).collect(), neighbours, given: order }
    }

    /// The neighbours before a vertex, and those after it.
    #[inline]
    pub fn around(&self, vertex: u32) -> (&[u32], &[u32]) {
        self.neighbours[vertex].split_at(self.earlier[vertex as usize] as usize)
    }

    /// In a degeneracy order, the degeneracy.
    pub fn most_later(&self) -> usize {
        (0..self.given.len() as u32).map(|vertex| self.around(vertex).1.len()).max().unwrap_or(0)
    }

    pub fn report(&self, clique: &[u32], collector: &mut Collector) {
        collector.add(clique.iter().map(|&vertex| self.given[vertex as usize]));
    }
}
