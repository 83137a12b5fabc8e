//! Triangles, cores, and the orders of vertices that follow from them.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU32, AtomicU64};

use rayon::prelude::*;

use crate::graphs::lists::Lists;
use crate::graphs::run::Run;
use crate::graphs::sets::{Algebra, Kernel, VertexSet, sets_of, with_form};
use crate::graphs::{Graph, undirected};

/// How far above the mean degree a round of the approximate order reaches.
const SLACK: f64 = 0.1;

/// From the least connected vertex to the most.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Order {
    Degree,
    Triangles,
    /// No vertex has more later neighbours than the degeneracy.
    Degeneracy,
    /// None has more than 2.2 times as many. Found in logarithmically many parallel rounds.
    ApproximateDegeneracy,
}

impl Order {
    pub(in crate::graphs) fn of(
        self,
        neighbours: &Lists<u32>,
        algebra: Algebra,
        run: &Run,
    ) -> Vec<u32> {
        let mut order = Vec::from_iter(0..neighbours.len() as u32);
        match self {
            Self::Degree => order.par_sort_by_key(|&vertex| neighbours[vertex].len()),
            Self::Triangles => {
                let triangles = triangles_of(neighbours, algebra, run);
                order.par_sort_by_key(|&vertex| triangles[vertex as usize]);
            }
            Self::Degeneracy => order = peel(neighbours).0,
            Self::ApproximateDegeneracy => order = peel_in_rounds(neighbours, order),
        }
        order
    }
}

pub fn order(graph: &Graph, order: Order, algebra: Algebra, run: &Run) -> Vec<u32> {
    order.of(&undirected::neighbours(graph), algebra, run)
}

/// For each vertex, the greatest k for which it is in a subgraph where all have k neighbours.
pub fn core_numbers(graph: &Graph) -> Vec<u32> {
    peel(&undirected::neighbours(graph)).1
}

/// How many triangles each vertex is in.
pub fn triangles(graph: &Graph, algebra: Algebra, run: &Run) -> Vec<u64> {
    triangles_of(&undirected::neighbours(graph), algebra, run)
}

fn triangles_of(neighbours: &Lists<u32>, algebra: Algebra, run: &Run) -> Vec<u64> {
    let sorted = undirected::sorted(neighbours);
    with_form!(algebra.form, |S| count_triangles::<S>(&sorted, algebra.kernel, run))
}

fn count_triangles<S: VertexSet>(neighbours: &Lists<u32>, kernel: Kernel, run: &Run) -> Vec<u64> {
    let sets = sets_of::<S>(neighbours, kernel);
    // A triangle reaches each of its corners by two edges.
    let twice: Vec<_> = sets.iter().map(|_| AtomicU64::new(0)).collect();
    run.each_step(sets.len()).for_each(|vertex| {
        let mut own = 0;
        for other in
            neighbours[vertex as u32].iter().map(|&v| v as usize).take_while(|&v| v < vertex)
        {
            let common = sets[vertex].count_common(&sets[other]) as u64;
            twice[other].fetch_add(common, Relaxed);
            own += common;
        }
        twice[vertex].fetch_add(own, Relaxed);
    });
    twice.into_iter().map(|count| count.into_inner() / 2).collect()
}

/// The degeneracy order and the core numbers, by Batagelj and Zaveršnik's buckets.
fn peel(neighbours: &Lists<u32>) -> (Vec<u32>, Vec<u32>) {
    let vertices = 0..neighbours.len() as u32;
    let mut degree: Vec<u32> = vertices.clone().map(|v| neighbours[v].len() as u32).collect();
    let degrees = degree.iter().max().map_or(0, |&most| most + 1);
    let buckets = Lists::grouped(degrees as usize, degree.iter().copied().zip(vertices));
    let mut bucket_start: Vec<u32> = (0..degrees).map(|d| buckets.span(d).start).collect();
    let mut order = buckets.items().to_vec();
    let mut place = vec![0; order.len()];
    (0..).zip(&order).for_each(|(at, &vertex)| place[vertex as usize] = at);
    for at in 0..order.len() {
        let core = degree[order[at] as usize];
        for &other in &neighbours[order[at]] {
            let other = other as usize;
            if degree[other] > core {
                // It trades places with the first of its bucket, which then starts after it.
                let first = &mut bucket_start[degree[other] as usize];
                let displaced = std::mem::replace(&mut order[*first as usize], other as u32);
                order[place[other] as usize] = displaced;
                place[displaced as usize] = place[other];
                place[other] = *first;
                *first += 1;
                degree[other] -= 1;
            }
        }
    }
    (order, degree)
}

/// Besta et al.: each round takes every vertex whose degree is not much above the mean.
fn peel_in_rounds(neighbours: &Lists<u32>, mut left: Vec<u32>) -> Vec<u32> {
    let degrees: Vec<_> =
        left.iter().map(|&v| AtomicU32::new(neighbours[v].len() as u32)).collect();
    let degree = |vertex: &u32| degrees[*vertex as usize].load(Relaxed);
    let mut order = Vec::with_capacity(left.len());
    while !left.is_empty() {
        let total: u64 = left.par_iter().map(|vertex| u64::from(degree(vertex))).sum();
        let most = (1.0 + SLACK) * total as f64 / left.len() as f64;
        let mut round: Vec<u32>;
        (round, left) = left.par_iter().partition(|vertex| f64::from(degree(vertex)) <= most);
        round.par_sort_by_key(degree);
        round.par_iter().flat_map_iter(|&vertex| &neighbours[vertex]).for_each(|&other| {
            degrees[other as usize].fetch_sub(1, Relaxed);
        });
        order.append(&mut round);
    }
    order
}
