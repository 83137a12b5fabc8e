//! The order in which vertices become roots of simple cycles, each leaving the graph after.

use std::cmp::Reverse;

use crate::graphs::lists::Lists;

pub struct Ranking {
    /// The number, from 1, of the last root whose cycles a vertex can be on; or 0.
    pub rank: Vec<u32>,
    pub roots: Vec<u32>,
}

impl Ranking {
    /// Hubs go first, since the graph falls apart soonest without them. A vertex that this leaves
    /// with no way in or no way out is on no further cycle, and goes without being a root.
    pub fn new(vertices: usize, edges: impl Iterator<Item = (u32, u32)> + Clone) -> Self {
        let reversed = edges.clone().map(|(source, target)| (target, source));
        let sides = [Lists::grouped(vertices, edges), Lists::grouped(vertices, reversed)];
        let mut degrees: Vec<[usize; 2]> =
            (0..vertices as u32).map(|v| [sides[0][v].len(), sides[1][v].len()]).collect();
        // Ties are scattered: taking a long chain from one end would cost its length each time.
        let mut hubs: Vec<_> = (0u32..)
            .zip(&degrees)
            .filter(|(_, [out, _])| *out > 0)
            .map(|(v, [out, into])| (Reverse(out * into), v.wrapping_mul(0x9E37_79B9), v))
            .collect();
        hubs.sort_unstable();

        let (mut rank, mut roots, mut leaving) = (vec![0; vertices], Vec::new(), Vec::new());
        for (.., root) in hubs {
            if rank[root as usize] > 0 {
                continue;
            }
            roots.push(root);
            rank[root as usize] = roots.len() as u32;
            leaving.push(root);
            while let Some(vertex) = leaving.pop() {
                for (side, neighbours) in sides.iter().enumerate() {
                    for &neighbour in &neighbours[vertex] {
                        let degree = &mut degrees[neighbour as usize][1 - side];
                        *degree -= 1;
                        if *degree == 0 && rank[neighbour as usize] == 0 {
                            rank[neighbour as usize] = roots.len() as u32;
                            leaving.push(neighbour);
                        }
                    }
                }
            }
        }
        Self { rank, roots }
    }
}
