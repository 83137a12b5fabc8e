use fastrand::Rng;
use num_bigint::BigUint;

use super::*;
use crate::graphs::run::testing::{Setup, counts_of};

const ALGORITHMS: [Algorithm; 5] = [
    Algorithm::Auto,
    Algorithm::Johnson,
    Algorithm::ReadTarjan,
    Algorithm::VertexLevels,
    Algorithm::TripletLevels,
];

/// Tries every path of edges, straight from the definitions.
fn brute_force(graph: &Graph, query: &Query) -> Vec<Vec<u32>> {
    let ends = |edge: u32| graph.edges[edge as usize];
    let time = |edge: u32| graph.times[edge as usize];
    let edges = 0..graph.edges.len() as u32;
    let may_follow = |path: &[u32], edge: u32| match query.kind {
        Kind::Simple => !(0..edge).any(|other| ends(other) == ends(edge)),
        Kind::Windowed { window } => path.first().is_none_or(|&first| {
            let order = |edge| (time(edge), edge);
            let fits = |e| order(e) > order(first) && time(e) - time(first) <= window as i64;
            let parallel = edges.clone().filter(|&other| ends(other) == ends(edge) && fits(other));
            parallel.min_by_key(|&other| order(other)) == Some(edge)
        }),
        Kind::Temporal { window } => path.last().is_none_or(|&last| {
            time(edge) > time(last) && window.is_none_or(|w| time(edge) - time(path[0]) <= w as i64)
        }),
    };
    let is_wanted = |cycle: &[u32]| {
        let passes = |&edge: &u32| match query.through {
            None => true,
            Some(Through::Vertex(vertex)) => ends(edge).0 == vertex,
            Some(Through::Edge(from, to)) => ends(edge) == (from, to),
        };
        (query.min_length..=query.max_length.unwrap_or(u32::MAX)).contains(&(cycle.len() as u32))
            && (query.loops || cycle.len() > 1)
            && cycle.iter().any(passes)
            && (query.kind != Kind::Simple || cycle.iter().min() == cycle.first())
    };
    let mut cycles = Vec::new();
    let mut paths: Vec<_> =
        edges.clone().filter(|&e| may_follow(&[], e)).map(|e| vec![e]).collect();
    while let Some(path) = paths.pop() {
        let head = ends(path[path.len() - 1]).1;
        if head == ends(path[0]).0 {
            cycles.extend(is_wanted(&path).then_some(path));
        } else if path.iter().all(|&edge| ends(edge).0 != head) {
            let onward = edges.clone().filter(|&e| ends(e).0 == head && may_follow(&path, e));
            paths.extend(onward.map(|edge| [&path[..], &[edge]].concat()));
        }
    }
    cycles.sort();
    cycles
}

/// Mostly short steps round a ring, which makes long cycles with many detours and dead ends.
fn random_graph(rng: &mut Rng, vertices: u32, edges: usize) -> Graph {
    let (stride, moments, drift) = (rng.u32(3..=vertices.max(3)), rng.i64(2..30), rng.i64(0..4));
    let edges: Vec<_> = (0..edges)
        .map(|_| {
            let source = rng.u32(..vertices);
            (source, (source + vertices - 1 + rng.u32(..=stride)) % vertices)
        })
        .collect();
    let times = edges.iter().map(|edge| rng.i64(-moments..0) + drift * i64::from(edge.0)).collect();
    Graph { vertices: vertices as usize, edges, times }
}

fn random_kind(rng: &mut Rng) -> Kind {
    match rng.u8(..4) {
        0 => Kind::Simple,
        1 => Kind::Windowed { window: rng.u64(..25) },
        2 => Kind::Temporal { window: Some(rng.u64(..40)) },
        _ => Kind::Temporal { window: None },
    }
}

/// The same question under other names for the vertices. Edges keep their numbers.
fn relabelled(rng: &mut Rng, graph: &Graph, query: &Query) -> (Graph, Query) {
    let mut names: Vec<u32> = (0..graph.vertices as u32).collect();
    rng.shuffle(&mut names);
    let name = |vertex: u32| names[vertex as usize];
    let edges = graph.edges.iter().map(|&(source, target)| (name(source), name(target))).collect();
    let through = query.through.map(|through| match through {
        Through::Vertex(vertex) => Through::Vertex(name(vertex)),
        Through::Edge(from, to) => Through::Edge(name(from), name(to)),
    });
    (Graph { edges, ..graph.clone() }, Query { through, ..*query })
}

fn normalise(cycles: &mut [Vec<u32>], kind: Kind) {
    for cycle in cycles.iter_mut().filter(|_| kind == Kind::Simple) {
        let least = (0..cycle.len()).min_by_key(|&place| cycle[place]).unwrap();
        cycle.rotate_left(least);
    }
    cycles.sort();
}

fn check(rng: &mut Rng, graph: &Graph, query: &Query, expected: &[Vec<u32>], setup: Setup) {
    for algorithm in ALGORITHMS {
        let (graph, query) = relabelled(rng, graph, &Query { algorithm, ..*query });
        let context = || format!("{query:?} {setup:?} {graph:?}");
        let (mut listed, counts) = setup.list(|run| find(&graph, &query, run));
        if matches!(algorithm, Algorithm::VertexLevels | Algorithm::TripletLevels) {
            assert!(listed.is_sorted_by_key(Vec::len), "{}", context());
        }
        normalise(&mut listed, query.kind);
        assert_eq!(listed, expected, "{}", context());
        assert_eq!(counts, counts_of(expected), "{}", context());
        assert_eq!(setup.count(|run| find(&graph, &query, run)), counts, "{}", context());
    }
}

#[test]
fn every_algorithm_equals_brute_force() {
    let mut found = 0;
    for seed in 0..500 {
        let rng = &mut Rng::with_seed(seed);
        let (vertices, edges) = (rng.u32(1..10), rng.usize(1..45));
        let graph = random_graph(rng, vertices, edges);
        let (from, to) = graph.edges[0];
        let query = Query {
            kind: random_kind(rng),
            min_length: if rng.bool() { rng.u32(..5) } else { 0 },
            max_length: rng.bool().then(|| rng.u32(1..8)),
            through: [Through::Vertex(from), Through::Edge(from, to)].get(rng.usize(..4)).copied(),
            loops: rng.bool(),
            algorithm: Algorithm::Auto,
        };
        let expected = brute_force(&graph, &query);
        found += expected.len();
        Setup::all().for_each(|setup| check(rng, &graph, &query, &expected, setup));
    }
    assert!(found > 5_000, "only {found} cycles were tested");
}

#[test]
fn no_length_limit_loses_a_cycle() {
    let mut found = 0;
    for seed in 0..400 {
        let rng = &mut Rng::with_seed(seed);
        let (vertices, kind) = (rng.u32(6..15), random_kind(rng));
        let density = if matches!(kind, Kind::Temporal { .. }) { 4..8 } else { 2..4 };
        let edges = vertices as usize * rng.usize(density);
        let graph = random_graph(rng, vertices, edges);
        let mut expected = brute_force(&graph, &Query { kind, ..Query::default() });
        let longest = expected.iter().map(Vec::len).max().unwrap_or(2);
        for length in (2..=longest).rev() {
            expected.retain(|cycle| cycle.len() <= length);
            found += expected.len();
            let query = Query { kind, max_length: Some(length as u32), ..Query::default() };
            let setup = Setup::all().nth(rng.usize(..6)).unwrap();
            check(rng, &graph, &query, &expected, setup);
        }
    }
    assert!(found > 50_000, "only {found} cycles were tested");
}

#[test]
fn suspended_searches_lose_and_repeat_nothing() {
    let mut branches = 0;
    for seed in 0..300 {
        let rng = &mut Rng::with_seed(seed);
        let (vertices, edges) = (rng.u32(4..11), rng.usize(10..45));
        let graph = random_graph(rng, vertices, edges);
        let query = Query {
            kind: random_kind(rng),
            max_length: rng.bool().then(|| rng.u32(2..8)),
            through: (seed % 3 == 0).then_some(Through::Vertex(0)),
            algorithm: ALGORITHMS[rng.usize(1..3)],
            ..Query::default()
        };
        let prepared = Prepared::new(&graph, &query);
        let setup = Setup::all().nth(rng.usize(..6)).unwrap();
        let (mut listed, left) = setup.list_in_shares(prepared.roots(), |run| prepared.search(run));
        normalise(&mut listed, query.kind);
        assert_eq!(listed, brute_force(&graph, &query), "{seed}");
        branches += left;
    }
    assert!(branches > 3_000, "only {branches} branches were tested");
}

/// Times rise along the edges as they are given.
fn graph_of(edges: impl IntoIterator<Item = (u32, u32)>) -> Graph {
    let edges: Vec<_> = edges.into_iter().collect();
    let vertices = edges.iter().map(|&(from, to)| from.max(to) as usize + 1).max().unwrap_or(0);
    Graph { vertices, times: (0..edges.len() as i64).collect(), edges }
}

fn diamonds(count: u32) -> impl Iterator<Item = (u32, u32)> {
    let diamond = |at| [(at, at + 1), (at, at + 2), (at + 1, at + 3), (at + 2, at + 3)];
    (0..count).flat_map(move |index| diamond(3 * index))
}

fn total(graph: &Graph, query: Query) -> BigUint {
    Setup::PLAIN.count(|run| find(graph, &query, run)).by_size.into_values().sum()
}

const KINDS: [Kind; 3] =
    [Kind::Simple, Kind::Windowed { window: u64::MAX }, Kind::Temporal { window: None }];

#[test]
fn diamonds_one_hop_too_long_are_not_walked() {
    // Walking 2^60 paths would never end.
    for count in [30, 60] {
        let graph = graph_of(diamonds(count).chain([(3 * count, 0)]));
        for (algorithm, kind) in ALGORITHMS.into_iter().flat_map(|a| KINDS.map(|kind| (a, kind))) {
            let query = Query { kind, algorithm, max_length: Some(2 * count), ..Query::default() };
            assert_eq!(total(&graph, query), BigUint::ZERO);
        }
    }
}

#[test]
fn dead_ends_that_only_the_path_makes_are_walked_once() {
    // The diamonds lead back to the root only by way of vertex 0, which is on the path by then.
    let graph = graph_of([(200, 0)].into_iter().chain(diamonds(60)).chain([(180, 0), (0, 200)]));
    for algorithm in [Algorithm::Auto, Algorithm::Johnson, Algorithm::ReadTarjan] {
        for max_length in [None, Some(150)] {
            let through = Some(Through::Vertex(200));
            let query = Query { algorithm, max_length, through, ..Query::default() };
            assert_eq!(total(&graph, query), 1u32.into());
        }
    }
}

#[test]
fn a_cycle_of_a_million_vertices_fits() {
    let graph = graph_of((0..1_000_000).map(|vertex| (vertex, (vertex + 1) % 1_000_000)));
    for algorithm in ALGORITHMS {
        let query = Query { algorithm, ..Query::default() };
        let (listed, _) = Setup::PLAIN.list(|run| find(&graph, &query, run));
        assert_eq!(listed.iter().map(Vec::len).collect::<Vec<_>>(), [1_000_000]);
    }
    for kind in KINDS {
        assert_eq!(total(&graph, Query { kind, ..Query::default() }), 1u32.into());
    }
}

#[test]
fn counts_pass_128_bits() {
    let graph = graph_of((0..50).flat_map(|vertex| [(vertex, (vertex + 1) % 50); 10]));
    for algorithm in ALGORITHMS {
        let query = Query { kind: Kind::Temporal { window: None }, algorithm, ..Query::default() };
        assert_eq!(total(&graph, query), BigUint::from(10u32).pow(50));
    }
}

#[test]
fn a_limit_says_whether_it_cut() {
    let graph = graph_of(diamonds(4).chain([(12, 0), (12, 0)]));
    for (kind, all) in [(Kind::Simple, 16), (Kind::Temporal { window: None }, 32)] {
        for (mut setup, limit) in Setup::all().flat_map(|s| [0, 7, all, 99].map(|l| (s, l))) {
            setup.limit = Some(limit);
            let query = Query { kind, ..Query::default() };
            let (listed, counts) = setup.list(|run| find(&graph, &query, run));
            assert_eq!((listed.len() as u64, counts.truncated), (limit.min(all), limit < all));
            assert_eq!(setup.count(|run| find(&graph, &query, run)), counts);
        }
    }
}
