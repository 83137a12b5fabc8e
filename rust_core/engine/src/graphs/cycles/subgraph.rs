//! The part of the graph that one root's cycles can use, numbered from 0 so that it is compact.

use crate::graphs::lists::Lists;

/// The root's number in its own subgraph.
pub const ROOT: u32 = 0;

/// All the edges from one vertex to another.
#[derive(Debug, Clone, Copy, Default)]
pub struct Link {
    pub target: u32,
    /// The key of the last of them.
    pub latest: u32,
    /// The number in the whole graph of the first, which stands for them all in a listing.
    pub first: u32,
    /// Where they lie in [`Subgraph::edges`].
    pub start: u32,
    pub end: u32,
}

#[derive(Debug, Clone, Copy, Default)]
pub struct Edge {
    pub target: u32,
    pub key: u32,
    /// Its number in the whole graph.
    pub id: u32,
}

/// A path's arrival at a vertex.
#[derive(Debug, Clone, Copy)]
pub struct Step {
    pub link: u32,
    pub vertex: u32,
    pub hops: u32,
    /// The earliest key with which it can arrive, if times must rise; otherwise 0.
    pub time: u32,
}

#[derive(Debug, Clone, Default)]
pub struct Subgraph {
    /// By source. A link is known by its place among all of them.
    pub links: Lists<Link>,
    /// By target: the source and the link.
    pub backlinks: Lists<(u32, u32)>,
    /// By source, then target, then key.
    pub edges: Lists<Edge>,
    /// A vertex other than the root that every cycle must pass.
    pub via: Option<u32>,
    pub temporal: bool,
    /// Never more than the number of vertices.
    pub max_length: u32,
}

impl Subgraph {
    pub fn vertices(&self) -> usize {
        self.links.len()
    }

    /// Derives the links from the edges.
    pub fn link_up(&mut self) {
        self.links.clear();
        for source in 0..self.edges.len() as u32 {
            let mut end = self.edges.span(source).start;
            let parallel = self.edges[source].chunk_by(|one, next| one.target == next.target);
            self.links.push(parallel.map(|edges| {
                let (start, last) = (end, edges[edges.len() - 1]);
                end += edges.len() as u32;
                Link { target: last.target, latest: last.key, first: edges[0].id, start, end }
            }));
        }
        let links = &self.links;
        let backlinks = (0..links.len() as u32).flat_map(|source| {
            let backlink = move |link| (links.items()[link as usize].target, (source, link));
            links.span(source).map(backlink)
        });
        self.backlinks.regroup(links.len(), backlinks);
    }

    #[inline]
    pub fn link(&self, link: u32) -> &Link {
        &self.links.items()[link as usize]
    }

    #[inline]
    pub fn edges_of(&self, link: &Link) -> &[Edge] {
        &self.edges.items()[link.start as usize..link.end as usize]
    }

    /// Where a path of `hops` hops, at the link's source since `time`, gets by following it.
    #[inline(always)]
    pub fn follow(&self, link: u32, hops: u32, time: u32) -> Option<Step> {
        let followed = self.link(link);
        let mut step = Step { link, vertex: followed.target, hops: hops + 1, time: 0 };
        if self.temporal {
            if followed.latest <= time {
                return None;
            }
            let edges = self.edges_of(followed);
            step.time = edges[edges.partition_point(|edge| edge.key <= time)].key;
        }
        Some(step)
    }
}
