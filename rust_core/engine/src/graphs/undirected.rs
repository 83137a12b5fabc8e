//! A graph without direction, loops or parallel edges.

use super::Graph;
use super::lists::Lists;

/// Each vertex's distinct neighbours, in no order.
pub fn neighbours(graph: &Graph) -> Lists<u32> {
    let edges = graph.edges.iter().copied().filter(|(source, target)| source != target);
    let both_ways = edges.clone().chain(edges.map(|(source, target)| (target, source)));
    let mut neighbours = Lists::grouped(graph.vertices, both_ways);
    let mut last_seen_by = vec![u32::MAX; graph.vertices];
    neighbours.retain(|vertex, other| {
        std::mem::replace(&mut last_seen_by[other as usize], vertex) != vertex
    });
    neighbours
}

/// The same graph with `order[i]` named `i`, and every list sorted.
pub fn renumbered(neighbours: &Lists<u32>, order: &[u32]) -> Lists<u32> {
    let mut place = vec![0; order.len()];
    (0..).zip(order).for_each(|(new, &old)| place[old as usize] = new);
    let place = &place[..];
    // Every edge is there both ways, so turning them all round sorts the lists and changes nothing else.
    let turned = (0..).zip(order).flat_map(|(new, &old)| {
        neighbours[old].iter().map(move |&other| (place[other as usize], new))
    });
    Lists::sized(order.iter().map(|&old| neighbours[old].len()), turned)
}

pub fn sorted(neighbours: &Lists<u32>) -> Lists<u32> {
    renumbered(neighbours, &Vec::from_iter(0..neighbours.len() as u32))
}

#[cfg(test)]
pub fn random_graph(rng: &mut fastrand::Rng, vertices: u32, density: f64) -> Graph {
    let pairs = (0..vertices).flat_map(|source| (0..=source).map(move |target| (source, target)));
    let mut edges: Vec<_> = pairs.filter(|_| rng.f64() < density).collect();
    let repeats: Vec<_> = edges.iter().filter(|_| rng.bool()).map(|&(a, b)| (b, a)).collect();
    edges.extend(repeats);
    rng.shuffle(&mut edges);
    Graph { vertices: vertices as usize, edges, times: Vec::new() }
}
