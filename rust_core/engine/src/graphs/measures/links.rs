//! Link prediction: the most similar pairs that are not yet neighbours.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rayon::prelude::*;

use super::Similarity;
use crate::graphs::lists::Lists;
use crate::graphs::run::Run;
use crate::graphs::{Graph, undirected};

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Link {
    pub ends: (u32, u32),
    pub score: f64,
}

/// Less is better. Scores are never negative, so their bits sort as they do.
type Rank = (Reverse<u64>, u32, u32);

fn rank(score: f64, one: u32, other: u32) -> Rank {
    (Reverse(score.to_bits()), one, other)
}

/// The best `top` pairs that score above 0, best first. Ties go to the vertices of higher degree.
pub fn predict_links(graph: &Graph, measure: Similarity, top: usize, run: &Run) -> Vec<Link> {
    let neighbours = undirected::neighbours(graph);
    let mut order = Vec::from_iter(0..graph.vertices as u32);
    order.sort_by_key(|&vertex| Reverse(neighbours[vertex].len()));
    let neighbours = &undirected::renumbered(&neighbours, &order);

    let threads = rayon::current_num_threads();
    run.plan(graph.vertices);
    let best_of_share = |share: usize| {
        let (best, touched) = Default::default();
        let common = vec![0.0; graph.vertices];
        let mut ranker = Ranker { neighbours, measure, top, best, common, touched };
        for vertex in (share..graph.vertices).step_by(threads).take_while(|_| !run.is_stopped()) {
            ranker.consider(vertex as u32);
            run.advance(1);
        }
        ranker.best
    };
    let mut best: Vec<Rank> = (0..threads).into_par_iter().flat_map_iter(best_of_share).collect();
    best.sort_unstable();
    let link = |(Reverse(bits), one, other): Rank| Link {
        ends: (order[one as usize], order[other as usize]),
        score: f64::from_bits(bits),
    };
    best.into_iter().take(top).map(link).collect()
}

struct Ranker<'a> {
    /// In falling order of degree.
    neighbours: &'a Lists<u32>,
    measure: Similarity,
    top: usize,
    best: BinaryHeap<Rank>,
    /// For each vertex of `touched`, the weight of the neighbours shared with the current one.
    common: Vec<f64>,
    touched: Vec<u32>,
}

impl Ranker<'_> {
    /// Pairs a vertex with those after it. One pass over its neighbours' neighbours gives all its
    /// intersections that are not empty.
    fn consider(&mut self, vertex: u32) {
        let neighbours = self.neighbours;
        for &middle in &neighbours[vertex] {
            let weight = self.measure.weight(neighbours[middle].len());
            for &other in neighbours[middle].iter().rev().take_while(|&&other| other > vertex) {
                if self.common[other as usize] == 0.0 {
                    self.touched.push(other);
                }
                self.common[other as usize] += weight;
            }
        }
        // Pairs that share nothing score by their degrees, if at all: so ever less from here on.
        for other in vertex + 1..neighbours.len() as u32 {
            if !self.would_keep(self.rank_of(vertex, other, 0.0)) {
                break;
            }
            if self.common[other as usize] == 0.0 {
                self.offer(self.rank_of(vertex, other, 0.0));
            }
        }
        while let Some(other) = self.touched.pop() {
            let common = std::mem::take(&mut self.common[other as usize]);
            self.offer(self.rank_of(vertex, other, common));
        }
    }

    fn rank_of(&self, one: u32, other: u32, common: f64) -> Rank {
        let degree = |vertex| self.neighbours[vertex].len();
        rank(self.measure.score(common, degree(one), degree(other)), one, other)
    }

    fn would_keep(&self, pair: Rank) -> bool {
        let has_room = self.best.len() < self.top;
        pair < rank(0.0, 0, 0) && (has_room || self.best.peek().is_some_and(|&worst| pair < worst))
    }

    fn offer(&mut self, pair @ (_, one, other): Rank) {
        if self.would_keep(pair) && self.neighbours[other].binary_search(&one).is_err() {
            self.best.push(pair);
            if self.best.len() > self.top {
                self.best.pop();
            }
        }
    }
}
