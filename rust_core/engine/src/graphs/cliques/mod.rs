//! The cliques of a graph, taken without direction, loops or parallel edges.
//!
//! Vertices are put in an order (`ordered`), and each is the root of the cliques that it comes
//! first in. A search grows a clique from *candidates*, which are joined to all of it, and
//! remembers the *excluded*, which are too but whose cliques are found elsewhere. `search` does that
//! with any form of set. `dense` does it for maximal cliques, with bitsets as wide as the candidates.

mod bits;
mod dense;
mod ordered;
mod reindex;
mod search;
mod task;

use ordered::Ordered;
use search::Searcher;

use super::measures::Order;
use super::run::{Run, search_roots};
use super::sets::{Algebra, Form, VertexSet, sets_of, with_form};
use super::{Graph, undirected};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Goal {
    /// Cliques to which no vertex can be added, by Bron-Kerbosch with Tomita's pivot.
    Maximal { min_size: usize },
    /// All cliques of this many vertices.
    OfSize(usize),
    /// A clique of this many vertices, followed by the one or more that are joined to all of it.
    Stars(usize),
}

#[derive(Debug, Clone, Copy)]
pub struct Query {
    pub goal: Goal,
    pub order: Order,
    pub algebra: Algebra,
}

/// Reports each clique to `run` as its vertices.
pub fn find(graph: &Graph, query: &Query, run: &Run) {
    Prepared::new(graph, query, run).search(run);
}

/// A search, ready to be run share by share.
pub struct Prepared {
    roots: usize,
    search: Box<dyn Fn(&Run) + Send + Sync>,
}

impl Prepared {
    pub fn new(graph: &Graph, query: &Query, run: &Run) -> Self {
        let neighbours = undirected::neighbours(graph);
        let order = query.order.of(&neighbours, query.algebra, run);
        let ordered = Ordered::new(&neighbours, order);
        drop(neighbours);
        with_form!(query.algebra.form, |S| Self::with_sets::<S>(ordered, *query))
    }

    fn with_sets<S: VertexSet + 'static>(graph: Ordered, query: Query) -> Self {
        let reindex =
            query.algebra.form == Form::Auto && matches!(query.goal, Goal::Maximal { .. });
        let sets: Vec<S> = if reindex && graph.most_later() <= dense::WIDEST {
            Vec::new()
        } else {
            sets_of(&graph.neighbours, query.algebra.kernel)
        };
        let roots = graph.neighbours.len();
        let search = move |run: &Run| {
            search_roots(roots, run, || Searcher::new(&graph, &sets, &query, reindex, run));
        };
        Self { roots, search: Box::new(search) }
    }

    pub fn roots(&self) -> usize {
        self.roots
    }

    pub fn search(&self, run: &Run) {
        (self.search)(run);
    }
}

#[cfg(test)]
mod tests;
