use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;

use super::*;
use crate::graphs::run::testing::Setup;

/// Labels and sorted edges, under the numbering of the vertices that makes them least.
type Canonical = (Vec<u32>, Vec<(usize, usize)>);

fn permutations(items: &[u32]) -> Vec<Vec<u32>> {
    let starting_with = |first: usize| {
        let rest = permutations(&[&items[..first], &items[first + 1..]].concat());
        rest.into_iter().map(move |rest| [&[items[first]], &rest[..]].concat())
    };
    if items.is_empty() {
        vec![Vec::new()]
    } else {
        (0..items.len()).flat_map(starting_with).collect()
    }
}

/// The canonical form of these edges, and every order of their vertices that gives it.
fn canonical(edges: &[(u32, u32)], labels: &[u32], directed: bool) -> (Canonical, Vec<Vec<u32>>) {
    let vertices = BTreeSet::from_iter(edges.iter().flat_map(|&(a, b)| [a, b]));
    let mut forms = BTreeMap::<Canonical, Vec<_>>::new();
    for order in permutations(&Vec::from_iter(vertices)) {
        let place = |vertex| order.iter().position(|&other| other == vertex).unwrap();
        let renumbered = edges.iter().map(|&(a, b)| (place(a), place(b)));
        let renumbered = renumbered.map(|(a, b)| if directed || a < b { (a, b) } else { (b, a) });
        let sorted = BTreeSet::from_iter(renumbered).into_iter().collect();
        let labels = order.iter().map(|&vertex| labels[vertex as usize]).collect();
        forms.entry((labels, sorted)).or_default().push(order);
    }
    forms.pop_first().unwrap()
}

/// Lists every connected set of edges, and every embedding that it gives.
fn brute_force(graph: &Graph, labels: &[u32], query: &Query) -> Vec<(Canonical, usize)> {
    let edges =
        graph.edges.iter().map(|&(a, b)| if query.directed || a < b { (a, b) } else { (b, a) });
    let is_labelled = |vertex: u32| labels[vertex as usize] != NO_LABEL;
    let edges =
        BTreeSet::from_iter(edges.filter(|&(a, b)| a != b && is_labelled(a) && is_labelled(b)));
    let mut images = BTreeMap::<Canonical, Vec<BTreeSet<u32>>>::new();
    let mut sets = BTreeSet::from_iter(edges.iter().map(|&edge| BTreeSet::from([edge])));
    for _ in 0..query.max_edges.unwrap_or(edges.len()) {
        for set in std::mem::take(&mut sets) {
            let (form, orders) = canonical(&Vec::from_iter(set.clone()), labels, query.directed);
            let images = images.entry(form).or_insert(vec![BTreeSet::new(); orders[0].len()]);
            for order in &orders {
                images.iter_mut().zip(order).for_each(|(images, &image)| _ = images.insert(image));
            }
            let touches = |(a, b): &&(u32, u32)| orders[0].contains(a) || orders[0].contains(b);
            sets.extend(edges.difference(&set).filter(touches).map(|&edge| &set | &[edge].into()));
        }
    }
    let supports =
        images.into_iter().map(|(form, all)| (form, all.iter().map(BTreeSet::len).min().unwrap()));
    supports.filter(|&(_, support)| support >= query.support).collect()
}

#[test]
fn shapes_and_supports_equal_brute_force() {
    let mut tested = 0;
    for seed in 0..600 {
        let rng = &mut Rng::with_seed(seed);
        let max_edges = (seed % 4 > 0).then(|| rng.usize(2..=4));
        let (vertices, count) = match max_edges {
            Some(_) => (rng.u32(4..11), rng.usize(..18)),
            None => (rng.u32(1..6), rng.usize(..11)),
        };
        let edges = (0..count).map(|_| (rng.u32(..vertices), rng.u32(..vertices))).collect();
        let graph = Graph { vertices: vertices as usize, edges, times: Vec::new() };
        let kinds = rng.u32(1..4);
        let label = |_| if rng.u8(..12) == 0 { NO_LABEL } else { rng.u32(..kinds) };
        let labels = Vec::from_iter((0..vertices).map(label));
        let query = Query { support: rng.usize(1..4), max_edges, directed: rng.bool() };

        let mut found = Vec::new();
        let setup = Setup::all().nth(rng.usize(..6)).unwrap();
        setup.count(|run| found = find(&graph, &labels, &query, run));
        let form = |it: &Subgraph| (canonical(&it.edges, &it.labels, query.directed).0, it.support);
        let mut found = Vec::from_iter(found.iter().map(form));
        found.sort();
        assert_eq!(found, brute_force(&graph, &labels, &query), "{seed}");
        tested += found.len();
    }
    assert!(tested > 2_000, "only {tested} shapes were tested");
}

#[test]
fn the_orders_of_a_stars_leaves_are_not_tried() {
    // Two hubs of 25 leaves each, which can be placed in 25! ways.
    let edges = (2..52).map(|leaf| (leaf % 2, leaf)).collect();
    let graph = Graph { vertices: 52, edges, times: Vec::new() };
    let query = Query { support: 2, max_edges: None, directed: false };
    let found = find(&graph, &[0; 52], &query, &Run::default());
    assert_eq!(Vec::from_iter(found.iter().map(|it| it.edges.len())), Vec::from_iter(1..=25));
}
