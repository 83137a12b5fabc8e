//! The Louvain method (Blondel et al.): move vertices while modularity rises, merge each group
//! into one vertex, and repeat. Gains are whole numbers, so rounding cannot make it go in circles.

use std::collections::VecDeque;

use fastrand::Rng;

use super::clusters::Votes;
use crate::graphs::lists::Lists;
use crate::graphs::run::Run;
use crate::graphs::{Graph, undirected};

/// Each vertex's neighbours with the weights of their edges. A loop holds twice its weight.
type Weighted = Lists<(u32, u64)>;

pub fn louvain(graph: &Graph, seed: u64, run: &Run) -> Vec<u32> {
    let neighbours = undirected::sorted(&undirected::neighbours(graph));
    let edges = neighbours.pairs().map(|(vertex, other)| (vertex, (other, 1)));
    let mut level = Lists::grouped(graph.vertices, edges);
    let mut labels = Vec::from_iter(0..graph.vertices as u32);
    let mut rng = Rng::with_seed(seed);
    loop {
        let mut groups = move_vertices(&level, &mut rng, run);
        let count = number_from_zero(&mut groups);
        if count == level.len() || run.is_stopped() {
            return labels;
        }
        labels.iter_mut().for_each(|label| *label = groups[*label as usize]);
        level = merged(&level, &groups, count);
    }
}

/// After its first turn, a vertex gets another only when a neighbour has moved.
fn move_vertices(level: &Weighted, rng: &mut Rng, run: &Run) -> Vec<u32> {
    let mut groups = Vec::from_iter(0..level.len() as u32);
    let degrees: Vec<u64> = groups.iter().map(|&v| level[v].iter().map(|e| e.1).sum()).collect();
    let (total, mut group_degrees) = (degrees.iter().sum::<u64>(), degrees.clone());
    let mut turns = VecDeque::from(groups.clone());
    rng.shuffle(turns.make_contiguous());
    let (mut has_turn, mut votes) = (vec![true; level.len()], Votes::new(level.len()));
    while let Some(vertex) = turns.pop_front().filter(|_| !run.is_stopped()) {
        has_turn[vertex as usize] = false;
        let (old, degree) = (groups[vertex as usize], degrees[vertex as usize]);
        let edges = level[vertex].iter().filter(|&&(other, _)| other != vertex);
        votes.recount(edges.clone().map(|&(other, weight)| (groups[other as usize], weight)));
        group_degrees[old as usize] -= degree;
        let gain = |group: u32| {
            i128::from(votes.of(group) * total) - i128::from(group_degrees[group as usize] * degree)
        };
        // The last of equals wins, so a vertex stays unless it gains.
        let choices = votes.all().map(|(group, _)| group).chain([old]);
        let new = choices.max_by_key(|&group| gain(group)).unwrap_or(old);
        group_degrees[new as usize] += degree;
        groups[vertex as usize] = new;
        for &(other, _) in edges.take_while(|_| new != old) {
            if groups[other as usize] != new
                && !std::mem::replace(&mut has_turn[other as usize], true)
            {
                turns.push_back(other);
            }
        }
    }
    groups
}

/// Returns how many groups there are.
fn number_from_zero(groups: &mut [u32]) -> usize {
    let (mut numbers, mut count) = (vec![None; groups.len()], 0);
    for group in groups {
        *group = *numbers[*group as usize].get_or_insert_with(|| {
            count += 1;
            count - 1
        });
    }
    count as usize
}

fn merged(level: &Weighted, groups: &[u32], count: usize) -> Weighted {
    let members = Lists::grouped(count, groups.iter().copied().zip(0u32..));
    let (mut merged, mut votes) = (Weighted::default(), Votes::new(count));
    merged.clear();
    for group in 0..count as u32 {
        let edges = members[group].iter().flat_map(|&member| &level[member]);
        votes.recount(edges.map(|&(other, weight)| (groups[other as usize], weight)));
        merged.push(votes.all());
    }
    merged
}
