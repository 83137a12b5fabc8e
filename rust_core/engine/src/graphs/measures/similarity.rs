//! How alike two vertices are, by their neighbours.

use rayon::prelude::*;

use crate::graphs::run::Run;
use crate::graphs::sets::{Algebra, Kernel, VertexSet, sets_of, with_form};
use crate::graphs::{Graph, undirected};

const PAIRS_A_STEP: usize = 256;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Similarity {
    Jaccard,
    Overlap,
    AdamicAdar,
    ResourceAllocation,
    CommonNeighbours,
    TotalNeighbours,
    PreferentialAttachment,
}

impl Similarity {
    /// What a common neighbour of this degree adds.
    pub(super) fn weight(self, degree: usize) -> f64 {
        match self {
            // Only a vertex compared with itself shares a neighbour that has no other.
            Self::AdamicAdar if degree < 2 => 0.0,
            Self::AdamicAdar => 1.0 / (degree as f64).ln(),
            Self::ResourceAllocation => 1.0 / degree as f64,
            _ => 1.0,
        }
    }

    /// From the summed weights of the common neighbours, and the two degrees.
    pub(super) fn score(self, common: f64, one: usize, other: usize) -> f64 {
        let total = (one + other) as f64 - common;
        match self {
            Self::Jaccard => common / total.max(1.0),
            Self::Overlap => common / one.min(other).max(1) as f64,
            Self::AdamicAdar | Self::ResourceAllocation | Self::CommonNeighbours => common,
            Self::TotalNeighbours => total,
            Self::PreferentialAttachment => one as f64 * other as f64,
        }
    }
}

pub fn similarities(
    graph: &Graph,
    pairs: &[(u32, u32)],
    measure: Similarity,
    algebra: Algebra,
    run: &Run,
) -> Vec<f64> {
    let neighbours = undirected::sorted(&undirected::neighbours(graph));
    with_form!(algebra.form, |S| {
        score_pairs(&sets_of::<S>(&neighbours, algebra.kernel), pairs, measure, algebra.kernel, run)
    })
}

fn score_pairs<S: VertexSet>(
    sets: &[S],
    pairs: &[(u32, u32)],
    measure: Similarity,
    kernel: Kernel,
    run: &Run,
) -> Vec<f64> {
    let weight = |vertex: u32| measure.weight(sets[vertex as usize].size());
    let score_step = |step: usize| {
        let mut shared = S::empty(kernel);
        pairs[step * PAIRS_A_STEP..].iter().take(PAIRS_A_STEP).map(move |&(one, other)| {
            let (one, other) = (&sets[one as usize], &sets[other as usize]);
            let common = match measure {
                Similarity::PreferentialAttachment => 0.0,
                Similarity::AdamicAdar | Similarity::ResourceAllocation => {
                    one.intersect(other, &mut shared);
                    shared.members().map(weight).fold(0.0, |sum, weight| sum + weight)
                }
                _ => one.count_common(other) as f64,
            };
            measure.score(common, one.size(), other.size())
        })
    };
    run.each_step(pairs.len().div_ceil(PAIRS_A_STEP)).flat_map_iter(score_step).collect()
}
