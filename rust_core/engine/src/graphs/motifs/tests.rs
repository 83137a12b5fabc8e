use fastrand::Rng;

use super::*;
use crate::graphs::Graph;
use crate::graphs::run::testing::Setup;
use crate::graphs::undirected::random_graph;

/// Tries every set of vertices. At these sizes, the degrees within it tell its shape.
fn induced_by_brute_force(graph: &Graph, shapes: &[&[u32]]) -> Vec<u128> {
    let mut joined = vec![0u32; graph.vertices];
    for &(source, target) in graph.edges.iter().filter(|(source, target)| source != target) {
        joined[source as usize] |= 1 << target;
        joined[target as usize] |= 1 << source;
    }
    let mut counts = vec![0; graph.vertices * shapes.len()];
    for set in (0..1u32 << graph.vertices).filter(|set| set.count_ones() <= 4) {
        let members = (0..graph.vertices).filter(|vertex| set >> vertex & 1 == 1);
        let mut degrees = Vec::from_iter(members.clone().map(|v| (joined[v] & set).count_ones()));
        degrees.sort();
        if let Some(shape) = shapes.iter().position(|&shape| shape == degrees) {
            members.for_each(|vertex| counts[vertex * shapes.len() + shape] += 1);
        }
    }
    counts
}

fn induced(graph: &Graph, size: Size, setup: Setup) -> (Vec<u128>, Vec<u128>) {
    let (census, mut tallies) = (Census::new(graph, size), Vec::new());
    setup.count(|run| tallies = census.tally(run));
    (census.totals(Census::sum(&tallies)), census.by_vertex(&tallies))
}

#[test]
fn induced_subgraphs_equal_brute_force() {
    let of_three: &[&[u32]] = &[&[1, 1, 2], &[2, 2, 2]];
    let of_four: &[&[u32]] =
        &[&[1, 1, 1, 3], &[1, 1, 2, 2], &[1, 2, 2, 3], &[2; 4], &[2, 2, 3, 3], &[3; 4]];
    for (seed, setup) in (0..200).zip(Setup::all().collect::<Vec<_>>().into_iter().cycle()) {
        let rng = &mut Rng::with_seed(seed);
        let (vertices, density) = (rng.u32(..15), rng.f64());
        let graph = random_graph(rng, vertices, density);
        for (size, shapes) in [(Size::Three, of_three), (Size::Four, of_four)] {
            let expected = induced_by_brute_force(&graph, shapes);
            let total = |shape| {
                let members: u128 = expected.iter().skip(shape).step_by(shapes.len()).sum();
                members / shapes[0].len() as u128
            };
            let totals = (0..shapes.len()).map(total).collect();
            assert_eq!(induced(&graph, size, setup), (totals, expected), "{seed}");
        }
    }
}

#[test]
fn cliques_are_counted_in_rows_of_several_words() {
    let graph = random_graph(&mut Rng::with_seed(0), 140, 1.0);
    let cliques = 140 * 139 * 138 * 137 / 24;
    assert_eq!(induced(&graph, Size::Four, Setup::PLAIN).0, [0, 0, 0, 0, 0, cliques]);
}

/// Tries every three edges.
fn temporal_by_brute_force(graph: &Graph, span: u64) -> Grid {
    let mut edges = Vec::from_iter(graph.times.iter().copied().zip(graph.edges.iter().copied()));
    edges.retain(|(_, (source, target))| source != target);
    edges.sort_by_key(|&(time, _)| time);
    let mut grid = Grid::default();
    for (i, &(start, (a, b))) in edges.iter().enumerate() {
        for (j, &(_, second)) in edges.iter().enumerate().skip(i + 1) {
            for &(_, third) in edges[j + 1..].iter().filter(|(end, _)| end - start <= span as i64) {
                let ends = [second.0, second.1, third.0, third.1];
                let c = ends.into_iter().find(|&end| end != a && end != b).unwrap_or(u32::MAX);
                let rows = [(c, b), (b, c), (c, a), (a, c), (b, a), (a, b)];
                let columns = [(a, b), (b, a), (a, c), (c, a), (b, c), (c, b)];
                if let Some(row) = rows.iter().position(|&edge| edge == second)
                    && let Some(column) = columns.iter().position(|&edge| edge == third)
                {
                    grid[row][column] += 1;
                }
            }
        }
    }
    grid
}

#[test]
fn temporal_motifs_equal_brute_force() {
    let mut met = [false; 36];
    for (seed, setup) in (0..300).zip(Setup::all().collect::<Vec<_>>().into_iter().cycle()) {
        let rng = &mut Rng::with_seed(seed);
        let (vertices, count, span) = (rng.u32(1..9), rng.usize(..70), rng.u64(..25));
        let edges = (0..count).map(|_| (rng.u32(..vertices), rng.u32(..vertices))).collect();
        let times = (0..count).map(|_| rng.i64(-15..15)).collect();
        let graph = Graph { vertices: vertices as usize, edges, times };
        let mut grid = Grid::default();
        setup.count(|run| grid = TemporalCensus::new(&graph, span).count(run));
        assert_eq!(grid, temporal_by_brute_force(&graph, span), "{seed}");
        met.iter_mut().zip(grid.as_flattened()).for_each(|(met, &count)| *met |= count > 0);
    }
    assert_eq!(met, [true; 36]);
}
