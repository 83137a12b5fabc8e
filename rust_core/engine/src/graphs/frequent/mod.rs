//! Connected labelled subgraphs by minimum-image support, after GraMi (Elseidy et al.).
//!
//! A `shape`'s support is the least number of distinct vertices that any of its own vertices is
//! mapped to, over all its embeddings. No shape has more than a part of it has, so shapes grow an
//! edge at a time from the frequent ones. `support` looks for one embedding at each vertex of the
//! `labelled` graph, and never lists them all.

mod labelled;
mod shape;
mod support;

use foldhash::HashMap;
use labelled::Labelled;
use rayon::prelude::*;
use shape::{BOTH, OUT, Shape, ShapeMap, Ways};
use support::{Domains, support};

use super::Graph;
use super::run::Run;

/// The label of a vertex that is in no shape.
pub const NO_LABEL: u32 = u32::MAX;

#[derive(Debug, Clone, Copy)]
pub struct Query {
    /// At least 1.
    pub support: usize,
    pub max_edges: Option<usize>,
    pub directed: bool,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Subgraph {
    pub labels: Vec<u32>,
    /// Without direction, each is here once.
    pub edges: Vec<(u32, u32)>,
    pub support: usize,
}

/// Those with fewest edges first, as far as the run's limit goes. There is a label for each vertex,
/// and loops and parallel edges are dropped.
pub fn find(graph: &Graph, labels: &[u32], query: &Query, run: &Run) -> Vec<Subgraph> {
    let graph = Labelled::new(graph, labels, query.directed);
    // What one edge adds to a shape.
    let step = if query.directed { OUT } else { BOTH };
    let mut found = Vec::new();
    let mut candidates = common_edges(&graph, step, query.support);
    let (mut smaller, mut growth) = (None, Growth::default());
    for edges in 1..=query.max_edges.unwrap_or(usize::MAX) {
        let measure = |candidate: usize| {
            let shape = &candidates[candidate];
            let domains = inherited_domains(&graph, shape, step, smaller.as_ref())?;
            Some((shape, support(&graph, shape, domains, query.support, run)?))
        };
        let frequent: Vec<_> = run.each_step(candidates.len()).filter_map(measure).collect();
        let mut level = ShapeMap::default();
        for (shape, (support, domains)) in frequent {
            if run.is_stopped() || run.admit(1) == 0 {
                return found;
            }
            let (labels, ends) = (shape.labels().to_vec(), shape.edges(step).collect());
            found.push(Subgraph { labels, edges: ends, support });
            if edges == 1 {
                growth.allow(shape);
            }
            level.insert(shape.clone(), domains);
        }
        if level.is_empty() || Some(edges) == query.max_edges {
            break;
        }
        candidates = growth.grow(&level, run);
        smaller = Some(level);
    }
    found
}

/// The shapes of one edge that occur often enough to be worth measuring.
fn common_edges(graph: &Labelled, step: Ways, least: usize) -> Vec<Shape> {
    let mut counts = HashMap::<_, usize>::default();
    for ends in
        graph.labelled_edges(step).filter(|(source, target)| step != BOTH || source <= target)
    {
        *counts.entry(ends).or_default() += 1;
    }
    let mut common = Vec::from_iter(counts.into_iter().filter(|&(_, count)| count >= least));
    common.sort_unstable();
    common.into_iter().map(|((source, target), _)| Shape::edge(source, step, target)).collect()
}

/// Where each vertex can lie, given where it lay in the shapes with an edge less. `None` if one of
/// those was not frequent.
fn inherited_domains(
    graph: &Labelled,
    shape: &Shape,
    step: Ways,
    smaller: Option<&ShapeMap<Domains>>,
) -> Option<Domains> {
    let Some(smaller) = smaller else {
        return Some(
            shape.labels().iter().map(|&label| graph.with_label(label).collect()).collect(),
        );
    };
    let mut domains: Vec<Option<Vec<u32>>> = vec![None; shape.size()];
    for (part, kept) in shape.edges(step).filter_map(|edge| shape.without(edge, step)) {
        let (images, known) = smaller.get(&part)?;
        for (vertex, image) in kept.into_iter().zip(images) {
            let known = &known[image];
            match &mut domains[vertex] {
                Some(domain) => domain.retain(|member| known.binary_search(member).is_ok()),
                unset => *unset = Some(known.clone()),
            }
        }
    }
    Some(domains.into_iter().map(|domain| domain.expect("some part has each vertex")).collect())
}

/// For each label, the frequent edges at it: their direction, and the label at the other end.
#[derive(Default)]
struct Growth(HashMap<u32, Vec<(Ways, u32)>>);

impl Growth {
    fn allow(&mut self, edge: &Shape) {
        for (near, far) in [(0, 1), (1, 0)] {
            let at = self.0.entry(edge.labels()[near]).or_default();
            at.push((edge.ways(near, far), edge.labels()[far]));
            at.dedup();
        }
    }

    /// Each distinct shape that is one of these with an edge more.
    fn grow(&self, level: &ShapeMap<Domains>, run: &Run) -> Vec<Shape> {
        let mut grown = ShapeMap::default();
        for shape in level.shapes().take_while(|_| !run.is_stopped()) {
            for near in 0..shape.size() {
                for &(step, label) in &self.0[&shape.labels()[near]] {
                    grown.insert(shape.with_leaf(near, step, label), ());
                    for far in (0..near).filter(|&far| shape.labels()[far] == label) {
                        if shape.ways(near, far) & step == 0 {
                            grown.insert(shape.with_edge(near, step, far), ());
                        }
                    }
                }
            }
        }
        grown.shapes().cloned().collect()
    }
}

#[cfg(test)]
mod tests;
