//! The cycles of a whole graph.
//!
//! Every cycle belongs to one root: its first vertex in some order, or its earliest edge
//! (`index`). Around each root, `extract` cuts out the `subgraph` in which its cycles can lie.
//! One depth-first `walk` searches it, and the algorithms differ in the `pruner` that tells the
//! walk where not to go: `locks`, `read_tarjan` or `levels`. `report` turns a closed path into
//! counts or rows.

mod depth_first;
mod extract;
mod index;
mod levels;
mod locks;
mod pruner;
mod ranking;
mod reach;
mod read_tarjan;
mod report;
mod subgraph;
mod walk;

use index::Index;
use locks::{Barriers, Blocks, ClosingTimes, Locks};
use read_tarjan::ReadTarjan;

use super::Graph;
use super::run::{Collector, Run};

/// What counts as one cycle. A window is in the unit of the times, and includes both its ends.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Kind {
    /// A sequence of vertices.
    #[default]
    Simple,
    /// An earliest edge and a sequence of vertices. Ties in time go by the order of the edges.
    Windowed { window: u64 },
    /// A choice of edges with strictly rising times.
    Temporal { window: Option<u64> },
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Through {
    Vertex(u32),
    /// Any edge from the first vertex to the second.
    Edge(u32, u32),
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Algorithm {
    #[default]
    Auto,
    Johnson,
    ReadTarjan,
    /// V-FEC: shortest first, from each vertex.
    VertexLevels,
    /// T-FEC: shortest first, from each vertex with an edge into it and an edge out of it.
    TripletLevels,
}

#[derive(Debug, Clone, Copy, Default)]
pub struct Query {
    pub kind: Kind,
    pub min_length: u32,
    pub max_length: Option<u32>,
    pub through: Option<Through>,
    pub loops: bool,
    pub algorithm: Algorithm,
}

/// Reports each cycle to `run` as its edges, in order. Where parallel edges are collapsed, the
/// first that fits stands for them. Kinds other than `Simple` need the graph to have times.
pub fn find(graph: &Graph, query: &Query, run: &Run) {
    let lengths = query.min_length..=query.max_length.unwrap_or(u32::MAX);
    if query.loops && lengths.contains(&1) {
        report_loops(graph, query, run);
    }
    if *lengths.end() >= 2 {
        Prepared::new(graph, query).search(run);
    }
}

/// A search for the cycles of two edges or more, ready to be run share by share.
pub struct Prepared {
    index: Index,
    algorithm: Algorithm,
}

impl Prepared {
    pub fn new(graph: &Graph, query: &Query) -> Self {
        assert!(query.kind == Kind::Simple || graph.times.len() == graph.edges.len());
        Self { index: Index::new(graph, query), algorithm: query.algorithm }
    }

    pub fn roots(&self) -> usize {
        self.index.roots.len()
    }

    /// For a search on another device: each edge that can be on a cycle as its source, key, target
    /// and number, by source and then key; and each root's vertex. For simple cycles, the `i`th
    /// root uses the keys above `i`.
    pub fn keyed_edges(&self) -> (Vec<[u32; 4]>, Vec<u32>) {
        let hops = self.index.outgoing.pairs();
        let edges = hops.map(|(source, hop)| [source, hop.key, hop.vertex, hop.edge]);
        (edges.collect(), self.index.roots.iter().map(|root| root.vertex).collect())
    }

    /// Only the depth-first algorithms can search a share.
    pub fn search(&self, run: &Run) {
        let index = &self.index;
        if index.max_length.is_some_and(|length| length < index.min_length.max(2)) {
            return;
        }
        match self.algorithm {
            Algorithm::Auto | Algorithm::Johnson => johnson(index, run),
            Algorithm::ReadTarjan => depth_first::search::<ReadTarjan>(index, run),
            Algorithm::VertexLevels => levels::search(index, levels::Seeds::Vertices, run),
            Algorithm::TripletLevels => levels::search(index, levels::Seeds::Triplets, run),
        }
    }
}

fn johnson(index: &Index, run: &Run) {
    use depth_first::search;
    match (index.temporal, index.max_length.is_some()) {
        (false, false) => search::<Locks<Blocks>>(index, run),
        (false, true) => search::<Locks<Barriers>>(index, run),
        (true, false) => search::<Locks<ClosingTimes>>(index, run),
        (true, true) => search::<(Locks<Barriers>, Locks<ClosingTimes>)>(index, run),
    }
}

fn report_loops(graph: &Graph, query: &Query, run: &Run) {
    let mut collector = Collector::new(run);
    let mut seen = vec![false; graph.vertices];
    for (edge, &(source, target)) in (0..).zip(&graph.edges) {
        let wanted = match query.through {
            None => source == target,
            Some(Through::Vertex(vertex)) => (source, target) == (vertex, vertex),
            Some(Through::Edge(from, to)) => (source, target) == (from, to) && from == to,
        };
        if wanted && !(query.kind == Kind::Simple && seen[source as usize]) {
            seen[source as usize] = true;
            collector.add([edge].into_iter());
        }
    }
}

#[cfg(test)]
mod tests;
