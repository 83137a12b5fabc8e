//! Groups of vertices. Each function labels every vertex, alike within a group.

use fastrand::Rng;

use super::{Similarity, distinct_edges, similarities};
use crate::graphs::components::strong_components;
use crate::graphs::lists::Lists;
use crate::graphs::run::Run;
use crate::graphs::sets::Algebra;
use crate::graphs::{Graph, undirected};

/// Keeps the edges whose ends are at least `threshold` alike. What stays connected is a group.
pub fn jarvis_patrick(
    graph: &Graph,
    measure: Similarity,
    threshold: f64,
    algebra: Algebra,
    run: &Run,
) -> Vec<u32> {
    let edges = distinct_edges(graph);
    let scores = similarities(graph, &edges, measure, algebra, run);
    let kept = edges.iter().zip(&scores).filter(|(_, score)| **score >= threshold);
    let both_ways = kept.flat_map(|(&(one, other), _)| [(one, other), (other, one)]);
    strong_components(&Lists::grouped(graph.vertices, both_ways))
}

/// In random order, each vertex takes a label that most of its neighbours have, until all have one.
/// Each change adds to the edges within groups, so it ends.
pub fn label_propagation(graph: &Graph, seed: u64, run: &Run) -> Vec<u32> {
    let neighbours = undirected::sorted(&undirected::neighbours(graph));
    let mut rng = Rng::with_seed(seed);
    let mut labels = Vec::from_iter(0..graph.vertices as u32);
    let (mut order, mut votes) = (labels.clone(), Votes::new(graph.vertices));
    let mut changed = true;
    while std::mem::take(&mut changed) {
        rng.shuffle(&mut order);
        for &vertex in order.iter().take_while(|_| !run.is_stopped()) {
            votes.recount(neighbours[vertex].iter().map(|&other| (labels[other as usize], 1)));
            let most = votes.all().map(|(_, count)| count).max().unwrap_or(0);
            if votes.of(labels[vertex as usize]) < most {
                let winners = || votes.all().filter(|&(_, count)| count == most);
                let chosen = winners().nth(rng.usize(..winners().count()));
                labels[vertex as usize] = chosen.expect("it is one of those counted").0;
                changed = true;
            }
        }
    }
    labels
}

/// The weight that one vertex's edges give to each label.
pub(super) struct Votes {
    weights: Vec<u64>,
    labels: Vec<u32>,
}

impl Votes {
    pub fn new(labels: usize) -> Self {
        Self { weights: vec![0; labels], labels: Vec::new() }
    }

    pub fn recount(&mut self, votes: impl Iterator<Item = (u32, u64)>) {
        self.labels.drain(..).for_each(|label| self.weights[label as usize] = 0);
        for (label, weight) in votes {
            if self.of(label) == 0 {
                self.labels.push(label);
            }
            self.weights[label as usize] += weight;
        }
    }

    pub fn of(&self, label: u32) -> u64 {
        self.weights[label as usize]
    }

    pub fn all(&self) -> impl Iterator<Item = (u32, u64)> {
        self.labels.iter().map(|&label| (label, self.of(label)))
    }
}
