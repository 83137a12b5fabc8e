use fastrand::Rng;
use num_bigint::BigUint;

use super::*;
use crate::graphs::run::testing::{Setup, counts_of};
use crate::graphs::sets::Kernel;
use crate::graphs::undirected::random_graph;

const ORDERS: [Order; 4] =
    [Order::Degeneracy, Order::ApproximateDegeneracy, Order::Degree, Order::Triangles];

/// Tries every subset of the vertices.
fn brute_force(graph: &Graph, goal: Goal) -> Vec<Vec<u32>> {
    let mut joined = vec![0u32; graph.vertices];
    for &(source, target) in graph.edges.iter().filter(|(source, target)| source != target) {
        joined[source as usize] |= 1 << target;
        joined[target as usize] |= 1 << source;
    }
    let members = |set: u32| (0..graph.vertices as u32).filter(move |v| set >> v & 1 == 1);
    let mut found = Vec::new();
    for set in 1..1u32 << graph.vertices {
        let all = members(set).fold(u32::MAX, |all, v| all & (joined[v as usize] | 1 << v));
        let (size, around) = (set.count_ones() as usize, all & !set);
        let extra = match goal {
            _ if all & set != set => continue,
            Goal::Maximal { min_size } if size >= min_size && around == 0 => 0,
            Goal::OfSize(wanted) if size == wanted => 0,
            Goal::Stars(wanted) if size == wanted && around != 0 => around,
            _ => continue,
        };
        found.push(members(set).chain(members(extra)).collect());
    }
    found.sort();
    found
}

fn listed(graph: &Graph, query: &Query, setup: Setup) -> Vec<Vec<u32>> {
    let (mut listed, counts) = setup.list(|run| find(graph, query, run));
    for members in &mut listed {
        let centre = if let Goal::Stars(size) = query.goal { size } else { 0 };
        members[..centre].sort();
        members[centre..].sort();
    }
    listed.sort();
    assert_eq!(counts, counts_of(&listed));
    assert_eq!(setup.count(|run| find(graph, query, run)), counts, "{query:?} {setup:?}");
    listed
}

fn query(goal: Goal, form: Form) -> Query {
    let kernel = Kernel::available().next().unwrap();
    Query { goal, order: Order::Degeneracy, algebra: Algebra { form, kernel } }
}

#[test]
fn every_form_kernel_and_order_equals_brute_force() {
    for seed in 0..200 {
        let rng = &mut Rng::with_seed(seed);
        let (vertices, density, size) = (rng.u32(..15), rng.f64().sqrt(), rng.usize(1..7));
        let graph = random_graph(rng, vertices, density);
        let min_size = if rng.bool() { size } else { 2 };
        for goal in [Goal::Maximal { min_size }, Goal::OfSize(size), Goal::Stars(size)] {
            let expected = brute_force(&graph, goal);
            for algebra in Algebra::all() {
                let query = Query { goal, order: ORDERS[rng.usize(..4)], algebra };
                let setup = Setup::all().nth(rng.usize(..6)).unwrap();
                assert_eq!(listed(&graph, &query, setup), expected, "{seed} {query:?} {setup:?}");
            }
        }
    }
}

#[test]
fn bitsets_equal_sorted_arrays_on_larger_graphs() {
    let goal = Goal::Maximal { min_size: 2 };
    for (seed, (vertices, density)) in (0..).zip([(35, 0.9), (60, 0.6), (220, 0.35), (900, 0.03)]) {
        let graph = random_graph(&mut Rng::with_seed(seed), vertices, density);
        let expected = listed(&graph, &query(goal, Form::Sorted), Setup::PLAIN);
        for setup in Setup::all() {
            assert_eq!(listed(&graph, &query(goal, Form::Auto), setup), expected);
        }
    }
}

#[test]
fn suspended_searches_lose_and_repeat_nothing() {
    let graph = random_graph(&mut Rng::with_seed(1), 30, 0.6);
    let goals = [Goal::Maximal { min_size: 2 }, Goal::OfSize(4)];
    for (goal, form) in
        goals.into_iter().flat_map(|goal| [(goal, Form::Auto), (goal, Form::Sorted)])
    {
        let prepared = Prepared::new(&graph, &query(goal, form), &Run::default());
        let setup = Setup::all().nth(3).unwrap();
        let (mut shared, left) = setup.list_in_shares(prepared.roots(), |run| prepared.search(run));
        shared.iter_mut().for_each(|clique| clique.sort());
        shared.sort();
        assert_eq!(shared, listed(&graph, &query(goal, form), Setup::PLAIN));
        assert!(left > 100, "only {left} branches were tested");
    }
}

/// Everyone is joined to everyone, but for those in the same part.
fn multipartite(parts: impl IntoIterator<Item = usize>) -> Graph {
    let part_of: Vec<_> = (0..).zip(parts).flat_map(|(part, size)| vec![part; size]).collect();
    let pairs = (0..part_of.len() as u32).flat_map(|a| (0..a).map(move |b| (a, b)));
    let edges = pairs.filter(|&(a, b)| part_of[a as usize] != part_of[b as usize]).collect();
    Graph { vertices: part_of.len(), edges, times: Vec::new() }
}

fn counts(graph: &Graph, goal: Goal, setup: Setup) -> Vec<(usize, BigUint)> {
    setup.count(|run| find(graph, &query(goal, Form::Auto), run)).by_size.into_iter().collect()
}

#[test]
fn every_width_works_up_to_and_past_the_widest() {
    for singles in [54, 55, 56, 119, 120, 248, 504, 1015, 1030] {
        let graph = multipartite([3, 4, 5].into_iter().chain(vec![1; singles]));
        for setup in Setup::all().skip(2).take(2) {
            let found = counts(&graph, Goal::Maximal { min_size: 2 }, setup);
            assert_eq!(found, [(singles + 3, 60u32.into())]);
        }
    }
}

#[test]
fn counts_pass_64_bits() {
    let all = counts(&multipartite([1; 100]), Goal::OfSize(50), Setup::PLAIN);
    assert_eq!(all, [(50, 100_891_344_545_564_193_334_812_497_256u128.into())]);
    let maximal = counts(&multipartite([2; 80]), Goal::Maximal { min_size: 2 }, Setup::PLAIN);
    assert_eq!(maximal, [(80, (1u128 << 80).into())]);
}
