//! The graph numbered in order of label, so that the neighbours with one label lie together.

use std::ops::Range;

use super::NO_LABEL;
use super::shape::{BOTH, IN, OUT, Ways};
use crate::graphs::Graph;
use crate::graphs::lists::Lists;

pub struct Labelled {
    /// Ascending.
    labels: Vec<u32>,
    /// Each distinct neighbour, ascending, with the directions of the edges to it.
    neighbours: Lists<(u32, Ways)>,
}

impl Labelled {
    pub fn new(graph: &Graph, labels: &[u32], directed: bool) -> Self {
        let mut order = Vec::from_iter(0..graph.vertices);
        order.sort_by_key(|&vertex| labels[vertex]);
        let mut places = vec![0; order.len()];
        (0..).zip(&order).for_each(|(place, &vertex)| places[vertex] = place);
        let labels = Vec::from_iter(order.iter().map(|&vertex| labels[vertex]));

        let (out, into) = if directed { (OUT, IN) } else { (BOTH, BOTH) };
        let edges = graph.edges.iter().map(|&(a, b)| (places[a as usize], places[b as usize]));
        let hops = edges
            .filter(|&(a, b)| a != b && labels[a.max(b) as usize] != NO_LABEL)
            .flat_map(|(source, target)| [(source, (target, out)), (target, (source, into))]);
        let hops = Lists::grouped(order.len(), hops);
        let (mut neighbours, mut sorted) = (Lists::default(), Vec::new());
        neighbours.clear();
        for vertex in 0..order.len() as u32 {
            hops[vertex].clone_into(&mut sorted);
            sorted.sort_unstable();
            neighbours.push(sorted.chunk_by(|one, next| one.0 == next.0).map(|parallel| {
                (parallel[0].0, parallel.iter().fold(0, |all, (_, ways)| all | ways))
            }));
        }
        Self { labels, neighbours }
    }

    pub fn with_label(&self, label: u32) -> Range<u32> {
        let start = self.labels.partition_point(|&other| other < label);
        start as u32..self.labels.partition_point(|&other| other <= label) as u32
    }

    /// The labels at the ends of each edge that goes these ways.
    pub fn labelled_edges(&self, ways: Ways) -> impl Iterator<Item = (u32, u32)> {
        let edges = self.neighbours.pairs().filter(move |(_, (_, has))| has & ways == ways);
        edges.map(|(near, (far, _))| (self.labels[near as usize], self.labels[far as usize]))
    }

    /// The neighbours among these, to which there are edges at least these ways.
    #[inline]
    pub fn neighbours(
        &self,
        vertex: u32,
        among: Range<u32>,
        ways: Ways,
    ) -> impl Iterator<Item = u32> {
        let all = &self.neighbours[vertex];
        let from = all[all.partition_point(|&(other, _)| other < among.start)..].iter();
        let within = from.take_while(move |(other, _)| *other < among.end);
        within.filter(move |(_, has)| has & ways == ways).map(|&(other, _)| other)
    }

    #[inline]
    pub fn joins(&self, near: u32, ways: Ways, far: u32) -> bool {
        self.neighbours(near, far..far + 1, ways).next().is_some()
    }
}
