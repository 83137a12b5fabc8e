//! The graph arranged so that the edges open to one root are a range of keys in every list.
//!
//! An edge's key is the rank of its first-ranked end for simple cycles, its place in time order
//! for a window, and the place of its time among the distinct times for temporal cycles.

use std::ops::Range;

use super::ranking::Ranking;
use super::{Kind, Query, Through};
use crate::graphs::Graph;
use crate::graphs::components::strong_components;
use crate::graphs::lists::Lists;

/// An edge, seen from one of its ends.
#[derive(Debug, Clone, Copy, Default)]
pub struct Hop {
    /// From 1, so that 0 is before every edge.
    pub key: u32,
    /// The other end.
    pub vertex: u32,
    pub edge: u32,
}

#[derive(Debug, Clone)]
pub struct Root {
    pub vertex: u32,
    /// The edge by which its cycles leave, unless any will do.
    pub first: Option<Hop>,
    /// The keys of the other edges that its cycles may use.
    pub keys: Range<u32>,
}

pub struct Index {
    pub outgoing: Lists<Hop>,
    pub incoming: Lists<Hop>,
    pub roots: Vec<Root>,
    /// A vertex that every cycle must pass.
    pub via: Option<u32>,
    pub temporal: bool,
    pub min_length: u32,
    pub max_length: Option<u32>,
}

/// An edge with its key. Lists of these are in order of key.
type Keyed = (u32, u32);

impl Index {
    pub fn new(graph: &Graph, query: &Query) -> Self {
        let via = query.through.map(|(Through::Vertex(via) | Through::Edge(via, _))| via);
        let edges = edges_on_cycles(graph, query.through);
        let (keyed, roots) = match query.kind {
            Kind::Simple => root_at_vertices(graph, &edges, via),
            Kind::Windowed { window } => root_at_edges(graph, edges, window, false),
            Kind::Temporal { window } => {
                root_at_edges(graph, edges, window.unwrap_or(u64::MAX), true)
            }
        };
        let lists = |ends: fn((u32, u32)) -> (u32, u32)| {
            let hops = keyed.iter().map(|&(key, edge)| {
                let (near, vertex) = ends(graph.edges[edge as usize]);
                (near, Hop { key, vertex, edge })
            });
            Lists::grouped(graph.vertices, hops)
        };
        Self {
            outgoing: lists(|ends| ends),
            incoming: lists(|(source, target)| (target, source)),
            roots,
            via,
            temporal: matches!(query.kind, Kind::Temporal { .. }),
            min_length: query.min_length,
            max_length: query.max_length.filter(|&length| (length as usize) < graph.vertices),
        }
    }
}

/// The hops with these keys.
pub fn within<'a>(hops: &'a [Hop], keys: &Range<u32>) -> &'a [Hop] {
    let hops = &hops[hops.partition_point(|hop| hop.key < keys.start)..];
    &hops[..hops.partition_point(|hop| hop.key < keys.end)]
}

/// The edges, loops aside, that lie inside a strongly connected component.
fn edges_on_cycles(graph: &Graph, through: Option<Through>) -> Vec<u32> {
    // With the other ways out of its source gone, passing an edge is passing that vertex.
    let usable = |&(source, target): &(u32, u32)| match through {
        Some(Through::Edge(from, to)) if source == from && target != to => false,
        _ => source != target,
    };
    let successors = Lists::grouped(graph.vertices, graph.edges.iter().copied().filter(usable));
    let component = strong_components(&successors);
    let of = |vertex: u32| component[vertex as usize];
    let only = through.map(|(Through::Vertex(via) | Through::Edge(via, _))| of(via));
    let inside = |&(source, target): &(u32, u32)| {
        of(source) == of(target) && only.is_none_or(|only| only == of(source))
    };
    let numbered = (0..).zip(&graph.edges);
    numbered.filter(|(_, ends)| usable(ends) && inside(ends)).map(|(edge, _)| edge).collect()
}

fn root_at_vertices(graph: &Graph, edges: &[u32], via: Option<u32>) -> (Vec<Keyed>, Vec<Root>) {
    let ends = |edge: u32| graph.edges[edge as usize];
    let by_source = Lists::grouped(graph.vertices, edges.iter().map(|&edge| (ends(edge).0, edge)));
    let mut last_source = vec![u32::MAX; graph.vertices];
    let is_first_of_pair = |&edge: &u32| {
        let (source, target) = ends(edge);
        std::mem::replace(&mut last_source[target as usize], source) != source
    };
    let edges: Vec<u32> = by_source.items().iter().copied().filter(is_first_of_pair).collect();
    let Ranking { rank, roots } = match via {
        Some(via) => Ranking { rank: vec![1; graph.vertices], roots: vec![via] },
        None => Ranking::new(graph.vertices, edges.iter().map(|&edge| ends(edge))),
    };
    let key = |edge| rank[ends(edge).0 as usize].min(rank[ends(edge).1 as usize]);
    let by_key = Lists::grouped(roots.len() + 1, edges.iter().map(|&edge| (key(edge), edge)));
    let root = |vertex: u32| Root { vertex, first: None, keys: rank[vertex as usize]..u32::MAX };
    (by_key.pairs().collect(), roots.into_iter().map(root).collect())
}

fn root_at_edges(
    graph: &Graph,
    mut edges: Vec<u32>,
    window: u64,
    ties_share_a_key: bool,
) -> (Vec<Keyed>, Vec<Root>) {
    let time = |edge: u32| graph.times[edge as usize];
    edges.sort_by_key(|&edge| time(edge));
    let moments = edges.chunk_by(|&one, &next| ties_share_a_key && time(one) == time(next));
    let keyed: Vec<Keyed> =
        (1..).zip(moments).flat_map(|(key, edges)| edges.iter().map(move |&e| (key, e))).collect();
    let mut beyond = keyed.iter().peekable();
    let root = |&(key, edge): &Keyed| {
        let close = time(edge).saturating_add_unsigned(window);
        while beyond.next_if(|&&(_, later)| time(later) <= close).is_some() {}
        let keys = key + 1..beyond.peek().map_or(u32::MAX, |&&(key, _)| key);
        let (source, target) = graph.edges[edge as usize];
        Root { vertex: source, first: Some(Hop { key, vertex: target, edge }), keys }
    };
    let roots = keyed.iter().map(root).collect();
    (keyed, roots)
}
